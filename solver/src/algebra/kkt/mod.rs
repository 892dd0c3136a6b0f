//! Newton's equations for a problem with equality rows:
//!
//! ```text
//! [ H + primal + δ I        Jᵀ        ] [ step ]   [ top    ]
//! [        J          −(dual + γ I)   ] [ w    ] = [ bottom ]
//! ```
//!
//! The matrix has one negative eigenvalue for each row exactly when H is positive definite along
//! the rows, so a factorisation also tells whether the step leads downhill. Logical variables are
//! eliminated first, which only adds to `dual`.

mod dense;
mod krylov;
mod pivoted;
mod sparse;
mod system;
#[cfg(test)]
mod tests;

use super::{Interrupt, vector::all_finite};
use dense::DenseKkt;
use krylov::Preconditioned;
use sparse::SparseKkt;
pub use system::{Curvature, HELD, Inertia, System};
use system::{Factors, StandIn};

/// A solution with a relative residual above this is not worth using.
const USABLE_RESIDUAL: f64 = 1e-5;
/// Slower factors are called for when a solution misses its accuracy by this factor.
const TOLERATED_MISS: f64 = 1e3;
const MOST_KRYLOV_STEPS: usize = 12;
/// A logical variable with no curvature at all would free its row entirely; this nearly does.
const LEAST_LOGICAL_DIAGONAL: f64 = 1e-30;

/// The search for δ, as in Wächter and Biegler (2006), section 3.1: its first value, its growth the
/// first time and later, and its fall from one search to the next.
const FIRST_SHIFT: f64 = 1e-4;
const FIRST_GROWTH: f64 = 100.0;
const GROWTH: f64 = 8.0;
const FALL: f64 = 3.0;
const SMALLEST_SHIFT: f64 = 1e-20;
/// A shift beyond this means that the derivatives are not finite in effect.
const LARGEST_SHIFT: f64 = 1e30;

/// How hard a solve tries. The numbers are relative residuals.
#[derive(Clone, Copy, PartialEq)]
pub enum Accuracy {
    /// One solve, with no residual computed.
    Unchecked,
    /// As near to this as the factors in hand allow.
    Wanted(f64),
    /// With slower factors if those in hand fall far short.
    Required(f64),
}

/// A factorisation that is reused for one sparsity pattern, which it analyses when first needed.
#[derive(Default)]
pub struct Kkt {
    factors: Option<Box<dyn Factors>>,
    /// The diagonals as last factored, with their shifts; and `dual` with the logicals' share.
    primal: Vec<f64>,
    dual: Vec<f64>,
    condensed: Vec<f64>,
    /// The last positive δ that was needed: the next search starts near it.
    last_shift: f64,
    stand_in: StandIn,
    /// What a solve found when it had to factor the matrix again.
    inertia: Option<Inertia>,
}

/// The equations without logicals. A row with a large diagonal is divided by it, so that its
/// residual is one of its multiplier.
struct Condensed<'a> {
    factors: &'a dyn Factors,
    system: System<'a>,
}

impl Condensed<'_> {
    fn weigh(&self, mut v: Vec<f64>, by: impl Fn(f64, f64) -> f64) -> Vec<f64> {
        for (entry, &d) in v[self.system.primal.len()..]
            .iter_mut()
            .zip(self.system.dual)
        {
            *entry = if d > 1.0 && d != HELD {
                by(*entry, d)
            } else {
                *entry
            };
        }
        v
    }
}

impl Preconditioned for Condensed<'_> {
    fn times(&self, v: &[f64]) -> Vec<f64> {
        self.weigh(self.factors.times(self.system, v), |a, d| a / d)
    }

    fn precondition(&self, v: &[f64]) -> Vec<f64> {
        self.factors.solve(&self.weigh(v.to_vec(), |a, d| a * d))
    }
}

fn analyse(system: System) -> Box<dyn Factors> {
    match system.jacobian.dense {
        Some(_) => Box::new(DenseKkt::new(system.jacobian)),
        None => Box::new(SparseKkt::new(system.hessian, system.jacobian)),
    }
}

impl Kkt {
    /// Forgets what earlier factorisations taught, and keeps the analysis.
    pub fn reset(&mut self) {
        (self.last_shift, self.stand_in) = (0.0, StandIn::Nothing);
        self.factors.iter_mut().for_each(|factors| factors.reset());
    }

    /// Says that the next system is close to the last, so that its factors may serve again. Its
    /// inertia is then taken on trust.
    pub fn expect_small_change(&mut self) {
        self.stand_in = StandIn::EarlierFactors;
    }

    /// Says that a rough solution of the next system will do, so that a dense Hessian need not be
    /// factored. The inertia is then taken on trust.
    pub fn expect_rough_step(&mut self) {
        self.stand_in = StandIn::Diagonal;
    }

    /// Makes the next factorisations slower and more accurate, if they can be.
    pub fn escalate(&mut self) {
        self.factors.as_mut().map(|factors| factors.escalate());
    }

    /// Whether the factors in hand are those of another matrix than the last.
    pub fn has_stand_in(&self) -> bool {
        self.factors.as_ref().is_some_and(|f| f.stands_in())
    }

    /// Whether a solve has shown that an inertia which was taken on trust is wrong.
    pub fn is_refuted(&self) -> bool {
        self.inertia
            .is_some_and(|inertia| inertia != Inertia::Convex)
    }

    /// Factors the matrix with the shifts δ and γ.
    pub fn factor(
        &mut self,
        system: System,
        shift: f64,
        dual_shift: f64,
        interrupt: &dyn Interrupt,
    ) -> Inertia {
        self.inertia = None;
        self.primal = system.primal.iter().map(|d| d + shift).collect();
        self.dual = system.dual.iter().map(|d| d + dual_shift).collect();
        self.condensed.clone_from(&self.dual);
        for j in system.jacobian.logicals() {
            let (i, entry) = system.jacobian.logical(j);
            self.primal[j] = self.primal[j].max(LEAST_LOGICAL_DIAGONAL);
            self.condensed[i] += entry * entry / self.primal[j];
        }
        let primal = &self.primal[..system.jacobian.structurals];
        let system = System {
            primal,
            dual: &self.condensed,
            ..system
        };
        let factors = self.factors.get_or_insert_with(|| analyse(system));
        factors.factor(system, std::mem::take(&mut self.stand_in), interrupt)
    }

    /// Factors with about the least δ ≥ `least_shift` that makes the system convex, and returns
    /// it. γ is `dual_shift` if the matrix is singular without it.
    pub fn factor_convex(
        &mut self,
        system: System,
        least_shift: f64,
        dual_shift: f64,
        interrupt: &dyn Interrupt,
    ) -> Option<f64> {
        let (mut shift, mut gamma) = (least_shift, 0.0);
        loop {
            match self.factor(system, shift, gamma, interrupt) {
                Inertia::Convex => break,
                _ if shift > LARGEST_SHIFT || interrupt.is_requested() => return None,
                Inertia::Singular if gamma < dual_shift && !system.dual.is_empty() => {
                    gamma = dual_shift;
                }
                _ if self.last_shift == 0.0 && shift == 0.0 => shift = FIRST_SHIFT,
                _ if self.last_shift == 0.0 => shift *= FIRST_GROWTH,
                _ => shift = (GROWTH * shift).max(self.last_shift / FALL),
            }
        }
        if shift > least_shift {
            self.last_shift = shift.max(SMALLEST_SHIFT);
        }
        Some(shift)
    }

    /// Solves the system that was last factored; the diagonals of `blocks` are not read. `right`
    /// is the top followed by the bottom, and so is the result.
    pub fn solve(
        &mut self,
        blocks: System,
        right: &[f64],
        accuracy: Accuracy,
        interrupt: &dyn Interrupt,
    ) -> Option<Vec<f64>> {
        let (jacobian, (top, bottom)) = (blocks.jacobian, right.split_at(self.primal.len()));
        let n = jacobian.structurals;
        let system = System {
            primal: &self.primal[..n],
            dual: &self.condensed,
            ..blocks
        };
        let mut condensed = [&top[..n], bottom].concat();
        for j in jacobian.logicals() {
            let (i, entry) = jacobian.logical(j);
            condensed[n + i] -= entry * top[j] / self.primal[j];
        }
        system.zero_held(&mut condensed);
        let factors = self.factors.as_deref_mut()?;
        let inertia = &mut self.inertia;
        let mut solution =
            solve_condensed(factors, system, condensed, accuracy, inertia, interrupt)?;
        let logicals = self.logical_steps(blocks, right, &solution);
        solution.splice(n..n, logicals);
        Some(solution)
    }

    /// A logical's step follows from its own equation. Where that would divide by a small diagonal
    /// it follows from its row's, which then holds exactly.
    fn logical_steps(&self, blocks: System, right: &[f64], solution: &[f64]) -> Vec<f64> {
        let (jacobian, bottom) = (blocks.jacobian, &right[self.primal.len()..]);
        let (step, w) = solution.split_at(jacobian.structurals);
        let (mut steps, mut softest) = (Vec::new(), vec![None; w.len()]);
        for j in jacobian.logicals() {
            let (i, entry) = jacobian.logical(j);
            steps.push((right[j] - entry * w[i]) / self.primal[j]);
            if self.primal[j] < softest[i].map_or(1.0, |k| self.primal[k]) && self.dual[i] != HELD {
                softest[i] = Some(j);
            }
        }
        if softest.iter().any(Option::is_some) {
            softest
                .iter()
                .flatten()
                .for_each(|j| steps[j - step.len()] = 0.0);
            let reached = jacobian.times(&[step, &steps].concat());
            for j in softest.into_iter().flatten() {
                let (i, entry) = jacobian.logical(j);
                steps[j - step.len()] = (bottom[i] - reached[i] + self.dual[i] * w[i]) / entry;
            }
        }
        steps
    }
}

fn solve_condensed(
    factors: &mut dyn Factors,
    system: System,
    right: Vec<f64>,
    accuracy: Accuracy,
    inertia: &mut Option<Inertia>,
    interrupt: &dyn Interrupt,
) -> Option<Vec<f64>> {
    let (Accuracy::Wanted(target) | Accuracy::Required(target)) = accuracy else {
        return Some(factors.solve(&right)).filter(|solution| all_finite(solution));
    };
    let right = Condensed { factors, system }.weigh(right, |a, d| a / d);
    let is_required = accuracy == Accuracy::Required(target);
    loop {
        let equations = Condensed { factors, system };
        let (solution, error) = krylov::solve(&equations, &right, target, MOST_KRYLOV_STEPS);
        let is_usable = error <= USABLE_RESIDUAL.max(target);
        let tries_again = !(is_usable && error <= TOLERATED_MISS * target)
            && (factors.stands_in() || is_required && factors.escalate())
            && *inertia.insert(factors.factor(system, StandIn::Nothing, interrupt))
                == Inertia::Convex;
        if !tries_again {
            return (is_usable || !is_required && error < 1.0).then_some(solution);
        }
    }
}
