//! One small file for each run that has ended. They are what `--resume`, `--shard` and `--collect` share.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Error;

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
pub struct Record {
    format: u32,
    pub fingerprint: String,
    /// A run's summary, or only its `error`.
    pub summary: Value,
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

    pub fn forget(&self, run: usize) -> Result<(), Error> {
        let path = self.place(run).with_extension("json");
        std::fs::remove_file(&path).map_err(|cause| Error::writing(&path, cause))
    }

    /// A record that a power cut has torn counts as missing, so it needs no sync.
    pub fn read(&self, run: usize) -> Option<Record> {
        let record: Record =
            serde_json::from_slice(&std::fs::read(self.place(run).with_extension("json")).ok()?).ok()?;
        (record.format == FORMAT).then_some(record)
    }

    pub fn write(&self, run: usize, fingerprint: String, summary: Value) -> Result<(), Error> {
        let path = self.place(run).with_extension("json");
        let write = || -> std::io::Result<()> {
            let open = |path: &Path| std::fs::File::create_new(path);
            let mut file = tempfile::Builder::new().prefix(".partial-").make_in(&self.0, open)?;
            file.write_all(&serde_json::to_vec(&Record { format: FORMAT, fingerprint, summary })?)?;
            file.persist(&path).map(drop).map_err(|failure| failure.error)
        };
        write().map_err(|cause| Error::writing(&path, cause))
    }
}
