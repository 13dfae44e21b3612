//! What a freezing case would take to run, worked out before anything is allocated.

use super::summary::Totals;
use crate::Error;
use crate::case::{Case, FreezeCase, Model};
use crate::freeze::{LARGEST_BUFFER_BYTES_PER_PLACE, MeshSize};
use crate::output::number::{seconds, significant};
use crate::study::{GPU_GAINS_FROM_CELLS, Needs, Precision, Preview, to_json};

/// Places are told apart by 32-bit distances.
const MAX_PLACES: f64 = 2e9;
const MAX_STEPS: f64 = 1e10;
/// The state is ten numbers for each place. The rest is room for the stencil, which repeats little in a sliced part.
const NUMBERS_PER_PLACE: f64 = 16.0;
const NUMBERS_PER_SLICED_PLACE: f64 = 90.0;
/// The grid of points, a frame, and the writers' copies of both.
const FIELD_BYTES_PER_CELL: f64 = 400.0;
const BYTES_PER_SLAB: f64 = 64.0;

/// Of the 3D model.
fn steps(FreezeCase { problem, model, .. }: &FreezeCase) -> Option<f64> {
    let Model::ThreeD(resolution) = model else { return None };
    Some(problem.expected_duration() / resolution.estimated_step(problem))
}

pub fn needs(case: &Case, freeze: &FreezeCase, precision: Precision) -> Result<Needs, Error> {
    let FreezeCase { problem, model, recording, .. } = freeze;
    let (cells, memory, places) = match model {
        Model::ThreeD(resolution) => {
            let MeshSize { cells, places, bytes } = freeze.mesh_size(resolution);
            let number = if precision == Precision::Double { 8.0 } else { 4.0 };
            let numbers = if freeze.sliced().is_some() { NUMBERS_PER_SLICED_PLACE } else { NUMBERS_PER_PLACE };
            let fields = recording.frame_interval.map_or(0.0, |_| cells * FIELD_BYTES_PER_CELL);
            (cells, bytes + places * numbers * number + fields, Some(places))
        }
        Model::OneD(stack) | Model::Lumped(stack) => {
            let cells = problem.print.layers as f64 * stack.slabs_per_layer as f64;
            (cells, cells * BYTES_PER_SLAB, None)
        }
    };
    let needs = Needs {
        cells,
        memory,
        largest_buffer: places.map(|places| places * LARGEST_BUFFER_BYTES_PER_PLACE as f64),
        binds_in_parts: true,
        suits_gpu_kernels: true,
        gains_from_gpu: cells >= GPU_GAINS_FROM_CELLS,
        cpu_precision: places.is_none().then_some(Precision::Double),
        blame: ["part", if freeze.sliced().is_some() { "gcode" } else { "layers" }],
    };
    let fix = "make the part smaller or the mesh coarser, or set output.fields = false, or solver.model = \"1d\"";
    needs.check_memory(case, places.unwrap_or(cells) > MAX_PLACES, fix)?;
    if let Some(steps) = steps(freeze).filter(|&steps| steps > MAX_STEPS) {
        let problem = format!(
            "about {} of printing and cooling need {steps:.1e} time steps, and the limit is {MAX_STEPS:e}",
            seconds(problem.expected_duration())
        );
        let fix = "shorten the print or coarsen the mesh, or set solver.model = \"1d\"";
        let [table, key] = if freeze.sliced().is_some() { needs.blame } else { ["process", "layer_time"] };
        return Err(case.refuse(table, key, &problem, fix));
    }
    Ok(needs)
}

pub fn preview(case: &FreezeCase, needs: &Needs) -> Result<Preview, Error> {
    let totals = Totals::new(case, needs.cells as usize, case.volume());
    let (mut figures, mut summary) = (totals.figures(case), to_json(totals)?);
    figures.extend(steps(case).map(|steps| ("Time steps", format!("about {}", significant(steps, 2)))));
    summary["estimated_time_steps"] = steps(case).map(|steps| steps.ceil() as u64).into();
    Ok(Preview { figures, summary })
}
