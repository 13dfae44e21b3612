//! A 3D run at one instant, in a form that any back end can go on from.
//!
//! Checkpoints store these types field by field, so a change here is a new checkpoint format.

use serde::{Deserialize, Serialize};

use super::{Marcher, State, format_1};
use crate::freeze::kernel::Backend;
use crate::freeze::{ProbeSample, SolveError};

#[derive(Serialize, Deserialize)]
pub struct Snapshot {
    pub(in crate::freeze) state: State,
    pub(in crate::freeze) record: Record,
}

/// Where a resumed run starts.
pub enum Start {
    Current(Box<Snapshot>),
    Earlier(Box<format_1::Stored>, format_1::Layout),
}

/// What the run has recorded so far.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Record {
    pub frame_ticks: u64,
    pub probe_ticks: u64,
    pub probe_samples: Vec<ProbeSample>,
    /// How often the cooling limit has been doubled, and the heat of the unfrozen paste halfway to it.
    pub doublings: u32,
    pub liquid_heat: Option<f64>,
}

impl<B: Backend> Marcher<'_, B> {
    pub fn resume(&mut self, start: Start) -> Result<Record, SolveError> {
        let Snapshot { state, record } = match start {
            Start::Current(snapshot) => *snapshot,
            Start::Earlier(stored, layout) => return Ok(self.carry_over(*stored, &layout)),
        };
        let sizes = |state: &State| {
            [state.status.len(), state.frozen_at.len(), state.freezing_times.len(), state.bonding.len()]
        };
        let fits = |(&piece, open): (&u32, &super::state::OpenPiece)| {
            self.mesh
                .pieces
                .get(piece as usize)
                .is_some_and(|piece| piece.counts.nodes(open.grain) == open.enthalpies.len())
        };
        if sizes(&state) != sizes(&self.state) || !state.open.iter().all(fits) {
            return Err(SolveError::OtherMesh);
        }
        self.lumps.renew(self.mesh, &self.tree, &state);
        self.state = state;
        Ok(record)
    }
}
