//! What an elastic law adds to a nozzle's answers, and the law that a measured strand gave.

use serde::Serialize;

use super::Solved;
use crate::flow::Stall;
use crate::material::{Arrhenius, Elastic, Law, Relaxation};
use crate::output::number::significant;
use crate::rheology::Model;

#[derive(Serialize)]
pub struct Elasticity {
    /// The case's own, whether or not it was reached.
    pub weissenberg_number: f64,
    /// These two are those of developed flow at the land's wall.
    pub first_normal_stress_difference_pa: Option<f64>,
    pub recoverable_shear: Option<f64>,
    pub inelastic_swell_ratio: Option<f64>,
    #[serde(flatten)]
    pub calibrated: Option<Calibrated>,
    #[serde(flatten)]
    pub reached: Option<Reached>,
}

/// At the reference temperature.
#[derive(Serialize)]
pub struct Calibrated {
    pub shear_modulus_pa: f64,
    /// Saramito's law has none.
    pub relaxation_time_s: Option<f64>,
}

/// How far a climb that failed got.
#[derive(Serialize)]
pub struct Reached {
    pub reached_weissenberg_number: f64,
    pub reached_swell_ratio: Option<f64>,
}

fn calibrated_law(Solved { case, problem, solution, .. }: &Solved) -> Option<Elastic> {
    problem.viscosity.law.elastic().filter(|_| case.measured_swell.is_some() && solution.stall.is_none())
}

impl Elasticity {
    /// `at_wall` is the law at the wall's temperature, and the shear rate there.
    pub fn new(solved: &Solved, at_wall: Option<(Law, f64)>) -> Option<Elasticity> {
        let Solved { problem, solution, .. } = solved;
        let first_difference = |(law, rate): (Law, f64)| Some(law.elastic()?.shear(rate, 0.0).normal_differences[0]);
        let first = at_wall.and_then(first_difference);
        let calibrated = calibrated_law(solved).map(|law| Calibrated {
            shear_modulus_pa: law.modulus,
            relaxation_time_s: match law.relaxation {
                Relaxation::Giesekus { time, .. } | Relaxation::PhanThienTanner { time, .. } => Some(time),
                Relaxation::Saramito { .. } => None,
            },
        });
        let swell = problem.strand_length.map(|_| solution.end().half_size / solution.sections[solution.lip].half_size);
        Some(Elasticity {
            weissenberg_number: problem.weissenberg_number(solution.flow_rate)?,
            first_normal_stress_difference_pa: first,
            recoverable_shear: first.zip(at_wall).map(|(first, (law, rate))| 0.5 * first / law.stress(rate)),
            inelastic_swell_ratio: solved.inelastic_swell_ratio(),
            calibrated,
            reached: match solution.stall {
                Some(Stall::TooElastic(number) | Stall::SwellsTooLittle(number)) => {
                    Some(Reached { reached_weissenberg_number: number, reached_swell_ratio: swell })
                }
                _ => None,
            },
        })
    }
}

/// Each key of the calibrated law with its value, as a case would give them.
pub fn calibrated_keys(solved: &Solved) -> Option<Vec<String>> {
    let law = calibrated_law(solved)?;
    let (model, values) = Model::of_elastic(law);
    let mut keys = vec![format!("model = \"{}\"", model.name())];
    for (parameter, value) in model.parameters().iter().zip(values) {
        let (key, value) = (parameter.key, significant(value, 5));
        keys.push(if parameter.unit.is_empty() {
            format!("{key} = {value}")
        } else {
            format!("{key} = \"{value} {}\"", parameter.unit)
        });
    }
    if let Relaxation::PhanThienTanner { is_exponential, .. } = law.relaxation {
        keys.push(format!("form = \"{}\"", if is_exponential { "exponential" } else { "linear" }));
    }
    if let Some(Arrhenius { activation, reference_temperature }) = solved.problem.viscosity.arrhenius {
        keys.push(format!("activation_temperature = \"{} K\"", significant(activation, 6)));
        keys.push(format!("reference_temperature = \"{} K\"", significant(reference_temperature, 6)));
    }
    Some(keys)
}

pub fn calibrated_table(solved: &Solved) -> Option<String> {
    let keys = calibrated_keys(solved)?.join("\n");
    Some(format!("# Calibrated to one measured strand.\n[material.viscosity]\n{keys}\n"))
}
