//! Propagation from linear rows, by their greatest activities (Savelsbergh, 1994).

use veilopt_shared::proof::{Bound, Side};

use super::{Conflict, Domain, Reason, place};
use crate::{
    algebra::{Compressed, Entry},
    branch::{
        model::{Model, NOISE, largest},
        proof::Citation,
    },
};

/// A row may be missed by this share of its largest coefficient, and imply nothing.
const TOLERANCE: f64 = 1e-7;
/// A continuous range is tightened only by at least this share of itself.
const WORTHWHILE: f64 = 0.15;
/// A bound beyond this says little, and would cost the activities their digits.
const HUGE: f64 = 1e13;
const HUGE_CONTINUOUS: f64 = 1e8;

/// `entries · x ≥ lower`.
pub(super) struct Inequality {
    pub lower: f64,
    pub tolerance: f64,
    /// The greatest activity less `lower`, leaving out the terms that are infinite. It drifts, and
    /// only says when the row is worth a look.
    slack: f64,
    infinite: u32,
    /// With more slack than this, it implies nothing.
    threshold: f64,
    pub citation: Option<Citation>,
    pub is_queued: bool,
}

/// The bound at which a term is greatest.
pub(super) fn best_side(coefficient: f64) -> Side {
    Side::Upper.times(coefficient)
}

impl Domain {
    pub(super) fn load_rows(&mut self, model: &Model) {
        let costs = model.costs().into_iter().map(|(j, cost)| (j, -cost));
        let objective = model
            .objective_row
            .map(|row| Citation::new(row, Side::Lower));
        self.load_row(costs, f64::NEG_INFINITY, objective, false);
        for row in &model.rows {
            for side in row.sides() {
                let (entries, lower) = row.at_least(side);
                self.load_row(
                    entries,
                    lower,
                    Some(Citation::new(row.id, side)),
                    row.is_whole,
                );
            }
        }
        let readers =
            (self.entries.pairs()).map(|(i, (j, a))| (place(j, best_side(a)), (i as u32, a.abs())));
        self.readers = Compressed::grouped(2 * self.ranges.len(), readers);
        self.work += 10 * self.entries.items().len() as u64;
    }

    fn load_row(
        &mut self,
        entries: impl Iterator<Item = Entry>,
        lower: f64,
        citation: Option<Citation>,
        is_whole: bool,
    ) {
        let i = self.rows.len();
        self.entries.push(entries);
        let swing = |&(j, a): &Entry| {
            let [lower, upper] = self.ranges[j as usize];
            let share = if self.is_integer[j as usize] {
                1.0
            } else {
                1.0 - WORTHWHILE
            };
            share * a.abs() * (upper - lower)
        };
        let unit = if is_whole {
            1.0
        } else {
            largest(&self.entries[i]).max(TOLERANCE)
        };
        self.rows.push(Inequality {
            lower,
            tolerance: TOLERANCE * unit,
            slack: f64::INFINITY,
            infinite: 0,
            threshold: self.entries[i].iter().map(swing).fold(0.0, f64::max),
            citation,
            is_queued: true,
        });
        self.measure(i);
        self.queue.push_back(i as u32);
    }

    /// Only plans with an objective up to this are of interest.
    pub fn set_cutoff(&mut self, cutoff: f64) {
        self.rows[0].lower = self.offset - cutoff;
        self.measure(0);
        if !std::mem::replace(&mut self.rows[0].is_queued, true) {
            self.queue.push_back(0);
        }
    }

    /// Works out a row's slack afresh, and returns its rounding error.
    fn measure(&mut self, i: usize) -> f64 {
        let row = &mut self.rows[i];
        let (mut slack, mut infinite, mut magnitude) = (-row.lower, 0, row.lower.abs());
        for &(j, a) in &self.entries[i] {
            let term = a * self.ranges[j as usize][usize::from(a > 0.0)];
            if term.is_finite() {
                (slack, magnitude) = (slack + term, magnitude + term.abs());
            } else {
                infinite += 1;
            }
        }
        (row.slack, row.infinite) = (slack, infinite);
        4.0 * NOISE * magnitude
    }

    pub(super) fn move_bound<const TIGHTENS: bool>(&mut self, bound: Bound, old: f64) {
        let (new, sign) = (bound.value, bound.side.sign());
        self.ranges[bound.column as usize][bound.side as usize] = new;
        if self.is_integer[bound.column as usize] {
            self.touch(bound.column);
        }
        let finite = |end: f64| if end.is_finite() { end } else { 0.0 };
        let fall = sign * (finite(new) - finite(old));
        let more_infinite = i32::from(new.is_infinite()) - i32::from(old.is_infinite());
        let readers = &self.readers[place(bound.column, bound.side)];
        self.work += 10 + 2 * readers.len() as u64;
        for &(i, size) in readers {
            let row = &mut self.rows[i as usize];
            row.slack -= size * fall;
            row.infinite = row.infinite.wrapping_add_signed(more_infinite);
            if TIGHTENS
                && row.slack < row.threshold - row.tolerance
                && row.infinite < 2
                && !row.is_queued
            {
                row.is_queued = true;
                self.queue.push_back(i);
            }
        }
    }

    pub(super) fn propagate_row(&mut self, i: u32, may_tighten: bool) -> Result<(), Conflict> {
        let k = i as usize;
        self.rows[k].is_queued = false;
        self.work += 10 + 4 * self.entries[k].len() as u64;
        let error = self.measure(k);
        let Inequality {
            slack,
            infinite,
            tolerance,
            ..
        } = self.rows[k];
        let allowed = slack + tolerance + error;
        if infinite == 0 && allowed < 0.0 {
            return Err(Conflict::Row(i));
        } else if infinite > 1 || !may_tighten || !slack.is_finite() {
            return Ok(());
        }
        let head = self.trail.len() as u32;
        for position in 0..self.entries[k].len() {
            let (column, a) = self.entries[k][position];
            let range = self.ranges[column as usize];
            let (side, width) = (best_side(a).opposite(), range[1] - range[0]);
            let best = range[side.opposite() as usize];
            if a.abs() * width <= allowed || infinite == 1 && best.is_finite() {
                continue;
            }
            // A term that is infinite is not in the slack, so it is measured from zero.
            let from = if best.is_finite() { best } else { 0.0 };
            let value = if self.is_integer[column as usize] {
                from - side.sign() * (allowed / a.abs()).floor()
            } else {
                from - side.sign()
                    * if best.is_finite() && slack < error {
                        0.0
                    } else {
                        slack / a.abs()
                    }
            };
            let doubt = error / a.abs();
            let is_doubtful =
                !self.is_integer[column as usize] && doubt > 1e-12 * value.abs().max(1.0);
            let value = if is_doubtful {
                value - side.sign() * doubt
            } else {
                value
            };
            if self.is_worthwhile(column as usize, side, value) {
                self.change(
                    Bound {
                        column,
                        side,
                        value,
                    },
                    Reason::Row(i),
                    head,
                );
            }
        }
        Ok(())
    }

    fn is_worthwhile(&self, j: usize, side: Side, value: f64) -> bool {
        let ([lower, upper], old) = (self.ranges[j], self.ranges[j][side as usize]);
        let gain = side.sign() * (value - old);
        if self.is_integer[j] {
            return gain > 0.0 && value.abs() < HUGE;
        }
        let size = if (upper - lower).is_finite() {
            upper - lower
        } else {
            value.abs().max(1.0)
        };
        gain > (WORTHWHILE * size).max(100.0 * TOLERANCE) && value.abs() < HUGE_CONTINUOUS
    }
}
