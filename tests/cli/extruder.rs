use super::*;

const FIT: [&str; 4] = ["fit", "data.csv", "--model", "power-law"];

fn close(value: &Value, exact: f64, share: f64) -> bool {
    (value.as_f64().unwrap() / exact - 1.0).abs() < share
}

fn fitted(desk: &Desk) -> Value {
    serde_json::from_slice::<Value>(&fs::read(desk.path("data-fit/summary.json")).unwrap()).unwrap()["parameters"]
        .take()
}

/// Rows of a rate in 1/s and a stress in Pa, for 800 Pa s^0.5.
fn flow_curve(row: impl Fn(f64, f64) -> String) -> String {
    [0.25, 1.0, 6.25, 25.0, 100.0_f64].map(|rate| row(rate, 800.0 * rate.sqrt()) + "\r\n").concat()
}

#[test]
fn a_history_reads_the_same_from_the_case_and_from_a_spreadsheet() {
    let desk = Desk::with("rheometer");
    desk.succeed(&["run", "case", "--backend", "gpu"]);
    let listed = desk.summary();
    assert_eq!(listed["backend"], "cpu");
    assert_eq!(desk.result("history.csv").lines().count(), 3002);
    let text = "Run 4\r\n\r\nTime [s];Ram velocity [µm/s];Force [N]\r\n0;50;1\r\n250;150,0;2\r\n;;\r\n350;250;3\r\n500;0;4\r\n";
    fs::write(desk.path("case/2 speeds.csv"), text.chars().map(|character| character as u8).collect::<Vec<_>>())
        .unwrap();
    desk.succeed(&run(&["process.plunger_speed=2 speeds.csv"]));
    desk.succeed(&["run", "case/results/case.resolved.toml", "--out", "case/results"]);
    assert!((0..3).all(|at| close(&desk.summary()["force_n"][at], listed["force_n"][at].as_f64().unwrap(), 1e-9)));
    fs::write(desk.path("case/2 speeds.csv"), text.replace("350", "35")).unwrap();
    assert!(desk.fail(2, &run(&["process.plunger_speed=2 speeds.csv"])).contains("speeds.csv:7: the time goes back"));
}

#[test]
fn a_filament_is_warned_of_buckling_past_eulers_load() {
    let desk = Desk::with("filament-feed");
    desk.succeed(&run(&[]));
    let load = std::f64::consts::PI.powi(3) * 1e8 * 1.78e-3_f64.powi(4) / 64.0 / 0.012_f64.powi(2);
    assert!(close(&desk.summary()["buckling_load_n"], load, 1e-9) && desk.summary()["warnings"][0].is_null());
    desk.succeed(&run(&["extruder.free_length=40 mm"]));
    assert!(desk.summary()["warnings"][0].as_str().unwrap().contains("buckles"));
}

#[test]
fn a_valve_and_an_auger_ooze_less_than_a_ram() {
    let desk = Desk::with("dashed-line");
    let mechanisms = r#"sweep.extruder.mechanism=["ram", "needle-valve", "auger"]"#;
    desk.succeed(&["sweep", "case", "--set", mechanisms]);
    let [ram, valve, auger] = [0, 1, 2].map(|run| desk.summary()["runs"][run]["early_stop_m"].as_f64().unwrap());
    assert!([valve, auger].iter().all(|&tip_only| ram > 3.0 * tip_only && tip_only > 0.0), "{ram} {valve} {auger}");
}

#[test]
fn the_controller_holds_a_force_however_little_air_there_is_and_a_bad_model_is_warned_of() {
    let desk = Desk::with("dashed-line");
    let is_hunting = || desk.summary()["warnings"].to_string().contains("swinging");
    for air in ["10 mm", "0.3 mm", "10 um", "0.1 um"].map(|layer| format!("extruder.air_layer={layer}")) {
        desk.succeed(&run(&[&air, "output.times=[\"30 s\"]"]));
        let summary = desk.summary();
        assert!(
            close(&summary["force_n"][0], summary["steady_force_n"].as_f64().unwrap(), 1e-3) && !is_hunting(),
            "{air}"
        );
    }
    desk.succeed(&run(&["control.model_time_constant=100 s", "control.model_gain=1 N s/mm"]));
    assert!(is_hunting());
}

#[test]
fn a_peak_between_two_samples_is_found() {
    let desk = Desk::with("filament-feed");
    let peaks = ["output.interval=1 ms", "output.interval=10 s"].map(|interval| {
        let burst =
            r#"process.plunger_speed=[["0 s", "1 mm/s"], ["3 s", "9 mm/s"], ["4 s", "1 mm/s"], ["10 s", "0 mm/s"]]"#;
        desk.succeed(&run(&[burst, "process.duration=10 s", interval]));
        desk.summary()["peak_force_n"].clone()
    });
    assert!(close(&peaks[1], peaks[0].as_f64().unwrap(), 1e-6));
}

#[test]
fn readings_fit_the_same_however_they_were_saved_and_the_table_pastes_into_a_case() {
    let desk = Desk::with("ram-extruder");
    let german = flow_curve(|rate, stress| format!("1;{rate};{};25", stress / 1e3).replace('.', ","));
    let tabbed = format!(
        "\u{feff}Sample\tA 3\n\nNo.\tShear Rate\tViscosity\tSpeed\n\t[1/s]\t[mPa·s]\t[1/min]\n{}End\n",
        flow_curve(|rate, stress| format!("1\t{rate}\t{}\t3", 1e3 * stress / rate))
    );
    let files: [Vec<u8>; 5] = [
        format!(
            "Apparatus,Normal force\nRATE (1/S),STRESS (PA),Attempt\n{}",
            flow_curve(|rate, stress| format!("{rate},{stress},1"))
        )
        .into(),
        format!("shear_rate_1_s,shear_stress_pa\n0,0\n{}", flow_curve(|rate, stress| format!("{rate},{stress}")))
            .into(),
        format!("Stress / Pa,Rate / s-1\n{}", flow_curve(|rate, stress| format!("{stress},{rate},\n"))).into(),
        tabbed.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("Fließkurve;;;\n;;;\nNr;Scherrate [1/s];Schubspannung [kPa];Temperatur [°C]\n{german}")
            .chars()
            .map(|character| character as u8)
            .collect(),
    ];
    let mut table = String::new();
    for bytes in files {
        fs::write(desk.path("data.csv"), bytes).unwrap();
        table = desk.succeed(&FIT);
        assert!(
            close(&fitted(&desk)["consistency"]["value"], 800.0, 1e-6)
                && close(&fitted(&desk)["index"]["value"], 0.5, 1e-6)
        );
    }
    fs::write(desk.path("case/case.toml"), fs::read_to_string(desk.path("case/case.toml")).unwrap() + &table).unwrap();
    desk.succeed(&run(&[]));
    let rate = 5.0 * 0.005 * (30.2_f64 / 0.58).powi(2) / 0.29;
    assert!(close(&desk.summary()["wall_shear_stress_pa"], 800.0 * rate.sqrt(), 1e-5));
}

#[test]
fn capillary_readings_get_the_rabinowitsch_correction() {
    let desk = Desk::with("rheometer");
    // At n = 0.5 the rate at the wall is 1.25 times the apparent one. A bore of 1 mm in 10 mm takes 800 times the speed.
    let force = |stress: f64| 2.0 + 80.0 * stress * std::f64::consts::PI * 25e-6;
    let raw = flow_curve(|rate, stress| format!("{},{}", rate / 1.25 / 800.0, force(stress)));
    fs::write(desk.path("data.csv"), format!("plunger speed (mm/s),force (N)\n{raw}")).unwrap();
    assert!(desk.fail(2, &FIT).contains("--die-diameter"));
    let sizes = ["--die-diameter", "1 mm", "--die-length", "20 mm", "--plunger-diameter", "10 mm", "--friction", "2 N"];
    desk.succeed(&[&FIT[..], &sizes].concat());
    assert!(close(&fitted(&desk)["consistency"]["value"], 800.0, 1e-4));
    let apparent = flow_curve(|rate, stress| format!("{},{stress}", rate / 1.25));
    fs::write(desk.path("data.csv"), format!("apparent shear rate (1/s),wall stress (Pa)\n{apparent}")).unwrap();
    desk.succeed(&FIT);
    assert!(close(&fitted(&desk)["consistency"]["value"], 800.0, 1e-4));
}

#[test]
fn readings_that_are_ambiguous_or_too_few_are_refused_with_the_cause() {
    let desk = Desk::with("rheometer");
    let faults = [
        ("1,800\n4,1600\n9,2400\n", "no header"),
        ("rate,stress\n1,800\n4,1600\n9,2400\n", "no unit"),
        ("rate (1/s),stress (Pa)\n1,800\n4,5,1600\n9,2400\n", "data.csv:3: this row has more values"),
        ("rate (1/s)\tstress (Pa)\n1\t800\n4\t1,600\n9\t2,400\n", "data.csv:3: in column 2, a comma or a point"),
        ("rate (1/s);stress (Pa)\n0,5;566\n4;1.600\n9;2.400\n", "data.csv:3: in column 2, a comma or a point"),
        (
            "rate (1/s),stress (Pa)\n1,\"1,200\"\n4,\"2,400\"\n9,\"3,600\"\n",
            "data.csv:2: in column 2, a comma or a point",
        ),
        ("rate (1/s);stress (Pa)\n1;900\n4;1.600\n9;2.400\n", "data.csv:3: in column 2, a comma or a point"),
        (
            "rate (1/s),stress (Pa)\n1,800\n4,1600\nrate (1/s),stress (kPa)\n9,2.4\n",
            "data.csv:4: the shear stress changes",
        ),
        ("rate (1/s),stress (Pa)\n1,-800\n4,-1600\n9,-2400\n", "no row has a positive"),
        ("rate (1/s),stress A (Pa),stress B (Pa)\n1,8,9\n4,16,17\n9,24,25\n", "both"),
        ("rate (1/s),stress (Pa)\n1,800\n4,16OO\n9,2400\n", "data.csv:3: column 2"),
        ("rate (1/s),stress (Pa)\n1,800\n4,1600\n", "too few points"),
        ("rate (1/s),stress (Pa)\n1,800\n1,810\n1,790\n", "too few different shear rates"),
    ];
    for (text, cause) in faults {
        fs::write(desk.path("data.csv"), text).unwrap();
        let message = desk.fail(2, &FIT);
        assert!(message.contains(cause), "{message}");
    }
}
