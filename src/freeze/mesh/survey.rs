//! The first look at a part: its pieces, which of them touch, and from that how many cells each one needs.

use std::collections::BTreeMap;

use glam::{DVec2, DVec3};
use rayon::prelude::*;
use rstar::RTree;
use rstar::primitives::{GeomWithData, Rectangle};

use super::cut::{Stretch, stretches};
use super::outline::{Cut, Outline, SIDES};
use super::resolution::{Flank, Setting};
use super::{NEVER, Piece, Resolution, Section};
use crate::freeze::{Paste, Problem};
use crate::toolpath::Bead;

/// Faces of a shape that are closer than this share of the bead's height touch.
pub const GAP: f64 = 0.01;
/// Real beads bulge by about this share of their height beyond two rectangles, and so bridge such a gap.
const BULGE: f64 = 0.2;
/// A face with less than this share bare, or covered, has no ledge that needs cells of its own.
const LEAST_LEDGE: f64 = 0.04;

/// How far a bead reaches out to touch another.
pub fn reach(is_sliced: bool, width: f64, height: f64) -> f64 {
    height.min(width) * if is_sliced { BULGE } else { GAP }
}

/// Where another piece is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lies {
    Below,
    Above,
    Beside,
}

#[derive(Clone, Copy)]
pub struct Near {
    pub piece: u32,
    pub lies: Lies,
    /// Of the plan of the piece that looks.
    pub share: f32,
}

/// A piece before it has cells.
struct Draft {
    stretch: usize,
    /// Its number in the stretch, and how many that has.
    number: usize,
    count: usize,
    outline: Outline,
}

pub struct Survey<'a> {
    problem: &'a Problem,
    resolution: &'a Resolution,
    pub pastes: Vec<Paste>,
    /// Each with its bead, its paste, and whether it is the bead's first.
    stretches: Vec<(Stretch, &'a Bead, u16, bool)>,
    drafts: Vec<Draft>,
    near: Vec<Box<[Near]>>,
}

impl<'a> Survey<'a> {
    pub fn new(
        beads: &'a [Bead],
        problem: &'a Problem,
        tools: &BTreeMap<u16, Paste>,
        resolution: &'a Resolution,
    ) -> Self {
        let mut survey = Survey {
            problem,
            resolution,
            pastes: Vec::new(),
            stretches: Vec::new(),
            drafts: Vec::new(),
            near: Vec::new(),
        };
        for bead in beads {
            let paste = tools.get(&bead.tool).copied().unwrap_or(problem.paste());
            let paste = survey.pastes.iter().position(|known| *known == paste).unwrap_or_else(|| {
                survey.pastes.push(paste);
                survey.pastes.len() - 1
            });
            for (order, stretch) in stretches(bead).into_iter().enumerate() {
                let count = resolution.piece_count(&stretch, bead);
                let cut = |number: usize| stretch.cut(number as f64 / count as f64);
                survey.drafts.extend((0..count).map(|number| Draft {
                    stretch: survey.stretches.len(),
                    number,
                    count,
                    outline: Outline::between(cut(number), cut(number + 1), bead.width),
                }));
                survey.stretches.push((stretch, bead, paste as u16, order == 0));
            }
        }
        survey.near = survey.look_around();
        survey
    }

    fn bead(&self, piece: usize) -> &Bead {
        self.stretches[self.drafts[piece].stretch].1
    }

    fn laid_at(&self, piece: usize) -> f64 {
        let draft = &self.drafts[piece];
        self.stretches[draft.stretch].0.passing((draft.number as f64 + 0.5) / draft.count as f64).0
    }

    fn look_around(&self) -> Vec<Box<[Near]>> {
        let boxed = |piece: usize| {
            let (bead, [low, high]) = (self.bead(piece), self.drafts[piece].outline.bounds());
            let margin = DVec3::splat(reach(bead.is_sliced, bead.width, bead.height)) * DVec3::new(1.0, 1.0, 0.5);
            let corners = [low.extend(bead.bottom) - margin, high.extend(bead.bottom + bead.height) + margin];
            GeomWithData::new(Rectangle::from_corners(corners[0].to_array(), corners[1].to_array()), piece as u32)
        };
        let tree = RTree::bulk_load((0..self.drafts.len()).map(boxed).collect());
        let around = |piece: usize| {
            let found = tree.locate_in_envelope_intersecting(rstar::RTreeObject::envelope(&boxed(piece)));
            let mut near: Vec<_> = found.filter_map(|other| self.relate(piece, other.data as usize)).collect();
            near.sort_unstable_by_key(|near| near.piece);
            near.into_boxed_slice()
        };
        (0..self.drafts.len()).into_par_iter().map(around).collect()
    }

    /// Each of two pieces comes to the same verdict on the other.
    fn relate(&self, piece: usize, other: usize) -> Option<Near> {
        let (early, late) = (piece.min(other), piece.max(other));
        if early == late || (late == early + 1 && self.drafts[late].number > 0) {
            return None;
        }
        let (own, others) = (self.bead(piece), self.bead(other));
        let (first, second) = (&self.drafts[early].outline, &self.drafts[late].outline);
        let least_height = own.height.min(others.height);
        let reach = reach(own.is_sliced, own.width.min(others.width), least_height);
        let shared_height =
            (own.bottom + own.height).min(others.bottom + others.height) - own.bottom.max(others.bottom);
        let shared = first.overlap(second);
        let touches = |from: &Outline, to: &Outline| {
            SIDES.iter().any(|&side| {
                let [low, high] = to.clip(from.edge(side).map(|end| end + reach * from.outward(side)));
                high - low > 1e-3
            })
        };
        let overlaps = shared > 1e-4 * first.area().min(second.area());
        let lies = if overlaps && (-reach..0.5 * least_height).contains(&shared_height) {
            if others.bottom < own.bottom { Lies::Below } else { Lies::Above }
        } else if shared_height > 2.0 * GAP * least_height
            && (overlaps || touches(first, second) || touches(second, first))
        {
            Lies::Beside
        } else {
            return None;
        };
        Some(Near { piece: other as u32, lies, share: (shared / self.drafts[piece].outline.area()).min(1.0) as f32 })
    }

    fn share(&self, piece: usize, lies: Lies) -> f64 {
        self.near[piece].iter().filter(|near| near.lies == lies).map(|near| f64::from(near.share)).sum()
    }

    /// Whether heat must squeeze past an edge of its top or its bottom.
    fn has_ledge(&self, piece: usize) -> bool {
        let bead = self.bead(piece);
        (bead.bottom >= GAP * bead.height && self.share(piece, Lies::Below) < 1.0 - LEAST_LEDGE)
            || (LEAST_LEDGE..1.0 - LEAST_LEDGE).contains(&self.share(piece, Lies::Above))
    }

    /// The piece and the next ones each way along its stretch.
    fn with_next(&self, piece: usize) -> impl Iterator<Item = usize> {
        let Draft { number, count, .. } = self.drafts[piece];
        piece - number.min(1)..=piece + usize::from(number + 1 < count)
    }

    /// Whether it, or the next piece, rests on nothing.
    fn is_bridging(&self, piece: usize) -> bool {
        self.bead(piece).bottom >= GAP * self.bead(piece).height
            && self.with_next(piece).any(|piece| self.share(piece, Lies::Below) <= LEAST_LEDGE)
    }

    fn setting(&self, piece: usize, ledges: &[bool], bridges: &[bool]) -> Setting {
        let (draft, near) = (&self.drafts[piece], &self.near[piece]);
        let (stretch, bead, _, is_first) = &self.stretches[draft.stretch];
        let length = stretch.length / draft.count as f64;
        let [start, end] = [0, 1].map(|end| stretch.passing((draft.number + end) as f64 / draft.count as f64).0);
        let direction =
            |outline: &Outline| (outline.0[1] + outline.0[2] - outline.0[0] - outline.0[3]).normalize_or(DVec2::X);
        let own = direction(&draft.outline);
        let stacked = || near.iter().filter(|near| near.lies != Lies::Beside && f64::from(near.share) > LEAST_LEDGE);
        let outline = |near: &Near| &self.drafts[near.piece as usize].outline;
        let offset = |near: &Near| (outline(near).centre() - draft.outline.centre()).dot(own).abs();
        let is_alongside =
            |near: &Near| near.lies == Lies::Beside && self.drafts[near.piece as usize].stretch != draft.stretch;
        let paste_of = |piece: usize| self.stretches[self.drafts[piece].stretch].2;
        let flank = |near: &Near| Flank {
            delay: self.laid_at(near.piece as usize) - self.laid_at(piece),
            overlaps: f64::from(near.share) > LEAST_LEDGE,
        };
        let crowding = |piece: usize| 1.0 + if bead.is_sliced { self.share(piece, Lies::Beside) } else { 0.0 };
        let [back, front] = [0, 1].map(|end| stretch.cut((draft.number + end) as f64 / draft.count as f64).heading);
        Setting {
            length,
            width: bead.width,
            height: bead.height,
            bottom: bead.bottom,
            speed: length / (end - start).abs(),
            to_the_end: draft.number.min(draft.count - 1 - draft.number) as f64 * length,
            is_in_a_loop: stretch.is_a_loop(),
            is_near_the_start: *is_first && (draft.number as f64 * length) < 3.0 * bead.height,
            is_sliced: bead.is_sliced,
            has_ledge: stacked()
                .map(|near| near.piece as usize)
                .chain(self.with_next(piece))
                .any(|piece| ledges[piece]),
            crossing: stacked().map(|near| own.perp_dot(direction(outline(near))).abs()).fold(0.0, f64::max),
            stagger: stacked().map(offset).fold(0.0, f64::max),
            crowding: crowding(piece),
            lasting_crowding: match draft.count {
                ..4 => 1.0,
                _ => self.with_next(piece).map(crowding).fold(f64::INFINITY, f64::min),
            },
            is_at_a_bridge: bridges[piece] || stacked().any(|near| bridges[near.piece as usize]),
            bend: bead.width * (front - back).abs() / length,
            flanks: near.iter().filter(|near| is_alongside(near)).map(flank).collect(),
            meets_another_paste: near.iter().any(|near| paste_of(near.piece as usize) != paste_of(piece)),
        }
    }

    pub fn pieces(&self) -> Vec<Piece> {
        let numbers = || (0..self.drafts.len()).into_par_iter();
        let ledges: Vec<_> = numbers().map(|piece| self.has_ledge(piece)).collect();
        let bridges: Vec<_> = numbers().map(|piece| self.is_bridging(piece)).collect();
        let piece = |piece: usize| {
            let (draft, setting) = (&self.drafts[piece], self.setting(piece, &ledges, &bridges));
            let &(_, bead, paste, is_first) = &self.stretches[draft.stretch];
            let counts = self.resolution.counts(&self.problem.with(self.pastes[usize::from(paste)]), &setting);
            Piece {
                length: setting.length,
                width: bead.width,
                height: bead.height,
                bottom: bead.bottom,
                counts,
                cell_size: [
                    setting.length / counts.along as f64,
                    bead.width / counts.across as f64,
                    bead.height / counts.up as f64,
                ],
                first_section: 0,
                layer: bead.layer as u32,
                tool: bead.tool,
                paste,
                starts_a_bead: is_first && draft.number == 0,
                is_in_a_lattice: setting.is_in_a_lattice(),
                slowness: setting.speed.recip() as f32,
                peclet: setting.peclet(&self.pastes[usize::from(paste)].material) as f32,
                support: if bead.bottom < GAP * bead.height { 1.0 } else { self.share(piece, Lies::Below) as f32 },
                is_flanked: setting.is_flanked(),
                is_near_a_free_end: false,
                continues: draft.number > 0,
                inside_on_left: bead.inside_on_left,
                is_sliced: bead.is_sliced,
                crowding: setting.crowding as f32,
                detours: [0.0; 2],
            }
        };
        let (mut pieces, mut sections): (Vec<_>, _) = (numbers().map(piece).collect(), 0);
        for piece in &mut pieces {
            piece.first_section = sections;
            sections += piece.counts.along;
        }
        pieces
    }

    pub fn sections(&self, pieces: &[Piece]) -> (Vec<Cut>, Vec<Section>) {
        let total = pieces.last().map_or(0, |piece| piece.sections().end);
        let (mut cuts, mut sections) = (Vec::with_capacity(total + pieces.len()), Vec::with_capacity(total));
        for ((number, piece), draft) in (0..).zip(pieces).zip(&self.drafts) {
            let (stretch, along) = (&self.stretches[draft.stretch].0, piece.counts.along);
            let share = |sections: f64| (draft.number as f64 + sections / along as f64) / draft.count as f64;
            cuts.extend((0..=along).map(|cut| stretch.cut(share(cut as f64))));
            sections.extend((0..along).map(|section| {
                let (laid_at, line) = stretch.passing(share(section as f64 + 0.5));
                Section { laid_at, line, piece: number, covered_by: NEVER }
            }));
        }
        (cuts, sections)
    }

    /// For each piece, in order of laying, those that touch it. The next along its own stretch is left out.
    pub fn into_neighbours(self) -> Vec<Box<[Near]>> {
        self.near
    }
}
