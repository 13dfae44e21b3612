//! Evenly spaced output times.

/// Times that differ by less than this share are one event, so rounding cannot make a tiny step.
const SAME_TIME: f64 = 1e-12;

pub fn has_come(event: f64, now: f64) -> bool {
    event <= now * (1.0 + SAME_TIME)
}

pub struct Ticker {
    interval: Option<f64>,
    pub ticks: u64,
    /// The ticks that each record uses up.
    pub stride: u64,
}

impl Ticker {
    /// Ticks at 0 and each `interval` after, or never.
    pub fn new(interval: Option<f64>) -> Ticker {
        Ticker { interval, ticks: 0, stride: 1 }
    }

    pub fn after(self, ticks: u64) -> Ticker {
        Ticker { ticks, ..self }
    }

    pub fn next_tick(&self) -> f64 {
        self.interval.map_or(f64::INFINITY, |interval| self.ticks as f64 * interval)
    }

    pub fn upcoming(&self) -> impl Iterator<Item = f64> + use<> {
        let Ticker { interval, ticks, stride } = *self;
        interval.into_iter().flat_map(move |interval| (0..).map(move |more| (ticks + more * stride) as f64 * interval))
    }

    /// Whether to record now: on a tick, which this uses up, and at the end of the run.
    pub fn take(&mut self, now: f64, is_end: bool) -> bool {
        let due = has_come(self.next_tick(), now);
        self.ticks += u64::from(due) * self.stride;
        due || (is_end && self.interval.is_some())
    }
}
