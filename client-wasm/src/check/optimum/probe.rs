//! Tries to beat a point that meets the first-order conditions.
//!
//! It walks out along the directions in which those say least: that of least curvature, Newton's,
//! and the variables that have no curvature or are not stationary. A walk ends where the objective
//! rises, so only a path that never goes uphill counts against the point.

use veilopt_shared::{Node, Problem, SortCompactly, Term, UnaryOp};

use super::{
    Flaw, ON_THE_FLOOR, Priced,
    polish::{is_small, newton_direction, newton_system},
};
use crate::{
    analysis::variables_under,
    check::{
        point::{Feasibility, Point, System, project, repair},
        subject::Subject,
    },
    numerics::{Wide, product},
};

/// The lengths of the steps, in radii: closely spaced nearby, and then out to any distance.
const STEPS: [f64; 16] = [
    1e-4, 1e-3, 1e-2, 0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 3.0, 10.0, 1e3, 1e7, 1e15, 1e30,
];

/// A small problem can afford these first. They matter where a variable lies far from its zero.
const SHORT_STEPS: [f64; 5] = [1e-11, 1e-9, 1e-7, 1e-6, 1e-5];

/// How many single variables are walked along.
const MOST_VARIABLES: usize = 6;

/// A direction is known to this share of its length, so a long step blurs the objective.
const DIRECTION_ERROR: f64 = 1e-12;

/// A gain has levelled off if the last step adds less than this share to it.
const LEVELLED: f64 = 1e-3;

/// A decrease of this many times what the gradient and the objective's size allow refutes the point.
const UNPROMISED: f64 = 1e3;

/// A price or a curvature is really there if, over a radius, it is this share of the objective.
const CLEAR: f64 = 1e-7;

/// Beyond this argument, `exp` and `tanh` hide the effect of a variable behind other terms.
const SATURATED: f64 = 12.0;

enum Walk {
    Rises,
    /// Nothing changes, or the gain levels off at next to nothing.
    Level(f64),
    Finds(Vec<Wide>),
    NeverEnds,
}

/// Whether the point is a strict minimum by its curvature, or why it is no optimum at all.
/// `needs_curvature` says that the first-order conditions also hold at saddles.
pub fn probe(subject: &Subject, priced: &Priced, needs_curvature: bool) -> Result<bool, Flaw> {
    subject.reserve(60.0);
    let (n, scale) = (priced.radius.len(), priced.negligible / subject.tolerance);
    let clear = CLEAR.max(10.0 * (priced.gap() / scale).sqrt()) * scale / (n as f64).sqrt();
    let variations = priced.point.row_variations(&priced.radius);
    let is_free = |j: usize| {
        priced.held_variable(j).is_none() || priced.slope(j).abs() * priced.radius[j] <= clear
    };
    let is_active = |i: usize| {
        let row = &subject.problem.rows[i];
        row.lower == row.upper || priced.multipliers[i].high.abs() * variations[i] > clear
    };
    let system = newton_system(subject, priced, is_free, is_active).map(|found| found.0);
    let is_strict = system
        .as_ref()
        .is_some_and(|system| system.exceeds(|j| clear / priced.radius[j].powi(2)));
    let flattest = system.as_ref().and_then(System::flattest);

    let along = |j: usize, sign: f64| {
        (0..n)
            .map(|k| f64::from(k == j) * sign)
            .collect::<Vec<f64>>()
    };
    let curvature = |j: usize| {
        let diagonal = system.as_ref().map_or(0.0, |system| system.diagonal[j]);
        diagonal * priced.radius[j].powi(2)
    };
    // Beside an inflection, a long radius makes a trace of curvature look clear.
    let is_flat = |j: usize| !is_strict && curvature(j) <= clear;
    let mut walked = nonlinear_variables(subject);
    walked.retain(|&j| is_free(j) && priced.radius[j] > 0.0 && (is_flat(j) || is_small(subject)));
    walked.sort_compactly(|&a, &b| curvature(a).total_cmp(&curvature(b)));
    let single = walked
        .iter()
        .take(MOST_VARIABLES)
        .map(|&j| (along(j, 1.0), is_flat(j)));
    let mut plateau = None;
    for (direction, is_flat) in flattest
        .map(|direction| (direction, !is_strict))
        .into_iter()
        .chain(single)
    {
        let hidden = saturated_variable(priced, &direction).filter(|_| is_flat);
        plateau = plateau.or(hidden);
        for sign in [1.0, -1.0] {
            match walk(subject, priced, &direction, sign) {
                Walk::Finds(better) => return Err(Flaw::Beaten { better, plateau }),
                Walk::NeverEnds => return Err(Flaw::Endless(leader(priced, &direction))),
                Walk::Rises | Walk::Level(_) => {}
            }
        }
    }
    if let Some(variable) = plateau {
        return Err(Flaw::Plateau(variable));
    }
    let unbalanced = priced.unbalanced();
    if !unbalanced.is_empty() {
        return follow_unbalanced(subject, priced, &unbalanced).map(|()| false);
    }
    match needs_curvature
        && system.is_none_or(|system| !system.is_factored() || system.is_indefinite())
    {
        true => Err(Flaw::NotStationary),
        false => Ok(is_strict),
    }
}

/// Variables that are not stationary are accepted only on an asymptote, as of exp(−x), where they run
/// away and the gain levels off at next to nothing.
fn follow_unbalanced(subject: &Subject, priced: &Priced, unbalanced: &[usize]) -> Result<(), Flaw> {
    let unpriced = priced.with_multipliers(subject, vec![Wide::ZERO; priced.multipliers.len()]);
    let newton = newton_direction(subject, priced).map(|found| found.0);
    let mut downhill = vec![0.0; priced.radius.len()];
    unbalanced
        .iter()
        .for_each(|&j| downhill[j] = -priced.slope(j).signum() * priced.radius[j]);
    let is_open = |&j: &usize| {
        (if downhill[j] > 0.0 {
            subject.implied[j].high
        } else {
            subject.implied[j].low
        })
        .is_infinite()
    };
    let mut is_asymptote = false;
    for direction in newton.iter().chain([&downhill]) {
        match walk(subject, &unpriced, direction, 1.0) {
            Walk::Finds(better) => {
                return Err(Flaw::Beaten {
                    better,
                    plateau: None,
                });
            }
            Walk::NeverEnds => return Err(Flaw::Endless(leader(priced, direction))),
            Walk::Level(gain) => is_asymptote |= gain > 0.0,
            Walk::Rises => {}
        }
    }
    (is_asymptote && unbalanced.iter().all(is_open))
        .then_some(())
        .ok_or(Flaw::NotStationary)
}

fn nonlinear_variables(subject: &Subject) -> Vec<usize> {
    let on_tape = subject.problem.tape.iter().filter_map(|node| match *node {
        Node::Variable(j) => Some(j as usize),
        _ => None,
    });
    on_tape.collect()
}

/// The variable that a direction moves furthest beside its radius.
fn leader(priced: &Priced, direction: &[f64]) -> usize {
    let share = |&j: &usize| product(direction[j].abs(), 1.0 / priced.radius[j]);
    (0..direction.len())
        .max_by(|a, b| share(a).total_cmp(&share(b)))
        .unwrap_or(0)
}

/// The gain that refutes a point. Where the objective is all but zero, less than is otherwise
/// negligible will do, if it is far more than the slopes promise: no minimum gives that.
fn telling_gain(subject: &Subject, priced: &Priced) -> f64 {
    let beyond_slopes =
        UNPROMISED * (priced.gap() + priced.size) + ON_THE_FLOOR * subject.least_objective_term;
    priced.negligible.min(beyond_slopes)
}

fn walk(subject: &Subject, priced: &Priced, direction: &[f64], sign: f64) -> Walk {
    let (start, leader) = (&priced.point, leader(priced, direction));
    let unit = sign * priced.radius[leader] / direction[leader].abs();
    if !unit.is_finite() {
        return Walk::Rises;
    }
    // Along the active rows the Lagrangian changes as the objective would after a repair.
    let gain_and_blur = |trial: &Point| {
        let rows = priced
            .multipliers
            .iter()
            .zip(start.rows.iter().zip(&trial.rows))
            .filter(|(y, _)| y.high != 0.0);
        let functions = rows
            .map(|(&y, pair)| (-y, pair))
            .chain([(1.0.into(), (&start.objective, &trial.objective))]);
        functions.fold((Wide::ZERO, 0.0), |(gain, blur), (weight, (from, to))| {
            let error =
                from.error + to.error + DIRECTION_ERROR * (to.magnitude - from.magnitude).abs();
            (
                gain + weight * (from.value - to.value),
                blur + weight.high.abs() * error,
            )
        })
    };
    let gain_at = |(repaired, feasibility): (Point, Feasibility)| {
        let gain = (start.objective.value - repaired.objective.value).high - priced.complementarity;
        let blur = repaired.objective.error
            + DIRECTION_ERROR * (repaired.objective.magnitude - start.objective.magnitude).abs();
        feasibility.passes().then_some((gain - blur, repaired.x))
    };
    // A step along a curved inequality may end inside it, where the gain is lost.
    let real_gain = |trial: Point| {
        let on_the_rows = project(subject, &trial, priced.held_rows());
        let mended = on_the_rows.into_iter().chain([repair(subject, trial)]);
        mended
            .filter_map(gain_at)
            .max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let (mut last, telling) = (0.0, telling_gain(subject, priced));
    for step in SHORT_STEPS
        .into_iter()
        .filter(|_| is_small(subject))
        .chain(STEPS)
    {
        let trial = start.moved(subject, direction, step * unit);
        let (gain, blur) = gain_and_blur(&trial);
        let is_furthest = step == STEPS[STEPS.len() - 1];
        if !trial.is_defined() || gain.high + blur + 1e-3 * priced.negligible < last {
            return Walk::Rises;
        }
        let never_ends = is_furthest && gain.high - blur > last / (1.0 - LEVELLED) && last > 0.0;
        if gain.high - blur > telling || never_ends {
            return match real_gain(trial) {
                Some((gain, _)) if never_ends && gain > 0.0 => Walk::NeverEnds,
                Some((gain, better)) if gain > telling => Walk::Finds(better),
                _ => Walk::Rises,
            };
        }
        last = last.max(gain.high - blur);
    }
    Walk::Level(last)
}

/// Whether the objective has the variable's own square, which never saturates.
fn is_squared(problem: &Problem, j: usize) -> bool {
    let mut terms = problem.objective.nonlinear.entries();
    problem
        .quadratic
        .get(j)
        .is_some_and(|row| row.get(j) != 0.0)
        || terms.any(|(t, _)| problem.terms[t] == Term::Square(j as u32))
}

/// A variable that the direction moves, if it acts mostly through functions that have saturated.
pub fn saturated_variable(priced: &Priced, direction: &[f64]) -> Option<usize> {
    let (point, leader) = (&priced.point, leader(priced, direction));
    let (rates, length) = (
        point.node_rates(direction),
        direction[leader].abs() / priced.radius[leader],
    );
    let arguments = point.problem.tape.iter().filter_map(|node| match *node {
        Node::Unary(UnaryOp::Exp | UnaryOp::Tanh, a) => Some(a),
        _ => None,
    });
    let moved = arguments.filter(|&a| rates[a as usize].abs() > 0.01 * length);
    let (saturated, live): (Vec<_>, Vec<_>) =
        moved.partition(|&a| point.nodes[a as usize].abs() > SATURATED);
    let share = |&j: &usize| product(direction[j].abs(), 1.0 / priced.radius[j]);
    let is_plateau = saturated.len() > live.len();
    let variables = variables_under(&point.problem.tape, saturated)
        .into_iter()
        .filter(|&j| is_plateau && !is_squared(point.problem, j));
    variables.max_by(|a, b| share(a).total_cmp(&share(b)))
}
