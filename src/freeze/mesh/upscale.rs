//! What a piece conducts when one temperature stands for all its cells.
//!
//! A link on a top or a bottom is reckoned from the centres of the two cells at the face. For a merged node, heat has a
//! *detour* to make from there to the node's mean: through the other rows, and sideways if the contact is narrow. It is
//! found from the steady flow through the cells of each of its sections, which enters as the face's links share it and
//! leaves by the opposite face. So a merged ledge keeps its constriction resistance. Detours are stored as multiples of
//! the resistance of all the face's links together.

use rayon::prelude::*;

use super::Mesh;

/// A section with little contact, next to one with much, has its detour lengthened by no more than this.
const MOST_CROWDING: f64 = 2.0;

/// For a section's bottom and top: the conductance of each column's links.
type Faces<'a> = &'a [[f64; 2]];

/// The share of one face's heat that leaves by the other. The rest stays in the node, or goes on along the bead.
fn passing(totals: [f64; 2], face: usize) -> f64 {
    (totals[1 - face] / totals[face]).min(1.0)
}

fn totals(faces: Faces) -> [f64; 2] {
    [0, 1].map(|face| faces.iter().map(|column| column[face]).sum())
}

impl Mesh {
    pub(super) fn upscale(&mut self) {
        if self.resolution.is_plain {
            return;
        }
        let numbers = || (0..self.pieces.len()).into_par_iter();
        let (totals, within): (Vec<_>, Vec<_>) = numbers().flat_map_iter(|piece| self.across_sections(piece)).unzip();
        let detours: Vec<_> = numbers().map(|piece| self.detours(piece, &totals, &within)).collect();
        self.pieces.iter_mut().zip(detours).for_each(|(piece, detours)| piece.detours = detours);
    }

    /// For each section's bottom and top: the conductance of its links, and the resistance within its own plane.
    fn across_sections(&self, piece: usize) -> Vec<([f64; 2], [f64; 2])> {
        let own = &self.pieces[piece];
        let mut faces = vec![[0.0; 2]; own.counts.columns()];
        for (column, faces) in faces.iter_mut().enumerate().filter(|_| own.is_on_the_bed()) {
            faces[0] = self.column_area(piece, column) / own.cell_height();
        }
        self.stacked_links(piece).for_each(|(face, column, _, conductance)| faces[column][face] += conductance);
        let sections = faces.chunks(own.counts.across).enumerate();
        sections.map(|(section, faces)| (totals(faces), self.within_section(piece, section, faces))).collect()
    }

    /// Heat that enters over a short length also fans out along the bead, by about its height over pi. This is the
    /// density of the flux on a section once it is smoothed over that distance, as a share of what it was.
    fn fanning(&self, piece: usize, section: usize, totals: &[[f64; 2]]) -> [f64; 2] {
        let own = &self.pieces[piece];
        let (length, reach) = (own.section_length(), own.height / std::f64::consts::PI);
        // The mean over this section of the weight exp(-distance / reach), for all that lies beyond a gap on one side.
        let beyond = |gap: f64| 0.5 * reach / length * (1.0 - (-length / reach).exp()) * (-gap / reach).exp();
        let mut smoothed = totals[section].map(|total| total / length);
        for is_forward in [false, true] {
            let (mut last, mut gap) = (section, 0.0);
            while gap < 3.0 * reach && self.follows_on(last + usize::from(is_forward)) {
                let next = if is_forward { last + 1 } else { last - 1 };
                let [last_length, next_length] = [last, next].map(|section| self.piece_of(section).section_length());
                for face in 0..2 {
                    smoothed[face] +=
                        beyond(gap) * (totals[next][face] / next_length - totals[last][face] / last_length);
                }
                (last, gap) = (next, gap + next_length);
            }
        }
        [0, 1].map(|face| match smoothed[face] * length / totals[section][face] {
            share if share.is_nan() => MOST_CROWDING,
            share => share.clamp(0.0, MOST_CROWDING),
        })
    }

    fn detours(&self, piece: usize, all_totals: &[[f64; 2]], within: &[[f64; 2]]) -> [f32; 2] {
        let own = &self.pieces[piece];
        let fanned = |section: usize| {
            let fanning = self.fanning(piece, section, all_totals);
            [0, 1].map(|face| within[section][face] * fanning[face])
        };
        let (sections, resistances) = (&all_totals[own.sections()], Vec::from_iter(own.sections().map(fanned)));
        let (all, along) = (totals(sections), own.width * own.height / own.section_length());

        [0, 1].map(|face| {
            if all[face] == 0.0 {
                return 0.0;
            }
            // The sections form a chain, whose flows follow from what enters and leaves each.
            let (through, count) = (passing(all, face), sections.len() as f64);
            let (mut flow, mut potential, mut resistance) = (0.0, 0.0, 0.0);
            for (section, within) in sections.iter().zip(&resistances) {
                let entering = section[face] / all[face];
                resistance += entering * entering * within[face] + (entering - 1.0 / count) * potential;
                flow += entering - section[1 - face] / all[face].max(all[1 - face]) - (1.0 - through) / count;
                potential -= flow / along;
            }
            (resistance * all[face]).max(0.0) as f32
        })
    }

    /// From the bottom's and the top's cells to the mean, by solving for the section's cells with a banded Cholesky.
    fn within_section(&self, piece: usize, section: usize, faces: Faces) -> [f64; 2] {
        let own = &self.pieces[piece];
        let (across, up, all) = (own.counts.across, own.counts.up, totals(faces));
        if all == [0.0; 2] {
            return all;
        }
        let (length, count) = (own.section_length(), across * up);
        let upward = length * own.cell_width() / own.cell_height();
        let mut band = Band { width: across + 1, entries: vec![0.0; count * (across + 1)] };
        for (cell, (lane, row)) in own.counts.cells_of(0).enumerate() {
            if row + 1 < up {
                band.link(cell, cell + across, upward);
            }
            if lane + 1 < across {
                // With the flux given at the face nothing is smeared, so only the gain at corners applies.
                let factor = self.row_factor(piece, section * across + lane, row, 0).max(1.0);
                band.link(cell, cell + 1, factor * length * own.cell_height() / own.cell_width());
            }
        }
        // Only differences matter, so the first cell is tied to zero.
        band.entries[0] += upward;
        band.factorise();
        [0, 1].map(|face| {
            if all[face] == 0.0 {
                return 0.0;
            }
            let rows = [0, count - across];
            let mut flows = vec![(passing(all, face) - 1.0) / count as f64; count];
            for (lane, column) in faces.iter().enumerate() {
                flows[rows[face] + lane] += column[face] / all[face];
                flows[rows[1 - face] + lane] -= column[1 - face] / all[face].max(all[1 - face]);
            }
            let potentials = band.solve(flows);
            let at_face =
                faces.iter().zip(&potentials[rows[face]..]).map(|(column, potential)| column[face] * potential);
            (at_face.sum::<f64>() / all[face] - potentials.iter().sum::<f64>() / count as f64).max(0.0)
        })
    }
}

/// A symmetric band matrix. Each row is stored from its diagonal on.
struct Band {
    width: usize,
    entries: Vec<f64>,
}

impl Band {
    fn link(&mut self, first: usize, second: usize, conductance: f64) {
        self.entries[first * self.width] += conductance;
        self.entries[second * self.width] += conductance;
        self.entries[first * self.width + second - first] -= conductance;
    }

    /// Gaussian elimination, which leaves the upper triangle.
    fn factorise(&mut self) {
        let width = self.width;
        for row in 0..self.entries.len() / width {
            let (pivot, rest) = self.entries[row * width..].split_at_mut(width);
            for (below, offset) in rest.chunks_mut(width).zip(1..width) {
                let factor = pivot[offset] / pivot[0];
                below.iter_mut().zip(&pivot[offset..]).for_each(|(entry, above)| *entry -= factor * above);
            }
        }
    }

    fn solve(&self, mut values: Vec<f64>) -> Vec<f64> {
        for (row, entries) in self.entries.chunks(self.width).enumerate() {
            let factor = values[row] / entries[0];
            values[row + 1..].iter_mut().zip(&entries[1..]).for_each(|(value, entry)| *value -= factor * entry);
        }
        for (row, entries) in self.entries.chunks(self.width).enumerate().rev() {
            let known: f64 = values[row + 1..].iter().zip(&entries[1..]).map(|(value, entry)| value * entry).sum();
            values[row] = (values[row] - known) / entries[0];
        }
        values
    }
}
