//! A freezing case for a sliced file, as `freezeform new --gcode` writes it.
//!
//! The slicer's comments give what they can, and the rest is assumed. Each way to size the beads is tried by reading
//! the case that has it, so the case that is written is known to be valid.

mod text;

use std::collections::BTreeSet;
use std::f64::consts::PI;
use std::path::Path;

use self::text::{Entry, entry};
use super::gcode::plain_text;
use super::{Case, FILE_NAME, FORMAT, FreezeCase, Reader, Sliced, freeze};
use crate::Error;
use crate::input::document::printable;
use crate::toolpath::gcode::{Dialect, Header, Reading};

const SIZING_KEYS: [&str; 3] = ["part.filament_diameter", "part.plunger_diameter", "part.bead_width"];
const USUAL_FILAMENTS: [f64; 2] = [1.75e-3, 2.85e-3];
/// Width over height. An assumed filament has to give beads within this.
const LIKELY_SHAPES: std::ops::RangeInclusive<f64> = 1.0..=6.0;
/// Only so that the layers can be told apart, where nothing else gives a width.
const FIRST_GUESS: f64 = 1e-3;
/// Beads that differ from the slicer's width or its nozzle by more than this factor are in doubt.
const SUSPECT: f64 = 1.5;

pub struct NewCase {
    pub text: String,
    /// What was read, and where each value came from.
    pub account: String,
    pub warnings: Vec<String>,
}

fn millimetres(length: f64) -> String {
    format!("{} mm", (length * 1e8).round() / 1e5)
}

fn rough_millimetres(length: f64) -> String {
    millimetres((length * 1e6).round() / 1e6)
}

impl Sliced {
    /// As `--set` takes it: it makes `file` a case's part. The path is quoted, so that it stays text.
    pub fn setting(file: &Path) -> String {
        format!("part.gcode={}", toml::Value::from(file.to_string_lossy().as_ref()))
    }
}

/// All of a case but the size of its beads.
struct Outline<'a> {
    file: &'a Path,
    entries: Vec<Entry>,
    given: Vec<Entry>,
}

/// A case that has been read.
struct Trial {
    entries: Vec<Entry>,
    case: Case,
    sliced: std::sync::Arc<Sliced>,
}

impl Outline<'_> {
    fn try_with(&self, sizing: &[Entry]) -> Result<Trial, Error> {
        let mut entries = self.entries.clone();
        sizing.iter().chain(&self.given).for_each(|entry| entry.clone().put_into(&mut entries));
        // What the user gave goes in as settings too, so that a refusal names the flag.
        let given = self.given.iter().map(|entry| format!("{}={}", entry.key, entry.value));
        let settings: Vec<_> = given.chain([Sliced::setting(self.file)]).collect();
        let kinds: [(_, Reader<FreezeCase>); 1] = [("freeze", freeze::read)];
        let (case, own) = Case::parse(Path::new(FILE_NAME), text::written(&entries), &settings, &kinds)?;
        let super::Part::Sliced(sliced) = own.part else { unreachable!("part.gcode is set") };
        Ok(Trial { entries, case, sliced })
    }

    /// By the best evidence that works: the user's word, the slicer's, and then guesses.
    fn sized(&self, header: &Header) -> Result<Trial, Error> {
        if self.given.iter().any(|entry| SIZING_KEYS.contains(&entry.key.as_str())) {
            return self.try_with(&[]);
        }
        let width = |width, source| entry("part.bead_width", rough_millimetres(width), source);
        let stated_width = header.bead_width.map(|stated| width(stated, "from the slicer's comments"));
        let drives = stated_drives(header);
        // A file with M200 needs no size, and one with a valve beside its E needs both.
        let both = stated_width
            .iter()
            .filter(|_| !drives.is_empty())
            .map(|own| [&drives[..], std::slice::from_ref(own)].concat());
        for sizing in [drives.clone()].into_iter().chain(both) {
            let Ok(trial) = self.try_with(&sizing) else { continue };
            let used: BTreeSet<_> = trial.sliced.reading.toolpath.beads.iter().map(|bead| bead.tool).collect();
            let own_drives = used.into_iter().filter_map(|tool| {
                let own = header.diameters.get(usize::from(tool)).filter(|&&own| own != header.diameters[0])?;
                let key = format!("tools.{tool}.filament_diameter");
                (!header.is_volumetric).then(|| entry(&key, millimetres(*own), "from the slicer's comments"))
            });
            let own_drives: Vec<_> = own_drives.collect();
            return if own_drives.is_empty() { Ok(trial) } else { self.try_with(&[sizing, own_drives].concat()) };
        }
        if let Some(stated) = stated_width {
            return self.try_with(&[stated]);
        }
        for diameter in USUAL_FILAMENTS {
            let source = "assumed: the file does not say. A syringe takes plunger_diameter";
            let trial = self.try_with(&[entry("part.filament_diameter", millimetres(diameter), source)]).ok();
            if let Some(trial) = trial.filter(|trial| is_likely(&trial.sliced.reading, header.nozzle)) {
                return Ok(trial);
            }
        }
        if let Some(nozzle) = header.nozzle {
            return self.try_with(&[width(nozzle, "assumed: as wide as the nozzle in the slicer's comments")]);
        }
        let height = self.try_with(&[width(FIRST_GUESS, "")])?.sliced.reading.usual_height;
        self.try_with(&[width(2.0 * height, "assumed: twice the height of a layer. Measure a bead")])
    }
}

fn differ(width: f64, other: f64) -> bool {
    (width / other).max(other / width) > SUSPECT
}

fn is_likely(reading: &Reading, nozzle: Option<f64>) -> bool {
    let width = reading.toolpath.usual_width();
    LIKELY_SHAPES.contains(&(width / reading.usual_height)) && nozzle.is_none_or(|nozzle| !differ(width, nozzle))
}

fn stated_drives(header: &Header) -> Vec<Entry> {
    let (diameter, source) = match header.diameters.first() {
        _ if header.is_volumetric => (2e-3 / PI.sqrt(), "an area of 1 mm^2, since the slicer gives E in mm^3"),
        Some(&diameter) => (diameter, "from the slicer's comments"),
        None => return Vec::new(),
    };
    vec![entry("part.filament_diameter", millimetres(diameter), source)]
}

fn opening_entries(name: &str, header: &Header) -> Vec<Entry> {
    let stem = Path::new(name).file_stem().unwrap_or_default().to_string_lossy();
    let dialect = match &header.flavour {
        Some(flavour) if header.dialect != Dialect::default() || flavour.to_lowercase().contains("marlin") => {
            format!("from the slicer's flavour, {flavour}")
        }
        Some(flavour) => format!("assumed for the slicer's flavour, {flavour}"),
        None => "assumed: the file does not say".into(),
    };
    vec![
        entry("format", FORMAT as i64, ""),
        entry("kind", "freeze", ""),
        entry("title", printable(&stem).chars().take(100).collect::<String>(), ""),
        entry("material.preset", "alumina-45", "assumed. `freezeform new` lists the presets"),
        entry("process.paste_temperature", "5 degC", "assumed"),
        entry("process.ambient_temperature", "-10 degC", "assumed, for the air and the bed"),
        entry("process.convection", "35 W/(m^2 K)", "assumed: air that a fan moves"),
        entry("part.gcode", name, ""),
        entry("part.dialect", header.dialect.name(), &dialect),
        entry("plan.margin", "10 %", "of its freezing time, by which a plan has paste solid early"),
    ]
}

/// `name` is what the file will be called beside the case. Each of `settings` is `dotted.key=value`.
pub fn new_case(file: &Path, name: &str, settings: &[String]) -> Result<NewCase, Error> {
    let header = Header::read(&plain_text(file, Sliced::bytes(file)?)?);
    let given: Vec<_> = settings.iter().map(|setting| Entry::given(setting)).collect::<Result<_, _>>()?;
    if given.iter().any(|entry| entry.key == "part" || entry.key == "part.gcode") {
        return Err(Error::Input("--set: --gcode names the part\n  fix: set its other keys one by one".into()));
    }
    let outline = Outline { file, entries: opening_entries(name, &header), given };
    let Trial { entries, case, sliced } = outline.sized(&header)?;

    let (reading, mut warnings) = (&sliced.reading, case.warnings);
    let width = reading.toolpath.usual_width();
    if let Some(stated) = header.bead_width.filter(|&stated| differ(width, stated)) {
        let [width, stated] = [width, stated].map(rough_millimetres);
        warnings.push(format!(
            "the beads come out {width} wide, and the slicer's comments say {stated}. \
             If the slicer is right, give part.bead_width in place of the diameter"
        ));
    }
    let [width, height] = [width, reading.usual_height].map(rough_millimetres);
    let found = format!("The file has {} layers, of beads about {width} wide and {height} high.", reading.joints.len());
    let explained = entries.iter().filter(|entry| !entry.comment.is_empty() && entry.key != "plan.margin");
    let lines: String = explained.map(|entry| format!("  {}", entry.line(&entry.key))).collect();
    Ok(NewCase {
        text: format!("# {found}\n# Check each value that is marked as assumed.\n{}", text::written(&entries)),
        account: format!("{found}\n{lines}"),
        warnings,
    })
}
