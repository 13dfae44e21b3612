//! Blocks: the groups in which cold paste is merged.
//!
//! The pieces are the leaves of a tree. A block of level n holds connected paste of one kind from a slab of 2^n layers,
//! and is about 2^n pieces wide. Paste in the upper half of a slab joins the block that it rests on, so a block follows
//! a leaning wall and spans its whole slab. Heat that flows straight up a wall then meets the same resistance at any
//! level.

use std::ops::Range;

use glam::{DVec3, Vec2};
use rayon::prelude::*;

use super::stagger::Spread;
use crate::freeze::mesh::{Contact, Grain, Mesh, Piece};
use crate::numeric::median;

const MOST_LEVELS: usize = 7;
/// Two nodes are not merged through an opening that is less than this share of the widest that either has.
const NARROW: f32 = 0.25;
const NO_PARENT: u32 = u32::MAX;
/// Links are found for so many pieces at a time, so that they are never all held twice.
const BATCH: usize = 4096;

/// What joins a node to another of its level: conductances times the distances that they span, which are areas.
/// Divided by the distance between two larger nodes, their sum is the conductance between those.
#[derive(Clone, Copy, Default)]
pub struct Opening {
    pub up: f32,
    pub down: f32,
    /// A vector in plan, so that a jagged border counts by its extent and not by its length.
    pub sideways: Vec2,
    /// The share of that which conducts at this level: see `stagger`.
    pub share_left: f32,
}

impl Opening {
    fn size(&self) -> f32 {
        self.up.max(self.down).max(self.sideways.length())
    }

    pub fn add(&mut self, other: &Opening) {
        (self.up, self.down) = (self.up + other.up, self.down + other.down);
        self.sideways += other.sideways;
    }
}

/// Lists, one after another.
#[derive(Default)]
pub struct Lists {
    ends: Vec<u32>,
    pub items: Vec<u32>,
}

impl Lists {
    fn push(&mut self, items: impl Iterator<Item = u32>) {
        self.items.extend(items);
        self.ends.push(self.items.len() as u32);
    }

    #[inline]
    pub fn range(&self, list: usize) -> Range<usize> {
        list.checked_sub(1).map_or(0, |before| self.ends[before] as usize)..self.ends[list] as usize
    }

    #[inline]
    pub fn of(&self, list: usize) -> impl Iterator<Item = usize> + Clone {
        self.items[self.range(list)].iter().map(|&item| item as usize)
    }
}

/// Nodes are numbered level by level, so the first are the pieces.
pub struct Tree {
    pub parents: Vec<u32>,
    pub children: Lists,
    /// Of the same level, in order, once everything is laid.
    pub neighbours: Lists,
    pub levels: Vec<Range<usize>>,
}

/// What decides a node's block.
#[derive(Clone, Copy)]
struct Member {
    centre: DVec3,
    volume: f64,
    slab: u32,
    paste: u16,
}

type Links = Vec<(u32, Opening)>;

/// The links of one level's nodes, which are numbered from its first.
#[derive(Clone, Copy)]
struct LevelLinks<'a> {
    neighbours: &'a Lists,
    openings: &'a [Opening],
    first: usize,
}

impl<'a> LevelLinks<'a> {
    fn of(self, member: usize) -> impl Iterator<Item = (usize, &'a Opening)> {
        let node = self.first + member;
        self.neighbours.of(node).map(move |other| other - self.first).zip(&self.openings[self.neighbours.range(node)])
    }
}

/// Sorts them, and sums those that go to one node.
fn gathered(mut links: Links) -> Links {
    links.sort_by_key(|link| link.0);
    links.dedup_by(|next, kept| {
        if next.0 == kept.0 {
            kept.1.add(&next.1);
        }
        next.0 == kept.0
    });
    links
}

/// Two pieces are never taken to be nearer than this in plan, though one may lie within the other.
pub fn least_distance(mesh: &Mesh, piece: usize) -> f64 {
    0.25 * mesh.pieces[piece].width.min(mesh.pieces[piece].length)
}

fn piece_links(mesh: &Mesh, piece: usize) -> Links {
    let mut found = Vec::new();
    let link = |(later, contact): (usize, &Contact)| {
        let other = if later == piece { contact.earlier as usize } else { later };
        let (own, others) = (&mesh.pieces[piece], &mesh.pieces[other]);
        mesh.contact_links(later, contact, [Grain::Whole; 2], &mut found);
        let conductance = found.first().map_or(0.0, |link| f64::from(link.conductance));
        let vertical = (0.5 * conductance * (own.height + others.height)) as f32;
        let offset = mesh.centre(other) - mesh.centre(piece);
        let distance = offset.length().max(least_distance(mesh, piece)).max(least_distance(mesh, other));
        let direction = offset.normalize_or(glam::DVec2::X);
        let opening = match (contact.is_stacked(), others.bottom > own.bottom) {
            (true, true) => Opening { up: vertical, ..Opening::default() },
            (true, false) => Opening { down: vertical, ..Opening::default() },
            (false, _) => Opening { sideways: (conductance * distance * direction).as_vec2(), ..Opening::default() },
        };
        (other as u32, opening)
    };
    gathered(mesh.contacts_of(piece).map(link).collect())
}

impl Tree {
    /// Also returns the opening for each entry of `neighbours`. Those of blocks are for the march to fill in.
    pub fn new(mesh: &Mesh) -> (Tree, Vec<Opening>) {
        let count = mesh.pieces.len();
        let usual = |size: fn(&Piece) -> f64| {
            median(mesh.pieces.iter().step_by(count.div_ceil(1000)).map(|piece| (size(piece), 1.0))).unwrap_or(1.0)
        };
        let (height, unit) = (usual(|piece| piece.height), usual(|piece| piece.length.max(piece.width)));
        let mut tree =
            Tree { parents: Vec::new(), children: Lists::default(), neighbours: Lists::default(), levels: Vec::new() };
        (0..count).for_each(|_| tree.children.push(std::iter::empty()));
        let member = |number: usize| {
            let piece = &mesh.pieces[number];
            let centre = mesh.centre(number).extend(piece.bottom + 0.5 * piece.height);
            Member { centre, volume: mesh.volume(number), slab: (centre.z / height) as u32, paste: piece.paste }
        };
        let mut members: Vec<_> = (0..count).map(member).collect();
        let links = |piece| if mesh.resolution.is_plain { Links::new() } else { piece_links(mesh, piece) };
        let mut openings = Vec::new();
        for start in (0..count).step_by(BATCH) {
            let batch = (start..count.min(start + BATCH)).into_par_iter().map(links).collect();
            tree.add_links(0, batch, &mut openings);
        }
        loop {
            let first = tree.parents.len();
            tree.levels.push(first..first + members.len());
            tree.allow_for_stagger(&members, height * f64::from(1 << (tree.levels.len() - 1)), &mut openings);
            if mesh.resolution.is_plain || tree.levels.len() > MOST_LEVELS || members.len() == 1 {
                tree.parents.resize(first + members.len(), NO_PARENT);
                return (tree, openings);
            }
            let links = LevelLinks { neighbours: &tree.neighbours, openings: &openings, first };
            let (blocks, groups) = group(&members, links, unit * f64::from(1 << tree.levels.len()));
            tree.parents.extend(blocks.iter().map(|block| (first + members.len()) as u32 + block));
            groups.iter().for_each(|group| tree.children.push(group.iter().map(|&child| (first + child) as u32)));
            let outward = |(block, group): (u32, &Vec<usize>)| {
                let all = group.iter().flat_map(|&child| links.of(child)).map(|link| (blocks[link.0], *link.1));
                gathered(all.filter(|link| link.0 != block).collect())
            };
            let outward = (0..).zip(&groups).map(outward).collect();
            tree.add_links(first + members.len(), outward, &mut openings);
            members = groups.iter().map(|group| merged(group.iter().map(|&child| members[child]))).collect();
        }
    }

    /// For the next nodes of the level that starts at `first`.
    fn add_links(&mut self, first: usize, by_node: Vec<Links>, openings: &mut Vec<Opening>) {
        for links in by_node {
            self.neighbours.push(links.iter().map(|link| first as u32 + link.0));
            openings.extend(links.iter().map(|link| link.1));
        }
    }

    /// On the latest level, whose nodes are about `height` high.
    fn allow_for_stagger(&self, members: &[Member], height: f64, openings: &mut [Opening]) {
        let first = self.parents.len();
        let offset = |from: usize, to: usize| members[to].centre - members[from].centre;
        let links = LevelLinks { neighbours: &self.neighbours, openings, first };
        let spread =
            |own: usize| Spread::new(links.of(own).map(|(other, opening)| (offset(own, other), opening)), height);
        let spreads: Vec<_> = (0..members.len()).into_par_iter().map(spread).collect();
        for own in 0..members.len() {
            for entry in self.neighbours.range(first + own) {
                let other = self.neighbours.items[entry] as usize - first;
                openings[entry].share_left =
                    Spread::share_left([&spreads[own], &spreads[other]], offset(own, other).truncate());
            }
        }
    }

    pub fn parent(&self, node: usize) -> Option<usize> {
        (self.parents[node] != NO_PARENT).then_some(self.parents[node] as usize)
    }

    pub fn roots(&self) -> Range<usize> {
        self.levels[self.levels.len() - 1].clone()
    }
}

fn merged(members: impl Iterator<Item = Member>) -> Member {
    let sum = members.reduce(|a, b| {
        let volume = a.volume + b.volume;
        Member { centre: a.centre.lerp(b.centre, b.volume / volume), volume, ..a }
    });
    sum.map(|sum| Member { slab: sum.slab / 2, ..sum }).expect("a block has a member")
}

/// Each member's block, and each block's members.
fn group(members: &[Member], links: LevelLinks, size: f64) -> (Vec<u32>, Vec<Vec<usize>>) {
    let is_kin =
        |a: usize, b: usize| (members[a].slab / 2, members[a].paste) == (members[b].slab / 2, members[b].paste);
    // Off centre, so that the borders of boxes do not fall on the middles of beads at round coordinates.
    let own_box = |member: usize| (members[member].centre.truncate() / size + 0.0137).floor();
    let plan_box = |member: usize| {
        let beneath = links.of(member).filter(|&(other, opening)| {
            opening.down > 0.0 && is_kin(member, other) && members[other].slab < members[member].slab
        });
        own_box(beneath.max_by(|a, b| a.1.down.total_cmp(&b.1.down)).map_or(member, |link| link.0))
    };
    let widest = |member: usize| links.of(member).map(|link| link.1.size()).fold(0.0, f32::max);
    let widest: Vec<_> = (0..members.len()).map(widest).collect();
    let boxes: Vec<_> = (0..members.len()).map(plan_box).collect();
    let (mut blocks, mut groups) = (vec![NO_PARENT; members.len()], Vec::new());
    for seed in 0..members.len() {
        if blocks[seed] != NO_PARENT {
            continue;
        }
        let (mut group, mut next) = (vec![seed], 0);
        blocks[seed] = groups.len() as u32;
        while let Some(&member) = group.get(next) {
            let is_wide =
                |&(other, opening): &(usize, &Opening)| opening.size() >= NARROW * widest[member].max(widest[other]);
            for (other, _) in links.of(member).filter(is_wide) {
                if blocks[other] == NO_PARENT && boxes[other] == boxes[seed] && is_kin(seed, other) {
                    blocks[other] = blocks[seed];
                    group.push(other);
                }
            }
            next += 1;
        }
        group.sort_unstable();
        groups.push(group);
    }
    (blocks, groups)
}
