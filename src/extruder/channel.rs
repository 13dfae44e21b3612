//! The pressure that a chain of pipes and cones needs (Li 2016, Eq. 2.43).
//!
//! Flow is taken as fully developed at every place, so there is no loss at steps or at the entrance.

use std::f64::consts::PI;

use crate::material::{Law, pipe_curve};
use crate::numeric::{LogCurve, integrate, invert, log_spaced};

/// Shear rates that the curves cover. They go on as power laws.
const RATES: [f64; 2] = [1e-9, 1e8];

#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub length: f64,
    /// At its start and at its end.
    pub diameters: [f64; 2],
}

impl Piece {
    pub fn volume(&self) -> f64 {
        let [start, end] = self.diameters;
        PI / 12.0 * self.length * (start * start + start * end + end * end)
    }

    /// The flow rate at which the apparent shear rate at the end is 1/s.
    fn unit_flow_rate(&self) -> f64 {
        PI * self.diameters[1].powi(3) / 32.0
    }

    /// The pressure drop, or with `is_slope` its derivative by the logarithm of the flow rate.
    fn drop(&self, pipe: &LogCurve, flow_rate: f64, is_slope: bool) -> f64 {
        let stress_at = |diameter: f64| {
            let (stress, slope) = pipe.at(32.0 * flow_rate / (PI * diameter.powi(3)));
            if is_slope { stress * slope } else { stress }
        };
        let [start, end] = self.diameters;
        if (start / end - 1.0).abs() < 1e-9 {
            return 4.0 * self.length / end * stress_at(end);
        }
        // Over the logarithm of the diameter, in which a cone's narrow end is no spike.
        4.0 * self.length * (end / start).ln() / (end - start) * integrate(|t| stress_at(start * (end / start).powf(t)))
    }
}

/// The pressure against the flow rate.
pub struct Resistance {
    pieces: Vec<Piece>,
    pipe: LogCurve,
    whole: LogCurve,
}

impl Resistance {
    pub fn new(law: Law, pieces: &[Piece]) -> Resistance {
        let (pipe, unit) = (pipe_curve(law, RATES), pieces[pieces.len() - 1].unit_flow_rate());
        let node = |flow_rate: f64| {
            let [drop, slope]: [f64; 2] =
                [false, true].map(|is_slope| pieces.iter().map(|piece| piece.drop(&pipe, flow_rate, is_slope)).sum());
            [flow_rate, drop, slope / drop]
        };
        let whole = LogCurve::new(log_spaced(RATES.map(|rate| rate * unit), 12.0).map(node));
        Resistance { pieces: pieces.to_vec(), pipe, whole }
    }

    fn nozzle(&self) -> &Piece {
        &self.pieces[self.pieces.len() - 1]
    }

    /// With its logarithmic slope.
    pub fn pressure(&self, flow_rate: f64) -> (f64, f64) {
        self.whole.at(flow_rate)
    }

    /// The same when air fills a share of the last piece (Li 2016, Eq. 2.68).
    pub(super) fn pressure_with_air(&self, flow_rate: f64, air_share: f64) -> (f64, f64) {
        let (whole, slope) = self.pressure(flow_rate);
        if air_share == 0.0 {
            return (whole, slope);
        }
        let [spared, change] =
            [false, true].map(|is_slope| air_share * self.nozzle().drop(&self.pipe, flow_rate, is_slope));
        (whole - spared, (whole * slope - change) / (whole - spared))
    }

    pub fn drops(&self, flow_rate: f64) -> impl Iterator<Item = f64> {
        self.pieces.iter().map(move |piece| piece.drop(&self.pipe, flow_rate, false))
    }

    /// 0 if the pressure does not overcome the yield stress.
    pub fn flow_rate(&self, pressure: f64) -> f64 {
        let [least, most] = self.flow_rates();
        if pressure <= self.pressure(least).0 { 0.0 } else { invert(pressure, |rate| self.pressure(rate).0).min(most) }
    }

    /// Less counts as none, and more is absurd.
    pub(super) fn flow_rates(&self) -> [f64; 2] {
        [1e-14, 1e12].map(|rate| rate * self.nozzle().unit_flow_rate())
    }

    /// In the last piece.
    pub fn wall_stress(&self, flow_rate: f64) -> f64 {
        self.pipe.at(flow_rate / self.nozzle().unit_flow_rate()).0
    }
}
