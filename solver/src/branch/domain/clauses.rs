//! Learnt conflicts: bounds that cannot all hold. Two of each are watched (Moskewicz and others,
//! 2001), so a clause costs nothing until one of those comes to hold.

use veilopt_shared::proof::{Bound, Side};

use super::{Conflict, Domain, Reason, negated, place};
use crate::branch::proof::Citation;

/// When there are more than this, the less useful half goes.
const MOST_CLAUSES: usize = 3000;

struct Clause {
    bounds: Vec<Bound>,
    row: u32,
    /// When it last implied something, counted in clauses learnt.
    used: u32,
}

pub(super) struct Clauses {
    all: Vec<Clause>,
    /// For each bound, the clauses that watch it, with another of their bounds.
    watchers: Vec<Vec<(u32, Bound)>>,
    /// Those that no propagation has yet looked at.
    new: Vec<u32>,
    learnt: u32,
    /// Conflicts of one bound, whose opposites hold at the root.
    units: Vec<Bound>,
}

impl Clauses {
    pub fn new(columns: usize) -> Self {
        Self {
            all: Vec::new(),
            watchers: vec![Vec::new(); 2 * columns],
            new: Vec::new(),
            learnt: 0,
            units: Vec::new(),
        }
    }

    pub fn citation(&self, k: u32) -> Citation {
        Citation::new(self.all[k as usize].row, Side::Lower)
    }

    pub fn bounds(&self, k: u32) -> &[Bound] {
        &self.all[k as usize].bounds
    }

    /// The first two bounds should be the last that came to hold.
    pub fn add(&mut self, bounds: Vec<Bound>, row: u32) -> u32 {
        let k = self.all.len() as u32;
        self.learnt += 1;
        self.units
            .extend(bounds.first().filter(|_| bounds.len() == 1));
        self.all.push(Clause {
            bounds,
            row,
            used: self.learnt,
        });
        self.watch(k);
        self.new.push(k);
        k
    }

    fn watch(&mut self, k: u32) {
        if let [first, second, ..] = self.all[k as usize].bounds[..] {
            self.watchers[place(first.column, first.side)].push((k, second));
            self.watchers[place(second.column, second.side)].push((k, first));
        }
    }
}

impl Domain {
    /// Whether the clauses have something to do that can only be done at the root.
    pub fn wants_root(&self) -> bool {
        !self.clauses.units.is_empty() || self.clauses.all.len() > MOST_CLAUSES
    }

    /// At the root, forgets old clauses and queues those that hold there.
    pub fn tidy_clauses(&mut self) {
        if !self.wants_root() {
            return;
        }
        let mut all = std::mem::take(&mut self.clauses.all);
        all.retain(|clause| !clause.bounds.iter().any(|&bound| self.excludes(bound)));
        if all.len() > MOST_CLAUSES * 3 / 4 {
            let now = self.clauses.learnt;
            all.sort_by_key(|clause| u64::from(now - clause.used) * clause.bounds.len() as u64);
            all.truncate(MOST_CLAUSES / 2);
        }
        for clause in &mut all {
            clause.bounds.sort_by_key(|&bound| self.holds(bound));
        }
        let clauses = &mut self.clauses;
        clauses.watchers.iter_mut().for_each(Vec::clear);
        clauses.units.clear();
        clauses.new = (0..all.len() as u32).collect();
        clauses.all = all;
        (0..clauses.all.len() as u32).for_each(|k| clauses.watch(k));
    }

    pub(super) fn check_new_clauses(&mut self) -> Result<(), Conflict> {
        while let Some(k) = self.clauses.new.pop() {
            let mut open = self
                .clauses
                .bounds(k)
                .iter()
                .filter(|&&bound| !self.holds(bound));
            match (open.next().copied(), open.next()) {
                (None, _) => return Err(Conflict::Clause(k)),
                (Some(last), None) if !self.excludes(last) => self.rule_out(last, k),
                _ => {}
            }
        }
        Ok(())
    }

    fn rule_out(&mut self, bound: Bound, k: u32) {
        self.clauses.all[k as usize].used = self.clauses.learnt;
        self.change(negated(bound), Reason::Clause(k), self.trail.len() as u32);
    }

    pub(super) fn propagate_clauses(&mut self) -> Result<(), Conflict> {
        while let Some(change) = self.trail.get(self.seen) {
            self.seen += 1;
            let own = place(change.bound.column, change.bound.side);
            if self.clauses.watchers[own].is_empty() {
                continue;
            }
            let (mut watchers, mut outcome) =
                (std::mem::take(&mut self.clauses.watchers[own]), Ok(()));
            self.work += 4 * watchers.len() as u64;
            watchers.retain_mut(|(k, other)| {
                outcome.is_err()
                    || self.excludes(*other)
                    || self.visit(*k, own, other, &mut outcome)
            });
            self.clauses.watchers[own] = watchers;
            outcome?;
        }
        Ok(())
    }

    /// Returns whether the clause still watches the bound `own`.
    fn visit(
        &mut self,
        k: u32,
        own: usize,
        other: &mut Bound,
        outcome: &mut Result<(), Conflict>,
    ) -> bool {
        let bounds = &mut self.clauses.all[k as usize].bounds;
        if place(bounds[0].column, bounds[0].side) == own {
            bounds.swap(0, 1);
        }
        let bounds = self.clauses.bounds(k);
        *other = bounds[0];
        if !self.holds(bounds[1]) || self.excludes(*other) {
            return true;
        }
        let open = bounds[2..].iter().position(|&bound| !self.holds(bound));
        self.work += 20 + 2 * open.unwrap_or(bounds.len()) as u64;
        if let Some(position) = open {
            let bounds = &mut self.clauses.all[k as usize].bounds;
            bounds.swap(1, position + 2);
            self.clauses.watchers[place(bounds[1].column, bounds[1].side)].push((k, *other));
        } else if self.holds(*other) {
            self.clauses.all[k as usize].used = self.clauses.learnt;
            *outcome = Err(Conflict::Clause(k));
        } else {
            self.rule_out(*other, k);
        }
        open.is_none()
    }
}
