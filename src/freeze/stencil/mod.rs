//! The conductances in the form that the kernels read.
//!
//! `LANES` neighbouring places form a *pack*. A *slot* is one link for each lane of a pack, most often
//! to the cells a fixed distance away, which makes it one vector load. Equal vectors and equal lists
//! of slots are stored once, so a regular part reads next to nothing but its own state.

mod discretise;
mod packer;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

pub use self::discretise::Discretised;
use self::packer::Packer;
use super::Real;

pub const LANES: usize = 16;
pub type Lanes<T> = [T; LANES];

/// The id of the vector of zeros, in both tables.
pub const ZEROS: u32 = 0;
/// Below 1, so that the shortest waves decay instead of ringing.
pub const COURANT: f64 = 0.9;

/// Fields other than counts and sections are ids of vectors.
#[repr(C)]
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
pub struct Pack {
    pub first_slot: u32,
    /// Those that are neither scattered nor foreign come first.
    pub simple_slots: u32,
    pub slot_count: u32,
    /// Zero in padding.
    pub inverse_volume: u32,
    /// One over the longest step that keeps a cell between its neighbours, with the margin of `COURANT`.
    pub rate: u32,
    pub air: u32,
    pub bed: u32,
    /// Each lane's section, less `first_section`.
    pub section: u32,
    pub first_section: u32,
    /// The last section that the pack holds or touches. Once that is laid, no lane needs a mask.
    pub last_section: u32,
    /// See `Paste::laws`.
    pub laws: u32,
    /// The section that covers each lane, less `first_section`. `ZEROS` if bonding is not followed.
    pub cover: u32,
}

#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Pod, Zeroable)]
pub struct Slot {
    /// From a lane's place to its neighbour's.
    pub distance: i32,
    /// Added to `distance` lane by lane.
    pub scatter: u32,
    pub conductance: u32,
    /// What stands in for the link until it opens.
    pub air: u32,
    /// The section whose laying opens the link, less the pack's `first_section`.
    pub opens: u32,
    /// The laws of the neighbours, if their paste is another. Else `ZEROS`.
    pub foreign: u32,
}

pub struct Stencil<F> {
    pub packs: Vec<Pack>,
    pub slots: Vec<Slot>,
    pub reals: Vec<Lanes<F>>,
    pub integers: Vec<Lanes<i32>>,
}

impl Slot {
    fn is_simple(&self) -> bool {
        self.scatter == ZEROS && self.foreign == ZEROS
    }
}

impl<F: Real> Stencil<F> {
    pub fn slots_of(&self, pack: &Pack) -> &[Slot] {
        &self.slots[pack.first_slot as usize..][..pack.slot_count as usize]
    }

    /// The packs whose potentials these packs read.
    pub fn reach(&self, packs: Range<usize>) -> Range<usize> {
        let mut reach = packs.clone();
        for (index, slot) in
            packs.flat_map(|index| self.slots_of(&self.packs[index]).iter().map(move |slot| (index, slot)))
        {
            for (lane, scatter) in self.integers[slot.scatter as usize].iter().enumerate() {
                let other = (index * LANES + lane).wrapping_add_signed((slot.distance + scatter) as isize) / LANES;
                reach = reach.start.min(other)..reach.end.max(other + 1);
            }
        }
        reach
    }

    /// Some packs, with tables that hold only what those use.
    pub fn part(&self, packs: Range<usize>) -> Stencil<F> {
        let mut packer = Packer::new(0);
        packer.append(self, packs);
        packer.finish()
    }
}
