//! Side contacts of sliced beads, which overlap and leave small gaps at any angle.
//!
//! Each side is pushed out a little, and the part of it that is then within the other section is hidden from the
//! air. Both sections look, so each finds half of the conducting area.

use glam::DVec2;

use super::contact::{Column, Contact, FACES, Face, NEGLIGIBLE, area, edge, overlap};
use super::{Mesh, Strip};

/// Real beads bulge by about this share of their height beyond two rectangles, and so bridge such a gap.
pub const BULGE: f64 = 0.2;

/// The range of a segment that is within a convex anticlockwise outline.
fn clip([from, to]: [DVec2; 2], outline: &[DVec2; 4]) -> [f64; 2] {
    FACES[..4].iter().fold([0.0_f64, 1.0], |[low, high], &face| {
        let [start, end] = edge(outline, face);
        let [first, last] = [from, to].map(|point| (end - start).perp_dot(point - start));
        match (first >= 0.0, last >= 0.0) {
            (true, true) => [low, high],
            (false, false) => [1.0, 0.0],
            (true, false) => [low, high.min(first / (first - last))],
            (false, true) => [low.max(first / (first - last)), high],
        }
    })
}

impl Mesh {
    /// Whether the next section starts at this one's front.
    pub(super) fn is_continued(&self, section: usize) -> bool {
        let front = self.sections[section].front;
        self.sections
            .get(section + 1)
            .is_some_and(|next| next.back.centre == front.centre && next.back.heading == front.heading)
    }

    pub(super) fn loose_contacts<'a>(
        &self,
        early: (&'a Strip, usize),
        late: (&'a Strip, usize),
        found: &mut Vec<Contact<'a>>,
    ) {
        for (own, other) in [(early, late), (late, early)] {
            let is_inner = |face| match face {
                Face::Front => self.is_continued(own.1),
                Face::Back => own.1 > 0 && self.is_continued(own.1 - 1),
                _ => false,
            };
            for &face in FACES[..4].iter().filter(|&&face| !is_inner(face)) {
                self.columns_on(own, face).into_iter().for_each(|column| self.look_out(column, face, other, found));
            }
        }
        // Where two beads share their plan they are one body, with one top and one underside.
        let lates = self.columns_on(late, Face::Top);
        for (first, outline) in self.columns_on(early, Face::Top) {
            for (second, other) in &lates {
                let share = overlap(&outline, other) / area(&outline);
                if share > 0.01 {
                    let area = share * self.area_and_depth(first, Face::Top).0;
                    for (face, hidden) in [(Face::Top, [area, 0.0]), (Face::Bottom, [0.0, area])] {
                        found.push(Contact { sides: [(first, face), (*second, face)], area, hidden });
                    }
                }
            }
        }
    }

    fn look_out<'a>(
        &self,
        (column, outline): (Column<'a>, [DVec2; 4]),
        face: Face,
        (strip, section): (&'a Strip, usize),
        found: &mut Vec<Contact<'a>>,
    ) {
        let (side, within) = (edge(&outline, face), self.section_outline(strip, section));
        let outward = -(side[1] - side[0]).normalize_or_zero().perp();
        let reach = BULGE * column.strip.height.min(strip.width);
        let pushed = side.map(|end| end + reach * outward);
        let [low, high] = clip(pushed, &within);
        if high - low < 1e3 * NEGLIGIBLE {
            return;
        }
        let facing = |&face: &Face| {
            let [start, end] = edge(&within, face);
            (end - start).normalize_or_zero().perp().dot(outward)
        };
        let other_face = FACES[..4].iter().max_by(|a, b| facing(a).total_cmp(&facing(b))).copied().unwrap_or(face);
        let middle = pushed[0].lerp(pushed[1], 0.5 * (low + high));
        let distance = |(_, outline): &(Column, [DVec2; 4])| middle.distance(outline.iter().sum::<DVec2>() / 4.0);
        let others = self.columns_on((strip, section), other_face);
        if let Some((other, _)) = others.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))) {
            let hidden = (high - low) * self.area_and_depth(column, face).0;
            found.push(Contact {
                sides: [(column, face), (other, other_face)],
                area: 0.5 * hidden,
                hidden: [hidden, 0.0],
            });
        }
    }
}
