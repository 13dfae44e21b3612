//! Beads, and walls that are made of them.

use std::f64::consts::PI;

use super::*;

const COARSE: &str = "solver.refine=0.5";

#[track_caller]
fn assert_near(value: &Value, expected: f64, share: f64) {
    assert!((value.as_f64().unwrap() / expected - 1.0).abs() < share, "{value} against {expected}");
}

/// A wall of alumina paste whose layers are laid whole, each once the last has cooled to the air's temperature.
fn freeze_wall(desk: &Desk, settings: &[&str]) -> Value {
    let process =
        r#"process={paste_temperature="5 C", ambient_temperature="-20 C", convection="35 W/m2K", layer_time="5 s"}"#;
    let part = r#"part={shape="wall", length="30 mm", layers=5}"#;
    desk.succeed(&run(&[&[process, part, "output={fields=false}"], settings].concat()));
    desk.summary()["median_freezing_time_s"].take()
}

#[test]
fn a_bead_is_described_drawn_and_then_frozen() {
    let desk = Desk::with("bead");
    assert!(desk.succeed(&["check", "case"]).contains("0.862 bores"));
    assert!(desk.succeed(&run(&[COARSE])).contains("The bead settles"));
    let summary = desk.summary();
    assert_near(&summary["bead_area_m2"], 3.3e-9 / 8e-3, 0.01);
    assert!(
        summary["mass_error"].as_f64().unwrap() < 1e-4 && desk.result("report.html").contains("The section, to scale")
    );
    let fields = hdf5::File::open(desk.path("case/results/fields.vtkhdf")).unwrap();
    let fills: Vec<f32> = fields.dataset("VTKHDF/CellData/fill").unwrap().read_raw().unwrap();
    assert!(fills.contains(&0.0) && fills.iter().any(|&fill| fill > 0.99));

    let wall = Desk::with("thin-wall");
    fs::copy(desk.path("case/results/section.csv"), wall.path("case/section.csv")).unwrap();
    let of_the_bead = freeze_wall(&wall, &["part.bead_section=section.csv"])[4].as_f64().unwrap();
    assert_near(&wall.summary()["paste_volume_m3"], 5.0 * 30e-3 * 3.3e-9 / 8e-3, 0.02);
    let height = format!("part.bead_height={} m", summary["bead_height_m"]);
    let rectangle = freeze_wall(&wall, &[&height, "part.bead_width=0.95 mm"])[4].as_f64().unwrap();
    assert!((1.03..1.4).contains(&(of_the_bead / rectangle)), "{of_the_bead} against {rectangle}");
}

#[test]
fn a_bead_that_ploughs_has_no_section() {
    let desk = Desk::with("first-road");
    assert!(desk.succeed(&run(&[COARSE, "process.speed=1 mm/s"])).contains("ploughs"));
    assert!(desk.summary()["bead_height_m"].is_null() && !desk.path("case/results/section.csv").exists());
}

#[test]
fn what_cannot_be_laid_is_refused_by_its_key() {
    let desk = Desk::with("bead");
    let faults = [
        ("nozzle.tip_size=0.5 mm", "nozzle.tip_size"),
        ("process.stand_off=0 mm", "process.stand_off"),
        ("process.stand_off=20 mm", "process.stand_off"),
        ("process.speed=0.4 mm/s", "process.stand_off"),
        ("process.speed=9 m/s", "process.speed"),
        ("nozzle.section=star", "nozzle.section"),
        ("nozzle.wall_slip=1e-6 m/(Pa s)", "nozzle.wall_slip"),
        ("process.wall_temperature=5 C", "process.wall_temperature"),
        ("beads.per_layer=2", "beads.spacing"),
        ("beads.earlier=soft", "beads.earlier"),
        ("material.surface_tension=1e6 N/m", "process.speed"),
        (
            r#"material.viscosity={model="oldroyd-b", viscosity="9 Pa s", solvent_share=0.5, relaxation_time="1 s"}"#,
            "material.viscosity",
        ),
        ("solver.refine=32", "solver.refine"),
    ];
    for (setting, key) in faults {
        let message = desk.fail(2, &run(&[setting]));
        assert!(message.contains(key) && message.contains("fix: "), "{message}");
    }
    let blocked =
        Desk::with("second-road").fail(1, &run(&[COARSE, "process.speed=4.5 mm/s", "beads.layer_height=0.05 mm"]));
    assert!(blocked.contains("has no room") && blocked.contains("beads.layer_height"), "{blocked}");
}

#[test]
fn a_melt_that_a_cold_tip_chills_loses_no_paste() {
    let desk = Desk::with("first-road");
    desk.succeed(&run(&["process.tip_temperature=60 degC"]));
    assert!(desk.summary()["settled"] == true && desk.summary()["mass_error"].as_f64().unwrap() < 1e-5);
}

#[test]
fn a_sweep_maps_the_widths() {
    let desk = Desk::with("bead-map");
    let sweep = r#"sweep={"process.stand_off"=["0.5 mm", "0.7 mm"], "process.speed"=["12 mm/s", "90 mm/s"]}"#;
    assert!(desk.succeed(&["sweep", "case", "--set", sweep]).contains("the bead settles"));
    let (page, table) = (desk.result("report.html"), desk.result("sweep.csv"));
    assert!(page.contains("bead_width_m against process.stand_off") && page.contains("Is stretched thin"));
    assert!(table.contains("settled,ploughs,stretched_thin"), "{table}");
}

/// The references are from `scripts/rounded_wall.py`, for the first layer and the fifth.
#[test]
fn rounded_beads_freeze_as_their_true_section_does() {
    let desk = Desk::with("thin-wall");
    for (width, times) in [(0.5, [0.1147, 0.7046]), (0.8927, [0.0874, 0.5419]), (1.75, [0.0826, 0.4962])] {
        for model in ["solver.model=1d", "solver.model=3d"] {
            let width = format!("part.bead_width={width} mm");
            let own = freeze_wall(&desk, &[&width, "part.bead_height=0.5 mm", "part.bead_section=rounded", model]);
            assert_near(&own[0], times[0], 0.08);
            assert_near(&own[4], times[1], 0.03);
        }
    }
}

#[test]
fn a_run_says_that_rounded_beads_are_hopeful() {
    let desk = Desk::with("thin-wall");
    for (section, is_warned) in [("part.bead_section=rounded", true), ("part.bead_section=rectangle", false)] {
        desk.succeed(&run(&["solver.model=1d", section]));
        assert_eq!(desk.summary()["warnings"].to_string().contains("trust the worse"), is_warned);
    }
}

#[test]
fn an_outline_in_a_file_is_the_shape_that_it_draws() {
    let desk = Desk::with("thin-wall");
    let with_file = |rows: &str| {
        fs::write(desk.path("case/bead.csv"), format!("x (mm),y (mm)\n{rows}")).unwrap();
        ["solver.model=1d", "part.bead_section=bead.csv"]
    };
    let named = |width: &str, name: &str| {
        freeze_wall(&desk, &["solver.model=1d", "part.bead_height=0.5 mm", width, name])[4].as_f64().unwrap()
    };
    let arc = |side: f64| (0..=40).map(move |at| (side, PI * f64::from(at) / 40.0));
    let point = |(side, angle): (f64, f64)| {
        format!("{},{}\n", side * 0.25 * (1.0 + angle.sin()), 0.25 - side * 0.25 * angle.cos())
    };
    let stadium: String = arc(1.0).chain(arc(-1.0)).map(point).collect();
    let rounded = named("part.bead_width=0.8927 mm", "part.bead_section=rounded");
    assert_near(&freeze_wall(&desk, &with_file(&stadium))[4], rounded, 0.005);
    let rectangle = named("part.bead_width=1 mm", "part.bead_section=rectangle");
    assert_near(&freeze_wall(&desk, &with_file("0,0\n1,0\n1,0.5\n0,0.5\n"))[4], rectangle, 1e-6);
    for (rows, problem) in
        [("0,0\n1,0.5\n1,0\n0,0.5\n", "not the outline"), ("0,0\n1,1\n0,2\n-1,1\n", "lies on anything")]
    {
        assert!(desk.fail(2, &run(&with_file(rows))).contains(problem));
    }
    assert!(desk.fail(2, &run(&["part.bead_section=round"])).contains("rounded"));
}
