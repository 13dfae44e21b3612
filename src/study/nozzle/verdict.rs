//! The answer in plain words, and reasons to doubt it.

use super::elasticity::calibrated_keys;
use super::{Answers, Solved};
use crate::flow::Stall;
use crate::material::ZERO_CELSIUS;
use crate::numeric::interpolate;
use crate::output::number::significant;

/// A shape error above this is a miss.
const WITHIN_REACH: f64 = 0.01;
/// The most by which a strand that has finished swelling changes over its second half, as a share of its size.
const FINISHED_SWELLING: f64 = 0.004;
/// Above this ratio, an elastic swell changes by 1.5 % or more between half the default mesh and the default.
const STEEP_SWELL: f64 = 1.5;
/// A calibration that leaves less than this share of the inelastic pressure gets a warning.
const KEPT_PRESSURE: f64 = 0.9;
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
        return failure(solved, stall, answers);
    }
    let mut sentences = Vec::new();
    if let Some(keys) = calibrated_keys(solved) {
        sentences.push("The law is calibrated to the measured strand, so this swell is no prediction.".to_owned());
        sentences.push(format!("For other nozzles and speeds, use viscosity.toml: {}.", keys.join(", ")));
    }
    sentences.extend(answers.skin.as_ref().map(|skin| {
        format!(
            "A frozen skin leaves a bore of {}, {} from the inlet, where the land has {}.",
            millimetres(skin.bore_left_m),
            millimetres(skin.narrowest_at_m),
            millimetres(2.0 * problem.die.section.half_size())
        )
    }));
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
            millimetres(2.0 * solved.strand().unwrap_or(solution).end().half_size)
        )
    }));
    sentences.extend(answers.elasticity.as_ref().map(|elasticity| {
        let without =
            elasticity.inelastic_swell_ratio.map(|ratio| format!(" With no elasticity the swell is {ratio:.3}."));
        format!(
            "The Weissenberg number is {}.{}",
            significant(elasticity.weissenberg_number, 3),
            without.unwrap_or_default()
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

fn too_elastic(Solved { case, solution, .. }: &Solved, answers: &Answers) -> Vec<String> {
    let Some((elasticity, reached)) = answers.elasticity.as_ref().and_then(|it| Some((it, it.reached.as_ref()?)))
    else {
        return Vec::new();
    };
    let wanted = match case.measured_swell {
        Some(swell) => format!("No elasticity was found that gives the measured swell of {swell:.3}"),
        None => format!(
            "The solve did not converge at the Weissenberg number of {}",
            significant(elasticity.weissenberg_number, 3)
        ),
    };
    let swell = reached.reached_swell_ratio.map(|ratio| format!(", where the swell ratio is {ratio:.3}"));
    vec![
        format!(
            "{wanted}: after {} iterations it got as far as a Weissenberg number of {}{}. These are not answers.",
            answers.iterations,
            significant(reached.reached_weissenberg_number, 3),
            swell.unwrap_or_default()
        ),
        match solution.stall {
            Some(Stall::SwellsTooLittle(_)) => {
                "This law swells too little: try one with less solvent or less thinning."
            }
            _ if case.measured_swell.is_some() => {
                "Try a law with less solvent, which swells as much with less elasticity, or a larger \
                 solver.max_iterations."
            }
            _ => {
                "Try a slower flow, a law with more solvent or more thinning, a larger solver.max_iterations, or a \
                 smaller solver.refine."
            }
        }
        .into(),
    ]
}

fn failure(solved: &Solved, stall: Stall, answers: &Answers) -> Vec<String> {
    let iterations = answers.iterations;
    const GENTLER: &str = "a shorter strand, a smaller solver.regularisation, or solver.refine = 2";
    let (cause, remedy) = match stall {
        Stall::TooElastic(_) | Stall::SwellsTooLittle(_) => return too_elastic(solved, answers),
        Stall::SwellsWithoutElasticity => {
            let [measured, inelastic] =
                [solved.case.measured_swell, solved.inelastic_swell_ratio()].map(|ratio| ratio.unwrap_or(0.0));
            return vec![
                format!(
                    "The measured swell of {measured:.3} is no more than the {inelastic:.3} of this law with no \
                     elasticity, so there is none to find."
                ),
                "Use an inelastic law, or check the strand's diameter and the nozzle's size.".into(),
            ];
        }
        Stall::Clogged { .. } => {
            let place = answers.skin.as_ref().map(|skin| skin.narrowest_at_m).filter(|&length| length > 0.0);
            let place = place.map_or("at".into(), |length| format!("{} from", millimetres(length)));
            return vec![
                format!("The nozzle clogs: the frozen skin leaves no bore {place} the inlet."),
                "There is no steady flow, and the fields' speeds and pressures mean nothing. \
                 A warmer wall or paste, a faster flow or a shorter die would keep it open."
                    .into(),
            ];
        }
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

/// Elasticity also thins these laws, and a caliper says nothing of whether that is right.
fn lowered_pressure(solved: &Solved) -> Option<String> {
    let Solved { case, problem, solution, inelastic, .. } = solved;
    let is_at_stake = case.measured_swell.is_some() && !case.keeps_flow_curve && solution.stall.is_none();
    let [own, other] = [solution, inelastic.as_ref().filter(|_| is_at_stake)?].map(|flow| flow.pressure_drop);
    let fix = match problem.viscosity.law.elastic()?.is_saramito() {
        true => "If its constants are those of a measured flow curve, set extrudate.keep_flow_curve = true",
        false => "Check that against a measured pressure before you use the law",
    };
    let [own_kpa, other_kpa] = [own, other].map(|pressure| significant(1e-3 * pressure, 3));
    (own < KEPT_PRESSURE * other).then(|| {
        format!("the calibrated elasticity thins the law: it takes {own_kpa} kPa, and {other_kpa} kPa with none. {fix}")
    })
}

pub fn warnings(solved: &Solved, answers: &Answers) -> Vec<String> {
    let Solved { case, problem, solution, .. } = solved;
    let mut warnings = Vec::from_iter(lowered_pressure(solved));
    if let (Some(length), Some(strand), Some(_)) = (case.problem.strand_length, solved.strand(), answers.swell_ratio) {
        let end = strand.end();
        let change = |ray: usize| {
            (end.reach[ray] - interpolate(&strand.along(|section| section.reach[ray]), 0.5 * length)).abs()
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
    if answers.skin.as_ref().is_some_and(|skin| !skin.clogged) && case.problem.strand_length.is_some() {
        warnings.push(match answers.swell_ratio {
            Some(_) => "the strand is that of a die as narrow as the bore at the lip, and is not in the fields".into(),
            None => "the strand behind the frozen skin did not converge: there is no swell ratio".into(),
        });
    }
    if answers.skin.as_ref().is_some_and(|skin| !skin.clogged) && solution.is_front_blurred {
        warnings.push("the skin's front could not be made sharp, so the bore may be much narrower, or shut".into());
    }
    if let (Some(elasticity), Some(swell)) = (&answers.elasticity, answers.swell_ratio)
        && swell > STEEP_SWELL
    {
        warnings.push(format!(
            "at a Weissenberg number of {} the strand leaves the lip so steeply that its swell depends on the mesh \
             there by a few per cent; compare with another solver.refine",
            significant(elasticity.weissenberg_number, 3)
        ));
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
        && !problem.can_freeze()
    {
        warnings.push(format!(
            "some material is below its freezing point of {:.1} °C. It is solved as a fluid, with no latent heat",
            point - ZERO_CELSIUS
        ));
    }
    warnings
}
