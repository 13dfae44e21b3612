//! The kernels: explicit steps of the enthalpy equation on any network of cells, with local time steps.
//!
//! A back end is given a `Program`, which is one span of time on one fixed network, and knows nothing of beads.
//! `LANES` cells form a *tile*, which is one vector. A *slot* links each lane of a tile to some lane of two other
//! tiles, so it costs one shuffle however irregular the mesh is. See `Reach` for CPUs whose vectors are shorter.
//!
//! Time goes in *ticks*. A tile of level n takes one step for every 2^n ticks, and a slot has the finer level of its
//! two tiles. A slow tile sums what its fast slots bring until its own step ends. Both sides of a link thus count the
//! same flux over the same time, so heat is conserved.
//!
//! A step within the explicit limit keeps the scheme monotone. For a longer one the cell's potential lags behind its
//! enthalpy, as in the DuFort-Frankel scheme. That is stable at steps that grow as the root of the lag, and the error
//! is about the lag itself. Enthalpy is still stepped by the fluxes, so none is lost.

mod cpu;
mod gpu;
mod laws;
mod packer;

use bytemuck::{Pod, Zeroable};
use num_traits::Float;

pub use self::cpu::CpuBackend;
use self::cpu::Vectorised;
pub use self::gpu::{GpuBackend, LARGEST_BUFFER_BYTES_PER_CELL};
pub use self::packer::{Arrival, Cell, Pace, Packer, Stepping};
use crate::gpu::GpuError;

pub const LANES: usize = 16;
const HALF: usize = LANES / 2;
pub type Lanes<T> = [T; LANES];
/// The slowest tiles take one step for this many doublings of a tick.
const LEVELS: usize = 10;

pub trait Real: Float + Vectorised + Pod + Send + Sync {
    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;
}

impl Real for f32 {
    fn narrow(value: f64) -> f32 {
        value as f32
    }

    fn widen(self) -> f64 {
        self.into()
    }
}

impl Real for f64 {
    fn narrow(value: f64) -> f64 {
        value
    }

    fn widen(self) -> f64 {
        self
    }
}

/// What a slot can read.
#[derive(Clone, Copy, PartialEq)]
pub enum Reach {
    /// Each lane picks from both sources, which are tiles.
    Tiles,
    /// Each half of the lanes picks from its own source, which is half of a tile. That takes about 1.4 times the slots,
    /// and a quarter of the shuffles for each where a vector holds half a tile.
    Halves,
}

pub trait Backend {
    type Real: Real;

    /// That of the programs which it takes.
    fn reach(&self) -> Reach;

    /// Runs all the ticks, and leaves the results in the program's `cells` and `readings`.
    fn run(&mut self, program: &mut Program<Self::Real>) -> Result<(), GpuError>;
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Tile {
    /// Its slots are in order of level.
    first_slot: u32,
    slot_count: u32,
    level: u32,
    paste: u32,
    /// How many of its slots, from the first, are of its own paste and due in every tick that it is.
    plain_slots: u16,
    /// Flags that let the CPU skip what would be 0: whether some of its slots are faster than it is, and whether it
    /// loses heat to the air or the bed.
    has_fast_slots: u8,
    has_sinks: u8,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct Slot {
    /// The lane that each lane is linked to, counted through the `sources` within its `Reach`.
    picks: Lanes<u8>,
    sources: [u32; 2],
    level: u16,
    /// That of its sources. Between two pastes, heat is driven by temperature instead of by the Kirchhoff potential.
    paste: u16,
}

/// Aligned, so that a vector is never in two cache lines.
#[repr(C, align(64))]
#[derive(Clone, Copy)]
struct Aligned<F>(Lanes<F>);

/// A tile's own numbers. Conductances are multiplied by the length of their step, so they give joules.
#[repr(C, align(64))]
#[derive(Clone, Copy)]
struct Cells<F> {
    /// The enthalpy at the start, and what it has gained since. One step changes a mushy cell by a few dozen units in
    /// the last place of an f32, so they are kept apart, and the host adds them in f64 after each program.
    start: Lanes<F>,
    gained: Lanes<F>,
    /// Heat from fast slots that waits for the end of the tile's own step.
    inflow: Lanes<F>,
    /// Zero in an empty lane.
    inverse_volume: Lanes<F>,
    air: Lanes<F>,
    bed: Lanes<F>,
    /// Heat given to the air and the bed.
    lost: Lanes<F>,
    /// In ticks: when the cell first became solid, or negative. And how long it was above its bonding temperature.
    frozen_at: Lanes<F>,
    bonding: Lanes<F>,
    /// The share of the way to its enthalpy's potential that the cell's potential does not go in a step.
    lag: Lanes<F>,
}

// SAFETY: each is a `repr(C)` run of `F` whose size is a multiple of 64, so neither has padding.
unsafe impl<F: Real> Zeroable for Aligned<F> {}
unsafe impl<F: Real> Pod for Aligned<F> {}
unsafe impl<F: Real> Zeroable for Cells<F> {}
unsafe impl<F: Real> Pod for Cells<F> {}

/// The vectors of `Cells`, in order, that are changed or read from outside.
#[derive(Clone, Copy)]
pub enum Quantity {
    Gained = 1,
    Air = 4,
    Bed = 5,
    Bonding = 8,
}

const VECTORS_PER_TILE: usize = size_of::<Cells<f32>>() / size_of::<Lanes<f32>>();

/// An amount that is added to one number before a tick. It is how paste arrives and hides other paste from the air.
#[derive(Clone, Copy)]
struct Change<F> {
    tick: u32,
    /// Into the numbers of `conductances`, or else of `cells`.
    is_link: bool,
    index: usize,
    amount: F,
}

/// One number of `cells` that is noted before a tick.
#[derive(Clone, Copy)]
struct Reading<F> {
    tick: u32,
    index: usize,
    value: F,
}

pub struct Program<F> {
    ticks: u32,
    /// In order of the finest level among each one's own and its slots'.
    tiles: Vec<Tile>,
    /// By level: how many tiles have work when a step of that level ends.
    due: [usize; LEVELS],
    slots: Vec<Slot>,
    conductances: Vec<Aligned<F>>,
    cells: Vec<Cells<F>>,
    /// The Kirchhoff potentials at the start.
    potentials: Vec<Aligned<F>>,
    /// By paste: see `laws::Laws`.
    laws: Vec<Lanes<F>>,
    follows_bonding: bool,
    /// Both are in order of tick.
    changes: Vec<Change<F>>,
    readings: Vec<Reading<F>>,
}

#[cfg(test)]
impl<F> Program<F> {
    pub fn updates(&self) -> f64 {
        self.tiles.iter().map(|tile| f64::from(self.ticks >> tile.level) * LANES as f64).sum()
    }
}

/// The slowest level whose step ends with this tick.
fn level_ending(tick: u32) -> usize {
    ((tick + 1).trailing_zeros() as usize).min(LEVELS - 1)
}
