//! `freezeform new`: a case from a built-in example or from a sliced file, or the list of what there is.

use std::io::Write;
use std::path::Path;

use crate::Error;
use crate::case::examples::{EXAMPLES, Example};
use crate::case::from_gcode::{self, NewCase};
use crate::case::{FILE_NAME, Sliced};
use crate::material::{PRESETS, Preset};
use crate::output::number::significant;
use crate::study::Monitor;

pub fn list() -> String {
    let examples = EXAMPLES.iter().map(|example| format!("  {:<22}{}\n", example.name, example.description()));
    let presets = PRESETS.iter().map(|(name, preset)| format!("  {name:<22}{}\n", describe(preset)));
    format!(
        "Start from a sliced file with `freezeform new DIR --gcode FILE`.\n\n\
         Or write one of these examples with `freezeform new DIR --from NAME`:\n{}\n\
         These are the presets, for `preset` under [material]:\n{}",
        examples.collect::<String>(),
        presets.collect::<String>()
    )
}

fn describe(preset: &Preset) -> String {
    let sort = match preset {
        Preset::Tabulated(..) => "A paste with published data",
        Preset::Estimated(_) => "A paste, estimated from its mixture",
        Preset::Melt(_) => "A hot melt",
    };
    let thermal = preset.thermal();
    let [density, conductivity] = [thermal.density, thermal.solid.conductivity].map(|value| significant(value, 3));
    format!("{sort}: {density} kg/m^3, and {conductivity} W/(m K) when solid.")
}

pub fn from_example(directory: &Path, name: &str) -> Result<String, Error> {
    let example = Example::named(name)?;
    let files = [(FILE_NAME, example.text)].into_iter().chain(example.companion);
    write(directory, &files.map(|(name, text)| (name, text.as_bytes())).collect::<Vec<_>>())
}

/// The file is copied beside the case, unless it is there already.
pub fn from_sliced(
    directory: &Path,
    file: &Path,
    settings: &[String],
    monitor: &mut dyn Monitor,
) -> Result<String, Error> {
    let refuse = |problem, fix| Error::Input(format!("--gcode {}: {problem}\n  fix: {fix}", file.display()));
    if !file.is_file() {
        return Err(refuse("there is no such file", "give the path of the sliced file"));
    }
    let name = file.to_str().and_then(|_| file.file_name()?.to_str()).filter(|&name| name != FILE_NAME);
    let name = name.ok_or_else(|| refuse("a case cannot name this file", "rename it, as to part.gcode"))?;
    let NewCase { text, account, warnings } = from_gcode::new_case(file, name, settings).map_err(|error| {
        let can_be_set = error.to_string().split_once("fix:").is_some_and(|(_, fix)| fix.contains("part."));
        let advice = "\n  Nothing is written. Give a key to this command as --set \"part.KEY=VALUE\"";
        if can_be_set { Error::Input(format!("{error}{advice}")) } else { error }
    })?;
    let is_there = directory.join(name).canonicalize().is_ok_and(|there| file.canonicalize().ok() == Some(there));
    let copy = (!is_there).then(|| Sliced::bytes(file)).transpose()?;
    let files = [(FILE_NAME, text.as_bytes())].into_iter().chain(copy.as_deref().map(|bytes| (name, bytes)));
    let closing = write(directory, &files.collect::<Vec<_>>())?;
    warnings.iter().for_each(|warning| monitor.warn(warning));
    Ok(account + &closing)
}

/// Writes all of the files or none, and overwrites nothing.
fn write(directory: &Path, files: &[(&str, &[u8])]) -> Result<String, Error> {
    let paths: Vec<_> = files.iter().map(|(name, _)| directory.join(name)).collect();
    if let Some(path) = paths.iter().find(|path| path.symlink_metadata().is_ok()) {
        let fix = "name another directory, or remove that file";
        return Err(Error::Input(format!("{} exists already\n  fix: {fix}", path.display())));
    }
    let mut created = Vec::new();
    for (path, (_, bytes)) in paths.iter().zip(files) {
        let file = std::fs::create_dir_all(directory).and_then(|()| std::fs::File::create_new(path));
        if let Err(cause) = file.inspect(|_| created.push(path)).and_then(|mut file| file.write_all(bytes)) {
            created.iter().for_each(|path| drop(std::fs::remove_file(path)));
            return Err(Error::writing(path, cause));
        }
    }
    Ok(format!("Wrote {}. Solve it with `freezeform run {}`.\n", paths[0].display(), directory.display()))
}
