//! Small sliced parts drawn from a seed, each with a paste and a process of its own.

use std::f64::consts::{PI, TAU};
use std::fmt::Write;
use std::path::Path;

use fastrand::Rng;
use serde_json::Value;

/// The seed picks these in turn.
const KINDS: [&str; 5] = ["leaning", "crossing", "solid", "spiral", "two pastes"];
/// Each with about the seconds that it takes to freeze 1 mm deep on a plate 20 K below freezing.
const PASTES: [(&str, f64); 6] = [
    ("alumina-45", 0.22),
    ("zirconia-45", 2.3),
    ("alumina-35", 0.33),
    ("zirconium-carbide-45", 0.73),
    ("alumina-55", 0.15),
    ("tungsten-45", 0.06),
];

type Point = [f64; 2];

/// Lengths are in millimetres.
struct Printer {
    rng: Rng,
    text: String,
    width: f64,
    height: f64,
    speed: f64,
    /// About what a bead takes to freeze on the bed.
    freezing_time: f64,
    is_a_gable: bool,
}

fn between(rng: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

fn turned([x, y]: Point, angle: f64) -> Point {
    [x * angle.cos() - y * angle.sin(), x * angle.sin() + y * angle.cos()]
}

impl Printer {
    fn draw(&mut self, low: f64, high: f64) -> f64 {
        between(&mut self.rng, low, high)
    }

    fn line(&mut self, line: std::fmt::Arguments) {
        writeln!(self.text, "{line}").expect("a string takes any text");
    }

    fn bead(&mut self, layer: usize, path: impl IntoIterator<Item = Point>) {
        let (z, feed) = ((layer + 1) as f64 * self.height, 60.0 * self.speed);
        for (number, [x, y]) in path.into_iter().enumerate() {
            match number {
                0 => self.line(format_args!("G0 X{x:.4} Y{y:.4} Z{z:.4} F7800")),
                _ => self.line(format_args!("G1 X{x:.4} Y{y:.4} E1 F{feed:.0}")),
            }
        }
    }

    fn wait(&mut self, freezing_times: f64) {
        let milliseconds = 1e3 * freezing_times * self.freezing_time;
        self.line(format_args!("G4 P{milliseconds:.0}"));
    }

    /// A wall, straight or bent, whose layers step sideways, or along it as a gable's do.
    fn leaning(&mut self) {
        let (length, step) = (self.draw(8.0, 12.0) * self.width, self.draw(0.05, 0.65) * self.width);
        let (angle, wait, bend) = (self.draw(0.0, TAU), self.draw(4.0, 30.0), self.draw(-0.3, 0.5).max(0.0));
        for layer in 0..self.rng.usize(6..=8) {
            let [on, aside] = if self.is_a_gable { [step, 0.0] } else { [0.0, step] }.map(|step| layer as f64 * step);
            let point = |along: f64| [on + along * length, aside + bend * length * along * (1.0 - along)];
            self.bead(layer, (0..=8).map(|number| turned(point(f64::from(number) / 8.0), angle)));
            self.wait(wait);
        }
    }

    /// An open pile of logs, each layer turned against the last.
    fn crossing(&mut self) {
        let (pitch, wait) = (self.draw(1.4, 2.6) * self.width, self.draw(2.0, 12.0));
        let turn = [PI / 2.0, PI / 3.0, PI / 4.0, PI / 2.0][self.rng.usize(..4)];
        let half = pitch + self.draw(0.5, 1.0) * self.width;
        for layer in 0..5 {
            for (offset, way) in [(-pitch, 1.0), (0.0, -1.0), (pitch, 1.0)] {
                self.bead(layer, [-way * half, way * half].map(|along| turned([along, offset], layer as f64 * turn)));
            }
            self.wait(wait);
        }
    }

    /// A perimeter round diagonal infill that overlaps it a little, as a slicer makes it.
    fn solid(&mut self) {
        let (half, wait) = (self.draw(1.9, 2.4) * self.width, self.draw(2.0, 10.0));
        let (inner, pitch) = (half - 0.75 * self.width, self.width * 2f64.sqrt());
        for layer in 0..4 {
            let seam = [-half, 0.1 * self.width - half];
            self.bead(layer, [[-half, -half], [half, -half], [half, half], [-half, half], seam]);
            let diagonals = (0..).map(|number| (f64::from(number) + 0.7) * pitch - 2.0 * inner);
            let ends =
                diagonals.take_while(|&sum| sum < 2.0 * inner - 0.4 * pitch).enumerate().flat_map(|(number, sum)| {
                    let (near, far) = ((sum - inner).max(-inner), (sum + inner).min(inner));
                    if number % 2 == 0 { [[near, far], [far, near]] } else { [[far, near], [near, far]] }
                });
            self.bead(layer, ends.map(|point| turned(point, (layer % 2) as f64 * PI / 2.0)));
            self.wait(wait);
        }
    }

    /// A pot in one unbroken bead, which flares or narrows.
    fn spiral(&mut self) {
        const SIDES: usize = 24;
        let (radius, flare) = (self.draw(2.0, 2.8) * self.width, self.draw(-0.1, 0.3) * self.width);
        self.speed = TAU * radius / (self.draw(8.0, 30.0) * self.freezing_time);
        self.bead(0, (0..=SIDES).map(|side| turned([radius, 0.0], TAU * side as f64 / SIDES as f64)));
        for side in 1..=4 * SIDES - SIDES / 4 {
            let turns = side as f64 / SIDES as f64;
            let ([x, y], z) = (turned([radius + flare * turns, 0.0], TAU * turns), (1.0 + turns) * self.height);
            self.line(format_args!("G1 X{x:.4} Y{y:.4} Z{z:.4} E1"));
        }
    }

    /// A wall beside a support of another paste, and a roof across both.
    fn two_pastes(&mut self) {
        let (length, wait) = (self.draw(4.0, 5.0) * self.width, self.draw(10.0, 40.0));
        let apart = [1.0, self.draw(1.3, 2.0)][self.rng.usize(..2)] * self.width;
        for layer in 0..3 {
            for tool in [1, 0] {
                self.line(format_args!("T{tool}"));
                self.bead(layer, [0.0, length].map(|along| [along, f64::from(tool) * apart]));
            }
            self.wait(wait);
        }
        for layer in 3..5 {
            for lane in 0..4 {
                let along = (f64::from(lane) + 0.5) * self.width;
                self.bead(layer, [-0.5 * self.width, apart + 0.5 * self.width].map(|across| [along, across]));
            }
            self.wait(wait);
        }
    }
}

/// The settings of the run that a part is judged against.
pub const FINE: [&str; 2] = ["solver.stepping=plain", "solver.refine=2"];

pub struct Part {
    pub name: String,
    /// What the nozzle takes to move by a bead's height. Errors in shorter times are measured against it.
    brief_time: f64,
}

/// From 1.
fn first_unfrozen(summary: &Value) -> usize {
    summary["first_unfrozen_layer"].as_u64().map_or(usize::MAX, |layer| layer as usize)
}

impl Part {
    /// The worst in any layer's longest or median freezing time, up to the first that either run covers unfrozen.
    pub fn error(&self, own: &Value, fine: &Value) -> f64 {
        let in_time = (first_unfrozen(own).min(first_unfrozen(fine)) - 1).max(1);
        let errors = ["freezing_time_s", "median_freezing_time_s"].into_iter().flat_map(|key| {
            let times =
                |summary: &Value| serde_json::from_value::<Vec<f64>>(summary[key].clone()).expect("all of it freezes");
            times(own).into_iter().zip(times(fine)).take(in_time)
        });
        errors.map(|(own, fine)| (own - fine).abs() / fine.max(self.brief_time)).fold(0.0, f64::max)
    }
}

/// Whether the first layer that fails on the fine mesh was taken to freeze, with no doubt of it or of any before it.
pub fn is_called_frozen_wrongly(own: &Value, fine: &Value) -> bool {
    let first_in_doubt = own["too_close_to_call"][0].as_u64().map_or(usize::MAX, |layer| layer as usize);
    first_unfrozen(fine) < first_unfrozen(own).min(first_in_doubt)
}

/// Writes `case.toml` and `part.gcode`.
pub fn write(seed: u64, directory: &Path) -> std::io::Result<Part> {
    let mut rng = Rng::with_seed(seed);
    let kind = seed as usize % KINDS.len();
    let (paste, on_a_plate) = PASTES[seed as usize % PASTES.len()];
    let (height, ambient) = (between(&mut rng, 0.4, 0.6), between(&mut rng, -30.0, -12.0));
    let (width, speed) = (height * between(&mut rng, 1.0, 2.2), between(&mut rng, 8.0, 25.0));
    // What freezes faster than alumina is printed faster.
    let speed = speed * (PASTES[0].1 / on_a_plate).max(1.0).sqrt();
    let freezing_time = on_a_plate * height * height * -20.0 / ambient;
    let (text, is_a_gable) = ("G21\nG90\nM83\n".into(), seed % 2 == 1);
    let mut printer = Printer { rng, text, width, height, speed, freezing_time, is_a_gable };
    [Printer::leaning, Printer::crossing, Printer::solid, Printer::spiral, Printer::two_pastes][kind](&mut printer);
    let (temperature, convection) = (printer.draw(2.0, 15.0), printer.draw(10.0, 100.0));
    let mut case = format!(
        "format = 1\nkind = \"freeze\"\n\n[material]\npreset = \"{paste}\"\n\n[process]\n\
         paste_temperature = \"{temperature:.1} degC\"\nambient_temperature = \"{ambient:.1} degC\"\n\
         convection = \"{convection:.0} W/(m^2 K)\"\n\n[part]\ngcode = \"part.gcode\"\nbead_width = \"{width:.4} mm\"\n"
    );
    if KINDS[kind] == "two pastes" {
        let support = if paste.starts_with("zircon") { "methyl-cellulose-10" } else { "zirconium-carbide-45" };
        case += &format!("\n[tools.1.material]\npreset = \"{support}\"\n");
    }
    std::fs::create_dir_all(directory)?;
    std::fs::write(directory.join("case.toml"), case)?;
    std::fs::write(directory.join("part.gcode"), printer.text)?;
    Ok(Part { name: format!("{}, {paste}", KINDS[kind]), brief_time: height / printer.speed })
}
