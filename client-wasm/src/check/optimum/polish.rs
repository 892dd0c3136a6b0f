//! Takes the last few steps to the optimum beside a point, so that it can be judged strictly.
//!
//! A small gradient proves little if the Hessian is ill-conditioned. A Newton step either reaches the
//! optimum or measures the decrease that is left. Each round makes the constraints with multipliers
//! active,
//! improves the multipliers, and steps along the active constraints, as in SQP (Nocedal and Wright,
//! 2006, section 18.1).

use super::{Priced, multipliers};
use crate::{
    check::{
        point::{Curvature, Point, System, project, repair},
        subject::Subject,
    },
    numerics::Wide,
};

/// Where the Hessian is singular, each round gains only a constant factor.
const MOST_ROUNDS: usize = 80;
const MOST_HALVINGS: i32 = 8;

/// A gap this far below the tolerance leaves nothing to polish.
const SETTLED: f64 = 1e-4;

/// Up to this many variables and rows, a Newton step is tried however small the gap is.
const ALWAYS_NEWTON: usize = 600;

/// A step must shrink the gap to this share, unless it lowers the objective.
const PROGRESS: f64 = 0.9;

/// At zero, a gap of this share of the least typical term is as good as none.
const AS_GOOD_AS_NONE: f64 = 1e-24;

impl Priced<'_> {
    pub(super) fn is_settled(&self, subject: &Subject) -> bool {
        // A large problem's last digits cost too much.
        let goal = match is_small(subject) {
            true => subject.tolerance * self.size + AS_GOOD_AS_NONE * subject.least_objective_term,
            false => self.negligible,
        };
        self.gap() <= SETTLED * goal && self.unbalanced().is_empty()
    }

    /// How uncertain the objective is, from rounding and from the rows that are not quite met.
    fn blur(&self) -> f64 {
        2.0 * (self.point.objective.error + self.complementarity)
    }

    fn is_improved_by(&self, trial: &Self) -> bool {
        let rise = (trial.point.objective.value - self.point.objective.value).high;
        let blur = self.blur() + trial.blur();
        let is_gain = rise < -blur.max(f64::EPSILON * self.size);
        trial.feasibility.passes()
            && (is_gain || (rise <= blur && trial.gap() < PROGRESS * self.gap()))
    }
}

pub fn is_small(subject: &Subject) -> bool {
    subject.problem.variables.len() + subject.problem.rows.len() <= ALWAYS_NEWTON
        && !subject.is_large
}

/// With `is_thorough`, it goes on while it gains, however small the gap is.
pub fn polish<'p>(subject: &Subject<'p>, mut priced: Priced<'p>, is_thorough: bool) -> Priced<'p> {
    let mut must_step = is_small(subject) && priced.gap() > 0.0;
    for round in 0..MOST_ROUNDS {
        let is_done = |priced: &Priced| match is_thorough && round < 2 {
            true => priced.gap() == 0.0,
            false => priced.is_settled(subject),
        };
        let mut has_gained = false;
        if !is_done(&priced)
            && priced.complementarity.max(near_bounds(&priced)) > 0.01 * priced.gap()
        {
            has_gained |= keep_if_better(&mut priced, |priced| onto_bounds(subject, priced));
        }
        if !is_done(&priced) && !priced.multipliers.is_empty() {
            has_gained |= keep_if_better(&mut priced, |priced| {
                Some(multipliers::improve(subject, priced))
            });
        }
        if (std::mem::take(&mut must_step) || !is_done(&priced)) && !subject.is_linear() {
            let before = priced.point.objective.value;
            has_gained |= keep_if_better(&mut priced, |priced| newton_step(subject, priced));
            must_step = (before - priced.point.objective.value).high > SETTLED * priced.negligible;
        }
        if !has_gained || subject.effort_left() < 0.0 {
            break;
        }
    }
    priced
}

fn keep_if_better<'p>(
    priced: &mut Priced<'p>,
    step: impl FnOnce(&Priced<'p>) -> Option<Priced<'p>>,
) -> bool {
    let better = step(priced).filter(|trial| priced.is_improved_by(trial));
    better.map(|better| *priced = better).is_some()
}

/// The share of the descent that comes from variables that are nearly on their bounds.
fn near_bounds(priced: &Priced) -> f64 {
    let held = (0..priced.radius.len()).filter_map(|j| Some((j, priced.held_variable(j)?)));
    held.map(|(j, bound)| {
        crate::numerics::product(priced.slope(j), (priced.point.x[j] - bound).high)
    })
    .sum()
}

/// An interior-point method leaves everything a little inside its bounds.
fn onto_bounds<'p>(subject: &Subject<'p>, priced: &Priced<'p>) -> Option<Priced<'p>> {
    let (mut x, rows) = (priced.point.x.clone(), priced.held_rows());
    for (j, x) in x.iter_mut().enumerate() {
        *x = priced.held_variable(j).map_or(*x, Wide::from);
    }
    let kept = priced
        .multipliers
        .iter()
        .zip(&rows)
        .map(|(&y, held)| held.map_or(Wide::ZERO, |_| y));
    let multipliers = kept.collect();
    let projected = project(subject, &Point::within(subject, x), rows)?;
    let trial = Priced::new(subject, projected, multipliers);
    // Dropping multipliers can raise the gap, which the next steps lower again.
    Some(if priced.is_improved_by(&trial) {
        trial
    } else {
        multipliers::improve(subject, &trial)
    })
}

/// The Newton system along the active constraints, and its rows. `is_free` picks the variables.
pub fn newton_system<'a, 'p>(
    subject: &'a Subject<'p>,
    priced: &'a Priced<'p>,
    is_free: impl Fn(usize) -> bool,
    is_active: impl Fn(usize) -> bool,
) -> Option<(System<'a, 'p>, Vec<usize>)> {
    let unit = |j: usize| {
        let range = subject.implied[j];
        if range.low < range.high && priced.slope(j).is_finite() && is_free(j) {
            priced.radius[j]
        } else {
            0.0
        }
    };
    let held = priced.held_rows();
    let rows: Vec<usize> = (0..held.len())
        .filter(|&i| held[i].is_some() && is_active(i))
        .collect();
    let curvature = Curvature {
        objective_weight: 1.0,
        multipliers: &priced.multipliers,
        scale: priced.negligible / subject.tolerance,
    };
    let units = (0..priced.radius.len()).map(unit).collect();
    Some((
        System::newton(subject, &priced.point, units, &rows, &curvature)?,
        rows,
    ))
}

/// The direction of the variables, and of the multipliers.
pub fn newton_direction(subject: &Subject, priced: &Priced) -> Option<(Vec<f64>, Vec<f64>)> {
    /// A variable leaves its bound only if its reduced gradient exceeds rounding.
    const RELEASE: f64 = 1e-12;
    let is_free = |j: usize| {
        let [downhill, uphill] =
            [1.0, -1.0].map(|sign| priced.point.room(j, sign * priced.slope(j)));
        let [down, up] = [1.0, -1.0].map(|sign| priced.point.room(j, sign));
        down.min(up) > 0.0
            || (downhill > uphill && priced.slope(j).abs() > RELEASE * priced.residual.parts[j])
    };
    let (system, rows) = newton_system(subject, priced, is_free, |_| true)?;
    let downhill: Vec<f64> = priced
        .residual
        .values
        .iter()
        .map(|slope| -slope.high)
        .collect();
    let (direction, prices) = system.solve(&downhill, &[]);
    let mut changes = vec![0.0; priced.multipliers.len()];
    rows.iter()
        .zip(prices)
        .for_each(|(&i, price)| changes[i] = -price);
    direction
        .iter()
        .chain(&changes)
        .all(|entry| entry.is_finite())
        .then_some((direction, changes))
}

fn newton_step<'p>(subject: &Subject<'p>, priced: &Priced<'p>) -> Option<Priced<'p>> {
    let (direction, changes) = newton_direction(subject, priced)?;
    // A direction with no curvature is cut at the first bound, or at a few radii.
    let longest = |(j, &d): (usize, &f64)| match priced.point.room(j, -d) {
        0.0 => f64::INFINITY,
        room => room.min(1e9 * priced.radius[j]) / d.abs(),
    };
    let first = direction
        .iter()
        .enumerate()
        .map(longest)
        .fold(1.0, f64::min);
    let steps = [1.0].into_iter().chain(
        (0..MOST_HALVINGS)
            .map(|k| first * 0.25_f64.powi(k))
            .filter(|&step| step < 1.0),
    );
    let is_worth_shortening = !priced.is_settled(subject);
    let steps = steps
        .take_while(|&step| step == 1.0 || (is_worth_shortening && subject.effort_left() > 0.0));
    let mut trials = steps.filter_map(|step| {
        let moved =
            Some(priced.point.moved(subject, &direction, step)).filter(Point::is_defined)?;
        let multipliers = priced
            .multipliers
            .iter()
            .zip(&changes)
            .map(|(&y, change)| y + step * change);
        Some(Priced::new(
            subject,
            repair(subject, moved),
            multipliers.collect(),
        ))
    });
    trials.find(|trial| priced.is_improved_by(trial))
}
