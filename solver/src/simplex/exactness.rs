//! The last pivots, under tolerances that no scaling can change. An absolute tolerance lets a row
//! with a huge coefficient leak, and hides a cost that a recurrence magnifies.

use super::{Simplex, Stop};
use crate::{
    algebra::{Entry, lu::Zeros},
    monitor::Monitor,
};

/// The share of its terms that rounding may leave in a row.
const ROUNDING: f64 = 4.0 * f64::EPSILON;
/// Beyond rounding, a row may miss by this share of its least term.
const ROW_SLACK: f64 = 1e-11;
/// A reduced cost counts once it is this share of its terms.
const COST_SLACK: f64 = 1e-11;
/// The noise of a solve in a scaled program.
const NOISE: f64 = 1e-12;
/// Pivots move the terms, and so the tolerances, which are then set again.
const MOST_ROUNDS: usize = 6;
/// Pivots allowed, for each row and beyond those. Many more would be chasing noise.
const PIVOTS_PER_ROW: usize = 2;
const FEW_PIVOTS: usize = 50;
const MOST_PIVOTS: usize = 2000;

/// A sum with the sizes of its terms.
pub(super) struct Sum {
    pub value: f64,
    pub magnitude: f64,
    /// The least that is not zero, or zero.
    pub least: f64,
}

impl Sum {
    /// `constant − Σ aₖvₖ`, by Neumaier's compensated summation.
    pub fn left_of(constant: f64, entries: &[Entry], v: &[f64]) -> Self {
        let (mut sum, mut lost, mut magnitude) = (constant, 0.0, constant.abs());
        let mut least = if constant == 0.0 {
            f64::INFINITY
        } else {
            magnitude
        };
        for term in entries
            .iter()
            .map(|&(k, a)| -a * v[k as usize])
            .filter(|term| *term != 0.0)
        {
            let next = sum + term;
            lost += if sum.abs() >= term.abs() {
                sum - next + term
            } else {
                term - next + sum
            };
            (sum, magnitude, least) = (next, magnitude + term.abs(), least.min(term.abs()));
        }
        Self {
            value: sum + lost,
            magnitude,
            least: least.min(magnitude),
        }
    }

    fn beyond_rounding(&self) -> f64 {
        if self.value.abs() > f64::EPSILON * self.magnitude {
            self.value
        } else {
            0.0
        }
    }
}

impl Simplex {
    pub(super) fn row_residuals(&self) -> impl Iterator<Item = Sum> {
        let rows = self.matrix.rows.lists().zip(&self.working.right);
        rows.map(|(row, &right)| Sum::left_of(right, row, &self.x))
    }

    fn reduced_cost(&self, j: usize) -> Sum {
        Sum::left_of(self.working.costs[j], &self.matrix.columns[j], &self.y)
    }

    /// A step of iterative refinement. It leaves exact zeros alone, as it ignores what is rounding.
    pub(super) fn refine_values(&mut self) {
        self.add_to_basics(
            self.row_residuals()
                .map(|sum| sum.beyond_rounding())
                .collect(),
        );
    }

    pub(super) fn refine_prices(&mut self) {
        let left = self.basics.iter().map(|&j| self.reduced_cost(j as usize));
        self.add_to_prices(left.map(|sum| sum.beyond_rounding()).collect());
    }

    /// A basic may pass its bound as far as clipping it would leave all its rows holding.
    fn use_relative_tolerances(&mut self, floor: f64) {
        let allowance = |sum: Sum| ROUNDING * sum.magnitude + ROW_SLACK * sum.least;
        let allowances: Vec<f64> = self.row_residuals().map(allowance).collect();
        for (j, column) in self.matrix.columns.lists().enumerate() {
            let shares = column
                .iter()
                .map(|&(i, a)| allowances[i as usize] / a.abs());
            self.primal_tolerances[j] = shares.fold(f64::INFINITY, f64::min).max(floor);
            self.dual_tolerances[j] = (COST_SLACK * self.reduced_cost(j).magnitude).max(floor);
        }
    }

    /// From a basis that is optimal to absolute tolerances. On a degenerate vertex the relative ones
    /// may be below the noise, so the step that is sure to succeed comes first.
    pub(super) fn make_exact(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        self.tighten(NOISE, monitor)?;
        self.tighten(0.0, monitor)
    }

    /// No tolerance is below `floor`. If the pivots lead nowhere, the basis stays.
    fn tighten(&mut self, floor: f64, monitor: &Monitor) -> Result<(), Stop> {
        let places = self.places();
        self.pivot_limit =
            self.pivots + FEW_PIVOTS + (PIVOTS_PER_ROW * self.y.len()).min(MOST_PIVOTS);
        self.zeros = Zeros::ByCancellation;
        let mut outcome = Ok(());
        for _ in 0..MOST_ROUNDS {
            let before = self.places();
            self.restore_given_data();
            self.use_relative_tolerances(floor);
            outcome = match (self.is_primal_feasible(), self.is_dual_feasible()) {
                (true, true) => return Ok(()),
                (true, false) => self.primal(monitor),
                (false, _) => self.dual(monitor).and_then(|()| {
                    self.restore_given_data();
                    self.primal(monitor)
                }),
            };
            if outcome.is_err() || self.places() == before {
                break;
            }
        }
        match outcome {
            Err(Stop::Infeasible(_) | Stop::Unbounded(_)) => return outcome,
            Err(Stop::Stalled | Stop::CutOff | Stop::Interrupted) => {
                self.working.clone_from(&self.given);
                self.start_at(&places);
            }
            Ok(()) => {}
        }
        self.restore_given_data();
        Ok(())
    }
}
