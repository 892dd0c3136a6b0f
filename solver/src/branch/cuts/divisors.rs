//! Chooses how to round a sum of rows (Marchand and Wolsey, 2001): the bound that each variable is
//! measured from, and the divisor.

use veilopt_shared::proof::Side;

use super::rounding::{Cut, Rounder, Weighted, floor, rounded};
use crate::{
    algebra::{Entry, SparseVector},
    branch::{domain::Domain, lp::Lp, model::Row},
};

/// The right side's fractional part must be this far from 0 and from 1.
const LEAST_FRACTION: f64 = 0.01;
const MOST_DIVISORS: usize = 8;
/// So many variables on their origins count towards a cut's length.
const MOST_IDLE: usize = 100;
const MOST_FLIPS: usize = 20;
/// A variable this near a bound is on it.
pub const NEAR: f64 = 1e-6;

/// The nearest bound on one side of a continuous variable: its own, or a row with one integer variable.
#[derive(Clone, Copy)]
struct Limit {
    distance: f64,
    row: Option<(u32, f64)>,
}

/// An integer variable that is off its origin: a column, or the slack of a row of whole numbers.
#[derive(Clone, Copy)]
struct Term {
    coefficient: f64,
    value: f64,
    /// Infinite if it has no other bound.
    width: f64,
    column: Option<u32>,
}

/// `Σ terms + continuous = b`, each variable measured from its origin.
#[derive(Default)]
struct Equation {
    terms: Vec<Term>,
    /// The coefficients of the integer variables that are on their origins.
    idle: Vec<f64>,
    b: f64,
    /// The value of the continuous terms with a positive coefficient.
    positive: f64,
    /// The sums of the squares of the positive coefficients, and of the negative ones.
    squares: [f64; 2],
    largest: f64,
}

impl Equation {
    fn add_continuous(&mut self, coefficient: f64, value: f64) {
        self.positive += coefficient.max(0.0) * value;
        self.squares[usize::from(coefficient < 0.0)] += coefficient * coefficient;
    }

    /// The cut is the same for the equation's negative, but for a multiple of the equation.
    fn efficacy(&self, divisor: f64) -> f64 {
        let (scale, b) = (divisor.recip(), self.b / divisor);
        let f = b - floor(b);
        if !(LEAST_FRACTION..1.0 - LEAST_FRACTION).contains(&f)
            || b.abs() > 1e7
            || self.largest * scale > 1e5
        {
            return 0.0;
        }
        let mut violation = f * (floor(b) + 1.0) - self.positive * scale;
        let mut squares = self.squares.map(|sum| sum * scale * scale);
        for term in &self.terms {
            let a = term.coefficient * scale;
            let own = rounded(a, f);
            violation -= own * term.value;
            squares = [squares[0] + own * own, squares[1] + (own - a) * (own - a)];
        }
        if violation > 0.0 {
            for a in self.idle.iter().take(MOST_IDLE).map(|a| a * scale) {
                let own = rounded(a, f);
                squares = [squares[0] + own * own, squares[1] + (own - a) * (own - a)];
            }
        }
        violation / (squares[0].min(squares[1]) + 0.1 * f * (1.0 - f)).sqrt()
    }

    fn flip(&mut self, k: usize) {
        let term = &mut self.terms[k];
        self.b -= term.coefficient * term.width;
        (term.coefficient, term.value) = (-term.coefficient, term.width - term.value);
    }
}

pub struct Divider<'a> {
    pub rows: &'a [Row],
    pub domain: &'a Domain,
    pub x: &'a [f64],
    /// For each row, its nearer bound and the distance from that.
    pub slacks: Vec<(Side, f64)>,
    limits: Vec<[Limit; 2]>,
    origins: Vec<Side>,
    pub rounder: Rounder<'a>,
    sum: SparseVector,
    multipliers: SparseVector,
}

impl<'a> Divider<'a> {
    pub fn new(lp: &'a Lp, domain: &'a Domain, x: &'a [f64]) -> Self {
        let own = |(x, range): (&f64, &[f64; 2])| {
            [x - range[0], range[1] - x].map(|distance| Limit {
                distance,
                row: None,
            })
        };
        let mut limits: Vec<[Limit; 2]> = x.iter().zip(domain.root()).map(own).collect();
        let mut slacks = Vec::new();
        for (i, row) in lp.rows.iter().enumerate() {
            let distances = [lp.activity(i) - row.range[0], row.range[1] - lp.activity(i)];
            let side = if distances[0] <= distances[1] {
                Side::Lower
            } else {
                Side::Upper
            };
            slacks.push((side, distances[side as usize].max(0.0)));
            let is_integer = |entry: Entry| domain.is_integer(entry.0 as usize);
            let (j, a) =
                match row.entries[..] {
                    [first, second] if is_integer(first) != is_integer(second) => {
                        if is_integer(first) { second } else { first }
                    }
                    _ => continue,
                };
            for side in row.sides() {
                let (limit, distance) = (
                    &mut limits[j as usize][side.times(a) as usize],
                    distances[side as usize] / a.abs(),
                );
                if distance <= limit.distance + if limit.row.is_none() { 1e-9 } else { -1e-9 } {
                    *limit = Limit {
                        distance,
                        row: Some((i as u32, a)),
                    };
                }
            }
        }
        Self {
            rows: &lp.rows,
            domain,
            x,
            slacks,
            limits,
            origins: vec![Side::Lower; x.len()],
            rounder: Rounder::new(domain),
            sum: SparseVector::zeros(x.len()),
            multipliers: SparseVector::zeros(lp.rows.len()),
        }
    }

    /// How far a continuous variable is from its nearest limit.
    pub fn distance(&self, j: usize) -> f64 {
        self.limits[j][0].distance.min(self.limits[j][1].distance)
    }

    /// How far it is from its own bounds.
    pub fn inside(&self, j: usize) -> f64 {
        let [lower, upper] = self.domain.root()[j];
        (self.x[j] - lower).min(upper - self.x[j])
    }

    pub fn is_variable_bound(&self, i: usize) -> bool {
        let is_integer = |entry: Entry| self.domain.is_integer(entry.0 as usize);
        matches!(self.rows[i].entries[..], [first, second] if is_integer(first) != is_integer(second))
    }

    /// Adds the cuts of a sum of rows. With `is_whole`, the sum is at the scale to be rounded.
    pub fn separate(&mut self, multipliers: &[Entry], is_whole: bool, cuts: &mut Vec<Cut>) {
        for sign in [1.0, -1.0] {
            let has_ties = self.substitute(multipliers, sign);
            cuts.extend(self.divide(is_whole));
            if !has_ties {
                break;
            }
        }
    }

    /// Adds up the rows, and those that limit their continuous variables. A variable that is as near
    /// to both limits takes the one that `sign` times its coefficient points to. Returns if any was.
    fn substitute(&mut self, multipliers: &[Entry], sign: f64) -> bool {
        self.sum.clear();
        self.multipliers.clear();
        self.multipliers.add(1.0, multipliers);
        for &(i, weight) in multipliers {
            self.sum.add(weight, &self.rows[i as usize].entries);
            self.rounder.work += 10 + 4 * self.rows[i as usize].entries.len() as u64;
        }
        let mut has_ties = false;
        for k in 0..self.sum.indices.len() {
            let j = self.sum.indices[k] as usize;
            let (a, [lower, upper]) = (self.sum.values[j], self.limits[j]);
            if a.abs() < 1e-11 || self.domain.is_integer(j) {
                continue;
            }
            let is_tied = (lower.distance - upper.distance).abs() < NEAR
                && (lower.row.is_some() || upper.row.is_some());
            has_ties |= is_tied;
            let takes_upper = if is_tied {
                sign * a > 0.0
            } else {
                upper.distance < lower.distance
            };
            if let Some((i, own)) = [lower, upper][usize::from(takes_upper)].row {
                self.multipliers.add(1.0, &[(i, -a / own)]);
                self.sum.add(-a / own, &self.rows[i as usize].entries);
            }
        }
        self.rounder.work += 20 * self.sum.indices.len() as u64;
        has_ties
    }

    fn weights(&self) -> impl Iterator<Item = Weighted> {
        self.multipliers
            .entries()
            .filter(|entry| entry.1.abs() > 1e-13)
            .map(|(i, weight)| {
                let side = match self.rows[i as usize].is_equality() {
                    true => Side::Lower.times(weight),
                    false => self.slacks[i as usize].0,
                };
                (i, side, weight * side.sign())
            })
    }

    fn nearer_side(&self, j: usize) -> Side {
        let [lower, upper] = self.domain.root()[j];
        if self.x[j] - lower <= upper - self.x[j] {
            Side::Lower
        } else {
            Side::Upper
        }
    }

    fn equation(&mut self) -> Option<Equation> {
        let mut equation = Equation::default();
        for (i, side, weight) in self.weights() {
            let (row, value) = (&self.rows[i as usize], self.slacks[i as usize].1);
            equation.b += weight * side.sign() * row.end(side);
            if row.is_whole && value > NEAR {
                equation.terms.push(Term {
                    coefficient: -weight,
                    value,
                    width: f64::INFINITY,
                    column: None,
                });
            } else if !row.is_whole && !row.is_equality() {
                equation.add_continuous(-weight, value);
            }
        }
        for (column, a) in self.sum.entries().filter(|entry| entry.1.abs() > 1e-11) {
            let j = column as usize;
            let (range, side) = (self.domain.root()[j], self.nearer_side(j));
            let origin = Some(range[side as usize]).filter(|end| end.is_finite())?;
            let (coefficient, value) = (side.sign() * a, (self.x[j] - origin).abs());
            equation.b -= a * origin;
            if self.domain.is_integer(j) {
                equation.largest = equation.largest.max(a.abs());
                let term = Term {
                    coefficient,
                    value,
                    width: range[1] - range[0],
                    column: Some(column),
                };
                if value > NEAR {
                    equation.terms.push(term);
                } else {
                    equation.idle.push(coefficient);
                }
            } else if range[0] < range[1] {
                equation.add_continuous(coefficient, value);
            }
        }
        Some(equation)
    }

    fn divide(&mut self, is_whole: bool) -> Option<Cut> {
        let mut equation = self.equation()?;
        let mut divisors = Vec::from_iter(is_whole.then_some(1.0));
        for size in equation.terms.iter().map(|term| term.coefficient.abs()) {
            let is_new = !divisors.iter().any(|old| (old - size).abs() < 1e-9 * size);
            divisors
                .extend((is_new && size > 1e-6 && divisors.len() < MOST_DIVISORS).then_some(size));
        }
        divisors.first()?;
        divisors.extend([equation.largest, 2.0 * equation.largest]);
        divisors.extend(equation.idle.iter().take(MOST_DIVISORS).map(|a| a.abs()));
        self.rounder.work += 100 + 150 * equation.terms.len() as u64;
        let best_of = |divisors: &[f64]| {
            let rated = divisors
                .iter()
                .filter(|own| **own > 0.0)
                .map(|&own| (equation.efficacy(own), own));
            rated.reduce(|best, own| if own.0 > best.0 + 1e-9 { own } else { best })
        };
        let first = best_of(&divisors)?.1;
        let (mut efficacy, divisor) = best_of(&[1.0, 0.5, 0.25, 0.125].map(|share| share * first))?;
        let mut flipped = Vec::new();
        for k in 0..equation.terms.len().min(MOST_FLIPS) {
            if equation.terms[k].width.is_finite() {
                equation.flip(k);
                match equation.efficacy(divisor) {
                    better if better > efficacy + 1e-9 => {
                        efficacy = better;
                        flipped.extend(equation.terms[k].column);
                    }
                    _ => equation.flip(k),
                }
            }
        }
        (efficacy > 1e-4).then_some(())?;
        let weights = self.divided(divisor, equation.b / divisor - floor(equation.b / divisor));
        for &(i, ..) in &weights {
            for &(j, _) in &self.rows[i as usize].entries {
                self.origins[j as usize] = self.nearer_side(j as usize);
            }
        }
        flipped
            .into_iter()
            .for_each(|j| self.origins[j as usize] = self.nearer_side(j as usize).opposite());
        self.rounder
            .round(self.rows, &weights, |j, _| self.origins[j])
    }

    /// The kernel takes every slack to be continuous. A whole multiple of a row of whole numbers
    /// changes no cut, so its weight is moved to where that loses nothing.
    fn divided(&self, divisor: f64, f: f64) -> Vec<Weighted> {
        let divide = |(i, side, weight): Weighted| {
            let (row, weight) = (&self.rows[i as usize], weight / divisor);
            let part = -weight - floor(-weight);
            match row.is_whole && !row.is_equality() {
                true if part.min(1.0 - part) < 1e-13 => None,
                true => Some((i, side, if part <= f { -part } else { 1.0 - part })),
                false => Some((i, side, weight)),
            }
        };
        self.weights().filter_map(divide).collect()
    }
}
