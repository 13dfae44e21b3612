//! Checks that the layers which were found can be layers of the bead. A wrong count must not pass in silence.

use std::collections::HashMap;
use std::ops::RangeInclusive;

use super::footprint::samples;
use crate::toolpath::gcode::strokes::{SAME_HEIGHT, Stroke};

/// A bead's height over its width.
const BELIEVABLE_ASPECT: RangeInclusive<f64> = 0.08..=2.5;
/// In the usual layer's heights, and in widths.
const MOST_CLIMB: [f64; 2] = [2.5, 1.5];
/// How often a layer may cover its own footprint. Beads side by side cover it once.
const MOST_COVERS: f64 = 2.5;
const MOST_SAMPLES: usize = 1_000_000;

/// What is seen of the layers, one after another.
#[derive(Default)]
pub struct Doubts {
    /// The greatest range of heights in a layer, and that layer's first line.
    climb: (f64, u32),
    /// Of the longest layer so far: its length, how often it covers its footprint, and its first line.
    longest: (f64, f64, u32),
    last_height: Option<f64>,
    /// How many layers end above the one before, and how many below.
    rises: usize,
    falls: usize,
}

impl Doubts {
    pub fn inspect(&mut self, layer: &[Stroke], width: f64) {
        let heights = layer.iter().map(|stroke| stroke.to.z);
        let climb = heights.clone().fold(f64::MIN, f64::max) - heights.fold(f64::MAX, f64::min);
        if climb > self.climb.0 {
            self.climb = (climb, layer[0].line);
        }
        let height = layer[layer.len() - 1].to.z;
        let step = self.last_height.replace(height).map_or(0.0, |last| height - last);
        self.rises += usize::from(step > SAME_HEIGHT);
        self.falls += usize::from(step < -SAME_HEIGHT);
        // A layer that holds several passes is a long one, so the others need no look.
        let length: f64 = layer.iter().map(Stroke::length).sum();
        if length > 1.5 * self.longest.0 {
            self.longest = (length, covers(layer, width), layer[0].line);
        }
    }

    /// The first doubt, given the usual bead.
    pub fn warning(&self, layers: usize, width: f64, height: f64) -> Option<String> {
        let ((climb, climb_line), (_, covers, covers_line)) = (self.climb, self.longest);
        let reason = if climb > (MOST_CLIMB[0] * height).min(MOST_CLIMB[1] * width.max(height)) {
            format!("the layer from line {climb_line} spans {:.3} mm of height, and is solved as flat", climb * 1e3)
        } else if layers > 1 && !BELIEVABLE_ASPECT.contains(&(height / width)) {
            format!("they are {:.4} mm apart, for beads {:.3} mm wide", height * 1e3, width * 1e3)
        } else if self.falls > 1 + 2 * self.rises {
            "most lie below the one before, so none rests on another. Z must rise from the bed".to_owned()
        } else if covers > MOST_COVERS {
            format!("the layer from line {covers_line} runs over itself about {covers:.0} times")
        } else {
            return None;
        };
        Some(format!(
            "the count of layers, {layers}, may be wrong, and the freezing times with it: {reason}. Check the bead's \
             size and part.axes, and that the file prints flat layers or a spiral"
        ))
    }
}

/// The mean length of path in a square that it enters, in widths.
fn covers(layer: &[Stroke], width: f64) -> f64 {
    let (mut lengths, mut last) = (HashMap::new(), 0.0);
    for sample in samples(layer.iter().copied(), width).take(MOST_SAMPLES) {
        let step = sample.along - std::mem::replace(&mut last, sample.along);
        *lengths.entry(sample.square).or_insert(0.0) += step.min(width);
    }
    lengths.values().sum::<f64>() / (lengths.len() as f64 * width)
}
