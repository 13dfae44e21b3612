//! Weighted least squares over bounded parameters, and how well it pins them down.
//!
//! A *miss* is the logarithm of a measured stress over the fitted one. The search runs on condensed readings, and the
//! optimum that it finds is then assessed on all of them.

use levenberg_marquardt::{LeastSquaresProblem, LevenbergMarquardt};
use nalgebra::{DMatrix, DVector, Dyn, Owned};
use rayon::prelude::*;

use super::condensed::Bins;
use super::{Data, Parameter};

/// In a parameter's logarithm.
const DIFFERENCE_STEP: f64 = 1e-6;
/// A logarithm that ends this close to a bound was stopped by it, and not by the data.
const AT_BOUND: f64 = 2e-3;

pub struct Search<'a> {
    pub parameters: &'a [Parameter],
    /// Those that keep their defaults.
    pub held: Vec<bool>,
    pub weights: Vec<f64>,
    pub data: &'a Data,
    pub bins: Bins,
    /// Of these readings, for these values of the parameters.
    pub misses: &'a (dyn Fn(&Data, &[f64]) -> Vec<f64> + Sync),
}

pub struct Optimum {
    pub values: Vec<f64>,
    pub misses: Vec<f64>,
    pub squares: f64,
    pub freedom: usize,
    /// For a scatter of 1: the standard deviation of each parameter's logarithm, and the variance of each fitted value.
    pub spreads: Vec<f64>,
    pub leverages: Vec<f64>,
}

impl Optimum {
    pub fn scatter(&self) -> f64 {
        // Exact data still leave a parameter open if it has no effect.
        (self.squares / self.freedom as f64).sqrt().max(1e-6)
    }
}

/// The search runs over angles, whose sines span the logarithms of the ranges.
struct Problem<'a> {
    search: &'a Search<'a>,
    data: &'a Data,
    weights: &'a [f64],
    free: Vec<usize>,
    angles: DVector<f64>,
}

impl Problem<'_> {
    /// The middle and half the width of the logarithm of a free parameter's range.
    fn range(&self, column: usize) -> [f64; 2] {
        let [low, high] = self.search.parameters[self.free[column]].range.map(f64::ln);
        [0.5 * (low + high), 0.5 * (high - low)]
    }

    fn values(&self) -> Vec<f64> {
        let mut values: Vec<_> =
            self.search.parameters.iter().map(|parameter| parameter.default.unwrap_or(0.0)).collect();
        for (column, &at) in self.free.iter().enumerate() {
            let ([middle, half], [low, high]) = (self.range(column), self.search.parameters[at].range);
            values[at] = (middle + half * self.angles[column].sin()).exp().clamp(low, high);
        }
        values
    }

    /// Of the misses by the logarithms of the free parameters.
    fn slopes(&self) -> DMatrix<f64> {
        let values = self.values();
        let here = DVector::from_vec((self.search.misses)(self.data, &values));
        let column = |&at: &usize| {
            let mut moved = values.clone();
            moved[at] *= DIFFERENCE_STEP.exp();
            (DVector::from_vec((self.search.misses)(self.data, &moved)) - &here) / DIFFERENCE_STEP
        };
        DMatrix::from_columns(&self.free.iter().map(column).collect::<Vec<_>>())
    }

    fn squares(&self) -> f64 {
        self.residuals().map_or(f64::INFINITY, |residuals| residuals.norm_squared())
    }

    fn weighted(&self, matrix: &DMatrix<f64>) -> DMatrix<f64> {
        matrix.map_with_location(|row, _, entry| entry * self.weights[row].sqrt())
    }
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Problem<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, angles: &DVector<f64>) {
        self.angles.clone_from(angles);
    }

    fn params(&self) -> DVector<f64> {
        self.angles.clone()
    }

    /// A trial that overflows is merely very bad.
    fn residuals(&self) -> Option<DVector<f64>> {
        let misses = (self.search.misses)(self.data, &self.values())
            .into_iter()
            .map(|miss| if miss.is_finite() { miss } else { 1e3 });
        Some(DVector::from_vec(misses.zip(self.weights).map(|(miss, weight)| miss * weight.sqrt()).collect()))
    }

    fn jacobian(&self) -> Option<DMatrix<f64>> {
        let by_angle = |_, column: usize, slope: f64| slope * self.range(column)[1] * self.angles[column].cos();
        Some(self.weighted(&self.slopes()).map_with_location(by_angle))
    }
}

impl Search<'_> {
    /// The best of the optima that these starts lead to.
    pub fn minimise(&self, starts: &[Vec<f64>]) -> Optimum {
        let (data, weights) = self.bins.condense(self.data, &self.weights);
        let ends: Vec<_> = starts.par_iter().map(|start| self.descend(&data, &weights, start)).collect();
        let best = ends.into_iter().min_by(|a, b| a.squares().total_cmp(&b.squares()));
        self.assess(&Problem { data: self.data, weights: &self.weights, ..best.expect("every model has a start") })
    }

    /// The values alone, which cost far less than their assessment when the readings are many.
    pub fn refine(&self, start: &[f64]) -> Vec<f64> {
        let (data, weights) = self.bins.condense(self.data, &self.weights);
        self.descend(&data, &weights, start).values()
    }

    fn descend<'a>(&'a self, data: &'a Data, weights: &'a [f64], start: &[f64]) -> Problem<'a> {
        let free: Vec<_> = (0..self.parameters.len()).filter(|&at| !self.held[at]).collect();
        let mut problem = Problem { search: self, data, weights, angles: DVector::zeros(free.len()), free };
        for column in 0..problem.free.len() {
            let [middle, half] = problem.range(column);
            // Off the bounds, where the slope by the angle is 0.
            problem.angles[column] = ((start[problem.free[column]].ln() - middle) / half).clamp(-0.99, 0.99).asin();
        }
        // Short first steps keep a parameter from being thrown to where it has no effect, and staying there.
        let solver = LevenbergMarquardt::new()
            .with_tol(1e-10)
            .with_ftol(1e-6)
            .with_patience(40)
            .with_stepbound(0.1)
            .with_scale_diag(false);
        solver.minimize(problem).0
    }

    fn assess(&self, problem: &Problem) -> Optimum {
        let (values, slopes) =
            (problem.values(), problem.slopes().map(|slope| if slope.is_finite() { slope } else { 0.0 }));
        let weighted = problem.weighted(&slopes);
        let ridge = DMatrix::identity(problem.free.len(), problem.free.len()) * 1e-13;
        let covariance =
            (weighted.tr_mul(&weighted) + &ridge).cholesky().map_or(ridge * 1e26, |factors| factors.inverse());
        let mut spreads = vec![f64::INFINITY; values.len()];
        for (column, &at) in problem.free.iter().enumerate() {
            if self.parameters[at].range.iter().all(|bound| (values[at] / bound).ln().abs() > AT_BOUND) {
                spreads[at] = covariance[(column, column)].sqrt();
            }
        }
        Optimum {
            misses: (self.misses)(self.data, &values),
            squares: problem.squares(),
            freedom: self.weights.iter().filter(|&&weight| weight > 0.0).count().saturating_sub(problem.free.len()),
            leverages: (&slopes * &covariance).component_mul(&slopes).column_sum().data.into(),
            values,
            spreads,
        }
    }
}
