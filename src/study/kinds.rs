//! The registry of the kinds of case, and what each has to supply.
//!
//! This list is the only place in the general code that names a kind. A kind's folder has a `Kind`, which says how
//! it is read, and implements `Job` for the problem that the reader returns.

use std::fmt::Debug;
use std::path::Path;

use serde_json::Value;

use super::{Findings, Keeper, Machine, Needs, Precision, Preview, Trial};
use crate::Error;
use crate::case::{self, Case, Reader, Sweep};
use crate::output::ResultsFolder;

pub const KINDS: &[Kind] = &[
    // In the order in which a refusal lists them.
    super::freeze::KIND,
    super::nozzle::KIND,
    super::nozzle::DIE_DESIGN,
    super::extruder::KIND,
    super::deposit::KIND,
];

pub struct Kind {
    /// The value of `kind` in a case.
    pub name: &'static str,
    pub read: Reader<Box<dyn Job>>,
    /// The files that it may write besides the fields, so that a later run can tell what is left from this one.
    pub files: &'static [&'static str],
    pub in_sweeps: Option<InSweeps>,
    /// All that its `Needs` may name, for `devices --measure`.
    pub trials: &'static [&'static Trial],
}

/// What a kind adds to a sweep's results, which have every plain number of each run's summary anyway.
pub struct InSweeps {
    /// More columns, worked out from one run's summary.
    pub columns: fn(&Value) -> Vec<(&'static str, f64)>,
    /// The column that is 1 for a run that went well, and how the verdict's "In 3 of them ..." ends.
    pub tally: [&'static str; 2],
    /// The title of the map that is drawn over two factors, and its kinds of dot.
    pub map: (&'static str, &'static [Class]),
}

/// The runs that have `flag` in a column.
pub struct Class {
    pub label: &'static str,
    pub column: &'static str,
    pub flag: f64,
}

/// A checked problem of some kind.
pub trait Job: Debug + Sync {
    /// Refuses a case that is past a limit or too big for this machine's memory.
    fn needs(&self, case: &Case, precision: Option<Precision>) -> Result<Needs, Error>;

    fn preview(&self, needs: &Needs) -> Result<Preview, Error>;

    /// A sweep keeps a folder only for a run that does.
    fn writes_fields(&self) -> bool;

    /// Solves, and stages the kind's own files in `folder`.
    fn run(&self, machine: &Machine, folder: &mut ResultsFolder, keeper: &mut Keeper) -> Result<Findings, Error>;

    /// `None` for a kind that has nothing to plan.
    fn planner(&self) -> Option<&dyn Planner> {
        None
    }
}

pub trait Planner: Sync {
    /// As `Job::run`, after adding the waits that the print needs.
    fn plan(&self, machine: &Machine, folder: &mut ResultsFolder, keeper: &mut Keeper) -> Result<Findings, Error>;
}

/// A case that has been read: what every kind has, and its own problem.
pub struct Study {
    pub case: Case,
    pub job: Box<dyn Job>,
}

fn readers() -> Vec<(&'static str, Reader<Box<dyn Job>>)> {
    KINDS.iter().map(|kind| (kind.name, kind.read)).collect()
}

impl Study {
    /// `path` is a case's directory or its file. Each of `settings` is `dotted.key=value`.
    pub fn load(path: &Path, settings: &[String]) -> Result<Study, Error> {
        let (file, text) = case::read_file(path)?;
        Study::parse(&file, text, settings)
    }

    pub fn parse(file: &Path, text: String, settings: &[String]) -> Result<Study, Error> {
        Case::parse(file, text, settings, &readers()).map(|(case, job)| Study { case, job })
    }

    /// One run of a sweep, counted from 0.
    pub fn of_run(sweep: &Sweep, run: usize) -> Result<Study, Error> {
        sweep.case(run, &readers()).map(|(case, job)| Study { case, job })
    }

    pub(super) fn needs(&self, precision: Option<Precision>) -> Result<Needs, Error> {
        self.job.needs(&self.case, precision)
    }
}
