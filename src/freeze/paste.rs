//! The pastes of a print, and their laws in the form that the kernels read.

use super::Real;
use super::stencil::{LANES, Lanes};
use crate::material::{Arithmetic, EnthalpyLaw, Thermal};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Paste {
    pub material: Thermal,
    /// At the nozzle.
    pub temperature: f64,
    /// Above this it bonds to what covers it. Without it, bonding is not followed.
    pub bonding_temperature: Option<f64>,
}

impl Paste {
    pub fn enthalpy(&self) -> f64 {
        self.material.enthalpy(self.temperature)
    }

    /// Turns a potential into kelvin.
    pub(super) fn thermometer(&self) -> impl Fn(f64) -> f64 + use<> {
        let laws = Laws::unpack(&self.laws(0.0, [self.temperature; 2]), |value| value);
        move |potential| laws.temperature_at(potential)
    }

    /// One vector of the stencil's table. Temperatures are measured from `zero`, and none can lie outside `range`.
    pub(super) fn laws(&self, zero: f64, range: [f64; 2]) -> Lanes<f64> {
        let (material, law) = (self.material, self.material.law());
        let mut laws = [0.0; LANES];
        laws[..3].copy_from_slice(&law.warming);
        laws[3..6].copy_from_slice(&law.diffusivity);
        laws[6..9].copy_from_slice(
            &[material.solid, material.mushy(), material.liquid].map(|phase| 1.0 / phase.conductivity),
        );
        let bonding = self.bonding_temperature.unwrap_or(zero) - zero;
        laws[9..13].copy_from_slice(&[law.molten, law.potential(law.molten), material.solidus - zero, bonding]);
        laws[13..15].copy_from_slice(&range.map(|temperature| law.potential(material.enthalpy(temperature))));
        laws
    }
}

/// The vector of `Paste::laws`, unpacked. `shaders/freeze/sweep.wgsl` has the twin.
#[derive(Clone, Copy)]
pub struct Laws<F> {
    pub of_enthalpy: EnthalpyLaw<F>,
    /// Its `above_solidus` takes a potential.
    of_potential: EnthalpyLaw<F>,
    pub solidus: F,
    pub bonding: F,
    /// The least and the greatest potential.
    pub bounds: [F; 2],
}

impl<F: Arithmetic> Laws<F> {
    #[inline(always)]
    pub fn unpack<R: Real>(laws: &Lanes<R>, spread: impl Fn(R) -> F) -> Laws<F> {
        let three = |first: usize| [spread(laws[first]), spread(laws[first + 1]), spread(laws[first + 2])];
        Laws {
            of_enthalpy: EnthalpyLaw { warming: three(0), diffusivity: three(3), molten: spread(laws[9]) },
            of_potential: EnthalpyLaw { warming: three(6), diffusivity: three(6), molten: spread(laws[10]) },
            solidus: spread(laws[11]),
            bonding: spread(laws[12]),
            bounds: [spread(laws[13]), spread(laws[14])],
        }
    }

    #[inline(always)]
    pub fn temperature_at(&self, potential: F) -> F {
        self.solidus + self.of_potential.above_solidus(potential)
    }
}
