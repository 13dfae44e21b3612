use std::f64::consts::TAU;

use super::*;

fn options() -> Options {
    // The drive's area is 1 mm², so E in millimetres is the volume in cubic millimetres.
    Options { drive_diameter: Some(2e-3 / PI.sqrt()), lines: [1, u32::MAX], ..Options::default() }
}

fn sized() -> Options {
    Options { drive_diameter: None, bead_width: Some(1e-3), bead_height: Some(5e-4), ..options() }
}

/// The path in millimetres, the volume in cubic millimetres, and the time.
#[track_caller]
fn assert_totals(text: &str, options: &Options, expected: [f64; 3]) {
    let reading = read(text, options).unwrap();
    let found = [reading.path_length * 1e3, reading.toolpath.volume() * 1e9, reading.toolpath.duration()];
    assert!(
        found.iter().zip(expected).all(|(found, expected)| (found / expected - 1.0).abs() < 1e-3),
        "{text}: {found:?}"
    );
}

#[test]
fn every_spelling_reads_the_same() {
    let files = [
        "G1 Z0.5 F600\nG1 X10 E5\nG1 X10 Y10 E10",
        "%\nN1 g01 z.5 f600.*57\n\tN2 G1X10E5 ; X99\nM117 G1 X99 (50%)\nM862.3 P \"X1\"\nG1 (a (b) X99) Y 10 E10",
        "G21 G90 G0X0Z0.5F600\nG1 X10 E50e-1\nY10 E1e+1",
        "PRINT_START BED=60\nG1 Z.5 F600\nG1 X10 E5\nSET_FAN_SPEED SPEED=1\nG1 Y10 E10\nprint_end",
        "M1002 judge_flag x\nG1 Z.5 F600\nG1 X10 M8 E5\nG20\nG1 Y0.3937 E0.3937\nM2\nG1 X9 E9",
        "G1 Z.5 F600\nG1 X10 E5\nT1\nG1 Y10 A5",
        "G91\nG1 Z.5 F600\nG1 X10 E5\nG1 Y10 E5",
        "M83\nG90\nG1 Z.5 F600\nG1 X10 E5\nG1 Y10 E5",
        "M82\nG91\nG1 Z.5 F600\nG1 X10 E5\nG1 Y10 E10",
        "G1 Z.5 F600\nG1 X10 E5\nG92 X50 Y50 Z9 E0\nG1 Y60 Z9 E5",
        "G1 Z.5 F600\nG1 X10 E5\nG10 L2 P2 Y7\nG10 P1 X3\nG10\nG11\nG55 G1 Y3 E10",
        "G20 G1 Z0.02 F23.622\nG1 X0.3937 E0.19685\nG1 Y0.3937 E0.3937",
        "G1 Z.5 F600\nG1 X10 A5\nG1 Y10 A10",
        "M101\nG1 Z.5 F1200\nM220 S50\nG1 X10 E5\nG1 Y10 E10\nG1 X0\nM103",
    ];
    files.iter().for_each(|file| assert_totals(file, &options(), [20.0, 10.0, 2.0]));
    assert_totals(
        "M200 D1.75\nG1 Z.5 F600\nG1 X10 E7",
        &Options { drive_diameter: None, ..options() },
        [10.0, 7.0, 1.0],
    );
}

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
fn flaring_and_woven_vases_and_short_walls_have_their_layers() {
    for (flare, weave) in [(1.6, 0.0), (0.0, 1.5)] {
        let point = |at: u32| {
            let turns = f64::from(at) / 200.0;
            let (radius, angle) = (20.0 + flare * turns + weave * (10.5 * TAU * turns + 1.0).sin(), TAU * turns);
            format!(
                "X{:.3} Y{:.3} Z{:.4} E{}\n",
                radius * angle.cos(),
                radius * angle.sin(),
                0.5 + 0.5 * turns,
                at.min(1)
            )
        };
        let file = "M83\nG1 F600\n".to_owned() + &(0..1990).map(point).collect::<String>();
        assert_eq!(read(&file, &sized()).unwrap().joints.len(), 10);
    }
    assert_eq!(read("M83\nG1 Z.5 F600\nX4 E1\nZ1\nX0 E1\nZ1.5\nX4 E1\nZ2\nX0 E1", &sized()).unwrap().joints.len(), 4);
}

#[test]
fn a_support_with_its_own_heights_rests_on_itself() {
    let lines = [(0, 0.3), (9, 0.45), (0, 0.6), (0, 0.9), (9, 0.9), (0, 1.2), (9, 1.35)];
    let file = "M83\nG1 F600\n".to_owned() + &lines.map(|(y, z)| format!("X0 Y{y} Z{z}\nX9 E3\n")).concat();
    for (bead, (y, _)) in read(&file, &options()).unwrap().toolpath.beads.iter().zip(lines) {
        assert!((bead.height - if y == 0 { 3e-4 } else { 4.5e-4 }).abs() < 1e-9, "{bead:?}");
    }
}

#[test]
fn waits_take_time_and_recoveries_and_primes_lay_nothing() {
    let file = "M83\nG1 Z.5 F600\nG1 E9\nG1 X10 E5\nG1 E-10\nG4 S2\nG4 P500\nM109 S1\nG28 Y\nG1 X20 E10\nG1 X30 E5";
    assert_totals(file, &options(), [20.0, 10.0, 6.5]);
    assert_totals(file, &Options { dialect: Dialect::LinuxCnc, ..options() }, [20.0, 10.0, 506.0]);
    assert_eq!(read(file, &options()).unwrap().notes.untimed.len(), 2);
}

#[test]
fn arcs_go_the_right_way_round() {
    let arcs = [
        ("G3 X0 Y10 I-10", 0.25),
        ("G2 X0 Y10 I-10", 0.75),
        ("G2 X0 Y10 R10", 0.25),
        ("G3 X0 Y10 R-10", 0.75),
        ("G2 I-10", 1.0),
    ];
    for (arc, turns) in arcs {
        let length = 10.0 * TAU * turns;
        assert_totals(&format!("G1 X10 Z.5 F600\n{arc} E20"), &options(), [length, 20.0, length / 10.0]);
    }
    assert_eq!(read("G1 X10 Z.5 F600\nG3 I-10 Z2 P2 E90", &options()).unwrap().joints.len(), 3);
}

#[test]
fn only_tool_changes_change_the_tool() {
    let file = "M83\nG1 Z.5 F600\nM104 T1 S5\nG1 X5 E2\nT2\nG1 X10 E2\nM108 T1\nG1 X15 E2";
    let tools: Vec<_> = read(file, &options()).unwrap().toolpath.beads.iter().map(|bead| bead.tool).collect();
    assert_eq!(tools, [0, 2, 1]);
}

#[test]
fn hops_are_no_layers_and_the_next_object_starts_on_the_bed() {
    let file = "M83\nG1 Z.4 F600\nX9 E3\nZ3\nX0 Y5\nZ.4\nX9 E3\nZ.6\nX0 E2\nZ1.1\nX9 E4\nZ5\nX50\nZ.4\nX59 E3";
    let beads = read(file, &options()).unwrap().toolpath.beads;
    let found: Vec<_> =
        beads.iter().map(|bead| (bead.layer, (bead.bottom * 1e4).round(), (bead.height * 1e4).round())).collect();
    assert_eq!(found, [(0, 0.0, 4.0), (0, 0.0, 4.0), (1, 4.0, 2.0), (2, 6.0, 5.0), (3, 0.0, 4.0)]);
}

#[test]
fn settling_on_to_a_layer_starts_no_spiral() {
    let file = "M83\nG1 Z.48 F600\nX9 Z.5 E4\nY9 E4\nX0 E4\nY0 E4\nX9 Y1 E4";
    assert_eq!(read(file, &options()).unwrap().joints.len(), 1);
}

#[test]
fn a_spiral_has_one_layer_for_each_turn_however_it_is_stepped() {
    for (steps, is_ramp) in [(40, true), (40, false), (4, false), (2, false), (1, false)] {
        let mut file = "M83\nG1 X10 Z.5 F600\n".to_owned();
        for at in 0..200 {
            let (angle, z) = (
                TAU * f64::from(at + 1) / 40.0,
                0.5 + 0.5 * f64::from((at + i32::from(is_ramp)) * steps / 40) / f64::from(steps),
            );
            file += &format!(
                "Z{z:.4}{}X{:.3} Y{:.3} E.8\n",
                if is_ramp { " " } else { "\n" },
                10.0 * angle.cos(),
                10.0 * angle.sin()
            );
        }
        let joints = read(&file, &options()).unwrap().joints;
        assert_eq!((joints.len(), joints[2].is_spiral), (5, steps > 1), "{steps} steps");
    }
}

#[test]
fn purge_lines_and_skirts_can_be_left_out() {
    let file = "M83\nG1 Z.5 F600\nX7 E9\n;TYPE:Skirt/Brim\nX20 E9\n;TYPE:Perimeter\nX30 E5";
    assert_totals(
        file,
        &Options { lines: [4, 99], skipped_features: vec!["skirt".into()], ..options() },
        [10.0, 5.0, 1.0],
    );
}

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
        let fault = read(&format!("G1 Z.5 F600\nG1 X10 E5\n{line}\nG1 X20 E9"), &options()).unwrap_err();
        assert_eq!(fault.line, Some(3), "{line}");
    }
    assert!(read("G1 X10 F600\nG1 E5", &options()).unwrap_err().cause.contains("lays no paste"));
}

#[test]
fn no_mangled_file_causes_a_panic_or_a_bead_without_size() {
    let pieces = [
        "G1", "G2", "G3", "G91", "G90", "G92", "G28", "G20", "G4", "M83", "M101", "M103", "M200", "T1", "X0", "X10",
        "X-.001", "X1e+9", "Y0", "Y3", "Y.2", "Z0", "Z.5", "Z1", "Z-1", "E1", "E-1", "E1e-9", "E900", "I2", "J-1",
        "R5", "P2", "F1", "(", "é", "\nG1", "\nG1", "\nG1", "\n", "\n",
    ];
    let mut accepted = 0;
    for seed in 0..30_000 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let file: String = (0..rng.usize(1..25)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        let Ok(reading) = read(&format!("G1 F600 {file}"), &if rng.bool() { options() } else { sized() }) else {
            continue;
        };
        accepted += 1;
        for bead in &reading.toolpath.beads {
            let advances = |pair: &[crate::toolpath::Waypoint]| {
                pair[0].position != pair[1].position && pair[0].time <= pair[1].time
            };
            assert!(
                bead.width > 0.0 && bead.height > 0.0 && bead.bottom >= 0.0 && bead.path.windows(2).all(advances),
                "{file}"
            );
        }
    }
    assert!(accepted > 500, "{accepted}");
}
