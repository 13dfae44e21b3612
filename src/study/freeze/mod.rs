//! Running a freezing case: the chosen model, and the smaller ones that put its answer in context.

mod costs;
mod fields;
mod kind;
mod needs;
mod picture;
mod plan;
mod planned_file;
mod report;
mod summary;
mod tables;
mod trials;
mod verdict;

pub use kind::KIND;
pub use plan::PLANNED_FILE;

use super::{Findings, Keeper};
use crate::Error;
use crate::case::{FreezeCase, Model, Part};
use crate::freeze::{
    self, Adrift, Call, Engine, Errors, Observer, Outcome, Problem, Recorder, Recording, Resolution, SolveError, Stack,
    WallTimes,
};
use crate::output::number::round_up;
use crate::output::{Pictures, ResultsFolder, Scene};
use crate::toolpath::{Print, Shape};

pub struct Solution {
    pub outcome: Outcome,
    /// Of a 3D outcome: the estimated relative error of its freezing times.
    pub error: Option<f64>,
    pub errors: Option<Errors>,
    /// Of a 3D outcome.
    pub adrift: Option<Adrift>,
    /// Beside a 3D outcome.
    pub one_d: Option<Outcome>,
    /// From the case's own model, unless that is 3D and the goal did not ask for it.
    pub critical: Option<Critical>,
    /// Beside a 3D outcome.
    pub one_d_critical: Option<Critical>,
    pub safe_layer_time: Option<f64>,
    /// Of a 3D outcome, if the run keeps its files.
    pub scene: Option<Scene>,
}

impl Solution {
    fn of(outcome: Outcome) -> Solution {
        Solution {
            outcome,
            error: None,
            errors: None,
            adrift: None,
            one_d: None,
            critical: None,
            one_d_critical: None,
            safe_layer_time: None,
            scene: None,
        }
    }

    fn call(&self) -> Call {
        match &self.errors {
            Some(errors) => Call::new(&self.outcome, errors),
            None => Call { fails: self.outcome.first_unfrozen_layer(), too_close: Vec::new() },
        }
    }
}

/// For a wall of unlimited height. Each is `None` where there is no such time.
#[derive(Clone, Copy)]
pub struct Critical {
    pub layer_time: Option<f64>,
    pub closed_form: Option<f64>,
    /// The side of a square box, or the diameter of a cylinder, whose layers take that time to lay.
    pub size: Option<f64>,
}

pub fn run(
    case: &FreezeCase,
    engine: Engine,
    folder: &mut ResultsFolder,
    monitor: &mut Keeper,
) -> Result<Findings, Error> {
    let solution = solve(case, engine, folder, monitor)?;
    tables::write_tables(case, &solution, folder)?;
    let call = solution.call();
    Ok(Findings {
        verdict: verdict::verdict(case, &solution),
        is_good: solution.outcome.all_solid && call == Call::default(),
        is_in_doubt: solution.outcome.all_solid && call.fails.is_none() && !call.too_close.is_empty(),
        has_failed: false,
        warnings: verdict::warnings(case, &solution),
        plots: report::plots(case, &solution),
        figures: report::figures(case, &solution),
        summary: super::to_json(summary::Summary::new(case, &solution))?,
        pictures: Pictures { scene: solution.scene, cut: None },
    })
}

fn solve(
    case: &FreezeCase,
    engine: Engine,
    folder: &mut ResultsFolder,
    monitor: &mut Keeper,
) -> Result<Solution, Error> {
    match case.model {
        Model::ThreeD(resolution) => solve_3d(case, &resolution, engine, folder, monitor),
        Model::OneD(stack) | Model::Lumped(stack) => {
            monitor.stage("Solving");
            let outcome = freeze::solve_stack(&stack, &case.recording, monitor)?;
            monitor.stage("Finding the critical layer time");
            Ok(Solution {
                critical: Some(critical(case, case.model, engine, monitor)?),
                safe_layer_time: WallTimes::new(&stack, false, monitor)?
                    .map(|wall| round_up(wall.safe_layer_time(None))),
                ..Solution::of(outcome)
            })
        }
    }
}

fn solve_3d(
    case: &FreezeCase,
    resolution: &Resolution,
    engine: Engine,
    folder: &mut ResultsFolder,
    monitor: &mut Keeper,
) -> Result<Solution, Error> {
    monitor.stage("Solving in 3D");
    // The smaller models know only a wall of one bead with even timing.
    let stack = matches!(case.part, Part::Shape).then(|| Stack::one_d(&case.problem, None, 1));
    let (mesh, nothing) = (case.mesh(resolution), Recording::default());
    let asked_for = |monitor: &mut Keeper| {
        fields::record(case, &mesh, folder, monitor, |recorder| {
            freeze::solve_3d(&mesh, &case.recording, engine, recorder)
        })
    };
    let besides = |recorder: &mut dyn Recorder| {
        let check = freeze::solve_3d(&case.mesh(&resolution.check()), &nothing, Engine::CpuSingle, recorder)?;
        let one_d = stack.map(|stack| freeze::solve_stack(&stack, &nothing, recorder)).transpose()?;
        let critical =
            stack.map(|stack| critical(case, Model::OneD(stack), Engine::CpuSingle, recorder)).transpose()?;
        let wall = stack.map(|stack| WallTimes::new(&stack, true, recorder)).transpose()?.flatten();
        Ok((check, one_d, critical, wall))
    };
    let (outcome, (check, one_d, one_d_critical, wall)) = freeze::alongside(monitor, asked_for, besides)?;
    let errors = Errors::new(&outcome, &check, &mesh);
    let mut solution =
        Solution { error: Some(errors.usual), errors: Some(errors), one_d, one_d_critical, ..Solution::of(outcome) };
    solution.adrift = mesh.adrift();
    solution.scene = folder.keeps_files().then(|| picture::scene(&mesh, &solution));
    if let Some(one_d) = &solution.one_d {
        monitor.stage("Finding the critical layer time");
        solution.critical =
            case.wants_critical_time.then(|| critical(case, case.model, engine, monitor)).transpose()?;
        solution.safe_layer_time = wall.map(|wall| round_up(wall.safe_layer_time(Some([&solution.outcome, one_d]))));
    }
    Ok(solution)
}

fn critical(
    case: &FreezeCase,
    model: Model,
    engine: Engine,
    observer: &mut dyn Observer,
) -> Result<Critical, SolveError> {
    let mut times = |problem: &Problem| -> Result<_, SolveError> {
        Ok(match model {
            Model::ThreeD(resolution) => {
                // One cross-section is too few cells for a GPU, and the march looks at them after every few sweeps.
                let engine = if let Engine::Gpu(_) = engine { Engine::CpuSingle } else { engine };
                (freeze::critical_time_3d(problem, &resolution, engine, observer)?, None)
            }
            Model::OneD(stack) => (freeze::critical_time_1d(&stack.with(problem), observer)?, None),
            Model::Lumped(_) => {
                freeze::critical_times_lumped(problem).map(|times| (times.exact, times.closed_form)).unzip()
            }
        })
    };
    let (layer_time, closed_form) = times(&case.problem)?;
    let print = case.problem.print;
    let mut sized = layer_time.and_then(|time| laid_in(&print, time));
    // A fan cools a part of another size differently, which changes the time, and so the size, again.
    for _ in 0..if case.air.depends_on_size() { 8 } else { 0 } {
        let Some((size, shape)) = sized else { break };
        let mut problem = case.problem;
        [problem.surroundings.convection, problem.surroundings.inside_convection] =
            case.air.convection(&Print { shape, ..print });
        sized = times(&problem)?.0.and_then(|time| laid_in(&print, time));
        if sized.is_some_and(|(next, _)| (next / size - 1.0).abs() < 0.005) {
            break;
        }
    }
    Ok(Critical { layer_time, closed_form, size: sized.map(|(size, _)| size) })
}

/// The size and the shape of the square box or the cylinder that takes `time` for each layer.
fn laid_in(print: &Print, time: f64) -> Option<(f64, Shape)> {
    let perimeter = print.speed? * time;
    let (side, diameter) = (perimeter / 4.0, perimeter / std::f64::consts::PI);
    match print.shape {
        Shape::Box { .. } => Some((side, Shape::Box { length: side, width: side })),
        Shape::Cylinder { .. } => Some((diameter, Shape::Cylinder { diameter })),
        Shape::Wall { .. } | Shape::Cone { .. } => None,
    }
}
