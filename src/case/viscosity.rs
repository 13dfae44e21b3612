//! `[material.viscosity]`.

use super::material::temperature;
use crate::Error;
use crate::input::document::Value;
use crate::input::quantity as q;
use crate::input::table::{Measure, Table, measure};
use crate::input::units;
use crate::material::{Arrhenius, GAS_CONSTANT, Law, Viscosity};
use crate::rheology::Model;

const SHARED_KEYS: &[&str] = &["model", "activation_temperature", "activation_energy", "reference_temperature"];

fn keys(model: Model) -> Vec<&'static str> {
    let own = model.parameters().iter().map(|parameter| parameter.key);
    own.chain((model == Model::Bingham).then_some("plastic_viscosity")).collect()
}

const fn viscosity(key: &'static str) -> Measure {
    measure(key, q::VISCOSITY, 1e-6, 1e12)
}

const YIELD_STRESS: Measure = measure("yield_stress", q::PRESSURE, 0.0, 1e9);
const CONSISTENCY: Measure = measure("consistency", q::CONSISTENCY, 1e-6, 1e12);

/// `base` is the preset's. Its numbers are the defaults, unless another model is chosen.
pub fn read(material: &Table, base: Option<Viscosity>) -> Result<Viscosity, Error> {
    let mut all_keys: Vec<_> =
        SHARED_KEYS.iter().copied().chain(Model::ALL.iter().flat_map(|&(_, model)| keys(model))).collect();
    all_keys.sort_unstable();
    all_keys.dedup();
    let table = material.table("viscosity")?.allow(&all_keys, &[("material", super::material::KEYS)])?;
    let base_model =
        base.map(|base| if let Law::TwoBranch { .. } = base.law { Model::TwoBranch } else { Model::PowerLaw });
    let chosen = table.choice("model", &Model::ALL)?.map(|(_, model)| model);
    let model = chosen.or(base_model).ok_or_else(|| table.missing("model", "\"power-law\""))?;
    let (name, own_keys) = (model.name(), keys(model));
    table.record("model", name);
    all_keys.retain(|key| !own_keys.contains(key) && !SHARED_KEYS.contains(key));
    table.forbid(&all_keys, &format!("the {name} model takes {} alone", own_keys.join(", ")))?;
    let law = law(&table, model, base.filter(|_| base_model == Some(model)).map(|base| base.law))?;
    Ok(Viscosity { law, arrhenius: arrhenius(&table, base.and_then(|base| base.arrhenius))? })
}

fn law(table: &Table, model: Model, base: Option<Law>) -> Result<Law, Error> {
    let [base_yield, base_consistency, base_index, base_rate] = match base {
        Some(Law::TwoBranch { yield_stress, consistency, index, critical_rate }) => {
            [yield_stress, consistency, index, critical_rate].map(Some)
        }
        Some(Law::HerschelBulkley { consistency, index, .. }) => [None, Some(consistency), Some(index), None],
        _ => [None; 4],
    };
    let [least, most] = model.index_range();
    let index = || table.number("index", least..=most, base_index);
    Ok(match model {
        Model::Newtonian => Law::power(table.required(viscosity("viscosity"))?, 1.0),
        Model::Bingham => {
            let key = if table.has("viscosity") { "viscosity" } else { "plastic_viscosity" };
            table.forbid(if key == "viscosity" { &["plastic_viscosity"] } else { &[] }, "viscosity is given too")?;
            Law::HerschelBulkley {
                yield_stress: table.required(YIELD_STRESS)?,
                consistency: table.required(viscosity(key))?,
                index: 1.0,
            }
        }
        Model::PowerLaw | Model::HerschelBulkley => {
            let index = index()?;
            let yield_stress = if model == Model::PowerLaw { 0.0 } else { table.required(YIELD_STRESS)? };
            Law::HerschelBulkley { yield_stress, consistency: consistency(table, index, base_consistency)?, index }
        }
        Model::TwoBranch => Law::TwoBranch {
            yield_stress: table.or_inherited(YIELD_STRESS, base_yield)?,
            consistency: table.or_inherited(viscosity("consistency"), base_consistency)?,
            index: index()?,
            critical_rate: table.or_inherited(measure("critical_shear_rate", q::RATE, 1e-6, 1e7), base_rate)?,
        },
        Model::CarreauYasuda | Model::Cross => {
            let zero_shear = table.required(viscosity("zero_shear_viscosity"))?;
            let infinite_shear =
                table.or_default(measure("infinite_shear_viscosity", q::VISCOSITY, 0.0, zero_shear), 0.0)?;
            let index = index()?;
            let transition =
                if model == Model::Cross { 1.0 - index } else { table.number("transition", 0.1..=4.0, Some(2.0))? };
            let time = table.required(measure("time_constant", q::TIME, 1e-9, 1e4))?;
            Law::CarreauYasuda { zero_shear, infinite_shear, time, index, transition }
        }
    })
}

/// In Pa s^n, where the power may be written as `n` or as the index itself.
fn consistency(table: &Table, index: f64, base: Option<f64>) -> Result<f64, Error> {
    let Some(Value::Text(given)) = table.peek("consistency") else { return table.or_inherited(CONSISTENCY, base) };
    let text = units::plain(given).replace('ⁿ', "^n");
    let (linear, power) =
        text.rsplit_once("s^").map_or((text.clone(), "1"), |(before, power)| (format!("{before}s"), power));
    let (value, power) =
        (table.in_si(CONSISTENCY, &Value::Text(linear.clone()))?, power.trim_matches(['(', ')', '{', '}']));
    if !(power == "n" || power.parse() == Ok(index)) || linear.ends_with("ms") {
        let problem = format!("with index = {index}, a consistency is in Pa s^n");
        return Err(table.refuse("consistency", &problem, &format!("write \"{value} Pa s^n\"")));
    }
    table.record("consistency", given.as_str());
    Ok(value)
}

fn arrhenius(table: &Table, base: Option<Arrhenius>) -> Result<Option<Arrhenius>, Error> {
    let activation = match table.optional(measure("activation_energy", q::MOLAR_ENERGY, 0.0, 8e5))? {
        Some(energy) => table
            .forbid(&["activation_temperature"], "activation_energy is given too")
            .map(|()| energy / GAS_CONSTANT)?,
        None if base.is_none() && !table.has("activation_temperature") && !table.has("reference_temperature") => {
            return Ok(None);
        }
        None => table.or_inherited(
            measure("activation_temperature", q::ACTIVATION, 0.0, 1e5),
            base.map(|base| base.activation),
        )?,
    };
    let reference_temperature =
        table.or_inherited(temperature("reference_temperature"), base.map(|base| base.reference_temperature))?;
    Ok(Some(Arrhenius { activation, reference_temperature }))
}

/// Refuses a temperature at which the law is absurd.
pub fn check_warmth(process: &Table, key: &str, viscosity: &Viscosity, temperature: Option<f64>) -> Result<(), Error> {
    if temperature.is_none_or(|temperature| (1e-12..1e12).contains(&viscosity.warmth_factor(temperature).0)) {
        return Ok(());
    }
    let problem = "the Arrhenius factor here is beyond 1e12 or below 1e-12";
    Err(process.refuse(key, problem, "bring it nearer to material.viscosity.reference_temperature"))
}
