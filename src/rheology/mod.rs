//! Fitting a viscosity law to rheometer readings, by least squares in the logarithm of the stress.
//! An elastic law may be fitted to the moduli of a frequency sweep too, alone or together with a flow curve.

pub mod bagley;
mod condensed;
pub mod curve;
mod least_squares;
mod model;
#[cfg(test)]
mod tests;

use statrs::distribution::{ContinuousCDF, StudentsT};

use self::condensed::Bins;
use self::least_squares::{Optimum, Search};
pub use self::model::{Model, Parameter};
use crate::material::{Arrhenius, Viscosity, pipe_curve};
use crate::numeric::{interpolate, median};

/// Temperatures that span less than this are one.
pub const LEAST_WARMING: f64 = 2.0;
/// The chance that sound data are said to hold an outlier.
const FALSE_ALARM: f64 = 0.01;
/// A reading that is within this share of the fit is no outlier, however exact the others are.
const LEAST_OUTLIER: f64 = 0.02;
/// A parameter counts as determined if its interval reaches no farther than this factor.
const WIDEST_FACTOR: f64 = 3.0;

/// What a reading's stress is. For a modulus, its rate is the angular frequency.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Measured {
    ShearStress,
    StorageModulus,
    LossModulus,
}

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub measured: Measured,
    pub rate: f64,
    pub stress: f64,
    pub temperature: Option<f64>,
}

#[derive(Clone)]
pub struct Data {
    pub readings: Vec<Reading>,
    /// Whether the rates are apparent ones in a capillary, 4 Q / (pi R^3), and the stresses those at its wall.
    pub is_capillary: bool,
    /// For the Arrhenius factor. It defaults to the median.
    pub reference_temperature: Option<f64>,
    pub keeps_outliers: bool,
}

pub struct Estimate {
    pub parameter: Parameter,
    pub value: f64,
    /// At 95 % confidence. `None` if the data do not determine it.
    pub interval: Option<[f64; 2]>,
    /// It was given its default, since the data could not determine it.
    pub is_held: bool,
    /// The readings are all oscillatory, and do not depend on it. Its value means nothing.
    pub is_unseen: bool,
}

pub struct Fit {
    pub viscosity: Viscosity,
    pub estimates: Vec<Estimate>,
    pub reference_temperature: Option<f64>,
    /// By reading.
    pub fitted: Vec<f64>,
    /// In rising order.
    pub outliers: Vec<usize>,
    /// The standard deviation of the logarithm of the stress about the fit.
    pub scatter: f64,
}

impl Fit {
    pub fn is_outlier(&self, reading: usize) -> bool {
        self.outliers.binary_search(&reading).is_ok()
    }
}

#[derive(Debug, PartialEq)]
pub enum Shortage {
    Readings { needed: usize },
    Rates { found: usize, needed: usize },
}

impl Data {
    pub fn rates(&self) -> [f64; 2] {
        self.readings
            .iter()
            .fold([f64::INFINITY, 0.0], |[low, high], reading| [low.min(reading.rate), high.max(reading.rate)])
    }

    /// What the rheometer would read.
    pub fn stresses(&self, viscosity: &Viscosity, readings: &[Reading]) -> Vec<f64> {
        if viscosity.law.elastic().is_some() {
            return self.elastic_stresses(viscosity, readings);
        }
        let [low, high] = self.rates();
        // The curve holds the Rabinowitsch correction. In a plug, the rate at the wall is many times the apparent one.
        let curve = self.is_capillary.then(|| pipe_curve(viscosity.law, [0.5 * low, 30.0 * high]));
        let stress = |reading: &Reading| {
            let warmth = reading.temperature.map_or(1.0, |temperature| viscosity.warmth_factor(temperature).0);
            warmth * curve.as_ref().map_or_else(|| viscosity.law.stress(reading.rate), |curve| curve.at(reading.rate).0)
        };
        readings.iter().map(stress).collect()
    }

    /// Warmth changes the shape of an elastic law's curve, so a capillary has one at each of a few temperatures.
    fn elastic_stresses(&self, viscosity: &Viscosity, readings: &[Reading]) -> Vec<f64> {
        const CURVES: u32 = 9;
        let [low, high] = self.rates();
        let [coldest, warmest] = [f64::min, f64::max].map(|pick| self.temperatures().reduce(pick));
        let range = coldest.zip(warmest).filter(|_| viscosity.arrhenius.is_some());
        let curve = |at: u32| {
            let kelvin =
                range.map(|(coldest, warmest)| coldest + (warmest - coldest) * f64::from(at) / f64::from(CURVES - 1));
            (kelvin.unwrap_or(0.0), pipe_curve(viscosity.at(kelvin), [0.5 * low, 30.0 * high]))
        };
        let count = if self.is_capillary { range.map_or(1, |_| CURVES) } else { 0 };
        let curves: Vec<_> = (0..count).map(curve).collect();
        let stress = |&Reading { measured, rate, temperature, .. }: &Reading| {
            let law = viscosity.at(temperature);
            let moduli = || law.elastic().map_or([f64::NAN; 2], |law| law.moduli(rate));
            match measured {
                Measured::StorageModulus => moduli()[0],
                Measured::LossModulus => moduli()[1],
                Measured::ShearStress if curves.is_empty() => law.stress(rate),
                Measured::ShearStress => {
                    let logs: Vec<_> = curves.iter().map(|(kelvin, curve)| (*kelvin, curve.at(rate).0.ln())).collect();
                    interpolate(&logs, temperature.unwrap_or(0.0)).exp()
                }
            }
        };
        readings.iter().map(stress).collect()
    }

    pub fn has(&self, measured: Measured) -> bool {
        self.readings.iter().any(|reading| reading.measured == measured)
    }

    fn temperatures(&self) -> impl Iterator<Item = f64> {
        self.readings.iter().filter_map(|reading| reading.temperature)
    }
}

fn quantile(freedom: usize, share: f64) -> f64 {
    StudentsT::new(0.0, 1.0, freedom as f64).map_or(f64::INFINITY, |student| student.inverse_cdf(share))
}

pub fn fit(model: Model, data: &Data) -> Result<Fit, Shortage> {
    let span = data.temperatures().fold(0.0, f64::max) - data.temperatures().fold(f64::INFINITY, f64::min);
    let usual = median(data.temperatures().map(|temperature| (temperature, 1.0)));
    let reference_temperature = if span >= LEAST_WARMING { data.reference_temperature.or(usual) } else { usual };
    let mut parameters = model.parameters().to_vec();
    let is_unseen = |parameter: &Parameter| !data.has(Measured::ShearStress) && !parameter.shows_in_oscillation();
    let is_needed = |parameter: &&Parameter| parameter.default.is_none() && !is_unseen(parameter);
    let needed = parameters.iter().filter(is_needed).count();
    parameters.extend((span >= LEAST_WARMING).then_some(model::ACTIVATION));
    let essential = parameters.iter().filter(is_needed).count();
    if data.readings.len() <= essential {
        return Err(Shortage::Readings { needed: essential + 1 });
    }
    let found = curve::distinct_rates(&data.readings);
    if found < needed {
        return Err(Shortage::Rates { found, needed });
    }

    let viscosity = |values: &[f64]| {
        let arrhenius = values.get(model.parameters().len()).zip(reference_temperature);
        let arrhenius =
            arrhenius.map(|(&activation, reference_temperature)| Arrhenius { activation, reference_temperature });
        Viscosity { law: model.law(values), arrhenius }
    };
    let misses = |data: &Data, values: &[f64]| {
        let fitted = data.stresses(&viscosity(values), &data.readings);
        data.readings.iter().zip(fitted).map(|(reading, fitted)| (reading.stress / fitted).ln()).collect()
    };
    let mut search = Search {
        parameters: &parameters,
        held: parameters.iter().map(is_unseen).collect(),
        weights: vec![1.0; data.readings.len()],
        data,
        bins: Bins::new(data),
        misses: &misses,
    };
    let starts: Vec<_> = model.starts(data).into_iter().map(|start| [start, vec![3000.0]].concat()).collect();
    let best_of = |search: &Search, known: Option<&Optimum>| {
        search.minimise(&starts.iter().chain(known.map(|known| &known.values)).cloned().collect::<Vec<_>>())
    };
    let mut best = best_of(&search, None);
    let outliers = outliers(&mut search, &best);
    search.weights = (0..data.readings.len())
        .map(|at| f64::from(data.keeps_outliers || outliers.binary_search(&at).is_err()))
        .collect();
    best = best_of(&search, Some(&best));
    // Parameters that have a default fall back to it one by one, which may leave the others determined.
    while let Some(at) = (0..parameters.len())
        .find(|&at| parameters[at].default.is_some() && !search.held[at] && interval(&best, at).is_none())
    {
        search.held[at] = true;
        best = best_of(&search, Some(&best));
    }
    let estimate = |(at, &parameter): (usize, &Parameter)| Estimate {
        parameter,
        value: best.values[at],
        interval: interval(&best, at),
        is_held: search.held[at] && !is_unseen(&parameter),
        is_unseen: is_unseen(&parameter),
    };
    Ok(Fit {
        viscosity: viscosity(&best.values),
        estimates: parameters.iter().enumerate().map(estimate).collect(),
        reference_temperature,
        fitted: data.stresses(&viscosity(&best.values), &data.readings),
        outliers,
        scatter: best.scatter(),
    })
}

/// From the curvature at the optimum, in the parameter's logarithm.
fn interval(optimum: &Optimum, at: usize) -> Option<[f64; 2]> {
    let factor = (quantile(optimum.freedom, 0.975) * optimum.scatter() * optimum.spreads[at]).exp();
    (factor <= WIDEST_FACTOR).then(|| [optimum.values[at] / factor, optimum.values[at] * factor])
}

/// A robust fit names the suspects, so that they cannot hide one another. Each is then tested against a fit without
/// them.
fn outliers(search: &mut Search, plain: &Optimum) -> Vec<usize> {
    let (mut values, mut misses, mut scale) = (plain.values.clone(), plain.misses.clone(), 0.0);
    for _ in 0..6 {
        // 1.4826 makes the median size a standard deviation, and 2.385 is the usual width of Cauchy's weights.
        scale = (1.4826 * median(misses.iter().map(|miss| (miss.abs(), 1.0))).unwrap_or(0.0)).max(1e-9);
        search.weights = misses.iter().map(|miss| 1.0 / (1.0 + (miss / (2.385 * scale)).powi(2))).collect();
        values = search.refine(&values);
        misses = (search.misses)(search.data, &values);
    }
    let mut suspects: Vec<_> =
        (0..misses.len()).filter(|&at| misses[at].abs() > (3.0 * scale).max(LEAST_OUTLIER)).collect();
    // One mode follows the moduli of few real fluids. Where it misses many of them, the law is at fault and not they.
    for modulus in [Measured::StorageModulus, Measured::LossModulus] {
        let is_it = |at: &usize| search.data.readings[*at].measured == modulus;
        if 4 * suspects.iter().filter(|at| is_it(at)).count() > (0..misses.len()).filter(is_it).count() {
            suspects.retain(|at| !is_it(at));
        }
    }
    while !suspects.is_empty() {
        search.weights.fill(1.0);
        suspects.iter().for_each(|&at| search.weights[at] = 0.0);
        let rest = search.minimise(std::slice::from_ref(&values));
        let limit = quantile(rest.freedom, 1.0 - 0.5 * FALSE_ALARM / rest.misses.len() as f64) * rest.scatter();
        let count = suspects.len();
        suspects.retain(|&at| rest.misses[at].abs() > (limit * (1.0 + rest.leverages[at]).sqrt()).max(LEAST_OUTLIER));
        if suspects.len() == count {
            break;
        }
    }
    suspects
}
