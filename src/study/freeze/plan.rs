//! `freezeform plan`: finding the waits, writing them down, and solving the print that has them.

use std::sync::Arc;

use serde_json::json;

use super::planned_file::Draft;
use super::{Findings, Keeper};
use crate::Error;
use crate::case::{FreezeCase, Model, Part};
use crate::freeze::{self, Engine, Mesh, Recorder, Waiting};
use crate::output::number::{seconds, significant};
use crate::output::{Axes, Entry, Plot, ResultsFolder, Series};

pub const PLANNED_FILE: &str = "planned.gcode";

fn find(
    case: &FreezeCase,
    mesh: &Mesh,
    waiting: Waiting,
    engine: Engine,
    monitor: &mut Keeper,
) -> Result<Vec<f64>, Error> {
    monitor.stage("Planning");
    freeze::plan(mesh, waiting, engine, monitor)?.map_err(|layer| {
        let (within, or_else) = match case.problem.is_limit_firm {
            true => (format!("within {}", seconds(case.problem.cooling_limit)), ", or raise solver.cooling_limit"),
            false => ("however long it waits".into(), ""),
        };
        Error::Failure(format!(
            "layer {} does not freeze {within}\n  fix: use colder air or a colder bed{or_else}",
            layer + 1
        ))
    })
}

pub fn run(
    case: &FreezeCase,
    engine: Engine,
    folder: &mut ResultsFolder,
    monitor: &mut Keeper,
) -> Result<Findings, Error> {
    let (timetable, mut is_spiral) = (case.timetable(), vec![false; case.problem.print.layers]);
    if let Part::Sliced(sliced) = &case.part {
        is_spiral = sliced.reading.joints[1..].iter().map(|joint| joint.is_spiral).chain([false]).collect();
        if folder
            .target()
            .join(PLANNED_FILE)
            .canonicalize()
            .is_ok_and(|target| sliced.path.canonicalize().is_ok_and(|input| input == target))
        {
            return Err(Error::Input(format!(
                "{} is the input, and a plan would replace it\n  fix: choose another --out",
                sliced.path.display()
            )));
        }
        if !sliced.options.dialect.can_scale_feed() && is_spiral.contains(&true) {
            let fix = "slice it in flat layers, or lower its F words until a run freezes";
            return Err(Error::Input(format!(
                "part.dialect: {} has no code that slows a spiral's feed\n  fix: {fix}",
                sliced.options.dialect.name()
            )));
        }
    }
    let Model::ThreeD(resolution) = case.model else {
        return Err(Error::Input("solver.model: a plan is made in 3D\n  fix: remove it, or set it to \"3d\"".into()));
    };
    let waiting = Waiting { is_spiral: &is_spiral, margin: case.margin };
    let draft = case.sliced().map(|sliced| Draft::new(sliced, &case.wait_code)).transpose()?;
    let mut added = find(case, &case.mesh(&resolution), waiting, engine, monitor)?;
    draft.iter().for_each(|draft| draft.fit(&mut added));
    let ooze_warning = draft.as_ref().and_then(|draft| draft.ooze_warning(&added));
    let part = match draft {
        Some(draft) => {
            let spans: Vec<_> = timetable.iter().map(|layer| layer.time_to_next).collect();
            let (bytes, sliced) = draft.finish(&added, &spans, folder.target().join(PLANNED_FILE))?;
            folder.write(PLANNED_FILE, bytes)?;
            Part::Sliced(Arc::new(sliced))
        }
        None => Part::Delayed(added.clone()),
    };
    let planned = case.with_part(part);
    let header = ["layer", "dwell_s", "slowing_s"];
    let row = |(layer, &time): (usize, &f64)| {
        let [dwell, slowing] = if is_spiral[layer] { [0.0, time] } else { [time, 0.0] };
        [(layer + 1) as f64, dwell, slowing].map(Entry::Number).into()
    };
    folder.write_table("dwell.csv", &header, added.iter().enumerate().map(row))?;

    let longest = added.iter().copied().fold(0.0, f64::max);
    let find_uniform = |recorder: &mut dyn Recorder| match longest {
        0.0 => Ok(0.0),
        _ => freeze::uniform_wait(&case.mesh(&resolution.check()), waiting, longest, recorder),
    };
    let solve = |monitor: &mut Keeper| super::run(&planned, engine, folder, monitor);
    let (mut findings, uniform) = freeze::alongside(monitor, solve, find_uniform)?;
    findings.warnings.extend(ooze_warning);
    findings.pictures.scene.iter_mut().for_each(|scene| super::picture::show_waits(scene, &added, &is_spiral));
    // It is found on a coarser mesh, which must not make it seem better than the plan.
    let uniform = uniform.max(added.iter().sum::<f64>() / added.len().max(1) as f64);
    let dwell =
        added.iter().zip(&is_spiral).filter(|(_, is_spiral)| !**is_spiral).fold(0.0, |sum, (time, _)| sum + time);
    let (total, evenly) = (added.iter().fold(0.0, |sum, time| sum + time), uniform * added.len() as f64);
    let margin = significant(100.0 * waiting.margin_at(&resolution), 2);
    let file = case.sliced().map(|_| format!("These answers, and any line numbers, are those of {PLANNED_FILE}."));
    let slowing =
        if total > dwell { format!(", and slows the spiral by {}", seconds(total - dwell)) } else { String::new() };
    let comparison = format!(
        "The best uniform wait, {} for each layer, would add {}. The plan saves {}.",
        seconds(uniform),
        seconds(evenly),
        seconds(evenly - total)
    );
    let opening = [format!("With a margin of {margin} %, the plan adds {} of dwell{slowing}.", seconds(dwell))];
    findings.verdict.splice(..0, opening.into_iter().chain((total > 0.0).then_some(comparison)));
    findings.verdict.extend(file.filter(|_| total > 0.0));
    let line = |name: &str, dashed, time: &dyn Fn(f64) -> f64| Series {
        name: name.into(),
        points: (1..).zip(&added).map(|(layer, &added)| (f64::from(layer), time(added))).collect(),
        dashed,
    };
    let series = vec![line("Planned", false, &|added| added), line("Best uniform", true, &|_| uniform)];
    findings.plots.insert(
        0,
        Plot {
            title: "Time added by layer".into(),
            x_label: "Layer".into(),
            y_label: "Time (s)".into(),
            axes: Axes::FromZero,
            series,
        },
    );
    let keys = json!({
        "added_dwell_s": dwell,
        "added_slowing_s": total - dwell,
        "margin": case.margin,
        "uniform_dwell_s": uniform,
        "time_saved_s": evenly - total,
        "added_time_by_layer_s": added,
    });
    findings
        .summary
        .as_object_mut()
        .zip(keys.as_object())
        .into_iter()
        .for_each(|(summary, keys)| summary.extend(keys.clone()));
    Ok(findings)
}
