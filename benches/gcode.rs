//! G-code: the cost of reading against the file's size, and a two-paste mushroom against its printing time.

mod support;

use std::f64::consts::{PI, TAU};
use std::fmt::Write;

use support::{measure, report, run};

const E_PER_MM: f64 = 0.5 / (0.25 * PI * 1.75 * 1.75);

fn circle(file: &mut String, radius: f64, sides: u32) {
    writeln!(file, "G0 X{radius} Y0 F7800\nG1 F762").unwrap();
    for angle in (1..=sides).map(|side| TAU * f64::from(side) / f64::from(sides)) {
        let amount = E_PER_MM * TAU * radius / f64::from(sides);
        writeln!(file, "G1 X{:.3} Y{:.3} E{amount:.5}", radius * angle.cos(), radius * angle.sin()).unwrap();
    }
}

/// Lines across the ring between two radii, turned by an angle.
fn hatch(file: &mut String, [inner, outer]: [f64; 2], spacing: f64, angle: f64) {
    let lines = (2.0 * outer / spacing) as u32;
    for line in 0..lines {
        let (y, sense) = ((f64::from(line) + 0.5) * spacing - outer, if line % 2 == 0 { 1.0 } else { -1.0 });
        let [near, far] = [inner, outer].map(|radius| (radius * radius - y * y).max(0.0).sqrt());
        for [from, to] in if near > 0.0 { vec![[-far, -near], [near, far]] } else { vec![[-far, far]] } {
            let at = |x: f64| {
                format!(
                    "X{:.3} Y{:.3}",
                    sense * x * angle.cos() - y * angle.sin(),
                    sense * x * angle.sin() + y * angle.cos()
                )
            };
            writeln!(file, "G0 {} F7800\nG1 {} E{:.5} F762", at(from), at(to), E_PER_MM * (to - from)).unwrap();
        }
    }
}

/// A solid stem and cap, `scale` times 10 and 36 mm across, with a sparse support under the cap.
fn mushroom(scale: f64) -> String {
    let (mut file, stem, cap) = ("M83\n".to_owned(), 5.0 * scale, 18.0 * scale);
    for layer in 0..36 {
        writeln!(file, "G0 Z{} F7800", 0.5 * f64::from(layer + 1)).unwrap();
        let radius = if layer < 28 { stem } else { cap };
        if layer < 28 {
            file += "T1\n";
            hatch(
                &mut file,
                [stem + 1.0, cap],
                if layer < 25 { 3.5 } else { 1.0 },
                if layer < 25 { 0.0 } else { 0.5 * PI },
            );
        }
        file += "T0\n";
        [0.5, 1.5].into_iter().for_each(|inset| circle(&mut file, radius - inset, 72));
        hatch(&mut file, [0.0, radius - 2.0], 1.0, PI * (0.25 + 0.5 * f64::from(layer % 2)));
    }
    file
}

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("part.gcode");
    let setting = format!("part.gcode={}", path.display());
    let rings = |file: &mut String| (10..40).for_each(|radius| circle(file, radius.into(), 360));
    // Each move is a bead of its own, as in sparse infill.
    let dashes = |file: &mut String| {
        for [x, y] in (0..3000).map(|dash| [100 + 4 * (dash / 100), 100 + dash % 100].map(f64::from)) {
            writeln!(file, "G0 X{x:.3} Y{y:.3}\nG1 X{:.3} Y{y:.3} E{:.5}", x + 3.0, 3.0 * E_PER_MM).unwrap();
        }
    };
    for (megabytes, kind) in [(10, "rings"), (100, "rings"), (100, "dashes")] {
        let mut file = "M83\n".to_owned();
        for layer in 1.. {
            writeln!(file, "G0 Z{} F7800", 0.5 * f64::from(layer)).unwrap();
            if kind == "rings" {
                rings(&mut file)
            } else {
                dashes(&mut file)
            }
            if file.len() > megabytes * 1_000_000 {
                break;
            }
        }
        std::fs::write(&path, file).unwrap();
        let (seconds, bytes) = measure(&["check", "cases/sliced-cone", "--set", &setting]).expect("the check failed");
        report(&format!("Reading {megabytes} MB of {kind}: {seconds:.2} s, {:.0} MB of heap", bytes * 1e-6));
    }
    std::fs::write(&path, mushroom(1.0)).unwrap();
    let solved = run("two-pastes", &[&setting]);
    let [volume, time] = ["paste_volume_m3", "print_time_s"].map(|key| solved.numbers(key)[0]);
    report(&format!(
        "Mushroom of {:.2} ml and {time:.0} s: {:.1} s, {:.0} times faster than it prints, {:.0} MB of heap",
        volume * 1e6,
        solved.seconds,
        time / solved.seconds,
        solved.peak_bytes * 1e-6
    ));
}
