//! Choosing what stands for each piece in the next span, so that the cost follows the nozzle.
//!
//! Paste that is unfrozen or about to be laid has all its cells, and so have the pieces that touch it. Those beyond
//! are closed: each is one node. Around the open nodes of each level lies a ring of closed ones that are in no larger
//! block, so nodes double in size as they recede. A block also stays open while its temperature is rough.

use super::lumps::Lumps;
use super::state::{OpenPiece, State, Status};
use super::tree::Tree;
use crate::freeze::mesh::{Grain, Mesh};

/// Behind a nozzle slower than this, heat spreads so far that a second ring needs its cells.
const SLOW_PECLET: f32 = 0.6;
/// A piece gets another ring for each of these shares of its bottom that it does not rest on, and more as it ages.
const POOR_SUPPORTS: [f32; 2] = [0.45, 0.15];
const AGE_PER_RING: f64 = 7.0;
const RINGS_AT_A_FREE_END: u8 = 3;
const MOST_EXTRA_RINGS: u8 = 4;
/// In units of a bead's height squared over its diffusivity.
const TIME_TO_EVEN_OUT: f64 = 4.0;
/// Paste that has been covered, and is still unfrozen after this many times what it would take on a cold plate, is
/// stepped as whole pieces. That can shorten its time by a tenth, but it has long since failed.
const SLUGGISH: f64 = 60.0;

const UNMERGED: u8 = 1;
const OPEN: u8 = 2;

/// The nodes of one span.
#[derive(Default)]
pub struct Focus {
    /// By level.
    pub closed: Vec<Vec<usize>>,
    /// By node: 0, `UNMERGED` or `OPEN`.
    marks: Vec<u8>,
    marked: Vec<usize>,
    /// In order: the pieces that hold a front or touch one that does.
    at_fronts: Vec<usize>,
    /// How many nodes deep each ring is.
    rings: u8,
}

/// What a change of focus works on.
pub struct Scene<'a> {
    pub mesh: &'a Mesh,
    pub tree: &'a Tree,
    pub laid_at: &'a [f64],
    pub state: &'a mut State,
    pub lumps: &'a mut Lumps,
    /// How many sections will be laid by the end of the span.
    pub arriving: usize,
}

/// Above this a paste is unfrozen, or is bonding.
pub fn warm_enthalpy(mesh: &Mesh, paste: u16) -> f64 {
    let paste = &mesh.pastes[usize::from(paste)];
    paste.bonding_temperature.map_or(0.0, |bonding| paste.material.enthalpy(bonding).min(0.0))
}

impl Scene<'_> {
    /// Since it was laid, over about what it would take to freeze on a cold plate.
    fn age(&self, piece: usize) -> f64 {
        let (own, paste) = (&self.mesh.pieces[piece], self.mesh.paste_of(piece));
        let material = paste.material;
        let drop = (material.solidus - self.mesh.problem.surroundings.coldest()).max(1.0);
        let heat = paste.enthalpy() + material.density * material.solid.specific_heat * drop;
        let (depth, conductivity) =
            (own.height.max(0.5 * own.width), material.solid.conductivity.min(material.liquid.conductivity));
        (self.state.time - self.laid_at[own.sections().end - 1]) * 2.0 * conductivity * drop / (heat * depth * depth)
    }

    fn is_sluggish(&self, piece: usize) -> bool {
        let is_covered =
            |section: usize| self.mesh.sections[section].covered_by().is_some_and(|cover| cover < self.state.laid);
        let cannot_freeze = self.mesh.paste_of(piece).material.solidus <= self.mesh.problem.surroundings.coldest();
        self.age(piece) > SLUGGISH * self.mesh.resolution.fineness().powi(2)
            && (cannot_freeze || self.mesh.pieces[piece].sections().all(is_covered))
    }

    /// Heat from some fronts goes far before they are solid, by narrow ways that merged paste does not show.
    fn extra_rings(&self, piece: usize) -> u8 {
        let own = &self.mesh.pieces[piece];
        let for_support = POOR_SUPPORTS.iter().filter(|&&poor| own.support < poor).count() as u8;
        // Heat spreads as the root of time.
        let for_age = if for_support > 0 { (self.age(piece) / AGE_PER_RING).max(0.0).sqrt() as u8 } else { 0 };
        // Paste with much sensible heat warms the wall deep down before it is solid.
        let for_wall = u8::from(!own.is_flanked && own.counts.up > 3);
        let for_an_end = if own.is_near_a_free_end { RINGS_AT_A_FREE_END } else { 0 };
        let for_the_nozzle = u8::from(own.peclet < SLOW_PECLET);
        // A bead's first paste is often its layer's slowest, and its heat goes behind it too.
        let for_a_start = u8::from(own.starts_a_bead);
        let rings = [for_support, for_age, for_wall, for_an_end, for_the_nozzle, for_a_start];
        rings.into_iter().fold(0, u8::max).min(MOST_EXTRA_RINGS)
    }

    /// Merging a piece evens out its temperature, which does no harm only if it has time to do so by itself.
    fn is_covered_soon(&self, piece: usize) -> bool {
        let own = &self.mesh.pieces[piece];
        let evening = TIME_TO_EVEN_OUT * own.height.powi(2) / self.mesh.paste_of(piece).material.law().diffusivity[0];
        let mut covers = own.sections().filter_map(|section| self.mesh.sections[section].covered_by());
        covers.any(|cover| cover >= self.state.laid && self.laid_at[cover] < self.state.time + evening)
    }

    fn is_warm(&self, piece: usize, open: &OpenPiece) -> bool {
        let warm = warm_enthalpy(self.mesh, self.mesh.pieces[piece].paste);
        open.enthalpies.iter().any(|&enthalpy| enthalpy > warm)
            || self.state.frozen_at[self.mesh.pieces[piece].sections()].iter().any(|time| time.is_infinite())
    }

    fn is_there(&self, node: usize) -> bool {
        self.mesh
            .pieces
            .get(node)
            .map_or(self.state.status[node] != Status::Unlaid, |piece| piece.first_section < self.arriving)
    }
}

impl Focus {
    pub fn new(mesh: &Mesh, tree: &Tree) -> Focus {
        Focus {
            closed: vec![Vec::new(); tree.levels.len()],
            marks: vec![0; tree.parents.len()],
            marked: Vec::new(),
            at_fronts: Vec::new(),
            rings: mesh.resolution.fineness().round().clamp(1.0, 64.0) as u8,
        }
    }

    /// Opens and closes nodes for the next span. `watched` pieces are kept out of blocks.
    pub fn shift(&mut self, scene: &mut Scene, watched: impl Iterator<Item = usize>) {
        self.closed.iter_mut().for_each(Vec::clear);
        let piece_at = |section: usize| scene.mesh.sections[section].piece as usize;
        let (laid, arriving) = (scene.state.laid, scene.arriving);
        let fresh = if laid < arriving { piece_at(laid)..piece_at(arriving - 1) + 1 } else { 0..0 };
        if scene.mesh.resolution.is_plain {
            return fresh.for_each(|piece| open_piece(scene, piece, Grain::Cells));
        }

        let warm = scene.state.open.iter().filter(|&(&piece, open)| scene.is_warm(piece as usize, open));
        let warm = warm.map(|(piece, _)| piece).chain(&scene.state.thawed).map(|&piece| piece as usize);
        let (fronts, sluggish): (Vec<_>, Vec<_>) = warm.chain(fresh).partition(|&piece| !scene.is_sluggish(piece));
        self.at_fronts.clone_from(&fronts);
        self.at_fronts.extend(fronts.iter().flat_map(|&piece| scene.tree.neighbours.of(piece)));
        self.at_fronts.sort_unstable();
        self.mark_fronts(scene, fronts);
        let uneven =
            scene.state.open.iter().filter(|(_, open)| open.grain == Grain::Cells).map(|(&piece, _)| piece as usize);
        uneven.filter(|&piece| scene.is_covered_soon(piece)).for_each(|piece| self.mark(piece, OPEN));
        let with_cells = self.marked.len();
        sluggish.into_iter().for_each(|piece| self.mark(piece, OPEN));
        for (order, &piece) in self.marked.iter().enumerate() {
            open_piece(scene, piece, if order < with_cells { Grain::Cells } else { Grain::Whole });
        }
        self.surround(scene, 0, UNMERGED);
        watched.filter(|&piece| scene.is_there(piece)).for_each(|piece| self.mark(piece, UNMERGED));
        self.mark_blocks(scene);
        self.mark_rough(scene);
        scene.tree.roots().for_each(|root| self.walk(scene, root, scene.tree.levels.len() - 1));
        self.marked.drain(..).for_each(|node| self.marks[node] = 0);
    }

    pub fn is_at_a_front(&self, piece: usize) -> bool {
        self.at_fronts.binary_search(&piece).is_ok()
    }

    fn mark(&mut self, node: usize, mark: u8) {
        if self.marks[node] == 0 {
            self.marked.push(node);
        }
        self.marks[node] = self.marks[node].max(mark);
    }

    /// Marks the pieces that are to have all their cells.
    fn mark_fronts(&mut self, scene: &Scene, fronts: Vec<usize>) {
        let fronts: Vec<_> = fronts.into_iter().map(|piece| (piece, scene.extra_rings(piece))).collect();
        // Those that need the most rings start first.
        for extra in (0..=MOST_EXTRA_RINGS).rev() {
            fronts.iter().filter(|front| front.1 == extra).for_each(|&(piece, _)| self.mark(piece, OPEN));
            self.surround(scene, 0, OPEN);
        }
        for at in 0..self.marked.len() {
            let (piece, own) = (self.marked[at], &scene.mesh.pieces[self.marked[at]]);
            let along = [(own.first_section, piece.wrapping_sub(1)), (own.sections().end, piece + 1)];
            for (joint, next) in along.into_iter().filter(|_| own.is_in_a_lattice) {
                if scene.mesh.follows_on(joint) && scene.is_there(next) {
                    self.mark(next, OPEN);
                }
            }
        }
    }

    /// Marks the rings around the nodes that are marked, from the `first` of them on.
    fn surround(&mut self, scene: &Scene, first: usize, mark: u8) {
        let mut ring = first..self.marked.len();
        for _ in 0..self.rings {
            let start = self.marked.len();
            for at in ring {
                let neighbours = scene.tree.neighbours.of(self.marked[at]).filter(|&other| scene.is_there(other));
                neighbours.for_each(|other| self.mark(other, mark));
            }
            ring = start..self.marked.len();
        }
    }

    fn mark_blocks(&mut self, scene: &Scene) {
        let mut below = 0..self.marked.len();
        while !below.is_empty() {
            let first = self.marked.len();
            below.for_each(|at| {
                scene.tree.parent(self.marked[at]).into_iter().for_each(|parent| self.mark(parent, OPEN))
            });
            self.surround(scene, first, UNMERGED);
            below = first..self.marked.len();
        }
    }

    fn mark_rough(&mut self, scene: &Scene) {
        for &block in &scene.state.rough {
            let mut next = Some(block as usize);
            while let Some(block) = next.filter(|&block| self.marks[block] != OPEN) {
                self.mark(block, OPEN);
                next = scene.tree.parent(block);
            }
        }
    }

    /// Opens the marked blocks, and closes what else can be. A block closes only a span after its children have.
    fn walk(&mut self, scene: &mut Scene, node: usize, level: usize) {
        let (tree, status) = (scene.tree, scene.state.status[node]);
        let is_marked = self.marks[node] == OPEN;
        let is_settled = |child: usize| matches!(scene.state.status[child], Status::Closed | Status::Unlaid);
        match (level, is_marked, status) {
            (_, false, Status::Unlaid) | (0, true, _) => return,
            (0, false, Status::Open) => close_piece(scene, node),
            (_, false, Status::Open) if tree.children.of(node).all(is_settled) => close_block(scene, node),
            (_, true, _) | (_, _, Status::Open) => {
                for child in tree.children.of(node).filter(|_| status == Status::Closed) {
                    if scene.state.status[child] == Status::Merged {
                        (scene.state.status[child], scene.state.enthalpies[child]) =
                            (Status::Closed, scene.state.enthalpies[node]);
                    }
                }
                scene.state.status[node] = Status::Open;
                return tree.children.of(node).for_each(|child| self.walk(scene, child, level - 1));
            }
            _ => {}
        }
        if scene.state.status[node] == Status::Closed {
            self.closed[level].push(node);
        }
    }
}

fn open_piece(scene: &mut Scene, piece: usize, grain: Grain) {
    let Scene { mesh, tree, state, .. } = scene;
    if state.status[piece] != Status::Open {
        let frozen_at = if state.status[piece] == Status::Unlaid { f64::INFINITY } else { 0.0 };
        let open = OpenPiece::uniform(mesh, piece, state.enthalpy_at(mesh, tree, [piece, 0, 0]), frozen_at);
        state.open.insert(piece as u32, open);
        state.status[piece] = Status::Open;
    }
    let now = state.time;
    state.open.entry(piece as u32).and_modify(|open| open.regrain(mesh, piece, grain, now));
}

fn close_piece(scene: &mut Scene, piece: usize) {
    let Scene { mesh, tree, state, lumps, .. } = scene;
    (state.enthalpies[piece], state.status[piece]) = (state.mean_enthalpy(mesh, tree, piece), Status::Closed);
    state.open.remove(&(piece as u32));
    lumps.make(mesh, tree, state, piece);
}

fn close_block(scene: &mut Scene, block: usize) {
    let Scene { mesh, tree, state, lumps, .. } = scene;
    let mut heat = None;
    for child in tree.children.of(block) {
        if state.status[child] == Status::Closed {
            *heat.get_or_insert(0.0) += lumps.all[child].volume * state.enthalpies[child];
            state.status[child] = Status::Merged;
        }
    }
    state.status[block] = if heat.is_some() { Status::Closed } else { Status::Unlaid };
    if let Some(heat) = heat {
        lumps.make(mesh, tree, state, block);
        state.enthalpies[block] = heat / lumps.all[block].volume;
    }
}
