//! Weighs what the solver said against what the device found.

mod no_optimum;

use std::cell::{OnceCell, RefCell};

use veilopt_kernel::{Cholesky, Feasible};
use veilopt_shared::{SortCompactly, Status};

use super::{
    Report, Verdict,
    examination::{Examination, Examiner},
    optimum::Flaw,
    wording,
};
use crate::{
    key::Key,
    mask::Attempt,
    model::Model,
    reformulate::Approach,
    unmask::{Evidence, Proposal, Unmasked},
};

/// Two optima are one if no variable differs by more than this share of its radius. A flat minimum
/// fixes its point only to about the root of the tolerance.
const SAME_POINT: f64 = 1e-3;

/// Of the points of a multistart, this many of the best are examined.
const MOST_POINTS: usize = 200;

/// A report, with what the next step needs.
pub(crate) struct Judgement {
    pub report: Report,
    /// A second attempt, if one could do better.
    pub attempt: Option<Attempt>,
    pub feasible: Option<Feasible>,
}

impl From<Report> for Judgement {
    fn from(report: Report) -> Self {
        Self {
            report,
            attempt: None,
            feasible: None,
        }
    }
}

/// `plan_of` is the integer model whose whole numbers were fixed to give this one.
pub(super) fn check_continuous(
    model: &Model,
    answer: &mut Unmasked,
    tolerance: f64,
    plan_of: Option<&Model>,
) -> Judgement {
    let formulation = model.formulation(Approach::Speculative);
    let sizes = answer.sizes.take().unwrap_or_else(|| model.sizes().clone());
    let speculative = Examiner::new((model, plan_of), formulation, Some(sizes), tolerance);
    Case {
        model,
        plan_of,
        answer,
        speculative,
        cautious: OnceCell::new(),
    }
    .decide()
}

struct Case<'m> {
    model: &'m Model,
    plan_of: Option<&'m Model>,
    answer: &'m Unmasked,
    speculative: Examiner<'m>,
    cautious: OnceCell<Examiner<'m>>,
}

impl<'m> Case<'m> {
    fn decide(&self) -> Judgement {
        let status = self.answer.answer.status;
        let first = self
            .answer
            .proposal
            .as_ref()
            .map(|proposal| self.examine(proposal));
        let (mut report, point) = match self.proved_infeasible(first.as_ref()) {
            Some(report) => (report, first.filter(|_| status != Status::Solved)),
            None => match self.optima(first) {
                Ok((best, count)) => (self.solved(&best, count), Some(best)),
                Err(first) => (self.unsolved(first.as_deref()), first.map(|point| *point)),
            },
        };
        if let Some(point) = &point {
            report.show(self.model, point);
        }
        let feasible = point
            .as_ref()
            .and_then(|point| point.feasible.clone())
            .filter(|_| report.check.feasible);
        Judgement {
            attempt: self.second_attempt(&report, point),
            report,
            feasible,
        }
    }

    fn cautious(&self) -> Option<&Examiner<'m>> {
        let new = || {
            Examiner::new(
                (self.model, self.plan_of),
                self.model.formulation(Approach::Cautious),
                None,
                self.speculative.subject.tolerance,
            )
        };
        self.speculative
            .formulation
            .is_speculative()
            .then(|| self.cautious.get_or_init(new))
    }

    fn examine(&self, proposal: &Proposal) -> Examination {
        // The probes of a factor must be unknown to its maker, whatever the seed is.
        let stream = matches!(self.answer.evidence, Some(Evidence::Convex { .. }))
            .then(Key::generate)
            .and_then(Result::ok)
            .map(|key| RefCell::new(key.stream()));
        let gaussian = stream
            .as_ref()
            .map(|stream| || stream.borrow_mut().gaussian());
        let certificate = match (&self.answer.evidence, &gaussian) {
            (Some(Evidence::Convex { factor, rows }), Some(gaussian)) => Some(Cholesky {
                factor,
                rows,
                gaussian,
            }),
            _ => None,
        };
        // A solver that gave up claims nothing, so its point may be polished without limit.
        let is_claimed = self.answer.answer.status != Status::Failed;
        let speculative = self.speculative.examine(proposal, certificate, is_claimed);
        // At a feasible point, the problem with centred amplitudes is the better conditioned.
        let is_final = speculative.outcome.is_ok()
            || (speculative.feasible.is_some()
                && !self
                    .speculative
                    .formulation
                    .coordinates
                    .amplitudes
                    .is_empty()
                && speculative.outcome.as_ref().err() != Some(&Flaw::Infeasible));
        let cautious = (!is_final).then(|| self.cautious()).flatten();
        let other = cautious.map(|cautious| cautious.examine(proposal, certificate, is_claimed));
        let is_refuted = matches!(speculative.outcome, Err(Flaw::Beaten { .. }));
        other
            .filter(|other| other.outcome.is_ok() && !is_refuted)
            .unwrap_or(speculative)
    }

    /// The best point that passes and the number of different ones, or else the first point.
    fn optima(
        &self,
        first: Option<Examination>,
    ) -> Result<(Examination, usize), Option<Box<Examination>>> {
        let mut others: Vec<_> = (self.answer.others.iter().map(|other| {
            (
                self.speculative.pose(&other.point).objective.value.high,
                other,
            )
        }))
        .collect();
        others.sort_compactly(|a, b| a.0.total_cmp(&b.0));
        let others = others
            .into_iter()
            .take(MOST_POINTS)
            .map(|other| self.examine(other.1));
        let (mut passed, failed): (Vec<_>, Vec<_>) =
            first.into_iter().partition(|point| point.outcome.is_ok());
        for other in others.filter(|other| other.outcome.is_ok()) {
            let is_same = |known: &Examination| {
                (0..other.x.len())
                    .all(|j| (known.x[j] - other.x[j]).abs() <= SAME_POINT * other.radius[j])
            };
            if !passed.iter().any(is_same) {
                passed.push(other);
            }
        }
        let count = passed.len();
        let best = passed
            .into_iter()
            .min_by(|a, b| a.objective.total_cmp(&b.objective));
        best.map(|best| (best, count))
            .ok_or_else(|| failed.into_iter().next().map(Box::new))
    }

    fn report(&self, status: Verdict, message: String) -> Report {
        Report::without_point(status, message, self.speculative.subject.tolerance)
    }

    fn solved(&self, point: &Examination, optima: usize) -> Report {
        let optimum = point.outcome.as_ref().ok();
        let claim = optimum.map(|optimum| optimum.claim);
        let mut report = Report {
            claim,
            optima,
            ..self.report(Verdict::Solved, wording::solved(claim, optima))
        };
        if let Some((proved, (bound, gap))) = optimum
            .and_then(|optimum| optimum.bound.as_ref())
            .zip(point.bound)
        {
            report.show_bound(self.model, proved, bound);
            report.gap = Some(gap);
        }
        report
    }

    fn unsolved(&self, point: Option<&Examination>) -> Report {
        let (model, answer) = (self.model, &self.answer.answer);
        let cause = point.and_then(|point| wording::cause_in_the_model(model, point));
        match (answer.status, point, cause) {
            (Status::Solved, None, _) => {
                self.report(Verdict::Rejected, wording::unusable(wording::NO_POINT))
            }
            (Status::Solved | Status::Failed, _, Some(cause)) => {
                self.report(Verdict::Failed, cause)
            }
            (Status::Solved, Some(point), None) => {
                self.report(Verdict::Rejected, wording::rejected(model, point))
            }
            (Status::Infeasible, ..) => self.said_infeasible(point),
            (Status::Unbounded, ..) => self.said_unbounded(point),
            (Status::Limit, ..) => {
                self.report(Verdict::Limit, wording::stopped(model, answer, point))
            }
            (Status::Failed, ..) => {
                self.report(Verdict::Failed, wording::stopped(model, answer, point))
            }
        }
    }

    fn second_attempt(&self, report: &Report, point: Option<Examination>) -> Option<Attempt> {
        let is_open = matches!(report.status, Verdict::Rejected | Verdict::Failed);
        let flaw = point
            .as_ref()
            .and_then(|point| point.outcome.as_ref().err());
        if !is_open
            || matches!(
                flaw,
                Some(Flaw::BeyondDoubles(_) | Flaw::Dependent(_) | Flaw::Endless(_))
            )
        {
            return None;
        }
        // Bounds that were left out come back only if they were missed.
        let formulation = self.speculative.formulation;
        let is_runaway = self.answer.answer.status == Status::Unbounded;
        let keeps_faith = formulation
            .stand_ins()
            .is_none_or(|own| !own.is_speculative)
            && !is_runaway
            && flaw != Some(&Flaw::Infeasible);
        let approach = if formulation.is_speculative() && !keeps_faith {
            Approach::Cautious
        } else {
            Approach::Speculative
        };
        let start = point
            .filter(|_| !is_runaway)
            .and_then(|point| match point.best {
                Some((best, _)) => Some(best),
                None => (approach == Approach::Speculative
                    && report.suspected != Some(Verdict::Infeasible))
                .then_some(point.x),
            });
        let start = start.filter(|start| start.iter().all(|x| x.is_finite()));
        let is_answer = self.answer.proposal.is_some();
        (start.is_some()
            || approach == Approach::Cautious
            || (is_answer && report.status == Verdict::Failed && report.suspected.is_none()))
        .then_some(Attempt { approach, start })
    }
}
