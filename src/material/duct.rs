//! Fully developed flow of any viscosity law in a pipe or a slit, by the Rabinowitsch integral.

use super::Law;
use crate::numeric::{LogCurve, integrate, integrate_on, invert, log_spaced};

#[derive(Clone, Copy, Debug)]
pub struct Duct {
    pub law: Law,
    /// The radius, or half the gap.
    pub half_size: f64,
    pub is_slit: bool,
    /// The speed at the wall over the stress there.
    pub slip: f64,
}

impl Duct {
    /// The wetted perimeter over the area.
    pub fn wall_per_volume(&self) -> f64 {
        (if self.is_slit { 1.0 } else { 2.0 }) / self.half_size
    }

    /// The integral of (stress / wall stress)^power over the shear rate, up to `rate`.
    fn stress_integral(&self, rate: f64, wall_stress: f64, power: i32) -> f64 {
        // The cube spreads out the low rates, where the stress is steep.
        integrate(|t| 3.0 * t * t * rate * (self.law.stress(rate * t.powi(3)) / wall_stress).powi(power))
    }

    pub fn mean_speed(&self, wall_rate: f64) -> f64 {
        let (wall_stress, power) = (self.law.stress(wall_rate), if self.is_slit { 2 } else { 3 });
        let sheared = (wall_rate - self.stress_integral(wall_rate, wall_stress, power)) / f64::from(power);
        self.slip * wall_stress + self.half_size * sheared
    }

    /// Slip can carry a plug at a stress below the yield stress.
    pub fn wall_stress(&self, mean_speed: f64) -> f64 {
        let sheared = self.law.stress(invert(mean_speed, |rate| self.mean_speed(rate)));
        sheared.min(mean_speed / self.slip)
    }

    pub fn pressure_gradient(&self, mean_speed: f64) -> f64 {
        self.wall_stress(mean_speed) * self.wall_per_volume()
    }

    /// The speed at a share of the way from the middle to the wall.
    pub fn speed_at(&self, wall_stress: f64, share: f64) -> f64 {
        let from_middle = |share: f64| {
            let rate = invert(share * wall_stress, |rate| self.law.stress(rate));
            share * rate - self.stress_integral(rate, wall_stress, 1)
        };
        self.slip * wall_stress + self.half_size * (from_middle(1.0) - from_middle(share))
    }
}

/// The wall stress against the apparent shear rate, 4 U / R, which is one curve for pipes of every size.
/// It is exact to 1e-5 between the given rates at the wall.
///
/// The apparent rate is 4/3 of the integral of 1 - (stress / wall stress)^3 over the shear rate. Each node adds its
/// own stretch to the integral of the node before, so a fit can afford a new curve for every trial.
pub fn pipe_curve(law: Law, wall_rates: [f64; 2]) -> LogCurve {
    let pipe = Duct { law, half_size: 4.0, is_slit: false, slip: 0.0 };
    let mut last = [wall_rates[0], law.stress(wall_rates[0]), pipe.mean_speed(wall_rates[0])];
    let node = |rate: f64| {
        let ([last_rate, last_stress, last_apparent], stress) = (last, law.stress(rate));
        let share = |other: f64| (other / stress).powi(3);
        let stretch = rate - last_rate;
        let added = stretch * integrate_on(2, |t| 1.0 - share(law.stress(last_rate + t * stretch)));
        let kept = share(last_stress);
        let apparent = kept * last_apparent + 4.0 / 3.0 * (last_rate * (1.0 - kept) + added);
        last = [rate, stress, apparent];
        // Below the floor, a plug's rate is lost in rounding. The slope is Rabinowitsch's relation.
        let apparent = apparent.max(1e-11 * rate);
        [apparent, stress, 1.0 / (4.0 * rate / apparent - 3.0)]
    };
    LogCurve::new(log_spaced(wall_rates, 16.0).map(node))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pipe_curve_follows_the_integral() {
        for law in crate::material::viscosity::tests::LAWS {
            let (curve, pipe) = (pipe_curve(law, [1e-6, 1e6]), Duct { law, half_size: 4.0, is_slit: false, slip: 0.0 });
            for rate in log_spaced([1e-4, 1e4], 3.3) {
                assert!((curve.at(rate).0 / pipe.wall_stress(rate) - 1.0).abs() < 1e-5, "{law:?} at {rate}");
            }
        }
    }

    #[test]
    fn it_agrees_with_the_closed_forms() {
        let close = |a: f64, b: f64| assert!((a / b - 1.0).abs() < 1e-6, "{a} against {b}");
        let pipe = |law, slip| Duct { law, half_size: 2.0, is_slit: false, slip };
        for index in [0.25, 1.0, 2.0] {
            let duct = pipe(Law::power(7.0, index), 0.0);
            let stress = 7.0 * ((3.0 + 1.0 / index) * 5.0 / 2.0).powf(index);
            close(duct.wall_stress(5.0), stress);
            let shape = 1.0 - 0.6_f64.powf(1.0 + 1.0 / index);
            close(duct.speed_at(stress, 0.6), 5.0 * (3.0 * index + 1.0) / (index + 1.0) * shape);
            close(Duct { is_slit: true, ..duct }.wall_stress(5.0), 7.0 * ((2.0 + 1.0 / index) * 2.5).powf(index));
        }
        // Buckingham and Reiner, with a plug of half the radius.
        let bingham = Law::HerschelBulkley { yield_stress: 3.0, consistency: 1.0, index: 1.0 };
        close(pipe(bingham, 0.0).wall_stress(3.0 * (1.0 - 2.0 / 3.0 + 1.0 / 48.0)), 6.0);
        close(pipe(bingham, 1.0).wall_stress(2.0), 2.0);
        close(pipe(Law::power(1.0, 1.0), 0.5).wall_stress(1.0), 1.0);
    }
}
