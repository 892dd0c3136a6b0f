//! The verdict on a search: the usual check of its best point with the whole numbers fixed, and then
//! the kernel's check of the proof that no other point is better.

mod conflict;
mod prices;

use veilopt_kernel::{Advice, Feasible, Prover};
use veilopt_shared::{SearchMode, Status, allowed_gap};

use super::{
    Claim, Report, Verdict,
    bound::{LIMIT_FACTOR, REWRITING_ERROR, limits_for},
    proofs::{evident_conflicts, prove_unbounded},
    subject::Subject,
    verdict::{Judgement, check_continuous},
    wording,
};
use crate::{
    analysis::{Sizes, has_objective, is_convex_program, least_gap, objective_step},
    model::Model,
    numerics::Wide,
    reformulate::{Approach, Formulation, Proved},
    unmask::{Evidence, Proposal, SearchKey, Translation, Unmasked},
};

/// Other solvers leave an integer variable up to about this far from its whole number.
const WHOLE: f64 = 1e-4;

struct Search<'a> {
    model: &'a Model,
    formulation: &'a Formulation,
    subject: Subject<'a>,
    key: SearchKey,
    answer: &'a Unmasked,
}

pub(super) fn check(
    model: &Model,
    unmasked: &mut Unmasked,
    key: SearchKey,
    tolerance: f64,
) -> Report {
    let approach = if key.substitution.nodes.is_some() {
        Approach::Global
    } else {
        Approach::Speculative
    };
    let formulation = model.formulation(approach);
    let sizes = Sizes::for_check(formulation.problem(), &[]);
    let subject = Subject::new(
        formulation.shape(),
        formulation.stable(),
        sizes,
        tolerance,
        model.integers(),
    );
    let plan = match model.integers().is_empty() {
        true => Some(check_continuous(model, unmasked, tolerance, None)),
        false => unmasked
            .proposal
            .take()
            .map(|proposal| examine(model, proposal, tolerance)),
    };
    let search = Search {
        model,
        formulation,
        subject,
        key,
        answer: unmasked,
    };
    match plan {
        Some(plan) if plan.report.certified || plan.report.claim == Some(Claim::Global) => {
            plan.report
        }
        Some(Judgement {
            report,
            feasible: Some(point),
            ..
        }) => search.judge(report, &point),
        plan => search.judge_without_point(plan.map(|plan| plan.report)),
    }
}

/// The report on the continuous problem that a plan's whole numbers leave.
fn examine(model: &Model, mut proposal: Proposal, tolerance: f64) -> Judgement {
    let (variables, mut values) = (&model.problem().variables, Vec::new());
    for j in model.integers().iter().map(|&j| j as usize) {
        let (given, whole) = (proposal.point[j].high, proposal.point[j].high.round() + 0.0);
        if (given - whole).abs() > WHOLE || variables[j].clip(whole) != whole {
            let fault = format!(
                "`{}` is {given}, which is no whole number within its bounds",
                model.variable_name(j)
            );
            return Report::without_point(Verdict::Rejected, wording::unusable(&fault), tolerance)
                .into();
        }
        proposal.point[j] = whole.into();
        values.push(whole);
    }
    let fixed = Model::new(model.written.with_integers_fixed(&values));
    let mut plan = check_continuous(
        &fixed,
        &mut Unmasked::proposing(proposal),
        tolerance,
        Some(model),
    );
    let report = &mut plan.report;
    for (shown, variable) in report.variables.iter_mut().zip(variables) {
        (shown.lower, shown.upper) = (variable.lower, variable.upper);
    }
    if !report.variables.is_empty() {
        prices::keep_true_prices(model, report);
    }
    (
        report.bound,
        report.gap,
        report.bound_checked,
        report.within,
    ) = (None, None, false, None);
    if report.status == Verdict::Solved {
        (report.claim, report.message) = (Some(Claim::Feasible), Claim::Feasible.meaning().into());
    }
    plan
}

impl Search<'_> {
    fn proof(&self) -> &[u8] {
        self.answer
            .answer
            .search
            .as_ref()
            .map_or(&[], |search| &search.proof)
    }

    /// What the proof shows of the points that are better than this one, or of all.
    fn prove(&self, point: Option<&Feasible>) -> Option<Proved> {
        self.prove_for(self.formulation, point)
    }

    fn prove_for(&self, formulation: &Formulation, point: Option<&Feasible>) -> Option<Proved> {
        let integers = self.model.integers();
        // A global search names the nodes of the problem that was sent.
        let problem = if self.key.substitution.nodes.is_some() {
            formulation.problem()
        } else {
            formulation.shape()
        };
        let mut prover = Prover::new(
            problem,
            integers,
            point.map_or(f64::INFINITY, |point| point.objective().high),
            Advice::USUAL,
        );
        let own: Vec<Wide> = point
            .map_or(self.model.problem().clipped_start(), |point| {
                point.point().to_vec()
            })
            .into_iter()
            .map(Wide::from)
            .collect();
        let mut x: Vec<f64> = formulation.pose(&own).iter().map(|x| x.high).collect();
        integers
            .iter()
            .for_each(|&j| x[j as usize] = x[j as usize].abs().max(1.0));
        let limits = limits_for(formulation, &self.subject, &prover, &x, LIMIT_FACTOR, false);
        prover.offer_limits(limits.posed.clone());
        let translation = Translation::new(&self.key.substitution, problem, prover.domain())?;
        translation
            .steps(self.proof())
            .all(|step| prover.apply(&step));
        Some(Proved::new(
            formulation,
            &limits,
            prover.finish(objective_step(problem, integers)),
        ))
    }

    fn judge_without_point(&self, plan: Option<Report>) -> Report {
        let (answer, tolerance) = (&self.answer.answer, self.subject.tolerance);
        let named = (answer.status == Status::Infeasible).then(|| self.conflict());
        if let Some(report) = named.flatten() {
            return report;
        }
        if let Some(rows) = &self.subject.conflict {
            let names = Some(evident_conflicts(self.model)).filter(|names| !names.is_empty());
            return Report::infeasible(
                self.model,
                &self.subject.floor,
                names.unwrap_or_else(|| wording::row_names(self.model, rows)),
                tolerance,
            );
        }
        let proved = self.prove(None);
        if let Some(proved) = proved
            .as_ref()
            .filter(|proved| proved.bound.proves_infeasible())
        {
            return Report::infeasible(self.model, proved, Vec::new(), tolerance);
        }
        let without_point = |status, message| Report::without_point(status, message, tolerance);
        let mut report = match (plan, answer.status) {
            (Some(plan), Status::Solved) => return plan,
            (Some(plan), _) if self.model.integers().is_empty() => plan,
            (_, Status::Solved) => {
                return without_point(Verdict::Rejected, wording::unusable(wording::NO_POINT));
            }
            (_, Status::Infeasible) => {
                without_point(Verdict::Failed, wording::not_infeasible(false, &[]))
                    .suspecting(Verdict::Infeasible)
            }
            (_, Status::Unbounded) => without_point(Verdict::Failed, wording::not_unbounded(false))
                .suspecting(Verdict::Unbounded),
            (_, status) => without_point(unsolved(status), wording::search_stopped(answer, false)),
        };
        if let Some(proved) = proved.filter(|proved| proved.bound.value().is_finite()) {
            report.show_bound(self.model, &proved, proved.bound.value());
        }
        report
    }

    fn is_unbounded(&self, point: &Feasible) -> bool {
        let Some(Evidence::Unbounded { own, .. }) = &self.answer.evidence else {
            return false;
        };
        prove_unbounded(
            self.model.problem(),
            point,
            own,
            &self.subject.typical_sizes,
        )
        .is_some()
    }

    /// The point is feasible, and the report on it is `solved` if its continuous part passed.
    fn judge(&self, mut report: Report, point: &Feasible) -> Report {
        let (problem, answer, subject) = (self.model.problem(), &self.answer.answer, &self.subject);
        let (sign, objective) = (problem.sense.sign(), point.objective().middle());
        if self.is_unbounded(point) {
            return Report {
                certified: true,
                ..report.unsolved(Verdict::Unbounded, wording::unbounded())
            };
        }
        let (goal, is_global) = (
            self.key.gap.max(subject.tolerance),
            self.key.substitution.nodes.is_some(),
        );
        let least_gap = least_gap(subject.tolerance, subject.least_objective_term, is_global);
        let base = objective
            .abs()
            .min((objective - sign * problem.objective.constant).abs());
        let allowed = allowed_gap(base, goal, least_gap);
        let size = objective.abs().max(allowed / goal);
        let proved = self
            .prove(Some(point))
            .filter(|proved| proved.bound.value().is_finite());
        let margin = f64::from(self.formulation.is_rounded()) * REWRITING_ERROR * size;
        let is_optimal = proved.as_ref().is_some_and(|proved| {
            proved
                .bound
                .proves_optimal(point, allowed - margin + point.objective().width())
        });
        let said = answer
            .search
            .as_ref()
            .and_then(|search| search.bound)
            .map(|bound| sign * bound / self.key.substitution.objective_scale);
        let said = said.filter(|bound| {
            bound.is_finite()
                && self.proof().is_empty()
                && !is_optimal
                && is_convex_program(subject.shape)
        });
        match (said, &proved) {
            (Some(said), _) => report.bound = Some(sign * said.min(objective) + 0.0),
            (None, Some(proved)) => report.show_bound(
                self.model,
                proved,
                (proved.bound.value() - margin).min(objective),
            ),
            (None, None) => {}
        }
        report.gap = report.bound.map(|bound| {
            if sign * bound == objective {
                0.0
            } else {
                (objective - sign * bound) / size
            }
        });
        if is_optimal {
            let message = if has_objective(problem) {
                wording::SEARCH_PROVED
            } else {
                Claim::Global.meaning()
            };
            report.check.passed = true;
            return Report {
                status: Verdict::Solved,
                claim: Some(Claim::Global),
                message: message.into(),
                optima: 1,
                ..report
            };
        }
        let missing = if is_global {
            wording::missing_bounds(self.model, subject)
        } else {
            String::new()
        };
        let word = match (is_global, self.proof().is_empty()) {
            (true, _) => wording::how_near(&report, self.key.mode == SearchMode::Quick) + &missing,
            (false, false) => "The solver's proof does not close the gap that was asked for.".into(),
            (false, true) if said.is_some() => "That no plan is better is the solver's word, as no proof came with it.".into(),
            (false, true) => "The model is not known to be convex, so a better plan may exist; a global search would look for it, and give a proof.".into(),
        };
        match (answer.status, report.status) {
            (Status::Solved, Verdict::Solved) => Report {
                message: format!("{} {word}", report.message),
                ..report
            },
            (Status::Solved, _) => report,
            (Status::Unbounded, _) => report
                .unsolved(Verdict::Failed, wording::not_unbounded(false))
                .suspecting(Verdict::Unbounded),
            (Status::Infeasible, _) => {
                report.unsolved(Verdict::Failed, wording::not_infeasible(true, &[]))
            }
            (status, _) => {
                let near = if report.bound_checked {
                    format!(" {}", wording::how_near(&report, false))
                } else {
                    String::new()
                };
                report.unsolved(
                    unsolved(status),
                    wording::search_stopped(answer, true) + &near + &missing,
                )
            }
        }
    }
}

fn unsolved(status: Status) -> Verdict {
    if status == Status::Limit {
        Verdict::Limit
    } else {
        Verdict::Failed
    }
}
