//! The 3D run: lays the sections on time, steps between events, and gathers the answers.

use super::backend::{Backend, State};
use super::outcome::energy_error;
use super::schedule::{Ticker, has_come};
use super::stepper::{Engine, Job, Stepper};
use super::{
    Frame, LayerOutcome, Mesh, Observer, Outcome, ProbeSample, Problem, Real, Recording, Resolution, SolveError,
};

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
                observer.frame(mesh, &Frame::new(mesh, problem, stepper.backend.state()?, stepper.laid, now))?;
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
        let reading = |(enthalpy, &section)| (section < stepper.laid).then(|| problem.material.temperature(enthalpy));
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
    let (mut volume, mut held, mut lost) = (0.0, 0.0, 0.0);
    for (strip, cell) in mesh.cells() {
        let (place, size) = (mesh.place(strip, cell), mesh.volume(strip, cell));
        volume += size;
        held += size * state.enthalpy(place);
        lost += state.lost(place);
    }
    let layers = mesh.strips.chunk_by(|a, b| a.layer == b.layer).map(|strips| {
        let sections = strips.iter().flat_map(|strip| strip.sections.clone());
        layer_outcome(mesh, state, &stepper.covered_by, sections)
    });
    Ok(Outcome {
        layers: layers.collect(),
        cells: mesh.cell_count(),
        steps: stepper.sweeps,
        volume,
        end_time: stepper.time,
        all_solid,
        energy_error: energy_error(problem, volume, held, lost),
        temperature_range: stepper.status.range.map(|enthalpy| problem.material.temperature(enthalpy)),
        probe_samples,
    })
}

/// When the last of a section's cells was first solid. Infinite if one never was.
pub(super) fn section_frozen_at<F: Real>(mesh: &Mesh, state: &State<F>, section: usize) -> f64 {
    let strip = mesh.strip_of(section);
    let times = mesh.cells_of(section).map(|cell| state.frozen_at(mesh.place(strip, cell)).unwrap_or(f64::INFINITY));
    times.fold(0.0, f64::max)
}

fn layer_outcome<F: Real>(
    mesh: &Mesh,
    state: &State<F>,
    covered_by: &[Option<u32>],
    sections: impl Iterator<Item = usize>,
) -> LayerOutcome {
    let mut covered_unfrozen = false;
    let mut times_and_lengths = Vec::new();
    for index in sections {
        let (section, frozen_at) = (&mesh.sections[index], section_frozen_at(mesh, state, index));
        covered_unfrozen |= covered_by[index].is_some_and(|cover| frozen_at > mesh.sections[cover as usize].laid_at);
        times_and_lengths.push((frozen_at - section.laid_at, section.length));
    }
    times_and_lengths.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut to_the_middle = 0.5 * times_and_lengths.iter().map(|(_, length)| length).sum::<f64>();
    let median = times_and_lengths.iter().find(|(_, length)| {
        // The slack settles an exact tie the same way whatever the rounding.
        to_the_middle -= length * (1.0 - 1e-9);
        to_the_middle <= 0.0
    });
    let finite = |found: Option<&(f64, f64)>| found.map(|&(time, _)| time).filter(|time| time.is_finite());
    LayerOutcome {
        freezing_time: finite(times_and_lengths.last()),
        median_freezing_time: finite(median),
        covered_unfrozen,
    }
}
