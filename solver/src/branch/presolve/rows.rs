//! Reductions of single rows: those that always hold go, rows of whole numbers are divided by their
//! greatest common divisor, and coefficients that are larger than they need be are tightened.

use veilopt_shared::proof::{Side, Step};

use crate::branch::{
    cuts::Rounder,
    domain::Domain,
    model::{Model, NOISE, Row, activity_range, extent, largest, whole_factor},
    proof::{OWN_ROW, Proof, Refuted, sum_of},
};

/// The largest whole coefficient that is looked for.
const LARGEST_WHOLE: f64 = 1e7;

/// A coefficient is tightened if it can lose this share.
const WORTHWHILE: f64 = 1e-3;

/// Returns whether any row has changed in a way that may imply more.
pub fn reduce(model: &mut Model, domain: &Domain, proof: &mut Proof) -> Result<bool, Refuted> {
    let (mut rounder, mut has_changed) = (Rounder::new(domain), false);
    model.cuts.retain_mut(|cut| keep_binding_sides(cut, domain));
    for mut row in std::mem::take(&mut model.rows) {
        if row.range[0] > row.range[1] {
            return Err(proof.refute(sum_of(vec![(row.id, 1.0), (row.id, -1.0)])));
        } else if !keep_binding_sides(&mut row, domain) {
            continue;
        }
        make_whole(&mut row, domain);
        for side in row.sides() {
            let rounded = round_bound(&row, side, domain, proof);
            if let Some(stronger) =
                rounded.or_else(|| tighten(&row, side, &mut rounder, domain, proof))
            {
                row.range[side as usize] = -side.sign() * f64::INFINITY;
                model.rows.push(stronger);
                has_changed = true;
            }
        }
        if row.sides().next().is_some() {
            model.rows.push(row);
        }
    }
    Ok(has_changed)
}

/// Drops each side that the box implies, and returns whether one is left.
fn keep_binding_sides(row: &mut Row, domain: &Domain) -> bool {
    let ends = activity_range(&row.entries, |j| domain.root()[j]);
    let is_implied = |side: Side| {
        let end = row.end(side);
        row.entries.is_empty()
            || side.sign() * (ends[side as usize] - end)
                >= -NOISE * (end.abs() + largest(&row.entries))
    };
    let implied = [Side::Lower, Side::Upper].map(is_implied);
    for side in row.sides().filter(|&side| implied[side as usize]) {
        if !row.is_equality() {
            row.range[side as usize] = -side.sign() * f64::INFINITY;
        }
    }
    implied != [true; 2]
}

/// Scales a row to whole coefficients if it has them, and otherwise to a largest of 1.
fn make_whole(row: &mut Row, domain: &Domain) {
    let is_integer = row
        .entries
        .iter()
        .all(|entry| domain.is_integer(entry.0 as usize));
    let factor = is_integer
        .then(|| whole_factor(&row.entries, NOISE, LARGEST_WHOLE))
        .flatten();
    row.multiply(factor.unwrap_or_else(|| largest(&row.entries).recip()));
    row.is_whole = false;
    if factor.is_some() {
        row.entries
            .iter_mut()
            .for_each(|entry| entry.1 = entry.1.round());
        let size: f64 = row.entries.iter().map(|entry| entry.1.abs()).sum();
        let snap = |end: f64| match (end - end.round()).abs() <= 4.0 * NOISE * (end.abs() + size) {
            true => end.round(),
            false => end,
        };
        row.range = row.range.map(snap);
        row.is_whole = row.sides().all(|side| row.end(side).fract() == 0.0);
    }
}

/// A sum of whole numbers that is at least b is at least ⌈b⌉.
fn round_bound(row: &Row, side: Side, domain: &Domain, proof: &mut Proof) -> Option<Row> {
    let (entries, lower) = row.at_least(side);
    (!row.is_whole && domain.is_whole(&row.entries)).then_some(())?;
    let entries: Vec<_> = entries.collect();
    let size: f64 = entries
        .iter()
        .map(|&(j, a)| a.abs() * extent(domain.root()[j as usize]))
        .sum();
    (lower - lower.floor() > 1e-9 + 2.0 * NOISE * size).then_some(())?;
    let close = sum_of(vec![(row.id, side.sign() * row.scale), (OWN_ROW, 1.0)]);
    let id = proof.derive(vec![
        domain.denial(&entries, lower.ceil()),
        Step::Close(close).into(),
    ]);
    Some(Row {
        entries,
        range: [lower.ceil(), f64::INFINITY],
        id,
        scale: 1.0,
        is_whole: true,
    })
}

/// No integer variable's coefficient need be more than the row's greatest shortfall. This is the
/// rounding of the row by a divisor above every coefficient.
fn tighten(
    row: &Row,
    side: Side,
    rounder: &mut Rounder,
    domain: &Domain,
    proof: &mut Proof,
) -> Option<Row> {
    let worst = activity_range(&row.entries, |j| domain.root()[j])[side as usize];
    let shortfall = side.sign() * (row.end(side) - worst);
    let integers = row
        .entries
        .iter()
        .filter(|entry| domain.is_integer(entry.0 as usize));
    let most = integers.map(|entry| entry.1.abs()).fold(0.0, f64::max);
    (row.sides().count() == 1 && shortfall > 1e-7 * most && shortfall < (1.0 - WORTHWHILE) * most)
        .then_some(())?;
    let weight = [(0, side, 0.5 / most)];
    let cut = rounder.round(std::slice::from_ref(row), &weight, |_, a| {
        Side::Lower.times(a)
    })?;
    cut.is_accurate().then(|| cut.into_row(domain, proof))
}
