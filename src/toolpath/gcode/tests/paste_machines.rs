//! Pumps, valves, flags and other axes.

use super::*;

#[test]
fn valves_lay_beads_of_the_given_size() {
    for [open, close] in [["M101", "M103"], ["M42 P4 S255", "M42 P4 S0"], ["M760", "M761"], ["M762", "M763"]] {
        assert_totals(
            &format!("G1 Z.5 F600\n{open}\nX10\n{close}\nX20\n{open}\nX30\n{close}\nX0"),
            &sized(),
            [20.0, 10.0, 3.0],
        );
    }
}

#[test]
fn each_valve_is_its_own_and_a_lamp_is_none() {
    assert_totals("G1 Z.5 F600\nM760\nX10\nM762\nM761\nM42 P5 S0\nX20", &sized(), [20.0, 10.0, 2.0]);
    assert_totals("M42 P13 S255\nG1 X-300 Z.5 F600\nX0\nX10 E1\nZ1\nX0 E2", &sized(), [20.0, 10.0, 2.05]);
}

#[test]
fn any_command_can_start_and_stop_the_flow() {
    let commands = [
        ["M8", "M9", "m08", "M9 (off)"],
        ["M3", "M5", "S1000 M3", "M3 S0"],
        ["M62 P1", "M63 P1", "M62 P1.0\nM63 P2", "N7 M63 P1\nM62 P2"],
        ["M106", "M106 S0", "M106 S128", "M106 S0"],
        ["M42 P3 S255", "M42 P3 S0", "M42 S90 P3", "M42 P3 S0\nM42 P4 S255"],
        ["M42 P3 S0", "M42 P3 S255", "M42 P3 S0", "M42 P3 S255"],
        ["G11", "G10", "G11", "G10"],
        ["G1", "G0", "G1", "G0"],
        ["PUMP_ON", "PUMP_OFF", "pump_on RATE=2", "PUMP_OFF ; done"],
        ["SET_PIN PIN=air VALUE=1", "SET_PIN PIN=air VALUE=0", "SET_PIN VALUE=1.0 PIN=air", "SET_PIN PIN=air VALUE=0"],
        ["M98 P\"on.g\"", "M98 P\"off.g\"", "M98 P\"on.g\"", "M98 P\"off.g\""],
        ["Call toggle P4", "Call toggle P4", "Call toggle P4", "Call toggle P4"],
    ];
    for [on, off, opens, closes] in commands {
        let file = format!("G0 Z.5 F600\n{opens}\nX10\n{closes}\nX20\n{opens}\nX30\n{closes}\nX0");
        assert_totals(&file, &Options { switch: switch(on, off), ..sized() }, [20.0, 10.0, 3.0]);
    }
    let with_moves = "G1 Z.5 F600\nG1 X10 M8\nM9 G1 X20\nX30 M8\nM9";
    assert_totals(with_moves, &Options { switch: switch("M8", "M9"), ..sized() }, [20.0, 10.0, 3.0]);
}

#[test]
fn a_tools_own_pump_selects_it_and_has_its_own_width() {
    let own = |on, off, bead_width| ToolOptions { switch: switch(on, off), bead_width, drive_diameter: None };
    let options = Options { tools: [(0, own("M7", "M9", None)), (3, own("M8", "M9", Some(2e-3)))].into(), ..sized() };
    let file = "G1 Z.5 F600\nM8\nX10\nM9\nX20\nM7\nX30\nM9\nX0";
    assert_eq!(tools(&assert_totals(file, &options, [20.0, 15.0, 3.0])), [3, 0]);

    let options = Options { tools: [0, 1].map(|tool| (tool, own("M8", "M9", None))).into(), ..sized() };
    assert_eq!(tools(&read("G1 Z.5 F600\nT1\nM8\nX10\nM9\nT0\nM8\nX20", &options).unwrap()), [1, 0]);
}

#[test]
fn a_pin_that_stays_on_around_a_valve_is_no_valve() {
    let dashes = "M42 P3 S255\nX10\nM42 P3 S0\nX20\nM42 P3 S255\nX30\nM42 P3 S0\nX90";
    for end in ["", "M42 P7 S0\nM42 P8 S0"] {
        assert_totals(&format!("M42 P7 S255\nM42 P8 S1\nG1 Z.5 F600\n{dashes}\n{end}"), &sized(), [20.0, 10.0, 3.0]);
    }
    assert!(read("M42 P7 S255\nG1 Z.5 F600\nX10", &sized()).unwrap_err().fix.contains("flow_on = \"M42 P7\""));
    let with_lamp = format!("G1 Z.5 F600\n{dashes}\nM42 P5 S1\nX99\nM42 P5 S0");
    assert_warns(&assert_totals(&with_lamp, &sized(), [29.0, 14.5, 9.9]), "pins [3, 5]");
    assert_totals(&with_lamp, &Options { ignored: patterns(&["M42 P5"]), ..sized() }, [20.0, 10.0, 3.0]);
    let named = Options { switch: switch("M42 P7", "M42 P7 S0"), ..sized() };
    assert_totals("M42 P7 S255\nG1 Z.5 F600\nX10", &named, [10.0, 5.0, 1.0]);
}

#[test]
fn one_tool_on_e_prints_beside_one_on_a_valve() {
    let both = Options { bead_width: Some(2e-3), bead_height: Some(5e-4), ..options() };
    for (change, expected) in [("T1", [0, 1]), ("", [0, 0])] {
        let file = format!("M83\nG1 Z.5 F600\nX10 E4\n{change}\nX20\nM42 P3 S255\nX30\nM42 P3 S0");
        assert_eq!(tools(&assert_totals(&file, &both, [20.0, 14.0, 3.0])), expected);
    }
    let file = "M83\nG1 Z.5 F600\nX10 E4\nM42 P3 S255\nX20\nM42 P3 S0";
    assert_warns(&assert_totals(file, &options(), [10.0, 4.0, 1.0]), "second head");
    let fault = read(file.replace("E4", "E4\nT1"), &options()).unwrap_err();
    assert_eq!((fault.line, fault.fix.as_str()), (Some(6), "give part.bead_width"));
}

#[test]
fn e_may_be_a_mere_flag() {
    for start in ["M82\nM229 E0 D0", "M82", ""] {
        let file = format!("{start}\nG1 Z.5 F600\nX10 E1\nX12 E1\nX20\nX25 E1\nX28 E1");
        assert_totals(&file, &sized(), [20.0, 10.0, 2.8]);
    }
    assert!(read("M229 E0\nG1 Z.5 F600\nX10 E1", &options()).unwrap_err().fix.contains("bead_width"));
    assert_totals("M229 E0\nM229 E1 D1\nG1 Z.5 F600\nX10 E1\nX20 E2", &options(), [20.0, 2.0, 2.0]);
}

#[test]
fn axes_may_have_other_letters() {
    let axes = Axes([Some(b'U'), None, Some(b'A'), Some(b'C')]);
    let file = "G1 Z12 A.5 F600\nU10 C5\nG92 C0 A0\nG28 Z\nA.5 Z3\nU0 C5 E9";
    assert_eq!(assert_totals(file, &Options { axes, ..options() }, [20.0, 10.0, 2.05]).joints.len(), 2);
}

#[test]
fn an_unnamed_height_or_extruder_is_refused_with_the_axes_that_read_it() {
    let files = [
        ("G1 A.5 F600\nX10 E5\nA1\nX0 E10", "{ z = \"A\" }", [None, None, Some(b'A'), None]),
        ("G1 Z.5 F600\nX10 U5\nZ1\nX0 U10", "{ e = \"U\" }", [None, None, None, Some(b'U')]),
        ("G1 W.5 F600\nX10 B5\nW1\nX0 B10", "{ z = \"W\" }", [None, None, Some(b'W'), None]),
    ];
    for (file, advice, axes) in files {
        let fix = read(file, &options()).unwrap_err().fix;
        assert!(fix.contains(&format!("part.axes = {advice}")), "{fix}");
        assert_totals(file, &Options { axes: Axes(axes), ..options() }, [20.0, 10.0, 2.05]);
    }
    let turning = "G1 Z.5 F600\nX10 E5 C90\nZ1\nX0 E10 C270";
    assert_warns(&assert_totals(turning, &options(), [20.0, 10.0, 2.05]), "axis C");
}

#[test]
fn any_s_sets_the_speed_of_a_pump_on_the_spindle() {
    let file = "G1 Z.5 F600\nM3 S0\nS500\nX10\nS0\nX20\nG1 X30 S500\nG4 S0\nX40\nM5\nS500\nX50";
    assert_totals(file, &Options { switch: switch("M3", "M5"), ..sized() }, [30.0, 15.0, 4.0]);
}

#[test]
fn a_pump_that_is_not_named_is_pointed_out_with_keys_that_work() {
    let commands = [
        ["M8", "M9", "M8", "M9"],
        ["M750 T1", "M751 T1", "M750", "M751"],
        ["SET_PIN PIN=air VALUE=0.8", "SET_PIN PIN=air VALUE=0.0", "SET_PIN PIN=air", "SET_PIN PIN=air VALUE=0"],
    ];
    for [start, stop, on, off] in commands {
        let alone = format!("M106\nG1 Z.5 F600\n{start}\nX10\n{stop}\nX20\nM107\n");
        let keys = format!("part.flow_on = \"{on}\" and part.flow_off = \"{off}\"");
        assert!(read(&alone, &sized()).unwrap_err().fix.contains(&keys), "{alone}");
        let beside_drive = format!("{alone}X30 E5");
        assert_warns(&read(&beside_drive, &sized()).unwrap(), &keys.replace("part.", ""));
        let named = Options { switch: switch(on, off), bead_width: Some(1e-3), ..options() };
        assert!(assert_totals(&beside_drive, &named, [20.0, 10.0, 3.0]).notes.warnings.is_empty());
    }
    let auger = "G1 Z.5 F600\nM3\nX10 E5\nX20\nX30 E10\nM5";
    assert!(read(auger, &sized()).unwrap().notes.warnings.is_empty());
    let unswitched = "G0 Z.5 F600\nG1 X10\nG0 X20\nG1 X30";
    assert!(read(unswitched, &sized()).unwrap_err().fix.contains("flow_on = \"G1\" and part.flow_off = \"G0\""));
    assert_totals(unswitched, &Options { switch: switch("G1", "G0"), ..sized() }, [20.0, 10.0, 3.0]);
}
