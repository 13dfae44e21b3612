//! Progress and warnings on standard error, and Ctrl-C.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::Error;
use crate::study::Monitor;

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
}

impl Terminal {
    pub fn new(quiet: bool) -> Terminal {
        let bar = if quiet { ProgressBar::hidden() } else { ProgressBar::new(TICKS) };
        Terminal { quiet, bar: bar.with_finish(ProgressFinish::AndClear), shows_share: false }
    }

    fn restyle(&mut self, shows_share: bool) {
        let template = if shows_share { "{msg} [{wide_bar}] {percent:>3} %, {eta} left" } else { "{msg} {spinner}" };
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.bar.set_style(style.progress_chars("=> "));
        }
        self.shows_share = shows_share;
    }
}

impl Monitor for Terminal {
    fn progress(&mut self, done: Option<f64>) -> Result<(), Error> {
        if INTERRUPTED.swap(false, Ordering::Relaxed) {
            return Err(Error::Failure("interrupted; earlier results are untouched".into()));
        }
        if self.shows_share != done.is_some() {
            self.restyle(done.is_some());
        }
        match done {
            Some(share) => self.bar.set_position((share * TICKS as f64) as u64),
            None => self.bar.tick(),
        }
        Ok(())
    }

    fn stage(&mut self, name: &str) {
        LazyLock::force(&INTERRUPTED);
        self.restyle(false);
        self.bar.set_message(name.to_owned());
        self.bar.reset();
    }

    fn warn(&mut self, warning: &str) {
        if !self.quiet {
            self.bar.suspend(|| drop(writeln!(std::io::stderr(), "warning: {warning}")));
        }
    }
}
