//! Shaped dies: time, memory, and the default mesh's error.

mod support;

use support::{Run, report, run};

fn cost(run: &Run) -> String {
    format!("{} cells, {:.1} s, {:.0} MB of heap", run.numbers("cells")[0], run.seconds, run.peak_bytes * 1e-6)
}

fn main() {
    let square = ["nozzle.section=square", "nozzle.size=0.254 mm", "extrudate.length=1 mm"];
    let [default, fine] =
        ["solver.refine=1", "solver.refine=2"].map(|refine| run("die-swell", &[&square[..], &[refine]].concat()));
    report(&format!("Square power-law swell: {}\nThe same at refine 2: {}", cost(&default), cost(&fine)));
    report(&format!(
        "  {:.1} times the time, and {:.1} times the memory",
        fine.seconds / default.seconds,
        fine.peak_bytes / default.peak_bytes
    ));
    for key in ["swell_ratio", "swell_mid_side", "swell_corner"] {
        report(&format!("{key}: {:.4}, and {:.4} at refine 2", default.numbers(key)[0], fine.numbers(key)[0]));
    }
    let design = run("square-strand", &["solver.refine=1"]);
    report(&format!("Die design: {}, shape error {:.4}", cost(&design), design.numbers("shape_error")[0]));
}
