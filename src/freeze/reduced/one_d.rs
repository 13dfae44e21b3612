//! A run of the 1D or the lumped model. Each layer appears whole when its turn starts.

use super::{Column, Stack};
use crate::freeze::problem::{Ticker, energy_error, has_come};
use crate::freeze::{LayerOutcome, Observer, Outcome, ProbeSample, Recording, SolveError};

const STEPS_PER_REPORT: u64 = 256;

pub fn solve_stack(stack: &Stack, recording: &Recording, observer: &mut dyn Observer) -> Result<Outcome, SolveError> {
    let problem = &stack.problem;
    let print = &problem.print;
    let mut column = Column::new(stack);
    let mut samples = Ticker::new((!recording.probes.is_empty()).then_some(recording.probe_interval));
    let mut probe_samples = Vec::new();
    loop {
        let next_start = |laid: usize| if laid < print.layers { print.layer_start(laid) } else { f64::INFINITY };
        while has_come(next_start(column.layers.len()), column.time) {
            column.lay();
        }
        let all_solid = column.layers.len() == print.layers && column.is_solid();
        let is_end = all_solid || has_come(problem.time_limit(), column.time);
        if samples.take(column.time, is_end) {
            let reading = |height| column.enthalpy_at(height).map(|enthalpy| problem.material.temperature(enthalpy));
            let temperatures = recording.probes.iter().map(|point| reading(point.z)).collect();
            probe_samples.push(ProbeSample { time: column.time, temperatures });
        }
        if is_end {
            break Ok(gather(stack, &column, all_solid, probe_samples));
        }
        if column.steps.is_multiple_of(STEPS_PER_REPORT) {
            observer.progress(Some(column.layers.len() as f64 / (print.layers + 1) as f64))?;
        }
        column.step_toward(next_start(column.layers.len()).min(samples.next_tick()).min(problem.time_limit()))?;
    }
}

fn gather(stack: &Stack, column: &Column, all_solid: bool, probe_samples: Vec<ProbeSample>) -> Outcome {
    let problem = &stack.problem;
    let layers = column.layers.iter().enumerate().map(|(index, layer)| {
        let freezing_time = layer.frozen_at().map(|time| time - layer.laid_at);
        let cover = column.layers.get(index + 1);
        let covered_unfrozen = cover.is_some_and(|cover| layer.frozen_at().is_none_or(|time| time > cover.laid_at));
        LayerOutcome {
            freezing_time,
            median_freezing_time: freezing_time,
            covered_unfrozen,
            margin: None,
            bonding: None,
        }
    });
    Outcome {
        layers: layers.collect(),
        cells: problem.print.layers * stack.slabs_per_layer,
        steps: column.steps,
        volume: problem.print.volume(),
        end_time: column.time,
        all_solid,
        energy_error: energy_error(problem, &[(problem.paste(), problem.print.height())], column.held(), column.lost),
        temperature_range: column.enthalpy_range.map(|enthalpy| problem.material.temperature(enthalpy)),
        probe_samples,
        early_covers: Vec::new(),
        sections: Vec::new(),
    }
}
