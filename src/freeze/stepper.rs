//! Stepping a back end through time, in batches of sweeps.

use serde::{Deserialize, Serialize};

use super::backend::{Backend, Constants, MAX_BATCH, State, Status, Sweep};
use super::cpu::CpuBackend;
use super::gpu::GpuBackend;
use super::pace::{Pace, relaxation};
use super::sleep::{Sleep, resting_gap};
use super::stencil::{Discretised, LANES, Stencil};
use super::{Mesh, Problem, Real, Resolution, SolveError};
use crate::gpu::Gpu;

/// Sweeps between settling the sums: few enough for `recent` to stay small.
const SETTLE_INTERVAL: u64 = 64;
/// A batch has about this many cell updates at most, to stay clear of a display's watchdog.
const UPDATES_PER_BATCH: usize = 200_000_000;
const LEAST_BATCH: usize = 100;

/// Where the 3D kernels run.
#[derive(Clone, Copy)]
pub enum Engine<'a> {
    CpuSingle,
    CpuDouble,
    Gpu(&'a Gpu),
}

/// Work that is written once for every back end.
pub trait Job {
    type Output;

    fn run<B: Backend>(self, stepper: Stepper<B>) -> Result<Self::Output, SolveError>;
}

impl Engine<'_> {
    pub(super) fn run<J: Job>(
        self,
        mesh: &Mesh,
        problem: &Problem,
        resolution: &Resolution,
        job: J,
    ) -> Result<J::Output, SolveError> {
        fn on_cpu<F: Real>(
            stencil: Stencil<F>,
            state: State<F>,
            constants: Constants<F>,
        ) -> Result<CpuBackend<F>, SolveError> {
            Ok(CpuBackend::new(stencil, state, constants))
        }
        match self {
            Engine::CpuSingle => job.run(Stepper::new(mesh, problem, resolution, on_cpu::<f32>)?),
            Engine::CpuDouble => job.run(Stepper::new(mesh, problem, resolution, on_cpu::<f64>)?),
            Engine::Gpu(gpu) => job.run(Stepper::new(mesh, problem, resolution, |stencil, state, constants| {
                GpuBackend::new(gpu, stencil, state, constants)
            })?),
        }
    }
}

/// How far a run has come. Checkpoints store it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Position {
    /// The time, and the count of sweeps, once the queued sweeps have run.
    pub time: f64,
    pub sweeps: u64,
    /// How many sections are laid, and how many of them sleep.
    pub laid: usize,
    pub asleep: usize,
    /// Since the last section of all was laid, as of the last batch.
    pub quiet_time: f64,
    /// As of the last batch.
    pub status: Status,
}

pub struct Stepper<'a, B> {
    pub mesh: &'a Mesh,
    pub backend: B,
    /// For each section, the one that first covers it.
    pub covered_by: Vec<Option<u32>>,
    pub at: Position,
    pace: Pace,
    sleep: Sleep,
    /// The first pack that the last sweep stepped.
    was_awake_from: usize,
    queue: Vec<Sweep>,
    batch: usize,
}

impl<'a, B: Backend> Stepper<'a, B> {
    fn new(
        mesh: &'a Mesh,
        problem: &Problem,
        resolution: &Resolution,
        backend: impl FnOnce(Stencil<B::Real>, State<B::Real>, Constants<B::Real>) -> Result<B, SolveError>,
    ) -> Result<Self, SolveError> {
        let Discretised { stencil, fastest_rate, loads, covered_by, reaches } = Discretised::new(mesh, problem);
        let constants = Constants::new(problem, resting_gap(mesh, problem, resolution));
        Ok(Stepper {
            mesh,
            backend: backend(stencil, State::fresh(mesh, problem), constants)?,
            covered_by,
            pace: Pace::new(mesh, problem, resolution, fastest_rate, &loads),
            sleep: Sleep::new(mesh, problem, &reaches),
            was_awake_from: 0,
            at: Position {
                time: 0.0,
                sweeps: 0,
                laid: 0,
                asleep: 0,
                quiet_time: 0.0,
                status: Status { range: [f64::INFINITY, f64::NEG_INFINITY], any_unfrozen: true, all_finite: true },
            },
            queue: Vec::with_capacity(MAX_BATCH),
            batch: (UPDATES_PER_BATCH / mesh.places).clamp(LEAST_BATCH, MAX_BATCH),
        })
    }

    pub fn longest_step(&self) -> f64 {
        self.pace.longest_step(self.mesh.strip_number(self.at.laid.max(1) - 1), self.at.quiet_time)
    }

    /// Queues equal steps that end exactly at `until`, or as many of them as the batch has room for.
    pub fn queue_until(&mut self, until: f64) {
        let (span, longest) = (until - self.at.time, self.longest_step());
        let count = (span / longest * (1.0 - 1e-9)).ceil().max(1.0);
        let queued = (self.batch - self.queue.len()).min(count as usize);
        let (start, step) = (self.at.time, span / count);
        let lag = (longest > self.pace.plain_step).then(|| relaxation(step, longest));
        let [first_awake, clear_of_sleepers] = self.sleep.bounds(self.mesh, self.at.asleep);
        let awake = first_awake..self.mesh.places_in_use(self.at.laid) / LANES;
        for index in 0..queued {
            self.at.sweeps += 1;
            let settle = self.at.sweeps.is_multiple_of(SETTLE_INTERVAL);
            self.queue.push(Sweep {
                time: start + index as f64 * step,
                step,
                laid: self.at.laid as u32,
                lag,
                awake: awake.clone(),
                first_pack: std::mem::replace(&mut self.was_awake_from, first_awake).min(first_awake),
                clear_of_sleepers,
                settle,
                audit: false,
            });
        }
        self.at.time = if queued as f64 == count { until } else { start + queued as f64 * step };
    }

    pub fn restore(&mut self, position: Position, state: &State<B::Real>) {
        self.at = position;
        self.was_awake_from = self.sleep.bounds(self.mesh, position.asleep)[0];
        self.backend.restore(state);
    }

    pub fn is_full(&self) -> bool {
        self.queue.len() == self.batch
    }

    /// Runs the queued sweeps and updates `status`.
    pub fn flush(&mut self) -> Result<(), SolveError> {
        let Some(last) = self.queue.last_mut() else { return Ok(()) };
        last.audit = true;
        let all_laid = self.queue.iter().filter(|sweep| sweep.laid as usize == self.mesh.sections.len());
        self.at.quiet_time += all_laid.map(|sweep| sweep.step).sum::<f64>();
        let ((status, restless), [low, high]) = (self.backend.advance(&self.queue)?, self.at.status.range);
        self.at.status = Status { range: [low.min(status.range[0]), high.max(status.range[1])], ..status };
        self.queue.clear();
        let span = self.batch as f64 * self.longest_step();
        self.at.asleep = self.sleep.sections(self.mesh, [self.at.asleep, self.at.laid], restless, span);
        if self.at.status.all_finite { Ok(()) } else { Err(SolveError::NotFinite { time: self.at.time }) }
    }
}
