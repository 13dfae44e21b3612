//! The freezing case as the registry sees it, and the keeper of checkpoints as the freezing solvers see it.

use serde_json::Value;

use super::{needs, plan, trials};
use crate::Error;
use crate::case::{self, Case, FreezeCase};
use crate::freeze::{Engine, Observer, SolveError};
use crate::output::ResultsFolder;
use crate::study::{Class, Findings, InSweeps, Job, Keeper, Kind, Machine, Needs, Planner, Precision, Preview};

pub const KIND: Kind = Kind {
    name: "freeze",
    read: |root, directory| Ok(Box::new(case::freeze::read(root, directory)?)),
    files: &[plan::PLANNED_FILE, "dwell.csv", "unfrozen.csv", "layers.csv", "probes.csv"],
    in_sweeps: Some(InSweeps {
        columns: sweep_columns,
        tally: ["freezes", "every layer freezes in time"],
        map: (
            "Frozen or not",
            &[
                Class { label: "Freezes in time", column: "freezes", flag: 1.0 },
                Class { label: "Does not", column: "freezes", flag: 0.0 },
            ],
        ),
    }),
    trials: &[&trials::PARTS, &trials::SWEEPS, &trials::BLOCKS],
};

impl Job for FreezeCase {
    fn needs(&self, case: &Case, precision: Option<Precision>) -> Result<Needs, Error> {
        needs::needs(case, self, precision.unwrap_or(Precision::Single))
    }

    fn preview(&self, needs: &Needs) -> Result<Preview, Error> {
        needs::preview(self, needs)
    }

    fn writes_fields(&self) -> bool {
        self.recording.frame_interval.is_some()
    }

    fn run(&self, machine: &Machine, folder: &mut ResultsFolder, keeper: &mut Keeper) -> Result<Findings, Error> {
        super::run(self, engine(machine), folder, keeper)
    }

    fn planner(&self) -> Option<&dyn Planner> {
        Some(self)
    }
}

impl Planner for FreezeCase {
    fn plan(&self, machine: &Machine, folder: &mut ResultsFolder, keeper: &mut Keeper) -> Result<Findings, Error> {
        plan::run(self, engine(machine), folder, keeper)
    }
}

pub(super) fn engine<'a>(machine: &'a Machine) -> Engine<'a> {
    match (machine.gpu(), machine.precision) {
        (Some(gpu), _) => Engine::Gpu(gpu),
        (None, Precision::Single) => Engine::CpuSingle,
        (None, Precision::Double) => Engine::CpuDouble,
    }
}

fn sweep_columns(summary: &Value) -> Vec<(&'static str, f64)> {
    let Some(times) = summary["freezing_time_s"].as_array() else { return Vec::new() };
    let longest = times.iter().try_fold(0.0, |longest, time| Some(time.as_f64()?.max(longest)));
    let freezes = longest.is_some() && summary["first_unfrozen_layer"].is_null();
    let critical = summary["one_d"]["critical_layer_time_s"].as_f64();
    let mut columns = vec![("longest_freezing_time_s", longest.unwrap_or(f64::NAN)), ("freezes", f64::from(freezes))];
    columns.extend(critical.map(|time| ("one_d_critical_layer_time_s", time)));
    columns
}

impl Observer for Keeper<'_> {
    fn progress(&mut self, done: Option<f64>) -> Result<(), SolveError> {
        Ok(Keeper::progress(self, done)?)
    }

    fn note(&mut self, key: u64, answer: &[f64]) -> Result<(), SolveError> {
        Ok(Keeper::note(self, key, answer)?)
    }

    fn recall(&mut self, key: u64) -> Option<Vec<f64>> {
        Keeper::recall(self, key)
    }
}
