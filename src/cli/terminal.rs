//! Progress and warnings on standard error, and Ctrl-C.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Instant;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use super::time_left::TimeLeft;
use crate::Error;
use crate::study::{Monitor, rough_time};

const TICKS: u64 = 10_000;

/// Set by Ctrl-C or SIGTERM from its first use on. Stopping at the next report lets a run write a
/// checkpoint. A second signal does not wait.
static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        drop(signal_hook::flag::register_conditional_shutdown(signal, 1, flag.clone()));
        drop(signal_hook::flag::register(signal, flag.clone()));
    }
    flag
});

pub struct Terminal {
    quiet: bool,
    /// It draws itself only on a terminal.
    bar: ProgressBar,
    shows_share: bool,
    stage_started: Instant,
    expected: Option<f64>,
    time_left: TimeLeft,
    /// The words after the bar, which change about once a second.
    note: String,
}

impl Terminal {
    pub fn new(quiet: bool) -> Terminal {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(TICKS) };
        Terminal {
            quiet,
            bar: bar.with_finish(ProgressFinish::AndClear),
            shows_share: false,
            stage_started: Instant::now(),
            expected: None,
            time_left: TimeLeft::default(),
            note: String::new(),
        }
    }

    fn restyle(&mut self, shows_share: bool) {
        let template =
            if shows_share { "{prefix} [{wide_bar}] {percent:>3} %{msg}" } else { "{prefix} {spinner}{msg}" };
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.bar.set_style(style.progress_chars("=> "));
        }
        self.shows_share = shows_share;
    }

    fn show_note(&mut self, note: String) {
        if note != self.note {
            self.bar.set_message(note.clone());
            self.note = note;
        }
    }
}

impl Monitor for Terminal {
    fn progress(&mut self, done: Option<f64>) -> Result<(), Error> {
        if INTERRUPTED.swap(false, Ordering::Relaxed) {
            return Err(Error::Failure("interrupted; earlier results are untouched".into()));
        }
        if self.bar.is_hidden() {
            return Ok(());
        }
        if self.shows_share != done.is_some() {
            self.restyle(done.is_some());
        }
        let now = self.stage_started.elapsed().as_secs_f64();
        match done {
            Some(share) => {
                let left = self.time_left.estimate(now, share, self.expected);
                self.show_note(left.map_or(String::new(), |left| format!(", about {} left", rough_time(left))));
                self.bar.set_position((share * TICKS as f64) as u64);
            }
            None => {
                self.show_note(format!(" {} so far", rough_time(now)));
                self.bar.tick();
            }
        }
        Ok(())
    }

    fn expect(&mut self, seconds: f64) {
        self.expected = Some(seconds);
    }

    fn stage(&mut self, name: &str) {
        LazyLock::force(&INTERRUPTED);
        (self.stage_started, self.time_left) = (Instant::now(), TimeLeft::default());
        self.restyle(false);
        self.show_note(String::new());
        self.bar.set_prefix(name.to_owned());
        self.bar.reset();
    }

    fn warn(&mut self, warning: &str) {
        if !self.quiet {
            self.bar.suspend(|| drop(writeln!(std::io::stderr(), "warning: {warning}")));
        }
    }
}
