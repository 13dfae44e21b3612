//! The mesh that a checkpoint of format 1 was made on. Its rules are kept here as they were, and must not change.
//!
//! All its sections had the same cells, which were stored section by section, then row by row from the bottom.

use std::collections::BTreeMap;

use crate::freeze::mesh::{Stretch, stretches};
use crate::freeze::{Paste, Problem, Resolution};
use crate::toolpath::{Print, Shape, Toolpath};

const END_GROWTH: f64 = 0.45;

pub struct Layout {
    pub across: usize,
    pub up: usize,
    /// For each section: where it starts and ends, as the number of its stretch plus a share of that, and when it is
    /// laid.
    pub sections: Vec<([f64; 2], f64)>,
}

#[derive(Clone, Copy)]
struct Rules {
    along: f64,
    at_ends: f64,
    on_the_bed: f64,
    across: usize,
    up: usize,
}

impl Layout {
    /// A sliced part had one of a few meshes, by its size. The count of `cells` tells which.
    pub fn new(
        toolpath: &Toolpath,
        problem: &Problem,
        tools: &BTreeMap<u16, Paste>,
        given: &Resolution,
        cells: usize,
    ) -> Option<Layout> {
        let is_sliced = toolpath.beads.iter().any(|bead| bead.is_sliced);
        let defaults = if is_sliced { for_sliced(problem, tools) } else { vec![for_a_shape(problem)] };
        let mut layouts = defaults.into_iter().map(|default| {
            let [across, up] = [given.across.unwrap_or(default.across), given.up.unwrap_or(default.up)]
                .map(|count| count * given.refine);
            let rules = Rules { along: given.along.unwrap_or(default.along), ..default };
            let mut sections = Vec::new();
            let all =
                toolpath.beads.iter().flat_map(|bead| stretches(bead).into_iter().map(|stretch| (stretch, bead.layer)));
            for (number, (stretch, layer)) in all.enumerate() {
                rules.cut(&stretch, layer, given.refine, &mut |shares| {
                    sections.push((
                        shares.map(|share| number as f64 + share),
                        stretch.passing(0.5 * (shares[0] + shares[1])).0,
                    ));
                });
            }
            Layout { across, up, sections }
        });
        layouts.find(|layout| layout.sections.len() * layout.across * layout.up == cells)
    }
}

impl Rules {
    fn cut(&self, stretch: &Stretch, layer: usize, refine: usize, visit: &mut dyn FnMut([f64; 2])) {
        let least = ((stretch.length / self.along).max(stretch.least_pieces) * (1.0 - 1e-9)).ceil().max(1.0) as usize;
        let power = least.next_power_of_two();
        let pieces = if power >= 4 && least <= power / 4 * 3 { power / 4 * 3 } else { power };
        let longest = self.along.min(self.on_the_bed * (1.0 + 0.3 * layer as f64));
        let (at_ends, length) = (self.along.min(self.at_ends).min(self.on_the_bed), stretch.length / pieces as f64);
        // Each is a start and a size, in pieces, and is halved until it is short enough.
        let mut spans: Vec<_> = (0..pieces).rev().map(|piece| (piece as f64, 1.0)).collect();
        while let Some((from, size)) = spans.pop() {
            let to_the_end = from.min(pieces as f64 - from - size) * length;
            if size * length > (1.0 + 1e-9) * longest.min(at_ends + END_GROWTH * to_the_end) {
                spans.extend([(from + 0.5 * size, 0.5 * size), (from, 0.5 * size)]);
            } else {
                let share = |part: usize| (from + size * part as f64 / refine as f64) / pieces as f64;
                (0..refine).for_each(|part| visit([share(part), share(part + 1)]));
            }
        }
    }
}

fn for_a_shape(problem: &Problem) -> Rules {
    let print = &problem.print;
    let (across, up) = cells_in_section(problem, 0.015);
    let (width, height) = (print.bead_width, print.bead_height);
    let along = (2.0 * height.max(0.5 * width)).min(print.layer_length(0) / 12.0);
    let share_until_solid = problem.paste_enthalpy() / problem.heat_to_give();
    let unfrozen_length =
        print.speed.zip(problem.first_layer_freezing_time()).map(|(speed, time)| speed * time * share_until_solid);
    let on_the_bed = unfrozen_length.map_or(along, |length| (0.2 * length).max(height / up as f64).min(along));
    let has_corners = matches!(print.shape, Shape::Wall { .. } | Shape::Box { .. });
    let at_ends = if across > 1 && has_corners { on_the_bed.min(2.0 * width / across as f64) } else { on_the_bed };
    Rules { along, at_ends, on_the_bed, across, up }
}

fn for_sliced(problem: &Problem, tools: &BTreeMap<u16, Paste>) -> Vec<Rules> {
    let Print { bead_width: width, bead_height: height, .. } = problem.print;
    let counts = tools.values().map(|&paste| cells_in_section(&problem.with(paste), 0.05));
    let (thin, up) = counts.fold((1, 1), |(across, up), next| (next.0.max(across), next.1.max(up)));
    let fewer = (2 * up).div_ceil(3);
    let square = |up: usize| ((up as f64 * width / height) as usize | 1).clamp(3, 11);
    let choices = [(1.0, 1, up), (2.0, 1, up), (1.0, square(up), up), (2.0, square(up), up)];
    let coarser = [square(fewer), 3, 1].map(|across| (2.0, across, fewer));
    let rules = |(widths, across, up): (f64, usize, usize)| {
        let along = widths * width.max(2.0 * height);
        Rules { along, at_ends: along, on_the_bed: along, across: across.max(thin), up }
    };
    choices.into_iter().chain(coarser).map(rules).collect()
}

/// Across and up. Below a Biot number of `thin`, a bead has one temperature across.
fn cells_in_section(problem: &Problem, thin: f64) -> (usize, usize) {
    let Problem { material, surroundings, print, .. } = problem;
    let (width, height) = (print.bead_width, print.bead_height);
    let convection = surroundings.convection.max(surroundings.inside_convection);
    let conductivity = material.solid.conductivity.min(material.liquid.conductivity);
    let [biot_across, biot_up] = [0.5 * width, height].map(|depth| convection * depth / conductivity);

    // A sharp front that gives off mostly latent heat is timed well by few cells. Sensible heat needs more.
    let mut up = match 1.0 - material.density * material.latent_heat / problem.heat_to_give() {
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
