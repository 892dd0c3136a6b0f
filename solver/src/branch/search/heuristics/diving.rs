//! Dives (Berthold, 2006): round one variable, solve again, and take the other side if that fails.

use veilopt_shared::proof::Bound;

use crate::branch::{
    bounding::Outcome, domain::negated, search::Search, search::branching::around,
};

/// How a dive picks the next variable and its side.
#[derive(Clone, Copy)]
pub enum Rule {
    /// The one that is nearest a whole number.
    Nearest,
    /// The one that is nearest its value in the best plan.
    Guided,
    /// The one whose history most clearly favours a side.
    Cheapest,
    /// The direction with more locks, which propagates the most.
    Locks,
}

impl Rule {
    pub const ALL: [Self; 4] = [Self::Nearest, Self::Guided, Self::Cheapest, Self::Locks];
}

impl Search<'_, '_> {
    pub(super) fn dive(&mut self, rule: Rule, budget: u64) {
        let (until, best) = (self.work() + budget, self.best_point());
        self.aside(|this| {
            for _ in 0..100 + 2 * this.integers.len() {
                let Some(bound) = this.pick(rule, best.as_deref()) else {
                    this.try_plan(&this.x.clone());
                    break;
                };
                if this.work() > until
                    || this.is_stopped()
                    || !(this.steps_to(bound) || this.steps_to(negated(bound)))
                {
                    break;
                }
            }
        });
    }

    /// Opens a level with this bound, unless its relaxation has no optimum below the cutoff.
    fn steps_to(&mut self, bound: Bound) -> bool {
        let is_open =
            self.domain.decide(bound).is_ok() && matches!(self.relax(None), Outcome::Optimal);
        if !is_open {
            self.domain.retreat();
        }
        is_open
    }

    fn pick(&mut self, rule: Rule, best: Option<&[f64]>) -> Option<Bound> {
        let rate = |j: usize| {
            let (bounds, distances) = around(j, self.x[j]);
            let costs = match (rule, best) {
                (Rule::Guided, Some(best)) => bounds.map(|bound| (bound.value - best[j]).abs()),
                (Rule::Cheapest, _) => self.history.gains(self.source(j as u32), distances),
                (Rule::Locks, _) => self.schedule.locks[j].map(f64::from),
                _ => distances,
            };
            let side = usize::from((costs[1], distances[1]) < (costs[0], distances[0]));
            let rank = match rule {
                Rule::Cheapest => (costs[side] + 1e-9 * distances[side]) / (costs[1 - side] + 1e-9),
                _ => distances[side],
            };
            (rank + f64::from(!self.domain.is_binary(j)), bounds[side])
        };
        self.fractional()
            .map(rate)
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|best| best.1)
    }
}
