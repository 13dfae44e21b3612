//! `[part] gcode`, and the keys that say how to read it.

use std::path::{Path, PathBuf};

use glam::DVec2;

use super::tools;
use crate::Error;
use crate::input::document::printable;
use crate::input::quantity as q;
use crate::input::table::{Table, measure};
use crate::input::text;
use crate::toolpath::gcode::{self, Axes, Dialect, Fault, Header, Options, Pattern, Reading, Switch, ToolOptions};
use crate::toolpath::{Print, Shape};

const MAX_BYTES: u64 = 256 << 20;
/// The share by which a drive's diameter may differ from the slicer's without a warning.
const SAME_DIAMETER: f64 = 0.02;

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
        let text = plain_text(&path, bytes)?;
        let reading = gcode::read(text, &options).map_err(|Fault { line, quote, cause, fix }| {
            let place = line.map_or(String::new(), |line| format!(":{line}"));
            let quote = line.zip(quote).map(|(line, quote)| format!("\n  line {line}: {}", printable(&quote)));
            let [cause, fix] = [cause, fix].map(|text| printable(&text));
            Error::Input(format!("{}{place}: {cause}{}\n  fix: {fix}", path.display(), quote.unwrap_or_default()))
        })?;
        Ok(Sliced { path, options, reading })
    }

    pub fn bytes(path: &Path) -> Result<Vec<u8>, Error> {
        text::bytes(path, MAX_BYTES)
    }

    /// Where the case gives a drive another diameter than the file at `path` was sliced for.
    pub fn diameter_warnings(root: &Table, path: &Path) -> Result<Vec<String>, Error> {
        let header = Header::read(&plain_text(path, Sliced::bytes(path)?)?);
        if header.is_volumetric {
            return Ok(Vec::new());
        }
        let mut tables = vec![("part".to_owned(), 0, root.table("part")?)];
        for (name, tool, table) in tools::each(&root.table("tools")?)? {
            tables.push((format!("tools.{name}"), tool, table));
        }
        let mut warnings = Vec::new();
        for (place, tool, table) in &tables {
            for key in ["filament_diameter", "plunger_diameter"] {
                if let (Some(given), Some(&stated)) = (size(table, key)?, header.diameters.get(usize::from(*tool)))
                    && (stated / given - 1.0).abs() > SAME_DIAMETER
                {
                    let (file, given, stated) = (path.display(), given * 1e3, stated * 1e3);
                    warnings.push(format!(
                        "{place}.{key} is {given:.2} mm, but {file} was sliced for {stated:.2} mm, \
                         so the beads' volumes and the waits may be wrong. Make the case and the slicer agree"
                    ));
                }
            }
        }
        Ok(warnings)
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

/// The file in an encoding that keeps ASCII. Only UTF-16 is converted, since a copy would double the memory.
pub(super) fn plain_text(path: &Path, mut bytes: Vec<u8>) -> Result<Vec<u8>, Error> {
    let packed = match bytes[..] {
        [b'G', b'C', b'D', b'E', ..] => Some((
            "binary G-code",
            "export it as text. In PrusaSlicer, turn off \"Supports binary G-code\" in the printer's settings",
        )),
        [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] => Some((
            "an archive, not G-code as text",
            "unpack it, or export plain G-code. A .gcode.3mf is a zip file that holds Metadata/plate_1.gcode",
        )),
        _ => None,
    };
    if let Some((kind, fix)) = packed {
        return Err(Error::Input(format!("{}: this is {kind}\n  fix: {fix}", path.display())));
    }
    // Memory cards pad a file with zeros, and some editors end it with Ctrl-Z.
    let length = bytes.iter().rposition(|byte| !matches!(byte, 0 | 0x1a)).map_or(0, |last| last + 1);
    if bytes[..length].contains(&0) {
        return text::decoded(path, bytes).map(String::into_bytes);
    }
    bytes.truncate(length);
    Ok(bytes)
}

fn size(table: &Table, key: &'static str) -> Result<Option<f64>, Error> {
    table.optional(measure(key, q::LENGTH, 1e-6, 1.0))
}

fn patterns(table: &Table, key: &str) -> Result<Vec<Pattern>, Error> {
    let refusal = || table.refuse(key, "a command is empty", "write it as the file has it, such as \"M8\"");
    table.labels(key)?.into_iter().map(|text| Pattern::new(text).ok_or_else(refusal)).collect()
}

/// The keys that `[part]` gives for every tool, and `[tools.N]` for one.
fn tool_options(table: &Table) -> Result<ToolOptions, Error> {
    let drive_diameter = size(table, "filament_diameter")?.or(size(table, "plunger_diameter")?);
    if table.has("filament_diameter") {
        table.forbid(&["plunger_diameter"], "filament_diameter is given too")?;
    }
    let (on, off) = (patterns(table, "flow_on")?, patterns(table, "flow_off")?);
    let switch = match (on.is_empty(), off.is_empty()) {
        (true, true) => None,
        (true, false) => return Err(table.missing("flow_on", "\"M8\", or whatever starts the flow,")),
        (false, true) => return Err(table.missing("flow_off", "\"M9\", or whatever stops the flow,")),
        (false, false) => Some(Switch { on, off }),
    };
    Ok(ToolOptions { switch, drive_diameter, bead_width: size(table, "bead_width")? })
}

fn axes(part: &Table) -> Result<Axes, Error> {
    const NAMES: [&str; 4] = ["x", "y", "z", "e"];
    let (table, mut axes) = (part.table("axes")?.allow(&NAMES, &[])?, Axes::default());
    for (name, letter) in NAMES.into_iter().zip(&mut axes.0) {
        *letter = match table.label(name)?.map(|text| text.trim().to_ascii_uppercase().into_bytes()).as_deref() {
            None => None,
            Some(&[letter]) if Axes::LETTERS.contains(&letter) => Some(letter),
            Some(_) => {
                let fix = format!("give one of the letters {}", String::from_utf8_lossy(Axes::LETTERS));
                return Err(table.refuse(name, "not the letter of an axis", &fix));
            }
        };
    }
    let letters: Vec<_> = axes.position().into_iter().chain(axes.0[3]).collect();
    let is_shared = |letter: u8| letters.iter().filter(|&&other| other == letter).count() > 1;
    match NAMES.into_iter().zip(axes.0).find(|(_, letter)| letter.is_some_and(is_shared)) {
        Some((name, _)) => Err(table.refuse(name, "another axis has this letter too", "give each axis its own")),
        None => Ok(axes),
    }
}

fn options(root: &Table, part: &Table, bytes: &[u8]) -> Result<Options, Error> {
    let ToolOptions { switch, drive_diameter, bead_width } = tool_options(part)?;
    let tools = tools::each(&root.table("tools")?)?;
    let tools = tools.iter().map(|(_, number, table)| Ok((*number, tool_options(table)?)));
    let dialect = part.choice("dialect", &Dialect::NAMED)?.map_or_else(|| Dialect::stated_in(bytes), |named| named.1);
    part.record("dialect", dialect.name());
    let rapid_speed = part.optional(measure("rapid_speed", q::SPEED, 1e-6, 1e3))?;
    if rapid_speed.is_some() && !dialect.is_machine_tool() {
        let name = dialect.name();
        part.warn("rapid_speed", &format!("not used, since {name} runs G0 at F. It is for linuxcnc and grbl"));
    }
    let line = |key| part.count(key, 1..=u32::MAX as usize).map(|line| line.map(|line| line as u32));
    Ok(Options {
        dialect,
        drive_diameter,
        bead_width,
        bead_height: size(part, "bead_height")?,
        lines: [line("first_line")?.unwrap_or(1), line("last_line")?.unwrap_or(u32::MAX)],
        skipped_features: part.labels("skip_features")?.iter().map(|name| name.to_lowercase()).collect(),
        axes: axes(part)?,
        ignored: patterns(part, "ignore")?,
        rapid_speed,
        switch,
        tools: tools.collect::<Result<_, Error>>()?,
    })
}

pub fn read(root: &Table, part: &Table, process: &Table, directory: &Path) -> Result<Sliced, Error> {
    part.forbid(
        &["shape", "length", "width", "diameter", "top_diameter", "angle", "layers"],
        "the G-code sets the part",
    )?;
    process.forbid(&["speed", "layer_time"], "the G-code sets the timing")?;
    let path = part.path("gcode", directory)?;
    part.record_path("gcode", &path);
    let bytes = Sliced::bytes(&path)?;
    let options = options(root, part, &bytes)?;
    let sliced = Sliced::new(path, bytes, options)?;

    let Sliced { options, reading, .. } = &sliced;
    if options.drive_diameter.is_some() && !reading.uses_given_width {
        part.forbid(&["bead_width"], "the drive's diameter is given too, and sets every bead's area from E")?;
    }
    reading.notes.warnings.iter().for_each(|warning| part.warn("gcode", &printable(warning)));
    if options.bead_height.is_some_and(|given| (given / reading.usual_height - 1.0).abs() > 0.05) {
        let apart = reading.usual_height * 1e3;
        let warning =
            format!("the file's layers are {apart:.3} mm apart, so beads have that height and keep their area");
        part.warn("bead_height", &warning);
    }
    Ok(sliced)
}
