//! What every freezing model answers, and how it reports on the way.

use glam::DVec3;
use serde::{Deserialize, Serialize};

use super::{Paste, Problem};
use crate::gpu::GpuError;

#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub layers: Vec<LayerOutcome>,
    pub cells: usize,
    pub steps: u64,
    pub volume: f64,
    pub end_time: f64,
    /// False if the run stopped at its time limit.
    pub all_solid: bool,
    pub energy_error: f64,
    pub temperature_range: [f64; 2],
    pub probe_samples: Vec<ProbeSample>,
    /// From the 3D model alone.
    pub early_covers: Vec<EarlyCover>,
    /// From the 3D model alone: one for each section of its mesh.
    pub sections: Vec<SectionOutcome>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SectionOutcome {
    /// From deposition to first being solid. Infinite if it never was.
    pub freezing_time: f32,
    /// As for a layer.
    pub margin: Option<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LayerOutcome {
    /// The longest that any of the layer's paste took from deposition to first being solid.
    pub freezing_time: Option<f64>,
    /// The median of that time along the path, taken for each cross-section.
    pub median_freezing_time: Option<f64>,
    pub covered_unfrozen: bool,
    /// From the 3D model, if the layer is covered: the least share of its freezing time that any of its paste had to
    /// spare. It is negative for paste that was covered unfrozen.
    pub margin: Option<f64>,
    pub bonding: Option<Bonding>,
}

/// Of a layer's top: the least and the median along its path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bonding {
    /// At the moment that it is covered.
    pub temperature: [f64; 2],
    /// From then on, above the bonding temperature.
    pub time: [f64; 2],
}

/// A stretch of bead that was covered while unfrozen. It is described at its start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct EarlyCover {
    pub layer: usize,
    pub position: DVec3,
    pub length: f64,
    /// Those of the G-code that laid it and that covered it.
    pub lines: [u32; 2],
    pub laid_at: f64,
    pub covered_at: f64,
    pub frozen_at: Option<f64>,
}

/// Each probe's temperature, or `None` before its paste is laid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ProbeSample {
    pub time: f64,
    pub temperatures: Vec<Option<f64>>,
}

impl Outcome {
    /// Counted from 0.
    pub fn first_unfrozen_layer(&self) -> Option<usize> {
        self.layers.iter().position(|layer| layer.covered_unfrozen)
    }
}

/// The mismatch in the heat balance, as a share of the heat deposited.
/// `laid` is each paste with its volume, `held` the enthalpy at the end, and `lost` the sum of the boundary fluxes.
pub fn energy_error(problem: &Problem, laid: &[(Paste, f64)], held: f64, lost: f64) -> f64 {
    let sum = |of: &dyn Fn(&Paste) -> f64| laid.iter().map(|(paste, volume)| volume * of(paste)).sum::<f64>();
    let measured_from = |temperature| sum(&|paste| (paste.enthalpy() - paste.material.enthalpy(temperature)).abs());
    let surroundings = problem.surroundings;
    // Paste laid at ambient temperature deposits no heat by that measure, so others stand in.
    let scales = [surroundings.ambient_temperature, surroundings.bed_temperature, 0.0].map(measured_from);
    let deposited = scales.into_iter().find(|&heat| heat > 0.0).unwrap_or(1.0);
    (sum(&Paste::enthalpy) - lost - held).abs() / deposited
}

#[derive(Debug, thiserror::Error)]
pub enum SolveError {
    #[error("the solution stopped being finite (NaN or overflow) by t = {time:.4} s")]
    NotFinite { time: f64 },
    #[error(transparent)]
    Gpu(#[from] GpuError),
    #[error("the checkpoint is of another mesh\n  fix: drop --resume to start again")]
    OtherMesh,
    /// The observer ended the run, for this reason.
    #[error("{0}")]
    Stopped(String),
}

/// Solvers neither write files nor print: they tell an observer, which may stop them.
pub trait Observer {
    /// `done` is the share of the work, where it is known.
    fn progress(&mut self, _done: Option<f64>) -> Result<(), SolveError> {
        Ok(())
    }

    /// The answer of a costly step, for a run that is cut off and then retraces its way.
    fn note(&mut self, _key: u64, _answer: &[f64]) -> Result<(), SolveError> {
        Ok(())
    }

    fn recall(&mut self, _key: u64) -> Option<Vec<f64>> {
        None
    }
}
