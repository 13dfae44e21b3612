//! A 3D run at one instant, in a form that any back end can go on from.
//!
//! Checkpoints store these types field by field, so a change here is a new checkpoint format.

use serde::{Deserialize, Serialize};

use super::backend::State;
use super::stencil::LANES;
use super::stepper::Position;
use super::{Mesh, ProbeSample, Problem, Real};

const NUMBERS_PER_CELL: usize = 9;

#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    pub(super) position: Position,
    pub(super) record: Record,
    pub(super) cells: Cells,
}

/// What the run has recorded so far.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Record {
    pub frame_ticks: u64,
    pub probe_ticks: u64,
    pub probe_samples: Vec<ProbeSample>,
    /// In section-seconds, which is what a run's time goes by.
    pub work: f64,
}

/// In the order of `Mesh::cells`, which does not depend on the layout in memory.
#[derive(Serialize, Deserialize)]
pub enum Cells {
    Single(Vec<[f32; NUMBERS_PER_CELL]>),
    Double(Vec<[f64; NUMBERS_PER_CELL]>),
}

/// A cell's numbers in their stored order, by shared or by mutable reference.
macro_rules! numbers_at {
    ($state:expr, $place:expr, $($borrow:tt)+) => {{
        let (pack, lane) = ($place / LANES, $place % LANES);
        let (enthalpy, lost) = ($($borrow)+ $state.enthalpies[pack], $($borrow)+ $state.losses[pack]);
        let tally = $($borrow)+ $state.tallies[pack];
        [
            $($borrow)+ enthalpy.settled[lane],
            $($borrow)+ enthalpy.recent[lane],
            $($borrow)+ lost.settled[lane],
            $($borrow)+ lost.recent[lane],
            $($borrow)+ tally.frozen_at.settled[lane],
            $($borrow)+ tally.frozen_at.recent[lane],
            $($borrow)+ tally.when_covered[lane],
            $($borrow)+ tally.bonding_time[lane],
            $($borrow)+ $state.potentials[pack].0[lane],
        ]
    }};
}

fn places(mesh: &Mesh) -> impl Iterator<Item = usize> {
    mesh.cells().map(|(strip, cell)| mesh.place(strip, cell))
}

impl Cells {
    pub(super) fn of<F: Real>(mesh: &Mesh, state: &State<F>) -> Cells {
        fn gather<F: Real, S: Real>(mesh: &Mesh, state: &State<F>) -> Vec<[S; NUMBERS_PER_CELL]> {
            let mut cells = Vec::with_capacity(mesh.cell_count());
            cells
                .extend(places(mesh).map(|place| numbers_at!(state, place, &).map(|number| S::narrow(number.widen()))));
            cells
        }
        if size_of::<F>() == size_of::<f32>() {
            Cells::Single(gather(mesh, state))
        } else {
            Cells::Double(gather(mesh, state))
        }
    }

    /// `None` if they are from another mesh.
    pub(super) fn state<F: Real>(&self, mesh: &Mesh, problem: &Problem) -> Option<State<F>> {
        fn scatter<F: Real, S: Real>(
            cells: &[[S; NUMBERS_PER_CELL]],
            mesh: &Mesh,
            mut state: State<F>,
        ) -> Option<State<F>> {
            for (place, cell) in places(mesh).zip(cells) {
                for (number, stored) in numbers_at!(state, place, &mut).into_iter().zip(cell) {
                    *number = F::narrow(stored.widen());
                }
            }
            (cells.len() == mesh.cell_count()).then_some(state)
        }
        match self {
            Cells::Single(cells) => scatter(cells, mesh, State::fresh(mesh, problem)),
            Cells::Double(cells) => scatter(cells, mesh, State::fresh(mesh, problem)),
        }
    }
}
