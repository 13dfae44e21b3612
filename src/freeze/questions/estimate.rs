//! How far the freezing times can be trusted, and whether that decides the verdict.
//!
//! The print is solved a second time with cells, blocks and rings two thirds as fine. At the order at which errors fall
//! here, the difference of the two answers is about the error of the finer one (Richardson's estimate).

use std::ops::RangeInclusive;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc;
use std::time::Duration;

use super::Recorder;
use crate::freeze::{LayerOutcome, Mesh, Observer, Outcome, SolveError};

/// Errors of opposite sign can cancel in the difference, so this share of the tolerance is added to it in quadrature.
const UNSEEN: f64 = 0.8;
/// In tolerances. A margin is set by one spot, which both runs can time too short by as much. A layer needs this much
/// to be called frozen, and a plan keeps it.
pub const LEAST_MARGIN: f64 = 2.0;
/// Beyond this no error in the margin could matter.
const WIDE_MARGIN: f64 = 1.0;

/// It stops the work that it observes when the flag is set.
struct Follower<'a>(&'a AtomicBool);

impl Observer for Follower<'_> {
    fn progress(&mut self, _: Option<f64>) -> Result<(), SolveError> {
        if self.0.load(Ordering::Relaxed) { Err(SolveError::Stopped("the main run has ended".into())) } else { Ok(()) }
    }
}

impl Recorder for Follower<'_> {}

/// Does `side` on a spare thread, if there is one, while this one does `main`. The observer can stop either.
pub fn alongside<O: Observer + ?Sized, M, S: Send, E: From<SolveError>>(
    observer: &mut O,
    main: impl FnOnce(&mut O) -> Result<M, E>,
    side: impl FnOnce(&mut dyn Recorder) -> Result<S, SolveError> + Send,
) -> Result<(M, S), E> {
    if rayon::current_num_threads() == 1 {
        return Ok((main(observer)?, side(&mut Waiting(observer))?));
    }
    let (is_over, (sender, receiver)) = (&AtomicBool::new(false), mpsc::channel());
    std::thread::scope(|scope| {
        // It has a pool of its own, since a thread of the main one that took it up would leave its own work waiting.
        scope.spawn(move || {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build();
            let answer = pool.map_err(|cause| SolveError::Stopped(format!("cannot start a thread: {cause}")));
            drop(sender.send(answer.and_then(|pool| pool.install(|| side(&mut Follower(is_over))))));
        });
        let both = main(observer).and_then(|first| {
            loop {
                match receiver.recv_timeout(Duration::from_millis(100)) {
                    Ok(second) => break Ok((first, second?)),
                    Err(mpsc::RecvTimeoutError::Timeout) => observer.progress(None)?,
                    Err(cause) => Err(SolveError::Stopped(cause.to_string()))?,
                }
            }
        });
        is_over.store(true, Ordering::Relaxed);
        both
    })
}

/// It passes on that work goes on, and nothing else.
struct Waiting<'a, O: ?Sized>(&'a mut O);

impl<O: Observer + ?Sized> Observer for Waiting<'_, O> {
    fn progress(&mut self, _: Option<f64>) -> Result<(), SolveError> {
        self.0.progress(None)
    }
}

impl<O: Observer + ?Sized> Recorder for Waiting<'_, O> {}

/// Relative errors of the longest and the median freezing time.
#[derive(Clone, Debug)]
pub struct Errors {
    /// What nine layers in ten are within. Those from the first that is covered unfrozen on do not count, since a
    /// hair's difference there melts paste in one run and not in the other.
    pub usual: f64,
    /// Each layer's own, where that is greater.
    pub by_layer: Vec<f64>,
    least_margin: f64,
}

impl Errors {
    /// `mesh` is that of `outcome`.
    pub fn new(outcome: &Outcome, check: &Outcome, mesh: &Mesh) -> Errors {
        let (brief, unseen) = (mesh.brief_time(), UNSEEN * mesh.resolution.expected_error());
        let pairs = || outcome.layers.iter().zip(&check.layers);
        let in_time = pairs().take_while(|(own, other)| !own.covered_unfrozen && !other.covered_unfrozen).count();
        let error = |(own, other): (&LayerOutcome, &LayerOutcome)| {
            let times =
                [own.freezing_time.zip(other.freezing_time), own.median_freezing_time.zip(other.median_freezing_time)];
            let differences =
                times.into_iter().flatten().map(|(own, other)| (own - other).abs() / own.min(other).max(brief));
            differences.fold(0.0, f64::max).hypot(unseen)
        };
        let mut by_layer: Vec<_> = pairs().take(in_time.max(1)).map(error).collect();
        let mut sorted = by_layer.clone();
        sorted.sort_by(f64::total_cmp);
        let usual = sorted[sorted.len() - 1 - sorted.len() / 10];
        by_layer.iter_mut().for_each(|error| *error = error.max(usual));
        by_layer.resize(outcome.layers.len(), usual);
        // A layer that one run freezes in time and the other does not is in doubt, whatever their times.
        for (error, (own, other)) in by_layer.iter_mut().zip(pairs()).take(in_time + 1) {
            if own.covered_unfrozen != other.covered_unfrozen {
                *error = error.max(own.margin.map_or(0.0, f64::abs));
            }
            // The margin is set by the spot that is covered soonest, which need not be the slowest or a usual one.
            if let Some((own, other)) = own.margin.zip(other.margin)
                && own.min(other) > 0.0
                && own < WIDE_MARGIN
            {
                *error = error.max(((own - other) / (1.0 + own.min(other))).hypot(unseen));
            }
        }
        Errors { usual, by_layer, least_margin: LEAST_MARGIN * mesh.resolution.expected_error() }
    }

    /// The margins that are too close to call, at an error.
    pub fn in_doubt(&self, error: f64) -> RangeInclusive<f64> {
        -error..=error.max(self.least_margin)
    }
}

/// Whether the layers freeze in time. Each is counted from 0.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Call {
    /// The first that fails by more than the error.
    pub fails: Option<usize>,
    /// Those before it whose margin, of either sign, is in doubt.
    pub too_close: Vec<usize>,
}

impl Call {
    pub fn new(outcome: &Outcome, errors: &Errors) -> Call {
        let margin = |layer: usize| outcome.layers[layer].margin.unwrap_or(f64::INFINITY);
        let fails = (0..outcome.layers.len()).find(|&layer| margin(layer) < -errors.by_layer[layer]);
        Call {
            fails,
            too_close: (0..fails.unwrap_or(outcome.layers.len()))
                .filter(|&layer| errors.in_doubt(errors.by_layer[layer]).contains(&margin(layer)))
                .collect(),
        }
    }
}
