//! Newton's method for velocity, pressure, temperature, elastic stress and the surface together.
//!
//! Plain Newton steps overshoot in shear-thinning fluids and cycle at yield surfaces. So each cell's Jacobian
//! holds only as much of the viscosity's change as the last step's predicted stress bore out: a scalar form of
//! the stress-velocity Newton method of Rudi, Shih and Stadler 2020. It starts as Picard and ends as Newton.

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::cell::{Cell, Strain};
use super::couplings::{Couplings, missing_stiffness};
use super::cpu::{CpuBackend, suits_single_precision};
use super::gpu::GpuBackend;
use super::multigrid::{self, Backend, Linearised, Plan};
use super::stages::Stages;
use super::steps::{error_scales, measure, restrain_stresses, restrain_temperatures, step_share};
use super::system::{Evaluation, System};
use super::{FlowError, Observer, corners};
use crate::gpu::Gpu;
use crate::linear::Step;

/// The rays stop following the strand's edges once steps are smaller than this.
const RAYS_SETTLED: f64 = 0.01;
const LINEAR_TOLERANCE: f64 = 0.02;
/// Steps that are this small and do not shrink are going back and forth over a kink, such as a yield surface.
const DITHERING: f64 = 0.05;
/// A bore that stays frozen shut for so many steps will not open again.
const LONGEST_CLOG: usize = 15;

/// The size of one Newton step, which estimates the error before it. Each is relative to its own scale.
#[derive(Clone, Copy, Debug, Default)]
pub struct Iteration {
    pub velocity: f64,
    pub pressure: f64,
    pub temperature: f64,
    pub surface: f64,
    pub stress: f64,
    /// The largest imbalance of a cell's mass or of the surface's, over the flow rate.
    pub mass_residual: f64,
    pub linear_iterations: usize,
}

impl Iteration {
    pub fn largest(&self) -> (&'static str, f64) {
        let others = [
            ("pressure", self.pressure),
            ("temperature", self.temperature),
            ("free surface", self.surface),
            ("elastic stress", self.stress),
        ];
        others.into_iter().fold(("velocity", self.velocity), |most, next| if next.1 > most.1 { next } else { most })
    }
}

/// Why a solve did not converge.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stall {
    /// The iterations ran out while this was still changing by so much.
    Unsettled(&'static str, f64),
    NotFinite,
    /// A cell turned inside out, or the surface kept heading that way.
    Folded,
    /// No flow rate gave the pressure.
    NoFlow,
    /// The solution is that at this Weissenberg number, and none was found above it.
    TooElastic(f64),
    /// The search for the measured strand gave up at this Weissenberg number, where the strand is still thinner.
    SwellsTooLittle(f64),
    /// The measured strand is no wider than it would be with no elasticity.
    SwellsWithoutElasticity,
    /// The frozen skin closes the bore, so there is no steady flow.
    Clogged {
        is_converged: bool,
    },
}

/// What the state is, before the first step.
#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    /// A guess, so the hard parts of the problem come in by stages.
    Cold,
    /// The solution of a problem much like this one.
    Near,
    /// The same, where a shorter stride can be tried. It is given up after so many steps that were no smaller than
    /// the smallest before them, of which those that only dither count for a third.
    Rung { setbacks: usize },
}

pub struct Newton<'a> {
    pub backend: Box<dyn Backend + 'a>,
    pub couplings: Couplings,
    pub plan: &'a Plan,
    pub observer: &'a mut dyn Observer,
    pub history: Vec<Iteration>,
    pub most_iterations: usize,
}

/// The share of the stress at a new strain that the step from the old one foresaw.
fn trust(old: &Strain, old_trust: f64, new: &Strain) -> f64 {
    let ((old_viscosity, old_slope), (viscosity, slope)) = (old.thinning, new.thinning);
    if slope >= 0.0 {
        return 1.0;
    }
    let along_old =
        old.parts.iter().zip(new.parts).map(|(old, new)| old.as_dvec3().dot(new.as_dvec3())).sum::<f64>() / old.rate;
    let foreseen = old_viscosity * (new.rate + old_trust * old_slope * (along_old - old.rate) * along_old / new.rate);
    (foreseen / (viscosity * new.rate)).clamp(0.0, 1.0)
}

/// The same for the stress at a new temperature.
fn warmth_trust(old: &Strain, old_trust: f64, new: &Strain) -> f64 {
    let change = new.stiffening - old.stiffening;
    ((1.0 + old_trust * change * old.rate / new.rate) * (-change).exp()).clamp(0.0, 1.0)
}

impl<'a> Newton<'a> {
    pub fn new(
        System { mesh, unknowns, physics, .. }: &System,
        plan: &'a Plan,
        couplings: Couplings,
        most_iterations: usize,
        gpu: Option<&'a Gpu>,
        observer: &'a mut dyn Observer,
    ) -> Result<Self, FlowError> {
        let backend: Box<dyn Backend> = match gpu {
            Some(gpu) => Box::new(GpuBackend::new(gpu, plan, mesh, unknowns, physics, &couplings)?),
            None if suits_single_precision(mesh) => Box::new(CpuBackend::<f32>::new(plan, mesh)),
            None => Box::new(CpuBackend::<f64>::new(plan, mesh)),
        };
        Ok(Newton { backend, couplings, plan, observer, history: Vec::new(), most_iterations })
    }

    /// A step that was noted for the very same residual is not solved for again.
    fn step(
        &mut self,
        system: &System,
        state: &[f64],
        evaluation: &Evaluation,
        trusts: &[[f64; 2]],
        scales: &[f64],
    ) -> Result<Step, FlowError> {
        let key = xxh3_64_with_seed(bytemuck::cast_slice(&evaluation.residual), self.history.len() as u64);
        if let Some([iterations, shortfall, change @ ..]) = self.observer.recall(key).as_deref() {
            return Ok(Step { change: change.to_vec(), iterations: *iterations as usize, shortfall: *shortfall });
        }
        self.couplings.fill(system, state, evaluation);
        let equations = Linearised {
            cell: &|number| Cell {
                trust: trusts[number][0],
                warmth_trust: trusts[number][1],
                ..system.cell(number, state)
            },
            physics: &system.physics,
            couplings: &self.couplings,
            missing_stiffness: missing_stiffness(system, evaluation),
            load: &evaluation.residual,
            weights: &scales.iter().map(|scale| scale.powi(-2)).collect::<Vec<_>>(),
        };
        let step = multigrid::solve(&mut *self.backend, self.plan, equations, LINEAR_TOLERANCE)?;
        self.observer.note(key, &[&[step.iterations as f64, step.shortfall], &step.change[..]].concat())?;
        Ok(step)
    }

    /// Leaves the last sound iterate in `state`.
    pub fn converge(
        &mut self,
        system: &mut System,
        state: &mut Vec<f64>,
        start: Start,
        tolerance: f64,
    ) -> Result<Option<Stall>, FlowError> {
        let is_near = start != Start::Cold;
        let mut stages = Stages::start(system, is_near);
        let mut evaluation = system.evaluate(state);
        let mut trusts = vec![[f64::from(is_near); 2]; evaluation.strains.len()];
        let (mut last, mut smallest, mut thirds) = (Iteration::default(), f64::INFINITY, 0);

        let mut clogged_steps = 0;

        for _ in 0..self.most_iterations {
            let scales = error_scales(system, state, &evaluation);
            let step = self.step(system, state, &evaluation, &trusts, &scales)?;
            if !step.change.iter().all(|change| change.is_finite()) {
                return Ok(Some(Stall::NotFinite));
            }
            let before = last.largest().1;
            last =
                Iteration { linear_iterations: step.iterations, ..measure(system, &evaluation, &step.change, &scales) };
            self.history.push(last);
            self.observer.progress()?;

            let size = last.largest().1;
            let is_dithering = start != Start::Cold && before > 0.0 && (0.7 * before..DITHERING).contains(&size);
            let share = step_share(system, state, &step.change).min(if is_dithering { 0.5 } else { 1.0 });
            let mut next = state.clone();
            next.iter_mut().zip(&step.change).for_each(|(value, change)| *value -= share * change);
            restrain_temperatures(system, state, &mut next);
            restrain_stresses(system, state, &mut next);
            thirds += usize::from(size > 0.9 * smallest) * if size < DITHERING { 1 } else { 3 };
            smallest = smallest.min(size);
            if matches!(start, Start::Rung { setbacks } if thirds >= 3 * setbacks) {
                break;
            }
            let is_done = size < tolerance && step.shortfall < 0.5 && stages.are_over(system);
            if system.free_length > 0.0 && size > tolerance.max(RAYS_SETTLED) && share > 0.5 {
                corners::follow(system, &next);
            }
            stages.advance(system, &evaluation, &last, share);
            if stages.is_stuck() {
                return Ok(Some(Stall::Folded));
            }
            let old = std::mem::replace(&mut evaluation, system.evaluate(&next)).strains;
            if evaluation.strains.iter().any(|strain| strain.volume <= 0.0) {
                return Ok(Some(Stall::Folded));
            }
            if !evaluation.residual.iter().all(|residual| residual.is_finite()) {
                return Ok(Some(Stall::NotFinite));
            }
            *state = next;
            clogged_steps = if system.is_clogged(state) { clogged_steps + 1 } else { 0 };
            if is_done || clogged_steps == LONGEST_CLOG {
                return Ok((clogged_steps > 0).then_some(Stall::Clogged { is_converged: is_done }));
            }
            for ((share, new), old) in trusts.iter_mut().zip(&evaluation.strains).zip(&old) {
                let by_warmth = if stages.trusts_warmth { warmth_trust(old, share[1], new) } else { 0.0 };
                *share = [trust(old, share[0], new), by_warmth];
            }
        }
        let (name, size) = last.largest();
        Ok(Some(Stall::Unsettled(name, size)))
    }
}
