//! Sliced parts of real size, with every result file: their time against their printing, how it grows, and the cost
//! of overlaps and of a plan.
//!
//! Arguments are further case directories to time.

mod support;

use std::f64::consts::TAU;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use support::{Run, measure, report, run_case};

const CASE: &str = r#"format = 1
kind = "freeze"
material = { preset = "alumina-45" }
process = { paste_temperature = "5 degC", ambient_temperature = "-20 degC", convection = "35 W/(m^2 K)" }
part = { gcode = "part.gcode", bead_width = "0.9 mm" }
"#;

type Beads = Vec<Vec<[f64; 2]>>;

/// In millimetres, at 12.7 mm/s and in layers of 0.5 mm.
fn write_part(directory: &Path, layers: u32, beads_of: impl Fn(u32) -> Beads) {
    let mut file = "M83\n".to_owned();
    for (layer, bead) in (0..layers).flat_map(|layer| beads_of(layer).into_iter().map(move |bead| (layer, bead))) {
        writeln!(file, "G0 X{:.3} Y{:.3} Z{} F7800\nG1 F762", bead[0][0], bead[0][1], 0.5 * f64::from(layer + 1))
            .unwrap();
        bead[1..].iter().for_each(|[x, y]| writeln!(file, "G1 X{x:.3} Y{y:.3} E1").unwrap());
    }
    std::fs::write(directory.join("case.toml"), CASE).unwrap();
    std::fs::write(directory.join("part.gcode"), file).unwrap();
}

/// Solid, so many beads wide, with each layer across the last.
fn cube(beads: u32, layer: u32) -> Beads {
    let line = |lane: u32| {
        let ends = [lane % 2, 1 - lane % 2].map(|end| [0.9 * f64::from(end * beads), 0.9 * (f64::from(lane) + 0.5)]);
        ends.map(|[along, across]| if layer.is_multiple_of(2) { [along, across] } else { [across, along] }).to_vec()
    };
    (0..beads).map(line).collect()
}

fn ring(radius: f64) -> Vec<[f64; 2]> {
    (0..=72)
        .map(|side| TAU * f64::from(side) / 72.0)
        .map(|angle| [radius * angle.cos(), radius * angle.sin()])
        .collect()
}

fn time(name: &str, case: &Path) -> Run {
    let run = run_case("cpu", case, &[] as &[&str]).expect("the run failed");
    let [path, printing, error] =
        ["path_length_m", "print_time_s", "freezing_time_error"].map(|key| run.numbers(key)[0]);
    report(&format!(
        "{name}: {path:.1} m of bead in {:.1} s, {:.0} times faster than it prints, \
         {:.0} MB of heap, estimated error {:.1} %",
        run.seconds,
        printing / run.seconds,
        run.peak_bytes * 1e-6,
        100.0 * error
    ));
    run
}

fn main() {
    for case in std::env::args().skip(1).map(PathBuf::from).filter(|case| case.is_dir()) {
        time(&case.display().to_string(), &case);
    }
    let folder = tempfile::tempdir().unwrap();
    let case = folder.path();
    let [small, large] = [(17, 30), (34, 60)].map(|(beads, layers)| {
        write_part(case, layers, |layer| cube(beads, layer));
        time(&format!("Solid cube of {} mm", layers / 2), case).seconds
    });
    report(&format!("Eight times the path takes {:.1} times as long", large / small));

    let zigzag = |pitch: f64| {
        let corner = |number: u32| [8.0 * f64::from(number % 2), pitch * f64::from(number)];
        write_part(case, 4, |_| vec![(0..=40).map(corner).collect()]);
        time(&format!("Zigzag at a pitch of {pitch} mm"), case).seconds
    };
    let apart = zigzag(0.9);
    let worst = [0.7, 0.45, 0.2].map(zigzag).into_iter().fold(0.0, f64::max);
    report(&format!("Overlapping beads take at most {:.1} times as long", worst / apart));

    // Its upper layers are too short to freeze in time.
    write_part(case, 120, |layer| vec![ring(20.0 - 0.15 * f64::from(layer))]);
    let out = case.join("results");
    let (planning, _) =
        measure(&["plan", case.to_str().unwrap(), "--quiet", "--backend", "cpu"]).expect("the plan failed");
    let as_sliced = time("Cone, as it was sliced", case).seconds;
    std::fs::copy(out.join("planned.gcode"), case.join("part.gcode")).unwrap();
    let planned = time("Cone, as it was planned", case).seconds;
    report(&format!(
        "Its plan takes {planning:.1} s: {:.1} runs of the first, or {:.1} of the second",
        planning / as_sliced,
        planning / planned
    ));
}
