//! `freezeform new`.

use std::io::Write;
use std::path::Path;

use crate::Error;
use crate::case::FILE_NAME;
use crate::case::examples::{EXAMPLES, Example};

pub fn write_or_list(directory: Option<&Path>, name: Option<&str>) -> Result<String, Error> {
    let (Some(directory), Some(name)) = (directory, name) else {
        let lines: String =
            EXAMPLES.iter().map(|example| format!("  {:<15}{}\n", example.name, example.description())).collect();
        return Ok(format!("Write one of these with `freezeform new DIR --from NAME`:\n{lines}"));
    };
    let example = Example::named(name)?;
    let files: Vec<_> = [(FILE_NAME, example.text)]
        .into_iter()
        .chain(example.companion)
        .map(|(name, text)| (directory.join(name), text))
        .collect();
    if let Some((file, _)) = files.iter().find(|(file, _)| file.symlink_metadata().is_ok()) {
        return Err(Error::Input(format!(
            "{} exists already\n  fix: name another directory, or remove that file",
            file.display()
        )));
    }
    for (file, text) in &files {
        std::fs::create_dir_all(directory)
            .and_then(|()| std::fs::File::create_new(file))
            .and_then(|mut created| created.write_all(text.as_bytes()))
            .map_err(|cause| Error::writing(file, cause))?;
    }
    Ok(format!("Wrote {}. Solve it with `freezeform run {}`.\n", files[0].0.display(), directory.display()))
}
