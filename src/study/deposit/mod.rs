//! Running a deposit case: the bead that the nozzle leaves.

mod answers;
mod files;
mod needs;
mod picture;
mod report;
mod verdict;

use serde_json::Value;

use self::answers::Answers;
use super::{Class, Findings, InSweeps, Job, Keeper, Kind, Machine, Needs, Precision, Preview, Trial};
use crate::Error;
use crate::case::{self, Case, DepositCase};
use crate::deposit::{self, DepositError, Observer, Progress};
use crate::output::{Pictures, ResultsFolder};

pub const KIND: Kind = Kind {
    name: "deposit",
    read: |root, directory| Ok(Box::new(case::deposit::read(root, directory)?)),
    files: &[files::SECTION, files::ALONG],
    in_sweeps: Some(InSweeps {
        columns: fate_columns,
        tally: ["settled", "the bead settles"],
        map: ("What becomes of the bead", FATES),
    }),
    trials: &[&TRIAL],
};

/// Each column is named as the summary names that fate.
const FATES: &[Class] = &[
    Class { label: "Settles", column: "settled", flag: 1.0 },
    Class { label: "Ploughs", column: "ploughs", flag: 1.0 },
    Class { label: "Is stretched thin", column: "stretched_thin", flag: 1.0 },
    Class { label: "Hangs", column: "hangs", flag: 1.0 },
    Class { label: "Breaks", column: "breaks", flag: 1.0 },
    Class { label: "Never settles", column: "never_settles", flag: 1.0 },
];

fn fate_columns(summary: &Value) -> Vec<(&'static str, f64)> {
    let Some(fate) = summary["fate"].as_str().map(|fate| fate.replace('-', "_")) else { return Vec::new() };
    FATES.iter().map(|class| (class.column, f64::from(class.column == fate))).collect()
}

/// The finest bead that still takes only one grid.
const TRIAL: Trial = Trial {
    name: "beads",
    unit: "cells",
    copies: 1,
    run: |machine, keeper| {
        Trial::solve_example("bead", &["solver.refine=0.8", "process.speed=12 mm/s"], machine, keeper)
    },
    in_sweeps: None,
};

impl Job for DepositCase {
    fn needs(&self, case: &Case, precision: Option<Precision>) -> Result<Needs, Error> {
        needs::needs(case, self, precision)
    }

    fn preview(&self, _: &Needs) -> Result<Preview, Error> {
        Ok(needs::preview(&self.problem))
    }

    fn writes_fields(&self) -> bool {
        self.writes_fields
    }

    fn run(&self, machine: &Machine, folder: &mut ResultsFolder, keeper: &mut Keeper) -> Result<Findings, Error> {
        let problem = &self.problem;
        let unreadable =
            || Error::Input("the checkpoint is not one of a bead\n  fix: drop --resume to start again".into());
        let resumed = keeper.kept()?.map(|kept| kept.decode::<Progress>().ok_or_else(unreadable)).transpose()?;
        keeper.stage(if problem.stack.beads() == 1 { "Laying the bead" } else { "Laying the beads" });
        let laid = deposit::solve(problem, resumed, machine.gpu(), keeper)?;
        let (answers, view) = (Answers::new(self, &laid), laid.view(problem));
        if self.writes_fields {
            files::write_fields(problem, &view, folder)?;
        }
        files::write_tables(problem, laid.last(), folder)?;
        let doubts = verdict::doubts(problem, &laid, &answers);
        Ok(Findings {
            verdict: verdict::verdict(problem, &laid, &answers),
            is_good: answers.last.settled,
            is_in_doubt: !doubts.is_empty(),
            has_failed: verdict::has_failed(&laid),
            warnings: [doubts, verdict::warnings(self, &laid, &answers)].concat(),
            pictures: Pictures {
                scene: folder.keeps_files().then(|| picture::scene(problem, &laid, &view)),
                cut: None,
            },
            plots: report::plots(problem, &laid),
            figures: report::figures(&answers),
            summary: super::to_json(&answers)?,
        })
    }
}

impl Observer for Keeper<'_> {
    fn look(&mut self, progress: &Progress, done: f64) -> Result<(), DepositError> {
        let going_on = self.progress(Some(done));
        if going_on.is_err() || self.is_due() {
            self.save(Some(progress))?;
        }
        Ok(going_on?)
    }
}

fn millimetres(length: f64) -> String {
    format!("{} mm", crate::output::number::significant(length * 1e3, 3))
}
