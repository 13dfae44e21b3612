//! What the extruder models are asked to solve.

use super::{Control, Dashes, Piece, Schedule};
use crate::material::Law;

#[derive(Clone, Debug)]
pub struct Problem {
    pub extruder: Extruder,
    pub drive: Drive,
    pub run: Option<Run>,
    pub dashes: Option<Dashes>,
}

#[derive(Clone, Debug)]
pub struct Extruder {
    pub law: Law,
    /// The last piece is the nozzle.
    pub channel: Vec<Piece>,
    pub plunger_area: f64,
    pub friction: f64,
    pub mechanism: Mechanism,
}

/// Air is given by its volume at one atmosphere.
#[derive(Clone, Copy, Debug)]
pub enum Mechanism {
    /// Also an auger, which compresses only the air past it.
    Ram { air: f64 },
    /// It is shut while the command is 0, and only the tip can then ooze.
    NeedleValve { barrel_air: f64, tip_air: f64 },
    /// Bellini 2002, Eq. 5.35.
    Filament { lag: f64, delay: f64, gain: f64, buckling_load: Option<f64> },
}

#[derive(Clone, Debug)]
pub enum Drive {
    Speed(Schedule),
    Force(Schedule, Control),
}

/// A history in time.
#[derive(Clone, Debug, Default)]
pub struct Run {
    /// When to sample, rising. The last ends the run.
    pub times: Vec<f64>,
    /// The force at the start, if it is more than the friction.
    pub preload: f64,
    pub bubbles: Vec<Bubble>,
}

#[derive(Clone, Copy, Debug)]
pub struct Bubble {
    /// When it enters the nozzle.
    pub time: f64,
    /// As a share of the nozzle's volume.
    pub size: f64,
}

impl Extruder {
    pub fn nozzle(&self) -> Piece {
        self.channel[self.channel.len() - 1]
    }

    /// All that the plunger compresses while paste flows.
    pub fn air(&self) -> f64 {
        match self.mechanism {
            Mechanism::Ram { air } => air,
            Mechanism::NeedleValve { barrel_air, tip_air } => barrel_air + tip_air,
            Mechanism::Filament { .. } => 0.0,
        }
    }

    /// The flow rate for each unit of the plunger's speed.
    pub fn displacement(&self) -> f64 {
        self.plunger_area * if let Mechanism::Filament { gain, .. } = self.mechanism { gain } else { 1.0 }
    }

    /// While the plunger advances (Li 2016, Eq. 2.46).
    pub fn force(&self, pressure: f64) -> f64 {
        self.plunger_area * pressure + self.friction
    }

    pub fn pressure(&self, force: f64) -> f64 {
        (force - self.friction).max(0.0) / self.plunger_area
    }
}

impl Drive {
    pub fn schedule(&self) -> &Schedule {
        let (Drive::Speed(schedule) | Drive::Force(schedule, _)) = self;
        schedule
    }

    pub fn with(&self, schedule: Schedule) -> Drive {
        if let Drive::Force(_, control) = *self { Drive::Force(schedule, control) } else { Drive::Speed(schedule) }
    }
}
