//! Properties of parts from G-code, against exact answers.

use std::collections::BTreeMap;

use super::{Unobserved, assert_same_times, seeded_problem};
use crate::freeze::*;
use crate::material::{Phase, Thermal, ZERO_CELSIUS};
use crate::toolpath::gcode::{self, Options};
use crate::toolpath::{Print, Shape, Toolpath};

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
    solve_at(problem, toolpath, tools, &Resolution::uniform(2e-3, 1, up))
}

fn solve_at(problem: &Problem, toolpath: &Toolpath, tools: BTreeMap<u16, Paste>, resolution: &Resolution) -> Outcome {
    let mesh = Mesh::new(toolpath, problem, &tools, resolution);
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
        // Plain steps are those of the stiffest cell, so a sliver would show in their number.
        let plain = Resolution { is_plain: true, ..Resolution::uniform(2e-3, 1, 3) };
        let outcome = solve_at(&problem, &sliced(&moves), BTreeMap::new(), &plain);
        let plain_step = (5e-4_f64 / 3.0).powi(2) / (3.0 * problem.material.law().fastest_diffusivity());
        assert!(
            outcome.end_time / outcome.steps as f64 > 0.25 * plain_step,
            "seed {seed}: {} steps of {plain_step} in {}",
            outcome.steps,
            outcome.end_time
        );
    }
}

/// A low bead against a tall one. Being so conductive, they cool as one lump through the outside of both.
#[test]
fn beads_of_different_heights_that_touch_exchange_heat() {
    let mut toolpath = sliced("Z.5\nX40 E1\nY1\nX0 E1");
    toolpath.beads[1].height = 2e-3;
    let (perimeter, section) = (6e-3, 2.5e-6);
    let exact = 2500.0 * 1000.0 * section / (40.0 * (perimeter + 2.0 * section / 0.04)) * 1.5_f64.ln();
    let computed = solve(&melt(100.0, 40.0), &toolpath, BTreeMap::new(), 3).layers[0].freezing_time.unwrap();
    assert!((computed / exact - 1.0).abs() < 0.01, "{computed} against {exact}");
}

/// Of Li's alumina paste, in air at -20 °C.
fn alumina() -> Problem {
    let material = crate::material::PRESETS.iter().find(|preset| preset.0 == "alumina-45").unwrap().1.thermal();
    let base = melt(1.0, 35.0);
    let surroundings = Surroundings { bed_resistance: 0.0, ..base.surroundings };
    Problem { material, paste_temperature: ZERO_CELSIUS + 5.0, surroundings, is_limit_firm: false, ..base }
}

fn run(problem: &Problem, moves: &str, resolution: Resolution) -> Outcome {
    let mesh = Mesh::new(&sliced(&format!("G1 F762\n{moves}")), problem, &BTreeMap::new(), &resolution);
    solve_3d(&mesh, &Recording::default(), Engine::CpuSingle, &mut Unobserved).unwrap()
}

/// A wall that leans at 45 degrees.
fn leaning(layers: u32) -> String {
    let layer = |at: u32| format!("G0 X20 Y{} Z{}\nG1 X28 E1\n", 0.5 * f64::from(at), 0.5 * f64::from(at + 1));
    (0..layers).map(layer).collect()
}

#[test]
fn a_slab_elsewhere_on_the_bed_changes_no_time_of_a_leaning_wall() {
    let slab: String =
        (1..=4).map(|at| infill(0.5 * f64::from(at), [["X", "Y"], ["Y", "X"]][at as usize % 2], 1.0)).collect();
    let alone = run(&alumina(), &leaning(8), Resolution::default());
    let beside = run(&alumina(), &(slab + "G4 S1\n" + &leaning(8)), Resolution::default());
    assert_same_times(&alone, &Outcome { layers: beside.layers[4..].to_vec(), ..beside }, 0.005);
}

/// Its layers are half a piece out of line, and the heat of its hanging end has to go along them.
#[test]
fn merging_lets_no_heat_slip_along_a_gable() {
    let layer = |at: u32| {
        let start = 0.5 * f64::from(at);
        format!("G0 X{start} Y0 Z{}\nG1 X{} E1 F1500\nG4 S6\n", start + 0.5, start + 10.0)
    };
    let moves: String = (0..14).map(layer).collect();
    let [fast, plain] = [false, true].map(|is_plain| {
        run(&alumina(), &moves, Resolution { is_plain, ..Resolution::default() }).layers[13].freezing_time.unwrap()
    });
    assert!((fast / plain - 1.0).abs() < 0.03, "{fast} against {plain}");
}

/// Its heat builds up from layer to layer, and so would any error in how the blocks far below pass it on.
#[test]
fn merging_keeps_the_times_of_a_slender_pillar() {
    let layer = |at: u32| format!("G0 X0 Y0 Z{}\nG1 X2 E1 F1200\nG4 S2.5\n", 0.5 * f64::from(at));
    let moves: String = (1..=30).map(layer).collect();
    let [fast, plain] =
        [false, true].map(|is_plain| run(&alumina(), &moves, Resolution { is_plain, ..Resolution::default() }));
    assert_same_times(&fast, &plain, 0.02);
}

/// Nothing crosses a bead that juts out from a wall along its own line, yet its front runs along it.
#[test]
fn a_bead_that_juts_out_from_a_post_agrees_with_a_finer_mesh() {
    let post: String = [0.5, 1.0].map(|z| format!("G0 X3 Y0 Z{z}\nG1 X5.2 E1 F1500\nG4 S2\n")).concat();
    let [usual, fine] = [1, 2].map(|refine| {
        let resolution = Resolution { refine, ..Resolution::default() };
        let layer = &run(&alumina(), &format!("{post}G0 X0 Z1.5\nG1 X8 E1"), resolution).layers[2];
        [layer.freezing_time.unwrap(), layer.median_freezing_time.unwrap()]
    });
    assert!(usual.iter().zip(fine).all(|(usual, fine)| (usual / fine - 1.0).abs() < 0.03), "{usual:?}, {fine:?}");
}

#[test]
fn the_loosest_tolerance_keeps_cells_across_a_ledge() {
    let [usual, loosest] = [DEFAULT_TOLERANCE, 0.2].map(|tolerance| {
        run(&alumina(), &leaning(6), Resolution { tolerance, ..Resolution::default() }).layers[5].freezing_time.unwrap()
    });
    assert!((loosest / usual - 1.0).abs() < 0.2, "{loosest} against {usual}");
}

#[test]
fn refining_converges_steadily_on_crossing_and_leaning_beads() {
    let logs = |layer: u32| {
        let [along, across] = [["X", "Y"], ["Y", "X"]][layer as usize % 2];
        [0.5, 2.7]
            .map(|offset| format!("G0 {along}0 {across}{offset} Z{}\nG1 {along}3.4 E1\n", 0.5 * f64::from(layer + 1)))
            .concat()
    };
    for moves in [(0..3).map(logs).collect(), leaning(3)] {
        let [one, two, three] = [1, 2, 3].map(|refine| {
            run(&alumina(), &moves, Resolution { refine, ..Resolution::default() }).layers[2].freezing_time.unwrap()
        });
        assert!((one / three - 1.0).abs() < 0.03 && (two / three - 1.0).abs() < 0.01, "{one} {two} {three}");
    }
}

#[test]
fn no_bead_covers_its_own_neighbour_at_a_spirals_seam() {
    // Each turn of this triangle ends at a sharp corner, and takes far longer than it needs to freeze.
    let corners = ["X40 Y8", "X40 Y-8", "X0 Y0"];
    let moves: String = (0..12_u32)
        .map(|side| {
            format!(
                "{} Z{:.4} E1\n",
                corners[side as usize % 3],
                0.5 + 0.5 * f64::from((side + 1).saturating_sub(3)) / 3.0
            )
        })
        .collect();
    let outcome = run(&alumina(), &format!("G0 X0 Y0 Z0.5\nG1 {moves}"), Resolution::default());
    assert_eq!((outcome.layers.len(), outcome.early_covers), (4, Vec::new()));
}

/// The end of each turn lands against the turn's own cold start, just before the next turn covers that.
#[test]
fn a_seam_that_is_covered_a_little_early_keeps_the_margin_of_plain_steps() {
    let point = |at: u32| {
        let (turns, angle) = (f64::from(at) / 24.0, f64::from(at) * std::f64::consts::TAU / 24.0);
        format!("X{:.4} Y{:.4} Z{:.4} E{}\n", 2.0 * angle.cos(), 2.0 * angle.sin(), 0.5 * turns.max(1.0), at.min(1))
    };
    let moves = "F1860\n".to_owned() + &(0..=120).map(point).collect::<String>();
    let [fast, plain] = [false, true].map(|is_plain| {
        run(&alumina(), &moves, Resolution { is_plain, ..Resolution::default() }).layers[3].margin.unwrap()
    });
    assert!(plain < 0.0 && (fast - plain).abs() < 0.03, "{fast} against {plain}");
}

#[test]
fn a_run_outlasts_its_estimated_limit_only_while_the_paste_is_still_cooling() {
    // A bead that juts far out from its support cools mostly to the air.
    let (moves, problem) = ("Z.5\nX2 E1\nG0 X1 Y0 Z1\nG1 Y12 E1", Problem { cooling_limit: 0.5, ..alumina() });
    let patient = run(&problem, moves, Resolution::default());
    assert!(patient.all_solid && patient.layers[1].freezing_time > Some(10.0));
    assert!(!run(&Problem { is_limit_firm: true, ..problem }, moves, Resolution::default()).all_solid);
    let surroundings =
        Surroundings { ambient_temperature: ZERO_CELSIUS + 30.0, convection: 300.0, ..problem.surroundings };
    let thawing = run(&Problem { surroundings, ..problem }, moves, Resolution::default());
    assert!(!thawing.all_solid && thawing.end_time < 600.0, "{}", thawing.end_time);
}

/// The second bead lands when the first is solid but for its top. The edge between them then freezes last.
#[test]
fn an_edge_that_fresh_paste_reaches_is_timed_as_on_a_finer_mesh() {
    for delay in [45, 55] {
        let moves = format!("G0 Z0.5\nG1 X2 E1 F1e+9\nG4 P{delay}\nG0 X0 Y1\nG1 X2 E1");
        let [usual, fine] = [1, 2].map(|refine| {
            run(&alumina(), &moves, Resolution { refine, ..Resolution::default() }).layers[0].freezing_time.unwrap()
        });
        assert!((usual / fine - 1.0).abs() < 0.03, "{delay} ms: {usual} against {fine}");
    }
}

/// At the turns of infill, small cells land against cold paste on several sides and their lag makes them ring.
#[test]
fn cells_that_ring_stay_within_the_inputs_and_keep_their_heat() {
    let lines: String = (1..=8).map(|line| format!("G1 X{} E1\nG1 Y{line} E1\n", 4 * (line % 2))).collect();
    let moves: String = [0.5, 1.0, 1.5].map(|z| format!("G0 X0 Y0 Z{z} F762\n{lines}")).concat();
    let outcome = solve_at(&alumina(), &sliced(&moves), BTreeMap::new(), &Resolution::default());
    let [low, high] = outcome.temperature_range.map(|temperature| temperature - ZERO_CELSIUS);
    assert!(low > -20.02 && high < 5.02, "{low} to {high}");
}

#[test]
fn the_start_of_a_cones_layer_keeps_the_time_of_plain_steps() {
    let print = Print {
        shape: Shape::Cone { diameter: 8e-3, top_diameter: 7.5e-3 },
        layers: 3,
        bead_width: 1e-3,
        bead_height: 5e-4,
        speed: Some(0.0127),
        layer_time: None,
        ..alumina().print
    };
    let [fast, plain] = [false, true].map(|is_plain| {
        let resolution = Resolution { is_plain, ..Resolution::default() };
        solve_at(&Problem { print, ..alumina() }, &print.toolpath(), BTreeMap::new(), &resolution)
    });
    assert_same_times(&fast, &plain, 0.015);
}

/// At a pitch of half their width, each bead just reaches the next but one.
#[test]
fn times_do_not_jump_as_overlapping_beads_move_closer() {
    let [closer, further] = [0.499, 0.501].map(|pitch| {
        let bead = |z: f64, lane: f64| format!("G0 X0 Y{} Z{z}\nG1 X3 E1 F3450\n", lane * pitch);
        let layer = |z: f64| [0.0, 1.0, 2.0].map(|lane| bead(z, lane)).concat() + "G4 P400\n";
        run(&alumina(), &[0.5, 1.0, 1.5].map(layer).concat(), Resolution::default())
    });
    let times = closer.sections.iter().zip(&further.sections).map(|(a, b)| a.freezing_time / b.freezing_time);
    let worst = times.map(|ratio| (ratio - 1.0).abs()).fold(0.0, f32::max);
    assert!(closer.sections.len() == further.sections.len() && worst < 0.03, "{worst}");
}
