//! `[part] gcode`, and the keys that say how to read it.

use std::path::{Path, PathBuf};

use glam::DVec2;

use crate::Error;
use crate::input::document::printable;
use crate::input::quantity as q;
use crate::input::table::{Table, measure};
use crate::input::text;
use crate::toolpath::gcode::{self, Dialect, Fault, Options, Reading};
use crate::toolpath::{Print, Shape};

const MAX_BYTES: u64 = 256 << 20;

/// A part from G-code.
#[derive(Debug)]
pub struct Sliced {
    pub path: PathBuf,
    pub options: Options,
    pub reading: Reading,
}

impl Sliced {
    /// `bytes` are the file's, which `path` names in messages.
    pub fn new(path: PathBuf, bytes: Vec<u8>, options: Options) -> Result<Sliced, Error> {
        let file = path.display();
        if bytes.starts_with(b"GCDE") || bytes.starts_with(b"PK\x03\x04") {
            let fix =
                "export it as text. In PrusaSlicer, turn off \"Supports binary G-code\" in the printer's settings";
            return Err(Error::Input(format!("{file}: this is binary G-code or an archive\n  fix: {fix}")));
        }
        let text = text::decoded(&path, bytes)?;
        let reading = gcode::read(&text, &options).map_err(|Fault { line, cause, fix }| {
            let cause = printable(&cause);
            Error::Input(match line.zip(line.and_then(|line| text.lines().nth(line as usize - 1))) {
                Some((number, line)) => {
                    format!("{file}:{number}: {cause}\n  line {number}: {}\n  fix: {fix}", printable(line.trim()))
                }
                None => format!("{file}: {cause}\n  fix: {fix}"),
            })
        })?;
        Ok(Sliced { path, options, reading })
    }

    pub fn bytes(path: &Path) -> Result<Vec<u8>, Error> {
        text::bytes(path, MAX_BYTES)
    }

    /// A wall of the same extent, beads and duration, for the estimates that size a run.
    pub fn likeness(&self) -> Print {
        let (toolpath, layers) = (&self.reading.toolpath, self.reading.joints.len());
        let points = toolpath.beads.iter().flat_map(|bead| &bead.path).map(|point| point.position);
        let (low, high) = points.fold((DVec2::MAX, DVec2::MIN), |(low, high), point| (low.min(point), high.max(point)));
        let (length, layer_time) = ((high - low).max_element(), toolpath.duration().max(1e-9) / layers as f64);
        Print {
            shape: Shape::Wall { length },
            angle: 0.0,
            layers,
            bead_width: toolpath.usual_width(),
            bead_height: self.reading.usual_height,
            speed: Some(length / layer_time),
            layer_time: Some(layer_time),
        }
    }
}

pub fn read(part: &Table, process: &Table, directory: &Path) -> Result<Sliced, Error> {
    part.forbid(
        &["shape", "length", "width", "diameter", "top_diameter", "angle", "layers"],
        "the G-code sets the part",
    )?;
    process.forbid(&["speed", "layer_time"], "the G-code sets the timing")?;
    let path = part.path("gcode", directory)?;
    part.record_path("gcode", &path);

    let size = |key| part.optional(measure(key, q::LENGTH, 1e-6, 1.0));
    let drive_diameter = size("filament_diameter")?.or(size("plunger_diameter")?);
    if part.has("filament_diameter") {
        part.forbid(&["plunger_diameter"], "filament_diameter is given too")?;
    }
    if drive_diameter.is_some() {
        part.forbid(&["bead_width"], "the drive's diameter is given too, and sets the bead's area from E")?;
    }
    let names = part.labels("skip_features")?;
    let line = |key| part.count(key, 1..=u32::MAX as usize).map(|line| line.map(|line| line as u32));
    let options = Options {
        dialect: part.choice_or_first("dialect", &[("marlin", Dialect::Marlin), ("linuxcnc", Dialect::LinuxCnc)])?.1,
        drive_diameter,
        bead_width: size("bead_width")?,
        bead_height: size("bead_height")?,
        lines: [line("first_line")?.unwrap_or(1), line("last_line")?.unwrap_or(u32::MAX)],
        skipped_features: names.iter().map(|name| name.to_lowercase()).collect(),
    };
    let sliced = Sliced::new(path.clone(), Sliced::bytes(&path)?, options)?;
    let (given, found) = (sliced.options.bead_height, sliced.reading.usual_height);
    if given.is_some_and(|given| (given / found - 1.0).abs() > 0.05) {
        part.warn(
            "bead_height",
            &format!(
                "the file's layers are {:.3} mm apart, so beads have that height and keep their area",
                found * 1e3
            ),
        );
    }
    Ok(sliced)
}
