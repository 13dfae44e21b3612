//! How long a stage has left.
//!
//! The first steps of a run say little about the rest: they hold the set-up, or a first layer that freezes at once. So
//! the estimate starts from the time that the case is expected to take, and moves to the measured pace as work is done.

/// The expected time counts for as much as this share of the work would, if it had been timed.
const TRUST: f64 = 0.05;
/// With no expected time, nothing is said until this share has been timed.
const LEAST_TIMED: f64 = 0.02;

/// Of one stage. Times are in seconds, by any one clock.
#[derive(Default)]
pub struct TimeLeft {
    /// The time and the share of the first report. A resumed run does not start at 0.
    first: Option<[f64; 2]>,
}

impl TimeLeft {
    pub fn estimate(&mut self, now: f64, done: f64, expected: Option<f64>) -> Option<f64> {
        let [started, from] = *self.first.get_or_insert([now, done]);
        let (spent, timed) = (now - started, (done - from).max(0.0));
        let whole = match expected {
            Some(expected) => (spent + TRUST * expected) / (timed + TRUST),
            None if timed >= LEAST_TIMED => spent / timed,
            None => return None,
        };
        Some(whole * (1.0 - done).max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_starts_at_the_expected_time_and_ends_at_the_measured_pace() {
        // The run takes 300 s where 100 s were expected, after 2 s in which next to nothing is done.
        let mut left = TimeLeft::default();
        assert!((left.estimate(0.0, 0.0, Some(100.0)).unwrap() - 100.0).abs() < 1e-9);
        assert!((100.0..150.0).contains(&left.estimate(2.0, 1e-6, Some(100.0)).unwrap()));
        assert!((left.estimate(152.0, 0.5, Some(100.0)).unwrap() / 150.0 - 1.0).abs() < 0.1);
    }

    #[test]
    fn work_from_before_a_resume_is_not_counted_as_speed() {
        let mut left = TimeLeft::default();
        assert_eq!(left.estimate(0.0, 0.5, None), None);
        assert_eq!(left.estimate(10.0, 0.75, None), Some(10.0));
    }
}
