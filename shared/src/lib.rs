//! What the device and the server both know: a nonlinear program as numbers without names,
//! its exact derivatives, the solver's answer, and the bytes that carry them.
//!
//! Programs use the types that `veilopt-client` re-exports. The rest is hidden from this reference:
//! it serves veilopt's own crates, and any release may change it.

#[doc(hidden)]
pub mod algebra;
mod answer;
#[doc(hidden)]
pub mod convexity;
mod derivatives;
mod integers;
#[doc(hidden)]
pub mod numbers;
mod operators;
mod problem;
#[doc(hidden)]
pub mod proof;
mod settings;
mod sorting;
pub mod wire;

pub use answer::{Algorithm, Phase, PhaseShare};
#[doc(hidden)]
pub use answer::{Answer, Candidate, Certificate, Progress, Status};
#[doc(hidden)]
pub use derivatives::{Evaluator, TermGradients, TermHessian, Values};
#[doc(hidden)]
pub use integers::{Integers, Search, allowed_gap};
#[doc(hidden)]
pub use operators::Partials;
#[doc(hidden)]
pub use problem::{
    BinaryOp, Coefficients, Function, GONE, InvalidProblem, Node, NodeId, Problem, Row, Sense,
    TapeBuilder, Term, UnaryOp, Variable, prune_tape,
};
pub use settings::{InvalidSetting, Method, SearchMode, Settings};
#[doc(hidden)]
pub use sorting::SortCompactly;
