//! Toolpaths from G-code.
//!
//! The words are split by hand: real files need rules, such as `E-3.5e-05` against `X10E5` and free text after
//! M117, on which general parsers differ.

mod arc;
mod beads;
mod flow;
mod layers;
mod machine;
#[cfg(test)]
mod tests;
mod words;

use std::collections::BTreeSet;
use std::f64::consts::PI;

pub use self::flow::Signal;
use self::flow::Stroke;
use self::layers::SAME_HEIGHT;
use self::machine::Machine;
pub use self::machine::Notes;
use self::words::Line;
use super::Toolpath;
use crate::numeric::median;

pub const MOST_STROKES: usize = 10_000_000;
const SHIFTING: &[&str] = &["SET_GCODE_OFFSET", "SET_KINEMATIC_POSITION"];
/// Other named commands that start like this move nothing.
const HARMLESS: &[&str] = &[
    "SET_",
    "EXCLUDE_OBJECT",
    "DEFINE_OBJECT",
    "START_CURRENT_OBJECT",
    "END_CURRENT_OBJECT",
    "TIMELAPSE",
    "RESPOND",
    "STATUS_",
    "TX",
    "TC",
];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Dialect {
    /// G4's P is in milliseconds.
    #[default]
    Marlin,
    /// It is in seconds.
    LinuxCnc,
}

/// How a file is to be read.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub dialect: Dialect,
    /// Of the filament or the plunger that E drives.
    pub drive_diameter: Option<f64>,
    pub bead_width: Option<f64>,
    pub bead_height: Option<f64>,
    /// Paste from lines outside this range, or in features whose names hold one of these, is left out.
    pub lines: [u32; 2],
    pub skipped_features: Vec<String>,
}

#[derive(Debug)]
pub struct Fault {
    pub line: Option<u32>,
    pub cause: String,
    pub fix: &'static str,
}

#[derive(Debug)]
pub struct Reading {
    pub toolpath: Toolpath,
    pub joints: Vec<Joint>,
    pub signals: BTreeSet<Signal>,
    pub notes: Notes,
    pub path_length: f64,
    pub usual_height: f64,
}

/// Where a layer starts in the file.
#[derive(Clone, Copy, Debug)]
pub struct Joint {
    /// The line before which the nozzle can wait, or change its speed.
    pub line: u32,
    pub last_line: u32,
    /// Whether it goes on from the layer before as one spiral.
    pub is_spiral: bool,
    /// M220's factor there.
    pub feed_share: f64,
}

/// The name of the feature that a slicer's comment starts.
fn feature(line: &str) -> Option<String> {
    let comment = line.trim_start().strip_prefix(';')?.trim_start().to_lowercase();
    ["type:", "feature:", "feature "].iter().find_map(|mark| comment.strip_prefix(mark)).map(str::to_owned)
}

fn run(text: &str, options: &Options) -> Result<Machine, Fault> {
    let (mut machine, mut words, mut is_in_skipped_feature) = (Machine::new(options.dialect), Vec::new(), false);
    for (number, line) in (1..).zip(text.lines()) {
        if let Some(name) = (!options.skipped_features.is_empty()).then(|| feature(line)).flatten() {
            is_in_skipped_feature = options.skipped_features.iter().any(|skipped| name.contains(skipped));
        }
        (machine.line, machine.is_skipping) =
            (number, is_in_skipped_feature || number < options.lines[0] || number > options.lines[1]);
        let fault = |cause| Fault {
            line: Some(number),
            cause,
            fix: "correct the line, or export the file as plain moves (G0 to G3)",
        };
        match words::split(line, &mut words).map_err(fault)? {
            Line::Words => machine.run(&words).map_err(fault)?,
            Line::Named(name) => match name.chars().take(40).collect::<String>().to_uppercase() {
                name if ["WHILE", "IF", "ELIF", "GOTO"].contains(&name.as_str()) => {
                    return Err(fault("loops and conditions are not run".into()));
                }
                name if name == "PAUSE" => machine.notes.wait("pauses"),
                name if HARMLESS.iter().any(|start| name.starts_with(start)) && !SHIFTING.contains(&name.as_str()) => {
                    machine.notes.ignore(name)
                }
                name => machine.macros.push((number, name)),
            },
        }
        if machine.has_ended {
            break;
        }
        if machine.flow.count() > MOST_STROKES {
            return Err(Fault {
                fix: "split the print",
                ..fault(format!("the file has more than {MOST_STROKES} moves that lay paste"))
            });
        }
    }
    Ok(machine)
}

pub fn read(text: &str, options: &Options) -> Result<Reading, Fault> {
    let Machine { flow, mut notes, macros, .. } = run(text, options)?;
    let (signals, strokes) = flow.finish(&mut notes);
    let has_valve = signals.contains(&Signal::Valve);
    let (Some(&first), Some(&last)) = (strokes.first(), strokes.last()) else {
        let cause =
            "the file lays no paste: no move in X or Y advances E or A, or has a valve open (M101, M42, M760)".into();
        return Err(Fault {
            line: None,
            cause,
            fix: "check that it is the sliced file, and that the case does not leave all of it out",
        });
    };
    for (line, name) in macros {
        if (first.line..last.line).contains(&line) {
            let cause = format!("{name} is a macro within the print, which may move the machine");
            return Err(Fault { line: Some(line), cause, fix: "write out its moves, or remove it" });
        }
        notes.ignore(name);
    }

    let has_amounts = !has_valve && (options.drive_diameter.is_some() || strokes.iter().all(|stroke| stroke.is_volume));
    let drive_area = 0.25 * PI * options.drive_diameter.unwrap_or(0.0).powi(2);
    let pushed = |stroke: &Stroke| stroke.amount * if stroke.is_volume { 1.0 } else { drive_area };
    let usual_area = median(strokes.iter().map(|stroke| (pushed(stroke) / stroke.length(), stroke.length())));
    let Some(rough_width) = options.bead_width.or(usual_area.filter(|_| has_amounts).map(|area| (2.0 * area).sqrt()))
    else {
        let cause = "the file does not tell how much paste this move lays".into();
        let fix = if has_valve { "give part.bead_width" } else { "give part.filament_diameter, or part.bead_width" };
        return Err(Fault { line: Some(first.line), cause, fix });
    };
    let (strokes, ranges) = layers::divide(&strokes, rough_width);
    let (levels, usual_height) = beads::stack(&strokes, &ranges, rough_width, options.bead_height);

    let (mut toolpath, mut joints) = (Toolpath::default(), Vec::new());
    let climbs = |layer: usize| strokes[ranges[layer].end - 1].to.z - strokes[ranges[layer].start].to.z > SAME_HEIGHT;
    for (layer, (range, level)) in ranges.iter().zip(levels).enumerate() {
        let volume = |stroke: &Stroke| match options.bead_width {
            Some(width) => width * options.bead_height.unwrap_or(level.height) * stroke.length(),
            None => pushed(stroke),
        };
        beads::add_beads(&strokes[range.clone()], layer, level, first.times[0], volume, &mut toolpath.beads);
        let start = strokes[range.start];
        let is_spiral = layer > 0
            && climbs(layer - 1)
            && climbs(layer)
            && start.from.distance(strokes[range.start - 1].to) < rough_width + level.height;
        let (line, last_line) = (start.opening_line, strokes[range.end - 1].line);
        joints.push(Joint { line, last_line, is_spiral, feed_share: start.feed_share.into() });
    }
    if toolpath.beads.iter().any(|bead| bead.bottom > 0.0 && (bead.height / usual_height - 1.0).abs() > 0.01) {
        beads::settle(&mut toolpath.beads, usual_height, rough_width);
    }
    if let Some(bead) = toolpath.beads.iter().find(|bead| !(1e-9..=10.0).contains(&bead.width) || bead.height > 10.0) {
        let cause = format!("this move lays a bead of {:.2e} by {:.2e} m", bead.width, bead.height);
        return Err(Fault {
            line: Some(bead.path[1].line),
            cause,
            fix: "check the E axis's mode and the drive's diameter",
        });
    }
    let path_length = strokes.iter().map(Stroke::length).sum();
    Ok(Reading { toolpath, joints, signals, notes, path_length, usual_height })
}
