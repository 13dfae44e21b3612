//! What the commands print besides their results.

use super::*;

#[test]
fn listing_the_adapters_without_a_desktop_prints_no_error() {
    let desk = Desk::with("box");
    let output = expect(0, desk.command(&["devices"]).env_remove("XDG_RUNTIME_DIR").env_remove("NODEVICE_SELECT"));
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
}

#[test]
fn homing_is_warned_of_only_within_the_part() {
    let desk = Desk::with("sliced-cone");
    let warnings = |start: &str, middle: &str| {
        let layers = format!(";LAYER_CHANGE\nG1 X0 Y5 Z.5\nX3 E.6\n{middle}G1 X0 Y5 Z1\nX3 E.6\n");
        fs::write(desk.path("case/cone.gcode"), format!("M83\nG28\nG1 F600 Z.5\n{start}{layers}")).unwrap();
        desk.fail(0, &run(&["output.fields=false", "solver.tolerance=0.2"]))
    };
    assert!(!warnings("X3 E.6\nG28\n", "").contains("homing"));
    assert!(warnings("", "G28\n").contains("homing moves (1)"));
}

#[test]
fn check_foretells_the_size_of_the_results_of_each_kind() {
    for example in ["too-fast", "die-swell", "ram-extruder"] {
        let desk = Desk::with(example);
        let text = desk.succeed(&["check", "case"]);
        assert!(text.contains("Expected time") && text.contains("Disk space"), "{text}");
        let costs: Value = serde_json::from_str(&desk.succeed(&["check", "case", "--json"])).unwrap();
        desk.succeed(&run(&[]));
        let written: usize = desk.all_results().values().map(Vec::len).sum();
        let ratio = costs["estimated_disk_bytes"].as_f64().unwrap() / written as f64;
        assert!(
            (0.25..4.0).contains(&ratio) && costs["estimated_time_s"].as_f64().unwrap() > 0.0,
            "{example}: {ratio}"
        );
    }
}

#[test]
fn the_help_the_man_page_and_the_completions_know_the_flags() {
    let desk = Desk::with("box");
    assert!(desk.succeed(&["plan", "--help"]).contains("Examples:\n  freezeform plan"));
    let page = desk.succeed(&["man"]);
    assert!(page.contains(".SH \"FREEZEFORM PLAN\"") && page.contains(r"\-\-in\-place"));
    assert!(page.contains(".SS EXAMPLES\n.nf") && !page.contains("EXTRA"));
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(desk.succeed(&["completions", shell]).contains("in-place"), "{shell}");
    }
    assert!(desk.succeed(&["new"]).contains("zirconia-45"));
}
