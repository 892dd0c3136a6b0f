//! The problems of the benchmarks. This crate cannot see the solver, nor the solver this crate.

#![doc(hidden)]

mod control;
mod dense;
mod network;
mod spectrum;

pub use control::optimal_control;
pub use dense::{Planted, Recipe, Variant};
pub use network::network_flow;

use veilopt_shared::{Coefficients, Function, Problem, Row};

fn between(rng: &mut fastrand::Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * rng.f64()
}

/// The row `linear · x + nonlinear · terms(x) = value`.
fn equality(
    problem: &Problem,
    linear: Vec<(u32, f64)>,
    nonlinear: Vec<(u32, f64)>,
    value: f64,
) -> Row {
    Row {
        lower: value,
        upper: value,
        body: Function {
            constant: 0.0,
            linear: Coefficients::from_entries(problem.variables.len(), linear),
            nonlinear: Coefficients::from_entries(problem.terms.len(), nonlinear),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sparse_problems_are_valid_and_about_as_large_as_asked() {
        for problem in [optimal_control(10_000), network_flow(10_000, 1)] {
            problem.validate().unwrap();
            assert!(problem.variables.len().abs_diff(10_000) < 300);
        }
    }
}
