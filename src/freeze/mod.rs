//! Will each layer freeze before the next lands on it?
//!
//! Each folder uses only those before it: the `problem` and its outcome; the `reduced` models, 1D and lumped; the
//! `mesh`; the `kernel`s that step any network of cells; the `march` through time; and the `questions` that are asked
//! of it.

mod kernel;
mod march;
mod mesh;
mod problem;
mod questions;
mod reduced;
#[cfg(test)]
mod tests;

pub use kernel::LARGEST_BUFFER_BYTES_PER_CELL;
pub use march::{Engine, FieldCells, Frame, STEPS_PER_SPAN, Snapshot, Start, format_1};
pub use mesh::{Adrift, DEFAULT_TOLERANCE, Mesh, MeshSize, Resolution};
pub use problem::{
    BeadSection, Bonding, Detail, EarlyCover, LayerOutcome, Observer, Outcome, Paste, ProbeSample, Problem, Recording,
    SectionOutcome, SolveError, Surroundings,
};
pub use questions::*;
pub use reduced::{Stack, critical_times_lumped, solve_stack};
