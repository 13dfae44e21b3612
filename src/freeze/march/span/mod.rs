//! One span of the march: handing the nodes in focus to the kernels, and taking back what they found.

mod closed;
mod pack;
mod unpack;

use std::ops::Range;

use self::closed::ClosedLinks;
use crate::freeze::kernel::Arrival;
use crate::freeze::mesh::{Grain, Mesh, NodeLink};

/// Where things are in the packer, and what was asked of it.
#[derive(Default)]
pub struct Span {
    /// By node of the tree: its place, or its first node's. The grain is that of an open piece.
    places: Vec<(u32, Grain)>,
    /// The sections that arrive. The first is arrival 0.
    arriving: Range<usize>,
    pub closed: ClosedLinks,
    /// A section that is covered, and the first of the readings of its nodes and of its top.
    covers: Vec<(usize, usize)>,
    /// The time of a sample, and for each probe that is in the paste its reading.
    samples: Vec<(f64, Vec<Option<usize>>)>,
    /// Room to work in.
    temperatures: Vec<f32>,
    volumes: Vec<f64>,
    inner_links: [Vec<f32>; 3],
    contact_links: Vec<NodeLink>,
}

impl Span {
    pub fn new(nodes: usize) -> Span {
        Span {
            places: vec![(0, Grain::Whole); nodes],
            closed: ClosedLinks::new(nodes),
            temperatures: vec![0.0; nodes],
            ..Span::default()
        }
    }

    #[inline]
    fn arrival(&self, section: usize) -> Option<Arrival> {
        self.arriving.contains(&section).then(|| (section - self.arriving.start) as Arrival)
    }

    fn place(&self, mesh: &Mesh, [piece, column, row]: [usize; 3]) -> usize {
        let (first, grain) = self.places[piece];
        first as usize + mesh.pieces[piece].counts.node(grain, column, row)
    }
}

/// The nodes that hold a section, each once.
fn nodes_of(mesh: &Mesh, grain: Grain, section: usize) -> impl Iterator<Item = usize> {
    let piece = mesh.piece_of(section);
    let cells =
        piece.counts.cells_of(section - piece.first_section).take(if grain == Grain::Cells { usize::MAX } else { 1 });
    cells.map(move |(column, row)| piece.counts.node(grain, column, row))
}

/// The cell on the middle of a section's top.
fn top_cell(mesh: &Mesh, section: usize) -> [usize; 3] {
    let (piece, counts) = (mesh.piece_of(section), mesh.piece_of(section).counts);
    let column = (section - piece.first_section) * counts.across + counts.across / 2;
    [mesh.sections[section].piece as usize, column, counts.up - 1]
}
