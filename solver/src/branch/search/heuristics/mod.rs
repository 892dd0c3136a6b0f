//! Looks for good plans early. Nothing here enters the proof, and each part has a share of the work.

mod diving;
mod jumping;
mod neighbourhood;
mod rounding;

use crate::branch::{model::Model, search::Search};
use diving::Rule;
use neighbourhood::Centre;

/// In the tree, heuristics may take one part in so many of the work: once there is a plan, and until
/// then. Each failure in a row adds a part.
const PARTS: [u64; 2] = [6, 3];

/// The share of the integer variables that the first neighbourhood fixes.
const FIRST_SHARE: f64 = 0.85;
/// The work that a neighbourhood at the root may take, as a share of all so far.
const ROOT_SHARE: f64 = 0.5;

/// The nodes of one search whose relaxations may fail, and be split nonetheless.
const MOST_FAILURES: u32 = 2000;

pub struct Schedule {
    locks: Vec<[u32; 2]>,
    work: u64,
    root_budget: u64,
    calls: usize,
    misses: u64,
    /// The share of the integer variables that a neighbourhood fixes.
    fixed_share: f64,
    failures: u32,
    pub may_restart: bool,
}

impl Schedule {
    pub fn new(model: &Model) -> Self {
        Self {
            locks: model.locks(),
            work: 0,
            root_budget: 0,
            calls: 0,
            misses: 0,
            fixed_share: FIRST_SHARE,
            failures: 0,
            may_restart: false,
        }
    }

    pub fn allows_failure(&mut self) -> bool {
        self.failures += 1;
        self.failures < MOST_FAILURES
    }
}

impl Search<'_, '_> {
    fn has_plan(&self) -> bool {
        self.watch.best().is_some()
    }

    /// What needs no relaxation.
    pub fn look_before_the_root(&mut self) {
        if !self.has_plan() && self.nesting == 0 && self.task.is_linear() {
            self.round_by_locks();
        }
        if !self.has_plan() && self.nesting == 0 && self.task.is_linear() {
            self.jump(200_000 + 300 * self.model.nonzeros() as u64);
        }
    }

    /// One stage at the root, whose relaxation is solved. Returns whether there are more.
    pub fn look_at_the_root(&mut self, stage: usize) -> bool {
        if stage == 0 {
            self.schedule.root_budget = 2_000_000 + (ROOT_SHARE * self.work() as f64) as u64;
        }
        let (budget, cutoff) = (self.schedule.root_budget, self.cutoffs[0]);
        match stage {
            0 => self.round_the_optimum(),
            1 => self.dive(Rule::Locks, budget / 2),
            _ if self.nesting > 0 => return false,
            2 => self.search_near(Centre::Relaxation, budget),
            3..8 if stage == 3 || self.schedule.misses == 0 => {
                self.search_near(Centre::Plan, budget)
            }
            _ => return false,
        }
        self.schedule.misses = u64::from(self.cutoffs[0] == cutoff);
        true
    }

    /// At a node that has been solved and split.
    pub fn look_for_plans(&mut self) {
        let (before, cutoff) = (self.work(), self.cutoffs[0]);
        let parts = PARTS[usize::from(!self.has_plan())] + self.schedule.misses;
        if parts * self.schedule.work > before || self.path.is_empty() {
            return;
        }
        let budget = 2_000_000 + before / 8;
        self.schedule.calls += 1;
        match (
            self.schedule.calls % 6,
            self.nesting == 0 && self.smooth.is_none(),
        ) {
            (1 | 5, true) if self.has_plan() => self.search_near(Centre::Plan, budget),
            (3, true) => self.search_near(Centre::Relaxation, budget),
            (1, true) if self.task.is_linear() => self.jump(budget / 4),
            _ => {
                let rule = Rule::ALL[self.random.below(Rule::ALL.len())];
                self.dive(rule, budget);
            }
        }
        self.schedule.work += self.work() - before + 10_000;
        self.schedule.misses = if self.cutoffs[0] < cutoff {
            0
        } else {
            (self.schedule.misses + 1).min(30)
        };
    }

    /// Runs a heuristic that opens levels and solves relaxations, and puts everything back.
    fn aside<T>(&mut self, heuristic: impl FnOnce(&mut Self) -> T) -> T {
        let (depth, mut saved) = (self.domain.depth(), std::mem::take(&mut self.saved));
        self.save(&mut saved);
        let result = heuristic(self);
        self.domain.retreat_to(depth);
        self.restore(&saved);
        self.saved = saved;
        result
    }

    /// The best plan in the model's columns.
    fn best_point(&self) -> Option<Vec<f64>> {
        let best = self.watch.best();
        best.as_ref()
            .map(|plan| self.model.own_point(&plan.candidate.point, plan.objective))
    }
}
