//! Lines that cannot be followed, and what becomes of them.

use super::{Machine, blocks};
use crate::toolpath::gcode::Fault;
use crate::toolpath::gcode::text::without_comment;

pub enum Snag {
    /// With the cause.
    Unreadable(String),
    /// A macro, by its name.
    Macro(String),
    /// A G code, by its name.
    Unknown(String),
    /// A loop, a condition or a subroutine.
    Control,
}

impl<Cause: Into<String>> From<Cause> for Snag {
    fn from(cause: Cause) -> Snag {
        Snag::Unreadable(cause.into())
    }
}

/// The first lines of each kind that were passed over.
#[derive(Default)]
pub struct PassedLines {
    pub any_move: Option<Fault>,
    /// One that has X or Y, and an E that is no retraction.
    pub paste_move: Option<Fault>,
    /// One that paste follows before the nozzle's position is given again.
    pub positioning: Option<u32>,
}

impl Snag {
    fn fault(&self, number: u32, line: &str) -> Fault {
        let pass = |command: &str| format!("add {command:?} to the list part.ignore");
        match self {
            Snag::Unreadable(cause) => {
                let command: String = without_comment(line).chars().take(200).collect();
                Fault::new(number, cause, format!("correct the line, or {} to pass it over", pass(&command)))
            }
            Snag::Macro(name) => Fault::new(
                number,
                format!("{name} is a macro within the print, which may move the machine"),
                format!(
                    "if it lays no paste and leaves the nozzle where it was, {}. If it starts or stops the flow, \
                     give it as part.flow_on or part.flow_off. If it is start code after a purge, set \
                     part.first_line past it",
                    pass(name)
                ),
            ),
            Snag::Unknown(name) => Fault::new(
                number,
                format!("{name} is not a motion code that can be followed"),
                format!("export the file as plain moves (G0 to G3), or, if it moves nothing, {}", pass(name)),
            ),
            Snag::Control => blocks::fault(number),
        }
    }
}

/// What follows a letter that starts a word, in a line that may not split into words.
fn after_letter(line: &str, letter: u8) -> Option<&str> {
    without_comment(line)
        .split_whitespace()
        .find_map(|piece| piece.strip_prefix([letter, letter | 0x20].map(char::from)))
}

impl Machine<'_> {
    pub(super) fn pass_over(&mut self, line: &str, snag: Snag) {
        let fault = || snag.fault(self.line, line);
        let [x, y, _] = self.options.axes.position();
        let is_g_code = !matches!(snag, Snag::Macro(_) | Snag::Control) && after_letter(line, b'M').is_none();
        let is_move = is_g_code && (after_letter(line, x).is_some() || after_letter(line, y).is_some());
        let amount = self.options.axes.drives()[0].and_then(|letter| after_letter(line, letter));
        let lays_paste = is_move && !self.is_skipping() && amount.is_some_and(|amount| !amount.starts_with('-'));

        let record = &mut self.record;
        record.extent.add_obstacle(fault);
        if lays_paste && self.is_laying {
            // It goes on with a bead, so it is part of the print even if no paste follows.
            record.extent.add_paste(None);
        }
        for (first, applies) in [(&mut record.passed.any_move, is_move), (&mut record.passed.paste_move, lays_paste)] {
            if applies && first.is_none() {
                *first = Some(fault());
            }
        }
        for (lost_at, letter) in self.frame.lost_at.iter_mut().zip(self.options.axes.position()) {
            if is_g_code && matches!(snag, Snag::Unreadable(_)) && after_letter(line, letter).is_some() {
                *lost_at = Some(self.line);
            }
        }
        if is_g_code && after_letter(line, b'F').is_some_and(|feed| feed.starts_with(['#', '[', '{'])) {
            self.pace.feed = None;
        }
        record.notes.ignore(match snag {
            Snag::Macro(name) | Snag::Unknown(name) => name,
            Snag::Unreadable(_) | Snag::Control => "lines of start or end code that cannot be followed".into(),
        });
    }
}
