//! What the maker and the checker of a [`Certificate::Convex`](crate::Certificate::Convex) must
//! agree on.

use crate::Coefficients;

/// On a unit diagonal, an eigenvalue this far below zero is rounding error. It is added to the
/// diagonal, so that a singular matrix has a factor.
pub const SLACK: f64 = 1e-11;

/// One over the root of each diagonal entry of `sign · matrix`, and 0 for a row of zeros. `None` if
/// the diagonal alone shows that the matrix is not semidefinite.
pub fn unit_diagonal_scales(matrix: &[Coefficients], sign: f64) -> Option<Vec<f64>> {
    let scale = |(j, row): (usize, &Coefficients)| match sign * row.get(j) {
        0.0 => row.is_zero().then_some(0.0),
        diagonal => (diagonal > 0.0).then(|| 1.0 / diagonal.sqrt()),
    };
    matrix.iter().enumerate().map(scale).collect()
}
