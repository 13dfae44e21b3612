//! A case of `kind = "freeze"`.

use std::collections::BTreeMap;
use std::path::Path;

use super::air::Air;
use super::material::temperature;
use super::part::{duration, size};
use super::{Part, bead_section, gcode, material, part, plan, recording, tools};
use crate::Error;
use crate::freeze::{DEFAULT_TOLERANCE, Paste, Problem, Recording, Resolution, Stack, Surroundings};
use crate::input::quantity as q;
use crate::input::table::{Table, measure};
use crate::toolpath::gcode::WaitCode;

const PROCESS_KEYS: &[&str] = &[
    "paste_temperature",
    "ambient_temperature",
    "convection",
    "fan_speed",
    "inside_convection",
    "bed_temperature",
    "bed_contact_resistance",
    "layer_time",
    "speed",
];
const SOLVER_KEYS: &[&str] = &[
    "model",
    "goal",
    "tolerance",
    "refine",
    "cells_per_layer",
    "cells_across",
    "cell_length",
    "time_step",
    "stepping",
    "cooling_limit",
];
const TABLES: &[(&str, &[&str])] = &[
    ("material", material::KEYS),
    ("process", PROCESS_KEYS),
    ("part", part::KEYS),
    ("solver", SOLVER_KEYS),
    ("output", recording::KEYS),
];
const TOLERANCES: std::ops::RangeInclusive<f64> = 0.001..=0.2;
const MAX_CELLS_PER_BEAD_SIDE: usize = 512;

#[derive(Clone, Copy, Debug)]
pub enum Model {
    ThreeD(Resolution),
    OneD(Stack),
    Lumped(Stack),
}

impl Model {
    pub fn name(&self) -> &'static str {
        match self {
            Model::ThreeD(_) => "3d",
            Model::OneD(_) => "1d",
            Model::Lumped(_) => "lumped",
        }
    }
}

#[derive(Clone, Debug)]
pub struct FreezeCase {
    pub problem: Problem,
    pub part: Part,
    /// For each tool that lays paste.
    pub tools: BTreeMap<u16, Paste>,
    /// For a plan: the share of its freezing time by which paste is solid before it is covered.
    pub margin: f64,
    pub wait_code: WaitCode,
    pub air: Air,
    pub model: Model,
    pub wants_critical_time: bool,
    pub recording: Recording,
    pub probe_names: Vec<String>,
}

pub fn read(root: Table, directory: &Path) -> Result<FreezeCase, Error> {
    let root = root.allow(
        &["format", "kind", "title", "material", "process", "part", "solver", "output", "tools", "plan", "sweep"],
        TABLES,
    )?;
    // Unknown keys come first, since a misspelt key is also a missing one.
    let open = |index: usize| root.table(TABLES[index].0)?.allow(TABLES[index].1, TABLES);
    let (material_table, process, part, solver, output) = (open(0)?, open(1)?, open(2)?, open(3)?, open(4)?);

    let material = material::read(&material_table)?;
    let paste = tools::paste(&material_table, material, &process, None)?;
    let ambient_temperature = process.required(temperature("ambient_temperature"))?;
    let sliced = part.has("gcode").then(|| gcode::read(&root, &part, &process, directory)).transpose()?;
    let (bead_section, usual_bead) = bead_section::read(&part, directory)?;
    let print =
        sliced.as_ref().map_or_else(|| part::read(&part, &process, usual_bead), |sliced| Ok(sliced.likeness()))?;
    let toolpath = sliced.as_ref().map(|sliced| &sliced.reading.toolpath);
    let used = toolpath.map_or([0].into(), |toolpath| toolpath.beads.iter().map(|bead| bead.tool).collect());
    if toolpath.is_none() {
        root.forbid(&["tools"], "only G-code has tools")?;
    }
    let tools = tools::read(&root, &material_table, paste, &used)?;
    let air = Air::read(&process, &print, material.solidus, ambient_temperature)?;
    let [convection, inside_convection] = air.convection(&print);
    let surroundings = Surroundings {
        ambient_temperature,
        convection,
        inside_convection,
        bed_temperature: process.or_default(temperature("bed_temperature"), ambient_temperature)?,
        bed_resistance: process.or_default(measure("bed_contact_resistance", q::CONTACT_RESISTANCE, 0.0, 1e9), 0.0)?,
    };
    let limit = solver.optional(duration("cooling_limit"))?;
    let is_limit_firm = limit.is_some();
    let mut problem = Problem {
        material,
        paste_temperature: paste.temperature,
        surroundings,
        print,
        bead_section,
        cooling_limit: 0.0,
        is_limit_firm,
    };
    let longest = tools.values().map(|&paste| problem.with(paste).default_cooling_limit()).fold(0.0, f64::max);
    problem.cooling_limit = limit.unwrap_or(longest);
    if problem.bulk_freezing_time().is_none() {
        process.warn("ambient_temperature", "neither the air nor the bed can cool the paste below its freezing point");
    }
    if print.layers > 1 && print.duration() == 0.0 {
        process.warn("layer_time", "neither this nor a speed is given, so the whole part appears at once");
    }

    let model = read_model(&solver, &problem)?;
    let goals = [("freezing-times", false), ("critical-layer-time", true)];
    let wants_critical_time = solver.choice_or_first("goal", &goals)?.1;
    if sliced.is_some() && (wants_critical_time || !matches!(model, Model::ThreeD(_))) {
        let key = if wants_critical_time { "goal" } else { "model" };
        return Err(solver.refuse(key, "this is for walls of one bead, not for G-code", "remove it, or give a shape"));
    }
    let (recording, probe_names) = recording::read(&output, &problem, toolpath)?;
    let plan = root.table("plan")?.allow(plan::KEYS, TABLES)?;
    let (margin, wait_code) = (plan::margin(&plan)?, plan::wait_code(&plan, sliced.as_ref())?);
    let part = sliced.map_or(Part::Shape, |sliced| Part::Sliced(sliced.into()));
    Ok(FreezeCase { problem, part, tools, margin, wait_code, air, model, wants_critical_time, recording, probe_names })
}

fn read_model(solver: &Table, problem: &Problem) -> Result<Model, Error> {
    let name = solver.choice_or_first("model", &[("3d", ()), ("1d", ()), ("lumped", ())])?.0;
    let refine = solver.count_or("refine", 1..=32, 1)?;
    let counts = 1..=MAX_CELLS_PER_BEAD_SIDE;
    let time_step = solver.optional(duration("time_step"))?;
    // Read whatever the model, so that one case serves all three.
    let (up, across) = (solver.count("cells_per_layer", counts.clone())?, solver.count("cells_across", counts)?);
    let is_plain = solver.choice_or_first("stepping", &[("fast", false), ("plain", true)])?.1;
    let along = solver.optional(size("cell_length"))?;
    let tolerance = solver.fraction("tolerance").map_or(f64::NAN, |given| given.unwrap_or(DEFAULT_TOLERANCE));
    if !TOLERANCES.contains(&tolerance) {
        return Err(solver.refuse(
            "tolerance",
            "this is not from 0.1 % to 20 %",
            "give a share such as \"1 %\" or 0.01",
        ));
    }
    match name {
        "1d" => Ok(Model::OneD(Stack::one_d(problem, up, refine))),
        "lumped" if problem.material.latent_heat == 0.0 => Err(solver.refuse(
            "model",
            "the lumped model counts only latent heat, and this material has none",
            "use \"1d\" or \"3d\"",
        )),
        "lumped" => Ok(Model::Lumped(Stack::lumped(problem, refine))),
        _ => {
            solver.record("tolerance", tolerance);
            let resolution =
                Resolution { tolerance, along, across, up, refine, time_step, is_plain, ..Resolution::default() };
            Ok(Model::ThreeD(resolution))
        }
    }
}
