//! Takes one of an answer's points through a formulation, and back to the model as it was written.

mod acceptance;

use veilopt_kernel::{Advice, Cholesky, Feasible, Refusal};
use veilopt_shared::Problem;

use super::{
    bound::Bounder,
    optimum::{self, Flaw, Optimum},
    point::{Feasibility, Point, ROUNDINGS, repair, row_tolerances},
    subject::{Subject, is_large},
};
use crate::{
    analysis::Sizes,
    model::Model,
    numerics::{Wide, worse},
    reformulate::Formulation,
    unmask::Proposal,
};

/// The device mends a point that misses its rows and bounds by this many tolerances of their variation.
const MENDED: f64 = 10.0;

/// A row is active if its slack is below this share of its terms, and within the tolerance of its least
/// term.
const ON_THE_BOUND: f64 = 1e-11;

pub struct RowAt {
    pub value: f64,
    /// The distance to the nearer bound, negative outside it.
    pub slack: f64,
    pub is_binding: bool,
}

/// A point in the model's own terms, and what was found of it. Prices and the objective are in the
/// sense of minimising.
pub struct Examination {
    pub x: Vec<f64>,
    pub radius: Vec<f64>,
    pub objective: f64,
    pub rows: Vec<RowAt>,
    /// Of the rows and of the variables.
    pub prices: Option<(Vec<f64>, Vec<f64>)>,
    pub feasibility: f64,
    /// The kernel's certificate of feasibility, if the point also passes the stricter test in `point`.
    pub feasible: Option<Feasible>,
    pub optimality: Option<f64>,
    /// The row, or else the variable, that is violated most, and by how much in its own units.
    pub worst: Option<(Result<usize, usize>, f64)>,
    /// With the claim `global`, the bound on the model as it was written, and the gap.
    pub bound: Option<(f64, f64)>,
    pub outcome: Result<Optimum, Flaw>,
    /// The best feasible point that the device met, and its objective.
    pub best: Option<(Vec<f64>, f64)>,
}

pub struct Examiner<'m> {
    model: &'m Model,
    /// The model that a point must be feasible in. It differs if whole numbers were fixed.
    whole: &'m Model,
    pub formulation: &'m Formulation,
    pub subject: Subject<'m>,
}

fn widened(x: &[f64]) -> Vec<Wide> {
    x.iter().map(|&x| x.into()).collect()
}

impl<'m> Examiner<'m> {
    pub fn new(
        (model, plan_of): (&'m Model, Option<&'m Model>),
        formulation: &'m Formulation,
        sizes: Option<Sizes>,
        tolerance: f64,
    ) -> Self {
        let sizes = sizes.unwrap_or_else(|| {
            Sizes::for_check(formulation.problem(), &formulation.coordinates.whitened())
        });
        let mut subject = Subject::new(
            formulation.shape(),
            formulation.stable(),
            sizes,
            tolerance,
            &[],
        );
        // A plan may miss a row by its rounding, which propagation does not allow for.
        subject.is_plan = plan_of.is_some();
        subject.conflict.take_if(|_| plan_of.is_some());
        Self {
            model,
            whole: plan_of.unwrap_or(model),
            formulation,
            subject,
        }
    }

    fn written(&self) -> &'m Problem {
        self.model.problem()
    }

    /// The posed point, with the model's variables clipped to their bounds.
    pub fn pose(&self, own: &[Wide]) -> Point<'m> {
        let variables = self.written().variables.iter().zip(own);
        let clipped: Vec<Wide> = variables.map(|(v, x)| x.clamp(v.lower, v.upper)).collect();
        Point::at(
            self.subject.problem,
            self.subject.is_large,
            self.formulation.pose(&clipped),
        )
    }

    /// The point within the box that the rows imply.
    pub fn confined(&self, point: Point<'m>) -> Point<'m> {
        let mut ranges = point.x.iter().zip(&self.subject.implied);
        match ranges.all(|(&x, range)| x.clamp(range.low, range.high) == x) {
            true => point,
            false => Point::within(&self.subject, point.x),
        }
    }

    /// If `is_claimed`, the solver called the point optimal, and is wrong if it needs much mending.
    pub fn examine(
        &self,
        proposal: &Proposal,
        cholesky: Option<Cholesky>,
        is_claimed: bool,
    ) -> Examination {
        let (subject, given) = (&self.subject, self.pose(&proposal.point));
        let is_near = self.distance(proposal, &given) <= MENDED * subject.tolerance;
        let multipliers = proposal
            .prices
            .posed(self.formulation, self.written().sense.sign());
        let has_norms = (self.formulation.stand_ins()).is_some_and(|own| own.has_norms());
        let found = optimum::examine(
            subject,
            self.confined(given.clone()),
            multipliers,
            Some(Bounder {
                formulation: self.formulation,
                advice: Advice {
                    cholesky,
                    ..Advice::USUAL
                },
            }),
            has_norms,
        );
        let gain = given.objective.value.high - found.objective;
        let mut outcome = found.outcome.clone();
        if is_claimed && found.feasibility.passes() && given.is_defined() {
            if !is_near || -gain > MENDED * found.mendable {
                outcome = Err(Flaw::Infeasible);
            } else if gain > found.mendable && matches!(outcome, Ok(_) | Err(Flaw::NotStationary)) {
                outcome = Err(Flaw::Beaten {
                    better: found.x.clone(),
                    plateau: None,
                });
            }
        }
        let flaw = match outcome.and_then(|optimum| self.accept(&found, optimum, &given)) {
            Ok(accepted) => return accepted,
            Err(flaw) => flaw,
        };

        let better = match &flaw {
            Flaw::Beaten { better, .. } => Some(Point::within(subject, better.clone())),
            _ => found
                .feasibility
                .passes()
                .then(|| Point::within(subject, found.x.clone())),
        };
        let best = better.map(|point| {
            (
                self.formulation.round(&point.x, |_| None),
                point.objective.value.high,
            )
        });
        let (shown, feasibility) = match flaw != Flaw::Infeasible && is_near {
            true => repair(subject, self.confined(given)),
            false => (given.clone(), Feasibility::of(subject, &given)),
        };
        let x = self
            .written()
            .clipped(&self.formulation.round(&shown.x, |_| None));
        let mut examination = self.describe(&self.as_written(&x), &shown, feasibility, Err(flaw));
        examination
            .feasible
            .take_if(|_| !(is_near && found.feasibility.passes()));
        if let Some((j, outside)) = self
            .outside_bounds(proposal, &shown)
            .filter(|worst| worst.1 > MENDED * subject.tolerance)
        {
            let (variable, x) = (self.written().variables[j], proposal.point[j].high);
            examination.worst = Some((Err(j), (x - variable.clip(x)).abs()));
            examination.feasibility = examination.feasibility.max(outside);
        }
        Examination {
            optimality: found.optimality,
            best,
            ..examination
        }
    }

    /// A point of the model as it is, with no mending and no test for an optimum.
    pub fn as_given(&self, x: &[f64]) -> Examination {
        let posed = self.pose(&widened(x));
        self.describe(
            &self.as_written(x),
            &posed,
            Feasibility::of(&self.subject, &posed),
            Err(Flaw::NotStationary),
        )
    }

    /// The variable that lies furthest outside its bounds beside its radius, and that share.
    fn outside_bounds(&self, proposal: &Proposal, posed: &Point) -> Option<(usize, f64)> {
        let (radius, variables) = (posed.radius(&self.subject), &self.written().variables);
        // A whitened variable's bounds are a row, whose radius is not its own.
        let is_plain = |j: &usize| {
            !self
                .formulation
                .coordinates
                .bound_rows
                .contains(&(*j as u32))
        };
        let outside = |j: usize| {
            (
                j,
                (proposal.point[j].high - variables[j].clip(proposal.point[j].high)).abs(),
            )
        };
        let shares = (0..variables.len())
            .map(outside)
            .filter(|(j, by)| *by > 0.0 && is_plain(j));
        let size = |j: usize| radius[j].max(self.subject.typical_sizes[j]);
        shares
            .map(|(j, by)| (j, by / size(j)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// The largest violation of a row or a bound, as a share of its variation.
    fn distance(&self, proposal: &Proposal, posed: &Point) -> f64 {
        let outside = self
            .outside_bounds(proposal, posed)
            .map_or(0.0, |worst| worst.1);
        let violated: Vec<usize> = (0..posed.rows.len())
            .filter(|&i| {
                posed.violation(i) > 1e-3 * self.subject.tolerance * posed.rows[i].magnitude
            })
            .collect();
        if violated.is_empty() {
            return outside;
        }
        let variations = posed.row_variations(&posed.radius(&self.subject));
        let shares = violated.into_iter().map(|i| {
            posed.violation(i)
                / variations[i]
                    .max(self.subject.typical_rows[i])
                    .max(posed.rows[i].magnitude)
        });
        shares.fold(outside, worse)
    }

    fn as_written(&self, x: &[f64]) -> Point<'m> {
        let problem = self.model.evaluable();
        Point::at(problem, is_large(problem), widened(x))
    }

    fn describe(
        &self,
        own: &Point,
        posed: &Point,
        feasibility: Feasibility,
        outcome: Result<Optimum, Flaw>,
    ) -> Examination {
        let (subject, rows) = (&self.subject, &self.written().rows);
        // Rounding to doubles can undo a row that the posed point meets.
        let is_lost = |i: usize| {
            matches!(outcome, Err(Flaw::BeyondDoubles(_)))
                && own.violation(i) > subject.tolerance * own.least_term(i)
        };
        let row = |i: usize| {
            let (slack, terms) = (
                -own.violation(i),
                posed.rows[i].magnitude.max(subject.typical_rows[i]),
            );
            let is_on_bound = |slack: f64, rounding: f64| {
                slack <= rounding
                    || (slack <= ON_THE_BOUND * terms
                        && slack <= subject.tolerance * own.least_term(i))
            };
            let is_binding = is_on_bound(
                posed.violation(i).abs(),
                ROUNDINGS * posed.rows[i].magnitude,
            ) || slack == 0.0;
            RowAt {
                value: own.rows[i].value.high,
                slack,
                is_binding: (is_binding && !is_lost(i)) || (outcome.is_ok() && slack < 0.0),
            }
        };
        let share = |&i: &usize| {
            worse(
                f64::MIN,
                own.violation(i) / own.rows[i].magnitude.max(f64::MIN_POSITIVE),
            )
        };
        let is_screened = feasibility.passes()
            && !(0..rows.len()).any(is_lost)
            && own.rows.iter().all(|row| row.value.high.is_finite());
        let checked = is_screened.then(|| {
            Feasible::check(
                self.whole.evaluable(),
                self.whole.integers(),
                &own.rounded,
                &row_tolerances(subject, posed, own),
            )
        });
        let worst = match checked {
            Some(Err(Refusal::Row(i))) => Some(i),
            _ => feasibility
                .worst_row
                .filter(|&i| i < rows.len() && !feasibility.passes()),
        };
        let worst = worst.or_else(|| (0..rows.len()).max_by(|a, b| share(a).total_cmp(&share(b))));
        let of_variable = own.x.first().map(|_| (Err(0), 0.0));
        Examination {
            x: own.rounded.clone(),
            radius: own
                .rounded
                .iter()
                .zip(&subject.typical)
                .map(|(x, typical)| x.abs().max(*typical))
                .collect(),
            objective: own.objective.value.high,
            rows: (0..rows.len()).map(row).collect(),
            prices: None,
            feasibility: feasibility.figure,
            feasible: checked.and_then(Result::ok),
            optimality: None,
            worst: worst
                .map(|i| (Ok(i), worse(0.0, own.violation(i))))
                .or(of_variable),
            bound: None,
            outcome,
            best: None,
        }
    }
}
