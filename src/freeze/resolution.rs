//! How fine the 3D mesh is.

use super::pace::typical_step;
use super::stencil::COURANT;
use super::{MeshSize, Paste, Problem};
use crate::toolpath::{Print, Shape, Toolpath};

/// Some 15 seconds of two cores.
const AFFORDABLE_UPDATES: f64 = 6e9;
/// One cell across a bead errs so much that it is worth a minute to avoid.
const BEARABLE_UPDATES: f64 = 2.4e10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resolution {
    /// The longest that a cell may be along the bead, before `refine`.
    pub along: f64,
    /// The same at ends and corners.
    pub at_ends: f64,
    /// The same in the first layer, which freezes closest behind the nozzle. It grows with height.
    pub on_the_bed: f64,
    /// Cells across a bead, with `refine` applied.
    pub across: usize,
    /// Cells up a bead, with `refine` applied.
    pub up: usize,
    pub refine: usize,
    /// A limit on the time step, besides the one for stability.
    pub time_step: Option<f64>,
    /// Step every cell to the end, within the limit that keeps the scheme monotone.
    pub is_plain: bool,
}

impl Resolution {
    /// A mesh that keeps freezing times within 2 % of converged. `benches/convergence.rs` tests the rules.
    pub fn default_for(problem: &Problem) -> Resolution {
        let print = &problem.print;
        let (across, up) = cells_in_section(problem, 0.015);
        let (width, height) = (print.bead_width, print.bead_height);
        let along = (2.0 * height.max(0.5 * width)).min(print.layer_length(0) / 12.0);
        // Each section is laid at one instant, so several must fit in the unfrozen paste behind the nozzle.
        let share_until_solid = problem.paste_enthalpy() / heat_to_give(problem);
        let unfrozen_length =
            print.speed.zip(problem.first_layer_freezing_time()).map(|(speed, time)| speed * time * share_until_solid);
        let on_the_bed = unfrozen_length.map_or(along, |length| (0.2 * length).max(height / up as f64).min(along));
        let has_corners = matches!(print.shape, Shape::Wall { .. } | Shape::Box { .. });
        let at_ends = if across > 1 && has_corners { on_the_bed.min(2.0 * width / across as f64) } else { on_the_bed };
        Resolution { along, at_ends, on_the_bed, across, up, refine: 1, time_step: None, is_plain: false }
    }

    /// For sliced beads, whose every end and corner it would cost too much to grade. A large part gets a coarser
    /// mesh than it should have, and then `true` as well.
    pub fn for_sliced(problem: &Problem, toolpath: &Toolpath, pastes: &[Paste]) -> (Resolution, bool) {
        let Print { bead_width: width, bead_height: height, .. } = problem.print;
        let counts = pastes.iter().map(|&paste| cells_in_section(&problem.with(paste), 0.05));
        let (thin, up) = counts.fold((1, 1), |(across, up), next| (next.0.max(across), next.1.max(up)));
        let mesh = |widths: f64, across: usize, up| {
            Resolution::uniform(widths * width.max(2.0 * height), across.max(thin), up)
        };
        let updates = |mesh: &Resolution| {
            let step =
                pastes.iter().map(|&paste| mesh.estimated_step(&problem.with(paste))).fold(f64::INFINITY, f64::min);
            0.5 * MeshSize::of_toolpath(toolpath, mesh).cells * toolpath.duration() / step
        };
        let is_affordable = |mesh: &Resolution| updates(mesh) < AFFORDABLE_UPDATES;
        // Heat has to squeeze past ledges and through crossings, which takes square cells to see.
        let fewer = (2 * up).div_ceil(3);
        let square = |up: usize| ((up as f64 * width / height) as usize | 1).clamp(3, 11);
        if toolpath.share_off_line() < 0.1 {
            return (Some(mesh(1.0, 1, up)).filter(is_affordable).unwrap_or(mesh(2.0, 1, up)), false);
        }
        let meshes = [mesh(1.0, square(up), up), mesh(2.0, square(up), up)];
        let coarser = [square(fewer), 3].map(|across| mesh(2.0, across, fewer));
        let coarse = || coarser.into_iter().find(|mesh| updates(mesh) < BEARABLE_UPDATES);
        meshes.into_iter().find(is_affordable).or_else(coarse).map_or((mesh(2.0, 1, fewer), true), |mesh| (mesh, false))
    }

    /// Cells of one length everywhere.
    pub fn uniform(along: f64, across: usize, up: usize) -> Resolution {
        Resolution { along, at_ends: along, on_the_bed: along, across, up, refine: 1, time_step: None, is_plain: false }
    }

    pub fn along_in_layer(&self, layer: usize) -> f64 {
        self.along.min(self.on_the_bed * (1.0 + 0.3 * layer as f64))
    }

    pub fn finest_along(&self) -> f64 {
        self.along.min(self.at_ends).min(self.on_the_bed)
    }

    /// Divides the cells' size by `factor`.
    pub fn refined(self, factor: usize) -> Resolution {
        Resolution { across: self.across * factor, up: self.up * factor, refine: self.refine * factor, ..self }
    }

    /// About the step that the solver will take.
    pub fn estimated_step(&self, problem: &Problem) -> f64 {
        let print = &problem.print;
        let along = self.finest_along().min(print.layer_length(0)) / self.refine as f64;
        let rate = |links: f64, size: f64| links / (size * size);
        let rates = rate(3.0, print.bead_height / self.up as f64)
            + rate(2.0_f64.min(self.across as f64 - 1.0), print.bead_width / self.across as f64)
            + rate(2.0, along);
        let explicit = COURANT / (rates * problem.material.law().fastest_diffusivity());
        typical_step(problem, self, explicit.min(self.longest_step(problem)))
    }

    /// The stable step within a bead, which bounds the step where the mesh has no links to do so.
    pub fn longest_step(&self, problem: &Problem) -> f64 {
        let cell_height = problem.print.bead_height / self.up as f64;
        let diffusion = cell_height.powi(2) / (2.0 * problem.material.law().fastest_diffusivity());
        self.time_step.map_or(diffusion, |limit| limit.min(diffusion))
    }
}

/// Per volume, in cooling from the nozzle to the coldest surroundings, or at least to the solidus.
fn heat_to_give(problem: &Problem) -> f64 {
    let coldest = problem.surroundings.ambient_temperature.min(problem.surroundings.bed_temperature);
    problem.paste_enthalpy() - problem.material.enthalpy(coldest).min(0.0)
}

/// Across and up. Below a Biot number of `thin`, a bead has one temperature across.
fn cells_in_section(problem: &Problem, thin: f64) -> (usize, usize) {
    let Problem { material, surroundings, print, .. } = problem;
    let (width, height) = (print.bead_width, print.bead_height);
    let convection = surroundings.convection.max(surroundings.inside_convection);
    let conductivity = material.solid.conductivity.min(material.liquid.conductivity);
    let [biot_across, biot_up] = [0.5 * width, height].map(|depth| convection * depth / conductivity);

    // A sharp front that gives off mostly latent heat is timed well by few cells. Sensible heat needs more.
    let mut up = match 1.0 - material.density * material.latent_heat / heat_to_give(problem) {
        ..0.3 => 3,
        ..0.5 => 4,
        ..0.7 => 6,
        _ => 8,
    };
    if biot_up > 0.1 || material.liquidus > material.solidus {
        up = up.max(6);
    }
    // Odd, so that a cell lies on the middle, which freezes last.
    let mut across = match biot_across {
        _ if biot_across < thin => 1,
        ..0.1 => 3,
        ..0.4 => 5,
        ..1.0 => 7,
        _ => 11,
    };
    // The two sides of a tight loop differ.
    if print.is_closed() && print.layer_length(0) < 15.0 * width {
        across = across.max(3);
    }
    // Heat has to squeeze past the ledges of a leaning wall, which takes square cells to see.
    let ledge = print.radial_step().abs();
    if ledge > 0.02 * height {
        up = up.max(if ledge > 0.4 * width { 8 } else { 4 });
        across = across.max(((up as f64 * width / height).round() as usize).min(24));
    }
    (across, up)
}
