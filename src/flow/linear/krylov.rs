//! GMRES, preconditioned on the left by a multigrid cycle, so that its norm measures the error itself.

use super::{Backend, Held, Plan, Product};
use crate::flow::FlowError;

/// The most basis vectors. The next Newton step is the restart.
pub const BASIS: usize = 41;
const SMOOTHING_WEIGHT: f64 = 0.8;

pub struct Step {
    pub change: Vec<f64>,
    pub iterations: usize,
    /// The estimated error, as a share of the change.
    pub shortfall: f64,
}

/// The same, without the change.
pub struct Estimate {
    pub iterations: usize,
    pub shortfall: f64,
}

/// Solves for the first level's load, roughly. The answer is that level's solution.
fn cycle(backend: &mut impl Backend, plan: &Plan, level: usize) {
    let is_last = level + 1 == plan.levels.len();
    backend.clear(Held::Solution(level));
    if !is_last {
        backend.multiply(Product::Restrict(level));
        cycle(backend, plan, level + 1);
        backend.multiply(Product::Prolong(level));
    }
    for colour in 0..plan.levels[level].colours.len() {
        backend.multiply(Product::Defect(level));
        backend.relax(level, colour, if is_last { 1.0 } else { SMOOTHING_WEIGHT });
    }
}

/// The shares of the first `count` basis vectors that leave the least defect.
/// `parts` has `BASIS` numbers for each vector: its parts along the earlier ones, and then the length of the rest.
pub fn find_shares(parts: &[f64], count: usize) -> (Vec<f64>, Estimate) {
    let mut columns: Vec<_> = parts.chunks(BASIS).skip(1).take(count).map(<[f64]>::to_vec).collect();
    let (mut shares, mut defect) = (Vec::new(), parts[0]);
    // Vectors past the point of convergence are rounding errors.
    while shares.len() < count && defect.abs() > 1e-5 * parts[0] {
        let at = shares.len();
        let length = columns[at][at].hypot(columns[at][at + 1]);
        let (cosine, sine) = (columns[at][at] / length, columns[at][at + 1] / length);
        for column in &mut columns[at..] {
            (column[at], column[at + 1]) =
                (cosine * column[at] + sine * column[at + 1], cosine * column[at + 1] - sine * column[at]);
        }
        shares.push(cosine * defect);
        defect *= -sine;
    }
    for at in (0..shares.len()).rev() {
        shares[at] /= columns[at][at];
        (0..at).for_each(|above| shares[above] -= columns[at][above] * shares[at]);
    }
    let size = shares.iter().map(|share| share * share).sum::<f64>().sqrt().min(parts[0]);
    let estimate =
        Estimate { iterations: shares.len(), shortfall: if parts[0] == 0.0 { 0.0 } else { defect.abs() / size } };
    (shares, estimate)
}

/// Solves the assembled equations for `load`, to a relative `tolerance`.
pub fn solve<B: Backend>(backend: &mut B, plan: &Plan, load: &[f64], tolerance: f64) -> Result<Step, FlowError> {
    for level in 0..plan.levels.len() {
        if level > 0 {
            backend.coarsen(level - 1);
        }
        backend.factorise(level);
    }
    backend.upload(Held::Load(0), load);
    let mut count = 0;
    loop {
        cycle(backend, plan, 0);
        backend.extend_basis(count);
        if count > 0 && count.is_multiple_of(B::BATCH) {
            let Estimate { iterations, shortfall } = backend.estimate(count)?;
            if shortfall < tolerance || shortfall.is_nan() || iterations < count || count + 1 == BASIS {
                return Ok(Step { change: backend.best_change(), iterations, shortfall });
            }
        }
        backend.multiply(Product::Apply(count));
        count += 1;
    }
}
