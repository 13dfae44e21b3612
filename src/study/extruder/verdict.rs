//! An extruder's answers in plain words.

use super::Solution;
use crate::extruder::{Drive, Mechanism};
use crate::output::number::{seconds, significant};

/// Past this share of a dash's paste out of place, timing is not enough.
const RAGGED: f64 = 0.25;

pub fn verdict(solution @ Solution { problem, steady, .. }: &Solution) -> Vec<String> {
    let [force, speed, pressure, flow_rate] =
        [steady.force, steady.speed * 1e3, steady.pressure * 1e-3, steady.flow_rate * 1e9]
            .map(|value| significant(value, 4));
    if steady.flow_rate == 0.0 {
        let least = significant(problem.extruder.force(solution.resistance.pressure(0.0).0), 4);
        return vec![format!("Nothing flows: friction and the yield stress hold back up to {least} N.")];
    }
    let mut verdict =
        vec![format!("At {speed} mm/s the steady force is {force} N, for {pressure} kPa and {flow_rate} mm^3/s.")];
    if steady.time_constant > 0.0 {
        verdict.push(format!(
            "A small change of speed settles with a time constant of {}.",
            seconds(steady.time_constant)
        ));
    }
    if let Some(last) = solution.samples().last() {
        let [peak, end, volume] =
            [solution.peak_force(), last.force, last.extruded * 1e9].map(|value| significant(value, 4));
        verdict.push(format!(
            "In {} the force peaks at {peak} N and ends at {end} N, and {volume} mm^3 comes out.",
            seconds(last.time)
        ));
    }
    if let Some(([plain, corrected], dashes)) = solution.lines.as_ref().zip(problem.dashes) {
        let [stop, before, after] =
            [corrected.timing.early_stop * 1e3, plain.misplaced * 100.0, corrected.misplaced * 100.0]
                .map(|value| significant(value, 3));
        verdict.push(format!(
            "A start dwell of {} and an early stop of {stop} mm take the misplaced paste from \
             {before} % of a dash to {after} %.",
            seconds(corrected.timing.start_dwell)
        ));
        let [usual, widest] =
            [dashes.nominal_width(steady), corrected.widest()].map(|width| significant(width * 1e3, 3));
        verdict.push(format!("The bead is {usual} mm wide, and {widest} mm at its widest."));
    }
    verdict
}

pub fn warnings(solution @ Solution { problem, steady, .. }: &Solution) -> Vec<String> {
    let mut warnings = Vec::new();
    match solution.buckling_load() {
        Some(load) if solution.buckles() => warnings.push(format!(
            "the filament buckles: it is pushed with {} N, and its buckling load is {} N",
            significant(solution.peak_force(), 3),
            significant(load, 3)
        )),
        None if matches!(problem.extruder.mechanism, Mechanism::Filament { .. }) => {
            warnings.push("buckling is not checked; give extruder.filament_modulus and free_length".into())
        }
        _ => {}
    }
    if let Drive::Force(_, control) = problem.drive
        && (problem.run.is_some() || problem.dashes.is_some())
        && steady.speed > control.speed_limit
    {
        warnings.push("the force needs more speed than control.speed_limit allows".into());
    }
    if solution.history.as_ref().is_some_and(|history| history.hunts)
        || solution.lines.iter().flatten().any(|line| line.hunts)
    {
        warnings.push(
            "the force keeps swinging about its reference; lengthen control.time_constants, or correct the model"
                .into(),
        );
    }
    let can_retract = problem.extruder.air() > 0.0 && matches!(problem.extruder.mechanism, Mechanism::Ram { .. });
    if !can_retract && problem.drive.schedule().points.iter().any(|point| point.1 < 0.0) {
        warnings.push("a negative speed counts as 0 here: only a ram or an auger with air can retract".into());
    }
    if solution.samples().iter().any(|sample| sample.pressure < -0.05 * steady.pressure) {
        warnings.push("the plunger pulls the pressure below the air's. Paste is not sucked back in this model".into());
    }
    if solution.lines.as_ref().is_some_and(|[_, corrected]| corrected.misplaced > RAGGED) {
        warnings.push("timing alone cannot make these dashes; try force control, a needle valve or an auger".into());
    }
    warnings
}
