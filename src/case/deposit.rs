//! Cases of `kind = "deposit"`.

use std::path::Path;

use super::material::{self, temperature};
use super::nozzle::{check_sense, read_die, read_drive, read_gravity};
use super::section::bore;
use super::viscosity::check_warmth;
use crate::Error;
use crate::deposit::{Bore, Contact, Heat, Nozzle, Paste, Problem, Stack};
use crate::flow::{self, Drive, Outline, Section};
use crate::input::quantity as q;
use crate::input::table::{Table, measure};
use crate::material::Phase;
use crate::numeric::{LogCurve, invert, log_spaced};
use crate::output::number::significant;

const NOZZLE_KEYS: &[&str] =
    &["section", "size", "width", "tip_size", "length", "channel", "plunger_diameter", "wall_slip"];
const MOTION_KEYS: &[&str] =
    &["flow_rate", "mean_speed", "pressure", "speed", "stand_off", "gravity", "paste_temperature"];
const HEAT_KEYS: &[&str] =
    &["ambient_temperature", "convection", "bed_temperature", "bed_contact", "tip_temperature", "tip_contact"];
/// A nozzle case has these too. They are known here, so that a refusal can say what to do instead.
const WALL_KEYS: &[&str] = &["wall_temperature", "wall_heat_flux"];
const BEAD_KEYS: &[&str] = &["layers", "per_layer", "layer_height", "spacing", "earlier", "temperature", "contact"];
/// In bores: the least and the most stand-off, and the most that a tip or a bead may be across.
const GAPS: [f64; 2] = [0.1, 6.0];
const WIDEST: f64 = 20.0;
/// Of the nozzle's speed to the paste's, either way.
const MOST_SPEED_RATIO: f64 = 50.0;
/// So large a coefficient leaves only the paste's own resistance.
const PERFECT_CONTACT: f64 = 1e9;
const SLICES_PER_CONE: usize = 8;

#[derive(Clone, Debug)]
pub struct DepositCase {
    pub problem: Problem,
    pub plunger_area: f64,
    pub freezing_point: Option<f64>,
    pub writes_fields: bool,
}

pub fn read(root: Table, _: &Path) -> Result<DepositCase, Error> {
    let process_keys = [MOTION_KEYS, HEAT_KEYS, WALL_KEYS, &["viscous_heating"]].concat();
    let tables: [(&str, &[&str]); 6] = [
        ("material", material::KEYS),
        ("nozzle", NOZZLE_KEYS),
        ("process", &process_keys),
        ("beads", BEAD_KEYS),
        ("solver", &["refine", "regularisation"]),
        ("output", &["fields"]),
    ];
    let root = root.allow_tables(&tables)?;
    let open = |&(name, keys): &(&'static str, &[&str])| root.table(name)?.allow(keys, &tables);
    let opened: Vec<_> = tables.iter().map(open).collect::<Result<_, _>>()?;
    let [material, nozzle, process, beads, solver, output] = std::array::from_fn(|at| &opened[at]);
    if let Some(key) = WALL_KEYS.iter().find(|key| process.has(key)) {
        let fix = "give tip_temperature, and as paste_temperature what a nozzle case finds at the exit";
        return Err(process.refuse(key, "heat is solved from the last bore of the nozzle on", fix));
    }
    if nozzle.or_default(measure("wall_slip", q::SLIP, 0.0, 1e3), 0.0)? > 0.0 {
        return Err(nozzle.refuse("wall_slip", "a bead is solved with no slip at the walls", "remove it"));
    }

    let has_heat = HEAT_KEYS.iter().any(|key| process.has(key))
        || BEAD_KEYS[5..].iter().any(|key| beads.has(key))
        || process.flag("viscous_heating", false)?;
    let fluid = material::read_fluid(material, has_heat)?;
    if fluid.viscosity.law.elastic().is_some() {
        let fix = "give an inelastic law with the same curve in steady shear, as `freezeform fit` finds it";
        return Err(material.refuse("viscosity", "a bead is solved without elasticity", fix));
    }
    let (shape, section, size) = read_bore(nozzle, process)?;
    let stand_off = process.required(measure("stand_off", q::LENGTH, GAPS[0] * size, GAPS[1] * size))?;
    let stack = read_stack(beads, shape, size, stand_off)?;
    let inlet = match has_heat {
        true => Some(process.required(temperature("paste_temperature"))?),
        false => process.optional(temperature("paste_temperature"))?,
    };
    let paste = Paste {
        viscosity: fluid.viscosity,
        density: fluid.density,
        surface_tension: fluid.surface_tension,
        gravity: read_gravity(process)?,
        regularisation: solver.number("regularisation", 10.0..=1e4, Some(200.0))?,
        temperature: inlet,
        heat: fluid
            .phase
            .zip(inlet)
            .map(|(phase, inlet)| read_heat(process, beads, phase, inlet, &stack))
            .transpose()?,
    };
    check_warmth(process, "tip_temperature", &paste.viscosity, paste.heat.map(|heat| heat.tip.temperature))?;

    let die = read_die(nozzle, section, size)?;
    let plunger = nozzle.optional(bore("plunger_diameter"))?.map(|diameter| Section::Round { diameter }.area());
    let (land, length, plunger_area) = (die.land, die.length(), plunger.unwrap_or(die.inlet_area()));
    let supply = supply(read_drive(process, &die, false)?, die, &paste);
    check_sense(process, &supply)?;
    let (mean_speed, pressure, friction) = feed(&supply);
    let problem = Problem {
        paste,
        nozzle: Nozzle { bore: shape, size, tip_size: read_tip(nozzle, size)?, land, length, friction },
        mean_speed,
        pressure,
        stand_off,
        speed: process.required(measure("speed", q::SPEED, 1e-10, 1e3))?,
        stack,
        refine: solver.number("refine", 0.25..=32.0, Some(1.0))?,
    };
    check_speed(process, beads, &problem)?;
    let writes_fields = output.flag("fields", true)?;
    Ok(DepositCase { problem, plunger_area, freezing_point: fluid.freezing_point, writes_fields })
}

fn read_bore(nozzle: &Table, process: &Table) -> Result<(Bore, Section, f64), Error> {
    let shapes = [("round", Bore::Round), ("square", Bore::Square), ("slit", Bore::Slit { width: 1.0 })];
    let (name, shape) = nozzle.choice("section", &shapes)?.ok_or_else(|| nozzle.missing("section", "\"round\""))?;
    let size = nozzle.required(bore("size"))?;
    let section = match shape {
        Bore::Round => Section::Round { diameter: size },
        Bore::Square => Section::Shaped(Outline::rectangle(size, size)),
        Bore::Slit { .. } if process.has("flow_rate") && !nozzle.has("width") => {
            return Err(nozzle.missing("width", "\"10 mm\""));
        }
        Bore::Slit { width } => {
            let width = nozzle.or_default(measure("width", q::LENGTH, 1e-6, 100.0), width)?;
            return Ok((Bore::Slit { width }, Section::Slit { gap: size, width }, size));
        }
    };
    nozzle.forbid(&["width"], &format!("a {name} section has no such size"))?;
    Ok((shape, section, size))
}

fn read_tip(nozzle: &Table, size: f64) -> Result<f64, Error> {
    let tip_size = nozzle.or_default(measure("tip_size", q::LENGTH, 0.0, WIDEST * size), 2.0 * size)?;
    if tip_size <= size {
        let fix = format!("give the outside of the flat tip, which is more than {} mm", significant(size * 1e3, 4));
        return Err(nozzle.refuse("tip_size", "the tip is no wider than its own bore", &fix));
    }
    Ok(tip_size)
}

fn read_stack(beads: &Table, shape: Bore, size: f64, stand_off: f64) -> Result<Stack, Error> {
    let (layers, per_layer) = (beads.count_or("layers", 1..=6, 1)?, beads.count_or("per_layer", 1..=4, 1)?);
    let mut stack = Stack { layers, per_layer, ..Stack::ONE };
    if per_layer > 1 && matches!(shape, Bore::Slit { .. }) {
        return Err(beads.refuse(
            "per_layer",
            "a slit's sheet has no sides",
            "remove it, or give a round or a square nozzle",
        ));
    }
    match layers {
        1 => beads.forbid(&["layer_height"], "there is one layer")?,
        _ => {
            stack.layer_height =
                beads.or_default(measure("layer_height", q::LENGTH, GAPS[0] * size, GAPS[1] * size), stand_off)?
        }
    }
    match per_layer {
        1 => beads.forbid(&["spacing"], "there is one bead in a layer")?,
        _ => stack.spacing = beads.required(measure("spacing", q::LENGTH, 0.5 * size, WIDEST * size))?,
    }
    match stack.beads() {
        1 => beads.forbid(&BEAD_KEYS[4..], "there is no earlier bead, as layers and per_layer are 1")?,
        _ => stack.is_soft = beads.choice_or_first("earlier", &[("rigid", false), ("soft", true)])?.1,
    }
    Ok(stack)
}

fn read_heat(process: &Table, beads: &Table, phase: Phase, inlet: f64, stack: &Stack) -> Result<Heat, Error> {
    let coefficient = |key| measure(key, q::CONVECTION, 0.0, PERFECT_CONTACT);
    let ambient = process.required(temperature("ambient_temperature"))?;
    let air = Contact { coefficient: process.required(coefficient("convection"))?, temperature: ambient };
    let wall = |contact, warmth, usual| -> Result<Contact, Error> {
        let coefficient = process.or_default(coefficient(contact), PERFECT_CONTACT)?;
        Ok(Contact { coefficient, temperature: process.or_default(temperature(warmth), usual)? })
    };
    let earlier = match stack.beads() {
        1 => air,
        _ => Contact {
            coefficient: beads.required(coefficient("contact"))?,
            temperature: beads.or_default(temperature("temperature"), ambient)?,
        },
    };
    let (bed, tip) = (wall("bed_contact", "bed_temperature", ambient)?, wall("tip_contact", "tip_temperature", inlet)?);
    Ok(Heat { phase, air, bed, tip, earlier, viscous_heating: process.flag("viscous_heating", true)? })
}

/// The nozzle alone, as a nozzle case would have it.
fn supply(drive: Drive, die: flow::Die, paste: &Paste) -> flow::Problem {
    let Paste { viscosity, density, surface_tension, gravity, regularisation, temperature, .. } = *paste;
    let (slip, strand_length, heat, body_force) = (0.0, None, None, None);
    flow::Problem {
        viscosity,
        density,
        surface_tension,
        gravity,
        slip,
        die,
        strand_length,
        drive,
        temperature,
        heat,
        regularisation,
        body_force,
    }
}

/// The mean speed or a guess at it, the pressure if that drives the flow, and the nozzle's friction near that speed.
fn feed(supply: &flow::Problem) -> (f64, Option<f64>, LogCurve) {
    let (area, half_size) = (supply.die.section.area(), supply.die.section.half_size());
    let friction = |speed: f64| supply.lubrication_pressure(speed * area, SLICES_PER_CONE);
    let pressure = match supply.drive {
        Drive::FlowRate(rate) => {
            return (rate / area, None, LogCurve::through(&[(rate / area, friction(rate / area))]));
        }
        Drive::Pressure(pressure) => pressure,
    };
    let unhindered = invert(pressure + supply.head(), friction);
    let speeds = log_spaced([1e-3 * unhindered, 2.0 * unhindered], 4.0);
    let curve = LogCurve::through(&speeds.map(|speed| (speed, friction(speed))).collect::<Vec<_>>());
    // The exit and the gap may cost as much as another bore of land.
    (unhindered * supply.die.land / (supply.die.land + 2.0 * half_size), Some(pressure), curve)
}

fn check_speed(process: &Table, beads: &Table, problem: &Problem) -> Result<(), Error> {
    let (ratio, bores) =
        (problem.speed / problem.mean_speed, problem.rough_bead(problem.least_gap())[1] / problem.nozzle.size);
    let paste_speed = format!("the paste leaves the bore at about {} mm/s", significant(problem.mean_speed * 1e3, 3));
    if !(1.0 / MOST_SPEED_RATIO..=MOST_SPEED_RATIO).contains(&ratio) {
        let fix = format!("bring the two speeds within a factor of {MOST_SPEED_RATIO}");
        return Err(process.refuse("speed", &paste_speed, &fix));
    }
    if bores > WIDEST {
        let (table, key) =
            if problem.least_gap() < problem.stand_off { (beads, "layer_height") } else { (process, "stand_off") };
        let problem =
            format!("{paste_speed}, so the bead would be some {bores:.0} bores wide, and the limit is {WIDEST}");
        return Err(table.refuse(key, &problem, "raise the nozzle, move it faster, or give less flow"));
    }
    Ok(())
}
