use super::*;

const NO_FIELDS: &str = "output.fields=false";
const COARSE: &str = "solver={cells_across=3, cells_per_layer=2}";

fn numbers(summary: &Value, key: &str) -> Vec<f64> {
    summary[key].as_array().unwrap().iter().filter_map(Value::as_f64).collect()
}

fn without_additions(planned: &str) -> String {
    planned.split_inclusive('\n').filter(|line| !line.contains("freezeform")).collect()
}

fn plan<'a>(settings: &[&'a str]) -> Vec<&'a str> {
    [&["plan", "--margin", "0"], &run(settings)[1..]].concat()
}

#[test]
fn a_plan_freezes_every_layer_and_a_tenth_less_does_not() {
    let desk = Desk::with("sliced-cone");
    let original = fs::read_to_string(desk.path("case/cone.gcode")).unwrap().replace('\n', "\r\n");
    fs::write(desk.path("case/cone.gcode"), &original).unwrap();
    desk.succeed(&run(&[NO_FIELDS, COARSE]));
    let failing_layer = desk.summary()["first_unfrozen_layer"].as_u64().unwrap();
    // Four lines open the file, and each layer has two.
    let first_row = format!("\n{failing_layer},{},{},", 4 + 2 * failing_layer, 6 + 2 * failing_layer);
    assert!(desk.result("unfrozen.csv").contains(&first_row));

    desk.succeed(&plan(&[NO_FIELDS, COARSE]));
    let (summary, planned) = (desk.summary(), desk.result("planned.gcode"));
    assert!(summary["first_unfrozen_layer"].is_null() && summary["time_saved_s"].as_f64().unwrap() > 0.0);
    assert_eq!(without_additions(&planned), original);
    let dwell = |line: &str| Some(line.strip_prefix("G4 P")?.split_once(' ')?.0.parse::<f64>().unwrap());
    assert!(
        (1e-3 * planned.lines().filter_map(dwell).sum::<f64>() - summary["added_dwell_s"].as_f64().unwrap()).abs()
            < 1e-6
    );
    assert!(desk.fail(2, &plan(&["part.gcode=results/planned.gcode"])).contains("is the input"));

    let cut: String = planned
        .lines()
        .map(|line| dwell(line).map_or(format!("{line}\n"), |time| format!("G4 P{}\n", 0.9 * time)))
        .collect();
    fs::write(desk.path("case/cone.gcode"), cut).unwrap();
    desk.succeed(&run(&[NO_FIELDS, COARSE]));
    assert!(!desk.summary()["first_unfrozen_layer"].is_null());
}

#[test]
fn a_spiral_is_slowed_and_a_shape_gets_a_table() {
    let desk = Desk::with("sliced-cone");
    let turns: String = (2..10).map(|turn| format!("G3 I-4 Z{} E5.2\n", 0.5 * f64::from(turn))).collect();
    let original = format!("M83\nG1 X4 Z0.5 F3000\n{turns}");
    fs::write(desk.path("case/cone.gcode"), &original).unwrap();
    desk.succeed(&plan(&[NO_FIELDS, COARSE]));
    let (summary, planned) = (desk.summary(), desk.result("planned.gcode"));
    assert!(
        summary["first_unfrozen_layer"].is_null() && summary["added_slowing_s"].as_f64().unwrap() > 1.0,
        "{summary}"
    );
    assert!(!planned.contains("G4") && planned.ends_with("M220 S100 ; added by freezeform\n"));
    assert_eq!(without_additions(&planned), original);

    let desk = Desk::with("thin-wall");
    desk.succeed(&plan(&[
        NO_FIELDS,
        "output.probes=[]",
        "part.length=6 mm",
        "part.layers=6",
        "process.layer_time=0.5 s",
    ]));
    assert!(
        desk.summary()["first_unfrozen_layer"].is_null() && desk.summary()["added_dwell_s"].as_f64().unwrap() > 0.5
    );
    assert_eq!(desk.result("dwell.csv").lines().count(), 6);
}

#[test]
fn two_pastes_conserve_energy_and_agree_between_the_back_ends() {
    let desk = Desk::with("two-pastes");
    // The short sections where two pastes meet would take a software adapter minutes.
    let mesh = "solver={cells_across=2, cells_per_layer=2, cell_length='1 mm'}";
    let [cpu, gpu] = ["cpu", "gpu"].map(|backend| {
        desk.succeed(&[&run(&[mesh, "material.bonding_temperature=-5 C"])[..], &["--backend", backend]].concat());
        desk.summary()
    });
    for summary in [&cpu, &gpu] {
        let range = numbers(summary, "temperature_range_c");
        assert!(
            summary["energy_error"].as_f64().unwrap() < 1e-4 && range[0] > -20.001 && range[1] < 5.001,
            "{summary}"
        );
        assert!((summary["paste_volume_m3"].as_f64().unwrap() / (49.0 * 2.5e-9) - 1.0).abs() < 1e-4);
    }
    for key in ["freezing_time_s", "median_freezing_time_s", "covered_temperature_c", "bonding_time_s"] {
        let pairs: Vec<_> = numbers(&cpu, key).into_iter().zip(numbers(&gpu, key)).collect();
        assert!(pairs.len() >= 4 && pairs.iter().all(|(a, b)| (a - b).abs() <= 5e-3 * a.abs()), "{key}: {pairs:?}");
    }
}

#[test]
fn unreadable_files_are_refused_with_their_cause() {
    let desk = Desk::with("sliced-cone");
    let files: [(&[u8], &str); 3] = [
        (b"GCDE\x01\0\0\0", "binary G-code"),
        (b"G1 F600 Z1\nG1 X5 E1\nG5 X9\nG1 X9 E2\n", "cone.gcode:3: G5"),
        (b"G1 F600 X5\n", "lays no paste"),
    ];
    for (bytes, expected) in files {
        fs::write(desk.path("case/cone.gcode"), bytes).unwrap();
        assert!(desk.fail(2, &["check", "case"]).contains(expected), "{expected}");
    }
    fs::File::create(desk.path("case/cone.gcode")).unwrap().set_len(8 << 30).unwrap();
    assert!(desk.fail(2, &["check", "case"]).contains("limit"));

    fs::write(desk.path("case/cone.gcode"), "M83\nG1 F600 Z.5\nX9 E2\nX1000000 F1e+9\nX1000009 E2 F600\n").unwrap();
    desk.succeed(&run(&[]));
    assert!(desk.summary()["cells"].as_u64().unwrap() < 10_000);
}

/// The shape's own mesh has square cells and grading, and `benches/convergence.rs` checks it.
#[test]
fn a_sliced_cone_freezes_as_the_same_cone_does_as_a_shape() {
    let cone = "part={shape=\"cone\", diameter=\"20 mm\", top_diameter=\"17.6 mm\", layers=5, \
         bead_width=\"1 mm\", bead_height=\"0.5 mm\"}";
    let desk = Desk::with("sliced-cone");
    let [sliced, shape] = [&["part.last_line=14"][..], &[cone, "process.speed=12.7 mm/s"]].map(|settings| {
        desk.succeed(&run(&[settings, &[NO_FIELDS]].concat()));
        numbers(&desk.summary(), "median_freezing_time_s")
    });
    assert!(
        sliced.len() == 5 && sliced.iter().zip(&shape).all(|(a, b)| (a / b - 1.0).abs() < 0.04),
        "{sliced:?} {shape:?}"
    );
}

fn check(desk: &Desk, settings: &[&str]) -> Value {
    serde_json::from_str(&desk.succeed(&[&["check", "--json"], &run(settings)[1..]].concat())).unwrap()
}

#[test]
fn a_plan_waits_in_each_dialects_own_way_and_before_the_pump_starts() {
    let desk = Desk::with("sliced-cone");
    let layer = |at: u32| format!("G0 X0 Z{}\nM8\nG1 X6 F3000\nM9\n", 0.5 * f64::from(at));
    fs::write(desk.path("case/cone.gcode"), (1..6).map(layer).collect::<String>()).unwrap();
    for (dialect, unit) in [("klipper", 1e-3), ("reprapfirmware", 1e-3), ("grbl", 1.0)] {
        let part = format!(
            r#"part={{gcode="cone.gcode", bead_width="1 mm", flow_on="M8", flow_off="M9", dialect="{dialect}"}}"#
        );
        desk.succeed(&plan(&[NO_FIELDS, COARSE, &part]));
        let (summary, planned) = (desk.summary(), desk.result("planned.gcode"));
        let lines: Vec<_> = planned.lines().collect();
        let dwell = |pair: &[&str]| {
            let (time, _) = pair[0].strip_prefix("G4 P")?.split_once(' ')?;
            (pair[1] == "M8").then(|| unit * time.parse::<f64>().unwrap())
        };
        let (written, added) = (lines.windows(2).filter_map(dwell).sum::<f64>(), &summary["added_dwell_s"]);
        assert!(written > 0.1 && (written - added.as_f64().unwrap()).abs() < 1e-6, "{planned}");
        assert!(summary["first_unfrozen_layer"].is_null(), "{summary}");
    }

    fs::write(desk.path("case/cone.gcode"), "M83\nG1 X4 Z0.5 F3000\nG3 I-4 Z2 P3 E15\n").unwrap();
    assert!(desk.fail(2, &plan(&["part.dialect=grbl"])).contains("grbl has no code that slows"));
    desk.succeed(&plan(&[NO_FIELDS, COARSE, "part.dialect=klipper"]));
    assert!(desk.result("planned.gcode").contains("M220 S") && desk.summary()["first_unfrozen_layer"].is_null());
}

#[test]
fn the_keys_of_a_paste_machine_are_read_and_checked() {
    let desk = Desk::with("sliced-cone");
    let layer = |at: u32| format!("G0 X0 Y0 W{at}\nG1 X10 U2 F600\nG0 Y5\nAIR_ON\nG1 X0\nAIR_OFF\nSNAPSHOT\n");
    fs::write(desk.path("case/cone.gcode"), (1..4).map(layer).collect::<String>()).unwrap();
    let part = r#"part={gcode="cone.gcode", plunger_diameter="4 mm", axes={z="w", e="U"}, ignore=["snapshot"]}"#;
    let tool = r#"tools.1={flow_on="AIR_ON", flow_off="AIR_OFF", bead_width="2 mm"}"#;
    let summary = check(&desk, &[part, tool]);
    let volumes = ["0", "1"].map(|tool| summary["volume_by_tool_m3"][tool].as_f64().unwrap() * 1e9);
    let expected = [3.0 * 2.0 * 4.0 * std::f64::consts::PI, 3.0 * 10.0 * 2.0];
    assert!(summary["layers"] == 3 && (0..2).all(|at| (volumes[at] - expected[at]).abs() < 1e-6), "{summary}");
    assert!(summary["warnings"].to_string().contains("M83"), "{summary}");

    let mistakes = [
        ("part.flow_on=M8", "part.flow_off: missing"),
        ("part.axes.z=X", "another axis has this letter"),
        ("part.axes.z=F", "not the letter of an axis"),
        ("part.ignore=[]", "add \"SNAPSHOT\" to the list part.ignore"),
    ];
    for (setting, expected) in mistakes {
        let message = desk.fail(2, &[&["check"], &run(&[part, tool, setting])[1..]].concat());
        assert!(message.contains(expected), "{message}");
    }
    let desk = Desk::with("sliced-cone");
    assert!(desk.fail(2, &["check", "case", "--set", "part.bead_width=1 mm"]).contains("diameter is given too"));
}

#[test]
fn g_code_reads_the_same_however_it_was_saved() {
    let desk = Desk::with("sliced-cone");
    let (file, clean) = (desk.path("case/cone.gcode"), check(&desk, &[]));
    let text = fs::read_to_string(&file).unwrap().replace('\n', "\r\n");
    let encodings = [
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        [b"; \xb4\xf2\xd3\xa1\x81\r\n", text.as_bytes(), b"\x1a\0\0\0"].concat(),
    ];
    for bytes in encodings {
        fs::write(&file, bytes).unwrap();
        assert_eq!(check(&desk, &[]), clean);
    }
}
