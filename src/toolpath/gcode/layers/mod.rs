//! Telling layers from the moves themselves. Comments about layers are not trusted.
//!
//! A change of height after a travel starts a layer. On an unbroken path it does so only when the path has come
//! round to the layer's start, turns back, or lies over the layer. So a spiral has one layer for each turn, however
//! it is stepped. Two kinds of path need more:
//!
//! - A *lead-in* runs to a spiral from elsewhere, so the path never comes back to the layer's start. The turn is then
//!   counted from where the path began to climb.
//! - A *scarf seam* starts a loop as a ramp, and ends it over that ramp at the full height. It is all one layer.

pub mod doubts;
mod ending;
mod footprint;
mod laps;
mod scarfs;
mod tour;

use self::ending::Growing;
use self::laps::Laps;
use super::strokes::{Stroke, Strokes};

/// In widths. A path that passes over itself with less of a rise has not begun another layer.
const LEAST_RISE: f64 = 0.05;
/// In turns: what a spiral may leave over at its top, what each turn adds to that, and the limit of both.
const USUAL_LEFT_OVER: f64 = 0.04;
const DRIFT_PER_TURN: f64 = 0.002;
const MOST_LEFT_OVER: f64 = 0.25;
/// In widths. Less than this is a blob and no layer.
const SLIVER_LENGTH: f64 = 4.0;

/// A place on the path.
#[derive(Clone, Copy, Default)]
pub struct Cut {
    pub stroke: usize,
    /// Of that stroke's length.
    share: f64,
}

impl Cut {
    fn before(stroke: usize) -> Cut {
        Cut { stroke, share: 0.0 }
    }

    /// A sliver is not split off.
    fn within(stroke: usize, share: f64) -> Cut {
        Cut { stroke, share: if share > 0.02 { share } else { 0.0 } }
    }

    /// The stroke, or the part of it, that follows.
    fn next(self, strokes: &Strokes) -> Stroke {
        let whole = strokes.get(self.stroke);
        if self.share > 0.0 { whole.split(self.share)[1] } else { whole }
    }
}

pub struct Layer {
    start: Cut,
    pub end: Cut,
    pub is_scarf: bool,
}

impl Layer {
    pub fn strokes(&self, strokes: &Strokes) -> Vec<Stroke> {
        let whole = strokes.range(self.start.stroke + 1..self.end.stroke);
        let last = (self.end.share > 0.0).then(|| strokes.get(self.end.stroke).split(self.end.share)[0]);
        [self.start.next(strokes)].into_iter().chain(whole).chain(last).collect()
    }
}

/// The seam of a spiral that flares or leans drifts back a little with each of its `turns`. The sliver that this leaves
/// over at the top belongs to the last turn.
fn is_sliver(turn: &Layer, rest: &Layer, turns: usize, strokes: &Strokes, width: f64) -> bool {
    let [turn, rest] = [turn, rest].map(|layer| layer.strokes(strokes).iter().map(Stroke::length).sum::<f64>());
    let drift = (USUAL_LEFT_OVER + DRIFT_PER_TURN * turns as f64) * turn;
    rest < drift.max(SLIVER_LENGTH * width).min(MOST_LEFT_OVER * turn)
}

/// `width` is a bead's, roughly.
pub fn divide(strokes: &mut Strokes, width: f64) -> Vec<Layer> {
    scarfs::level_inner(strokes, width);
    let (mut layers, mut laps, mut start, mut turns) = (Vec::<Layer>::new(), Laps::default(), Cut::default(), 0);
    while start.stroke < strokes.count() {
        let mut layer = Growing::new(strokes, &mut laps, width, start, turns > 0);
        let ending = (start.stroke + 1..strokes.count()).find_map(|at| layer.take(at));
        let end = ending.map_or(Cut::before(strokes.count()), |ending| ending.cut);
        let (layer, is_turn) = (Layer { start, end, is_scarf: layer.is_scarf }, ending.is_some_and(|end| end.is_turn));
        match layers.last_mut().filter(|turn| turns > 0 && !is_turn && is_sliver(turn, &layer, turns, strokes, width)) {
            Some(turn) => turn.end = end,
            None => layers.push(layer),
        }
        (start, turns) = (end, if is_turn { turns + 1 } else { 0 });
    }
    layers
}
