//! Counts the members that a run visits, to report its progress and to end one that is too long.

use super::Machine;
use crate::{
    ReadError, Result,
    ampl::sources::Span,
    limits,
    progress::{Watcher, report},
};

/// The steps between two reports of progress: some milliseconds' work when they are walked.
const REPORTED_STEPS: u64 = 1 << 14;

/// A run is not refused on a forecast before it has spent this share of the limit.
const LEAST_SPENT: u64 = limits::INDEXING_STEPS / 10;

/// A triangular loop costs half of what its first passes promise, so a forecast must be twice the limit.
const PLAINLY_PAST: f64 = 2.0 * limits::INDEXING_STEPS as f64;

/// The first passes also pay for the parameters that later ones find ready.
const AGREEING_FORECASTS: usize = 8;

pub(super) struct Meter<'p> {
    watcher: Watcher<'p>,
    /// The file or declaration that is being worked out.
    pub subject: &'p str,
    pub steps: u64,
    next_report: u64,
    is_cancelled: bool,
    /// The share of the outermost indexing expression that is done, and the steps spent by then.
    milestone: (f64, u64),
    overruns_forecast: usize,
}

impl<'p> Meter<'p> {
    pub fn new(watcher: Watcher<'p>, subject: &'p str) -> Self {
        Self {
            watcher,
            subject,
            steps: 0,
            next_report: REPORTED_STEPS,
            is_cancelled: false,
            milestone: (0.0, 0),
            overruns_forecast: 0,
        }
    }

    /// Takes back the steps of a look ahead.
    pub fn rewind(&mut self, steps: u64) {
        (self.steps, self.next_report, self.milestone) = (steps, steps, (0.0, steps));
    }
}

impl Machine<'_> {
    pub(super) fn spend(&mut self, steps: u64, span: Span) -> Result<()> {
        let meter = &mut self.meter;
        meter.steps += steps;
        if meter.steps < meter.next_report {
            return Ok(());
        }
        if meter.steps > limits::INDEXING_STEPS {
            return Err(self.too_many_steps(span));
        }
        let file = self.sources.model().name;
        if meter.is_cancelled
            || report(meter.watcher, file, meter.subject, meter.milestone.0).is_err()
        {
            meter.is_cancelled = true;
            return Err(ReadError::cancelled(file));
        }
        meter.next_report = (meter.steps + REPORTED_STEPS).min(limits::INDEXING_STEPS + 1);
        Ok(())
    }

    /// Records how far an outermost indexing expression has come.
    pub(super) fn pass_milestone(&mut self, share: f64, span: Span) -> Result<()> {
        let meter = &mut self.meter;
        let (before, steps) = std::mem::replace(&mut meter.milestone, (share, meter.steps));
        let forecast = (meter.steps - steps) as f64 * (1.0 - share) / (share - before);
        let overruns = share > before && forecast > PLAINLY_PAST;
        meter.overruns_forecast = if overruns {
            meter.overruns_forecast + 1
        } else {
            0
        };
        if meter.overruns_forecast >= AGREEING_FORECASTS && meter.steps > LEAST_SPENT {
            return Err(self.too_many_steps(span));
        }
        Ok(())
    }

    fn too_many_steps(&self, span: Span) -> ReadError {
        let limit = limits::INDEXING_STEPS;
        let cause = format!("the model runs through more members than the limit of {limit} in all");
        self.error(span, cause)
            .remedy("index over a sparse set of tuples, not over all pairs")
    }
}
