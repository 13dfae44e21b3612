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

pub fn needs(case: &Case, nozzle: &NozzleCase) -> Result<Needs, Error> {
    let size = Size::of(&nozzle.problem, nozzle.settings.refine);
    let copies = if let Section::Shaped(outline) = &nozzle.problem.die.section { outline.wedge().copies() } else { 2 };
    let fields = if nozzle.writes_fields { size.cells * copies as f64 * FIELD_BYTES_PER_CELL } else { 0.0 };
    let needs = Needs {
        cells: size.cells,
        // The fields are written after the solver's memory is freed.
        memory: size.bytes.max(fields),
        largest_buffer: Some(size.largest_gpu_buffer),
        notice: None,
        suits_gpu_kernels: size.block_width <= WIDEST_BLOCK as f64,
        gains_from_gpu: size.counts[1] > 1,
        cpu_precision: Some(Precision::Double),
        blame: ["solver", "refine"],
    };
    // Matrix entries are numbered in 32 bits.
    needs.check_memory(case, size.largest_gpu_buffer > 1.6e10, "make it smaller")?;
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
