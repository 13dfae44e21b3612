//! A printer that runs G-code line by line, and keeps the strokes that it lays.
//!
//! This file holds its state and hands each command to the file for its kind. A command that cannot be followed is
//! a `Snag`, which stops nothing yet: only later paste shows whether it lies within the print.

mod arc;
mod blocks;
mod g_codes;
mod m_codes;
mod motion;
mod named;
mod snags;
pub mod stops;

use std::collections::BTreeMap;

use glam::DVec3;

use self::blocks::Blocks;
use self::named::SavedState;
pub use self::snags::PassedLines;
use self::snags::Snag;
use super::extent::Extent;
use super::flow::Assumptions;
use super::flow::drives::Drives;
use super::flow::other_axes::OtherAxes;
use super::flow::signals::Signals;
use super::flow::suspects::Suspects;
use super::flow::valves::{Valve, Valves};
use super::strokes::Strokes;
use super::text::words::{self, Line, Word};
use super::text::{self, Mark};
use super::{Fault, MOST_STROKES, Notes, Options, Pattern};

/// What a run through a file leaves.
#[derive(Default)]
pub struct Record {
    pub strokes: Strokes,
    pub notes: Notes,
    pub extent: Extent,
    pub drives: Drives,
    pub valves: Valves,
    pub signals: Signals,
    pub suspects: Suspects,
    pub other_axes: OtherAxes,
    pub passed: PassedLines,
    /// Whether the case left any paste out.
    pub has_skipped_paste: bool,
    /// The line that ended the program.
    pub ended_at: Option<u32>,
    /// The first timed M400 after any paste, in a file that shows no sign of being for a Bambu printer.
    pub doubtful_wait_at: Option<u32>,
    /// The first M221 that scales a drive, as RepRapFirmware's does with D.
    pub scaled_drive_at: Option<u32>,
}

/// Where the nozzle is, and how coordinates are to be read.
#[derive(Default)]
struct Frame {
    /// In the machine's own frame. The program's is that less `renaming` and the work offset.
    position: DVec3,
    renaming: DVec3,
    /// Of G54 to G59.
    work_offsets: [DVec3; 6],
    work_system: usize,
    /// The program's z = 0 when the first paste was laid.
    bed: Option<f64>,
    /// By axis: the unreadable line that may have moved it since its position was last given.
    lost_at: [Option<u32>; 3],
    is_relative: bool,
    has_absolute_centres: bool,
    is_off_plane: bool,
    is_inches: bool,
}

impl Frame {
    fn unit(&self) -> f64 {
        if self.is_inches { 0.0254 } else { 1e-3 }
    }

    fn origin(&self) -> DVec3 {
        self.renaming + self.work_offsets[self.work_system]
    }
}

/// How fast the nozzle goes.
#[derive(Default)]
struct Pace {
    /// `None` until the file gives one.
    feed: Option<f64>,
    /// M220's factor, and the one that `M220 B` put by.
    share: Option<f64>,
    saved_share: Option<f64>,
    /// After G93, F is the number of such moves in a minute.
    is_inverse_time: bool,
    /// Of Bambu's M622 blocks, which the printer may skip.
    optional_depth: usize,
}

/// How E becomes an amount of paste.
#[derive(Default)]
struct Metering {
    is_volumetric: bool,
    /// After Hyrel's `M229 E0`.
    is_flag: bool,
    /// By tool: M221's factor.
    flow_shares: BTreeMap<u16, f64>,
    /// By tool: the sum of M567's ratios, by which one E drives a mixing head.
    mix_totals: BTreeMap<u16, f64>,
}

struct Machine<'a> {
    options: &'a Options,
    assumed: &'a Assumptions,
    record: Record,
    frame: Frame,
    pace: Pace,
    metering: Metering,
    blocks: Blocks,
    saved_states: BTreeMap<String, SavedState>,
    line: u32,
    time: f64,
    tool: u16,
    /// The last of G0 to G3.
    motion: Option<u32>,
    /// A mode that cannot be followed, with the G code that would cancel it, in tenths.
    foreign_mode: Option<(u32, Fault)>,
    /// The line that last started the flow, if no paste has been laid since.
    opened_at: Option<u32>,
    /// The named pump on M3 or M4, from that code until M5. Any S sets its speed meanwhile.
    spindle: Option<Valve>,
    /// Whether the last move laid paste.
    is_laying: bool,
    is_in_skipped_feature: bool,
    is_bambu: bool,
    is_hyrel: bool,
}

pub fn run(text: &[u8], options: &Options, assumed: &Assumptions) -> Result<Record, Fault> {
    let (mut machine, mut words) = (Machine::new(options, assumed), Vec::new());
    for (number, line) in (1..).zip(text::lines(text)) {
        machine.line = number;
        if let Err(snag) = machine.run_line(&line, &mut words) {
            machine.pass_over(&line, snag);
        }
        if machine.record.strokes.count() > MOST_STROKES {
            let cause = format!("the file has more than {MOST_STROKES} moves that lay paste");
            return Err(Fault::new(number, cause, "split the print, or read a part of it with part.last_line"));
        }
        if machine.record.ended_at.is_some() {
            break;
        }
    }
    Ok(machine.record)
}

impl<'a> Machine<'a> {
    fn new(options: &'a Options, assumed: &'a Assumptions) -> Machine<'a> {
        Machine {
            options,
            assumed,
            record: Record { drives: Drives::new(assumed.counting), ..Record::default() },
            frame: Frame::default(),
            pace: Pace::default(),
            metering: Metering::default(),
            blocks: Blocks::default(),
            saved_states: BTreeMap::new(),
            line: 0,
            time: 0.0,
            tool: 0,
            motion: None,
            foreign_mode: None,
            opened_at: None,
            spindle: None,
            is_laying: false,
            is_in_skipped_feature: false,
            is_bambu: false,
            is_hyrel: false,
        }
    }

    fn run_line(&mut self, line: &str, words: &mut Vec<Word>) -> Result<(), Snag> {
        let split = words::split(line, words);
        if words.is_empty() && split == Ok(Line::Words) {
            self.metering.is_volumetric |= text::states_volumes(line);
            text::mark(line).into_iter().for_each(|mark| self.follow_mark(&mark));
            return Ok(());
        }
        self.blocks.start_line(line);
        let is_switch = self.follow_switches(line, words);
        let is_taken = self.follow_ignored(line, words) || is_switch;
        match split {
            Ok(Line::Words | Line::WordsAndText) => self.run_words(words),
            _ if is_taken => Ok(()),
            Ok(Line::Named(name, arguments)) => self.run_named(name, arguments),
            Err(cause) => Err(cause.into()),
        }
    }

    fn follow_mark(&mut self, mark: &Mark) {
        if let Mark::Feature(name) = mark {
            self.is_in_skipped_feature = self.options.skipped_features.iter().any(|skipped| name.contains(skipped));
        }
        self.record.extent.mark(mark);
    }

    /// Takes a command of `part.ignore` out of the line, and returns whether there was one.
    fn follow_ignored(&mut self, line: &str, words: &mut Vec<Word>) -> bool {
        let Some(pattern) = self.options.ignored.iter().find(|pattern| pattern.matches(line, words)) else {
            return false;
        };
        pattern.remove_from(words);
        self.record.notes.ignore(pattern.text().to_uppercase());
        self.record.extent.add_untimed("commands in part.ignore");
        true
    }

    /// The same for `flow_on` and `flow_off`, which it obeys.
    fn follow_switches(&mut self, line: &str, words: &mut Vec<Word>) -> bool {
        let (mut opened, mut command) = (None, None);
        for (owner, switch) in self.options.switches() {
            let valve = Valve::Named(owner);
            let Some((opens, pattern)) = switch.answer(line, words, self.record.valves.is_open(valve)) else {
                continue;
            };
            command = Some(pattern);
            if pattern.runs_spindle() || self.spindle == Some(valve) {
                self.spindle = pattern.runs_spindle().then_some(valve);
            }
            if !opens {
                self.set_valve(valve, false);
            } else if opened.is_none() || owner == Some(self.tool) {
                // Of several tools with the same command, it is the selected one's.
                opened = Some(valve);
            }
        }
        opened.into_iter().for_each(|valve| self.set_valve(valve, true));
        if command.is_some_and(Pattern::runs_spindle) {
            self.spindle = opened.or(self.spindle);
        }
        if command.is_none() {
            self.follow_spindle_speed(words);
        }
        command.filter(|pattern| !pattern.is_motion()).map(|pattern| pattern.remove_from(words)).is_some()
    }

    /// A spindle's S is modal, so `S0` alone or on a move stops such a pump, and another S starts it again.
    fn follow_spindle_speed(&mut self, words: &[Word]) {
        let Some((valve, speed)) = self.spindle.zip(words::value(words, b'S')) else { return };
        if words.iter().all(|word| !word.is_code() || word.is_motion()) {
            let mut stops = self.options.switches().flat_map(|(_, switch)| &switch.off);
            let runs = speed != 0.0 && stops.all(|stop| stop.level() != Some(speed));
            if runs != self.record.valves.is_open(valve) {
                self.set_valve(valve, runs);
            }
        }
    }

    /// A line may hold several commands. Its M codes act before its move, wherever they stand.
    fn run_words(&mut self, words: &[Word]) -> Result<(), Snag> {
        // These take no words, so those after them still belong to the move.
        let is_bare_m_code =
            |word: &Word| word.letter == b'M' && matches!(word.code(), Some(30 | 40 | 50 | 70 | 80 | 90 | 1010..=1030));
        if let Some(at) = words.iter().rposition(is_bare_m_code).filter(|_| words[0].letter != b'M') {
            self.run_m_code(&words[at..=at])?;
            return self.run_words(&[&words[..at], &words[at + 1..]].concat());
        }
        let is_m_code = |command: &&[Word]| command[0].letter == b'M';
        commands(words).filter(is_m_code).try_for_each(|command| self.run_m_code(command))?;
        commands(words).filter(|command| !is_m_code(command)).try_for_each(|command| self.run_g_codes(command))
    }

    fn set_valve(&mut self, valve: Valve, is_open: bool) {
        self.record.valves.set(valve, is_open);
        self.opened_at = is_open.then_some(self.line);
    }

    /// T255 and above are Bambu's codes for unloading and the like, and T-1 puts every tool away.
    fn change_tool(&mut self, number: Option<f64>, keeps_own_total: bool) {
        let tool = number.filter(|number| (0.0..255.0).contains(number)).map_or(self.tool, |number| number as u16);
        if tool != self.tool {
            self.record.drives.change_tool(std::mem::replace(&mut self.tool, tool), tool, keeps_own_total);
        }
    }

    /// For time in which no paste is laid. What the printer may skip must not count in favour of freezing.
    fn wait(&mut self, seconds: f64) {
        if self.pace.optional_depth == 0 {
            self.time += seconds;
        }
    }
}

/// Each is an M code with its words, or G codes with theirs and at most one motion.
fn commands(mut rest: &[Word]) -> impl Iterator<Item = &[Word]> {
    std::iter::from_fn(move || {
        let (first, others) = rest.split_first()?;
        let mut has_motion = first.is_motion();
        let starts_another = |word: &Word| {
            let is_second_motion = word.is_motion() && std::mem::replace(&mut has_motion, true);
            word.is_code() && (first.letter == b'M' || word.letter == b'M' || is_second_motion)
        };
        let command;
        (command, rest) = rest.split_at(1 + others.iter().position(starts_another).unwrap_or(others.len()));
        Some(command)
    })
}
