//! Which variable blocks a step. Both tests are Harris's (1973): passing a bound by its tolerance
//! allows a larger pivot.

use super::Simplex;
use crate::algebra::lu::Zeros;

/// Under absolute tolerances, a smaller entry of a pivot row or column blocks nothing.
const SMALLEST_PIVOT: f64 = 1e-9;
/// A long dual step is given up if its pivot is below this share of a shorter step's, and of 1.
const PIVOT_SHARE: f64 = 0.1;

/// A dual step at which a nonbasic's reduced cost changes sign.
#[derive(Clone, Copy)]
pub(super) struct Breakpoint {
    pub variable: usize,
    pub step: f64,
    /// The step at which it passes its tolerance.
    relaxed: f64,
    pivot: f64,
    /// What flipping it to its other bound takes from the leaving variable's violation.
    relief: f64,
}

fn largest_pivot(points: &[Breakpoint]) -> Option<&Breakpoint> {
    points.iter().max_by(|a, b| a.pivot.total_cmp(&b.pivot))
}

impl Simplex {
    fn smallest_pivot(&self) -> f64 {
        match self.zeros {
            Zeros::BySize => SMALLEST_PIVOT,
            exact => exact.largest(),
        }
    }

    /// Lists the breakpoints along the pivot row times `sign`, up to the first that would relieve
    /// `violation` alone.
    fn list_breakpoints(&mut self, sign: f64, violation: f64, points: &mut Vec<Breakpoint>) {
        let (floor, bounds) = (self.smallest_pivot(), &self.working.bounds);
        let mut furthest = f64::INFINITY;
        points.clear();
        // The sign is as good as random, so the first pass has no branch on it.
        self.candidates
            .resize(self.pivot_row.indices.len(), (0, 0.0));
        let (candidates, mut count) = (&mut self.candidates[..], 0);
        for (j, entry) in self.pivot_row.entries() {
            candidates[count] = (j, sign * entry);
            count +=
                usize::from(self.moves[j as usize].allows(sign * entry) & (entry.abs() > floor));
        }
        for &(j, slope) in &candidates[..count] {
            let (j, pivot) = (j as usize, slope.abs());
            let step = self.reduced[j] / slope;
            if step <= furthest {
                let relaxed = step.max(0.0) + self.dual_tolerances[j] / pivot;
                let relief = pivot * bounds.room(j, self.x[j], slope);
                furthest = if relief >= violation {
                    furthest.min(relaxed)
                } else {
                    furthest
                };
                points.push(Breakpoint {
                    variable: j,
                    step,
                    relaxed,
                    pivot,
                    relief,
                });
            }
        }
        points.retain(|point| point.step <= furthest);
    }

    /// The breakpoint that a dual step stops at, if no variable may flip.
    pub(super) fn first_breakpoint(
        &mut self,
        sign: f64,
        points: &mut Vec<Breakpoint>,
    ) -> Option<Breakpoint> {
        self.list_breakpoints(sign, 0.0, points);
        largest_pivot(points).copied()
    }

    /// The variable to enter, by the long-step rule (Fourer, 1994): the dual objective rises for as
    /// long as flips leave some of the violation. `points` is left with the variables to flip.
    pub(super) fn dual_ratio_test(
        &mut self,
        violation: f64,
        tolerance: f64,
        points: &mut Vec<Breakpoint>,
    ) -> Option<usize> {
        let mut left = violation.abs();
        self.list_breakpoints(violation.signum(), left, points);
        points.sort_unstable_by(|a, b| a.step.total_cmp(&b.step));
        let (mut passed, mut chosen, mut best_pivot) = (0, None, 0.0f64);
        while passed < points.len() && (left > tolerance || chosen.is_none()) {
            let mut reach = f64::INFINITY;
            let is_tied = |point: &&Breakpoint| {
                reach = reach.min(point.relaxed);
                point.step <= reach
            };
            let count = points[passed..].iter().take_while(is_tied).count().max(1);
            let group = &points[passed..passed + count];
            let best = largest_pivot(group)?;
            best_pivot = best_pivot.max(best.pivot);
            if best.pivot >= PIVOT_SHARE * best_pivot.min(1.0) {
                chosen = Some((best.variable, passed));
            }
            left -= group.iter().map(|point| point.relief).sum::<f64>();
            passed += count;
        }
        let (entering, flips) = chosen?;
        points.truncate(flips);
        Some(entering)
    }

    /// The slot whose basic first meets a bound when the pivot column's variable moves in this
    /// direction by up to `range`, with the length of the step.
    pub(super) fn primal_ratio_test(&self, direction: f64, range: f64) -> Option<(usize, f64)> {
        let floor = self.smallest_pivot();
        let moving = self
            .pivot_column
            .entries()
            .filter(|entry| entry.1.abs() > floor);
        let rooms = moving.map(|(slot, a)| {
            let j = self.basics[slot as usize] as usize;
            let room = self
                .working
                .bounds
                .room(j, self.x[j], -direction * a)
                .max(0.0);
            (slot as usize, a.abs(), room, self.primal_tolerances[j])
        });
        let relaxed = rooms
            .clone()
            .map(|(_, pivot, room, tolerance)| (room + tolerance) / pivot);
        let reach = relaxed.fold(f64::INFINITY, f64::min);
        let tied = rooms.filter(|&(_, pivot, room, _)| room / pivot <= reach && reach < range);
        let (slot, pivot, room, _) = tied.max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some((slot, room / pivot))
    }
}
