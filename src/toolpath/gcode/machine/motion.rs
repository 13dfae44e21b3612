//! G0 to G3: where a move goes, how long it takes, and the strokes that it lays.
//!
//! A move takes its length over its feed. Real machines also accelerate, so they take longer, and a time from here
//! never flatters the freezing.

use glam::{DVec2, DVec3};

use super::{Machine, Snag, arc};
use crate::toolpath::gcode::flow::signals::Signal;
use crate::toolpath::gcode::flow::valves::Valve;
use crate::toolpath::gcode::strokes::{Meter, Stroke};
use crate::toolpath::gcode::text::words::{Word, has, value};
use crate::toolpath::gcode::{Dialect, Fault};

/// Coordinates beyond this, in metres, are a mistake.
const FARTHEST: f64 = 1e5;
const MOST_TURNS: f64 = 1000.0;
/// In metres per second. Below it, a time could overflow.
const SLOWEST: f64 = 1e-15;

/// A signal that a move gives.
#[derive(Clone, Copy)]
struct Outflow {
    signal: Signal,
    tool: u16,
    meter: Meter,
    amount: f64,
}

#[derive(Clone, Copy)]
enum Timing {
    Speed(f64),
    /// Of the whole move.
    Duration(f64),
    /// It takes no time here, and is counted under this name.
    Unknown(&'static str),
    NoFeed,
}

impl Machine<'_> {
    /// The axes that a line names, with their values in metres.
    pub(super) fn coordinates(&self, words: &[Word]) -> impl Iterator<Item = (usize, f64)> + use<> {
        let unit = self.frame.unit();
        let given = self.options.axes.position().map(|letter| value(words, letter).map(|length| length * unit));
        (0..3).filter_map(move |axis| Some((axis, given[axis]?)))
    }

    pub(super) fn drive_values(&self, words: &[Word]) -> [Option<f64>; 3] {
        self.options.axes.drives().map(|letter| value(words, letter?))
    }

    /// With M220's factor.
    pub(super) fn speed(&self) -> Option<f64> {
        self.pace.feed.map(|feed| (feed * self.pace.share.unwrap_or(1.0)).max(SLOWEST))
    }

    pub(super) fn flow_share(&self, tool: u16) -> f64 {
        self.metering.flow_shares.get(&self.flow_share_key(tool)).copied().unwrap_or(1.0)
    }

    pub(super) fn travel(&mut self, words: &[Word], is_in_machine_frame: bool) -> Result<(), Snag> {
        let names_motion = self.check_words(words)?;
        if let Some(feed) = value(words, b'F').filter(|&feed| feed != 0.0) {
            let feed = Some(feed * self.frame.unit() / 60.0).filter(|&feed| feed > 0.0);
            self.pace.feed = Some(feed.ok_or("the feed rate is negative")?);
        }
        if !names_motion {
            self.watch_other_axes(words, 0.0);
            return Ok(());
        }
        let mut to = self.frame.position;
        for (axis, given) in self.coordinates(words) {
            to[axis] = match (is_in_machine_frame, self.frame.is_relative) {
                (true, _) => given,
                (false, true) => given + to[axis],
                (false, false) => given + self.frame.origin()[axis],
            };
        }
        match self.motion.ok_or("coordinates come before any G0 or G1")? {
            motion @ (2 | 3) => {
                let points = self.arc(words, to, motion == 2).inspect_err(|_| self.frame.position = to)?;
                self.follow(&points, words)?;
            }
            _ => self.follow(&[to], words)?,
        }
        if !self.frame.is_relative && self.frame.lost_at != [None; 3] {
            self.coordinates(words).for_each(|(axis, _)| self.frame.lost_at[axis] = None);
        }
        Ok(())
    }

    /// Returns whether any of them makes a move.
    fn check_words(&self, words: &[Word]) -> Result<bool, String> {
        let bit = |letter: u8| 1_u32 << (letter - b'A');
        let axes = self.options.axes;
        let letters = axes.position().into_iter().chain(axes.drives().into_iter().flatten()).chain(*b"IJRF");
        let (known, mut seen) = (letters.fold(0, |known, letter| known | bit(letter)), 0);
        for word in words.iter().filter(|word| known & bit(word.letter) != 0) {
            let letter = char::from(word.letter);
            if seen & bit(word.letter) != 0 {
                return Err(format!("{letter} is given twice"));
            }
            word.value.ok_or_else(|| format!("{letter} has no number"))?;
            seen |= bit(word.letter);
        }
        Ok(seen & !bit(b'F') != 0)
    }

    fn watch_other_axes(&mut self, words: &[Word], length: f64) {
        let record = &mut self.record;
        record.other_axes.record(words, self.frame.is_relative, length, self.line, record.strokes.count() > 0);
    }

    fn arc(&self, words: &[Word], to: DVec3, is_clockwise: bool) -> Result<Vec<DVec3>, String> {
        let (frame, from) = (&self.frame, self.frame.position.truncate());
        let centre = match (value(words, b'I'), value(words, b'J'), value(words, b'R')) {
            _ if frame.is_off_plane => return Err("arcs outside the XY plane (G18, G19) cannot be followed".into()),
            (None, None, None) => return Err("the arc has no I, J or R".into()),
            (None, None, Some(radius)) => {
                arc::centre_from_radius(from, to.truncate(), radius * frame.unit(), is_clockwise)?
            }
            (i, j, _) => {
                let base = if frame.has_absolute_centres { frame.origin().truncate() } else { from };
                base + frame.unit() * DVec2::new(i.unwrap_or(0.0), j.unwrap_or(0.0))
            }
        };
        // Marlin's P counts whole circles on top of the arc. For others it counts the arc among them.
        let counts_the_arc = self.options.dialect != Dialect::Marlin || self.is_bambu;
        let turns = value(words, b'P').map_or(0.0, |turns| (turns.floor() - f64::from(counts_the_arc)).max(0.0));
        if turns > MOST_TURNS {
            return Err(format!("the arc has more than {MOST_TURNS} turns"));
        }
        arc::points(frame.position, to, centre, is_clockwise, turns)
    }

    fn timing(&self, words: &[Word]) -> Timing {
        let dialect = self.options.dialect;
        if dialect.is_machine_tool() && self.motion == Some(0) {
            return self
                .options
                .rapid_speed
                .map_or(Timing::Unknown("G0 moves without part.rapid_speed"), Timing::Speed);
        }
        // RepRapFirmware's H1 stops at an end stop, wherever that is.
        if dialect == Dialect::RepRapFirmware && value(words, b'H') == Some(1.0) {
            return Timing::Unknown("homing moves");
        }
        if self.pace.is_inverse_time {
            let per_minute = value(words, b'F').filter(|&feed| feed > SLOWEST);
            return per_minute.map_or(Timing::NoFeed, |per_minute| Timing::Duration(60.0 / per_minute));
        }
        self.speed().map_or(Timing::NoFeed, Timing::Speed)
    }

    /// Goes through equally spaced points.
    fn follow(&mut self, points: &[DVec3], words: &[Word]) -> Result<(), Snag> {
        if points.iter().any(|point| point.abs().max_element() > FARTHEST) {
            return Err(format!("the move goes more than {} km", FARTHEST * 1e-3).into());
        }
        let (share, chord) = (1.0 / points.len() as f64, points[0].truncate().distance(self.frame.position.truncate()));
        let length = if chord > 1e-9 { chord / share } else { 0.0 };
        self.watch_other_axes(words, length);
        let (pushed, [e, a, b]) = self.run_drives(words, length);
        let outflows = [e, a, b, self.valve_outflow(length)];
        self.record.suspects.record_move(length, outflows.iter().any(Option::is_some));
        let timing = self.timing(words);
        if let Timing::Unknown(kind) = timing {
            self.record.extent.add_untimed(kind);
        }
        for &to in points {
            let (from, start) = (std::mem::replace(&mut self.frame.position, to), self.time);
            let seconds = match timing {
                Timing::Speed(speed) => (if from == to { pushed } else { from.distance(to) }) / speed,
                Timing::Duration(whole) => whole * share,
                Timing::Unknown(_) | Timing::NoFeed => 0.0,
            };
            let outflow = self.choose_outflow(&outflows, share, from, to);
            self.is_laying = outflow.is_some();
            match outflow {
                Some(outflow) => {
                    self.time += seconds;
                    self.lay(outflow, [from, to], start, timing);
                }
                None => self.wait(seconds),
            }
        }
        Ok(())
    }

    /// Turns the drives for a move of `length` in plan. Returns the farthest that one goes, and what each lays.
    fn run_drives(&mut self, words: &[Word], length: f64) -> (f64, [Option<Outflow>; 3]) {
        let given = self.drive_values(words);
        if self.metering.is_flag {
            let outflow = Outflow { signal: Signal::E, tool: self.tool, meter: Meter::None, amount: 0.0 };
            return (0.0, [given[0].filter(|_| length > 0.0).map(|_| outflow), None, None]);
        }
        let (unit, mut advances) =
            (self.frame.unit(), self.record.drives.advance(given, self.frame.is_relative, length, self.line));
        if advances[0] != 0.0 {
            // Beside E, A and B are the shares of a mixing head, or turn the nozzle.
            advances = [advances[0], 0.0, 0.0];
        }
        let (meter, amount_unit) =
            if self.metering.is_volumetric { (Meter::Volume, unit.powi(3)) } else { (Meter::Travel, unit) };
        let is_mixed = has(words, b'E') && !words.iter().any(|word| word.is_sum);
        let mix = self.metering.mix_totals.get(&self.tool).copied().filter(|_| is_mixed).unwrap_or(1.0);
        let drives = [(Signal::E, self.tool), (Signal::A, self.tool), (Signal::A, 1)];
        let outflows = std::array::from_fn(|drive| {
            let ((signal, tool), advance) = (drives[drive], advances[drive]);
            if advance == 0.0 {
                return None;
            }
            self.opened_at = if advance > 0.0 { self.opened_at.or(Some(self.line)) } else { None };
            let net = self.record.drives.net(tool, advance * mix, length > 0.0);
            let amount = net * amount_unit * self.flow_share(tool);
            (amount > 0.0).then_some(Outflow { signal, tool, meter, amount })
        });
        (advances.iter().map(|advance| advance.abs()).fold(0.0, f64::max) * unit, outflows)
    }

    /// Once the case names a tool's valve, no other counts for that tool.
    fn valve_outflow(&mut self, length: f64) -> Option<Outflow> {
        let valves = &mut self.record.valves;
        valves.record_move(length);
        let named = valves.open().find_map(|valve| match valve {
            Valve::Named(owner) => Some(owner.unwrap_or(self.tool)),
            _ => None,
        });
        let unnamed = || valves.open().next().filter(|_| !self.options.names_switch_of(self.tool)).map(|_| self.tool);
        let tool = named.or_else(unnamed).filter(|_| length > 0.0)?;
        Some(Outflow { signal: Signal::Valve, tool, meter: Meter::None, amount: 0.0 })
    }

    pub(super) fn is_skipping(&self) -> bool {
        self.is_in_skipped_feature || !(self.options.lines[0]..=self.options.lines[1]).contains(&self.line)
    }

    /// What is laid on a `share` of a move. Two tools that run at once make one bead.
    fn choose_outflow(&mut self, outflows: &[Option<Outflow>], share: f64, from: DVec3, to: DVec3) -> Option<Outflow> {
        let mut laid: Option<Outflow> = None;
        for (earlier, &Outflow { signal, tool, meter, amount }) in outflows.iter().flatten().enumerate() {
            let choices = self.assumed.signals.as_ref();
            let is_chosen = choices.is_none_or(|choices| choices.get(&tool).is_none_or(|own| own[signal as usize]));
            if !self.is_skipping() {
                let length = from.truncate().distance(to.truncate());
                self.record.signals.record(tool, signal, length, to.z, earlier == 0, is_chosen && laid.is_none());
            }
            if is_chosen {
                laid.get_or_insert(Outflow { signal, tool, meter, amount: 0.0 }).amount += amount * share;
            }
        }
        laid
    }

    /// For a stroke that began at `start` and ends now.
    fn lay(&mut self, outflow: Outflow, ends: [DVec3; 2], start: f64, timing: Timing) {
        let opening_line = self.opened_at.take().unwrap_or(self.line);
        if self.is_skipping() {
            self.record.has_skipped_paste = true;
            return;
        }
        let no_feed = matches!(timing, Timing::NoFeed).then(|| {
            Fault::new(self.line, "paste is laid before any feed rate (F) is given", "add F, in mm/min, to this line")
        });
        let foreign_mode = self.foreign_mode.as_ref().map(|(_, fault)| fault);
        self.record.extent.add_paste(self.blocks.objection().or(foreign_mode).or(no_feed.as_ref()));
        let passed = &mut self.record.passed;
        passed.positioning = passed.positioning.or(self.frame.lost_at.into_iter().flatten().next());
        let origin = self.frame.origin();
        let bed = DVec3::Z * *self.frame.bed.get_or_insert(origin.z);
        let (Outflow { tool, meter, amount, .. }, [from, to]) = (outflow, ends.map(|end| end - bed));
        let (times, line, feed_share) = ([start, self.time], self.line, self.pace.share.unwrap_or(1.0) as f32);
        self.record.strokes.push(Stroke { from, to, times, amount, meter, tool, line, opening_line, feed_share });
    }
}
