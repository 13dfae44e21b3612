//! The CPU back end, in f64. Its vector kernels' twin is `shaders/flow/vectors.wgsl`.

mod assemble;
mod balance;
mod blocks;
mod dual;

use std::mem::take;

use rayon::prelude::*;

pub use self::balance::{OUTER_FACE, balance, edge_faces, quarters};
use self::blocks::{Factorise, Matrix, Solve};
pub use self::dual::{Dual, Vector};
use super::FlowError;
use super::cell::Physics;
use super::linear::{BASIS, Backend, Estimate, Held, Plan, Product, find_shares, tie_entries};
use super::system::Evaluation;

const LEAST_ROWS_PER_TASK: usize = 2048;

pub struct CpuBackend<'a> {
    plan: &'a Plan,
    /// These two are by level.
    values: Vec<Vec<f64>>,
    factors: Vec<Vec<f32>>,
    vectors: Vec<Vec<f64>>,
    basis_parts: Vec<f64>,
    shares: Vec<f64>,
}

impl<'a> CpuBackend<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        CpuBackend {
            plan,
            values: plan.levels.iter().map(|level| vec![0.0; level.pattern.columns.len()]).collect(),
            factors: plan.levels.iter().map(|level| vec![0.0; level.factor_length]).collect(),
            vectors: plan.vector_lengths().into_iter().map(|length| vec![0.0; length]).collect(),
            basis_parts: vec![0.0; BASIS * BASIS],
            shares: Vec::new(),
        }
    }

    fn held(&self, vector: Held) -> &[f64] {
        &self.vectors[self.plan.number(vector)]
    }

    /// Changes one vector while the others are read.
    fn change(&mut self, vector: Held, change: impl FnOnce(&Self, &mut [f64])) {
        let mut values = take(&mut self.vectors[self.plan.number(vector)]);
        change(self, &mut values);
        self.vectors[self.plan.number(vector)] = values;
    }

    fn inner_product(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(self.held(Held::Weights)).map(|((a, b), weight)| a * b * weight).sum()
    }

    fn add_basis(&self, shares: impl Iterator<Item = f64>, sum: &mut [f64]) {
        for (index, share) in shares.enumerate() {
            sum.iter_mut().zip(self.held(Held::Basis(index))).for_each(|(sum, term)| *sum += share * term);
        }
    }
}

impl Backend for CpuBackend<'_> {
    const BATCH: usize = 1;

    fn assemble(&mut self, evaluation: &Evaluation, physics: &Physics) {
        let (level, values) = (&self.plan.levels[0], &mut self.values[0]);
        values.fill(0.0);
        tie_entries(&evaluation.ties, &level.pattern).for_each(|(entry, value)| values[entry] += value);
        assemble::add_cells(level, &evaluation.cells, physics, values);
    }

    fn coarsen(&mut self, level: usize) {
        let (finer, coarser) = self.values.split_at_mut(level + 1);
        assemble::coarsen(
            &self.plan.levels[level],
            &finer[level],
            &self.plan.levels[level + 1].pattern,
            &mut coarser[0],
        );
    }

    fn factorise(&mut self, level: usize) {
        let matrix = Matrix { level: &self.plan.levels[level], values: &self.values[level] };
        let blocks: Vec<_> = matrix.level.colours.iter().flatten().collect();
        let factors = assemble::pieces(&mut self.factors[level], blocks.iter().map(|block| block[0].factor));
        let factorise =
            |(factors, block): (_, &Vec<_>)| pulp::Arch::new().dispatch(Factorise { matrix, block, factors });
        factors.into_par_iter().zip(blocks).for_each(factorise);
    }

    fn upload(&mut self, into: Held, values: &[f64]) {
        self.change(into, |_, vector| vector.copy_from_slice(values));
    }

    fn clear(&mut self, vector: Held) {
        self.change(vector, |_, vector| vector.fill(0.0));
    }

    fn multiply(&mut self, product: Product) {
        let (from, into) = product.ends();
        self.change(into, |this, result| {
            let (level, from) = (&this.plan.levels[product.level()], this.held(from));
            let (pattern, values) = match product {
                Product::Defect(_) | Product::Apply(_) => (&level.pattern, &this.values[product.level()]),
                Product::Restrict(_) => (&level.restriction.pattern, &level.restriction.values),
                Product::Prolong(_) => (&level.prolongation.pattern, &level.prolongation.values),
            };
            result.par_iter_mut().with_min_len(LEAST_ROWS_PER_TASK).enumerate().for_each(|(row, result)| {
                let terms = pattern.row(row).iter().zip(&values[pattern.entries(row)]);
                let sum: f64 = terms.map(|(&column, value)| value * from[column as usize]).sum();
                *result = match product {
                    Product::Defect(level) => this.held(Held::Load(level))[row] - sum,
                    Product::Prolong(_) => *result + sum,
                    Product::Restrict(_) | Product::Apply(_) => sum,
                };
            });
        });
    }

    fn relax(&mut self, level: usize, colour: usize, weight: f64) {
        self.change(Held::Solution(level), |this, solution| {
            let matrix = Matrix { level: &this.plan.levels[level], values: &this.values[level] };
            let (blocks, factors, load) =
                (&matrix.level.colours[colour], &this.factors[level], this.held(Held::Defect(level)));
            let changes: Vec<_> = blocks
                .par_iter()
                .map(|block| pulp::Arch::new().dispatch(Solve { matrix, block, factors, load }))
                .collect();
            for (span, change) in blocks.iter().flatten().zip(changes.iter().flatten()) {
                change.iter().enumerate().for_each(|(local, change)| solution[span.row(local)] += weight * change);
            }
        });
    }

    fn extend_basis(&mut self, count: usize) {
        let mut parts = Vec::new();
        self.change(Held::Basis(count), |this, next| {
            next.copy_from_slice(this.held(Held::Solution(0)));
            parts = (0..count)
                .into_par_iter()
                .map(|index| this.inner_product(next, this.held(Held::Basis(index))))
                .collect();
            this.add_basis(parts.iter().map(|part| -part), next);
            let length = this.inner_product(next, next).sqrt();
            next.iter_mut().for_each(|value| *value /= length.max(f64::MIN_POSITIVE));
            parts.push(length);
        });
        self.basis_parts[count * BASIS..][..=count].copy_from_slice(&parts);
    }

    fn estimate(&mut self, count: usize) -> Result<Estimate, FlowError> {
        let (shares, estimate) = find_shares(&self.basis_parts, count);
        self.shares = shares;
        Ok(estimate)
    }

    fn best_change(&self) -> Vec<f64> {
        let mut sum = vec![0.0; self.held(Held::Weights).len()];
        self.add_basis(self.shares.iter().copied(), &mut sum);
        sum
    }
}
