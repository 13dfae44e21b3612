//! What a case can say about how its file is to be read.

use std::collections::BTreeMap;

use super::{Dialect, Pattern};

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub dialect: Dialect,
    /// Of the filament or the plunger that E drives.
    pub drive_diameter: Option<f64>,
    /// Of beads whose area does not follow from a drive's diameter.
    pub bead_width: Option<f64>,
    pub bead_height: Option<f64>,
    /// Paste from lines outside this range, or in features whose names hold one of these, is left out.
    pub lines: [u32; 2],
    pub skipped_features: Vec<String>,
    pub axes: Axes,
    /// Commands and macros to pass over.
    pub ignored: Vec<Pattern>,
    /// Of G0 on a machine tool.
    pub rapid_speed: Option<f64>,
    /// For whichever tool is selected.
    pub switch: Option<Switch>,
    pub tools: BTreeMap<u16, ToolOptions>,
}

/// What one tool has in place of the case's own.
#[derive(Clone, Debug, Default)]
pub struct ToolOptions {
    pub switch: Option<Switch>,
    pub drive_diameter: Option<f64>,
    pub bead_width: Option<f64>,
}

/// The commands that start and stop a pump or a valve.
#[derive(Clone, Debug)]
pub struct Switch {
    pub on: Vec<Pattern>,
    pub off: Vec<Pattern>,
}

/// The letters that the case gives for x, y, z and the extruder, in upper case.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Axes(pub [Option<u8>; 4]);

impl Axes {
    /// The letters that can name an axis.
    pub const LETTERS: &'static [u8] = b"XYZEABCDUVW";

    /// Of x, y and z.
    pub fn position(self) -> [u8; 3] {
        std::array::from_fn(|axis| self.0[axis].unwrap_or(b"XYZ"[axis]))
    }

    /// Of the extruder drives. Unless the case names one, they are E and MakerBot's A and B.
    pub(super) fn drives(self) -> [Option<u8>; 3] {
        match self.0[3] {
            Some(letter) => [Some(letter), None, None],
            None => b"EAB".map(|letter| Some(letter).filter(|letter| !self.position().contains(letter))),
        }
    }
}

impl Options {
    /// A tool's drive diameter and bead width. One that gives either takes neither from the case.
    pub(super) fn sizes(&self, tool: u16) -> (Option<f64>, Option<f64>) {
        let own = self.tools.get(&tool).map(|own| (own.drive_diameter, own.bead_width));
        own.filter(|&sizes| sizes != (None, None)).unwrap_or((self.drive_diameter, self.bead_width))
    }

    /// Each with the tool that it belongs to, if any.
    pub(super) fn switches(&self) -> impl Iterator<Item = (Option<u16>, &Switch)> {
        let of_tools = self.tools.iter().filter_map(|(&tool, own)| Some((Some(tool), own.switch.as_ref()?)));
        of_tools.chain(self.switch.iter().map(|switch| (None, switch)))
    }

    pub(super) fn names_switch_of(&self, tool: u16) -> bool {
        self.switches().any(|(owner, _)| owner.is_none_or(|owner| owner == tool))
    }
}
