//! Laying beads, one after another.
//!
//! Each starts from an empty gap on a coarse grid, and is marched until it has settled. Its shape then starts a grid
//! twice as fine, and so on. Its section at the station joins those of the earlier beads, which the next pass meets.

mod domain;
mod measure;
mod size;
mod view;
mod watch;

use serde::{Deserialize, Serialize};

pub use self::domain::{Domain, Pass};
pub use self::measure::Reading;
use self::measure::Section;
pub use self::size::Size;
pub use self::view::{CellValues, View};
pub use self::watch::Fate;
use self::watch::Watch;
use super::march::{March, State};
use super::problem::{DepositError, Problem};
use super::section::Outline;
use crate::gpu::Gpu;
use crate::numeric::invert;

const STEPS_PER_LOOK: usize = 6;
/// No grid is coarser than this `refine`, unless it is the only one.
const COARSEST: f64 = 0.45;
const GROWTH_OF_ROOM: f64 = 1.4;
/// In bores.
const LEAST_CLEARANCE: f64 = 0.1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bead {
    pub fate: Fate,
    pub pass: Pass,
    /// As it was last seen, which is an answer only if the bead has settled.
    pub section: Section,
    /// The same on the grid half as fine, if there was one and the bead settled on it.
    pub coarser: Option<Reading>,
    pub along: Vec<Reading>,
    /// On the finest grid: how far the bed had moved at each look, and the section at the station.
    pub settling: Vec<(f64, Reading)>,
    /// The share by which its size was still varying.
    pub ripple: f64,
    pub mean_speed: f64,
    pub tip_force: f64,
    pub pressure_drop: f64,
    /// How far paste stands above the tip's face.
    pub climb: f64,
    pub effort: Effort,
}

impl Problem {
    /// How many come before the one that gives the answer.
    pub fn coarser_grids(&self) -> u32 {
        (self.refine / COARSEST).log2().max(0.0) as u32
    }
}

impl Bead {
    /// How fast its mean temperature falls along it. The box's end is left out, as no heat is conducted past it.
    pub fn cooling_per_length(&self) -> f64 {
        let [near, far] = [2, 3].map(|quarters| &self.along[self.along.len() * quarters / 4]);
        (near.warmth[0] - far.warmth[0]) / (far.distance - near.distance)
    }
}

/// Over all the grids of one bead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Effort {
    pub steps: usize,
    pub iterations: usize,
    /// The steps whose linear solve fell short.
    pub shortfalls: usize,
    /// The largest share of the delivered paste that went missing on any grid.
    pub mass_error: f64,
}

/// All that a run has done, and can go on from. At the end it is the answer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// They end early with the first that does not settle.
    pub beads: Vec<Bead>,
    /// Of the latest bead.
    state: State,
    pass: Pass,
    /// How many times finer grids are still to come.
    halvings: u32,
    mean_speed: f64,
    watch: Watch,
    coarser: Option<Reading>,
    effort: Effort,
}

pub trait Observer {
    /// `done` is a rough share of the whole. An error stops the run.
    fn look(&mut self, progress: &Progress, done: f64) -> Result<(), DepositError>;
}

impl Observer for () {
    fn look(&mut self, _: &Progress, _: f64) -> Result<(), DepositError> {
        Ok(())
    }
}

impl Progress {
    fn start(problem: &Problem, beads: Vec<Bead>) -> Result<Progress, DepositError> {
        let earlier = beads.last().map_or_else(Outline::default, |bead| bead.section.all.clone());
        let pass = Pass::new(problem, beads.len(), earlier);
        if !beads.is_empty() && pass.clearance() < LEAST_CLEARANCE * problem.nozzle.size {
            return Err(DepositError::Blocked(beads.len() + 1));
        }
        let halvings = problem.coarser_grids();
        let mean_speed = beads.last().map_or(problem.mean_speed, |bead| bead.mean_speed);
        let state = Domain::new(problem, &pass, problem.refine / f64::from(1 << halvings)).start(mean_speed);
        let (watch, effort) = Default::default();
        Ok(Progress { beads, state, pass, halvings, mean_speed, watch, coarser: None, effort })
    }

    /// Once the run has ended, there is one.
    pub fn last(&self) -> &Bead {
        &self.beads[self.beads.len() - 1]
    }

    /// In the latest box.
    pub fn cells(&self) -> usize {
        self.state.grid.cells()
    }

    /// The fields round the latest bead.
    pub fn view<'a>(&'a self, problem: &'a Problem) -> View<'a> {
        View::new(self.domain(problem), &self.state)
    }

    /// That of the state.
    fn domain<'a>(&'a self, problem: &'a Problem) -> Domain<'a> {
        Domain::new(problem, &self.pass, problem.refine / f64::from(1 << self.halvings))
    }

    fn count_effort(&mut self) {
        let (effort, clock) = (&mut self.effort, self.state.clock);
        effort.steps += clock.steps;
        effort.iterations += clock.iterations;
        effort.shortfalls += clock.shortfalls;
        effort.mass_error = effort.mass_error.max(self.watch.lost.abs() / self.watch.delivered);
    }

    /// After the room or the halvings have changed.
    fn regrid(&mut self, problem: &Problem) {
        self.count_effort();
        let domain = self.domain(problem);
        let mut state = domain.start(self.mean_speed);
        domain.carry_over(&self.state, &mut state);
        (self.state, self.watch) = (state, Watch::default());
    }

    /// Until the bead's fate on this grid is known, or else it needs more room.
    fn march(
        &mut self,
        problem: &Problem,
        gpu: Option<&Gpu>,
        observer: &mut dyn Observer,
    ) -> Result<Option<Fate>, DepositError> {
        let pass = self.pass.clone();
        let domain = Domain { pass: &pass, problem, ..self.domain(problem) };
        let mut march = March::new(&mut self.state, &domain.medium(), gpu)?;
        loop {
            let (before, started) = (self.state.volume(), self.state.clock.time);
            (0..STEPS_PER_LOOK).try_for_each(|_| march.advance(f64::INFINITY))?;
            let gone = march.look(&mut self.state)?;
            let time = self.state.clock.time;
            let delivered = self.mean_speed * problem.nozzle.area() / domain.copies() * (time - started);
            self.watch.delivered += delivered;
            self.watch.lost += before + delivered - gone - self.state.volume();
            self.watch.looks.push((problem.speed * time, domain.reading(&self.state, domain.station)));
            self.watch.stretches.push(domain.mean_reading(&self.state, STEPS_PER_LOOK));
            if let Some(fate) = self.watch.fate(&domain, &self.state, self.mean_speed, self.halvings == 0) {
                return Ok(Some(fate));
            }
            let is_crowded = domain.is_crowded(&self.state);
            if is_crowded.contains(&true) {
                self.pass.room = [0, 1].map(|way| pass.room[way] * if is_crowded[way] { GROWTH_OF_ROOM } else { 1.0 });
                return Ok(None);
            }
            if let Some(pressure) = problem.pressure {
                self.follow(&domain, pressure);
                march.set_vertical_flow(&self.state);
            }
            observer.look(self, self.share_done(problem))?;
        }
    }

    /// Moves the flow toward the one that the pressure drives, as if all of the drop grew with it as friction does.
    fn follow(&mut self, domain: &Domain, pressure: f64) {
        let Problem { nozzle, paste, .. } = domain.problem;
        let (head, friction) = (paste.density * paste.gravity * nozzle.length, |speed| nozzle.friction.at(speed).0);
        let ratio = (pressure + head) / (domain.pressure_drop(&self.state, self.mean_speed) + head);
        let wanted = invert(friction(self.mean_speed) * ratio.clamp(0.5, 2.0), friction);
        self.mean_speed *= (wanted / self.mean_speed).clamp(0.5, 2.0).sqrt();
        domain.feed(&mut self.state, self.mean_speed, domain.grid.counts[2] as isize - 1);
    }

    /// Each grid takes about ten times as long as the one before, and a bead settles in about two passages.
    fn share_done(&self, problem: &Problem) -> f64 {
        let on_grid = 1.0 - (-self.watch.passages()).exp();
        let of_bead = (0.1 + 0.9 * on_grid) * 0.1_f64.powi(self.halvings as i32);
        (self.beads.len() as f64 + of_bead) / problem.stack.beads() as f64
    }

    fn finish_bead(&mut self, problem: &Problem, fate: Fate) {
        self.count_effort();
        let (domain, state) = (self.domain(problem), &self.state);
        let area = problem.bead_area(self.mean_speed);
        let section = match self.watch.size_if_rippled(&domain, area) {
            Some(size) => domain.mean_section(state, size),
            None => domain.section(state, domain.station),
        };
        let bead = Bead {
            fate,
            pass: self.pass.clone(),
            section,
            coarser: self.coarser,
            along: domain.readings(state),
            settling: self.watch.looks.clone(),
            ripple: self.watch.last_ripple(&domain, area),
            mean_speed: self.mean_speed,
            tip_force: domain.tip_force(state),
            pressure_drop: domain.pressure_drop(state, self.mean_speed),
            climb: domain.climb(state)[1],
            effort: self.effort,
        };
        self.beads.push(bead);
    }
}

/// From the start, or from what an observer was shown.
pub fn solve(
    problem: &Problem,
    resumed: Option<Progress>,
    gpu: Option<&Gpu>,
    observer: &mut dyn Observer,
) -> Result<Progress, DepositError> {
    let mut progress = resumed.map_or_else(|| Progress::start(problem, Vec::new()), Ok)?;
    loop {
        match progress.march(problem, gpu, observer)? {
            None => progress.regrid(problem),
            Some(fate) if progress.halvings > 0 => {
                let (watch, area) = (&progress.watch, problem.bead_area(progress.mean_speed));
                let size = watch.size_if_rippled(&progress.domain(problem), area);
                progress.coarser = size.or(watch.looks.last().map(|look| look.1)).filter(|_| fate == Fate::Settled);
                progress.halvings -= 1;
                progress.regrid(problem);
            }
            Some(fate) => {
                progress.finish_bead(problem, fate);
                if fate != Fate::Settled || progress.beads.len() == problem.stack.beads() {
                    return Ok(progress);
                }
                progress = Progress::start(problem, progress.beads)?;
            }
        }
    }
}
