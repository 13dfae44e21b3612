//! A finite-volume mesh that follows the beads.
//!
//! Each bead is cut into *pieces* about as long as it is wide. A piece is divided along the bead into *sections*, each
//! of which is laid at one instant, and a section into `across` x `up` cells. The cells over one another are a
//! *column*. Pieces and sections are numbered in the order in which they are laid.
//!
//! Each piece has the cells that its own paste and contacts need. Only the contacts between columns are stored, so the
//! mesh is small however many cells it has. The march takes a piece at any `Grain`, and `conduction` gives the
//! conductances at each.

mod adrift;
mod conduction;
mod contacts;
mod cut;
mod exposure;
mod geometry;
mod ledges;
mod outline;
mod overhangs;
mod resolution;
mod size;
mod spans;
mod survey;
mod upscale;

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

pub use self::adrift::Adrift;
pub use self::conduction::NodeLink;
pub use self::contacts::Contact;
use self::contacts::{Contacts, Neighbours};
pub use self::cut::{Stretch, stretches};
use self::exposure::Exposure;
use self::outline::Cut;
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
    /// See `overhangs`.
    pub is_near_a_free_end: bool,
    /// The share of its bottom that rests on something.
    pub support: f32,
    /// The time that the nozzle takes for each metre.
    slowness: f32,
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
        mesh.find_free_ends();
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
}
