//! Fixes the integer variables one at a time, propagating after each.

use veilopt_shared::proof::{Bound, Side};

use crate::branch::{bounding::Outcome, domain::negated, search::Search};

impl Search<'_, '_> {
    /// Fixes a variable as near to a whole number as propagation allows, at new levels.
    pub(super) fn fix_near(&mut self, j: usize, target: f64) -> Option<()> {
        for _ in 0..6 {
            let [lower, upper] = self.domain.ranges()[j];
            if lower == upper {
                return Some(());
            }
            let value = target.max(lower).min(upper);
            let side = if value > lower {
                Side::Lower
            } else {
                Side::Upper
            };
            let bound = Bound {
                column: j as u32,
                side,
                value,
            };
            if self.domain.decide(bound).is_err() {
                self.domain.retreat();
                if self.domain.decide(negated(bound)).is_err() {
                    self.domain.retreat();
                    return None;
                }
            }
        }
        None
    }

    /// Rounds each variable in the direction with fewer locks.
    pub(super) fn round_by_locks(&mut self) {
        let target = |j: usize| {
            let ([down, up], column) = (self.schedule.locks[j], &self.model.columns[j]);
            let rises = up < down || up == down && column.cost < 0.0;
            let ends = [
                column.range[usize::from(rises)],
                column.range[usize::from(!rises)],
                0.0,
            ];
            (
                j,
                ends.into_iter().find(|end| end.abs() < 1e6).unwrap_or(0.0),
            )
        };
        let targets: Vec<(usize, f64)> = self.integers.iter().copied().map(target).collect();
        if targets
            .into_iter()
            .all(|(j, target)| self.fix_near(j, target).is_some())
        {
            let ranges = self.domain.ranges().iter();
            let x: Vec<f64> = ranges
                .map(|range| 0.0f64.max(range[0]).min(range[1]))
                .collect();
            self.try_plan(&x);
        }
        self.domain.retreat_to(0);
    }

    /// Rounds the relaxation's optimum, the values that are nearest to whole first.
    pub fn round_the_optimum(&mut self) {
        let target = |j: usize| match (self.schedule.locks[j], self.x[j]) {
            ([_, 0], x) if self.task.is_linear() => (j, (x - 1e-6).ceil()),
            ([0, _], x) if self.task.is_linear() => (j, (x + 1e-6).floor()),
            (_, x) => (j, x.round()),
        };
        let mut targets: Vec<(usize, f64)> = self.integers.iter().copied().map(target).collect();
        targets.sort_by(|a, b| {
            (a.1 - self.x[a.0])
                .abs()
                .total_cmp(&(b.1 - self.x[b.0]).abs())
        });
        self.aside(|this| {
            if targets
                .into_iter()
                .all(|(j, target)| this.fix_near(j, target).is_some())
            {
                this.complete();
            }
        });
    }

    /// Tries the plan in a box that fixes every integer variable.
    pub(super) fn complete(&mut self) {
        let has_continuous = (0..self.x.len()).any(|j| !self.domain.is_fixed(j));
        if !has_continuous || self.smooth.is_some() || matches!(self.relax(None), Outcome::Optimal)
        {
            let values = self.x.iter().zip(self.domain.ranges());
            let x: Vec<f64> = values
                .map(|(x, range)| x.max(range[0]).min(range[1]))
                .collect();
            self.try_plan(&x);
        }
    }
}
