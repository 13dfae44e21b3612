//! Where and when paste is laid: timed bead segments. The bed is the plane z = 0.

mod shape;

use glam::DVec2;

pub use shape::{Print, Shape};

/// Beads in the order in which they are laid.
#[derive(Clone, Debug, Default)]
pub struct Toolpath {
    pub beads: Vec<Bead>,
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
    /// The centre line. Each pair of neighbours is a straight segment laid at a steady speed.
    pub path: Vec<Waypoint>,
}

#[derive(Clone, Copy, Debug)]
pub struct Waypoint {
    pub position: DVec2,
    pub time: f64,
}

impl Bead {
    pub fn is_closed(&self) -> bool {
        matches!(self.path[..], [first, _, .., last] if first.position == last.position)
    }
}
