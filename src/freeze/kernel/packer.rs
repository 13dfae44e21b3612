//! From cells and links to a `Program`: sorting the links into slots, and choosing each tile's time step.

use std::ops::Range;

use bytemuck::Zeroable;

use super::{
    Aligned, Cells, Change, LANES, LEVELS, Lanes, Program, Quantity, Reading, Real, Slot, Tile, VECTORS_PER_TILE, laws,
};
use crate::freeze::{Paste, Problem};
use crate::material::EnthalpyLaw;

/// Below 1, so that the shortest waves decay instead of ringing.
const COURANT: f64 = 0.95;
/// Beyond this many steps, the rounding of a cell's gain in f32 would begin to show.
const MOST_TICKS: f64 = 2048.0;
/// The slowest tiles take at least this many steps, so that little is wasted in rounding the span to whole ones.
const LEAST_STEPS: f64 = 4.0;
/// In explicit steps. Beyond it the waves that a lag makes are damped too little.
const LONGEST_STRIDE: f64 = 8.0;
/// A tile finds its slots by this many lists.
const BUCKETS: usize = 32;
/// A tile's own work, in slots.
const TILE_COST: f64 = 8.0;

pub struct Cell {
    pub volume: f64,
    pub enthalpy: f64,
}

/// What limits a cell's step.
#[derive(Clone, Copy)]
pub struct Pace {
    pub longest: f64,
    /// A step up to this is taken even beyond the explicit limit, with a lag.
    pub lagging: f64,
}

/// The instant at which some paste arrives, as `Packer::arrival` numbers them.
pub type Arrival = u32;

/// How a span is divided into ticks.
#[derive(Clone, Copy, Default)]
struct Timing {
    tick: f64,
    ticks: u32,
}

#[derive(Clone, Copy)]
struct DraftSlot<F> {
    source: u32,
    /// A bit for each lane that has a link.
    used: u16,
    /// One more than the number of the last slot before it in its bucket, or 0.
    earlier: u16,
    picks: Lanes<u8>,
    conductances: Lanes<F>,
}

#[derive(Clone)]
struct Draft<F> {
    paste: u16,
    longest_step: f64,
    lagging_step: f64,
    volumes: Lanes<f64>,
    enthalpies: Lanes<f64>,
    sinks: [Lanes<f64>; 2],
    /// Each cell's conductances, summed, as volume per second.
    loads: Lanes<f64>,
    slots: Vec<DraftSlot<F>>,
    /// By source tile: one more than the number of the latest slot, or 0.
    buckets: [u16; BUCKETS],
    /// Where the tile and each of its slots end up.
    position: usize,
    level: u32,
}

impl<F: Real> Draft<F> {
    fn add_slot(&mut self, source: u32, picks: Lanes<u8>) -> usize {
        let earlier = std::mem::replace(&mut self.buckets[source as usize % BUCKETS], self.slots.len() as u16 + 1);
        self.slots.push(DraftSlot { source, used: 0, earlier, picks, conductances: [F::zero(); LANES] });
        self.slots.len() - 1
    }
}

enum Target {
    Link { place: usize, slot: usize },
    Sink { place: usize, quantity: Quantity },
}

/// A cell is known by its *place*: its tile times `LANES`, plus its lane.
pub struct Packer<F> {
    laws: Vec<EnthalpyLaw<f64>>,
    /// By paste: the greatest potential, and temperature, that a unit of enthalpy makes.
    slopes: Vec<[f64; 2]>,
    /// More are kept than are in use, to save allocating their slots again.
    drafts: Vec<Draft<F>>,
    places: usize,
    arrivals: Vec<(f64, Range<usize>)>,
    arrival_ticks: Vec<u32>,
    later: Vec<(Arrival, Target, F)>,
    wanted: Vec<(Arrival, usize, Quantity)>,
    reading_order: Vec<usize>,
    slot_positions: Vec<usize>,
    timing: Timing,
    pub program: Program<F>,
}

impl<F: Real> Packer<F> {
    pub fn new(pastes: &[Paste], problem: &Problem) -> Self {
        let laws: Vec<_> = pastes.iter().map(|paste| paste.material.law()).collect();
        let pack = |paste| laws::pack(paste, &problem.surroundings, problem.material.solidus);
        Packer {
            slopes: laws.iter().map(|law| [law.fastest_diffusivity(), law.fastest_warming()]).collect(),
            laws,
            drafts: Vec::new(),
            places: 0,
            arrivals: Vec::new(),
            arrival_ticks: Vec::new(),
            later: Vec::new(),
            wanted: Vec::new(),
            reading_order: Vec::new(),
            slot_positions: Vec::new(),
            timing: Timing::default(),
            program: Program {
                ticks: 0,
                tiles: Vec::new(),
                due: [0; LEVELS],
                slots: Vec::new(),
                conductances: Vec::new(),
                cells: Vec::new(),
                potentials: Vec::new(),
                laws: pastes.iter().map(pack).collect(),
                follows_bonding: pastes.iter().any(|paste| paste.bonding_temperature.is_some()),
                changes: Vec::new(),
                readings: Vec::new(),
            },
        }
    }

    pub fn clear(&mut self) {
        self.places = 0;
        self.arrivals.clear();
        self.later.clear();
        self.wanted.clear();
    }

    fn tile_count(&self) -> usize {
        self.places.div_ceil(LANES)
    }

    /// A tile steps as often as its fastest cell must, so cells of another size should start a new one.
    pub fn start_tile(&mut self) {
        self.places = self.places.next_multiple_of(LANES);
    }

    /// Returns the place of the first. The others follow it.
    pub fn add_cells(&mut self, paste: u16, pace: Pace, cells: impl Iterator<Item = Cell>) -> usize {
        if !self.places.is_multiple_of(LANES) && self.drafts[self.places / LANES].paste != paste {
            self.start_tile();
        }
        let first = self.places;
        for cell in cells {
            let (tile, lane) = (self.places / LANES, self.places % LANES);
            if lane == 0 {
                self.blank_tile(tile, paste);
            }
            let draft = &mut self.drafts[tile];
            (draft.volumes[lane], draft.enthalpies[lane]) = (cell.volume, cell.enthalpy);
            draft.longest_step = draft.longest_step.min(pace.longest);
            draft.lagging_step = draft.lagging_step.min(pace.lagging);
            self.places += 1;
        }
        first
    }

    fn blank_tile(&mut self, tile: usize, paste: u16) {
        let mut slots = self.drafts.get_mut(tile).map(|draft| std::mem::take(&mut draft.slots)).unwrap_or_default();
        slots.clear();
        let zeros = [0.0; LANES];
        let blank = Draft {
            paste,
            longest_step: f64::INFINITY,
            lagging_step: f64::INFINITY,
            buckets: [0; BUCKETS],
            volumes: zeros,
            enthalpies: zeros,
            sinks: [zeros; 2],
            loads: zeros,
            slots,
            position: 0,
            level: 0,
        };
        if tile < self.drafts.len() { self.drafts[tile] = blank } else { self.drafts.push(blank) }
    }

    /// An instant, from the start of the span. It is moved to the nearest at which the cells at `places` start a step.
    pub fn arrival(&mut self, time: f64, places: Range<usize>) -> Arrival {
        self.arrivals.push((time, places));
        self.arrivals.len() as Arrival - 1
    }

    /// Links each of a run of cells of one paste to the cell `offset` places on, unless the conductance is 0.
    /// All such runs must come before any single link.
    pub fn link_run(&mut self, first: usize, offset: usize, conductances: &[f32]) {
        for (own, other) in [(first, first + offset), (first + offset, first)] {
            let mut done = 0;
            while done < conductances.len() {
                let (lane, pick) = ((own + done) % LANES, (other + done) % LANES);
                let part = &conductances[done..conductances.len().min(done + LANES - lane.max(pick))];
                let (draft, source) = (&mut self.drafts[(own + done) / LANES], ((other + done) / LANES) as u32);
                done += part.len();
                let used =
                    part.iter().rev().fold(0, |used, &conductance| used << 1 | u16::from(conductance > 0.0)) << lane;
                if used == 0 {
                    continue;
                }
                let picks: Lanes<u8> = std::array::from_fn(|own| ((own + LANES + pick - lane) % LANES) as u8);
                let known = draft.slots.iter().position(|slot| slot.source == source && slot.picks == picks);
                let number = known.unwrap_or_else(|| draft.add_slot(source, picks));
                let (slot, slope) = (&mut draft.slots[number], self.slopes[usize::from(draft.paste)][0]);
                slot.used |= used;
                for ((sum, load), &conductance) in
                    slot.conductances[lane..].iter_mut().zip(&mut draft.loads[lane..]).zip(part)
                {
                    (*sum, *load) = (*sum + F::narrow(conductance.into()), *load + f64::from(conductance) * slope);
                }
            }
        }
    }

    /// `conductance` is area over distance within one paste, and in W/K between two.
    /// One that is negative takes from what links the two cells already.
    #[inline(always)]
    pub fn link(&mut self, places: [usize; 2], conductance: f64, opens: Option<Arrival>) {
        let pastes = places.map(|place| self.drafts[place / LANES].paste);
        let loads = pastes
            .map(|paste| conductance.max(0.0) * self.slopes[usize::from(paste)][usize::from(pastes[0] != pastes[1])]);
        let conductance = F::narrow(conductance);
        self.half_link(places[0], places[1], conductance, loads[0], opens);
        self.half_link(places[1], places[0], conductance, loads[1], opens);
    }

    #[inline(always)]
    fn half_link(&mut self, place: usize, other: usize, conductance: F, load: f64, opens: Option<Arrival>) {
        let (draft, lane) = (&mut self.drafts[place / LANES], place % LANES);
        let (source, pick) = ((other / LANES) as u32, (other % LANES) as u8);
        draft.loads[lane] += load;
        // The slot that has this link already, or else the earliest with the lane free.
        let (mut next, mut found) = (draft.buckets[source as usize % BUCKETS], 0);
        while next > 0 {
            let slot = &draft.slots[usize::from(next - 1)];
            let is_free = slot.used >> lane & 1 == 0;
            found = if slot.source == source && (is_free || slot.picks[lane] == pick) { next } else { found };
            if found == next && !is_free {
                break;
            }
            next = slot.earlier;
        }
        if found == 0 {
            found = draft.add_slot(source, [0; LANES]) as u16 + 1;
        }
        let slot = &mut draft.slots[usize::from(found - 1)];
        (slot.used, slot.picks[lane]) = (slot.used | 1 << lane, pick);
        match opens {
            Some(arrival) => {
                self.later.push((arrival, Target::Link { place, slot: usize::from(found - 1) }, conductance))
            }
            None => slot.conductances[lane] = slot.conductances[lane] + conductance,
        }
    }

    /// A conductance to the air or the bed, in W/K, between two arrivals.
    #[inline]
    pub fn sink(&mut self, place: usize, quantity: Quantity, conductance: f64, [from, until]: [Option<Arrival>; 2]) {
        let (draft, lane) = (&mut self.drafts[place / LANES], place % LANES);
        draft.loads[lane] += conductance * self.slopes[usize::from(draft.paste)][1];
        match from {
            Some(from) => self.later.push((from, Target::Sink { place, quantity }, F::narrow(conductance))),
            None => draft.sinks[usize::from(matches!(quantity, Quantity::Bed))][lane] += conductance,
        }
        self.later.extend(until.map(|until| (until, Target::Sink { place, quantity }, F::narrow(-conductance))));
    }

    /// Asks for a number at an instant. Returns what `reading` takes.
    pub fn read(&mut self, place: usize, quantity: Quantity, at: Arrival) -> usize {
        self.wanted.push((at, place, quantity));
        self.wanted.len() - 1
    }

    /// Makes the program. It lasts for `span`, or less if that takes too many ticks, or if `may_shorten` and
    /// less fits the steps better. With `is_uniform` every tile takes every tick. Returns their count.
    pub fn finish(&mut self, span: f64, may_shorten: bool, is_uniform: bool) -> u32 {
        let count = self.tile_count();
        for draft in &mut self.drafts[..count] {
            let rates = draft.loads.iter().zip(&draft.volumes).map(|(load, volume)| load / volume);
            let explicit = COURANT / rates.fold(0.0, f64::max);
            let stable = explicit.max(draft.lagging_step.min(LONGEST_STRIDE * explicit));
            draft.longest_step = draft.longest_step.min(stable).min(span);
        }
        let top_level;
        (self.timing, top_level) = self.choose_tick(span, may_shorten, is_uniform);
        for draft in &mut self.drafts[..count] {
            draft.level = level_for(draft.longest_step, self.timing.tick).min(top_level);
        }
        self.lay_out();
        self.schedule();
        self.timing.ticks
    }

    /// Steps are the tick times a power of two, so a tick a little shorter than the shortest step can save much.
    fn choose_tick(&self, span: f64, may_shorten: bool, is_uniform: bool) -> (Timing, u32) {
        let drafts = &self.drafts[..self.tile_count()];
        let shortest = drafts.iter().map(|draft| draft.longest_step).fold(span, f64::min);
        let cost = |tick: f64| {
            let steps = |draft: &Draft<F>| 1.0 / (tick * f64::from(1 << level_for(draft.longest_step, tick)));
            drafts.iter().map(|draft| (TILE_COST + draft.slots.len() as f64) * steps(draft)).sum::<f64>()
        };
        let shares = if is_uniform { &[1.0][..] } else { &[1.0, 0.9, 0.8, 0.7, 0.62, 0.55] };
        let costs = shares.iter().map(|share| (share * shortest, cost(share * shortest)));
        let tick = costs.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(shortest, |(tick, _)| tick);
        let wanted = (span / tick * (1.0 - 1e-9)).min(MOST_TICKS);
        let top_level = if is_uniform { 0 } else { level_for(wanted, LEAST_STEPS) };
        let stride = f64::from(1 << top_level);
        let timing = if wanted == MOST_TICKS || (may_shorten && wanted > stride) {
            Timing { tick, ticks: ((wanted / stride).floor() * stride) as u32 }
        } else {
            let ticks = (wanted / stride).ceil() * stride;
            Timing { tick: span / ticks, ticks: ticks as u32 }
        };
        (timing, top_level)
    }

    fn step(&self, level: u32) -> F {
        F::narrow(self.timing.tick * f64::from(1 << level))
    }

    fn lay_out(&mut self) {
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
        let Packer { program, drafts, slot_positions, laws, .. } = self;
        program.ticks = self.timing.ticks;
        program.due = std::array::from_fn(|level| order.partition_point(|&(finest, _)| finest as usize <= level));
        program.tiles.clear();
        program.slots.clear();
        program.conductances.clear();
        program.cells.clear();
        program.potentials.clear();
        slot_positions.clear();
        for (finest, tile) in order {
            let (draft, first_slot) = (&drafts[tile], program.slots.len());
            slot_positions.resize(first_slot + draft.slots.len(), 0);
            for level in finest..=draft.level {
                for (number, slot) in draft.slots.iter().enumerate() {
                    let source = &drafts[slot.source as usize];
                    if source.level.min(draft.level) == level {
                        slot_positions[first_slot + number] = program.slots.len();
                        let (picks, paste) = (slot.picks, source.paste);
                        program.slots.push(Slot { picks, source: source.position as u32, level: level as u16, paste });
                        program
                            .conductances
                            .push(Aligned(slot.conductances.map(|link| link.max(F::zero()) * steps[level as usize])));
                    }
                }
            }
            let is_plain = |slot: &&Slot| u32::from(slot.level) == finest && slot.paste == draft.paste;
            program.tiles.push(Tile {
                first_slot: first_slot as u32,
                slot_count: draft.slots.len() as u32,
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
    fn schedule(&mut self) {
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

        // A counting sort, which keeps the order within a tick, so both sides of a link sum to the same bits.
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
                    let tile = self.program.tiles[self.drafts[place / LANES].position];
                    let position = self.slot_positions[tile.first_slot as usize + slot];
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

    pub fn duration(&self) -> f64 {
        f64::from(self.timing.ticks) * self.timing.tick
    }

    /// When it was made to happen, from the start of the span, if it did.
    pub fn time_of(&self, arrival: Arrival) -> Option<f64> {
        let tick = self.arrival_ticks[arrival as usize];
        (tick != u32::MAX).then(|| f64::from(tick) * self.timing.tick)
    }

    pub fn work(&self) -> [f64; 2] {
        let p = &self.program;
        if crate::freeze::mesh::knob("SHOW", 0.0) > 0.0 {
            eprintln!(
                "tick {:.2e} x{} {:?}",
                self.timing.tick,
                p.ticks,
                self.drafts[..self.tile_count()]
                    .iter()
                    .map(|d| format!("{}/{}", d.level, d.slots.len()))
                    .collect::<Vec<_>>()
                    .join(" ")
            );
        }
        [
            p.tiles.iter().map(|t| (p.ticks >> t.level) as f64).sum(),
            p.slots.iter().map(|s| (p.ticks >> s.level) as f64).sum(),
        ]
    }

    fn cells(&self, place: usize) -> &Cells<F> {
        &self.program.cells[self.drafts[place / LANES].position]
    }

    /// The change of enthalpy, once the program has run.
    pub fn gained(&self, place: usize) -> f64 {
        self.cells(place).gained[place % LANES].widen()
    }

    /// From the start of the span, if the cell became solid within it.
    pub fn frozen_at(&self, place: usize) -> Option<f64> {
        Some(self.cells(place).frozen_at[place % LANES].widen() * self.timing.tick).filter(|&time| time >= 0.0)
    }

    pub fn bonding_time(&self, place: usize) -> f64 {
        self.cells(place).bonding[place % LANES].widen() * self.timing.tick
    }

    /// All the heat that went to the air and the bed.
    pub fn lost(&self) -> f64 {
        self.program.cells.iter().flat_map(|cells| cells.lost).map(F::widen).sum()
    }

    /// In the unit of `gained` or of `bonding_time`.
    pub fn reading(&self, number: usize) -> f64 {
        let unit = if matches!(self.wanted[number].2, Quantity::Bonding) { self.timing.tick } else { 1.0 };
        self.program.readings[self.reading_order[number]].value.widen() * unit
    }
}

/// The most doublings of `tick` that stay within `step`.
fn level_for(step: f64, tick: f64) -> u32 {
    ((step / tick * (1.0 + 1e-9)) as u32).max(1).ilog2().min(LEVELS as u32 - 1)
}
