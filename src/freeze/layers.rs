//! From the cells' freezing instants to each layer's answers.

use super::backend::State;
use super::mesh::{Cell, Strip};
use super::{Bonding, EarlyCover, LayerOutcome, Mesh, Problem, Real};
use crate::numeric::median;

/// When the last of a section's cells was first solid. Infinite if one never was.
pub fn section_frozen_at<F: Real>(mesh: &Mesh, state: &State<F>, section: usize) -> f64 {
    let strip = mesh.strip_of(section);
    let times = mesh.cells_of(section).map(|cell| state.frozen_at(mesh.place(strip, cell)).unwrap_or(f64::INFINITY));
    times.fold(0.0, f64::max)
}

pub fn layer_outcomes<F: Real>(
    mesh: &Mesh,
    problem: &Problem,
    state: &State<F>,
    covered_by: &[Option<u32>],
) -> Vec<LayerOutcome> {
    let frozen_at = |section| section_frozen_at(mesh, state, section);
    let laid_at = |section: usize| mesh.sections[section].laid_at;
    let outcome = |strips: &[Strip]| {
        let sections = || strips.iter().flat_map(|strip| strip.sections.clone());
        let times: Vec<_> =
            sections().map(|section| (frozen_at(section) - laid_at(section), mesh.sections[section].length)).collect();

        let starts = strips.iter().filter(|strip| strip.starts_a_bead && strip.sections.len() > 1).map(|strip| {
            let pair = [strip.sections.start, strip.sections.start + 1];
            at_start_of_bead(pair.map(laid_at), pair.map(frozen_at))
        });
        let longest = times.iter().map(|&(time, _)| time).chain(starts).fold(0.0, f64::max);
        LayerOutcome {
            freezing_time: Some(longest).filter(|time| time.is_finite()),
            median_freezing_time: median(times.into_iter()).filter(|time| time.is_finite()),
            covered_unfrozen: sections().any(|section| early_cover(mesh, state, covered_by, section).is_some()),
            bonding: bonding(mesh, problem, state, covered_by, strips),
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

/// Over the covered sections whose bonding is followed.
fn bonding<F: Real>(
    mesh: &Mesh,
    problem: &Problem,
    state: &State<F>,
    covered_by: &[Option<u32>],
    strips: &[Strip],
) -> Option<Bonding> {
    let followed = || {
        let strips = strips.iter().filter(|strip| mesh.paste(strip.tool, problem).bonding_temperature.is_some());
        let sections = strips.flat_map(|strip| strip.sections.clone().map(move |section| (strip, section)));
        sections.filter(|&(_, section)| covered_by[section].is_some()).map(|(strip, section)| {
            let on_top = Cell { section, across: mesh.across / 2, up: mesh.up - 1 };
            (state.bonding(mesh.place(strip, on_top)), mesh.sections[section].length)
        })
    };
    let least_and_median = |at: usize| {
        let values = || followed().map(move |(values, length)| (values[at], length));
        Some([values().map(|value| value.0).reduce(f64::min)?, median(values())?])
    };
    Some(Bonding {
        temperature: least_and_median(0)?.map(|above| problem.material.solidus + above),
        time: least_and_median(1)?,
    })
}

/// The section that covered this one, if it did so too early.
pub fn early_cover<F: Real>(
    mesh: &Mesh,
    state: &State<F>,
    covered_by: &[Option<u32>],
    section: usize,
) -> Option<usize> {
    covered_by[section]
        .map(|cover| cover as usize)
        .filter(|&cover| section_frozen_at(mesh, state, section) > mesh.sections[cover].laid_at)
}

/// One for each run of such sections that one line of G-code laid.
pub fn early_covers<F: Real>(mesh: &Mesh, state: &State<F>, covered_by: &[Option<u32>]) -> Vec<EarlyCover> {
    let (mut found, mut last) = (Vec::<EarlyCover>::new(), None);
    for (number, section) in mesh.sections.iter().enumerate() {
        let Some(cover) = early_cover(mesh, state, covered_by, number).map(|cover| mesh.sections[cover]) else {
            continue;
        };
        let (strip, goes_on) = (mesh.strip_of(number), last.replace(number).is_some_and(|last| last + 1 == number));
        match found.last_mut() {
            Some(run) if goes_on && run.lines[0] == section.line && run.layer == strip.layer => {
                run.length += section.length
            }
            _ => found.push(EarlyCover {
                layer: strip.layer,
                position: section.back.centre.midpoint(section.front.centre).extend(strip.bottom + strip.height),
                length: section.length,
                lines: [section.line, cover.line],
                laid_at: section.laid_at,
                covered_at: cover.laid_at,
                frozen_at: Some(section_frozen_at(mesh, state, number)).filter(|time| time.is_finite()),
            }),
        }
    }
    found
}
