//! What a search over integer variables can rely on.

use veilopt_shared::Problem;

/// Costs are taken for decimals with up to so many places.
const MOST_PLACES: i32 = 4;

/// Beyond so many steps, a cost's own rounding could be a step.
const MOST_STEPS: f64 = 1e9;

/// The least difference between the objectives of two plans, or 0 if there is none.
pub fn objective_step(problem: &Problem, integers: &[u32]) -> f64 {
    let objective = &problem.objective;
    let is_fixed = |j: usize| problem.variables[j].lower == problem.variables[j].upper;
    let costs = || {
        objective
            .linear
            .entries()
            .filter(|entry| !is_fixed(entry.0))
    };
    let is_whole = objective.nonlinear.is_zero()
        && problem.quadratic.is_empty()
        && costs().all(|(j, _)| integers.binary_search(&(j as u32)).is_ok());
    let step = |places: i32| {
        let unit = 10_f64.powi(places);
        let divisor = costs().try_fold(0, |divisor, (_, cost)| {
            let steps = (cost.abs() * unit).round();
            (steps / unit == cost.abs() && steps < MOST_STEPS).then(|| gcd(divisor, steps as u64))
        })?;
        Some(divisor as f64 / unit)
    };
    (0..=MOST_PLACES)
        .find_map(step)
        .filter(|_| is_whole)
        .unwrap_or(0.0)
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
