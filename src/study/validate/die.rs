//! Shaped dies against independent solutions, the axisymmetric answer and Bellini 2002, chapter 4.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

use super::Tolerance::{Absolute, Relative, Shown};
use super::nozzle::{FINITE_ELEMENTS, power_law, swell_of, unit_die};
use super::{Row, nozzle_case, solve_flow};
use crate::Error;
use crate::case::circle;
use crate::flow::{Outline, Section, Solution};
use crate::study::Monitor;

const SQUARE: &str = "nozzle.section=square";

pub fn ducts(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let mut rows = Vec::new();
    for (index, reference) in [(1.0, 14.227), (0.6, 6.884), (0.5, 5.721)] {
        let mut case = nozzle_case("die-swell", &unit_die(&power_law(index), &[SQUARE]))?;
        case.problem.strand_length = None;
        // f Re is twice the mean wall stress over K (U / D)^n.
        let wall_stress = solve_flow(&case, monitor)?.pressure_gradient * case.size / 4.0;
        let friction = 2.0 * wall_stress / (1e3 * 0.5_f64.powf(index));
        rows.push(Row::new(
            format!("Square duct, n {index}: Fanning f Re"),
            friction,
            reference,
            Relative(0.01),
            "independent 2D",
        ));
    }

    let mut case = nozzle_case("die-swell", &[])?;
    let axisymmetric = solve_flow(&case, monitor)?;
    // Two slight dents leave the circle no mirror line, so that all of it is solved.
    let mut points = circle(case.size).points();
    points[10] *= 0.998;
    points[70] *= 0.996;
    case.problem.die.section =
        Section::Shaped(Outline::new(&points).map_err(|fault| Error::Failure(format!("{fault:?}")))?);
    let whole = solve_flow(&case, monitor)?;
    let [drop, reference] = [&whole, &axisymmetric].map(|solution| solution.pressure_drop * 1e-3);
    rows.push(Row::new(
        "Round die, whole in 3D: swell",
        swell_of(&whole),
        swell_of(&axisymmetric),
        Absolute(0.004),
        "our axisymmetric",
    ));
    rows.push(Row::new(
        "Round die, whole in 3D: pressure drop, kPa",
        drop,
        reference,
        Relative(0.01),
        "our axisymmetric",
    ));
    Ok(rows)
}

fn swell_toward(solution: &Solution, angle: f64) -> f64 {
    solution.swell_toward(angle).unwrap_or(f64::NAN)
}

/// The reference has a coarse lip, and is itself about 0.005 high.
pub fn square_swell(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let (newtonian, thinning) = ([1.188, 1.031, 1.131], [1.106, 0.979, 1.060]);
    let mut rows = Vec::new();
    for (index, refine, references) in
        [(1.0, 0.5, newtonian), (1.0, 1.0, newtonian), (1.0, 1.5, newtonian), (0.6, 1.0, thinning)]
    {
        let case =
            nozzle_case("die-swell", &unit_die(&power_law(index), &[SQUARE, &format!("solver.refine={refine}")]))?;
        let solution = solve_flow(&case, monitor)?;
        let computed = [
            ("mid-side", swell_toward(&solution, 0.0)),
            ("corner", swell_toward(&solution, FRAC_PI_4)),
            ("by area", swell_of(&solution)),
        ];
        for ((name, computed), reference) in computed.into_iter().zip(references) {
            let tolerance = if refine < 1.0 { Shown } else { Absolute(0.01) };
            rows.push(Row::new(
                format!("Square swell, n {index}, refine {refine}: {name}"),
                computed,
                reference,
                tolerance,
                FINITE_ELEMENTS,
            ));
        }
    }
    Ok(rows)
}

pub fn bellini(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let square = solve_flow(&nozzle_case("square-die", &["nozzle.channel=[]".into()])?, monitor)?;
    let mut rows = vec![
        Row::new("Square nozzle, with heat: swell by area", swell_of(&square), 1.056, Shown, "Bellini, Eq. 4.5"),
        Row::new(
            "Square nozzle, with heat: swell at mid-side",
            swell_toward(&square, 0.0),
            0.142 / 0.127,
            Shown,
            "Bellini, section 4.4.3.2",
        ),
    ];
    // She gives the die's valley and tip alone, so its sides are taken as straight.
    let star = r#"nozzle={section="star", size="0.23 mm", tip_size="0.39315 mm", length="1 mm"}"#;
    let table = [
        (0.3, 0.123, 0.118),
        (0.5, 0.129, 0.125),
        (0.6, 0.134, 0.131),
        (0.8, 0.137, 0.133),
        (1.0, 0.142, 0.138),
        (2.0, 0.161, 0.160),
    ];
    for (index, mid_side, corner) in table {
        let solution = solve_flow(
            &nozzle_case("die-swell", &[star.into(), format!("material.viscosity.index={index}")])?,
            monitor,
        )?;
        let reach = |angle| solution.end().outline.as_ref().map_or(f64::NAN, |outline| outline.reach(angle) * 1e3);
        for (name, computed, reference) in
            [("mid-side", reach(0.0), mid_side), ("corner", reach(FRAC_PI_4) * FRAC_1_SQRT_2, corner)]
        {
            rows.push(Row::new(
                format!("Star die, n {index}: strand's x at {name}, mm"),
                computed,
                reference,
                Shown,
                "Bellini, table 4-9",
            ));
        }
    }
    Ok(rows)
}
