//! A continuous variable that bounds sums of whole numbers, as a makespan does its machines' loads.
//!
//! Under any bound on it the sums round down. That gives cuts. It also lets the bound on its other
//! side jump to the next value at which a sum gains a unit, if the rounded sums leave no plan.

use veilopt_shared::proof::{Bound, Side, Step};

use crate::branch::cuts::{Cut, Derivation};
use crate::{
    algebra::Entry,
    branch::{
        bounding::Outcome,
        domain::Domain,
        model::{Model, NOISE, Row, activity, whole_factor},
        proof::{OWN_ROW, Part, Proof, Refuted, sum_of},
        search::Search,
    },
};

/// A sum is rounded up if it must exceed a whole number by this much.
const CLEAR: f64 = 1e-6;
const LARGEST_WHOLE: f64 = 1e5;
/// So many variables are tried in one round, those with the most sums first.
const MOST_TRIED: usize = 4;

/// `entries · x + slope · z ≥ lower`, with whole entries. It is `weight` times the proof's row.
struct Sum {
    entries: Vec<Entry>,
    slope: f64,
    lower: f64,
    weight: Entry,
}

/// The sums that one end of a variable's range limits.
pub struct Maximum {
    column: u32,
    side: Side,
    sums: Vec<Sum>,
}

impl Sum {
    fn least_at(&self, z: f64) -> f64 {
        (self.lower - self.slope * z - CLEAR).ceil()
    }

    /// `own` is the number that the assumption has.
    fn steps(&self, least: f64, own: u32, domain: &Domain) -> Vec<Part> {
        vec![
            domain.denial(&self.entries, least),
            Step::Close(sum_of(vec![self.weight, (own, 1.0)])).into(),
        ]
    }
}

pub fn find(model: &Model) -> Vec<Maximum> {
    let mut all = Vec::new();
    for row in &model.rows {
        let mut continuous = row
            .entries
            .iter()
            .filter(|entry| !model.columns[entry.0 as usize].is_integer);
        let (Some(&(column, slope)), None, 3..) =
            (continuous.next(), continuous.next(), row.entries.len())
        else {
            continue;
        };
        let rest: Vec<Entry> = row
            .entries
            .iter()
            .copied()
            .filter(|entry| entry.0 != column)
            .collect();
        let Some(size) = whole_factor(&rest, NOISE, LARGEST_WHOLE) else {
            continue;
        };
        for side in row.sides() {
            let factor = side.sign() * size;
            let sum = Sum {
                entries: rest
                    .iter()
                    .map(|&(j, a)| (j, (factor * a).round()))
                    .collect(),
                slope: factor * slope,
                lower: factor * row.end(side),
                weight: (row.id, factor * row.scale),
            };
            all.push(Maximum {
                column,
                side: Side::Upper.times(sum.slope),
                sums: vec![sum],
            });
        }
    }
    all.sort_by_key(|own| (own.column, own.side as u8));
    all.dedup_by(|next, kept| {
        let is_same = (next.column, next.side) == (kept.column, kept.side);
        kept.sums.extend(next.sums.extract_if(.., |_| is_same));
        is_same
    });
    all.sort_by_key(|own| usize::MAX - own.sums.len());
    all
}

pub fn separate(maxima: &[Maximum], x: &[f64], domain: &Domain, cuts: &mut Vec<Cut>) {
    for own in maxima {
        for sum in &own.sums {
            let lower = sum.least_at(domain.root()[own.column as usize][own.side as usize]);
            if lower > activity(&sum.entries, x) + 1e-3 {
                let derivation = Derivation::Steps(sum.steps(lower, OWN_ROW, domain));
                cuts.push(Cut {
                    entries: sum.entries.clone(),
                    lower,
                    margin: 0.0,
                    derivation,
                });
            }
        }
    }
}

impl Search<'_, '_> {
    /// At the root, whose relaxation is solved. Returns whether a bound has moved.
    pub(super) fn raise_maxima(&mut self) -> Result<bool, Refuted> {
        let mut has_moved = false;
        for own in self
            .separation
            .maxima
            .iter()
            .take(MOST_TRIED)
            .filter(|own| own.sums.len() > 1)
        {
            let (z, sign) = (self.x[own.column as usize], own.side.sign());
            let next =
                |sum: &Sum| sign * (sum.lower - sum.least_at(z) + 1.0 - 3.0 * CLEAR) / sum.slope;
            let value = sign * own.sums.iter().map(next).fold(f64::NEG_INFINITY, f64::max);
            let split = Bound {
                column: own.column,
                side: own.side,
                value,
            };
            let otherwise = Bound {
                side: own.side.opposite(),
                ..split
            };
            let is_met = |sum: &Sum| sum.least_at(value) < activity(&sum.entries, &self.x) + 1e-3;
            if own.sums.iter().all(is_met)
                || self.domain.holds(split)
                || self.domain.holds(otherwise)
            {
                continue;
            }
            let (mut steps, mut rows) = (
                vec![Step::Split(self.domain.in_proof(split)).into()],
                Vec::new(),
            );
            for (id, sum) in (OWN_ROW..).zip(&own.sums) {
                let range = [sum.least_at(value), f64::INFINITY];
                steps.extend(sum.steps(range[0], id, &self.domain));
                rows.push(Row {
                    entries: sum.entries.clone(),
                    range,
                    id,
                    scale: 1.0,
                    is_whole: true,
                });
            }
            self.lp.follow(&mut self.domain);
            let mut trial = self.lp.clone();
            trial.change_cuts(u32::MAX, rows, &self.domain, &mut Proof::default());
            let outcome = trial.solve(&mut self.domain, self.cutoffs, None, self.watch);
            self.lp.work = trial.work;
            if let Outcome::Hopeless(bounding) = outcome {
                steps.push(Step::Close(bounding.sum).into());
                self.proof.tighten(steps);
                self.domain.commit(&[otherwise], self.proof)?;
                has_moved = true;
            }
        }
        Ok(has_moved)
    }
}
