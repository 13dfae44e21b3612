//! The plots of a sweep.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::fit::Fit;
use super::gather::Answers;
use crate::case::Sweep;
use crate::output::{Axes, Plot, Series};
use crate::study::{Class, KINDS};

const PLOTTED: &[&str] = &[
    "critical_layer_time_s",
    "one_d_critical_layer_time_s",
    "longest_freezing_time_s",
    "swell_ratio",
    "bead_width_m",
    "bead_height_m",
    "steady_force_n",
    "time_constant_s",
    "peak_force_n",
    "start_dwell_s",
    "early_stop_m",
    "corrected_misplaced_share",
    "pressure_drop_pa",
    "flow_rate_m3_s",
    "exit_temperature_c",
    "shape_error",
];
/// More lines than this, spread over the other factors' values, would be unreadable.
const MOST_LINES: usize = 6;

#[derive(Default)]
pub struct Charts {
    pub plots: Vec<Plot>,
    pub fits: Vec<Value>,
}

/// A factor that is not a number is drawn at its levels' places in their list.
fn abscissa(sweep: &Sweep, factor: usize, level: usize) -> f64 {
    sweep.factors[factor].levels[level].number.unwrap_or((level + 1) as f64)
}

fn axis_label(sweep: &Sweep, factor: usize) -> String {
    let factor = &sweep.factors[factor];
    let names = factor.levels.iter().enumerate().filter(|(_, level)| level.number.is_none() && !level.text.is_empty());
    let legend: Vec<_> = names.take(MOST_LINES).map(|(at, level)| format!("{} {}", at + 1, level.text)).collect();
    if legend.is_empty() { factor.label() } else { legend.join(", ") }
}

impl Charts {
    pub fn new(sweep: &Sweep, answers: &Answers) -> Charts {
        let mut charts = Charts::default();
        for (name, values) in PLOTTED.iter().filter_map(|name| Some((name, answers.column(name)?))) {
            (0..sweep.factors.len()).for_each(|factor| charts.add_lines(sweep, factor, name, values));
        }
        if sweep.combines_factors() && sweep.factors.len() == 2 {
            for (title, classes) in KINDS.iter().filter_map(|kind| Some(kind.in_sweeps.as_ref()?.map)) {
                charts.add_map(sweep, answers, title, classes);
            }
        }
        charts
    }

    fn add_map(&mut self, sweep: &Sweep, answers: &Answers, title: &'static str, classes: &[Class]) {
        let point = |run| Some((abscissa(sweep, 0, sweep.levels(run)[0]?), abscissa(sweep, 1, sweep.levels(run)[1]?)));
        let dots = |class: &Class| {
            let flags = answers.column(class.column)?;
            let points = (0..sweep.runs).filter(|&run| flags[run] == class.flag).filter_map(point).collect();
            Some(Series { name: class.label.into(), points, dashed: false })
        };
        let Some(series) = classes.iter().map(dots).collect::<Option<Vec<_>>>() else { return };
        // The first plot is the preview, and a map with one kind of dot says little.
        let is_mixed = series.iter().filter(|series| !series.points.is_empty()).count() > 1;
        let place = if is_mixed { 0 } else { self.plots.len() };
        let [x_label, y_label] = [0, 1].map(|factor| axis_label(sweep, factor).into());
        self.plots.insert(place, Plot { title: title.into(), x_label, y_label, axes: Axes::Scatter, series });
    }

    fn add_lines(&mut self, sweep: &Sweep, factor: usize, answer: &str, values: &[f64]) {
        // By the other factors' levels.
        let mut lines: BTreeMap<Vec<Option<usize>>, Vec<(f64, f64)>> = BTreeMap::new();
        for run in (0..sweep.runs).filter(|&run| values[run].is_finite()) {
            let mut levels = sweep.levels(run);
            let Some(level) = levels[factor].take() else { continue };
            let others = if sweep.is_grid() { levels } else { Vec::new() };
            lines.entry(others).or_default().push((abscissa(sweep, factor, level), values[run]));
        }
        if lines.values().all(|points| points.iter().all(|point| point.1 == points[0].1)) {
            return;
        }
        let (own, every, mut series) = (&sweep.factors[factor], lines.len().div_ceil(MOST_LINES), Vec::new());
        for (others, mut points) in lines.into_iter().step_by(every) {
            points.sort_by(|a, b| a.0.total_cmp(&b.0));
            let given = sweep
                .factors
                .iter()
                .zip(others)
                .filter_map(|(other, level)| Some(format!("{} = {}", other.key, other.levels[level?].text)));
            let at = given.collect::<Vec<_>>().join(", ");
            let fit = Fit::through(&points).filter(|_| own.levels.iter().all(|level| level.number.is_some()));
            self.fits.extend(fit.map(|fit| json!({ "answer": answer, "factor": own.label(), "at": at, "fit": fit })));
            let name = [
                Some(if at.is_empty() { "Runs".into() } else { at }),
                fit.map(|fit| format!("fitted by {}", fit.formula())),
            ];
            series.push(Series {
                name: name.into_iter().flatten().collect::<Vec<_>>().join(", "),
                points,
                dashed: false,
            });
        }
        let (title, x_label) = (format!("{answer} against {}", own.key).into(), axis_label(sweep, factor).into());
        self.plots.push(Plot { title, x_label, y_label: answer.to_owned().into(), axes: Axes::Fitted, series });
    }
}
