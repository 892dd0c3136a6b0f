//! A stricter test than the kernel's rule for meeting a row. It guides the repair, and can only refuse.
//!
//! A row may miss by a few roundings of its terms, and by a small share of the least change in it
//! that matters anywhere. So `y ≥ 1` is held a billion times tighter beside `x ≤ 3 + 1e9 (1 − y)`:
//!
//! ```text
//! violationᵢ ≤ ROUNDINGS · Σ |rounded terms| + SHARE · tolerance · significant changeᵢ
//! ```

use veilopt_shared::Row;

use super::Point;
use crate::{
    analysis::term_sizes,
    check::subject::Subject,
    numerics::{is_exact, worse},
};

/// The roundings that a sum of a few terms is allowed. A long one has more, by the root of its length.
pub const ROUNDINGS: f64 = 8.0 * f64::EPSILON;

/// A variable counts for between these multiples of its canonical size. Less would make noise
/// significant, and more would let a server buy slack with huge values that cancel.
const TRUSTED_SIZES: [f64; 2] = [1e-2, 1e2];

/// Beyond rounding, a row may miss by the tolerance times this share of its least significant change.
const SHARE: f64 = 1e-3;

/// The relative error of a number in a field of an MPS file.
const DATA_ERROR: f64 = 1e-10;

/// How many rows a change is followed through.
const HOPS: usize = 2;

/// A figure this far below the tolerance is not worth a repair.
const NEGLIGIBLE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub struct Feasibility {
    /// The largest violation beyond rounding, beside what its row allows for. It passes at the
    /// tolerance.
    pub figure: f64,
    pub worst_row: Option<usize>,
    tolerance: f64,
    /// Whether every row misses only in the last digits that files give.
    is_within_data: bool,
}

impl Feasibility {
    pub fn of(subject: &Subject, point: &Point) -> Self {
        let mut found = Self {
            figure: 0.0,
            worst_row: None,
            tolerance: subject.tolerance,
            is_within_data: true,
        };
        let most = TRUSTED_SIZES[1];
        let is_moderate = point
            .rounded
            .iter()
            .zip(&subject.typical)
            .all(|(x, size)| x.abs() <= most * size)
            && point
                .term_magnitudes
                .iter()
                .zip(&subject.typical_terms)
                .all(|(m, size)| *m <= most * most * size);
        let (variables, terms) = trusted_sizes(subject, point);
        let mut significant = None;
        for (i, row) in point.problem.rows.iter().enumerate() {
            let violation = point.violation(i) + point.rows[i].error;
            // No repair can move a row of whole numbers, and the kernel alone judges it.
            if violation <= 0.0 || (subject.is_plan && is_settled(subject, row)) {
                continue;
            }
            let mut rounding = rounding(subject, point, i);
            if !is_moderate {
                // A fixed variable has no size, and a value that no server can choose.
                let fixed = (row.body.linear.entries())
                    .filter(|&(j, _)| subject.typical[j] == 0.0)
                    .map(|(j, a)| (a * point.rounded[j]).abs());
                let sizes = term_sizes(&row.body, &subject.typical, &subject.typical_terms);
                let at_most = most * sizes.sum::<f64>() + fixed.sum::<f64>();
                rounding = rounding.min(
                    (ROUNDINGS * at_most)
                        .max(subject.tolerance * least_term(row, &variables, &terms)),
                );
            }
            if violation <= rounding {
                continue;
            }
            let size = term_sizes(&row.body, &variables, &terms).sum::<f64>();
            found.is_within_data &= violation <= DATA_ERROR * size;
            let significant =
                significant.get_or_insert_with(|| significant_changes(point, &variables, &terms));
            let figure = worse(0.0, (violation - rounding) / (SHARE * significant[i]));
            if figure > found.figure {
                (found.figure, found.worst_row) = (figure, Some(i));
            }
        }
        found
    }

    /// For a point that no repair improves. Where 1/12 is written with 12 digits, the rows of a
    /// degenerate vertex contradict each other, and they then get the whole of the tolerance.
    pub fn beyond_repair(self) -> Self {
        let share = if self.is_within_data && !self.passes() {
            SHARE
        } else {
            1.0
        };
        Self {
            figure: share * self.figure,
            ..self
        }
    }

    pub fn passes(self) -> bool {
        self.figure <= self.tolerance
    }

    pub fn is_exact(self) -> bool {
        self.figure <= NEGLIGIBLE * self.tolerance
    }
}

fn trusted_sizes(subject: &Subject, point: &Point) -> (Vec<f64>, Vec<f64>) {
    let [least, most] = TRUSTED_SIZES;
    let trusted = |values: &[f64], typical: &[f64]| {
        (values.iter().zip(typical))
            .map(|(v, size)| v.abs().max(least * size).min(most * size))
            .collect()
    };
    (
        trusted(&point.rounded, &subject.typical),
        trusted(&point.term_magnitudes, &subject.typical_terms),
    )
}

/// What rounding a point to doubles may cost each row: the tolerance times its least term. A term that
/// is only noise counts for a share of its canonical size.
pub fn negligible_misses(subject: &Subject, point: &Point) -> Vec<f64> {
    let (variables, terms) = trusted_sizes(subject, point);
    let miss = |row| subject.tolerance * least_term(row, &variables, &terms);
    point.problem.rows.iter().map(miss).collect()
}

/// Whether a row is linear in variables that are all fixed.
fn is_settled(subject: &Subject, row: &Row) -> bool {
    row.body.nonlinear.is_zero()
        && row
            .body
            .linear
            .entries()
            .all(|(j, _)| subject.typical[j] == 0.0)
}

/// For the kernel, how far beyond rounding each of the model's own rows may miss: the tolerance times
/// its least term that can move. A nonlinear row also passes on the rounding of its arguments.
pub fn row_tolerances(subject: &Subject, posed: &Point, own: &Point) -> Vec<f64> {
    /// But never more than this share of that term.
    const MOST: f64 = 1e-2;
    let (variables, terms) = trusted_sizes(subject, posed);
    let tolerance = |(i, row): (usize, &Row)| {
        let (is_linear, rounding) = (
            row.body.nonlinear.is_zero(),
            ROUNDINGS * own.rows[i].magnitude + 2.0 * own.rows[i].error,
        );
        if is_linear
            && (own.violation(i) <= rounding || is_settled(subject, &posed.problem.rows[i]))
        {
            return 0.0;
        }
        let least = least_term(&posed.problem.rows[i], &variables, &terms);
        (subject.tolerance * least).max(rounding.min(MOST * least))
    };
    own.problem.rows.iter().enumerate().map(tolerance).collect()
}

/// A few roundings of a row's terms. An exact coefficient on a variable that lies on an exact bound
/// has none, nor has an exact right side.
fn rounding(subject: &Subject, point: &Point, i: usize) -> f64 {
    const LONGEST_ITEMISED: usize = 64;
    let (row, whole) = (&point.problem.rows[i], point.rows[i]);
    let (linear, nonlinear) = (&row.body.linear, &row.body.nonlinear);
    let length = linear.values().len() + nonlinear.values().len();
    if length > LONGEST_ITEMISED {
        return ROUNDINGS * (1.0 + (length as f64).sqrt() / 8.0) * whole.magnitude + whole.error;
    }
    let is_pinned = |j: usize| {
        let (x, range) = (point.x[j], subject.implied[j]);
        (x == range.low.into() || x == range.high.into()) && is_exact(x.high)
    };
    let rounded = linear
        .entries()
        .filter(|&(j, a)| !(is_exact(a) && is_pinned(j)));
    let sides = [row.lower, row.upper, row.body.constant]
        .into_iter()
        .filter(|side| !is_exact(*side));
    let nearest = sides
        .map(f64::abs)
        .filter(|side| *side <= 2.0 * whole.magnitude);
    let parts = rounded
        .map(|(j, a)| (a * point.rounded[j]).abs())
        .chain(nearest);
    ROUNDINGS * (parts.sum::<f64>() + nonlinear.dot_magnitudes(&point.term_magnitudes))
        + whole.error
}

/// The least of a row's terms and its right sides that is not zero.
pub(in crate::check) fn least_term(row: &Row, variables: &[f64], terms: &[f64]) -> f64 {
    let sides = [row.lower, row.upper].map(|side| (side - row.body.constant).abs());
    let sizes = term_sizes(&row.body, variables, terms).chain(sides);
    sizes
        .filter(|size| size.is_normal())
        .reduce(f64::min)
        .unwrap_or(0.0)
}

/// For each row, the least change that matters: its least term, or less if a variable would pass the
/// change on to another row, magnified.
fn significant_changes(point: &Point, variables: &[f64], terms: &[f64]) -> Vec<f64> {
    let rows = &point.problem.rows;
    let mut changes: Vec<f64> = rows
        .iter()
        .map(|row| least_term(row, variables, terms))
        .collect();
    for _ in 0..HOPS {
        let mut resolutions = vec![f64::INFINITY; variables.len()];
        for (row, &change) in rows
            .iter()
            .zip(&changes)
            .filter(|(_, change)| **change > 0.0)
        {
            let movable = row
                .body
                .linear
                .entries()
                .filter(|&(j, _)| variables[j] > 0.0);
            movable.for_each(|(j, a)| resolutions[j] = resolutions[j].min(change / a.abs()));
        }
        for (row, change) in rows.iter().zip(&mut changes) {
            row.body
                .linear
                .entries()
                .for_each(|(j, a)| *change = change.min(a.abs() * resolutions[j]));
        }
    }
    changes
}

impl Point<'_> {
    /// The least of a row's terms that is not zero here.
    pub fn least_term(&self, i: usize) -> f64 {
        least_term(&self.problem.rows[i], &self.rounded, &self.term_magnitudes)
    }
}
