//! Extrusion on demand: a dashed line, and the timing that corrects its starts and stops (Li et al. 2015).

use super::{Drive, Extruder, History, Mechanism, Run, Schedule, Steady, simulate};
use crate::numeric::interpolate;

const SAMPLES_PER_DASH: usize = 400;

#[derive(Clone, Copy, Debug)]
pub struct Dashes {
    pub length: f64,
    pub gap: f64,
    pub count: usize,
    pub table_speed: f64,
    pub bead_height: f64,
    /// The user's, in place of what would be worked out.
    pub start_dwell: Option<f64>,
    pub early_stop: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Timing {
    /// The table waits this long after extrusion starts.
    pub start_dwell: f64,
    /// Extrusion stops this far before a dash's end.
    pub early_stop: f64,
}

pub struct Line {
    pub timing: Timing,
    /// Against the distance along the path.
    pub widths: Vec<(f64, f64)>,
    /// The error in the last dash's volume, and the paste in the gap after it, over a dash's volume.
    pub misplaced: f64,
    /// See `History::hunts`.
    pub hunts: bool,
}

impl Line {
    /// A dwell leaves a blob.
    pub fn widest(&self) -> f64 {
        self.widths.iter().map(|point| point.1).fold(0.0, f64::max)
    }
}

impl Dashes {
    /// How long a line takes, without its dwells.
    pub fn duration(&self) -> f64 {
        self.count as f64 * (self.length + self.gap) / self.table_speed
    }

    pub fn nominal_width(&self, steady: &Steady) -> f64 {
        steady.flow_rate / (self.table_speed * self.bead_height)
    }

    /// The dwell makes up for the paste that a start withholds, and the early stop for what oozes during a gap.
    fn timing(&self, extruder: &Extruder, drive: &Drive, steady: &Steady) -> Timing {
        // A filament is brought up to speed first, since it takes no pre-load.
        let (on, lead, gap) =
            (drive.schedule().highest(), settling_time(extruder, drive, steady), self.gap / self.table_speed);
        let schedule = Schedule { points: vec![(0.0, on), (lead, 0.0), (lead + gap, on)], is_ramped: false };
        let run = Run { times: vec![lead, lead + gap, 2.0 * lead + gap], preload: steady.force, bubbles: Vec::new() };
        let samples = simulate(extruder, &drive.with(schedule), &run).samples;
        let [oozed, restarted] = [0, 1].map(|at| (samples[at + 1].extruded - samples[at].extruded) / steady.flow_rate);
        Timing {
            start_dwell: self.start_dwell.unwrap_or((lead - restarted).max(0.0)),
            early_stop: self.early_stop.unwrap_or((oozed * self.table_speed).min(self.length)),
        }
    }

    /// It starts as it goes on: just after a long line has stopped, and a gap has passed.
    fn line(&self, extruder: &Extruder, drive: &Drive, steady: &Steady, timing: Timing) -> Line {
        let (pitch, on, lead) =
            (self.length + self.gap, drive.schedule().highest(), settling_time(extruder, drive, steady));
        let first_start = lead + (self.gap + timing.early_stop) / self.table_speed;
        // A dash's start is reached before its dwell.
        let time_at = |place: f64| {
            first_start
                + place / self.table_speed
                + timing.start_dwell * (place / pitch - 1e-9).ceil().clamp(0.0, self.count as f64)
        };
        let mut points = vec![(0.0, on), (lead, 0.0)];
        for start in (0..self.count).map(|dash| time_at(dash as f64 * pitch)) {
            points.extend([
                (start, on),
                (start + timing.start_dwell + (self.length - timing.early_stop) / self.table_speed, 0.0),
            ]);
        }
        let places: Vec<_> =
            (0..=self.count * SAMPLES_PER_DASH).map(|at| pitch * at as f64 / SAMPLES_PER_DASH as f64).collect();
        let run = Run {
            times: places.iter().map(|&place| time_at(place)).collect(),
            preload: steady.force,
            bubbles: Vec::new(),
        };
        let History { samples, hunts, .. } =
            simulate(extruder, &drive.with(Schedule { points, is_ramped: false }), &run);
        let laid: Vec<_> = places.iter().zip(samples).map(|(&place, sample)| (place, sample.extruded)).collect();
        let between = |from: f64, to: f64| interpolate(&laid, to) - interpolate(&laid, from);

        // Paste lands anywhere under the nozzle.
        let radius = 0.5 * extruder.nozzle().diameters[1];
        let width = |&place: &f64| (place, between(place - radius, place + radius) / (2.0 * radius * self.bead_height));
        let (start, wanted) = ((self.count - 1) as f64 * pitch, steady.flow_rate * self.length / self.table_speed);
        let misplaced =
            (wanted - between(start, start + self.length)).abs() + between(start + self.length, start + pitch);
        Line { timing, widths: places.iter().map(width).collect(), misplaced: misplaced / wanted, hunts }
    }
}

/// Generously, how long a start takes.
fn settling_time(extruder: &Extruder, drive: &Drive, steady: &Steady) -> f64 {
    match (drive, extruder.mechanism) {
        (Drive::Force(_, control), _) => {
            let squeezing = extruder.air() / (extruder.plunger_area * control.speed_limit);
            (3.0 * squeezing + 50.0 * control.time_constants.into_iter().fold(control.period, f64::max))
                .min(1e5 * control.period)
        }
        (_, Mechanism::Filament { lag, delay, .. }) => 20.0 * lag + delay,
        _ => 20.0 * steady.time_constant + 3.0 * extruder.air() / steady.flow_rate,
    }
}

/// As commanded, and corrected.
pub fn dashed_lines(extruder: &Extruder, drive: &Drive, steady: &Steady, dashes: &Dashes) -> [Line; 2] {
    [Timing::default(), dashes.timing(extruder, drive, steady)]
        .map(|timing| dashes.line(extruder, drive, steady, timing))
}
