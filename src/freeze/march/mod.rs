//! The march through time, in *spans* of a few hundred of the shortest steps.
//!
//! Before each span the mesh is adapted: paste near a front gets all its cells, and cold paste is merged into ever
//! larger blocks. The kernels then step that one small network, each part of it at its own rate. Merging and splitting
//! keep the heat, and the host holds it in f64. With plain stepping nothing is merged, and every cell takes every step.

mod edges;
mod focus;
pub mod format_1;
mod frame;
mod instant;
mod lumps;
mod pace;
mod roughness;
mod snapshot;
mod span;
mod stagger;
mod state;
mod tree;

use self::focus::{Focus, Scene};
pub use self::frame::{FieldCells, Frame};
use self::lumps::Lumps;
pub use self::snapshot::{Record, Snapshot, Start};
use self::span::Span;
pub use self::state::State;
use self::state::Status;
use self::tree::Tree;
use super::kernel::{Backend, CpuBackend, GpuBackend, Packer, Stepping};
use super::mesh::Mesh;
use super::problem::{Ticker, has_come};
use super::{ProbeSample, Recording, SolveError};
use crate::gpu::Gpu;

/// A span's length, in the steps of the paste at the nozzle. Longer spans keep more cells open ahead of the nozzle
/// and behind it, and shorter ones spend more on adapting the mesh.
pub const STEPS_PER_SPAN: f64 = 144.0;
const PLAIN_STEPS_PER_SPAN: f64 = 1024.0;
/// While the nozzle waits, a span may last this share of the wait so far.
const GROWTH_AT_REST: f64 = 0.4;

/// Where the 3D kernels run.
#[derive(Clone, Copy)]
pub enum Engine<'a> {
    CpuSingle,
    CpuDouble,
    Gpu(&'a Gpu),
}

/// Work that is written once for every back end.
pub trait Job {
    type Output;

    fn run<B: Backend>(self, marcher: Marcher<B>) -> Result<Self::Output, SolveError>;
}

impl Engine<'_> {
    /// `keeps_cells` is whether each cell's own freezing time is wanted.
    pub(super) fn run<J: Job>(self, mesh: &Mesh, keeps_cells: bool, job: J) -> Result<J::Output, SolveError> {
        match self {
            Engine::CpuSingle => job.run(Marcher::new(mesh, keeps_cells, CpuBackend::<f32>::new())),
            Engine::CpuDouble => job.run(Marcher::new(mesh, keeps_cells, CpuBackend::<f64>::new())),
            Engine::Gpu(gpu) => job.run(Marcher::new(mesh, keeps_cells, GpuBackend::new(gpu))),
        }
    }
}

/// Cells whose temperatures are sampled on the way.
pub struct Probes {
    /// Each is a piece, a column and a row.
    cells: Vec<[usize; 3]>,
    pub ticker: Ticker,
    pub samples: Vec<ProbeSample>,
}

impl Probes {
    pub fn new(mesh: &Mesh, recording: &Recording) -> Probes {
        let cells = recording.probes.iter().filter_map(|&point| mesh.nearest_cell(point)).collect();
        let ticker = Ticker::new((!recording.probes.is_empty()).then_some(recording.probe_interval));
        Probes { cells, ticker, samples: Vec::new() }
    }

    pub fn none() -> Probes {
        Probes { cells: Vec::new(), ticker: Ticker::new(None), samples: Vec::new() }
    }
}

pub struct Marcher<'a, B: Backend> {
    pub mesh: &'a Mesh,
    /// By section. A plan may move those that are yet to be laid.
    pub laid_at: Vec<f64>,
    pub state: State,
    /// By piece: how far its potentials may lag.
    lags: Vec<f32>,
    tree: Tree,
    lumps: Lumps,
    focus: Focus,
    span: Span,
    packer: Packer<B::Real>,
    backend: B,
}

/// A moment that a march can go back to.
pub struct Saved(State, Lumps);

impl<'a, B: Backend> Marcher<'a, B> {
    pub fn new(mesh: &'a Mesh, keeps_cells: bool, backend: B) -> Self {
        let (tree, openings) = Tree::new(mesh);
        Marcher {
            mesh,
            laid_at: mesh.sections.iter().map(|section| section.laid_at).collect(),
            state: State::new(mesh, &tree, keeps_cells),
            lumps: Lumps::new(&tree, openings),
            focus: Focus::new(mesh, &tree),
            span: Span::new(tree.parents.len()),
            packer: Packer::new(&mesh.pastes, &mesh.problem, backend.reach()),
            lags: pace::lags(mesh),
            tree,
            backend,
        }
    }

    /// Takes one span, which ends at `until` if that is near enough. Paste that is due at its very end is left to the
    /// next.
    pub fn advance(&mut self, until: f64, probes: &mut Probes) -> Result<(), SolveError> {
        let (now, wanted) = (self.state.time, self.wanted_end());
        // A little further, rather than leave a stub.
        let end =
            if until - now < 1.3 * (wanted.0 - now) && !(wanted.1 && wanted.0 < until) { until } else { wanted.0 };
        let laid = self.state.laid;
        let arriving =
            laid + self.laid_at[laid..].iter().take_while(|&&time| has_come(time, now) || !has_come(end, time)).count();
        let Marcher { mesh, tree, laid_at, state, lumps, .. } = self;
        let mut scene = Scene { mesh, tree, laid_at, state, lumps, arriving };
        self.focus.shift(&mut scene, probes.cells.iter().map(|cell| cell[0]));
        self.pack(arriving, end, probes);
        let is_fixed = end == until || wanted.1;
        let stepping = if self.mesh.resolution.is_plain { Stepping::Uniform } else { Stepping::Lagging };
        let mut ticks = self.packer.finish(end - now, !is_fixed, stepping);
        if arriving > 0 {
            self.backend.run(&mut self.packer.program)?;
            if !self.packer.mend_overshoots() {
                ticks = self.packer.finish(end - now, !is_fixed, Stepping::Monotone);
                self.backend.run(&mut self.packer.program)?;
            }
            self.state.steps += u64::from(ticks);
        }
        let reached = now + self.packer.duration();
        if !(self.packer.duration() > 0.0 && reached.is_finite()) {
            return Err(SolveError::NotFinite { time: now });
        }
        self.unpack(if has_come(end, reached) { end } else { reached }, probes)
    }

    /// When the next span would best end, and whether that is fixed by the next paste.
    fn wanted_end(&self) -> (f64, bool) {
        let (mesh, State { time: now, laid, .. }) = (self.mesh, &self.state);
        let piece = mesh.sections[(*laid).min(mesh.sections.len() - 1)].piece as usize;
        let steps = if mesh.resolution.is_plain { PLAIN_STEPS_PER_SPAN } else { STEPS_PER_SPAN };
        let explicit = mesh.pieces[piece].usual_step(mesh.paste_of(piece), &mesh.resolution);
        let usual = steps * pace::lengthened(explicit, self.lags[piece].into());
        let next = self.laid_at.get(*laid).copied().unwrap_or(f64::INFINITY);
        if next < now + usual {
            return (now + usual, false);
        }
        let waited = laid.checked_sub(1).map_or(f64::INFINITY, |last| now - self.laid_at[last]);
        let end = now + usual.max(GROWTH_AT_REST / mesh.resolution.fineness() * waited);
        if next <= end { (next, true) } else { (end, false) }
    }

    pub fn is_all_laid(&self) -> bool {
        self.state.laid == self.mesh.sections.len()
    }

    /// Of the paste that is laid.
    pub fn is_solid(&self) -> bool {
        let is_solid = |node: &u32| self.state.enthalpies[*node as usize] <= 0.0;
        let closed = self.state.rough.iter().filter(|&&node| self.state.status[node as usize] == Status::Closed);
        self.state.open.values().all(|open| open.enthalpies.iter().all(|&enthalpy| enthalpy <= 0.0))
            && closed.chain(&self.state.thawed).all(is_solid)
    }

    /// The enthalpy in all the paste, laid or not.
    pub fn heat_held(&self) -> f64 {
        let heat = |piece| self.mesh.volume(piece) * self.state.mean_enthalpy(self.mesh, &self.tree, piece);
        (0..self.mesh.pieces.len()).map(heat).sum()
    }

    /// A cell's temperature once it has gained so much more, if it is laid by `time`.
    fn probe(&self, cell: [usize; 3], time: f64, gained: f64) -> Option<f64> {
        let piece = &self.mesh.pieces[cell[0]];
        let enthalpy = self.state.enthalpy_at(self.mesh, &self.tree, cell) + gained;
        let is_laid = has_come(self.laid_at[piece.first_section + cell[1] / piece.counts.across], time);
        is_laid.then(|| self.mesh.paste_of(cell[0]).material.temperature(enthalpy))
    }

    pub fn sample(&self, probes: &mut Probes) {
        let temperatures = probes.cells.iter().map(|&cell| self.probe(cell, self.state.time, 0.0)).collect();
        probes.samples.push(ProbeSample { time: self.state.time, temperatures });
    }

    pub fn save(&self) -> Saved {
        Saved(self.state.clone(), self.lumps.clone())
    }

    pub fn restore(&mut self, Saved(state, lumps): &Saved) {
        self.state.clone_from(state);
        self.lumps.clone_from(lumps);
        self.span.closed.forget();
    }
}
