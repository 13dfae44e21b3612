//! How much paste a stroke holds: what its drive pushed, or else a bead of the size that the case gives.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use super::strokes::{Meter, Stroke, Strokes};
use super::{Fault, Options};
use crate::numeric::median;

enum Size {
    Volume(f64),
    Width(f64),
    Unknown,
}

fn size(stroke: &Stroke, options: &Options) -> Size {
    match (stroke.meter, options.sizes(stroke.tool)) {
        (Meter::Travel, (Some(diameter), _)) => Size::Volume(stroke.amount * (0.25 * PI * diameter.powi(2))),
        (Meter::Volume, (Some(_), _) | (_, None)) => Size::Volume(stroke.amount),
        (_, (_, Some(width))) => Size::Width(width),
        _ => Size::Unknown,
    }
}

/// In a layer of this height. The stroke must have passed `check`.
pub fn volume(stroke: &Stroke, layer_height: f64, options: &Options) -> f64 {
    match size(stroke, options) {
        Size::Volume(volume) => volume,
        Size::Width(width) => width * options.bead_height.unwrap_or(layer_height) * stroke.length(),
        Size::Unknown => 0.0,
    }
}

/// The usual width of the beads that these would make in a layer of this height.
pub fn width<'a>(strokes: impl Iterator<Item = &'a Stroke>, layer_height: f64, options: &Options) -> f64 {
    let areas = strokes.map(|stroke| (volume(stroke, layer_height, options) / stroke.length(), stroke.length()));
    median(areas).unwrap_or(0.0) / layer_height
}

/// Those whose beads have a width from the case, and whatever volume their height gives.
pub fn tools_with_a_set_width(strokes: &Strokes, options: &Options) -> BTreeSet<u16> {
    let is_set = |stroke: &Stroke| options.bead_height.is_none() && matches!(size(stroke, options), Size::Width(_));
    let mut tools = BTreeSet::new();
    tools.extend(strokes.onward(0).filter(is_set).map(|stroke| stroke.tool));
    tools
}

/// Refuses a stroke of unknown size. Returns the width that the case gives to the first stroke that takes one.
pub fn check(strokes: &Strokes, options: &Options) -> Result<Option<f64>, Fault> {
    let mut given_width = None;
    for stroke in strokes.onward(0) {
        match size(&stroke, options) {
            Size::Volume(_) => {}
            Size::Width(width) => given_width = given_width.or(Some(width)),
            Size::Unknown => {
                let has_own = options.sizes(stroke.tool) != (options.drive_diameter, options.bead_width);
                let table = if has_own { format!("tools.{}", stroke.tool) } else { "part".into() };
                let (reason, fix) = match stroke.meter {
                    Meter::None => (": a valve or a mere flag marks it", format!("give {table}.bead_width")),
                    _ => ("", format!("give {table}.filament_diameter or plunger_diameter, or {table}.bead_width")),
                };
                let cause = format!("the file does not tell how much paste this move lays{reason}");
                return Err(Fault::new(stroke.line, cause, fix));
            }
        }
    }
    Ok(given_width)
}

/// Before the layers' height is known: of a bead of the usual area that is twice as wide as it is high.
pub fn rough_width(strokes: &Strokes, options: &Options) -> f64 {
    let areas = strokes.onward(0).map(|stroke| (volume(&stroke, 0.0, options) / stroke.length(), stroke.length()));
    (2.0 * median(areas).unwrap_or(0.0)).sqrt()
}
