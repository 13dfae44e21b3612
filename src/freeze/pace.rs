//! Time steps beyond the explicit limit.
//!
//! A cell's potential may follow its enthalpy with a lag. Heat then spreads as a strongly damped wave, which is stable
//! at steps that grow as the root of the lag. The enthalpy is still stepped by the fluxes, so none is lost, and the
//! error is about the lag itself. Each cell lags only as much as its own stiffness needs. A wave can overshoot, so a
//! lagging potential is also kept between those of the coldest and the hottest input.

use std::collections::BTreeMap;

use super::{Mesh, Paste, Problem, Resolution};

/// The lag, as a share of the least time in which a bead could freeze.
const LAG_SHARE: f64 = 0.006;
/// Smaller near the bed, which sends a wave back as an undershoot.
const LAG_SHARE_BY_THE_BED: f64 = 0.004;
/// Of the time in which a fresh bead's first flux would draw all its heat. That flux lasts for about the lag.
const LAG_SHARE_ON_LANDING: f64 = 0.045;
/// The layers, from the top down, whose paste may still be freezing.
const FRESH_LAYERS: usize = 2;
/// Of the time since the last paste was laid.
const LAG_SHARE_AT_THE_END: f64 = 0.003;
/// In explicit steps. Beyond it the waves are damped too little.
const LONGEST_STRIDE: f64 = 10.0;

/// The two numbers from which a kernel finds the share of the way that a potential goes in one step:
/// the first, over the second plus the cell's rate. It is the most that is stable at the `longest` step.
pub fn relaxation(step: f64, longest: f64) -> [f64; 2] {
    [2.0 * step / (longest * longest), 1.0 / longest]
}

/// The lag that a bead can bear. It counts on latent heat, which soaks up the waves.
fn bearable_lag(problem: &Problem, paste: &Paste, [bottom, height]: [f64; 2]) -> f64 {
    let (material, Problem { surroundings, print, .. }) = (paste.material, problem);
    let coldest = surroundings.ambient_temperature.min(surroundings.bed_temperature);
    let (drop, swing) = (material.solidus - coldest, paste.temperature - coldest);
    // Paste that is laid within its freezing range brings only a part of it.
    let heat = (material.density * material.latent_heat).min(paste.enthalpy()) * height;
    if drop <= 0.0 || heat <= 0.0 {
        return 0.0;
    }
    let conductivity = material.solid.conductivity;
    let effusivity_squared = conductivity * material.density * material.solid.specific_heat;
    let on_a_cold_solid = std::f64::consts::FRAC_PI_4 * (heat / drop).powi(2) / effusivity_squared;
    let exposed = 1.0 + 2.0 * height / print.bead_width;
    let in_the_air = heat / (drop * exposed * surroundings.convection.max(surroundings.inside_convection));
    let on_landing = heat * height / (conductivity.max(material.liquid.conductivity) * swing);
    (LAG_SHARE * on_a_cold_solid.min(in_the_air))
        .min(LAG_SHARE_BY_THE_BED * heat * bottom / (conductivity * drop))
        .min(LAG_SHARE_ON_LANDING * on_landing)
}

/// A stride of s explicit steps lags by s (s - 1) / 2 of them.
fn lengthened(explicit: f64, lag: f64) -> f64 {
    explicit * (0.5 + (0.25 + 2.0 * lag / explicit).sqrt()).min(LONGEST_STRIDE)
}

/// About what an `explicit` step becomes, a third of the way up the part.
pub fn typical_step(problem: &Problem, resolution: &Resolution, explicit: f64) -> f64 {
    let lag = bearable_lag(problem, &problem.paste(), [problem.print.height() / 3.0, problem.print.bead_height])
        / (resolution.refine as f64).powi(2);
    if resolution.is_plain {
        explicit
    } else {
        lengthened(explicit, lag).min(resolution.time_step.unwrap_or(f64::INFINITY))
    }
}

/// What the paste allows while one layer is laid.
#[derive(Clone, Copy)]
struct Allowance {
    /// The first strip after the layer.
    end: usize,
    step: f64,
    /// The shortest explicit step of an average cell, in any layer so far.
    explicit: f64,
}

pub struct Pace {
    /// The longest step without lag.
    pub plain_step: f64,
    /// Empty if stepping is plain.
    layers: Vec<Allowance>,
    /// Lags shrink as the square of the cells' size, so that refining still converges at second order.
    fineness: f64,
    limit: f64,
}

impl Pace {
    /// `loads` are each strip's volume, and its sum with each cell's weighted by its rate.
    pub fn new(mesh: &Mesh, problem: &Problem, resolution: &Resolution, fastest_rate: f64, loads: &[[f64; 2]]) -> Pace {
        let fineness = (resolution.refine as f64).powi(2);
        // Bonding times can be as short as the lag.
        let is_plain = resolution.is_plain || mesh.tools.values().any(|paste| paste.bonding_temperature.is_some());
        let (mut layers, mut end, mut explicit) = (Vec::new(), 0, f64::INFINITY);
        for strips in mesh.strips.chunk_by(|a, b| a.layer == b.layer).filter(|_| !is_plain) {
            // By tool and by height, to the nearest 10 %.
            let (mut kinds, mut step) = (BTreeMap::new(), f64::INFINITY);
            for (strip, [volume, weighted]) in strips.iter().zip(&loads[end..]) {
                let (_, sums) =
                    kinds.entry((strip.tool, (10.0 * strip.height.ln()) as i32)).or_insert((strip, [0.0; 2]));
                *sums = [sums[0] + volume, sums[1] + weighted];
            }
            for (strip, [volume, weighted]) in kinds.into_values() {
                let paste = mesh.paste(strip.tool, problem);
                let own = resolution.longest_step(&problem.with(paste)).min(volume / weighted);
                let lag = bearable_lag(problem, &paste, [strip.bottom, strip.height]) / fineness;
                (step, explicit) = (step.min(if lag > 0.0 { lengthened(own, lag) } else { 0.0 }), explicit.min(own));
            }
            end += strips.len();
            layers.push(Allowance { end, step: step.min(LONGEST_STRIDE * explicit), explicit });
        }
        let plain_step = resolution.longest_step(problem).min(1.0 / fastest_rate);
        Pace { plain_step, layers, fineness, limit: resolution.time_step.unwrap_or(f64::INFINITY) }
    }

    /// While a strip is laid, or when the last was laid `quiet_time` ago.
    pub fn longest_step(&self, strip: usize, quiet_time: f64) -> f64 {
        let top = self.layers.partition_point(|layer| layer.end <= strip);
        let Some(layer) = self.layers.get(top) else { return self.plain_step };
        let fresh =
            self.layers[..=top].iter().rev().take(FRESH_LAYERS).map(|layer| layer.step).fold(self.limit, f64::min);
        let lag = LAG_SHARE_AT_THE_END * quiet_time / self.fineness;
        let quiet = if lag > 0.0 { lengthened(layer.explicit, lag).min(self.limit) } else { 0.0 };
        fresh.max(quiet).max(self.plain_step)
    }
}
