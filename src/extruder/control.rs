//! The general tracking controller (Garcia 2012, section 3.2), which may learn its model (Zhao 2007, paper II).
//!
//! The model is F(k+1) = a F(k) + b u(k) + d, with d unknown and constant. Differencing removes d. Asking that the
//! error obeys (z - p1)(z - p2) E = 0 then gives
//!
//! b (u(k) - u(k-1)) = R(k+1) - (1 + a) R(k) + a R(k-1) + g1 E(k) + g0 E(k-1),
//!
//! with g1 = 1 + a - p1 - p2 and g0 = p1 p2 - a. Garcia's Eq. 22-29 disagree with one another in their signs.
//!
//! Air stiffens as the square of its pressure, which would make a fixed b overshoot and a learnt one chatter. So F and
//! R are first mapped to a measure that is linear in the air's volume, and equals the force near the highest reference.

use glam::{DMat2, DVec2};

use super::{Extruder, Steady};
use crate::material::ATMOSPHERE;

/// The weight that each sample leaves to those before it, so that the model follows a paste that changes.
const MEMORY: f64 = 0.95;
/// Zhao's. It is also the most that a quiet spell can raise the covariance to.
const FIRST_COVARIANCE: f64 = 1000.0;

#[derive(Clone, Copy, Debug)]
pub struct Control {
    pub period: f64,
    /// Those of the error's two poles.
    pub time_constants: [f64; 2],
    pub speed_limit: f64,
    pub is_adaptive: bool,
    /// The time constant and the gain that the controller believes. Otherwise it takes the extruder's own.
    pub model: Option<[f64; 2]>,
}

pub struct Controller {
    control: Control,
    /// a, and b over `first_response`.
    model: DVec2,
    first_response: f64,
    covariance: DMat2,
    force_scale: f64,
    /// The forces at the highest reference and at a vacuum.
    anchors: [f64; 2],
    /// Of the sample before.
    force: f64,
    error: f64,
    speed: f64,
    /// The changes in force and in `first_response` times speed, over `force_scale`.
    changes: DVec2,
}

fn linearised(force: f64, [highest, vacuum]: [f64; 2]) -> f64 {
    highest + (force - highest) * (highest - vacuum) / (force - vacuum)
}

impl Controller {
    /// It takes over from a steady `force` and `speed`, with no error before.
    pub fn new(control: Control, extruder: &Extruder, steady: &Steady, [force, speed]: [f64; 2]) -> Controller {
        // The rise in force for each unit of travel is finite even where nothing flows.
        let own = [steady.time_constant, extruder.plunger_area.powi(2) / steady.compliance];
        let [time_constant, stiffness] = control.model.map_or(own, |[time, gain]| [time, gain / time]);
        let decay = (control.period / time_constant).max(1e-12);
        let anchors = [steady.force, extruder.force(-ATMOSPHERE)];
        Controller {
            control,
            anchors,
            model: DVec2::new((-decay).exp(), 1.0),
            first_response: stiffness * control.period * -(-decay).exp_m1() / decay,
            covariance: DMat2::IDENTITY * FIRST_COVARIANCE,
            force_scale: 0.01 * steady.force,
            force: linearised(force, anchors),
            error: 0.0,
            speed,
            changes: DVec2::ZERO,
        }
    }

    /// The speed to hold until the next sample, from the reference now and then.
    pub fn speed(&mut self, force: f64, references: [f64; 2]) -> f64 {
        let [force, reference, next_reference] =
            [force, references[0], references[1]].map(|force| linearised(force, self.anchors));
        let (change, error) = (force - self.force, reference - force);
        if self.control.is_adaptive {
            self.learn(change / self.force_scale);
        }
        let [slow, fast] = self.control.time_constants.map(|time| (-self.control.period / time).exp());
        let wanted = next_reference - (slow + fast) * error + slow * fast * self.error;
        let needed = (wanted - force - self.model.x * change) / (self.model.y * self.first_response);
        // The next sample builds on the speed that was really used, so nothing winds up.
        let speed = (self.speed + needed).clamp(-self.control.speed_limit, self.control.speed_limit);
        self.changes = DVec2::new(change, self.first_response * (speed - self.speed)) / self.force_scale;
        (self.force, self.error, self.speed) = (force, error, speed);
        speed
    }

    /// Recursive least squares (Zhao 2007, paper II, Eq. 5-7), on changes so that d drops out.
    fn learn(&mut self, change: f64) {
        // Scaled down, so that one large swing does not outweigh all that follows it.
        let size = self.changes.length().max(1.0);
        let (changes, change) = (self.changes / size, change / size);
        let spread = self.covariance * changes;
        let correction = spread / (MEMORY + changes.dot(spread));
        self.model += correction * (change - changes.dot(self.model));
        self.model = self.model.clamp(DVec2::new(0.0, 0.02), DVec2::new(1.0, 50.0));
        self.covariance -= DMat2::from_cols(correction * spread.x, correction * spread.y);
        let largest = self.covariance.x_axis.x.max(self.covariance.y_axis.y);
        self.covariance *= (FIRST_COVARIANCE / largest).min(1.0 / MEMORY);
    }

    /// The time constant and the gain that it has come to believe (Zhao 2007, paper II, Eq. 8-9).
    pub fn belief(&self) -> [f64; 2] {
        [self.control.period / self.model.x.ln().abs(), self.model.y * self.first_response / (1.0 - self.model.x)]
    }
}
