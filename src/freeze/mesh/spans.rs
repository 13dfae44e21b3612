//! The beads in few enough pieces to draw. A *span* is a range of sections of one bead that one block can stand for.

use std::ops::Range;

use glam::DVec2;

use super::Mesh;
use super::outline::Outline;

/// Pieces join into one span only while they bend by less than this angle.
const STRAIGHT: f64 = 0.3;

impl Mesh {
    /// Single sections if there are at most `few`. Otherwise whole pieces, which are joined where there are over
    /// `many`.
    pub fn spans(&self, few: usize, many: usize) -> Vec<Range<usize>> {
        if self.sections.len() <= few {
            return (0..self.sections.len()).map(|section| section..section + 1).collect();
        }
        let (longest, mut first, mut spans) = (self.pieces.len().div_ceil(many), 0, Vec::<Range<usize>>::new());
        for (number, piece) in self.pieces.iter().enumerate() {
            let joins = number - first < longest
                && piece.layer == self.pieces[first].layer
                && self.goes_on_from(first..number, STRAIGHT);
            match spans.last_mut().filter(|_| joins) {
                Some(span) => span.end = piece.sections().end,
                None => {
                    spans.push(piece.sections());
                    first = number;
                }
            }
        }
        spans
    }

    /// In plan, anticlockwise from its back right corner.
    pub fn span_outline(&self, span: &Range<usize>) -> [DVec2; 4] {
        let cut = |section: usize, end: usize| self.cuts[section + self.sections[section].piece as usize + end];
        Outline::between(cut(span.start, 0), cut(span.end - 1, 1), self.piece_of(span.start).width).0
    }
}
