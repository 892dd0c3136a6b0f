//! The form that the algorithms work on: minimise f(x) with c(x) = 0 and bounds on x.
//!
//! A user's problem is presolved, scaled and given slacks to become a [`Standard`] program, which
//! also maps answers back. An [`Elastic`] one wraps it to minimise infeasibility. Throughout, the
//! Lagrangian is `f − yᵀc`.

mod bounds;
mod degree;
mod elastic;
mod layout;
mod lifting;
mod locality;
mod presolve;
mod reformulation;
mod scaling;
mod standard;
mod start;
mod workspace;

pub use bounds::Bounds;
pub use elastic::Elastic;
pub use reformulation::Reformulation;
pub use standard::Standard;
pub use workspace::{Matrices, Workspace};

use crate::algebra::{Hessian, Jacobian};

/// How far a program is from being linear.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Form {
    Linear,
    /// Linear rows and a quadratic objective.
    Quadratic,
    /// Linear rows and any objective.
    LinearRows,
    General,
}

/// Evaluations give `None` or `false` outside the functions' domain.
pub trait Program<'p> {
    fn bounds(&self) -> &Bounds;
    fn form(&self) -> Form;
    fn objective(&mut self, x: &[f64]) -> Option<f64>;
    fn residuals(&mut self, x: &[f64]) -> Option<Vec<f64>>;
    /// The residuals, once the variables that only name a sum have been set to it.
    fn settle(&mut self, x: &mut [f64]) -> Option<Vec<f64>> {
        self.residuals(x)
    }
    /// Whether bound propagation alone shows that the rows cannot be met.
    fn is_refuted(&self) -> bool {
        false
    }
    /// The point, moved inside its bounds by this share of their size.
    fn pushed_inside(&mut self, x: &[f64], share: f64) -> Vec<f64> {
        let mut inside = x.to_vec();
        self.bounds().push_inside(&mut inside, share);
        inside
    }
    fn gradient(&mut self, x: &[f64]) -> Option<Vec<f64>>;
    fn new_jacobian(&self) -> Jacobian;
    fn update_jacobian(&mut self, x: &[f64], jacobian: &mut Jacobian) -> bool;
    fn new_hessian(&mut self) -> Hessian<'p>;
    /// The Hessian of `objective_weight · f − yᵀc`. Entries that are not finite are left out.
    fn update_hessian(
        &mut self,
        x: &[f64],
        objective_weight: f64,
        y: &[f64],
        hessian: &mut Hessian,
    );
    /// The size of what each row adds up, against which its residual is judged.
    fn row_sizes(&mut self, x: &[f64], jacobian: &Jacobian) -> Vec<f64>;
    /// The user's objective, given this program's, for progress reports.
    fn reported_objective(&mut self, x: &[f64], objective: f64) -> f64;
}

/// A point with the multipliers of its rows.
#[derive(Clone)]
pub struct PrimalDual {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}
