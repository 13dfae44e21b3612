//! Small files whose right reading is plain. Most move at 10 mm/s, and lay 0.5 mm³ of paste on each millimetre.

mod firmware;
mod layers;
mod paste_machines;
mod properties;
mod refusals;
mod settling;
mod text;

use std::f64::consts::{PI, TAU};

use super::*;

fn options() -> Options {
    // The drive's area is 1 mm², so E in millimetres is the volume in cubic millimetres.
    Options { drive_diameter: Some(2e-3 / PI.sqrt()), lines: [1, u32::MAX], ..Options::default() }
}

fn sized() -> Options {
    Options { drive_diameter: None, bead_width: Some(1e-3), bead_height: Some(5e-4), ..options() }
}

fn dialect(dialect: Dialect) -> Options {
    Options { dialect, ..options() }
}

fn patterns(commands: &[&str]) -> Vec<Pattern> {
    commands.iter().map(|command| Pattern::new(command).unwrap()).collect()
}

fn switch(on: &str, off: &str) -> Option<Switch> {
    Some(Switch { on: patterns(&[on]), off: patterns(&[off]) })
}

/// The path in millimetres, the volume in cubic millimetres, and the time.
#[track_caller]
fn assert_totals(text: &str, options: &Options, expected: [f64; 3]) -> Reading {
    let reading = read(text, options).unwrap_or_else(|fault| panic!("{text}: {fault:?}"));
    let found = [reading.path_length * 1e3, reading.toolpath.volume() * 1e9, reading.toolpath.duration()];
    let is_right = found.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-3);
    assert!(is_right, "{text}: {found:?}, not {expected:?}");
    reading
}

fn tools(reading: &Reading) -> Vec<u16> {
    reading.toolpath.beads.iter().map(|bead| bead.tool).collect()
}

#[track_caller]
fn assert_warns(reading: &Reading, words: &str) {
    assert!(reading.notes.warnings.iter().any(|warning| warning.contains(words)), "{:?}", reading.notes.warnings);
}
