//! The conductances of pieces at any grain: within one, between two, and to the air and the bed.
//!
//! Within one paste a conductance is an area over a distance, which turns a difference of Kirchhoff potential into
//! watts. Between two pastes, and to the air and the bed, it is in W/K.

use super::contacts::shared_spans;
use super::outline::Face;
use super::{Contact, Grain, Mesh, NEVER, Piece};

/// A sliced bead's cells conduct sideways as if they were at least this share of their usual size. Otherwise those on
/// the inside of a tight bend would set the time step.
const SLIVER: f64 = 0.7;

/// One half less 4 over pi squared: how much nearer its cold face that mode puts a slab's mean.
const SLAB_MODE: f64 = 0.095;

pub struct Sink {
    pub node: usize,
    pub conductance: f64,
    pub is_bed: bool,
    /// The section that the node is in, and the one whose arrival hides it.
    pub section: usize,
    pub until: Option<usize>,
}

impl Piece {
    /// The most that a sideways link may conduct, for each unit of its smaller cell's volume.
    fn sideways_limit(&self) -> f64 {
        let least = self.cell_height().min(self.cell_width()).min(self.section_length());
        if self.is_sliced { (SLIVER * least).powi(-2) } else { f64::INFINITY }
    }
}

impl Mesh {
    /// `way` is 0 for the link to the next column across, and 1 for the next along.
    #[inline]
    pub(super) fn row_factor(&self, piece: usize, column: usize, row: usize, way: usize) -> f64 {
        let Some(factors) = self.row_factors[piece].get(column) else { return 1.0 };
        let [bottom, top] = factors[way];
        f64::from(
            1.0 + if row == 0 { bottom } else { 0.0 } + if row + 1 == self.pieces[piece].counts.up { top } else { 0.0 },
        )
    }

    /// For each node, its conductances to the next along, across and up, or 0. Returns how many nodes on those are.
    pub fn inner_links(&self, piece: usize, grain: Grain, links: &mut [Vec<f32>; 3]) -> [usize; 3] {
        let own = &self.pieces[piece];
        links.iter_mut().for_each(Vec::clear);
        let [onward, leftward, upward] = links;
        if grain != Grain::Cells {
            onward.resize(own.counts.nodes(grain) - 1, (own.width * own.height / own.section_length()) as f32);
            return [1, 0, 0];
        }
        let (columns, across, up) = (own.counts.columns(), own.counts.across, own.counts.up);
        let (width, height, limit) = (own.cell_width(), own.cell_height(), own.sideways_limit());
        for section in 0..own.counts.along {
            let (lengths, next) = (
                self.lengths(piece, section),
                (section + 1 < own.counts.along).then(|| self.lengths(piece, section + 1)),
            );
            for lane in 0..across {
                let middle = lane as f64 + 0.5;
                let (length, next) = (lengths(middle), next.as_ref().map(|next| next(middle)));
                onward.push(
                    next.map_or(0.0, |next| width * height * (2.0 / (length + next)).min(limit * length.min(next)))
                        as f32,
                );
                leftward.push(if lane + 1 < across { lengths(middle + 0.5) * height / width } else { 0.0 } as f32);
                upward.push((length * width / height) as f32);
            }
        }
        for links in [&mut *onward, &mut *leftward, &mut *upward] {
            (1..up).for_each(|_| links.extend_from_within(..columns));
        }
        for column in 0..self.row_factors[piece].len() {
            for row in (0..up).step_by((up - 1).max(1)) {
                onward[row * columns + column] *= self.row_factor(piece, column, row, 1) as f32;
                leftward[row * columns + column] *= self.row_factor(piece, column, row, 0) as f32;
            }
        }
        let offsets = [across, 1, columns];
        links.iter_mut().zip(offsets).for_each(|(links, offset)| links.truncate(columns * up - offset));
        offsets
    }

    /// What turns each side's geometric resistance into the link's own. It is 1 within one paste.
    fn resistivities(&self, pair: [usize; 2]) -> [f64; 2] {
        if self.pieces[pair[0]].paste == self.pieces[pair[1]].paste {
            return [1.0; 2];
        }
        pair.map(|piece| {
            1.0 / self.paste_of(piece).material.conductivity(self.problem.surroundings.ambient_temperature)
        })
    }

    /// Visits a node of each piece, their conductance, and the later one's section. Pairs are in the order of laying.
    #[inline]
    pub fn contact_links(
        &self,
        later: usize,
        contact: &Contact,
        grains: [Grain; 2],
        mut visit: impl FnMut([usize; 2], f64, usize),
    ) {
        match contact.stacked() {
            Some(faces) => self.stacked_conductances(later, contact, grains, faces, &mut visit),
            None => self.sideways_conductances(later, contact, grains, &mut visit),
        }
    }

    #[inline]
    fn stacked_conductances(
        &self,
        later: usize,
        contact: &Contact,
        grains: [Grain; 2],
        faces: [usize; 2],
        visit: &mut impl FnMut([usize; 2], f64, usize),
    ) {
        let pair = [contact.earlier as usize, later];
        let (pieces, resistivities) = (pair.map(|piece| &self.pieces[piece]), self.resistivities(pair));
        let heights = pieces.map(Piece::cell_height);
        let shares = heights.map(|height| height / (heights[0] + heights[1]));
        let rows = [0, 1].map(|side| faces[side] * (pieces[side].counts.up - 1));
        // Links are sorted by their sections, and all those of two sections have the same detours.
        let links = self.links(later, contact);
        for group in links.chunk_by(|a, b| a.sections == b.sections) {
            let sections = [0, 1].map(|side| pieces[side].first_section + usize::from(group[0].sections[side]));
            let resistance = |side: usize| {
                let detour = match grains[side] {
                    Grain::Cells => 0.0,
                    Grain::Sections => self.sections[sections[side]].detours[faces[side]],
                    Grain::Whole => pieces[side].detours[faces[side]],
                };
                (shares[side] + f64::from(detour)) * resistivities[side]
            };
            let scale = 1.0 / (resistance(0) + resistance(1));
            let first = [0, 1]
                .map(|side| pieces[side].counts.node_in(grains[side], group[0].sections[side].into(), 0, rows[side]));
            if !grains.contains(&Grain::Cells) {
                visit(first, scale * f64::from(group.iter().map(|link| link.size).sum::<f32>()), sections[1]);
                continue;
            }
            let steps = grains.map(|grain| usize::from(grain == Grain::Cells));
            for link in group {
                let nodes = [0, 1].map(|side| first[side] + steps[side] * usize::from(link.lanes[side]));
                visit(nodes, scale * f64::from(link.size), sections[1]);
            }
        }
    }

    #[inline]
    fn sideways_conductances(
        &self,
        later: usize,
        contact: &Contact,
        grains: [Grain; 2],
        visit: &mut impl FnMut([usize; 2], f64, usize),
    ) {
        let pair = [contact.earlier as usize, later];
        let (pieces, resistivities) = (pair.map(|piece| &self.pieces[piece]), self.resistivities(pair));
        let is_fine = grains.map(|grain| grain == Grain::Cells);
        let rows = [0, 1].map(|side| if is_fine[side] { pieces[side].counts.up } else { 1 });
        let heights = [0, 1].map(|side| pieces[side].height / rows[side] as f64);
        let is_continuation = pieces[1].continues && pair[0] + 1 == later;
        let limit = pieces[0].sideways_limit().max(pieces[1].sideways_limit());
        for link in self.links(later, contact) {
            let columns = link.columns(pieces);
            let depth = |side: usize| match (contact.faces.map(|faces| faces[side]), grains[side]) {
                (None, _) => 0.5,
                (Some(Face::Left | Face::Right), Grain::Cells) => 0.5 * pieces[side].cell_width(),
                (Some(Face::Left | Face::Right), _) => 0.5 * pieces[side].width,
                (_, Grain::Cells) => 0.5 * self.column_length(pair[side], columns[side]),
                (_, Grain::Sections) => 0.5 * pieces[side].section_length(),
                (_, Grain::Whole) => 0.5 * pieces[side].length,
            };
            let depths = [depth(0), depth(1)];
            let mut per_height = f64::from(link.size) / (depths[0] + depths[1]);
            for side in (0..2).filter(|&side| is_fine[side]) {
                per_height = per_height.min(limit * self.column_area(pair[side], columns[side]));
            }
            per_height *= (depths[0] + depths[1]) / (depths[0] * resistivities[0] + depths[1] * resistivities[1]);
            shared_spans(pieces.map(|piece| piece.bottom), heights, rows, |at, height| {
                let is_smeared = is_continuation && is_fine == [true; 2];
                let factor = if is_smeared { self.row_factor(pair[0], columns[0], at[0], 1) } else { 1.0 };
                let nodes = [0, 1].map(|side| {
                    pieces[side].counts.node_in(
                        grains[side],
                        link.sections[side].into(),
                        link.lanes[side].into(),
                        at[side],
                    )
                });
                visit(nodes, factor * per_height * height, pieces[1].first_section + usize::from(link.sections[1]));
            });
        }
    }

    /// Where the rows of a column all meet one merged node beside them, heat can also pass from row to row through that
    /// node. This visits what must be taken from the column's own links to make up for it, with the side that it is on.
    #[inline]
    pub fn short_circuits(
        &self,
        later: usize,
        contact: &Contact,
        grains: [Grain; 2],
        mut visit: impl FnMut(usize, [usize; 2], f64),
    ) {
        let pair = [contact.earlier as usize, later];
        let Some(faces) = contact
            .faces
            .filter(|_| !contact.is_stacked() && (grains[0] == Grain::Cells) != (grains[1] == Grain::Cells))
        else {
            return;
        };
        let side = usize::from(grains[1] == Grain::Cells);
        let (own, other) = (&self.pieces[pair[side]], &self.pieces[pair[1 - side]]);
        if own.paste != other.paste {
            return;
        }
        let (up, height) = (own.counts.up, own.cell_height());
        let is_flank = |face| matches!(face, Face::Left | Face::Right);
        let (depth, most) = if is_flank(faces[side]) { (own.cell_width(), 0.25) } else { (own.section_length(), 0.6) };
        let distance = 0.5
            * (depth
                + if is_flank(faces[1 - side]) {
                    other.width
                } else {
                    other.length / other.counts.nodes(grains[1 - side]) as f64
                });
        // For a linear profile, the spread of the rows about their mean, shared among the links between them.
        let per_length =
            super::knob("SC", 1.0) * (height / distance * (up * (up + 1)) as f64 / 12.0).min(most * depth / height);
        for link in self.links(later, contact) {
            for row in 1..up {
                let nodes = [row - 1, row].map(|row| {
                    own.counts.node_in(Grain::Cells, link.sections[side].into(), link.lanes[side].into(), row)
                });
                visit(side, nodes, per_length * f64::from(link.size));
            }
        }
    }

    /// Visits a piece's conductances to the air and the bed once `laid` sections are laid.
    #[inline]
    pub fn sinks(&self, piece: usize, grain: Grain, laid: usize, mut visit: impl FnMut(Sink)) {
        let (own, problem) = (&self.pieces[piece], self.problem.with(*self.paste_of(piece)));
        let (surroundings, up) = (problem.surroundings, own.counts.up);
        // The mean of a merged node is as far from a cooled face as a parabola has it.
        let depths =
            [(own.cell_width(), own.width), (own.section_length(), own.length), (own.cell_height(), 2.0 * own.height)]
                .map(|(cell, whole)| if grain == Grain::Cells { 0.5 * cell } else { (0.5 * cell).max(whole / 6.0) });
        let per_area = [surroundings.convection, surroundings.inside_convection]
            .map(|convection| depths.map(|depth| problem.air_conductance(convection, depth)));
        let mut bare_top = 0.0;
        for exposure in self.exposures[piece].iter().filter(|exposure| exposure.until as usize >= laid) {
            bare_top += if exposure.face == Face::Top { f64::from(exposure.area) } else { 0.0 };
            let (way, rows) = match exposure.face {
                Face::Bottom => (2, 0..1),
                Face::Top => (2, up - 1..up),
                side => (side as usize % 2, 0..if grain == Grain::Cells { up } else { 1 }),
            };
            let conductance =
                f64::from(exposure.area) * per_area[usize::from(exposure.is_inside)][way] / rows.len() as f64;
            let (column, until) =
                (exposure.column.into(), (exposure.until != NEVER).then_some(exposure.until as usize));
            for row in rows {
                let (node, section) = (own.counts.node(grain, column, row), own.section_of(column));
                visit(Sink { node, conductance, is_bed: false, section, until });
            }
        }
        if own.is_on_the_bed() {
            // Heat passes straight through a merged node that is covered. A bare one cools as a slab's slowest mode does.
            let bare = (bare_top / (own.length * own.width)).min(1.0);
            let depth = (0.5 * own.cell_height()).max(if grain == Grain::Cells {
                0.0
            } else {
                (0.5 - bare * SLAB_MODE) * own.height
            });
            // Beads that overlap share one contact with the bed.
            let per_area = 1.0
                / (1.0 / problem.bed_conductance(depth) + f64::from(own.crowding - 1.0) * surroundings.bed_resistance);
            for column in 0..own.counts.columns() {
                let (node, conductance) =
                    (own.counts.node(grain, column, 0), per_area * self.column_area(piece, column));
                visit(Sink { node, conductance, is_bed: true, section: own.section_of(column), until: None });
            }
        }
    }
}
