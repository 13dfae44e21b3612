//! The default freezing mesh against one three times finer, over materials, shapes and speeds.

mod support;

use support::{report, run};

const CASES: &[(&str, &str, &[&str])] = &[
    ("alumina wall", "thin-wall", &[]),
    ("zirconia", "thin-wall", &["material.preset=zirconia-45"]),
    ("tungsten", "thin-wall", &["material.preset=tungsten-45", "part.length=10 mm"]),
    ("freezing range", "thin-wall", &[r#"material.freezing_range=["-3 C", "0 C"]"#]),
    ("paste 25 C, air -30 C", "thin-wall", &["process.paste_temperature=25 C", "process.ambient_temperature=-30 C"]),
    ("nozzle at 4 mm/s", "thin-wall", &["process.speed=4 mm/s", "part.length=10 mm"]),
    ("wide bead", "wide-bead", &[]),
    ("hot melt", "hot-melt", &[]),
    ("box", "box", &["part.length=12 mm", "part.width=8 mm"]),
    ("cylinder", "cylinder", &["part.diameter=8 mm"]),
    ("cone", "cone", &["part.diameter=8 mm", "part.top_diameter=7 mm"]),
];

fn main() {
    report("| Case | Longest: layer 1 | others | Median: layer 1 | others |\n|---|---|---|---|---|");
    for &(name, example, settings) in CASES {
        let short: &[&str] =
            if example == "thin-wall" { &["part.length=20 mm", "process.layer_time=3 s"] } else { &[] };
        let shared = [&["part.layers=5", "output.fields=false", "output.probes=[]"], short, settings].concat();
        let [default, fine] =
            ["solver.refine=1", "solver.refine=3"].map(|refine| run(example, &[&shared[..], &[refine]].concat()));
        // The nozzle's time for one bead height, against which errors in shorter times are measured.
        let brief =
            if example == "thin-wall" { 580e-6 / if name.contains("4 mm/s") { 4e-3 } else { 12.7e-3 } } else { 0.0 };
        let columns = ["freezing_time_s", "median_freezing_time_s"].map(|key| {
            let pairs = default.numbers(key).into_iter().zip(fine.numbers(key));
            let errors: Vec<_> = pairs.map(|(own, fine)| 100.0 * (own - fine) / fine.max(brief)).collect();
            let worst = errors[1..].iter().max_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap();
            format!("{:+.1} % | {worst:+.1} %", errors[0])
        });
        report(&format!("| {name} | {} |", columns.join(" | ")));
    }
}
