//! What a freezing case would take to run, worked out before anything is allocated.

use super::summary::Totals;
use super::trials;
use crate::Error;
use crate::case::{Case, FreezeCase, Model};
use crate::freeze::{FieldCells, LARGEST_BUFFER_BYTES_PER_CELL, MeshSize, Resolution, STEPS_PER_SPAN};
use crate::output::number::{seconds, significant};
use crate::study::check::rough_time;
use crate::study::{Needs, Precision, Preview, to_json};

/// Sections are numbered in 32 bits.
const MAX_SECTIONS: f64 = 2e9;
const MAX_STEPS: f64 = 1e10;
/// The mesh, its tree and the state, with the same for the run that checks it.
const BYTES_PER_PIECE: f64 = 1500.0;
const BYTES_PER_SECTION: f64 = 150.0;
const BYTES_PER_COLUMN: f64 = 110.0;
/// Of a cell that is being stepped: the draft of its tile, and the program.
const NUMBERS_PER_STEPPED_CELL: f64 = 55.0;
/// The grid of points, a frame, and the writers' copies of both.
const FIELD_BYTES_PER_CELL: f64 = 400.0;
const BYTES_PER_SLAB: f64 = 64.0;
/// Unfrozen paste and what it touches, over the unfrozen paste alone.
const CELLS_IN_FOCUS: f64 = 4.0;
/// Of one core, with all that goes with them.
const UPDATES_PER_SECOND: f64 = 4e8;
/// A case that should take longer says so before it starts.
const COSTLY: f64 = 300.0;

/// What the 3D model would do.
struct Work {
    size: MeshSize,
    steps: f64,
    /// The most that are stepped at once.
    stepped_cells: f64,
    updates: f64,
}

impl Work {
    fn new(case: &FreezeCase, resolution: &Resolution) -> Work {
        let (size, problem) = (case.mesh_size(resolution), &case.problem);
        let duration = problem.expected_duration();
        let usual_rate = size.rate / size.cells;
        // How long a bead stays unfrozen is what the run is to find. In a wall it is some ten times as long as on the
        // bed.
        let unfrozen =
            problem.first_layer_freezing_time().map_or(duration, |time| 10.0 * time) + STEPS_PER_SPAN / usual_rate;
        let share = (CELLS_IN_FOCUS * unfrozen / duration).min(1.0);
        let at_once = if problem.print.speed.is_some() {
            share
        } else {
            (CELLS_IN_FOCUS / problem.print.layers as f64).clamp(share, 1.0)
        };
        let (stepped_cells, updates) = match resolution.is_plain {
            true => (size.cells, 0.5 * size.cells * size.fastest_rate * duration),
            false => (at_once * size.cells, share * size.rate * duration),
        };
        let busy = if resolution.is_plain {
            duration
        } else {
            duration.min(problem.print.layers as f64 * unfrozen + case.laying_time())
        };
        Work { size, steps: busy * size.fastest_rate, stepped_cells, updates }
    }

    fn seconds(&self) -> f64 {
        self.updates / UPDATES_PER_SECOND
    }
}

pub fn needs(case: &Case, freeze: &FreezeCase, precision: Precision) -> Result<Needs, Error> {
    let FreezeCase { problem, model, recording, .. } = freeze;
    let (cells, memory, work) = match model {
        Model::ThreeD(resolution) => {
            let work = Work::new(freeze, resolution);
            let MeshSize { pieces, sections, columns, cells, .. } = work.size;
            let mesh = pieces * BYTES_PER_PIECE + sections * BYTES_PER_SECTION + columns * BYTES_PER_COLUMN;
            let number = if precision == Precision::Double { 8.0 } else { 4.0 };
            let shown = recording.frame_interval.map_or(0.0, |_| FieldCells::count(recording.detail, cells, pieces));
            (
                cells,
                mesh + work.stepped_cells * NUMBERS_PER_STEPPED_CELL * number + shown * FIELD_BYTES_PER_CELL,
                Some(work),
            )
        }
        Model::OneD(stack) | Model::Lumped(stack) => {
            let cells = problem.print.layers as f64 * stack.slabs_per_layer as f64;
            (cells, cells * BYTES_PER_SLAB, None)
        }
    };
    let stepped_cells = work.as_ref().map(|work| work.stepped_cells);
    let needs = Needs {
        cells,
        memory,
        seconds: work.as_ref().map_or_else(|| super::costs::stack_seconds(problem.print.layers, cells), Work::seconds),
        disk: super::costs::disk(freeze, work.as_ref().map(|work| &work.size)),
        largest_buffer: stepped_cells.map(|cells| cells * LARGEST_BUFFER_BYTES_PER_CELL as f64),
        suits_gpu_kernels: true,
        trial: stepped_cells
            .map(|cells| if cells < trials::BLOCKS_FROM_CELLS { &trials::PARTS } else { &trials::BLOCKS }),
        cpu_precision: work.is_none().then_some(Precision::Double),
        blame: ["part", if freeze.sliced().is_some() { "gcode" } else { "layers" }],
        notice: work.as_ref().filter(|work| work.seconds() > COSTLY).map(|work| {
            let (updates, time) = (work.updates, rough_time(work.seconds()));
            format!(
                "this case takes about {updates:.0e} cell updates, or roughly {time} on a CPU. \
                 A larger solver.tolerance costs less"
            )
        }),
    };
    let fix =
        "make the part smaller or solver.tolerance larger, or set output.fields = false, or solver.model = \"1d\"";
    needs.check_memory(case, work.as_ref().map_or(cells, |work| work.size.sections) > MAX_SECTIONS, fix)?;
    if let Some(Work { steps, .. }) = work.filter(|work| work.steps > MAX_STEPS) {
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
    let (mut figures, mut summary) = (totals.figures(), to_json(totals)?);
    let work = if let Model::ThreeD(resolution) = &case.model { Some(Work::new(case, resolution)) } else { None };
    if let Some(work) = &work {
        let range =
            |[least, most]: [usize; 2]| if least == most { least.to_string() } else { format!("{least} to {most}") };
        figures.extend([
            ("Cells in a bead", format!("{} across and {} up", range(work.size.across), range(work.size.up))),
            ("Time steps", format!("about {}", significant(work.steps, 2))),
            ("Cost", format!("about {:.0e} cell updates", work.updates)),
        ]);
    }
    summary["estimated_time_steps"] = work.as_ref().map(|work| work.steps.ceil() as u64).into();
    summary["estimated_cell_updates"] = work.as_ref().map(|work| work.updates.round()).into();
    Ok(Preview { figures, summary })
}
