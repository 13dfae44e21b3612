//! The 3D run: lays the sections on time, steps between events, and gathers the answers.

use std::collections::BTreeMap;

use super::backend::Backend;
use super::layers::{early_covers, layer_outcomes};
use super::outcome::energy_error;
use super::schedule::{Ticker, has_come};
use super::stepper::{Engine, Job, Stepper};
use super::{Frame, Mesh, Observer, Outcome, ProbeSample, Problem, Recording, Resolution, SolveError};

/// Sweeps between checks for the end, once all the paste is laid.
const CLOSING_BATCH: f64 = 128.0;

pub fn solve_3d(
    problem: &Problem,
    mesh: &Mesh,
    resolution: &Resolution,
    recording: &Recording,
    engine: Engine,
    observer: &mut dyn Observer,
) -> Result<Outcome, SolveError> {
    engine.run(mesh, problem, resolution, Run { problem, recording, observer })
}

struct Run<'a> {
    problem: &'a Problem,
    recording: &'a Recording,
    observer: &'a mut dyn Observer,
}

impl Job for Run<'_> {
    type Output = Outcome;

    fn run<B: Backend>(self, mut stepper: Stepper<B>) -> Result<Outcome, SolveError> {
        let Run { problem, recording, observer } = self;
        let mesh = stepper.mesh;
        let probes = Probes::new(mesh, recording);
        let mut frames = Ticker::new(recording.frame_interval);
        let mut samples = Ticker::new((!recording.probes.is_empty()).then_some(recording.probe_interval));
        let mut probe_samples = Vec::new();
        let mut work = Work::new(mesh, problem);
        loop {
            let now = stepper.time;
            let was_all_laid = stepper.laid == mesh.sections.len();
            stepper.laid +=
                mesh.sections[stepper.laid..].iter().take_while(|section| has_come(section.laid_at, now)).count();

            let next_output = frames.next_tick().min(samples.next_tick()).min(problem.time_limit());
            if stepper.is_full() || was_all_laid || has_come(next_output, now) {
                stepper.flush()?;
                observer.progress(Some(work.share_done()))?;
            }
            let all_solid = was_all_laid && !stepper.status.any_unfrozen;
            let is_end = all_solid || has_come(problem.time_limit(), now);
            if frames.take(now, is_end) && stepper.laid > 0 {
                observer.frame(
                    mesh,
                    &Frame::new(mesh, problem, stepper.backend.state()?, &stepper.covered_by, stepper.laid, now),
                )?;
            }
            if samples.take(now, is_end) {
                probe_samples.push(probes.sample(problem, &mut stepper)?);
            }
            if is_end {
                return gather(problem, stepper, all_solid, probe_samples);
            }

            let next_event = match mesh.sections.get(stepper.laid) {
                Some(section) => section.laid_at,
                None => now + CLOSING_BATCH * stepper.longest_step,
            };
            stepper.queue_until(next_event.min(frames.next_tick()).min(samples.next_tick()).min(problem.time_limit()));
            work.done += stepper.laid as f64 * (stepper.time - now);
        }
    }
}

/// Work in section-seconds, which is what a run's time goes by.
struct Work {
    done: f64,
    expected: f64,
}

impl Work {
    fn new(mesh: &Mesh, problem: &Problem) -> Work {
        let end = problem.expected_duration();
        Work { done: 0.0, expected: mesh.sections.iter().map(|section| end - section.laid_at).sum() }
    }

    fn share_done(&self) -> f64 {
        (self.done / self.expected).min(0.99)
    }
}

struct Probes {
    sections: Vec<usize>,
    places: Vec<usize>,
}

impl Probes {
    fn new(mesh: &Mesh, recording: &Recording) -> Probes {
        let cells = recording.probes.iter().filter_map(|&point| mesh.nearest_cell(point));
        let (sections, places) =
            cells.map(|cell| (cell.section, mesh.place(mesh.strip_of(cell.section), cell))).unzip();
        Probes { sections, places }
    }

    fn sample<B: Backend>(&self, problem: &Problem, stepper: &mut Stepper<B>) -> Result<ProbeSample, SolveError> {
        let enthalpies = stepper.backend.sample(&self.places)?;
        let material = |section| stepper.mesh.paste(stepper.mesh.strip_of(section).tool, problem).material;
        let reading = |(enthalpy, &section)| (section < stepper.laid).then(|| material(section).temperature(enthalpy));
        Ok(ProbeSample {
            time: stepper.time,
            temperatures: enthalpies.into_iter().zip(&self.sections).map(reading).collect(),
        })
    }
}

fn gather<B: Backend>(
    problem: &Problem,
    mut stepper: Stepper<B>,
    all_solid: bool,
    probe_samples: Vec<ProbeSample>,
) -> Result<Outcome, SolveError> {
    let mesh = stepper.mesh;
    let state = stepper.backend.state()?;
    let (mut volumes, mut held, mut lost) = (BTreeMap::new(), 0.0, 0.0);
    for (strip, cell) in mesh.cells() {
        let (place, size) = (mesh.place(strip, cell), mesh.volume(strip, cell));
        *volumes.entry(strip.tool).or_insert(0.0) += size;
        held += size * state.enthalpy(place);
        lost += state.lost(place);
    }
    let laid: Vec<_> = volumes.iter().map(|(&tool, &volume)| (mesh.paste(tool, problem), volume)).collect();
    let made = stepper.status.range.map(|above| problem.material.solidus + above);
    let temperature_range =
        laid.iter().fold(made, |[low, high], (paste, _)| [low.min(paste.temperature), high.max(paste.temperature)]);
    Ok(Outcome {
        early_covers: early_covers(mesh, state, &stepper.covered_by),
        layers: layer_outcomes(mesh, problem, state, &stepper.covered_by),
        cells: mesh.cell_count(),
        steps: stepper.sweeps,
        volume: volumes.values().sum(),
        end_time: stepper.time,
        all_solid,
        energy_error: energy_error(problem, &laid, held, lost),
        temperature_range,
        probe_samples,
    })
}
