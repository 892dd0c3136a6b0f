//! The box of the node in hand, with a trail of its changes and the reason for each.

mod cases;
mod clauses;
mod learning;
mod rows;
mod tracing;

use std::collections::VecDeque;

use veilopt_shared::proof::{Bound, Combination, Side, Step};

use super::{
    model::{Model, Range},
    proof::{Citation, Part, Proof, Refuted},
};
use crate::algebra::{Compressed, Entry};
use clauses::Clauses;
pub use learning::Contradiction;
use rows::Inequality;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, PartialEq)]
pub enum Reason {
    /// A split, or whatever else the proof has without a step of this trail's.
    Given,
    /// The reduced costs of the node at this level.
    Prices,
    Row(u32),
    Clause(u32),
}

/// Why the box is empty.
#[derive(Clone, Copy)]
pub enum Conflict {
    Row(u32),
    Clause(u32),
    /// A bound that was to be set lies beyond this end of the column's range.
    Crossed(u32, Side),
}

#[derive(Clone, Copy)]
struct Change {
    bound: Bound,
    old: f64,
    reason: Reason,
    /// Places on the trail: the last change of the same bound, and the first by the same step.
    previous: u32,
    head: u32,
    is_needed: bool,
}

pub struct Domain {
    ranges: Vec<Range>,
    root: Vec<Range>,
    is_integer: Vec<bool>,
    sources: Vec<u32>,
    trail: Vec<Change>,
    /// Where each level begins on the trail. The root's changes come before the first.
    levels: Vec<u32>,
    /// The last change of each bound.
    latest: Vec<[u32; 2]>,
    /// The first is the objective's, which the cutoff bounds.
    rows: Vec<Inequality>,
    entries: Compressed<Entry>,
    /// For each bound, the rows whose greatest activity it limits, with its coefficient's size.
    readers: Compressed<Entry>,
    queue: VecDeque<u32>,
    clauses: Clauses,
    /// How much of the trail the clauses have seen.
    seen: usize,
    offset: f64,
    /// The columns whose range has changed since [`Domain::take_touched`].
    touched: Vec<u32>,
    is_touched: Vec<bool>,
    pub work: u64,
}

/// The number of a bound, among two for each column.
fn place(column: u32, side: Side) -> usize {
    2 * column as usize + side as usize
}

/// The bound of an integer variable that holds exactly when this one does not.
pub fn negated(bound: Bound) -> Bound {
    Bound {
        side: bound.side.opposite(),
        value: bound.value - bound.side.sign(),
        ..bound
    }
}

impl Domain {
    pub fn new(model: &Model) -> Self {
        let (columns, n) = (model.columns.iter(), model.columns.len());
        let root: Vec<Range> = columns.clone().map(|column| column.range).collect();
        let mut this = Self {
            ranges: root.clone(),
            root,
            is_integer: columns.clone().map(|column| column.is_integer).collect(),
            sources: columns.map(|column| column.source).collect(),
            trail: Vec::new(),
            levels: Vec::new(),
            latest: vec![[NONE; 2]; n],
            rows: Vec::new(),
            entries: Compressed::default(),
            readers: Compressed::default(),
            queue: VecDeque::new(),
            clauses: Clauses::new(n),
            seen: 0,
            offset: model.offset,
            touched: Vec::new(),
            is_touched: vec![false; n],
            work: 0,
        };
        this.load_rows(model);
        this
    }

    pub fn ranges(&self) -> &[Range] {
        &self.ranges
    }

    /// The ranges as of the last [`Domain::commit`].
    pub fn root(&self) -> &[Range] {
        &self.root
    }

    pub fn is_fixed(&self, j: usize) -> bool {
        self.ranges[j][0] == self.ranges[j][1]
    }

    pub fn is_integer(&self, j: usize) -> bool {
        self.is_integer[j]
    }

    pub fn is_binary(&self, j: usize) -> bool {
        self.is_integer[j] && self.root[j][1] - self.root[j][0] == 1.0
    }

    pub fn depth(&self) -> usize {
        self.levels.len()
    }

    pub fn holds(&self, bound: Bound) -> bool {
        let end = self.ranges[bound.column as usize][bound.side as usize];
        bound.side.sign() * (end - bound.value) >= 0.0
    }

    pub fn excludes(&self, bound: Bound) -> bool {
        let end = self.ranges[bound.column as usize][bound.side.opposite() as usize];
        bound.side.sign() * (end - bound.value) < 0.0
    }

    /// The bound that fixes an integer variable at this end of its range at the root.
    pub fn literal(&self, j: usize, end: Side) -> Bound {
        Bound {
            column: j as u32,
            side: end.opposite(),
            value: self.root[j][end as usize],
        }
    }

    /// A bound as the proof names it.
    pub fn in_proof(&self, bound: Bound) -> Bound {
        let column = self.sources[bound.column as usize];
        Bound { column, ..bound }
    }

    /// The step that opens a scope in which `entries · x ≥ lower` fails.
    pub fn denial(&self, entries: &[Entry], lower: f64) -> Part {
        let upper = lower - f64::from(self.is_whole(entries));
        let entries = entries
            .iter()
            .map(|&(j, a)| (self.sources[j as usize], a))
            .collect();
        Step::Assume { entries, upper }.into()
    }

    pub fn is_whole(&self, entries: &[Entry]) -> bool {
        entries
            .iter()
            .all(|&(j, a)| self.is_integer[j as usize] && a.fract() == 0.0)
    }

    /// The changes of the deepest level.
    pub fn changes(&self) -> impl ExactSizeIterator<Item = Bound> {
        let start = self.levels.last().map_or(0, |&start| start as usize);
        self.trail[start..].iter().map(|change| change.bound)
    }

    pub fn take_touched(&mut self, mut visit: impl FnMut(usize, Range)) {
        for j in self.touched.drain(..).map(|j| j as usize) {
            self.is_touched[j] = false;
            visit(
                j,
                if self.is_integer[j] {
                    self.ranges[j]
                } else {
                    self.root[j]
                },
            );
        }
    }

    /// Opens a level with this bound, and propagates.
    pub fn decide(&mut self, bound: Bound) -> Result<(), Conflict> {
        self.levels.push(self.trail.len() as u32);
        self.impose(&[bound], Reason::Given)
    }

    /// Sets bounds at the deepest level, and propagates.
    pub fn impose(&mut self, bounds: &[Bound], reason: Reason) -> Result<(), Conflict> {
        let head = self.trail.len() as u32;
        for &bound in bounds {
            if self.excludes(bound) {
                return Err(Conflict::Crossed(bound.column, bound.side.opposite()));
            } else if !self.holds(bound) {
                self.change(bound, reason, head);
            }
        }
        self.propagate()
    }

    fn change(&mut self, bound: Bound, reason: Reason, head: u32) {
        let (j, side) = (bound.column as usize, bound.side as usize);
        let previous = std::mem::replace(&mut self.latest[j][side], self.trail.len() as u32);
        let old = self.ranges[j][side];
        self.trail.push(Change {
            bound,
            old,
            reason,
            previous,
            head,
            is_needed: false,
        });
        self.move_bound::<true>(bound, old);
    }

    fn touch(&mut self, j: u32) {
        if !std::mem::replace(&mut self.is_touched[j as usize], true) {
            self.touched.push(j);
        }
    }

    pub fn propagate(&mut self) -> Result<(), Conflict> {
        // Variables with wide ranges can push each other's bounds for ever.
        let most = self.trail.len() + 200 + 4 * self.ranges.len();
        self.check_new_clauses()?;
        loop {
            self.propagate_clauses()?;
            match self.queue.pop_front() {
                Some(row) => self.propagate_row(row, self.trail.len() < most)?,
                None => return Ok(()),
            }
        }
    }

    /// Undoes the deepest level.
    pub fn retreat(&mut self) {
        let start = self.levels.pop().expect("a level is open") as usize;
        while let Some(row) = self.queue.pop_front() {
            self.rows[row as usize].is_queued = false;
        }
        for k in (start..self.trail.len()).rev() {
            let Change {
                bound,
                old,
                previous,
                ..
            } = self.trail[k];
            self.latest[bound.column as usize][bound.side as usize] = previous;
            self.move_bound::<false>(
                Bound {
                    value: old,
                    ..bound
                },
                bound.value,
            );
        }
        self.trail.truncate(start);
        self.seen = self.seen.min(start);
    }

    pub fn retreat_to(&mut self, depth: usize) {
        while self.depth() > depth {
            self.retreat();
        }
    }

    /// Sets bounds that the proof already has at the root, propagates, and records what follows.
    pub fn commit(&mut self, bounds: &[Bound], proof: &mut Proof) -> Result<(), Refuted> {
        debug_assert!(self.levels.is_empty());
        let outcome = self.impose(bounds, Reason::Given);
        let steps = self
            .trail
            .iter()
            .enumerate()
            .filter(|(k, change)| change.head == *k as u32);
        let citations = steps.filter_map(|(_, change)| self.citation(change.reason));
        proof.tighten(citations.map(Part::Propagate).collect());
        if let Err(conflict) = outcome {
            return Err(proof.refute(self.closing(conflict)));
        }
        for Change { bound, .. } in std::mem::take(&mut self.trail) {
            let j = bound.column as usize;
            (self.root[j], self.latest[j]) = (self.ranges[j], [NONE; 2]);
            self.touch(bound.column);
        }
        self.seen = 0;
        Ok(())
    }

    fn citation(&self, reason: Reason) -> Option<Citation> {
        match reason {
            Reason::Given => None,
            Reason::Prices => Some(Citation::PRICES),
            Reason::Row(i) => self.rows[i as usize].citation,
            Reason::Clause(k) => Some(self.clauses.citation(k)),
        }
    }

    /// The inequality that shows a conflict.
    fn closing(&self, conflict: Conflict) -> Combination {
        let citation = match conflict {
            Conflict::Row(i) => self.citation(Reason::Row(i)),
            Conflict::Clause(k) => self.citation(Reason::Clause(k)),
            Conflict::Crossed(..) => None,
        };
        citation.map(Citation::combination).unwrap_or_default()
    }
}
