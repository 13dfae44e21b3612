//! Pumps and valves: which are open, and which M42 pins are no valves at all.

use std::collections::BTreeMap;

use crate::toolpath::gcode::text::words::{self, Word};
use crate::toolpath::gcode::{Pattern, Switch};

/// A set of valves is a bit for each.
type Set = u64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Valve {
    /// By the M code that opens it, in tenths.
    Code(u32),
    /// Of M42.
    Pin(u32),
    /// By the case, for one tool or for any.
    Named(Option<u16>),
}

struct History {
    valve: Valve,
    openings: usize,
    has_closed: bool,
}

#[derive(Default)]
pub struct Valves {
    known: Vec<History>,
    open: Set,
    /// How far the nozzle went with each set open.
    lengths: BTreeMap<Set, f64>,
}

impl Valves {
    pub fn set(&mut self, valve: Valve, is_open: bool) {
        let at = self.known.iter().position(|known| known.valve == valve).unwrap_or(self.known.len());
        if at >= Set::BITS as usize || is_open == self.is_open(valve) {
            return;
        }
        self.known.extend((at == self.known.len()).then_some(History { valve, openings: 0, has_closed: false }));
        self.known[at].openings += usize::from(is_open);
        self.known[at].has_closed |= !is_open;
        self.open ^= 1 << at;
    }

    pub fn open(&self) -> impl Iterator<Item = Valve> {
        self.known.iter().enumerate().filter(|(at, _)| self.open >> at & 1 == 1).map(|(_, known)| known.valve)
    }

    pub fn is_open(&self, valve: Valve) -> bool {
        self.open().any(|open| open == valve)
    }

    pub fn has_opened(&self, valve: Valve) -> bool {
        self.known.iter().any(|known| known.valve == valve)
    }

    pub fn record_move(&mut self, length: f64) {
        if self.open != 0 {
            *self.lengths.entry(self.open).or_default() += length;
        }
    }

    fn length_where(&self, holds: impl Fn(Set) -> bool) -> f64 {
        self.lengths.iter().filter(|&(&open, _)| holds(open)).map(|(_, length)| length).sum()
    }

    /// Those that were open on some move.
    pub fn pins_in_use(&self) -> Vec<u32> {
        let in_use = |(at, known): (usize, &History)| match known.valve {
            Valve::Pin(pin) if self.length_where(|open| open >> at & 1 == 1) > 0.0 => Some(pin),
            _ => None,
        };
        self.known.iter().enumerate().filter_map(in_use).collect()
    }

    /// The pins of lamps and compressors. They are never switched off, or stay on while other valves come and go.
    pub fn idle_pins(&self) -> Vec<u32> {
        let lengths: Vec<_> = (0..self.known.len()).map(|at| self.length_where(|open| open >> at & 1 == 1)).collect();
        let surrounds_others = |at: usize| {
            let briefer = (0..lengths.len()).filter(|&other| 0.0 < lengths[other] && lengths[other] < lengths[at]);
            let others: Set = briefer.clone().map(|other| 1 << other).sum();
            let openings: usize = briefer.map(|other| self.known[other].openings).sum();
            let all = self.length_where(|open| open & others != 0);
            let within = self.length_where(|open| open & others != 0 && open >> at & 1 == 1);
            let own = self.known[at].openings;
            within > 0.9 * all && (openings > own || (own == 1 && all > 0.2 * lengths[at]))
        };
        let idle = |(at, known): (usize, &History)| match known.valve {
            Valve::Pin(pin) if lengths[at] > 0.0 && (!known.has_closed || surrounds_others(at)) => Some(pin),
            _ => None,
        };
        self.known.iter().enumerate().filter_map(idle).collect()
    }
}

impl Switch {
    /// Whether a line leaves the valve open, and by which command. `None` if the line does not concern it.
    pub fn answer(&self, line: &str, words: &[Word], is_open: bool) -> Option<(bool, &Pattern)> {
        let [on, off] = [&self.on, &self.off].map(|patterns| {
            patterns.iter().filter(|pattern| pattern.matches(line, words)).max_by_key(|pattern| pattern.detail())
        });
        let level = words::value(words, b'S');
        match (on, off) {
            // Some dispensers have one command that toggles.
            (Some(on), Some(off)) if on.detail() == off.detail() => Some((!is_open, on)),
            (Some(on), off) if off.is_none_or(|off| off.detail() < on.detail()) => {
                Some((on.level().is_some() || level != Some(0.0), on))
            }
            (_, Some(off)) => Some((false, off)),
            // A pump that is set to another speed than the case names still runs, unless that speed is 0.
            (_, None) => {
                let stops_at_zero = self.off.iter().all(|off| off.level().is_none_or(|level| level == 0.0));
                let on = self.on.iter().find(|on| stops_at_zero && on.matches_at_any_level(words))?;
                Some((level != Some(0.0), on))
            }
        }
    }
}
