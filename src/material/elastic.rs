//! Elastic laws with one mode: a *polymer* that is stretched by the flow and relaxes, in a Newtonian *solvent*.
//!
//! The polymer's state is its conformation tensor c, which is the identity at rest. Its stress is G (c - I). Every law
//! here has the upper-convected derivative of c equal to -pace * ((c - I) + mobility * (c - I)^2), and they differ in
//! how the *pace*, one over the relaxation time, depends on the stretch.

use glam::DVec3;

use super::Law;
use crate::numeric::invert_with_slope;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Elastic {
    pub solvent_viscosity: f64,
    pub modulus: f64,
    pub relaxation: Relaxation,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Relaxation {
    /// Giesekus 1982. With no mobility it is the Oldroyd-B fluid.
    Giesekus { time: f64, mobility: f64 },
    /// Phan-Thien and Tanner 1977, or Phan-Thien 1978 for the exponential form. The motion is affine.
    PhanThienTanner { time: f64, extensibility: f64, is_exponential: bool },
    /// Saramito 2009: a spring in series with a Herschel-Bulkley fluid.
    Saramito { yield_stress: f64, consistency: f64, index: f64 },
}

/// One over the relaxation time, and the slopes of its logarithm.
pub struct Pace {
    pub value: f64,
    /// By each principal value of c.
    pub by_stretch: DVec3,
    /// By the logarithm of the Arrhenius factor.
    pub by_warmth: f64,
}

/// The polymer's stress in steady simple shear.
#[derive(Clone, Copy)]
pub struct Shear {
    pub stress: f64,
    /// N1 and N2.
    pub normal_differences: [f64; 2],
}

/// Phan-Thien and Tanner's factor at a trace of c - I, and the slope of its logarithm.
fn quickening(extensibility: f64, is_exponential: bool, trace: f64) -> (f64, f64) {
    // Only an iterate can have a trace below 0.
    let (term, slope) = (extensibility * trace.max(0.0), extensibility * f64::from(trace > 0.0));
    if is_exponential { (term.min(300.0).exp(), slope) } else { (1.0 + term, slope / (1.0 + term)) }
}

/// A law's stress at a rate, and the slope of its logarithm.
fn stress_and_slope(law: Law, rate: f64, resting_rate: f64) -> (f64, f64) {
    let (viscosity, slope) = law.thinning(rate, resting_rate);
    (viscosity * rate, 1.0 + slope)
}

impl Elastic {
    /// What the polymer becomes as its modulus grows without end, at the same viscosity.
    pub fn inelastic_polymer(&self) -> Law {
        match self.relaxation {
            Relaxation::Giesekus { time, .. } | Relaxation::PhanThienTanner { time, .. } => {
                Law::power(self.modulus * time, 1.0)
            }
            Relaxation::Saramito { yield_stress, consistency, index } => {
                Law::HerschelBulkley { yield_stress, consistency, index }
            }
        }
    }

    /// The relaxation time times a shear rate. Saramito's time is that of his Herschel-Bulkley fluid at that rate.
    pub fn weissenberg_number(&self, rate: f64) -> f64 {
        self.inelastic_polymer().stress(rate) / self.modulus
    }

    pub fn is_saramito(&self) -> bool {
        matches!(self.relaxation, Relaxation::Saramito { .. })
    }

    pub fn mobility(&self) -> f64 {
        if let Relaxation::Giesekus { mobility, .. } = self.relaxation { mobility } else { 0.0 }
    }

    /// With `share` times the Weissenberg number, and the same viscosities.
    pub fn softened(self, share: f64) -> Elastic {
        let mut relaxation = self.relaxation;
        if let Relaxation::Giesekus { time, .. } | Relaxation::PhanThienTanner { time, .. } = &mut relaxation {
            *time *= share;
        }
        Elastic { modulus: self.modulus / share, relaxation, ..self }
    }

    /// Saramito's yield stress bounds the normal stresses too, so a soft spring lowers his steady shear curve. This is
    /// the law whose curve is this one's Herschel-Bulkley curve, and whose shear stress at `rate` is `strain` moduli.
    /// The two curves meet at rest, and at a rate on each side of that one. Other laws stay as they are.
    pub fn on_its_inelastic_curve(self, strain: f64, rate: f64) -> Elastic {
        let Relaxation::Saramito { yield_stress, .. } = self.relaxation else { return self };
        let curve = self.inelastic_polymer();
        let modulus = curve.stress(rate) / strain;
        // The deviator's size over the shear stress, which is also the plastic rate over the shear rate.
        let excess = |stress: f64| (1.0 + 4.0 / 3.0 * (stress / modulus).powi(2)).sqrt();
        let yield_stress = yield_stress * excess(yield_stress);
        let [slow, fast] = [0.25 * rate, 2.0 * rate].map(|rate| {
            let stress = curve.stress(rate);
            [rate * excess(stress), stress * excess(stress) - yield_stress]
        });
        let index = (fast[1] / slow[1]).ln() / (fast[0] / slow[0]).ln();
        let relaxation = Relaxation::Saramito { yield_stress, consistency: fast[1] / fast[0].powf(index), index };
        Elastic { modulus, relaxation, ..self }
    }

    /// As `Law::scaled`.
    pub fn scaled(self, factor: f64, rate: f64) -> Elastic {
        let mut relaxation = self.relaxation;
        match &mut relaxation {
            Relaxation::Giesekus { time, .. } | Relaxation::PhanThienTanner { time, .. } => *time *= rate,
            Relaxation::Saramito { yield_stress, consistency, index } => {
                *yield_stress *= factor / rate;
                *consistency *= factor * rate.powf(*index - 1.0);
            }
        }
        let (solvent_viscosity, modulus) = (factor * self.solvent_viscosity, factor * self.modulus / rate);
        Elastic { solvent_viscosity, modulus, relaxation }
    }

    /// `stretch` holds the principal values of c - I. The Arrhenius factor multiplies every viscosity and time, and
    /// leaves the modulus. A yield stress is regularised as in `Law::thinning`.
    pub fn pace(&self, stretch: DVec3, warmth_factor: f64, resting_rate: f64) -> Pace {
        let timed = |time: f64, (factor, slope): (f64, f64)| Pace {
            value: factor / (time * warmth_factor),
            by_stretch: DVec3::splat(slope),
            by_warmth: -1.0,
        };
        match self.relaxation {
            Relaxation::Giesekus { time, .. } => timed(time, (1.0, 0.0)),
            Relaxation::PhanThienTanner { time, extensibility, is_exponential } => {
                timed(time, quickening(extensibility, is_exponential, stretch.element_sum()))
            }
            Relaxation::Saramito { .. } => {
                let deviator = stretch - stretch.element_sum() / 3.0;
                let strain = (0.5 * deviator.length_squared()).sqrt().max(1e-20);
                let curve = |rate: f64| stress_and_slope(self.inelastic_polymer(), rate, resting_rate);
                let rate = invert_with_slope(self.modulus * strain / warmth_factor, resting_rate, curve);
                let steepness = 1.0 / curve(rate).1;
                let by_stretch = deviator * ((steepness - 1.0) * 0.5 / (strain * strain));
                Pace { value: rate / strain, by_stretch, by_warmth: -steepness }
            }
        }
    }

    pub fn shear(&self, rate: f64, resting_rate: f64) -> Shear {
        // With no mobility, c - I has the shear strain off its diagonal and twice its square along the flow.
        let of_strain = |strain: f64| [strain, 2.0 * strain * strain, 0.0];
        let [stress, first, second] = match self.relaxation {
            Relaxation::Giesekus { time, mobility } => {
                // Giesekus's closed form, rearranged so that it holds as the mobility vanishes.
                let (number, rest) = (time * rate, 1.0 - mobility);
                let sum = 1.0 + (1.0 + 16.0 * mobility * rest * number * number).sqrt();
                let (chi, skew) = ((2.0 / sum).sqrt(), 1.0 - 2.0 * mobility);
                let over_mobility = 16.0 * rest * (number / sum).powi(2) / ((1.0 + chi) * (1.0 + skew * chi));
                let (across, left) = (mobility * over_mobility, 2.0 * rest * chi / (1.0 + skew * chi));
                let first = 2.0 * over_mobility * (1.0 - mobility * across) / left;
                [number * left * left / (1.0 + skew * across), first, -across]
            }
            Relaxation::PhanThienTanner { time, extensibility, is_exponential } => {
                let number = |strain: f64| {
                    let (factor, slope) = quickening(extensibility, is_exponential, 2.0 * strain * strain);
                    (strain * factor, 1.0 + 4.0 * strain * strain * slope)
                };
                of_strain(invert_with_slope(time * rate, (time * rate).min(1.0), number))
            }
            Relaxation::Saramito { .. } => {
                // The plastic rate sets the size of the deviator, of which the shear stress has this share.
                let parts = |plastic_rate: f64| {
                    let (size, slope) = stress_and_slope(self.inelastic_polymer(), plastic_rate, resting_rate);
                    let root = (1.0 + 16.0 / 3.0 * (size / self.modulus).powi(2)).sqrt();
                    (size, (2.0 / (1.0 + root)).sqrt(), 1.0 - 0.5 * slope * (1.0 - 1.0 / root))
                };
                let sheared = |plastic_rate: f64| {
                    let (_, share, slope) = parts(plastic_rate);
                    (plastic_rate * share, slope)
                };
                let (size, share, _) = parts(invert_with_slope(rate, rate, sheared));
                of_strain(size * share / self.modulus)
            }
        }
        .map(|strain| self.modulus * strain);
        Shear { stress, normal_differences: [first, second] }
    }

    /// G' and G'' in small oscillations. Saramito's material is then below its yield stress, and does not relax.
    pub fn moduli(&self, angular_frequency: f64) -> [f64; 2] {
        let [storage, loss] = match self.relaxation {
            Relaxation::Giesekus { time, .. } | Relaxation::PhanThienTanner { time, .. } => {
                let number = time * angular_frequency;
                [number * number, number].map(|part| part / (1.0 + number * number))
            }
            Relaxation::Saramito { .. } => [1.0, 0.0],
        };
        [self.modulus * storage, self.modulus * loss + self.solvent_viscosity * angular_frequency]
    }

    /// Of the whole fluid in steady shear.
    pub fn viscosity(&self, rate: f64, resting_rate: f64) -> f64 {
        self.solvent_viscosity + self.shear(rate, resting_rate).stress / rate
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use glam::DMat3;

    use super::*;

    const fn law(relaxation: Relaxation) -> Elastic {
        Elastic { solvent_viscosity: 0.25, modulus: 3.0, relaxation }
    }

    pub const ELASTIC_LAWS: [Elastic; 5] = [
        law(Relaxation::Giesekus { time: 0.3, mobility: 0.0 }),
        law(Relaxation::Giesekus { time: 0.5, mobility: 0.3 }),
        law(Relaxation::PhanThienTanner { time: 0.5, extensibility: 0.2, is_exponential: false }),
        law(Relaxation::PhanThienTanner { time: 0.5, extensibility: 0.2, is_exponential: true }),
        law(Relaxation::Saramito { yield_stress: 0.6, consistency: 1.2, index: 0.6 }),
    ];

    /// Marches the law as the papers write it, for the stress, from rest until it is steady.
    fn started_up(law: &Elastic, rate: f64) -> DMat3 {
        let (gradient, modulus) = (DMat3::from_cols(DVec3::ZERO, DVec3::X * rate, DVec3::ZERO), law.modulus);
        let mut stress = DMat3::ZERO;
        for _ in 0..40_000 {
            let trace = stress.x_axis.x + stress.y_axis.y + stress.z_axis.z;
            let relaxing = match law.relaxation {
                Relaxation::Giesekus { time, mobility } => (stress + stress * stress * (mobility / modulus)) / time,
                Relaxation::PhanThienTanner { time, extensibility, is_exponential } => {
                    let term = extensibility * trace / modulus;
                    stress * (if is_exponential { term.exp() } else { 1.0 + term } / time)
                }
                Relaxation::Saramito { yield_stress, consistency, index } => {
                    let deviator = (stress - DMat3::IDENTITY * (trace / 3.0)).to_cols_array();
                    let size = (0.5 * deviator.iter().map(|part| part * part).sum::<f64>()).sqrt().max(1e-9);
                    stress * (modulus * ((size - yield_stress).max(0.0) / consistency).powf(1.0 / index) / size)
                }
            };
            let stretching = gradient * (stress + DMat3::IDENTITY * modulus);
            stress += (stretching + stretching.transpose() - relaxing) * 1e-3;
        }
        stress
    }

    #[test]
    fn steady_shear_is_where_each_laws_start_up_ends() {
        for (law, rate) in ELASTIC_LAWS.iter().flat_map(|law| [(law, 0.7), (law, 12.0)]) {
            let (stress, shear) = (started_up(law, rate), law.shear(rate, 0.0));
            let expected = [stress.x_axis.y, stress.x_axis.x - stress.y_axis.y, stress.y_axis.y - stress.z_axis.z];
            let found = [shear.stress, shear.normal_differences[0], shear.normal_differences[1]];
            assert!((DVec3::from(found) - DVec3::from(expected)).length() < 1e-6, "{law:?}: {found:?} {expected:?}");
        }
    }

    #[test]
    fn saramitos_law_can_keep_its_inelastic_curve_at_any_strain() {
        let (given, curve) = (ELASTIC_LAWS[4], ELASTIC_LAWS[4].inelastic_polymer());
        for strain in [0.1, 1.0, 3.0] {
            let law = given.on_its_inelastic_curve(strain, 8.0);
            for (rate, within) in [(1e-12, 1e-5), (0.8, 0.03), (2.0, 1e-6), (8.0, 0.03), (16.0, 1e-6), (80.0, 0.08)] {
                let error = law.shear(rate, 0.0).stress / curve.stress(rate) - 1.0;
                assert!(error.abs() < within, "strain {strain}, rate {rate}: {error}");
            }
        }
    }

    #[test]
    fn an_endless_modulus_leaves_the_inelastic_law() {
        for law in ELASTIC_LAWS {
            let stress = law.softened(1e-6).shear(5.0, 0.0).stress;
            assert!((stress / law.inelastic_polymer().stress(5.0) - 1.0).abs() < 1e-9, "{law:?}");
        }
    }
}
