//! Elastic laws against their steady shear, their inelastic limits and published swell.

use super::Tolerance::{Absolute, Relative, Shown};
use super::nozzle::{power_law, swell_of, unit_die};
use super::{Row, nozzle_case, solve_flow};
use crate::Error;
use crate::numeric::{interpolate, invert};
use crate::study::Monitor;

/// Results of the code TFEM, in the public repository parajal/bayesian_die_swell.
const PUBLISHED: &str = "TFEM, by parajal";
const PASTE: &str = r#"yield_stress="1 kPa", consistency="1 kPa s^n", index=0.6"#;

/// In the unit die, whose Weissenberg number is four times the relaxation time in seconds.
fn timed(model: &str, solvent_share: f64, weissenberg: f64, rest: &str) -> String {
    let time = 0.25 * weissenberg;
    format!(r#"model="{model}", viscosity="1 kPa s", solvent_share={solvent_share}, relaxation_time="{time} s"{rest}"#)
}

pub fn developed(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let laws = [
        ("Oldroyd-B", timed("oldroyd-b", 0.2, 4.0, "")),
        ("Giesekus", timed("giesekus", 0.2, 4.0, ", mobility=0.3")),
        ("linear PTT", timed("phan-thien-tanner", 0.0, 4.0, r#", extensibility=0.2, form="linear""#)),
        ("exponential PTT", timed("phan-thien-tanner", 0.1, 4.0, ", extensibility=0.2")),
        ("Saramito", format!(r#"model="saramito", {PASTE}, shear_modulus="3 kPa""#)),
    ];
    let mut rows = Vec::new();
    for (name, law) in laws {
        let mut case = nozzle_case("die-swell", &unit_die(&law, &[]))?;
        case.problem.strand_length = None;
        let (solution, duct) = (solve_flow(&case, monitor)?, case.problem.land_duct());
        let Some(law) = duct.law.elastic() else { continue };
        let (wall_stress, middle) = (duct.wall_stress(1e-3), -0.5 * case.problem.die.land);
        let exact =
            |radius: f64| law.shear(invert(wall_stress * radius / duct.half_size, |rate| duct.law.stress(rate)), 0.0);
        let [mut shear, mut first] = [0.0_f64; 2];
        for cell in solution.cells.iter().filter(|cell| (cell.corners[0].z..cell.corners[4].z).contains(&middle)) {
            let (here, at_wall) = (exact(cell.centre().x), exact(duct.half_size));
            // Within a plug the shear curve has no rate, and the stress is the balance's alone.
            let is_plug = wall_stress * cell.centre().x / duct.half_size < duct.law.stress(1e-9);
            let expected = if is_plug { wall_stress * cell.centre().x / duct.half_size } else { here.stress };
            shear = shear.max((cell.elastic_stress[5] + expected).abs() / at_wall.stress);
            let expected = if is_plug { 2.0 * expected * expected / law.modulus } else { here.normal_differences[0] };
            first = first.max((cell.first_normal_difference() - expected).abs() / at_wall.normal_differences[0]);
        }
        let gradients = [solution.pressure_gradient, duct.pressure_gradient(1e-3)].map(|gradient| gradient * 1e-6);
        rows.extend([
            Row::new(format!("Pipe, {name}: gradient, MPa/m"), gradients[0], gradients[1], Relative(0.005), "exact"),
            Row::new(format!("Pipe, {name}: worst shear stress error / wall's"), shear, 0.0, Absolute(0.005), "exact"),
            Row::new(format!("Pipe, {name}: worst N1 error / wall's"), first, 0.0, Absolute(0.01), "exact"),
        ]);
    }
    Ok(rows)
}

pub fn limits(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let pairs = [
        ("Oldroyd-B at Wi 1e-5", timed("oldroyd-b", 0.0, 1e-5, ""), power_law(1.0), "our Newtonian"),
        (
            "Saramito, modulus 1 GPa",
            format!(r#"model="saramito", {PASTE}, shear_modulus="1e9 Pa""#),
            format!(r#"model="herschel-bulkley", {PASTE}"#),
            "our Herschel-Bulkley",
        ),
    ];
    let mut rows = Vec::new();
    for (name, elastic, inelastic, source) in pairs {
        let mut solve = |law: &str| solve_flow(&nozzle_case("die-swell", &unit_die(law, &[]))?, monitor);
        let (elastic, inelastic) = (solve(&elastic)?, solve(&inelastic)?);
        let drops = [&elastic, &inelastic].map(|solution| solution.pressure_drop * 1e-3);
        rows.push(Row::new(
            format!("{name}: swell"),
            swell_of(&elastic),
            swell_of(&inelastic),
            Absolute(0.001),
            source,
        ));
        rows.push(Row::new(format!("{name}: pressure drop, kPa"), drops[0], drops[1], Relative(0.001), source));
    }
    Ok(rows)
}

/// The reference's own meshes differ by 2 to 3 % above a Weissenberg number of 2. Its rows for a solvent share of 0.1
/// are from a coarser mesh, which the last row shows to lie below its own finer one, so they are only shown.
pub fn swell(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    // The solvent's share, the mobility, the Weissenberg number and the swell, and whether the mesh is varied.
    let table = [
        (0.111, 0.0, 4.0 / 3.0, 1.315, true),
        (0.6, 0.0, 0.5, 1.136, false),
        (0.6, 0.0, 1.0, 1.185, false),
        (0.6, 0.0, 2.0, 1.342, true),
        (0.6, 0.0, 4.0, 1.695, true),
        (0.1, 0.0, 0.8, 1.183, false),
        (0.1, 0.0, 2.0, 1.413, true),
        (0.1, 0.0, 4.0, 1.863, true),
        (0.6, 0.2, 0.5, 1.127, false),
        (0.6, 0.2, 1.0, 1.140, false),
        (0.6, 0.2, 4.0, 1.199, true),
    ];
    let mut rows = Vec::new();
    for (share, mobility, number, reference, is_varied) in table {
        let law = timed("giesekus", share, number, &format!(", mobility={mobility}"));
        let name = if mobility == 0.0 { "Oldroyd-B".into() } else { format!("Giesekus {mobility}") };
        for refine in [0.5, 1.0, 1.5].into_iter().filter(|&refine| is_varied || refine == 1.0) {
            let case = nozzle_case("die-swell", &unit_die(&law, &[&format!("solver.refine={refine}")]))?;
            let (is_coarse, source) =
                if share == 0.1 { (true, "TFEM, a coarser mesh") } else { (refine < 1.0, PUBLISHED) };
            let tolerance = if is_coarse { Shown } else { Relative(if number < 2.0 { 0.015 } else { 0.03 }) };
            let name = format!("Swell, {name}, solvent {share}, Wi {number:.2}, refine {refine}");
            rows.push(Row::new(name, swell_of(&solve_flow(&case, monitor)?), reference, tolerance, source));
        }
    }
    // All solvent, so that what differs from the Newtonian swell is the error of the mesh that elastic strands get.
    let case = nozzle_case("die-swell", &unit_die(&timed("oldroyd-b", 1.0, 4.0, ""), &[]))?;
    let (name, source) = ("Swell, Oldroyd-B, solvent 1, Wi 4.00, refine 1", "independent finite elements, Newtonian");
    rows.push(Row::new(name, swell_of(&solve_flow(&case, monitor)?), 1.127, Shown, source));
    let between = interpolate(&[(0.8, 1.183), (2.0, 1.413)], 4.0 / 3.0);
    rows.push(Row::new("TFEM's coarser mesh, interpolated to Wi 1.33", between, 1.315, Shown, PUBLISHED));
    Ok(rows)
}
