//! Which moves lay paste. A file may signal that in several ways, so each is followed and one is chosen at the end.

use std::collections::HashMap;

use glam::DVec3;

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

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    E,
    A,
    Valve,
}

#[derive(Default)]
pub struct Flow {
    pub is_valve_open: bool,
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
        if is_moving && net > 1e-9 * advance { net } else { 0.0 }
    }

    pub fn add(&mut self, signal: Signal, stroke: Stroke) {
        self.strokes[signal as usize].push(stroke);
    }

    pub fn count(&self) -> usize {
        self.strokes.iter().map(Vec::len).sum()
    }

    /// An axis tells the amount, so it is preferred, unless it only purges.
    pub fn finish(mut self) -> (Signal, Vec<Stroke>) {
        let lengths = self.strokes.each_ref().map(|strokes| strokes.iter().map(Stroke::length).sum::<f64>());
        let longest = lengths.into_iter().fold(0.0, f64::max);
        let signal = [Signal::E, Signal::A]
            .into_iter()
            .find(|&signal| lengths[signal as usize] >= 0.2 * longest)
            .unwrap_or(Signal::Valve);
        (signal, std::mem::take(&mut self.strokes[signal as usize]))
    }
}
