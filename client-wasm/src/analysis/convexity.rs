//! Whether a problem seems convex. That chooses a mask and a method, and proves nothing.

use veilopt_kernel::{Advice, Domain, Rows};
use veilopt_shared::{
    Problem,
    convexity::{LARGEST_CHEAP_ORDER, unit_diagonal_scales},
};

/// Up to this order a certificate is asked for by default: a download of 9 MB.
const LARGEST_CERTIFIED_ORDER: usize = 1500;

/// The multiplications that one factorisation may take: a fixed allowance, and more in step with
/// the problem's size.
pub fn cheap_work(problem: &Problem) -> f64 {
    let size = problem.variables.len() + problem.rows.len() + problem.tape.len();
    LARGEST_CHEAP_ORDER.pow(3) as f64 / 3.0 + 400.0 * size as f64
}

/// Whether the objective is convex, and each row bounds a convex set.
pub fn is_convex_program(problem: &Problem) -> bool {
    let m = problem.rows.len();
    let curved = (0..)
        .zip(&problem.rows)
        .filter(|(_, row)| !row.body.nonlinear.is_zero());
    let sides = curved
        .flat_map(|(i, row)| [(i, 1.0, row.lower), (i, -1.0, row.upper)])
        .filter(|side| side.2.is_finite());
    let mut weights = sides
        .map(|(i, weight, _)| (i, weight))
        .chain([(m as u32, 1.0)]);
    let mut domain = Domain::new(problem, &[]);
    let mut rows = Rows::new(&domain);
    weights.all(|weight| rows.seems_concave(&mut domain, &[weight], Advice::USUAL))
}

/// Whether the objective's matrix may be convex, is too large to factor here, and has a factor that
/// is a modest download.
pub fn wants_certificate(problem: &Problem) -> bool {
    let (matrix, sign) = (&problem.quadratic, problem.sense.sign());
    let is_dominant = |scales: Vec<f64>| {
        (matrix.iter().enumerate())
            .all(|(j, row)| row.dot_magnitudes(&scales) <= 2.0 * sign * row.get(j) * scales[j])
    };
    (LARGEST_CHEAP_ORDER + 1..=LARGEST_CERTIFIED_ORDER).contains(&matrix.len())
        && unit_diagonal_scales(matrix, sign)
            .is_some_and(|scales| !is_dominant(scales) && !is_dominant(vec![1.0; matrix.len()]))
}
