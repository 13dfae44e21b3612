//! What laying the beads will take, before any is laid.

use super::domain::{Domain, Pass};
use crate::deposit::kernel;
use crate::deposit::problem::Problem;
use crate::deposit::section::Outline;

/// The bed moves about this many times the box's length before a bead has settled on its finest grid.
const PASSAGES: f64 = 2.0;
/// The host's fields, a checkpoint's copy of them, and those of the coarser grid.
const HOST_BYTES_PER_CELL: f64 = 130.0;

/// Of the last bead's finest grid, unless paste spreads farther than expected.
pub struct Size {
    pub counts: [usize; 3],
    pub spacing: f64,
    pub cells: f64,
    /// Of the back end's fields, and of all memory.
    pub field_bytes: f64,
    pub bytes: f64,
    /// For each bead.
    pub steps: f64,
}

impl Size {
    pub fn of(problem: &Problem) -> Size {
        let (stack, half_width) = (&problem.stack, 0.5 * problem.rough_bead(problem.least_gap())[1]);
        let right = half_width + stack.spacing * (stack.per_layer - 1) as f64;
        let top = problem.stand_off + stack.layer_height * (stack.layers - 1) as f64 - problem.least_gap();
        let block = vec![[-half_width, 0.0], [right, 0.0], [right, top], [-half_width, top]];
        let pass = Pass::new(problem, stack.beads() - 1, Outline(vec![block]));
        let domain = Domain::new(problem, &pass, problem.refine);
        let (grid, medium) = (domain.grid, domain.medium());
        let levelling = medium.levelling_stress(grid.spacing[0]) / medium.viscosity(4.0 * medium.rate);
        let steps_per_second = (problem.speed.max(problem.mean_speed) / grid.spacing[0]).max(levelling);
        let field_bytes = kernel::bytes(&grid);
        Size {
            counts: grid.counts,
            spacing: grid.spacing[0],
            cells: grid.cells() as f64,
            field_bytes,
            bytes: field_bytes + HOST_BYTES_PER_CELL * grid.length() as f64,
            steps: PASSAGES * grid.counts[0] as f64 * grid.spacing[0] / problem.speed * steps_per_second,
        }
    }
}
