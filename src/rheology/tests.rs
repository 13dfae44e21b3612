use super::*;
use crate::material::{Duct, Law};
use crate::numeric::log_spaced;

const KNOWN: [(Model, &[f64]); 7] = [
    (Model::Newtonian, &[12.0]),
    (Model::PowerLaw, &[633.0, 0.6]),
    (Model::Bingham, &[80.0, 2.5]),
    (Model::HerschelBulkley, &[150.0, 40.0, 0.55]),
    (Model::TwoBranch, &[900.0, 67.1, 0.437, 3.36]),
    (Model::CarreauYasuda, &[3000.0, 4.0, 2.0, 0.3, 1.2]),
    (Model::Cross, &[500.0, 1.5, 0.8, 0.25]),
];

fn normal(rng: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}

/// At three temperatures, with an activation temperature of 6000 K.
fn measured(law: Law, is_capillary: bool, noise: f64, rng: &mut fastrand::Rng) -> Data {
    let mut readings = Vec::new();
    for rate in log_spaced([0.01, 1e4], 4.0) {
        let pipe = Duct { law, half_size: 4.0, is_slit: false, slip: 0.0 };
        let stress = if is_capillary { pipe.wall_stress(rate) } else { law.stress(rate) };
        readings.extend([380.0, 400.0, 420.0_f64].map(|kelvin| {
            let stress = stress * (6000.0 * (1.0 / kelvin - 1.0 / 400.0) + noise * normal(rng)).exp();
            Reading { measured: Measured::ShearStress, rate, stress, temperature: Some(kelvin) }
        }));
    }
    Data { readings, is_capillary, reference_temperature: None, keeps_outliers: false }
}

#[test]
fn every_law_is_recovered_from_noisy_data_of_either_rheometer() {
    let mut rng = fastrand::Rng::with_seed(3);
    for ((model, known), is_capillary) in KNOWN.into_iter().flat_map(|known| [(known, false), (known, true)]) {
        let fit = fit(model, &measured(model.law(known), is_capillary, 0.01, &mut rng)).unwrap();
        for (estimate, known) in fit.estimates.iter().zip(known.iter().chain(&[6000.0])) {
            let name = format!("{model:?} {is_capillary} {}: {}", estimate.parameter.key, estimate.value);
            let ([low, high], miss) = (estimate.interval.expect(&name), (estimate.value / known).ln().abs());
            // Twice the interval is four standard deviations.
            assert!(miss < 0.15 && miss < (high / low).ln(), "{name}");
        }
        assert!((0.007..0.013).contains(&fit.scatter));
    }
}

#[test]
fn thousands_of_readings_give_the_law_as_a_few_do() {
    for (model, known) in KNOWN {
        let reading = |(at, rate)| {
            let kelvin = 380.0 + (at % 41) as f64;
            let stress = model.law(known).stress(rate) * (6000.0 * (1.0 / kelvin - 1.0 / 400.0)).exp();
            Reading {
                measured: Measured::ShearStress,
                rate,
                stress: stress * if at == 77 { 2.0 } else { 1.0 },
                temperature: Some(kelvin),
            }
        };
        let readings = log_spaced([0.01, 1e4], 800.0).enumerate().map(reading).collect();
        let data = Data { readings, is_capillary: false, reference_temperature: Some(400.0), keeps_outliers: false };
        let fit = fit(model, &data).unwrap();
        assert_eq!(fit.outliers, [77]);
        for (estimate, known) in fit.estimates.iter().zip(known.iter().chain(&[6000.0])) {
            assert!((estimate.value / known - 1.0).abs() < 2e-4, "{model:?} {}", estimate.parameter.key);
        }
    }
}

#[test]
fn intervals_hold_the_truth_19_times_in_20_and_sound_data_have_no_outliers() {
    let (mut rng, (model, known)) = (fastrand::Rng::with_seed(4), KNOWN[3]);
    let fits: Vec<_> =
        (0..400).map(|_| fit(model, &measured(model.law(known), false, 0.05, &mut rng)).unwrap()).collect();
    for (at, known) in known.iter().enumerate() {
        let hits = fits
            .iter()
            .filter(|fit| fit.estimates[at].interval.is_some_and(|[low, high]| (low..high).contains(known)))
            .count();
        // 380 are expected, give or take 4.4.
        assert!((366..=394).contains(&hits), "{hits}");
    }
    assert!(fits.iter().filter(|fit| !fit.outliers.is_empty()).count() <= 12);
}

#[test]
fn mistyped_rows_are_found_and_do_not_move_the_fit() {
    let (mut rng, mut false_alarms) = (fastrand::Rng::with_seed(5), 0);
    for (model, known) in KNOWN {
        let mut data = measured(model.law(known), false, 0.02, &mut rng);
        for (at, factor) in [(0, 10.0), (40, 0.1), (41, 0.1), (74, 1.3)] {
            data.readings[at].stress *= factor;
        }
        let fit = fit(model, &data).unwrap();
        assert!([0, 40, 41, 74].iter().all(|at| fit.outliers.contains(at)) && fit.scatter < 0.026, "{model:?}");
        false_alarms += fit.outliers.len() - 4;
    }
    // Each of the seven fits has one by chance once in a hundred times.
    assert!(false_alarms <= 1);
}

#[test]
fn what_the_data_cannot_tell_is_left_open() {
    let mut data = measured(Law::power(633.0, 0.6), false, 0.01, &mut fastrand::Rng::with_seed(6));
    let open = |model, data: &Data| -> Vec<_> {
        fit(model, data)
            .unwrap()
            .estimates
            .iter()
            .filter(|estimate| estimate.interval.is_none())
            .map(|estimate| estimate.parameter.key)
            .collect()
    };
    assert_eq!(open(Model::HerschelBulkley, &data), ["yield_stress"]);
    assert!(open(Model::CarreauYasuda, &data).contains(&"time_constant"));
    data.readings.truncate(6);
    assert_eq!(fit(Model::HerschelBulkley, &data).err(), Some(Shortage::Rates { found: 2, needed: 3 }));
    assert_eq!(
        fit(Model::PowerLaw, &Data { readings: data.readings[..3].to_vec(), ..data }).err(),
        Some(Shortage::Readings { needed: 4 })
    );
}

/// A Maxwell element beside a dashpot, whose viscosities both follow an Arrhenius factor of 6000 K.
fn oscillated(viscosity: f64, solvent_share: f64, time: f64) -> Vec<Reading> {
    let mut readings = Vec::new();
    for (rate, kelvin) in log_spaced([0.03, 300.0], 4.0).flat_map(|rate| [(rate, 380.0), (rate, 400.0), (rate, 420.0)])
    {
        let reduced = rate * f64::exp(6000.0 * (1.0 / kelvin - 1.0 / 400.0));
        let loss = viscosity * (1.0 - solvent_share) * reduced / (1.0 + (time * reduced).powi(2));
        let moduli = [loss * time * reduced, loss + viscosity * solvent_share * reduced];
        for (measured, stress) in [Measured::StorageModulus, Measured::LossModulus].into_iter().zip(moduli) {
            readings.push(Reading { measured, rate, stress, temperature: Some(kelvin) });
        }
    }
    readings
}

#[test]
fn a_frequency_sweep_gives_the_linear_parameters_and_a_flow_curve_beside_it_the_rest() {
    let (known, readings) = ([800.0, 0.2, 0.4, 0.15, 6000.0], oscillated(800.0, 0.2, 0.4));
    let mut data = Data { readings, is_capillary: false, reference_temperature: None, keeps_outliers: false };
    for has_flow_curve in [false, true] {
        let estimates = fit(Model::Giesekus, &data).unwrap().estimates;
        for (estimate, known) in estimates.iter().zip(known) {
            assert_eq!(estimate.is_unseen, estimate.parameter.key == "mobility" && !has_flow_curve);
            assert!(estimate.is_unseen || (estimate.value / known - 1.0).abs() < 1e-3, "{}", estimate.parameter.key);
        }
        let law = Model::Giesekus.law(&known);
        data.readings.extend(log_spaced([0.1, 100.0], 4.0).map(|rate| Reading {
            measured: Measured::ShearStress,
            rate,
            stress: law.stress(rate),
            temperature: Some(400.0),
        }));
    }
}

#[test]
fn saramitos_law_finds_an_inelastic_curve_and_keeps_moduli_that_it_cannot_follow() {
    let read = |measured, stress: fn(f64) -> f64| {
        log_spaced([0.1, 100.0], 6.0).map(move |rate| Reading {
            measured,
            rate,
            stress: stress(rate),
            temperature: None,
        })
    };
    let readings = read(Measured::ShearStress, |rate| 249.0 + 485.0 * rate.powf(0.437)).collect();
    let mut data = Data { readings, is_capillary: false, reference_temperature: None, keeps_outliers: false };
    for (estimate, known) in fit(Model::Saramito, &data).unwrap().estimates.iter().zip([249.0, 485.0, 0.437]) {
        assert!((estimate.value / known - 1.0).abs() < 0.01, "{}: {}", estimate.parameter.key, estimate.value);
    }
    data.readings.extend(read(Measured::StorageModulus, |rate| 5e4 * rate.powf(0.03)));
    assert_eq!(fit(Model::Saramito, &data).unwrap().outliers, [0; 0]);
}
