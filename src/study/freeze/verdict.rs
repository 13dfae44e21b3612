//! The answer in plain words.

use super::{Critical, Solution};
use crate::case::{FreezeCase, Model, Part};
use crate::freeze::{Adrift, Call, EarlyCover, LayerOutcome, Outcome, Resolution};
use crate::output::number::{seconds, significant};
use crate::toolpath::{Print, Shape};

/// An estimated error of this many times the tolerance.
const WORTH_A_WARNING: f64 = 2.0;

/// Sentences, the main one first.
pub fn verdict(case: &FreezeCase, solution: &Solution) -> Vec<String> {
    let (print, outcome, call) = (&case.problem.print, &solution.outcome, solution.call());
    let doubt = doubt(case, solution, &call);
    let mut sentences = match (call.fails, doubt) {
        (None, Some(doubt)) => doubt.into(),
        (_, doubt) => {
            [headline(case, outcome, &call)].into_iter().chain(doubt.map(|doubt| doubt.join(" "))).collect::<Vec<_>>()
        }
    };
    if !outcome.all_solid {
        let waited = seconds(outcome.end_time - case.print_time());
        sentences.push(match (case.problem.is_limit_firm, case.model) {
            (false, Model::ThreeD(_)) => {
                format!(
                    "The run stopped {waited} after the last paste was laid, \
                     with paste that is not cooling towards freezing."
                )
            }
            _ => format!(
                "The run stopped at its limit, {waited} after the last paste was laid (solver.cooling_limit), \
                 with paste still unfrozen."
            ),
        });
    }
    match (&case.part, outcome.early_covers.first()) {
        (Part::Shape, _) if print.layers > 1 => sentences.extend(advice(print, solution)),
        (Part::Sliced(_), Some(EarlyCover { lines: [laid, covered], .. })) => {
            let length = significant(1e3 * outcome.early_covers.iter().map(|cover| cover.length).sum::<f64>(), 3);
            sentences.push(format!(
                "The first paste to be covered unfrozen is that of line {laid}, by line {covered}. In all, that is \
                 {length} mm of bead: see unfrozen.csv. `freezeform plan` finds the dwells that prevent it."
            ));
        }
        _ => {}
    }
    if let Some(one_d) = &solution.one_d {
        sentences.push(match (one_d.first_unfrozen_layer(), slowest(one_d)) {
            (Some(layer), _) => format!("In the 1D model, layer {} is the first to fail.", layer + 1),
            (None, Some((_, time))) => format!("In the 1D model, the slowest layer takes {}.", seconds(time)),
            (None, None) => "In the 1D model, the top layer does not freeze.".into(),
        });
    }
    let (critical, model) = match (solution.critical, case.model) {
        (Some(own), Model::ThreeD(_)) => (Some(own), "3D"),
        (Some(own), Model::Lumped(_)) => (Some(own), "lumped"),
        (own, _) => (own.or(solution.one_d_critical), "1D"),
    };
    sentences.extend(critical.iter().flat_map(|critical| at_any_height(case, critical, model)));
    sentences
}

/// The layer and its time, if every layer froze.
fn slowest(outcome: &Outcome) -> Option<(usize, f64)> {
    let times: Vec<f64> = outcome.layers.iter().map(|layer| layer.freezing_time).collect::<Option<_>>()?;
    times.into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1))
}

fn percent(share: f64) -> String {
    format!("{} %", significant(100.0 * share, 2))
}

/// What would bring the error down to a share of what it is.
fn finer_setting(resolution: &Resolution, share: f64) -> Option<String> {
    let tolerance = resolution.tolerance * share;
    if resolution.across.is_some() || resolution.up.is_some() || resolution.along.is_some() {
        let refine = (resolution.refine as f64 / share.sqrt()).ceil();
        let keys = "cells_across, cells_per_layer and cell_length";
        (refine <= 32.0).then(|| format!("solver.refine = {refine}, or leaving out {keys},"))
    } else {
        (tolerance >= 0.001).then(|| format!("solver.tolerance = \"{}\"", percent(tolerance)))
    }
}

/// What is too close to call, and what would decide it.
fn doubt(case: &FreezeCase, solution: &Solution, call: &Call) -> Option<[String; 2]> {
    let (Model::ThreeD(resolution), Some(errors)) = (case.model, &solution.errors) else { return None };
    let margin = |layer: usize| solution.outcome.layers[layer].margin.unwrap_or(f64::INFINITY);
    let worst = call.too_close.iter().copied().min_by(|&a, &b| margin(a).total_cmp(&margin(b)))?;
    let error = errors.by_layer[worst];
    let needed = if margin(worst) > 0.0 { *errors.in_doubt(error).end() } else { error };
    let at_a_spot =
        if margin(worst) > error { format!(", or by {} at one spot", percent(needed)) } else { String::new() };
    let fate = match margin(worst) {
        spare if spare > 0.0 => format!("is solid only {} of its freezing time before it is covered", percent(spare)),
        -0.05.. => "is all but solid when it is covered".into(),
        short => format!("still has {} of its heat to lose when it is covered", percent(-short)),
    };
    let others = match call.too_close[..] {
        [first, .., last] => {
            format!(" In all, {} layers from {} to {} are that close.", call.too_close.len(), first + 1, last + 1)
        }
        _ => String::new(),
    };
    let (layer, layers, within) = (worst + 1, case.problem.print.layers, percent(error));
    let doubt = format!(
        "Layer {layer} of {layers} is too close to call: it {fate}, \
         and the freezing times may be off by {within}{at_a_spot}.{others}"
    );
    let share = (0.7 * margin(worst).abs() / needed).clamp(0.1, 0.5);
    let remedy = match finer_setting(&resolution, share) {
        Some(setting) if margin(worst).abs() > 0.5 * needed => {
            format!("{setting} should decide it, at a greater cost.")
        }
        Some(setting) => format!("{setting} may decide it, at a far greater cost."),
        None => "No solver.tolerance is likely to decide it.".into(),
    };
    let plan = match (150.0 * needed).max(10.0).ceil() {
        ample @ ..100.0 => format!(" `freezeform plan --margin {ample}%` finds dwells that put it beyond doubt."),
        _ => String::new(),
    };
    Some([doubt, remedy + &plan])
}

pub fn warnings(case: &FreezeCase, solution: &Solution) -> Vec<String> {
    let untimed = case.sliced().into_iter().flat_map(|sliced| &sliced.reading.notes.untimed);
    let counts: Vec<_> = untimed.map(|(kind, count)| format!("{kind} ({count})")).collect();
    let mut warnings = Vec::from_iter((!counts.is_empty()).then(|| {
        format!("the G-code does not tell how long these take, so they take no time here: {}", counts.join(", "))
    }));
    if let (Model::ThreeD(resolution), Some(error)) = (case.model, solution.error)
        && error > WORTH_A_WARNING * resolution.tolerance
    {
        // A verdict that is too close to call names a setting of its own.
        let setting = finer_setting(&resolution, 0.5).filter(|_| solution.call().too_close.is_empty());
        let fix = setting.map_or(String::new(), |setting| format!(". {setting} would narrow that"));
        warnings.push(format!("the freezing times may be off by {}{fix}", percent(error)));
    }
    warnings.extend(solution.adrift.map(|Adrift { line, length }| {
        format!(
            "{} mm of bead, from line {line} on, is not joined to the bed, and is solved as hanging in the air. If \
             it is meant to rest on other paste, the verdict cannot be trusted: check the file's heights and the \
             bead's size",
            significant(1e3 * length, 3)
        )
    }));
    warnings.extend(hopeful_section(case, solution));
    warnings
}

/// Air is taken to cool the grooves between round-sided beads as well as their crests, which favours a tall wall. The
/// gain is at most that in the sides' area, so a greater margin is safe. A shape's critical time has no margin.
fn hopeful_section(case: &FreezeCase, solution: &Solution) -> Option<String> {
    let gain = case.problem.bead_section.side - 1.0;
    let is_close = |layer: &LayerOutcome| layer.margin.is_some_and(|margin| margin < gain);
    let is_at_stake =
        case.sliced().is_none() || (solution.call().fails.is_none() && solution.outcome.layers.iter().any(is_close));
    (gain > 0.0 && is_at_stake).then(|| {
        "round-sided beads give a tall wall more surface, so it freezes sooner than with rectangles. That was too \
         hopeful for 6 of Li's 19 builds. Run part.bead_section = \"rectangle\" too, and trust the worse"
            .into()
    })
}

fn headline(case: &FreezeCase, outcome: &Outcome, call: &Call) -> String {
    let (print, timetable) = (&case.problem.print, case.timetable());
    let gets = |layer: usize| {
        timetable[layer].time_to_next.map_or(String::new(), |time| format!(", and the layer time is {}", seconds(time)))
    };
    match (call.fails, slowest(outcome)) {
        (Some(layer), _) if case.sliced().is_some() => {
            format!("Layer {} of {} has paste that is covered before it freezes.", layer + 1, print.layers)
        }
        (Some(layer), _) => {
            let takes = outcome.layers[layer]
                .freezing_time
                .map_or("does not freeze".into(), |time| format!("is solid only after {}", seconds(time)));
            format!("Layer {} of {} is covered before it freezes: it {takes}{}.", layer + 1, print.layers, gets(layer))
        }
        (None, Some((_, time))) if print.layers == 1 => format!("The layer freezes in {}.", seconds(time)),
        (None, Some((layer, time))) => {
            let is_top = layer + 1 == print.layers && timetable[layer - 1].time_to_next.is_some_and(|gap| gap < time);
            let gets = if is_top { ", but nothing covers it".into() } else { gets(layer.min(print.layers - 2)) };
            format!(
                "Every layer freezes before the next lands on it. The slowest, layer {}, takes {}{gets}.",
                layer + 1,
                seconds(time)
            )
        }
        (None, None) => format!(
            "Layer {} does not freeze.",
            1 + outcome.layers.iter().take_while(|layer| layer.freezing_time.is_some()).count()
        ),
    }
}

fn advice(print: &Print, solution: &Solution) -> Option<String> {
    let fails = solution.outcome.first_unfrozen_layer().is_some();
    match solution.safe_layer_time {
        Some(safe) if fails => Some(format!(
            "A layer time of {} should be safe for this part. That is an estimate: run it to confirm.",
            seconds(safe)
        )),
        Some(safe) if print.layer_time.is_some_and(|time| safe < 0.95 * time) => {
            Some(format!("A layer time as short as {} should still be safe for this part.", seconds(safe)))
        }
        None if fails => Some("No layer time is safe: the part needs colder air or a colder bed.".into()),
        _ => None,
    }
}

fn at_any_height(case: &FreezeCase, critical: &Critical, model: &str) -> Vec<String> {
    let Some(time) = critical.layer_time else {
        let reason = if case.problem.air_can_freeze() {
            "cools too weakly for one to be found"
        } else {
            "cannot freeze the paste"
        };
        return vec![format!("A wall of unlimited height has no critical layer time: the air {reason}.")];
    };
    let closed_form =
        critical.closed_form.map_or(String::new(), |time| format!("; {} by Li's closed form", seconds(time)));
    let mut sentences = vec![format!(
        "The critical layer time, for a wall of unlimited height, is {} ({model} model{closed_form}).",
        seconds(time)
    )];
    let name = if let Shape::Box { .. } = case.problem.print.shape { "side of a square box" } else { "diameter" };
    sentences.extend(critical.size.map(|size| {
        format!("At this speed and with no dwell, the critical {name} is {} mm.", significant(size * 1e3, 3))
    }));
    sentences
}
