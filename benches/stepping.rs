//! What merging and local steps gain: against plain explicit steps, and on a very tall wall.

mod support;

use support::{against_plain, report, run};

fn main() {
    against_plain("Wall", "thin-wall", &[], 3);
    against_plain("Leaning cone", "sliced-cone", &[], 1);

    let wall = |layers| run("thin-wall", &["output.fields=false", &format!("part.layers={layers}")]).seconds;
    let [before, tall, after] = [300, 3000, 300].map(wall);
    let short = 0.5 * (before + after);
    report(&format!("Wall of 3,000 layers: {tall:.0} s, {:.1} times the {short:.1} s of 300", tall / short));
}
