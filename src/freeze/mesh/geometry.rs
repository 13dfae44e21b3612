//! The sizes and the corners of pieces, sections and cells.

use std::ops::Range;

use glam::{DVec2, DVec3};

use super::outline::{Cut, Outline};
use super::{Grain, Mesh, Piece};

impl Mesh {
    pub(super) fn cuts_of(&self, piece: usize) -> &[Cut] {
        let Piece { first_section, counts, .. } = &self.pieces[piece];
        &self.cuts[first_section + piece..][..=counts.along]
    }

    /// One for each of its sections.
    pub(super) fn outlines(&self, piece: usize) -> Vec<Outline> {
        let width = self.pieces[piece].width;
        self.cuts_of(piece).windows(2).map(|cuts| Outline::between(cuts[0], cuts[1], width)).collect()
    }

    /// The true length of one of a piece's sections, so many cells from its right side: less on the inside of a bend.
    #[inline]
    pub(super) fn lengths(&self, piece: usize, section: usize) -> impl Fn(f64) -> f64 + use<> {
        let (own, cuts) = (&self.pieces[piece], &self.cuts_of(piece)[section..]);
        let (length, cell_width, width) = (own.section_length(), own.cell_width(), own.width);
        // A bend too tight for the bead would fold its inner side, and is eased so as to keep the volume.
        let turn = cuts[1].heading - cuts[0].heading;
        let turn = if turn.abs() * width > 1.9 * length { (1.9 * length / width).copysign(turn) } else { turn };
        move |across| length - (across * cell_width - 0.5 * width) * turn
    }

    #[inline]
    pub(super) fn column_length(&self, piece: usize, column: usize) -> f64 {
        let counts = &self.pieces[piece].counts;
        let section = counts.section(column);
        self.lengths(piece, section)((column - section * counts.across) as f64 + 0.5)
    }

    #[inline]
    pub(super) fn column_area(&self, piece: usize, column: usize) -> f64 {
        self.column_length(piece, column) * self.pieces[piece].cell_width()
    }

    pub fn volume(&self, piece: usize) -> f64 {
        let Piece { length, width, height, .. } = self.pieces[piece];
        length * width * height
    }

    /// Replaces `volumes` with those of a piece's nodes.
    pub fn node_volumes(&self, piece: usize, grain: Grain, volumes: &mut Vec<f64>) {
        let (own, counts) = (&self.pieces[piece], self.pieces[piece].counts);
        volumes.clear();
        if grain != Grain::Cells {
            return volumes.push(self.volume(piece));
        }
        let area = own.cell_width() * own.cell_height();
        for lengths in (0..counts.along).map(|section| self.lengths(piece, section)) {
            volumes.extend((0..counts.across).map(|lane| area * lengths(lane as f64 + 0.5)));
        }
        (1..counts.up).for_each(|_| volumes.extend_from_within(..counts.columns()));
    }

    /// In plan.
    pub fn centre(&self, piece: usize) -> DVec2 {
        let cuts = self.cuts_of(piece);
        cuts[(cuts.len() - 1) / 2].centre.midpoint(cuts[cuts.len() / 2].centre)
    }

    /// The middle of a section's top.
    pub fn top_of(&self, section: usize) -> DVec3 {
        let piece = self.sections[section].piece as usize;
        let [back, front] = [0, 1].map(|end| self.cuts[section + piece + end].centre);
        back.midpoint(front).extend(self.pieces[piece].top())
    }

    /// Each is a cell's bottom corners anticlockwise, then its top ones. They are in the order of `Counts::cells_of`.
    pub fn cell_corners(&self, piece: usize) -> impl Iterator<Item = [DVec3; 8]> + use<> {
        let (Piece { bottom, counts, .. }, height) = (self.pieces[piece].clone(), self.pieces[piece].cell_height());
        self.outlines(piece).into_iter().flat_map(move |outline| {
            let corners = move |(across, row)| {
                prism(outline.column(across, counts.across), [row, row + 1].map(|row| bottom + row as f64 * height))
            };
            counts.cells_of(0).map(corners)
        })
    }

    /// The same for one cell that stands for a run of pieces of one bead.
    pub fn corners(&self, pieces: Range<usize>) -> [DVec3; 8] {
        let (first, front) = (&self.pieces[pieces.start], self.cuts_of(pieces.end - 1));
        let outline = Outline::between(self.cuts_of(pieces.start)[0], front[front.len() - 1], first.width);
        prism(outline, [first.bottom, first.top()])
    }

    /// Whether a piece goes on from the one before, and with all of `run` turns by less than `angle`.
    pub fn goes_on_from(&self, run: Range<usize>, angle: f64) -> bool {
        let (start, cuts) = (self.cuts_of(run.start)[0], self.cuts_of(run.end));
        self.pieces[run.end].continues && cuts.iter().all(|cut| (cut.heading - start.heading).abs() < angle)
    }

    /// The piece, the column and the row of the cell with the nearest centre, among the beads at the point's height.
    pub fn nearest_cell(&self, point: DVec3) -> Option<[usize; 3]> {
        let at_height = |&piece: &usize| {
            let Piece { bottom, height, .. } = self.pieces[piece];
            (point.z - bottom - 0.5 * height).abs() <= 0.501 * height
        };
        let distance = |piece: usize| self.centre(piece).distance(point.truncate());
        let size = |piece: usize| self.pieces[piece].length + self.pieces[piece].width;
        let pieces = || (0..self.pieces.len()).filter(at_height);
        let nearest = pieces().map(distance).fold(f64::INFINITY, f64::min);
        let cells = pieces().filter(|&piece| distance(piece) <= nearest + size(piece)).flat_map(|piece| {
            let counts = self.pieces[piece].counts;
            let cells = (0..counts.along).flat_map(move |section| counts.cells_of(section));
            cells.zip(self.cell_corners(piece)).map(move |((column, row), corners)| {
                ((corners.into_iter().sum::<DVec3>() / 8.0).distance_squared(point), [piece, column, row])
            })
        });
        cells.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, cell)| cell)
    }
}

fn prism(outline: Outline, heights: [f64; 2]) -> [DVec3; 8] {
    std::array::from_fn(|corner| outline.0[corner % 4].extend(heights[corner / 4]))
}
