//! Cases of `kind = "nozzle"` and `kind = "die-design"`.

use std::path::Path;

use super::material::{self, temperature};
use super::section::{self, Form, bore};
use crate::Error;
use crate::flow::{Bore, Die, Drive, Heat, Piece, Problem, Section, Settings, WallHeat};
use crate::input::document::Value;
use crate::input::quantity as q;
use crate::input::table::{Table, measure};
use crate::material::{GRAVITY, Phase};
use crate::output::number::significant;

const DIE_KEYS: &[&str] = &["length", "channel", "plunger_diameter", "wall_slip"];
const HEAT_KEYS: &[&str] =
    &["wall_temperature", "wall_heat_flux", "convection", "ambient_temperature", "viscous_heating"];
const DRIVE_KEYS: &[&str] = &["flow_rate", "mean_speed", "pressure"];
pub(super) const MAX_PIECES: usize = 20;
/// The default strand is longer by the way that the flow goes in so many relaxation times. Saramito's law relaxes
/// ever more slowly as its stress falls.
const RELAXATION_TIMES: f64 = 5.0;
const SARAMITO_TIMES: f64 = 50.0;

#[derive(Clone, Debug)]
pub struct NozzleCase {
    /// For a design, its section is the target's.
    pub problem: Problem,
    pub settings: Settings,
    pub is_design: bool,
    pub form: Form,
    pub size: f64,
    /// Without it the plunger fills the inlet, which a design has yet to find.
    pub plunger_area: Option<f64>,
    pub freezing_point: Option<f64>,
    /// From a measured strand, for the law to be calibrated to. The problem's own elasticity is then a stand-in.
    pub measured_swell: Option<f64>,
    /// Whether Saramito's constants are those of a flow curve, which the calibrated law is to keep.
    pub keeps_flow_curve: bool,
    pub writes_fields: bool,
}

pub fn read(root: Table, directory: &Path, is_design: bool) -> Result<NozzleCase, Error> {
    let nozzle_keys = [if is_design { &[] } else { section::KEYS }, DIE_KEYS].concat();
    let process_keys = [DRIVE_KEYS, &["gravity", "paste_temperature"], HEAT_KEYS].concat();
    let mut tables: Vec<(&str, &[&str])> = vec![
        ("material", material::KEYS),
        ("nozzle", &nozzle_keys),
        ("process", &process_keys),
        ("extrudate", if is_design { &["length"] } else { &["length", "measured_diameter", "keep_flow_curve"] }),
        ("solver", &["refine", "regularisation", "max_iterations"]),
        ("output", &["fields"]),
    ];
    tables.extend(is_design.then_some(("target", section::KEYS)));
    let root = root.allow_tables(&tables)?;
    let open = |&(name, keys): &(&'static str, &[&str])| root.table(name)?.allow(keys, &tables);
    let opened: Vec<_> = tables.iter().map(open).collect::<Result<_, _>>()?;
    let [material, nozzle, process, extrudate, solver, output] = std::array::from_fn(|at| &opened[at]);

    let has_heat = HEAT_KEYS[..4].iter().any(|key| process.has(key)) || process.flag("viscous_heating", false)?;
    let is_calibrated = extrudate.has("measured_diameter");
    let fluid =
        if is_calibrated { material::read_fluid_to_calibrate } else { material::read_fluid }(material, has_heat)?;
    let shape = opened.get(6).unwrap_or(nozzle);
    let (mut section, form, size) = section::read(shape, directory)?;
    match form {
        Form::Round if is_design => section = Section::Shaped(section::circle(size)),
        Form::Slit if is_design => return Err(shape.refuse("section", "a slit has no outline", "give a rectangle")),
        Form::Slit if process.has("flow_rate") && !nozzle.has("width") => {
            return Err(nozzle.missing("width", "\"10 mm\""));
        }
        _ => {}
    }
    let die = read_die(nozzle, section, size)?;
    let plunger = nozzle.optional(bore("plunger_diameter"))?.map(|diameter| Section::Round { diameter }.area());
    let has_strand = is_design || root.has("extrudate");
    let diameter = 2.0 * die.section.half_size();
    let measured = extrudate.optional(measure("measured_diameter", q::LENGTH, 0.5 * diameter, 5.0 * diameter))?;
    let inlet_temperature = match has_heat {
        true => Some(process.required(temperature("paste_temperature"))?),
        false => process.optional(temperature("paste_temperature"))?,
    };
    let gravity = read_gravity(process)?;
    let mut problem = Problem {
        viscosity: fluid.viscosity,
        density: fluid.density,
        surface_tension: fluid.surface_tension,
        gravity,
        slip: nozzle.or_default(measure("wall_slip", q::SLIP, 0.0, 1e3), 0.0)?,
        drive: read_drive(process, &die, is_design)?,
        die,
        strand_length: None,
        temperature: inlet_temperature,
        heat: fluid.phase.map(|phase| read_heat(process, phase, has_strand)).transpose()?,
        regularisation: solver.number("regularisation", 10.0..=1e4, Some(200.0))?,
        body_force: None,
    };
    let is_saramito = problem.viscosity.law.elastic().is_some_and(|law| law.is_saramito());
    let keeps_flow_curve = match is_calibrated && is_saramito {
        true => extrudate.flag("keep_flow_curve", false)?,
        false => extrudate
            .forbid(&["keep_flow_curve"], "it is for Saramito's law with a measured_diameter")
            .map(|()| false)?,
    };
    if is_calibrated {
        // A stand-in that is all but inelastic has a flow at any pressure that the real law has one at.
        let number = problem.weissenberg_number(problem.die.section.area());
        problem = problem.softened(1.0 / number.unwrap_or(1.0));
    }
    if let (Some(heat), Some(point), Some(inlet)) = (&mut problem.heat, fluid.freezing_point, inlet_temperature) {
        let is_cold = match heat.wall {
            WallHeat::Temperature(wall) => wall < point,
            WallHeat::Flux(flux) => flux < 0.0,
        };
        if is_cold && inlet > point && !is_design && !is_calibrated {
            heat.freezing = Some(material::read_freezing(material, heat.phase)?);
        }
    }
    check_sense(process, &problem)?;
    if has_strand {
        // A calibration allows for a Weissenberg number of 10.
        let relaxing = if is_calibrated { 1.25 * diameter } else { problem.relaxation_length() };
        let times = if is_saramito { SARAMITO_TIMES } else { RELAXATION_TIMES };
        let (length, usual) = (measure("length", q::LENGTH, 0.01 * size, 1e3 * size), 4.0 * size + times * relaxing);
        problem.strand_length = Some(extrudate.or_default(length, usual.min(length.most))?);
    }
    let settings = Settings {
        refine: solver.number("refine", 0.25..=32.0, Some(1.0))?,
        most_iterations: solver.count_or("max_iterations", 1..=10_000, 150)?,
    };
    Ok(NozzleCase {
        plunger_area: plunger,
        problem,
        settings,
        is_design,
        form,
        size,
        freezing_point: fluid.freezing_point,
        measured_swell: measured.map(|measured| measured / diameter),
        keeps_flow_curve,
        writes_fields: output.flag("fields", true)?,
    })
}

pub(super) fn read_gravity(process: &Table) -> Result<f64, Error> {
    match process.peek("gravity") {
        Some(Value::Flag(_)) => Ok(GRAVITY * f64::from(process.flag("gravity", false)?)),
        _ => process.or_default(measure("gravity", q::ACCELERATION, -1e4, 1e4), 0.0),
    }
}

pub(super) fn read_die(nozzle: &Table, section: Section, size: f64) -> Result<Die, Error> {
    let length = measure("length", q::LENGTH, 0.01 * size, 1e4 * size);
    let tables = nozzle.tables("channel")?;
    if tables.len() > MAX_PIECES {
        return Err(nozzle.refuse(
            "channel",
            &format!("it has {} pieces", tables.len()),
            &format!("give at most {MAX_PIECES}"),
        ));
    }
    let diameter = |key| measure(key, q::LENGTH, 0.05 * size, 1e3 * size);
    let given = super::channel::read(tables, length, diameter, Bore::Size, Some(Bore::Land))?;
    let channel: Vec<_> = given.iter().map(|&(length, bores, _)| Piece { length, bores }).collect();
    if let (Section::Shaped(outline), Some(&Piece { bores: [_, Bore::Size(diameter)], .. })) =
        (&section, channel.last())
        && diameter < 2.1 * outline.farthest()
    {
        let fix = format!(
            "make it at least {} mm, or add a piece with only a length as a transition",
            significant(2.11e3 * outline.farthest(), 3)
        );
        return Err(given[given.len() - 1].2.refuse(
            "diameter",
            "the step to the land does not clear the section's corners",
            &fix,
        ));
    }
    Ok(Die { section, land: nozzle.required(length)?, channel })
}

pub(super) fn read_drive(process: &Table, die: &Die, is_design: bool) -> Result<Drive, Error> {
    let mut given = DRIVE_KEYS.iter().filter(|key| process.has(key));
    let key =
        *given.next().ok_or_else(|| process.missing("flow_rate", "\"2.5 mm^3/s\", or mean_speed or pressure,"))?;
    process.forbid(&given.copied().collect::<Vec<_>>(), &format!("{key} drives the flow already"))?;
    let (area, [slowest, fastest]) = (die.section.area(), [1e-10, 1e3]);
    match key {
        "flow_rate" => {
            process.required(measure(key, q::FLOW_RATE, slowest * area, fastest * area)).map(Drive::FlowRate)
        }
        "mean_speed" => Ok(Drive::FlowRate(area * process.required(measure(key, q::SPEED, slowest, fastest))?)),
        _ if is_design => Err(process.refuse(key, "a die is designed for a flow rate", "give flow_rate instead")),
        _ => process.required(measure(key, q::PRESSURE, 0.0, 1e10)).map(Drive::Pressure),
    }
}

fn read_heat(process: &Table, phase: Phase, has_strand: bool) -> Result<Heat, Error> {
    let wall = match process.optional(temperature("wall_temperature"))? {
        Some(wall) => process
            .forbid(&["wall_heat_flux"], "wall_temperature is given too")
            .map(|()| WallHeat::Temperature(wall))?,
        None => WallHeat::Flux(process.or_default(measure("wall_heat_flux", q::HEAT_FLUX, -1e8, 1e8), 0.0)?),
    };
    let (mut convection, mut ambient_temperature) = (0.0, 0.0);
    if process.has("convection") || process.has("ambient_temperature") {
        convection = process.required(measure("convection", q::CONVECTION, 0.0, 1e7))?;
        ambient_temperature = process.required(temperature("ambient_temperature"))?;
        if !has_strand {
            process.warn("convection", "there is no [extrudate] for the air to cool");
        }
    }
    Ok(Heat {
        phase,
        wall,
        convection,
        ambient_temperature,
        viscous_heating: process.flag("viscous_heating", true)?,
        freezing: None,
    })
}

/// Refuses values that are each in range, but together allow no flow.
pub(super) fn check_sense(process: &Table, problem: &Problem) -> Result<(), Error> {
    for (key, temperature) in
        [("paste_temperature", problem.temperature), ("wall_temperature", problem.wall_temperature())]
    {
        super::viscosity::check_warmth(process, key, &problem.viscosity, temperature)?;
    }
    if let Drive::Pressure(pressure) = problem.drive {
        let at_speed =
            |speed: f64| problem.lubrication_pressure(speed * problem.die.section.area(), 4) - problem.head();
        let (least, most) = (at_speed(1e-10), at_speed(1e3));
        if !(least..=most).contains(&pressure) {
            let has_yield = problem.viscosity.law.yield_stress() > 0.0 && problem.viscosity.law.needs_regularising();
            let (problem, fix) = match pressure < least {
                true if has_yield => {
                    ("it does not overcome the yield stress", format!("give more than {} Pa", significant(least, 3)))
                }
                true => ("it drives next to no flow", format!("give more than {} Pa", significant(least, 3))),
                false => (
                    "it would drive the flow at over 1000 m/s",
                    format!("give far less than {} Pa", significant(most, 3)),
                ),
            };
            return Err(process.refuse("pressure", problem, &fix));
        }
    }
    Ok(())
}
