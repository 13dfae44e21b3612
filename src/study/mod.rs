//! Whole jobs: running a case, checking one, and the verification suite.

mod checkpoint;
mod extruder;
pub mod fit;
mod freeze;
mod machine;
mod nozzle;
pub mod sweep;
pub mod validate;

use std::path::Path;
use std::time::Instant;

use serde::Serialize;
use serde_json::{Value, json};

pub use self::checkpoint::Resuming;
use self::checkpoint::{Keeper, Kept};
pub use self::machine::{GPU_GAINS_FROM_CELLS, Hardware, Precision, automatic_adapter};
use self::machine::{Machine, Needs};
use crate::Error;
use crate::case::{self, Case, Kind};
use crate::freeze::{Frame, Recorder};
use crate::output::number::bytes;
use crate::output::{FieldWriter, Pictures, Plot, Report, ResultsFolder};

/// Files that some runs write and others do not.
const OPTIONAL_FILES: [&str; 11] = [
    "history.csv",
    "bead.csv",
    "planned.gcode",
    "dwell.csv",
    "unfrozen.csv",
    "layers.csv",
    "probes.csv",
    "surface.csv",
    "axis.csv",
    "die.csv",
    "die.stl",
];

/// Whoever is waiting for a job.
pub trait Monitor: Recorder + Send {
    /// A new part of the work starts, and progress with it.
    fn stage(&mut self, name: &str);

    fn warn(&mut self, warning: &str);

    /// The state that a resumed run goes on from.
    fn kept(&mut self) -> Result<Option<Kept>, Error> {
        Ok(None)
    }

    /// Those that a resumed run made before it was cut off.
    fn earlier_frame(&mut self, _index: usize) -> Result<Option<Frame>, Error> {
        Ok(None)
    }
}

/// What a run of any kind has to say, besides the files of its own.
struct Findings {
    /// Sentences, the main one first.
    verdict: Vec<String>,
    is_good: bool,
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
struct Preview {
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
        "kind": case.kind.name(),
        "version": env!("CARGO_PKG_VERSION"),
        "title": case.title,
    });
    let parts = [head].into_iter().chain(parts).chain([json!({ "warnings": warnings })]);
    let keys = parts.flat_map(|part| if let Value::Object(keys) = part { keys } else { Default::default() });
    Value::Object(keys.collect())
}

/// Refuses a case that is past a limit or too big for this machine's memory.
fn needs(case: &Case, precision: Option<Precision>) -> Result<Needs, Error> {
    match &case.kind {
        Kind::Freeze(freeze) => freeze::needs(case, freeze, precision.unwrap_or(Precision::Single)),
        Kind::Nozzle(nozzle) => nozzle::needs(case, nozzle),
        Kind::Extruder(extruder) => extruder::needs(case, extruder),
    }
}

/// Says what a run would do, as text or as JSON. It refuses whatever a run on the CPU would.
pub fn check(case: &Case, as_json: bool) -> Result<String, Error> {
    let needs = needs(case, None)?;
    let Preview { mut figures, summary } = match &case.kind {
        Kind::Freeze(freeze) => freeze::preview(freeze, &needs)?,
        Kind::Nozzle(nozzle) => nozzle::preview(nozzle),
        Kind::Extruder(extruder) => extruder::preview(extruder),
    };
    if as_json {
        return Ok(format!(
            "{:#}\n",
            headed_json(case, &case.warnings, [summary, json!({ "memory_bytes": needs.memory as u64 })])
        ));
    }
    figures.push(("Memory", format!("about {}", bytes(needs.memory))));
    let lines = figures.iter().map(|(name, value)| format!("  {name:<24}{value}\n"));
    Ok("The case is valid.\n".to_owned() + &lines.collect::<String>())
}

#[derive(Clone, Copy, PartialEq)]
pub enum Task {
    Solve,
    /// Add the waits that a print needs, and then solve it.
    Plan,
}

/// Does the task and writes its results into `out`. Returns the verdict.
pub fn run(
    case: &Case,
    task: Task,
    hardware: &Hardware,
    resuming: &Resuming,
    out: &Path,
    monitor: &mut dyn Monitor,
) -> Result<Vec<String>, Error> {
    let started = Instant::now();
    if task == Task::Plan && !matches!(case.kind, Kind::Freeze(_)) {
        return Err(Error::Input("kind: only a freezing case can be planned\n  fix: use `freezeform run`".into()));
    }
    if case.has_sweep {
        monitor.warn("this is the case's one run. `freezeform sweep` runs its [sweep]");
    }
    let needs = needs(case, hardware.precision)?;
    needs.notice.iter().for_each(|notice| monitor.warn(notice));
    let bench = hardware.bench_for(&needs)?;
    let (machine, folder) = (bench.machine_for(case, &needs)?, ResultsFolder::create(out)?);
    let fingerprint = case.fingerprint()? + if task == Task::Plan { " plan" } else { "" };
    let keeper = Keeper::open(out.join("checkpoints"), fingerprint, resuming, monitor)?;
    Ok(solve_and_keep(case, task, &machine, folder, started, keeper)?.0)
}

/// `solve_into`, with word of the checkpoint if it ends early.
fn solve_and_keep(
    case: &Case,
    task: Task,
    machine: &Machine,
    folder: ResultsFolder,
    started: Instant,
    mut keeper: Keeper,
) -> Result<(Vec<String>, Value), Error> {
    solve_into(case, task, machine, folder, started, &mut keeper).map_err(|error| match (keeper.abandon(), error) {
        (true, Error::Failure(cause)) => {
            Error::Failure(format!("{cause}\n  `--resume` goes on from the last checkpoint"))
        }
        (_, error) => error,
    })
}

/// Returns the verdict and the summary.
fn solve_into(
    case: &Case,
    task: Task,
    machine: &Machine,
    mut folder: ResultsFolder,
    started: Instant,
    monitor: &mut Keeper,
) -> Result<(Vec<String>, Value), Error> {
    let kind = &case.kind;
    let findings = machine.threads.install(|| match kind {
        Kind::Freeze(freeze) if task == Task::Plan => freeze::plan::run(freeze, machine.engine(), &mut folder, monitor),
        Kind::Freeze(freeze) => freeze::run(freeze, machine.engine(), &mut folder, monitor),
        Kind::Nozzle(nozzle) => nozzle::run(nozzle, machine.gpu(), &mut folder, monitor),
        Kind::Extruder(extruder) => extruder::run(extruder, &mut folder),
    })?;
    findings.warnings.iter().for_each(|warning| monitor.warn(warning));

    let (verdict, warnings) = (findings.verdict, [&case.warnings[..], &findings.warnings].concat());
    let inputs = toml::to_string(&case.resolved).map_err(|cause| Error::Failure(cause.to_string()))?;
    let (description, wall_time_s) = (machine.describe(), started.elapsed().as_secs_f64());
    folder.write("case.resolved.toml", &inputs)?;
    let report = Report {
        title: &case.title,
        verdict: &verdict,
        is_good: findings.is_good,
        warnings: &warnings,
        pictures: findings.pictures,
        plots: findings.plots,
        figures: [findings.figures, description.figures(wall_time_s)].concat(),
        inputs: &inputs,
    };
    report.write(&mut folder)?;

    let place = folder.target().display().to_string();
    let leftovers =
        folder.leftovers(FieldWriter::possible_leftovers(&folder).into_iter().chain(OPTIONAL_FILES.map(String::from)));
    if !leftovers.is_empty() {
        monitor.warn(&format!("{place} also holds files that are not from this run, such as {}", leftovers.join(", ")));
    }
    let closing = json!({ "verdict": verdict, "files": folder.names() });
    let kind = json!({ "kind": if task == Task::Plan { "plan" } else { kind.name() } });
    let parts = [kind, to_json(description)?, json!({ "wall_time_s": wall_time_s }), findings.summary, closing];
    let summary = headed_json(case, &warnings, parts);
    // Last, so that a new summary means that all the other files are new too.
    folder.write("summary.json", format!("{summary:#}\n"))?;
    let kept = if folder.keeps_files() { format!("\n  The last iterate is in {place}") } else { String::new() };
    folder.commit()?;
    monitor.finish();
    if findings.has_failed { Err(Error::Failure(verdict.join("\n  ") + &kept)) } else { Ok((verdict, summary)) }
}
