//! `[tools.N]`: the paste of each tool. Its keys on reading G-code are in `gcode`.

use std::collections::{BTreeMap, BTreeSet};

use super::material::{self, temperature};
use crate::Error;
use crate::freeze::Paste;
use crate::input::table::Table;
use crate::material::{Thermal, ZERO_CELSIUS};

const KEYS: &[&str] =
    &["material", "paste_temperature", "flow_on", "flow_off", "filament_diameter", "plunger_diameter", "bead_width"];

/// `table` holds the `paste_temperature`, unless there is a `default`.
pub fn paste(material_table: &Table, material: Thermal, table: &Table, default: Option<f64>) -> Result<Paste, Error> {
    let paste_temperature = table.or_inherited(temperature("paste_temperature"), default)?;
    if material.enthalpy(paste_temperature) <= 0.0 {
        let problem =
            format!("the paste would be solid already: it is solid at {:.2} degC", material.solidus - ZERO_CELSIUS);
        return Err(table.refuse("paste_temperature", &problem, "give a warmer temperature"));
    }
    // A material without latent heat is a hot melt, which bonds until it sets.
    let bonding = temperature("bonding_temperature");
    let bonding_temperature = match material.latent_heat {
        0.0 => Some(material_table.or_default(bonding, material.solidus)?),
        _ => material_table.optional(bonding)?,
    };
    Ok(Paste { material, temperature: paste_temperature, bonding_temperature })
}

/// The tables within `[tools]`, each with its name and its tool's number.
pub fn each<'a>(tables: &Table<'a>) -> Result<Vec<(&'a str, u16, Table<'a>)>, Error> {
    let open = |name: &'a str| {
        let number =
            name.parse().map_err(|_| tables.refuse(name, "not a tool's number", "write [tools.1.material] for T1"))?;
        Ok((name, number, tables.table(name)?.allow(KEYS, &[("tools.N.material", material::KEYS)])?))
    };
    tables.keys().map(open).collect()
}

/// A paste for each tool that is `used`. `own` is that of `[material]`.
pub fn read(
    root: &Table,
    own_material: &Table,
    own: Paste,
    used: &BTreeSet<u16>,
) -> Result<BTreeMap<u16, Paste>, Error> {
    let (tables, mut pastes) = (root.table("tools")?, BTreeMap::from_iter(used.iter().map(|&tool| (tool, own))));
    for (name, number, tool) in each(&tables)? {
        let paste = if tool.has("material") {
            let table = tool.table("material")?.allow(material::KEYS, &[("tools.N", &["paste_temperature"])])?;
            paste(&table, material::read(&table)?, &tool, Some(own.temperature))?
        } else {
            paste(own_material, own.material, &tool, Some(own.temperature))?
        };
        match pastes.get_mut(&number) {
            Some(known) => *known = paste,
            None => tables.warn(name, "the part lays nothing with this tool"),
        }
    }
    Ok(pastes)
}
