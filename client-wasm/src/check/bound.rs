//! Asks the kernel for a bound on a continuous problem: a proof of one leaf, with a point's multipliers.

use veilopt_kernel::{Advice, Prover, Rows};
use veilopt_shared::proof::{Combination, Step};

use super::subject::Subject;
use crate::{
    numerics::{Interval, as_whole_numbers},
    reformulate::{Formulation, Limits, Proved},
};

/// A limit lies at least this many times its variable's size away.
pub const LIMIT_FACTOR: f64 = 1e6;

/// The relative error of an objective whose forms were whitened or compressed in doubles.
pub const REWRITING_ERROR: f64 = 1e-11;

/// Limits for the sides that propagation has left open, or with `is_eager` has left beyond them.
pub fn limits_for(
    formulation: &Formulation,
    subject: &Subject,
    prover: &Prover,
    x: &[f64],
    factor: f64,
    is_eager: bool,
) -> Limits {
    formulation.limits(x, &subject.typical_sizes, factor, |j, limit| {
        let (range, limit) = (
            prover.domain().range(j),
            if is_eager {
                limit
            } else {
                Interval::around(0.0, f64::MAX)
            },
        );
        [range.low < limit.low, range.high > limit.high]
    })
}

/// Closes a proof's one leaf with a weight for each row, and perhaps one for the objective after them.
pub fn closed(
    formulation: &Formulation,
    mut prover: Prover,
    limits: &Limits,
    weights: &[f64],
    x: &[f64],
) -> Proved {
    let weights = (0..)
        .zip(weights.iter().copied())
        .filter(|entry| entry.1 != 0.0)
        .collect();
    let is_linear =
        formulation.shape().terms.is_empty() && formulation.shape().quadratic.is_empty();
    let point = (0..)
        .zip(x.iter().copied())
        .filter(|_| !is_linear)
        .collect();
    prover.offer_limits(limits.posed.clone());
    prover.apply(&Step::Close(Combination { weights, point }));
    Proved::new(formulation, limits, prover.finish(0.0))
}

#[derive(Clone, Copy)]
pub struct Bounder<'a> {
    pub formulation: &'a Formulation,
    pub advice: Advice<'a>,
}

impl Bounder<'_> {
    /// A bound that reaches `goal`, with no limits if it can do without. The point has the objective
    /// `cutoff`. `is_level` says that its reduced gradient is zero to rounding, apart from active
    /// bounds.
    pub fn prove(
        &self,
        subject: &Subject,
        (x, multipliers): (&[f64], &[f64]),
        [goal, cutoff]: [f64; 2],
        is_level: bool,
    ) -> Option<Proved> {
        let prover = Prover::new(subject.shape, &[], cutoff, self.advice);
        let weights = [multipliers, &[1.0]].concat();
        let attempt = |weights: &[f64], is_eager| {
            let limits = limits_for(
                self.formulation,
                subject,
                &prover,
                x,
                LIMIT_FACTOR,
                is_eager,
            );
            Some(closed(
                self.formulation,
                prover.clone(),
                &limits,
                weights,
                x,
            ))
            .filter(|proved| proved.bound.value() >= goal)
        };
        let first = attempt(&weights, false);
        if subject.is_large
            || first
                .as_ref()
                .is_some_and(|proved| proved.within.is_empty())
        {
            return first;
        }
        let whole = as_whole_numbers(&weights, 1.0).filter(|whole| *whole != weights);
        let exact = whole.and_then(|whole| attempt(&whole, false));
        let best = first
            .into_iter()
            .chain(exact)
            .min_by_key(|proved| proved.within.len());
        best.or_else(|| is_level.then(|| attempt(&weights, true)).flatten())
    }

    /// Whether the Lagrangian is convex but for rounding, so that better multipliers would give a bound.
    pub fn seems_convex(&self, subject: &Subject, multipliers: &[f64]) -> bool {
        let rows = (0..).zip(&subject.shape.rows).zip(multipliers);
        let curved = rows
            .filter(|((_, row), _)| !row.body.nonlinear.is_zero())
            .map(|((i, _), &y)| (i, y));
        let weights: Vec<_> = curved.chain([(multipliers.len() as u32, 1.0)]).collect();
        let mut domain = subject.prover.domain().clone();
        subject.is_linear() || Rows::new(&domain).seems_concave(&mut domain, &weights, self.advice)
    }
}
