//! The plots and figures of an extruder's report.

use super::Solution;
use crate::extruder::{Drive, Sample};
use crate::output::number::{seconds, significant};
use crate::output::{Axes, Plot, Series};

fn plot(title: &'static str, labels: [&'static str; 2], series: Vec<Series>) -> Plot {
    let is_positive = series.iter().flat_map(|series| &series.points).all(|point| point.1 >= 0.0);
    let axes = if is_positive { Axes::FromZero } else { Axes::Fitted };
    Plot::new(title, labels, axes, series)
}

fn series(name: &str, dashed: bool, points: impl Iterator<Item = (f64, f64)>) -> Series {
    Series { name: name.into(), points: points.collect(), dashed }
}

pub fn plots(solution @ Solution { problem, resistance, steady, .. }: &Solution) -> Vec<Plot> {
    let (extruder, mut plots) = (&problem.extruder, Vec::new());
    if let Some(([plain, corrected], dashes)) = solution.lines.as_ref().zip(problem.dashes) {
        let in_mm = |&(place, width): &(f64, f64)| (place * 1e3, width * 1e3);
        let (pitch, width) = (dashes.length + dashes.gap, dashes.nominal_width(steady));
        let outline =
            |start: f64| [(start, 0.0), (start, width), (start + dashes.length, width), (start + dashes.length, 0.0)];
        let wanted = (0..dashes.count).flat_map(|dash| outline(dash as f64 * pitch));
        let lines = vec![
            series("Corrected", false, corrected.widths.iter().map(in_mm)),
            series("Uncorrected", false, plain.widths.iter().map(in_mm)),
            series("Wanted", true, wanted.map(|point| in_mm(&point))),
        ];
        plots.push(plot("Bead width along a dashed line", ["Distance (mm)", "Width (mm)"], lines));
    }
    if solution.history.is_some() {
        let in_time = |name, dashed, value: &dyn Fn(&Sample) -> f64| {
            series(name, dashed, solution.samples().iter().map(|at| (at.time, value(at))))
        };
        let mut forces = vec![in_time("Force", false, &|at| at.force)];
        forces.extend(matches!(problem.drive, Drive::Force(..)).then(|| in_time("Reference", true, &|at| at.command)));
        forces.extend(solution.buckling_load().map(|load| in_time("Buckling load", true, &|_| load)));
        plots.push(plot("Force", ["Time (s)", "Force (N)"], forces));
        let mut flows = vec![in_time("Out of the nozzle", false, &|at| at.flow_rate * 1e9)];
        let swept = in_time("Swept by the plunger", true, &|at| at.speed * extruder.plunger_area * 1e9);
        // A controller's bursts would dwarf the flow.
        if let Drive::Speed(_) = problem.drive {
            flows.push(swept);
        } else {
            plots.push(plot(
                "Plunger speed",
                ["Time (s)", "Speed (mm/s)"],
                vec![in_time("Speed", false, &|at| at.speed * 1e3)],
            ));
        }
        plots.push(plot("Flow rate", ["Time (s)", "Flow rate (mm³/s)"], flows));
    }
    if steady.speed > 0.0 {
        let speeds = (1..=200).map(|at| 2.0 * steady.speed * (f64::from(at) / 200.0).powi(2));
        let force = |speed: f64| (speed * 1e3, extruder.force(resistance.pressure(speed * extruder.displacement()).0));
        plots.push(plot(
            "Steady force against speed",
            ["Plunger speed (mm/s)", "Force (N)"],
            vec![series("Force", false, speeds.map(force))],
        ));
    }
    plots
}

pub fn figures(solution @ Solution { resistance, steady, .. }: &Solution) -> Vec<(&'static str, String)> {
    let drops: Vec<_> = resistance.drops(steady.flow_rate).map(|drop| significant(drop * 1e-3, 3)).collect();
    let mut figures = vec![
        ("Pressure drop by piece", format!("{} kPa", drops.join(", "))),
        ("Wall stress in the nozzle", format!("{} Pa", significant(resistance.wall_stress(steady.flow_rate), 3))),
    ];
    if steady.flow_rate > 0.0 {
        figures.push(("Time constant", seconds(steady.time_constant)));
        figures.push(("Gain", format!("{} N s/mm", significant(steady.gain * 1e-3, 3))));
    }
    figures.extend(solution.buckling_load().map(|load| ("Buckling load", format!("{} N", significant(load, 3)))));
    figures
}
