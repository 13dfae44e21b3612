//! The plots and figures of a freezing case's report.

use super::Solution;
use super::summary::Totals;
use crate::case::{FreezeCase, Model};
use crate::freeze::{Bonding, Outcome, ProbeSample};
use crate::material::ZERO_CELSIUS;
use crate::output::number::{seconds, significant};
use crate::output::{Axes, Plot, Series};

pub fn plots(case: &FreezeCase, solution: &Solution) -> Vec<Plot> {
    let (print, outcome) = (&case.problem.print, &solution.outcome);
    let timetable = case.timetable();
    let by_layer = |name: &str, dashed, time: &dyn Fn(usize) -> Option<f64>| Series {
        name: name.to_owned(),
        points: (0..print.layers).filter_map(|layer| Some(((layer + 1) as f64, time(layer)?))).collect(),
        dashed,
    };
    let mut series = vec![
        by_layer("Freezing time", false, &|layer| outcome.layers[layer].freezing_time),
        by_layer("Layer time", true, &|layer| timetable[layer].time_to_next),
    ];
    if let Model::ThreeD(_) = case.model {
        series.push(by_layer("Median along the path", false, &|layer| outcome.layers[layer].median_freezing_time));
    }
    if let Some(one_d) = &solution.one_d {
        series.push(by_layer("1D model", true, &|layer| one_d.layers[layer].freezing_time));
    }
    let mut plots = vec![Plot {
        title: "Freezing time by layer".into(),
        x_label: "Layer".into(),
        y_label: "Time (s)".into(),
        axes: Axes::FromZero,
        series,
    }];
    if outcome.layers.iter().any(|layer| layer.bonding.is_some()) {
        let plot = |title: &'static str, y_label: &'static str, values: fn(Bonding) -> [f64; 2]| {
            let line = |(at, name)| {
                by_layer(name, false, &|layer| outcome.layers[layer].bonding.map(|bonding| values(bonding)[at]))
            };
            Plot {
                title: title.into(),
                x_label: "Layer".into(),
                y_label: y_label.into(),
                axes: Axes::Fitted,
                series: [(1_usize, "Median along the path"), (0, "Least")].map(line).into(),
            }
        };
        plots.push(plot("A layer's top as it is covered", "Temperature (°C)", |bonding| {
            bonding.temperature.map(|kelvin| kelvin - ZERO_CELSIUS)
        }));
        plots.push(plot("Time above the bonding temperature, once covered", "Time (s)", |bonding| bonding.time));
    }
    if !case.probe_names.is_empty() {
        let series = case.probe_names.iter().enumerate().map(|(probe, name)| history(outcome, probe, name)).collect();
        plots.push(Plot {
            title: "Probes".into(),
            x_label: "Time (s)".into(),
            y_label: "Temperature (°C)".into(),
            axes: Axes::Fitted,
            series,
        });
    }
    plots
}

fn history(outcome: &Outcome, probe: usize, name: &str) -> Series {
    let point = |sample: &ProbeSample| Some((sample.time, sample.temperatures[probe]? - ZERO_CELSIUS));
    Series { name: name.to_owned(), points: outcome.probe_samples.iter().filter_map(point).collect(), dashed: false }
}

pub fn figures(case: &FreezeCase, solution: &Solution) -> Vec<(&'static str, String)> {
    let outcome = &solution.outcome;
    let [lowest, highest] = outcome.temperature_range.map(|kelvin| kelvin - ZERO_CELSIUS);
    let mut figures = Totals::new(case, outcome.cells, outcome.volume).figures();
    let error = |error: f64| ("Error of freezing times", format!("about {} %", significant(100.0 * error, 2)));
    figures.extend(solution.error.map(error));
    figures.extend([
        ("Time simulated", format!("{} in {} steps", seconds(outcome.end_time), outcome.steps)),
        ("Temperature range", format!("{lowest:.2} to {highest:.2} °C")),
        ("Energy error", format!("{:.1e}", outcome.energy_error)),
    ]);
    figures
}
