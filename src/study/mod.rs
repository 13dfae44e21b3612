//! Whole jobs: running a case, checking one, and the verification suite.

mod freeze;
mod machine;
pub mod validate;

use std::path::Path;
use std::time::Instant;

use serde::Serialize;

pub use self::machine::{GPU_GAINS_FROM_CELLS, Hardware, Precision, automatic_adapter};
use crate::Error;
use crate::case::{self, Case};
use crate::freeze::Observer;
use crate::output::{FieldWriter, Report, ResultsFolder};

/// Whoever is waiting for a job.
pub trait Monitor: Observer + Send {
    /// A new part of the work starts, and progress with it.
    fn stage(&mut self, name: &str);

    fn warn(&mut self, warning: &str);
}

/// What opens `summary.json` and `check --json`.
#[derive(Serialize)]
struct Headed<'a, T> {
    format: usize,
    kind: &'static str,
    version: &'static str,
    title: &'a str,
    #[serde(flatten)]
    body: T,
    warnings: &'a [String],
}

fn json(case: &Case, warnings: &[String], body: impl Serialize) -> Result<String, Error> {
    let headed = Headed {
        format: case::FORMAT,
        kind: "freeze",
        version: env!("CARGO_PKG_VERSION"),
        title: &case.title,
        body,
        warnings,
    };
    Ok(serde_json::to_string_pretty(&headed).map_err(|cause| Error::Failure(cause.to_string()))? + "\n")
}

/// Says what a run would do, as text or as JSON. It refuses whatever a run on the CPU would.
pub fn check(case: &Case, as_json: bool) -> Result<String, Error> {
    let needs = freeze::Needs::of(case, Precision::Single)?;
    let preview = freeze::Preview::new(case, &needs);
    if as_json { json(case, &case.warnings, preview) } else { Ok(preview.text(&case.freeze)) }
}

#[derive(Serialize)]
struct RunSummary<'a> {
    #[serde(flatten)]
    machine: machine::Description,
    wall_time_s: f64,
    #[serde(flatten)]
    answers: &'a freeze::Summary,
    verdict: &'a [String],
    files: &'a [String],
}

/// Solves a case and writes its results into `out`. Returns the verdict.
pub fn run(case: &Case, hardware: &Hardware, out: &Path, monitor: &mut dyn Monitor) -> Result<Vec<String>, Error> {
    let started = Instant::now();
    let needs = freeze::Needs::of(case, hardware.precision.unwrap_or(Precision::Single))?;
    let machine = hardware.prepare(case, &needs)?;
    let mut folder = ResultsFolder::create(out)?;
    let to_solve = &case.freeze;
    let solution = machine.threads.install(|| freeze::solve(to_solve, machine.engine(), &mut folder, monitor))?;

    let summary = freeze::Summary::new(&case.freeze, &solution);
    let verdict = freeze::verdict(&case.freeze, &solution);
    let inputs = toml::to_string(&case.resolved).map_err(|cause| Error::Failure(cause.to_string()))?;
    let (description, wall_time_s) = (machine.describe(), started.elapsed().as_secs_f64());
    freeze::write_tables(&case.freeze, &solution, &mut folder)?;
    folder.write("case.resolved.toml", &inputs)?;
    let report = Report {
        title: &case.title,
        verdict: &verdict,
        is_good: solution.is_good(),
        warnings: &case.warnings,
        plots: freeze::plots(&case.freeze, &solution),
        figures: [freeze::figures(&case.freeze, &solution), description.figures(wall_time_s)].concat(),
        inputs: &inputs,
    };
    let page = report.html().map_err(|cause| folder.failure("report.html", cause))?;
    folder.write("report.html", page)?;

    let leftovers =
        folder.leftovers(FieldWriter::possible_leftovers(&folder).into_iter().chain([freeze::PROBES_FILE.into()]));
    if !leftovers.is_empty() {
        monitor.warn(&format!(
            "{} also holds files that are not from this run, such as {}",
            out.display(),
            leftovers.join(", ")
        ));
    }
    let body =
        RunSummary { machine: description, wall_time_s, answers: &summary, verdict: &verdict, files: folder.names() };
    // Last, so that a new summary means that all the other files are new too.
    folder.write("summary.json", json(case, &case.warnings, body)?)?;
    folder.commit()?;
    Ok(verdict)
}
