//! One small file for each run that has ended. They are what `--resume`, `--shard` and `--collect` share.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Record {
    format: u32,
    fingerprint: String,
    /// A run's summary, or only its `error`.
    summary: Value,
}

pub enum Found {
    Nothing,
    OtherCase,
    Summary(Value),
}

/// A record that a power cut has torn counts as missing, so it needs no sync.
fn read(path: &Path) -> Option<Record> {
    serde_json::from_slice(&std::fs::read(path).ok()?).ok().filter(|record: &Record| record.format == FORMAT)
}

pub struct Journal(PathBuf);

impl Journal {
    pub fn open(out: &Path) -> Result<Journal, Error> {
        let folder = out.join("runs");
        std::fs::create_dir_all(&folder).map_err(|cause| Error::writing(&folder, cause))?;
        Ok(Journal(folder))
    }

    /// Where a run's own results go. Its record has the same name, with `.json`.
    pub fn place(&self, run: usize) -> PathBuf {
        self.0.join(format!("{:06}", run + 1))
    }

    fn path(&self, run: usize, is_aside: bool) -> PathBuf {
        self.place(run).with_extension(if is_aside { "old.json" } else { "json" })
    }

    /// Another case's record must not stop this sweep from being resumed, nor be lost if this one was a mistake.
    pub fn set_aside(&self, run: usize) -> Result<(), Error> {
        let aside = self.path(run, true);
        std::fs::rename(self.path(run, false), &aside).map_err(|cause| Error::writing(&aside, cause))
    }

    /// Once the sweep is whole.
    pub fn tidy(&self, run: usize, fingerprint: &str) {
        let aside = self.path(run, true);
        if read(&aside).is_some_and(|record| record.fingerprint != fingerprint) {
            drop(std::fs::remove_file(aside));
        }
    }

    pub fn find(&self, run: usize, fingerprint: &str) -> Found {
        let newest = read(&self.path(run, false));
        let absence = if newest.is_some() { Found::OtherCase } else { Found::Nothing };
        let is_ours = |record: &Record| record.fingerprint == fingerprint;
        let ours = newest.filter(is_ours).or_else(|| read(&self.path(run, true)).filter(is_ours));
        ours.map_or(absence, |record| Found::Summary(record.summary))
    }

    pub fn write(&self, run: usize, fingerprint: String, summary: Value) -> Result<(), Error> {
        let path = self.path(run, false);
        let write = || -> std::io::Result<()> {
            let open = |path: &Path| std::fs::File::create_new(path);
            let mut file = tempfile::Builder::new().prefix(".partial-").make_in(&self.0, open)?;
            file.write_all(&serde_json::to_vec(&Record { format: FORMAT, fingerprint, summary })?)?;
            file.persist(&path).map(drop).map_err(|failure| failure.error)
        };
        write().map_err(|cause| Error::writing(&path, cause))
    }
}
