//! One forward solve, on either back end.
//!
//! An elastic fluid is first solved with no elasticity, which is cheap. That is where the climb
//! in the Weissenberg number starts.

use super::climb::{Hardship, LOOSE, Route};
use super::couplings::Couplings;
use super::frost::STEEPEST_FRONT;
use super::mesh::Mesh;
use super::multigrid::Plan;
use super::newton::{Newton, Start};
use super::system::System;
use super::unknowns::Unknowns;
use super::{Drive, FlowError, Observer, Problem, Resolution, Section, Solution, Stall};
use crate::gpu::Gpu;

/// The largest last step of a converged solve. The error after that step is far smaller.
pub const TOLERANCE: f64 = 1e-4;
/// The Weissenberg number of the first rung.
const FIRST_RUNG: f64 = 0.5;
/// The most forcing of the first rung: a share of it, and one over a capillary number.
const FIRST_FORCING: f64 = 0.1;
const FIRST_TENSION: f64 = 0.003;
/// A tip is sharp where the outline turns by more than this, which leaves it about 50 degrees.
const SHARP_TURN: f64 = 2.25;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub refine: f64,
    pub most_iterations: usize,
}

/// A solve that may be taken further.
pub struct Progress<'a> {
    pub newton: Newton<'a>,
    pub system: System<'a>,
    pub state: Vec<f64>,
    pub stall: Option<Stall>,
    /// The swell ratio where the climb started, if there was one.
    pub inelastic_swell: Option<f64>,
}

/// Numbers the unknowns, and works out the matrix's pattern and the multigrid's levels.
fn arrange(problem: &Problem, mesh: &Mesh, has_stress: bool) -> (Unknowns, Couplings, Plan) {
    let unknowns = Unknowns::new(problem, mesh, has_stress);
    let couplings = Couplings::pattern(mesh, &unknowns);
    let plan = Plan::new(mesh, &unknowns, &couplings.near);
    (unknowns, couplings, plan)
}

/// Solves at the problem's first flow rate with no elasticity, and hands the outcome to `job`.
fn run_inelastic<T>(
    problem: &Problem,
    (settings, tolerance): (Settings, f64),
    gpu: Option<&Gpu>,
    observer: &mut dyn Observer,
    job: impl FnOnce(Progress) -> Result<T, FlowError>,
) -> Result<T, FlowError> {
    let mesh = Mesh::new(problem, &Resolution::default_for(problem, settings.refine));
    let (viscous, couplings, plan) = arrange(problem, &mesh, false);
    let system = System::new(problem, mesh, &viscous, problem.first_flow_rate());
    let newton = Newton::new(&system, &plan, couplings, settings.most_iterations, gpu, observer)?;
    let mut progress = Progress { newton, state: system.first_guess(), system, stall: None, inelastic_swell: None };
    progress.start(tolerance)?;
    progress.steepen_front(tolerance)?;
    job(progress)
}

/// The same, with the problem's elasticity.
pub fn run<T>(
    problem: &Problem,
    (settings, tolerance): (Settings, f64),
    gpu: Option<&Gpu>,
    observer: &mut dyn Observer,
    job: impl FnOnce(Progress) -> Result<T, FlowError>,
) -> Result<T, FlowError> {
    run_inelastic(problem, (settings, tolerance), gpu, observer, |progress| {
        let flow_rate = progress.system.flow_rate();
        let Some(weissenberg) = problem.weissenberg_number(flow_rate).filter(|_| progress.stall.is_none()) else {
            return job(progress);
        };
        let Progress { newton: Newton { backend, history, observer, .. }, system: inelastic, state, .. } = progress;
        drop(backend);
        let (unknowns, couplings, plan) = arrange(problem, &inelastic.mesh, true);
        let system = inelastic.carried_over(&unknowns, flow_rate);
        let newton =
            Newton { history, ..Newton::new(&system, &plan, couplings, settings.most_iterations, gpu, observer)? };
        let (inelastic_swell, state) = (Some(inelastic.swell(&state)), unknowns.adopt(inelastic.unknowns, &state));
        let mut progress = Progress { newton, system, state, stall: None, inelastic_swell };
        progress.change_elasticity([0.0, 1.0], FIRST_RUNG / weissenberg, tolerance)?;
        job(progress)
    })
}

/// A solve that does not converge is no error here: its solution says so.
pub fn solve(
    problem: &Problem,
    settings: Settings,
    gpu: Option<&Gpu>,
    observer: &mut dyn Observer,
) -> Result<Solution, FlowError> {
    run(problem, (settings, TOLERANCE), gpu, observer, |mut progress| {
        progress.meet_pressure()?;
        Ok(progress.into_solution())
    })
}

/// An elastic fluid at a given flow rate, as it would be with no elasticity, on the mesh that suits that.
pub fn solve_inelastic(
    problem: &Problem,
    flow_rate: f64,
    settings: Settings,
    gpu: Option<&Gpu>,
    observer: &mut dyn Observer,
) -> Result<Solution, FlowError> {
    let stiff = Problem { drive: Drive::FlowRate(flow_rate), ..problem.softened(1e-12) };
    run_inelastic(&stiff, (settings, TOLERANCE), gpu, observer, |progress| Ok(progress.into_solution()))
}

impl<'a> Progress<'a> {
    /// From the first guess, at once if that works, and otherwise by raising the forcing from nothing. Surface tension
    /// pulls sharp tips in so fast that for them the gradual way is tried first.
    fn start(&mut self, tolerance: f64) -> Result<(), FlowError> {
        let is_sharp = |turn: &(f64, f64)| turn.1 > SHARP_TURN;
        let has_sharp_tips = self.system.physics.tension > FIRST_TENSION
            && matches!(&self.system.problem.die.section, Section::Shaped(die) if die.turns(0.0).iter().any(is_sharp));
        let System { problem, unknowns, .. } = self.system;
        let fresh = System::new(problem, self.system.mesh.clone(), unknowns, self.system.flow_rate());
        if has_sharp_tips {
            if !self.raise_forcing(fresh, tolerance)? {
                self.stall = self.newton.converge(&mut self.system, &mut self.state, Start::Cold, tolerance)?;
            }
            return Ok(());
        }
        self.stall = self.newton.converge(&mut self.system, &mut self.state, Start::Cold, tolerance)?;
        if !matches!(self.stall, None | Some(Stall::Clogged { .. })) && fresh.is_forced() {
            self.raise_forcing(fresh, tolerance)?;
        }
        Ok(())
    }

    /// Returns whether it got there. If not, nothing has changed but the history.
    fn raise_forcing(&mut self, mut system: System<'a>, tolerance: f64) -> Result<bool, FlowError> {
        let tension = if system.has_edges_to_round() { system.physics.tension } else { 0.0 };
        let mut state = system.first_guess();
        system.set_forcing(0.0, &mut state);
        if self.newton.converge(&mut system, &mut state, Start::Cold, LOOSE)?.is_some() {
            return Ok(false);
        }
        let first_stride = FIRST_FORCING.min(FIRST_TENSION / tension);
        let route = Route { hardship: Hardship::Forcing, from: 0.0, to: 1.0, first_stride };
        let reached = self.newton.climb(&mut system, &mut state, route, tolerance)?;
        let clog = system.is_clogged(&state).then_some(Stall::Clogged { is_converged: false });
        let has_arrived = reached == 1.0 || clog.is_some();
        if has_arrived {
            (self.system, self.state, self.stall) = (system, state, clog);
        }
        Ok(has_arrived)
    }

    /// As far as it will go, if there is a frozen skin.
    fn steepen_front(&mut self, tolerance: f64) -> Result<(), FlowError> {
        if self.stall.is_none() && self.system.physics.melting.is_some() {
            let route = Route { hardship: Hardship::Front, from: 1.0, to: STEEPEST_FRONT, first_stride: 0.3 };
            if self.newton.climb(&mut self.system, &mut self.state, route, tolerance)? < STEEPEST_FRONT {
                self.stall = self.newton.converge(&mut self.system, &mut self.state, Start::Near, tolerance)?;
            }
            self.stall =
                self.stall.or(self.system.is_clogged(&self.state).then_some(Stall::Clogged { is_converged: true }));
        }
        Ok(())
    }

    /// Between two shares of the problem's Weissenberg number. The state solves the first.
    pub fn change_elasticity(&mut self, [from, to]: [f64; 2], stride: f64, tolerance: f64) -> Result<(), FlowError> {
        let route = Route { hardship: Hardship::Elasticity, from, to, first_stride: stride };
        let reached = self.newton.climb(&mut self.system, &mut self.state, route, tolerance)?;
        let clog = self.system.is_clogged(&self.state).then_some(Stall::Clogged { is_converged: false });
        self.stall = clog.or((reached != to).then(|| Stall::TooElastic(self.system.weissenberg_number())));
        Ok(())
    }

    /// The flow rate sets the scales and the regularisation, so a pressure is met by the secant method round it.
    pub fn meet_pressure(&mut self) -> Result<(), FlowError> {
        const MOST_TRIALS: usize = 20;
        let problem = self.system.problem;
        let Drive::Pressure(wanted) = problem.drive else { return Ok(()) };
        let guide = |factor: f64| problem.lubrication_pressure(factor * self.system.flow_rate(), 2);
        let (mut slope, mut last) = ((guide(1.01) / guide(1.0)).ln() / 1.01_f64.ln(), None);
        for trial in 0.. {
            let excess = ((self.system.inlet_pressure(&self.state) + problem.head()) / (wanted + problem.head())).ln();
            if let Some((last_step, last_excess)) = last {
                slope = f64::max((excess - last_excess) / last_step, 0.2 * slope);
            }
            if self.stall.is_some() || (excess / slope).abs() < TOLERANCE {
                break;
            }
            if trial == MOST_TRIALS || !excess.is_finite() {
                self.stall = Some(Stall::NoFlow);
                break;
            }
            let step = (-excess / slope).clamp(-1.5, 1.5);
            let (old, share) = (self.system.weissenberg_number(), self.system.elasticity);
            self.system = self.system.carried_over(self.system.unknowns, self.system.flow_rate() * step.exp());
            last = Some((step, excess));
            if self.system.physics.elastic.is_some() {
                // In the new scales, the state is nearly the solution at the old Weissenberg number.
                let from = old / self.system.weissenberg_number();
                self.change_elasticity([from, share], (share - from).abs(), TOLERANCE)?;
            } else {
                self.stall = self.newton.converge(&mut self.system, &mut self.state, Start::Near, TOLERANCE)?;
            }
        }
        Ok(())
    }

    pub fn into_solution(self) -> Solution {
        let Newton { backend, history, .. } = self.newton;
        drop(backend);
        Solution::new(&self.system, &self.state, history, self.stall)
    }
}
