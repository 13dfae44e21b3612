//! Stops between layers: the user's own code for before and after a wait, tried on the model of the printer.
//!
//! Running the code where it would stand in the file tells how long it takes, and what it leaves changed. Modes, the
//! feed and the total of E can be set back without a move, so lines for that are added. Anything else is refused.

use glam::DVec3;

use super::{Machine, Snag};
use crate::toolpath::gcode::flow::drives::Stated;
use crate::toolpath::gcode::flow::valves::Valve;
use crate::toolpath::gcode::{Fault, Options, Signal, program, text};

/// In metres: how near the nozzle has to come back.
const SAME_PLACE: f64 = 1e-6;
/// In the file's own unit.
const SAME_E: f64 = 1e-6;

/// Lines of G-code, in which `{x}`, `{y}` and `{z}` stand for where the nozzle was.
#[derive(Clone, Debug, Default)]
pub struct WaitCode {
    pub before: Vec<String>,
    pub after: Vec<String>,
}

/// What goes around the dwell at one place in the file.
#[derive(Clone, Debug, Default)]
pub struct Stop {
    pub code: WaitCode,
    /// Of the code alone.
    pub seconds: f64,
    /// Whether a pump or a valve is on during the dwell.
    pub oozes: bool,
}

impl WaitCode {
    pub fn is_empty(&self) -> bool {
        self.before.is_empty() && self.after.is_empty()
    }

    /// A stop before each of `lines`, which are in order. A fault has the line at which the code does not work.
    pub fn rehearse(&self, file: &[u8], options: &Options, lines: &[u32]) -> Result<Vec<Stop>, Fault> {
        let program::Program { assumed, signals, .. } = program::run(file, options)?;
        let (mut machine, mut words, mut stops) = (Machine::new(options, &assumed), Vec::new(), Vec::new());
        for (number, line) in (1..).zip(text::lines(file)) {
            machine.line = number;
            while lines.get(stops.len()) == Some(&number) {
                let mut stop = machine.stop(self, signals.contains(&Signal::E))?;
                stop.oozes &= signals.contains(&Signal::Valve);
                stops.push(stop);
            }
            if let Err(snag) = machine.run_line(&line, &mut words) {
                machine.pass_over(&line, snag);
            }
        }
        Ok(stops)
    }
}

/// What the rest of the file relies on.
struct Standing {
    position: DVec3,
    /// What is not set back: the origin, the tool, the factors of feed and flow, and the units.
    set_up: (DVec3, u16, [f64; 2], [bool; 3]),
    valves: Vec<Valve>,
    /// The feed, and the last of G0 to G3.
    pace: (Option<f64>, Option<u32>),
    modes: (bool, Stated),
    is_e_relative: bool,
    total: f64,
    strokes: usize,
}

/// What the code did on its way, even if it undid it.
#[derive(Default)]
struct Traces {
    has_set_modes: bool,
    has_changed_total: bool,
    pushed: f64,
    lowest_z: Option<f64>,
}

/// With no more digits than it needs.
fn number(value: f64) -> String {
    format!("{value:.5}").trim_end_matches('0').trim_end_matches('.').to_owned()
}

impl Machine<'_> {
    fn standing(&self) -> Standing {
        let Machine { frame, pace, record, .. } = self;
        let units = [frame.is_inches, pace.is_inverse_time, self.metering.is_volumetric];
        Standing {
            position: frame.position,
            set_up: (frame.origin(), self.tool, [pace.share.unwrap_or(1.0), self.flow_share(self.tool)], units),
            valves: record.valves.open().collect(),
            pace: (pace.feed, self.motion),
            modes: (frame.is_relative, record.drives.stated),
            is_e_relative: record.drives.is_relative_under_g90(),
            total: record.drives.total(0),
            strokes: record.strokes.count(),
        }
    }

    fn stop(&mut self, code: &WaitCode, uses_e: bool) -> Result<Stop, Fault> {
        let (was, started, mut traces) = (self.standing(), self.time, Traces::default());
        let [x, y, z] = ((was.position - self.frame.origin()) / self.frame.unit()).to_array().map(number);
        let placed = |line: &String| line.replace("{x}", &x).replace("{y}", &y).replace("{z}", &z);
        let [before, mut after]: [Vec<_>; 2] = [&code.before, &code.after].map(|own| own.iter().map(placed).collect());
        self.try_lines(&before, &mut traces)?;
        let oozes = self.record.valves.open().next().is_some();
        self.try_lines(&after, &mut traces)?;
        self.judge_return(&was, &traces)?;
        let restoring = self.restoring_lines(&was, &traces, uses_e);
        self.try_lines(&restoring, &mut traces)?;
        after.extend(restoring);
        Ok(Stop { code: WaitCode { before, after }, seconds: self.time - started, oozes })
    }

    fn try_lines(&mut self, lines: &[String], traces: &mut Traces) -> Result<(), Fault> {
        let mut words = Vec::new();
        for line in lines {
            let was = self.standing();
            self.run_line(line, &mut words).map_err(|snag| self.refusal(line, snag))?;
            let now = self.standing();
            traces.lowest_z = Some(traces.lowest_z.unwrap_or(f64::INFINITY).min(now.position.z));
            traces.has_set_modes |= now.modes != was.modes;
            traces.has_changed_total |= now.total != was.total;
            if !words.iter().any(|word| word.letter == b'G' && word.code() == Some(920)) {
                traces.pushed += now.total - was.total;
            }
        }
        Ok(())
    }

    fn refusal(&self, line: &str, snag: Snag) -> Fault {
        match snag {
            Snag::Unreadable(cause) => Fault::new(self.line, format!("cannot be read at {line:?}: {cause}"), "mend it"),
            Snag::Control => Fault::new(self.line, format!("has a loop or a condition at {line:?}"), "use plain moves"),
            Snag::Macro(name) | Snag::Unknown(name) => Fault::new(
                self.line,
                format!("has {name}, which cannot be followed"),
                format!("if the wait as a whole leaves the machine as it was, add {name:?} to the list part.ignore"),
            ),
        }
    }

    fn judge_return(&self, was: &Standing, traces: &Traces) -> Result<(), Fault> {
        let (now, fault) = (self.standing(), |cause: &str, fix: &str| Err(Fault::new(self.line, cause, fix)));
        let astray = now.position.distance(was.position);
        let descent = traces.lowest_z.map_or(0.0, |lowest| was.position.z - lowest);
        if self.record.ended_at.is_some() {
            fault("ends the program", "take M2 or M30 out of it")
        } else if now.strokes > was.strokes {
            fault("lays paste", "stop the flow before any move in X or Y, and start it after the last")
        } else if now.set_up != was.set_up {
            fault("changes the origin, the tool, the units or a factor", "set it back in plan.after_wait")
        } else if descent > SAME_PLACE {
            let cause = format!("takes the nozzle {:.3} mm below where it was, and so into the part", descent * 1e3);
            fault(&cause, "lift it by a relative move, as with \"G91\" and \"G1 Z2\", and go no lower than Z{z}")
        } else if astray > SAME_PLACE {
            let cause = format!("leaves the nozzle {:.3} mm from where it was", astray * 1e3);
            fault(&cause, "bring it back in plan.after_wait, as with \"G90\", \"G1 X{x} Y{y}\" and \"G1 Z{z}\"")
        } else if was.valves.iter().any(|valve| !now.valves.contains(valve)) {
            fault("leaves the flow off", "start it again in plan.after_wait")
        } else if traces.pushed < -SAME_E {
            let cause = format!("pulls E back by {} more than it pushes", number(-traces.pushed));
            fault(&cause, "write \"M83\" before its moves of E, and push as much in plan.after_wait as is pulled back")
        } else {
            Ok(())
        }
    }

    fn restoring_lines(&self, was: &Standing, traces: &Traces, uses_e: bool) -> Vec<String> {
        let (is_relative, mut lines) = (was.modes.0, Vec::new());
        if traces.has_set_modes {
            // In Marlin 2, G90 and G91 set the mode of E too, so the order matters.
            let e_mode = uses_e.then_some(if was.is_e_relative { "M83" } else { "M82" });
            let modes = if is_relative { [e_mode, Some("G91")] } else { [Some("G90"), e_mode] };
            lines.extend(modes.into_iter().flatten().map(String::from));
        }
        if let (true, false, [Some(letter), ..]) =
            (traces.has_changed_total, was.is_e_relative, self.options.axes.drives())
        {
            lines.push(format!("G92 {}{}", char::from(letter), number(was.total)));
        }
        if let Some(feed) = was.pace.0.filter(|_| self.standing().pace != was.pace) {
            lines.push(format!("G1 F{}", number(feed * 60.0 / self.frame.unit())));
        }
        lines
    }
}
