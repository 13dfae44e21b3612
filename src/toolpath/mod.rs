//! Where and when paste is laid: timed bead segments. The bed is the plane z = 0.

pub mod gcode;
mod shape;

use glam::{DVec2, DVec3};

use crate::numeric::{distance_to_segment, median};

pub use shape::{Print, Shape};

/// Beads in the order in which they are laid.
#[derive(Clone, Debug, Default)]
pub struct Toolpath {
    pub beads: Vec<Bead>,
    /// The layers that go on from the end of the one before at its height, as the turns of a spiral do.
    pub ramps: Vec<usize>,
}

/// An unbroken run of paste with a rectangular section.
#[derive(Clone, Debug)]
pub struct Bead {
    /// Counted from 0.
    pub layer: usize,
    pub bottom: f64,
    pub width: f64,
    pub height: f64,
    /// Whether the left side, seen along the path, faces the inside of a closed shape.
    pub inside_on_left: bool,
    pub tool: u16,
    /// Whether it may overlap its neighbours or leave gaps, and turn any corner.
    pub is_sliced: bool,
    /// The centre line. Each pair of neighbours is a straight segment laid at a steady speed.
    pub path: Vec<Waypoint>,
}

#[derive(Clone, Copy, Debug)]
pub struct Waypoint {
    pub position: DVec2,
    pub time: f64,
    /// Of the G-code that moves to it, or 0.
    pub line: u32,
}

impl Toolpath {
    pub fn volume(&self) -> f64 {
        self.beads.iter().map(|bead| bead.length() * bead.width * bead.height).sum()
    }

    /// From the first paste to the last.
    pub fn duration(&self) -> f64 {
        self.beads.last().map_or(0.0, |bead| bead.path[bead.path.len() - 1].time)
    }

    /// The median by length.
    pub fn usual_width(&self) -> f64 {
        median(self.beads.iter().map(|bead| (bead.width, bead.length()))).unwrap_or(0.0)
    }

    pub fn layers(&self) -> impl Iterator<Item = &[Bead]> {
        self.beads.chunk_by(|a, b| a.layer == b.layer)
    }

    /// Whether a point lies in the paste, or next to it.
    pub fn contains(&self, point: DVec3) -> bool {
        let mut at_height =
            self.beads.iter().filter(|bead| (bead.bottom..=bead.bottom + bead.height).contains(&point.z));
        at_height.any(|bead| bead.distance_to(point.truncate()) <= 0.6 * bead.width)
    }

    /// With a dwell after each layer.
    pub fn delayed(mut self, dwells: &[f64]) -> Toolpath {
        let (mut delay, mut layer) = (0.0, 0);
        for bead in &mut self.beads {
            delay += dwells[std::mem::replace(&mut layer, bead.layer)..bead.layer].iter().sum::<f64>();
            bead.path.iter_mut().for_each(|point| point.time += delay);
        }
        self
    }
}

impl Bead {
    pub fn length(&self) -> f64 {
        self.path.windows(2).map(|pair| pair[0].position.distance(pair[1].position)).sum()
    }

    /// From its centre line, in plan.
    fn distance_to(&self, point: DVec2) -> f64 {
        self.path
            .windows(2)
            .map(|pair| distance_to_segment(point, pair[0].position, pair[1].position))
            .fold(f64::INFINITY, f64::min)
    }

    pub fn is_closed(&self) -> bool {
        matches!(self.path[..], [first, _, .., last] if first.position == last.position)
    }
}
