//! Cutting a bead into sections.

use std::f64::consts::{FRAC_PI_4, TAU};

use glam::{DVec2, FloatExt};

use super::section::{Cut, Section};
use crate::freeze::Resolution;
use crate::toolpath::{Bead, Waypoint};

/// A sharper turn than this is a corner, and a gentler one is part of a curve.
const CORNER: f64 = FRAC_PI_4;
const LEAST_SECTIONS_PER_CIRCLE: f64 = 16.0;

/// A waypoint, with its distance along the stretch and the bead's direction there.
#[derive(Clone, Copy)]
struct Station {
    position: DVec2,
    time: f64,
    distance: f64,
    heading: f64,
}

/// A part of a bead between corners.
struct Stretch {
    stations: Vec<Station>,
    /// Where the paste starts, past the first station.
    start: f64,
    length: f64,
    sections: usize,
}

/// The bead's sections. They keep its whole length, however its segments are divided.
pub fn sections(bead: &Bead, resolution: &Resolution) -> impl Iterator<Item = Section> {
    stretches(bead, resolution)
        .into_iter()
        .flat_map(|stretch| (0..stretch.sections).map(move |index| stretch.section(index)))
}

pub fn count_sections(bead: &Bead, resolution: &Resolution) -> usize {
    stretches(bead, resolution).iter().map(|stretch| stretch.sections).sum()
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

    let (mut stretches, mut first) = (Vec::new(), 0);
    for end in (1..=last).filter(|&point| point == last || is_corner(point)) {
        let bend = |point: usize| if is_corner(first + point) { 0.0 } else { turn_at(first + point) };
        let stations = stations(&path[first..=end], bend);
        // At a corner one stretch runs through, and the next butts against its side.
        // That fills a right angle exactly, where a mitre would leave slivers on the inside.
        let [start_shift, end_shift] = [first, end].map(|point| if is_corner(point) { 0.5 * bead.width } else { 0.0 });
        let length = stations[end - first].distance + end_shift - start_shift;
        let turn = (stations[end - first].heading - stations[0].heading).abs();
        stretches.push(Stretch {
            stations,
            start: start_shift,
            length,
            sections: section_count(length, turn, resolution),
        });
        first = end;
    }
    stretches
}

fn stations(path: &[Waypoint], bend_at: impl Fn(usize) -> f64) -> Vec<Station> {
    let mut arriving = (path[1].position - path[0].position).to_angle() - bend_at(0);
    let (mut previous, mut distance) = (path[0].position, 0.0);
    let station = |(point, &Waypoint { position, time }): (usize, &Waypoint)| {
        distance += position.distance(previous);
        previous = position;
        let heading = arriving + 0.5 * bend_at(point);
        arriving += bend_at(point);
        Station { position, time, distance, heading }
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
    }
}

impl Stretch {
    fn section(&self, index: usize) -> Section {
        let share = |sections: f64| sections / self.sections as f64;
        let cut = |index: usize| {
            let station = station_at(&self.stations, self.start + self.length * share(index as f64));
            Cut { centre: station.position, heading: station.heading }
        };
        let path_length = self.stations[self.stations.len() - 1].distance;
        Section {
            back: cut(index),
            front: cut(index + 1),
            length: self.length * share(1.0),
            laid_at: station_at(&self.stations, path_length * share(index as f64 + 0.5)).time,
        }
    }
}

/// Cuts that miss those of the layer below smear heat along the wall. So counts come from the short
/// list 1, 2, 3, 4, 6, 8, 12, 16, ..., and layers of about the same length share their cuts.
fn section_count(length: f64, turn: f64, resolution: &Resolution) -> usize {
    let wanted = (length / resolution.along).max(LEAST_SECTIONS_PER_CIRCLE * turn / TAU);
    let least = (wanted * (1.0 - 1e-9)).ceil().max(1.0) as usize;
    let power = least.next_power_of_two();
    let count = if power >= 4 && least <= power / 4 * 3 { power / 4 * 3 } else { power };
    count * resolution.refine
}
