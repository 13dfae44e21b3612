//! Cutting a bead into sections.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use glam::{DVec2, FloatExt};

use super::section::{Cut, Section};
use crate::freeze::Resolution;
use crate::toolpath::{Bead, Waypoint};

/// A sharper turn than this is a corner, and a gentler one is part of a curve.
const CORNER: f64 = FRAC_PI_4;
const LEAST_SECTIONS_PER_CIRCLE: f64 = 16.0;
/// How much longer a section may be for its distance from an end or a corner.
const END_GROWTH: f64 = 0.45;

/// A waypoint, with its distance along the stretch and the bead's direction there.
#[derive(Clone, Copy)]
struct Station {
    position: DVec2,
    time: f64,
    distance: f64,
    heading: f64,
    line: u32,
}

/// A part of a bead between corners.
struct Stretch {
    stations: Vec<Station>,
    /// Where the paste starts, past the first station.
    start: f64,
    length: f64,
    /// It is divided into this many equal pieces, which are halved where sections must be shorter.
    pieces: usize,
    /// The longest that a section may be, away from the ends and at them.
    longest: f64,
    longest_at_ends: f64,
    refine: usize,
}

/// The bead's sections. They keep its whole length, however its segments are divided.
pub fn sections(bead: &Bead, resolution: &Resolution, sections: &mut Vec<Section>) {
    for stretch in stretches(bead, resolution) {
        for piece in 0..stretch.pieces {
            stretch.divide(piece as f64, 1.0, &mut |from, to| sections.push(stretch.section(from, to)));
        }
    }
}

/// Takes no longer for a kilometre of bead than for a centimetre.
pub fn count_sections(bead: &Bead, resolution: &Resolution) -> usize {
    let count = |stretch: &Stretch| {
        let in_piece = |piece: usize| {
            let mut sections = 0;
            stretch.divide(piece as f64, 1.0, &mut |_, _| sections += 1);
            sections
        };
        // The ends' grading has died out after this many pieces.
        let graded = (2.0 / END_GROWTH).ceil() as usize;
        match stretch.pieces.checked_sub(2 * graded + 1) {
            None => (0..stretch.pieces).map(in_piece).sum(),
            Some(more) => 2 * (0..graded).map(in_piece).sum::<usize>() + (more + 1) * in_piece(graded),
        }
    };
    stretches(bead, resolution).iter().map(count).sum()
}

fn stretches(bead: &Bead, resolution: &Resolution) -> Vec<Stretch> {
    let path = &bead.path;
    let last = path.len() - 1;
    let direction = |segment: usize| path[segment + 1].position - path[segment].position;
    let seam = bead.is_closed().then(|| direction(last - 1).angle_to(direction(0)));
    let turn_at = |point: usize| match point {
        _ if point == 0 || point == last => seam.unwrap_or(0.0),
        _ => direction(point - 1).angle_to(direction(point)),
    };
    let is_corner = |point: usize| turn_at(point).abs() > CORNER;

    // Other corners of a sliced bead just overlap.
    let is_butt_joint = |point: usize| {
        let has_room =
            || [point + last - 1, point].iter().all(|segment| direction(segment % last).length() > 1.5 * bead.width);
        is_corner(point) && (!bead.is_sliced || ((turn_at(point).abs() - FRAC_PI_2).abs() < 0.2 && has_room()))
    };

    let (mut stretches, mut first) = (Vec::new(), 0);
    for end in (1..=last).filter(|&point| point == last || is_corner(point)) {
        let bend = |point: usize| if is_corner(first + point) { 0.0 } else { turn_at(first + point) };
        let stations = stations(&path[first..=end], bend);
        // At a corner one stretch runs through, and the next butts against its side.
        // That fills a right angle exactly, where a mitre would leave slivers on the inside.
        let [start_shift, end_shift] =
            [first, end].map(|point| if is_butt_joint(point) { 0.5 * bead.width } else { 0.0 });
        let length = stations[end - first].distance + end_shift - start_shift;
        let turn = (stations[end - first].heading - stations[0].heading).abs();
        stretches.push(Stretch {
            stations,
            start: start_shift,
            length,
            pieces: piece_count(length, if bead.is_sliced { 0.5 * turn } else { turn }, resolution),
            longest: resolution.along_in_layer(bead.layer),
            longest_at_ends: resolution.finest_along(),
            refine: resolution.refine,
        });
        first = end;
    }
    stretches
}

fn stations(path: &[Waypoint], bend_at: impl Fn(usize) -> f64) -> Vec<Station> {
    let mut arriving = (path[1].position - path[0].position).to_angle() - bend_at(0);
    let (mut previous, mut distance) = (path[0].position, 0.0);
    let station = |(point, &Waypoint { position, time, line }): (usize, &Waypoint)| {
        distance += position.distance(previous);
        previous = position;
        let heading = arriving + 0.5 * bend_at(point);
        arriving += bend_at(point);
        Station { position, time, distance, heading, line }
    };
    path.iter().enumerate().map(station).collect()
}

/// Beyond the last station, the last segment is extended.
fn station_at(stations: &[Station], distance: f64) -> Station {
    let after = stations.partition_point(|station| station.distance < distance).clamp(1, stations.len() - 1);
    let (from, to) = (stations[after - 1], stations[after]);
    let share = (distance - from.distance) / (to.distance - from.distance);
    Station {
        position: from.position.lerp(to.position, share),
        time: from.time.lerp(to.time, share),
        distance,
        heading: from.heading.lerp(to.heading, share.min(1.0)),
        line: to.line,
    }
}

impl Stretch {
    /// Visits the sections in a span, all measured in pieces. Halving keeps every cut of a coarser layer.
    fn divide(&self, from: f64, size: f64, visit: &mut dyn FnMut(f64, f64)) {
        let piece = self.length / self.pieces as f64;
        let to_the_end = from.min(self.pieces as f64 - from - size) * piece;
        if size * piece > (1.0 + 1e-9) * self.longest.min(self.longest_at_ends + END_GROWTH * to_the_end) {
            self.divide(from, 0.5 * size, visit);
            self.divide(from + 0.5 * size, 0.5 * size, visit);
        } else {
            let cut = |index: usize| from + size * index as f64 / self.refine as f64;
            (0..self.refine).for_each(|index| visit(cut(index), cut(index + 1)));
        }
    }

    fn section(&self, from: f64, to: f64) -> Section {
        let share = |pieces: f64| pieces / self.pieces as f64;
        let cut = |pieces: f64| {
            let station = station_at(&self.stations, self.start + self.length * share(pieces));
            Cut { centre: station.position, heading: station.heading }
        };
        let path_length = self.stations[self.stations.len() - 1].distance;
        let middle = station_at(&self.stations, path_length * share(0.5 * (from + to)));
        Section {
            back: cut(from),
            front: cut(to),
            length: self.length * share(to - from),
            laid_at: middle.time,
            line: middle.line,
        }
    }
}

/// Cuts that miss those of the layer below smear heat along the wall. So counts come from the short
/// list 1, 2, 3, 4, 6, 8, 12, 16, ..., and layers of about the same length share their cuts.
fn piece_count(length: f64, turn: f64, resolution: &Resolution) -> usize {
    let wanted = (length / resolution.along).max(LEAST_SECTIONS_PER_CIRCLE * turn / TAU);
    let least = (wanted * (1.0 - 1e-9)).ceil().max(1.0) as usize;
    let power = least.next_power_of_two();
    if power >= 4 && least <= power / 4 * 3 { power / 4 * 3 } else { power }
}
