//! Sweeps: the gain from a second core, the cost of a run that solves next to nothing, and memory against runs.

mod support;

use support::{measure, report, run};

fn sweep(runs: usize, threads: &str, settings: &[&str]) -> (f64, f64) {
    let out = tempfile::tempdir().unwrap();
    let range = format!(r#"sweep={{"process.convection"={{from="20 W/m2K", to="50 W/m2K", count={runs}}}}}"#);
    let command =
        ["sweep", "cases/critical-time", "--quiet", "--threads", threads, "--out", out.path().to_str().unwrap()];
    let settings = settings.iter().copied().chain([&range[..]]).flat_map(|setting| ["--set", setting]);
    measure(&command.into_iter().chain(settings).collect::<Vec<_>>()).expect("the sweep failed")
}

fn main() {
    let [one, two] = ["1", "2"].map(|threads| sweep(24, threads, &[]).0);
    report(&format!("24 critical times: {one:.1} s on one core, and {:.2} times faster on two", one / two));
    let slight = ["solver.model=lumped", "part.layers=1"];
    for runs in [100, 1000] {
        let (seconds, bytes) = sweep(runs, "1", &slight);
        report(&format!(
            "{runs} slight runs: {:.2} ms each, and {:.2} MB of heap",
            1e3 * seconds / runs as f64,
            bytes * 1e-6
        ));
    }
    report(&format!("One of them as a run of its own: {:.2} ms", 1e3 * run("critical-time", &slight).seconds));
}
