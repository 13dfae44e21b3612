//! What a run has to tell a person, and the two files that tell it: `report.html` and `preview.png`.

use super::picture::preview;
use super::{Pictures, Plot, ResultsFolder, page};
use crate::Error;

const PAGE: &str = "report.html";
const PREVIEW: &str = "preview.png";

pub struct Report<'a> {
    pub title: &'a str,
    /// Sentences, the main one first.
    pub verdict: &'a [String],
    pub is_good: bool,
    /// Not good, but not known to be bad either.
    pub is_in_doubt: bool,
    pub warnings: &'a [String],
    pub pictures: Pictures,
    pub plots: Vec<Plot>,
    pub figures: Vec<(&'static str, String)>,
    pub inputs: &'a str,
}

impl Report<'_> {
    /// Nothing is drawn for a folder that keeps no files.
    pub fn write(&self, folder: &mut ResultsFolder) -> Result<(), Error> {
        if !folder.keeps_files() {
            return Ok(());
        }
        let preview = preview(self).map_err(|cause| folder.failure(PREVIEW, cause))?;
        folder.write(PAGE, page::html(self, &preview).map_err(|cause| folder.failure(PAGE, cause))?)?;
        folder.write(PREVIEW, preview)
    }
}
