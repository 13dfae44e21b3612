//! Cutting a bead: at its corners into stretches, and those into pieces of equal length.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, TAU};

use glam::{DVec2, FloatExt};

use super::outline::Cut;
use crate::toolpath::{Bead, Waypoint};

/// A sharper turn than this is a corner, and a gentler one is part of a curve.
const CORNER: f64 = FRAC_PI_4;
const LEAST_PIECES_PER_CIRCLE: f64 = 16.0;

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
pub struct Stretch {
    stations: Vec<Station>,
    /// Where the paste starts, past the first station.
    start: f64,
    pub length: f64,
    /// What its bends need.
    pub least_pieces: f64,
}

/// They keep the bead's whole length, however its segments are divided.
pub fn stretches(bead: &Bead) -> Vec<Stretch> {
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
        let turns = (stations[end - first].heading - stations[0].heading).abs() / TAU;
        let least_pieces = LEAST_PIECES_PER_CIRCLE * if bead.is_sliced { 0.5 * turns } else { turns };
        stretches.push(Stretch { stations, start: start_shift, length, least_pieces });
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
        // In this form, a layer that appears whole has one time to the last bit.
        time: from.time + share * (to.time - from.time),
        distance,
        heading: from.heading.lerp(to.heading, share.min(1.0)),
        line: to.line,
    }
}

impl Stretch {
    /// At a share of its length.
    pub fn cut(&self, share: f64) -> Cut {
        let station = station_at(&self.stations, self.start + self.length * share);
        Cut { centre: station.position, heading: station.heading }
    }

    /// When the nozzle passes a share of its length, and on which line of the G-code.
    pub fn passing(&self, share: f64) -> (f64, u32) {
        let station = station_at(&self.stations, self.stations[self.stations.len() - 1].distance * share);
        (station.time, station.line)
    }

    /// Whether it turns most of the way round, as a closed curve or a spiral's turn does.
    pub fn is_a_loop(&self) -> bool {
        (self.cut(1.0).heading - self.cut(0.0).heading).abs() > 0.75 * TAU
    }

    /// Cuts that miss those of the layer below smear heat along the wall. So counts come from the short
    /// list 1 to 8, 10, 12, 14, 16, 20, ..., and layers of about the same length share their cuts.
    pub fn piece_count(&self, longest: f64) -> usize {
        let least = ((self.length / longest).max(self.least_pieces) * (1.0 - 1e-9)).ceil().clamp(1.0, 1e18) as usize;
        least.next_multiple_of((least.next_power_of_two() / 8).max(1))
    }
}
