//! Running the command line inside the benchmark's own process, where its heap can be watched.

use std::process::ExitCode;
use std::time::Instant;

use peak_alloc::PeakAlloc;
use serde_json::Value;

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

pub struct Run {
    #[allow(dead_code, reason = "not every benchmark reads the answers")]
    pub summary: Value,
    #[allow(dead_code, reason = "not every benchmark is timed")]
    pub seconds: f64,
    #[allow(dead_code, reason = "not every benchmark weighs memory")]
    pub peak_bytes: f64,
}

/// A command's time and its peak heap, if it succeeds.
pub fn measure(arguments: &[&str]) -> Option<(f64, f64)> {
    HEAP.reset_peak_usage();
    let (started, held) = (Instant::now(), HEAP.current_usage());
    let code = freezeform::run_command_line(["freezeform"].iter().chain(arguments).copied());
    (code == ExitCode::SUCCESS).then(|| (started.elapsed().as_secs_f64(), (HEAP.peak_usage() - held) as f64))
}

/// Runs `cases/EXAMPLE` with some keys changed. `BENCH_BACKEND=gpu` moves it off the CPU.
pub fn try_run(example: &str, settings: &[impl AsRef<str>]) -> Option<Run> {
    let out = tempfile::tempdir().unwrap();
    let (case, backend) = (format!("cases/{example}"), std::env::var("BENCH_BACKEND").unwrap_or("cpu".into()));
    let command = ["run", &case, "--quiet", "--backend", &backend, "--out", out.path().to_str().unwrap()];
    let settings = settings.iter().flat_map(|setting| ["--set", setting.as_ref()]);
    measure(&command.into_iter().chain(settings).collect::<Vec<_>>()).map(|(seconds, peak_bytes)| Run {
        summary: serde_json::from_slice(&std::fs::read(out.path().join("summary.json")).unwrap()).unwrap(),
        seconds,
        peak_bytes,
    })
}

pub fn run(example: &str, settings: &[impl AsRef<str>]) -> Run {
    try_run(example, settings).expect("the run failed")
}

impl Run {
    /// The number, or the list of numbers, under a key of the summary.
    #[allow(dead_code, reason = "not every benchmark reads the answers")]
    pub fn numbers(&self, key: &str) -> Vec<f64> {
        let value = &self.summary[key];
        let items = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        items.iter().map(|item| item.as_f64().expect(key)).collect()
    }
}

/// The figures go to standard error, apart from the runs' own verdicts.
pub fn report(line: &str) {
    eprintln!("{line}");
}
