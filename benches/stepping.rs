//! What long steps and sleeping paste gain: against plain explicit steps, and on a very tall wall.

mod support;

use support::{against_plain, median, report, run};

fn main() {
    let side_models = median((0..5).map(|_| run("thin-wall", &["output.fields=false", "solver.model=1d"]).seconds));
    let [fast, plain] = against_plain("Wall", "thin-wall", &[], 5);
    let gain = (plain - side_models) / (fast - side_models);
    report(&format!("  {gain:.1} times as fast without the {side_models:.2} s that both spend in the 1D model"));

    let wall = |layers| run("thin-wall", &["output.fields=false", &format!("part.layers={layers}")]).seconds;
    let [before, tall, after] = [300, 3000, 300].map(wall);
    let short = 0.5 * (before + after);
    report(&format!("Wall of 3,000 layers: {tall:.0} s, {:.1} times the {short:.1} s of 300", tall / short));
}
