//! The one part of veilopt that concludes. Anything may propose a point, a ray or the steps of a
//! proof; only this crate makes the evidence that a report's claims rest on.
//!
//! | Evidence | It says | Made in |
//! |---|---|---|
//! | [`Feasible`] | This point meets every row, to that row's tolerance | `feasible` |
//! | [`LowerBound`] | No feasible point has a lower objective, or there is none at all | `prover` |
//! | [`Ray`] | From a feasible point, the objective improves without end | `ray` |
//!
//! Every operation rounds outward or carries its error, and nothing counts as zero for being small.
//! The constants here only limit effort, apart from [`ROW_ROUNDING`] and [`DATA_ROUNDING`].
//! Objectives are in the sense of minimising. `docs/check.md` states the claims in full.
//!
//! [`Domain`], [`Rows`] and [`estimate`] are open to the solver and to the reformulations, so that
//! ranges and cuts are worked out in one way. They make no evidence.

mod ball;
mod composition;
mod curvature;
mod domain;
mod estimator;
mod feasible;
mod point;
mod propagation;
mod prover;
mod ray;
mod rounding;
mod rows;
mod tangent;

pub use curvature::{Advice, Cholesky};
pub use domain::Domain;
pub use estimator::{Curve, estimate};
pub use feasible::{Feasible, ROW_ROUNDING, Refusal};
pub use propagation::Trace;
pub use prover::{LowerBound, Prover};
pub use ray::Ray;
pub use rows::{DATA_ROUNDING, Inequality, Rows, meant};
