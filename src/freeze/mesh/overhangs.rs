//! Free ends: where a bead runs on past its support, as on a gable, a fin or a cantilever.
//!
//! All the heat of such an end has to go along the beads and then turn down. It freezes last, and merged paste near it
//! would let that heat away too easily, so the march keeps more cells there.

use rayon::prelude::*;

use super::Mesh;
use super::contacts::Link;

/// An end section hangs if it rests on less than the first share of its bottom, or the second of what the best section
/// of its piece does. So a wall that leans sideways has none.
const HANGING: [f32; 2] = [0.15, 0.7];
/// A neighbour with more support than this takes the heat of an end that touches it.
const ANCHORED: f32 = 0.9;
/// A free end and this many layers over it count as near it.
const LAYERS_ABOVE: u8 = 7;

impl Mesh {
    /// While the links between tops and bottoms are still areas.
    pub(super) fn find_free_ends(&mut self) {
        let hangs: Vec<_> = (0..self.pieces.len()).into_par_iter().map(|piece| self.has_a_hanging_end(piece)).collect();
        // By piece: for how many more layers, its own included, a free end is near.
        let mut reaches = vec![0_u8; hangs.len()];
        for piece in 0..hangs.len() {
            let beneath = self.contacts[piece].list.iter().filter(|contact| contact.stacked() == Some([1, 0]));
            let beneath = beneath.map(|contact| contact.earlier as usize);
            // At a corner the bead goes on and takes the heat, unless that corner hangs in layer after layer.
            let ends_a_bead =
                [piece, piece + 1].iter().any(|&at| self.pieces.get(at).is_none_or(|it| it.starts_a_bead));
            reaches[piece] = match hangs[piece] && (ends_a_bead || beneath.clone().any(|other| hangs[other])) {
                true => LAYERS_ABOVE + 1,
                false => beneath.map(|other| reaches[other].saturating_sub(1)).max().unwrap_or(0),
            };
            self.pieces[piece].is_near_a_free_end = reaches[piece] > 0;
        }
    }

    /// At an end of its stretch.
    fn has_a_hanging_end(&self, piece: usize) -> bool {
        let own = &self.pieces[piece];
        let ends = [own.first_section, own.sections().end].map(|joint| !self.follows_on(joint));
        if ends == [false; 2] {
            return false;
        }
        let mut covers = vec![[0.0; 2]; own.counts.columns()];
        self.find_covers(piece, &mut covers);
        let support = |section: usize| {
            let columns = &covers[section * own.counts.across..][..own.counts.across];
            columns.iter().map(|cover| cover[0].min(1.0)).sum::<f32>() / own.counts.across as f32
        };
        let least = HANGING[0].max(HANGING[1] * (0..own.counts.along).map(support).fold(0.0, f32::max));
        let is_free = |section: usize| support(section) < least && !self.is_anchored(piece, section);
        ends[0] && is_free(0) || ends[1] && is_free(own.counts.along - 1)
    }

    /// Whether one of a piece's sections touches a well-supported piece of another stretch beside it.
    fn is_anchored(&self, piece: usize, section: usize) -> bool {
        self.contacts_of(piece).filter(|(_, contact)| !contact.is_stacked()).any(|(later, contact)| {
            let (side, earlier) = (usize::from(later == piece), contact.earlier as usize);
            let is_there = |link: &Link| self.pieces[piece].counts.section(link.columns[side].into()) == section;
            !(later == earlier + 1 && self.pieces[later].continues)
                && self.pieces[[later, earlier][side]].support > ANCHORED
                && self.links(later, contact).iter().any(is_there)
        })
    }
}
