//! Finding the elasticity that gives a measured swell.
//!
//! The viscosities stay, and the relaxation time and the modulus change together. The search climbs until the strand
//! is wider than the measured one, and then closes in on it, so it finds the least elasticity that will do.

use super::driver::{self, Progress, TOLERANCE};
use super::{FlowError, Observer, Problem, Settings, Solution, Stall};
use crate::gpu::Gpu;
use crate::material::{Law, Viscosity};

/// The mesh is made for this one, and is the same for all that are higher.
const FIRST_WEISSENBERG_NUMBER: f64 = 2.0;
const HIGHEST_WEISSENBERG_NUMBER: f64 = 40.0;
const MOST_TRIALS: usize = 25;
/// In the swell ratio. It is well inside the mesh's error, and a caliper's.
const CLOSE_ENOUGH: f64 = 2e-4;
/// A relative change that moves the flow curve by about as much.
const SETTLED_STRAIN: f64 = 0.01;
const MOST_ROUNDS: usize = 6;

/// The problem with the law that was found, and its solution. The problem's own elasticity is of no account.
pub fn calibrate(
    problem: &Problem,
    swell_ratio: f64,
    settings: Settings,
    gpu: Option<&Gpu>,
    observer: &mut dyn Observer,
) -> Result<(Problem, Solution), FlowError> {
    let given = problem.weissenberg_number(problem.first_flow_rate()).unwrap_or(FIRST_WEISSENBERG_NUMBER);
    let first = problem.softened(FIRST_WEISSENBERG_NUMBER / given);
    driver::run(&first, (settings, TOLERANCE), gpu, observer, |mut progress| {
        search(&mut progress, swell_ratio)?;
        Ok((first.softened(progress.system.elasticity), progress.into_solution()))
    })
}

/// The same for Saramito's law, where its constants are those of a measured flow curve. They are fitted again for each
/// modulus, so that steady shear stays on that curve. The swell follows the elastic strain at the wall, whatever the
/// constants, so a few rounds settle both.
pub fn calibrate_on_flow_curve(
    problem: &Problem,
    swell_ratio: f64,
    settings: Settings,
    gpu: Option<&Gpu>,
    observer: &mut dyn Observer,
) -> Result<(Problem, Solution), FlowError> {
    let Some(given) = problem.viscosity.law.elastic() else {
        return calibrate(problem, swell_ratio, settings, gpu, observer);
    };
    let rate = problem.nominal_rate(problem.softened(1e-12).first_flow_rate());
    // The Arrhenius factor scales the stresses, and leaves the modulus.
    let warmth = problem.wall_temperature().map_or(1.0, |wall| problem.viscosity.warmth_factor(wall).0);
    let (mut strain, mut rounds) = (1.0, 0);
    loop {
        let law = Law::Elastic(given.on_its_inelastic_curve(strain, rate).softened(warmth.recip()));
        let trial = Problem { viscosity: Viscosity { law, ..problem.viscosity }, ..problem.clone() };
        let (found, solution) = calibrate(&trial, swell_ratio, settings, gpu, observer)?;
        let at_wall = found.land_duct().law.elastic().unwrap_or(given);
        let needed = at_wall.shear(rate, 0.0).stress / at_wall.modulus;
        rounds += 1;
        if solution.stall.is_some() || (needed / strain - 1.0).abs() < SETTLED_STRAIN || rounds == MOST_ROUNDS {
            return Ok((found, solution));
        }
        strain = needed;
    }
}

fn search(progress: &mut Progress, wanted: f64) -> Result<(), FlowError> {
    let Some(inelastic) = progress.inelastic_swell else { return Ok(()) };
    if wanted <= inelastic {
        progress.stall = Some(Stall::SwellsWithoutElasticity);
        return Ok(());
    }
    // Shares of the first elasticity, each with its excess of swell.
    let (mut last, mut bracket) = ((0.0, inelastic - wanted), [0.0, f64::INFINITY]);
    for _ in 0..MOST_TRIALS {
        progress.meet_pressure()?;
        let (share, excess) = (progress.system.elasticity, progress.system.swell(&progress.state) - wanted);
        let number = progress.system.weissenberg_number();
        match progress.stall {
            None if excess.abs() < CLOSE_ENOUGH => return Ok(()),
            None if excess < 0.0 && number > HIGHEST_WEISSENBERG_NUMBER => break,
            None => {}
            // A climb that stopped short may have gone far enough.
            Some(Stall::TooElastic(_)) if excess > 0.0 && share < bracket[1] => {}
            Some(_) => return Ok(()),
        }
        bracket[usize::from(excess > 0.0)] = share;
        let (secant, farthest) = (share - excess * (share - last.0) / (excess - last.1), bracket[1].min(2.0 * share));
        let next = match secant > bracket[0] && secant < farthest {
            true => secant,
            false if bracket[1].is_finite() => 0.5 * (bracket[0] + bracket[1]),
            false => farthest,
        };
        last = (share, excess);
        progress.change_elasticity([share, next], (next - share).abs().min(0.5 * share), TOLERANCE)?;
    }
    progress.stall = Some(Stall::SwellsTooLittle(progress.system.weissenberg_number()));
    Ok(())
}
