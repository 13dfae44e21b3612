use super::*;

const COARSE: &str = "solver.refine=0.4";

#[test]
fn a_nozzle_run_writes_every_file_and_its_resolved_case_gives_the_same_answer() {
    let desk = Desk::with("paste-nozzle");
    assert!(desk.succeed(&run(&[COARSE])).contains("swell ratio"));
    let first = desk.summary();
    let force = first["pressure_drop_pa"].as_f64().unwrap() * std::f64::consts::PI * 0.0151 * 0.0151;
    assert!((first["plunger_force_n"].as_f64().unwrap() / force - 1.0).abs() < 1e-9);
    assert!(desk.result("surface.csv").starts_with("z_m,radius_m\n0,0.00029\n"));
    assert_eq!(desk.result("report.html").matches("<svg").count(), 6);
    let hdf = hdf5::File::open(desk.path("case/results/fields.vtkhdf")).unwrap();
    let names = hdf.group("VTKHDF/CellData").unwrap().member_names().unwrap();
    assert_eq!(names, ["pressure", "shear_rate", "temperature", "velocity", "viscosity", "yielded"]);

    desk.succeed(&["run", "case/results/case.resolved.toml", "--out", "case/results"]);
    assert_eq!(desk.summary()["swell_ratio"], first["swell_ratio"]);
}

#[test]
fn an_unconverged_solve_fails_and_is_kept_apart_from_earlier_results() {
    let desk = Desk::with("die-swell");
    desk.succeed(&run(&[COARSE, "extrudate.length=0.1 mm"]));
    assert!(desk.summary()["warnings"][0].as_str().unwrap().contains("too short"));
    let before = desk.all_results();
    let message = desk.fail(1, &run(&[COARSE, "solver.max_iterations=2"]));
    assert!(message.contains("did not converge") && message.contains("Try"), "{message}");
    let kept: Value = serde_json::from_str(&desk.result("unconverged/summary.json")).unwrap();
    assert!(kept["converged"] == false && kept["swell_ratio"].is_null() && kept["pressure_drop_pa"].is_null());
    let after = desk.all_results();
    assert!(before.iter().all(|(path, bytes)| after[path] == *bytes));
}

#[test]
fn impossible_dies_and_fluids_are_refused_by_their_key() {
    let desk = Desk::with("die-swell");
    let paste = r#"material.viscosity={model="bingham", yield_stress="1 kPa", viscosity="1 Pa s"}"#;
    let faults: [(&[&str], &str); 8] = [
        (&["material.viscosity.index=0.1"], "material.viscosity.index"),
        (&["material.viscosity.consistency=633 Pa s"], "Pa s^n"),
        (&["material.viscosity.yield_stress=1 Pa"], "material.viscosity.yield_stress"),
        (&["nozzle.length=0 mm"], "nozzle.length"),
        (&["process.pressure=1 bar"], "process.pressure"),
        (&[paste, r#"process={pressure="10 kPa"}"#], "yield stress"),
        (&["nozzle.section=square", r#"nozzle.channel=[{diameter="0.35 mm", length="1 mm"}]"#], "corners"),
        (&["nozzle.section=square", "solver.refine=32"], "bytes"),
    ];
    for (settings, expected) in faults {
        let message = desk.fail(2, &run(settings));
        assert!(message.contains(expected), "{message}");
    }
}

const POLYGON: &str = r#"nozzle={section="polygon", points="die.csv", length="1.5 mm"}"#;

#[test]
fn a_bad_outline_is_refused_at_its_point() {
    let desk = Desk::with("die-swell");
    let outlines = [
        ("x_mm,y_mm\n0,0\n1,0\n0,1\n1,1\n", "die.csv:5: the outline crosses itself: the side from point 4"),
        (
            "0,0\n3,0\n3,3\n2,3\n2,1\n1,1\n1,3\n0,3\n",
            "die.csv:6: the outline is not star-shaped: the side from point 6",
        ),
        ("0;0\n0,5;1\n", "fewer than 3"),
        ("0,1,0,2\n0,3,0,1\n0,5,0,7\n", "semicolons"),
    ];
    for (text, expected) in outlines {
        fs::write(desk.path("case/die.csv"), text).unwrap();
        let message = desk.fail(2, &run(&[POLYGON]));
        assert!(message.contains(expected), "{message}");
    }
}

#[test]
fn a_designs_plunger_fills_the_die_and_not_the_target() {
    let desk = Desk::with("square-strand");
    desk.succeed(&run(&["solver.refine=0.4"]));
    let point = |line: &str| line.split_once(',').map(|(x, y)| [x, y].map(|text| text.parse::<f64>().unwrap()));
    let points: Vec<_> = desk.result("die.csv").lines().skip(1).filter_map(point).collect();
    let area =
        0.5 * points.iter().zip(points.iter().cycle().skip(1)).map(|(a, b)| a[0] * b[1] - a[1] * b[0]).sum::<f64>();
    let [force, pressure] = ["plunger_force_n", "pressure_drop_pa"].map(|key| desk.summary()[key].as_f64().unwrap());
    assert!((force / (pressure * area.abs()) - 1.0).abs() < 1e-3, "{force} N at {pressure} Pa on {area} m^2");
}

#[test]
fn a_designed_die_is_watertight_and_gives_its_strand_again() {
    let design = Desk::with("square-strand");
    design.succeed(&run(&["solver.refine=0.6", r#"nozzle.channel=[{diameter="1 mm", length="0.5 mm"}]"#]));
    assert!(design.summary()["shape_error"].as_f64().unwrap() < 0.015);
    let solid = stl_io::read_stl(&mut fs::File::open(design.path("case/results/die.stl")).unwrap()).unwrap();
    solid.validate().unwrap();

    let forward = Desk::with("die-swell");
    fs::write(forward.path("case/die.csv"), design.result("die.csv")).unwrap();
    forward.succeed(&run(&["solver.refine=0.6", POLYGON]));
    let surface = forward.result("surface.csv");
    let end = surface.lines().filter_map(|line| line.strip_prefix("0.0012,")?.split_once(','));
    let half_widths: Vec<_> =
        end.map(|(x, y)| [x, y].map(|text| text.parse::<f64>().unwrap().abs())).map(|[x, y]| x.max(y)).collect();
    assert!(
        half_widths.len() > 30 && half_widths.iter().all(|half| (half / 0.127e-3 - 1.0).abs() < 0.03),
        "{half_widths:?}"
    );
}

#[test]
fn an_elastic_run_writes_its_stress_and_its_strand_calibrates_back_to_its_law() {
    let desk = Desk::with("elastic-swell");
    assert!(desk.succeed(&run(&[COARSE])).contains("With no elasticity"));
    let first = desk.summary();
    assert!((first["weissenberg_number"].as_f64().unwrap() - 4.0).abs() < 1e-9);
    assert!(desk.result("report.html").contains("With no elasticity") && first["warnings"] == serde_json::json!([]));
    let hdf = hdf5::File::open(desk.path("case/results/fields.vtkhdf")).unwrap();
    assert_eq!(hdf.dataset("VTKHDF/CellData/elastic_stress").unwrap().shape()[1], 6);
    assert!(hdf.link_exists("VTKHDF/CellData/n1"));
    drop(hdf);

    let measured = format!("extrudate.measured_diameter={} mm", 0.4 * first["swell_ratio"].as_f64().unwrap());
    assert!(desk.fail(2, &run(&[&measured])).contains("material.viscosity.relaxation_time"));
    let open = r#"material.viscosity={model="giesekus", viscosity="1 kPa s", solvent_share=0.1, mobility=0.05}"#;
    assert!(desk.succeed(&run(&[COARSE, open, &measured])).contains("no prediction"));
    assert!((desk.summary()["relaxation_time_s"].as_f64().unwrap() / 0.02 - 1.0).abs() < 0.03);
    assert!(desk.result("viscosity.toml").contains("relaxation_time = \"0.0"));

    let message = desk.fail(1, &run(&[COARSE, "process.mean_speed=1 m/s", "solver.max_iterations=10"]));
    assert!(message.contains("got as far as") && message.contains("where the swell ratio is"), "{message}");
    let kept: Value = serde_json::from_str(&desk.result("unconverged/summary.json")).unwrap();
    assert!(kept["swell_ratio"].is_null() && kept["reached_swell_ratio"].as_f64().unwrap() > 1.0);
}

#[test]
fn a_calibration_keeps_a_flow_curve_or_says_that_it_has_not() {
    let desk = Desk::with("measured-strand");
    let smaller = [COARSE, "extrudate.measured_diameter=640 um"];
    let gradient = |settings: &[&str]| {
        desk.succeed(&run(settings));
        desk.summary()["pressure_gradient_pa_m"].as_f64().unwrap()
    };
    let inelastic = gradient(&[COARSE, "material.viscosity.model=herschel-bulkley", "extrudate={}"]);
    let is_warned = || desk.summary()["warnings"].to_string().contains("keep_flow_curve");
    assert!((gradient(&smaller) / inelastic - 1.0).abs() < 0.02 && !is_warned());
    assert!(gradient(&[&smaller[..], &["extrudate.keep_flow_curve=false"]].concat()) < 0.9 * inelastic && is_warned());
}

/// The flow comes within half a kelvin of the wall. The references are Zerkle and Sunderland's bore from Graetz's
/// series, with the pressure of lubrication theory.
#[test]
fn a_wall_that_is_barely_below_freezing_stiffens_no_liquid() {
    let desk = Desk::with("frozen-skin");
    let material = "material={density='1000 kg/m^3', conductivity='0.2 W/(m K)', specific_heat='2000 J/(kg K)', \
                    freezing_point='0 degC', viscosity={model='newtonian', viscosity='10 Pa s'}}";
    for (wall, pressure) in [(-0.01, 3245.0), (-0.1, 3707.0)] {
        let wall = format!("process.wall_temperature={wall} degC");
        desk.succeed(&run(&[material, &wall, "process.mean_speed=2 mm/s", "process.viscous_heating=false"]));
        let own = desk.summary()["pressure_drop_pa"].as_f64().unwrap();
        assert!((own / pressure - 1.0).abs() < 0.02, "{wall}: {own}");
    }
}

#[test]
fn a_cold_wall_reports_the_bore_that_is_left_or_a_clog() {
    let desk = Desk::with("frozen-skin");
    assert!(desk.succeed(&run(&[COARSE, "extrudate.length=2 mm"])).contains("frozen skin"));
    let open = desk.summary();
    let [bore, swell] = ["bore_left_m", "swell_ratio"].map(|key| open[key].as_f64().unwrap());
    // Finite elements give 1.043 for this law, from the bore that is left.
    assert!((2e-4..1e-3).contains(&bore) && (swell * 1e-3 / bore - 1.043).abs() < 0.01, "{bore} {swell}");
    assert!(desk.result("surface.csv").lines().count() > 10);
    assert!(desk.succeed(&run(&[COARSE, "process.mean_speed=0.5 mm/s"])).contains("clogs"));
    let shut = desk.summary();
    assert!(shut["clogged"] == true && shut["bore_left_m"] == 0.0 && shut["pressure_drop_pa"].is_null());
}
