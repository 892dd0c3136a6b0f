//! A problem seen from another origin, a function at a time. Squares and products keep their
//! coefficients, and what the move adds is folded into the linear part and the bounds.

use std::borrow::Cow;

use veilopt_shared::{Coefficients, Function, Problem, Row, Term};

use super::rounding::{combine, nearby_decimal, tidy, unless_cancelled};

pub struct Shift {
    pub origin: Vec<f64>,
    moved: bool,
    /// Whether a row's bound goes back to the decimal that it is, as a search needs to meet it exactly.
    pub keeps_decimals: bool,
    /// What each term adds to a constant. Expressions start at zero, as the tape moves them.
    pub term_offsets: Vec<f64>,
}

impl Shift {
    pub fn to(problem: &Problem, origin: Vec<f64>) -> Self {
        let offset = |term: &Term| match *term {
            Term::Square(j) => origin[j as usize] * origin[j as usize],
            Term::Product(i, j) => origin[i as usize] * origin[j as usize],
            Term::Expression(_) => 0.0,
        };
        Self {
            moved: origin.iter().any(|&x| x != 0.0),
            keeps_decimals: false,
            term_offsets: problem.terms.iter().map(offset).collect(),
            origin,
        }
    }

    pub fn none(problem: &Problem) -> Self {
        Self::to(problem, vec![0.0; problem.variables.len()])
    }

    pub fn is_none(&self) -> bool {
        !self.moved
    }

    /// A row's bounds once its constant has moved into them.
    pub fn bounds(&self, row: &Row) -> [f64; 2] {
        let body = &row.body;
        let mut constant = body.constant + body.nonlinear.dot(&self.term_offsets);
        let mut magnitude = body.constant.abs() + body.nonlinear.dot_magnitudes(&self.term_offsets);
        if self.moved {
            constant += body.linear.dot(&self.origin);
            magnitude += body.linear.dot_magnitudes(&self.origin);
        }
        [row.lower, row.upper].map(|bound| match bound.is_finite() {
            true if self.keeps_decimals => tidy(nearby_decimal(
                unless_cancelled(bound - constant, magnitude),
                magnitude,
            )),
            true => tidy(unless_cancelled(bound - constant, magnitude)),
            false => bound,
        })
    }

    /// A function's linear part.
    pub fn linear<'f>(&self, terms: &[Term], of: &'f Function) -> Cow<'f, Coefficients> {
        if !self.moved || of.nonlinear.values().is_empty() {
            return Cow::Borrowed(&of.linear);
        }
        let n = self.origin.len();
        if matches!(&of.linear, Coefficients::Dense(values) if 2 * values.len() >= n) {
            let (sums, magnitudes) = self.dense_slopes(terms, of);
            return Cow::Owned(Coefficients::Dense(without_cancelled(sums, &magnitudes)));
        }
        let mut entries: Vec<_> = of.linear.entries().map(|(j, a)| (j as u32, a)).collect();
        self.for_each_slope(terms, of, |j, slope| entries.push((j, slope)));
        Cow::Owned(Coefficients::from_entries(n, combine(entries)))
    }

    /// The objective's linear part, with what the quadratic matrix adds.
    pub fn objective_linear(&self, problem: &Problem) -> Coefficients {
        if !self.moved {
            return problem.objective.linear.clone();
        }
        let (mut sums, mut magnitudes) = self.dense_slopes(&problem.terms, &problem.objective);
        for (j, row) in problem.quadratic.iter().enumerate() {
            sums[j] += row.dot(&self.origin);
            magnitudes[j] += row.dot_magnitudes(&self.origin);
        }
        let entries = (0..).zip(without_cancelled(sums, &magnitudes)).collect();
        Coefficients::from_entries(self.origin.len(), entries)
    }

    fn dense_slopes(&self, terms: &[Term], of: &Function) -> (Vec<f64>, Vec<f64>) {
        let mut sums = vec![0.0; self.origin.len()];
        of.linear.add_to(1.0, &mut sums);
        let mut magnitudes: Vec<f64> = sums.iter().map(|a| a.abs()).collect();
        self.for_each_slope(terms, of, |j, slope| {
            sums[j as usize] += slope;
            magnitudes[j as usize] += slope.abs();
        });
        (sums, magnitudes)
    }

    fn for_each_slope(&self, terms: &[Term], of: &Function, mut visit: impl FnMut(u32, f64)) {
        for (t, c) in of.nonlinear.entries() {
            match terms[t] {
                Term::Square(j) => visit(j, 2.0 * c * self.origin[j as usize]),
                Term::Product(i, j) => {
                    visit(i, c * self.origin[j as usize]);
                    visit(j, c * self.origin[i as usize]);
                }
                Term::Expression(_) => {}
            }
        }
    }
}

fn without_cancelled(mut sums: Vec<f64>, magnitudes: &[f64]) -> Vec<f64> {
    for (sum, &magnitude) in sums.iter_mut().zip(magnitudes) {
        *sum = unless_cancelled(*sum, magnitude);
    }
    sums
}
