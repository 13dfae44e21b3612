//! The 127 mm, 60-layer wall: speed against printing, error against a converged mesh, and memory.

mod support;

use support::{report, run};

fn main() {
    let whole = run("thin-wall", &["output.fields=true"]);
    let [coarse, fine] =
        [1, 2].map(|refine| run("thin-wall", &["output.fields=false", &format!("solver.refine={refine}")]));
    let print_time = whole.numbers("print_time_s")[0];
    for (name, run) in [("with every result file", &whole), ("without fields", &coarse)] {
        report(&format!(
            "Wall {name}: {:.1} s, {:.0} times faster than it prints",
            run.seconds,
            print_time / run.seconds
        ));
    }
    for key in ["freezing_time_s", "median_freezing_time_s"] {
        // The scheme is of second order where it is smooth and of first order at worst, so the two bracket the error.
        for (order, gain) in [(2, 1.0 / 3.0), (1, 1.0)] {
            let layers = coarse.numbers(key).into_iter().zip(fine.numbers(key));
            let errors = layers.map(|(coarse, fine)| coarse / (fine + gain * (fine - coarse)) - 1.0);
            let (layer, worst) = errors.enumerate().max_by(|a, b| a.1.abs().total_cmp(&b.1.abs())).unwrap();
            report(&format!(
                "Worst error in {key}, extrapolated at order {order}: {:+.2} % in layer {}",
                100.0 * worst,
                layer + 1
            ));
        }
    }
    report(&format!("Estimated error: {:.1} %", 100.0 * coarse.numbers("freezing_time_error")[0]));
    report(&format!("1D critical layer time: {:.2} s", run("critical-time", &["solver.model=1d"]).seconds));
}
