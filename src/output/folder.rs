//! The results folder. Files are written aside and moved in together, once the run has succeeded.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::table::{Entry, csv_text};
use crate::Error;

pub struct ResultsFolder {
    target: PathBuf,
    /// Inside the target, so that moving a file is a rename. Dropping it removes what is left.
    staging: TempDir,
    names: Vec<String>,
}

impl ResultsFolder {
    pub fn create(target: &Path) -> Result<ResultsFolder, Error> {
        let staging =
            fs::create_dir_all(target).and_then(|()| tempfile::Builder::new().prefix(".partial-").tempdir_in(target));
        let staging = staging.map_err(|cause| Error::writing(target, cause))?;
        Ok(ResultsFolder { target: target.to_owned(), staging, names: Vec::new() })
    }

    /// Where to write the file that will be `name`, which may hold one `/`.
    pub fn stage(&mut self, name: &str) -> Result<PathBuf, Error> {
        let (staged, target) = (self.staging.path().join(name), self.target.join(name));
        // Found now, an obstacle cannot leave a mixture of two runs' files later.
        if target.is_dir() || target.parent().is_some_and(|parent| parent.exists() && !parent.is_dir()) {
            return Err(Error::writing(&target, "something else is in its place. Move that, or choose another --out"));
        }
        staged.parent().map_or(Ok(()), fs::create_dir_all).map_err(|cause| self.failure(name, cause))?;
        self.names.push(name.to_owned());
        Ok(staged)
    }

    pub fn write(&mut self, name: &str, contents: impl AsRef<[u8]>) -> Result<(), Error> {
        fs::write(self.stage(name)?, contents).map_err(|cause| self.failure(name, cause))
    }

    pub fn write_table(
        &mut self,
        name: &str,
        header: &[impl AsRef<str>],
        rows: impl Iterator<Item = Vec<Entry>>,
    ) -> Result<(), Error> {
        let text = csv_text(header, rows).map_err(|cause| self.failure(name, cause))?;
        self.write(name, text)
    }

    pub fn failure(&self, name: &str, cause: impl std::fmt::Display) -> Error {
        Error::writing(&self.target.join(name), cause)
    }

    pub fn target(&self) -> &Path {
        &self.target
    }

    /// The files staged so far.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Those of `candidates` that are in the folder and that this run does not replace.
    pub fn leftovers(&self, candidates: impl IntoIterator<Item = String>) -> Vec<String> {
        candidates.into_iter().filter(|name| !self.names.contains(name) && self.target.join(name).is_file()).collect()
    }

    /// Moves the files in, in the order in which they were staged.
    pub fn commit(self) -> Result<(), Error> {
        // All that is likely to fail comes before the first earlier result is replaced.
        for name in &self.names {
            let staged = fs::OpenOptions::new().write(true).open(self.staging.path().join(name));
            let prepared = staged
                .and_then(|file| file.sync_all())
                .and_then(|()| self.target.join(name).parent().map_or(Ok(()), fs::create_dir_all));
            prepared.map_err(|cause| self.failure(name, cause))?;
        }
        for name in &self.names {
            fs::rename(self.staging.path().join(name), self.target.join(name))
                .map_err(|cause| self.failure(name, cause))?;
        }
        Ok(())
    }
}
