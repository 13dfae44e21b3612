//! Beads: time, memory, the default grid's error, the growth of the cost, and a seeded scan.

mod support;

use support::{Run, report, try_run};

const SCAN_CASES: u64 = 30;

/// The bore is 1 mm in a tip of 2 mm, and the paste leaves it at 10 mm/s. The Bingham number is on the bore.
fn bead([gap, speed_ratio, index, bingham]: [f64; 4], refine: f64) -> Run {
    let settings = [
        r#"material={density="1000 kg/m^3", viscosity={model="herschel-bulkley"}}"#.into(),
        format!("material.viscosity.index={index}"),
        format!("material.viscosity.consistency={} Pa s^n", 1e4 / 10_f64.powf(index)),
        format!("material.viscosity.yield_stress={} kPa", 10.0 * bingham),
        r#"nozzle={section="round", size="1 mm", length="1 mm"}"#.into(),
        format!(r#"process={{mean_speed="10 mm/s", speed="{} mm/s", stand_off="{gap} mm"}}"#, 10.0 * speed_ratio),
        format!("solver.refine={refine}"),
    ];
    try_run("bead", &settings).expect("the run failed")
}

fn main() {
    for (name, case) in [("Newtonian", [0.75, 1.0, 1.0, 0.0]), ("Bingham", [0.75, 1.0, 1.0, 2.0])] {
        let [usual, fine] = [1.0, 2.0].map(|refine| bead(case, refine));
        let ratio = |key| usual.numbers(key)[0] / fine.numbers(key)[0];
        assert!(["bead_width_m", "bead_height_m"].iter().all(|key| (ratio(key) - 1.0).abs() < 0.03));
        report(&format!(
            "{name} bead: {:.1} s and {:.0} MB of heap. From refine 2, width {:+.1} % and height {:+.1} %. \
             That has {:.1} times the cells, and takes {:.1} times as long",
            usual.seconds,
            usual.peak_bytes * 1e-6,
            100.0 * (ratio("bead_width_m") - 1.0),
            100.0 * (ratio("bead_height_m") - 1.0),
            1.0 / ratio("cells"),
            fine.seconds / usual.seconds
        ));
    }
    for seed in 0..SCAN_CASES {
        let mut random = fastrand::Rng::with_seed(seed);
        let [gap, speed, index, bingham] = [(); 4].map(|()| random.f64());
        let case = [0.4 + 1.1 * gap, 0.5 * 4_f64.powf(speed), 0.3 + 0.7 * index, 20.0 * bingham * bingham];
        let Run { summary, seconds, .. } = bead(case, 1.0);
        let (fate, mass_error) = (&summary["fate"], summary["mass_error"].as_f64().unwrap());
        report(&format!("Gap, speed, index and Bingham number {case:.2?}: {fate} in {seconds:.1} s"));
        // With no weight, only a strand that is drawn out under a gap wider than itself may fail to lie down.
        let is_taut = case[1] > 1.0 && case[0] > 1.0;
        assert!(mass_error < 1e-4 && (fate == "settled" || is_taut));
    }
}
