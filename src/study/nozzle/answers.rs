//! The keys of `summary.json` for a nozzle or a die design.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

use serde::Serialize;

use super::Solved;
use super::elasticity::Elasticity;
use crate::case::Form;
use crate::flow::{Problem, Section, Solution, Stall};
use crate::material::{Law, ZERO_CELSIUS};
use crate::numeric::{interpolate, invert};

#[derive(Serialize)]
pub struct Answers {
    pub converged: bool,
    pub cells: usize,
    pub iterations: usize,
    pub linear_iterations: usize,
    pub flow_rate_m3_s: f64,
    pub mean_speed_m_s: f64,
    pub reynolds_number: f64,
    pub regularisation: Option<Regularisation>,
    pub mass_error: f64,
    /// Null without a strand, and when the solve has not converged.
    pub swell_ratio: Option<f64>,
    #[serde(flatten)]
    pub loads: Option<Loads>,
    #[serde(flatten)]
    pub square: Option<SquareSwell>,
    #[serde(flatten)]
    pub heat: Option<Temperatures>,
    #[serde(flatten)]
    pub design: Option<Design>,
    #[serde(flatten)]
    pub elasticity: Option<Elasticity>,
    #[serde(flatten)]
    pub skin: Option<Skin>,
}

#[derive(Serialize)]
pub struct Skin {
    pub clogged: bool,
    /// The liquid's least diameter by area, or its least gap. It is 0 if the die is clogged.
    pub bore_left_m: f64,
    /// From the inlet to where that is.
    pub narrowest_at_m: f64,
}

#[derive(Serialize)]
pub struct Regularisation {
    /// m U / R.
    pub number: f64,
    /// In the land.
    pub m_s: f64,
}

#[derive(Serialize)]
pub struct Loads {
    pub pressure_drop_pa: f64,
    pub pressure_gradient_pa_m: f64,
    pub wall_shear_stress_pa: f64,
    pub wall_shear_rate_1_s: f64,
    pub plunger_force_n: f64,
}

#[derive(Serialize)]
pub struct SquareSwell {
    pub swell_mid_side: Option<f64>,
    pub swell_corner: Option<f64>,
}

#[derive(Serialize)]
pub struct Temperatures {
    pub temperature_range_c: [f64; 2],
    pub exit_temperature_c: f64,
    pub end_temperature_c: f64,
    pub melting_length_m: Option<f64>,
}

#[derive(Serialize)]
pub struct Design {
    pub shape_error: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub die_mid_side_m: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub die_corner_m: Option<f64>,
}

impl Answers {
    pub fn new(solved: &Solved) -> Answers {
        let Solved { case, problem, solution, .. } = solved;
        let (section, converged) = (&problem.die.section, solution.stall.is_none());
        let (speed, half_size) = (solution.flow_rate / section.area(), section.half_size());
        let duct = problem.land_duct();
        let viscosity = duct.law.thinning(speed / half_size, 0.0).0;
        let is_square = case.form == Form::Square;
        let design = solved.design().zip(solution.end().outline.as_ref()).map(|([target, die], strand)| Design {
            shape_error: strand.distance_from(target) / case.size,
            die_mid_side_m: is_square.then(|| die.reach(0.0)),
            die_corner_m: is_square.then(|| die.reach(FRAC_PI_4) * FRAC_1_SQRT_2),
        });
        let loads = converged.then(|| loads(solved));
        Answers {
            converged: converged || solution.stall == Some(Stall::Clogged { is_converged: true }),
            cells: solution.cells.len(),
            iterations: solution.history.len(),
            linear_iterations: solution.history.iter().map(|iteration| iteration.linear_iterations).sum(),
            flow_rate_m3_s: solution.flow_rate,
            mean_speed_m_s: speed,
            reynolds_number: problem.density * speed * 2.0 * half_size / viscosity,
            regularisation: duct.law.needs_regularising().then(|| Regularisation {
                number: problem.regularisation,
                m_s: problem.regularisation * half_size / speed,
            }),
            mass_error: solution.mass_error,
            swell_ratio: solved.swell(Solution::swell_ratio),
            elasticity: Elasticity::new(
                solved,
                loads.as_ref().map(|loads| (law_at_wall(solved), loads.wall_shear_rate_1_s)),
            ),
            loads,
            skin: skin(solved).filter(|_| !solved.has_failed()),
            square: (is_square && !case.is_design).then(|| SquareSwell {
                swell_mid_side: solved.swell(|strand| strand.swell_toward(0.0)),
                swell_corner: solved.swell(|strand| strand.swell_toward(FRAC_PI_4)),
            }),
            heat: temperatures(solved).filter(|_| converged),
            design: design.filter(|_| converged),
        }
    }
}

/// The mean round the wall at the middle of the land, from the balance of forces on developed flow.
fn wall_stress(problem: &Problem, pressure_gradient: f64) -> f64 {
    let wall_per_volume = match &problem.die.section {
        Section::Shaped(outline) => outline.perimeter() / outline.area(),
        _ => problem.land_duct().wall_per_volume(),
    };
    (pressure_gradient + problem.density * problem.gravity) / wall_per_volume
}

/// At the middle of the land, where the wall is a frozen skin if there is one.
fn law_at_wall(Solved { problem, solution, .. }: &Solved) -> Law {
    let at_wall = interpolate(&solution.along(|section| section.temperatures[2]), -0.5 * problem.die.land);
    let coldest = problem.heat.and_then(|heat| heat.freezing).map_or(0.0, |freezing| freezing.liquidus);
    problem.viscosity.at(problem.temperature.map(|_| at_wall.max(coldest)))
}

fn skin(Solved { problem, solution, .. }: &Solved) -> Option<Skin> {
    let narrowest = solution.open_bore().into_iter().min_by(|a, b| a.1.total_cmp(&b.1))?;
    let (z, half_size) = solution.clogs_at().map_or(narrowest, |z| (z, 0.0));
    Some(Skin { clogged: half_size == 0.0, bore_left_m: 2.0 * half_size, narrowest_at_m: z + problem.die.length() })
}

fn loads(solved: &Solved) -> Loads {
    let Solved { case, problem, solution, .. } = solved;
    let (bore, law) = (solution.open_bore(), law_at_wall(solved));
    let open_share = if bore.is_empty() {
        1.0
    } else {
        interpolate(&bore, -0.5 * problem.die.land) / problem.die.section.half_size()
    };
    let wall_shear_stress_pa = open_share * wall_stress(problem, solution.pressure_gradient);
    Loads {
        pressure_drop_pa: solution.pressure_drop,
        pressure_gradient_pa_m: solution.pressure_gradient,
        wall_shear_stress_pa,
        wall_shear_rate_1_s: invert(wall_shear_stress_pa, |rate| law.stress(rate)),
        plunger_force_n: solution.pressure_drop * case.plunger_area.unwrap_or(problem.die.inlet_area()),
    }
}

fn temperatures(solved: &Solved) -> Option<Temperatures> {
    let Solved { case, problem, solution, .. } = solved;
    problem.heat?;
    Some(Temperatures {
        temperature_range_c: solution.temperature_range?.map(|kelvin| kelvin - ZERO_CELSIUS),
        exit_temperature_c: solution.sections[solution.lip].temperatures[1] - ZERO_CELSIUS,
        end_temperature_c: solved.strand().unwrap_or(solution).end().temperatures[1] - ZERO_CELSIUS,
        melting_length_m: case
            .freezing_point
            .and_then(|point| solution.reaches_on_axis(point))
            .map(|z| z + problem.die.length()),
    })
}
