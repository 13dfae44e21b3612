//! Exact solutions.

use std::f64::consts::PI;

use libm::{erf, erfc};

use crate::material::{Phase, Thermal};
use crate::numeric::bisect;

/// Neumann's lambda: liquid beside a cold wall is solid to a depth of 2 lambda sqrt(solid diffusivity * t).
pub fn neumann_lambda(material: &Thermal, undercooling: f64, superheat: f64) -> f64 {
    let stefan = |phase: Phase, difference: f64| phase.specific_heat * difference / material.latent_heat;
    let (solid, liquid) = (material.solid, material.liquid);
    let ratio = (solid.conductivity * liquid.specific_heat / (liquid.conductivity * solid.specific_heat)).sqrt();
    bisect(1e-9, 3.0, |lambda| {
        let drawn = stefan(solid, undercooling) * (-lambda * lambda).exp() / erf(lambda);
        let supplied = stefan(liquid, superheat) / ratio * (-(ratio * lambda).powi(2)).exp() / erfc(ratio * lambda);
        drawn - supplied - lambda * PI.sqrt()
    })
}

/// The share of its heat left in a slab with one insulated face and one cooled face.
pub fn slab_heat_left(biot: f64, fourier: f64) -> f64 {
    let term = |index: u32| {
        let start = f64::from(index) * PI;
        let root = bisect(start, start + 0.5 * PI, |root| biot - root * (root - start).tan());
        2.0 * root.sin().powi(2) / (root * (root + root.sin() * root.cos())) * (-root * root * fourier).exp()
    };
    (0..40).map(term).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neumann_lambda_has_its_tabulated_one_phase_values() {
        let phase = Phase { conductivity: 1.0, specific_heat: 1.0 };
        let material =
            Thermal { density: 1.0, latent_heat: 1.0, solidus: 0.0, liquidus: 0.0, solid: phase, liquid: phase };
        assert!((neumann_lambda(&material, 0.1, 0.0) - 0.220016).abs() < 1e-6);
        assert!((neumann_lambda(&material, 1.0, 0.0) - 0.620063).abs() < 1e-6);
    }

    #[test]
    fn a_slab_starts_full_and_cools_as_one_lump_at_a_small_biot_number() {
        assert!((slab_heat_left(1.0, 0.0) - 1.0).abs() < 1e-6);
        assert!((slab_heat_left(1e-5, 1e5) - (-1f64).exp()).abs() < 1e-5);
    }
}
