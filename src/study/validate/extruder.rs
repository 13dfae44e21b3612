//! The lumped extruder against closed forms, the flow solver and its own design.

use std::f64::consts::PI;

use super::Tolerance::{Absolute, Relative, Shown};
use super::{Row, nozzle_case, solve_flow};
use crate::Error;
use crate::case::{self, examples::Example};
use crate::extruder::{Control, Drive, Extruder, Piece, Resistance, Run, Schedule, Steady, simulate};
use crate::material::Law;
use crate::study::Monitor;

/// Li's capillary rheometer, with his alumina paste.
fn rheometer() -> Result<(Extruder, Steady), Error> {
    let case = Example::named("rheometer")?.read("extruder", case::extruder::read, &[])?;
    let extruder = case.problem.extruder;
    let resistance = Resistance::new(extruder.law, &extruder.channel);
    let steady = Steady::new(&extruder, &resistance, &Drive::Speed(Schedule::constant(0.25e-3)));
    Ok((extruder, steady))
}

/// The mean speed that a pressure gradient gives, in Li's own symbols.
fn closed_form([sigma, kappa, n, critical]: [f64; 4], radius: f64, gradient: f64) -> f64 {
    let (c1, c2) = (critical.powf(n - 1.0) / (2.0 * kappa), critical.powf(n - 1.0) * sigma / kappa);
    let (c3, c4) =
        (2.0 * sigma / critical + kappa * (2.0 - n), kappa * (n - 1.0) / critical - sigma / critical.powi(2));
    // Each branch's terms depend on the product of the gradient and the radius at which they end.
    let lower = |at: f64| {
        let root = (c3 * c3 + 2.0 * c4 * at).sqrt();
        (c3.powi(7) - root.powi(7)) / (210.0 * c4.powi(4)) + at * root.powi(5) / (30.0 * c4.powi(3))
            - at * at * root.powi(3) / (12.0 * c4 * c4)
            + c3 * at.powi(3) / (12.0 * c4)
    };
    let upper = |at: f64| {
        let rate = (c1 * at - c2).powf(1.0 / n);
        n * at * at * rate.powf(n + 1.0) / (2.0 * (n + 1.0) * c1)
            - n * n * at * rate.powf(2.0 * n + 1.0) / ((n + 1.0) * (2.0 * n + 1.0) * c1 * c1)
            + n.powi(3) * rate.powf(3.0 * n + 1.0) / ((n + 1.0) * (2.0 * n + 1.0) * (3.0 * n + 1.0) * c1.powi(3))
    };
    let (wall, joint) = (gradient * radius, (critical.powf(n) + c2) / c1);
    // Eq. 2.40, or Eq. 2.33 with 2.34. His velocity is negative.
    let terms = if wall <= joint { lower(wall) } else { lower(joint) + upper(joint) - upper(wall) };
    -2.0 * terms / (gradient.powi(3) * radius * radius)
}

pub fn pipes(monitor: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let ((extruder, steady), mut rows) = (rheometer()?, Vec::new());
    let (die, radius) = (extruder.nozzle(), 0.5 * extruder.nozzle().diameters[0]);
    if let Law::TwoBranch { yield_stress, consistency, index, critical_rate } = extruder.law {
        for (gradient, source) in [(6e6, "Li 2016, Eq. 2.40"), (20e6, "Li 2016, Eq. 2.33")] {
            let computed =
                Resistance::new(extruder.law, &[die]).flow_rate(gradient * die.length) / (PI * radius * radius);
            let exact = closed_form([yield_stress, consistency, index, critical_rate], radius, gradient);
            let name = format!("Paste in a pipe at {} MPa/m: mean speed, mm/s", gradient * 1e-6);
            rows.push(Row::new(name, computed * 1e3, exact * 1e3, Relative(1e-4), source));
        }
    }
    let settings = [
        r#"nozzle={section="round", size="1.1 mm", length="20 mm", channel=[{diameter="9.56 mm", length="60 mm"}]}"#
            .into(),
        format!(r#"process={{flow_rate="{:e} m^3/s"}}"#, steady.flow_rate),
    ];
    let mut case = nozzle_case("paste-nozzle", &settings)?;
    case.problem.strand_length = None;
    let full = solve_flow(&case, monitor)?;
    let chain = Resistance::new(extruder.law, &[Piece { length: 0.06, diameters: [9.56e-3; 2] }, die]);
    let (lumped, stress, source) =
        (chain.pressure(steady.flow_rate).0, chain.wall_stress(steady.flow_rate), "the flow solver");
    let loss = full.pressure_drop - lumped;
    rows.extend([
        Row::new(
            "Li's rheometer: gradient in the die, MPa/m",
            2e-6 * stress / radius,
            full.pressure_gradient * 1e-6,
            Relative(0.005),
            source,
        ),
        Row::new("Li's rheometer: pressure, kPa", lumped * 1e-3, full.pressure_drop * 1e-3, Shown, source),
        Row::new(
            "Li's rheometer: entrance loss / (2 wall stress)",
            loss / (2.0 * stress),
            0.589,
            Shown,
            "Newtonian orifice, 3 pi / 16 (Weissberg 1962)",
        ),
    ]);
    Ok(rows)
}

pub fn dynamics(_: &mut dyn Monitor) -> Result<Vec<Row>, Error> {
    let (extruder, steady) = rheometer()?;
    let (step, lag) = (1e-3, steady.time_constant);
    let run = Run { times: vec![lag, 30.0 * lag], preload: steady.force, bubbles: Vec::new() };
    let samples = simulate(&extruder, &Drive::Speed(Schedule::constant((1.0 + step) * steady.speed)), &run).samples;
    let [early, whole] = [0, 1].map(|at| samples[at].force - steady.force);
    let mut rows = vec![
        Row::new(
            "A 0.1 % step in speed: time constant, s",
            -lag / (1.0 - early / whole).ln(),
            lag,
            Relative(0.01),
            "Li 2016, Eq. 2.66",
        ),
        Row::new(
            "A 0.1 % step in speed: gain, N s/mm",
            1e-3 * whole / (step * steady.speed),
            1e-3 * steady.gain,
            Relative(0.01),
            "Li 2016, Eq. 2.67",
        ),
    ];

    // Prony's method: four errors in a row give the two poles.
    let control =
        Control { period: 0.1, time_constants: [0.5, 0.1], speed_limit: 1.0, is_adaptive: false, model: None };
    let (reference, times) =
        ((1.0 + 0.1 * step) * steady.force, (0..4).map(|tick| f64::from(tick) * control.period).collect());
    let samples =
        simulate(&extruder, &Drive::Force(Schedule::constant(reference), control), &Run { times, ..run }).samples;
    let [a, b, c, d] = [0, 1, 2, 3].map(|at| reference - samples[at].force);
    let (sum, product) = ((b * c - a * d) / (b * b - a * c), (c * c - b * d) / (b * b - a * c));
    for (sign, (name, time)) in [1.0, -1.0].into_iter().zip(["slow", "fast"].into_iter().zip(control.time_constants)) {
        let pole = 0.5 * (sum + sign * (sum * sum - 4.0 * product).sqrt());
        rows.push(Row::new(
            format!("Force control: the {name} pole"),
            pole,
            (-control.period / time).exp(),
            Absolute(0.005),
            "its design",
        ));
    }
    Ok(rows)
}
