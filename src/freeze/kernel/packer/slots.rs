//! Sorting one tile's links into as few slots as a single pass can.
//!
//! A link goes to the first slot that has its lane free and already reads its source. Failing that it takes a slot
//! that has a source unused, and failing that a new one. Sets of slots are bit masks, so each link costs the same
//! however many slots there are.

use super::{HalfLink, Run};
use crate::freeze::kernel::{HALF, LANES, LEVELS, Lanes, Reach, Real, Slot};

/// A bit for each of the latest slots. Earlier ones take no more links.
type SlotSet = u64;
/// Either half of the lanes may read either half of a tile.
const KEYS_PER_TILE: usize = 4;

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
    reach: Reach,
    /// By `Need::key`: the slots that meet it.
    readers: Vec<SlotSet>,
    known_keys: Vec<u32>,
    /// By lane.
    free: Lanes<SlotSet>,
    /// By level and by source: the slots in which it is unused so far.
    spare: [[SlotSet; 2]; LEVELS],
    /// The slot that the lowest bit stands for.
    first: usize,
}

/// What a slot must read to take a link.
#[derive(Clone, Copy)]
struct Need {
    key: u32,
    /// As in `Slot::sources`.
    source: u32,
    /// Which of its sources a slot that is partly used would have to give, and which a new one would leave unused.
    takes: usize,
    leaves: usize,
    paste: u16,
    level: u16,
}

impl Need {
    /// `level` is that of the tile whose slots are sorted.
    #[inline(always)]
    fn tile(Source { position, level: other, paste }: Source, level: u16) -> Need {
        Need { key: position, source: position, takes: 1, leaves: 1, paste, level: level.min(other) }
    }

    /// For one half of the lanes to read one half of a tile.
    #[inline(always)]
    fn half(source: Source, level: u16, [own, other]: [usize; 2]) -> Need {
        let half = 2 * source.position + other as u32;
        Need { key: 2 * half + own as u32, source: half, takes: own, leaves: 1 - own, ..Need::tile(source, level) }
    }
}

impl<F: Real> Sorter<F> {
    pub fn new(reach: Reach) -> Self {
        Sorter {
            slots: Vec::new(),
            conductances: Vec::new(),
            reach,
            readers: Vec::new(),
            known_keys: Vec::new(),
            free: [SlotSet::MAX; LANES],
            spare: [[0; 2]; LEVELS],
            first: 0,
        }
    }

    pub fn start_tile(&mut self, tiles: usize) {
        self.readers.resize((KEYS_PER_TILE * tiles).max(self.readers.len()), 0);
        self.slots.clear();
        self.conductances.clear();
        self.start_window();
    }

    fn start_window(&mut self) {
        self.known_keys.drain(..).for_each(|key| self.readers[key as usize] = 0);
        (self.free, self.spare, self.first) = ([SlotSet::MAX; LANES], [[0; 2]; LEVELS], self.slots.len());
    }

    /// The bit of a slot that meets the need, out of those that are `free` in the lanes of its links.
    #[inline(always)]
    fn find(&mut self, need: Need, free: SlotSet) -> usize {
        let Need { key, source, takes, leaves, paste, level } = need;
        let reading = self.readers[key as usize] & free;
        if reading != 0 {
            return reading.trailing_zeros() as usize;
        }
        let spare = self.spare[usize::from(level)][takes] & free;
        let mut bit = spare.trailing_zeros() as usize;
        if spare != 0 && self.slots[self.first + bit].paste == paste {
            self.spare[usize::from(level)][takes] &= !(1 << bit);
            self.slots[self.first + bit].sources[takes] = source;
        } else {
            if self.slots.len() - self.first == SlotSet::BITS as usize {
                self.start_window();
            }
            bit = self.slots.len() - self.first;
            self.spare[usize::from(level)][leaves] |= 1 << bit;
            self.slots.push(Slot { picks: [0; LANES], sources: [source; 2], level, paste });
            self.conductances.push([F::zero(); LANES]);
        }
        self.readers[key as usize] |= 1 << bit;
        self.known_keys.push(key);
        bit
    }

    /// `level` is the tile's own.
    #[inline(always)]
    pub fn add_run(&mut self, run: &Run<F>, source: Source, level: u16) {
        let spread = |used: u8| SPREAD[usize::from(used)];
        if self.reach == Reach::Tiles {
            let used: Lanes<i8> = bytemuck::cast(run.used.to_le_bytes().map(spread));
            return self.add_lanes(run, 0, used, Need::tile(source, level));
        }
        for (other, reaching) in [0x00ff_u16, 0xff00].into_iter().enumerate() {
            let halves = (run.used & reaching.rotate_right(run.shift.into())).to_le_bytes();
            for (own, used) in halves.into_iter().enumerate().filter(|&(_, used)| used != 0) {
                self.add_lanes(run, own * HALF, spread(used), Need::half(source, level, [own, other]));
            }
        }
    }

    /// Takes those of a run's `N` lanes from `start` that are `used`. A source has `N` lanes too.
    #[inline(always)]
    fn add_lanes<const N: usize>(&mut self, run: &Run<F>, start: usize, used: [i8; N], need: Need) {
        let (lanes, is_used) = (start..start + N, |lane: usize| used[lane] as SlotSet);
        let free = (0..N).fold(SlotSet::MAX, |free, lane| free & (self.free[start + lane] | !is_used(lane)));
        let bit = self.find(need, free);
        let (slot, sums) = (&mut self.slots[self.first + bit], &mut self.conductances[self.first + bit]);
        let skipped = if N == HALF || slot.sources[0] == need.source { 0 } else { LANES as u8 };
        (0..N).for_each(|lane| self.free[start + lane] &= !(is_used(lane) & 1 << bit));
        for (lane, pick) in slot.picks[lanes.clone()].iter_mut().enumerate() {
            *pick |= used[lane] as u8 & (skipped + (lane as u8 + run.shift) % N as u8);
        }
        let (sums, own) = (&mut sums[lanes.clone()], &run.conductances[lanes]);
        let merged: [F; N] = std::array::from_fn(|lane| if used[lane] != 0 { own[lane] } else { sums[lane] });
        sums.copy_from_slice(&merged);
    }

    /// Returns its slot, where the caller is to put its conductance.
    #[inline(always)]
    pub fn add_link(&mut self, link: &HalfLink<F>, source: Source, level: u16) -> usize {
        let lane = link.lane();
        let need = match self.reach {
            Reach::Tiles => Need::tile(source, level),
            Reach::Halves => Need::half(source, level, [lane / HALF, usize::from(link.pick) / HALF]),
        };
        let bit = self.find(need, self.free[lane]);
        self.free[lane] &= !(1 << bit);
        let slot = &mut self.slots[self.first + bit];
        slot.picks[lane] = match self.reach {
            Reach::Tiles => link.pick + if slot.sources[0] == need.source { 0 } else { LANES as u8 },
            Reach::Halves => link.pick % HALF as u8,
        };
        self.first + bit
    }
}
