//! From a slicer to a planned file: `new --gcode` and `plan --in-place`.

use super::*;

const QUICK: [&str; 4] = ["--set", "output.fields=false", "--set", "solver.tolerance=0.1"];
const LIFT: [&str; 2] = [
    r#"plan.before_wait=["M83", "G1 E-1 F1200", "G91", "G1 Z2 F1200"]"#,
    r#"plan.after_wait=["G90", "G1 Z{z}", "M83", "G1 E1"]"#,
];

/// Four layers of 1 by 0.5 mm, far too fast. Only its first line gives a feed, and E is a running total.
fn wall(header: &str) -> String {
    let layer =
        |layer: u8| format!("G1 Z{}\nG1 X{} E{}\n", 0.5 * f64::from(layer), 4 * (layer % 2), 0.8315 * f64::from(layer));
    format!("{header}\nM82\nG1 F2400\n{}", (1..=4).map(layer).collect::<String>())
}

fn valve_wall() -> String {
    format!(
        "G1 F2400 Z0.5\nM8\n{}M9\n",
        (1..=4).map(|n| format!("G1 Z{}\nG1 X{}\n", 0.5 * f64::from(n), 4 * (n % 2))).collect::<String>()
    )
}

fn with_settings<'a>(arguments: &[&'a str], settings: &[&'a str]) -> Vec<&'a str> {
    [arguments, &run(settings)[2..]].concat()
}

/// The file is `next.pp`, since slicers pass a temporary file under any name.
fn in_place<'a>(settings: &[&'a str]) -> Vec<&'a str> {
    [&with_settings(&["plan", "case"], settings)[..], &QUICK, &["--in-place", "next.pp"]].concat()
}

impl Desk {
    fn with_file(name: &str, text: &str) -> Desk {
        let desk = Desk(TempDir::new().unwrap());
        fs::write(desk.path(name), text).unwrap();
        desk
    }

    fn with_sliced(text: &str, settings: &[&str]) -> Desk {
        let desk = Desk::with_file("next.pp", text);
        desk.succeed(&with_settings(&["new", "case", "--gcode", "next.pp"], settings));
        desk
    }

    fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn checked(&self, settings: &[&str]) -> Value {
        serde_json::from_str(&self.succeed(&with_settings(&["check", "case", "--json"], settings))).unwrap()
    }
}

fn number(summary: &Value, key: &str) -> f64 {
    summary[key].as_f64().unwrap()
}

#[test]
fn a_new_case_takes_what_the_slicer_says_and_marks_the_rest_as_assumed() {
    let millimetres_of_e = 4.0 * 0.8315;
    let headers = [
        ("; filament_diameter = 2\n; gcode_flavor = klipper", "\"klipper\"", std::f64::consts::PI * millimetres_of_e),
        ("; use_volumetric_e = 1\n; filament_diameter = 2", "E in mm^3", millimetres_of_e),
        ("; LINEWIDTH=0.7", "bead_width = \"0.7 mm\"", 0.7 * 0.5 * 16.0),
        ("", "# assumed: the file does not say. A syringe", 8.0),
    ];
    for (header, expected, cubic_millimetres) in headers {
        let desk = Desk::with_sliced(&wall(header), &[]);
        assert!(desk.text("case/case.toml").contains(expected), "{}", desk.text("case/case.toml"));
        assert!((number(&desk.checked(&[]), "paste_volume_m3") * 1e9 / cubic_millimetres - 1.0).abs() < 1e-3);
    }
}

#[test]
fn names_and_comments_stay_text_and_a_refused_file_leaves_nothing() {
    let name = "it's #1 [part] ü.gcode";
    let desk = Desk::with_file(name, &wall("; gcode_flavor = \"\u{1b}[2J\u{7f}\" [solver]"));
    assert!(!desk.succeed(&["new", "case", "--gcode", name]).contains('\u{1b}'));
    assert_eq!(desk.checked(&[])["title"], "it's #1 [part] ü");
    assert!(desk.fail(2, &["new", "case", "--gcode", name]).contains("exists already"));

    let desk = Desk::with_file("valve.nc", &valve_wall());
    let refusal = desk.fail(2, &["new", "case", "--gcode", "valve.nc"]);
    assert!(refusal.contains("part.flow_on = \"M8\"") && refusal.contains("--set") && !desk.path("case").exists());
}

#[test]
fn a_file_is_planned_in_place_once_with_its_code_around_each_wait() {
    let original = wall("; filament_diameter = 1.75").replace('\n', "\r\n");
    let desk = Desk::with_sliced(&original, &[]);
    let before = desk.checked(&[]);
    desk.succeed(&in_place(&[]));
    let plain = number(&desk.summary(), "added_dwell_s");

    fs::write(desk.path("next.pp"), &original).unwrap();
    desk.succeed(&in_place(&LIFT));
    let (planned, added) = (desk.text("next.pp"), number(&desk.summary(), "added_dwell_s"));
    assert_eq!(planned.split_inclusive('\n').filter(|line| !line.contains("freezeform")).collect::<String>(), original);
    let code = planned.replace(" ; added by freezeform\r\n", ", ");
    assert!(code.contains("G90, G1 Z2, M83, G1 E1, G90, M82, G92 E2.4945, G1 F2400, G1 X0"), "{code}");
    // The code takes 0.3 s of each wait, and is not added to it.
    assert!(added >= plain - 1e-9 && added < plain + 0.3, "{added} against {plain}");
    let after = desk.checked(&["part.gcode=../next.pp"]);
    assert!((number(&after, "print_time_s") - number(&before, "print_time_s") - added).abs() < 2e-3);
    assert!((number(&after, "paste_volume_m3") / number(&before, "paste_volume_m3") - 1.0).abs() < 1e-6);

    assert!(desk.succeed(&in_place(&LIFT)).contains("is unchanged"));
    assert_eq!(desk.text("next.pp"), planned);
}

#[test]
fn a_failure_leaves_the_file_whole() {
    let original = wall("; filament_diameter = 1.75");
    let desk = Desk::with_sliced(&original, &[]);
    let failures = [
        (2, r#"plan.before_wait=["G91", "G1 Z2"]"#, "leaves the nozzle 2.000 mm from where it was"),
        (2, r#"plan.before_wait=["M83", "G1 E-1"]"#, "pulls E back by 1"),
        (2, r#"plan.before_wait=["G91", "G1 Z-0.2", "G1 Z0.2"]"#, "0.200 mm below where it was"),
        (2, "plan.before_wait=PARK", "part.ignore"),
        (2, "plan.before_wait=M220 S50", "a factor"),
        (1, "solver.cooling_limit=1 ms", "does not freeze"),
    ];
    for (code, setting, cause) in failures {
        assert!(desk.fail(code, &in_place(&[setting])).contains(cause), "{setting}");
        assert_eq!(desk.text("next.pp"), original);
    }
    assert_eq!(fs::read_dir(desk.path("")).unwrap().count(), 2);
    assert!(desk.fail(2, &["plan", "case", "--in-place", "missing"]).contains("no such file"));
    assert!(desk.fail(2, &in_place(&["part.shape=wall"])).contains("new DIR --gcode FILE"));
}

#[test]
fn a_file_that_was_sliced_for_another_filament_is_warned_of() {
    let desk = Desk::with_sliced(&wall("; filament_diameter = 1.75"), &[]);
    for (diameter, is_other) in [("1.76", false), ("2.85", true)] {
        fs::write(desk.path("next.pp"), wall(&format!("; filament_diameter = {diameter}"))).unwrap();
        for text in [desk.fail(0, &in_place(&[])), desk.result("summary.json")] {
            assert_eq!(text.contains("part.filament_diameter is 1.75 mm"), is_other, "{text}");
            assert_eq!(text.contains("sliced for 2.85 mm"), is_other, "{text}");
        }
    }
}

#[test]
fn a_valve_that_stays_open_is_warned_of_until_the_case_shuts_it() {
    let desk = Desk::with_sliced(&valve_wall(), &["part.flow_on=M8", "part.flow_off=M9"]);
    assert!(desk.fail(0, &in_place(&[])).contains("would ooze"));
    fs::write(desk.path("next.pp"), valve_wall()).unwrap();
    assert!(desk.fail(2, &in_place(&["plan.before_wait=M9"])).contains("leaves the flow off"));
    assert!(!desk.fail(0, &in_place(&["plan.before_wait=M9", "plan.after_wait=M8"])).contains("would ooze"));
    assert!(desk.text("next.pp").contains("M9 ; added by freezeform\nG4 P"));
}

/// A box of 5 by 5 by 2.5 mm, as OBJ.
const BOX: &str = "v 0 0 0\nv 5 0 0\nv 5 5 0\nv 0 5 0\nv 0 0 2.5\nv 5 0 2.5\nv 5 5 2.5\nv 0 5 2.5\n\
    f 1 3 2\nf 1 4 3\nf 5 6 7\nf 5 7 8\nf 1 2 6\nf 1 6 5\nf 2 3 7\nf 2 7 6\nf 3 4 8\nf 3 8 7\nf 4 1 5\nf 4 5 8\n";
const SLICING: &str = "--export-gcode box.obj --datadir settings --nozzle-diameter 0.8 --layer-height 0.5 \
    --first-layer-height 0.5 --perimeters 1 --top-solid-layers 0 --bottom-solid-layers 0 --fill-density 0% \
    --skirts 0 --no-cooling --external-perimeter-speed 40 --small-perimeter-speed 40";

#[test]
#[ignore = "needs PrusaSlicer"]
fn prusa_slicer_runs_a_plan_as_its_post_processing_step() {
    let desk = Desk::with_file("box.obj", BOX);
    let slice = |arguments: &[&str]| {
        let mut slicer = Command::new("prusa-slicer");
        slicer.current_dir(desk.path("")).args(SLICING.split_whitespace()).args(arguments).output().unwrap()
    };
    assert!(slice(&["--output", "plain.gcode"]).status.success());
    let settings = [&LIFT[..], &["output.fields=false", "solver.tolerance=0.1"]].concat();
    desk.succeed(&with_settings(&["new", "case", "--gcode", "plain.gcode"], &settings));
    desk.succeed(&run(&[]));
    assert!(!desk.summary()["first_unfrozen_layer"].is_null());

    let step = format!("{} plan {} --in-place", env!("CARGO_BIN_EXE_freezeform"), desk.path("case").display());
    let output = slice(&["--output", "planned.gcode", "--post-process", &step]);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    assert!(desk.text("planned.gcode").contains("G1 Z2 F1200 ; added by freezeform\nG4 P"));
    desk.succeed(&run(&["part.gcode=../planned.gcode"]));
    assert!(desk.summary()["first_unfrozen_layer"].is_null());

    // A plan that fails stops the export.
    fs::remove_file(desk.path("case/case.toml")).unwrap();
    assert!(!slice(&["--output", "failed.gcode", "--post-process", &step]).status.success());
}
