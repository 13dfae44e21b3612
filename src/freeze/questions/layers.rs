//! From the sections' freezing instants to each layer's answers.

use std::ops::Range;

use crate::freeze::march::State;
use crate::freeze::{Bonding, EarlyCover, LayerOutcome, Mesh, SectionOutcome};
use crate::numeric::median;

/// With less support than this, more and more of a piece freezes from its ends.
const BRIDGING: f64 = 0.5;

pub fn layer_outcomes(mesh: &Mesh, state: &State) -> Vec<LayerOutcome> {
    let laid_at = |section: usize| mesh.sections[section].laid_at;
    let time = |section: usize| state.frozen_at[section] - laid_at(section);
    let outcome = |sections: Range<usize>| {
        let starts_a_bead =
            |section: usize| mesh.piece_of(section).starts_a_bead && mesh.piece_of(section).first_section == section;
        let starts =
            (sections.start..sections.end - 1).filter(|&section| starts_a_bead(section) && !starts_a_bead(section + 1));
        let starts = starts.map(|first| {
            at_start_of_bead([first, first + 1].map(laid_at), [first, first + 1].map(|at| state.frozen_at[at]))
        });
        let longest = sections.clone().map(time).chain(starts).fold(0.0, f64::max);
        let by_length = sections.clone().flat_map(|section| {
            let length = mesh.piece_of(section).section_length();
            let change = change_along(mesh, section, time);
            // A front that runs along a bridge frees a section at its far end, so its middle is solid sooner.
            let unsupported = (1.0 - f64::from(mesh.piece_of(section).support) / BRIDGING).max(0.0);
            let middle = time(section) - 0.5 * unsupported * change.abs();
            [-0.375, -0.125, 0.125, 0.375].map(|share| (middle + share * change, length))
        });
        LayerOutcome {
            freezing_time: Some(longest).filter(|time| time.is_finite()),
            median_freezing_time: middle(by_length).filter(|time| time.is_finite()),
            covered_unfrozen: sections.clone().any(|section| early_cover(mesh, state, section).is_some()),
            margin: sections.clone().filter_map(|section| margin(mesh, state, section)).reduce(f64::min),
            bonding: bonding(mesh, state, sections),
        }
    };
    mesh.layers().into_iter().map(outcome).collect()
}

/// The median, or where it falls between two groups, as those of two pastes, the point midway between them.
fn middle(times: impl Iterator<Item = (f64, f64)> + Clone) -> Option<f64> {
    let from_above = -median(times.clone().map(|(time, length)| (-time, length)))?;
    Some(median(times)?.midpoint(from_above))
}

pub fn section_outcomes(mesh: &Mesh, state: &State) -> Vec<SectionOutcome> {
    let outcome = |section: usize| SectionOutcome {
        freezing_time: (state.frozen_at[section] - mesh.sections[section].laid_at) as f32,
        margin: margin(mesh, state, section).map(|margin| margin as f32),
    };
    (0..mesh.sections.len()).map(outcome).collect()
}

/// From a section's back to its front, limited so that it makes no new extreme. Where times vary quickly along a bead,
/// their median would otherwise jump from one section's to the next.
fn change_along(mesh: &Mesh, section: usize, time: impl Fn(usize) -> f64) -> f64 {
    if !(mesh.follows_on(section) && mesh.follows_on(section + 1)) {
        return 0.0;
    }
    let (behind, ahead) = (time(section) - time(section - 1), time(section + 1) - time(section));
    if behind * ahead > 0.0 && (behind + ahead).is_finite() { 2.0 * behind * ahead / (behind + ahead) } else { 0.0 }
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

/// See `LayerOutcome::margin`. Fresh paste melts what it covers, so the time that such a section then takes says
/// nothing of how nearly it froze. The share of its heat that it had left does.
fn margin(mesh: &Mesh, state: &State, section: usize) -> Option<f64> {
    let own = &mesh.sections[section];
    let (gap, time) = (mesh.sections[own.covered_by()?].laid_at - own.laid_at, state.frozen_at[section] - own.laid_at);
    let by_time = gap / time - 1.0;
    let by_heat = -state.heat_left.get(&(section as u32)).map_or(0.0, |&share| f64::from(share));
    let lost = mesh.time_lost_at_an_end(section) / time.min(gap).max(f64::MIN_POSITIVE);
    Some((if by_time < 0.0 { by_time.max(by_heat) } else { by_time } - lost).max(-1.0))
}

/// Over the covered sections whose bonding is followed.
fn bonding(mesh: &Mesh, state: &State, sections: Range<usize>) -> Option<Bonding> {
    let is_followed = |&section: &usize| {
        mesh.pastes[usize::from(mesh.piece_of(section).paste)].bonding_temperature.is_some()
            && state.bonding[section][0].is_finite()
    };
    let least_and_median = |at: usize| {
        let weighted =
            |section: usize| (f64::from(state.bonding[section][at]), mesh.piece_of(section).section_length());
        let values = || sections.clone().filter(is_followed).map(weighted);
        Some([values().map(|value| value.0).reduce(f64::min)?, median(values())?])
    };
    Some(Bonding { temperature: least_and_median(0)?, time: least_and_median(1)? })
}

/// The section that covered this one, if it did so too early.
fn early_cover(mesh: &Mesh, state: &State, section: usize) -> Option<usize> {
    let solid_by = state.frozen_at[section] + mesh.time_lost_at_an_end(section);
    mesh.sections[section].covered_by().filter(|&cover| solid_by > mesh.sections[cover].laid_at)
}

/// One for each run of such sections that one line of G-code laid.
pub fn early_covers(mesh: &Mesh, state: &State) -> Vec<EarlyCover> {
    let (mut found, mut last) = (Vec::<EarlyCover>::new(), None);
    for (number, section) in mesh.sections.iter().enumerate() {
        let Some(cover) = early_cover(mesh, state, number).map(|cover| mesh.sections[cover]) else { continue };
        let (piece, goes_on) = (mesh.piece_of(number), last.replace(number).is_some_and(|last| last + 1 == number));
        match found.last_mut() {
            Some(run) if goes_on && run.lines[0] == section.line && run.layer == piece.layer as usize => {
                run.length += piece.section_length()
            }
            _ => found.push(EarlyCover {
                layer: piece.layer as usize,
                position: mesh.top_of(number),
                length: piece.section_length(),
                lines: [section.line, cover.line],
                laid_at: section.laid_at,
                covered_at: cover.laid_at - mesh.time_lost_at_an_end(number),
                frozen_at: Some(state.frozen_at[number]).filter(|time| time.is_finite()),
            }),
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::middle;

    #[test]
    fn the_median_of_two_equal_groups_is_midway_between_them() {
        let fast = [(1.0, 0.1), (2.0, 0.2)];
        assert_eq!(middle(fast.into_iter().chain([(10.0, 0.15), (12.0, 0.15)])), Some(6.0));
        assert_eq!(middle(fast.into_iter().chain([(10.0, 0.16), (12.0, 0.15)])), Some(10.0));
        assert_eq!(middle(fast.into_iter().chain([(10.0, 0.14), (12.0, 0.15)])), Some(2.0));
    }
}
