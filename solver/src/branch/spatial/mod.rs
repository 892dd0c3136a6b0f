//! Spatial branch and bound for a nonconvex job (Smith and Pantelides, 1999), with every step in a proof.
//!
//! `lifting` makes the rows linear in atoms, `estimators` bound those over a box, and `node` works
//! through one box with its `relaxation`. `points` finds the incumbents, `branching` splits a box,
//! `tree` keeps the proof, and `lending` shares the boxes. Ranges and constants come from the kernel's
//! own code, so the device finds the same.

mod branching;
mod estimators;
mod lending;
mod lifting;
mod node;
mod points;
mod relaxation;
mod tree;

use std::{cmp::Ordering, collections::BinaryHeap, sync::Arc};

use serde::{Deserialize, Serialize};
use veilopt_kernel::{Advice, Domain, Rows};
use veilopt_shared::{
    Problem, SearchMode,
    numbers::Interval,
    proof::{Bound, Step},
    wire::proof::MOST_BYTES,
};

use super::{Task, plans::Plans, watch::Watch};
use crate::{algebra::Entry, random::Random};
use branching::Branching;
use estimators::Estimators;
pub use lending::assist;
use lifting::{Kind, Lifting};
use node::Visit;
use relaxation::{Basis, Relaxation};
use tree::{Record, Tree};

/// A quick search ends after this much work, about a second's.
const QUICK_WORK: u64 = 500_000_000;

/// An operation on ranges counts for this many of the simplex method's.
const RANGE_COST: u64 = 8;

/// What the search infers is widened by this share, which covers the mask's rounding.
const MARGIN: f64 = 1e-9;

/// The search stops once its tree and its open boxes hold this many numbers.
const MOST_NUMBERS: usize = 1 << 27;

/// A box that waits for its turn.
#[derive(Clone, Serialize, Deserialize)]
struct Open {
    node: u32,
    bound: f64,
    depth: u32,
    /// The parent's ranges, where they differ from the declared ones.
    ranges: Arc<Vec<(u32, [f64; 2])>>,
    split: Option<Bound>,
    /// Its cuts are rows of the tree that it came from, so it stays behind when the box is lent.
    #[serde(skip)]
    basis: Option<Arc<Basis>>,
}

impl Ord for Open {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .bound
            .total_cmp(&self.bound)
            .then(other.node.cmp(&self.node))
    }
}

impl PartialOrd for Open {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Open {
    fn eq(&self, other: &Self) -> bool {
        self.node == other.node
    }
}

impl Eq for Open {}

/// The work that a technique has taken, and how often it has paid.
#[derive(Default)]
struct Account {
    work: u64,
    successes: u64,
}

struct Search<'s, 't> {
    task: &'t Task<'t>,
    problem: &'t Problem,
    watch: &'s Watch<'s>,
    plans: &'s mut Plans<'t>,
    domain: Domain<'t>,
    rows: Rows<'t>,
    /// The rows that read each of the domain's columns.
    rows_of: Vec<Vec<usize>>,
    /// The sides of rows that are convex as a whole and not atom by atom, with their variables.
    convex_rows: Vec<(Entry, Vec<usize>)>,
    lifting: Lifting,
    estimators: Estimators<'t>,
    relaxation: Relaxation,
    branching: Branching,
    tree: Tree,
    queue: BinaryHeap<Open>,
    /// The least bound of a box that was too narrow to split.
    abandoned: f64,
    /// The declared box's mark.
    declared: (usize, bool),
    random: Random,
    visits: u64,
    work_done: u64,
    heuristics: Account,
    convexity: Account,
    optimising: Account,
}

pub struct Finish {
    /// No point is better than this.
    pub bound: f64,
    pub proof: Vec<u8>,
}

pub fn search<'t>(task: &'t Task<'t>, watch: &Watch, plans: &mut Plans<'t>) -> Finish {
    let mut search = Search::new(task, watch, plans);
    let root = search.tree.add();
    search.queue.push(Open {
        node: root,
        bound: f64::NEG_INFINITY,
        depth: 0,
        ranges: Arc::default(),
        split: None,
        basis: None,
    });
    search.lead(if task.job.settings.search == SearchMode::Quick {
        QUICK_WORK
    } else {
        u64::MAX
    });
    let bound = search.bound();
    let first_derived = search.lifting.rows.len() as u32;
    let proof = match task.job.settings.proof {
        true => (search.tree).proof(bound, first_derived, MOST_BYTES - 1),
        false => Vec::new(),
    };
    Finish { bound, proof }
}

impl<'s, 't> Search<'s, 't> {
    fn new(task: &'t Task<'t>, watch: &'s Watch<'s>, plans: &'s mut Plans<'t>) -> Self {
        let problem = &task.job.problem;
        let mut domain = Domain::new(
            problem,
            &Vec::from_iter(task.first as u32..problem.variables.len() as u32),
        );
        let (mut rows, lifting) = (Rows::new(&domain), Lifting::new(problem, &domain));
        (domain.margin, rows.is_precise) = (MARGIN, false);
        let (n, m) = (problem.variables.len(), problem.rows.len());
        let (mut rows_of, mut convex_rows) = (
            vec![Vec::new(); n + 2 + problem.tape.len() + problem.terms.len()],
            Vec::new(),
        );
        for (i, function) in problem
            .rows
            .iter()
            .map(|row| &row.body)
            .chain([&problem.objective])
            .enumerate()
        {
            let terms = function
                .nonlinear
                .entries()
                .map(|(t, _)| domain.term_column(t));
            function
                .linear
                .entries()
                .map(|(j, _)| j)
                .chain(terms.clone())
                .for_each(|column| rows_of[column].push(i));
            let under = domain.columns_under(terms, None);
            let is_mixed = |atom: &lifting::Atom| {
                matches!(atom.kind, Kind::Binary(..)) && under.binary_search(&atom.column).is_ok()
            };
            for (weight, end) in [1.0, -1.0].into_iter().zip(lifting.rows[i].1) {
                let weight = (i as u32, weight);
                if end.is_finite()
                    && !under.is_empty()
                    && lifting.atoms.iter().any(is_mixed)
                    && rows.seems_concave(&mut domain, &[weight], Advice::USUAL)
                {
                    convex_rows.push((weight, under.iter().copied().filter(|&j| j < n).collect()));
                }
            }
        }
        Self {
            task,
            problem,
            watch,
            plans,
            declared: domain.mark(),
            domain,
            rows,
            rows_of,
            convex_rows,
            estimators: Estimators::new(&problem.tape),
            relaxation: Relaxation::new(&lifting, n),
            lifting,
            branching: Branching::new(n),
            tree: Tree {
                next_row: m as u32 + 1,
                ..Tree::default()
            },
            queue: BinaryHeap::new(),
            abandoned: f64::INFINITY,
            random: Random::new(0),
            visits: 0,
            work_done: 0,
            heuristics: Account::default(),
            convexity: Account::default(),
            optimising: Account::default(),
        }
    }

    fn work(&self) -> u64 {
        self.work_done
            + RANGE_COST * self.domain.work as u64
            + self.relaxation.work
            + self.plans.nlp.work
    }

    fn bound(&self) -> f64 {
        let open = self.queue.peek().map_or(f64::INFINITY, |open| open.bound);
        open.min(self.abandoned)
            .min(self.plans.cutoffs(self.watch)[0])
    }

    fn is_over(&self) -> bool {
        let boxes = self.queue.len() * self.queue.peek().map_or(0, |open| 2 * open.ranges.len());
        self.watch.should_stop()
            || self.tree.size + boxes > MOST_NUMBERS
            || self.plans.ray.is_some()
    }

    /// Whether a technique may have its turn: for a share of the work, and more for each success.
    fn allows(&self, account: &Account, share: f64, reward: f64) -> bool {
        account.work as f64
            <= self.work() as f64
                * (share + (reward * account.successes as f64 / (self.visits + 1) as f64).min(0.5))
    }

    /// Takes the best boxes, and dives below one that was split on an integer variable.
    fn explore(&mut self, until: u64) {
        let mut next = None;
        while self.work() < until && !self.is_over() {
            let Some(open) = next.take().or_else(|| self.queue.pop()) else {
                break;
            };
            self.domain.cut_off(self.plans.cutoffs(self.watch)[0]);
            if open.bound >= self.domain.cutoff() {
                continue;
            }
            if let Some([first, second]) = self.visit(open) {
                self.queue.push(second);
                let (least, is_whole) = (
                    self.bound(),
                    first
                        .split
                        .is_some_and(|split| self.domain.is_integer(split.column as usize)),
                );
                let is_promising = first.bound <= least + 0.25 * (self.domain.cutoff() - least)
                    && first.depth < 200;
                if is_whole && is_promising {
                    next = Some(first)
                } else {
                    self.queue.push(first)
                }
            }
        }
        self.queue.extend(next);
    }

    /// The two halves of a box, unless it is closed.
    fn visit(&mut self, open: Open) -> Option<[Open; 2]> {
        self.work_done += 500 + RANGE_COST * std::mem::take(&mut self.domain.work) as u64;
        self.visits += 1;
        self.watch.nodes.set(self.watch.nodes.get() + 1);
        self.domain.undo(self.declared);
        open.ranges.iter().for_each(|&(column, [low, high])| {
            self.domain
                .tighten(column as usize, Interval::new(low, high))
        });
        let mark = open.split.map(|_| self.domain.mark());
        open.split.iter().for_each(|split| {
            self.domain
                .bound(split.column as usize, split.side, split.value)
        });
        let record = Record {
            bound: f64::NEG_INFINITY,
            ..Record::default()
        };
        let mut visit = Visit {
            record,
            point: None,
            errors: Vec::new(),
            is_root: open.split.is_none(),
        };
        self.propagate(&mut visit, mark);
        if self.is_beyond_limits() {
            visit.record.bound = f64::INFINITY;
        }
        if !self.is_closed(&visit) {
            self.relaxation.start_at(open.basis.as_deref());
            self.bound_box(&mut visit);
        }
        let bound = open.bound.max(visit.record.bound);
        if let Some(split) = open.split {
            let gap = (self.domain.cutoff() - open.bound).min(1.0 + open.bound.abs());
            self.branching.learn(
                split.column as usize,
                (bound.min(self.domain.cutoff()) - open.bound) / gap,
            );
        } else {
            self.branching.widths = self
                .domain
                .variables()
                .iter()
                .map(|range| range.width())
                .collect();
        }
        let is_open = !self.is_closed(&visit) && bound < self.domain.cutoff();
        let split = is_open
            .then(|| {
                self.branching.choose(
                    &self.lifting,
                    &self.domain,
                    visit.point.as_deref(),
                    &visit.errors,
                )
            })
            .flatten();
        if is_open && split.is_none() {
            self.abandoned = self.abandoned.min(bound);
            self.try_middle();
        }
        let (mut record, basis) = (
            visit.record,
            split.map(|_| Arc::new(self.relaxation.basis())),
        );
        self.keep_what_is_cited(&mut record, split.is_some());
        let halves = split.map(|split| {
            let mut columns: Vec<u32> = self
                .domain
                .changes(self.declared)
                .iter()
                .map(|change| change.0)
                .collect();
            columns.sort_unstable();
            columns.dedup();
            let range = |column: u32| {
                (
                    column,
                    [
                        self.domain.range(column as usize).low,
                        self.domain.range(column as usize).high,
                    ],
                )
            };
            let (ranges, step) = (
                Arc::new(Vec::from_iter(columns.into_iter().map(range))),
                f64::from(self.domain.is_integer(split.column as usize)),
            );
            let other = Bound {
                side: split.side.opposite(),
                value: split.value - split.side.sign() * step,
                ..split
            };
            record.split = Some((split, self.tree.records.len() as u32));
            [split, other].map(|split| Open {
                node: self.tree.add(),
                bound,
                depth: open.depth + 1,
                ranges: ranges.clone(),
                split: Some(split),
                basis: basis.clone(),
            })
        });
        self.tree.records[open.node as usize] = record;
        halves
    }

    /// Whether a variable lies further out on an open side than any limit that the device will set.
    fn is_beyond_limits(&self) -> bool {
        const FURTHEST_LIMIT: f64 = 1e8;
        let best = self.watch.best();
        self.task.curved.iter().map(|&j| j as usize).any(|j| {
            let (range, declared) = (self.domain.range(j), self.problem.variables[j]);
            let size = best
                .as_ref()
                .map_or(0.0, |best| best.candidate.point[j].abs())
                .max(declared.start.abs())
                .max(1.0);
            (range.low > FURTHEST_LIMIT * size && declared.upper.is_infinite())
                || (range.high < -FURTHEST_LIMIT * size && declared.lower.is_infinite())
        })
    }

    fn bound_box(&mut self, visit: &mut Visit) {
        for round in 0..if visit.is_root { 12 } else { 3 } {
            let weights = self.relax(visit);
            if round == 0 || visit.is_root {
                self.look_for_points(visit);
            }
            if round == 0 && !self.is_closed(visit) && self.allows(&self.convexity, 0.03, 10.0) {
                let before = self.work();
                self.convexity.successes += u64::from(self.close_by_convexity(visit).is_some());
                self.convexity.work += self.work() - before + 40 * self.task.size;
            }
            let Some(weights) = weights.filter(|_| !self.is_closed(visit)) else {
                break;
            };
            let mut has_moved = self.tighten(visit, &weights);
            if !has_moved
                && !self.is_closed(visit)
                && (visit.is_root || self.allows(&self.optimising, 0.05, 10.0))
            {
                let before = self.work();
                has_moved = self.tighten_by_optimising(visit, QUICK_WORK / 25);
                self.optimising.work += self.work() - before;
                self.optimising.successes += u64::from(self.is_closed(visit));
                if !has_moved && !self.is_closed(visit) {
                    self.relaxation.follow(&self.lifting, &self.domain, false);
                    self.relaxation.solve(self.watch);
                }
            }
            if !has_moved || self.is_closed(visit) || self.work() > QUICK_WORK / 3 && visit.is_root
            {
                break;
            }
        }
    }

    /// Drops the estimators that neither the box's own steps nor its halves can cite.
    fn keep_what_is_cited(&mut self, record: &mut Record, has_halves: bool) {
        let sums = record.steps.iter().filter_map(|step| {
            if let Step::Tighten(own) = &step.0 {
                Some(own)
            } else {
                None
            }
        });
        let mut cited: Vec<u32> = sums
            .chain([&record.close])
            .flat_map(|sum| &sum.weights)
            .map(|entry| entry.0)
            .collect();
        self.tree.size += 24 + 2 * cited.len();
        cited.extend(self.relaxation.basis().rows().filter(|_| has_halves));
        cited.sort_unstable();
        record
            .steps
            .retain(|step| step.1.is_none_or(|row| cited.binary_search(&row).is_ok()));
        record.steps.shrink_to_fit();
        self.tree.size += 16 * record.steps.len();
    }
}
