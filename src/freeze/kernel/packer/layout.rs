//! Writing the drafts out as a program: tiles and slots in order of level, and changes in order of tick.

use std::ops::Range;

use bytemuck::Zeroable;

use super::steps::COURANT;
use super::{Arrival, Draft, Packer, Target};
use crate::freeze::kernel::{
    Aligned, Cells, Change, LANES, LEVELS, Quantity, Reading, Real, Slot, Tile, VECTORS_PER_TILE,
};

impl<F: Real> Packer<F> {
    fn step(&self, level: u32) -> F {
        F::narrow(self.timing.tick * f64::from(1 << level))
    }

    pub(super) fn lay_out(&mut self) {
        let count = self.tile_count();
        let finest = |draft: &Draft<F>| {
            draft.slots.iter().map(|slot| self.drafts[slot.source as usize].level).fold(draft.level, u32::min)
        };
        let mut order: Vec<_> = self.drafts[..count].iter().map(finest).zip(0..count).collect();
        order.sort_unstable();
        for (position, &(_, tile)) in order.iter().enumerate() {
            self.drafts[tile].position = position;
        }
        let steps: [F; LEVELS] = std::array::from_fn(|level| self.step(level as u32));
        let Packer { program, drafts, laws, .. } = self;
        program.ticks = self.timing.ticks;
        program.due = std::array::from_fn(|level| order.partition_point(|&(finest, _)| finest as usize <= level));
        program.tiles.clear();
        program.slots.clear();
        program.conductances.clear();
        program.cells.clear();
        program.potentials.clear();
        let mut singles = Vec::new();
        let sources: Vec<_> =
            drafts[..count].iter().map(|draft| (draft.position as u32, draft.level, draft.paste)).collect();
        for (finest, tile) in order {
            let (draft, first_slot) = (&mut drafts[tile], program.slots.len());
            for level in finest..=draft.level {
                // Slots that have one source so far, with the lanes that they use.
                singles.clear();
                for slot in
                    draft.slots.iter_mut().filter(|slot| sources[slot.source as usize].1.min(draft.level) == level)
                {
                    let (source, _, paste) = sources[slot.source as usize];
                    let conductances = slot.conductances.map(|link| link * steps[level as usize]);
                    let fits = |&(position, used): &(usize, u16)| {
                        used & slot.used == 0 && program.slots[position].paste == paste
                    };
                    let Some((position, _)) = singles.iter().position(fits).map(|at| singles.swap_remove(at)) else {
                        slot.position = program.slots.len() as u32;
                        singles.extend((slot.used != u16::MAX).then_some((program.slots.len(), slot.used)));
                        program.slots.push(Slot {
                            picks: slot.picks,
                            sources: [source; 2],
                            level: level as u16,
                            paste,
                        });
                        program.conductances.push(Aligned(conductances));
                        continue;
                    };
                    let (shared, sums) = (&mut program.slots[position], &mut program.conductances[position].0);
                    (slot.position, shared.sources[1]) = (position as u32, source);
                    for lane in 0..LANES {
                        shared.picks[lane] = if slot.used >> lane & 1 == 1 {
                            slot.picks[lane] + LANES as u8
                        } else {
                            shared.picks[lane]
                        };
                        sums[lane] = sums[lane] + conductances[lane];
                    }
                }
            }
            let is_plain = |slot: &&Slot| u32::from(slot.level) == finest && slot.paste == draft.paste;
            program.tiles.push(Tile {
                first_slot: first_slot as u32,
                slot_count: (program.slots.len() - first_slot) as u32,
                level: draft.level,
                paste: draft.paste.into(),
                plain_slots: program.slots[first_slot..].iter().take_while(is_plain).count() as u32,
            });
            let [air, bed] = draft.sinks.map(|sink| sink.map(|sink| F::narrow(sink) * steps[draft.level as usize]));
            program.cells.push(Cells {
                start: draft.enthalpies.map(F::narrow),
                inverse_volume: draft.volumes.map(|volume| F::narrow(if volume > 0.0 { 1.0 / volume } else { 0.0 })),
                air,
                bed,
                frozen_at: [-F::one(); LANES],
                lag: std::array::from_fn(|lane| {
                    // The least that is stable at so many explicit steps.
                    let stride = (steps[draft.level as usize].widen() * draft.loads[lane]
                        / (COURANT * draft.volumes[lane]))
                        .max(1.0);
                    F::narrow((stride - 1.0) / (stride + 1.0))
                }),
                ..Cells::zeroed()
            });
            let law = &laws[usize::from(draft.paste)];
            program.potentials.push(Aligned(draft.enthalpies.map(|enthalpy| F::narrow(law.potential(enthalpy)))));
        }
    }

    fn index(&self, place: usize, quantity: Quantity) -> usize {
        (self.drafts[place / LANES].position * VECTORS_PER_TILE + quantity as usize) * LANES + place % LANES
    }

    /// Gives the arrivals their ticks, and lists the changes and the readings in that order.
    pub(super) fn schedule(&mut self) {
        let tick_of = |(time, places): &(f64, Range<usize>)| {
            let drafts = &self.drafts[places.start / LANES..places.end.div_ceil(LANES)];
            let stride = f64::from(1 << drafts.iter().map(|draft| draft.level).max().unwrap_or(0));
            // What comes after a shortened span is left for the next.
            match *time < self.timing.tick * f64::from(self.timing.ticks) * (1.0 + 1e-9) {
                true => ((time / self.timing.tick / stride).round().max(0.0) * stride) as u32,
                false => u32::MAX,
            }
        };
        self.arrival_ticks = self.arrivals.iter().map(tick_of).collect();

        // A counting sort by tick.
        let ticks = self.timing.ticks as usize;
        let mut starts = vec![0; ticks + 2];
        let tick_at = |arrival: Arrival| (self.arrival_ticks[arrival as usize] as usize).min(ticks);
        self.later.iter().for_each(|(arrival, ..)| starts[tick_at(*arrival) + 1] += 1);
        (0..=ticks).for_each(|tick| starts[tick + 1] += starts[tick]);
        let in_time = starts[ticks];
        let mut changes = std::mem::take(&mut self.program.changes);
        changes.clear();
        changes.resize(self.later.len(), Change { tick: 0, is_link: false, index: 0, amount: F::zero() });
        for (arrival, target, amount) in &self.later {
            let (is_link, index, level) = match *target {
                Target::Link { place, slot } => {
                    let position = self.drafts[place / LANES].slots[slot].position as usize;
                    (true, position * LANES + place % LANES, self.program.slots[position].level.into())
                }
                Target::Sink { place, quantity } => {
                    (false, self.index(place, quantity), self.drafts[place / LANES].level)
                }
            };
            let tick = tick_at(*arrival);
            changes[starts[tick]] = Change { tick: tick as u32, is_link, index, amount: *amount * self.step(level) };
            starts[tick] += 1;
        }
        changes.truncate(in_time);

        let mut order: Vec<_> = (0..self.wanted.len()).collect();
        order.sort_by_key(|&number| tick_at(self.wanted[number].0));
        let reading = |&number: &usize| {
            let (arrival, place, quantity) = self.wanted[number];
            Reading { tick: tick_at(arrival) as u32, index: self.index(place, quantity), value: F::zero() }
        };
        (self.program.readings, self.program.changes) = (order.iter().map(reading).collect(), changes);
        self.reading_order.resize(order.len(), 0);
        order.into_iter().enumerate().for_each(|(position, number)| self.reading_order[number] = position);
    }
}
