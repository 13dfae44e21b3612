//! Whole jobs: running a case, checking one, and the verification suite.
//!
//! This file, `checkpoint`, `machine` and `sweep` serve every kind of case, and reach each through `kinds`.

mod check;
mod checkpoint;
mod deposit;
mod extruder;
pub mod fit;
pub mod freeze;
mod kinds;
mod machine;
mod nozzle;
pub mod sweep;
pub mod validate;

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::Serialize;
use serde_json::{Value, json};

pub use self::check::{check, rough_time};
use self::checkpoint::Keeper;
pub use self::checkpoint::Resuming;
pub use self::kinds::Study;
use self::kinds::{Class, InSweeps, Job, KINDS, Kind, Planner};
pub use self::machine::{Hardware, Precision, list_devices, measure_devices};
use self::machine::{Machine, Needs, Trial, Workshop};
use crate::Error;
use crate::case::{self, Case};
use crate::output::{FieldWriter, Pictures, Plot, Report, ResultsFolder};

/// Whoever is waiting for a job.
pub trait Monitor: Send {
    /// A new part of the work starts, and progress with it.
    fn stage(&mut self, name: &str);

    /// `done` is the share of the stage, where it is known. An error asks the job to stop.
    fn progress(&mut self, done: Option<f64>) -> Result<(), Error>;

    fn warn(&mut self, warning: &str);

    /// How long one pass through the case should take, which is all that is known as a stage starts.
    fn expect(&mut self, _seconds: f64) {}
}

/// What a run of any kind has to say, besides the files of its own.
pub struct Findings {
    /// Sentences, the main one first.
    verdict: Vec<String>,
    is_good: bool,
    is_in_doubt: bool,
    /// The files are kept, but they are no answer.
    has_failed: bool,
    warnings: Vec<String>,
    /// None are made for a run that keeps no files.
    pictures: Pictures,
    plots: Vec<Plot>,
    figures: Vec<(&'static str, String)>,
    summary: Value,
}

/// What `check` has to say.
pub struct Preview {
    figures: Vec<(&'static str, String)>,
    summary: Value,
}

fn to_json(value: impl Serialize) -> Result<Value, Error> {
    serde_json::to_value(value).map_err(|cause| Error::Failure(cause.to_string()))
}

/// One object from several, between the keys that open and close `summary.json` and `check --json`.
fn headed_json(case: &Case, warnings: &[String], parts: impl IntoIterator<Item = Value>) -> Value {
    let head = json!({
        "format": case::FORMAT,
        "kind": case.kind,
        "version": env!("CARGO_PKG_VERSION"),
        "title": case.title,
    });
    let parts = [head].into_iter().chain(parts).chain([json!({ "warnings": warnings })]);
    let keys = parts.flat_map(|part| if let Value::Object(keys) = part { keys } else { Default::default() });
    Value::Object(keys.collect())
}

#[derive(Clone, Copy, PartialEq)]
pub enum Task {
    Solve,
    /// Add the waits that a print needs, and then solve it.
    Plan,
}

fn planner(job: &dyn Job) -> Result<&dyn Planner, Error> {
    let refusal = "kind: only a freezing case can be planned\n  fix: use `freezeform run`";
    job.planner().ok_or_else(|| Error::Input(refusal.into()))
}

/// Does the task and writes its results into `out`. Returns the verdict and the summary.
pub fn run(
    study: &Study,
    task: Task,
    hardware: &Hardware,
    resuming: &Resuming,
    out: &Path,
    monitor: &mut dyn Monitor,
) -> Result<(Vec<String>, Value), Error> {
    let started = Instant::now();
    let case = &study.case;
    if task == Task::Plan {
        planner(&*study.job)?;
    }
    if case.has_sweep {
        monitor.warn("this is the case's one run. `freezeform sweep` runs its [sweep]");
    }
    let needs = study.needs(hardware.precision)?;
    needs.notice.iter().for_each(|notice| monitor.warn(notice));
    monitor.expect(needs.seconds);
    let workshop = Workshop::new(hardware, &[&needs], monitor)?;
    let fingerprint = case.fingerprint()? + if task == Task::Plan { " plan" } else { "" };
    workshop.benches()?[0].solve(case, &needs, |machine| {
        let folder = ResultsFolder::create(out)?;
        let keeper = open_keeper(out.join("checkpoints"), fingerprint.clone(), resuming, machine, monitor)?;
        solve_and_keep(study, task, machine, folder, started, keeper)
    })
}

/// After a GPU's fault, the run goes on from the checkpoint that it has made.
fn open_keeper<'a>(
    directory: PathBuf,
    fingerprint: String,
    resuming: &Resuming,
    machine: &Machine,
    monitor: &'a mut dyn Monitor,
) -> Result<Keeper<'a>, Error> {
    machine.faults.last().into_iter().for_each(|fault| monitor.warn(fault));
    let resume = resuming.resume || (!machine.faults.is_empty() && Keeper::can_resume(&directory, &fingerprint));
    Keeper::open(directory, fingerprint, &Resuming { resume, ..*resuming }, monitor)
}

/// `solve_into`, with word of the checkpoint if it ends early.
fn solve_and_keep(
    study: &Study,
    task: Task,
    machine: &Machine,
    folder: ResultsFolder,
    started: Instant,
    mut keeper: Keeper,
) -> Result<(Vec<String>, Value), Error> {
    solve_into(study, task, machine, folder, started, &mut keeper).map_err(|error| match (keeper.abandon(), error) {
        (true, Error::Failure(cause)) => {
            Error::Failure(format!("{cause}\n  `--resume` goes on from the last checkpoint"))
        }
        (_, error) => error,
    })
}

/// Returns the verdict and the summary.
fn solve_into(
    study: &Study,
    task: Task,
    machine: &Machine,
    mut folder: ResultsFolder,
    started: Instant,
    monitor: &mut Keeper,
) -> Result<(Vec<String>, Value), Error> {
    let Study { case, job } = study;
    let findings = machine.threads.install(|| match task {
        Task::Solve => job.run(machine, &mut folder, monitor),
        Task::Plan => planner(&**job)?.plan(machine, &mut folder, monitor),
    })?;
    findings.warnings.iter().for_each(|warning| monitor.warn(warning));

    let (verdict, warnings) =
        (findings.verdict, [&case.warnings[..], &machine.notices, &machine.faults, &findings.warnings].concat());
    let inputs = toml::to_string(&case.resolved).map_err(|cause| Error::Failure(cause.to_string()))?;
    let (description, wall_time_s) = (machine.describe(), started.elapsed().as_secs_f64());
    folder.write("case.resolved.toml", &inputs)?;
    let report = Report {
        title: &case.title,
        verdict: &verdict,
        is_good: findings.is_good,
        is_in_doubt: findings.is_in_doubt,
        warnings: &warnings,
        pictures: findings.pictures,
        plots: findings.plots,
        figures: [findings.figures, description.figures(wall_time_s)].concat(),
        inputs: &inputs,
    };
    report.write(&mut folder)?;

    let place = folder.target().display().to_string();
    let of_any_kind = KINDS.iter().flat_map(|kind| kind.files).map(|&name| name.to_owned());
    let leftovers = folder.leftovers(FieldWriter::possible_leftovers(&folder).into_iter().chain(of_any_kind));
    if !leftovers.is_empty() {
        monitor.warn(&format!("{place} also holds files that are not from this run, such as {}", leftovers.join(", ")));
    }
    let closing = json!({ "verdict": verdict, "files": folder.names() });
    let kind = json!({ "kind": if task == Task::Plan { "plan" } else { case.kind } });
    let parts = [kind, to_json(description)?, json!({ "wall_time_s": wall_time_s }), findings.summary, closing];
    let summary = headed_json(case, &warnings, parts);
    // Last, so that a new summary means that all the other files are new too.
    folder.write("summary.json", format!("{summary:#}\n"))?;
    let kept = if folder.keeps_files() { format!("\n  The last iterate is in {place}") } else { String::new() };
    folder.commit()?;
    monitor.finish();
    if findings.has_failed { Err(Error::Failure(verdict.join("\n  ") + &kept)) } else { Ok((verdict, summary)) }
}
