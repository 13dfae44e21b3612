//! The fields at one instant.

use super::backend::State;
use super::{Mesh, Problem, Real};

/// The paste laid so far, in the order of `Mesh::cells`.
pub struct Frame {
    pub time: f64,
    pub temperature: Vec<f64>,
    pub liquid_fraction: Vec<f32>,
    /// From deposition to first being solid. NaN until then.
    pub freezing_time: Vec<f32>,
}

impl Frame {
    pub(super) fn new<F: Real>(mesh: &Mesh, problem: &Problem, state: &State<F>, laid: usize, time: f64) -> Frame {
        let law = problem.material.law();
        let count = laid * mesh.cells_per_section();
        let mut frame = Frame {
            time,
            temperature: Vec::with_capacity(count),
            liquid_fraction: Vec::with_capacity(count),
            freezing_time: Vec::with_capacity(count),
        };
        for (strip, cell) in mesh.cells().take(count) {
            let place = mesh.place(strip, cell);
            let (enthalpy, frozen_at) = (state.enthalpy(place), state.frozen_at(place).unwrap_or(f64::NAN));
            frame.temperature.push(problem.material.solidus + law.above_solidus(enthalpy));
            frame.liquid_fraction.push(law.liquid_fraction(enthalpy) as f32);
            frame.freezing_time.push((frozen_at - mesh.sections[cell.section].laid_at) as f32);
        }
        frame
    }
}
