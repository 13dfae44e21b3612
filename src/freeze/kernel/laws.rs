//! A paste's laws in the form that the kernels read. `shaders/freeze/tick.wgsl` has the twin.

use super::{LANES, Lanes, Real};
use crate::freeze::{Paste, Surroundings};
use crate::material::{Arithmetic, EnthalpyLaw};

/// Temperatures are measured from one zero near the freezing points, which keeps their digits in f32.
#[derive(Clone, Copy)]
pub struct Laws<F> {
    /// Only its `potential` is used.
    pub of_enthalpy: EnthalpyLaw<F>,
    /// Its `above_solidus` takes a potential.
    of_potential: EnthalpyLaw<F>,
    solidus: F,
    pub bonding: F,
    pub air: F,
    pub bed: F,
}

pub fn pack<F: Real>(paste: &Paste, surroundings: &Surroundings, zero: f64) -> Lanes<F> {
    let (material, law) = (paste.material, paste.material.law());
    let resistivity = [material.solid, material.mushy(), material.liquid].map(|phase| 1.0 / phase.conductivity);
    let temperatures = [
        material.solidus,
        paste.bonding_temperature.unwrap_or(zero),
        surroundings.ambient_temperature,
        surroundings.bed_temperature,
    ];
    let mut laws = [0.0; LANES];
    laws[..3].copy_from_slice(&law.diffusivity);
    laws[3..6].copy_from_slice(&resistivity);
    laws[6..8].copy_from_slice(&[law.molten, law.potential(law.molten)]);
    laws[8..12].copy_from_slice(&temperatures.map(|temperature| temperature - zero));
    laws.map(F::narrow)
}

impl<F: Arithmetic> Laws<F> {
    #[inline(always)]
    pub fn unpack<R: Real>(laws: &Lanes<R>, spread: impl Fn(R) -> F) -> Laws<F> {
        let three = |first: usize| [spread(laws[first]), spread(laws[first + 1]), spread(laws[first + 2])];
        Laws {
            of_enthalpy: EnthalpyLaw { warming: three(0), diffusivity: three(0), molten: spread(laws[6]) },
            of_potential: EnthalpyLaw { warming: three(3), diffusivity: three(3), molten: spread(laws[7]) },
            solidus: spread(laws[8]),
            bonding: spread(laws[9]),
            air: spread(laws[10]),
            bed: spread(laws[11]),
        }
    }

    #[inline(always)]
    pub fn temperature_at(&self, potential: F) -> F {
        self.solidus + self.of_potential.above_solidus(potential)
    }
}
