use std::f64::consts::PI;

use super::*;
use crate::material::viscosity::tests::LAWS;
use crate::material::{ATMOSPHERE, Law};

const NOZZLE: Piece = Piece { length: 0.01, diameters: [1e-3; 2] };
const AREA: f64 = 1e-4;
const AIR: f64 = 2e-7;
const SPEED: f64 = 1e-4;
const CONTROL: Control =
    Control { period: 0.1, time_constants: [0.5, 0.05], speed_limit: 2e-3, is_adaptive: false, model: None };

fn ram(law: Law) -> Extruder {
    Extruder { law, channel: vec![NOZZLE], plunger_area: AREA, friction: 2.0, mechanism: Mechanism::Ram { air: AIR } }
}

fn steps(points: &[(f64, f64)]) -> Schedule {
    Schedule { points: points.to_vec(), is_ramped: false }
}

fn every(interval: f64, count: u32) -> Run {
    Run { times: (0..=count).map(|at| interval * f64::from(at)).collect(), ..Run::default() }
}

fn steady(extruder: &Extruder, drive: &Drive) -> Steady {
    Steady::new(extruder, &Resistance::new(extruder.law, &extruder.channel), drive)
}

#[track_caller]
fn assert_close(computed: f64, exact: f64, share: f64) {
    assert!((computed - exact).abs() <= share * exact.abs(), "{computed} against {exact}");
}

#[test]
fn a_cone_agrees_with_the_closed_form_either_way_round() {
    let (consistency, index, flow_rate, [wide, narrow]) = (700.0, 0.4, 3e-9, [9e-3, 3e-4]);
    let stress =
        |diameter: f64| consistency * ((3.0 + 1.0 / index) * 8.0 * flow_rate / (PI * diameter.powi(3))).powf(index);
    let exact = 4.0 * 0.02 * (stress(narrow) - stress(wide)) / (3.0 * index * (wide - narrow));
    for diameters in [[wide, narrow], [narrow, wide]] {
        let cone = Resistance::new(Law::power(consistency, index), &[Piece { length: 0.02, diameters }]);
        assert_close(cone.pressure(flow_rate).0, exact, 1e-6);
    }
}

#[test]
fn speed_from_force_undoes_force_from_speed_and_knows_the_yield_force() {
    for extruder in LAWS.map(ram) {
        let force = steady(&extruder, &Drive::Speed(Schedule::constant(SPEED))).force;
        assert_close(steady(&extruder, &Drive::Force(Schedule::constant(force), CONTROL)).speed, SPEED, 1e-9);
    }
    let moves = |share: f64| {
        steady(&ram(LAWS[2]), &Drive::Force(Schedule::constant(2.0 + share * AREA * 40.0 * 20.0), CONTROL)).speed > 0.0
    };
    assert!(!moves(0.999) && moves(1.001));
}

/// With P = r Q, Li's Eq. 2.61 separates.
#[test]
fn a_newtonian_start_follows_the_exact_solution() {
    let (extruder, resistance) = (ram(Law::power(100.0, 1.0)), 128.0 * 100.0 * 0.01 / (PI * 1e-12));
    let (last, total) = (resistance * AREA * SPEED, resistance * AREA * SPEED + ATMOSPHERE);
    for sample in &simulate(&extruder, &Drive::Speed(Schedule::constant(SPEED)), &every(3.0, 7)).samples {
        let (gauge, absolute) = (sample.pressure, sample.pressure + ATMOSPHERE);
        let logarithm = (absolute * last / (ATMOSPHERE * (last - gauge))).ln();
        let time = AIR * ATMOSPHERE * resistance / total * (logarithm / total + 1.0 / ATMOSPHERE - 1.0 / absolute);
        assert!((time - sample.time).abs() < 2e-3, "{time} against {}", sample.time);
    }
}

#[test]
fn paste_is_conserved_and_pressure_bounded_under_any_history() {
    let mut rng = fastrand::Rng::with_seed(7);
    for (law, air) in LAWS.into_iter().flat_map(|law| [1e-15, 1e-10, AIR].map(|air| (law.scaled(100.0, 1.0), air))) {
        let extruder = Extruder { mechanism: Mechanism::Ram { air }, ..ram(law) };
        let points: Vec<_> =
            (0..20).map(|at| (f64::from(at) * 5.0, SPEED * (1.5 * rng.f64() - 0.5).max(0.0))).collect();
        let drive = Drive::Speed(steps(&points));
        let (samples, highest) =
            (simulate(&extruder, &drive, &every(0.5, 200)).samples, steady(&extruder, &drive).pressure);
        let swept: f64 = points.iter().map(|point| 5.0 * AREA * point.1).sum();
        let squeezed = air * samples[200].pressure / (samples[200].pressure + ATMOSPHERE);
        assert_close(samples[200].extruded + squeezed, swept, 1e-9);
        assert!(samples.iter().all(|sample| (-1e-4..1.0001).contains(&(sample.pressure / highest))), "{law:?} {air}");
    }
}

#[test]
fn a_preload_at_the_steady_force_leaves_nothing_to_wait_for() {
    let (extruder, drive) = (ram(LAWS[4].scaled(100.0, 1.0)), Drive::Speed(Schedule::constant(SPEED)));
    let force = steady(&extruder, &drive).force;
    for sample in simulate(&extruder, &drive, &Run { preload: force, ..every(1.0, 5) }).samples {
        assert_close(sample.force, force, 1e-6);
    }
}

#[test]
fn a_bubble_takes_its_share_of_the_pressure_and_of_the_paste() {
    let extruder = Extruder { mechanism: Mechanism::Ram { air: 1e-12 }, ..ram(Law::power(100.0, 1.0)) };
    let drive = Drive::Speed(Schedule::constant(SPEED));
    let Steady { force, pressure, flow_rate, .. } = steady(&extruder, &drive);
    let run = Run { preload: force, bubbles: vec![Bubble { time: 1.0, size: 0.3 }], ..every(0.1, 40) };
    let samples = simulate(&extruder, &drive, &run).samples;
    assert_close(samples[16].pressure, 0.7 * pressure, 1e-4);
    assert_close(samples[40].pressure, pressure, 1e-4);
    assert_close(samples[40].extruded, 4.0 * flow_rate - 0.3 * NOZZLE.volume(), 1e-6);
}

#[test]
fn a_liquefier_lags_as_bellini_eq_5_36_says() {
    let mechanism = Mechanism::Filament { lag: 0.45, delay: 0.04, gain: 0.8865, buckling_load: None };
    let extruder = Extruder { mechanism, ..ram(LAWS[1]) };
    let ramp = Schedule { points: vec![(0.0, 0.0), (10.0, 10.0 * SPEED)], is_ramped: true };
    let [stepped, ramped] = [Schedule::constant(SPEED), ramp]
        .map(|speeds| simulate(&extruder, &Drive::Speed(speeds), &every(0.03, 50)).samples);
    for (stepped, ramped) in stepped.iter().zip(ramped) {
        let (since, scale) = ((stepped.time - 0.04).max(0.0), 0.8865 * AREA * SPEED);
        let risen = 1.0 - (-since / 0.45).exp();
        assert_close(stepped.flow_rate, scale * risen, 1e-9);
        assert_close(stepped.extruded, scale * (since - 0.45 * risen), 1e-9);
        assert_close(ramped.flow_rate, scale * (since - 0.45 * risen), 1e-9);
    }
}

#[test]
fn the_controller_reaches_its_force_within_its_speed_limit() {
    for is_adaptive in [false, true] {
        let drive = Drive::Force(steps(&[(0.0, 50.0), (10.0, 0.0), (20.0, 30.0)]), Control { is_adaptive, ..CONTROL });
        let samples = simulate(&ram(Law::power(600.0, 0.5)), &drive, &every(0.1, 300)).samples;
        for (at, force) in [(98, 50.0), (300, 30.0)] {
            assert_close(samples[at].force, force, 1e-3);
        }
        assert!(samples.iter().all(|sample| sample.force < 51.0));
        assert_eq!(samples.iter().map(|sample| sample.speed.abs()).fold(0.0, f64::max), CONTROL.speed_limit);
    }
}

#[test]
fn an_adaptive_controller_learns_the_extruder_from_a_wrong_model() {
    let extruder = ram(Law::power(100.0, 1.0));
    let wave = steps(&(0..20).map(|at| (f64::from(at) * 2.0, 40.0 + 0.1 * f64::from(at % 2))).collect::<Vec<_>>());
    let Steady { time_constant, gain, .. } = steady(&extruder, &Drive::Force(wave.clone(), CONTROL));
    let control = Control { is_adaptive: true, model: Some([0.3 * time_constant, 2.0 * gain]), ..CONTROL };
    let learnt =
        simulate(&extruder, &Drive::Force(wave, control), &Run { preload: 40.0, ..every(40.0, 1) }).learnt.unwrap();
    assert_close(learnt[1] / learnt[0], gain / time_constant, 0.01);
    assert_close(learnt[0], time_constant, 0.1);
}

const DASHES: Dashes = Dashes {
    length: 0.1,
    gap: 0.1,
    count: 3,
    table_speed: 0.01,
    bead_height: 5e-4,
    start_dwell: None,
    early_stop: None,
};

#[test]
fn a_first_order_lag_is_corrected_by_its_own_time() {
    let mechanism = Mechanism::Filament { lag: 0.45, delay: 0.04, gain: 1.0, buckling_load: None };
    let (extruder, drive) = (Extruder { mechanism, ..ram(LAWS[1]) }, Drive::Speed(Schedule::constant(SPEED)));
    let [plain, corrected] = dashed_lines(&extruder, &drive, &steady(&extruder, &drive), &DASHES);
    assert_close(corrected.timing.start_dwell, 0.49, 1e-6);
    assert_close(corrected.timing.early_stop, 0.49 * 0.01, 1e-6);
    assert_close(plain.misplaced, 2.0 * 0.049, 1e-6);
    assert_close(corrected.misplaced, 2.0 * 0.045 / 1_f64.exp(), 1e-6);
    assert_close(corrected.widths[150].1, AREA * SPEED / (0.01 * 5e-4), 1e-6);
}

#[test]
fn a_valve_lets_only_the_tip_ooze() {
    let (tip_air, drive) = (1e-9, Drive::Speed(Schedule::constant(SPEED)));
    let extruder =
        Extruder { mechanism: Mechanism::NeedleValve { barrel_air: AIR, tip_air }, ..ram(Law::power(100.0, 1.0)) };
    let steady = steady(&extruder, &drive);
    let [_, corrected] = dashed_lines(&extruder, &drive, &steady, &DASHES);
    let expansion = tip_air * steady.pressure / (steady.pressure + ATMOSPHERE);
    assert_close(corrected.timing.early_stop, 0.01 * expansion / steady.flow_rate, 1e-4);
    assert_close(corrected.timing.start_dwell, expansion / steady.flow_rate, 1e-3);
}
