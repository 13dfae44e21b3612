//! One table from all the runs. Their summaries pass through one at a time.

use std::collections::BTreeSet;
use std::io::{BufWriter, Write};
use std::time::Instant;

use serde_json::{Value, json};

use super::report;
use crate::Error;
use crate::case::{self, Sweep};
use crate::output::number::seconds;
use crate::output::{Entry, Pictures, Report, ResultsFolder, hdf_table};
use crate::study::KINDS;

/// Numbers in a summary that are no answer, and would differ between equal sweeps.
const LEFT_OUT: &[&str] = &["format", "wall_time_s"];

/// The numbers of every run, by name. NaN where a run has none.
#[derive(Default)]
pub struct Answers {
    pub columns: Vec<(String, Vec<f64>)>,
    pub errors: Vec<(usize, String)>,
}

impl Answers {
    fn add(&mut self, run: usize, runs: usize, summary: &Value) {
        let keys = summary.as_object().into_iter().flatten().filter(|(key, _)| !LEFT_OUT.contains(&key.as_str()));
        let number = |value: &Value| if value.is_null() { Some(f64::NAN) } else { value.as_f64() };
        let mut numbers: Vec<_> = keys.filter_map(|(key, value)| Some((key.as_str(), number(value)?))).collect();
        let kind = KINDS.iter().find(|kind| summary["kind"] == kind.name).and_then(|kind| kind.in_sweeps.as_ref());
        numbers.extend(kind.into_iter().flat_map(|kind| (kind.columns)(summary)));
        for (name, number) in numbers {
            let at = self.columns.iter().position(|(known, _)| known == name).unwrap_or(self.columns.len());
            self.columns.extend((at == self.columns.len()).then(|| (name.to_owned(), vec![f64::NAN; runs])));
            self.columns[at].1[run] = number;
        }
        self.errors.extend(
            summary["error"].as_str().map(|error| (run, error.split_whitespace().collect::<Vec<_>>().join(" "))),
        );
    }

    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|(known, _)| known == name).map(|(_, values)| &values[..])
    }

    fn error(&self, run: usize) -> Option<&str> {
        self.errors.binary_search_by_key(&run, |error| error.0).ok().map(|at| &self.errors[at].1[..])
    }
}

fn row(sweep: &Sweep, answers: &Answers, run: usize) -> Vec<Entry> {
    let factors = sweep.factors.iter().zip(sweep.levels(run)).map(|(factor, level)| {
        match level.map(|level| &factor.levels[level]) {
            Some(level) => level.number.map_or_else(|| Entry::Text(level.text.clone()), Entry::Number),
            None => Entry::Empty,
        }
    });
    let numbers = answers.columns.iter().map(|(_, values)| Some(values[run]).filter(|value| !value.is_nan()).into());
    let error = answers.error(run).map_or(Entry::Empty, |error| Entry::Text(error.to_owned()));
    [Entry::Number((run + 1) as f64)].into_iter().chain(factors).chain(numbers).chain([error]).collect()
}

pub fn write(
    sweep: &Sweep,
    summary_of: impl Fn(usize) -> Value,
    mut folder: ResultsFolder,
    started: Instant,
) -> Result<Vec<String>, Error> {
    let (mut answers, mut warnings, mut machines) =
        (Answers::default(), BTreeSet::new(), <[BTreeSet<String>; 2]>::default());
    for (run, summary) in (0..sweep.runs).map(|run| (run, summary_of(run))) {
        answers.add(run, sweep.runs, &summary);
        let own = summary["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str);
        warnings.extend(own.take(10_usize.saturating_sub(warnings.len())).map(str::to_owned));
        machines
            .iter_mut()
            .zip(["backend", "device"])
            .for_each(|(seen, key)| seen.extend(summary[key].as_str().map(str::to_owned)));
    }
    let names = answers.columns.iter().map(|(name, _)| name.clone());
    let header: Vec<_> = ["run".into()]
        .into_iter()
        .chain(sweep.factors.iter().map(|factor| factor.label()))
        .chain(names)
        .chain(["error".into()])
        .collect();
    let rows = || (0..sweep.runs).map(|run| row(sweep, &answers, run));
    folder.write_table("sweep.csv", &header, rows())?;
    hdf_table(&folder.stage("sweep.h5")?, &header, rows).map_err(|cause| folder.failure("sweep.h5", cause))?;

    let failed = answers.errors.len();
    let mut verdict = vec![format!("{} of {} runs are solved.", sweep.runs - failed, sweep.runs)];
    for [column, ending] in KINDS.iter().filter_map(|kind| Some(kind.in_sweeps.as_ref()?.tally)) {
        let count = answers.column(column).map(|flags| flags.iter().filter(|&&flag| flag == 1.0).count());
        verdict.extend(count.map(|count| format!("In {count} of them {ending}.")));
    }
    verdict.extend(answers.errors.iter().take(5).map(|(run, error)| format!("Run {} failed: {error}", run + 1)));
    let ([backend, device], warnings) =
        (machines.map(|seen| Vec::from_iter(seen).join(" and ")), Vec::from_iter(warnings));
    let (charts, wall_time_s) = (report::Charts::new(sweep, &answers), started.elapsed().as_secs_f64());
    let figures = vec![("Solved on", device.clone()), ("Solved in", seconds(wall_time_s))];
    let page = Report {
        title: &sweep.title,
        verdict: &verdict,
        is_good: failed == 0,
        is_in_doubt: false,
        warnings: &warnings,
        pictures: Pictures::default(),
        plots: charts.plots,
        figures,
        inputs: &sweep.text,
    };
    page.write(&mut folder)?;

    let head = json!({
        "format": case::FORMAT,
        "kind": "sweep",
        "version": env!("CARGO_PKG_VERSION"),
        "title": sweep.title,
        "backend": backend,
        "device": device,
        "cells": answers.column("cells").unwrap_or(&[]).iter().filter(|cells| !cells.is_nan()).sum::<f64>() as u64,
        "wall_time_s": wall_time_s,
        "failed": failed,
        "fits": charts.fits,
        "verdict": verdict,
        "warnings": warnings,
    });
    let path = folder.stage("summary.json")?;
    let stream = || -> std::io::Result<()> {
        let mut file = BufWriter::new(std::fs::File::create(path)?);
        write!(file, "{},\n  \"runs\": [", format!("{head:#}").trim_end_matches('}').trim_end())?;
        for run in 0..sweep.runs {
            let given = sweep.factors.iter().zip(sweep.levels(run));
            let mut summary = summary_of(run);
            summary["settings"] = given
                .filter_map(|(factor, level)| Some((factor.key.clone(), factor.levels[level?].text.clone())))
                .collect();
            write!(file, "{}\n    {summary}", if run == 0 { "" } else { "," })?;
        }
        file.write_all(b"\n  ]\n}\n").and_then(|()| file.flush())
    };
    stream().map_err(|cause| folder.failure("summary.json", cause))?;
    folder.commit()?;
    if failed == 0 {
        Ok(verdict)
    } else {
        Err(Error::Failure(verdict.join("\n  ") + "\n  sweep.csv has every run's row."))
    }
}
