//! Properties of parts from G-code, against exact answers.

use std::collections::BTreeMap;

use super::{Unobserved, seeded_problem};
use crate::freeze::*;
use crate::material::{Phase, Thermal, ZERO_CELSIUS};
use crate::toolpath::Toolpath;
use crate::toolpath::gcode::{self, Options};

/// Beads of 1 by 0.5 mm, laid all but at once.
pub fn sliced(moves: &str) -> Toolpath {
    let options =
        Options { bead_width: Some(1e-3), bead_height: Some(5e-4), lines: [1, u32::MAX], ..Options::default() };
    gcode::read(format!("M83\nG1 F1e+9\n{moves}"), &options).unwrap().toolpath
}

/// It sets at 0 °C with no latent heat, in air at -20 °C, on an insulated bed.
fn melt(conductivity: f64, convection: f64) -> Problem {
    let (base, phase) = (seeded_problem(2), Phase { conductivity, specific_heat: 1000.0 });
    let ambient_temperature = ZERO_CELSIUS - 20.0;
    Problem {
        material: Thermal { solid: phase, liquid: phase, ..base.material },
        paste_temperature: ZERO_CELSIUS + 10.0,
        surroundings: Surroundings {
            ambient_temperature,
            convection,
            bed_temperature: ambient_temperature,
            bed_resistance: 1e9,
            ..base.surroundings
        },
        ..base
    }
}

fn solve(problem: &Problem, toolpath: &Toolpath, tools: BTreeMap<u16, Paste>, up: usize) -> Outcome {
    let resolution = Resolution::uniform(2e-3, 1, up);
    let mesh = Mesh::new(toolpath, problem, &tools, &resolution);
    let outcome = solve_3d(&mesh, &Recording::default(), Engine::CpuDouble, &mut Unobserved).unwrap();
    assert!(outcome.energy_error < 1e-9 && (outcome.volume / toolpath.volume() - 1.0).abs() < 1e-9, "{outcome:?}");
    outcome
}

/// Eight lines along one axis, `spacing` apart, that are as long as the eight are wide.
fn infill(z: f64, [along, across]: [&str; 2], spacing: f64) -> String {
    let line = |at: u32| {
        format!("{along}0 {across}{} Z{z}\n{along}{} E1\n", 0.5 + spacing * f64::from(at), 1.0 + 7.0 * spacing)
    };
    (0..8).map(line).collect()
}

/// A block with one temperature cools at the rate h A / (rho c V), which measures its area.
#[test]
fn solid_infill_cools_through_its_outside_alone_even_where_beads_overlap() {
    for spacing in [1.0, 0.85] {
        let toolpath = sliced(&(infill(0.5, ["X", "Y"], spacing) + &infill(1.0, ["Y", "X"], spacing)));
        let side = 1e-3 * (1.0 + 7.0 * spacing);
        let exact = 2500.0 * 1000.0 * toolpath.volume() / (40.0 * (side * side + 4e-3 * side)) * 1.5_f64.ln();
        let computed = solve(&melt(100.0, 40.0), &toolpath, BTreeMap::new(), 1).layers[1].median_freezing_time.unwrap();
        assert!((computed / exact - 1.0).abs() < 0.03, "spacing {spacing}: {computed} against {exact}");
    }
}

/// With twice the heat over the same footprint it takes twice as long, and the cell between them adds a little.
#[test]
fn a_bead_laid_within_another_still_cools_through_the_bed() {
    let mut problem = melt(2.0, 0.0);
    problem.surroundings.bed_resistance = 0.01;
    let outcome = solve(&problem, &sliced("Z.5\nX6 E1\nG4 P2\nX0 E1"), BTreeMap::new(), 3);
    let exact = 2500.0 * 1000.0 * 1e-3 * 0.01 * 1.5_f64.ln();
    assert!((outcome.layers[0].freezing_time.unwrap() / exact - 1.0).abs() < 0.05, "{outcome:?}");
}

/// Heat from a lump on top passes through a poor conductor that holds next to none, to a cold bed.
#[test]
fn two_pastes_conduct_in_series() {
    let mut problem = melt(20.0, 0.0);
    problem.surroundings.bed_resistance = 0.0;
    let phase = Phase { conductivity: 0.05, specific_heat: 5.0 };
    let material = Thermal { solid: phase, liquid: phase, solidus: 260.0, liquidus: 265.0, ..problem.material };
    let tools = [(1, Paste { material, ..problem.paste() })].into();
    let outcome = solve(&problem, &sliced("T1\nZ.5\nX8 E1\nT0\nZ1\nX0 E1"), tools, 2);
    let exact = 2500.0 * 1000.0 * 5e-4 * (5e-4 / 0.05) * 1.5_f64.ln();
    assert!((outcome.layers[1].freezing_time.unwrap() / exact - 1.0).abs() < 0.01, "{outcome:?}");
}

/// A conductive layer cools as one lump, and so do it and the next together.
#[test]
fn a_melt_is_covered_and_bonds_as_lumps_would() {
    let (problem, wait) = (melt(100.0, 100.0), 2.0);
    let paste = Paste { bonding_temperature: Some(ZERO_CELSIUS + 1.0), ..problem.paste() };
    let outcome = solve(&problem, &sliced(&format!("Z.5\nX200 E1\nG4 S{wait}\nZ1\nX0 E1")), [(0, paste)].into(), 1);
    let time_constant = |height: f64| 2500.0 * 1000.0 * 1e-3 * height / (100.0 * (1e-3 + 2.0 * height));
    let excess = 30.0 * (-wait / time_constant(5e-4)).exp();
    let bonds_for = time_constant(1e-3) * (0.5 * (excess + 30.0) / 21.0).ln();
    let Bonding { temperature, time } = outcome.layers[0].bonding.unwrap();
    assert!((temperature[1] - (ZERO_CELSIUS - 20.0 + excess)).abs() < 0.05 && (time[1] / bonds_for - 1.0).abs() < 0.01);
    assert_eq!(outcome.layers[1].bonding, None);
}

#[test]
fn seeded_scribbles_keep_their_volume_energy_bounds_and_time_step() {
    for seed in 0..40 {
        let (mut rng, problem) = (fastrand::Rng::with_seed(seed), seeded_problem(seed));
        let mut moves = String::new();
        for layer in 1..=3 {
            moves += &format!("G90 X0 Y0 Z{}\nG91\n", 0.5 * f64::from(layer));
            for _ in 0..25 {
                let size = 4.0 * rng.f64().powi(3);
                let [x, y] = [(); 2].map(|()| size * (2.0 * rng.f64() - 1.0));
                moves += &format!("X{x:.4} Y{y:.4} E{}\n", rng.u8(..5).min(1));
            }
        }
        let outcome = solve(&problem, &sliced(&moves), BTreeMap::new(), 3);
        let coldest = problem.surroundings.ambient_temperature.min(problem.surroundings.bed_temperature);
        let [lowest, highest] = outcome.temperature_range;
        assert!(
            lowest > coldest - 1e-9 && highest < problem.paste_temperature + 1e-9,
            "seed {seed}: {lowest} against {coldest}, and {highest} against {}",
            problem.paste_temperature
        );
        let plain_step = (5e-4_f64 / 3.0).powi(2) / (3.0 * problem.material.law().fastest_diffusivity());
        assert!(outcome.end_time / outcome.steps as f64 > 0.25 * plain_step, "seed {seed}: {outcome:?}");
    }
}
