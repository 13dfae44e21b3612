//! Spellings, and moves.

use super::*;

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
    for file in files {
        assert_totals(file, &options(), [20.0, 10.0, 2.0]);
    }
    assert_totals(
        "M200 D1.75\nG1 Z.5 F600\nG1 X10 E7",
        &Options { drive_diameter: None, ..options() },
        [10.0, 7.0, 1.0],
    );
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
fn purge_lines_and_skirts_can_be_left_out() {
    let file = "M83\nG1 Z.5 F600\nX7 E9\n;TYPE:Skirt/Brim\nX20 E9\n;TYPE:Perimeter\nX30 E5";
    assert_totals(
        file,
        &Options { lines: [4, 99], skipped_features: vec!["skirt".into()], ..options() },
        [10.0, 5.0, 1.0],
    );
}

#[test]
fn any_line_ending_and_code_page_reads_the_same() {
    for ending in ["\n", "\r\n", "\r", "\r\r\n"] {
        let lines: [&[u8]; 5] =
            [b"\xef\xbb\xbfG1 Z.5 F600", b"; \xb4\xf2\xd3\xa1", b"G1\xa0X10 E5", b"G5", b"G1 Y10 E10"];
        let file = lines.join(ending.as_bytes());
        assert_eq!(read(&file, &options()).unwrap_err().line, Some(4));
        let reading = read(&file, &Options { ignored: patterns(&["G5"]), ..options() }).unwrap();
        assert!((reading.toolpath.volume() - 10e-9).abs() < 1e-15);
    }
}

#[test]
fn a_bead_goes_on_through_the_blocks_of_the_store() {
    let moves = 150_000;
    let file = "G91\nG1 Z.5 F600\n".to_owned() + &"X1 E.5\n".repeat(moves);
    let reading = assert_totals(&file, &options(), [1.0, 0.5, 0.1].map(|each| each * moves as f64));
    let [bead] = &reading.toolpath.beads[..] else { panic!("not one bead") };
    assert!(bead.path[1..].iter().map(|point| point.line as usize).eq(3..moves + 3));
}
