//! Fills a report in from what the check has found.

use super::{
    CheckReport, Limit, Report, RowReport, Seconds, VariableReport, Verdict, Violation,
    examination::Examination, wording,
};
use crate::{model::Model, reformulate::Proved};

impl Report {
    pub(super) fn without_point(status: Verdict, message: String, tolerance: f64) -> Self {
        Self {
            status,
            claim: None,
            message,
            warnings: Vec::new(),
            objective: None,
            bound: None,
            gap: None,
            bound_checked: false,
            within: None,
            suspected: None,
            location: None,
            location_reason: None,
            sent: None,
            method: None,
            variables: Vec::new(),
            constraints: Vec::new(),
            check: CheckReport {
                passed: false,
                feasible: false,
                feasibility: None,
                optimality: None,
                tolerance,
                worst: None,
            },
            certified: false,
            conflicts: Vec::new(),
            optima: 0,
            iterations: 0,
            nodes: None,
            proof_bytes: None,
            phases: Vec::new(),
            submissions: 1,
            seconds: Seconds::default(),
        }
    }

    pub(super) fn infeasible(
        model: &Model,
        proved: &Proved,
        conflicts: Vec<String>,
        tolerance: f64,
    ) -> Self {
        let report = Self::without_point(
            Verdict::Infeasible,
            wording::infeasible(&conflicts),
            tolerance,
        );
        Self {
            certified: proved.bound.proves_infeasible(),
            within: limits(model, proved),
            conflicts,
            ..report
        }
    }

    pub(super) fn suspecting(self, verdict: Verdict) -> Self {
        Self {
            suspected: Some(verdict),
            ..self
        }
    }

    /// Keeps the point, which is no longer called an optimum.
    pub(super) fn unsolved(mut self, status: Verdict, message: String) -> Self {
        self.check.passed = false;
        Self {
            status,
            message,
            claim: None,
            optima: 0,
            ..self
        }
    }

    /// `bound` is on the objective to minimise, and no higher than the proved one.
    pub(super) fn show_bound(&mut self, model: &Model, proved: &Proved, bound: f64) {
        self.bound = Some(model.problem().sense.sign() * bound.min(proved.bound.value()) + 0.0);
        (self.bound_checked, self.within) = (true, limits(model, proved));
    }

    pub(super) fn with_conflicts(self, conflicts: Vec<String>) -> Self {
        Self { conflicts, ..self }
    }

    /// Fills in the figures, and the values unless the point is rejected and infeasible.
    pub(super) fn show(&mut self, model: &Model, point: &Examination) {
        let finite = |value: f64| value.is_finite().then_some(value + 0.0);
        let is_solved = self.status == Verdict::Solved;
        self.check.passed = is_solved;
        self.check.feasible = point.feasible.is_some() && self.status != Verdict::Infeasible;
        self.check.feasibility = finite(point.feasibility);
        self.check.optimality = point.optimality.and_then(finite);
        self.check.worst = point.worst.map(|(place, violation)| Violation {
            name: place
                .map_or_else(|j| model.variable_name(j), |i| model.row_name(i))
                .into(),
            violation,
        });
        if self.status == Verdict::Rejected && point.feasible.is_none() {
            return;
        }
        let (problem, sign) = (model.problem(), model.problem().sense.sign());
        let (duals, costs) = point
            .prices
            .as_ref()
            .filter(|_| is_solved)
            .map(|p| (&p.0, &p.1))
            .unzip();
        let price =
            |of: Option<&Vec<f64>>, k: usize| of.map_or(f64::NAN, |prices| sign * prices[k] + 0.0);
        self.objective = finite(sign * point.objective);
        for (j, variable) in problem.variables.iter().enumerate() {
            self.variables.push(VariableReport {
                name: model.variable_name(j).into_owned(),
                value: point.x[j] + 0.0,
                reduced_cost: price(costs, j),
                lower: variable.lower,
                upper: variable.upper,
                cost_range: None,
                std_error: None,
            });
        }
        for (i, (row, at)) in problem.rows.iter().zip(&point.rows).enumerate() {
            self.constraints.push(RowReport {
                name: model.row_name(i).into_owned(),
                value: at.value + 0.0,
                dual: price(duals, i),
                lower: row.lower,
                upper: row.upper,
                slack: at.slack + 0.0,
                binding: at.is_binding,
                rhs_range: None,
            });
        }
    }
}

fn limits(model: &Model, proved: &Proved) -> Option<Vec<Limit>> {
    let limit = |&(j, range): &(usize, crate::numerics::Interval)| Limit {
        name: model.variable_name(j).into(),
        lower: range.low,
        upper: range.high,
    };
    (!proved.within.is_empty()).then(|| proved.within.iter().map(limit).collect())
}
