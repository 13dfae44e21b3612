//! What a back end does for the driver, and the state that it keeps.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use num_traits::Float;
use serde::{Deserialize, Serialize};

use super::cpu::Vectorised;
use super::stencil::{LANES, Lanes};
use super::{Mesh, Problem, SolveError};

pub trait Real: Float + Vectorised + Pod + Send + Sync {
    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;

    /// A value as the sum of a rounded part and a remainder.
    fn split(value: f64) -> [Self; 2] {
        let rounded = Self::narrow(value);
        [rounded, Self::narrow(value - rounded.widen())]
    }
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

/// The most sweeps that the driver asks for at once.
pub const MAX_BATCH: usize = 1024;

/// One explicit step of every cell that is laid and awake.
#[derive(Clone, Debug)]
pub struct Sweep {
    pub time: f64,
    pub step: f64,
    /// See `relaxation`. `None` keeps each potential in step with its enthalpy.
    pub lag: Option<[f64; 2]>,
    /// How many sections are laid.
    pub laid: u32,
    /// The packs that are stepped. Links to those before them are closed.
    pub awake: Range<usize>,
    /// The packs from here up to `awake` have just gone to sleep, and only carry their potentials over.
    pub first_pack: usize,
    /// No pack from here on has a link to a sleeper.
    pub clear_of_sleepers: usize,
    /// Move each sum's `recent` part into its `settled` part.
    pub settle: bool,
    /// Look for unfrozen, restless and non-finite cells.
    pub audit: bool,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Status {
    /// The lowest and highest temperature that a sweep has made, as `Constants` measures them.
    pub range: [f64; 2],
    /// As of the last audit.
    pub any_unfrozen: bool,
    pub all_finite: bool,
}

pub trait Backend {
    type Real: Real;

    /// Runs the sweeps in order. The last one is an audit, which also finds the first pack that is not at rest.
    fn advance(&mut self, sweeps: &[Sweep]) -> Result<(Status, usize), SolveError>;

    fn state(&mut self) -> Result<&State<Self::Real>, SolveError>;

    fn restore(&mut self, state: &State<Self::Real>);

    /// The potential at a few places, without fetching the whole state.
    fn sample(&mut self, places: &[usize]) -> Result<Vec<f64>, SolveError>;
}

/// Sums of many small increments. In f32 one step changes a mushy cell by a few dozen ulps, and would
/// round the same way each time. So increments gather in `recent`, which stays small.
#[repr(C, align(64))]
#[derive(Clone, Copy)]
pub struct Sums<F> {
    pub settled: Lanes<F>,
    pub recent: Lanes<F>,
}

#[repr(C, align(64))]
#[derive(Clone, Copy)]
pub struct Tally<F> {
    /// When the cell was first solid. `settled` is negative until then.
    pub frozen_at: Sums<F>,
    /// The temperature just before it was covered, and the time since then above the bonding temperature.
    pub when_covered: Lanes<F>,
    pub bonding_time: Lanes<F>,
}

/// Aligned, so that a pack is never two cache lines.
#[repr(C, align(64))]
#[derive(Clone, Copy)]
pub struct Potentials<F>(pub Lanes<F>);

// SAFETY: each is a `repr(C)` run of `F` whose size is a multiple of 64, so none has padding.
unsafe impl<F: Real> Zeroable for Sums<F> {}
unsafe impl<F: Real> Pod for Sums<F> {}
unsafe impl<F: Real> Zeroable for Potentials<F> {}
unsafe impl<F: Real> Pod for Potentials<F> {}
unsafe impl<F: Real> Zeroable for Tally<F> {}
unsafe impl<F: Real> Pod for Tally<F> {}

impl<F: Real> Sums<F> {
    fn filled(value: f64) -> Self {
        let [settled, recent] = F::split(value).map(|part| [part; LANES]);
        Sums { settled, recent }
    }

    /// The sum in the lane of `place`.
    pub fn at(&self, place: usize) -> f64 {
        self.settled[place % LANES].widen() + self.recent[place % LANES].widen()
    }
}

/// One entry for each pack. Paste that is not yet laid waits at the paste's temperature.
#[derive(Clone)]
pub struct State<F> {
    pub enthalpies: Vec<Sums<F>>,
    /// Heat given to the air and the bed. What few cells touch is kept apart, and so out of the cache.
    pub losses: Vec<Sums<F>>,
    pub tallies: Vec<Tally<F>>,
    /// The Kirchhoff potentials, which drive the fluxes and tell the temperatures.
    pub potentials: Vec<Potentials<F>>,
}

impl<F: Real> State<F> {
    pub fn fresh(mesh: &Mesh, problem: &Problem) -> Self {
        let packs = mesh.places / LANES;
        let (mut enthalpies, mut potentials) = (Vec::with_capacity(packs), Vec::with_capacity(packs));
        for strip in &mesh.strips {
            let paste = mesh.paste(strip.tool, problem);
            enthalpies.resize(strip.places.end / LANES, Sums::filled(paste.enthalpy()));
            potentials.resize(
                enthalpies.len(),
                Potentials([F::narrow(paste.material.law().potential(paste.enthalpy())); LANES]),
            );
        }
        let tallies = vec![Tally { frozen_at: Sums::filled(-1.0), ..Tally::zeroed() }; packs];
        State { enthalpies, losses: vec![Sums::zeroed(); packs], tallies, potentials }
    }

    pub fn potential(&self, place: usize) -> f64 {
        self.potentials[place / LANES].0[place % LANES].widen()
    }

    /// `when_covered` and `bonding_time`.
    pub fn bonding(&self, place: usize) -> [f64; 2] {
        let tally = &self.tallies[place / LANES];
        [tally.when_covered, tally.bonding_time].map(|lanes| lanes[place % LANES].widen())
    }

    pub fn enthalpy(&self, place: usize) -> f64 {
        self.enthalpies[place / LANES].at(place)
    }

    pub fn lost(&self, place: usize) -> f64 {
        self.losses[place / LANES].at(place)
    }

    pub fn frozen_at(&self, place: usize) -> Option<f64> {
        Some(self.tallies[place / LANES].frozen_at.at(place)).filter(|&time| time >= 0.0)
    }
}

/// What every sweep of a run shares. Temperatures are measured from the solidus of the problem's own paste.
#[derive(Clone, Copy)]
pub struct Constants<F> {
    pub air_temperature: F,
    pub bed_temperature: F,
    /// Solid paste this close to the air's temperature is at rest.
    pub resting_gap: F,
}

impl<F: Real> Constants<F> {
    pub fn new(problem: &Problem, resting_gap: f64) -> Self {
        let above_solidus = |temperature| F::narrow(temperature - problem.material.solidus);
        Constants {
            resting_gap: F::narrow(resting_gap),
            air_temperature: above_solidus(problem.surroundings.ambient_temperature),
            bed_temperature: above_solidus(problem.surroundings.bed_temperature),
        }
    }
}

/// Added to the potential that a lagging one tends to. Tending to 0 it would turn subnormal, which is slow.
pub const NEVER_QUITE_ZERO: f64 = 1e-20;
