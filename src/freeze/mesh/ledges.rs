//! Conductances between tops and bottoms, corrected so that a few cells do the work of many.
//!
//! Where a contact ends, heat squeezes round a re-entrant corner and its flux is singular. Plain two-point fluxes then
//! conduct too little, with an error that falls only as the 4/3 power of the cells' size. The two faces that meet at
//! the corner are given more conductance, which cancels that leading error. For square cells the factor is 2^(1/3),
//! from the corner's r^(2/3) solution. The constants here extend it to oblong cells and to edges within a cell. They
//! are a least-squares fit to the converged resistance of 37 staircases and combs, which `scripts/fit_ledges.py`
//! repeats.
//!
//! Cells that meet out of line also pass heat sideways through each other. As much is taken from the true sideways
//! links.

use glam::DVec2;
use rayon::prelude::*;

use super::Mesh;

/// Of a column's top or bottom, for a whole step in cover between it and the next.
const CORNER_GAIN: f64 = 0.22;
/// Of the link between those two columns, for each unit of the cells' aspect ratio.
const CORNER_GAIN_SIDEWAYS: f64 = 0.21;
/// Heat must spread sideways within a cell that is partly covered.
const SPREADING_LOSS: f64 = 0.04;
/// The fit reaches no further.
const WIDEST_CELL: f64 = 2.5;
const USUAL_ASPECT: f32 = 1.4;
/// Below about a twentieth of a cell, a contact is as likely to be rounding.
const MOST_NECK_GAIN: f32 = 3.0;
/// A link keeps at least this share of its conductance, so that the scheme stays monotone.
const LEAST_SHARE: f64 = 0.05;

/// What is added to the factor of 1 on a column's links to the next across and the next along, in its bottom and top
/// row.
pub type RowFactors = [[i16; 2]; 2];
pub const FACTOR_UNIT: f64 = 1.0 / 16384.0;

/// Of one column's bottom or top.
#[derive(Clone, Copy, Default)]
struct Correction {
    gain: f32,
    loss: f32,
    cover: f32,
}

/// The resistance of a contact far narrower than both its cells grows only as the logarithm of one over its width, and
/// not as one over its area. This is the factor on its conductance, from the share of the cells' faces that it takes.
fn through_a_neck(cover: f32) -> f32 {
    let resistance = 1.0 - USUAL_ASPECT * 4.0 / std::f32::consts::PI * cover.ln();
    if cover < 0.5 { (1.0 / (cover * resistance)).clamp(1.0, MOST_NECK_GAIN) } else { 1.0 }
}

impl Mesh {
    pub(super) fn correct_at_ledges(&mut self) {
        let numbers = || (0..self.pieces.len()).into_par_iter();
        // Each in one block, which goes back to the system. Many small ones would be left as holes in the heap.
        let columns = self.pieces.iter().map(|piece| piece.counts.columns()).sum();
        let (mut covers, mut corrections) = (vec![[0.0; 2]; columns], vec![[Correction::default(); 2]; columns]);
        let (mut covers, mut corrections) = (self.by_piece(&mut covers), self.by_piece(&mut corrections));
        covers.par_iter_mut().enumerate().for_each(|(piece, covers)| self.find_covers(piece, covers));
        let correct = |(piece, own): (usize, &mut &mut [_])| self.find_corrections(piece, &covers, own);
        self.row_factors = corrections.par_iter_mut().enumerate().map(correct).collect();
        let heading = |piece: usize| self.cuts_of(piece)[self.pieces[piece].counts.along / 2].heading;
        let headings: Vec<_> = numbers().map(heading).collect();
        let (pieces, section) = (&self.pieces, self.problem.bead_section);
        self.contacts.par_iter_mut().enumerate().for_each(|(later, contacts)| {
            for (contact, faces) in contacts.list.iter().filter_map(|contact| Some((contact, contact.stacked()?))) {
                let pair = [contact.earlier as usize, later];
                let crossing = (headings[pair[0]] - headings[pair[1]]).sin().powi(2);
                let detours =
                    pair.map(|piece| section.detour(pieces[piece].width, pieces[piece].height, crossing) as f32);
                for link in &mut contacts.links[contact.links.start as usize..contact.links.end as usize] {
                    let columns = link.columns.map(usize::from);
                    let [a, b] = [0, 1].map(|side| corrections[pair[side]][columns[side]][faces[side]]);
                    // A face that several overlapping beads lie on still conducts through its own area alone.
                    let depth = |piece: usize, cover: f32| 0.5 * pieces[piece].cell_height() as f32 * cover.max(1.0);
                    let distance = depth(pair[0], a.cover) + depth(pair[1], b.cover);
                    let neck = through_a_neck(a.cover.max(b.cover));
                    let per_area = neck * (1.0 + a.gain + b.gain) / ((1.0 + a.loss + b.loss) * distance);
                    link.size *= per_area / (1.0 + per_area * (detours[0] + detours[1]));
                }
            }
        });
    }

    /// Shares out a list that has an item for each column of the mesh.
    fn by_piece<'a, T>(&self, mut items: &'a mut [T]) -> Vec<&'a mut [T]> {
        self.pieces.iter().filter_map(|piece| items.split_off_mut(..piece.counts.columns())).collect()
    }

    /// The share of each column's bottom and top that other paste touches.
    pub(super) fn find_covers(&self, piece: usize, covers: &mut [[f32; 2]]) {
        covers.fill([f32::from(self.pieces[piece].is_on_the_bed()), 0.0]);
        for (face, column, _, area) in self.stacked_links(piece) {
            covers[column][face] += (area / self.column_area(piece, column)) as f32;
        }
    }

    /// The columns before and after one, across the bead and along it. Along, they may be in the next piece.
    fn around(&self, piece: usize, column: usize) -> [[Option<[usize; 2]>; 2]; 2] {
        let own = &self.pieces[piece];
        let (across, columns) = (own.counts.across, own.counts.columns());
        let lines_up = |later: usize| {
            self.pieces
                .get(later)
                .is_some_and(|next| next.continues && next.counts.across == self.pieces[later - 1].counts.across)
        };
        let behind = match column.checked_sub(across) {
            None => lines_up(piece).then(|| [piece - 1, self.pieces[piece - 1].counts.columns() - across + column]),
            behind => behind.map(|column| [piece, column]),
        };
        let ahead = match column + across {
            ahead if ahead < columns => Some([piece, ahead]),
            ahead => lines_up(piece + 1).then_some([piece + 1, ahead - columns]),
        };
        let right = (!column.is_multiple_of(across)).then(|| [piece, column - 1]);
        [[right, (!(column + 1).is_multiple_of(across)).then_some([piece, column + 1])], [behind, ahead]]
    }

    /// Fills in a piece's `corrections`, and returns its row factors.
    fn find_corrections(
        &self,
        piece: usize,
        covers: &[&mut [[f32; 2]]],
        corrections: &mut [[Correction; 2]],
    ) -> Box<[RowFactors]> {
        let own = &self.pieces[piece];
        let (columns, height) = (own.counts.columns(), own.cell_height());
        let sizes = [own.cell_width(), own.section_length()];
        let aspects = sizes.map(|size| (size / height).min(WIDEST_CELL));
        let cover = |[piece, column]: [usize; 2], face: usize| f64::from(covers[piece][column][face].min(1.0));
        let mut factors = vec![RowFactors::default(); columns];
        let smears = self.smears(piece);
        for column in 0..columns {
            let around = self.around(piece, column);
            for face in 0..2 {
                let here = cover([piece, column], face);
                let steps = around.map(|pair| pair.map(|other| other.map_or(0.0, |other| here - cover(other, face))));
                let drop = steps.map(|pair| pair[0].max(0.0) + pair[1].max(0.0));
                let steepness = steps.map(|pair| pair[0].abs() + pair[1].abs());
                let aspect =
                    (steepness[0] * aspects[0] + steepness[1] * aspects[1]) / (steepness[0] + steepness[1] + 1e-9);
                corrections[column][face] = Correction {
                    gain: (CORNER_GAIN * (drop[0] * drop[0] + drop[1] * drop[1]) / here.max(1e-9)) as f32,
                    loss: (SPREADING_LOSS * aspect * aspect * (1.0 - here)) as f32,
                    cover: covers[piece][column][face],
                };
                for way in 0..2 {
                    let mut factor = CORNER_GAIN_SIDEWAYS * aspects[way] * steps[way][1].powi(4);
                    if let (0, Some([other, next])) = (face, around[way][1]) {
                        let smear =
                            0.5 * (smears[column][way] + smears[if other == piece { next } else { column }][way]);
                        factor -= smear / (sizes[0] * sizes[1] * height);
                    }
                    factors[column][way][face] = (factor.max(LEAST_SHARE - 1.0) / FACTOR_UNIT).round() as i16;
                }
            }
        }
        let matters =
            factors.as_flattened().as_flattened().iter().any(|&factor| f64::from(factor).abs() * FACTOR_UNIT > 1e-3);
        if matters { factors.into() } else { Box::default() }
    }

    /// For each column, across and along: the sum over its bottom's links of conductance times squared offset.
    fn smears(&self, piece: usize) -> Vec<[f64; 2]> {
        let own = &self.pieces[piece];
        let mut smears = vec![[0.0; 2]; own.counts.columns()];
        let centres = |piece: usize| -> Vec<DVec2> {
            let across = self.pieces[piece].counts.across;
            let outlines = self.outlines(piece).into_iter();
            outlines.flat_map(|outline| (0..across).map(move |lane| outline.column(lane, across).centre())).collect()
        };
        let own_centres = centres(piece);
        let leftward = self.cuts_of(piece)[own.counts.along / 2].leftward();
        for contact in self.contacts[piece].list.iter().filter(|contact| contact.stacked() == Some([1, 0])) {
            let other = contact.earlier as usize;
            let (others, distance) = (centres(other), 0.5 * (own.cell_height() + self.pieces[other].cell_height()));
            for link in self.links(piece, contact) {
                let [below, column] = link.columns.map(usize::from);
                let offset = others[below] - own_centres[column];
                for (smear, offset) in smears[column].iter_mut().zip([offset.dot(leftward), offset.perp_dot(leftward)])
                {
                    *smear += f64::from(link.size) / distance * offset * offset;
                }
            }
        }
        smears
    }
}
