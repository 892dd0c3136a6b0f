//! The verdicts `infeasible` and `unbounded`.

use veilopt_kernel::{Advice, Feasible, Prover};
use veilopt_shared::Status;

use super::Case;
use crate::{
    analysis::{conflicting_rows, is_convex_program},
    check::{
        Report, Verdict,
        examination::Examination,
        optimum::Flaw,
        point::{repair, row_tolerances},
        proofs::{evident_conflicts, prove_infeasible, prove_unbounded, weights_near},
        wording,
    },
    numerics::Wide,
    reformulate::Proved,
    unmask::{Evidence, Proposal},
};

/// Without a proof, an objective is suspected to be unbounded only at a feasible point where it is this many
/// times its typical size.
const RUNAWAY: f64 = 1e12;

/// It must also be this share of its terms. Where those cancel, less may be all rounding.
const CLEAR: f64 = 1e-9;

impl Case<'_> {
    fn start(&self) -> Vec<Wide> {
        let start = self.model.problem().clipped_start();
        start.into_iter().map(Wide::from).collect()
    }

    /// The report, if the kernel proves that no point is feasible.
    pub(super) fn proved_infeasible(&self, point: Option<&Examination>) -> Option<Report> {
        self.plan_of.is_none().then_some(())?;
        let (subject, written) = (&self.speculative.subject, self.model.problem());
        let of_written = (!self.speculative.formulation.blocks().is_empty())
            .then(|| Prover::new(written, &[], f64::INFINITY, Advice::USUAL));
        let propagated = match of_written.filter(|prover| prover.domain().is_empty()) {
            Some(prover) => {
                let rows = conflicting_rows(written, prover.domain(), prover.trace());
                Some((Proved::everywhere(prover.finish(0.0)), rows))
            }
            None => subject
                .conflict
                .clone()
                .map(|rows| (subject.floor.clone(), rows)),
        };
        // Weights name fewer rows than propagation passes through.
        let is_missed = subject.is_linear()
            && point.is_some_and(|point| matches!(point.outcome, Err(Flaw::Infeasible)));
        let by_weights = (self.answer.answer.status == Status::Infeasible || is_missed)
            .then(|| self.farkas())
            .flatten();
        let (proved, rows) = by_weights.or(propagated)?;
        let names = Some(evident_conflicts(self.model)).filter(|names| !names.is_empty());
        Some(Report::infeasible(
            self.model,
            &proved,
            names.unwrap_or_else(|| wording::row_names(self.model, &rows)),
            subject.tolerance,
        ))
    }

    fn farkas(&self) -> Option<(Proved, Vec<usize>)> {
        let (examiner, proposal) = (&self.speculative, self.answer.proposal.as_ref()?);
        let (subject, point) = (
            &examiner.subject,
            examiner.confined(examiner.pose(&proposal.point)),
        );
        let given = match &self.answer.evidence {
            Some(Evidence::Infeasible(weights)) => vec![weights.posed(examiner.formulation, 1.0)],
            _ if self.answer.answer.status == Status::Solved => {
                vec![weights_near(subject, &point)?]
            }
            // Another solver's multipliers grow along such weights.
            _ => [1.0, -1.0]
                .map(|sign| proposal.prices.posed(examiner.formulation, sign))
                .into(),
        };
        given
            .iter()
            .find_map(|weights| prove_infeasible(examiner.formulation, subject, &point, weights))
    }

    pub(super) fn said_infeasible(&self, point: Option<&Examination>) -> Report {
        let (examiner, subject) = (&self.speculative, &self.speculative.subject);
        let start = self.start();
        let start = Proposal {
            point: start,
            prices: Default::default(),
        };
        let is_refuted = point.is_some_and(|point| point.best.is_some())
            || examiner.examine(&start, None, false).feasible.is_some();
        let rows = point
            .map_or(&[][..], |point| &point.rows)
            .iter()
            .enumerate();
        let violated: Vec<usize> = rows
            .filter(|(_, row)| !(is_refuted || row.is_binding || row.slack > 0.0))
            .map(|(i, _)| i)
            .collect();
        let names = wording::row_names(self.model, &violated);
        let report = self.report(Verdict::Failed, wording::not_infeasible(is_refuted, &names));
        match is_refuted || (point.is_none() && is_convex_program(subject.shape)) {
            true => report,
            false => report.with_conflicts(names).suspecting(Verdict::Infeasible),
        }
    }

    pub(super) fn said_unbounded(&self, point: Option<&Examination>) -> Report {
        let examiner = self.cautious().unwrap_or(&self.speculative);
        let (subject, formulation) = (&examiner.subject, examiner.formulation);
        let start = self.start();
        let given = self
            .answer
            .proposal
            .as_ref()
            .map(|proposal| &proposal.point);
        let bases = given
            .into_iter()
            .chain([&start])
            .map(|own| repair(subject, examiner.confined(examiner.pose(own))));
        let bases: Vec<_> = bases
            .filter(|(point, feasibility)| feasibility.passes() && point.is_defined())
            .collect();
        let is_proved = |own: &[Wide], further: &[f64]| {
            bases.iter().any(|(base, _)| {
                let from_written = examiner
                    .as_given(&formulation.round(&base.x, |_| None))
                    .feasible;
                let proves = |problem, from: &Feasible, ray: &[Wide]| {
                    prove_unbounded(problem, from, ray, &subject.typical_sizes).is_some()
                };
                // A stand-in for a kink keeps the infimum, and the rounding of a table's factor may not.
                let is_exact = formulation.blocks().is_empty()
                    && !formulation.is_compressed()
                    && !formulation.is_as_written();
                let from_posed = || {
                    Feasible::check(
                        subject.shape,
                        &[],
                        &base.rounded,
                        &row_tolerances(subject, base, base),
                    )
                    .ok()
                };
                from_written.is_some_and(|from| proves(self.model.problem(), &from, own))
                    || (is_exact
                        && from_posed().is_some_and(|from| {
                            proves(
                                subject.shape,
                                &from,
                                &formulation.pose_direction(own, further),
                            )
                        }))
            })
        };
        if matches!(&self.answer.evidence, Some(Evidence::Unbounded { own, further }) if is_proved(own, further))
        {
            return Report {
                certified: true,
                ..self.report(Verdict::Unbounded, wording::unbounded())
            };
        }
        let has_floor = subject.floor().is_finite();
        let has_run_away = bases.iter().any(|(point, _)| {
            -point.objective.value.high
                > (RUNAWAY * subject.typical_objective).max(CLEAR * point.objective.magnitude)
        }) || point
            .is_some_and(|point| matches!(point.outcome, Err(Flaw::Endless(_))));
        // In an ill-conditioned fit, the rounding of a cost such as Σ yᵢ tᵢ⁴ can open a way down.
        let is_quadratic = subject.is_quadratic()
            && subject
                .problem
                .rows
                .iter()
                .all(|row| row.body.nonlinear.is_zero());
        let is_telling = (has_run_away || (is_quadratic && !bases.is_empty()))
            && formulation.blocks().is_empty();
        let report = self.report(Verdict::Failed, wording::not_unbounded(has_floor));
        if is_telling && !has_floor {
            report.suspecting(Verdict::Unbounded)
        } else {
            report
        }
    }
}
