//! The size of a mesh that has not been built, and what stepping it will cost.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ops::Range;

use super::cut::stretches;
use super::survey::Survey;
use super::{Piece, Resolution};
use crate::freeze::{Paste, Problem};
use crate::toolpath::Bead;

/// A part with more pieces is judged from a sample of its layers, of about this many pieces.
const SURVEYED_PIECES: f64 = 60_000.0;
/// A piece's cells depend on the layers this near to it.
const CONTEXT: usize = 2;
const COUNTED_LAYERS: usize = 500;

/// The counts are floats because they may be absurd.
#[derive(Clone, Copy, Debug, Default)]
pub struct MeshSize {
    pub pieces: f64,
    pub sections: f64,
    pub columns: f64,
    pub cells: f64,
    /// The sum over the cells of the steps that each takes in a second.
    pub rate: f64,
    /// The most steps in a second that any takes.
    pub fastest_rate: f64,
    /// The fewest and the most cells across a bead, and up it.
    pub across: [usize; 2],
    pub up: [usize; 2],
}

impl MeshSize {
    /// `beads` gives those of a range of the problem's layers. It is exact for a small part.
    pub fn of<'a>(
        beads: impl Fn(Range<usize>) -> Cow<'a, [Bead]>,
        problem: &Problem,
        tools: &BTreeMap<u16, Paste>,
        resolution: &Resolution,
    ) -> MeshSize {
        let layers = problem.print.layers;
        let spread = |count: usize| (0..count).map(move |sample| (2 * sample + 1) * layers / (2 * count));
        let pieces_in = |layer: usize| -> f64 {
            let count = |bead: &Bead| {
                stretches(bead).iter().map(|stretch| resolution.piece_count(stretch, bead) as f64).sum::<f64>()
            };
            beads(layer..layer + 1).iter().map(count).sum()
        };
        let counted = layers.min(COUNTED_LAYERS);
        let pieces = spread(counted).map(pieces_in).sum::<f64>() * layers as f64 / counted as f64;

        let mut size = MeshSize { across: [usize::MAX, 0], up: [usize::MAX, 0], ..MeshSize::default() };
        let mut add = |beads: &[Bead], wanted: Range<usize>| {
            let survey = Survey::new(beads, problem, tools, resolution);
            for piece in survey.pieces().iter().filter(|piece| wanted.contains(&(piece.layer as usize))) {
                size.add(piece, &survey.pastes[usize::from(piece.paste)], resolution);
            }
        };
        let samples = SURVEYED_PIECES / ((2 * CONTEXT + 1) as f64 * pieces / layers as f64);
        if pieces <= SURVEYED_PIECES {
            add(&beads(0..layers), 0..layers);
        } else if samples >= 0.25 {
            for layer in spread((samples as usize).clamp(1, layers.min(COUNTED_LAYERS))) {
                add(&beads(layer.saturating_sub(CONTEXT)..layers.min(layer + CONTEXT + 1)), layer..layer + 1);
            }
        } else {
            // Even one layer is too much to look at, so a short wall of its first bead stands in.
            let mut bead = beads(0..1)[0].clone();
            bead.path.truncate(2);
            let (start, end) = (bead.path[0], &mut bead.path[1]);
            let share =
                (20.0 * resolution.along.unwrap_or(bead.width) / start.position.distance(end.position)).min(1.0);
            (end.position, end.time) =
                (start.position.lerp(end.position, share), start.time + share * (end.time - start.time));
            add(&[bead], 0..1);
        }
        let scale = pieces / size.pieces;
        let [sections, columns, cells, rate] =
            [size.sections, size.columns, size.cells, size.rate].map(|sum| (scale * sum).round());
        MeshSize { pieces, sections, columns, cells, rate, ..size }
    }

    fn add(&mut self, piece: &Piece, paste: &Paste, resolution: &Resolution) {
        let (counts, rate) = (piece.counts, 1.0 / piece.usual_step(paste, resolution));
        self.pieces += 1.0;
        self.sections += counts.along as f64;
        self.columns += counts.columns() as f64;
        self.cells += counts.cells() as f64;
        self.rate += counts.cells() as f64 * rate;
        self.fastest_rate = self.fastest_rate.max(rate);
        self.across = [self.across[0].min(counts.across), self.across[1].max(counts.across)];
        self.up = [self.up[0].min(counts.up), self.up[1].max(counts.up)];
    }
}

impl Piece {
    /// The explicit step of its inner cells, or less if the case says so.
    pub fn usual_step(&self, paste: &Paste, resolution: &Resolution) -> f64 {
        let across = if self.counts.across > 1 { self.cell_width() } else { f64::INFINITY };
        let sizes = [self.cell_height(), across, self.section_length()];
        let rate =
            sizes.iter().map(|size| 2.0 / (size * size)).sum::<f64>() * paste.material.law().fastest_diffusivity();
        (1.0 / rate).min(resolution.time_step.unwrap_or(f64::INFINITY))
    }
}
