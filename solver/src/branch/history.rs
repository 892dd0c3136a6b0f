//! What splitting each variable has done so far (Achterberg and Berthold, 2009). It is kept by the
//! job's columns, so that it outlasts a restart.

use serde::{Deserialize, Serialize};
use veilopt_shared::proof::Side;

/// A conflict counts for this much more than the one before.
const GROWTH: f64 = 1.02;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Mean {
    sum: f64,
    count: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        (self.sum, self.count) = (self.sum + value, self.count + 1.0);
    }

    fn or(self, other: f64) -> f64 {
        if self.count > 0.0 {
            self.sum / self.count
        } else {
            other
        }
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Record {
    /// The objective's rise per unit, the bounds that followed, and whether the child was empty.
    gain: Mean,
    inferences: Mean,
    cutoffs: Mean,
    conflicts: f64,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct History {
    /// For each column, by the side of the bound that was set.
    records: Vec<[Record; 2]>,
    overall: Record,
    conflict_weight: f64,
}

impl History {
    pub fn new(columns: usize) -> Self {
        Self {
            records: vec![Default::default(); columns],
            overall: Record::default(),
            conflict_weight: 1.0,
        }
    }

    fn note(&mut self, column: u32, side: Side, change: impl Fn(&mut Record)) {
        change(&mut self.records[column as usize][side as usize]);
        change(&mut self.overall);
    }

    pub fn note_gain(&mut self, column: u32, side: Side, gain: f64) {
        self.note(column, side, |record| record.gain.add(gain.max(0.0)));
    }

    pub fn note_inferences(&mut self, column: u32, side: Side, count: usize) {
        self.note(column, side, |record| record.inferences.add(count as f64));
    }

    pub fn note_cutoff(&mut self, column: u32, side: Side, is_empty: bool) {
        self.note(column, side, |record| {
            record.cutoffs.add(f64::from(is_empty))
        });
    }

    pub fn note_conflict(&mut self, bounds: impl Iterator<Item = (u32, Side)>) {
        self.conflict_weight *= GROWTH;
        if self.conflict_weight > 1e30 {
            let weight = std::mem::replace(&mut self.conflict_weight, 1.0);
            let records = self.records.iter_mut().flatten().chain([&mut self.overall]);
            records.for_each(|record| record.conflicts /= weight);
        }
        let weight = self.conflict_weight;
        bounds.for_each(|(column, side)| {
            self.note(column, side, |record| record.conflicts += weight)
        });
    }

    /// How often the less tried side has been.
    pub fn trials(&self, column: u32) -> f64 {
        let [up, down] = self.records[column as usize].map(|own| own.gain.count + own.cutoffs.sum);
        up.min(down)
    }

    /// The objective's expected rise if the variable moves this far to each side's new bound.
    pub fn gains(&self, column: u32, distances: [f64; 2]) -> [f64; 2] {
        let (records, mean) = (&self.records[column as usize], self.overall.gain.or(1.0));
        [0, 1].map(|side| distances[side] * records[side].gain.or(mean))
    }

    pub fn inferences(&self, column: u32) -> [f64; 2] {
        self.records[column as usize].map(|record| record.inferences.or(0.0))
    }

    /// Hybrid branching: pseudo-costs first, then conflicts, then inferences and cutoffs.
    pub fn score(&self, column: u32, gains: [f64; 2]) -> f64 {
        let (records, all) = (&self.records[column as usize], &self.overall);
        let rate = |[up, down]: [f64; 2], mean: f64, least: f64| {
            let mean = mean.max(1e-12);
            let product = (up / mean).max(least) * (down / mean).max(least);
            product / (1.0 + product)
        };
        let conflicts = rate(
            records.map(|own| own.conflicts),
            all.conflicts / self.records.len() as f64,
            0.1,
        );
        let cutoffs = rate(
            records.map(|own| own.cutoffs.or(0.0)),
            all.cutoffs.or(0.0),
            0.1,
        );
        let inferences = rate(self.inferences(column), all.inferences.or(0.0), 0.1);
        rate(gains, all.gain.or(0.0), 1e-4) + 1e-2 * conflicts + 1e-4 * (cutoffs + inferences)
    }

    /// Adds what a helper has seen since it was given `before`.
    pub fn add_since(&mut self, now: &Self, before: &Self) {
        let own = self.records.iter_mut().flatten().chain([&mut self.overall]);
        let [now, before] =
            [now, before].map(|all| all.records.iter().flatten().chain([&all.overall]));
        for ((own, now), before) in own.zip(now).zip(before) {
            for (own, now, before) in [
                (&mut own.gain, now.gain, before.gain),
                (&mut own.inferences, now.inferences, before.inferences),
                (&mut own.cutoffs, now.cutoffs, before.cutoffs),
            ] {
                own.sum += now.sum - before.sum;
                own.count += now.count - before.count;
            }
        }
    }
}
