//! Checkpoints: a monitor that keeps what a run needs to go on after it is cut off.
//!
//! A 3D freezing run goes on from a snapshot. A plan or a flow solve retraces its way, and takes the answer of each
//! costly step from its notes.

mod store;

use std::borrow::Cow;
use std::collections::HashMap;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

pub use self::store::Kept;
use self::store::{FORMAT, Fault, Store};
use super::Monitor;
use crate::Error;
use crate::freeze::{Frame, Observer, Recorder, Snapshot, SolveError};

#[derive(Clone, Debug, clap::Args)]
pub struct Resuming {
    /// Go on from the last checkpoint, and skip a sweep's finished runs
    #[arg(long)]
    pub resume: bool,
    /// The wall-clock time between checkpoints
    #[arg(long, value_name = "TIME", default_value = "1 min", value_parser = crate::case::parse_duration)]
    pub checkpoint_interval: Duration,
}

#[derive(Serialize, Deserialize)]
enum Record<'a> {
    Frame(Cow<'a, Frame>),
    Note(u64, Cow<'a, [f64]>),
    /// The frames before it were on the mesh of an earlier format, and are logged again after it.
    CarriedOver,
}

pub struct Keeper<'a> {
    monitor: &'a mut dyn Monitor,
    store: Store,
    fingerprint: String,
    interval: Duration,
    saved_at: Instant,
    has_new_notes: bool,
    /// From the checkpoint that was opened. Frames and notes are known by their offsets in the log.
    snapshot: Option<Kept>,
    frames: Vec<u64>,
    notes: HashMap<u64, u64>,
}

impl<'a> Keeper<'a> {
    /// The caller holds the lock of the folder that `directory` is in.
    pub fn open(
        directory: PathBuf,
        fingerprint: String,
        resuming: &Resuming,
        monitor: &'a mut dyn Monitor,
    ) -> Result<Self, Error> {
        let mut keeper = Keeper {
            monitor,
            store: Store::new(directory),
            fingerprint,
            interval: resuming.checkpoint_interval,
            saved_at: Instant::now(),
            has_new_notes: false,
            snapshot: None,
            frames: Vec::new(),
            notes: HashMap::new(),
        };
        if resuming.resume {
            keeper.load()?;
        } else if !keeper.store.numbers().is_empty() {
            let (here, aside) = (&keeper.store.directory, keeper.set_aside());
            aside.remove();
            std::fs::rename(here, &aside.directory).map_err(|cause| Error::writing(&aside.directory, cause))?;
            keeper.monitor.warn(&format!(
                "starting again, since --resume is not given. Until this run ends, the checkpoints of the last are in {}",
                aside.directory.display()
            ));
        }
        Ok(keeper)
    }

    fn set_aside(&self) -> Store {
        Store::new(self.store.directory.with_added_extension("old"))
    }

    fn load(&mut self) -> Result<(), Error> {
        // A start without --resume that was cut off before its first checkpoint has cost nothing.
        let mut aside = self.set_aside();
        let is_ours = |number| aside.open(number).is_ok_and(|checkpoint| checkpoint.fingerprint == self.fingerprint);
        if self.store.numbers().is_empty() && self.set_aside().numbers().into_iter().any(is_ours) {
            self.store.remove();
            std::fs::rename(&aside.directory, &self.store.directory)
                .map_err(|cause| Error::writing(&self.store.directory, cause))?;
        }
        for number in self.store.numbers() {
            let name = self.store.path(number).display().to_string();
            let refuse = |problem: &str, fix: &str| Err(Error::Input(format!("{name}: {problem}\n  fix: {fix}")));
            match self.store.open(number) {
                Err(Fault::Damaged) => {
                    self.monitor.warn(&format!("{name} is truncated or damaged, and is passed over"))
                }
                Err(Fault::Newer(format)) => {
                    let problem = format!("its format is {format}, and this freezeform reads up to {FORMAT}");
                    return refuse(&problem, "install a newer freezeform");
                }
                Ok(checkpoint) if checkpoint.fingerprint != self.fingerprint => {
                    let problem =
                        "the command, the case, or its G-code or other file has changed since this checkpoint";
                    return refuse(problem, "undo the change, or drop --resume to start again");
                }
                Ok(checkpoint) => {
                    self.snapshot = checkpoint.snapshot;
                    return self.index();
                }
            }
        }
        self.monitor.warn("there is no checkpoint to resume, so the run starts from the beginning");
        Ok(())
    }

    fn index(&mut self) -> Result<(), Error> {
        let mut offset = 0;
        while offset < self.store.length() {
            let (record, next) = self.read(offset)?;
            match record {
                Record::Frame(_) => self.frames.push(offset),
                Record::CarriedOver => self.frames.clear(),
                Record::Note(key, _) => drop(self.notes.insert(key, offset)),
            }
            offset = next;
        }
        Ok(())
    }

    fn read(&self, offset: u64) -> Result<(Record<'static>, u64), Error> {
        let failure = |cause| Error::Failure(format!("cannot read {}: {cause}", self.store.directory.display()));
        self.store.read(offset).map_err(failure)
    }

    fn checked(&self, written: std::io::Result<()>) -> Result<(), SolveError> {
        written.map_err(|cause| SolveError::Stopped(Error::writing(&self.store.directory, cause).to_string()))
    }

    fn save(&mut self, snapshot: Option<Snapshot>) -> Result<(), SolveError> {
        let saved = self.store.save(&self.fingerprint, snapshot);
        (self.saved_at, self.has_new_notes) = (Instant::now(), false);
        self.checked(saved)
    }

    /// The results are in place, so no checkpoint is needed.
    pub fn finish(&self) {
        self.store.remove();
        self.set_aside().remove();
    }

    /// After a run that ended early. Says whether there is a checkpoint to go on from.
    pub fn abandon(&self) -> bool {
        let is_empty = self.store.numbers().is_empty();
        if is_empty {
            self.store.remove();
        }
        !is_empty
    }
}

impl Observer for Keeper<'_> {
    fn progress(&mut self, done: Option<f64>) -> Result<(), SolveError> {
        let going_on = self.monitor.progress(done);
        if self.has_new_notes && (going_on.is_err() || self.wants_snapshot()) {
            self.save(None)?;
        }
        going_on
    }

    fn note(&mut self, key: u64, answer: &[f64]) -> Result<(), SolveError> {
        self.has_new_notes = true;
        let appended = self.store.append(&Record::Note(key, answer.into()));
        self.checked(appended)
    }

    fn recall(&mut self, key: u64) -> Option<Vec<f64>> {
        let (Record::Note(_, answer), _) = self.read(*self.notes.get(&key)?).ok()? else { return None };
        Some(answer.into_owned())
    }
}

impl Recorder for Keeper<'_> {
    fn frame(&mut self, frame: &Frame) -> Result<(), SolveError> {
        let appended = self.store.append(&Record::Frame(Cow::Borrowed(frame)));
        self.checked(appended)
    }

    fn wants_snapshot(&self) -> bool {
        self.saved_at.elapsed() >= self.interval
    }

    fn snapshot(&mut self, snapshot: Snapshot) -> Result<(), SolveError> {
        self.save(Some(snapshot))
    }
}

impl Monitor for Keeper<'_> {
    fn stage(&mut self, name: &str) {
        // A checkpoint of notes alone would orphan the frames that the next stage may log.
        self.has_new_notes = false;
        self.monitor.stage(name);
    }

    fn warn(&mut self, warning: &str) {
        self.monitor.warn(warning);
    }

    fn kept(&mut self) -> Result<Option<Kept>, Error> {
        if let Some(Kept::Format1(_)) = self.snapshot {
            self.store.append(&Record::CarriedOver).map_err(|cause| Error::writing(&self.store.directory, cause))?;
        }
        Ok(self.snapshot.take())
    }

    fn earlier_frame(&mut self, index: usize) -> Result<Option<Frame>, Error> {
        Ok(match self.frames.get(index).map(|&offset| self.read(offset)).transpose()? {
            Some((Record::Frame(frame), _)) => Some(frame.into_owned()),
            _ => None,
        })
    }
}
