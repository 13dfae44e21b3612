//! Writing the drafts out as a program: tiles and slots in order of level, and changes in order of tick.

use std::array::from_fn;
use std::ops::Range;

use bytemuck::Zeroable;

use super::slots::Source;
use super::steps::COURANT;
use super::{ALREADY_OPEN, Arrival, Draft, Packer};
use crate::freeze::kernel::{
    Aligned, Cells, Change, LANES, LEVELS, Quantity, Reading, Real, Slot, Tile, VECTORS_PER_TILE,
};

impl<F: Real> Draft<F> {
    fn cells(&self, step: F) -> Cells<F> {
        let sink = |kind: usize| from_fn(|lane| F::narrow(self.sinks[kind][lane]) * step);
        let inverse = |volume: F| if volume > F::zero() { volume.recip() } else { F::zero() };
        let inverse_volume = from_fn(|lane| inverse(F::narrow(self.volumes[lane])));
        Cells {
            start: from_fn(|lane| F::narrow(self.enthalpies[lane])),
            inverse_volume,
            air: sink(0),
            bed: sink(1),
            frozen_at: [-F::one(); LANES],
            lag: from_fn(|lane| {
                // The least that is stable at so many explicit steps.
                let stride =
                    (step * F::narrow(self.loads[lane] * COURANT.recip()) * inverse_volume[lane]).max(F::one());
                (stride - F::one()) / (stride + F::one())
            }),
            ..Cells::zeroed()
        }
    }
}

impl<F: Real> Packer<F> {
    fn step(&self, level: u32) -> F {
        F::narrow(self.timing.tick * f64::from(1 << level))
    }

    pub(super) fn lay_out(&mut self) {
        let count = self.tile_count();
        let source = |draft: &Draft<F>| Source { position: 0, level: draft.level as u16, paste: draft.paste };
        let mut sources: Vec<_> = self.drafts[..count].iter().map(source).collect();
        let finest = |draft: &Draft<F>| {
            let linked = draft.runs.iter().map(|run| run.source).chain(draft.links.iter().map(|link| link.source));
            let levels = linked.map(|tile| sources[tile as usize].level);
            if draft.level == 0 { 0 } else { levels.fold(draft.level as u16, u16::min) }
        };
        let mut order: Vec<_> = self.drafts[..count].iter().map(finest).zip(0..count).collect();
        order.sort_by_key(|&(finest, _)| finest);
        for (position, &(_, tile)) in (0..).zip(&order) {
            sources[tile].position = position;
        }
        self.positions.clear();
        self.positions.extend(sources.iter().map(|source| source.position));
        let steps: [F; LEVELS] = from_fn(|level| self.step(level as u32));
        let program = &mut self.program;
        program.ticks = self.timing.ticks;
        program.due = from_fn(|level| order.partition_point(|&(finest, _)| usize::from(finest) <= level));
        program.tiles.clear();
        program.cells.clear();
        program.potentials.clear();
        self.unsorted.clear();
        let (mut places, mut end) = (Vec::new(), 0);
        for (finest, tile) in order {
            let first_slot = end;
            end = self.write_slots(tile, first_slot, &sources, &steps, &mut places);
            let (draft, program) = (&self.drafts[tile], &mut self.program);
            let is_plain = |slot: &&Slot| slot.level == finest && slot.paste == draft.paste;
            program.tiles.push(Tile {
                first_slot: first_slot as u32,
                slot_count: (end - first_slot) as u32,
                level: draft.level,
                paste: draft.paste.into(),
                plain_slots: program.slots[first_slot..end].iter().take_while(is_plain).take(u16::MAX.into()).count()
                    as u16,
                has_fast_slots: u8::from(u32::from(finest) < draft.level),
                has_sinks: draft.has_sinks.into(),
            });
            program.cells.push(draft.cells(steps[draft.level as usize]));
            let law = &self.laws[usize::from(draft.paste)];
            let potential = |lane: usize| F::narrow(law.potential(draft.enthalpies[lane]));
            program.potentials.push(Aligned(from_fn(potential)));
        }
        self.program.slots.truncate(end);
        self.program.conductances.truncate(end);
    }

    /// In order of level, with a change for each link that opens later. `places` is room to work in. Returns where the
    /// next tile's slots start.
    fn write_slots(
        &mut self,
        tile: usize,
        first_slot: usize,
        sources: &[Source],
        steps: &[F; LEVELS],
        places: &mut Vec<usize>,
    ) -> usize {
        let Packer { program, drafts, sorter, unsorted, .. } = self;
        let (draft, first_change) = (&drafts[tile], unsorted.len());
        let level = draft.level as u16;
        sorter.start_tile(sources.len());
        draft.runs.iter().for_each(|run| sorter.add_run(run, sources[run.source as usize], level));
        for link in &draft.links {
            let slot = sorter.add_link(link, sources[link.source as usize], level);
            if link.opens == ALREADY_OPEN {
                sorter.conductances[slot][link.lane()] = link.conductance;
            } else {
                let amount = link.conductance * steps[usize::from(sorter.slots[slot].level)];
                unsorted.push(Change { tick: link.opens, is_link: true, index: slot * LANES + link.lane(), amount });
            }
        }
        // A counting sort by level.
        let mut starts = [0; LEVELS];
        sorter.slots.iter().for_each(|slot| starts[usize::from(slot.level)] += 1);
        let end = starts.iter_mut().fold(first_slot, |start, count| start + std::mem::replace(count, start));
        if program.slots.len() < end {
            program.slots.resize(end, Slot::zeroed());
            program.conductances.resize(end, Aligned::zeroed());
        }
        places.clear();
        for (slot, conductances) in sorter.slots.iter().zip(&sorter.conductances) {
            let (place, step) = (&mut starts[usize::from(slot.level)], steps[usize::from(slot.level)]);
            program.slots[*place] = *slot;
            program.conductances[*place] = Aligned(from_fn(|lane| conductances[lane] * step));
            places.push(*place);
            *place += 1;
        }
        for change in &mut unsorted[first_change..] {
            change.index = places[change.index / LANES] * LANES + change.index % LANES;
        }
        end
    }

    fn index(&self, place: usize, quantity: Quantity) -> usize {
        (self.positions[place / LANES] as usize * VECTORS_PER_TILE + quantity as usize) * LANES + place % LANES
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

        for &(arrival, place, quantity, amount) in &self.later {
            let (index, step) = (self.index(place, quantity), self.step(self.drafts[place / LANES].level));
            self.unsorted.push(Change { tick: arrival, is_link: false, index, amount: amount * step });
        }

        // A counting sort by tick.
        let ticks = self.timing.ticks as usize;
        let mut starts = vec![0; ticks + 2];
        let tick_at = |arrival: Arrival| (self.arrival_ticks[arrival as usize] as usize).min(ticks);
        self.unsorted.iter().for_each(|change| starts[tick_at(change.tick) + 1] += 1);
        (0..=ticks).for_each(|tick| starts[tick + 1] += starts[tick]);
        let in_time = starts[ticks];
        let mut changes = std::mem::take(&mut self.program.changes);
        changes.clone_from(&self.unsorted);
        for change in &self.unsorted {
            let tick = tick_at(change.tick);
            changes[starts[tick]] = Change { tick: tick as u32, ..*change };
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
