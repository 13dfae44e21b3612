//! How much the temperatures of closed nodes may differ, and the nodes still merge.

use super::lumps::Lump;
use crate::freeze::mesh::Mesh;

/// As a share of the paste's undercooling. It holds however far the fronts are: blocks pass a rough pulse of heat too
/// quickly, and up a slender wall that adds up from layer to layer.
const ROUGHNESS: f64 = 0.02;
/// A block conducts a steady flow exactly where its beads rest wholly on one another, so it bears this much more there.
/// The allowance falls to nothing at the support below, since heat that passes ledges takes paths that a block hides.
const ALLOWANCE_IN_BULK: f32 = 1.5;
const LEDGED_SUPPORT: f32 = 0.8;
/// Near a free end the flow of heat turns within a block, which then bears only this share.
const SHARE_AT_A_FREE_END: f32 = 0.2;
/// Merging doubles such a difference, so a block opens again only beyond this many times as much.
pub const REOPENING: f32 = 2.5;

/// In kelvin.
pub fn usual(mesh: &Mesh) -> f32 {
    let coldest = mesh.problem.surroundings.coldest();
    let undercooling = mesh.pastes.iter().map(|paste| paste.material.solidus - coldest).filter(|&drop| drop > 0.0);
    (ROUGHNESS / mesh.resolution.fineness() * undercooling.fold(f64::INFINITY, f64::min)) as f32
}

/// What two nodes bear, over what is usual.
pub fn allowance([one, other]: [&Lump; 2]) -> f32 {
    if one.near_a_free_end.max(other.near_a_free_end) > 0.25 {
        return SHARE_AT_A_FREE_END;
    }
    1.0 + ALLOWANCE_IN_BULK * (one.support.min(other.support) - LEDGED_SUPPORT).max(0.0) / (1.0 - LEDGED_SUPPORT)
}
