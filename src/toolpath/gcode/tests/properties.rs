//! Seeded properties: a known part reads back the same however it is written, and no damage causes a panic.

use std::fmt::Write;

use fastrand::Rng;
use glam::DVec3;

use super::*;
use crate::toolpath::Waypoint;

/// In millimetres and seconds. Every bead is 1 by 0.5 mm.
const SPEED: f64 = 10.0;
const RAPID_SPEED: f64 = 50.0;
const AREA: f64 = 0.5;

#[derive(Clone, Copy)]
enum Step {
    Travel(DVec3),
    Lay(DVec3),
    Dwell(f64),
}

/// Stacked polygons, or one as a spiral that ramps or steps. Returns its layers too.
fn part(rng: &mut Rng) -> (Vec<Step>, usize) {
    let (layers, sides, radius) = (rng.usize(2..7), rng.usize(5..90), 4.0 + 10.0 * rng.f64());
    let corner = |at: usize, height: f64| {
        let angle = TAU * (at % sides) as f64 / sides as f64;
        DVec3::new(20.0 + radius * angle.cos(), 20.0 + radius * angle.sin(), height)
    };
    let height = |at: usize| 0.5 + 0.5 * at as f64 / sides as f64;
    let (mut steps, kind) = (vec![Step::Travel(corner(0, 0.5))], rng.u8(..3));
    for at in 0..layers * sides {
        let top = height(at - at % sides);
        if kind == 0 && at % sides == 0 && at > 0 {
            let away = DVec3::new(40.0 * rng.f64(), 0.0, top + 1.0);
            steps.extend([Step::Travel(away), Step::Dwell(f64::from(rng.u8(..9)) / 4.0), Step::Travel(corner(0, top))]);
        }
        steps.extend((kind == 2 && at > 0).then(|| Step::Travel(corner(at, height(at)))));
        steps.push(Step::Lay(corner(at + 1, [top, height(at + 1), height(at)][usize::from(kind)])));
    }
    (steps, layers)
}

#[derive(Clone, Copy, PartialEq)]
enum Flow {
    Totals,
    Amounts,
    Mixed,
    Flag,
    Valve([&'static str; 2]),
}

/// One way of writing a part.
struct Style {
    options: Options,
    flow: Flow,
    /// Of x, y, z and the drive.
    letters: [char; 4],
    is_relative: bool,
    /// In millimetres.
    unit: f64,
    flow_percent: f64,
}

impl Style {
    fn random(rng: &mut Rng) -> Style {
        let valves = [["M101", "M103"], ["M42 P4 S255", "M42 P4 S0"], ["M8", "M9"], ["PUMP_ON", "PUMP_OFF"]];
        let valve = rng.usize(..valves.len());
        let flow = [Flow::Totals, Flow::Amounts, Flow::Mixed, Flow::Flag, Flow::Valve(valves[valve])][rng.usize(..5)];
        let has_amounts = !matches!(flow, Flow::Flag | Flow::Valve(_));
        let renames = flow != Flow::Mixed && rng.bool();
        let options = Options {
            dialect: Dialect::NAMED[rng.usize(..Dialect::NAMED.len())].1,
            rapid_speed: Some(RAPID_SPEED * 1e-3),
            switch: switch(valves[valve][0], valves[valve][1])
                .filter(|_| valve >= 2 && flow == Flow::Valve(valves[valve])),
            axes: Axes([None, None, Some(b'A'), Some(b'U')].map(|letter| letter.filter(|_| renames))),
            ignored: patterns(&["ON_DWELL"]),
            ..if has_amounts { options() } else { Options { bead_height: Some(5e-4), ..sized() } }
        };
        Style {
            options,
            flow,
            letters: if renames { ['X', 'Y', 'A', 'U'] } else { ['X', 'Y', 'Z', 'E'] },
            is_relative: flow != Flow::Totals && rng.bool(),
            unit: if rng.u8(..4) == 0 { 25.4 } else { 1.0 },
            flow_percent: if has_amounts && rng.bool() { 80.0 } else { 100.0 },
        }
    }

    fn opening(&self) -> Vec<String> {
        let mode = match self.flow {
            Flow::Totals => "M82",
            Flow::Flag => "M229 E0 D0",
            _ => "M83",
        };
        let (units, distances) =
            (if self.unit == 1.0 { "G21" } else { "G20" }, ["G90", "G91"][usize::from(self.is_relative)]);
        let flow = format!("M221 S{}", self.flow_percent);
        ["START_PRINT T=5", "G380 S2", "G28", "M42 P9 S255", mode, units, distances, &flow].map(String::from).into()
    }

    /// The lines, and the path, the volume and the time that they stand for.
    fn write(&self, steps: &[Step]) -> (Vec<String>, [f64; 3]) {
        let (mut lines, mut here, mut path, mut time) = (self.opening(), DVec3::ZERO, 0.0, 0.0);
        let (drive, mut is_open) = (self.letters[3], false);
        for &step in steps {
            let lays = matches!(step, Step::Lay(_));
            if let (Flow::Valve([on, off]), true) = (self.flow, std::mem::replace(&mut is_open, lays) != lays) {
                lines.push(if lays { on } else { off }.into());
            }
            let to = match step {
                Step::Travel(to) | Step::Lay(to) => to,
                Step::Dwell(seconds) => {
                    let per_second = if self.options.dialect.is_machine_tool() { 1.0 } else { 1000.0 };
                    lines.extend(["ON_DWELL".into(), format!("G4 P{}", seconds * per_second)]);
                    time += seconds;
                    continue;
                }
            };
            let speed = if lays { SPEED } else { RAPID_SPEED };
            let feed = if self.options.dialect.is_machine_tool() { SPEED } else { speed };
            let mut line = format!("G{} F{:.5}", u8::from(lays), 60.0 * feed / self.unit);
            let given = if self.is_relative { to - here } else { to };
            (0..3).for_each(|axis| write!(line, " {}{:.9}", self.letters[axis], given[axis] / self.unit).unwrap());
            let length = if lays { here.truncate().distance(to.truncate()) } else { 0.0 };
            path += length;
            time += if path > 0.0 { here.distance(to) / speed } else { 0.0 };
            let pushed = |length: f64| length * AREA * 100.0 / self.flow_percent / self.unit;
            line += &match self.flow {
                Flow::Totals => format!(" {drive}{:.7}", pushed(path)),
                Flow::Amounts if lays => format!(" {drive}{:.7}", pushed(length)),
                Flow::Mixed if lays => format!(" E{:.7}:{:.7}", 0.75 * pushed(length), 0.25 * pushed(length)),
                Flow::Flag if lays => format!(" {drive}1"),
                _ => String::new(),
            };
            lines.push(line);
            here = to;
        }
        lines.extend(["M103", "M42 P4 S0", "M9", "PUMP_OFF", "G1 Y{depth}", "END_PRINT"].map(String::from));
        (lines, [path, path * AREA, time])
    }
}

/// With random case, spacing, numbering, comments and line ends.
fn typed(lines: &[String], rng: &mut Rng) -> String {
    let (space, ending) = ([" ", "", "\t", "  "][rng.usize(..4)], ["\n", "\r\n", "\r"][rng.usize(..3)]);
    let (is_lower_case, is_numbered) = (rng.bool(), rng.bool());
    let type_line = |(number, line): (usize, &String)| {
        if line.contains('_') {
            return format!("{line}{ending}");
        }
        let line = line.replace(' ', space);
        let line = if is_lower_case { line.to_lowercase() } else { line };
        let number = if is_numbered { format!("N{number} ") } else { String::new() };
        format!("{number}{line}{}{ending}", ["", " ; X9 E9", " (G0 Z9)", "*71"][rng.usize(..4)])
    };
    lines.iter().enumerate().map(type_line).collect()
}

#[test]
fn a_known_part_reads_back_the_same_in_any_dialect() {
    for seed in 0..1000 {
        let mut rng = Rng::with_seed(seed);
        let ((steps, layers), style) = (part(&mut rng), Style::random(&mut rng));
        let (lines, totals) = style.write(&steps);
        let file = format!("; seed {seed}\n{}", typed(&lines, &mut rng));
        let reading = assert_totals(&file, &style.options, totals);
        assert_eq!((reading.joints.len(), &reading.notes.warnings), (layers, &vec![]), "seed {seed}");
    }
}

#[track_caller]
fn assert_sound(reading: &Reading, seed: u64) {
    for bead in &reading.toolpath.beads {
        let advances = |pair: &[Waypoint]| pair[0].position != pair[1].position && pair[0].time <= pair[1].time;
        let has_size = bead.width > 0.0 && bead.height > 0.0 && bead.bottom >= 0.0;
        assert!(has_size && bead.path.windows(2).all(advances), "seed {seed}: {bead:?}");
    }
    assert!(reading.toolpath.duration().is_finite(), "seed {seed}");
    assert_eq!(reading.toolpath.layers().count(), reading.joints.len(), "seed {seed}");
}

#[test]
fn damaged_bytes_are_read_or_refused_but_never_panic() {
    let mut outcomes = [0, 0];
    for seed in 0..3000 {
        let mut rng = Rng::with_seed(seed);
        let ((steps, _), style) = (part(&mut rng), Style::random(&mut rng));
        let mut bytes = typed(&style.write(&steps).0, &mut rng).into_bytes();
        for _ in 0..rng.usize(1..6) {
            let at = rng.usize(..bytes.len());
            let stretch = at..bytes.len().min(at + rng.usize(1..40));
            match rng.u8(..5) {
                0 => bytes[at] = rng.u8(..),
                1 => bytes[at] = *rng.choice(b"0123456789-.:eEGMTXZ(\n").unwrap(),
                2 => bytes.extend_from_within(stretch),
                3 => bytes.truncate(at + 1),
                _ => drop(bytes.drain(stretch.start + 1..stretch.end)),
            }
        }
        let outcome = read(&bytes, &style.options);
        outcome.iter().for_each(|reading| assert_sound(reading, seed));
        outcomes[usize::from(outcome.is_ok())] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 300), "{outcomes:?}");
}

#[test]
fn no_jumble_of_codes_causes_a_panic_or_a_bead_without_size() {
    let pieces = "G0,G1,G2,G3,G91,G90,G92,G93,G28,G20,G4,G10,L2,M82,M83,M101,M103,M42,M108,M200,M220,M221,M229,\
                  M400,M567,M808,T1,X0,X10,X-.001,X1e+9,Y0,Y3,Y.2,Z0,Z.5,Z1,Z-1,E1,E-1,E1e-9,E900,E0,:2,A1,B2,C3,\
                  I2,J-1,R5,P2,S1,S1e-300,F1,F1e-300,(,é,{,o1 ,while ,\nG1,\nG1,\nG1,\nG1,\nG1,\n,\n,\n";
    let (pieces, mut accepted) = (Vec::from_iter(pieces.split(',')), 0);
    for seed in 0..60_000 {
        let mut rng = Rng::with_seed(seed);
        let file: String = (0..rng.usize(1..30)).map(|_| pieces[rng.usize(..pieces.len())]).collect();
        let dialect = Dialect::NAMED[rng.usize(..Dialect::NAMED.len())].1;
        let options = Options { dialect, ..if rng.bool() { options() } else { sized() } };
        if let Ok(reading) = read(format!("G1 F600 {file}"), &options) {
            assert_sound(&reading, seed);
            accepted += 1;
        }
    }
    assert!(accepted > 500, "{accepted}");
}
