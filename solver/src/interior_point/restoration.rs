//! When the line search finds no step, the same barrier method is turned on the rows' violation
//! until it reaches a point that the filter admits.

use super::{
    Ending, Rule,
    barrier::{Barrier, Iterate},
    line_search::{Halt, LineSearch},
};
use crate::{
    algebra::vector::{max_norm, scaled, sum_norm},
    program::{Elastic, Matrices, Program, Workspace},
};

/// The cost of a unit of violation, against a pull of √μ back to where the search failed.
const PENALTY: f64 = 1e3;
/// The violation must fall to this share before the objective is taken up again.
const REQUIRED_REDUCTION: f64 = 0.9;
const RESTORED_AGAIN: f64 = 0.5;
const REDUCTION_IF_JAMMED: f64 = 1e-3;
/// A violation is taken for a minimum once no more than this share of it is left to gain.
const SETTLED_SHARE: f64 = 1e-2;
const TOLERANCE: f64 = 1e-8;

/// With residuals this small, restoring them cannot be what the search lacks.
const FEASIBLE: f64 = 1e-9;
/// An error or a violation below this is left to the crossover, which has the exact test.
const NEARLY_ZERO: f64 = 1e-6;

pub fn is_needed(halt: Halt, barrier: &Barrier) -> bool {
    halt != Halt::Converged && barrier.error() >= NEARLY_ZERO
}

pub fn recover(
    halt: Halt,
    search: &mut LineSearch,
    barrier: &mut Barrier,
    program: &mut dyn Program,
    work: &mut Workspace,
    iterations_left: &mut usize,
) -> Result<(), Ending> {
    if !is_needed(halt, barrier) {
        return Err(Ending::Converged);
    }
    if max_norm(&barrier.residuals) < FEASIBLE {
        return Err(Ending::Failed);
    }
    if search.restored.is_infinite() && program.is_refuted() {
        return Err(Ending::Infeasible);
    }
    search.filter.record(search.current_merit(barrier));
    // Paths go round in circles unless each restoration ends below the last one.
    let violation = sum_norm(&barrier.residuals);
    let least = REDUCTION_IF_JAMMED * violation;
    let wanted = match halt {
        Halt::Jammed => least,
        _ => (REQUIRED_REDUCTION * violation).min(least.max(search.restored * RESTORED_AGAIN)),
    };
    let (at, outcome) = reduce_violation(search, barrier, program, work, wanted, iterations_left)
        .ok_or(Ending::Failed)?;
    barrier.at.x = at.x;
    // At a minimum of the violation, the multipliers are the weights of the rows in conflict.
    barrier.at.y = scaled(
        f64::from(outcome == Err(Ending::Infeasible)) / PENALTY,
        &at.y,
    );
    for (side, z) in barrier.sides.iter().zip(&mut barrier.at.z) {
        *z = (search.mu() / side.distance(&barrier.at.x).max(f64::EPSILON)).min(PENALTY);
    }
    barrier.evaluate(program, work).ok_or(Ending::Failed)?;
    search.restored = sum_norm(&barrier.residuals);
    outcome
}

/// The elastic variables that minimise the barrier objective for one residual.
fn central_elastics(residual: f64, mu: f64) -> [f64; 2] {
    let (half, base) = (0.5 * residual.abs(), 0.5 * mu / PENALTY);
    let smaller = base + base * base / (half.hypot(base) + half);
    [smaller + residual.max(0.0), smaller + (-residual).max(0.0)]
}

fn reduce_violation(
    outer_search: &LineSearch,
    outer: &Barrier,
    program: &mut dyn Program,
    outer_work: &Workspace,
    wanted: f64,
    iterations_left: &mut usize,
) -> Option<(Iterate, Result<(), Ending>)> {
    let (n, centre) = (
        outer.at.x.len(),
        &outer.at.x[..outer_work.jacobian.structurals],
    );
    let mut mu = outer_search.mu().max(max_norm(&outer.residuals));
    let mut elastic = Elastic::new(program, outer.residuals.len());
    elastic.anchor(PENALTY, centre, mu.sqrt());
    let mut work = Workspace::new(Matrices::new(&mut elastic), outer_work.monitor);
    let elastics = outer
        .residuals
        .iter()
        .flat_map(|&c| central_elastics(c, mu));
    let mut barrier = Barrier::new(
        &mut elastic,
        &mut work,
        outer.at.x.iter().copied().chain(elastics).collect(),
    )?;
    barrier.sides[..outer.sides.len()].copy_from_slice(&outer.sides);
    for (k, side) in barrier.sides.iter().enumerate() {
        barrier.at.z[k] = outer
            .at
            .z
            .get(k)
            .map_or(mu / side.distance(&barrier.at.x), |z| z.min(PENALTY));
    }
    let mut search = LineSearch::new(&barrier, mu, Rule::Monotone);
    let mut restarted = false;
    let outcome = loop {
        if work.monitor.is_over() {
            break Err(Ending::Interrupted);
        }
        let step = search.step(&mut barrier, &mut elastic, &mut work, TOLERANCE);
        *iterations_left = iterations_left.saturating_sub(1);
        barrier.report(&mut elastic, &work);
        let x = &barrier.at.x[..n];
        let residuals = elastic.inner().residuals(x)?;
        let admitted = |objective| {
            outer_search
                .filter
                .admits(outer_search.merit(outer, x, objective, &residuals))
        };
        if sum_norm(&residuals) <= wanted && elastic.inner().objective(x).is_some_and(admitted) {
            break Ok(());
        }
        // The barrier problem is solved, and the barrier accounts for only a small share of the
        // violation.
        let gap = barrier.sides.len() as f64 * mu;
        if search.mu() < mu
            && gap < SETTLED_SHARE * PENALTY * sum_norm(&residuals)
            && max_norm(&residuals) > NEARLY_ZERO
        {
            break Err(Ending::Infeasible);
        }
        match step {
            Err(Halt::Converged) if max_norm(&residuals) > NEARLY_ZERO => {
                break Err(Ending::Infeasible);
            }
            Err(Halt::NoAcceptableStep) if !restarted => {
                // The elastic variables can always absorb the residuals exactly.
                barrier.at.x.truncate(n);
                barrier.at.x.extend(
                    residuals
                        .iter()
                        .flat_map(|&c| central_elastics(c, search.mu())),
                );
                search.filter.clear();
            }
            Err(_) => break Err(Ending::Failed),
            Ok(()) if *iterations_left == 0 => break Err(Ending::Failed),
            Ok(()) => {}
        }
        restarted = step.is_err();
        if restarted || search.mu() != mu {
            mu = search.mu();
            elastic.anchor(PENALTY, centre, mu.sqrt());
            barrier.evaluate(&mut elastic, &mut work)?;
        }
    };
    barrier.at.x.truncate(n);
    Some((barrier.at, outcome))
}
