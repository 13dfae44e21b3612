//! `[material.viscosity]`.

use super::material::temperature;
use crate::Error;
use crate::input::document::Value;
use crate::input::quantity as q;
use crate::input::table::{Measure, Table, measure};
use crate::input::units;
use crate::material::{Arrhenius, GAS_CONSTANT, Law, Relaxation, Viscosity};
use crate::numeric::log_spaced;
use crate::rheology::{Model, Parameter};

const SHARED_KEYS: &[&str] = &["model", "activation_temperature", "activation_energy", "reference_temperature"];

fn keys(model: Model) -> Vec<&'static str> {
    let own = model.parameters().iter().map(|parameter| parameter.key);
    let own = own.chain((model == Model::Bingham).then_some("plastic_viscosity"));
    own.chain((model == Model::PhanThienTanner).then_some("form")).collect()
}

const CONSISTENCY: Measure = measure("consistency", q::CONSISTENCY, 1e-6, 1e12);

/// `base` is the preset's. Its numbers are the defaults, unless another model is chosen.
pub fn read(material: &Table, base: Option<Viscosity>) -> Result<Viscosity, Error> {
    read_law(material, base, false)
}

/// The same for a law whose elasticity is still to be found from a strand. Until then it has a stand-in.
pub fn read_to_calibrate(material: &Table, base: Option<Viscosity>) -> Result<Viscosity, Error> {
    read_law(material, base, true)
}

fn read_law(material: &Table, base: Option<Viscosity>, is_open: bool) -> Result<Viscosity, Error> {
    let mut all_keys: Vec<_> =
        SHARED_KEYS.iter().copied().chain(Model::ALL.iter().flat_map(|&(_, model)| keys(model))).collect();
    all_keys.sort_unstable();
    all_keys.dedup();
    let table = material.table("viscosity")?.allow(&all_keys, &[("material", super::material::KEYS)])?;
    let base_model =
        base.map(|base| if let Law::TwoBranch { .. } = base.law { Model::TwoBranch } else { Model::PowerLaw });
    if matches!(table.peek("model"), Some(Value::Text(name)) if name.to_lowercase().contains("maxwell")) {
        let fix = "give model = \"oldroyd-b\" and solvent_share = 0";
        return Err(table.refuse("model", "the upper-convected Maxwell fluid is Oldroyd-B with no solvent", fix));
    }
    let chosen = table.choice("model", &Model::ALL)?.map(|(_, model)| model);
    let model = chosen.or(base_model).ok_or_else(|| table.missing("model", "\"power-law\""))?;
    let (name, own_keys) = (model.name(), keys(model));
    table.record("model", name);
    all_keys.retain(|key| !own_keys.contains(key) && !SHARED_KEYS.contains(key));
    table.forbid(&all_keys, &format!("the {name} model takes {} alone", own_keys.join(", ")))?;
    let open = match model.elasticity() {
        Some(Parameter { key, .. }) if is_open => {
            table.forbid(&[key], "extrudate.measured_diameter is given, and decides it").map(|()| Some(key))?
        }
        None if is_open => {
            let problem = format!("extrudate.measured_diameter calibrates an elastic law, and {name} is none");
            return Err(table.refuse("model", &problem, "give oldroyd-b, giesekus, phan-thien-tanner or saramito"));
        }
        _ => None,
    };
    let mut law = law(&table, model, base.filter(|_| base_model == Some(model)).map(|base| base.law), open)?;
    if let Law::Elastic(elastic) = &mut law
        && let Relaxation::PhanThienTanner { is_exponential, .. } = &mut elastic.relaxation
    {
        *is_exponential = table.choice_or_first("form", &[("exponential", true), ("linear", false)])?.1;
    }
    if is_open && own_keys.contains(&"solvent_share") && table.number("solvent_share", 0.0..=1.0, None)? == 1.0 {
        let problem = "a fluid that is all solvent has no elasticity to calibrate";
        return Err(table.refuse("solvent_share", problem, "give less than 1, such as 0.1"));
    }
    check_rising(&table, law)?;
    Ok(Viscosity { law, arrhenius: arrhenius(&table, base.and_then(|base| base.arrhenius))? })
}

/// Past a mobility of a half, Giesekus's shear stress may fall as the rate rises, and then no flow is stable.
fn check_rising(table: &Table, law: Law) -> Result<(), Error> {
    if let Some(Relaxation::Giesekus { time, mobility: 0.5.. }) = law.elastic().map(|law| law.relaxation)
        && log_spaced([0.1, 1e3], 10.0).any(|number| law.thinning(number / time, 0.0).1 < -1.0)
    {
        let problem = "with so little solvent, the shear stress falls as the rate rises";
        return Err(table.refuse("mobility", problem, "give at most 0.5, or a larger solvent_share"));
    }
    Ok(())
}

/// Of the laws that presets have.
fn inherited(base: Option<Law>, key: &str) -> Option<f64> {
    match (base?, key) {
        (Law::TwoBranch { yield_stress, .. }, "yield_stress") => Some(yield_stress),
        (Law::TwoBranch { critical_rate, .. }, "critical_shear_rate") => Some(critical_rate),
        (Law::TwoBranch { consistency, .. } | Law::HerschelBulkley { consistency, .. }, "consistency") => {
            Some(consistency)
        }
        (Law::TwoBranch { index, .. } | Law::HerschelBulkley { index, .. }, "index") => Some(index),
        _ => None,
    }
}

/// Reads the parameters that the model lists, each by its unit, so that a new model needs nothing here.
/// The one that is `open` is not read.
fn law(table: &Table, model: Model, base: Option<Law>, open: Option<&str>) -> Result<Law, Error> {
    let mut values = Vec::new();
    for &Parameter { key, unit, range: [least, most], default } in model.parameters() {
        let default = inherited(base, key).or(default);
        let measured = |key, quantity, least, most| table.or_inherited(measure(key, quantity, least, most), default);
        values.push(match (key, unit) {
            _ if open == Some(key) => 1.0,
            ("viscosity", _) if model == Model::Bingham && !table.has(key) => {
                measured("plastic_viscosity", q::VISCOSITY, least, most)?
            }
            ("viscosity", _) if table.has("plastic_viscosity") => {
                return Err(table.refuse("plastic_viscosity", "viscosity is given too", "remove one of them"));
            }
            // It may be 0, and no more than the first parameter, which is the viscosity at rest.
            ("infinite_shear_viscosity", _) => measured(key, q::VISCOSITY, 0.0, values[0])?,
            ("shear_modulus", _) => measured(key, q::PRESSURE, least, most)?,
            // A fit keeps these, and a stress, above 0 only because it works in logarithms.
            ("solvent_viscosity", _) => measured(key, q::VISCOSITY, 0.0, most)?,
            ("solvent_share" | "mobility" | "extensibility", _) => table.number(key, 0.0..=most, default)?,
            (_, "") => table.number(key, least..=most, default)?,
            (_, "Pa") => measured(key, q::PRESSURE, 0.0, most)?,
            (_, "Pa s") => measured(key, q::VISCOSITY, least, most)?,
            (_, "s") => measured(key, q::TIME, least, most)?,
            (_, "1/s") => measured(key, q::RATE, least, most)?,
            (_, "Pa s^n") => {
                let [least, most] = model.index_range();
                consistency(table, table.number("index", least..=most, inherited(base, "index"))?, default)?
            }
            _ => unreachable!("{key} is in {unit}, which has no quantity here"),
        });
    }
    Ok(model.law(&values))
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
