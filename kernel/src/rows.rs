//! The rows of a proof, and weighted sums of them (Neumaier and Shcherbina, 2004).

use std::collections::BinaryHeap;

use veilopt_shared::{
    Function, Node, Problem,
    numbers::{Interval, is_exact},
    proof::{Combination, Side},
};

use crate::{
    Advice, Domain,
    ball::{Ball, size_of_product},
    point::{is_large, is_rough},
};

/// A row's bound or linear coefficient that is no short binary fraction stands for every number
/// within this share of it. So no proof can turn on 0.1 + 0.2 being more than 0.3 in doubles.
pub const DATA_ROUNDING: f64 = 2.0 * f64::EPSILON;

/// `Σ coefficient · column ≥ floor`, for some coefficients within these ranges.
#[derive(Clone, Debug)]
pub struct Inequality {
    /// Columns, each with its coefficient.
    pub entries: Vec<(u32, Interval)>,
    /// The right side.
    pub floor: f64,
}

impl Inequality {
    /// One that says nothing.
    pub const IDLE: Self = Self {
        entries: Vec::new(),
        floor: f64::NEG_INFINITY,
    };
}

/// The problem's rows, the objective's and the derived ones, with room to add them up.
#[derive(Clone)]
pub struct Rows<'p> {
    problem: &'p Problem,
    pub(crate) is_large: bool,
    /// Whether a variable's bound is such a number. Its coefficients take on that doubt.
    has_rounded_bound: Vec<bool>,
    pub(crate) derived: Vec<Inequality>,
    pub(crate) sum: Sum,
    /// Whether to add in double-double, and not in doubles.
    pub is_precise: bool,
}

/// `constant + Σ coefficient · column`
#[derive(Clone, Default)]
pub(crate) struct Sum {
    pub constant: Ball,
    coefficients: Vec<Ball>,
    is_listed: Vec<bool>,
    columns: Vec<u32>,
}

impl Sum {
    #[inline]
    pub fn at(&mut self, column: usize) -> &mut Ball {
        if !std::mem::replace(&mut self.is_listed[column], true) {
            self.columns.push(column as u32);
        }
        &mut self.coefficients[column]
    }

    /// Removes the columns from `first` on, and returns those that have a coefficient.
    pub fn take_from(&mut self, first: usize) -> Vec<(usize, Ball)> {
        let mut taken = Vec::with_capacity(if first == 0 { self.columns.len() } else { 0 });
        for column in self
            .columns
            .extract_if(.., |column| *column as usize >= first)
            .map(|column| column as usize)
        {
            self.is_listed[column] = false;
            taken.extend(
                Some((column, std::mem::take(&mut self.coefficients[column])))
                    .filter(|own| !own.1.is_zero()),
            );
        }
        taken
    }

    /// Says that the sum is not negative, and starts a new one.
    pub fn take(&mut self) -> Inequality {
        let entries = self
            .take_from(0)
            .into_iter()
            .map(|(column, own)| (column as u32, own.range()));
        Inequality {
            entries: entries.collect(),
            floor: -std::mem::take(&mut self.constant).range().high,
        }
    }

    /// Replaces each node that is itself a sum, or a constant, by what it adds up.
    pub fn expand(&mut self, domain: &mut Domain) {
        let is_sum = |domain: &Domain, column: usize| {
            matches!(
                domain.node(column),
                Some(Node::Sum { .. } | Node::Constant(_))
            )
        };
        let mut pending: BinaryHeap<usize> = (self.columns.iter().map(|&column| column as usize))
            .filter(|&column| is_sum(domain, column))
            .collect();
        while let Some(column) = pending.pop() {
            let weight = std::mem::take(&mut self.coefficients[column]);
            match domain.node(column).filter(|_| !weight.is_zero()) {
                Some(&Node::Constant(constant)) => self.constant.add_scaled(constant, weight),
                Some(Node::Sum { constant, operands }) => {
                    self.constant.add_scaled(*constant, weight);
                    domain.work += operands.len();
                    for &(a, c) in operands {
                        let operand = domain.node_column(a);
                        self.at(operand).add_scaled(c, weight);
                        pending.extend(is_sum(domain, operand).then_some(operand));
                    }
                }
                _ => {}
            }
        }
    }
}

fn doubt(value: f64) -> f64 {
    if is_exact(value) { 0.0 } else { DATA_ROUNDING }
}

/// Every number that one of the model's may stand for.
pub fn meant(value: f64) -> Interval {
    Interval::around(value, size_of_product(doubt(value), value))
}

impl<'p> Rows<'p> {
    /// The rows of a domain's problem.
    pub fn new(domain: &Domain<'p>) -> Self {
        let (problem, columns) = (domain.problem, domain.quadratic() + 1);
        Self {
            problem,
            is_large: is_large(problem),
            has_rounded_bound: problem
                .variables
                .iter()
                .map(|own| !is_exact(own.lower) || !is_exact(own.upper))
                .collect(),
            derived: Vec::new(),
            sum: Sum {
                coefficients: vec![Ball::default(); columns],
                is_listed: vec![false; columns],
                ..Sum::default()
            },
            is_precise: true,
        }
    }

    /// The function of one of the problem's rows or the objective's, the sign that makes this side
    /// `sign · (function − bound) ≥ 0`, the bound, and whether it is the objective's.
    fn given(&self, row: usize, side: Side) -> Option<(&'p Function, f64, f64, bool)> {
        let problem = self.problem;
        match problem.rows.get(row) {
            Some(own) => {
                let bound = if side == Side::Lower {
                    own.lower
                } else {
                    own.upper
                };
                bound
                    .is_finite()
                    .then_some((&own.body, side.sign(), bound, false))
            }
            None => (row == problem.rows.len() && side == Side::Lower).then_some((
                &problem.objective,
                -problem.sense.sign(),
                0.0,
                true,
            )),
        }
    }

    fn coefficient_doubt(&self, j: usize, a: f64, is_objective: bool) -> f64 {
        match () {
            _ if is_objective => 0.0,
            _ if self.has_rounded_bound[j] => DATA_ROUNDING,
            _ => doubt(a),
        }
    }

    /// One side of one of the problem's rows or the objective's, as it stands.
    pub(crate) fn side(&self, domain: &Domain, row: usize, side: Side) -> Option<Inequality> {
        let (function, sign, bound, is_objective) = self.given(row, side)?;
        let number =
            |value: f64, doubt: f64| Interval::around(sign * value, size_of_product(doubt, value));
        let linear = function
            .linear
            .entries()
            .map(|(j, a)| (j, number(a, self.coefficient_doubt(j, a, is_objective))));
        let terms = function
            .nonlinear
            .entries()
            .map(|(t, c)| (domain.term_column(t), (sign * c).into()));
        let others = [
            (domain.objective(), 1.0.into()),
            (domain.quadratic(), sign.into()),
        ]
        .into_iter()
        .filter(|_| is_objective);
        let constant = number(
            function.constant,
            if is_objective {
                0.0
            } else {
                doubt(function.constant)
            },
        );
        Some(Inequality {
            entries: linear
                .chain(terms)
                .chain(others)
                .map(|(column, own)| (column as u32, own))
                .collect(),
            floor: (number(bound, doubt(bound)) - constant).low,
        })
    }

    /// Adds a multiple of a row's distance from a bound to the sum. `false` if there is no such bound.
    pub(crate) fn add_slack(
        &mut self,
        domain: &mut Domain,
        row: usize,
        side: Side,
        weight: f64,
    ) -> bool {
        if !weight.is_finite() || weight == 0.0 {
            return false;
        }
        let Some((function, sign, bound, is_objective)) = self.given(row, side) else {
            let derived = row
                .checked_sub(self.problem.rows.len() + 1)
                .and_then(|k| self.derived.get(k));
            let Some(derived) = derived.filter(|own| side == Side::Lower && own.floor.is_finite())
            else {
                return false;
            };
            self.sum.constant.add_product(-weight, derived.floor);
            for &(column, coefficient) in &derived.entries {
                let (sum, coefficient) = (self.sum.at(column as usize), Ball::from(coefficient));
                sum.radius += size_of_product(weight, coefficient.radius);
                if self.is_precise {
                    sum.add_product(weight, coefficient.high)
                } else {
                    sum.add_roughly(weight, coefficient.high, 0.0)
                }
            }
            domain.work += derived.entries.len();
            return true;
        };
        let (factor, share) = (
            sign * weight,
            if is_objective { 0.0 } else { DATA_ROUNDING },
        );
        let add = |sum: &mut Ball, value: f64, doubt: f64| {
            sum.add_product(factor, value);
            sum.radius += size_of_product(doubt, size_of_product(factor, value));
        };
        add(
            &mut self.sum.constant,
            function.constant,
            doubt(function.constant).min(share),
        );
        add(&mut self.sum.constant, -bound, doubt(bound));
        if self.is_precise && !is_rough(self.is_large, &function.linear) {
            for (j, a) in function.linear.entries() {
                let doubt = self.coefficient_doubt(j, a, is_objective);
                add(self.sum.at(j), a, doubt);
            }
        } else {
            function
                .linear
                .entries()
                .for_each(|(j, a)| self.sum.at(j).add_roughly(factor, a, share));
        }
        function
            .nonlinear
            .entries()
            .for_each(|(t, c)| add(self.sum.at(domain.term_column(t)), c, 0.0));
        if is_objective {
            self.sum.at(domain.objective()).add(weight);
            if !self.problem.quadratic.is_empty() {
                self.sum.at(domain.quadratic()).add(factor);
            }
        }
        domain.work += function.linear.values().len() + function.nonlinear.values().len();
        true
    }

    pub(crate) fn add_rows(&mut self, domain: &mut Domain, weights: &[(u32, f64)]) {
        for &(row, weight) in weights {
            self.add_slack(
                domain,
                row as usize,
                Side::Lower.times(weight),
                weight.abs(),
            );
        }
        if !self.problem.tape.is_empty() {
            self.sum.expand(domain);
        }
    }

    /// The inequality that a combination stands for. If it `is_for_a_bound`, it may give up a
    /// variable's slope for the little that its curvature lets it gain.
    pub fn combine(
        &mut self,
        domain: &mut Domain,
        combination: &Combination,
        advice: Advice,
        is_for_a_bound: bool,
    ) -> Inequality {
        self.add_rows(domain, &combination.weights);
        if !combination.point.is_empty() {
            self.linearise(domain, &combination.point, advice, is_for_a_bound);
        }
        self.sum.take()
    }
}
