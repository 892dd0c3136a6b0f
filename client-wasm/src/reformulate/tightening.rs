//! Makes each big M on an integer variable as small as the ranges of the others allow
//! (Savelsbergh, 1994). `y ≤ 1e9 · on` with `y ≤ 3` becomes `y ≤ 3 · on`: the plans stay the same,
//! and the bounds of a search are far better.

use veilopt_kernel::meant;
use veilopt_shared::{Coefficients, Problem, Row};

use crate::{analysis::implied_box, numerics::Interval};

/// A coefficient is changed only if it is larger than it need be by this factor.
const WORTHWHILE: f64 = 1.001;

/// A row that can be broken by less than this share of its least coefficient is all but idle.
const IDLE: f64 = 1e-6;

pub fn tighten(problem: &Problem, integers: &[u32]) -> Option<Problem> {
    integers.first()?;
    let ranges = implied_box(problem, integers)?;
    let mut is_integer = vec![false; ranges.len()];
    integers.iter().for_each(|&j| is_integer[j as usize] = true);
    let mut tightened = None::<Problem>;
    for (i, row) in problem.rows.iter().enumerate() {
        if let Some(row) = tighter(row, &ranges, &is_integer) {
            let tightened = tightened.get_or_insert_with(|| problem.clone());
            // The new row stands for the old one only within these ranges, which the old one may have set.
            for (j, _) in row.body.linear.entries() {
                (tightened.variables[j].lower, tightened.variables[j].upper) =
                    (ranges[j].low, ranges[j].high);
            }
            tightened.rows[i] = row;
        }
    }
    tightened
}

/// With the row as `Σ aⱼ xⱼ ≤ b`, the left side can exceed b by at most some e. A step of an integer
/// variable with `|aⱼ| > e` frees the row, and would with `|aⱼ| = e` too.
fn tighter(row: &Row, ranges: &[Interval], is_integer: &[bool]) -> Option<Row> {
    (row.body.nonlinear.is_zero() && row.lower.is_finite() != row.upper.is_finite())
        .then_some(())?;
    let (sign, bound) = if row.upper.is_finite() {
        (1.0, row.upper)
    } else {
        (-1.0, row.lower)
    };
    let worst = |j: usize, a: f64| {
        if sign * a > 0.0 {
            ranges[j].high
        } else {
            ranges[j].low
        }
    };
    let entries = row.body.linear.entries();
    let room = sign * (meant(bound) - meant(row.body.constant));
    let most = |j: usize, a: f64| Interval::point(sign * a) * worst(j, a);
    entries
        .clone()
        .all(|(j, a)| worst(j, a).is_finite())
        .then_some(())?;
    let excesses = entries.clone().fold(-room, |sum, (j, a)| {
        sum + meant(sign * a) * meant(worst(j, a))
    });
    let excess = excesses.low;
    let least = entries
        .clone()
        .fold(f64::INFINITY, |least, entry| least.min(entry.1.abs()));
    let is_loose = |&(j, a): &(usize, f64)| is_integer[j] && a.abs() > WORTHWHILE * excess;
    (excess > IDLE * least).then_some(())?;
    entries.clone().find(is_loose)?;
    let mut tighter = row.clone();
    // Where each big M binds at zero the bound stays. Worked out again, a bound of 0 would become
    // rounding noise, and be taken for the size of the row.
    if (entries.clone().filter(is_loose)).all(|(j, a)| worst(j, a) == 0.0) {
        let shrink = |entry @ (j, a): (usize, f64)| match is_loose(&entry) {
            true => (j as u32, excesses.high.min(a.abs()).copysign(a)),
            false => (j as u32, a),
        };
        tighter.body.linear =
            Coefficients::from_entries(ranges.len(), entries.map(shrink).collect());
        return Some(tighter);
    }
    // The new bound is the new terms' greatest sum less the excess, in which the big Ms do not cancel.
    let mut new_room = Interval::point(-excess);
    let mut shrink = |entry @ (j, a): (usize, f64)| {
        let new = if is_loose(&entry) {
            excess.copysign(a)
        } else {
            a
        };
        new_room = new_room + most(j, new);
        (j as u32, new)
    };
    tighter.body.linear =
        Coefficients::from_entries(ranges.len(), entries.map(&mut shrink).collect());
    tighter.body.constant = 0.0;
    *if sign > 0.0 {
        &mut tighter.upper
    } else {
        &mut tighter.lower
    } = sign * new_room.high;
    Some(tighter)
}
