//! Which moves lay paste. A file may signal that in several ways, so all are followed until the end.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use glam::DVec3;

use super::Notes;

/// A straight move that lays paste.
#[derive(Clone, Copy, Debug)]
pub struct Stroke {
    pub from: DVec3,
    pub to: DVec3,
    pub times: [f64; 2],
    /// Of filament or plunger travel, in metres. After M200 it is a volume.
    pub amount: f64,
    pub is_volume: bool,
    pub tool: u16,
    pub line: u32,
    /// The line that started the flow for it, before which the nozzle can wait without oozing.
    pub opening_line: u32,
    /// M220's factor.
    pub feed_share: f32,
}

impl Stroke {
    pub fn length(&self) -> f64 {
        self.from.truncate().distance(self.to.truncate())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Signal {
    E,
    A,
    Valve,
}

impl Signal {
    pub fn name(self) -> &'static str {
        ["E", "A", "a valve"][self as usize]
    }
}

#[derive(Default)]
pub struct Flow {
    /// Each by the code that opened it and its pin.
    pub open_valves: Vec<[u32; 2]>,
    /// Moves that only make up for a retraction.
    recoveries: usize,
    /// By tool: what was retracted and is not yet recovered.
    retracted: HashMap<u16, f64>,
    /// When the flow was last started, if no paste has been laid since.
    pub opened_at: Option<u32>,
    strokes: [Vec<Stroke>; 3],
}

impl Flow {
    /// What is left of an advance of the extruder to make a bead.
    pub fn net_advance(&mut self, tool: u16, advance: f64, is_moving: bool, line: u32) -> f64 {
        if advance == 0.0 {
            return 0.0;
        }
        let retracted = self.retracted.entry(tool).or_default();
        let net = (advance - *retracted).max(0.0);
        // A recovery on the spot is taken as whole, since tool changes often give back less than they took.
        *retracted = if advance > 0.0 && !is_moving { 0.0 } else { (*retracted - advance).max(0.0) };
        self.opened_at = if advance > 0.0 { self.opened_at.or(Some(line)) } else { None };
        let lays = is_moving && net > 1e-9 * advance.abs();
        self.recoveries += usize::from(is_moving && advance > 0.0 && !lays);
        if lays { net } else { 0.0 }
    }

    pub fn add(&mut self, signal: Signal, stroke: Stroke) {
        self.strokes[signal as usize].push(stroke);
    }

    pub fn count(&self) -> usize {
        self.strokes.iter().map(Vec::len).sum()
    }

    /// Each tool has one signal. An axis tells the amount, so it is preferred, unless it only purges.
    pub fn finish(self, notes: &mut Notes) -> (BTreeSet<Signal>, Vec<Stroke>) {
        // By tool and signal: the length, the first height, and whether there are others.
        let mut uses: BTreeMap<u16, [(f64, Option<f64>, bool); 3]> = BTreeMap::new();
        for (signal, strokes) in self.strokes.iter().enumerate() {
            for stroke in strokes {
                let (length, height, climbs) = &mut uses.entry(stroke.tool).or_default()[signal];
                *length += stroke.length();
                *climbs |= *height.get_or_insert(stroke.to.z) != stroke.to.z;
            }
        }
        let choose = |(tool, uses): (u16, [(f64, _, bool); 3])| {
            let longest = uses.iter().map(|used| used.0).fold(0.0, f64::max);
            let prints = |&signal: &Signal| uses[signal as usize].2 || uses[signal as usize].0 >= 0.2 * longest;
            (tool, [Signal::E, Signal::A].into_iter().find(prints).unwrap_or(Signal::Valve))
        };
        let (chosen, mut kept): (BTreeMap<_, _>, Vec<Stroke>) = (uses.into_iter().map(choose).collect(), Vec::new());
        for (signal, mut strokes) in [Signal::E, Signal::A, Signal::Valve].into_iter().zip(self.strokes) {
            let all = strokes.len();
            strokes.retain(|stroke| chosen[&stroke.tool] == signal);
            notes.count(format!("moves by {} where the tool has another signal", signal.name()), all - strokes.len());
            if kept.is_empty() { kept = strokes } else { kept.extend(strokes) }
        }
        notes.count("moves that only recover a retraction".into(), self.recoveries);
        if !kept.is_sorted_by_key(|stroke| stroke.line) {
            kept.sort_by(|a, b| a.times[0].total_cmp(&b.times[0]));
        }
        // Two tools that run at once make one bead.
        kept.dedup_by(|next, last| {
            next.times == last.times && next.to == last.to && {
                last.amount += next.amount;
                true
            }
        });
        (chosen.into_values().collect(), kept)
    }
}
