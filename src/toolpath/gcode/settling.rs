//! Sets each bead down on the paste beneath it.
//!
//! A layer's beads are made as high as the layer, but they need not all rest at one height. A support, a second object
//! or infill on every other layer has steps of its own. Left in the air, such a bead would neither cool through the one
//! below nor count as covering it.

use std::cell::OnceCell;
use std::collections::VecDeque;

use glam::DVec2;
use rstar::primitives::{GeomWithData, Line};
use rstar::{AABB, RTree};

use super::beads::BELIEVABLE_STEP;
use crate::numeric::distance_to_segment;
use crate::toolpath::{Bead, Waypoint};

/// In widths. A round strand is 1.27 times as high as the rectangle of its area is wide, and it sags a little.
const TALLEST: f64 = 1.5;
/// In widths. Beads that overlap by less only lie side by side.
const LEAST_OVERLAP: f64 = 0.01;
/// How many of the layers before it a bead may rest on.
const LAYERS_SEARCHED: usize = 16;

/// A segment of a centre line, with its bead's width.
type Segment = GeomWithData<Line<[f64; 2]>, f64>;

/// What part of a bead has paste beneath it.
enum Hold {
    Middle,
    /// With the width of the bead beneath.
    Edge(f64),
}

/// A layer that later beads may rest on.
struct Shelf<'a> {
    top: f64,
    beads: &'a [Bead],
    widest: f64,
    /// Most files need it for no layer.
    segments: OnceCell<RTree<Segment>>,
}

impl<'a> Shelf<'a> {
    fn new(beads: &'a [Bead]) -> Shelf<'a> {
        let widest = beads.iter().map(|bead| bead.width).fold(0.0, f64::max);
        Shelf { top: beads[0].bottom + beads[0].height, beads, widest, segments: OnceCell::new() }
    }

    /// How a path of this width lies on it, if at all.
    fn hold(&self, path: &[Waypoint], width: f64) -> Option<Hold> {
        let of_bead = |bead: &'a Bead| {
            let line = |pair: &[Waypoint]| Line::new(pair[0].position.to_array(), pair[1].position.to_array());
            bead.path.windows(2).map(move |pair| Segment::new(line(pair), bead.width))
        };
        let segments = self.segments.get_or_init(|| RTree::bulk_load(self.beads.iter().flat_map(of_bead).collect()));
        let mut hold = None;
        for pair in path.windows(2) {
            let (own, margin) = ([pair[0].position, pair[1].position], 0.5 * (width + self.widest));
            let [low, high] = [own[0].min(own[1]) - margin, own[0].max(own[1]) + margin].map(|at| at.to_array());
            for other in segments.locate_in_envelope_intersecting(AABB::from_corners(low, high)) {
                let distance = distance_between(own, [other.geom().from, other.geom().to].map(DVec2::from));
                if distance < 0.5 * other.data {
                    return Some(Hold::Middle);
                } else if distance < 0.5 * (other.data + width) - LEAST_OVERLAP * other.data {
                    hold = Some(Hold::Edge(other.data));
                }
            }
        }
        hold
    }
}

/// The floor that a bead rests on, given those that hold it from the highest down.
///
/// One that is held only by an edge either leans, or is a taller bead beside that edge, which seems wide when it is
/// taken as low. It is whichever makes it more nearly as wide as the bead with the edge.
fn choose(holds: impl Iterator<Item = (f64, Hold)>, width_on: impl Fn(f64) -> f64) -> Option<f64> {
    let mut edge = None::<(f64, f64)>;
    for (floor, hold) in holds {
        if let Some((higher, width)) = edge
            && (width_on(higher) / width).ln().abs() <= (width_on(floor) / width).ln().abs()
        {
            return Some(higher);
        }
        let Hold::Edge(width) = hold else { return Some(floor) };
        edge = Some((floor, width));
    }
    edge.map(|(floor, _)| floor)
}

fn distance_between(first: [DVec2; 2], second: [DVec2; 2]) -> f64 {
    let straddles = |[from, to]: [DVec2; 2], ends: [DVec2; 2]| {
        (to - from).perp_dot(ends[0] - from) * (to - from).perp_dot(ends[1] - from) < 0.0
    };
    if straddles(first, second) && straddles(second, first) {
        return 0.0;
    }
    let from_ends = |[from, to]: [DVec2; 2], ends: [DVec2; 2]| ends.map(|end| distance_to_segment(end, from, to));
    [from_ends(first, second), from_ends(second, first)].into_iter().flatten().fold(f64::INFINITY, f64::min)
}

/// A bead keeps its volume, unless its tool `has_a_set_width` and no set height.
pub fn settle(beads: &mut [Bead], usual_height: f64, has_a_set_width: impl Fn(u16) -> bool) {
    // Where the layers of two things take turns, the step from one layer to the next is the height of neither.
    let is_uneven = beads.iter().any(|bead| bead.bottom > 0.0 && (bead.height / usual_height - 1.0).abs() > 0.01);
    let least = BELIEVABLE_STEP.start * usual_height;
    let mut shelves = VecDeque::<Shelf>::new();
    for layer in beads.chunk_by_mut(|a, b| a.layer == b.layer) {
        let top = layer[0].bottom + layer[0].height;
        let mut lower: Vec<_> = shelves.iter().filter(|shelf| shelf.top < top - least).collect();
        lower.sort_by(|a, b| b.top.total_cmp(&a.top));
        // The last is the bed.
        let floors = || lower.iter().map(|&shelf| (shelf.top, Some(shelf))).chain([(0.0, None)]);
        for bead in layer.iter_mut() {
            let keeps_width = has_a_set_width(bead.tool);
            let width_on = |floor: f64| bead.width * if keeps_width { 1.0 } else { bead.height / (top - floor) };
            let reaches = |floor: f64| {
                top - floor < TALLEST * width_on(floor)
                    || (is_uneven && BELIEVABLE_STEP.contains(&((top - floor) / usual_height)))
            };
            let within_reach = || floors().take_while(|&(floor, _)| reaches(floor));
            let is_elsewhere = |floor: f64| (floor - bead.bottom).abs() > 1e-6 * usual_height;
            if !within_reach().any(|(floor, _)| is_elsewhere(floor)) {
                continue;
            }
            let holds = within_reach().filter_map(|(floor, shelf)| {
                Some((floor, shelf.map_or(Some(Hold::Middle), |shelf| shelf.hold(&bead.path, width_on(floor)))?))
            });
            if let Some(floor) = choose(holds, width_on).filter(|&floor| is_elsewhere(floor)) {
                (bead.bottom, bead.height, bead.width) = (floor, top - floor, width_on(floor));
            }
        }
        shelves.truncate(LAYERS_SEARCHED - 1);
        shelves.push_front(Shelf::new(layer));
    }
}
