//! The linear systems of the check, in the form
//!
//! ```text
//! [ H   Jᵀ ] [ d ]   [ top    ]
//! [ J  −D² ] [ v ] = [ bottom ]
//! ```
//!
//! over some of the variables and rows. H is the Lagrangian's Hessian, or a diagonal metric. The
//! matrix is factored where that is cheap, and otherwise solved by MINRES (Paige and Saunders,
//! 1975), a pass at a time. A small shift makes it quasi-definite, so it needs no pivoting.

mod assembly;

use super::Point;
use crate::{
    analysis::cheap_work,
    check::subject::{Subject, WIDE_COST},
    numerics::{Elimination, Factor, Wide, minres, product},
};

/// A factorisation of up to this many multiplications is done in double-double.
const MOST_WIDE_WORK: f64 = 2e5;

/// What is added to the variables' diagonal and taken from the rows', so that any order of pivots
/// will do: in doubles, and in double-double. The error of the factor is the rounding over these.
const REGULARISATION: [[f64; 2]; 2] = [[1e-9, 1e-9], [1e-14, 1e-18]];

/// The least curvature, on a unit diagonal, that such a factor can tell from zero.
const RESOLUTION: [f64; 2] = [1e-6, 1e-12];

const MOST_PRODUCTS: usize = 40;

/// What a Hessian is of: `objective_weight · objective − Σ yᵢ · rowᵢ`.
pub struct Curvature<'a> {
    pub objective_weight: f64,
    pub multipliers: &'a [Wide],
    /// The least change of that function that matters.
    pub scale: f64,
}

pub struct System<'a, 'p> {
    subject: &'a Subject<'p>,
    point: &'a Point<'p>,
    /// Each variable's unit, which is 0 if it is held.
    pub units: Vec<f64>,
    free: Vec<usize>,
    rows: Vec<usize>,
    row_units: Vec<f64>,
    dampings: Vec<f64>,
    /// The objective's weight and each term's. Without them H is the identity in those units.
    weights: Option<(f64, Vec<f64>)>,
    /// The unit of the function whose Hessian it is.
    pub scale: f64,
    /// The diagonal of that Hessian, where it was worked out.
    pub diagonal: Vec<f64>,
    factored: Option<(Elimination, Factor)>,
    /// What had to be added to the diagonal to make H positive along the rows.
    pub shift: f64,
}

impl<'a, 'p> System<'a, 'p> {
    /// H is `diag(units)⁻²`. `dampings` is empty, or has D's entry for each of `rows`.
    pub fn least_squares(
        subject: &'a Subject<'p>,
        point: &'a Point<'p>,
        units: Vec<f64>,
        rows: &[usize],
        dampings: &[f64],
    ) -> Option<Self> {
        let mut system = Self::new(subject, point, units, rows)?;
        if !dampings.is_empty() {
            system.dampings = dampings.to_vec();
        }
        system.factor();
        Some(system)
    }

    pub fn newton(
        subject: &'a Subject<'p>,
        point: &'a Point<'p>,
        units: Vec<f64>,
        rows: &[usize],
        of: &Curvature,
    ) -> Option<Self> {
        let (mut system, problem) = (Self::new(subject, point, units, rows)?, point.problem);
        let (sign, mut weights) = (
            of.objective_weight * problem.sense.sign(),
            vec![0.0; problem.terms.len()],
        );
        problem.objective.nonlinear.add_to(sign, &mut weights);
        for (row, y) in problem
            .rows
            .iter()
            .zip(of.multipliers)
            .filter(|(_, y)| y.high != 0.0)
        {
            row.body.nonlinear.add_to(-y.high, &mut weights);
        }
        (system.weights, system.scale) = (
            Some((sign, weights)),
            of.scale.max(f64::MIN_POSITIVE.sqrt()),
        );
        system.factor();
        Some(system)
    }

    fn new(
        subject: &'a Subject<'p>,
        point: &'a Point<'p>,
        units: Vec<f64>,
        rows: &[usize],
    ) -> Option<Self> {
        (subject.effort_left() > 0.0).then(|| Self {
            subject,
            point,
            free: (0..units.len()).filter(|&j| units[j] > 0.0).collect(),
            diagonal: vec![0.0; units.len()],
            units,
            rows: rows.to_vec(),
            row_units: vec![1.0; rows.len()],
            dampings: vec![0.0; rows.len()],
            weights: None,
            scale: 1.0,
            factored: None,
            shift: 0.0,
        })
    }

    fn factor(&mut self) {
        let allowed = (8.0 * cheap_work(self.point.problem)).min(self.subject.effort_left());
        let elimination = self.assemble().and_then(|matrix| matrix.analyse(allowed));
        self.subject.spend(self.subject.pass_cost);
        let Some(elimination) = elimination else {
            return self.scale_without_entries();
        };
        // Shifts rise a hundredfold until the inertia is that of a minimum.
        while self.shift < 1e8 {
            if let Some(factor) = self.factor_shifted(&elimination, |_| self.shift) {
                self.factored = Some((elimination, factor));
                return;
            }
            self.shift = (100.0 * self.shift).max(RESOLUTION[usize::from(is_wide(&elimination))]);
        }
        self.shift = 0.0;
    }

    /// `None` unless H with these shifts is positive definite along the rows.
    fn factor_shifted(
        &self,
        elimination: &Elimination,
        shift: impl Fn(usize) -> f64,
    ) -> Option<Factor> {
        let is_wide = is_wide(elimination);
        self.subject
            .spend(elimination.work() * if is_wide { WIDE_COST } else { 1.0 });
        let [primal, dual] = REGULARISATION[usize::from(is_wide)];
        let factor = elimination.factor(
            |k| self.free.get(k).map_or(-dual, |&j| primal + shift(j)),
            is_wide,
        )?;
        (factor.negative_pivots() == self.rows.len()).then_some(factor)
    }

    /// Returns d by variable, and v for each of its rows. An empty side is zero.
    pub fn solve(&self, top: &[f64], bottom: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let upper = self.free.iter().map(|&j| {
            top.get(j)
                .map_or(0.0, |top| product(*top, self.units[j]) / self.scale)
        });
        let lower = self
            .row_units
            .iter()
            .enumerate()
            .map(|(k, unit)| bottom.get(k).map_or(0.0, |miss| miss / unit));
        let right_side: Vec<f64> = upper.chain(lower).collect();
        self.subject.spend(self.subject.pass_cost);
        let solution = match &self.factored {
            Some((elimination, factor)) if self.shift == 0.0 => {
                elimination.solve(factor, &right_side)
            }
            Some((elimination, factor)) => elimination.solve_shifted(factor, &right_side),
            None => minres(|vector| self.multiply(vector), &right_side, MOST_PRODUCTS),
        };
        self.unscaled(&solution)
    }

    fn unscaled(&self, solution: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (moves, prices) = solution.split_at(self.free.len());
        let mut direction = vec![0.0; self.units.len()];
        (self.free.iter().zip(moves)).for_each(|(&j, step)| direction[j] = step * self.units[j]);
        (
            direction,
            prices
                .iter()
                .zip(&self.row_units)
                .map(|(price, unit)| price * self.scale / unit)
                .collect(),
        )
    }

    fn multiply(&self, vector: &[f64]) -> Vec<f64> {
        self.subject.spend(self.subject.pass_cost);
        let (problem, (direction, prices)) = (self.point.problem, self.unscaled(vector));
        let (mut top, mut pushes) = (vec![0.0; direction.len()], vec![0.0; problem.terms.len()]);
        let (rates, mut bottom) = (self.point.term_rates(&direction), Vec::new());
        for (k, (&i, &price)) in self.rows.iter().zip(&prices).enumerate() {
            let body = &problem.rows[i].body;
            body.linear.add_to(price, &mut top);
            body.nonlinear.add_to(price, &mut pushes);
            let rate = body.linear.dot(&direction) + body.nonlinear.dot(&rates);
            bottom.push((rate - self.dampings[k].powi(2) * price) / self.row_units[k]);
        }
        let weights = self.weights.as_ref().map_or(&[][..], |weights| &weights.1);
        self.point
            .add_term_products(&pushes, weights, &direction, &mut top);
        let entry = |(place, &j): (usize, &usize)| {
            let (own, of_matrix) = match (&self.weights, problem.quadratic.get(j)) {
                (Some((sign, _)), Some(row)) => (0.0, sign * row.dot(&direction)),
                (weights, _) => (
                    if weights.is_none() {
                        vector[place]
                    } else {
                        0.0
                    },
                    0.0,
                ),
            };
            own + (top[j] + of_matrix) * self.units[j] / self.scale
        };
        self.free
            .iter()
            .enumerate()
            .map(entry)
            .chain(bottom)
            .collect()
    }

    pub fn is_factored(&self) -> bool {
        self.factored.is_some()
    }

    /// Whether the factor shows a curvature along the rows that is clearly negative.
    pub fn is_indefinite(&self) -> bool {
        self.shift > RESOLUTION[0]
    }

    /// Whether H is positive definite along the rows with `least(j)` taken off its diagonal.
    pub fn exceeds(&self, least: impl Fn(usize) -> f64) -> bool {
        self.factored.as_ref().is_some_and(|(elimination, _)| {
            let resolution = RESOLUTION[usize::from(is_wide(elimination))];
            let margin =
                |j: usize| resolution.max(least(j) * self.units[j] / self.scale * self.units[j]);
            self.shift == 0.0 && self.factor_shifted(elimination, |j| -margin(j)).is_some()
        })
    }

    /// The direction along the rows whose curvature is least, by inverse iteration.
    pub fn flattest(&self) -> Option<Vec<f64>> {
        let (elimination, factor) = self.factored.as_ref().filter(|_| !self.free.is_empty())?;
        // A shift may be a hundred times what is needed, which slows the iteration.
        let iterations = if self.shift > 0.0 { 40 } else { 4 };
        let mut vector: Vec<f64> = (1..=self.free.len())
            .map(|k| libm::sin(k as f64 * k as f64))
            .collect();
        for _ in 0..iterations {
            vector.resize(self.free.len() + self.rows.len(), 0.0);
            vector = elimination.solve_shifted(factor, &vector);
            vector.truncate(self.free.len());
            let largest = vector
                .iter()
                .fold(0.0, |most: f64, entry| most.max(entry.abs()));
            vector.iter_mut().for_each(|entry| *entry /= largest);
        }
        vector
            .iter()
            .all(|entry| entry.is_finite())
            .then(|| self.unscaled(&vector).0)
    }
}

fn is_wide(elimination: &Elimination) -> bool {
    elimination.work() <= MOST_WIDE_WORK && elimination.order() <= 2000
}
