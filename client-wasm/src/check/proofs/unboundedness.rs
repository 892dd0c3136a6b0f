//! Cleans a solver's ray until the kernel accepts it.

use veilopt_kernel::{Feasible, Ray};
use veilopt_shared::Problem;

use super::{NOISE_LEVELS, drop_noise};
use crate::numerics::{Wide, as_whole_numbers};

/// A row whose rate is this small a share of its terms is meant to be level.
const NEARLY_LEVEL: f64 = 1e-6;

/// `sizes` are the variables' units.
pub fn prove_unbounded(
    problem: &Problem,
    from: &Feasible,
    given: &[Wide],
    sizes: &[f64],
) -> Option<Ray> {
    NOISE_LEVELS.into_iter().find_map(|level| {
        let mut ray = given.to_vec();
        drop_noise(&mut ray, level, |j| 1.0 / sizes[j]);
        let is_open = |(entry, variable): (&Wide, &veilopt_shared::Variable)| {
            let end = if entry.high > 0.0 {
                variable.upper
            } else {
                variable.lower
            };
            if end.is_infinite() { entry.high } else { 0.0 }
        };
        let ray: Vec<f64> = ray.iter().zip(&problem.variables).map(is_open).collect();
        let largest = ray
            .iter()
            .fold(0.0, |most: f64, entry| most.max(entry.abs()));
        let exact = as_whole_numbers(&ray, largest)
            .and_then(|whole| Ray::check(problem, from, &whole, &[]));
        let is_nearly_level = |&i: &usize| {
            let body = &problem.rows[i].body;
            body.nonlinear.is_zero()
                && body.linear.dot(&ray).abs() <= NEARLY_LEVEL * body.linear.dot_magnitudes(&ray)
        };
        let level: Vec<usize> = (0..problem.rows.len()).filter(is_nearly_level).collect();
        let is_two_sided =
            |&i: &usize| problem.rows[i].lower.is_finite() && problem.rows[i].upper.is_finite();
        let two_sided: Vec<usize> = level.iter().copied().filter(is_two_sided).collect();
        exact.or_else(|| {
            [level, two_sided]
                .iter()
                .find_map(|level| Ray::check(problem, from, &ray, level))
        })
    })
}
