//! Leaving out the oldest paste once it has cooled to the air's temperature, so that a tall part costs no more
//! for each layer than a short one. Sleepers are cut off from the rest, so heat is still conserved.

use std::ops::RangeInclusive;

use super::stencil::LANES;
use super::{Mesh, Problem, Resolution};

/// Of the way from the air's temperature to the solidus.
const RESTING_SHARE: f64 = 1e-3;
/// Layers that stay awake below the lowest restless paste.
const MARGIN: usize = 3;

/// See `Constants::resting_gap`. It is negative where nothing may sleep.
pub fn resting_gap(mesh: &Mesh, problem: &Problem, resolution: &Resolution) -> f64 {
    let air = problem.surroundings.ambient_temperature;
    let gap = RESTING_SHARE * (problem.material.solidus - air) / (resolution.refine as f64).powi(2);
    let bonds_at_rest =
        mesh.tools.values().any(|paste| paste.bonding_temperature.is_some_and(|bonding| bonding < air + gap));
    if resolution.is_plain || bonds_at_rest { -1.0 } else { gap }
}

pub struct Sleep {
    /// By strip: the first that it or any later one touches, and the last that it or any earlier one does.
    lowest: Vec<usize>,
    highest: Vec<usize>,
    /// In layers squared per second.
    diffusivity: f64,
}

impl Sleep {
    /// `reaches` are the sections that each strip touches.
    pub fn new(mesh: &Mesh, problem: &Problem, reaches: &[RangeInclusive<usize>]) -> Sleep {
        let mut lowest: Vec<_> = reaches.iter().map(|reach| mesh.strip_number(*reach.start())).collect();
        let mut highest: Vec<_> = reaches.iter().map(|reach| mesh.strip_number(*reach.end())).collect();
        for later in 1..reaches.len() {
            let earlier = reaches.len() - 1 - later;
            (lowest[earlier], highest[later]) =
                (lowest[earlier].min(lowest[earlier + 1]), highest[later].max(highest[later - 1]));
        }
        let pastes = mesh.tools.values().copied().chain([problem.paste()]);
        let fastest = pastes.map(|paste| paste.material.law().fastest_diffusivity()).fold(0.0, f64::max);
        let thinnest = mesh.strips.iter().map(|strip| strip.height).fold(f64::INFINITY, f64::min);
        Sleep { lowest, highest, diffusivity: fastest / (thinnest * thinnest) }
    }

    /// The first pack that is awake when so many sections sleep, and the first with no link to a sleeper.
    pub fn bounds(&self, mesh: &Mesh, asleep: usize) -> [usize; 2] {
        let Some(last) = asleep.checked_sub(1).map(|section| mesh.strip_number(section)) else { return [0, 0] };
        [last, self.highest[last]].map(|strip| mesh.strips[strip].places.end / LANES)
    }

    fn below(&self, strip: usize, layers: usize) -> usize {
        (0..layers.min(strip)).fold(strip, |strip, _| self.lowest[strip])
    }

    /// How many sections may sleep for the next `span` of time, after an audit that found `restless_pack`.
    pub fn sections(&self, mesh: &Mesh, [asleep, laid]: [usize; 2], restless_pack: usize, span: f64) -> usize {
        let nozzle = mesh.strip_number(laid.max(1) - 1);
        let restless = mesh.strips.partition_point(|strip| strip.places.end / LANES <= restless_pack).min(nozzle);
        // Less than 1 % of a new disturbance gets this far.
        let depth = MARGIN + (4.0 * (self.diffusivity * span).sqrt()) as usize;
        let margin = if restless_pack < self.bounds(mesh, asleep)[1] { depth } else { MARGIN };
        mesh.strips[self.below(restless, margin).min(self.below(nozzle, depth))].sections.start
    }
}
