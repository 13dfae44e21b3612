//! Sliced parts against plain steps on a finer mesh: the times, the estimate of their error, the verdict and plans.

#[path = "../../benches/support/parts.rs"]
mod parts;

use serde_json::Value;

use crate::Desk;

fn summary(desk: &Desk, command: &str, settings: &[&str]) -> Value {
    let settings = settings.iter().chain(&["output.fields=false"]).flat_map(|setting| ["--set", setting]);
    desk.succeed(&[command, "case", "--backend", "cpu"].into_iter().chain(settings).collect::<Vec<_>>());
    desk.summary()
}

/// One of each kind whose fine mesh is small, and a spiral whose seams are slowest. `benches/accuracy.rs` has more.
#[test]
fn seeded_parts_are_within_the_tolerance_and_their_own_estimate() {
    for seed in [1, 15, 19, 37, 43, 583] {
        let desk = Desk::with("sliced-cone");
        let part = parts::write(seed, &desk.path("case")).unwrap();
        let [own, fine] = [&[][..], &parts::FINE].map(|settings| summary(&desk, "run", settings));
        let (error, estimate) = (part.error(&own, &fine), own["freezing_time_error"].as_f64().unwrap());
        assert!(error < estimate.min(0.03), "{}: {error} against {estimate}", part.name);
        assert!(!parts::is_called_frozen_wrongly(&own, &fine), "{}", part.name);
    }
}

#[test]
fn a_melt_with_no_front_is_within_the_tolerance_of_a_finer_mesh() {
    let desk = Desk::with("hot-melt");
    let [own, fine] = ["solver.refine=1", "solver.refine=3"].map(|refine| {
        let times =
            summary(&desk, "run", &["part.layers=2", "output.probes=[]", refine])["median_freezing_time_s"].take();
        serde_json::from_value::<[f64; 2]>(times).unwrap()
    });
    assert!(own.iter().zip(fine).all(|(own, fine)| (own / fine - 1.0).abs() < 0.03), "{own:?} against {fine:?}");
}

#[test]
fn a_margin_within_the_error_is_too_close_to_call() {
    let desk = Desk::with("thin-wall");
    let wall = |layer_time: f64, more: &str| {
        let layer_time = format!("process.layer_time={layer_time} s");
        summary(&desk, "run", &["part.layers=2", "part.length=1 mm", "output.probes=[]", &layer_time, more])
    };
    let time = wall(1.0, "solver.refine=1")["freezing_time_s"][0].as_f64().unwrap();
    let too_close = "Layer 1 of 2 is too close";
    for (share, start) in
        [(1.2, "Every layer"), (1.03, too_close), (1.005, too_close), (0.6, "Layer 1 of 2 is covered")]
    {
        let summary = wall(share * time, "solver.refine=1");
        assert!(summary["verdict"][0].as_str().unwrap().starts_with(start), "{summary:#}");
        assert_eq!(summary["verdict"][1].as_str().unwrap().contains("solver.tolerance"), start.ends_with("close"));
    }
    let [usual, tight] = ["3 %", "1 %"].map(|tolerance| wall(1.0, &format!("solver.tolerance={tolerance}")));
    assert!(tight["freezing_time_error"].as_f64() < usual["freezing_time_error"].as_f64());
    assert!(desk.result("case.resolved.toml").contains("tolerance = 0.01\n"));
}

/// The seam of the third ring freezes last, and both the usual mesh and the one that checks it time that too short.
#[test]
fn a_flaring_ring_that_fails_on_a_finer_mesh_is_not_called_frozen() {
    let desk = Desk::with("sliced-cone");
    let ring = |layer: u32| {
        let corner = |side: u32| {
            let (radius, angle) = (1.5 + 0.6 * f64::from(layer), std::f64::consts::TAU * f64::from(side) / 12.0);
            format!("X{:.4} Y{:.4}", radius * angle.cos(), radius * angle.sin())
        };
        let sides: String = (1..=12).map(|side| format!("G1 {} E1 F2400\n", corner(side))).collect();
        format!("G0 {} Z{} F6000\nG4 P623\n{sides}", corner(0), 0.5 * f64::from(layer + 1))
    };
    let case = r#"format = 1
        kind = "freeze"
        material = { preset = "alumina-45" }
        process = { paste_temperature = "5 degC", ambient_temperature = "-20 degC", convection = "35 W/(m^2 K)" }
        part = { gcode = "part.gcode", bead_width = "1 mm" }"#;
    std::fs::write(desk.path("case/case.toml"), case).unwrap();
    std::fs::write(desk.path("case/part.gcode"), "M83\n".to_owned() + &(0..4).map(ring).collect::<String>()).unwrap();
    assert_eq!(summary(&desk, "run", &["solver.refine=3"])["first_unfrozen_layer"], 3);
    let verdict = summary(&desk, "run", &[])["verdict"][0].take();
    assert!(verdict.as_str().unwrap().starts_with("Layer 3 of 4"), "{verdict}");
}

/// The last paste is covered 5 ms after it is laid, and heat takes far longer than that to leave a bead.
#[test]
fn a_nozzle_that_turns_back_on_its_bead_covers_the_end_unfrozen_until_it_waits() {
    let desk = Desk::with("sliced-cone");
    let gcode = "G21\nG90\nM83\nG0 X0 Y0 Z0.5 F6000\nG1 X6 E1.25 F400\nG0 Z1 F6000\nG1 X0 E1.25 F400\n";
    std::fs::write(desk.path("case/part.gcode"), gcode).unwrap();
    let part = "part={gcode='part.gcode', bead_width='1 mm', bead_height='0.5 mm'}";
    let verdict = summary(&desk, "run", &[part])["verdict"][0].take();
    assert!(verdict.as_str().unwrap().starts_with("Layer 1 of 2 has paste that is covered"), "{verdict}");
    summary(&desk, "plan", &[part]);
    std::fs::copy(desk.path("case/results/planned.gcode"), desk.path("case/part.gcode")).unwrap();
    assert_eq!(summary(&desk, "run", &[&[part], &parts::FINE[..]].concat())["first_unfrozen_layer"], Value::Null);
}

#[test]
fn paste_that_nothing_joins_to_the_bed_is_warned_of() {
    let desk = Desk::with("sliced-cone");
    let warnings = |last: &str| {
        let wall = "G21\nG90\nM83\nG1 Z.5 F600\nX2 E1\nX0 Z1\nX2 E1\nX0 Z1.5\nX2 E1\n";
        std::fs::write(desk.path("case/part.gcode"), format!("{wall}{last}\nX2 E1\n")).unwrap();
        let part = "part={gcode='part.gcode', bead_width='1 mm', bead_height='0.5 mm'}";
        summary(&desk, "run", &[part])["warnings"].to_string()
    };
    assert!(!warnings("X0 Y1").contains("not joined"));
    assert!(warnings("X0 Y9").contains("2.00 mm of bead, from line 11 on, is not joined to the bed"));
}

#[test]
fn a_mesh_that_is_set_too_coarse_shows_in_the_error() {
    let desk = Desk::with("sliced-cone");
    let part = parts::write(20, &desk.path("case")).unwrap();
    let [coarse, usual] = [&["solver.cells_across=1"][..], &[]].map(|settings| summary(&desk, "run", settings));
    let error = part.error(&coarse, &usual);
    assert!(error > 0.05 && coarse["freezing_time_error"].as_f64().unwrap() >= error, "{error}: {coarse:#}");
}

#[test]
fn a_plan_with_no_margin_holds_with_plain_steps_on_a_finer_mesh() {
    for seed in [6, 15, 21] {
        let desk = Desk::with("sliced-cone");
        parts::write(seed, &desk.path("case")).unwrap();
        let planned = summary(&desk, "plan", &["plan.margin=0"]);
        assert!(planned["added_dwell_s"].as_f64() > Some(0.0), "seed {seed} needs no plan");
        std::fs::copy(desk.path("case/results/planned.gcode"), desk.path("case/part.gcode")).unwrap();
        assert_eq!(summary(&desk, "run", &parts::FINE)["first_unfrozen_layer"], Value::Null, "seed {seed}");
    }
}
