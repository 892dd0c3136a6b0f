//! What the user sees on standard error while a solve goes on.

use std::{
    io::{self, Write},
    time::Duration,
};

use indicatif::{ProgressBar, ProgressStyle};
use veilopt_client::protocol::SearchUnits;
use veilopt_shared::Progress;

/// A line that rewrites itself on a terminal and is absent elsewhere, or a log of every iteration.
pub struct Display {
    line: ProgressBar,
    verbose: bool,
}

impl Display {
    pub fn new(verbose: bool) -> Self {
        let line = if verbose {
            ProgressBar::hidden()
        } else {
            ProgressBar::new_spinner()
        };
        if !line.is_hidden() {
            line.enable_steady_tick(Duration::from_millis(100));
        }
        Self { line, verbose }
    }

    pub fn stage(&self, words: &'static str) {
        self.show("{spinner} {elapsed} {wide_msg}");
        self.line.set_message(words);
    }

    pub fn sent(&self, bytes: u64) {
        if bytes == 0 {
            self.show("{spinner} {elapsed} sending: {decimal_bytes} at {decimal_bytes_per_sec}");
        }
        self.line.set_position(bytes);
    }

    /// A line that stays.
    pub fn note(&self, words: &str) {
        let _ = self.line.suspend(|| writeln!(io::stderr(), "{words}"));
    }

    pub fn iteration(&self, progress: &Progress, units: Option<SearchUnits>) {
        let describe = || {
            if let Some(units) = units {
                return format!("node {}: {}", progress.iteration, units.standing(progress));
            }
            format!(
                "{} {}: masked objective {:.8e}, infeasibility {:.1e}, optimality {:.1e}",
                progress.phase,
                progress.iteration,
                progress.objective,
                progress.infeasibility,
                progress.optimality,
            )
        };
        if self.verbose {
            self.note(&format!("{:8.3} s  {}", progress.seconds, describe()));
        } else if !self.line.is_hidden() {
            self.line.set_message(describe());
        }
    }

    fn show(&self, template: &str) {
        self.line
            .set_style(ProgressStyle::with_template(template).expect("the template is valid"));
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        self.line.finish_and_clear();
    }
}
