//! Time steps beyond the explicit limit.
//!
//! A cell's potential may follow its enthalpy with a lag. Heat then spreads as a strongly damped wave, which is stable
//! at steps that grow as the root of the lag. The enthalpy is still stepped by the fluxes, so none is lost, and the
//! error is about the lag itself. Each cell lags only as much as its own stiffness needs. A wave can overshoot, so a
//! lagging potential is also kept between those of the coldest and the hottest input.

use super::{Mesh, Paste, Problem, Resolution};

/// The lag, as a share of the least time in which a bead could freeze.
const LAG_SHARE: f64 = 0.006;
/// Smaller near the bed, which sends a wave back as an undershoot.
const LAG_SHARE_BY_THE_BED: f64 = 0.004;
/// Of the time since the last paste was laid.
const LAG_SHARE_AT_THE_END: f64 = 0.003;
/// In explicit steps. Beyond it the waves are damped too little.
const LONGEST_STRIDE: f64 = 10.0;

/// The two numbers from which a kernel finds the share of the way that a potential goes in one step:
/// the first, over the second plus the cell's rate. It is the most that is stable at the `longest` step.
pub fn relaxation(step: f64, longest: f64) -> [f64; 2] {
    [2.0 * step / (longest * longest), 1.0 / longest]
}

/// The lag that a paste can bear, if the bead's bottom is at some height. It counts on latent heat, which soaks up
/// the waves, so a paste with none is stepped plainly.
fn bearable_lag(problem: &Problem, paste: &Paste, bottom: f64) -> f64 {
    let (material, Problem { surroundings, print, .. }) = (paste.material, problem);
    let drop = material.solidus - surroundings.ambient_temperature.min(surroundings.bed_temperature);
    let heat = material.density * material.latent_heat * print.bead_height;
    if drop <= 0.0 || heat == 0.0 {
        return 0.0;
    }
    let conductivity = material.solid.conductivity;
    let effusivity_squared = conductivity * material.density * material.solid.specific_heat;
    let on_a_cold_solid = std::f64::consts::FRAC_PI_4 * (heat / drop).powi(2) / effusivity_squared;
    let exposed = 1.0 + 2.0 * print.bead_height / print.bead_width;
    let in_the_air = heat / (drop * exposed * surroundings.convection.max(surroundings.inside_convection));
    (LAG_SHARE * on_a_cold_solid.min(in_the_air)).min(LAG_SHARE_BY_THE_BED * heat * bottom / (conductivity * drop))
}

/// A stride of s explicit steps lags by s (s - 1) / 2 of them.
fn lengthened(explicit: f64, lag: f64) -> f64 {
    explicit * (0.5 + (0.25 + 2.0 * lag / explicit).sqrt()).min(LONGEST_STRIDE)
}

/// About what an `explicit` step becomes, a third of the way up the part.
pub fn typical_step(problem: &Problem, resolution: &Resolution, explicit: f64) -> f64 {
    let lag =
        bearable_lag(problem, &problem.paste(), problem.print.height() / 3.0) / (resolution.refine as f64).powi(2);
    if resolution.is_plain {
        explicit
    } else {
        lengthened(explicit, lag).min(resolution.time_step.unwrap_or(f64::INFINITY))
    }
}

pub struct Pace {
    problem: Problem,
    /// The longest step without lag.
    pub plain_step: f64,
    /// Each paste, with the explicit step of its average cell. Empty if stepping is plain.
    pastes: Vec<(Paste, f64)>,
    /// Lags shrink as the square of the cells' size, so that refining still converges at second order.
    fineness: f64,
    limit: f64,
}

impl Pace {
    /// `rates` are the highest of any cell, and the mean for each tool.
    pub fn new(
        mesh: &Mesh,
        problem: &Problem,
        resolution: &Resolution,
        (fastest, means): (f64, &[(u16, f64)]),
    ) -> Pace {
        let paste = |&(tool, rate): &(u16, f64)| {
            let paste = mesh.paste(tool, problem);
            (paste, resolution.longest_step(&problem.with(paste)).min(1.0 / rate))
        };
        Pace {
            problem: *problem,
            plain_step: resolution.longest_step(problem).min(1.0 / fastest),
            pastes: means.iter().filter(|_| !resolution.is_plain).map(paste).collect(),
            fineness: (resolution.refine as f64).powi(2),
            limit: resolution.time_step.unwrap_or(f64::INFINITY),
        }
    }

    /// While paste is laid at the height `bottom`, or the last was laid `quiet_time` ago.
    pub fn longest_step(&self, bottom: f64, quiet_time: f64) -> f64 {
        let step = |(paste, explicit): &(Paste, f64)| {
            let lag = bearable_lag(&self.problem, paste, bottom).max(LAG_SHARE_AT_THE_END * quiet_time) / self.fineness;
            (lengthened(*explicit, lag), lag > 0.0)
        };
        let shortest = self.pastes.iter().map(step).min_by(|a, b| a.0.total_cmp(&b.0));
        shortest.filter(|&(_, bears_lag)| bears_lag).map_or(0.0, |(step, _)| step.min(self.limit)).max(self.plain_step)
    }
}
