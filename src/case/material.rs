//! `[material]`: a preset, a mixture or spelled-out properties. Each later form overrides the one before.

use super::document::Value;
use super::quantity as q;
use super::table::{Measure, Table, measure};
use crate::Error;
use crate::material::{MixingRule, Mixture, POWDERS, PRESETS, Phase, Preset, Substance, Thermal};

pub const KEYS: &[&str] = &[
    "preset",
    "powder",
    "solids_loading",
    "mixing_rule",
    "density",
    "latent_heat",
    "freezing_point",
    "freezing_range",
    "conductivity",
    "specific_heat",
    "liquid",
    "solid",
];
const RULES: &[(&str, MixingRule)] =
    &[("effective-medium", MixingRule::EffectiveMedium), ("linear", MixingRule::Linear)];

const DENSITY: Measure = measure("density", q::DENSITY, 1.0, 1e5);
const LATENT_HEAT: Measure = measure("latent_heat", q::LATENT_HEAT, 0.0, 1e8);
const CONDUCTIVITY: Measure = measure("conductivity", q::CONDUCTIVITY, 1e-3, 1e4);
const SPECIFIC_HEAT: Measure = measure("specific_heat", q::SPECIFIC_HEAT, 1.0, 1e5);

pub const fn temperature(key: &'static str) -> Measure {
    measure(key, q::TEMPERATURE, 1.0, 5000.0)
}

pub fn read(table: &Table) -> Result<Thermal, Error> {
    if !KEYS.iter().any(|key| table.has(key)) {
        return Err(table.missing("preset", "\"alumina-45\""));
    }
    let preset = table.choice("preset", PRESETS)?.map(|(_, preset)| preset);
    if let Some(Preset::Estimated(_)) = preset {
        table.warn("preset", "its thermal properties are estimates from the mixture rules, not measurements");
    }
    let base = match mixture(table, preset.and_then(|preset| preset.mixture()))? {
        Some(mixture) => Some(mixture.thermal()),
        None => preset.map(|preset| preset.thermal()),
    };
    let density = table.or_inherited(DENSITY, base.map(|base| base.density))?;
    if base.is_none() && !table.has(LATENT_HEAT.key) {
        table.warn(LATENT_HEAT.key, "not given, so the material has none");
    }
    let latent_heat = table.or_default(LATENT_HEAT, base.map_or(0.0, |base| base.latent_heat))?;
    let [solidus, liquidus] = freezing_range(table, base)?;
    let liquid = phase(table, "liquid", base.map(|base| base.liquid))?;
    let solid = phase(table, "solid", base.map(|base| base.solid))?;
    Ok(Thermal { density, latent_heat, solidus, liquidus, solid, liquid })
}

/// `None` if the table has no key of a mixture. `base` is the preset's mixture.
fn mixture(table: &Table, base: Option<Mixture>) -> Result<Option<Mixture>, Error> {
    if !["powder", "solids_loading", "mixing_rule"].iter().any(|key| table.has(key)) {
        return Ok(None);
    }
    let powder = if let Some(Value::Table(_)) = table.peek("powder") {
        let own = table.table("powder")?.allow(&["density", "specific_heat", "conductivity"], &[])?;
        Some(Substance {
            density: own.required(DENSITY)?,
            specific_heat: own.required(SPECIFIC_HEAT)?,
            conductivity: own.required(CONDUCTIVITY)?,
        })
    } else {
        table.choice("powder", POWDERS)?.map(|(_, powder)| powder)
    };
    let powder = powder.or(base.map(|base| base.powder)).ok_or_else(|| table.missing("powder", "\"alumina\""))?;
    let solids_loading = table.fraction("solids_loading")?.or(base.map(|base| base.solids_loading));
    let solids_loading = solids_loading.ok_or_else(|| table.missing("solids_loading", "\"45 %\""))?;
    let mut rules = RULES.to_vec();
    rules.sort_by_key(|(_, rule)| base.is_some_and(|base| base.rule != *rule));
    Ok(Some(Mixture { powder, solids_loading, rule: table.choice_or_first("mixing_rule", &rules)?.1 }))
}

fn freezing_range(table: &Table, base: Option<Thermal>) -> Result<[f64; 2], Error> {
    if let Some([one, other]) = table.list(temperature("freezing_range"))? {
        table.forbid(&["freezing_point"], "freezing_range is given too")?;
        return Ok([one.min(other), one.max(other)]);
    }
    Ok([table.or_inherited(temperature("freezing_point"), base.map(|base| base.solidus))?; 2])
}

/// A phase's own table overrides the keys that both phases share.
fn phase(material: &Table, name: &'static str, base: Option<Phase>) -> Result<Phase, Error> {
    let table = material.table(name)?.allow(&["conductivity", "specific_heat"], &[("material", KEYS)])?;
    let property = |measure, base: Option<f64>| table.or_inherited(measure, material.optional(measure)?.or(base));
    Ok(Phase {
        conductivity: property(CONDUCTIVITY, base.map(|base| base.conductivity))?,
        specific_heat: property(SPECIFIC_HEAT, base.map(|base| base.specific_heat))?,
    })
}
