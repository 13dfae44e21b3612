//! What a nozzle case would take to run.

use serde_json::json;

use crate::Error;
use crate::case::{Case, NozzleCase};
use crate::flow::{Section, Size, WIDEST_BLOCK};
use crate::output::number::significant;
use crate::study::Preview;
use crate::study::machine::{Needs, Precision};

/// The grid of points, the fields, and the writers' copies of both.
const FIELD_BYTES_PER_CELL: f64 = 400.0;
/// The solver passes through its matrix and vectors about as often whatever their size, so time follows memory.
const SECONDS_PER_BYTE: f64 = 2e-8;
/// The search for a die or for a law, over one solve.
const SEARCH_COST: f64 = 3.0;
const ROUNDS_ON_A_FLOW_CURVE: f64 = 3.0;
/// The climb in the Weissenberg number takes about this many times the steps of an inelastic solve.
const CLIMB_COST: f64 = 3.0;
/// The report and the tables.
const FIXED_DISK_BYTES: f64 = 8e4;
/// In both formats together, compressed.
const DISK_BYTES_PER_CELL: f64 = 95.0;

pub fn needs(case: &Case, nozzle: &NozzleCase) -> Result<Needs, Error> {
    let size = Size::of(&nozzle.problem, nozzle.settings.refine);
    let copies = if let Section::Shaped(outline) = &nozzle.problem.die.section { outline.wedge().copies() } else { 2 };
    let shown = if nozzle.writes_fields { size.cells * copies as f64 } else { 0.0 };
    let climb = nozzle.problem.viscosity.law.elastic().map_or(1.0, |_| CLIMB_COST);
    let search = if nozzle.is_design || nozzle.measured_swell.is_some() { SEARCH_COST } else { 1.0 };
    let search = search * if nozzle.keeps_flow_curve { ROUNDS_ON_A_FLOW_CURVE } else { 1.0 };
    let needs = Needs {
        cells: size.cells,
        // The fields are written after the solver's memory is freed.
        memory: size.bytes.max(shown * FIELD_BYTES_PER_CELL),
        seconds: size.bytes * SECONDS_PER_BYTE * climb * search,
        disk: FIXED_DISK_BYTES + shown * DISK_BYTES_PER_CELL,
        largest_buffer: Some(size.largest_gpu_buffer),
        notice: None,
        suits_gpu_kernels: size.block_width <= WIDEST_BLOCK as f64,
        trial: Some(if size.counts[1] > 1 { &super::trials::DIES } else { &super::trials::NOZZLES }),
        cpu_precision: Some(Precision::Double),
        blame: ["solver", "refine"],
    };
    // Matrix entries are numbered in 32 bits.
    needs.check_memory(case, size.entries > 4e9, "make it smaller")?;
    Ok(needs)
}

pub fn preview(nozzle: &NozzleCase) -> Preview {
    let (die, Size { counts: [across, around, along], .. }) =
        (&nozzle.problem.die, Size::of(&nozzle.problem, nozzle.settings.refine));
    let (cells, length) = (across * around * along, |length: f64| format!("{} mm", significant(length * 1e3, 4)));
    Preview {
        figures: vec![
            (
                "Die",
                format!(
                    "{} long, with a land of {} mm^2",
                    length(die.length()),
                    significant(die.section.area() * 1e6, 4)
                ),
            ),
            ("Strand", nozzle.problem.strand_length.map_or("none".into(), length)),
            ("Heat", if nozzle.problem.heat.is_some() { "solved" } else { "off" }.into()),
            ("Cells", format!("{cells} ({across} across, {around} around and {along} along)")),
        ],
        summary: json!({ "cells": cells, "die_length_m": die.length(), "land_area_m2": die.section.area() }),
    }
}
