//! The extruder's state, and how it moves under a plunger's speed.
//!
//! Li 2016, Eq. 2.61 is solved for the air's volume, which is linear in the flows, so that no paste is lost to
//! the time step. Little air makes it stiff, so the steps are implicit: the two-stage rule of Alexander 1977.

use super::{Extruder, Mechanism, Resistance};
use crate::material::ATMOSPHERE;

const STAGE: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;
/// Of the pressure, for the estimate of a first-order step's error. The step itself is of second order.
const TOLERANCE: f64 = 2e-5;
/// A step passes at most this share of the nozzle while a bubble is in it.
const BUBBLE_RESOLUTION: f64 = 0.005;

/// Trapped air behind a resistance.
#[derive(Clone, Copy)]
struct Pocket {
    /// At one atmosphere, and now.
    air: f64,
    volume: f64,
}

impl Pocket {
    fn at(air: f64, pressure: f64) -> Pocket {
        Pocket { air, volume: air * ATMOSPHERE / (ATMOSPHERE + pressure) }
    }

    fn pressure(&self) -> f64 {
        ATMOSPHERE * (self.air / self.volume - 1.0)
    }
}

pub struct Plant<'a> {
    extruder: &'a Extruder,
    /// Of the whole channel, and of the nozzle alone.
    resistances: [&'a Resistance; 2],
    pocket: Pocket,
    /// The barrel's air, while a valve holds it back.
    held: Option<Pocket>,
    /// Each bubble's size and how far its front has come, as shares of the nozzle.
    bubbles: Vec<[f64; 2]>,
    pressure_scale: f64,
    step: f64,
    /// Of paste and bubbles together.
    flow_rate: f64,
    pub extruded: f64,
}

/// How much of a bubble lies between two places along the nozzle.
fn overlap([size, front]: [f64; 2], [from, to]: [f64; 2]) -> f64 {
    (front.min(to) - (front - size).max(from)).max(0.0)
}

impl<'a> Plant<'a> {
    /// `pressure_scale` is the usual pressure, against which errors are measured.
    pub fn new(extruder: &'a Extruder, resistances: [&'a Resistance; 2], pressure: f64, pressure_scale: f64) -> Self {
        Plant {
            extruder,
            resistances,
            pocket: Pocket::at(extruder.air(), pressure),
            held: None,
            bubbles: Vec::new(),
            pressure_scale,
            step: f64::INFINITY,
            flow_rate: resistances[0].flow_rate(pressure),
            extruded: 0.0,
        }
    }

    /// Behind the paste, where the plunger feels it.
    pub fn pressure(&self) -> f64 {
        match self.held.unwrap_or(self.pocket) {
            pocket if pocket.air > 0.0 => pocket.pressure(),
            _ if self.flow_rate > 0.0 => self.resistances[0].pressure_with_air(self.flow_rate, self.air_share()).0,
            _ => 0.0,
        }
    }

    /// None leaves while a bubble does.
    pub fn paste_flow_rate(&self) -> f64 {
        if self.bubbles.iter().any(|bubble| bubble[1] > 1.0) { 0.0 } else { self.flow_rate }
    }

    pub fn admit_bubble(&mut self, size: f64) {
        self.bubbles.push([size, 0.0]);
    }

    /// Li 2016, Eq. 2.71. Bubbles that follow closely never quite empty the nozzle.
    fn air_share(&self) -> f64 {
        self.bubbles.iter().fold(0.0, |share, &bubble| share + overlap(bubble, [0.0, 1.0])).min(0.99)
    }

    /// An opening valve evens out the pressure at once.
    pub fn set_valve(&mut self, is_open: bool) {
        let Mechanism::NeedleValve { barrel_air, tip_air } = self.extruder.mechanism else { return };
        match self.held {
            Some(held) if is_open => {
                (self.pocket, self.held) =
                    (Pocket { air: held.air + tip_air, volume: held.volume + self.pocket.volume }, None)
            }
            None if !is_open => {
                let pressure = self.pressure();
                (self.pocket, self.held) = (Pocket::at(tip_air, pressure), Some(Pocket::at(barrel_air, pressure)));
            }
            _ => {}
        }
    }

    /// The speed goes straight from one value to the other. A shut valve stops the plunger.
    pub fn advance(&mut self, span: f64, speeds: [f64; 2]) {
        let [first, last] =
            speeds.map(|speed| if self.held.is_some() { 0.0 } else { speed * self.extruder.displacement() });
        if let Mechanism::Filament { lag, .. } = self.extruder.mechanism {
            return self.follow(span, [first, last].map(|feed| feed.max(0.0)), lag);
        }
        if self.pocket.air == 0.0 {
            return self.follow(span, [first, last].map(|feed| feed.max(0.0)), 0.0);
        }
        let mut done = 0.0;
        while done < span {
            let mut step = self.step.min(span - done).max(1e-12 * span);
            if !self.bubbles.is_empty() {
                step = step.min(BUBBLE_RESOLUTION * self.extruder.nozzle().volume() / self.flow_rate.max(first));
            }
            let feeds = [STAGE, 1.0].map(|share| first + (last - first) * (done + share * step) / span);
            let early = self.flow_at_stage(self.pocket.volume - STAGE * step * feeds[0], STAGE * step);
            let start = self.pocket.volume + (1.0 - STAGE) * step * (early - feeds[0]) - STAGE * step * feeds[1];
            let late = self.flow_at_stage(start, STAGE * step);
            let next = Pocket { volume: start + STAGE * step * late, ..self.pocket };

            // Pressure is not linear in volume, but a step that is accepted changes that little.
            let slack = (STAGE * step * (late - feeds[1] - early + feeds[0])).abs() / next.volume.abs();
            let change = (1.0 - self.pocket.volume / next.volume).abs();
            let allowed = TOLERANCE * self.pressure_scale.max(next.pressure()) / (next.pressure() + ATMOSPHERE).abs();
            // A small transient is followed as closely as a large one, down to a floor.
            let allowed = (0.05 * change).max(1e-3 * allowed).min(allowed);
            let excess = if next.volume > 0.0 { slack / allowed.max(1e-13) } else { f64::INFINITY };
            let proposed = step * (0.9 / excess.sqrt()).clamp(0.2, 5.0);
            if excess > 1.0 && step > 1e-12 * span {
                self.step = proposed;
                continue;
            }
            // A step that was cut short to end on time says nothing against a longer one.
            self.step = if excess < 0.5 { proposed.max(self.step) } else { proposed };
            (self.pocket, self.flow_rate) = (next, late);
            self.pass(step * ((1.0 - STAGE) * early + STAGE * late));
            done = if step >= span - done { span } else { done + step };
        }
    }

    /// The exact response of a first-order lag to a ramp.
    fn follow(&mut self, span: f64, [first, last]: [f64; 2], lag: f64) {
        let before = self.flow_rate;
        if lag == 0.0 {
            self.flow_rate = last;
        } else if span > 0.0 {
            let risen = -(-span / lag).exp_m1();
            self.flow_rate += (first - before) * risen + (last - first) * (1.0 - lag / span * risen);
        }
        self.pass(0.5 * (first + last) * span - lag * (self.flow_rate - before));
    }

    fn pass(&mut self, volume: f64) {
        let nozzle = self.extruder.nozzle().volume();
        self.extruded += volume;
        for bubble in &mut self.bubbles {
            let gone = overlap(*bubble, [1.0, f64::INFINITY]);
            bubble[1] += volume / nozzle;
            self.extruded -= nozzle * (overlap(*bubble, [1.0, f64::INFINITY]) - gone);
        }
        self.bubbles.retain(|[size, front]| *front < 1.0 + size);
    }

    /// The flow rate that the air drives once its volume is `volume` plus `span` times that rate.
    /// Paste is never sucked back.
    fn flow_at_stage(&self, volume: f64, span: f64) -> f64 {
        let (resistance, air_share) = (self.resistances[usize::from(self.held.is_some())], self.air_share());
        // Both it and its derivative by the rate's logarithm.
        let mismatch = |rate: f64| {
            let (pressure, slope) = resistance.pressure_with_air(rate, air_share);
            let wanted = Pocket::at(self.pocket.air, pressure).volume;
            (volume + span * rate - wanted, span * rate + wanted * pressure * slope / (pressure + ATMOSPHERE))
        };
        let [mut low, mut high] = resistance.flow_rates();
        if self.flow_rate == 0.0 && mismatch(low).0 >= 0.0 {
            return 0.0;
        }
        let (least, mut rate) = (low, self.flow_rate.max(low));
        for _ in 0..200 {
            let (miss, slope) = mismatch(rate);
            *(if miss > 0.0 { &mut high } else { &mut low }) = rate;
            let next = rate * (1.0 - miss / slope);
            if (next / rate - 1.0).abs() < 1e-7 || high < low * (1.0 + 1e-12) {
                return if high < 2.0 * least { 0.0 } else { next.clamp(low, high) };
            }
            rate = if low < next && next < high { next } else { (low * high).sqrt() };
        }
        rate
    }
}
