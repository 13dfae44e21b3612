//! From layers of strokes to beads that hold the same volume.
//!
//! Each layer is given a flat level, resting on the one below. Strokes that follow on without a pause, with about the
//! same paste per length, are one bead. It is as high as its level, and as wide as its volume needs.

use std::ops::Range;

use glam::DVec2;

use super::strokes::Stroke;
use crate::numeric::median;
use crate::toolpath::{Bead, Waypoint};

/// Strokes whose areas differ by more than this factor are separate beads.
const SAME_AREA: f64 = 1.25;
/// Shorter segments, in widths, are merged. No bend that is not a corner then folds a bead's inner side.
const SHORTEST_SEGMENT: f64 = 0.6;
/// A step of a stair that takes longer, in the times of the stroke after it, is a wait that ends the bead.
const LONGEST_STEP: f64 = 10.0;
/// A step in height outside this range, in usual steps, is no layer's height.
pub const BELIEVABLE_STEP: Range<f64> = 0.1..3.5;

/// A layer's underside and its height.
#[derive(Clone, Copy)]
pub struct Level {
    pub bottom: f64,
    pub height: f64,
}

/// A layer's top, and a box around it in plan.
#[derive(Clone, Copy)]
pub struct Outline {
    top: f64,
    low: DVec2,
    high: DVec2,
}

impl Outline {
    pub fn new(layer: &[Stroke], width: f64) -> Outline {
        let ends = layer.iter().flat_map(|stroke| [stroke.from.truncate(), stroke.to.truncate()]);
        let (low, high) = ends.fold((DVec2::MAX, DVec2::MIN), |(low, high), end| (low.min(end), high.max(end)));
        let (first, last) = (layer[0], layer[layer.len() - 1]);
        // A spiral's turn is as high as its end. A wavy or sagging layer is as high as most of it.
        let middle = median(layer.iter().map(|stroke| (stroke.to.z, stroke.length()))).unwrap_or(last.to.z);
        let top = if first.from.z < middle && middle < last.to.z { last.to.z } else { middle };
        Outline { top, low: low - width, high: high + width }
    }
}

pub struct Stack {
    pub levels: Vec<Level>,
    pub usual_height: f64,
    /// Its Z in the file.
    pub bed: f64,
}

/// Each layer rests on the last one below it that it overlaps in plan, and the lowest rest on the bed.
/// The usual height is `fallback` where there is only one level. `width_at` gives a layer's width, were it so high.
pub fn stack(outlines: &[Outline], width: f64, fallback: Option<f64>, width_at: impl Fn(usize, f64) -> f64) -> Stack {
    let rises = outlines.windows(2).map(|pair| (pair[0].top, pair[1].top - pair[0].top)).filter(|step| step.1 > 1e-6);
    let lowest = outlines.iter().map(|outline| outline.top).fold(f64::INFINITY, f64::min);
    let usual = median(rises.clone().map(|(_, rise)| (rise, 1.0))).or(fallback);
    let usual = usual.unwrap_or(if (0.1 * width..width).contains(&lowest) { lowest } else { 0.5 * width });
    // What starts lowest may have thinner layers than most.
    let first_rise = rises.clone().find(|&(from, _)| from == lowest).map_or(usual, |(_, rise)| rise);
    let is_believable = |height: f64| BELIEVABLE_STEP.contains(&(height / usual));
    // A first layer may be far thicker than the rest, if it has the paste for that.
    let first = outlines.iter().position(|outline| outline.top == lowest).unwrap_or(0);
    let is_thick = lowest >= BELIEVABLE_STEP.end * usual && lowest <= width_at(first, lowest);
    // Some files put the nozzle at the middle of the first layer, and some start at any height.
    let starts_at_zero = is_thick || (is_believable(lowest) && lowest > 0.6 * usual.min(first_rise));
    let bed = if starts_at_zero { 0.0 } else { lowest - usual };

    let (mut levels, mut below) = (Vec::<Level>::new(), Vec::<usize>::new());
    for (number, &Outline { top, low, high }) in outlines.iter().enumerate() {
        while below.pop_if(|&mut under| outlines[under].top > top - BELIEVABLE_STEP.start * usual).is_some() {}
        let overlaps =
            |&&under: &&usize| outlines[under].low.cmplt(high).all() && low.cmplt(outlines[under].high).all();
        let floor =
            below.iter().rev().take(8).find(overlaps).map_or(0.0, |&under| levels[under].bottom + levels[under].height);
        let is_first = is_thick && top < lowest + BELIEVABLE_STEP.start * usual;
        let height = if is_first || is_believable(top - bed - floor) { top - bed - floor } else { usual };
        levels.push(Level { bottom: (top - bed - height).max(0.0), height });
        below.push(number);
    }
    Stack { levels, usual_height: usual, bed }
}

/// Whether a layer climbs in steps that are closer than a bead is wide. Its strokes are then one bead, not many blobs.
fn is_stair(layer: &[Stroke], height: f64, volume: impl Fn(&Stroke) -> f64) -> bool {
    let (mut treads, mut tread, mut short) = (0, 0.0, 0);
    for (last, next) in layer.iter().zip(&layer[1..]) {
        tread += last.length();
        if next.steps_from(last) {
            treads += 1;
            short += usize::from(std::mem::take(&mut tread) < volume(last) / (last.length() * height));
        }
    }
    2 * short > treads
}

/// `volume` gives a stroke's. Times are counted from `epoch`.
pub fn add_beads(
    strokes: &[Stroke],
    layer: usize,
    level: Level,
    epoch: f64,
    volume: impl Fn(&Stroke) -> f64,
    beads: &mut Vec<Bead>,
) {
    let (mut rest, is_stair) = (strokes, is_stair(strokes, level.height, &volume));
    while let Some(first) = rest.first() {
        let (mut held, mut length, mut count) = (volume(first), first.length(), 1);
        for (last, next) in rest.iter().zip(&rest[1..]) {
            let (area, pause) = (held / length, next.times[0] - last.times[1]);
            let is_tread = is_stair && next.steps_from(last) && pause < LONGEST_STEP * (next.times[1] - next.times[0]);
            let is_joined = is_tread || (last.to == next.from && pause < 1e-3);
            // The rounding of E says little about the area of a short stroke.
            let is_alike = (1.0 / SAME_AREA..SAME_AREA).contains(&(volume(next) / next.length() / area))
                || length.min(next.length()) < 0.1 * area / level.height;
            if !(is_joined && is_alike && next.tool == first.tool) {
                break;
            }
            (held, length, count) = (held + volume(next), length + next.length(), count + 1);
        }
        let path = simplified(&rest[..count], held / level.height, length, level.height, epoch);
        let chords: f64 = path.windows(2).map(|pair| pair[0].position.distance(pair[1].position)).sum();
        let (bottom, height, tool) = (level.bottom, level.height, first.tool);
        beads.push(Bead {
            layer,
            bottom,
            width: held / (height * chords),
            height,
            inside_on_left: false,
            tool,
            is_sliced: true,
            path,
        });
        rest = &rest[count..];
    }
}

/// The path without its short segments. A blob becomes a square of its `plan_area`.
fn simplified(strokes: &[Stroke], plan_area: f64, length: f64, height: f64, epoch: f64) -> Vec<Waypoint> {
    let end_of =
        |stroke: &Stroke| Waypoint { position: stroke.to.truncate(), time: stroke.times[1] - epoch, line: stroke.line };
    let (first, last) = (strokes[0], end_of(&strokes[strokes.len() - 1]));
    let shortest = SHORTEST_SEGMENT * (plan_area / length).max(height);
    let mut path = Vec::with_capacity(strokes.len() + 1);
    path.push(Waypoint { position: first.from.truncate(), time: first.times[0] - epoch, line: first.line });
    for point in strokes.iter().map(end_of) {
        if point.position.distance(path[path.len() - 1].position) >= shortest {
            path.push(point);
        }
    }
    while path.len() > 1 && last.position.distance(path[path.len() - 1].position) < shortest {
        path.pop();
    }
    if path.len() == 1 && last.position.distance(path[0].position) < plan_area.sqrt() {
        let (middle, half) = (
            path[0].position.midpoint(last.position),
            0.5 * plan_area.sqrt() * (first.to - first.from).truncate().normalize(),
        );
        return vec![Waypoint { position: middle - half, ..path[0] }, Waypoint { position: middle + half, ..last }];
    }
    path.push(last);
    path.shrink_to_fit();
    path
}
