//! A command that changes with time.

use crate::numeric::interpolate;

#[derive(Clone, Debug)]
pub struct Schedule {
    /// Times, never falling, each with a value. Before the first the value is 0.
    pub points: Vec<(f64, f64)>,
    /// Whether it goes straight from each value to the next, instead of holding it.
    pub is_ramped: bool,
}

impl Schedule {
    pub fn constant(value: f64) -> Schedule {
        Schedule { points: vec![(0.0, value)], is_ramped: false }
    }

    pub fn at(&self, time: f64) -> f64 {
        match self.points.partition_point(|point| point.0 <= time) {
            0 => 0.0,
            _ if self.is_ramped => interpolate(&self.points, time),
            after => self.points[after - 1].1,
        }
    }

    /// The values at the ends of a span that holds no point, as seen from within.
    pub fn across(&self, [start, end]: [f64; 2]) -> [f64; 2] {
        let [early, late] = [0.25, 0.75].map(|share| self.at(start + share * (end - start)));
        [early - 0.5 * (late - early), late + 0.5 * (late - early)]
    }

    pub fn highest(&self) -> f64 {
        self.points.iter().map(|point| point.1).fold(0.0, f64::max)
    }
}
