//! The rules of each firmware: for E, for time and for tools.

use super::*;

#[test]
fn waits_take_time_and_recoveries_and_primes_lay_nothing() {
    let file = "M83\nG1 Z.5 F600\nG1 E9\nG1 X10 E5\nG1 E-10\nG4 S2\nG4 P500\nM109 S1\nG28 Y\nG1 X20 E10\nG1 X30 E5";
    assert_totals(file, &options(), [20.0, 10.0, 6.5]);
    assert_totals(file, &Options { dialect: Dialect::LinuxCnc, ..options() }, [20.0, 10.0, 506.0]);
    assert_eq!(read(file, &options()).unwrap().notes.untimed.len(), 2);
}

#[test]
fn only_tool_changes_change_the_tool() {
    let file = "M83\nG1 Z.5 F600\nM104 T1 S5\nG1 X5 E2\nT2\nG1 X10 E2\nM108 T1\nG1 X15 E2";
    let tools: Vec<_> = read(file, &options()).unwrap().toolpath.beads.iter().map(|bead| bead.tool).collect();
    assert_eq!(tools, [0, 2, 1]);
}

#[test]
fn e_is_relative_under_g91_and_its_total_goes_on_afterwards() {
    let file = "M82\nG1 Z.5 F600\nX10 E5\nG91\nE-1\nZ1\nZ-1\nE1\nG90\nX20 E10\nG91\nX10 E5\nG90\nX40 E20";
    for firmware in [Dialect::Marlin, Dialect::Klipper] {
        assert_totals(file, &dialect(firmware), [40.0, 20.0, 4.4]);
    }
}

#[test]
fn reprapfirmware_keeps_e_absolute_under_g91() {
    let file = "M82\nG1 Z.5 F600\nX10 E5\nG91\nX10 E10\nX10 E15";
    assert!(assert_totals(file, &dialect(Dialect::RepRapFirmware), [30.0, 15.0, 3.0]).notes.warnings.is_empty());
    assert_totals(file, &dialect(Dialect::Klipper), [30.0, 30.0, 3.0]);
    assert_warns(&assert_totals(file, &options(), [30.0, 15.0, 3.0]), "G91");
}

#[test]
fn g90_cancels_m83_where_the_file_shows_it_and_the_firmware_may() {
    let totals = "M83\nG1 E1 F600\nG90\nG92 E0\nZ.5\nX10 E5\nX20 E10\nX30 E15\nX40 E20";
    let amounts = "M83\nG1 E1 F600\nG90\nG92 E0\nZ.5\nX10 E5\nX30 E10\nX35 E2.5\nX40 E2.5";
    assert_totals(totals, &options(), [40.0, 20.0, 4.0]);
    assert_totals(amounts, &options(), [40.0, 20.0, 4.0]);
    let retracting = "M83\nG1 Z.5 F600\nX10 E5\nE4\nE5\nX20 E10\nE9\nE10\nX30 E15\nE14\nE15\nX40 E20";
    assert_warns(&read(retracting, &options()).unwrap(), "running total");
    for firmware in [Dialect::Klipper, Dialect::RepRapFirmware] {
        assert_warns(&assert_totals(totals, &dialect(firmware), [40.0, 50.0, 4.0]), "running total");
    }
}

#[test]
fn amounts_without_m83_are_read_with_a_warning_and_totals_that_repeat_are_kept() {
    let amounts = "PRINT_START\nG1 Z.5 F600\nX10 E5\nX30 E10\nX35 E2.5\nX40 E2.5";
    assert_warns(&assert_totals(amounts, &options(), [40.0, 20.0, 4.0]), "M83");
    let retracting = "G1 Z.5 F600\nX10 E5\nE-1\nE1\nX20 E5\nE-1\nE1\nX30 E5\nE-1\nE1\nX40 E5";
    assert_totals(retracting, &options(), [40.0, 20.0, 4.6]);
    assert_totals("G1 Z.5 F600\nX10 E5\nX20 E5\nX30 E10\nX40 E10\nX50 E15", &options(), [30.0, 15.0, 5.0]);
    assert!(read(format!("M82\n{amounts}"), &options()).unwrap_err().fix.contains("M83"));
}

#[test]
fn m221_scales_each_tools_flow_but_klipper_has_one_factor() {
    let file = "M221 S200\nG1 Z.5 F600\nX10 E5\nT1\nX20 E10\nM221 S50 T1\nM221 S\nM221 Z0\nX30 E15";
    assert_totals(file, &options(), [30.0, 10.0 + 5.0 + 2.5, 3.0]);
    assert_totals(file, &dialect(Dialect::Klipper), [30.0, 10.0 + 10.0 + 2.5, 3.0]);
    assert_totals("M221 S1.8 T15 P100 W0.3 Z0.5\nT15\nG1 Z.5 F600\nX10 E5", &options(), [10.0, 5.0, 1.0]);
}

#[test]
fn m220_can_be_put_by_and_restored() {
    assert_totals("M83\nG1 Z.5 F600\nM220 S50\nM220 B S100\nX10 E5\nM220 R\nX20 E5", &options(), [20.0, 10.0, 3.0]);
}

#[test]
fn rapids_ignore_f_and_take_no_time_unless_their_speed_is_given() {
    let file = "G1 Z.5 F600\nX10 A5\nG0 X110\nG4 P2\nG1 X120 A10\nM30\nG1 X130 A15";
    for firmware in [Dialect::LinuxCnc, Dialect::Grbl] {
        assert_totals(file, &Options { rapid_speed: Some(0.2), ..dialect(firmware) }, [20.0, 10.0, 4.5]);
        let untimed = assert_totals(file, &dialect(firmware), [20.0, 10.0, 4.0]).notes.untimed;
        assert_eq!(Vec::from_iter(untimed), [("G0 moves without part.rapid_speed", 1)]);
    }
    assert_warns(&read(file, &options()).unwrap(), "part.dialect");
    assert_totals("G93 G1 Z.5 F60\nX10 A5 F30\nX20 A10 F20", &dialect(Dialect::LinuxCnc), [20.0, 10.0, 5.0]);
}

#[test]
fn a_wait_counts_only_on_firmware_that_obeys_it() {
    let file = "M83\nG1 Z.5 F600\nX10 E5\nM400\nM400 S20\nM400 P500\nG4 S4\nG4 P100\nX20 E5";
    assert_totals(file, &options(), [20.0, 10.0, 26.6]);
    assert_totals(file, &dialect(Dialect::RepRapFirmware), [20.0, 10.0, 6.1]);
    assert_eq!(assert_totals(file, &dialect(Dialect::Klipper), [20.0, 10.0, 2.1]).notes.untimed.len(), 2);
}

#[test]
fn what_a_bambu_printer_may_skip_takes_no_time() {
    let file = "M1002 a\nM83\nT1000\nG1 Z.5 F600\nX10 E5\nM622 J1\nX90\nM400 S9\nG39 S1\nX10\nM623\nG392 S0\nX20 E5";
    assert_eq!(tools(&assert_totals(file, &options(), [20.0, 10.0, 2.0])), [0]);
}

#[test]
fn only_waits_between_the_first_paste_and_the_last_are_untimed() {
    let file = "G28\nM109 S5\nM83\nG1 Z.5 F600\nX10 E5\nM0\nTEMPERATURE_WAIT A=1\nPAUSE\nX20 E5\nG28\nM190 R5";
    let untimed = read(file, &options()).unwrap().notes.untimed;
    assert_eq!(Vec::from_iter(untimed), [("heater waits", 1), ("pauses", 2)]);
    assert!(read(file, &Options { lines: [6, 99], ..options() }).unwrap().notes.untimed.is_empty());
}

#[test]
fn tools_keep_their_own_totals_or_share_one_as_the_file_shows() {
    let file = |change: &str, shares_total: bool| {
        let mut text = "M82\nG1 Z.5 F600\n".to_owned();
        for stroke in 0..24 {
            let (turn, within) = (stroke / 6, stroke % 6);
            text.extend((within == 0).then(|| format!("{change}{}\n", turn % 2)));
            let counted = if shares_total { stroke } else { 6 * (turn / 2) + within };
            text += &format!("X{} E{}\n", 10 * (stroke + 1), 5 * (counted + 1));
        }
        text
    };
    for change in ["M108 T", "M135 T", "T"] {
        for shares_total in [false, true] {
            let reading = assert_totals(&file(change, shares_total), &options(), [240.0, 120.0, 24.0]);
            assert_eq!(tools(&reading), [0, 1, 0, 1]);
        }
    }
    // These totals could also be one, and then the firmware's rule holds.
    let close = "M82\nG1 Z.5 F600\nX8 E4\nM108 T1\nX18 E5\nM108 T0\nX26 E8\nM108 T1\nX36 E10";
    assert_totals(close, &options(), [36.0, 18.0, 3.6]);
    assert_totals(&close.replace("M108 ", ""), &options(), [36.0, 10.0, 3.6]);
}

#[test]
fn a_mixing_head_lays_the_sum_of_its_drives() {
    for moves in ["X10 E4:1\nX20 E1:1:3", "M567 P0 E1:0.25\nX10 E4\nX20 E2:3", "X10 E5 A.3 B.7\nX20 E5 A.5 B.5"] {
        assert_totals(&format!("M83\nG1 Z.5 F600\n{moves}\nZ1\nX10 E2.5:2.5"), &options(), [30.0, 15.0, 3.05]);
    }
}

#[test]
fn klipper_restores_its_state_and_changes_extruders() {
    let file = "M82\nG1 Z.5 F600\nX10 E5\nSAVE_GCODE_STATE NAME=a\nG91\nG1 X20 E-1 F1200\nE1\n\
                RESTORE_GCODE_STATE NAME=a MOVE=1\nX20 E10\nACTIVATE_EXTRUDER EXTRUDER=extruder1\nX30 E5";
    let reading = assert_totals(file, &dialect(Dialect::Klipper), [30.0, 15.0, 3.0 + 1.05 + 2.0]);
    assert_eq!(tools(&reading), [0, 0, 1]);
}

#[test]
fn each_dialect_reads_back_the_lines_that_a_plan_writes_for_it() {
    for (name, firmware) in Dialect::NAMED {
        assert_eq!(firmware.name(), name);
        let around = |line: String| format!("M83\nG1 Z.5 F600\nX10 E5\n{line}\nX20 E5");
        assert_totals(&around(firmware.dwell_line(1.234, "a remark")), &dialect(firmware), [20.0, 10.0, 3.234]);
        if firmware.can_scale_feed() {
            assert_totals(&around(firmware.feed_line(25.0, "a remark")), &dialect(firmware), [20.0, 10.0, 5.0]);
        }
    }
    assert_eq!(Dialect::stated_in(b"G1 X1\n; gcode_flavor = klipper\n"), Dialect::Klipper);
    assert_eq!(Dialect::stated_in(b"G1 X1\n; gcode_flavor = reprap\n"), Dialect::Marlin);
}

#[test]
fn rules_that_depend_on_the_machine_come_with_a_warning() {
    let warnings = |start: &str, between: &str, end: &str| {
        let file = format!("{start}\nM83\nG1 Z.5 F600\nX10 E5\n{between}\nX20 E5\n{end}");
        read(file, &options()).unwrap().notes.warnings.concat()
    };
    assert!(warnings("", "M400 S5", "").contains("M400 of line 5"));
    assert!(warnings("M221 D1 S50", "", "").contains("M221 of line 1"));
    assert_eq!(warnings("M1002 a", "M400 S5", "") + &warnings("M400 S1\nM221 D0 S100", "", "M400 S1"), "");
}

#[test]
fn hyrels_settings_for_a_head_neither_select_it_nor_scale_it() {
    let file = "T1\nM6 T12 O1 X0 Y0 Z0\nM721 S10000 E100 P-15 T12\nM221 S1.0\nM229 E1 D1\nG1 Z.5 F600\nX10 E5";
    assert_eq!(tools(&assert_totals(file, &options(), [10.0, 5.0, 1.0])), [1]);
}

#[test]
fn curas_volumetric_flavors_need_no_m200() {
    let thick = Options { drive_diameter: Some(2.85e-3), ..options() };
    for flavor in ["UltiGCode", "Marlin(Volumetric)"] {
        assert_totals(&format!(";FLAVOR:{flavor}\nG1 Z.5 F600\nX10 E5"), &thick, [10.0, 5.0, 1.0]);
    }
}

#[test]
fn the_modes_after_g80_are_set() {
    assert_totals("G80 G40 G20 G91\nG1 Z.02 F60\nX1 E1\nX1 E1", &sized(), [50.8, 25.4, 2.0]);
}
