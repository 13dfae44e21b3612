//! Strands and beads from a nozzle.

use crate::Error;
use crate::case::examples::Example;
use crate::case::{self, DepositCase};
use crate::deposit::{self, Bead, DepositError, Fate, Progress};
use crate::material::ZERO_CELSIUS;
use crate::study::Monitor;
use crate::study::validate::Tolerance::{Absolute, Relative, Shown};
use crate::study::validate::{Row, Watcher, nozzle_case, solve_flow};

const NEWTONIAN: &str = r#"material={density="1000 kg/m^3", viscosity={model="newtonian", viscosity="1000 Pa s"}}"#;
const THINNING: &str =
    r#"material={density="1000 kg/m^3", viscosity={model="power-law", consistency="1000 Pa s^n", index=0.5}}"#;
const BINGHAM: &str =
    r#"material={density="1000 kg/m^3", viscosity={model="bingham", yield_stress="20 kPa", viscosity="1000 Pa s"}}"#;

impl deposit::Observer for Watcher<'_> {
    fn look(&mut self, _: &Progress, _: f64) -> Result<(), DepositError> {
        Ok(self.0.progress(None)?)
    }
}

fn deposit_case(example: &str, settings: &[&str]) -> Result<DepositCase, Error> {
    let settings: Vec<_> = settings.iter().map(|&setting| setting.to_owned()).collect();
    Example::named(example)?.read("deposit", case::deposit::read, &settings)
}

/// A bore of 1 mm in a tip of 2 mm, with the paste and the bed both at 10 mm/s.
fn unit_case(material: &str, section: &str, gap: f64, refine: f64) -> Result<DepositCase, Error> {
    let nozzle = format!(r#"nozzle={{section="{section}", size="1 mm", length="1 mm"}}"#);
    let process = format!(r#"process={{mean_speed="10 mm/s", speed="10 mm/s", stand_off="{gap} mm"}}"#);
    deposit_case("bead", &[material, &nozzle, &process, &format!("solver.refine={refine}")])
}

fn lay(case: &DepositCase, monitor: &mut dyn Monitor) -> Result<Bead, Error> {
    match deposit::solve(&case.problem, None, None, &mut Watcher(monitor))?.beads.pop() {
        Some(bead) if bead.fate == Fate::Settled => Ok(bead),
        other => Err(Error::Failure(format!("a bead did not settle: {:?}", other.map(|bead| bead.fate)))),
    }
}

/// The allowance is a third of a cell across the bore, since the lip's error is of first order.
pub fn swell(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let strands = [
        ("Newtonian", NEWTONIAN, "round"),
        ("Newtonian", NEWTONIAN, "slit"),
        ("n 0.5", THINNING, "round"),
        ("Bingham", BINGHAM, "round"),
    ];
    let row = |(name, material, section): (&str, &str, &str)| {
        let nozzle = format!(r#"nozzle={{section="{section}", size="1 mm", length="3 mm"}}"#);
        let settings = [material, &nozzle, r#"process={mean_speed="10 mm/s"}"#, "extrudate.length=4 mm"];
        let other = solve_flow(&nozzle_case("die-swell", &settings.map(String::from))?, monitor)?.swell_ratio();
        let own = deposit::swell_ratio(&unit_case(material, section, 1.0, 1.0)?.problem, None)?;
        let name = format!("Swell on a regular grid, {name}, {section}");
        Ok(Row::new(name, own, other.unwrap_or(f64::NAN), Absolute(1.0 / 48.0), "the nozzle solver"))
    };
    strands.into_iter().map(row).collect()
}

pub fn independent(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    const BY_FILL: &str = "independent volume of fluid, 16 cells a bore";
    const FITTED: &str = "finite elements on a fitted mesh";
    // The fitted mesh's sizes are from `scripts/fitted_bead.py`, with 4 elements. Where the two references disagree,
    // the manual says why that one is trusted.
    let beads = [
        ("Newtonian", NEWTONIAN, 0.75, ([1.45, 0.63], BY_FILL), None),
        ("Newtonian", NEWTONIAN, 1.25, ([1.089, 0.877], FITTED), Some([1.02, 1.02])),
        ("Bingham", BINGHAM, 0.75, ([1.321, 0.690], FITTED), Some([1.43, 0.64])),
    ];
    let mut rows = Vec::new();
    for (law, material, gap, (references, source), disputed) in beads {
        let sizes = |reading: deposit::Reading| [reading.width * 1e3, reading.height * 1e3];
        let coarse = sizes(lay(&unit_case(material, "round", gap, 0.5)?, monitor)?.section.size);
        let finest = lay(&unit_case(material, "round", gap, 2.0)?, monitor)?;
        let (usual, fine) = (finest.coarser.map_or([f64::NAN; 2], sizes), sizes(finest.section.size));
        for (at, size) in ["width", "height"].into_iter().enumerate() {
            let name = |cells: &str| format!("{law} bead, gap {gap}, {cells} cells a bore: {size}");
            rows.push(Row::new(name("8"), coarse[at], references[at], Shown, source));
            rows.push(Row::new(name("16"), usual[at], references[at], Relative(0.05), source));
            rows.push(Row::new(name("32"), fine[at], references[at], Relative(0.05), source));
            rows.extend(disputed.map(|other: [f64; 2]| Row::new(name("32"), fine[at], other[at], Shown, BY_FILL)));
            rows.push(Row::new(name("16 against 32"), usual[at], fine[at], Relative(0.03), "a grid twice as fine"));
        }
    }
    Ok(rows)
}

/// Garcia 2012, table 3.5. He gives no flow rate that fits his widths, so the example's one rate is fitted to them.
pub fn garcia(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let row = |(gap, width): (f64, f64)| {
        let bead = lay(&deposit_case("bead", &[&format!("process.stand_off={gap} mm")])?, monitor)?;
        let name = format!("Alumina bead, stand-off {gap} mm: width, mm");
        Ok(Row::new(name, bead.section.size.width * 1e3, width, Shown, "Garcia, measured; one flow rate fitted"))
    };
    [(0.4, 1.22), (0.5, 1.11), (0.6, 0.96), (0.7, 0.79)].into_iter().map(row).collect()
}

/// Bellini 2002, section 3.4.4.2, and a thin fin that moves with the bed.
pub fn bellini(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let case = deposit_case("first-road", &[])?;
    let (problem, bead) = (&case.problem, lay(&case, monitor)?);
    let (Some(heat), Some(inlet)) = (problem.paste.heat, problem.paste.temperature) else { return Ok(Vec::new()) };
    let (rate, middle) = (bead.cooling_per_length() * problem.speed, bead.along[bead.along.len() * 5 / 8]);
    // The excess temperature of a fin decays as exp(-m x), where k m^2 + rho c V m = h / thickness.
    let (carried, conductivity) =
        (problem.paste.density * heat.phase.specific_heat * problem.speed, heat.phase.conductivity);
    let lost = (heat.air.coefficient + heat.bed.coefficient) / problem.stand_off;
    let decay = ((carried * carried + 4.0 * conductivity * lost).sqrt() - carried) / (2.0 * conductivity);
    let fin = decay * problem.speed * (inlet + middle.warmth[0] - heat.air.temperature);
    let (end, source) = (bead.section.size, "Bellini's fit to her own model");
    let hers = |distance: f64| 139.74 * (-0.0433 * distance / problem.speed).exp();
    Ok(vec![
        Row::new("First road: cooling, K/s", rate, fin, Relative(0.02), "a moving fin, exact"),
        Row::new("First road: cooling, K/s", rate, 0.0433 * hers(middle.distance), Shown, source),
        Row::new(
            "First road: underside at its end, degC",
            inlet + end.warmth[1] - ZERO_CELSIUS,
            hers(end.distance),
            Shown,
            source,
        ),
    ])
}
