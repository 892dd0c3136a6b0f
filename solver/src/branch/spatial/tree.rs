//! What each node of the search did, and the proof that is made of it.

use serde::{Deserialize, Serialize};
use veilopt_shared::proof::{Bound, Combination, Step};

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

    /// The proof of `bound`. Each subtree is closed at its highest node that meets it, and only the rows
    /// that are cited are derived.
    pub fn into_steps(mut self, bound: f64, first_derived: u32) -> Vec<Step> {
        let (mut steps, mut pending) = (vec![(Step::Cutoff(bound), None)], vec![0]);
        while let Some(node) = pending.pop() {
            let record = std::mem::take(&mut self.records[node as usize]);
            steps.extend(record.steps);
            match record.split.filter(|_| record.bound < bound) {
                Some((split, first)) => {
                    steps.push((Step::Split(split), None));
                    pending.extend([first + 1, first]);
                }
                None => steps.push((Step::Close(record.close), None)),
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
