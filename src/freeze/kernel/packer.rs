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
/// Of the span of temperatures in the case: how far a lagging potential may carry a cell beyond it.
const OVERSHOOT: f64 = 5e-4;
const RECENT_PAIRS: usize = 1 << 13;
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
    /// Its number in the program.
    position: u32,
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
    /// Where the tile and each of its slots end up.
    position: usize,
    level: u32,
}

impl<F: Real> Draft<F> {
    fn add_slot(&mut self, source: u32, picks: Lanes<u8>) -> usize {
        self.slots.push(DraftSlot { source, used: 0, position: 0, picks, conductances: [F::zero(); LANES] });
        self.slots.len() - 1
    }
}

/// The slots from one tile to another. A lane's first link goes in the first, its second in the second, and so on.
/// Only recent pairs of tiles are remembered, and one that is forgotten simply starts on new slots.
#[derive(Clone, Copy, Zeroable)]
struct Pair {
    /// The program, the tile and the source.
    key: [u32; 3],
    count: u8,
    used: Lanes<u8>,
    slots: Lanes<u16>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stepping {
    /// Every tile takes every tick.
    Uniform,
    /// Each takes the longest steps within its explicit limit.
    Monotone,
    /// Or beyond it, as its `Pace` allows.
    Lagging,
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
    pairs: Vec<Pair>,
    /// How many have been started.
    programs: u32,
    /// By paste: the least and the greatest enthalpy that a cell may have.
    bounds: Vec<[F; 2]>,
    has_lag: bool,
    arrivals: Vec<(f64, Range<usize>)>,
    arrival_ticks: Vec<u32>,
    later: Vec<(Arrival, Target, F)>,
    wanted: Vec<(Arrival, usize, Quantity)>,
    reading_order: Vec<usize>,
    timing: Timing,
    pub program: Program<F>,
}

impl<F: Real> Packer<F> {
    pub fn new(pastes: &[Paste], problem: &Problem) -> Self {
        let laws: Vec<_> = pastes.iter().map(|paste| paste.material.law()).collect();
        let pack = |paste| laws::pack(paste, &problem.surroundings, problem.material.solidus);
        let sinks = [problem.surroundings.ambient_temperature, problem.surroundings.bed_temperature];
        let inputs = pastes.iter().map(|paste| paste.temperature).chain(sinks);
        let [low, high] = [f64::min, f64::max].map(|extreme| inputs.clone().fold(sinks[0], extreme));
        let slack = OVERSHOOT * (high - low);
        let bounds = |paste: &Paste| {
            [low - slack, high + slack].map(|temperature| F::narrow(paste.material.enthalpy(temperature)))
        };
        Packer {
            slopes: laws.iter().map(|law| [law.fastest_diffusivity(), law.fastest_warming()]).collect(),
            laws,
            drafts: Vec::new(),
            places: 0,
            pairs: vec![Pair::zeroed(); RECENT_PAIRS],
            programs: 0,
            bounds: pastes.iter().map(bounds).collect(),
            has_lag: false,
            arrivals: Vec::new(),
            arrival_ticks: Vec::new(),
            later: Vec::new(),
            wanted: Vec::new(),
            reading_order: Vec::new(),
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
        (self.places, self.programs) = (0, self.programs.wrapping_add(1));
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
    /// All such runs must come before any single link, whose slots they would otherwise share.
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
    #[inline(always)]
    pub fn link(&mut self, places: [usize; 2], conductance: f64, opens: Option<Arrival>) {
        let pastes = places.map(|place| self.drafts[place / LANES].paste);
        let loads =
            pastes.map(|paste| conductance * self.slopes[usize::from(paste)][usize::from(pastes[0] != pastes[1])]);
        let conductance = F::narrow(conductance);
        self.half_link(places[0], places[1], conductance, loads[0], opens);
        self.half_link(places[1], places[0], conductance, loads[1], opens);
    }

    #[inline(always)]
    fn half_link(&mut self, place: usize, other: usize, conductance: F, load: f64, opens: Option<Arrival>) {
        let (draft, lane) = (&mut self.drafts[place / LANES], place % LANES);
        let (source, pick) = ((other / LANES) as u32, (other % LANES) as u8);
        draft.loads[lane] += load;
        let key = [self.programs, (place / LANES) as u32, source];
        let pair = &mut self.pairs[(place / LANES * 61 + other / LANES) % RECENT_PAIRS];
        if pair.key != key || usize::from(pair.used[lane]) == LANES {
            (pair.key, pair.count, pair.used) = (key, 0, [0; LANES]);
        }
        let rank = usize::from(pair.used[lane]);
        if pair.used[lane] == pair.count {
            (pair.slots[rank], pair.count) = (draft.add_slot(source, [0; LANES]) as u16, pair.count + 1);
        }
        pair.used[lane] += 1;
        let slot = usize::from(pair.slots[rank]);
        let own = &mut draft.slots[slot];
        (own.picks[lane], own.used) = (pick, own.used | 1 << lane);
        match opens {
            Some(arrival) => self.later.push((arrival, Target::Link { place, slot }, conductance)),
            None => own.conductances[lane] = conductance,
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
    /// less fits the steps better. Returns the count of ticks.
    pub fn finish(&mut self, span: f64, may_shorten: bool, stepping: Stepping) -> u32 {
        let count = self.tile_count();
        self.has_lag = false;
        for draft in &mut self.drafts[..count] {
            let rates = draft.loads.iter().zip(&draft.volumes).map(|(load, volume)| load / volume);
            let explicit = COURANT / rates.fold(0.0, f64::max);
            let lagging = if stepping == Stepping::Lagging { draft.lagging_step } else { 0.0 };
            let stable = explicit.max(lagging.min(LONGEST_STRIDE * explicit));
            self.has_lag |= stable > explicit;
            draft.longest_step = draft.longest_step.min(stable).min(span);
        }
        let top_level;
        (self.timing, top_level) = self.choose_tick(span, may_shorten, stepping == Stepping::Uniform);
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

    /// Whether a lag has carried a cell beyond the coldest or the hottest input. The program should then be made again
    /// without.
    pub fn has_overshot(&self) -> bool {
        let is_within = |(tile, cells): (&Tile, &Cells<F>)| {
            let [low, high] = self.bounds[tile.paste as usize];
            (0..LANES).all(|lane| {
                cells.inverse_volume[lane] == F::zero()
                    || (low..=high).contains(&(cells.start[lane] + cells.gained[lane]))
            })
        };
        self.has_lag && !self.program.tiles.iter().zip(&self.program.cells).all(is_within)
    }

    pub fn duration(&self) -> f64 {
        f64::from(self.timing.ticks) * self.timing.tick
    }

    /// When it was made to happen, from the start of the span, if it did.
    pub fn time_of(&self, arrival: Arrival) -> Option<f64> {
        let tick = self.arrival_ticks[arrival as usize];
        (tick != u32::MAX).then(|| f64::from(tick) * self.timing.tick)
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
