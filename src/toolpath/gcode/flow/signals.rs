//! Which signal each tool prints by, where a file has several.

use std::collections::{BTreeMap, BTreeSet};

use crate::toolpath::gcode::{Notes, Options};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Signal {
    E,
    /// Or B.
    A,
    Valve,
}

const SIGNALS: [Signal; 3] = [Signal::E, Signal::A, Signal::Valve];

impl Signal {
    pub fn name(self) -> &'static str {
        ["E", "A", "a valve"][self as usize]
    }
}

/// By signal: whether it lays a tool's paste.
pub type Choice = [bool; 3];

/// The moves on which a tool had one signal.
#[derive(Clone, Copy, Default)]
struct Use {
    moves: usize,
    length: f64,
    /// The part of the length on which no signal before it in `SIGNALS` was given too.
    length_alone: f64,
    first_height: Option<f64>,
    has_other_heights: bool,
    /// The moves that became strokes by this signal.
    strokes: usize,
}

#[derive(Default)]
pub struct Signals {
    by_tool: BTreeMap<u16, [Use; 3]>,
}

impl Signals {
    pub fn record(&mut self, tool: u16, signal: Signal, length: f64, height: f64, is_alone: bool, is_stroke: bool) {
        let used = &mut self.by_tool.entry(tool).or_default()[signal as usize];
        used.moves += 1;
        used.length += length;
        used.length_alone += if is_alone { length } else { 0.0 };
        used.has_other_heights |= *used.first_height.get_or_insert(height) != height;
        used.strokes += usize::from(is_stroke);
    }

    /// A drive tells the amount, so it is preferred, unless it only purges or the case asks for the valve.
    pub fn choose(&self, options: &Options) -> BTreeMap<u16, Choice> {
        let choose = |tool: u16, uses: &[Use; 3]| {
            let ((diameter, width), valve) = (options.sizes(tool), uses[Signal::Valve as usize]);
            let longest = uses.iter().map(|used| used.length).fold(0.0, f64::max);
            let wants_valve = options.names_switch_of(tool) && valve.moves > 0 && diameter.is_none() && width.is_some();
            let prints = |&signal: &Signal| {
                let used = uses[signal as usize];
                !wants_valve && (used.has_other_heights || used.length >= 0.2 * longest)
            };
            let chosen = [Signal::E, Signal::A].into_iter().find(prints).unwrap_or(Signal::Valve);
            // A case with both sizes has two heads, even if the file never changes tool.
            let has_both = diameter.is_some() && width.is_some() && valve.length_alone > 0.9 * valve.length;
            SIGNALS.map(|signal| signal == chosen || (signal == Signal::Valve && has_both))
        };
        self.by_tool.iter().map(|(&tool, uses)| (tool, choose(tool, uses))).collect()
    }

    fn with<'a>(&'a self, choices: &'a BTreeMap<u16, Choice>) -> impl Iterator<Item = (u16, Signal, Use, bool)> {
        self.by_tool.iter().flat_map(move |(&tool, uses)| {
            let choice = choices.get(&tool).copied().unwrap_or_default();
            SIGNALS.map(|signal| (tool, signal, uses[signal as usize], choice[signal as usize]))
        })
    }

    /// Whether strokes were made by a signal that is not chosen.
    pub fn go_against(&self, choices: &BTreeMap<u16, Choice>) -> bool {
        self.with(choices).any(|(_, _, used, is_chosen)| used.strokes > 0 && !is_chosen)
    }

    /// Notes the signals that lay nothing, and returns the others.
    pub fn report(&self, choices: &BTreeMap<u16, Choice>, notes: &mut Notes) -> BTreeSet<Signal> {
        let (mut chosen, mut passed) = (BTreeSet::new(), [0; 3]);
        for (tool, signal, used, is_chosen) in self.with(choices) {
            chosen.extend(is_chosen.then_some(signal));
            passed[signal as usize] += if is_chosen { 0 } else { used.moves };
            if signal == Signal::Valve && !is_chosen && used.length_alone > 0.9 * used.length {
                notes.warnings.push(format!(
                    "T{tool} prints by its drive, so its {} moves with only a valve open lay nothing. If that valve is \
                     a second head, give its flow_on and flow_off under [tools.{}]",
                    used.moves,
                    u32::from(tool) + 1
                ));
            }
        }
        for (signal, moves) in SIGNALS.into_iter().zip(passed) {
            notes.count(format!("moves by {} where the tool has another signal", signal.name()), moves);
        }
        chosen
    }
}
