//! How far an unbroken path usually goes, and how much it rises, before it passes over the same place again.
//!
//! This gives the scale of a layer without finding any. It tells a turn of a spiral from a spike or a curl on one.

use std::collections::HashMap;
use std::ops::Range;

use super::LEAST_RISE;
use super::footprint::samples;
use crate::numeric::median;
use crate::toolpath::gcode::strokes::Strokes;

/// One measurement serves this many strokes, and looks at no more points than this.
const MOST_STROKES: usize = 50_000;
const MOST_SAMPLES: usize = 200_000;

#[derive(Clone, Copy)]
pub struct Lap {
    pub length: f64,
    pub rise: f64,
    /// Whether most places are passed over several times, as in a wall and not in a sloping skin.
    pub is_wall: bool,
}

/// The last measurement, and the strokes that it holds for.
#[derive(Default)]
pub struct Laps(Range<usize>, Option<Lap>);

impl Laps {
    /// Of the unbroken path through a stroke. `None` if that does not pass over itself at another height.
    pub fn at(&mut self, strokes: &Strokes, at: usize, width: f64) -> Option<Lap> {
        if !self.0.contains(&at) {
            let is_break = |&at: &usize| !strokes.get(at).goes_on_from(&strokes.get(at - 1), width);
            let (earliest, latest) = (at.saturating_sub(MOST_STROKES / 10), strokes.count().min(at + MOST_STROKES));
            let start = (earliest + 1..=at).rev().find(is_break).unwrap_or(earliest);
            self.0 = start..(at + 1..latest).find(is_break).unwrap_or(latest);
            self.1 = measure(strokes, self.0.clone(), width);
        }
        self.1
    }
}

fn measure(strokes: &Strokes, range: Range<usize>, width: f64) -> Option<Lap> {
    let (mut visits, mut returns, mut laps) = (HashMap::new(), 0, Vec::new());
    for sample in samples(strokes.range(range), width).take(MOST_SAMPLES) {
        let Some((along, height)) = visits.insert(sample.square, (sample.along, sample.height)) else { continue };
        let (length, rise) = (sample.along - along, sample.height - height);
        if length > 1.5 * width {
            returns += 1;
            laps.extend((rise > LEAST_RISE * width).then_some([length, rise]));
        }
    }
    let [length, rise] = [0, 1].map(|at| median(laps.iter().map(|lap| (lap[at], 1.0))));
    let lap = Lap { length: length?, rise: rise?, is_wall: 2 * laps.len() >= 3 * visits.len() };
    (10 * laps.len() >= returns).then_some(lap)
}
