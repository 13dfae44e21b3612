//! Each cell's conductances: to its neighbours, to the air and to the bed.

use glam::DVec3;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::contact::{Column, FACES, Face, GAP, NEGLIGIBLE};
use super::loose::BULGE;
use super::{Cell, Mesh, Strip};
use crate::freeze::Problem;

/// A section counts as covered once this share of its top is.
const COVERED: f64 = 0.05;

#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub place: usize,
    pub section: usize,
    /// Area over distance, which turns a difference of Kirchhoff potential into watts.
    pub conductance: f64,
    /// The neighbour's tool, if its paste is another. The conductance is then in W/K.
    pub foreign: Option<u16>,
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
    /// The section that covers it, if it is on top and its bonding is followed.
    pub bonds_to: Option<usize>,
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
    hidden: f64,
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
    let sideways = if strip.is_sliced { BULGE * strip.height } else { margin };
    let margin = DVec3::new(sideways, sideways, margin);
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
                touches[index].push(Touch { face, other, other_face, area: contact.area, hidden: contact.hidden[own] });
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

    /// The share of a face that other paste hides. Where beads overlap it may be above 1.
    fn hidden_share(&self, column: Column, face: Face) -> f64 {
        self.touches(column, face).map(|touch| touch.hidden).sum::<f64>() / self.mesh.area_and_depth(column, face).0
    }

    /// The share of a face that nothing ever touches.
    fn bare_share(&self, column: Column, face: Face) -> f64 {
        let share = 1.0 - self.hidden_share(column, face);
        if share > 10.0 * NEGLIGIBLE { share } else { 0.0 }
    }

    /// The later section that first covers this one.
    pub fn covered_by(&self, section: usize) -> Option<usize> {
        let columns = || (0..self.mesh.across).map(|across| self.column(section, across));
        let mut above: Vec<_> = columns().flat_map(|column| self.touches(column, Face::Top)).collect();
        above.retain(|touch| touch.other.section > section && touch.other_face == Face::Bottom);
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

    /// `depths` are from each cell's centre to the face between them.
    fn link(&self, (cell, face): (Cell, Face), (strip, other): (&Strip, Cell), area: f64, depths: [f64; 2]) -> Link {
        let StripFaces { mesh, problem, .. } = *self;
        let mut conductance = area / (depths[0] + depths[1]);
        if !matches!(face, Face::Top | Face::Bottom) && mesh.sliver > 0.0 {
            conductance =
                conductance.min(mesh.volume(self.strip, cell).min(mesh.volume(strip, other)) / mesh.sliver.powi(2));
        }
        let materials = [self.strip, strip].map(|strip| mesh.paste(strip.tool, problem).material);
        let foreign = (materials[0] != materials[1]).then_some(strip.tool);
        if foreign.is_some() {
            let [own, others] = [0, 1]
                .map(|side| depths[side] / materials[side].conductivity(problem.surroundings.ambient_temperature));
            conductance *= (depths[0] + depths[1]) / (own + others);
        }
        Link { place: mesh.place(strip, other), section: other.section, conductance, foreign, air: 0.0 }
    }

    /// Overwrites `faces`, keeping its allocation.
    pub fn describe(&self, cell: Cell, faces: &mut CellFaces) {
        let StripFaces { mesh, strip, .. } = *self;
        let (column, paste) = (self.column(cell.section, cell.across), mesh.paste(strip.tool, self.problem));
        let problem = self.problem.with(paste);
        faces.links.clear();
        (faces.section, faces.volume, faces.air, faces.bed) = (cell.section, mesh.volume(strip, cell), 0.0, 0.0);
        faces.bonds_to =
            paste.bonding_temperature.filter(|_| cell.up + 1 == mesh.up).and_then(|_| self.covered_by(cell.section));
        for face in FACES {
            let (area, depth) = mesh.area_and_depth(column, face);
            if let Some(next) = self.next_within(cell, face) {
                faces.links.push(self.link((cell, face), (strip, next), area, [depth; 2]));
                continue;
            }
            let mut bare = self.bare_share(column, face) * area;
            if face == Face::Bottom && strip.bottom < GAP * strip.height {
                faces.bed = std::mem::take(&mut bare) * problem.bed_conductance(depth);
            }
            let outside = problem.air_conductance(problem.surroundings.convection, depth);
            let until_hidden = outside / self.hidden_share(column, face).max(1.0);
            for touch in self.touches(column, face) {
                let up = match touch.other_face {
                    _ if touch.other_face == face => cell.up,
                    Face::Bottom => 0,
                    Face::Top => mesh.up - 1,
                    _ => cell.up,
                };
                let Column { strip: other_strip, section, across } = touch.other;
                let depths = [depth, mesh.area_and_depth(touch.other, touch.other_face).1];
                let link = self.link((cell, face), (other_strip, Cell { section, across, up }), touch.area, depths);
                let air = if section > cell.section { touch.hidden * until_hidden } else { 0.0 };
                match faces.links.iter_mut().find(|known| known.place == link.place) {
                    Some(known) => {
                        (known.conductance, known.air) = (known.conductance + link.conductance, known.air + air)
                    }
                    None if link.conductance > 0.0 || air > 0.0 => faces.links.push(Link { air, ..link }),
                    None => {}
                }
            }
            faces.air += if bare > 0.0 && self.looks_inside(cell.section, face) {
                bare * problem.air_conductance(problem.surroundings.inside_convection, depth)
            } else {
                bare * outside
            };
        }
    }
}
