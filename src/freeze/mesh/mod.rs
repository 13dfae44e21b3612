//! A finite-volume mesh that follows the beads.
//!
//! Each bead is cut into *pieces* about as long as it is wide. A piece is divided along the bead into *sections*, each
//! of which is laid at one instant, and a section into `across` x `up` cells. The cells over one another are a *column*.
//! Pieces and sections are numbered in the order in which they are laid.
//!
//! Each piece has the cells that its own paste and contacts need. Only the contacts between columns are stored, so the
//! mesh is small however many cells it has. The march takes a piece at any `Grain`, and `conduction` gives the
//! conductances at each.

mod conduction;
mod contacts;
mod cut;
mod exposure;
mod ledges;
mod outline;
mod resolution;
mod size;
mod spans;
mod survey;
mod upscale;

use std::collections::BTreeMap;
use std::ops::Range;

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::conduction::NodeLink;
pub use self::contacts::Contact;
use self::contacts::{Contacts, Neighbours};
pub use self::cut::{Stretch, stretches};
use self::exposure::Exposure;
use self::outline::{Cut, Outline};
pub use self::resolution::{DEFAULT_TOLERANCE, Resolution};
pub use self::size::MeshSize;
use self::survey::Survey;
use super::{Paste, Problem};
use crate::toolpath::Toolpath;

/// In place of a section's number.
const NEVER: u32 = u32::MAX;

pub struct Mesh {
    pub problem: Problem,
    pub resolution: Resolution,
    pub pieces: Vec<Piece>,
    pub sections: Vec<Section>,
    /// One for each different paste.
    pub pastes: Vec<Paste>,
    /// Each piece has one more than it has sections.
    cuts: Vec<Cut>,
    /// By piece: those with earlier pieces.
    contacts: Vec<Contacts>,
    neighbours: Neighbours,
    exposures: Vec<Box<[Exposure]>>,
    /// By piece and column, or empty: see `ledges`.
    row_factors: Vec<Box<[ledges::RowFactors]>>,
}

/// How many cells a piece has each way.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    pub along: usize,
    pub across: usize,
    pub up: usize,
}

#[derive(Clone, Debug)]
pub struct Piece {
    /// Along the centre line.
    pub length: f64,
    pub width: f64,
    pub height: f64,
    pub bottom: f64,
    pub counts: Counts,
    /// Along, across and up.
    cell_size: [f64; 3],
    pub first_section: usize,
    pub layer: u32,
    pub tool: u16,
    /// Into `Mesh::pastes`.
    pub paste: u16,
    pub starts_a_bead: bool,
    /// Whether beads cross it with gaps between them, so that much of their heat goes along it.
    pub is_in_a_lattice: bool,
    /// Whether another bead touches its side.
    pub is_flanked: bool,
    /// The share of its bottom that rests on something.
    pub support: f32,
    /// Of the nozzle, on the bead's height. Below about 1, heat runs ahead of the nozzle.
    pub peclet: f32,
    /// Whether it starts at the front of the piece before.
    continues: bool,
    inside_on_left: bool,
    is_sliced: bool,
    /// How many beads of its own level share its place in plan, itself included.
    crowding: f32,
    /// For its bottom and its top: see `upscale`.
    detours: [f32; 2],
}

#[derive(Clone, Copy, Debug)]
pub struct Section {
    /// When the nozzle passes its middle.
    pub laid_at: f64,
    /// Of the G-code, or 0.
    pub line: u32,
    pub piece: u32,
    covered_by: u32,
}

/// What stands for a piece while it is stepped. Each of those is a *node*.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Grain {
    Cells,
    Whole,
}

impl Counts {
    pub fn columns(&self) -> usize {
        self.along * self.across
    }

    /// Within the piece.
    #[inline]
    fn section(&self, column: usize) -> usize {
        // Dividing short numbers is faster.
        (column as u32 / self.across as u32) as usize
    }

    pub fn cells(&self) -> usize {
        self.columns() * self.up
    }

    pub fn nodes(&self, grain: Grain) -> usize {
        match grain {
            Grain::Cells => self.cells(),
            Grain::Whole => 1,
        }
    }

    /// The node that holds a cell. Columns are numbered section by section, and cells row by row from the bottom.
    #[inline]
    pub fn node(&self, grain: Grain, column: usize, row: usize) -> usize {
        match grain {
            Grain::Cells => row * self.columns() + column,
            Grain::Whole => 0,
        }
    }

    /// The columns and the rows of one section's cells, in the order of the field files.
    pub fn cells_of(self, section: usize) -> impl Iterator<Item = (usize, usize)> + Clone {
        (0..self.up).flat_map(move |row| (0..self.across).map(move |across| (section * self.across + across, row)))
    }
}

impl Piece {
    pub fn sections(&self) -> Range<usize> {
        self.first_section..self.first_section + self.counts.along
    }

    pub fn top(&self) -> f64 {
        self.bottom + self.height
    }

    pub fn section_length(&self) -> f64 {
        self.cell_size[0]
    }

    fn cell_width(&self) -> f64 {
        self.cell_size[1]
    }

    pub fn cell_height(&self) -> f64 {
        self.cell_size[2]
    }

    #[inline]
    pub fn section_of(&self, column: usize) -> usize {
        self.first_section + self.counts.section(column)
    }

    pub fn is_on_the_bed(&self) -> bool {
        self.bottom < survey::GAP * self.height
    }
}

impl Section {
    /// The later section that first covers it.
    pub fn covered_by(&self) -> Option<usize> {
        (self.covered_by != NEVER).then_some(self.covered_by as usize)
    }
}

impl Mesh {
    /// `tools` are the pastes of those that do not lay the problem's own.
    pub fn new(toolpath: &Toolpath, problem: &Problem, tools: &BTreeMap<u16, Paste>, resolution: &Resolution) -> Mesh {
        let survey = Survey::new(&toolpath.beads, problem, tools, resolution);
        let mut mesh = Mesh {
            problem: *problem,
            resolution: *resolution,
            pieces: survey.pieces(),
            sections: Vec::new(),
            pastes: survey.pastes.clone(),
            cuts: Vec::new(),
            contacts: Vec::new(),
            neighbours: Neighbours::default(),
            exposures: Vec::new(),
            row_factors: Vec::new(),
        };
        (mesh.cuts, mesh.sections) = survey.sections(&mesh.pieces);
        let near = survey.into_neighbours();
        let found: Vec<_> = (0..mesh.pieces.len()).into_par_iter().map(|piece| mesh.touch(piece, &near)).collect();
        let hidden_sides: Vec<_>;
        (mesh.contacts, hidden_sides) = found.into_iter().unzip();
        drop(near);
        mesh.neighbours = Neighbours::new(&mesh.contacts);
        mesh.expose(hidden_sides, toolpath);
        mesh.thin_out_overlaps();
        mesh.correct_at_ledges();
        mesh.upscale();
        mesh
    }

    pub fn cell_count(&self) -> usize {
        self.pieces.iter().map(|piece| piece.counts.cells()).sum()
    }

    pub fn paste_of(&self, piece: usize) -> &Paste {
        &self.pastes[usize::from(self.pieces[piece].paste)]
    }

    pub fn piece_of(&self, section: usize) -> &Piece {
        &self.pieces[self.sections[section].piece as usize]
    }

    /// Whether there is such a section, and it starts at the front of the one before.
    pub fn follows_on(&self, section: usize) -> bool {
        section < self.sections.len()
            && (self.piece_of(section).continues || self.piece_of(section).first_section != section)
    }

    /// What the nozzle usually takes to move by a bead's height. Paste that freezes sooner does so under the nozzle,
    /// which the model does not have, so errors in shorter times are measured against this one.
    pub fn brief_time(&self) -> f64 {
        let pairs = (1..self.sections.len())
            .step_by(self.sections.len().div_ceil(1000))
            .filter(|&later| self.follows_on(later));
        let time = |later: usize| {
            let [before, own] = [later - 1, later].map(|section| self.piece_of(section));
            let pace = (self.sections[later].laid_at - self.sections[later - 1].laid_at)
                / (before.section_length() + own.section_length());
            (2.0 * pace * own.height, own.section_length())
        };
        crate::numeric::median(pairs.map(time)).unwrap_or(0.0)
    }

    /// The sections of each layer.
    pub fn layers(&self) -> Vec<Range<usize>> {
        let layers = self.pieces.chunk_by(|a, b| a.layer == b.layer);
        layers.map(|pieces| pieces[0].first_section..pieces[pieces.len() - 1].sections().end).collect()
    }

    fn cuts_of(&self, piece: usize) -> &[Cut] {
        let Piece { first_section, counts, .. } = &self.pieces[piece];
        &self.cuts[first_section + piece..][..=counts.along]
    }

    /// One for each of its sections.
    fn outlines(&self, piece: usize) -> Vec<Outline> {
        let width = self.pieces[piece].width;
        self.cuts_of(piece).windows(2).map(|cuts| Outline::between(cuts[0], cuts[1], width)).collect()
    }

    /// The true length of one of a piece's sections, so many cells from its right side: less on the inside of a bend.
    #[inline]
    fn lengths(&self, piece: usize, section: usize) -> impl Fn(f64) -> f64 + use<> {
        let (own, cuts) = (&self.pieces[piece], &self.cuts_of(piece)[section..]);
        let (length, cell_width, width) = (own.section_length(), own.cell_width(), own.width);
        // A bend too tight for the bead would fold its inner side, and is eased so as to keep the volume.
        let turn = cuts[1].heading - cuts[0].heading;
        let turn = if turn.abs() * width > 1.9 * length { (1.9 * length / width).copysign(turn) } else { turn };
        move |across| length - (across * cell_width - 0.5 * width) * turn
    }

    #[inline]
    fn column_length(&self, piece: usize, column: usize) -> f64 {
        let counts = &self.pieces[piece].counts;
        let section = counts.section(column);
        self.lengths(piece, section)((column - section * counts.across) as f64 + 0.5)
    }

    #[inline]
    fn column_area(&self, piece: usize, column: usize) -> f64 {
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
