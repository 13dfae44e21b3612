//! Ten minutes of an extruder's force.

mod support;

use support::{median, report, run};

fn main() {
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("speeds.csv");
    let rows =
        (0..6000).map(|row| format!("{},{:.4}\n", f64::from(row) / 10.0, 0.15 + 0.1 * (f64::from(row) / 200.0).sin()));
    std::fs::write(&log, "time (s),speed (mm/s)\n".to_owned() + &rows.collect::<String>()).unwrap();
    let logged = format!("process.plunger_speed={}", log.display());
    let controlled = r#"process={force=[["0 s", "200 N"], ["200 s", "350 N"], ["400 s", "100 N"]], duration="10 min"}"#;
    let cases = [
        ("four speeds and a bubble", "rheometer", vec![]),
        ("6,000 speeds from a CSV", "rheometer", vec![&logged[..]]),
        ("adaptive force control at 10 Hz", "ram-extruder", vec![controlled, "control.adaptive=true"]),
    ];
    for (name, example, settings) in cases {
        let time = median((0..9).map(|_| run(example, &settings).seconds));
        report(&format!(
            "Ten minutes of force, {name}: {:.3} s, {:.0} times faster than real time",
            time,
            600.0 / time
        ));
    }
}
