//! The plots and figures of a deposit's report.

use super::answers::Answers;
use super::files::celsius;
use super::millimetres;
use crate::deposit::{Fate, Outline, Problem, Progress, Reading};
use crate::output::number::significant;
use crate::output::{Axes, Plot, Series};

/// One series for each loop, all in one colour. In millimetres.
fn loops(name: &str, dashed: bool, Outline(loops): &Outline) -> Vec<Series> {
    let series = |(number, points): (usize, &Vec<[f64; 2]>)| Series {
        name: if number == 0 { name.into() } else { String::new() },
        points: points.iter().chain(points.first()).map(|[x, y]| (x * 1e3, y * 1e3)).collect(),
        dashed,
    };
    loops.iter().enumerate().map(series).collect()
}

fn sections(problem: &Problem, laid: &Progress) -> Vec<Series> {
    let last = laid.last();
    let mut series = loops(if laid.beads.len() == 1 { "Bead" } else { "Last bead" }, false, &last.section.outline);
    series.extend(loops("Earlier beads", false, &last.section.earlier));
    if problem.stack.is_soft {
        series.extend(loops("Before the last bead", true, &last.pass.earlier));
    }
    let [centre, tip] = last.pass.tip;
    let wall = |side: f64| {
        let [inner, outer] = [problem.nozzle.size, problem.nozzle.tip_size].map(|size| centre + 0.5 * side * size);
        let top = tip + 0.25 * problem.nozzle.size;
        vec![[inner, tip], [outer, tip], [outer, top], [inner, top]]
    };
    series.extend(loops("Tip", true, &Outline(vec![wall(-1.0), wall(1.0)])));
    series
}

pub fn plots(problem: &Problem, laid: &Progress) -> Vec<Plot> {
    const BEHIND: &str = "Distance behind the nozzle's axis (mm)";
    let (bead, is_planar, mut plots) = (laid.last(), problem.nozzle.is_planar(), Vec::new());
    let line = |name: &str, readings: &[(f64, Reading)], value: &dyn Fn(&Reading) -> f64| Series {
        name: name.into(),
        points: readings.iter().map(|(place, reading)| (place * 1e3, value(reading))).collect(),
        dashed: false,
    };
    let sizes = |readings: &[(f64, Reading)]| {
        let width = (!is_planar).then(|| line("Width", readings, &|reading| reading.width * 1e3));
        width.into_iter().chain([line("Height", readings, &|reading| reading.height * 1e3)]).collect()
    };
    let along: Vec<_> = bead.along.iter().map(|&reading| (reading.distance, reading)).collect();
    if bead.fate == Fate::Settled && !is_planar {
        plots.push(Plot::new(
            "The section, to scale",
            ["Across (mm)", "Above the bed (mm)"],
            Axes::Equal,
            sections(problem, laid),
        ));
    }
    plots.push(Plot::new("Along the bead", [BEHIND, "Size (mm)"], Axes::FromZero, sizes(&along)));
    if problem.paste.heat.is_some() {
        let temperature = |(at, name)| line(name, &along, &|reading| celsius(problem, reading.warmth[at]));
        let lines = [(0, "Mean of the section"), (1, "Underside")].map(temperature);
        plots.push(Plot::new("Temperature", [BEHIND, "Temperature (°C)"], Axes::Fitted, lines.into()));
    }
    plots.push(Plot::new(
        "Settling, on the finest grid",
        ["Travel (mm)", "Size (mm)"],
        Axes::FromZero,
        sizes(&bead.settling),
    ));
    plots
}

pub fn figures(answers: &Answers) -> Vec<(&'static str, String)> {
    let bead = &answers.last;
    let with_unit = |value: Option<f64>, scale: f64, unit: &str| {
        value.map(|value| format!("{} {unit}", significant(value * scale, 3)))
    };
    let figures = [
        ("Area of the section", with_unit(bead.bead_area_m2, 1e6, "mm^2")),
        ("Measured at", Some(format!("{} behind the nozzle's axis", millimetres(bead.measured_at_m)))),
        ("Change from a grid half as fine", with_unit(bead.mesh_change, 100.0, "%")),
        ("Force on the plunger", with_unit(bead.plunger_force_n, 1.0, "N")),
        ("Reynolds number", Some(significant(answers.reynolds_number, 3))),
        ("Mass error", Some(format!("{:.1e}", answers.mass_error))),
        ("Cells", Some(answers.cells.to_string())),
        ("Time steps", Some(answers.time_steps.to_string())),
    ];
    figures.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}
