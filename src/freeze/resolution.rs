//! How fine the 3D mesh is.

use super::Problem;
use super::stencil::COURANT;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resolution {
    /// The longest that a cell may be along the bead, before `refine`.
    pub along: f64,
    /// Cells across a bead, with `refine` applied.
    pub across: usize,
    /// Cells up a bead, with `refine` applied.
    pub up: usize,
    pub refine: usize,
    /// A limit on the time step, besides the one for stability.
    pub time_step: Option<f64>,
}

impl Resolution {
    /// The coarsest mesh that keeps freezing times within 2 % of converged.
    pub fn default_for(problem: &Problem) -> Resolution {
        let print = &problem.print;
        Resolution { along: 2.0 * print.bead_height, across: 1, up: 3, refine: 1, time_step: None }
    }

    /// Divides the cells' size by `factor`.
    pub fn refined(self, factor: usize) -> Resolution {
        Resolution { across: self.across * factor, up: self.up * factor, refine: self.refine * factor, ..self }
    }

    /// About the step that the solver will take.
    pub fn estimated_step(&self, problem: &Problem) -> f64 {
        let print = &problem.print;
        let along = self.along.min(print.layer_length(0)) / self.refine as f64;
        let rate = |links: f64, size: f64| links / (size * size);
        let rates = rate(3.0, print.bead_height / self.up as f64)
            + rate(2.0_f64.min(self.across as f64 - 1.0), print.bead_width / self.across as f64)
            + rate(2.0, along);
        (COURANT / (rates * problem.material.law::<f64>().fastest_diffusivity())).min(self.longest_step(problem))
    }

    /// The stable step within a bead, which bounds the step where the mesh has no links to do so.
    pub fn longest_step(&self, problem: &Problem) -> f64 {
        let cell_height = problem.print.bead_height / self.up as f64;
        let diffusion = cell_height.powi(2) / (2.0 * problem.material.law::<f64>().fastest_diffusivity());
        self.time_step.map_or(diffusion, |limit| limit.min(diffusion))
    }
}
