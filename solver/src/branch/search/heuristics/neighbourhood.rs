//! A short search of its own, with most variables fixed: where the relaxation is whole (RENS;
//! Berthold, 2014), or where it agrees with the best plan (RINS; Danna and others, 2005).

use crate::branch::{
    proof::Proof,
    search::course::{self, Ending},
    search::{Search, Shared},
};

#[derive(Clone, Copy, PartialEq)]
pub enum Centre {
    Relaxation,
    Plan,
}

impl Search<'_, '_> {
    /// A neighbourhood that is soon found to hold nothing is followed by a larger one.
    pub(super) fn search_near(&mut self, centre: Centre, budget: u64) {
        let (began, cutoff) = (self.work(), self.cutoffs[0]);
        for _ in 0..4 {
            if self.work() - began < budget / 3 && self.cutoffs[0] == cutoff {
                self.search_once_near(centre, budget - (self.work() - began));
            }
        }
    }

    fn search_once_near(&mut self, centre: Centre, budget: u64) {
        let targets = match centre {
            Centre::Plan => self.best_point(),
            Centre::Relaxation => Some(self.x.iter().map(|x| x.round()).collect()),
        };
        let Some(targets) = targets.filter(|_| self.smooth.is_none()) else {
            return;
        };
        // Among variables that agree, those that the multipliers hold most firmly are fixed first.
        let mut firmness = vec![0.0; self.x.len()];
        for (j, slope) in self.bounding().entries {
            firmness[j as usize] = slope.abs();
        }
        let mean = self.integers.iter().map(|&j| firmness[j]).sum::<f64>()
            / self.integers.len() as f64
            + 1e-12;
        let root = self.domain.root();
        let free = self.integers.iter().filter(|&&j| root[j][0] < root[j][1]);
        let rate = |&j: &usize| {
            let firmness = (firmness[j] + 0.1 * mean) * self.random.uniform();
            (
                (self.x[j] - targets[j]).abs() - 1e-3 * firmness / (firmness + mean),
                j,
            )
        };
        let mut order: Vec<(f64, usize)> = free.map(rate).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (depth, mut fixed) = (
            self.domain.depth(),
            order
                .iter()
                .filter(|own| self.domain.is_fixed(own.1))
                .count(),
        );
        let wanted = (self.schedule.fixed_share * order.len() as f64) as usize;
        for &(distance, j) in &order {
            if fixed >= wanted || distance > 0.1 && 2 * fixed > wanted {
                break;
            } else if !self.domain.is_fixed(j) && self.fix_near(j, targets[j]).is_some() {
                let is_fixed = |j: usize| self.domain.is_integer(j) && self.domain.is_fixed(j);
                fixed += self
                    .domain
                    .changes()
                    .filter(|bound| is_fixed(bound.column as usize))
                    .count();
            }
        }
        let model = self.restricted_model();
        self.domain.retreat_to(depth);
        let (cutoff, mut history) = (self.cutoffs[0], self.history.clone());
        let mut shared = Shared {
            task: self.task,
            watch: self.watch,
            plans: self.plans,
            proof: &mut Proof::new(self.proof.next_row(), false),
            history: &mut history,
            nesting: self.nesting + 1,
        };
        let finish = course::run(
            model,
            &mut shared,
            budget,
            self.random.below(1 << 30) as u64,
        );
        self.other_work += finish.work;
        self.follow_plans();
        let free_share = 1.0 - self.schedule.fixed_share;
        self.schedule.fixed_share = 1.0
            - match finish.ending {
                _ if self.cutoffs[0] < cutoff => free_share,
                Ending::Complete => (1.4 * free_share).min(0.7),
                _ => (0.75 * free_share).max(0.03),
            };
    }
}
