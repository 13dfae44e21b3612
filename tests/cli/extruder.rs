use super::*;

pub fn close(value: &Value, exact: f64, share: f64) -> bool {
    (value.as_f64().unwrap() / exact - 1.0).abs() < share
}

#[test]
fn a_history_reads_the_same_from_the_case_and_from_a_spreadsheet() {
    let desk = Desk::with("rheometer");
    desk.succeed(&["run", "case", "--backend", "gpu"]);
    let listed = desk.summary();
    assert_eq!(listed["backend"], "cpu");
    assert_eq!(desk.result("history.csv").lines().count(), 3002);
    let text = "Run 4\r\n\r\nTime [s];Ram velocity [µm/s];Force [N]\r\n\
        0;50;1\r\n250;150,0;2\r\n;;\r\n350;250;3\r\n500;0;4\r\n";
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
fn a_table_of_speeds_may_have_remarks_and_totals() {
    let desk = Desk::with("rheometer");
    let text = "phase,time (s),clock,plunger speed (mm/s),Remarks\nlow,0,9:00,0.05,ok\naverage,10,9:01,0.2,ok\n\
        changed the die\nstop,30,9:02,0,ok\nTotal,40,,0.25\nagreed on Monday, by Jo\n";
    fs::write(desk.path("case/speeds.csv"), text).unwrap();
    desk.succeed(&run(&["process.plunger_speed=speeds.csv"]));
    assert!(close(&desk.summary()["plunger_speed_m_s"], 2e-4, 1e-12));
    fs::write(desk.path("case/speeds.csv"), text.replace("plunger speed", "feed")).unwrap();
    let message = desk.fail(2, &run(&["process.plunger_speed=speeds.csv"]));
    assert!(message.contains("no column of plunger speed among \"phase\""), "{message}");
}
