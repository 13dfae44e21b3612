//! Solving each Newton step's linear equations, over the few kernels that a back end supplies.
//!
//! The unknowns of one sector, with both its rays, form a *block* that is tridiagonal in stations. Solving it
//! exactly copes with thin cells, viscosity contrasts, advection and the free surface all at once. A round die
//! or a slit is one block. A shaped die's blocks are the smoother of a multigrid cycle that merges sectors, and
//! that cycle preconditions GMRES.

mod krylov;
mod plan;
mod sparse;

pub use self::krylov::{BASIS, Estimate, Step, find_shares, solve};
pub use self::plan::{Level, Plan, Span, colour_of, tie_entries};
pub use self::sparse::{Pattern, Transfer};
use super::FlowError;
use super::cell::Physics;
use super::system::Evaluation;

/// The vectors that a back end holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Held {
    /// These three are by level.
    Load(usize),
    Solution(usize),
    Defect(usize),
    /// Of each unknown in the norm, squared.
    Weights,
    /// For a kernel's own use.
    Scratch,
    Basis(usize),
}

#[derive(Clone, Copy)]
pub enum Product {
    /// Defect = load - matrix * solution.
    Defect(usize),
    /// The next level's load, from this one's.
    Restrict(usize),
    /// Adds the next level's solution to this one's.
    Prolong(usize),
    /// The first level's load = matrix * this basis vector.
    Apply(usize),
}

impl Product {
    pub fn level(self) -> usize {
        match self {
            Product::Defect(level) | Product::Restrict(level) | Product::Prolong(level) => level,
            Product::Apply(_) => 0,
        }
    }

    /// The vector that is multiplied, and the one that takes the result.
    pub fn ends(self) -> (Held, Held) {
        match self {
            Product::Defect(level) => (Held::Solution(level), Held::Defect(level)),
            Product::Restrict(level) => (Held::Load(level), Held::Load(level + 1)),
            Product::Prolong(level) => (Held::Solution(level + 1), Held::Solution(level)),
            Product::Apply(index) => (Held::Basis(index), Held::Load(0)),
        }
    }
}

pub trait Backend {
    /// How many Krylov iterations run between looks at their progress.
    const BATCH: usize;

    /// Fills the first level's matrix with the Jacobian.
    fn assemble(&mut self, evaluation: &Evaluation, physics: &Physics);

    /// Fills the next level's matrix with restriction * matrix * prolongation.
    fn coarsen(&mut self, level: usize);

    fn factorise(&mut self, level: usize);

    fn upload(&mut self, into: Held, values: &[f64]);

    fn clear(&mut self, vector: Held);

    fn multiply(&mut self, product: Product);

    /// Solves the blocks of one colour for the defect, which is lost, and adds `weight` times that to the solution.
    fn relax(&mut self, level: usize, colour: usize, weight: f64);

    /// Makes the first level's solution the next basis vector, orthonormal to the `count` before it.
    fn extend_basis(&mut self, count: usize);

    /// How well the first `count` basis vectors can solve the equations. This alone waits for a device.
    fn estimate(&mut self, count: usize) -> Result<Estimate, FlowError>;

    /// The solution that was last estimated.
    fn best_change(&self) -> Vec<f64>;
}
