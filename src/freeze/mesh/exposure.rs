//! What the air can reach of each piece, until when, and which paste covers which.

use rayon::prelude::*;

use super::contacts::HiddenSide;
use super::outline::Cut;
use super::outline::Face;
use super::survey::GAP;
use super::{Mesh, NEVER};
use crate::toolpath::Toolpath;

/// A section counts as covered once this share of its top is.
const COVERED: f64 = 0.05;
/// A smaller share of a face is rounding.
const NEGLIGIBLE: f64 = 2e-3;

/// A part of one face of a column that is in the air. That of a side is shared by all the column's cells.
#[derive(Clone, Copy)]
pub struct Exposure {
    pub area: f32,
    /// The section whose arrival hides it.
    pub until: u32,
    pub column: u16,
    pub face: Face,
    /// Whether it looks into a closed shape.
    pub is_inside: bool,
}

/// The shares of one face that are hidden.
#[derive(Clone, Copy, Default)]
struct Hiding {
    from_the_start: f64,
    later: f64,
    /// The later section that hides the most, and its share. All that is hidden later is taken to go with it.
    chief: (usize, f64),
}

impl Hiding {
    fn add(&mut self, share: f64, by: usize, own: usize) {
        if by < own {
            self.from_the_start += share;
        } else {
            self.later += share;
            self.chief = if share > self.chief.1 { (by, share) } else { self.chief };
        }
    }

    fn bare(&self) -> f64 {
        (1.0 - self.from_the_start - self.later).max(0.0)
    }
}

impl Mesh {
    pub(super) fn expose(&mut self, hidden_sides: Vec<Box<[HiddenSide]>>, toolpath: &Toolpath) {
        let exposures = hidden_sides.into_par_iter().enumerate().map(|(piece, sides)| self.exposures_of(piece, &sides));
        self.exposures = exposures.collect();
        let layers = self.layers();
        let half_time = |layer: usize| {
            0.5 * (self.sections[layers[layer].end - 1].laid_at - self.sections[layers[layer].start].laid_at)
        };
        let mut half_turns = vec![0.0; layers.len()];
        toolpath.ramps.iter().for_each(|&layer| half_turns[layer] = half_time(layer).min(half_time(layer - 1)));
        let covers = (0..self.pieces.len()).into_par_iter().flat_map_iter(|piece| self.covers_of(piece, &half_turns));
        for (cover, section) in covers.collect::<Vec<_>>().into_iter().zip(&mut self.sections) {
            section.covered_by = cover;
        }
    }

    fn exposures_of(&self, piece: usize, sides: &[HiddenSide]) -> Box<[Exposure]> {
        let own = &self.pieces[piece];
        let (columns, across) = (own.counts.columns(), own.counts.across);
        let mut hidings = vec![[Hiding::default(); 6]; columns];
        for side in sides {
            hidings[usize::from(side.column)][side.side as usize].add(
                side.share.into(),
                side.by as usize,
                own.first_section,
            );
        }
        for (face, column, [other, other_column], area) in self.stacked_links(piece) {
            let (share, by) = (area / self.column_area(piece, column), self.pieces[other].section_of(other_column));
            hidings[column][Face::Bottom as usize + face].add(share, by, own.first_section);
        }
        let flats = if own.is_on_the_bed() { &[Face::Top][..] } else { &[Face::Bottom, Face::Top] };
        let flats = flats.iter().flat_map(|&face| (0..columns).map(move |column| (column, face)));
        let mut exposures = Vec::new();
        for (column, face) in self.outer_sides(piece).chain(flats) {
            let area = match face {
                // Beads that overlap have one top and one underside between them.
                Face::Bottom | Face::Top => self.column_area(piece, column) / f64::from(own.crowding),
                side => self.side_length(piece, column, side) * own.height,
            };
            let (hiding, right) = (hidings[column][face as usize], column / across * across);
            let bare = |column: usize| hidings[column][face as usize].bare();
            // A ledge is on the side of the bead that the next layer leaves barer.
            let is_inner_ledge = face >= Face::Bottom && bare(right + across - 1) > bare(right) + GAP;
            let is_inside = own.inside_on_left && (face == Face::Left || is_inner_ledge);
            let for_a_time = 1.0 - hiding.from_the_start - hiding.bare();
            for (share, until, is_inside) in
                [(hiding.bare(), NEVER, is_inside), (for_a_time, hiding.chief.0 as u32, false)]
            {
                if share > NEGLIGIBLE {
                    exposures.push(Exposure {
                        area: (share * area) as f32,
                        until,
                        column: column as u16,
                        face,
                        is_inside,
                    });
                }
            }
        }
        exposures.into()
    }

    /// How much less time the worse end of a section has before it is covered than the sections' own instants say.
    /// Where the nozzle turns back on the bead that it has just laid, that end has next to none.
    pub fn time_lost_at_an_end(&self, section: usize) -> f64 {
        let Some(cover) = self.sections[section].covered_by() else { return 0.0 };
        let ends = |section: usize| [0, 1].map(|end| self.cuts[section + self.sections[section].piece as usize + end]);
        let ([back, front], own, above) = (ends(cover), self.piece_of(section), self.piece_of(cover));
        let (middle, direction) =
            (back.centre.midpoint(front.centre), (front.centre - back.centre).normalize_or_zero());
        let lost = |(end, side): (Cut, f64)| {
            let ahead = (end.centre - middle).dot(direction).max(-0.5 * above.section_length());
            side * own.section_length() * f64::from(own.slowness) - ahead * f64::from(above.slowness)
        };
        let gap = self.sections[cover].laid_at - self.sections[section].laid_at;
        ends(section).into_iter().zip([-0.5, 0.5]).map(lost).fold(0.0, f64::max).min(gap)
    }

    /// For each of its sections. A spiral is solved in flat turns, though it truly rises all the way round. So paste
    /// that comes less than half a turn later is a neighbour at nearly the same height, and covers nothing.
    fn covers_of(&self, piece: usize, half_turns: &[f64]) -> Vec<u32> {
        let own = &self.pieces[piece];
        let above = self.stacked_links(piece).filter(|&(face, _, [other, _], _)| face == 1 && other > piece);
        let mut above: Vec<_> = above
            .map(|(_, column, [other, other_column], area)| (self.pieces[other].section_of(other_column), column, area))
            .collect();
        above.sort_by_key(|&(by, ..)| by);
        let mut covers = vec![(NEVER, COVERED * own.section_length() * own.width); own.counts.along];
        for (by, column, area) in above {
            let (layer, (cover, needed)) = (self.piece_of(by).layer, &mut covers[column / own.counts.across]);
            let delay = self.sections[by].laid_at - self.sections[own.section_of(column)].laid_at;
            if *cover == NEVER && !(layer == own.layer + 1 && delay < half_turns[layer as usize]) {
                *needed -= area;
                *cover = if *needed < 0.0 { by as u32 } else { NEVER };
            }
        }
        covers.into_iter().map(|(cover, _)| cover).collect()
    }
}
