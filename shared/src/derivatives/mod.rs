//! Values and exact derivatives of a problem's functions.
//!
//! [`Evaluator`] gives values, and gradients by one reverse sweep. A solver that needs a whole
//! Jacobian adds [`TermGradients`], and [`TermHessian`] for second derivatives; each works out its
//! sparsity once. Outside a function's domain, results are NaN or infinite, never a panic.

mod evaluator;
mod gradients;
mod hessian;
mod tables;

pub use evaluator::{Evaluator, Values};
pub use gradients::TermGradients;
pub use hessian::TermHessian;
