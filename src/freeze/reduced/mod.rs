//! The reduced models of a thin wall: one column of slabs, and Li's lumped layers.

mod column;
mod lumped;
mod one_d;

pub use column::{Column, Stack};
pub use lumped::critical_times_lumped;
pub use one_d::solve_stack;
