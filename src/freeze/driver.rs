//! The 3D run: lays the sections on time, steps between events, and gathers the answers.

use std::collections::BTreeMap;

use super::backend::Backend;
use super::layers::{early_covers, layer_outcomes};
use super::outcome::energy_error;
use super::schedule::{Ticker, has_come};
use super::snapshot::{Cells, Record, Snapshot};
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
        let (mut record, mut has_started) = (Record::default(), false);
        if let Some(snapshot) = observer.resume() {
            let state = snapshot.cells.state(mesh, problem).ok_or(SolveError::OtherMesh)?;
            stepper.restore(snapshot.position, &state);
            (record, has_started) = (snapshot.record, true);
        }
        let mut frames = Ticker::new(recording.frame_interval).after(record.frame_ticks);
        let mut samples =
            Ticker::new((!recording.probes.is_empty()).then_some(recording.probe_interval)).after(record.probe_ticks);
        let end = problem.expected_duration();
        let expected_work: f64 = mesh.sections.iter().map(|section| end - section.laid_at).sum();
        loop {
            let next_output = frames.next_tick().min(samples.next_tick()).min(problem.time_limit());
            let (before, was_all_laid) = (stepper.at.time, stepper.at.laid == mesh.sections.len());
            if std::mem::replace(&mut has_started, true) {
                let next_event = match mesh.sections.get(stepper.at.laid) {
                    Some(section) => section.laid_at,
                    None => before + CLOSING_BATCH * stepper.longest_step(),
                };
                stepper.queue_until(next_event.min(next_output));
            }
            let now = stepper.at.time;
            record.work += stepper.at.laid as f64 * (now - before);
            stepper.at.laid +=
                mesh.sections[stepper.at.laid..].iter().take_while(|section| has_come(section.laid_at, now)).count();
            if !(stepper.is_full() || was_all_laid || has_come(next_output, now)) {
                continue;
            }

            stepper.flush()?;
            let all_solid = was_all_laid && !stepper.at.status.any_unfrozen;
            let is_end = all_solid || has_come(problem.time_limit(), now);
            if frames.take(now, is_end) && stepper.at.laid > 0 {
                observer.frame(
                    mesh,
                    &Frame::new(mesh, problem, stepper.backend.state()?, &stepper.covered_by, stepper.at.laid, now),
                )?;
            }
            if samples.take(now, is_end) {
                record.probe_samples.push(probes.sample(problem, &mut stepper)?);
            }
            if is_end {
                return gather(problem, stepper, all_solid, record.probe_samples);
            }
            // Only between batches that would end here anyway, so that a checkpoint changes no bit of the answer.
            let going_on = observer.progress(Some((record.work / expected_work).min(0.99)));
            if going_on.is_err() || observer.wants_snapshot() {
                let record = Record { frame_ticks: frames.ticks, probe_ticks: samples.ticks, ..record.clone() };
                let cells = Cells::of(mesh, stepper.backend.state()?);
                observer.snapshot(Snapshot { position: stepper.at, record, cells })?;
            }
            going_on?;
        }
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
        let potentials = stepper.backend.sample(&self.places)?;
        let paste = |section| stepper.mesh.paste(stepper.mesh.strip_of(section).tool, problem);
        let reading =
            |(potential, &section)| (section < stepper.at.laid).then(|| paste(section).thermometer()(potential));
        Ok(ProbeSample {
            time: stepper.at.time,
            temperatures: potentials.into_iter().zip(&self.sections).map(reading).collect(),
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
    let made = stepper.at.status.range.map(|above| problem.material.solidus + above);
    let temperature_range =
        laid.iter().fold(made, |[low, high], (paste, _)| [low.min(paste.temperature), high.max(paste.temperature)]);
    Ok(Outcome {
        early_covers: early_covers(mesh, state, &stepper.covered_by),
        layers: layer_outcomes(mesh, problem, state, &stepper.covered_by),
        cells: mesh.cell_count(),
        steps: stepper.at.sweeps,
        volume: volumes.values().sum(),
        end_time: stepper.at.time,
        all_solid,
        energy_error: energy_error(problem, &laid, held, lost),
        temperature_range,
        probe_samples,
    })
}
