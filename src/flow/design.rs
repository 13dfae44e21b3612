//! Finding the die whose strand has a wanted outline.

use super::driver::{self, Job, first_flow_rate};
use super::linear::Backend;
use super::mesh::Mesh;
use super::newton::Newton;
use super::system::System;
use super::unknowns::{Quantity, Unknowns};
use super::{FlowError, Observer, Outline, Problem, Settings};
use crate::gpu::Gpu;

const MOST_TRIALS: usize = 24;
/// The search ends when no ray misses the target by more than this share of its half-size.
const CLOSE_ENOUGH: f64 = 1e-3;
/// Or after so many trials in a row that gain next to nothing.
const PATIENCE: usize = 4;
/// In the logarithm of a reach: the most for one trial, and in all.
const LONGEST_STEP: f64 = 0.15;
const FARTHEST: f64 = 0.7;
const TOLERANCE: f64 = 3e-3;

/// The die's section whose strand came closest to the section of `problem`, which is the target.
pub fn design(
    problem: &Problem,
    target: &Outline,
    settings: Settings,
    gpu: Option<&Gpu>,
    observer: Observer,
) -> Result<Outline, FlowError> {
    driver::run(problem, settings, gpu, observer, Search { problem, target })
}

struct Search<'a> {
    problem: &'a Problem,
    target: &'a Outline,
}

/// Broyden's estimate of how the die must change for a change in the strand. It starts as "by as much".
struct Response(Vec<Vec<f64>>);

impl Response {
    fn new(size: usize) -> Response {
        Response((0..size).map(|row| (0..size).map(|column| f64::from(row == column)).collect()).collect())
    }

    fn to(&self, strand: &[f64]) -> Vec<f64> {
        self.0.iter().map(|row| row.iter().zip(strand).map(|(a, b)| a * b).sum()).collect()
    }

    fn learn(&mut self, die: &[f64], strand: &[f64]) {
        let (foreseen, squared) = (self.to(strand), strand.iter().map(|change| change * change).sum::<f64>());
        for (row, miss) in self.0.iter_mut().zip(difference(die, &foreseen)) {
            row.iter_mut().zip(strand).for_each(|(entry, change)| *entry += miss * change / squared.max(1e-12));
        }
    }
}

fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a - b).collect()
}

impl Job for Search<'_> {
    type Output = Outline;

    fn run<B: Backend>(self, mut newton: Newton<B>, mesh: Mesh, unknowns: &Unknowns) -> Result<Outline, FlowError> {
        let Search { problem, target } = self;
        let (wanted, end, flow_rate) = (mesh.fan.land_reach.clone(), mesh.stations.len() - 1, first_flow_rate(problem));
        let mut system = System::new(problem, mesh, unknowns, flow_rate);
        let mut state = system.first_guess();
        // The die and the strand are logarithms of their reaches over the target's.
        let (mut die, mut response) = (vec![0.0; wanted.len()], Response::new(wanted.len()));
        let mut last: Option<[Vec<f64>; 2]> = None;
        let (mut best, mut least_miss, mut idle) = (wanted.clone(), f64::INFINITY, 0);
        for trial in 0..MOST_TRIALS {
            if newton.converge(&mut system, &mut state, trial > 0, TOLERANCE)?.is_some() {
                break;
            }
            let reach: Vec<_> = (0..wanted.len()).map(|ray| state[unknowns.reach(ray, end)]).collect();
            let miss = difference(&reach, &wanted).into_iter().map(f64::abs).fold(0.0, f64::max);
            if std::env::var("TRACE").is_ok() {
                eprintln!("TRIAL {trial} miss {miss:.4} {:.3?}", system.mesh.fan.land_reach);
            }
            idle = if miss < 0.97 * least_miss { 0 } else { idle + 1 };
            if miss < least_miss {
                (best, least_miss) = (system.mesh.fan.land_reach.clone(), miss);
            }
            if miss < CLOSE_ENOUGH || idle == PATIENCE {
                break;
            }

            let strand: Vec<_> = reach.iter().zip(&wanted).map(|(reach, wanted)| (reach / wanted).ln()).collect();
            if let Some([last_die, last_strand]) = &last {
                response.learn(&difference(&die, last_die), &difference(&strand, last_strand));
            }
            let step = response.to(&strand);
            let share = step.iter().fold(1.0_f64, |share, step| share.min(LONGEST_STEP / step.abs()));
            let next: Vec<_> =
                die.iter().zip(step).map(|(die, step)| (die - share * step).clamp(-FARTHEST, FARTHEST)).collect();
            for (value, place) in
                state.iter_mut().zip(&unknowns.places).filter(|(_, place)| place.quantity == Quantity::Reach)
            {
                let ray = place.spoke as usize / 2;
                *value *= (next[ray] - die[ray]).exp();
            }
            last = Some([std::mem::replace(&mut die, next), strand]);
            system.mesh.fan.land_reach = die.iter().zip(&wanted).map(|(die, wanted)| wanted * die.exp()).collect();
            system = System::new(problem, system.mesh, unknowns, flow_rate);
            state.splice(unknowns.count().., system.fixed_numbers());
        }
        let best: Vec<_> = best.iter().map(|reach| reach * system.scales.length).collect();
        Ok(system.mesh.fan.outline(target.pole, &best).unwrap_or_else(|| target.clone()))
    }
}
