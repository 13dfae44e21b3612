//! From the cells' freezing instants to each layer's answers.

use super::backend::State;
use super::mesh::Strip;
use super::{LayerOutcome, Mesh, Real};

/// When the last of a section's cells was first solid. Infinite if one never was.
pub fn section_frozen_at<F: Real>(mesh: &Mesh, state: &State<F>, section: usize) -> f64 {
    let strip = mesh.strip_of(section);
    let times = mesh.cells_of(section).map(|cell| state.frozen_at(mesh.place(strip, cell)).unwrap_or(f64::INFINITY));
    times.fold(0.0, f64::max)
}

pub fn layer_outcomes<F: Real>(mesh: &Mesh, state: &State<F>, covered_by: &[Option<u32>]) -> Vec<LayerOutcome> {
    let frozen_at = |section| section_frozen_at(mesh, state, section);
    let laid_at = |section: usize| mesh.sections[section].laid_at;
    let outcome = |strips: &[Strip]| {
        let sections = || strips.iter().flat_map(|strip| strip.sections.clone());
        let mut times: Vec<_> =
            sections().map(|section| (frozen_at(section) - laid_at(section), mesh.sections[section].length)).collect();
        times.sort_by(|a, b| a.0.total_cmp(&b.0));
        let starts = strips.iter().filter(|strip| strip.starts_a_bead && strip.sections.len() > 1).map(|strip| {
            let pair = [strip.sections.start, strip.sections.start + 1];
            at_start_of_bead(pair.map(laid_at), pair.map(frozen_at))
        });
        let longest = times.iter().map(|&(time, _)| time).chain(starts).fold(0.0, f64::max);
        LayerOutcome {
            freezing_time: Some(longest).filter(|time| time.is_finite()),
            median_freezing_time: weighted_median(&times).filter(|time| time.is_finite()),
            covered_unfrozen: sections()
                .any(|section| covered_by[section].is_some_and(|cover| frozen_at(section) > laid_at(cover as usize))),
        }
    };
    mesh.strips.chunk_by(|a, b| a.layer == b.layer).map(outcome).collect()
}

/// The freezing time of a bead's very first paste, from its first two sections.
///
/// That paste is half a section older than the first section, yet freezes with it, since next to no heat
/// crosses the end face. It is often the slowest of a low layer, and the cell's own time misses it at first order.
fn at_start_of_bead(laid_at: [f64; 2], frozen_at: [f64; 2]) -> f64 {
    let (spacing, own) = (laid_at[1] - laid_at[0], frozen_at[0] - laid_at[0]);
    // A parabola through the two instants, level at the end face.
    let extra = 0.5 * spacing - (frozen_at[1] - frozen_at[0]).max(0.0) / 8.0;
    // Sections that freeze one by one, behind a slow nozzle, are not on one smooth curve.
    own + extra.min(0.25 * own)
}

/// `values` are sorted, each with its weight.
fn weighted_median(values: &[(f64, f64)]) -> Option<f64> {
    let mut to_the_middle = 0.5 * values.iter().map(|(_, weight)| weight).sum::<f64>();
    let middle = values.iter().find(|(_, weight)| {
        // The slack settles an exact tie the same way whatever the rounding.
        to_the_middle -= weight * (1.0 - 1e-9);
        to_the_middle <= 0.0
    });
    middle.map(|&(value, _)| value)
}
