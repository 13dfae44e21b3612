//! What pressure does a die need, and what strand comes out? Steady flow with a free surface.

mod advection;
mod calibrate;
mod cell;
mod cells;
mod climb;
mod corners;
mod couplings;
mod cpu;
mod design;
mod driver;
mod frost;
mod gpu;
mod mesh;
mod multigrid;
mod newton;
mod outline;
mod polymer;
mod problem;
mod size;
mod solution;
mod stages;
mod steps;
mod system;
#[cfg(test)]
mod tests;
mod ties;
mod unknowns;

pub use calibrate::{calibrate, calibrate_on_flow_curve};
pub use design::design;
pub use driver::{Settings, solve, solve_inelastic};
pub use gpu::WIDEST_BLOCK;
use mesh::Resolution;
pub use newton::{Iteration, Stall};
pub use outline::{Outline, OutlineFault, Wedge};
pub use polymer::{packed, unpacked};
pub use problem::{Bore, Die, Drive, Freezing, Heat, Piece, Problem, Section, WallHeat};
pub use size::Size;
pub use solution::{CellValues, CrossSection, Solution};

#[derive(Debug, thiserror::Error)]
pub enum FlowError {
    #[error(transparent)]
    Gpu(#[from] crate::gpu::GpuError),
    /// The observer ended the run, for this reason.
    #[error("{0}")]
    Stopped(String),
}

/// Hears of each iteration, and may stop the run.
pub trait Observer: Send {
    fn progress(&mut self) -> Result<(), FlowError> {
        Ok(())
    }

    /// The answer of a linear solve, for a run that is cut off and then retraces its way.
    fn note(&mut self, _key: u64, _answer: &[f64]) -> Result<(), FlowError> {
        Ok(())
    }

    fn recall(&mut self, _key: u64) -> Option<Vec<f64>> {
        None
    }
}
