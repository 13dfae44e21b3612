//! When a section is solid, from the instants at which its cells' enthalpies reach that of the solid.
//!
//! The last cell's own instant misses it in two ways, each of which is of first order in the cell's size where the
//! front is fast. Both are made good here.

use crate::freeze::mesh::Mesh;

/// `rows` is the instant of the last cell in each row, and `before` that of the section before, which `laid_at` has
/// first.
pub fn solid_at(mesh: &Mesh, section: usize, rows: &[f64], before: f64, laid_at: [f64; 2]) -> f64 {
    let (piece, paste) = (mesh.piece_of(section), mesh.paste_of(mesh.sections[section].piece as usize));
    let [latest, upward] = last_row(rows.iter().copied());
    if latest.is_infinite() || rows.len() == 1 {
        return latest;
    }
    // When a front leaves a cell, the solid behind it is already colder, so the cell's mean got there early.
    let (material, coldest) = (paste.material, mesh.problem.surroundings.coldest());
    let latent = (material.density * material.latent_heat).min(paste.enthalpy());
    let latent_share = latent / (paste.enthalpy() - material.enthalpy(coldest).min(0.0));
    let early = latent_share.sqrt() * piece.cell_height().powi(2) / (2.0 * material.law().diffusivity[0]);

    // A front that also runs along the bead frees the cell only at its far end, and it is the middle that is timed.
    let along = if mesh.follows_on(section) { (latest - before).min(laid_at[1] - laid_at[0]).max(0.0) } else { 0.0 };
    // That holds in full where most of the heat is latent. With none there is no front, and the mean is the middle's.
    let late = (2.0 * latent_share).min(1.0).sqrt() * 0.5 * delay_of_a_slant(along, upward);
    latest + early - late.min(0.75 * (latest - laid_at[1]))
}

/// From the rows' instants: the latest, and how long after the earlier of the rows next to it that is.
pub fn last_row(rows: impl Iterator<Item = f64> + Clone) -> [f64; 2] {
    let (last, latest) = rows.clone().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).expect("a section has a row");
    let next = rows.enumerate().filter(|(row, _)| row.abs_diff(last) == 1);
    [latest, latest - next.map(|(_, instant)| instant).fold(latest, f64::min)]
}

/// How much longer than a level front a slanted one is in a cell, from the times that it takes to cross it each way.
pub fn delay_of_a_slant(sideways: f64, upward: f64) -> f64 {
    sideways.hypot(upward) - upward
}
