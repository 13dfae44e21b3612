//! That merging, local steps and the lag keep the answers of plain steps.

use std::collections::BTreeMap;

use super::{Unobserved, assert_same_times, seeded_problem, solve_with};
use crate::freeze::*;
use crate::toolpath::{Print, Shape};

pub fn run(problem: &Problem, resolution: &Resolution, engine: Engine) -> Outcome {
    solve_with(problem, resolution, engine, &mut Unobserved).unwrap()
}

/// Of a paste with much latent heat, and a bed as cold as the air.
pub fn tall_wall(layers: usize) -> Problem {
    let mut problem = seeded_problem(0);
    problem.material.latent_heat = 1.5e5;
    problem.surroundings.bed_temperature = problem.surroundings.ambient_temperature;
    problem.surroundings.convection = 100.0;
    problem.print = Print {
        shape: Shape::Wall { length: 0.01 },
        layers,
        speed: Some(0.02),
        layer_time: Some(6.0),
        ..problem.print
    };
    problem
}

#[test]
fn fast_steps_keep_the_answers_of_plain_ones() {
    let mut fewest = 1.0_f64;
    for problem in (0..24).map(seeded_problem).chain([tall_wall(20)]) {
        let [fast, plain] = [false, true]
            .map(|is_plain| run(&problem, &Resolution { is_plain, ..Resolution::default() }, Engine::CpuSingle));
        assert_same_times(&fast, &plain, 0.02);
        fewest = fewest.min(fast.steps as f64 / plain.steps as f64);
    }
    assert!(fewest < 0.3, "{fewest}");
}

/// In each, a lag that suits the usual bead would draw all the heat from a fresh one.
#[test]
fn long_steps_suit_thin_layers_half_frozen_paste_and_great_superheat() {
    let wall = tall_wall(12);
    let (mut half_frozen, mut hot) = (wall, wall);
    (half_frozen.material.solidus, half_frozen.paste_temperature) =
        (wall.material.liquidus - 3.0, wall.material.liquidus - 2.7);
    hot.surroundings = Surroundings {
        ambient_temperature: hot.material.solidus - 1.0,
        bed_temperature: hot.material.solidus - 1.0,
        ..hot.surroundings
    };
    (hot.paste_temperature, hot.print.layer_time, hot.print.layers, hot.cooling_limit) =
        (hot.material.solidus + 30.0, Some(300.0), 4, 1e3);
    let mut thinning = wall.print.toolpath();
    for (above, bead) in thinning.beads[9..].iter_mut().enumerate() {
        bead.height *= 0.25;
        bead.bottom = 9.0 * wall.print.bead_height + above as f64 * bead.height;
    }
    for (problem, toolpath) in [(wall, thinning), (half_frozen, wall.print.toolpath()), (hot, hot.print.toolpath())] {
        let [fast, plain] = [false, true].map(|is_plain| {
            let resolution = Resolution { is_plain, ..Resolution::uniform(2e-3, 1, 4) };
            let mesh = Mesh::new(&toolpath, &problem, &BTreeMap::new(), &resolution);
            solve_3d(&mesh, &Recording::default(), Engine::CpuSingle, &mut Unobserved).unwrap()
        });
        assert!(fast.steps < plain.steps);
        assert_same_times(&fast, &plain, 0.015);
    }
}
