//! The whole trip: a fresh key, the mask, the cloud, unmasking and the check.
//!
//! Nothing here does input or output. [`outsource`] is for blocking callers, [`Trip`] for those that
//! wait for the cloud in their own way, and [`conclude`] for an answer to a stored key.

mod standing;
mod warm_start;

use std::convert::Infallible;

use veilopt_shared::{
    InvalidSetting, Settings,
    wire::{Job, JobSource, MaskedAnswer},
};
use web_time::Instant;

use crate::{
    check::{Claim, Report, Verdict, check_and_advise, with_bound_of},
    key::{JobKey, Key, KeyError},
    mask::{Attempt, Mask, MaskedProblem, Outbound},
    model::{Model, ModelRef},
    reformulate::Approach,
    unmask::{UnmaskError, Unmasked, unmask, unmask_sol},
};

#[doc(hidden)]
pub use standing::{SearchUnits, Standing};
pub use warm_start::warm_start;

/// Why a trip ended without a report.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum TripError<E = Infallible> {
    /// No key could be made.
    #[error(transparent)]
    Key(#[from] KeyError),
    /// A setting is outside its range.
    #[error(transparent)]
    Setting(#[from] InvalidSetting),
    /// The cloud gave no answer.
    #[error("{0}")]
    Cloud(E),
}

/// Takes a model through every step. `cloud` can reach neither the key nor the model. It is called
/// again if an answer did not pass and another attempt could do better, and for a global search.
pub fn outsource<E>(
    model: &Model,
    mask: Mask,
    settings: Settings,
    mut cloud: impl FnMut(Outbound) -> Result<MaskedAnswer, E>,
) -> Result<Report, TripError<E>> {
    Trip::with_key(model.into(), &Key::generate()?, mask, settings)?
        .run(|job| cloud(job.outbound()), |_| None)
        .map_err(TripError::Cloud)
}

/// [`outsource`] for a caller that shows a search's progress. If a later job fails, and `mishap`
/// describes that failure, the trip ends with the optimum that it has.
#[doc(hidden)]
pub fn outsource_watched<E>(
    model: &Model,
    mask: Mask,
    settings: Settings,
    mut cloud: impl FnMut(Outbound, Option<SearchUnits>) -> Result<MaskedAnswer, E>,
    mishap: impl Fn(&E) -> Option<&str>,
) -> Result<Report, TripError<E>> {
    Trip::with_key(model.into(), &Key::generate()?, mask, settings)?
        .run(|job| cloud(job.outbound(), search_units(job)), mishap)
        .map_err(TripError::Cloud)
}

/// The same with a `solver` on this device. There is no secret to keep, so the same model and
/// [`Settings::seed`] give the same jobs. They must not be sent anywhere.
pub fn solve_on_device<E>(
    model: &Model,
    mask: Mask,
    settings: Settings,
    mut solver: impl FnMut(&Job) -> Result<MaskedAnswer, E>,
) -> Result<Report, TripError<E>> {
    solve_on_device_watched(model, mask, settings, |job, _| solver(job))
}

/// [`solve_on_device`] for a caller that shows a search's progress.
#[doc(hidden)]
pub fn solve_on_device_watched<E>(
    model: &Model,
    mask: Mask,
    settings: Settings,
    mut solver: impl FnMut(&Job, Option<SearchUnits>) -> Result<MaskedAnswer, E>,
) -> Result<Report, TripError<E>> {
    Trip::on_device(model, mask, settings)?
        .run(|job| solver(&job.to_job(), search_units(job)), |_| None)
        .map_err(TripError::Cloud)
}

/// `None` unless the job is a search.
pub(crate) fn search_units(job: &MaskedProblem) -> Option<SearchUnits> {
    job.header().integers.map(|_| SearchUnits {
        factor: job.substitution().objective_scale.recip(),
        sign: job.model().problem().sense.sign(),
    })
}

/// Unmasks and checks the answer to a stored key, by default to the tolerance that its job had.
pub fn conclude(
    model: &Model,
    key: &JobKey,
    answer: MaskedAnswer,
    tolerance: Option<f64>,
) -> Result<Report, UnmaskError> {
    let tolerance = tolerance.unwrap_or(key.tolerance());
    Ok(timed(model, tolerance, || unmask(model, answer, key))?.0)
}

/// The same for the `.sol` file that another solver wrote for a `.nl` job.
pub fn conclude_sol(
    model: &Model,
    key: &JobKey,
    sol: &[u8],
    tolerance: Option<f64>,
) -> Result<Report, UnmaskError> {
    let tolerance = tolerance.unwrap_or(key.tolerance());
    Ok(timed(model, tolerance, || unmask_sol(model, sol, key))?.0)
}

/// A masked job that waits for its answer.
pub struct Trip<'m> {
    job: MaskedProblem<'m>,
    mask_seconds: f64,
    /// The best report on the jobs before this one.
    earlier: Option<Report>,
    is_on_device: bool,
}

/// What to do after an answer.
pub enum Outcome<'m> {
    /// Show the report.
    Done(Box<Report>),
    /// Send this job, masked around the answer with a fresh key. There is at most one second attempt,
    /// and then one global search.
    Resubmit(Box<Trip<'m>>),
}

impl<'m> Trip<'m> {
    /// Makes a fresh key and masks the model.
    pub fn begin(
        model: impl Into<ModelRef<'m>>,
        mask: Mask,
        settings: Settings,
    ) -> Result<Self, TripError> {
        Ok(Self::with_key(
            model.into(),
            &Key::generate()?,
            mask,
            settings,
        )?)
    }

    pub(crate) fn with_key(
        model: ModelRef<'m>,
        key: &Key,
        mask: Mask,
        settings: Settings,
    ) -> Result<Self, InvalidSetting> {
        settings.validate()?;
        let attempt = Attempt::first(&model, settings.search, false);
        Ok(Self::of(model, key, (mask, settings), attempt, None))
    }

    /// Masks the model for a solver on this device, with a key that follows from [`Settings::seed`].
    pub(crate) fn on_device(
        model: impl Into<ModelRef<'m>>,
        mask: Mask,
        settings: Settings,
    ) -> Result<Self, InvalidSetting> {
        let trip = Self::with_key(
            model.into(),
            &Key::from_seed(settings.seed, 0),
            mask,
            settings,
        )?;
        Ok(Self {
            is_on_device: true,
            ..trip
        })
    }

    fn of(
        model: ModelRef<'m>,
        key: &Key,
        (mask, settings): (Mask, Settings),
        attempt: Attempt,
        earlier: Option<Report>,
    ) -> Self {
        let clock = Instant::now();
        Self {
            job: MaskedProblem::new(model, key, mask, settings, attempt, earlier.is_some()),
            mask_seconds: clock.elapsed().as_secs_f64(),
            earlier,
            is_on_device: false,
        }
    }

    fn run<E>(
        mut self,
        mut solver: impl FnMut(&MaskedProblem) -> Result<MaskedAnswer, E>,
        mishap: impl Fn(&E) -> Option<&str>,
    ) -> Result<Report, E> {
        loop {
            let answer = match solver(&self.job) {
                Ok(answer) => answer,
                Err(error) => {
                    return mishap(&error)
                        .and_then(|why| self.give_up(why))
                        .ok_or(error);
                }
            };
            match self.finish(answer) {
                Outcome::Done(report) => return Ok(*report),
                Outcome::Resubmit(next) => self = *next,
            }
        }
    }

    /// The optimum of an earlier job, if there is one, for when this job brings no answer.
    pub(crate) fn give_up(self, why: &str) -> Option<Report> {
        let mut report = self.earlier.filter(|own| own.status == Verdict::Solved)?;
        let warning = format!("A search for a better optimum brought no answer: {why}");
        report.warnings.push(warning);
        Some(report)
    }

    /// What to send.
    pub fn job(&self) -> &MaskedProblem<'m> {
        &self.job
    }

    /// Unmasks and checks the answer.
    pub fn finish(self, answer: MaskedAnswer) -> Outcome<'m> {
        let (job, settings) = (&self.job, self.job.header().settings);
        let unmask = || Ok::<_, Infallible>(job.unmask(answer));
        let Ok((mut report, restart)) = timed(job.model(), settings.tolerance, unmask);
        report.seconds.mask = self.mask_seconds;
        let stage = Stage {
            model: job.model(),
            mask: job.mask(),
            settings,
            is_on_device: self.is_on_device,
            was_search: job.header().integers.is_some(),
            seconds: report.seconds.solve,
        };
        match self.earlier {
            Some(earlier) => {
                let report = with_bound_of(job.model(), &earlier, report, settings.gap);
                stage.next(better_of(job.model(), earlier, report), None)
            }
            None => stage.next(report, restart),
        }
    }

    /// [`Trip::finish`] for a trip of which only the key was kept.
    pub fn resume(
        model: impl Into<ModelRef<'m>>,
        key: &JobKey,
        answer: MaskedAnswer,
    ) -> Result<Outcome<'m>, UnmaskError> {
        let model = model.into();
        let (mut report, restart) = timed(&model, key.tolerance(), || unmask(&model, answer, key))?;
        report.submissions += u32::from(key.0.resubmitted);
        let stage = Stage {
            model: &model,
            mask: key.mask(),
            settings: key.0.settings,
            is_on_device: false,
            was_search: model.needs_search() || key.0.substitution.nodes.is_some(),
            seconds: report.seconds.solve,
        };
        Ok(stage.next(report, restart.filter(|_| !key.0.resubmitted)))
    }
}

/// Unmasks and checks, with the time that each took.
fn timed<E>(
    model: &Model,
    tolerance: f64,
    unmask: impl FnOnce() -> Result<Unmasked, E>,
) -> Result<(Report, Option<Attempt>), E> {
    let clock = Instant::now();
    let unmasked = unmask()?;
    let unmasking = clock.elapsed();
    let (mut report, restart) = check_and_advise(model, unmasked, tolerance);
    report.seconds.unmask = unmasking.as_secs_f64();
    report.seconds.check = (clock.elapsed() - unmasking).as_secs_f64();
    Ok((report, restart))
}

/// The job that has just been answered.
struct Stage<'a, 'm> {
    model: &'a ModelRef<'m>,
    mask: Mask,
    settings: Settings,
    is_on_device: bool,
    was_search: bool,
    seconds: f64,
}

impl<'m> Stage<'_, 'm> {
    fn next(self, report: Report, second_attempt: Option<Attempt>) -> Outcome<'m> {
        let mut settings = self.settings;
        settings.starts = 1;
        settings.time_limit = settings.time_limit.map(|t| t - self.seconds);
        let is_open = !(self.was_search
            || report.certified
            || report.claim == Some(Claim::Global)
            || report.status == Verdict::Limit);
        let search = || {
            let start = report.check.feasible.then(|| {
                report
                    .variables
                    .iter()
                    .map(|variable| variable.value)
                    .collect()
            });
            (is_open && self.model.gains_by_global_search(settings.search)).then_some(Attempt {
                approach: Approach::Global,
                start,
            })
        };
        let attempt = second_attempt
            .or_else(search)
            .filter(|_| settings.validate().is_ok());
        let key = match self.is_on_device {
            true => Ok(Key::from_seed(settings.seed, report.submissions)),
            false => Key::generate(),
        };
        match attempt.zip(key.ok()) {
            Some((attempt, key)) => Outcome::Resubmit(Box::new(Trip {
                is_on_device: self.is_on_device,
                ..Trip::of(
                    self.model.clone(),
                    &key,
                    (self.mask, settings),
                    attempt,
                    Some(report),
                )
            })),
            None => Outcome::Done(Box::new(report)),
        }
    }
}

/// The later report if it settles the matter or has a point as good, with the work of both.
fn better_of(model: &Model, earlier: Report, later: Report) -> Report {
    let objective = |report: &Report| {
        report
            .objective
            .filter(|_| report.check.feasible)
            .map_or(f64::INFINITY, |own| model.problem().sense.sign() * own)
    };
    let (before, now) = (objective(&earlier), objective(&later));
    let is_as_good = now <= before + later.check.tolerance * before.abs();
    let is_better = match (earlier.status, later.status) {
        _ if later.certified || later.claim == Some(Claim::Global) => true,
        (Verdict::Solved, Verdict::Solved | Verdict::Limit) => is_as_good,
        (Verdict::Solved, _) => false,
        // A local optimum is no answer to a model that seems to be unbounded.
        (_, Verdict::Solved) => {
            later.nodes.is_none() || (is_as_good && earlier.suspected != Some(Verdict::Unbounded))
        }
        (_, status) => status == Verdict::Limit && later.nodes.is_some() && is_as_good,
    };
    let (mut kept, other) = if is_better {
        (later, earlier)
    } else {
        (earlier, later)
    };
    kept.submissions += other.submissions;
    kept.optima = kept
        .optima
        .max(other.optima * usize::from(kept.status == Verdict::Solved));
    kept.iterations = kept.iterations.saturating_add(other.iterations);
    for share in other.phases {
        match kept.phases.iter_mut().find(|own| own.phase == share.phase) {
            Some(own) => {
                own.iterations = own.iterations.saturating_add(share.iterations);
                own.seconds += share.seconds;
            }
            None => kept.phases.push(share),
        }
    }
    kept.seconds.mask += other.seconds.mask;
    kept.seconds.solve += other.seconds.solve;
    kept.seconds.unmask += other.seconds.unmask;
    kept.seconds.check += other.seconds.check;
    kept
}
