//! Where strokes lie in plan, on a grid of squares as wide as a bead.

use std::collections::HashSet;

use glam::DVec3;

use crate::toolpath::gcode::strokes::Stroke;

const MOST_SAMPLES_PER_STROKE: f64 = 64.0;

pub type Square = [i64; 2];

/// A point on a path.
pub struct Sample {
    /// The length of the path up to it.
    pub along: f64,
    pub height: f64,
    pub square: Square,
}

/// Half a width apart, or further on a very long stroke.
pub fn samples(strokes: impl Iterator<Item = Stroke>, width: f64) -> impl Iterator<Item = Sample> {
    let mut start = 0.0;
    strokes.flat_map(move |stroke| {
        let (before, length) = (start, stroke.length());
        start += length;
        let count = (length / (0.5 * width)).ceil().clamp(1.0, MOST_SAMPLES_PER_STROKE);
        (0..count as u32).map(move |at| {
            let share = (f64::from(at) + 0.5) / count;
            let point: DVec3 = stroke.from.lerp(stroke.to, share);
            let square = (point.truncate() / width).floor().to_array().map(|at| at as i64);
            Sample { along: before + share * length, height: point.z, square }
        })
    })
}

#[derive(Default)]
pub struct Footprint(HashSet<Square>);

impl Footprint {
    pub fn add(&mut self, strokes: impl Iterator<Item = Stroke>, width: f64) {
        self.0.extend(samples(strokes, width).map(|sample| sample.square));
    }

    /// How many of the samples lie over it, and how many there are.
    pub fn count_over(&self, samples: impl Iterator<Item = Sample>) -> (usize, usize) {
        samples.fold((0, 0), |(over, all), sample| (over + usize::from(self.0.contains(&sample.square)), all + 1))
    }
}
