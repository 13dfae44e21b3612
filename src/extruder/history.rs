//! Force and flow in time, from one event to the next.

use super::control::Controller;
use super::plant::Plant;
use super::{Drive, Extruder, Mechanism, Resistance, Run, Steady};

/// Events closer than this share of the time are one.
const SAME_TIME: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub time: f64,
    /// The speed or the force that is asked for.
    pub command: f64,
    pub speed: f64,
    pub force: f64,
    pub pressure: f64,
    pub flow_rate: f64,
    pub extruded: f64,
}

pub struct History {
    pub samples: Vec<Sample>,
    /// The time constant and the gain that an adaptive controller ends with.
    pub learnt: Option<[f64; 2]>,
    /// Between the samples too.
    pub peak_force: f64,
    /// Whether the force swings about its reference more often than the changes explain.
    pub hunts: bool,
}

/// A sample that falls on a change of command shows the instant before it.
pub fn simulate(extruder: &Extruder, drive: &Drive, run: &Run) -> History {
    let [whole, nozzle] =
        [&extruder.channel[..], &[extruder.nozzle()]].map(|pieces| Resistance::new(extruder.law, pieces));
    let (steady, schedule) = (Steady::new(extruder, &whole, drive), drive.schedule());
    let mut plant = Plant::new(extruder, [&whole, &nozzle], extruder.pressure(run.preload), steady.pressure);
    let has_valve = matches!(extruder.mechanism, Mechanism::NeedleValve { .. });
    let delay = if let Mechanism::Filament { delay, .. } = extruder.mechanism { delay } else { 0.0 };
    let mut controller = if let Drive::Force(_, control) = *drive {
        let start = [extruder.force(plant.pressure()), plant.paste_flow_rate() / extruder.displacement()];
        Some((control, Controller::new(control, extruder, &whole, &steady, start)))
    } else {
        None
    };

    let mut changes = schedule.points.iter().map(|point| point.0 + delay).peekable();
    let (mut bubbles, mut wanted) = (run.bubbles.iter().peekable(), run.times.iter().peekable());
    let (mut samples, mut ticks) = (Vec::with_capacity(run.times.len()), 0.0);
    let (mut now, mut speed, mut direction, mut peak_force) = (0.0, 0.0, 1.0, f64::NEG_INFINITY);
    while let Some(&&next_sample) = wanted.peek() {
        let has_come = |time: f64| time <= now * (1.0 + SAME_TIME);
        while changes.next_if(|&time| has_come(time)).is_some() {}
        while let Some(bubble) = bubbles.next_if(|bubble| has_come(bubble.time)) {
            plant.admit_bubble(bubble.size);
        }
        let command_at = |time: f64| schedule.at(time * (1.0 + SAME_TIME));
        let mut until = [changes.peek().copied(), bubbles.peek().map(|bubble| bubble.time)]
            .into_iter()
            .flatten()
            .fold(next_sample, f64::min);
        let is_open = |until: f64| !has_valve || command_at(0.5 * (now + until)) > 0.0;
        plant.set_valve(is_open(until));
        let speeds = match &mut controller {
            Some((control, controller)) => {
                if has_come(ticks * control.period) {
                    ticks += 1.0;
                    // A shut valve keeps the force, and the controller rests.
                    let references = [now, now + control.period].map(|time| match command_at(time) {
                        force if has_valve && force <= 0.0 => command_at(now),
                        force => force.max(extruder.friction),
                    });
                    if is_open(until) {
                        speed = controller.speed(extruder.force(plant.pressure()), references);
                    }
                }
                until = until.min(ticks * control.period);
                [speed; 2]
            }
            None => schedule.across([now - delay, until - delay]),
        };
        let speeds = if is_open(until) { speeds } else { [0.0; 2] };
        plant.advance((until - now).max(0.0), speeds);
        // A plunger that stops keeps the friction that it had (Li 2016, below Eq. 2.61).
        direction = if speeds[1].abs() > 1e-6 * steady.speed { speeds[1].signum() } else { direction };
        now = until;
        // The controller sees the force as if the plunger advanced, and so that is what is shown.
        let friction = if controller.is_some() { extruder.friction } else { direction * extruder.friction };
        let pressure = plant.pressure();
        let force = extruder.plunger_area * pressure + friction;
        peak_force = peak_force.max(force);

        while let Some(&time) = wanted.next_if(|&&time| time <= now * (1.0 + SAME_TIME)) {
            let command = schedule.at(time * (1.0 - SAME_TIME));
            samples.push(Sample {
                time,
                command,
                speed: if controller.is_some() { speeds[1] } else { command },
                force,
                pressure,
                flow_rate: plant.paste_flow_rate(),
                extruded: plant.extruded,
            });
        }
    }
    let changes = 1 + schedule.points.len() + run.bubbles.len();
    let hunts = controller.as_ref().is_some_and(|(_, controller)| controller.swings > 4 * changes);
    let learnt = controller.filter(|(control, _)| control.is_adaptive).map(|(_, controller)| controller.belief());
    History { samples, learnt, peak_force, hunts }
}
