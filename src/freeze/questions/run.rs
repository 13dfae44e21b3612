//! The 3D run: marches to the end, records on the way, and gathers the answers.

use super::layers::{early_covers, layer_outcomes, section_outcomes};
use super::patience::Patience;
use crate::freeze::kernel::Backend;
use crate::freeze::march::{Job, Marcher, Probes, Record};
use crate::freeze::problem::{Ticker, energy_error, has_come};
use crate::freeze::{Engine, FieldCells, Frame, Mesh, Observer, Outcome, Recording, Snapshot, SolveError, Start};

/// An observer of a 3D run, which has fields to show and a state to keep.
pub trait Recorder: Observer {
    fn frame(&mut self, _frame: &Frame) -> Result<(), SolveError> {
        Ok(())
    }

    /// Where the run is to start, if not at the beginning.
    fn resume(&mut self) -> Option<Start> {
        None
    }

    fn wants_snapshot(&self) -> bool {
        false
    }

    /// One comes when it is wanted, and when the observer has stopped the run.
    fn snapshot(&mut self, _snapshot: Snapshot) -> Result<(), SolveError> {
        Ok(())
    }
}

pub fn solve_3d(
    mesh: &Mesh,
    recording: &Recording,
    engine: Engine,
    recorder: &mut dyn Recorder,
) -> Result<Outcome, SolveError> {
    let shown = recording.frame_interval.map(|_| FieldCells::new(mesh, recording.detail));
    engine.run(mesh, shown.as_ref().is_some_and(FieldCells::shows_every_cell), Run { recording, shown, recorder })
}

struct Run<'a> {
    recording: &'a Recording,
    shown: Option<FieldCells<'a>>,
    recorder: &'a mut dyn Recorder,
}

impl Job for Run<'_> {
    type Output = Outcome;

    fn run<B: Backend>(self, mut marcher: Marcher<B>) -> Result<Outcome, SolveError> {
        let (Run { recording, shown, recorder }, mesh) = (self, marcher.mesh);
        let record = recorder.resume().map(|start| marcher.resume(start)).transpose()?.unwrap_or_default();
        let mut patience = Patience { doublings: record.doublings, liquid_heat: record.liquid_heat };
        let (mut frames, mut probes) =
            (Ticker::new(recording.frame_interval).after(record.frame_ticks), Probes::new(mesh, recording));
        (probes.ticker, probes.samples) = (probes.ticker.after(record.probe_ticks), record.probe_samples);
        let printed = mesh.problem.print.duration().max(marcher.laid_at[mesh.sections.len() - 1]);
        let mut has_moved = false;
        loop {
            let now = marcher.state.time;
            let all_solid = marcher.is_all_laid() && marcher.is_solid();
            let is_end = all_solid || patience.has_run_out(mesh, &marcher.state, printed);
            // A wait that goes on makes no more records for each doubling than the first part did.
            let spacing = if patience.doublings > 0 {
                patience.next_look(mesh, printed) / mesh.problem.time_limit()
            } else {
                1.0
            };
            [frames.stride, probes.ticker.stride] = [(spacing * spacing.min(4.0)) as u64; 2];
            if let (true, Some(shown)) = (frames.take(now, is_end), &shown) {
                Some(marcher.frame(shown))
                    .filter(|frame| !frame.temperature.is_empty())
                    .map_or(Ok(()), |frame| recorder.frame(&frame))?;
            }
            if probes.ticker.take(now, is_end) {
                marcher.sample(&mut probes);
            }
            if is_end {
                return Ok(gather(&marcher, all_solid, probes));
            }
            // Only between spans, so that a checkpoint changes no bit of the answer.
            let going_on = recorder.progress(Some(share_done(&marcher)));
            if going_on.is_err() || (has_moved && recorder.wants_snapshot()) {
                let record = Record {
                    frame_ticks: frames.ticks,
                    probe_ticks: probes.ticker.ticks,
                    probe_samples: probes.samples.clone(),
                    doublings: patience.doublings,
                    liquid_heat: patience.liquid_heat,
                };
                recorder.snapshot(Snapshot { state: marcher.state.clone(), record })?;
            }
            going_on?;
            let until = frames.next_tick().min(patience.next_look(mesh, printed));
            if !has_come(until, now) {
                marcher.advance(until, &mut probes)?;
            }
            has_moved = true;
        }
    }
}

/// Plain steps cost more as the part grows, and others do not.
fn share_done<B: Backend>(marcher: &Marcher<B>) -> f64 {
    let (mesh, state) = (marcher.mesh, &marcher.state);
    let (laid, elapsed) =
        (state.laid as f64 / mesh.sections.len() as f64, state.time / mesh.problem.expected_duration());
    if mesh.resolution.is_plain { laid * elapsed } else { laid.min(0.5 * (laid + elapsed)) }.min(0.99)
}

fn gather<B: Backend>(marcher: &Marcher<B>, all_solid: bool, probes: Probes) -> Outcome {
    let (mesh, state) = (marcher.mesh, &marcher.state);
    let mut laid: Vec<_> = mesh.pastes.iter().map(|&paste| (paste, 0.0)).collect();
    for (number, piece) in mesh.pieces.iter().enumerate() {
        laid[usize::from(piece.paste)].1 += mesh.volume(number);
    }
    Outcome {
        early_covers: early_covers(mesh, state),
        layers: layer_outcomes(mesh, state),
        sections: section_outcomes(mesh, state),
        cells: mesh.cell_count(),
        steps: state.steps,
        volume: laid.iter().map(|(_, volume)| volume).sum(),
        end_time: state.time,
        all_solid,
        energy_error: energy_error(&mesh.problem, &laid, marcher.heat_held(), state.lost),
        temperature_range: state.temperature_range,
        probe_samples: probes.samples,
    }
}
