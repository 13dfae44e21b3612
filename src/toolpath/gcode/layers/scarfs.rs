//! Scarf seams within a layer.
//!
//! A loop that is not the first of its layer starts its scarf by dropping below the layer, and then climbs back.
//! Such ramps are raised to the layer's height, so that they neither start a layer nor end one.

use std::ops::Range;

use super::tour::Tour;
use crate::toolpath::gcode::strokes::{SAME_HEIGHT, Strokes};

/// In widths. No scarf starts further below its layer.
const DEEPEST: f64 = 1.5;
/// In widths: the gap that strokes of one ramp may have between them.
const JOINED: f64 = 0.1;

pub fn level_inner(strokes: &mut Strokes, width: f64) {
    let mut at = 1;
    while at < strokes.count() {
        let (height, first) = (strokes.get(at - 1).to.z, strokes.get(at));
        if !(SAME_HEIGHT..DEEPEST * width).contains(&(height - first.from.z)) {
            at += 1;
            continue;
        }
        let (ramp, longest_tread) = climb(strokes, at, height, width);
        at = ramp.end;
        if leads_into_loop(strokes, at, height, longest_tread, width) {
            strokes.level(ramp, height);
        }
    }
}

/// The strokes that climb from `start` towards `height` in at most one turn, and the longest level part below it.
fn climb(strokes: &Strokes, start: usize, height: f64, width: f64) -> (Range<usize>, f64) {
    let (mut end, mut tour, mut tread, mut longest_tread) = (start, Tour::default(), 0.0, 0.0_f64);
    let mut last = strokes.get(start);
    for stroke in strokes.onward(start) {
        let goes_up = stroke.goes_on_from(&last, JOINED * width) && stroke.from.z.min(stroke.to.z) >= last.to.z;
        if end > start && (!goes_up || last.to.z > height - SAME_HEIGHT || tour.closing(&stroke, width).is_some()) {
            break;
        }
        if !stroke.is_ramp() && !stroke.ends_at_height(height) {
            tread = stroke.length() + if stroke.ends_at_height(last.to.z) { tread } else { 0.0 };
            longest_tread = longest_tread.max(tread);
        }
        tour.add(&stroke);
        (last, end) = (stroke, end + 1);
    }
    (start..end, longest_tread)
}

/// Whether a climb that ends before stroke `end` gets to `height` and stays there. The layers of a next object may
/// get there too, but each is as long as the last.
fn leads_into_loop(strokes: &Strokes, end: usize, height: f64, longest_tread: f64, width: f64) -> bool {
    let last = strokes.get(end - 1);
    let level = strokes.onward(end).take_while(|stroke| stroke.ends_at_height(height));
    let mut lengths = level.scan(0.0, |sum, stroke| {
        *sum += stroke.length();
        Some(*sum)
    });
    let stops = || strokes.onward(end).next().is_none_or(|next| !next.goes_on_from(&last, JOINED * width));
    last.ends_at_height(height) && (lengths.any(|sum| sum > 3.0 * longest_tread) || (longest_tread == 0.0 && stops()))
}
