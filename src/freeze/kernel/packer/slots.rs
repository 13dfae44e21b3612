//! Sorting one tile's links into as few slots as a single pass can.
//!
//! A link goes to the first slot that has its lane free and already reads its source. Failing that it takes a slot
//! whose second source is unused, and failing that a new one. Sets of slots are bit masks, so each link costs the same
//! however many slots there are.

use super::{HalfLink, Run};
use crate::freeze::kernel::{LANES, LEVELS, Lanes, Real, Slot};

/// A bit for each of the latest slots. Earlier ones take no more links.
type SlotSet = u64;

/// For eight bits, eight bytes that are all ones or all zeros.
const SPREAD: [[i8; 8]; 256] = {
    let (mut table, mut at) = ([[0; 8]; 256], 0);
    while at < 256 * 8 {
        table[at / 8][at % 8] = -(((at / 8) >> (at % 8) & 1) as i8);
        at += 1;
    }
    table
};

/// A tile, as those that read it see it.
#[derive(Clone, Copy)]
pub struct Source {
    /// Its number in the program.
    pub position: u32,
    pub level: u16,
    pub paste: u16,
}

pub struct Sorter<F> {
    pub slots: Vec<Slot>,
    pub conductances: Vec<Lanes<F>>,
    /// By tile: the slots that read it.
    readers: Vec<SlotSet>,
    known_sources: Vec<u32>,
    /// By lane.
    free: Lanes<SlotSet>,
    /// By level: the slots that have one source so far.
    spare: [SlotSet; LEVELS],
    /// The slot that the lowest bit stands for.
    first: usize,
}

impl<F: Real> Sorter<F> {
    pub fn new() -> Self {
        Sorter {
            slots: Vec::new(),
            conductances: Vec::new(),
            readers: Vec::new(),
            known_sources: Vec::new(),
            free: [SlotSet::MAX; LANES],
            spare: [0; LEVELS],
            first: 0,
        }
    }

    pub fn start_tile(&mut self, tiles: usize) {
        self.readers.resize(tiles.max(self.readers.len()), 0);
        self.slots.clear();
        self.conductances.clear();
        self.start_window();
    }

    fn start_window(&mut self) {
        self.known_sources.drain(..).for_each(|tile| self.readers[tile as usize] = 0);
        (self.free, self.spare, self.first) = ([SlotSet::MAX; LANES], [0; LEVELS], self.slots.len());
    }

    /// The bit of a slot for links to `tile`, out of those that are `free` in the lanes that they need.
    #[inline(always)]
    fn find(&mut self, tile: u32, source: Source, level: u16, free: SlotSet) -> usize {
        let reading = self.readers[tile as usize] & free;
        if reading != 0 {
            return reading.trailing_zeros() as usize;
        }
        let spare = self.spare[usize::from(level)] & free;
        let mut bit = spare.trailing_zeros() as usize;
        if spare != 0 && self.slots[self.first + bit].paste == source.paste {
            self.spare[usize::from(level)] &= !(1 << bit);
            self.slots[self.first + bit].sources[1] = source.position;
        } else {
            if self.slots.len() - self.first == SlotSet::BITS as usize {
                self.start_window();
            }
            bit = self.slots.len() - self.first;
            self.spare[usize::from(level)] |= 1 << bit;
            self.slots.push(Slot { picks: [0; LANES], sources: [source.position; 2], level, paste: source.paste });
            self.conductances.push([F::zero(); LANES]);
        }
        self.readers[tile as usize] |= 1 << bit;
        self.known_sources.push(tile);
        bit
    }

    /// `level` is the tile's own.
    #[inline(always)]
    pub fn add_run(&mut self, run: &Run<F>, source: Source, level: u16) {
        let used: Lanes<i8> =
            bytemuck::cast([SPREAD[usize::from(run.used & 0xff)], SPREAD[usize::from(run.used >> 8)]]);
        let is_used = |lane: usize| used[lane] as SlotSet;
        let free = (0..LANES).fold(SlotSet::MAX, |free, lane| free & (self.free[lane] | !is_used(lane)));
        let bit = self.find(run.source, source, level.min(source.level), free);
        let (slot, sums) = (&mut self.slots[self.first + bit], &mut self.conductances[self.first + bit]);
        let half = if slot.sources[0] == source.position { 0 } else { LANES as u8 };
        (0..LANES).for_each(|lane| self.free[lane] &= !(is_used(lane) & 1 << bit));
        for (lane, pick) in slot.picks.iter_mut().enumerate() {
            *pick |= used[lane] as u8 & (half + (lane as u8 + run.shift) % LANES as u8);
        }
        *sums = std::array::from_fn(|lane| if used[lane] != 0 { run.conductances[lane] } else { sums[lane] });
    }

    /// Returns its slot, where the caller is to put its conductance.
    #[inline(always)]
    pub fn add_link(&mut self, link: &HalfLink<F>, source: Source, level: u16) -> usize {
        let lane = link.lane();
        let bit = self.find(link.source, source, level.min(source.level), self.free[lane]);
        self.free[lane] &= !(1 << bit);
        let slot = &mut self.slots[self.first + bit];
        slot.picks[lane] = link.pick + if slot.sources[0] == source.position { 0 } else { LANES as u8 };
        self.first + bit
    }
}
