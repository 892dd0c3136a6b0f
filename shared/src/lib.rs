//! What the device and the server both know: a nonlinear program as numbers without names,
//! its exact derivatives, the solver's answer, and the bytes that carry them.

mod answer;
mod derivatives;
mod problem;
mod settings;
pub mod wire;

pub use answer::{Answer, Candidate, Certificate, Phase, PhaseShare, Progress, Status};
pub use derivatives::{Evaluator, TermGradients, TermHessian};
pub use problem::{
    BinaryOp, Coefficients, Function, InvalidProblem, Node, NodeId, Problem, Row, Sense, Term,
    UnaryOp, Variable,
};
pub use settings::{InvalidSetting, Settings};
