//! The state of a printer as it runs G-code.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};

use super::flow::{Flow, Signal, Stroke};
use super::words::Word;
use super::{Dialect, arc};

/// Coordinates beyond this, in metres, are a mistake.
const FARTHEST: f64 = 1e5;
const MOST_TURNS: f64 = 1000.0;
const EXTRUDER_LETTERS: [u8; 3] = *b"EAB";

/// What the reader passed over, each with its count.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    /// They take a time that the file does not tell.
    pub untimed: BTreeMap<&'static str, usize>,
    pub ignored: BTreeMap<String, usize>,
}

impl Notes {
    pub fn wait(&mut self, kind: &'static str) {
        *self.untimed.entry(kind).or_default() += 1;
    }

    pub(super) fn count(&mut self, what: String, count: usize) {
        self.ignored.extend((count > 0).then_some((what, count)));
    }

    pub fn ignore(&mut self, code: String) {
        let code = if self.ignored.len() < 60 || self.ignored.contains_key(&code) { code } else { "others".into() };
        *self.ignored.entry(code).or_default() += 1;
    }
}

#[derive(Default)]
pub struct Machine {
    pub flow: Flow,
    pub notes: Notes,
    pub line: u32,
    /// Whether paste laid now is left out of the part.
    pub is_skipping: bool,
    /// The lines of macros, which may do anything.
    pub macros: Vec<(u32, String)>,
    pub has_ended: bool,
    dialect: Dialect,
    time: f64,
    /// In the machine's own frame. The program's is that less `renaming` and the work offset.
    position: DVec3,
    renaming: DVec3,
    work_offsets: [DVec3; 7],
    work_system: usize,
    /// The program's z = 0 when the first paste was laid.
    bed: Option<f64>,
    /// E, A and B, as the program counts them.
    extruders: [f64; 3],
    motion: Option<u32>,
    is_relative: bool,
    /// Once M82 or M83 is seen, G90 and G91 no longer govern E.
    is_extruder_relative: Option<bool>,
    has_absolute_centres: bool,
    is_off_plane: bool,
    is_inches: bool,
    is_volumetric: bool,
    feed: f64,
    feed_share: Option<f64>,
    tool: u16,
}

fn value(words: &[Word], letter: u8) -> Option<f64> {
    words.iter().find(|word| word.letter == letter)?.value
}

/// In tenths, so that G90.1 is 901.
fn code_of(word: &Word) -> Option<u32> {
    word.value.filter(|code| (0.0..1e5).contains(code)).map(|code| (10.0 * code).round() as u32)
}

impl Machine {
    pub fn new(dialect: Dialect) -> Machine {
        Machine { dialect, work_system: 1, ..Machine::default() }
    }

    /// An error is the cause.
    pub fn run(&mut self, mut words: &[Word]) -> Result<(), String> {
        let is_motion = |word: &Word| word.letter == b'G' && matches!(code_of(word), Some(0 | 10 | 20 | 30));
        // These take no words, so those after them still belong to the move.
        let is_bare_m_code = |word: &Word| {
            word.letter == b'M' && matches!(code_of(word), Some(30 | 40 | 50 | 70 | 80 | 90 | 1010..=1030))
        };
        if let Some(at) = words.iter().skip(1).rposition(is_bare_m_code).filter(|_| words[0].letter != b'M') {
            self.m_code(&words[at + 1..=at + 1])?;
            return self.run(&[&words[..=at], &words[at + 2..]].concat());
        }
        let mut codes_after = Vec::new();
        while let Some(first) = words.first() {
            let (is_m_code, mut has_motion) = (first.letter == b'M', is_motion(first));
            let starts_another = |word: &Word| match word.letter {
                b'M' => word.value.is_some(),
                b'G' => {
                    word.value.is_some() && (is_m_code || (is_motion(word) && std::mem::replace(&mut has_motion, true)))
                }
                _ => false,
            };
            let (command, rest) =
                words.split_at(1 + words[1..].iter().position(starts_another).unwrap_or(words.len() - 1));
            // A line's M codes act before its move, wherever they stand.
            if is_m_code {
                self.m_code(command)?
            } else {
                codes_after.push(command)
            }
            words = rest;
        }
        codes_after.into_iter().try_for_each(|command| self.g_codes(command))
    }

    fn unit(&self) -> f64 {
        if self.is_inches { 0.0254 } else { 1e-3 }
    }

    fn origin(&self) -> DVec3 {
        self.renaming + self.work_offsets[self.work_system]
    }

    fn axes(&self, words: &[Word]) -> impl Iterator<Item = (usize, f64)> + use<> {
        let given = b"XYZ".map(|letter| value(words, letter).map(|length| length * self.unit()));
        (0..3).filter_map(move |axis| Some((axis, given[axis]?)))
    }

    fn change_tool(&mut self, words: &[Word]) {
        self.tool = value(words, b'T').filter(|&tool| tool >= 0.0).map_or(self.tool, |tool| tool as u16);
    }

    fn set_valve(&mut self, valve: [u32; 2], is_open: bool) {
        let valves = &mut self.flow.open_valves;
        valves.retain(|&open| open != valve);
        valves.extend(is_open.then_some(valve));
        self.flow.opened_at = is_open.then_some(self.line);
        // M760 and M762 each have a print head.
        self.tool = match valves.last() {
            Some([7600, _]) => 0,
            Some([7620, _]) => 1,
            _ => self.tool,
        };
    }

    fn m_code(&mut self, words: &[Word]) -> Result<(), String> {
        match code_of(&words[0]).ok_or("M has no number")? {
            820 => self.is_extruder_relative = Some(false),
            830 => self.is_extruder_relative = Some(true),
            code @ (1010 | 1020 | 1030) => self.set_valve([1010, 0], code == 1010),
            420 => self.set_valve(
                [420, value(words, b'P').unwrap_or(0.0) as u32],
                value(words, b'S').is_some_and(|level| level > 0.0),
            ),
            code @ (7600 | 7620) => self.set_valve([code, 0], true),
            code @ (7610 | 7630) => self.set_valve([code - 10, 0], false),
            20 => self.has_ended = true,
            60 | 1080 | 1350 => self.change_tool(words),
            2000 => self.is_volumetric = value(words, b'S').or(value(words, b'D')).is_some_and(|given| given > 0.0),
            2200 => {
                self.feed_share = value(words, b'S')
                    .filter(|&percent| percent > 0.0)
                    .map(|percent| percent / 100.0)
                    .or(self.feed_share)
            }
            1090 | 1160 | 1330 | 1340 | 1900 | 1910 => self.notes.wait("heater waits"),
            0 | 10 | 250 | 1250 | 2260 | 6000 | 6010 => self.notes.wait("pauses"),
            code @ (320 | 970 | 980 | 8080) => self.macros.push((self.line, format!("M{}", code / 10))),
            code => self.notes.ignore(format!("M{}", f64::from(code) / 10.0)),
        }
        Ok(())
    }

    fn g_codes(&mut self, words: &[Word]) -> Result<(), String> {
        // Codes such as G92 take the line's coordinates for themselves.
        let (mut moves, mut is_in_machine_frame) = (true, false);
        for word in words.iter().filter(|word| word.letter == b'G') {
            match code_of(word).ok_or("G has no number")? {
                code @ (0 | 10 | 20 | 30) => self.motion = Some(code / 10),
                code @ (170 | 180 | 190) => self.is_off_plane = code != 170,
                code @ (200 | 210 | 700 | 710) => {
                    let before = self.unit();
                    self.is_inches = matches!(code, 200 | 700);
                    self.extruders = self.extruders.map(|count| count * (before / self.unit()));
                }
                code @ (900 | 910) => self.is_relative = code == 910,
                code @ (901 | 911) => self.has_absolute_centres = code == 901,
                code @ (540 | 550 | 560 | 570 | 580 | 590) => self.work_system = code as usize / 10 - 53,
                530 => is_in_machine_frame = true,
                400 | 430 | 490 | 610 | 611 | 640 | 690 | 800 | 940 | 970 | 980 => {}
                code => {
                    self.act(code, words)?;
                    moves = false;
                }
            }
        }
        if words.iter().any(|word| word.letter == b'O') && words.len() > 1 {
            return Err("subroutines and loops are not run".into());
        }
        if moves {
            self.change_tool(words);
            self.travel(words, is_in_machine_frame)?;
        }
        Ok(())
    }

    fn act(&mut self, code: u32, words: &[Word]) -> Result<(), String> {
        match code {
            40 => {
                let unit = if self.dialect == Dialect::Marlin { 1e-3 } else { 1.0 };
                let dwell = value(words, b'S')
                    .or(value(words, b'X'))
                    .or(value(words, b'P').map(|time| time * unit))
                    .unwrap_or(0.0);
                self.time += Some(dwell).filter(|&dwell| dwell >= 0.0).ok_or("the dwell is negative")?;
            }
            100 => match (value(words, b'L').map(|kind| kind as u32), value(words, b'P').map(|system| system as usize))
            {
                (Some(kind @ (2 | 20)), Some(system @ 0..=6)) => {
                    let system = if system == 0 { self.work_system } else { system };
                    for (axis, given) in self.axes(words) {
                        self.work_offsets[system][axis] =
                            if kind == 2 { given } else { self.position[axis] - self.renaming[axis] - given };
                    }
                }
                (None, None) => self.flow.opened_at = None,
                // A tool's offsets bring its tip to the programmed place, so they change nothing here.
                _ => {}
            },
            110 => self.flow.opened_at = Some(self.line),
            920 => {
                let is_bare = words.iter().all(|word| word.letter == b'G');
                for (axis, given) in self.axes(words).chain((0..3).filter(|_| is_bare).map(|axis| (axis, 0.0))) {
                    self.renaming[axis] += self.position[axis] - self.origin()[axis] - given;
                }
                for (count, letter) in self.extruders.iter_mut().zip(EXTRUDER_LETTERS) {
                    *count = value(words, letter).unwrap_or(if is_bare { 0.0 } else { *count });
                }
            }
            921 | 922 => self.renaming = DVec3::ZERO,
            280 | 1610 | 1620 => {
                let named = b"XYZ".map(|letter| words.iter().any(|word| word.letter == letter));
                for axis in (0..3).filter(|&axis| named[axis] || named == [false; 3]) {
                    (self.position[axis], self.renaming[axis]) = (0.0, 0.0);
                }
                self.notes.wait("homing moves");
            }
            120 | 270 | 290 | 291 | 292 | 300 | 310 | 320 | 330 | 340 | 350 | 760 => {
                self.notes.wait("probing or parking moves")
            }
            1300 => self.notes.ignore("G130".into()),
            _ => return Err(format!("G{} is not a motion code that can be followed", f64::from(code) / 10.0)),
        }
        Ok(())
    }

    fn travel(&mut self, words: &[Word], is_in_machine_frame: bool) -> Result<(), String> {
        let mut seen = 0_u32;
        for word in words.iter().filter(|word| b"XYZEABFIJR".contains(&word.letter)) {
            let bit = 1 << (word.letter - b'A');
            if word.value.is_none() || seen & bit != 0 {
                return Err(format!(
                    "{} {}",
                    word.letter as char,
                    if seen & bit != 0 { "is given twice" } else { "has no number" }
                ));
            }
            seen |= bit;
        }
        if let Some(feed) = value(words, b'F').filter(|&feed| feed != 0.0) {
            self.feed =
                Some(feed * self.unit() / 60.0).filter(|&feed| feed > 0.0).ok_or("the feed rate is negative")?;
        }
        if seen & !(1 << (b'F' - b'A')) == 0 {
            return Ok(());
        }
        let mut to = self.position;
        for (axis, given) in self.axes(words) {
            to[axis] = given
                + if is_in_machine_frame {
                    0.0
                } else if self.is_relative {
                    to[axis]
                } else {
                    self.origin()[axis]
                };
        }
        let mut advances = [0.0; 3];
        for (at, given) in (0..3).filter_map(|at| Some((at, value(words, EXTRUDER_LETTERS[at])?))) {
            advances[at] =
                if self.is_extruder_relative.unwrap_or(self.is_relative) { given } else { given - self.extruders[at] };
            self.extruders[at] =
                if self.is_extruder_relative.unwrap_or(self.is_relative) { self.extruders[at] + given } else { given };
        }
        match self.motion.ok_or("coordinates come before any G0 or G1")? {
            motion @ (2 | 3) => self.follow(&self.arc(words, to, motion == 2)?, advances),
            _ => self.follow(&[to], advances),
        }
    }

    fn arc(&self, words: &[Word], to: DVec3, is_clockwise: bool) -> Result<Vec<DVec3>, String> {
        let from = self.position.truncate();
        let centre = match (value(words, b'I'), value(words, b'J'), value(words, b'R')) {
            _ if self.is_off_plane => return Err("arcs outside the XY plane (G18, G19) cannot be followed".into()),
            (None, None, None) => return Err("the arc has no I, J or R".into()),
            (None, None, Some(radius)) => {
                arc::centre_from_radius(from, to.truncate(), radius * self.unit(), is_clockwise)?
            }
            (i, j, _) => {
                let base = if self.has_absolute_centres { self.origin().truncate() } else { from };
                base + self.unit() * DVec2::new(i.unwrap_or(0.0), j.unwrap_or(0.0))
            }
        };
        // Marlin's P counts whole circles on top of the arc, and LinuxCNC's counts the arc among them.
        let turns = value(words, b'P')
            .map_or(0.0, |turns| (turns.floor() - f64::from(self.dialect == Dialect::LinuxCnc)).max(0.0));
        if turns > MOST_TURNS {
            return Err(format!("the arc has more than {MOST_TURNS} turns"));
        }
        arc::points(self.position, to, centre, is_clockwise, turns)
    }

    /// Goes through equally spaced points.
    fn follow(&mut self, points: &[DVec3], advances: [f64; 3]) -> Result<(), String> {
        if points.iter().any(|point| point.abs().max_element() > FARTHEST) {
            return Err(format!("the move goes more than {} km", FARTHEST * 1e-3));
        }
        let (share, feed_share) = (1.0 / points.len() as f64, self.feed_share.unwrap_or(1.0));
        let is_moving = points[0].truncate().distance(self.position.truncate()) > 1e-9;
        let amount_unit = if self.is_volumetric { self.unit().powi(3) } else { self.unit() };
        let tools = [self.tool, self.tool, 1];
        let nets: [_; 3] =
            std::array::from_fn(|at| self.flow.net_advance(tools[at], advances[at], is_moving, self.line));
        for &to in points {
            let (from, start) = (std::mem::replace(&mut self.position, to), self.time);
            let pushed = advances.iter().map(|advance| advance.abs()).fold(0.0, f64::max) * self.unit();
            let distance = if from == to { pushed } else { from.distance(to) };
            self.time += if self.feed > 0.0 { distance / (self.feed * feed_share) } else { 0.0 };

            let by_axis = (0..3)
                .filter(|&at| nets[at] > 0.0)
                .map(|at| ([Signal::E, Signal::A, Signal::A][at], tools[at], nets[at]));
            let by_valve = (!self.flow.open_valves.is_empty() && is_moving).then_some((Signal::Valve, self.tool, 0.0));
            let opening_line = self.flow.opened_at.unwrap_or(self.line);
            for (signal, tool, net) in by_axis.chain(by_valve) {
                if self.feed == 0.0 {
                    return Err("paste is laid before any feed rate (F) is given".into());
                }
                self.flow.opened_at = None;
                if !self.is_skipping {
                    let origin = self.origin();
                    let bed = DVec3::Z * *self.bed.get_or_insert(origin.z);
                    let (from, to, times, amount) =
                        (from - bed, to - bed, [start, self.time], net * amount_unit * share);
                    let (is_volume, line, feed_share) = (self.is_volumetric, self.line, feed_share as f32);
                    self.flow.add(
                        signal,
                        Stroke { from, to, times, amount, is_volume, tool, line, opening_line, feed_share },
                    );
                }
            }
        }
        Ok(())
    }
}
