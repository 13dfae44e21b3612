//! The least time to add to each layer so that no paste is covered unfrozen.
//!
//! One pass marches up the part. At each layer it tries a few waits from a saved state, each only as far as the
//! end of the next layer, since fresh paste warms what lies ahead of the nozzle.

use std::ops::Range;

use super::backend::{Backend, State};
use super::layers::section_frozen_at;
use super::schedule::has_come;
use super::stepper::{Job, Position, Stepper};
use super::{Engine, Mesh, Observer, Problem, Resolution, SolveError};

/// Each wait is found to this share of itself.
const PRECISION: f64 = 0.03;
/// Added to the margin, since a run of the planned print takes slightly different time steps.
const SLACK: f64 = 0.003;
/// Waits are whole milliseconds, as G4 takes them.
const TICK: f64 = 1e-3;
const LOOKS_PER_LAYER: usize = 6;

pub struct Plan {
    /// For each layer but the last. It is a dwell after the layer, or is spread over a spiral's turn.
    pub added: Vec<f64>,
    /// The least that would do if every layer got the same.
    pub uniform: f64,
}

/// `is_spiral` says for each layer whether the next goes on from it without a stop. `margin` is the share of its
/// freezing time by which paste is solid before it is covered. `Err` within is a layer that no wait freezes.
pub fn plan(
    (problem, mesh, resolution): (&Problem, &Mesh, &Resolution),
    is_spiral: &[bool],
    margin: f64,
    engine: Engine,
    observer: &mut dyn Observer,
) -> Result<Result<Plan, usize>, SolveError> {
    engine.run(mesh, problem, resolution, Planning { longest_wait: problem.cooling_limit, is_spiral, margin, observer })
}

struct Planning<'a> {
    longest_wait: f64,
    is_spiral: &'a [bool],
    margin: f64,
    observer: &'a mut dyn Observer,
}

struct Planner<'a, B> {
    job: Planning<'a>,
    stepper: Stepper<'a, B>,
    layers: Vec<Range<usize>>,
    /// By section: when it is laid, as far as that is decided, and those that it is the first to cover.
    laid_at: Vec<f64>,
    covers: Vec<Vec<usize>>,
    done: f64,
}

struct Saved<F> {
    state: State<F>,
    position: Position,
}

impl Job for Planning<'_> {
    type Output = Result<Plan, usize>;

    fn run<B: Backend>(self, stepper: Stepper<B>) -> Result<Self::Output, SolveError> {
        let mesh = stepper.mesh;
        let by_layer = mesh.strips.chunk_by(|a, b| a.layer == b.layer);
        let layers = by_layer.map(|strips| strips[0].sections.start..strips[strips.len() - 1].sections.end).collect();
        let mut covers = vec![Vec::new(); mesh.sections.len()];
        for (section, cover) in stepper.covered_by.iter().enumerate() {
            cover.iter().for_each(|&cover| covers[cover as usize].push(section));
        }
        let laid_at = mesh.sections.iter().map(|section| section.laid_at).collect();
        let job = Planning { observer: &mut *self.observer, ..self };
        Planner { job, stepper, layers, laid_at, covers, done: 0.0 }.run()
    }
}

impl<B: Backend> Planner<'_, B> {
    fn run(mut self) -> Result<Result<Plan, usize>, SolveError> {
        let (start, mut added) = (self.save()?, Vec::new());
        for layer in 0..self.layers.len() - 1 {
            self.done = 0.6 * layer as f64 / self.layers.len() as f64;
            // A dwell comes after its layer, which need then be laid only once.
            let decided = if self.job.is_spiral[layer] { self.layers[layer].start } else { self.layers[layer].end };
            self.lay(decided)?;
            let saved = self.save()?;
            let guess =
                if let [.., before, last] = added[..] { f64::max(last + 0.7 * (last - before), 0.0) } else { 0.0 };
            let span = self.laid_at[self.layers[layer].end - 1] - self.laid_at[self.layers[layer].start];
            let works = |planner: &mut Self, wait: f64| {
                planner.restore(&saved);
                planner.retime(&[&added[..], &[wait]].concat());
                planner.lay_checked(planner.layers[layer + 1].end)
            };
            let wait = self.noted(layer as u64, |planner| {
                Ok(planner.least(guess, 0.25 * span, works)?.unwrap_or(f64::INFINITY))
            })?;
            if wait.is_infinite() {
                return Ok(Err(layer));
            }
            added.push(wait);
            self.restore(&saved);
            self.retime(&added);
        }
        let longest = added.iter().copied().fold(0.0, f64::max);
        let works = |planner: &mut Self, wait: f64| {
            planner.done += 0.15 * (1.0 - planner.done);
            planner.restore(&start);
            planner.retime(&vec![wait; added.len()]);
            // The plan itself shows that its longest wait would do for all.
            let trial = |planner: &mut Self| Ok(f64::from(planner.lay_checked(planner.laid_at.len())?));
            Ok(wait >= longest || planner.noted(!wait.to_bits(), trial)? > 0.0)
        };
        let uniform = if longest > 0.0 { self.least(longest, 0.0, works)?.unwrap_or(longest) } else { 0.0 };
        Ok(Ok(Plan { added, uniform }))
    }

    /// A resumed plan does not search again for what it has found.
    fn noted(&mut self, key: u64, find: impl FnOnce(&mut Self) -> Result<f64, SolveError>) -> Result<f64, SolveError> {
        if let Some(&[answer]) = self.job.observer.recall(key).as_deref() {
            return Ok(answer);
        }
        let answer = find(self)?;
        self.job.observer.note(key, &[answer]).map(|()| answer)
    }

    /// Steps away from the guess ever faster until the answer is bracketed, and then bisects.
    /// Waits below `short` are found only as closely as that one would be.
    fn least(
        &mut self,
        guess: f64,
        short: f64,
        mut works: impl FnMut(&mut Self, f64) -> Result<bool, SolveError>,
    ) -> Result<Option<f64>, SolveError> {
        let (mut fails, mut passes, mut wait) = (None::<f64>, None::<f64>, (guess / TICK).round() * TICK);
        let close = |wait: f64| (PRECISION * wait.max(short)).max(1.5 * TICK);
        let mut stride = (0.9 * close(guess)).max(5.0 * TICK);
        loop {
            *(if works(self, wait)? { &mut passes } else { &mut fails }) = Some(wait);
            let next = match (fails, passes) {
                (_, Some(0.0)) => return Ok(passes),
                (Some(low), Some(high)) if high - low <= close(high) => return Ok(passes),
                (Some(low), Some(high)) => 0.5 * (low + high),
                (None, _) => (wait - stride).max(0.0),
                (_, None) if wait > self.job.longest_wait => return Ok(None),
                (_, None) => wait + stride,
            };
            (wait, stride) = ((next / TICK).round() * TICK, 3.0 * stride);
        }
    }

    /// Times the sections up to those of the layer after the last that has its addition.
    fn retime(&mut self, added: &[f64]) {
        let (sections, mut delay, mut stretch) = (&self.stepper.mesh.sections, 0.0, 0.0);
        for (layer, range) in self.layers.iter().enumerate().take(added.len() + 1) {
            let start = sections[range.start].laid_at;
            let span = sections[range.end.min(sections.len() - 1)].laid_at - start;
            let is_spiral = layer < added.len() && self.job.is_spiral[layer];
            // The turn after the last that is decided goes on at that one's speed.
            stretch = match is_spiral {
                true => added[layer] / span.max(TICK),
                false if layer > 0 && self.job.is_spiral[layer - 1] => stretch,
                false => 0.0,
            };
            for section in range.clone() {
                self.laid_at[section] =
                    sections[section].laid_at + delay + stretch * (sections[section].laid_at - start);
            }
            delay += stretch * span + if is_spiral { 0.0 } else { added.get(layer).copied().unwrap_or(0.0) };
        }
    }

    /// Steps to the instant at which the section before `end` is laid.
    fn lay(&mut self, end: usize) -> Result<(), SolveError> {
        let stepper = &mut self.stepper;
        while stepper.at.laid < end {
            if has_come(self.laid_at[stepper.at.laid], stepper.at.time) {
                stepper.at.laid += 1;
            } else if stepper.is_full() {
                stepper.flush()?;
                self.job.observer.progress(Some(self.done))?;
            } else {
                stepper.queue_until(self.laid_at[stepper.at.laid]);
            }
        }
        stepper.flush()
    }

    /// The same, but it stops with `false` soon after it covers paste too early.
    fn lay_checked(&mut self, end: usize) -> Result<bool, SolveError> {
        let mut stride = 2;
        while self.stepper.at.laid < end {
            let first = self.stepper.at.laid;
            self.lay((first + stride).min(end))?;
            stride = (4 * stride).min(self.laid_at.len().div_ceil(LOOKS_PER_LAYER * self.layers.len()));
            let (mesh, laid) = (self.stepper.mesh, self.stepper.at.laid);
            let state = self.stepper.backend.state()?;
            let is_in_time = |cover: usize, section: usize| {
                let freezing_time = section_frozen_at(mesh, state, section) - self.laid_at[section];
                (1.0 + self.job.margin + SLACK) * freezing_time <= self.laid_at[cover] - self.laid_at[section]
            };
            if !(first..laid).all(|cover| self.covers[cover].iter().all(|&section| is_in_time(cover, section))) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn save(&mut self) -> Result<Saved<B::Real>, SolveError> {
        Ok(Saved { state: self.stepper.backend.state()?.clone(), position: self.stepper.at })
    }

    fn restore(&mut self, saved: &Saved<B::Real>) {
        self.stepper.restore(saved.position, &saved.state);
    }
}
