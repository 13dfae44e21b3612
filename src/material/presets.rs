//! Named materials.

use super::mixture::{ALUMINA, METHYL_CELLULOSE, TUNGSTEN, ZIRCONIA, ZIRCONIUM_CARBIDE};
use super::{Arrhenius, Law, MixingRule, Mixture, Phase, Substance, Thermal, Viscosity, ZERO_CELSIUS};

#[derive(Clone, Copy, Debug)]
pub enum Preset {
    /// Published properties of a paste, and the mixture that they describe.
    Tabulated(Thermal, Mixture),
    /// No thermal data is published: the mixture rules give an estimate.
    Estimated(Mixture),
    Melt(Thermal),
}

impl Preset {
    pub fn thermal(&self) -> Thermal {
        match self {
            Preset::Tabulated(thermal, _) | Preset::Melt(thermal) => *thermal,
            Preset::Estimated(mixture) => mixture.thermal(),
        }
    }

    pub fn mixture(&self) -> Option<Mixture> {
        match self {
            Preset::Tabulated(_, mixture) | Preset::Estimated(mixture) => Some(*mixture),
            Preset::Melt(_) => None,
        }
    }
}

const fn phase(conductivity: f64, specific_heat: f64) -> Phase {
    Phase { conductivity, specific_heat }
}

/// A column of Li 2016, table 4.2 or 4.3. The tables use the linear rule.
const fn li(
    powder: Substance,
    solids_loading: f64,
    density: f64,
    latent_heat: f64,
    liquid: Phase,
    solid: Phase,
) -> Preset {
    Preset::Tabulated(
        Thermal { density, latent_heat, solidus: ZERO_CELSIUS, liquidus: ZERO_CELSIUS, solid, liquid },
        Mixture { powder, solids_loading, rule: MixingRule::Linear },
    )
}

/// Bellini 2002, section 3.4.1 and appendix 1. She gives no latent heat.
const PZT_ECG9: Thermal = Thermal {
    density: 4580.0,
    latent_heat: 0.0,
    solidus: 387.0,
    liquidus: 387.0,
    solid: phase(1.5, 500.0),
    liquid: phase(1.5, 500.0),
};

#[rustfmt::skip]
pub const PRESETS: &[(&str, Preset)] = &[
    ("alumina-35", li(ALUMINA, 0.35, 2050.0, 106e3, phase(15.5, 1927.0), phase(16.4, 1270.0))),
    ("alumina-45", li(ALUMINA, 0.45, 2350.0, 78.2e3, phase(19.7, 1653.0), phase(20.5, 1168.0))),
    ("alumina-55", li(ALUMINA, 0.55, 2650.0, 56.7e3, phase(24.0, 1441.0), phase(24.6, 1089.0))),
    ("alumina-65", li(ALUMINA, 0.65, 2950.0, 39.6e3, phase(28.2, 1272.0), phase(28.7, 1026.0))),
    ("zirconia-45", li(ZIRCONIA, 0.45, 3025.0, 60.7e3, phase(1.2, 1102.0), phase(2.0, 725.6))),
    ("zirconium-carbide-45", li(ZIRCONIUM_CARBIDE, 0.45, 3579.0, 51.3e3, phase(5.6, 1087.0), phase(6.3, 768.6))),
    ("tungsten-45", li(TUNGSTEN, 0.45, 9235.0, 19.9e3, phase(78.2, 371.3), phase(79.0, 247.9))),
    ("methyl-cellulose-10", Preset::Estimated(Mixture {
        powder: METHYL_CELLULOSE, solids_loading: 0.10, rule: MixingRule::EffectiveMedium,
    })),
    ("pzt-ecg9", Preset::Melt(PZT_ECG9)),
];

/// The presets whose viscosity is published: Li 2016, section 3.3, and Bellini 2002, Eq. 3.4 and 3.5.
pub fn preset_viscosity(name: &str) -> Option<Viscosity> {
    let (law, arrhenius) = match name {
        "alumina-45" => {
            (Law::TwoBranch { yield_stress: 249.0, consistency: 67.1, index: 0.437, critical_rate: 33.6 }, None)
        }
        "pzt-ecg9" => (Law::power(633.0, 0.6), Some(Arrhenius { activation: 19_800.0, reference_temperature: 413.0 })),
        _ => return None,
    };
    Some(Viscosity { law, arrhenius })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_linear_rule_reproduces_the_tables() {
        let values = |t: Thermal| {
            let (solid, liquid) = (t.solid, t.liquid);
            [
                t.density,
                t.latent_heat,
                solid.conductivity,
                solid.specific_heat,
                liquid.conductivity,
                liquid.specific_heat,
            ]
        };
        for (name, preset) in PRESETS {
            let Preset::Tabulated(table, mixture) = preset else { continue };
            for (tabulated, mixed) in values(*table).into_iter().zip(values(mixture.thermal())) {
                // The coarsest entry, 1.2, has two digits.
                assert!((mixed / tabulated - 1.0).abs() < 0.02, "{name}: {mixed} against {tabulated}");
            }
        }
    }
}
