//! When the edge of a bead is solid, where more paste lands against it while it is still unfrozen.
//!
//! That edge freezes last, and the instants rise steeply across it into the newer paste. The bead's own last cell
//! is half a cell short of it, and so too early. The instant is therefore taken between the cells on its two sides.

use super::instant::{delay_of_a_slant, last_row};
use super::state::State;
use crate::freeze::mesh::{Grain, Mesh};

/// Delays the sections that this one, which has just become solid, was laid against.
pub fn time_edges(mesh: &Mesh, state: &mut State, laid_at: &[f64], section: usize) {
    for edge in mesh.edges_at(section) {
        let column = |side: usize| {
            let open = state.open.get(&(edge.pieces[side] as u32)).filter(|open| open.grain == Grain::Cells)?;
            let columns = mesh.pieces[edge.pieces[side]].counts.columns();
            Some(last_row(open.frozen_at[edge.columns[side]..].iter().copied().step_by(columns)))
        };
        let Some([older, _]) = column(0).filter(|older| older[0] > laid_at[section]) else { continue };
        let Some([newer, upward]) = column(1).filter(|newer| newer[0] > older) else { continue };
        // A front that runs sideways frees each cell only at its far side, which for the older is the edge itself.
        let rise = newer - older - delay_of_a_slant(newer - older, upward);
        let solid_at = &mut state.frozen_at[mesh.pieces[edge.pieces[0]].section_of(edge.columns[0])];
        *solid_at = solid_at.max(older + edge.place * rise);
    }
}
