//! The links between closed nodes. Most of those outlast many spans, so a node keeps its links until a neighbour
//! changes. They are the same, and in the same order, as if all were found afresh.

use std::ops::Range;

use crate::freeze::march::lumps::Lumps;
use crate::freeze::march::roughness;
use crate::freeze::march::state::{State, Status};
use crate::freeze::march::tree::Tree;

#[derive(Clone, Copy)]
pub struct ClosedLink {
    pub other: u32,
    pub conductance: f32,
    /// See `roughness::allowance`.
    pub allowance: f32,
}

/// A closed node, and its parts of the two lists.
struct Owner {
    node: u32,
    links: Range<u32>,
    unlinked: Range<u32>,
}

#[derive(Default)]
struct Network {
    owners: Vec<Owner>,
    links: Vec<ClosedLink>,
    /// Neighbours to which the owner has no link of its own.
    unlinked: Vec<u32>,
}

#[derive(Default)]
pub struct ClosedLinks {
    now: Network,
    before: Network,
    /// By node: its number among the owners, if it is one.
    numbers: Vec<u32>,
}

fn part<'a, T>(list: &'a [T], range: &Range<u32>) -> &'a [T] {
    &list[range.start as usize..range.end as usize]
}

/// A link between two levels belongs to the finer node, and one within a level to the first.
fn owns_a_link(state: &State, node: usize, neighbour: usize) -> bool {
    let status = state.status[neighbour];
    (status == Status::Merged) | (status == Status::Closed) & (node < neighbour)
}

impl ClosedLinks {
    pub fn new(nodes: usize) -> ClosedLinks {
        ClosedLinks { numbers: vec![0; nodes], ..ClosedLinks::default() }
    }

    /// For when the next span does not follow the last.
    pub fn forget(&mut self) {
        self.now.owners.clear();
    }

    pub fn by_node(&self) -> impl Iterator<Item = (usize, &[ClosedLink])> {
        self.now.owners.iter().map(|owner| (owner.node as usize, part(&self.now.links, &owner.links)))
    }

    /// A node that opens stays so for a span at least, so one that is closed in two spans running has the same lump.
    pub fn renew(&mut self, closed: impl Iterator<Item = usize>, tree: &Tree, state: &State, lumps: &Lumps) {
        std::mem::swap(&mut self.now, &mut self.before);
        let ClosedLinks { now, before, numbers } = self;
        now.owners.clear();
        now.links.clear();
        now.unlinked.clear();
        for node in closed {
            let known = before.owners.get(numbers[node] as usize).filter(|owner| owner.node as usize == node);
            let known = known.map(|owner| (part(&before.links, &owner.links), part(&before.unlinked, &owner.unlinked)));
            let still_hold = |&(links, unlinked): &(&[ClosedLink], &[u32])| {
                links.iter().all(|link| state.status[link.other as usize] == Status::Closed)
                    && !unlinked.iter().any(|&other| owns_a_link(state, node, other as usize))
            };
            let starts = [now.links.len(), now.unlinked.len()].map(|length| length as u32);
            match known.filter(still_hold) {
                Some((links, unlinked)) => {
                    now.links.extend_from_slice(links);
                    now.unlinked.extend_from_slice(unlinked);
                }
                None => now.find(node, tree, state, lumps),
            }
            numbers[node] = now.owners.len() as u32;
            let (links, unlinked) = (starts[0]..now.links.len() as u32, starts[1]..now.unlinked.len() as u32);
            now.owners.push(Owner { node: node as u32, links, unlinked });
        }
    }
}

impl Network {
    fn find(&mut self, node: usize, tree: &Tree, state: &State, lumps: &Lumps) {
        let first = self.links.len();
        for entry in tree.neighbours.range(node) {
            let neighbour = tree.neighbours.items[entry] as usize;
            if !owns_a_link(state, node, neighbour) {
                self.unlinked.push(neighbour as u32);
                continue;
            }
            let other = state.holder(tree, neighbour);
            let conductance = lumps.conductance([node, other], entry);
            match self.links[first..].iter_mut().find(|link| link.other as usize == other) {
                Some(link) => link.conductance += conductance,
                None => {
                    let allowance = roughness::allowance([node, other].map(|node| &lumps.all[node]));
                    self.links.push(ClosedLink { other: other as u32, conductance, allowance });
                }
            }
        }
    }
}
