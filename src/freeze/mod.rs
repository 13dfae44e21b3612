//! Will each layer freeze before the next lands on it? The 3D, 1D and lumped models.

mod backend;
mod column;
mod cpu;
mod critical;
mod driver;
mod frame;
mod gpu;
mod layers;
mod lumped;
mod mesh;
mod one_d;
mod outcome;
mod pace;
mod paste;
mod plan;
mod problem;
mod resolution;
mod schedule;
mod sleep;
#[cfg(test)]
mod sliced_tests;
mod snapshot;
#[cfg(test)]
mod speed_tests;
mod stencil;
mod stepper;
#[cfg(test)]
mod tests;

use backend::Real;
pub use column::Stack;
pub use critical::{critical_time_1d, critical_time_3d, safe_layer_time};
pub use driver::solve_3d;
pub use frame::Frame;
pub use gpu::LARGEST_BUFFER_BYTES_PER_PLACE;
pub use lumped::critical_times_lumped;
pub use mesh::{Mesh, MeshSize};
pub use one_d::solve_stack;
pub use outcome::{Bonding, EarlyCover, LayerOutcome, Observer, Outcome, ProbeSample, SolveError};
pub use paste::Paste;
pub use plan::{Plan, plan};
pub use problem::{Problem, Recording, Surroundings};
pub use resolution::Resolution;
pub use snapshot::Snapshot;
pub use stepper::Engine;
