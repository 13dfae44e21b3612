//! A mesh that follows the beads.
//!
//! Each bead is cut into *sections* along its path. A section is laid at one instant, and holds
//! `across` x `up` cells. The cells over one another in a section are a *column*. Sections are
//! numbered in the order in which they are laid. Up to `STRIP_SECTIONS` neighbours form a *strip*,
//! whose cells are stored row by row along the path, so that vector lanes run along the bead.

mod contact;
mod cut;
mod faces;
mod loose;
mod section;

use std::collections::BTreeMap;
use std::ops::Range;

use glam::DVec3;

pub use faces::{CellFaces, Discretiser};
pub use section::Section;

use super::stencil::LANES;
use super::{Paste, Problem, Resolution};
use crate::toolpath::{Bead, Print, Toolpath};

/// Short enough for a strip's rows to stay in cache together.
const STRIP_SECTIONS: usize = 256;

pub struct Mesh {
    pub sections: Vec<Section>,
    pub strips: Vec<Strip>,
    /// Cells from a bead's right side to its left.
    pub across: usize,
    /// Cells from a bead's bottom to its top.
    pub up: usize,
    /// The length of a field: the cells, and the padding that aligns rows and strips.
    pub places: usize,
    /// The pastes of the tools that do not lay the problem's own.
    pub tools: BTreeMap<u16, Paste>,
    /// Cells that are narrower or shorter than this conduct sideways as if they were not, so as not to set the step.
    sliver: f64,
}

#[derive(Clone, Debug)]
pub struct Strip {
    pub sections: Range<usize>,
    pub places: Range<usize>,
    row_stride: usize,
    pub layer: usize,
    pub starts_a_bead: bool,
    pub bottom: f64,
    pub height: f64,
    pub width: f64,
    inside_on_left: bool,
    pub tool: u16,
    is_sliced: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub section: usize,
    pub across: usize,
    pub up: usize,
}

/// The distance between a strip's rows, and the places that it takes.
fn strip_layout(sections: usize, rows: usize) -> (usize, usize) {
    let aligned = sections.next_multiple_of(LANES);
    // Aligned rows share their coefficients, which is worth some padding.
    let row_stride = if 4 * aligned <= 5 * sections { aligned } else { sections };
    (row_stride, (row_stride * rows).next_multiple_of(LANES))
}

/// The size of a mesh that has not been built. The counts are floats because they may be absurd.
#[derive(Clone, Copy, Debug, Default)]
pub struct MeshSize {
    pub cells: f64,
    pub places: f64,
    /// Of the mesh and the toolpath that it is made from.
    pub bytes: f64,
}

impl MeshSize {
    /// Exact, but for a cone of more layers than are sampled.
    pub fn of(print: &Print, resolution: &Resolution) -> MeshSize {
        const SAMPLED_LAYERS: usize = 500;
        let (samples, mut size) = (print.layers.min(SAMPLED_LAYERS), MeshSize::default());
        for sample in 0..samples {
            let [layer, next] = [sample, sample + 1].map(|sample| sample * print.layers / samples);
            size.add(&print.bead(layer), (next - layer) as f64, resolution);
        }
        size
    }

    pub fn of_toolpath(toolpath: &Toolpath, resolution: &Resolution) -> MeshSize {
        let mut size = MeshSize::default();
        toolpath.beads.iter().for_each(|bead| size.add(bead, 1.0, resolution));
        size
    }

    fn add(&mut self, bead: &Bead, repeats: f64, resolution: &Resolution) {
        let (sections, rows) = (cut::count_sections(bead, resolution), resolution.across * resolution.up);
        let places = |sections| strip_layout(sections, rows).1 as f64;
        self.cells += repeats * sections as f64 * rows as f64;
        self.places +=
            repeats * ((sections / STRIP_SECTIONS) as f64 * places(STRIP_SECTIONS) + places(sections % STRIP_SECTIONS));
        self.bytes += repeats
            * (sections as f64 * size_of::<Section>() as f64
                + (size_of_val(&bead.path[..]) + size_of::<Strip>()) as f64);
    }
}

impl Mesh {
    pub fn new(toolpath: &Toolpath, resolution: &Resolution) -> Mesh {
        let (across, up) = (resolution.across, resolution.up);
        let usual = (toolpath.usual_width() / across as f64).min(resolution.along / resolution.refine as f64);
        let sliver = if toolpath.beads.iter().any(|bead| bead.is_sliced) { 0.5 * usual } else { 0.0 };
        let mut mesh =
            Mesh { sections: Vec::new(), strips: Vec::new(), across, up, places: 0, tools: BTreeMap::new(), sliver };
        for bead in &toolpath.beads {
            let first = mesh.sections.len();
            cut::sections(bead, resolution, &mut mesh.sections);
            for start in (first..mesh.sections.len()).step_by(STRIP_SECTIONS) {
                let sections = start..(start + STRIP_SECTIONS).min(mesh.sections.len());
                let (row_stride, places) = strip_layout(sections.len(), across * up);
                let first_place = mesh.places;
                mesh.places += places;
                mesh.strips.push(Strip {
                    sections,
                    places: first_place..mesh.places,
                    row_stride,
                    layer: bead.layer,
                    starts_a_bead: start == first,
                    bottom: bead.bottom,
                    height: bead.height,
                    width: bead.width,
                    inside_on_left: bead.inside_on_left,
                    tool: bead.tool,
                    is_sliced: bead.is_sliced,
                });
            }
        }
        mesh.sections.shrink_to_fit();
        mesh
    }

    pub fn with_tools(self, tools: BTreeMap<u16, Paste>) -> Mesh {
        Mesh { tools, ..self }
    }

    pub fn paste(&self, tool: u16, problem: &Problem) -> Paste {
        self.tools.get(&tool).copied().unwrap_or(problem.paste())
    }

    pub fn cells_per_section(&self) -> usize {
        self.across * self.up
    }

    pub fn cell_count(&self) -> usize {
        self.sections.len() * self.cells_per_section()
    }

    pub fn strip_number(&self, section: usize) -> usize {
        self.strips.partition_point(|strip| strip.sections.end <= section)
    }

    pub fn strip_of(&self, section: usize) -> &Strip {
        &self.strips[self.strip_number(section)]
    }

    /// Where a cell of `strip` is in a field.
    pub fn place(&self, strip: &Strip, cell: Cell) -> usize {
        let row = cell.up * self.across + cell.across;
        strip.places.start + row * strip.row_stride + (cell.section - strip.sections.start)
    }

    /// The inverse of `place`. Padding has no cell.
    pub fn cell_at(&self, strip: &Strip, place: usize) -> Option<Cell> {
        let offset = place - strip.places.start;
        let (row, section) = (offset / strip.row_stride, strip.sections.start + offset % strip.row_stride);
        (row < self.cells_per_section() && section < strip.sections.end).then_some(Cell {
            section,
            across: row % self.across,
            up: row / self.across,
        })
    }

    /// The places that hold the first `laid` sections.
    pub fn places_in_use(&self, laid: usize) -> usize {
        laid.checked_sub(1).map_or(0, |last| self.strip_of(last).places.end)
    }

    /// Every cell with its strip, in the order of laying: the paste at any time is a prefix.
    pub fn cells(&self) -> impl Iterator<Item = (&Strip, Cell)> {
        self.strips.iter().flat_map(move |strip| {
            strip.sections.clone().flat_map(move |section| self.cells_of(section)).map(move |cell| (strip, cell))
        })
    }

    pub fn cells_of(&self, section: usize) -> impl Iterator<Item = Cell> + use<> {
        let count = self.across;
        (0..self.cells_per_section()).map(move |row| Cell { section, across: row % count, up: row / count })
    }

    /// The distance to the left of the centre line, at `across` cells from the right side.
    fn offset(&self, strip: &Strip, across: f64) -> f64 {
        (across / self.across as f64 - 0.5) * strip.width
    }

    pub fn volume(&self, strip: &Strip, cell: Cell) -> f64 {
        let length = self.sections[cell.section].length_at(self.offset(strip, cell.across as f64 + 0.5));
        length * strip.width * strip.height / self.cells_per_section() as f64
    }

    /// A cell's bottom corners anticlockwise, then its top ones.
    pub fn corners(&self, strip: &Strip, cell: Cell) -> [DVec3; 8] {
        let [right, left] = [0, 1].map(|side| self.offset(strip, (cell.across + side) as f64));
        let plan = self.sections[cell.section].outline(right, left);
        let height = |level: usize| strip.bottom + strip.height * level as f64 / self.up as f64;
        std::array::from_fn(|i| plan[i % 4].extend(height(cell.up + i / 4)))
    }

    pub fn centre(&self, strip: &Strip, cell: Cell) -> DVec3 {
        self.corners(strip, cell).into_iter().sum::<DVec3>() / 8.0
    }

    /// The cell with the nearest centre, among the layers at the point's height.
    pub fn nearest_cell(&self, point: DVec3) -> Option<Cell> {
        let at_height = |strip: &&Strip| (point.z - strip.bottom - 0.5 * strip.height).abs() <= 0.501 * strip.height;
        let candidates = self.strips.iter().filter(at_height).flat_map(|strip| {
            let cells = strip.sections.clone().flat_map(|section| self.cells_of(section));
            cells.map(move |cell| (self.centre(strip, cell).distance_squared(point), cell))
        });
        candidates.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, cell)| cell)
    }
}
