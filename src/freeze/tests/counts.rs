//! The counts that decide speed, and that every back end and instruction set gives one answer.

use super::adaptive::{run, tall_wall};
use super::sliced::sliced;
use super::{assert_same_times, mesh};
use crate::freeze::kernel::{Backend, CpuBackend, Program, Reach};
use crate::freeze::march::{Marcher, Probes};
use crate::freeze::*;
use crate::gpu::{self, GpuError};

/// It counts the updates of the programs that it runs.
struct Counting<'a>(CpuBackend<f32>, &'a mut f64);

impl Backend for Counting<'_> {
    type Real = f32;

    fn reach(&self) -> Reach {
        self.0.reach()
    }

    fn run(&mut self, program: &mut Program<f32>) -> Result<(), GpuError> {
        *self.1 += program.updates();
        self.0.run(program)
    }
}

/// Returns each section's instant of freezing.
fn march(mesh: &Mesh, backend: impl Backend) -> Vec<f64> {
    let mut marcher = Marcher::new(mesh, false, backend);
    while !(marcher.is_all_laid() && marcher.is_solid()) {
        marcher.advance(f64::INFINITY, &mut Probes::none()).unwrap();
    }
    marcher.state.frozen_at
}

#[test]
fn eight_times_the_path_takes_under_ten_times_the_updates() {
    let [small, large] = [(0.04, 24), (0.16, 48)].map(|(length, layers)| {
        let (mut problem, mut updates) = (tall_wall(layers), 0.0);
        (problem.print.shape, problem.print.layer_time) =
            (crate::toolpath::Shape::Wall { length }, Some(length / 0.004));
        march(&mesh(&problem, &Resolution::default()), Counting(CpuBackend::new(), &mut updates));
        updates
    });
    assert!(large > 4.0 * small && large < 10.0 * small, "{large} against {small}");
}

#[test]
fn every_set_of_vector_instructions_gives_the_same_times() {
    let (problem, resolution) = (super::seeded_problem(3), Resolution::default());
    let crossing = sliced("F1200 Z.5\nX4 E1\nY1\nX0 E1\nG4 S5\nT1\nX1 Y-.5 Z1\nX3 Y2 E1");
    let tools = [(1, super::seeded_problem(4).paste())].into();
    for mesh in [mesh(&problem, &resolution), Mesh::new(&crossing, &problem, &tools, &resolution)] {
        let times: Vec<_> = CpuBackend::<f32>::every_kind().into_iter().map(|backend| march(&mesh, backend)).collect();
        for other in &times[1..] {
            assert!(times[0].iter().zip(other).all(|(a, b)| (a - b).abs() < 1e-4 * a));
        }
    }
}

#[test]
fn a_small_span_is_one_submit_of_few_dispatches_and_buffers_are_reused() {
    let [short, long] = [6, 18].map(|layers| {
        let (gpu, problem) = (gpu::open_test_gpu(), tall_wall(layers));
        let outcome = run(&problem, &Resolution::uniform(1e-3, 1, 4), Engine::Gpu(&gpu));
        let counts = gpu.counts();
        assert!(outcome.steps >= 50 * counts.dispatches as u64, "{} steps: {counts:?}", outcome.steps);
        assert_eq!(counts.read_backs, counts.submits);
        counts
    });
    assert!(long.submits > 2 * short.submits && long.buffers <= short.buffers + 6, "{short:?} {long:?}");
    assert_eq!(long.pipelines, 3);
}

#[test]
fn a_program_larger_than_a_binding_gives_the_same_answer() {
    let (mut problem, resolution) = (tall_wall(3), Resolution::uniform(5e-4, 3, 2));
    problem.print.layer_time = Some(1.0);
    let limited = gpu::open_limited_gpu(8192);
    let whole = run(&problem, &resolution, Engine::Gpu(gpu::test_gpu()));
    let in_windows = run(&problem, &resolution, Engine::Gpu(&limited));
    assert!(limited.counts().dispatches as u64 > 4 * whole.steps, "{:?}", limited.counts());
    assert_same_times(&in_windows, &whole, 1e-6);
}
