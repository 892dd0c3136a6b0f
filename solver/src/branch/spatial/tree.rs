//! What each node of the search did, and the proof that is made of it.

use serde::{Deserialize, Serialize};
use veilopt_shared::{
    proof::{Bound, Combination, Step},
    wire,
};

use crate::branch::proof::for_each_row;

#[derive(Default, Serialize, Deserialize)]
pub struct Record {
    /// Each with the row that it derives, if any.
    pub steps: Vec<(Step, Option<u32>)>,
    /// After the steps, this shows that no point of the node is better than `bound`.
    pub close: Combination,
    pub bound: f64,
    /// The bound of the first child, and its place. The second follows.
    pub split: Option<(Bound, u32)>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Tree {
    pub records: Vec<Record>,
    /// The next number for a derived row.
    pub next_row: u32,
    /// About how many numbers the records hold.
    pub size: usize,
}

impl Tree {
    /// Adds an open node.
    pub fn add(&mut self) -> u32 {
        self.records.push(Record {
            bound: f64::NEG_INFINITY,
            ..Record::default()
        });
        self.records.len() as u32 - 1
    }

    /// Takes in a helper's tree, whose first records are these nodes. Returns each one's new place.
    pub fn graft(
        &mut self,
        part: Self,
        roots: &[u32],
        first_derived: u32,
    ) -> impl Fn(u32) -> u32 + use<> {
        let (base, shift, roots) = (
            (self.records.len() - roots.len()) as u32,
            self.next_row - first_derived,
            roots.to_vec(),
        );
        let place = move |own: u32| roots.get(own as usize).copied().unwrap_or(base + own);
        let renumber = |row: &mut u32| *row += if *row >= first_derived { shift } else { 0 };
        for (own, mut record) in (0..).zip(part.records) {
            for (step, row) in &mut record.steps {
                for_each_row(step, renumber);
                row.iter_mut().for_each(renumber);
            }
            record
                .close
                .weights
                .iter_mut()
                .for_each(|entry| renumber(&mut entry.0));
            record
                .split
                .iter_mut()
                .for_each(|split| split.1 = place(split.1));
            match self.records.get_mut(place(own) as usize) {
                Some(open) => *open = record,
                None => self.records.push(record),
            }
        }
        (self.next_row, self.size) = (part.next_row + shift, self.size + part.size);
        place
    }

    /// The proof of `bound` in at most `most` bytes, or else that of a lower bound which needs fewer nodes.
    pub fn proof(&self, mut bound: f64, first_derived: u32, most: usize) -> Vec<u8> {
        let mut levels: Vec<f64> = (self.records.iter())
            .filter(|record| record.split.is_some() && record.bound < bound)
            .map(|record| record.bound)
            .collect();
        levels.sort_unstable_by(f64::total_cmp);
        while bound > f64::NEG_INFINITY {
            let bytes = wire::proof::encode(&self.steps(bound, first_derived));
            if bytes.len() <= most {
                return bytes;
            }
            let kept = (0.9 * levels.len() as f64 * most as f64 / bytes.len() as f64) as usize;
            bound = levels.get(kept).copied().unwrap_or(f64::NEG_INFINITY);
            levels.retain(|&level| level < bound);
        }
        Vec::new()
    }

    /// Each subtree is closed at its highest node that meets `bound`, and only the rows that are cited
    /// are derived.
    fn steps(&self, bound: f64, first_derived: u32) -> Vec<Step> {
        let (mut steps, mut pending) = (vec![(Step::Cutoff(bound), None)], vec![0]);
        while let Some(node) = pending.pop() {
            let record = &self.records[node as usize];
            steps.extend_from_slice(&record.steps);
            match record.split.filter(|_| record.bound < bound) {
                Some((split, first)) => {
                    steps.push((Step::Split(split), None));
                    pending.extend([first + 1, first]);
                }
                None => steps.push((Step::Close(record.close.clone()), None)),
            }
        }
        let mut numbers = vec![None; self.next_row as usize];
        for (step, _) in steps.iter_mut().filter(|step| step.1.is_none()) {
            for_each_row(step, |row| numbers[*row as usize] = Some(*row));
        }
        steps.retain(|step| step.1.is_none_or(|row| numbers[row as usize].is_some()));
        let (mut next, mut scopes) = (first_derived, Vec::new());
        let renumbered = |(mut step, row): (Step, Option<u32>)| {
            for_each_row(&mut step, |row| {
                *row = numbers[*row as usize].unwrap_or(*row)
            });
            match (&mut step, row) {
                (_, Some(row)) => (numbers[row as usize], next) = (Some(next), next + 1),
                (Step::Split(_), _) => scopes.push(next),
                (Step::Close(own), _) => {
                    own.weights.sort_unstable_by_key(|entry| entry.0);
                    next = scopes.pop().unwrap_or(next);
                }
                _ => {}
            }
            step
        };
        steps.into_iter().map(renumbered).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proof_that_is_too_long_gives_way_to_that_of_a_lower_bound() {
        // Each node's bound is its place, and it is split into the next two that are free.
        let (mut tree, splits) = (Tree::default(), 2000);
        for place in 0..=2 * splits {
            let split = Bound {
                column: 0,
                side: veilopt_shared::proof::Side::Lower,
                value: f64::from(place).sin(),
            };
            tree.records.push(Record {
                bound: place.into(),
                split: (place < splits).then_some((split, 2 * place + 1)),
                ..Record::default()
            });
        }
        let cutoff = |bytes: &[u8]| match wire::proof::decode(bytes).next() {
            Some(Step::Cutoff(bound)) => bound,
            other => panic!("{other:?}"),
        };
        let whole = tree.proof(splits.into(), 0, usize::MAX);
        assert_eq!(cutoff(&whole), 2000.0);
        let half = tree.proof(splits.into(), 0, whole.len() / 2);
        assert!(half.len() <= whole.len() / 2 && (800.0..1000.0).contains(&cutoff(&half)));
    }
}
