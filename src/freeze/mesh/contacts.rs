//! Where the columns of two pieces touch.
//!
//! Tops and bottoms are matched by clipping their outlines. Sides overlap and leave small gaps at any angle, so each
//! is pushed out a little, and the part of it that is then within the other piece touches that piece.

use std::ops::Range;

use glam::DVec2;

use super::outline::{Face, Outline, SIDES};
use super::survey::{Lies, Near, reach};
use super::{Mesh, Piece};

/// A smaller share of a column's top is rounding, not contact.
const NEGLIGIBLE: f64 = 1e-6;
/// Beads that cross have many slivers of contact. Those below this share of a column go to the larger links.
const SLIVER: f64 = 0.01;
/// Where beads overlap, a piece keeps its links to those beneath until they add up to the first share of its plan.
/// That is all of them until every spot has two beads, and beyond it falls to the second.
const ENOUGH_SUPPORT: [f32; 2] = [2.0, 1.5];

/// Pairs are in the order of laying.
#[derive(Clone, Copy)]
pub struct Link {
    pub columns: [u16; 2],
    /// Between sides: the length of the shared edge. Within: the area over the square of the distance that heat goes.
    /// Between a top and a bottom: the area, until `ledges` makes it the area over the distance between cell centres.
    pub size: f32,
}

#[derive(Clone)]
pub struct Contact {
    pub earlier: u32,
    /// `None` where one piece was laid within the other.
    pub(super) faces: Option<[Face; 2]>,
    pub(super) links: Range<u32>,
}

impl Contact {
    /// If it is between a top and a bottom: for each piece, 0 for its bottom or 1 for its top.
    pub(super) fn stacked(&self) -> Option<[usize; 2]> {
        self.faces
            .filter(|faces| faces[0] >= Face::Bottom)
            .map(|faces| faces.map(|face| usize::from(face == Face::Top)))
    }

    pub fn is_stacked(&self) -> bool {
        self.stacked().is_some()
    }
}

/// A piece's contacts with earlier ones.
#[derive(Default)]
pub struct Contacts {
    pub list: Box<[Contact]>,
    pub links: Box<[Link]>,
}

/// Where two columns meet side by side. Pairs are in the order of laying.
pub struct Edge {
    pub pieces: [usize; 2],
    pub columns: [usize; 2],
    /// As a share of the way from the first column's centre to the second's.
    pub place: f64,
}

/// A part of a column's side that another piece hides from the air.
pub struct HiddenSide {
    pub column: u16,
    pub side: Face,
    pub share: f32,
    /// A section.
    pub by: u32,
}

/// For each piece, its contacts with later ones: that piece, and the number in its list.
#[derive(Default)]
pub struct Neighbours {
    starts: Vec<u32>,
    later: Vec<[u32; 2]>,
}

impl Neighbours {
    pub fn new(contacts: &[Contacts]) -> Neighbours {
        let mut starts = vec![0; contacts.len() + 2];
        contacts.iter().flat_map(|own| &own.list).for_each(|contact| starts[contact.earlier as usize + 2] += 1);
        (2..starts.len()).for_each(|piece| starts[piece] += starts[piece - 1]);
        let mut later = vec![[0; 2]; starts[starts.len() - 1] as usize];
        for (piece, own) in (0..).zip(contacts) {
            for (number, contact) in (0..).zip(&own.list) {
                let next = &mut starts[contact.earlier as usize + 1];
                later[*next as usize] = [piece, number];
                *next += 1;
            }
        }
        Neighbours { starts, later }
    }
}

/// A piece with the outlines of its sections.
struct Plan<'a> {
    number: usize,
    piece: &'a Piece,
    outlines: Vec<Outline>,
}

impl Plan<'_> {
    fn column(&self, column: usize) -> Outline {
        let across = self.piece.counts.across;
        self.outlines[column / across].column(column % across, across)
    }

    /// The column that holds a point, or the nearest.
    fn locate(&self, point: DVec2) -> usize {
        let is_past = |outline: &&Outline| outline.outward(Face::Front).dot(point - outline.0[1]) > 0.0;
        let section = self.outlines.iter().take_while(is_past).count().min(self.outlines.len() - 1);
        let [back_right, front_right, front_left, back_left] = self.outlines[section].0;
        let (right, left) = (back_right.midpoint(front_right), back_left.midpoint(front_left));
        let across = self.piece.counts.across;
        let share = (point - right).dot(left - right) / left.distance_squared(right);
        section * across + ((share * across as f64) as usize).min(across - 1)
    }
}

type Found = Vec<(usize, Option<[Face; 2]>, Link)>;

fn link(earlier: usize, later: usize, size: f64) -> Link {
    Link { columns: [earlier as u16, later as u16], size: size as f32 }
}

impl Mesh {
    /// All of a piece's contacts, each with the later of its two pieces.
    #[inline]
    pub fn contacts_of(&self, piece: usize) -> impl Iterator<Item = (usize, &Contact)> {
        let Neighbours { starts, later } = &self.neighbours;
        let later = later[starts[piece] as usize..starts[piece + 1] as usize].iter();
        let later =
            later.map(|&[other, number]| (other as usize, &self.contacts[other as usize].list[number as usize]));
        self.contacts[piece].list.iter().map(move |contact| (piece, contact)).chain(later)
    }

    #[inline]
    pub(super) fn links(&self, later: usize, contact: &Contact) -> &[Link] {
        &self.contacts[later].links[contact.links.start as usize..contact.links.end as usize]
    }

    /// The links on a piece's bottom and top: the face as 0 or 1, its column, the other piece and column, and the size.
    pub(super) fn stacked_links(&self, piece: usize) -> impl Iterator<Item = (usize, usize, [usize; 2], f64)> {
        let stacked = self.contacts_of(piece).filter_map(|(later, contact)| Some((later, contact, contact.stacked()?)));
        stacked.flat_map(move |(later, contact, faces)| {
            let own = usize::from(later == piece);
            let other = if later == piece { contact.earlier as usize } else { later };
            self.links(later, contact).iter().map(move |link| {
                let columns = link.columns.map(usize::from);
                (faces[own], columns[own], [other, columns[1 - own]], link.size.into())
            })
        })
    }

    /// Where a section touches the sides and the ends of earlier stretches of its own paste.
    pub fn edges_at(&self, section: usize) -> impl Iterator<Item = Edge> {
        let (later, own) = (self.sections[section].piece as usize, self.piece_of(section));
        let contacts = if own.is_flanked { &self.contacts[later].list[..] } else { &[] };
        // Through its back the bead only goes on, if it is round a corner.
        let is_an_edge = move |&(contact, faces): &(&Contact, [Face; 2])| {
            !contact.is_stacked()
                && (faces[1] != Face::Back || own.starts_a_bead)
                && self.pieces[contact.earlier as usize].paste == own.paste
        };
        let beside = contacts.iter().filter_map(|contact| Some((contact, contact.faces?))).filter(is_an_edge);
        beside.flat_map(move |(contact, faces)| {
            let pieces = [contact.earlier as usize, later];
            let depth = |side: usize| match &self.pieces[pieces[side]] {
                piece if faces[side].is_flank() => piece.cell_width(),
                piece => piece.section_length(),
            };
            let place = depth(0) / (depth(0) + depth(1));
            let columns = self.links(later, contact).iter().map(|link| link.columns.map(usize::from));
            let columns = columns.filter(move |columns| own.section_of(columns[1]) == section);
            columns.map(move |columns| Edge { pieces, columns, place })
        })
    }

    fn plan(&self, number: usize) -> Plan<'_> {
        Plan { number, piece: &self.pieces[number], outlines: self.outlines(number) }
    }

    /// A piece's contacts with earlier ones, and what hides its sides.
    pub(super) fn touch(&self, piece: usize, near: &[Box<[Near]>]) -> (Contacts, Box<[HiddenSide]>) {
        let (own, near, mut found) = (self.plan(piece), &near[piece], Found::new());
        if own.piece.continues {
            self.continuation(piece, &mut found);
        }
        let earlier = || near.iter().filter(|near| (near.piece as usize) < piece);
        for near in earlier().filter(|near| near.lies != Lies::Beside) {
            self.stack(&self.plan(near.piece as usize), &own, near.lies, &mut found);
        }
        let beside = near.iter().rev().filter(|near| near.lies == Lies::Beside);
        let beside: Vec<_> = beside.map(|near| self.plan(near.piece as usize)).collect();
        let hidden = self.look_out(&own, &beside, &mut found);
        let hosts = earlier().filter(|near| near.lies == Lies::Beside && near.share > 0.5);
        if let Some(host) = hosts.max_by(|a, b| a.share.total_cmp(&b.share)) {
            self.embed(&self.plan(host.piece as usize), &own, host.share.into(), &mut found);
        }

        let key = |(earlier, faces, link): &(usize, Option<[Face; 2]>, Link)| {
            (*earlier, *faces, link.columns[1], link.columns[0])
        };
        found.sort_by_key(key);
        found.dedup_by(|next, kept| {
            let is_same = key(next) == key(kept);
            kept.2.size += if is_same { next.2.size } else { 0.0 };
            is_same
        });
        let (mut list, mut first) = (Vec::new(), 0);
        for run in found.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            list.push(Contact { earlier: run[0].0 as u32, faces: run[0].1, links: first..first + run.len() as u32 });
            first += run.len() as u32;
        }
        // Those that only hide a side are neighbours too, since their arrival changes what the air takes.
        let unlinked = earlier().filter(|near| found.iter().all(|found| found.0 != near.piece as usize));
        list.extend(unlinked.filter(|near| near.lies == Lies::Beside).map(|near| Contact {
            earlier: near.piece,
            faces: None,
            links: 0..0,
        }));
        (Contacts { list: list.into(), links: found.iter().map(|found| found.2).collect() }, hidden.into())
    }

    /// From the front of the piece before, whose columns may be of another width.
    fn continuation(&self, piece: usize, found: &mut Found) {
        let (before, own) = (self.pieces[piece - 1].counts, &self.pieces[piece]);
        let (first, counts) = (before.columns() - before.across, [before.across, own.counts.across]);
        shared_spans([0.0; 2], counts.map(|count| own.width / count as f64), counts, |[from, to], width| {
            found.push((piece - 1, Some([Face::Front, Face::Back]), link(first + from, to, width)));
        });
    }

    fn stack(&self, earlier: &Plan, own: &Plan, lies: Lies, found: &mut Found) {
        // In the earlier piece's own axes its columns fill their bounding boxes, which then weed out most pairs.
        let (origin, axis) = (earlier.outlines[0].0[0], earlier.outlines[0].outward(Face::Front));
        let columns = |plan: &Plan| -> Vec<_> {
            let turned = |corner: DVec2| DVec2::new(axis.dot(corner - origin), axis.perp_dot(corner - origin));
            let outlines = (0..plan.piece.counts.columns()).map(|column| Outline(plan.column(column).0.map(turned)));
            // Outlines have straight edges, and a column on a bend has not.
            let true_area = |column, outline: &Outline| self.column_area(plan.number, column) / outline.area();
            outlines
                .enumerate()
                .map(|(column, outline)| (outline, outline.bounds(), true_area(column, &outline)))
                .collect()
        };
        let (firsts, seconds) = (columns(earlier), columns(own));
        let faces = if lies == Lies::Below { [Face::Top, Face::Bottom] } else { [Face::Bottom, Face::Top] };
        let smallest = firsts[0].0.area().min(seconds[0].0.area());
        for (column, (outline, [low, high], stretch)) in seconds.iter().enumerate() {
            let (start, mut total, mut kept) = (found.len(), 0.0, 0.0);
            for (other, (other_outline, [other_low, other_high], other_stretch)) in firsts.iter().enumerate() {
                let extent = high.min(*other_high) - low.max(*other_low);
                if extent.x <= 0.0 || extent.x * extent.y <= NEGLIGIBLE * smallest {
                    continue;
                }
                let area = outline.overlap(other_outline) * stretch.min(*other_stretch).clamp(0.0, 2.0);
                total += area;
                if area > SLIVER * smallest {
                    kept += area;
                    found.push((earlier.number, Some(faces), link(other, column, area)));
                }
            }
            found[start..].iter_mut().for_each(|found| found.2.size *= (total / kept) as f32);
        }
    }

    /// `beside` are the latest first, and a side is linked only until it is all used, however many beads overlap it.
    fn look_out(&self, own: &Plan, beside: &[Plan], found: &mut Found) -> Vec<HiddenSide> {
        let mut hidden = Vec::new();
        for (column, side) in self.outer_sides(own.number).filter(|_| !beside.is_empty()) {
            let outline = own.column(column);
            let (edge, outward) = (outline.edge(side), outline.outward(side));
            let (length, mut unused) = (self.side_length(own.number, column, side), 1.0_f64);
            for other in beside {
                let (piece, others) = (own.piece, other.piece);
                let reach = reach(piece.is_sliced, piece.width.min(others.width), piece.height.min(others.height));
                let shared_height = piece.top().min(others.top()) - piece.bottom.max(others.bottom);
                for (section, within) in other.outlines.iter().enumerate() {
                    let [low, high] = within.clip(edge.map(|end| end + reach * outward));
                    if high - low < 1e-3 {
                        continue;
                    }
                    let share = (high - low) * shared_height / piece.height;
                    hidden.push(HiddenSide {
                        column: column as u16,
                        side,
                        share: share as f32,
                        by: (others.first_section + section) as u32,
                    });
                    if other.number > own.number || unused < SLIVER {
                        continue;
                    }
                    let facing = |side: &Face| within.outward(*side).dot(outward);
                    let faced = SIDES.into_iter().min_by(|a, b| facing(a).total_cmp(&facing(b))).unwrap_or(side);
                    let parts = if matches!(faced, Face::Front | Face::Back) { 2 * others.counts.across } else { 1 };
                    let part = (high - low) / parts as f64;
                    for number in 0..parts {
                        let point = edge[0].lerp(edge[1], low + (number as f64 + 0.5) * part) + 0.05 * reach * outward;
                        let size = length * part * (unused / share).min(1.0);
                        found.push((other.number, Some([faced, side]), link(other.locate(point), column, size)));
                    }
                    unused -= share;
                }
            }
        }
        hidden
    }

    /// A piece that is laid mostly within another is one body with it, though their sides may not meet.
    fn embed(&self, host: &Plan, own: &Plan, share: f64, found: &mut Found) {
        for column in 0..own.piece.counts.columns() {
            let other = host.locate(own.column(column).centre());
            let area = (2.0 * share - 1.0) * self.column_area(own.number, column);
            found.push((host.number, None, link(other, column, area / (0.5 * own.piece.height).powi(2))));
        }
    }

    /// The sides of a piece's columns that are on the bead's surface.
    pub(super) fn outer_sides(&self, piece: usize) -> impl Iterator<Item = (usize, Face)> + use<> {
        let own = &self.pieces[piece];
        let (columns, across) = (own.counts.columns(), own.counts.across);
        let is_continued = self.pieces.get(piece + 1).is_some_and(|next| next.continues);
        let flanks = (0..columns)
            .step_by(across)
            .flat_map(move |right| [(right, Face::Right), (right + across - 1, Face::Left)]);
        let back = (0..if own.continues { 0 } else { across }).map(|column| (column, Face::Back));
        let front = (columns - if is_continued { 0 } else { across }..columns).map(|column| (column, Face::Front));
        flanks.chain(back).chain(front)
    }

    pub(super) fn side_length(&self, piece: usize, column: usize, side: Face) -> f64 {
        let across = self.pieces[piece].counts.across;
        match side {
            Face::Right => self.lengths(piece, column / across)(0.0),
            Face::Left => self.lengths(piece, column / across)(across as f64),
            _ => self.pieces[piece].cell_width(),
        }
    }

    /// Where n beads overlap on each of two layers there are n² contacts, of which the best few carry the heat as well.
    /// The last of those counts in part, so that no answer jumps as the beads move closer.
    pub(super) fn thin_out_overlaps(&mut self) {
        for (piece, Contacts { list, links }) in self.pieces.iter().zip(&mut self.contacts) {
            let range = |contact: &Contact| contact.links.start as usize..contact.links.end as usize;
            let supports = list.iter_mut().filter(|contact| contact.stacked() == Some([1, 0]));
            let area = |contact: &Contact| links[range(contact)].iter().map(|link| link.size).sum::<f32>();
            let mut supports: Vec<_> = supports.map(|contact| (area(contact), contact)).collect();
            supports.sort_by(|a, b| b.0.total_cmp(&a.0));
            let [most, least] = ENOUGH_SUPPORT;
            let mut wanted = (most * most / piece.crowding).clamp(least, most) * (piece.length * piece.width) as f32;
            for (area, contact) in supports {
                if wanted <= SLIVER as f32 * area {
                    contact.links = 0..0;
                }
                links[range(contact)].iter_mut().for_each(|link| link.size *= (wanted / area).min(1.0));
                wanted -= area;
            }
        }
    }
}

/// Visits the overlaps of two rows of equal spans, each with its start, its span and its count.
#[inline]
pub fn shared_spans(starts: [f64; 2], spans: [f64; 2], counts: [usize; 2], mut visit: impl FnMut([usize; 2], f64)) {
    let mut at = [0, 0];
    while at[0] < counts[0] && at[1] < counts[1] {
        let ends = [0, 1].map(|row| starts[row] + (at[row] + 1) as f64 * spans[row]);
        let shared = ends[0].min(ends[1]) - (ends[0] - spans[0]).max(ends[1] - spans[1]);
        if shared > 1e-4 * spans[0].min(spans[1]) {
            visit(at, shared);
        }
        at[usize::from(ends[1] < ends[0])] += 1;
    }
}
