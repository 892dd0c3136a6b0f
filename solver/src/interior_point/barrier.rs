//! A strictly interior iterate of the barrier problem, and Newton's equations at it.

use super::side::Side;
use crate::{
    algebra::{
        Accuracy,
        vector::{add_scaled, max_norm, sum_norm},
    },
    program::{Program, Workspace},
};

/// Bounds are widened by a share of their size, so that a feasible set with no interior gains one.
/// The share falls with the barrier parameter, which keeps the multipliers moderate.
const RELAXATION: (f64, f64) = (1e-14, 1e-8);
const RELAXATION_PER_BARRIER: f64 = 0.1;
/// Least-squares multipliers above this say more about a poor start than about the optimum.
const LARGEST_FITTED_MULTIPLIER: f64 = 1e3;
/// They are only a start, and dependent rows must not stop them.
const FIT_ACCURACY: f64 = 1e-5;
const FIT_DUAL_SHIFT: f64 = 1e-8;
/// Errors in the multipliers' equations count relative to the multipliers once those pass this.
const LARGE_MULTIPLIER: f64 = 100.0;
/// A bound of zero rounds as if it were this large, so that no distance underflows.
const LEAST_BOUND: f64 = 1e-9;
/// The sides together may leave this share of the tolerance, of the objective's change or of the
/// floor below.
const SHARE_OF_CHANGE: f64 = 1e-2;
const LEAST_CHANGE: f64 = 1e-3;
/// A smaller barrier parameter is lost beside terms of size 1.
const LEAST_BARRIER: f64 = 1e-17;

fn leniency(total_multipliers: f64, count: usize) -> f64 {
    (total_multipliers / (LARGE_MULTIPLIER * count.max(1) as f64)).max(1.0)
}

/// Variables, multipliers of the rows, and multipliers of the sides; or a step in all three.
#[derive(Clone)]
pub struct Iterate {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub z: Vec<f64>,
}

pub struct Barrier {
    pub sides: Vec<Side>,
    /// See [`Side::held`].
    held: Vec<f64>,
    pub relaxation: f64,
    pub at: Iterate,
    pub objective: f64,
    first_objective: f64,
    pub residuals: Vec<f64>,
    pub gradient: Vec<f64>,
    /// `gradient − Jᵀy`.
    pub reduced: Vec<f64>,
}

impl Barrier {
    pub fn new(program: &mut dyn Program, work: &mut Workspace, x: Vec<f64>) -> Option<Self> {
        let sides = Side::all(program.bounds());
        let at = Iterate {
            x,
            y: vec![0.0; work.jacobian.row_count],
            z: vec![1.0; sides.len()],
        };
        let mut this = Self {
            sides,
            held: Side::held(program.bounds()),
            relaxation: 0.0,

            at,
            objective: 0.0,
            first_objective: 0.0,
            residuals: Vec::new(),
            gradient: Vec::new(),
            reduced: Vec::new(),
        };
        this.evaluate(program, work)?;
        this.first_objective = this.objective;
        Some(this)
    }

    /// Brings the functions and first derivatives up to date with the iterate.
    pub fn evaluate(&mut self, program: &mut dyn Program, work: &mut Workspace) -> Option<()> {
        self.residuals = program.residuals(&self.at.x)?;
        self.objective = program.objective(&self.at.x)?;
        self.differentiate(program, work)
    }

    pub fn differentiate(&mut self, program: &mut dyn Program, work: &mut Workspace) -> Option<()> {
        let x = &self.at.x;
        self.gradient = program.gradient(x)?;
        program
            .update_jacobian(x, &mut work.jacobian)
            .then_some(())?;
        self.reduced = work.reduced_gradient(&self.gradient, &self.at.y);
        // Rounding can put a variable on its bound, where the barrier is undefined.
        for side in &mut self.sides {
            let least = 4.0 * f64::EPSILON * side.bound.abs().max(LEAST_BOUND);
            if side.distance(x) < least {
                side.bound = x[side.variable] - side.sign * least;
            }
        }
        Some(())
    }

    /// Widens or narrows the bounds to suit this barrier parameter. A variable that a narrowing bound
    /// would pass is carried along; the result says whether any was.
    pub fn relax_for(&mut self, mu: f64) -> bool {
        let relaxation = (RELAXATION_PER_BARRIER * mu).clamp(RELAXATION.0, RELAXATION.1);
        let narrowing = std::mem::replace(&mut self.relaxation, relaxation) - relaxation;
        let mut carried = false;
        for side in &mut self.sides {
            let shift = narrowing * side.bound.abs().max(1.0);
            if side.distance(&self.at.x) < 10.0 * shift {
                self.at.x[side.variable] += side.sign * shift;
                carried = true;
            }
            side.bound += side.sign * shift;
        }
        carried
    }

    /// Sets the rows' multipliers by least squares.
    pub fn fit_multipliers(&mut self, work: &mut Workspace) {
        let zeros = vec![0.0; self.at.y.len()];
        if zeros.is_empty() {
            return;
        }
        work.hessian.clear();
        let fitted = work
            .factor_convex(&self.held, &zeros, 1.0, FIT_DUAL_SHIFT)
            .and_then(|_| {
                work.newton_step(
                    &self.dual_residual(),
                    &zeros,
                    Accuracy::Required(FIT_ACCURACY),
                )
            });
        if let Some(step) = fitted.filter(|step| max_norm(&step.y) <= LARGEST_FITTED_MULTIPLIER) {
            add_scaled(&mut self.at.y, 1.0, &step.y);
            self.reduced = work.reduced_gradient(&self.gradient, &self.at.y);
        }
    }

    /// Each side's distance times its multiplier.
    pub fn complementarity(&self) -> impl Iterator<Item = f64> + '_ {
        self.sides
            .iter()
            .zip(&self.at.z)
            .map(|(side, z)| z * side.distance(&self.at.x))
    }

    pub fn mean_complementarity(&self) -> f64 {
        self.complementarity().sum::<f64>() / self.sides.len().max(1) as f64
    }

    pub fn dual_residual(&self) -> Vec<f64> {
        let mut residual = Side::without_held(&self.held, &self.reduced);
        for (side, z) in self.sides.iter().zip(&self.at.z) {
            residual[side.variable] -= side.sign * z;
        }
        residual
    }

    /// The largest error in the equations of the rows and of the multipliers.
    pub fn equation_error(&self) -> f64 {
        let Iterate { y, z, .. } = &self.at;
        let dual = max_norm(&self.dual_residual())
            / leniency(sum_norm(y) + sum_norm(z), y.len() + z.len());
        dual.max(max_norm(&self.residuals))
    }

    /// How far the sides are from the central path's point for `mu`.
    pub fn centring_error(&self, mu: f64) -> f64 {
        let off_centre = self
            .complementarity()
            .fold(0.0, |most: f64, c| most.max((c - mu).abs()));
        off_centre / leniency(sum_norm(&self.at.z), self.at.z.len())
    }

    pub fn error(&self) -> f64 {
        self.equation_error().max(self.centring_error(0.0))
    }

    /// The barrier parameter that meets `tolerance`. Every side adds its share to the objective's
    /// error, so many sides, or an objective that changes little, call for a smaller one.
    pub fn final_barrier(&self, tolerance: f64) -> f64 {
        let change = (self.objective - self.first_objective)
            .abs()
            .max(LEAST_CHANGE);
        (tolerance * (SHARE_OF_CHANGE * change / self.sides.len().max(1) as f64).min(0.1))
            .max(LEAST_BARRIER)
    }

    /// The rows' multipliers for the Hessian. One that has the wrong sign for its inequality would
    /// bend a convex row the wrong way, so that of its slack's bound stands in.
    pub fn signed_multipliers(&self, work: &Workspace) -> Vec<f64> {
        let (mut y, jacobian) = (self.at.y.clone(), &work.jacobian);
        for (side, z) in self.sides.iter().zip(&self.at.z) {
            if side.alone && side.variable >= jacobian.structurals {
                let (i, entry) = jacobian.logical(side.variable);
                let implied = -side.sign * z / entry;
                if self.gradient[side.variable] == 0.0 && implied * y[i] < 0.0 {
                    y[i] = implied;
                }
            }
        }
        y
    }

    /// What the barrier adds to the Hessian's diagonal.
    pub fn stiffness(&self) -> Vec<f64> {
        let mut diagonal = self.held.clone();
        for (side, z) in self.sides.iter().zip(&self.at.z) {
            diagonal[side.variable] += z / side.distance(&self.at.x);
        }
        diagonal
    }

    /// The Newton step that aims each side's complementarity at its target, from the factorisation
    /// in `work`.
    pub fn step_towards(
        &self,
        work: &mut Workspace,
        targets: &[f64],
        residuals: &[f64],
        accuracy: Accuracy,
    ) -> Option<Iterate> {
        let x = &self.at.x;
        let mut gradient = self.reduced.clone();
        for (side, target) in self.sides.iter().zip(targets) {
            gradient[side.variable] -= side.sign * side.push(*target, x);
        }
        let step = work.newton_step(&gradient, residuals, accuracy)?;
        let sides = self.sides.iter().zip(targets).zip(&self.at.z);
        let z = sides
            .map(|((side, target), z)| (target - z * side.change(&step.x)) / side.distance(x) - z);
        Some(Iterate {
            z: z.collect(),
            x: step.x,
            y: step.y,
        })
    }

    /// The longest primal and dual steps, up to 1, that use `share` of the way to a boundary.
    pub fn longest_steps(&self, step: &Iterate, share: f64) -> (f64, f64) {
        let limit = |longest: f64, (room, change): (f64, f64)| {
            if change < 0.0 {
                longest.min(-share * room / change)
            } else {
                longest
            }
        };
        let primal = self
            .sides
            .iter()
            .map(|side| (side.distance(&self.at.x), side.change(&step.x)));
        let dual = self.at.z.iter().copied().zip(step.z.iter().copied());
        (primal.fold(1.0, limit), dual.fold(1.0, limit))
    }

    pub fn report(&self, program: &mut dyn Program, work: &Workspace) {
        let objective = program.reported_objective(&self.at.x, self.objective);
        work.monitor
            .iteration(objective, max_norm(&self.residuals), self.error());
    }
}
