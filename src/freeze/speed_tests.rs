//! What makes the 3D solver fast: that its short cuts keep the answers, and the counts that decide a GPU's speed.

use super::stencil::{Discretised, LANES, Pack, Slot, Stencil, ZEROS};
use super::tests::{Unobserved, assert_same_times, seeded_problem, solve_with};
use super::*;
use crate::gpu::{self, Gpu};
use crate::toolpath::{Print, Shape};

fn run(problem: &Problem, resolution: &Resolution, engine: Engine) -> Outcome {
    solve_with(problem, resolution, engine, &mut Unobserved).unwrap()
}

/// Of a paste with much latent heat, and a bed as cold as the air.
fn tall_wall(layers: usize) -> Problem {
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
fn long_steps_keep_the_answers_of_plain_ones() {
    let mut fewest = 1.0_f64;
    for problem in (0..24).map(seeded_problem).chain([tall_wall(20)]) {
        let resolution = Resolution::default_for(&problem);
        let [fast, plain] =
            [false, true].map(|is_plain| run(&problem, &Resolution { is_plain, ..resolution }, Engine::CpuSingle));
        assert_same_times(&fast, &plain, 0.01);
        assert!(
            fast.temperature_range[0]
                > plain.temperature_range[0]
                    .min(problem.surroundings.ambient_temperature)
                    .min(problem.surroundings.bed_temperature)
                    - 1e-3
        );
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
            let mesh = Mesh::new(&toolpath, &resolution);
            solve_3d(&problem, &mesh, &resolution, &Recording::default(), Engine::CpuSingle, &mut Unobserved).unwrap()
        });
        assert!(fast.steps < plain.steps);
        assert_same_times(&fast, &plain, 0.015);
    }
}

#[test]
fn cold_paste_sleeps_on_both_back_ends_and_changes_no_answer() {
    #[derive(Default)]
    struct Sleepers(usize);
    impl Observer for Sleepers {
        fn wants_snapshot(&self) -> bool {
            true
        }

        fn snapshot(&mut self, snapshot: Snapshot) -> Result<(), SolveError> {
            self.0 = self.0.max(snapshot.position.asleep);
            Ok(())
        }
    }
    let (problem, resolution) = (tall_wall(200), Resolution::uniform(2.5e-3, 1, 3));
    let plain = run(&problem, &Resolution { is_plain: true, ..resolution }, Engine::CpuDouble);
    for engine in [Engine::CpuSingle, Engine::Gpu(gpu::test_gpu())] {
        let mut sleepers = Sleepers::default();
        let outcome = solve_with(&problem, &resolution, engine, &mut sleepers).unwrap();
        assert!(sleepers.0 * resolution.up > outcome.cells / 3, "{} sections sleep", sleepers.0);
        assert!(outcome.energy_error < 1e-5);
        assert_same_times(&outcome, &plain, 0.01);
    }
}

#[test]
fn a_sweep_is_one_dispatch_and_the_loop_neither_allocates_nor_reads_fields() {
    let [short, long] = [4, 12].map(|layers| {
        let (gpu, problem) = (gpu::open_test_gpu(), tall_wall(layers));
        let outcome = run(&problem, &Resolution::uniform(1e-3, 1, 4), Engine::Gpu(&gpu));
        let counts = gpu.counts();
        // None is needed before the first paste lands.
        assert!((outcome.steps - 50..=outcome.steps).contains(&(counts.dispatches as u64)), "{counts:?}");
        assert!(counts.dispatches >= 100 * counts.submits && counts.dispatches <= 1024 * counts.submits, "{counts:?}");
        // One progress check of 20 bytes for each submit, and the four parts of the state at the end.
        let state =
            Mesh::new(&problem.print.toolpath(), &Resolution::uniform(1e-3, 1, 4)).places * 9 * size_of::<f32>();
        assert_eq!((counts.read_backs, counts.bytes_read_back), (counts.submits + 4, 20 * counts.submits + state));
        counts
    });
    assert!(long.submits > short.submits);
    assert_eq!((long.buffers, long.pipelines), (short.buffers, 1));
}

#[test]
fn fields_larger_than_a_binding_give_the_same_bits() {
    let (mut problem, resolution) = (tall_wall(30), Resolution::uniform(5e-4, 3, 2));
    problem.print.layer_time = Some(1.0);
    problem.cooling_limit = 1.0;
    let limit = 8192;
    let (limited, whole): (Gpu, _) =
        (gpu::open_limited_gpu(limit), run(&problem, &resolution, Engine::Gpu(gpu::test_gpu())));
    assert!(whole.cells * size_of::<f32>() > limit as usize, "{} cells", whole.cells);
    assert_eq!(run(&problem, &resolution, Engine::Gpu(&limited)), whole);
}

/// What a sweep must move to and from memory for each cell, if neighbours and tables stay in the cache once read.
fn bytes_per_update(mesh: &Mesh, problem: &Problem) -> f64 {
    let Stencil { packs, slots, reals, integers } = Discretised::<f32>::new(mesh, problem).stencil;
    // A potential is read and written, as is a sum's recent part. The enthalpy's settled part is only read.
    let numbers = |pack: &Pack| if pack.air == ZEROS && pack.bed == ZEROS { 5 } else { 7 };
    let state: usize = packs.iter().map(|pack| size_of::<Pack>() + numbers(pack) * LANES * size_of::<f32>()).sum();
    let tables = slots.len() * size_of::<Slot>() + size_of_val(&reals[..]) + size_of_val(&integers[..]);
    (state + tables) as f64 / mesh.cell_count() as f64
}

#[test]
fn an_update_moves_at_most_48_bytes() {
    let shapes =
        [Shape::Wall { length: 0.127 }, Shape::Box { length: 0.04, width: 0.02 }, Shape::Cylinder { diameter: 0.03 }];
    for (shape, refine) in shapes.into_iter().flat_map(|shape| [(shape, 1), (shape, 2)]) {
        let mut problem = tall_wall(60);
        (problem.print.shape, problem.print.speed) = (shape, Some(0.05));
        let mesh = Mesh::new(&problem.print.toolpath(), &Resolution::default_for(&problem).refined(refine));
        let bytes = bytes_per_update(&mesh, &problem);
        assert!(bytes <= 48.0, "{shape:?}: {bytes}");
    }
}
