//! Where sections touch, found from their outlines alone.

use glam::DVec2;

use super::{Mesh, Strip};

/// Faces closer than this share of the bead's size touch.
pub const GAP: f64 = 0.01;
/// A smaller share of a face is rounding, not contact.
pub const NEGLIGIBLE: f64 = 1e-6;

/// The first four are the edges of `Section::outline`, in order.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Face {
    Right,
    Front,
    Left,
    Back,
    Bottom,
    Top,
}

pub const FACES: [Face; 6] = [Face::Right, Face::Front, Face::Left, Face::Back, Face::Bottom, Face::Top];

/// The cells over one another in a section.
#[derive(Clone, Copy)]
pub struct Column<'a> {
    pub strip: &'a Strip,
    pub section: usize,
    pub across: usize,
}

/// Two columns that touch. `area` is for one pair of cells.
pub struct Contact<'a> {
    pub sides: [(Column<'a>, Face); 2],
    pub area: f64,
    /// What it hides from the air on each side.
    pub hidden: [f64; 2],
}

impl Mesh {
    fn outline(&self, column: Column) -> [DVec2; 4] {
        let [right, left] = [0, 1].map(|side| self.offset(column.strip, (column.across + side) as f64));
        self.sections[column.section].outline(right, left)
    }

    pub(super) fn section_outline(&self, strip: &Strip, section: usize) -> [DVec2; 4] {
        self.sections[section].outline(-0.5 * strip.width, 0.5 * strip.width)
    }

    /// The true area of a face of one of the column's cells, and its distance from the cell's centre.
    pub(super) fn area_and_depth(&self, column: Column, face: Face) -> (f64, f64) {
        let strip = column.strip;
        let length =
            |share: f64| self.sections[column.section].length_at(self.offset(strip, column.across as f64 + share));
        let (width, height) = (strip.width / self.across as f64, strip.height / self.up as f64);
        match face {
            Face::Right => (length(0.0) * height, 0.5 * width),
            Face::Left => (length(1.0) * height, 0.5 * width),
            Face::Front | Face::Back => (width * height, 0.5 * length(0.5)),
            Face::Bottom | Face::Top => (length(0.5) * width, 0.5 * height),
        }
    }

    /// Appends the contacts between two sections. Either order gives the same areas to the last bit,
    /// so that the heat which leaves one cell is the heat which enters the other.
    pub(super) fn contacts<'a>(&self, pair: [(&'a Strip, usize); 2], found: &mut Vec<Contact<'a>>) {
        let [early, late] = if pair[0].1 < pair[1].1 { pair } else { [pair[1], pair[0]] };
        let gap = GAP * early.0.height.min(late.0.height);
        let rests_on = |upper: &Strip, lower: &Strip| (upper.bottom - lower.bottom - lower.height).abs() < gap;
        if (early.0.bottom - late.0.bottom).abs() < gap {
            if early.0.is_sliced && !(late.1 == early.1 + 1 && self.is_continued(early.1)) {
                self.loose_contacts(early, late, found);
            } else {
                self.side_contacts(early, late, found);
            }
        } else if rests_on(late.0, early.0) {
            self.stacked_contacts(early, late, found);
        } else if rests_on(early.0, late.0) {
            self.stacked_contacts(late, early, found);
        }
    }

    /// The section's columns that have this face on its surface.
    pub(super) fn columns_on<'a>(
        &self,
        (strip, section): (&'a Strip, usize),
        face: Face,
    ) -> Vec<(Column<'a>, [DVec2; 4])> {
        let range = match face {
            Face::Right => 0..1,
            Face::Left => self.across - 1..self.across,
            _ => 0..self.across,
        };
        range.map(|across| Column { strip, section, across }).map(|column| (column, self.outline(column))).collect()
    }

    /// `shares` are the parts of each face that touch the other.
    fn add_contact<'a>(&self, sides: [(Column<'a>, Face); 2], shares: [f64; 2], found: &mut Vec<Contact<'a>>) {
        // Beads that cross have many slivers of contact, which would each cost a link.
        let least = if sides[0].0.strip.is_sliced { 0.003 } else { NEGLIGIBLE };
        if shares[0].max(shares[1]) > least {
            let whole = |share: f64| if share > 1.0 - NEGLIGIBLE { 1.0 } else { share };
            let [a, b] = [0, 1].map(|i| whole(shares[i]) * self.area_and_depth(sides[i].0, sides[i].1).0);
            found.push(Contact { sides, area: a.min(b), hidden: [a.min(b); 2] });
        }
    }

    fn stacked_contacts<'a>(&self, lower: (&'a Strip, usize), upper: (&'a Strip, usize), found: &mut Vec<Contact<'a>>) {
        let [below, above] = [lower, upper].map(|(strip, section)| self.section_outline(strip, section));
        if overlap(&below, &above) < NEGLIGIBLE * area(&below) {
            return;
        }
        let uppers = self.columns_on(upper, Face::Bottom);
        for (low, low_outline) in self.columns_on(lower, Face::Top) {
            for (high, high_outline) in &uppers {
                let shared = overlap(&low_outline, high_outline);
                let shares = [shared / area(&low_outline), shared / area(high_outline)];
                self.add_contact([(low, Face::Top), (*high, Face::Bottom)], shares, found);
            }
        }
    }

    fn side_contacts<'a>(&self, first: (&'a Strip, usize), second: (&'a Strip, usize), found: &mut Vec<Contact<'a>>) {
        let outlines = [first, second].map(|(strip, section)| self.section_outline(strip, section));
        let shortest = [first, second].map(|(strip, section)| strip.width.min(self.sections[section].length));
        let gap = GAP * shortest[0].min(shortest[1]);
        for (&face, &other_face) in FACES[..4].iter().flat_map(|a| FACES[..4].iter().map(move |b| (a, b))) {
            if !face_each_other(edge(&outlines[0], face), edge(&outlines[1], other_face), gap) {
                continue;
            }
            let others = self.columns_on(second, other_face);
            for (column, outline) in self.columns_on(first, face) {
                for (other, other_outline) in &others {
                    let (a, b) = (edge(&outline, face), edge(other_outline, other_face));
                    let shares = [share_of_edge(a, b), share_of_edge(b, a)];
                    self.add_contact([(column, face), (*other, other_face)], shares, found);
                }
            }
        }
    }
}

pub fn edge(outline: &[DVec2; 4], face: Face) -> [DVec2; 2] {
    [outline[face as usize], outline[(face as usize + 1) % 4]]
}

/// Whether two edges of anticlockwise outlines lie on one line, with the outlines on opposite sides.
fn face_each_other(edge: [DVec2; 2], other: [DVec2; 2], gap: f64) -> bool {
    let along = (edge[1] - edge[0]).normalize();
    along.dot(other[1] - other[0]) < 0.0 && other.iter().all(|&end| along.perp_dot(end - edge[0]).abs() < gap)
}

/// The share of `edge` that `other`, which runs the opposite way, lies along.
fn share_of_edge(edge: [DVec2; 2], other: [DVec2; 2]) -> f64 {
    let along = edge[1] - edge[0];
    let [far, near] = other.map(|end| (along.dot(end - edge[0]) / along.length_squared()).clamp(0.0, 1.0));
    far - near
}

pub fn area(outline: &[DVec2]) -> f64 {
    let fan = outline.windows(2).map(|pair| (pair[0] - outline[0]).perp_dot(pair[1] - outline[0]));
    0.5 * fan.sum::<f64>()
}

/// The area that two convex anticlockwise quadrilaterals share, by Sutherland-Hodgman clipping.
pub fn overlap(subject: &[DVec2; 4], window: &[DVec2; 4]) -> f64 {
    // A clip adds one corner at most; the spare room absorbs rounding on shared edges.
    const ROOM: usize = 24;
    let (mut corners, mut count) = ([DVec2::ZERO; ROOM], 4);
    corners[..4].copy_from_slice(subject);
    for (index, &start) in window.iter().enumerate() {
        let along = window[(index + 1) % 4] - start;
        let (before, before_count) = (corners, std::mem::take(&mut count));
        for corner in 0..before_count {
            let (from, to) = (before[corner], before[(corner + 1) % before_count]);
            let [from_inside, to_inside] = [from, to].map(|point| along.perp_dot(point - start));
            if from_inside >= 0.0 {
                corners[count] = from;
                count += 1;
            }
            if from_inside * to_inside < 0.0 {
                corners[count] = from.lerp(to, from_inside / (from_inside - to_inside));
                count += 1;
            }
        }
    }
    area(&corners[..count])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_square_and_its_eighth_turn_share_an_octagon() {
        let square = [(-1.0, -1.0), (1.0, -1.0), (1.0, 1.0), (-1.0, 1.0)].map(DVec2::from);
        let turned = square.map(|corner| DVec2::from_angle(std::f64::consts::FRAC_PI_4).rotate(corner));
        assert!((overlap(&square, &turned) - 8.0 * (2f64.sqrt() - 1.0)).abs() < 1e-12);
        assert_eq!(overlap(&square, &square), 4.0);
        assert_eq!(overlap(&square, &square.map(|corner| corner + 2.0 * DVec2::X)), 0.0);
    }
}
