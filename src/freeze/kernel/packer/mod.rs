//! From cells and links to a `Program`: sorting the links into slots, and choosing each tile's time step.

mod layout;
mod overshoot;
mod results;
mod slots;
mod steps;

use std::mem::take;
use std::ops::Range;

use self::slots::Sorter;
use super::{Change, LANES, LEVELS, Lanes, Program, Quantity, Reach, Real, laws};
use crate::freeze::{Paste, Problem};
use crate::material::EnthalpyLaw;

/// Of the span of temperatures in the case: how far a lagging potential may carry a cell beyond it.
const OVERSHOOT: f64 = 5e-4;
/// In place of the arrival at which a link opens.
const ALREADY_OPEN: Arrival = Arrival::MAX;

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

/// Links from some lanes of a tile, each to the lane of `source` that is `shift` further round.
#[derive(Clone, Copy)]
struct Run<F> {
    source: u32,
    /// A bit for each lane that has a link. The conductances of the others mean nothing.
    used: u16,
    shift: u8,
    conductances: Lanes<F>,
}

/// A link as one of its two tiles sees it: from a lane of that tile to the lane `pick` of `source`.
#[derive(Clone, Copy)]
struct HalfLink<F> {
    source: u32,
    lane: u8,
    pick: u8,
    opens: Arrival,
    conductance: F,
}

impl<F> HalfLink<F> {
    #[inline(always)]
    fn lane(&self) -> usize {
        usize::from(self.lane) % LANES
    }
}

/// A tile before it has a step and a place in the program.
#[derive(Clone)]
struct Draft<F> {
    runs: Vec<Run<F>>,
    links: Vec<HalfLink<F>>,
    paste: u16,
    /// Its paste's.
    slopes: [f64; 2],
    level: u32,
    /// Each cell's conductances, summed, as volume per second.
    loads: Lanes<f64>,
    longest_step: f64,
    lagging_step: f64,
    volumes: Lanes<f64>,
    enthalpies: Lanes<f64>,
    sinks: [Lanes<f64>; 2],
    /// At any time in the span.
    has_sinks: bool,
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

/// A cell is known by its *place*: its tile times `LANES`, plus its lane.
pub struct Packer<F> {
    laws: Vec<EnthalpyLaw<f64>>,
    /// By paste: the greatest potential, and temperature, that a unit of enthalpy makes.
    slopes: Vec<[f64; 2]>,
    /// More are kept than are in use, to save allocating their links again.
    drafts: Vec<Draft<F>>,
    places: usize,
    /// By draft: its number in the program.
    positions: Vec<u32>,
    sorter: Sorter<F>,
    /// By paste: the least and the greatest enthalpy that a cell may have.
    bounds: Vec<[F; 2]>,
    has_lag: bool,
    arrivals: Vec<(f64, Range<usize>)>,
    arrival_ticks: Vec<u32>,
    /// What is added to a sink at an arrival, in W/K.
    later: Vec<(Arrival, usize, Quantity, F)>,
    /// The changes in any order, each with its arrival in place of its tick.
    unsorted: Vec<Change<F>>,
    wanted: Vec<(Arrival, usize, Quantity)>,
    reading_order: Vec<usize>,
    timing: Timing,
    /// Room to work in.
    padded: Vec<f32>,
    pub program: Program<F>,
}

impl<F: Real> Packer<F> {
    pub fn new(pastes: &[Paste], problem: &Problem, reach: Reach) -> Self {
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
            positions: Vec::new(),
            sorter: Sorter::new(reach),
            bounds: pastes.iter().map(bounds).collect(),
            has_lag: false,
            arrivals: Vec::new(),
            arrival_ticks: Vec::new(),
            later: Vec::new(),
            unsorted: Vec::new(),
            wanted: Vec::new(),
            reading_order: Vec::new(),
            timing: Timing::default(),
            padded: Vec::new(),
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
    #[inline]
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
        let kept = self.drafts.get_mut(tile).map(|draft| (take(&mut draft.runs), take(&mut draft.links)));
        let (mut runs, mut links) = kept.unwrap_or_default();
        runs.clear();
        links.clear();
        let zeros = [0.0; LANES];
        let blank = Draft {
            paste,
            longest_step: f64::INFINITY,
            lagging_step: f64::INFINITY,
            volumes: zeros,
            enthalpies: zeros,
            sinks: [zeros; 2],
            slopes: self.slopes[usize::from(paste)],
            has_sinks: false,
            loads: zeros,
            runs,
            links,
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
    pub fn link_run(&mut self, first: usize, offset: usize, conductances: &[f32]) {
        // With a tile of zeros at each end, every tile takes a whole vector.
        self.padded.clear();
        self.padded.extend_from_slice(&[0.0; LANES]);
        self.padded.extend_from_slice(conductances);
        self.padded.extend_from_slice(&[0.0; LANES]);
        for (own, other) in [(first, first + offset), (first + offset, first)] {
            let shift = other.wrapping_sub(own) % LANES;
            // These lanes reach one tile, and the rest the next.
            let before_the_turn = u16::MAX >> shift;
            for tile in own / LANES..(own + conductances.len()).div_ceil(LANES) {
                let draft = &mut self.drafts[tile];
                let Some(part) = self.padded[(tile + 1) * LANES - own..].first_chunk::<LANES>() else { continue };
                let mut used = 0;
                for (lane, &conductance) in part.iter().enumerate() {
                    draft.loads[lane] += f64::from(conductance) * draft.slopes[0];
                    used |= u16::from(conductance > 0.0) << lane;
                }
                let next = ((tile + 1) * LANES + other - own) / LANES;
                for (source, used) in [(next.wrapping_sub(1), used & before_the_turn), (next, used & !before_the_turn)]
                {
                    if used != 0 {
                        let conductances = std::array::from_fn(|lane| F::narrow(part[lane].into()));
                        draft.runs.push(Run { source: source as u32, used, shift: shift as u8, conductances });
                    }
                }
            }
        }
    }

    /// `conductance` is area over distance within one paste, and in W/K between two.
    #[inline(always)]
    pub fn link(&mut self, places: [usize; 2], conductance: f64, opens: Option<Arrival>) {
        let is_mixed =
            self.slopes.len() > 1 && self.drafts[places[0] / LANES].paste != self.drafts[places[1] / LANES].paste;
        let opens = opens.unwrap_or(ALREADY_OPEN);
        self.half_link(places[0], places[1], conductance, opens, is_mixed);
        self.half_link(places[1], places[0], conductance, opens, is_mixed);
    }

    #[inline(always)]
    fn half_link(&mut self, place: usize, other: usize, conductance: f64, opens: Arrival, is_mixed: bool) {
        let (draft, lane) = (&mut self.drafts[place / LANES], place % LANES);
        let (source, pick) = ((other / LANES) as u32, (other % LANES) as u8);
        draft.loads[lane] += conductance * draft.slopes[usize::from(is_mixed)];
        draft.links.push(HalfLink { source, lane: lane as u8, pick, opens, conductance: F::narrow(conductance) });
    }

    /// A conductance to the air or the bed, in W/K, between two arrivals.
    #[inline]
    pub fn sink(&mut self, place: usize, quantity: Quantity, conductance: f64, [from, until]: [Option<Arrival>; 2]) {
        let (draft, lane) = (&mut self.drafts[place / LANES], place % LANES);
        draft.loads[lane] += conductance * draft.slopes[1];
        draft.has_sinks |= conductance != 0.0;
        match from {
            Some(from) => self.later.push((from, place, quantity, F::narrow(conductance))),
            None => draft.sinks[usize::from(matches!(quantity, Quantity::Bed))][lane] += conductance,
        }
        self.later.extend(until.map(|until| (until, place, quantity, F::narrow(-conductance))));
    }

    /// Asks for a number at an instant. Returns what `reading` takes.
    pub fn read(&mut self, place: usize, quantity: Quantity, at: Arrival) -> usize {
        self.wanted.push((at, place, quantity));
        self.wanted.len() - 1
    }
}
