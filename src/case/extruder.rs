//! Cases of `kind = "extruder"`.

use std::f64::consts::PI;
use std::path::Path;

use super::command::{self, LONGEST_TIME};
use super::material::{self, temperature};
use super::nozzle::MAX_PIECES;
use super::section::bore;
use crate::Error;
use crate::extruder::{Bubble, Control, Dashes, Drive, Extruder, Mechanism, Piece, Problem, Run};
use crate::input::quantity as q;
use crate::input::table::{Measure, Table, measure};

const DRIVE_KEYS: [&str; 3] = ["plunger_speed", "flow_rate", "force"];
const AIR_KEYS: [&str; 3] = ["air_layer", "paste_volume", "tip_volume"];
const FILAMENT_KEYS: [&str; 5] = ["lag", "delay", "gain", "filament_modulus", "free_length"];
const MAX_SAMPLES: f64 = 1e6;
const MAX_CONTROL_TICKS: f64 = 1e7;
const MAX_BUBBLES: usize = 100;

#[derive(Clone, Debug)]
pub struct ExtruderCase {
    pub problem: Problem,
    /// Those of `output.times`, as given.
    pub asked_times: Vec<f64>,
    /// Whether a sweep keeps each run's files.
    pub writes_fields: bool,
}

const fn time(key: &'static str, least: f64) -> Measure {
    measure(key, q::TIME, least, LONGEST_TIME)
}

const fn force(key: &'static str) -> Measure {
    measure(key, q::FORCE, 0.0, 1e7)
}

const fn length(key: &'static str, least: f64) -> Measure {
    measure(key, q::LENGTH, least, 100.0)
}

pub fn read(root: Table, directory: &Path) -> Result<ExtruderCase, Error> {
    let extruder_keys =
        [&["mechanism", "plunger_diameter", "friction", "channel"][..], &AIR_KEYS, &FILAMENT_KEYS].concat();
    let process_keys =
        [&DRIVE_KEYS[..], &["sheet", "between_points", "paste_temperature", "duration", "preload", "bubbles"]].concat();
    let tables: [(&str, &[&str]); 6] = [
        ("material", material::KEYS),
        ("extruder", &extruder_keys),
        ("process", &process_keys),
        ("control", &["period", "time_constants", "speed_limit", "adaptive", "model_time_constant", "model_gain"]),
        ("dashes", &["length", "gap", "count", "table_speed", "bead_height", "start_dwell", "early_stop"]),
        ("output", &["times", "interval", "fields"]),
    ];
    let root = root.allow_tables(&tables)?;
    let opened: Vec<_> =
        tables.iter().map(|&(name, keys)| root.table(name)?.allow(keys, &tables)).collect::<Result<_, _>>()?;
    let [material, machine, process, control, dashes, output] = std::array::from_fn(|at| &opened[at]);
    let writes_fields = output.has("fields") && output.flag("fields", false)?;

    let viscosity = material::read_viscosity(material)?;
    let paste_temperature = process.optional(temperature("paste_temperature"))?;
    super::viscosity::check_warmth(process, "paste_temperature", &viscosity, paste_temperature)?;
    let (diameter, channel) = (machine.required(bore("plunger_diameter"))?, channel(machine)?);
    let extruder = Extruder {
        law: viscosity.at(paste_temperature),
        plunger_area: 0.25 * PI * diameter * diameter,
        friction: machine.or_default(force("friction"), 0.0)?,
        mechanism: mechanism(machine, diameter, &channel)?,
        channel,
    };
    let asked_times = output
        .list_items("times")
        .into_iter()
        .map(|value| output.in_si(time("times", 0.0), value))
        .collect::<Result<Vec<_>, _>>()?;
    let drive = drive(process, control, &extruder, directory)?;
    let run = run(process, output, &drive, &asked_times)?;
    let dashes = root.has("dashes").then(|| read_dashes(dashes)).transpose()?;

    let span = run
        .as_ref()
        .map_or(0.0, |run| run.times[run.times.len() - 1])
        .max(dashes.map_or(0.0, |dashes| dashes.duration() + dashes.count as f64 * dashes.start_dwell.unwrap_or(0.0)));
    if extruder.air() == 0.0 {
        process.forbid(&["preload"], "there is no trapped air to hold it")?;
    }
    match drive {
        Drive::Force(..) if span > 0.0 && extruder.air() == 0.0 => {
            let fix = "give extruder.air_layer, or drive it by plunger_speed";
            Err(process.refuse("force", "force control in time needs trapped air to push against", fix))
        }
        Drive::Force(_, Control { period, .. }) if span / period > MAX_CONTROL_TICKS => {
            Err(control.refuse("period", &format!("it makes more than {MAX_CONTROL_TICKS:e} samples"), "lengthen it"))
        }
        _ => Ok(ExtruderCase { problem: Problem { extruder, drive, run, dashes }, asked_times, writes_fields }),
    }
}

fn channel(machine: &Table) -> Result<Vec<Piece>, Error> {
    let tables = machine.tables("channel")?;
    if !(1..=MAX_PIECES).contains(&tables.len()) {
        let fix =
            format!("give 1 to {MAX_PIECES}, as in channel = [{{ diameter = \"0.58 mm\", length = \"11.5 mm\" }}]");
        return Err(machine.refuse("channel", &format!("it has {} pieces", tables.len()), &fix));
    }
    let pieces = super::channel::read(tables, length("length", 1e-6), bore, std::convert::identity, None)?;
    Ok(pieces.into_iter().map(|(length, diameters, _)| Piece { length, diameters }).collect())
}

fn mechanism(machine: &Table, diameter: f64, channel: &[Piece]) -> Result<Mechanism, Error> {
    let name =
        machine.choice_or_first("mechanism", &["ram", "needle-valve", "auger", "filament"].map(|name| (name, ())))?.0;
    if name == "filament" {
        machine.forbid(&AIR_KEYS, "a filament traps no air")?;
        let has_column = machine.has("filament_modulus") || machine.has("free_length");
        let buckling_load = || -> Result<f64, Error> {
            let modulus = machine.required(measure("filament_modulus", q::PRESSURE, 1.0, 1e13))?;
            // Euler's load for a column that is pinned at both ends.
            Ok(PI.powi(3) * modulus * diameter.powi(4)
                / (64.0 * machine.required(length("free_length", 1e-5))?.powi(2)))
        };
        return Ok(Mechanism::Filament {
            lag: machine.or_default(time("lag", 0.0), 0.45)?,
            delay: machine.or_default(time("delay", 0.0), 0.04)?,
            gain: machine.number("gain", 0.01..=2.0, Some(1.0))?,
            buckling_load: has_column.then(buckling_load).transpose()?,
        });
    }
    machine.forbid(&FILAMENT_KEYS, "it is for mechanism = \"filament\" alone")?;
    let layer = machine.or_default(length("air_layer", 0.0), 0.0)?;
    // Less than an atom's thickness is none.
    let air = if layer < 1e-10 { 0.0 } else { 0.25 * PI * diameter * diameter * layer };
    let paste = measure("paste_volume", q::VOLUME, 1e-12, 10.0);
    let paste = if name == "ram" || air == 0.0 { machine.optional(paste)? } else { Some(machine.required(paste)?) };
    let tip = measure("tip_volume", q::VOLUME, 0.0, paste.unwrap_or(10.0));
    // The air is spread evenly through the paste.
    let tip_air = air * machine.or_default(tip, channel[channel.len() - 1].volume())? / paste.unwrap_or(f64::INFINITY);
    Ok(match name {
        "ram" => Mechanism::Ram { air },
        "auger" => Mechanism::Ram { air: tip_air },
        _ => Mechanism::NeedleValve { barrel_air: air - tip_air, tip_air },
    })
}

fn drive(process: &Table, control: &Table, extruder: &Extruder, directory: &Path) -> Result<Drive, Error> {
    let mut given = DRIVE_KEYS.into_iter().filter(|key| process.has(key));
    let key = given.next().ok_or_else(|| process.missing("plunger_speed", "\"0.005 mm/s\", or flow_rate or force,"))?;
    process.forbid(&given.collect::<Vec<_>>(), &format!("{key} drives the extruder already"))?;
    let area = extruder.plunger_area;
    let (value, role) = match key {
        "plunger_speed" => (measure(key, q::SPEED, -10.0, 10.0), command::SPEED),
        "flow_rate" => (measure(key, q::FLOW_RATE, -10.0 * area, 10.0 * area), command::FLOW_RATE),
        _ => (force(key), command::FORCE),
    };
    let mut schedule = command::read(process, value, role, directory)?;
    if key == "flow_rate" {
        schedule.points.iter_mut().for_each(|point| point.1 /= area);
    }
    if schedule.highest() < 1e-15 {
        return Err(process.refuse(key, "it is never above 0", "give a value that drives the paste forward"));
    }
    if key != "force" {
        control.forbid(&control.keys().collect::<Vec<_>>(), "only process.force is controlled")?;
        return Ok(Drive::Speed(schedule));
    }
    let has_model = control.has("model_time_constant") || control.has("model_gain");
    let model = || {
        Ok::<_, Error>([
            control.required(time("model_time_constant", 1e-6))?,
            control.required(measure("model_gain", q::FORCE_PER_SPEED, 1e-3, 1e15))?,
        ])
    };
    if !control.has("time_constants") {
        control.record("time_constants", vec!["0.5 s", "0.05 s"]);
    }
    // The defaults are those of Garcia 2012, section 3.2.1.
    let control = Control {
        period: control.or_default(measure("period", q::TIME, 1e-5, 100.0), 0.1)?,
        time_constants: control.list(time("time_constants", 1e-6))?.unwrap_or([0.5, 0.05]),
        speed_limit: control.or_default(measure("speed_limit", q::SPEED, 1e-9, 10.0), 2e-3)?,
        is_adaptive: control.flag("adaptive", false)?,
        model: has_model.then(model).transpose()?,
    };
    Ok(Drive::Force(schedule, control))
}

/// With nothing that speaks of time, there is only the steady state.
fn run(process: &Table, output: &Table, drive: &Drive, asked_times: &[f64]) -> Result<Option<Run>, Error> {
    let last_asked = asked_times.iter().copied().fold(0.0, f64::max);
    let implied = drive.schedule().points.iter().map(|point| point.0).fold(last_asked, f64::max);
    if implied == 0.0
        && !["duration", "preload", "bubbles"].iter().any(|key| process.has(key))
        && asked_times.is_empty()
    {
        return output.forbid(&["interval"], "there is no process.duration").map(|()| None);
    }
    let duration = process.or_inherited(time("duration", 1e-6), (implied > 0.0).then_some(implied))?;
    if last_asked > duration * (1.0 + 1e-12) {
        return Err(output.refuse("times", &format!("{last_asked} s is after the end"), "lengthen process.duration"));
    }
    let interval = output.or_default(time("interval", duration / MAX_SAMPLES), duration / 1000.0)?;
    let regular = (0..(duration / interval * (1.0 - 1e-12)).ceil() as usize).map(|at| at as f64 * interval);
    let mut times: Vec<_> = regular.chain(asked_times.iter().copied()).chain([duration]).collect();
    times.sort_by(f64::total_cmp);
    times.dedup_by(|later, earlier| *later <= *earlier * (1.0 + 1e-12));

    let bubble = |table: Table| {
        let table = table.allow(&["time", "size"], &[])?;
        let size = table.fraction("size")?.ok_or_else(|| table.missing("size", "\"30 %\""))?;
        Ok(Bubble { time: table.required(measure("time", q::TIME, 0.0, duration))?, size })
    };
    let mut bubbles = process.tables("bubbles")?.into_iter().map(bubble).collect::<Result<Vec<_>, Error>>()?;
    if bubbles.len() > MAX_BUBBLES {
        return Err(process.refuse(
            "bubbles",
            &format!("there are {}", bubbles.len()),
            &format!("give at most {MAX_BUBBLES}"),
        ));
    }
    bubbles.sort_by(|a, b| a.time.total_cmp(&b.time));
    Ok(Some(Run { times, preload: process.optional(force("preload"))?.unwrap_or(0.0), bubbles }))
}

fn read_dashes(dashes: &Table) -> Result<Dashes, Error> {
    let dash = dashes.required(length("length", 1e-5))?;
    Ok(Dashes {
        length: dash,
        gap: dashes.or_default(length("gap", 1e-5), dash)?,
        count: dashes.count_or("count", 1..=100, 3)?,
        table_speed: dashes.required(measure("table_speed", q::SPEED, 1e-5, 10.0))?,
        bead_height: dashes.required(length("bead_height", 1e-6))?,
        start_dwell: dashes.optional(time("start_dwell", 0.0))?,
        early_stop: dashes.optional(measure("early_stop", q::LENGTH, 0.0, dash))?,
    })
}
