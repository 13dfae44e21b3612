//! The general tracking controller (Garcia 2012, section 3.2), which may learn its model (Zhao 2007, paper II).
//!
//! The model is F(k+1) = a F(k) + b u(k) + d, with d unknown and constant. Differencing removes d. Asking that the
//! error obeys (z - p1)(z - p2) E = 0 then gives
//!
//! b (u(k) - u(k-1)) = R(k+1) - (1 + a) R(k) + a R(k-1) + g1 E(k) + g0 E(k-1),
//!
//! with g1 = 1 + a - p1 - p2 and g0 = p1 p2 - a. Garcia's Eq. 22-29 disagree with one another in their signs.
//!
//! Air stiffens as the square of its pressure and paste thins with its speed, so no fixed a and b hold at every force.
//! F and R are therefore first mapped to the paste that the plunger must displace to reach them in one period, scaled
//! to move as the force does near the highest reference.

use glam::{DMat2, DVec2};

use super::{Extruder, Resistance, Steady};
use crate::material::ATMOSPHERE;

/// The weight that each sample leaves to those before it, so that the model follows a paste that changes.
const MEMORY: f64 = 0.95;
/// Zhao's. It is also the most that a quiet spell can raise the covariance to.
const FIRST_COVARIANCE: f64 = 1000.0;
/// The least error that counts as a swing, in per cent of the highest force.
const SWING: f64 = 2.0;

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

/// What stands in for the force.
struct Measure<'a> {
    extruder: &'a Extruder,
    resistance: &'a Resistance,
    /// How long the flows at a period's end and at its start count for. They make the linear model exact.
    spans: [f64; 2],
    per_volume: f64,
    /// The extruder's own a.
    decay: f64,
}

impl Measure<'_> {
    /// For F, and what a times that lacks to stand for a F.
    fn of(&self, force: f64) -> [f64; 2] {
        let pressure = (force - self.extruder.friction) / self.extruder.plunger_area;
        let (squeezed, flow_rate) =
            (self.extruder.air() * pressure / (pressure + ATMOSPHERE), self.resistance.flow_rate(pressure));
        let [ahead, behind] =
            [self.spans[0], -self.spans[1]].map(|span| self.per_volume * (squeezed + span * flow_rate));
        [ahead, behind - self.decay * ahead]
    }
}

pub struct Controller<'a> {
    control: Control,
    /// a, and b over `first_response`.
    model: DVec2,
    first_response: f64,
    covariance: DMat2,
    force_scale: f64,
    measure: Measure<'a>,
    /// The last reference and its measure, which is slow to find.
    reference: [f64; 2],
    /// How often the error has swung past 0, and the side that it was last on.
    pub swings: usize,
    side: f64,
    /// Of the sample before.
    force: [f64; 2],
    /// The change in what a F lacks.
    drift: f64,
    error: f64,
    speed: f64,
    /// The changes in force and in `first_response` times speed, over `force_scale`.
    changes: DVec2,
}

impl<'a> Controller<'a> {
    /// It takes over from a steady `force` and `speed`, with no error before.
    pub fn new(
        control: Control,
        extruder: &'a Extruder,
        resistance: &'a Resistance,
        steady: &Steady,
        [force, speed]: [f64; 2],
    ) -> Self {
        let period = control.period;
        // The rise in force for each unit of travel is finite even where nothing flows.
        let own = [steady.time_constant, extruder.plunger_area.powi(2) / steady.compliance];
        let sampled = |[time_constant, stiffness]: [f64; 2]| {
            let decay = (period / time_constant).max(1e-12);
            [(-decay).exp(), stiffness * period * -(-decay).exp_m1() / decay]
        };
        let ([own_decay, own_response], [decay, first_response]) =
            (sampled(own), sampled(control.model.map_or(own, |[time, gain]| [time, gain / time])));
        let late = if own[0] > 1e4 * period { 0.5 * period } else { period / (1.0 - own_decay) - own[0] };
        let per_volume = own_response / (extruder.plunger_area * period);
        let measure = Measure { extruder, resistance, spans: [late, period - late], per_volume, decay: own_decay };
        Controller {
            control,
            model: DVec2::new(decay, 1.0),
            first_response,
            covariance: DMat2::IDENTITY * FIRST_COVARIANCE,
            force_scale: 0.01 * steady.force,
            force: measure.of(force),
            measure,
            reference: [f64::NAN; 2],
            swings: 0,
            side: 0.0,
            drift: 0.0,
            error: 0.0,
            speed,
            changes: DVec2::ZERO,
        }
    }

    /// The speed to hold until the next sample, from the reference now and then.
    pub fn speed(&mut self, force: f64, references: [f64; 2]) -> f64 {
        let miss = references[0] - force;
        if miss.abs() > SWING * self.force_scale {
            self.swings += usize::from(miss * std::mem::replace(&mut self.side, miss) < 0.0);
        }
        let [reference, next_reference] = references.map(|reference| {
            if reference != self.reference[0] {
                self.reference = [reference, self.measure.of(reference)[0]];
            }
            self.reference[1]
        });
        let measured @ [force, lack] = self.measure.of(force);
        let (change, error) = (force - self.force[0], reference - force);
        if self.control.is_adaptive {
            self.learn((change - self.drift) / self.force_scale);
        }
        let [slow, fast] = self.control.time_constants.map(|time| (-self.control.period / time).exp());
        let wanted = next_reference - (slow + fast) * error + slow * fast * self.error;
        self.drift = lack - self.force[1];
        let needed = (wanted - force - self.model.x * change - self.drift) / (self.model.y * self.first_response);
        // The next sample builds on the speed that was really used, so nothing winds up.
        let speed = (self.speed + needed).clamp(-self.control.speed_limit, self.control.speed_limit);
        self.changes = DVec2::new(change, self.first_response * (speed - self.speed)) / self.force_scale;
        (self.force, self.error, self.speed) = (measured, error, speed);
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
