//! The answer in plain words, and reasons to doubt it.

use super::answers::{Answers, OfBead};
use super::millimetres;
use crate::case::DepositCase;
use crate::deposit::{Bead, Fate, Problem, Progress};
use crate::material::ZERO_CELSIUS;
use crate::output::number::significant;

/// The grids' errors fall in step with their cells, so the change from the coarser one is about the error that is left.
const DOUBTFUL_CHANGE: f64 = 0.06;
/// A bead that changes by more than this over the last quarter of the box is still spreading.
const SPREADING: f64 = 0.015;
/// In bores. Less is the grid's own noise.
const LEAST_SQUASH: f64 = 0.005;
const NOTABLE_RIPPLE: f64 = 0.005;
const CONSERVED: f64 = 1e-4;
const CREEPING: f64 = 1.0;
/// In bores. A strand that is pushed down a longer way may buckle sideways.
const STRAIGHT_FALL: f64 = 3.0;

pub fn has_failed(laid: &Progress) -> bool {
    laid.beads.iter().any(|bead| 2 * bead.effort.shortfalls > bead.effort.steps)
}

/// Sentences, the main one first.
pub fn verdict(problem: &Problem, laid: &Progress, answers: &Answers) -> Vec<String> {
    if has_failed(laid) {
        return vec![
            "The flow could not be solved in most of the time steps. These are not answers.".into(),
            "Try a smaller solver.regularisation, milder temperatures, or another solver.refine.".into(),
        ];
    }
    let bead = laid.last();
    let name = if problem.stack.beads() == 1 { "The bead".into() } else { format!("Bead {}", laid.beads.len()) };
    let (what, remedy) = match bead.fate {
        Fate::Settled => return settled(problem, &name, bead, &answers.last),
        Fate::Ploughs => (
            format!("ploughs: paste heaps up round the tip, {} above its face", millimetres(bead.climb)),
            "Raise the nozzle, move it faster, or give less flow.",
        ),
        Fate::StretchedThin => (
            format!("is stretched thin, to {:.0} % of the bore's area", 100.0 * bead.mean_speed / problem.speed),
            "Move the nozzle more slowly, lower it, or give more flow.",
        ),
        Fate::Hangs => (
            format!(
                "is stretched so taut that it has not come down {} behind the nozzle",
                millimetres(bead.section.size.distance)
            ),
            "Lower the nozzle, move it more slowly, or give more flow.",
        ),
        Fate::Breaks => (
            "breaks: it has gaps, or a loose end that curls up round the tip".into(),
            "Move the nozzle more slowly, lower it, or give more flow.",
        ),
        Fate::NeverSettles => (
            format!(
                "never settles: it still varies after {} of travel",
                millimetres(bead.settling.last().map_or(0.0, |look| look.0))
            ),
            match problem.paste.heat {
                Some(_) => "See whether twice the solver.refine agrees. A warmer tip or bed may steady it.",
                None => "See whether twice the solver.refine agrees. Another speed or stand-off may steady it.",
            },
        ),
    };
    vec![format!("{name} {what}. It has no steady section."), remedy.into()]
}

fn settled(problem: &Problem, name: &str, bead: &Bead, answers: &OfBead) -> Vec<String> {
    let (section, size) = (&bead.section, &bead.section.size);
    let (width, height, contact) =
        (millimetres(size.width), millimetres(size.height), millimetres(section.contact_width));
    let under = if bead.pass.tip[1] > problem.stand_off { "the layer below" } else { "the bed" };
    let mut sentences = vec![match problem.nozzle.is_planar() {
        true => format!("{name} settles as a sheet {height} thick."),
        false => format!("{name} settles {width} wide and {height} high, and touches {under} over {contact}."),
    }];
    // Less than this is the trace of a gap that has all but opened.
    let push = match bead.tip_force / (bead.pressure_drop * problem.nozzle.area()).abs() {
        1e-3.. => format!("pushes the tip up with {} N", significant(bead.tip_force, 2)),
        ..-1e-3 => format!("draws the tip down with {} N", significant(-bead.tip_force, 2)),
        _ => "does not press on the tip's face".into(),
    };
    let (flow, pressure) = (significant(answers.flow_rate_m3_s * 1e9, 3), significant(bead.pressure_drop * 1e-3, 3));
    sentences.push(format!("A flow of {flow} mm^3/s takes {pressure} kPa, and the paste {push}."));
    if problem.stack.per_layer > 1 {
        sentences.push(match section.side_contact {
            0.0 => "Its side does not touch its neighbour.".into(),
            height => format!("Its side touches its neighbour over {}.", millimetres(height)),
        });
        sentences.push(format!("The beads shut in {} mm^2 of air.", significant(section.void_area * 1e6, 2)));
    }
    if problem.stack.is_soft {
        sentences.push(match section.squash / problem.nozzle.size {
            ..LEAST_SQUASH => "It does not squash the soft paste that it meets.".into(),
            _ => format!("It squashes the soft paste that it meets by up to {}.", millimetres(section.squash)),
        });
    }
    if let Some((end, rate)) = answers.heat.as_ref().and_then(|heat| heat.end_temperature_c.zip(heat.cooling_rate_k_s))
    {
        let (distance, way) = (millimetres(size.distance), if rate < 0.0 { "warming" } else { "cooling" });
        sentences.push(format!(
            "At {distance} behind the nozzle it is at {end:.1} °C, and {way} by {} K/s.",
            significant(rate.abs(), 2)
        ));
    }
    sentences
}

/// Reasons why the figures may be wrong.
pub fn doubts(problem: &Problem, laid: &Progress, answers: &Answers) -> Vec<String> {
    let mut doubts = Vec::new();
    if answers.last.settled && answers.last.mesh_change.is_none() && problem.coarser_grids() > 0 {
        doubts.push(
            "solver.refine: the bead did not settle on a grid half as fine, so its error is not known. Double it to see"
                .into(),
        );
    }
    if answers.mass_error > CONSERVED {
        let share = significant(100.0 * answers.mass_error, 2);
        doubts.push(format!("{share} % of the paste is not accounted for, so the flow was solved only roughly"));
    }
    if let Some(change) = answers.last.mesh_change.filter(|&change| change > DOUBTFUL_CHANGE) {
        doubts.push(format!(
            "solver.refine: the bead's size changed by {:.0} % from a grid half as fine, and may be off by as much. \
             Double it to see",
            100.0 * change
        ));
    }
    let shortfalls: usize = laid.beads.iter().map(|bead| bead.effort.shortfalls).sum();
    if 20 * shortfalls > answers.time_steps {
        doubts.push(format!("the flow was solved only roughly in {shortfalls} of {} time steps", answers.time_steps));
    }
    if answers.reynolds_number > CREEPING {
        let number = significant(answers.reynolds_number, 2);
        doubts.push(format!("the Reynolds number is {number}, but the flow is solved as creeping, with no inertia"));
    }
    doubts
}

pub fn warnings(case: &DepositCase, laid: &Progress, answers: &Answers) -> Vec<String> {
    let (problem, bead, mut warnings) = (&case.problem, laid.last(), Vec::new());
    let (end, paste) = (&bead.section.size, &problem.paste);
    let before = &bead.along[bead.along.partition_point(|reading| reading.distance < 0.75 * end.distance)];
    let change = (before.width / end.width - 1.0).abs();
    if answers.last.settled && change > SPREADING && (paste.gravity != 0.0 || paste.surface_tension > 0.0) {
        warnings.push(format!(
            "weight or tension is still reshaping the bead where it is measured, {} s after the nozzle: its width \
             changes by {:.1} % over the last quarter of that time",
            significant(end.distance / problem.speed, 2),
            100.0 * change
        ));
    }
    if let Some(ripple) = answers.last.ripple.filter(|&ripple| ripple > NOTABLE_RIPPLE) {
        warnings.push(format!(
            "the bead only brushes the tip or the bed, and has ripples of {:.1} % that are as likely to be the \
             grid's. Its size is their mean",
            100.0 * ripple
        ));
    }
    if answers.last.settled && bead.section.contact_width + bead.section.side_contact == 0.0 {
        warnings.push(
            "the bead is pulled so taut that it stays up to a cell above what it is laid on, and may not stick. Lower \
             the nozzle, or move it more slowly"
                .into(),
        );
    }
    if bead.pass.clearance() > STRAIGHT_FALL * problem.nozzle.size && problem.speed < bead.mean_speed {
        warnings.push("process.stand_off: a strand that falls so far may meander or coil, which is not solved".into());
    }
    let is_shaved = |bead: &Bead| bead.pass.earlier.bounds()[1].y > 1.05 * bead.pass.tip[1];
    if !problem.stack.is_soft && laid.beads.iter().any(is_shaved) {
        warnings
            .push("an earlier bead stands higher than the tip. What would be in the tip's way is shaved off".into());
    }
    let coldest = bead.along.iter().flat_map(|reading| reading.warmth).fold(0.0, f64::min);
    if let Some((point, inlet)) =
        case.freezing_point.zip(paste.temperature).filter(|(point, inlet)| inlet + coldest < *point)
    {
        warnings.push(format!(
            "some paste is at {:.1} °C, below its freezing point of {:.1} °C. It is solved as a fluid, with no \
             latent heat",
            inlet + coldest - ZERO_CELSIUS,
            point - ZERO_CELSIUS
        ));
    }
    warnings
}
