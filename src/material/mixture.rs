//! Properties of a powder in water (Li 2016, section 4.2).

use super::{Phase, Thermal, ZERO_CELSIUS};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Substance {
    pub density: f64,
    pub specific_heat: f64,
    pub conductivity: f64,
}

const fn substance(density: f64, specific_heat: f64, conductivity: f64) -> Substance {
    Substance { density, specific_heat, conductivity }
}

// Li does not list the constituents. These values are worked back from tables 4.2 and 4.3.
const WATER: Substance = substance(1000.0, 4186.0, 0.58);
const ICE: Substance = substance(WATER.density, 2114.0, 2.0);
const WATER_LATENT_HEAT: f64 = 334e3;
pub(super) const ALUMINA: Substance = substance(4000.0, 879.0, 43.2);
pub(super) const ZIRCONIA: Substance = substance(5500.0, 417.0, 2.0);
pub(super) const ZIRCONIUM_CARBIDE: Substance = substance(6730.0, 524.0, 11.7);
pub(super) const TUNGSTEN: Substance = substance(19300.0, 130.0, 173.0);
/// An estimate: round values typical of cellulose.
pub(super) const METHYL_CELLULOSE: Substance = substance(1300.0, 1400.0, 0.2);

pub const POWDERS: &[(&str, Substance)] = &[
    ("alumina", ALUMINA),
    ("zirconia", ZIRCONIA),
    ("zirconium-carbide", ZIRCONIUM_CARBIDE),
    ("tungsten", TUNGSTEN),
    ("methyl-cellulose", METHYL_CELLULOSE),
];

/// How the conductivities of powder and water combine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MixingRule {
    Linear,
    EffectiveMedium,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mixture {
    pub powder: Substance,
    /// Volume fraction of powder.
    pub solids_loading: f64,
    pub rule: MixingRule,
}

impl Mixture {
    pub fn thermal(&self) -> Thermal {
        Thermal {
            density: self.density(),
            latent_heat: WATER_LATENT_HEAT * self.water_mass_fraction(), // Eq. 4.10
            solidus: ZERO_CELSIUS,
            liquidus: ZERO_CELSIUS,
            solid: self.phase(ICE),
            liquid: self.phase(WATER),
        }
    }

    fn density(&self) -> f64 {
        self.powder.density * self.solids_loading + WATER.density * (1.0 - self.solids_loading) // Eq. 4.8
    }

    fn water_mass_fraction(&self) -> f64 {
        WATER.density * (1.0 - self.solids_loading) / self.density() // Eq. 4.7
    }

    fn phase(&self, water: Substance) -> Phase {
        let (solids, wet) = (self.solids_loading, 1.0 - self.solids_loading);
        let (k_powder, k_water) = (self.powder.conductivity, water.conductivity);
        let conductivity = match self.rule {
            MixingRule::Linear => k_powder * solids + k_water * wet, // Eq. 4.11
            MixingRule::EffectiveMedium => {
                let sum = (3.0 * solids - 1.0) * k_powder + (3.0 * wet - 1.0) * k_water;
                (sum + (sum * sum + 8.0 * k_powder * k_water).sqrt()) / 4.0 // Eq. 4.12
            }
        };
        let wet_mass = self.water_mass_fraction();
        let specific_heat = self.powder.specific_heat * (1.0 - wet_mass) + water.specific_heat * wet_mass; // Eq. 4.9
        Phase { conductivity, specific_heat }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn effective_medium_gives_the_conductivities_of_li_section_5_5() {
        for (solids_loading, published) in [(0.45, 10.48), (0.60, 18.81)] {
            let paste = Mixture { powder: ALUMINA, solids_loading, rule: MixingRule::EffectiveMedium };
            assert!((paste.thermal().mushy().conductivity / published - 1.0).abs() < 0.004);
        }
    }
}
