//! Closed nodes as lumps: the volume, the place and the conductances of a piece or a block that has one temperature.
//!
//! A node's lump is made when it closes. Paste only ever lands beside open nodes, so it holds until the node opens
//! again.

use glam::{DVec3, Vec2};

use super::pace;
use super::state::{State, Status};
use super::tree::{Opening, Tree, least_distance};
use crate::freeze::mesh::{Grain, Mesh};

#[derive(Clone, Copy, Default)]
pub struct Lump {
    pub volume: f64,
    centre: Vec2,
    /// Of its bottom, its centre and its top.
    heights: [f32; 3],
    least_distance: f32,
    pub air: f32,
    /// In W/K, from its centre.
    pub to_the_bed: f32,
    pub longest_step: f32,
    /// From the middle of its first layer, and that layer's plan and half height.
    bed: f32,
    footprint: f32,
    bed_depth: f32,
    /// The share of its pieces' bottoms that rests on something.
    pub support: f32,
    pub paste: u16,
    /// The share of it that is near a free end.
    pub near_a_free_end: f32,
}

impl Lump {
    fn of_a_piece(mesh: &Mesh, number: usize, laid: usize) -> Lump {
        let (piece, mut air, mut bed) = (&mesh.pieces[number], 0.0, 0.0);
        mesh.sinks(number, Grain::Whole, laid, |sink| {
            *(if sink.is_bed { &mut bed } else { &mut air }) += sink.conductance
        });
        Lump {
            volume: mesh.volume(number),
            centre: mesh.centre(number).as_vec2(),
            heights: [0.0, 0.5, 1.0].map(|share| (piece.bottom + share * piece.height) as f32),
            least_distance: least_distance(mesh, number) as f32,
            air: air as f32,
            bed: bed as f32,
            footprint: if bed > 0.0 { (piece.length * piece.width) as f32 } else { 0.0 },
            bed_depth: if bed > 0.0 { 0.5 * piece.height as f32 } else { 0.0 },
            support: piece.support.min(1.0),
            paste: piece.paste,
            near_a_free_end: piece.is_near_a_free_end.into(),
            ..Lump::default()
        }
    }

    fn bed_conductance(&self, mesh: &Mesh) -> f64 {
        if self.bed == 0.0 {
            return 0.0;
        }
        let material = mesh.pastes[usize::from(self.paste)].material;
        let conductivity = material.conductivity(mesh.problem.surroundings.bed_temperature);
        let further = f64::from(self.heights[1] - self.bed_depth).max(0.0);
        1.0 / (1.0 / f64::from(self.bed) + further / (conductivity * f64::from(self.footprint)))
    }
}

#[derive(Clone)]
pub struct Lumps {
    /// By node.
    pub all: Vec<Lump>,
    /// By entry of `Tree::neighbours`, for the paste that is laid.
    openings: Vec<Opening>,
}

impl Lumps {
    pub fn new(tree: &Tree, openings: Vec<Opening>) -> Lumps {
        Lumps { all: vec![Lump::default(); tree.parents.len()], openings }
    }

    /// Makes them all, as the march that came to this state did.
    pub fn renew(&mut self, mesh: &Mesh, tree: &Tree, state: &State) {
        let is_closed = |&node: &usize| matches!(state.status[node], Status::Closed | Status::Merged);
        (0..tree.parents.len()).filter(is_closed).for_each(|node| self.make(mesh, tree, state, node));
    }

    /// A block's children must have theirs.
    pub fn make(&mut self, mesh: &Mesh, tree: &Tree, state: &State, node: usize) {
        let lump = if node < mesh.pieces.len() {
            Lump::of_a_piece(mesh, node, state.laid)
        } else {
            self.gather(mesh, tree, state, node)
        };
        let longest_step = pace::of_a_lump(mesh, lump.paste, lump.volume, lump.air.into()).longest as f32;
        self.all[node] = Lump { to_the_bed: lump.bed_conductance(mesh) as f32, longest_step, ..lump };
    }

    /// Also sums the block's openings.
    fn gather(&mut self, mesh: &Mesh, tree: &Tree, state: &State, node: usize) -> Lump {
        let own = tree.neighbours.range(node);
        for opening in &mut self.openings[own.clone()] {
            *opening = Opening { share_left: opening.share_left, ..Opening::default() };
        }
        let mut block = Lump { heights: [f32::INFINITY, 0.0, 0.0], ..Lump::default() };
        let mut moment = DVec3::ZERO;
        let unlaid =
            state.laid.checked_sub(1).map_or(0, |last| mesh.sections[last].piece as usize + 1)..mesh.pieces.len();
        for child in tree.children.of(node).filter(|&child| state.status[child] != Status::Unlaid) {
            let lump = self.all[child];
            moment += lump.volume * lump.centre.extend(lump.heights[1]).as_dvec3();
            block = Lump {
                volume: block.volume + lump.volume,
                heights: [block.heights[0].min(lump.heights[0]), 0.0, block.heights[2].max(lump.heights[2])],
                air: block.air + lump.air,
                bed: block.bed + lump.bed,
                footprint: block.footprint + lump.footprint,
                bed_depth: block.bed_depth.max(lump.bed_depth),
                support: block.support + lump.support * lump.volume as f32,
                paste: lump.paste,
                near_a_free_end: block.near_a_free_end + lump.near_a_free_end * lump.volume as f32,
                ..block
            };
            for entry in tree.neighbours.range(child) {
                let other = tree.neighbours.items[entry] as usize;
                if !unlaid.contains(&other)
                    && tree.parents[other] as usize != node
                    && let Ok(at) = tree.neighbours.items[own.clone()].binary_search(&tree.parents[other])
                {
                    let opening = self.openings[entry];
                    self.openings[own.start + at].add(&opening);
                }
            }
        }
        let centre = (moment / block.volume).as_vec3();
        (block.centre, block.heights[1]) = (centre.truncate(), centre.z);
        block.support /= block.volume as f32;
        block.near_a_free_end /= block.volume as f32;
        block.least_distance = 0.25 * (block.volume as f32 / (block.heights[2] - block.heights[0])).sqrt();
        block
    }

    /// Through one of the first node's entries of `Tree::neighbours`. The second node is that neighbour, or holds it.
    #[inline(always)]
    pub fn conductance(&self, [own, other]: [usize; 2], entry: usize) -> f32 {
        let (own, other, opening) = (&self.all[own], &self.all[other], &self.openings[entry]);
        // Blocks that stand side by side may interlock, but their tops and bottoms then pass no heat between them.
        let per_area = |lower: &Lump, upper: &Lump| {
            let between = lower.heights[2] - lower.heights[1] + (upper.heights[1] - upper.heights[0]);
            (upper.heights[1] - lower.heights[1]).max(0.0).min(between) / (between * between)
        };
        let distance = own.centre.distance(other.centre).max(own.least_distance.max(other.least_distance));
        let sideways = opening.share_left * opening.sideways.length() / distance;
        opening.up * per_area(own, other) + opening.down * per_area(other, own) + sideways
    }
}
