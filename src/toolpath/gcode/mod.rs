//! Toolpaths from G-code.
//!
//! Reading has three stages. `program` runs the text on a model of the printer, which gives *strokes*: the straight
//! moves that lay paste. `layers` divides those into layers. `beads` stacks the layers, and joins strokes into beads
//! of the same volume, and `settling` sets those down on what is beneath them.

mod beads;
mod dialect;
mod extent;
mod flow;
mod format_1;
mod header;
mod layers;
mod machine;
mod notes;
mod options;
mod program;
mod settling;
mod shelves;
mod sizing;
mod strokes;
#[cfg(test)]
mod tests;
mod text;

use std::collections::BTreeSet;

use self::beads::{Level, Outline, Stack};
pub use self::dialect::Dialect;
pub use self::flow::signals::Signal;
pub use self::header::Header;
use self::layers::Layer;
use self::layers::doubts::Doubts;
pub use self::machine::stops::{Stop, WaitCode};
pub use self::notes::{Fault, Notes};
pub use self::options::{Axes, Options, Switch, ToolOptions};
use self::program::Program;
use self::settling::Moved;
use self::strokes::{SAME_HEIGHT, Stroke, Strokes};
pub use self::text::pattern::Pattern;
use super::Toolpath;

pub const MOST_STROKES: usize = 10_000_000;

#[derive(Debug)]
pub struct Reading {
    pub toolpath: Toolpath,
    pub joints: Vec<Joint>,
    pub signals: BTreeSet<Signal>,
    pub notes: Notes,
    pub path_length: f64,
    pub usual_height: f64,
    /// The Z at which the bed is taken to be.
    pub bed: f64,
    /// Whether any bead takes its area from a width that the case gives.
    pub uses_given_width: bool,
    /// The beads' width as it seemed before the layers were found.
    rough_width: f64,
    moved: Vec<Moved>,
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

/// The text may be in any code page that keeps ASCII. If it is passed by value, it is freed before the beads are made.
pub fn read(text: impl AsRef<[u8]>, options: &Options) -> Result<Reading, Fault> {
    let quoted = |fault: Fault| {
        let line = fault.line.and_then(|line| text::lines(text.as_ref()).nth(line as usize - 1));
        Fault { quote: line.map(|line| line.trim().to_owned()), ..fault }
    };
    let Program { mut strokes, signals, mut notes, .. } = program::run(text.as_ref(), options).map_err(quoted)?;
    let given_width = sizing::check(&strokes, options).map_err(quoted)?;
    drop(text);

    let width = given_width.unwrap_or_else(|| sizing::rough_width(&strokes, options));
    let (layers, mut doubts) = (layers::divide(&mut strokes, width), Doubts::default());
    let outline = |layer: &Layer| {
        let strokes = layer.strokes(&strokes);
        doubts.inspect(&strokes, width);
        Outline::new(&strokes, width)
    };
    let outlines: Vec<_> = layers.iter().map(outline).collect();
    let width_at = |layer: usize, height: f64| sizing::width(layers[layer].strokes(&strokes).iter(), height, options);
    let Stack { levels, usual_height, bed } = beads::stack(&outlines, width, options.bead_height, width_at);
    let set_widths = sizing::tools_with_a_set_width(&strokes, options);
    let (mut toolpath, joints, path_length) = lay_layers(strokes, &layers, &levels, width, options);
    let moved = settling::settle(&mut toolpath.beads, usual_height, |tool| set_widths.contains(&tool));
    if let Some(bead) = toolpath.beads.iter().find(|bead| !(1e-9..=10.0).contains(&bead.width) || bead.height > 10.0) {
        let cause = format!("this move lays a bead of {:.2e} by {:.2e} m", bead.width, bead.height);
        let fix = "check the drive's diameter and the E axis's mode, or give part.bead_width in place of the diameter";
        return Err(Fault::new(bead.path[1].line, cause, fix));
    }
    notes.warnings.extend(doubts.warning(layers.len(), given_width.unwrap_or(toolpath.usual_width()), usual_height));
    let uses_given_width = given_width.is_some();
    Ok(Reading {
        toolpath,
        joints,
        signals,
        notes,
        path_length,
        usual_height,
        bed,
        uses_given_width,
        rough_width: width,
        moved,
    })
}

/// Turns the strokes into beads, and frees them as it goes. Also returns the length of their path.
fn lay_layers(
    mut strokes: Strokes,
    layers: &[Layer],
    levels: &[Level],
    width: f64,
    options: &Options,
) -> (Toolpath, Vec<Joint>, f64) {
    let (mut toolpath, mut joints, mut path_length) = (Toolpath::default(), Vec::new(), 0.0);
    // The end of the layer before, and whether that climbed.
    let (epoch, mut before) = (strokes.get(0).times[0], None::<(glam::DVec3, bool)>);
    for (number, (layer, &level)) in layers.iter().zip(levels).enumerate() {
        let own = layer.strokes(&strokes);
        strokes.free_before(layer.end.stroke);
        let volume = |stroke: &Stroke| sizing::volume(stroke, level.height, options);
        beads::add_beads(&own, number, level, epoch, volume, &mut toolpath.beads);
        path_length = own.iter().fold(path_length, |sum, stroke| sum + stroke.length());

        let (first, last) = (own[0], own[own.len() - 1]);
        let climbs = !layer.is_scarf && last.to.z - first.to.z > SAME_HEIGHT;
        let joined =
            before.replace((last.to, climbs)).filter(|(end, _)| first.from.distance(*end) < width + level.height);
        let is_spiral = climbs && joined.is_some_and(|(_, climbed)| climbed);
        let is_ramp =
            joined.is_some_and(|(end, climbed)| (climbs || climbed) && first.from.z - end.z < 0.5 * level.height);
        toolpath.ramps.extend(is_ramp.then_some(number));
        let feed_share = first.feed_share.into();
        joints.push(Joint { line: first.opening_line, last_line: last.line, is_spiral, feed_share });
    }
    (toolpath, joints, path_length)
}
