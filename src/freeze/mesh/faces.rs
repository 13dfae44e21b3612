//! Each cell's conductances: to its neighbours, to the air and to the bed.

use glam::DVec3;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::contact::{Column, FACES, Face, GAP, NEGLIGIBLE};
use super::{Cell, Mesh, Strip};
use crate::freeze::Problem;

/// A section counts as covered once this share of its top is.
const COVERED: f64 = 0.01;

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub place: usize,
    pub section: usize,
    /// Area over distance, which turns a difference of Kirchhoff potential into watts.
    pub conductance: f64,
    /// The face's conductance to the air, in W/K, until the neighbour is laid.
    pub air: f64,
}

#[derive(Clone, Debug, Default)]
pub struct CellFaces {
    pub section: usize,
    pub volume: f64,
    /// In W/K, through what is never covered.
    pub air: f64,
    /// In W/K.
    pub bed: f64,
    pub links: Vec<Link>,
}

type Boxed<T> = GeomWithData<Rectangle<[f64; 3]>, T>;

/// Works strip by strip, so that the faces of the whole mesh are never in memory together.
pub struct Discretiser<'a> {
    mesh: &'a Mesh,
    problem: &'a Problem,
    strips: RTree<Boxed<usize>>,
}

struct Touch<'a> {
    face: Face,
    other: Column<'a>,
    other_face: Face,
    area: f64,
}

pub struct StripFaces<'a> {
    mesh: &'a Mesh,
    problem: &'a Problem,
    strip: &'a Strip,
    /// For each column, section by section.
    touches: Vec<Vec<Touch<'a>>>,
}

fn bounds(mesh: &Mesh, strip: &Strip, sections: impl Iterator<Item = usize>) -> Rectangle<[f64; 3]> {
    let corners = sections.flat_map(|section| mesh.section_outline(strip, section));
    let (low, high) = corners.fold((DVec3::MAX, DVec3::MIN), |(low, high), corner| {
        (low.min(corner.extend(strip.bottom)), high.max(corner.extend(strip.bottom + strip.height)))
    });
    let margin = GAP * strip.width.min(strip.height);
    Rectangle::from_corners((low - margin).to_array(), (high + margin).to_array())
}

impl<'a> Discretiser<'a> {
    pub fn new(mesh: &'a Mesh, problem: &'a Problem) -> Self {
        let boxed = |(index, strip): (usize, &Strip)| Boxed::new(bounds(mesh, strip, strip.sections.clone()), index);
        Discretiser { mesh, problem, strips: RTree::bulk_load(mesh.strips.iter().enumerate().map(boxed).collect()) }
    }

    pub fn faces_of(&self, strip: &'a Strip) -> StripFaces<'a> {
        use rstar::RTreeObject;
        let mesh = self.mesh;
        let section_bounds = |strip, section| bounds(mesh, strip, std::iter::once(section));
        let near = self.strips.locate_in_envelope_intersecting(bounds(mesh, strip, strip.sections.clone()).envelope());
        let near = near.map(|found| &mesh.strips[found.data]).flat_map(|strip| {
            strip.sections.clone().map(move |section| Boxed::new(section_bounds(strip, section), (strip, section)))
        });
        let near = RTree::bulk_load(near.collect());

        let mut touches: Vec<Vec<Touch>> = (0..strip.sections.len() * mesh.across).map(|_| Vec::new()).collect();
        let mut contacts = Vec::new();
        for section in strip.sections.clone() {
            let mut others: Vec<_> =
                near.locate_in_envelope_intersecting(section_bounds(strip, section).envelope()).collect();
            others.sort_by_key(|other| other.data.1);
            for other in others.into_iter().filter(|other| other.data.1 != section) {
                mesh.contacts([(strip, section), other.data], &mut contacts);
            }
            for contact in contacts.drain(..) {
                let own = usize::from(contact.sides[1].0.section == section);
                let ((column, face), (other, other_face)) = (contact.sides[own], contact.sides[1 - own]);
                let index = (section - strip.sections.start) * mesh.across + column.across;
                touches[index].push(Touch { face, other, other_face, area: contact.area });
            }
        }
        StripFaces { mesh, problem: self.problem, strip, touches }
    }
}

impl<'a> StripFaces<'a> {
    fn column(&self, section: usize, across: usize) -> Column<'a> {
        Column { strip: self.strip, section, across }
    }

    fn touches(&self, column: Column, face: Face) -> impl Iterator<Item = &Touch<'a>> {
        let index = (column.section - self.strip.sections.start) * self.mesh.across + column.across;
        self.touches[index].iter().filter(move |touch| touch.face == face)
    }

    /// The share of a face that nothing ever touches.
    fn bare_share(&self, column: Column, face: Face) -> f64 {
        let touched: f64 = self.touches(column, face).map(|touch| touch.area).sum();
        let share = 1.0 - touched / self.mesh.area_and_depth(column, face).0;
        if share > 10.0 * NEGLIGIBLE { share } else { 0.0 }
    }

    /// The later section that first covers this one.
    pub fn covered_by(&self, section: usize) -> Option<usize> {
        let columns = || (0..self.mesh.across).map(|across| self.column(section, across));
        let mut above: Vec<_> = columns().flat_map(|column| self.touches(column, Face::Top)).collect();
        above.retain(|touch| touch.other.section > section);
        above.sort_by_key(|touch| touch.other.section);
        let mut needed = COVERED * self.mesh.sections[section].length * self.strip.width;
        let enough = above.into_iter().find(|touch| {
            needed -= touch.area;
            needed < 0.0
        });
        enough.map(|touch| touch.other.section)
    }

    /// Whether the bare part of a face looks into a closed shape.
    fn looks_inside(&self, section: usize, face: Face) -> bool {
        let bare = |across| self.bare_share(self.column(section, across), face);
        self.strip.inside_on_left
            && match face {
                Face::Left => true,
                // A ledge is on the side of the bead that the next layer leaves barer.
                Face::Top | Face::Bottom => bare(self.mesh.across - 1) > bare(0) + GAP,
                _ => false,
            }
    }

    /// The cell behind a face within the same section.
    fn next_within(&self, cell: Cell, face: Face) -> Option<Cell> {
        let next = |index: usize, count: usize| (index + 1 < count).then_some(index + 1);
        match face {
            Face::Right => cell.across.checked_sub(1).map(|across| Cell { across, ..cell }),
            Face::Left => next(cell.across, self.mesh.across).map(|across| Cell { across, ..cell }),
            Face::Bottom => cell.up.checked_sub(1).map(|up| Cell { up, ..cell }),
            Face::Top => next(cell.up, self.mesh.up).map(|up| Cell { up, ..cell }),
            Face::Front | Face::Back => None,
        }
    }

    /// Overwrites `faces`, keeping its allocation.
    pub fn describe(&self, cell: Cell, faces: &mut CellFaces) {
        let StripFaces { mesh, problem, strip, .. } = *self;
        let column = self.column(cell.section, cell.across);
        faces.links.clear();
        (faces.section, faces.volume, faces.air, faces.bed) = (cell.section, mesh.volume(strip, cell), 0.0, 0.0);
        for face in FACES {
            let (area, depth) = mesh.area_and_depth(column, face);
            if let Some(next) = self.next_within(cell, face) {
                let (place, conductance) = (mesh.place(strip, next), area / (2.0 * depth));
                faces.links.push(Link { place, section: cell.section, conductance, air: 0.0 });
                continue;
            }
            if face == Face::Bottom && strip.bottom < GAP * strip.height {
                faces.bed = area * problem.bed_conductance(depth);
                continue;
            }
            let outside = problem.air_conductance(problem.surroundings.convection, depth);
            for touch in self.touches(column, face) {
                let up = match touch.other_face {
                    Face::Bottom => 0,
                    Face::Top => mesh.up - 1,
                    _ => cell.up,
                };
                let Column { strip: other_strip, section, across } = touch.other;
                faces.links.push(Link {
                    place: mesh.place(other_strip, Cell { section, across, up }),
                    section,
                    conductance: touch.area / (depth + mesh.area_and_depth(touch.other, touch.other_face).1),
                    air: if section > cell.section { touch.area * outside } else { 0.0 },
                });
            }
            let bare = self.bare_share(column, face) * area;
            faces.air += if bare > 0.0 && self.looks_inside(cell.section, face) {
                bare * problem.air_conductance(problem.surroundings.inside_convection, depth)
            } else {
                bare * outside
            };
        }
    }
}
