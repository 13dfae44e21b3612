//! `freezeform plan --in-place`: the file that a slicer hands over, and its replacement in one step.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use tempfile::NamedTempFile;
use xxhash_rust::xxh3::xxh3_128;

use super::arguments::CaseArguments;
use crate::Error;
use crate::case::{self, Case, Sliced};
use crate::input::document::Document;
use crate::input::table::Table;
use crate::study::freeze::PLANNED_FILE;

pub struct Original {
    /// With links followed, so that a link stays a link.
    path: PathBuf,
    checksum: u128,
    /// Where the file contradicts the case.
    pub contradictions: Vec<String>,
}

impl Original {
    /// Finds out now, and not after a long plan, whether the file can be replaced.
    pub fn open(file: &Path) -> Result<Original, Error> {
        let refuse = |problem, fix| Error::Input(format!("--in-place {}: {problem}\n  fix: {fix}", file.display()));
        let path = file.canonicalize().ok().filter(|path| path.is_file());
        let path = path.ok_or_else(|| refuse("there is no such file", "give the path of the sliced file"))?;
        if path.to_str().is_none() {
            return Err(refuse("its path is not UTF-8, so a case cannot name it", "rename it"));
        }
        if fs::metadata(&path).is_ok_and(|metadata| metadata.permissions().readonly()) {
            return Err(refuse("the file is read-only", "make it writable, or plan a copy"));
        }
        let original = Original { checksum: xxh3_128(&Sliced::bytes(&path)?), path, contradictions: Vec::new() };
        original.sibling().map_err(|cause| Error::writing(file, cause))?;
        Ok(original)
    }

    /// Makes the file the part of a case that is for G-code.
    pub fn set_into(&mut self, arguments: &mut CaseArguments) -> Result<(), Error> {
        let (file, text) = case::read_file(&arguments.case)?;
        let document = Document::parse(&file, text, &arguments.set)?;
        let root = Table::root(&document);
        if !root.has("part") || root.table("part")?.has("shape") {
            let problem = "--in-place needs a freezing case whose [part] says how to read G-code";
            return Err(root.refuse("part", problem, "write one with `freezeform new DIR --gcode FILE`"));
        }
        // Reading the case refuses whatever is wrong here.
        self.contradictions = Sliced::diameter_warnings(&root, &self.path).unwrap_or_default();
        arguments.set.push(Sliced::setting(&self.path));
        Ok(())
    }

    /// Line numbers in a case were most likely counted in another file.
    pub fn warning(case: &Case) -> Option<String> {
        let part = case.resolved.get("part")?;
        let key = ["first_line", "last_line"].into_iter().find(|key| part.get(key).is_some())?;
        Some(format!("part.{key} leaves lines of this file out of the plan. part.skip_features suits any file"))
    }

    /// In the same directory, since only there is a rename atomic.
    fn sibling(&self) -> std::io::Result<NamedTempFile> {
        tempfile::Builder::new().prefix(".freezeform-").tempfile_in(self.path.parent().unwrap_or(Path::new(".")))
    }

    /// Puts the planned file from the results in its place, and says what became of it.
    pub fn replace(&self, results: &Path, summary: &Value) -> Result<String, Error> {
        let (name, planned) = (self.path.display(), results.join(PLANNED_FILE));
        let keep = |cause: &str, fix: &str| Err(Error::Failure(format!("{name} is left alone: {cause}\n  fix: {fix}")));
        // A slicer shows nothing of a step that succeeds, so a plan that does not hold has to fail.
        if let Some(layer) = summary["first_unfrozen_layer"].as_u64() {
            let fix = format!("see {}, and raise --margin or use colder air", results.join("report.html").display());
            return keep(&format!("layer {layer} is covered unfrozen even with the plan's waits"), &fix);
        }
        if Sliced::bytes(&self.path).ok().map(|bytes| xxh3_128(&bytes)) != Some(self.checksum) {
            return keep("it changed while it was planned", "plan it again");
        }
        let write = || -> std::io::Result<bool> {
            let bytes = fs::read(&planned)?;
            if xxh3_128(&bytes) == self.checksum {
                return Ok(false);
            }
            let mut sibling = self.sibling()?;
            std::io::Write::write_all(&mut sibling, &bytes)?;
            sibling.as_file().set_permissions(fs::metadata(&self.path)?.permissions())?;
            sibling.as_file().sync_all()?;
            sibling.persist(&self.path)?;
            Ok(true)
        };
        Ok(match write().map_err(|cause| Error::writing(&self.path, cause))? {
            true => format!("The waits are written into {name}."),
            false => format!("{name} needs no more waits, and is unchanged."),
        })
    }
}
