//! Choosing what stands for each piece in the next span, so that the cost follows the nozzle.
//!
//! Paste that is unfrozen or about to be laid has all its cells, and so have the pieces that touch it. The next rings
//! of pieces have one node for each section, and those beyond are closed. Around each level of open blocks lies a ring of
//! closed ones, so nodes double in size as they recede. A block also stays open while its temperature is rough.

use super::lumps::Lumps;
use super::state::{OpenPiece, State, Status};
use super::tree::Tree;
use crate::freeze::mesh::{Grain, Mesh, knob};

/// Rings of pieces around unfrozen paste: with all their cells, with sections, and closed but in no block.
const RINGS: [f64; 3] = [1.0, 1.0, 1.0];
/// Paste that is still unfrozen after this many times what it would take on a cold plate has a front so slow that
/// where it is within the bead no longer matters.
const SLUGGISH: f64 = 50.0;

const UNMERGED: u8 = 1;
const OPEN: u8 = 2;

/// The nodes of one span.
#[derive(Default)]
pub struct Focus {
    /// By level.
    pub closed: Vec<Vec<usize>>,
    /// By node: for a piece, one more than the rings that it has around it. For a block, 0, `UNMERGED` or `OPEN`.
    marks: Vec<u8>,
    marked: Vec<usize>,
    rings: [u8; 3],
    block_rings: usize,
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
    /// The grain that an open piece needs for its own sake, if it is warm.
    fn grain_for(&self, piece: usize) -> Grain {
        let (own, paste) = (&self.mesh.pieces[piece], self.mesh.paste_of(piece));
        let (material, surroundings) = (paste.material, self.mesh.problem.surroundings);
        let drop = (material.solidus - surroundings.coldest()).max(1.0);
        let depth = own.height.max(0.5 * own.width);
        let heat = paste.enthalpy() + material.density * material.solid.specific_heat * drop;
        let on_a_plate =
            heat * depth * depth / (2.0 * material.solid.conductivity.min(material.liquid.conductivity) * drop);
        let age = self.state.time - self.laid_at[own.sections().end - 1];
        match age / (SLUGGISH * self.mesh.resolution.fineness().powi(2) * on_a_plate) {
            ..1.0 => Grain::Cells,
            ..4.0 => Grain::Sections,
            _ => Grain::Whole,
        }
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
        let scaled = |rings: f64| (rings * mesh.resolution.fineness()).round().clamp(rings.min(1.0), 64.0);
        Focus {
            closed: vec![Vec::new(); tree.levels.len()],
            marks: vec![0; tree.parents.len()],
            marked: Vec::new(),
            rings: [knob("R0", RINGS[0]), knob("R1", RINGS[1]), knob("R2", RINGS[2])].map(|rings| scaled(rings) as u8),
            block_rings: scaled(knob("RB", 1.0)) as usize,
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

        let [fine, sections, closed] = self.rings;
        let warm = scene.state.open.iter().filter(|&(&piece, open)| scene.is_warm(piece as usize, open));
        let warm = warm.map(|(piece, _)| piece).chain(&scene.state.thawed).map(|&piece| piece as usize);
        let mut sluggish = Vec::new();
        for piece in warm.chain(fresh) {
            match scene.grain_for(piece) {
                Grain::Cells => self.mark(piece, 1 + fine + sections + closed),
                Grain::Sections => self.mark(piece, 1 + closed),
                Grain::Whole => {
                    self.mark(piece, 1 + closed);
                    sluggish.push(piece);
                }
            }
        }
        watched.filter(|&piece| scene.is_there(piece)).for_each(|piece| self.mark(piece, UNMERGED));
        for mark in (2..=1 + fine + sections + closed).rev() {
            for at in 0..self.marked.len() {
                let piece = self.marked[at];
                if self.marks[piece] == mark {
                    let neighbours = scene.tree.neighbours.of(piece).filter(|&other| scene.is_there(other));
                    neighbours.for_each(|other| self.mark(other, mark - 1));
                }
            }
        }
        sluggish.sort_unstable();
        for &piece in &self.marked {
            match self.marks[piece] - 1 {
                rings if rings >= sections + closed => open_piece(scene, piece, Grain::Cells),
                rings if rings >= closed && knob("SOLIDW", 0.0) > 0.0 && !scene.mesh.pieces[piece].has_ledge => {
                    open_piece(scene, piece, Grain::Whole)
                }
                rings if rings >= closed && sluggish.binary_search(&piece).is_err() => {
                    open_piece(scene, piece, Grain::Sections)
                }
                rings if rings >= closed => open_piece(scene, piece, Grain::Whole),
                _ => {}
            }
        }
        self.mark_blocks(scene);
        scene.tree.roots().for_each(|root| self.walk(scene, root, scene.tree.levels.len() - 1));
        self.marked.drain(..).for_each(|node| self.marks[node] = 0);
    }

    fn mark(&mut self, node: usize, mark: u8) {
        if self.marks[node] == 0 {
            self.marked.push(node);
        }
        self.marks[node] = self.marks[node].max(mark);
    }

    fn mark_blocks(&mut self, scene: &Scene) {
        let mut below = 0..self.marked.len();
        while !below.is_empty() {
            let first = self.marked.len();
            below.for_each(|at| {
                scene.tree.parent(self.marked[at]).into_iter().for_each(|parent| self.mark(parent, OPEN))
            });
            let mut ring = first..self.marked.len();
            for _ in 0..self.block_rings {
                let start = self.marked.len();
                for at in ring {
                    let neighbours = scene.tree.neighbours.of(self.marked[at]).filter(|&other| scene.is_there(other));
                    neighbours.for_each(|other| self.mark(other, UNMERGED));
                }
                ring = start..self.marked.len();
            }
            below = first..self.marked.len();
        }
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
        let is_marked = self.marks[node] > if level == 0 { self.rings[2] } else { UNMERGED };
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
