//! Moves a nearly feasible point onto the rows, by Gauss–Newton steps of least length.

use veilopt_shared::Row;

use super::{Feasibility, Point, System};
use crate::{
    analysis::declared_box,
    check::subject::Subject,
    numerics::{Interval, Wide},
};

const MOST_STEPS: usize = 12;

/// The steps that may pass without halving the violation, while the active set settles.
const PATIENCE: usize = 4;

/// A row within this share of its terms of a bound is on it.
const ON_BOUND: f64 = 1e-12;

/// A variable within such a share of its canonical size of a bound may be off it only by rounding.
const NOISE: [f64; 2] = [1e-13, 1e-9];

/// The most feasible point that was reached.
pub fn repair<'p>(subject: &Subject<'p>, point: Point<'p>) -> (Point<'p>, Feasibility) {
    let feasibility = Feasibility::of(subject, &point);
    if feasibility.is_exact() || !point.is_defined() {
        return (point, feasibility);
    }
    let (point, feasibility) = cleaned(subject, point, feasibility);
    if feasibility.is_exact() {
        return (point, feasibility);
    }
    let is_better = |own: &(Point, Feasibility), than: Feasibility| own.1.figure < than.figure;
    let first = project(subject, &point, vec![None; point.rows.len()])
        .filter(|own| is_better(own, feasibility));
    if first.as_ref().is_some_and(|own| own.1.passes()) {
        return first.unwrap_or((point, feasibility));
    }
    // In a recurrence with growth, mending one row breaks the next, and the implied bounds lie a few
    // roundings outside the rows. So every row that is on its bound is held there, and those bounds are not.
    let on_bound = |(i, row): (usize, &Row)| {
        [row.lower, row.upper]
            .into_iter()
            .find(|&bound| point.excess(i, bound).abs() <= ON_BOUND * point.rows[i].magnitude)
    };
    let targets = point
        .problem
        .rows
        .iter()
        .enumerate()
        .map(on_bound)
        .collect();
    let second = project_holding(
        subject,
        &point,
        targets,
        &declared_box(&subject.problem.variables),
    );
    let best = first.unwrap_or((point, feasibility));
    let (point, feasibility) = second.filter(|own| is_better(own, best.1)).unwrap_or(best);
    (point, feasibility.beyond_repair())
}

/// At a degenerate vertex, variables that belong on their bounds hold the noise of a linear solve.
/// They are put there if the point does not pass, and is then more nearly feasible.
fn cleaned<'p>(
    subject: &Subject<'p>,
    point: Point<'p>,
    feasibility: Feasibility,
) -> (Point<'p>, Feasibility) {
    let better = |share| {
        let own = on_near_bounds(subject, &point, share)?;
        let found = Feasibility::of(subject, &own);
        (found.figure < feasibility.figure).then_some((own, found))
    };
    let tries = NOISE
        .into_iter()
        .filter(|_| !feasibility.passes())
        .filter_map(better);
    let best = tries.min_by(|a, b| a.1.figure.total_cmp(&b.1.figure));
    best.unwrap_or((point, feasibility))
}

fn on_near_bounds<'p>(subject: &Subject<'p>, point: &Point<'p>, share: f64) -> Option<Point<'p>> {
    let variables = point
        .x
        .iter()
        .zip(&point.problem.variables)
        .zip(&subject.typical);
    let snapped = variables.map(|((&x, variable), size)| {
        let is_near = |bound: &f64| (x - *bound).high.abs() <= share * size;
        [variable.lower, variable.upper]
            .into_iter()
            .find(is_near)
            .map_or(x, Wide::from)
    });
    let x: Vec<Wide> = snapped.collect();
    (x != point.x)
        .then(|| Point::within(subject, x))
        .filter(Point::is_defined)
}

/// Moves each row that has a target onto it, and each violated row onto its bound. Variables on
/// their bounds stay there unless the rows cannot be met without them.
pub fn project<'p>(
    subject: &Subject<'p>,
    from: &Point<'p>,
    targets: Vec<Option<f64>>,
) -> Option<(Point<'p>, Feasibility)> {
    project_holding(subject, from, targets, &subject.implied)
}

fn project_holding<'p>(
    subject: &Subject<'p>,
    from: &Point<'p>,
    mut targets: Vec<Option<f64>>,
    held: &[Interval],
) -> Option<(Point<'p>, Feasibility)> {
    let radius = from.radius(subject);
    let (mut point, mut best, mut idle) = (from.clone(), None::<(Point, Feasibility)>, 0);
    let mut pulls = vec![0.0; radius.len()];
    for _ in 0..MOST_STEPS {
        for (i, (row, target)) in point.problem.rows.iter().zip(&mut targets).enumerate() {
            if row.lower == row.upper || point.violation(i) > 0.0 {
                *target = Some(if point.excess(i, row.upper) > 0.0 {
                    row.upper
                } else {
                    row.lower
                });
            }
        }
        let unit = |j: usize| {
            let (x, range) = (point.x[j], held[j]);
            let is_held = (x <= range.low.into() && pulls[j] <= 0.0)
                || (x >= range.high.into() && pulls[j] >= 0.0);
            if is_held { 0.0 } else { radius[j] }
        };
        let rows: Vec<usize> = (0..targets.len())
            .filter(|&i| targets[i].is_some())
            .collect();
        let misses: Vec<f64> = rows
            .iter()
            .filter_map(|&i| Some(-point.excess(i, targets[i]?)))
            .collect();
        let system = System::least_squares(
            subject,
            &point,
            (0..radius.len()).map(unit).collect(),
            &rows,
            &[],
        )?;
        let (direction, prices) = system.solve(&[], &misses);

        // The prices say which held variables and rows would rather move inward.
        let mut multipliers = vec![Wide::ZERO; targets.len()];
        (rows.iter().zip(&prices)).for_each(|(&i, &price)| multipliers[i] = price.into());
        let next = point.moved(subject, &direction, 1.0);
        let feasibility = Feasibility::of(subject, &next);
        let (next, feasibility) = cleaned(subject, next, feasibility);
        let least = best.as_ref().map_or(f64::INFINITY, |best| best.1.figure);
        idle = if feasibility.figure < 0.5 * least {
            0
        } else {
            idle + 1
        };
        if feasibility.figure < least {
            best = Some((next.clone(), feasibility));
        }
        if feasibility.is_exact()
            || idle == PATIENCE
            || !next.is_defined()
            || subject.effort_left() < 0.0
        {
            break;
        }
        if idle > 0 {
            pulls = point
                .row_slopes(&multipliers, &radius)
                .values
                .iter()
                .map(|pull| pull.high)
                .collect();
            for (&i, &price) in rows.iter().zip(&prices) {
                targets[i]
                    .take_if(|target| (*target == point.problem.rows[i].lower) == (price > 0.0));
            }
        }
        point = next;
    }
    best
}
