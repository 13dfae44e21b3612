//! What is refused within a print, and passed over around it.

use super::*;

#[test]
fn what_cannot_be_followed_is_refused_by_its_line() {
    let bad = [
        "G5 X1",
        "G1 X#1",
        "G1 X[1+2]",
        "G1 X{a}",
        "G1 X1..2",
        "G1 X",
        "G1 X1 X2",
        "G1 X1,5",
        "G2 X1",
        "G18 G2 I1",
        "o100 call",
        "WIPE",
        "SET_GCODE_OFFSET Z=1",
        "M98 P\"a.g\"",
        "while true",
    ];
    for line in bad {
        let fault = read(format!("G1 Z.5 F600\nG1 X10 E5\n{line}\nG1 X20 E9"), &options()).unwrap_err();
        assert_eq!(fault.line, Some(3), "{line}");
    }
    assert!(read("G1 X10 F600\nG1 E5", &options()).unwrap_err().cause.contains("lays no paste"));
}

const PRINT: &str = "G90\nM83\nG1 X0 Y0 Z.5 F600\nX10 E5\nX20 E5";

#[test]
fn start_and_end_code_may_hold_anything() {
    let anything = "G380 S2 Z30\nG2814 Z0.3\nG1 X0 Y{depth}\n{if a > 1}\n#1 = 5\nSET_GCODE_OFFSET Z=0.1\n$X\nT?\n\
                    M98 P\"a.g\"\nG2 X1\nif move.axes[0].homed\n  G28\nelse\n  G32\no1 if [#1]\nG0 Z9\no1 endif\n\
                    M221 S{flow}\nO1000\n«é»";
    let reading = assert_totals(&format!("{anything}\n{PRINT}\n{anything}"), &options(), [20.0, 10.0, 2.0]);
    assert!(reading.notes.warnings.is_empty() && reading.notes.ignored["G380"] == 2, "{:?}", reading.notes);
}

#[test]
fn a_slicers_comments_tell_a_purge_from_the_print() {
    let purge = "M83\nG1 X-10 Z.5 F600\nX0 E5\nCLEAN_NOZZLE";
    let starts = [";LAYER:0", "; CHANGE_LAYER", ";LAYER_CHANGE"].map(|mark| format!("{purge}\n{mark}\nWIPE"));
    for start in starts.into_iter().chain([format!("; FEATURE: Custom\n{purge}\n; FEATURE: Outer wall")]) {
        let file = format!("{start}\n{PRINT}\n;TYPE:Custom\nPARK\nX30 E5");
        assert_warns(&assert_totals(&file, &options(), [40.0, 20.0, 4.0]), "CLEAN_NOZZLE");
        assert!(read(file.replace("X20", "WIPE\nX20"), &options()).is_err());
    }
    // A print that is pasted into start code is still checked.
    assert!(read(format!(";TYPE:Custom\n{purge}\n{PRINT}"), &options()).is_err());
}

#[test]
fn each_refusal_names_what_to_ignore_and_that_passes() {
    for line in ["ON_LAYER n=2", "G5 X1", "G1 Y{depth} ; a note", "M98 P\"a.g\"", "G1 X1 X2", "G21 G65 P9", "M220 S#1"]
    {
        let file = PRINT.replace("X20", &format!("{line}\nG1 X20"));
        let fix = read(&file, &options()).unwrap_err().fix;
        let (_, quoted) = fix.split_once(" to the list part.ignore").unwrap().0.split_once("add ").unwrap();
        let command: String = serde_json::from_str(quoted).unwrap();
        assert_totals(&file, &Options { ignored: patterns(&[&command]), ..options() }, [20.0, 10.0, 2.0]);
    }
}

#[test]
fn paste_within_a_loop_or_a_foreign_mode_is_refused() {
    let indented = format!("while iterations < 9\n  {}", PRINT.replace('\n', "\n  "));
    let closed = [["o1 repeat [9]", "o1 endrepeat"], ["M808 L9", "M808"], ["WHILE A", "ENDWHILE"], ["G95", "G94"]];
    for file in closed.map(|[open, close]| format!("{open}\n{PRINT}\n{close}")).into_iter().chain([indented]) {
        assert_eq!(read(&file, &options()).unwrap_err().line, Some(1), "{file}");
    }
    for [open, close] in closed {
        assert_totals(&format!("{open}\n{close}\n{PRINT}"), &options(), [20.0, 10.0, 2.0]);
    }
    assert_eq!(read(format!("{PRINT}\nGOTO 1"), &options()).unwrap_err().line, Some(6));
}

#[test]
fn an_unreadable_move_that_lays_paste_is_never_lost_in_silence() {
    assert_eq!(read(format!("{PRINT}\nG1 X3..0 E5"), &options()).unwrap_err().line, Some(6));
    assert_warns(&read(format!("G1 X{{a}} E5\n{PRINT}"), &options()).unwrap(), "line 1 may lay paste");
    assert_warns(&read("G1 F600\nG0 X#1 Z.5\nX10 E5", &options()).unwrap(), "line 2 cannot be read");
    assert!(read("G1 F600\nG1 Z.5 F{feed}\nX10 E5", &options()).unwrap_err().cause.contains("feed rate"));
}

#[test]
fn a_file_that_lays_nothing_says_so_first_and_then_why() {
    let files = [
        ("G5 X1\nG1 X9 F600", options(), "Line 1 was passed over"),
        ("G1 X1,5 E0,2 F600", options(), "decimal comma"),
        ("G1 F600\nM3\nX9\nM5", options(), "flow_on = \"M3\""),
        ("G1 F600\nM3\nX9\nM5", Options { switch: switch("M8", "M9"), ..sized() }, "flow_on command M8"),
        ("M2\nG1 X9 E1 F600", options(), "ends at line 1"),
        (PRINT, Options { lines: [9, 9], ..options() }, "part.first_line"),
    ];
    for (file, options, reason) in files {
        let Fault { cause, fix, .. } = read(file, &options).unwrap_err();
        assert!(cause.starts_with("the file lays no paste") && (cause + &fix).contains(reason), "{file}");
    }
}
