//! A proof that the objective's quadratic matrix is convex: cubic work here, and quadratic work for
//! the client that checks it.

use faer::Mat;
use veilopt_shared::{
    Certificate, Problem,
    convexity::{CERTIFICATE_SHIFTS, unit_diagonal_scales},
};

use crate::algebra::{Interrupt, Threads, cholesky};

/// A factor is dense however sparse the matrix is, so a small job must not be able to ask for a
/// huge one: past this order, a matrix needs an entry for every `SPARSEST` places.
const LARGEST_SPARSE_ORDER: usize = 2000;
const SPARSEST: usize = 4;

/// The Cholesky factor of Q, in the sense of minimising and scaled to a unit diagonal, if it has
/// one.
pub fn convexity(
    problem: &Problem,
    threads: Threads,
    interrupt: &dyn Interrupt,
) -> Option<Certificate> {
    let (matrix, sign) = (&problem.quadratic, problem.sense.sign());
    let n = matrix.len();
    let stored: usize = matrix.iter().map(|row| row.values().len()).sum();
    if n == 0 || (n > LARGEST_SPARSE_ORDER && stored / n < n / SPARSEST) {
        return None;
    }
    let scales = unit_diagonal_scales(matrix, sign)?;
    let mut lower = Mat::<f64>::zeros(n, n);
    CERTIFICATE_SHIFTS.into_iter().find_map(|shift| {
        for (j, row) in matrix.iter().enumerate() {
            let column = lower.col_as_slice_mut(j);
            column.fill(0.0);
            row.add_to(sign * scales[j], column);
            (column.iter_mut().zip(&scales)).for_each(|(entry, scale)| *entry *= scale);
            column[j] = 1.0 - shift;
        }
        cholesky(lower.as_mut(), threads.faer(), interrupt)
    })?;
    let mut factor = Vec::with_capacity(n * (n + 1) / 2);
    for i in 0..n {
        factor.extend(lower.row(i).iter().take(i + 1));
    }
    Some(Certificate::Convex { factor })
}
