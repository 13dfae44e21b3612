//! The layers as *shelves* that beads may rest on: which are near a layer, and which of their beads are near a path.

use std::cell::OnceCell;
use std::ops::Range;

use glam::DVec2;
use rstar::primitives::{GeomWithData, Line, Rectangle};
use rstar::{AABB, RTree};

use crate::numeric::distance_to_segment;
use crate::toolpath::{Bead, Waypoint};

/// How many shelves are searched beneath a layer and over it, and how many those are chosen from. Only a file that lays
/// the same place again and again has more within reach.
const MOST_SEARCHED: usize = 16;
const MOST_CANDIDATES: usize = 256;
/// A wider bead is refused later, and would upset the search here.
const WIDEST: f64 = 10.0;

pub struct Shelf {
    pub top: f64,
    pub beads: Range<usize>,
    pub widest: f64,
    /// In plan, around the centre lines.
    corners: [DVec2; 2],
    /// Of the centre lines, each with its bead. Most files need them for no layer.
    segments: OnceCell<RTree<GeomWithData<Line<[f64; 2]>, usize>>>,
}

impl Shelf {
    fn new(all: &[Bead], beads: Range<usize>) -> Shelf {
        let own = &all[beads.clone()];
        let points = own.iter().flat_map(|bead| &bead.path).map(|point| point.position);
        let corners = points.fold([DVec2::MAX, DVec2::MIN], |[low, high], point| [low.min(point), high.max(point)]);
        Shelf { top: own[0].bottom + own[0].height, beads, widest: widest(own), corners, segments: OnceCell::new() }
    }

    /// A box around it, grown by `reach` each way.
    fn surroundings(&self, reach: f64) -> AABB<[f64; 3]> {
        let [low, high] = self.corners.map(|corner| corner.extend(self.top));
        AABB::from_corners((low - reach).to_array(), (high + reach).to_array())
    }

    /// A bead whose centre line comes nearer to `path` than `within` gives for its width.
    pub fn bead_near<'a>(&self, all: &'a [Bead], path: &[Waypoint], within: impl Fn(f64) -> f64) -> Option<&'a Bead> {
        let of_bead = |bead: usize| {
            let line = |pair: &[Waypoint]| Line::new(pair[0].position.to_array(), pair[1].position.to_array());
            all[bead].path.windows(2).map(move |pair| GeomWithData::new(line(pair), bead))
        };
        let segments = self.segments.get_or_init(|| RTree::bulk_load(self.beads.clone().flat_map(of_bead).collect()));
        path.windows(2).find_map(|pair| {
            let (own, margin) = ([pair[0].position, pair[1].position], within(self.widest));
            let [low, high] = [own[0].min(own[1]) - margin, own[0].max(own[1]) + margin].map(|at| at.to_array());
            let found = segments.locate_in_envelope_intersecting(AABB::from_corners(low, high)).find(|other| {
                let ends = [other.geom().from, other.geom().to].map(DVec2::from);
                distance_between(own, ends) < within(all[other.data].width)
            });
            found.map(|other| &all[other.data])
        })
    }
}

fn widest(beads: &[Bead]) -> f64 {
    beads.iter().map(|bead| bead.width).fold(0.0, f64::max).min(WIDEST)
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

/// In the order of laying.
pub struct Shelves {
    pub all: Vec<Shelf>,
    places: RTree<GeomWithData<Rectangle<[f64; 3]>, usize>>,
    /// Those that may hold their segments.
    in_use: Vec<usize>,
}

impl Shelves {
    pub fn new(beads: &[Bead]) -> Shelves {
        let mut all = Vec::<Shelf>::new();
        for layer in beads.chunk_by(|a, b| a.layer == b.layer) {
            let first = all.last().map_or(0, |last| last.beads.end);
            all.push(Shelf::new(beads, first..first + layer.len()));
        }
        let place = |(number, shelf): (usize, &Shelf)| GeomWithData::new(shelf.surroundings(0.0).into(), number);
        Shelves { places: RTree::bulk_load(all.iter().enumerate().map(place).collect()), all, in_use: Vec::new() }
    }

    /// The earlier ones beneath a shelf and the later ones over it, nearest first, by a step in the range `steps`.
    pub fn around(&mut self, number: usize, steps: Range<f64>) -> [Vec<&Shelf>; 2] {
        let own = &self.all[number];
        let found = self.places.locate_in_envelope_intersecting(own.surroundings(steps.end));
        let mut near: Vec<_> = found.take(MOST_CANDIDATES).map(|place| place.data).collect();
        let (top, all) = (own.top, &mut self.all);
        // The latest of one height come first.
        near.sort_by(|&a, &b| (all[a].top - top).abs().total_cmp(&(all[b].top - top).abs()).then(b.cmp(&a)));
        self.in_use.iter().filter(|used| !near.contains(used)).for_each(|&used| all[used].segments = OnceCell::new());
        self.in_use = near;
        [(0..number, -1.0), (number..self.all.len(), 1.0)].map(|(order, sign)| {
            let in_order = self.in_use.iter().filter(|other| order.contains(other)).map(|&other| &self.all[other]);
            in_order.filter(|other| sign * (other.top - top) > steps.start).take(MOST_SEARCHED).collect()
        })
    }

    /// For when a shelf's beads have changed their widths.
    pub fn measure(&mut self, number: usize, beads: &[Bead]) {
        self.all[number].widest = widest(&beads[self.all[number].beads.clone()]);
    }
}
