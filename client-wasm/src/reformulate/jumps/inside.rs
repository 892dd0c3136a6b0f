//! Moves a point off the edges of its piece.
//!
//! A search sees each piece closed, and its optimum often lies on an edge, where the formula as it
//! was written may already take the other side. With the whole numbers held, the point is projected
//! on one row after another (Agmon, Motzkin and Schoenberg, 1954), with each edge moved inward. The
//! moves are tiny, so a row's gradient serves for the row.

use veilopt_shared::{Evaluator, Function, Problem, TermGradients};

use crate::analysis::combine;

/// The work on one point, in coefficients, and the most sweeps that it may be spent on.
const MOST_WORK: usize = 50_000_000;
const MOST_SWEEPS: usize = 2000;

/// The projections end when no row is missed by more than this share of the step.
const CONVERGED: f64 = 1e-5;

/// An added row, with functions of the whole-number variables that are 1 or 0.
#[derive(Clone, Debug)]
pub struct Edge {
    pub row: usize,
    /// Whether a formula jumps across the row.
    pub is_edge: Function,
    /// Whether the row itself lies in the next piece.
    pub is_open: Function,
}

/// How far inside its edges a point is put, as shares of their terms.
#[derive(Clone, Copy)]
pub struct Margins {
    pub open: f64,
    pub closed: f64,
}

/// `lower ≤ gradient · step ≤ upper`
struct Slab {
    gradient: Vec<(usize, f64)>,
    lower: f64,
    upper: f64,
}

/// The moved point, and the row of an open edge that it was moved away from. Nothing, if the other
/// rows hold it on that edge: a move so small would hide within their tolerance.
pub fn moved_inside(
    problem: &Problem,
    integers: &[u32],
    edges: &[Edge],
    point: &[f64],
    margins: Margins,
) -> Option<(Vec<f64>, Option<usize>)> {
    let at = Evaluator::new(problem, point);
    let mut terms = TermGradients::new(problem);
    terms.update(&at);
    let mut boxes: Vec<_> = problem
        .variables
        .iter()
        .map(|v| (v.lower, v.upper))
        .collect();
    integers
        .iter()
        .for_each(|&j| boxes[j as usize] = (point[j as usize], point[j as usize]));
    let mut shares = vec![None; problem.rows.len()];
    for edge in edges.iter().filter(|edge| at.value(&edge.is_edge) > 0.5) {
        let is_open = at.value(&edge.is_open) > 0.5;
        shares[edge.row] = Some((
            if is_open {
                margins.open
            } else {
                margins.closed
            },
            is_open,
        ));
    }

    let (mut slabs, mut approached) = (Vec::new(), None);
    let free = boxes.clone();
    for (i, row) in problem.rows.iter().enumerate() {
        let mut gradient: Vec<_> = row.body.linear.entries().collect();
        for (term, weight) in row.body.nonlinear.entries() {
            let (variables, slopes) = terms.of_term(term);
            gradient.extend(
                variables
                    .iter()
                    .zip(slopes)
                    .map(|(&j, slope)| (j as usize, weight * slope)),
            );
        }
        let size: f64 = gradient.iter().map(|&(j, a)| (a * point[j]).abs()).sum();
        let (gradient, held): (Vec<_>, Vec<_>) = combine(gradient)
            .into_iter()
            .partition(|&(j, _)| free[j].0 < free[j].1);
        let (share, is_open) = shares[i].unwrap_or((0.0, false));
        let (value, lower) = (
            at.value(&row.body),
            row.lower + share * size.max(f64::from(is_open)),
        );
        if is_open && value < lower {
            approached.get_or_insert(i);
        }
        // An edge on one variable is a bound, which the point can meet exactly.
        if let (&[(j, a)], Some(_), true) = (&gradient[..], shares[i], row.body.nonlinear.is_zero())
        {
            let rest: f64 = held.iter().map(|&(j, a)| a * point[j]).sum();
            let limit = (lower - rest - row.body.constant) / a;
            let error = 4.0 * f64::EPSILON * (size + lower.abs()) / a.abs();
            let limit = shortest_decimal(limit, error) + 0.0;
            let limit = limit.clamp(free[j].0, free[j].1);
            match a > 0.0 {
                true => boxes[j].0 = boxes[j].0.max(limit),
                false => boxes[j].1 = boxes[j].1.min(limit),
            }
        } else if !gradient.is_empty() && gradient.iter().all(|entry| entry.1.is_finite()) {
            // The point has passed the check, so any other row need only be missed no further.
            let (lower, upper) = match shares[i] {
                Some(_) => (lower - value, f64::INFINITY),
                None => ((lower - value).min(0.0), (row.upper - value).max(0.0)),
            };
            slabs.push(Slab {
                gradient,
                lower,
                upper,
            });
        }
    }

    let rooms: Vec<_> = boxes
        .iter()
        .zip(point)
        .map(|((low, high), x)| (low - x, high - x))
        .collect();
    let (step, has_converged) = projected(&slabs, &rooms);
    let moved = |(j, x): (usize, &f64)| match step[j] {
        step if step == rooms[j].0 => boxes[j].0,
        step if step == rooms[j].1 => boxes[j].1,
        step => (x + step).max(boxes[j].0).min(boxes[j].1),
    };
    let is_inside = has_converged && boxes.iter().all(|(low, high)| low <= high);
    (is_inside || approached.is_none())
        .then(|| (point.iter().enumerate().map(moved).collect(), approached))
}

/// A short step within its limits that meets the slabs, and whether it does.
fn projected(slabs: &[Slab], limits: &[(f64, f64)]) -> (Vec<f64>, bool) {
    let clipped = |j: usize, step: f64| step.max(limits[j].0).min(limits[j].1);
    let mut step: Vec<_> = (0..limits.len()).map(|j| clipped(j, 0.0)).collect();
    let work: usize = slabs.iter().map(|slab| slab.gradient.len() + 1).sum();
    for _ in 0..(MOST_WORK / (work + 1)).clamp(1, MOST_SWEEPS) {
        let mut furthest = 0.0_f64;
        for slab in slabs {
            let change: f64 = slab.gradient.iter().map(|&(j, a)| a * step[j]).sum();
            let miss = change.max(slab.lower).min(slab.upper) - change;
            if miss == 0.0 {
                continue;
            }
            let can_move = |&&(j, a): &&(usize, f64)| {
                step[j]
                    != if a * miss > 0.0 {
                        limits[j].1
                    } else {
                        limits[j].0
                    }
            };
            let movable: Vec<_> = slab.gradient.iter().filter(can_move).collect();
            let squared: f64 = movable.iter().map(|entry| entry.1 * entry.1).sum();
            let length = slab
                .gradient
                .iter()
                .fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
            furthest = furthest.max(miss.abs() / length);
            movable
                .into_iter()
                .for_each(|&(j, a)| step[j] = clipped(j, step[j] + a * miss / squared));
        }
        if furthest
            <= CONVERGED
                * step
                    .iter()
                    .fold(0.0, |most: f64, step| most.max(step.abs()))
        {
            return (step, true);
        }
    }
    (step, false)
}

/// A row adds up a threshold from the steps below it, and so misses by rounding what the user typed.
fn shortest_decimal(value: f64, error: f64) -> f64 {
    let rounded = (0..15).filter_map(|digits| format!("{value:.digits$e}").parse().ok());
    let mut candidates = [0.0].into_iter().chain(rounded);
    candidates
        .find(|short: &f64| (short - value).abs() <= error)
        .unwrap_or(value)
}
