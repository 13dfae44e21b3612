//! The viscosity laws as lists of parameters. Cases and fits share their names and ranges.

use super::Data;
use crate::material::{Elastic, Law, Relaxation};
use crate::numeric::{log_spaced, median};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Model {
    Newtonian,
    PowerLaw,
    Bingham,
    HerschelBulkley,
    TwoBranch,
    CarreauYasuda,
    Cross,
    OldroydB,
    Giesekus,
    /// In its exponential form.
    PhanThienTanner,
    Saramito,
}

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub key: &'static str,
    /// In SI. Empty for a pure number.
    pub unit: &'static str,
    /// What a fit may give. A case accepts all of it.
    pub range: [f64; 2],
    pub default: Option<f64>,
}

const fn parameter(key: &'static str, unit: &'static str, least: f64, most: f64) -> Parameter {
    Parameter { key, unit, range: [least, most], default: None }
}

const fn viscosity(key: &'static str) -> Parameter {
    parameter(key, "Pa s", 1e-6, 1e12)
}

const fn index(least: f64, most: f64) -> Parameter {
    parameter("index", "", least, most)
}

const CRITICAL_RATE: Parameter = parameter("critical_shear_rate", "1/s", 1e-6, 1e7);
const YIELD_STRESS: Parameter = parameter("yield_stress", "Pa", 1e-9, 1e9);
const CONSISTENCY: Parameter = parameter("consistency", "Pa s^n", 1e-6, 1e12);
const ZERO_SHEAR: Parameter = viscosity("zero_shear_viscosity");
const INFINITE_SHEAR: Parameter = Parameter { default: Some(0.0), ..viscosity("infinite_shear_viscosity") };
const TIME_CONSTANT: Parameter = parameter("time_constant", "s", 1e-9, 1e4);
const TRANSITION: Parameter = Parameter { default: Some(2.0), ..parameter("transition", "", 0.1, 4.0) };
const SOLVENT_SHARE: Parameter = parameter("solvent_share", "", 1e-6, 1.0);
const RELAXATION_TIME: Parameter = parameter("relaxation_time", "s", 1e-9, 1e6);
const MOBILITY: Parameter = parameter("mobility", "", 1e-5, 0.99);
const EXTENSIBILITY: Parameter = parameter("extensibility", "", 1e-5, 2.0);
const SHEAR_MODULUS: Parameter = parameter("shear_modulus", "Pa", 1e-3, 1e15);
const SOLVENT_VISCOSITY: Parameter = Parameter { default: Some(0.0), ..viscosity("solvent_viscosity") };
pub const ACTIVATION: Parameter = parameter("activation_temperature", "K", 1.0, 1e5);

impl Parameter {
    /// Whether small oscillations of an elastic law depend on it.
    pub fn shows_in_oscillation(&self) -> bool {
        ![YIELD_STRESS.key, CONSISTENCY.key, "index", MOBILITY.key, EXTENSIBILITY.key].contains(&self.key)
    }
}

impl Model {
    pub const ALL: [(&str, Model); 11] = [
        ("newtonian", Model::Newtonian),
        ("power-law", Model::PowerLaw),
        ("bingham", Model::Bingham),
        ("herschel-bulkley", Model::HerschelBulkley),
        ("modified-herschel-bulkley", Model::TwoBranch),
        ("carreau-yasuda", Model::CarreauYasuda),
        ("cross", Model::Cross),
        ("oldroyd-b", Model::OldroydB),
        ("giesekus", Model::Giesekus),
        ("phan-thien-tanner", Model::PhanThienTanner),
        ("saramito", Model::Saramito),
    ];

    pub fn name(self) -> &'static str {
        Model::ALL[self as usize].0
    }

    #[rustfmt::skip]
    pub fn parameters(self) -> &'static [Parameter] {
        match self {
            Model::Newtonian => const { &[viscosity("viscosity")] },
            Model::PowerLaw => const { &[CONSISTENCY, index(0.2, 2.0)] },
            Model::Bingham => const { &[YIELD_STRESS, viscosity("viscosity")] },
            Model::HerschelBulkley => const { &[YIELD_STRESS, CONSISTENCY, index(0.2, 2.0)] },
            // At an index of 2 the viscosity at rest can be 0.
            Model::TwoBranch => const {
                &[YIELD_STRESS, viscosity("consistency"), index(0.2, 1.9), CRITICAL_RATE]
            },
            Model::CarreauYasuda => const {
                &[ZERO_SHEAR, INFINITE_SHEAR, TIME_CONSTANT, index(0.05, 2.0), TRANSITION]
            },
            Model::Cross => const { &[ZERO_SHEAR, INFINITE_SHEAR, TIME_CONSTANT, index(0.05, 0.95)] },
            Model::OldroydB => const { &[viscosity("viscosity"), SOLVENT_SHARE, RELAXATION_TIME] },
            Model::Giesekus => const { &[viscosity("viscosity"), SOLVENT_SHARE, RELAXATION_TIME, MOBILITY] },
            Model::PhanThienTanner => const {
                &[viscosity("viscosity"), SOLVENT_SHARE, RELAXATION_TIME, EXTENSIBILITY]
            },
            Model::Saramito => const {
                &[YIELD_STRESS, CONSISTENCY, index(0.2, 2.0), SHEAR_MODULUS, SOLVENT_VISCOSITY]
            },
        }
    }

    /// The parameter that says how elastic it is, if it is at all.
    pub fn elasticity(self) -> Option<Parameter> {
        let is_it = |parameter: &Parameter| [RELAXATION_TIME.key, SHEAR_MODULUS.key].contains(&parameter.key);
        self.parameters().iter().copied().find(is_it)
    }

    /// The inverse of `law`, for an elastic one.
    pub fn of_elastic(Elastic { solvent_viscosity, modulus, relaxation }: Elastic) -> (Model, Vec<f64>) {
        let timed = |time: f64, rest: &[f64]| {
            let viscosity = solvent_viscosity + modulus * time;
            [&[viscosity, solvent_viscosity / viscosity, time], rest].concat()
        };
        match relaxation {
            Relaxation::Giesekus { time, mobility: 0.0 } => (Model::OldroydB, timed(time, &[])),
            Relaxation::Giesekus { time, mobility } => (Model::Giesekus, timed(time, &[mobility])),
            Relaxation::PhanThienTanner { time, extensibility, .. } => {
                (Model::PhanThienTanner, timed(time, &[extensibility]))
            }
            Relaxation::Saramito { yield_stress, consistency, index } => {
                (Model::Saramito, vec![yield_stress, consistency, index, modulus, solvent_viscosity])
            }
        }
    }

    pub fn index_range(self) -> [f64; 2] {
        self.parameters().iter().find(|parameter| parameter.key == "index").map_or([1.0; 2], |index| index.range)
    }

    /// `values` are in the order of `parameters`.
    pub fn law(self, values: &[f64]) -> Law {
        let at = |index: usize| values[index];
        // A polymer with no viscosity at all would have no stress to scale by.
        let timed = |relaxation| {
            Law::Elastic(Elastic {
                solvent_viscosity: at(0) * at(1),
                modulus: at(0) * (1.0 - at(1)).max(1e-9) / at(2),
                relaxation,
            })
        };
        match self {
            Model::Newtonian => Law::power(at(0), 1.0),
            Model::PowerLaw => Law::power(at(0), at(1)),
            Model::Bingham => Law::HerschelBulkley { yield_stress: at(0), consistency: at(1), index: 1.0 },
            Model::HerschelBulkley => Law::HerschelBulkley { yield_stress: at(0), consistency: at(1), index: at(2) },
            Model::TwoBranch => {
                Law::TwoBranch { yield_stress: at(0), consistency: at(1), index: at(2), critical_rate: at(3) }
            }
            Model::CarreauYasuda | Model::Cross => Law::CarreauYasuda {
                zero_shear: at(0),
                infinite_shear: at(1),
                time: at(2),
                index: at(3),
                transition: if self == Model::Cross { 1.0 - at(3) } else { at(4) },
            },
            Model::OldroydB => timed(Relaxation::Giesekus { time: at(2), mobility: 0.0 }),
            Model::Giesekus => timed(Relaxation::Giesekus { time: at(2), mobility: at(3) }),
            Model::PhanThienTanner => {
                timed(Relaxation::PhanThienTanner { time: at(2), extensibility: at(3), is_exponential: true })
            }
            Model::Saramito => {
                let relaxation = Relaxation::Saramito { yield_stress: at(0), consistency: at(1), index: at(2) };
                Law::Elastic(Elastic { solvent_viscosity: at(4), modulus: at(3), relaxation })
            }
        }
    }

    /// Guesses from which to search. A law with a bend gets one for each place where that might be.
    pub(super) fn starts(self, data: &Data) -> Vec<Vec<f64>> {
        let typical = |of: &dyn Fn(f64, f64) -> f64| {
            median(data.readings.iter().map(|reading| (of(reading.rate, reading.stress), 1.0))).unwrap_or(1.0)
        };
        let [low, high] = data.rates();
        let consistency = typical(&|rate, stress| stress / rate.sqrt());
        let (least_stress, viscosity_at) = (consistency * low.sqrt(), |rate: f64| consistency / rate.sqrt());
        let bends = log_spaced([low, high], 3.0 / (high / low).log10().max(0.1));
        match self {
            Model::Newtonian => vec![vec![typical(&|rate, stress| stress / rate)]],
            Model::PowerLaw => vec![vec![consistency, 0.5]],
            Model::Bingham => vec![vec![least_stress, viscosity_at(high)]],
            Model::HerschelBulkley => [0.1, 1.0].map(|share| vec![share * least_stress, 0.5 * consistency, 0.6]).into(),
            Model::TwoBranch => {
                bends.map(|rate| vec![0.3 * rate * viscosity_at(rate), 0.7 * viscosity_at(rate), 0.5, rate]).collect()
            }
            Model::CarreauYasuda | Model::Cross => {
                let start = |rate: f64| {
                    [viscosity_at(rate), 0.05 * viscosity_at(high), 1.0 / rate, 0.5, 1.5][..self.parameters().len()]
                        .to_vec()
                };
                bends.map(start).collect()
            }
            Model::OldroydB | Model::Giesekus | Model::PhanThienTanner => bends
                .map(|rate| [viscosity_at(rate), 0.1, 1.0 / rate, 0.1][..self.parameters().len()].to_vec())
                .collect(),
            Model::Saramito => {
                let (modulus, solvent) = (consistency * high.sqrt(), 0.05 * viscosity_at(high));
                let start = |(share, stiffness): (f64, f64)| {
                    vec![share * least_stress, 0.5 * consistency, 0.6, stiffness * modulus, solvent / stiffness]
                };
                [(0.1, 1.0), (1.0, 1.0), (0.1, 100.0), (1.0, 100.0)].map(start).into()
            }
        }
    }
}
