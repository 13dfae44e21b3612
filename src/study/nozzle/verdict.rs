//! The answer in plain words, and reasons to doubt it.

use super::{Answers, Solved};
use crate::flow::Stall;
use crate::material::ZERO_CELSIUS;
use crate::numeric::interpolate;
use crate::output::number::significant;

/// A shape error above this is a miss.
const WITHIN_REACH: f64 = 0.01;
/// The most by which a strand that has finished swelling changes over its second half, as a share of its size.
const FINISHED_SWELLING: f64 = 0.004;
const HIGHEST_TESTED_REYNOLDS_NUMBER: f64 = 100.0;

pub fn misses_the_target(answers: &Answers) -> bool {
    answers.design.as_ref().is_some_and(|design| design.shape_error > WITHIN_REACH)
}

fn millimetres(length: f64) -> String {
    format!("{} mm", significant(length * 1e3, 4))
}

/// Sentences, the main one first.
pub fn verdict(solved: &Solved, answers: &Answers) -> Vec<String> {
    let Solved { problem, solution, .. } = solved;
    if let Some(stall) = solution.stall {
        return failure(stall, answers.iterations);
    }
    let mut sentences = Vec::new();
    if let Some(design) = &answers.design {
        let error = format!("{} % of the target's size", significant(100.0 * design.shape_error, 2));
        sentences.push(if !misses_the_target(answers) {
            format!("The die in die.csv gives a strand that is off by at most {error}, in a fresh solve.")
        } else {
            let cause = if problem.surface_tension > 0.0 {
                "Surface tension rounds the strand, and puts the target out of reach: \
                 a faster flow or a stiffer material would help."
            } else {
                "The search did not reach the target: rounder corners would help."
            };
            format!("{cause} The closest die found is in die.csv, and its strand is off by {error}.")
        });
    }
    sentences.extend(answers.loads.as_ref().map(|loads| {
        format!(
            "A flow of {} mm^3/s takes {} kPa, which is {} N on the plunger.",
            significant(solution.flow_rate * 1e9, 4),
            significant(loads.pressure_drop_pa * 1e-3, 4),
            significant(loads.plunger_force_n, 4)
        )
    }));
    sentences.extend(answers.swell_ratio.map(|ratio| {
        let measure = match (problem.die.section.is_slit(), solution.wedge) {
            (true, _) => "a thickness",
            (false, None) => "a diameter",
            (false, Some(_)) => "an equivalent diameter",
        };
        format!(
            "The strand ends with {measure} of {}: a swell ratio of {ratio:.3}.",
            millimetres(2.0 * solution.end().half_size)
        )
    }));
    if let Some(heat) = &answers.heat {
        sentences.push(format!("It leaves the die at a mean {:.1} °C.", heat.exit_temperature_c));
        sentences.extend(
            heat.melting_length_m.map(|length| format!("Its core melts {} from the inlet.", millimetres(length))),
        );
    }
    sentences
}

fn failure(stall: Stall, iterations: usize) -> Vec<String> {
    const GENTLER: &str = "a shorter strand, a smaller solver.regularisation, or solver.refine = 2";
    let (cause, remedy) = match stall {
        Stall::Unsettled(what, size) => (
            format!("the {what} was still changing by {size:.1e} of its scale"),
            format!("a larger solver.max_iterations, {GENTLER}"),
        ),
        Stall::NotFinite => {
            ("it stopped being finite (NaN or overflow)".into(), format!("milder temperatures, {GENTLER}"))
        }
        Stall::Folded => (
            "the free surface was folding over".into(),
            format!("blunter corners, less gravity, surface tension or cooling, {GENTLER}"),
        ),
        Stall::NoFlow => (
            "no flow rate was found for the pressure, which may be too low to yield the paste".into(),
            "a higher pressure, or a flow_rate instead".into(),
        ),
    };
    vec![
        format!("The solve did not converge: after {iterations} iterations {cause}. These are not answers."),
        format!("Try {remedy}."),
    ]
}

pub fn warnings(Solved { case, problem, solution }: &Solved, answers: &Answers) -> Vec<String> {
    let mut warnings = Vec::new();
    if let (Some(length), Some(_)) = (problem.strand_length, answers.swell_ratio) {
        let end = solution.end();
        let change = |ray: usize| {
            (end.reach[ray] - interpolate(&solution.along(|section| section.reach[ray]), 0.5 * length)).abs()
        };
        let change = (0..end.reach.len()).map(change).fold(0.0, f64::max) / end.half_size;
        if change > FINISHED_SWELLING || length < 2.0 * end.half_size {
            let is_driven = problem.gravity != 0.0 || (problem.surface_tension > 0.0 && solution.wedge.is_some());
            warnings.push(format!(
                "extrudate.length: the strand {}: it changes by {:.1} % over its second half",
                if is_driven && length > 4.0 * end.half_size {
                    "is still changing shape at its end, so the answer depends on its length"
                } else {
                    "is too short to have finished swelling, so make it longer"
                },
                100.0 * change
            ));
        }
    }
    if answers.reynolds_number > HIGHEST_TESTED_REYNOLDS_NUMBER {
        let reynolds = significant(answers.reynolds_number, 3);
        warnings.push(format!(
            "the Reynolds number is {reynolds}, where inertia is solved at first order only; \
             check with solver.refine = 2"
        ));
    }
    if let (Some(point), Some([coldest, _])) = (case.freezing_point, solution.temperature_range)
        && coldest < point
        && answers.converged
    {
        warnings.push(format!(
            "some material is below its freezing point of {:.1} °C. It is solved as a fluid, with no latent heat",
            point - ZERO_CELSIUS
        ));
    }
    warnings
}
