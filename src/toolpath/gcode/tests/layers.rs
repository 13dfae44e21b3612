//! Layers, spirals and seams.

use std::fmt::Write;

use super::*;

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

/// A pot 16 mm across that rises 0.5 mm a turn, in steps of Z alone unless it `is_ramp`. `after` adds to each move.
fn pot(turns: u32, moves: u32, is_ramp: bool, after: impl Fn(u32, f64) -> String) -> String {
    let point = |at: u32| {
        let (share, step) = (f64::from(at) / f64::from(moves), if is_ramp { " " } else { "\n" });
        let angle = TAU * share;
        format!("{} E1{step}Z{:.4}\n{}", polar(8.0, angle), 0.5 + 0.5 * share, after(at, angle))
    };
    (1..=turns * moves).map(point).collect()
}

fn polar(radius: f64, angle: f64) -> String {
    format!("X{:.3} Y{:.3}", radius * angle.cos(), radius * angle.sin())
}

/// A flat ring at the present height, from X to X.
fn ring(radius: f64) -> String {
    (1..=40).map(|at| format!("{} E1\n", polar(radius, TAU * f64::from(at) / 40.0))).collect()
}

#[track_caller]
fn assert_layers(moves: &str, expected: usize) -> Reading {
    let reading = read(format!("M83\nG1 Z.5 F600\n{moves}"), &sized()).unwrap();
    assert_eq!((reading.joints.len(), &reading.notes.warnings), (expected, &vec![]), "{moves:.200}");
    reading
}

#[test]
fn a_spiral_of_steps_shorter_than_the_bead_is_one_bead_for_each_turn() {
    let reading = assert_layers(&format!("X8\n{}", pot(6, 150, false, |_, _| String::new())), 6);
    assert!(reading.joints[1..].iter().all(|joint| joint.is_spiral));
    assert_eq!(reading.toolpath.beads.len(), 6);
    assert!(reading.toolpath.beads[1..].iter().all(|bead| (bead.width / 1e-3 - 1.0).abs() < 0.01));
}

#[test]
fn a_stepped_cone_has_no_sliver_at_its_top() {
    for flare in [-0.5, 0.5] {
        let step = |at: u32| {
            let turns = f64::from(at) / 16.0;
            format!("{} E1\nZ{}\n", polar(8.0 + flare * turns, TAU * turns), 0.5 + 0.5 * turns)
        };
        assert_layers(&format!("X8\n{}", (1..=5 * 16).map(step).collect::<String>()), 5);
    }
}

#[test]
fn a_lead_in_is_part_of_the_first_turn_but_a_base_is_a_layer() {
    for is_ramp in [false, true] {
        let wall = pot(5, 100, is_ramp, |_, _| String::new());
        assert_layers(&format!("X8 E1\n{wall}"), 5);
        assert_layers(&format!("X8 Y-40\nY0 E1\n{wall}"), 5);
        let base: String = (1..=8).map(|radius| format!("X{radius} E1\n{}", ring(radius.into()))).collect();
        assert_layers(&format!("{base}{wall}"), 6);
        assert_layers(&format!("X8 Y-3\n{}{wall}", ring(8.0)), 6);
    }
}

#[test]
fn spikes_on_a_spiral_are_no_layers() {
    let spike = |at: u32, angle: f64| match at % 10 {
        5 => format!("{} E1\n{} E1\n", polar(11.0, angle), polar(8.0, angle)),
        _ => String::new(),
    };
    let early_spike = |at: u32, angle: f64| spike(if at == 1 { 5 } else { at }, angle);
    assert_layers(&format!("X8\n{}", pot(4, 100, false, early_spike)), 4);
}

#[test]
fn a_wall_that_ramps_to_and_fro_has_a_layer_for_each_pass() {
    let pass = |at: u32| format!("X{} Z{} E1\n", 20 * (at % 2), 0.5 + 0.5 * f64::from(at));
    assert_layers(&(1..=8).map(pass).collect::<String>(), 8);
}

#[test]
fn a_scarf_seam_stays_within_its_layer() {
    let scarfed = |radius: f64, top: f64, ramp_moves: u32| {
        let mut moves = format!("X{radius} Y0\nZ{}\n", top - 0.5);
        for at in 1..=40 + ramp_moves {
            let height = top - 0.5 * (1.0 - f64::from(at) / f64::from(ramp_moves)).max(0.0);
            writeln!(moves, "{} Z{height:.4} E1", polar(radius, TAU * f64::from(at) / 40.0)).unwrap();
        }
        moves
    };
    for ramp_moves in [1, 5, 40] {
        for order in 0..4 {
            let layer = |top: f64| {
                let (outer, inner) = (scarfed(8.0, top, ramp_moves), format!("X7.1 Y0\nZ{top}\n{}", ring(7.1)));
                match order {
                    0 => outer,
                    1 => inner + &outer,
                    2 => outer + &inner,
                    _ => scarfed(7.1, top, ramp_moves) + &outer,
                }
            };
            let reading = assert_layers(&format!("X8\n{}{}", ring(8.0), [1.0, 1.5, 2.0].map(layer).concat()), 4);
            assert!(reading.joints.iter().all(|joint| !joint.is_spiral));
            assert!(reading.toolpath.beads.iter().all(|bead| (bead.height - 5e-4).abs() < 1e-9));
        }
    }
}

#[test]
fn layers_that_climb_back_to_the_height_of_a_purge_are_no_scarf() {
    let layers = [0.5, 1.0, 1.5].map(|top| format!("Z{top}\n{}", ring(8.0))).concat();
    assert_layers(&format!("X30 Z1.5\nX20 E1\nX8\n{layers}"), 4);
}

#[test]
fn a_count_that_cannot_suit_the_bead_is_doubted() {
    let dashes: String =
        (0..40).map(|at| format!("X{} Z{}\nY5 E1\nY0\n", 3 * at, 0.5 + 0.01 * f64::from(at))).collect();
    for moves in [dashes, "X9 E1\nX0 E1\n".repeat(4), "X30 Z9 E1\nY30 Z18 E1\n".to_owned()] {
        assert_warns(&read(format!("M83\nG1 Z.5 F600\n{moves}"), &sized()).unwrap(), "count of layers");
    }
}

#[test]
fn a_ramped_spiral_has_no_sliver_at_its_top_but_keeps_a_part_of_a_turn() {
    // The flare, the lean and the depth of the weave, in millimetres.
    for (flare, lean, weave) in [(0.4, 0.0, 0.0), (0.3, 0.3, 0.0), (0.3, 0.0, 1.5), (-0.1, 0.0, 1.5)] {
        for (quarters, layers) in [(16, 5), (18, 6), (100, 26)] {
            let point = |at: i32| {
                let (angle, turns) = (TAU * f64::from(at) / 100.0, f64::from(at.max(0)) / 100.0);
                let radius = 12.0 + flare * turns + weave * (12.5 * angle).sin();
                let [x, y] = [radius * angle.cos() + lean * turns, radius * angle.sin()];
                format!("X{x:.3} Y{y:.3} Z{:.4} E1\n", 0.5 + 0.5 * turns)
            };
            assert_layers(&format!("X12\n{}", (-99..=25 * quarters).map(point).collect::<String>()), layers);
        }
    }
}

#[test]
fn layers_that_go_down_are_doubted() {
    let layers = [-0.5, -1.0, -1.5].map(|top| format!("Z{top}\n{}", ring(8.0))).concat();
    assert_warns(&read(format!("M83\nG1 X8 F600\n{layers}"), &sized()).unwrap(), "below the one before");
}
