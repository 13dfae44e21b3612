//! What a case would take to run, worked out before anything is allocated.

use serde::Serialize;

use super::summary::Totals;
use crate::Error;
use crate::case::{Case, FreezeCase, Model};
use crate::freeze::{LARGEST_BUFFER_BYTES_PER_PLACE, MeshSize};
use crate::output::number::{bytes, seconds, significant};
use crate::study::Precision;
use crate::study::machine::available_memory;

/// Places are told apart by 32-bit distances.
const MAX_PLACES: f64 = 2e9;
const MAX_STEPS: f64 = 1e10;
/// The state is eight numbers for each place. The rest is room for the stencil of an irregular part.
const NUMBERS_PER_PLACE: f64 = 14.0;
/// The grid of points, a frame, and the writers' copies of both.
const FIELD_BYTES_PER_CELL: f64 = 400.0;
const BYTES_PER_SLAB: f64 = 64.0;

pub struct Needs {
    pub cells: f64,
    pub memory: f64,
    pub largest_buffer: f64,
    /// Of the 3D model.
    steps: Option<f64>,
}

impl Needs {
    /// Refuses a case that is past a limit or too big for this machine's memory.
    pub fn of(case: &Case, precision: Precision) -> Result<Needs, Error> {
        let FreezeCase { problem, model, recording, .. } = &case.freeze;
        let (needs, places) = match model {
            Model::ThreeD(resolution) => {
                let MeshSize { cells, places, bytes } = MeshSize::of(&problem.print, resolution);
                let number = if precision == Precision::Double { 8.0 } else { 4.0 };
                let fields = recording.frame_interval.map_or(0.0, |_| cells * FIELD_BYTES_PER_CELL);
                let needs = Needs {
                    cells,
                    memory: bytes + places * NUMBERS_PER_PLACE * number + fields,
                    largest_buffer: places * LARGEST_BUFFER_BYTES_PER_PLACE as f64,
                    steps: Some(problem.expected_duration() / resolution.estimated_step(problem)),
                };
                (needs, places)
            }
            Model::OneD(stack) | Model::Lumped(stack) => {
                let cells = problem.print.layers as f64 * stack.slabs_per_layer as f64;
                (Needs { cells, memory: cells * BYTES_PER_SLAB, largest_buffer: 0.0, steps: None }, cells)
            }
        };
        let available = available_memory();
        if needs.memory > available || places > MAX_PLACES {
            let limit = if needs.memory > available {
                format!("{} is available", bytes(available))
            } else {
                format!("the limit is {MAX_PLACES:e} cells")
            };
            let problem = format!(
                "the case needs {:.0} cells and {:.0} bytes ({}) of memory, and {limit}",
                needs.cells,
                needs.memory,
                bytes(needs.memory)
            );
            let fix =
                "make the part smaller or the mesh coarser, or set output.fields = false, or solver.model = \"1d\"";
            return Err(case.refuse("part", "layers", &problem, fix));
        }
        if let Some(steps) = needs.steps.filter(|&steps| steps > MAX_STEPS) {
            let problem = format!(
                "about {} of printing and cooling need {steps:.1e} time steps, and the limit is {MAX_STEPS:e}",
                seconds(problem.expected_duration())
            );
            return Err(case.refuse(
                "process",
                "layer_time",
                &problem,
                "shorten the print or coarsen the mesh, or set solver.model = \"1d\"",
            ));
        }
        Ok(needs)
    }
}

/// What `check` prints.
#[derive(Serialize)]
pub struct Preview {
    #[serde(flatten)]
    totals: Totals,
    memory_bytes: u64,
    estimated_time_steps: Option<u64>,
}

impl Preview {
    pub fn new(case: &Case, needs: &Needs) -> Preview {
        Preview {
            totals: Totals::new(&case.freeze, needs.cells as usize, case.freeze.problem.print.volume()),
            memory_bytes: needs.memory as u64,
            estimated_time_steps: needs.steps.map(|steps| steps.ceil() as u64),
        }
    }

    pub fn text(&self, case: &FreezeCase) -> String {
        let mut figures = self.totals.figures(case);
        figures.push(("Memory", format!("about {}", bytes(self.memory_bytes as f64))));
        figures.extend(
            self.estimated_time_steps.map(|steps| ("Time steps", format!("about {}", significant(steps as f64, 2)))),
        );
        let lines = figures.iter().map(|(name, value)| format!("  {name:<24}{value}\n"));
        "The case is valid.\n".to_owned() + &lines.collect::<String>()
    }
}
