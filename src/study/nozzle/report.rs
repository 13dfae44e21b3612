//! The plots and figures of a nozzle's report.

use super::{Answers, Solved};
use crate::flow::{Iteration, Outline, Section};
use crate::material::ZERO_CELSIUS;
use crate::output::number::significant;
use crate::output::{Axes, Plot, Series};

fn series(
    name: &str,
    dashed: bool,
    points: impl IntoIterator<Item = (f64, f64)>,
    [x_unit, y_unit]: [f64; 2],
) -> Series {
    Series {
        name: name.to_owned(),
        points: points.into_iter().map(|(x, y)| (x / x_unit, y / y_unit)).collect(),
        dashed,
    }
}

fn closed(name: &str, dashed: bool, outline: &Outline) -> Series {
    let points = outline.points();
    series(name, dashed, points.iter().chain(points.first()).map(|point| (point.x, point.y)), [1e-3; 2])
}

pub fn plots(solved: &Solved) -> Vec<Plot> {
    const ALONG: &str = "Distance from the lip (mm)";
    let Solved { problem, solution, .. } = solved;
    let mut plots = Vec::new();
    if let Section::Shaped(die) = &problem.die.section {
        let mut outlines = vec![closed("Die", false, die)];
        let end = solved.strand().and_then(|strand| strand.end().outline.as_ref());
        outlines.extend(end.map(|end| closed("Strand's end", false, end)));
        outlines.extend(solved.design().map(|[target, _]| closed("Target", true, target)));
        plots.push(Plot::new("Cross-sections", ["x (mm)", "y (mm)"], Axes::Equal, outlines));
    }
    let sizes = solution.along(|section| section.half_size);
    let part = |name, range: &[(f64, f64)]| series(name, false, range.iter().copied(), [1e-3; 2]);
    let half_size = if problem.die.section.is_slit() { "Half the thickness (mm)" } else { "Radius, by area (mm)" };
    if let Some(strand) = solved.strand() {
        let mut outlines = vec![part("Free surface", &strand.along(|section| section.half_size)[strand.lip..])];
        outlines.extend(solved.inelastic.iter().map(|other| Series {
            dashed: true,
            ..part("With no elasticity", &other.along(|section| section.half_size)[other.lip..])
        }));
        plots.push(Plot::new("The strand's outline", [ALONG, half_size], Axes::Fitted, outlines));
    }
    let bore = solution.open_bore();
    if !problem.die.channel.is_empty() || !bore.is_empty() {
        let mut walls = vec![part("Wall", &sizes[..=solution.lip])];
        walls.extend((!bore.is_empty()).then(|| part("Frozen skin", &bore)));
        plots.push(Plot::new("The die", [ALONG, half_size], Axes::FromZero, walls));
    }
    let pressure = series("On the axis", false, solution.axis_pressure.iter().copied(), [1e-3, 1e3]);
    plots.push(Plot::new("Pressure", [ALONG, "Pressure over ambient (kPa)"], Axes::Fitted, vec![pressure]));

    let mut profiles = vec![series("Computed", false, solution.profile.iter().copied(), [1e-3; 2])];
    if solution.wedge.is_none() {
        let duct = problem.land_duct();
        let stress = duct.wall_stress(solution.flow_rate / problem.die.section.area());
        let exact =
            (0..=60).map(|at| f64::from(at) / 60.0).map(|share| (share * duct.half_size, duct.speed_at(stress, share)));
        profiles.push(series("Exact, for developed flow at one temperature", true, exact, [1e-3; 2]));
    }
    plots.push(Plot::new(
        "Velocity at the middle of the land",
        ["Distance from the axis (mm)", "Speed (mm/s)"],
        Axes::FromZero,
        profiles,
    ));

    if problem.heat.is_some() {
        let line = |(at, name): (usize, &str)| {
            series(name, false, solution.along(|section| section.temperatures[at] - ZERO_CELSIUS), [1e-3, 1.0])
        };
        let lines = ["On the axis", "Mean of the flow", "Wall or surface"].into_iter().enumerate().map(line).collect();
        plots.push(Plot::new("Temperature", [ALONG, "Temperature (°C)"], Axes::Fitted, lines));
    }
    let history = |name, size: fn(&Iteration) -> f64| {
        let sizes = (1..).zip(&solution.history).map(|(number, iteration)| (f64::from(number), size(iteration)));
        series(
            name,
            false,
            sizes.filter(|point| point.1 > 1e-14).map(|(number, size)| (number, size.log10())),
            [1.0; 2],
        )
    };
    let histories = vec![
        history("Mass residual", |iteration| iteration.mass_residual),
        history("Change in velocity", |iteration| iteration.velocity),
        history("Change in pressure", |iteration| iteration.pressure),
        history("Change in the surface", |iteration| iteration.surface),
        history("Change in temperature", |iteration| iteration.temperature),
        history("Change in elastic stress", |iteration| iteration.stress),
    ];
    plots.push(Plot::new("Residual history", ["Iteration", "log10 of relative size"], Axes::Fitted, histories));
    plots
}

pub fn figures(answers: &Answers) -> Vec<(&'static str, String)> {
    let with_unit = |value: f64, unit: &str| format!("{} {unit}", significant(value, 4));
    let mut figures = vec![
        ("Mean speed in the land", with_unit(answers.mean_speed_m_s * 1e3, "mm/s")),
        ("Reynolds number", significant(answers.reynolds_number, 3)),
    ];
    if let Some(loads) = &answers.loads {
        figures.extend([
            ("Pressure gradient", with_unit(loads.pressure_gradient_pa_m * 1e-6, "MPa/m")),
            ("Wall shear stress", with_unit(loads.wall_shear_stress_pa, "Pa")),
            ("Wall shear rate", with_unit(loads.wall_shear_rate_1_s, "1/s")),
        ]);
    }
    if let Some(elasticity) = &answers.elasticity {
        figures.push(("Weissenberg number", significant(elasticity.weissenberg_number, 3)));
        figures.extend(
            elasticity.first_normal_stress_difference_pa.map(|first| ("N1 at the wall", with_unit(first, "Pa"))),
        );
        figures.extend(elasticity.recoverable_shear.map(|shear| ("Recoverable shear", significant(shear, 3))));
    }
    let square = answers.square.as_ref().and_then(|square| square.swell_mid_side.zip(square.swell_corner));
    figures.extend(square.map(|(side, corner)| ("Swell", format!("{side:.3} at mid-side, {corner:.3} at the corner"))));
    figures.extend(answers.regularisation.as_ref().map(|given| {
        ("Regularisation", format!("m U / R = {}, so m = {} in the land", given.number, with_unit(given.m_s, "s")))
    }));
    figures.extend([
        ("Mass error", format!("{:.1e}", answers.mass_error)),
        ("Cells", answers.cells.to_string()),
        ("Iterations", answers.iterations.to_string()),
    ]);
    figures
}
