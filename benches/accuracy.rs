//! Seeded sliced parts on the default settings, each against plain steps on a mesh twice as fine.
//!
//! Arguments are the first seed and how many.

mod support;

use std::path::Path;

use support::{Run, parts, report, run_case};

const TOLERANCE: f64 = 0.03;

fn solve(case: &Path, settings: &[&str]) -> Run {
    run_case("cpu", case, &[settings, &["output.fields=false"]].concat()).expect("the run failed")
}

fn main() {
    let numbers: Vec<u64> = std::env::args().filter_map(|argument| argument.parse().ok()).collect();
    let (first, count) = (numbers.first().copied().unwrap_or(0), numbers.get(1).copied().unwrap_or(30));
    let (mut within, mut estimated, mut both, mut wrong, mut errors) = (0, 0, 0, 0, Vec::new());
    for seed in first..first + count {
        let directory = tempfile::tempdir().unwrap();
        let part = parts::write(seed, directory.path()).unwrap();
        let (own, fine) = (solve(directory.path(), &[]), solve(directory.path(), &parts::FINE));
        let (error, estimate) = (part.error(&own.summary, &fine.summary), own.numbers("freezing_time_error")[0]);
        let is_wrong = parts::is_called_frozen_wrongly(&own.summary, &fine.summary);
        within += usize::from(error <= TOLERANCE);
        estimated += usize::from(error <= estimate);
        both += usize::from(error <= TOLERANCE.min(estimate));
        wrong += usize::from(is_wrong);
        errors.push(error);
        report(&format!(
            "{seed:3} {:32} error {:4.1} %, estimate {:4.1} %, first unfrozen layer {} against {}, \
             {:.2} s against {:.0} s",
            part.name,
            100.0 * error,
            100.0 * estimate,
            own.summary["first_unfrozen_layer"],
            fine.summary["first_unfrozen_layer"],
            own.seconds,
            fine.seconds
        ));
    }
    report(&format!(
        "Of {count} parts, {within} are within the tolerance, {estimated} within their estimate and {both} within \
         both. {wrong} are called frozen wrongly. The median error is {:.1} %",
        100.0 * support::median(errors.into_iter())
    ));
}
