//! What a sweep tells of the state besides stepping it. The twin is in `shaders/freeze/sweep.wgsl`.

use super::sweep::Inputs;
use crate::freeze::Real;
use crate::freeze::backend::{Potentials, Sums};
use crate::freeze::paste::Laws;
use crate::freeze::stencil::LANES;

#[derive(Clone, Copy)]
pub struct Findings<F> {
    pub lowest: F,
    pub highest: F,
    pub any_unfrozen: bool,
    pub all_finite: bool,
    pub first_restless: usize,
}

impl<F: Real> Findings<F> {
    pub fn new() -> Self {
        Findings {
            lowest: F::max_value(),
            highest: F::min_value(),
            any_unfrozen: false,
            all_finite: true,
            first_restless: usize::MAX,
        }
    }

    pub fn merge(self, other: Self) -> Self {
        Findings {
            lowest: self.lowest.min(other.lowest),
            highest: self.highest.max(other.highest),
            any_unfrozen: self.any_unfrozen || other.any_unfrozen,
            all_finite: self.all_finite && other.all_finite,
            first_restless: self.first_restless.min(other.first_restless),
        }
    }
}

#[inline(always)]
pub fn audit<F: Real>(
    inputs: &Inputs<F>,
    index: usize,
    enthalpy: &Sums<F>,
    potentials: &Potentials<F>,
    findings: &mut Findings<F>,
) {
    let Inputs { stencil, constants, sweep, .. } = inputs;
    let pack = &stencil.packs[index];
    let (inverse_volume, section) =
        (&stencil.reals[pack.inverse_volume as usize], &stencil.integers[pack.section as usize]);
    let laws = Laws::unpack(&stencil.reals[pack.laws as usize], |value| value);
    let (mut any_unfrozen, mut any_restless, mut all_finite) = (false, false, true);
    for lane in 0..LANES {
        let is_paste = (inverse_volume[lane] > F::zero()) & (pack.first_section + (section[lane] as u32) < sweep.laid);
        let (enthalpy, temperature) =
            (enthalpy.settled[lane] + enthalpy.recent[lane], laws.temperature_at(potentials.0[lane]));
        any_unfrozen |= is_paste & (enthalpy > F::zero());
        any_restless |= is_paste & ((temperature - constants.air_temperature).abs() > constants.resting_gap);
        all_finite &= enthalpy.abs() < F::infinity();
    }
    findings.any_unfrozen |= any_unfrozen;
    findings.all_finite &= all_finite;
    if any_unfrozen || any_restless {
        findings.first_restless = findings.first_restless.min(index);
    }
}
