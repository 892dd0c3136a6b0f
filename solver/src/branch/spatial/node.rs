//! The work at one box: propagation, the relaxation with its rounds of estimators, and the test for a
//! box on which the Lagrangian is convex.

use std::sync::Arc;

use veilopt_kernel::Advice;
use veilopt_shared::{
    Evaluator,
    numbers::Interval,
    proof::{Combination, Step},
};

use super::{
    Search,
    relaxation::{Cut, bound_from},
    tree::Record,
};
use crate::{
    Start, WarmStart,
    algebra::Entry,
    branch::{
        nlp::{Solved, lagrangian},
        proof::sum_of,
    },
};

/// A range has moved if it has lost this share of its width.
const PROGRESS: f64 = 0.1;

/// A round of estimators must close this share of the gap for another to follow.
const WORTHWHILE: f64 = 0.05;

/// An atom is met within this share of its value.
const MET: f64 = 1e-8;

/// Weights are tried in so many bits, and the first that serve are sent.
const BITS: [i32; 3] = [9, 22, 60];

/// Shorter weights may lose this share of a box's gap.
const ROUNDED_AWAY: f64 = 1e-3;

/// A box that is being worked on.
pub struct Visit {
    pub record: Record,
    /// The relaxation's last optimum, and how much each atom's error there matters.
    pub point: Option<Vec<f64>>,
    pub errors: Vec<f64>,
    pub is_root: bool,
}

impl Search<'_, '_> {
    pub fn is_closed(&self, visit: &Visit) -> bool {
        self.domain.is_empty() || visit.record.bound >= self.domain.cutoff()
    }

    fn has_moved(&self, mark: (usize, bool)) -> bool {
        self.domain.changes(mark).iter().any(|&(column, old)| {
            let new = self.domain.range(column as usize);
            let is_finite = |range: Interval| {
                u8::from(range.low.is_finite()) + u8::from(range.high.is_finite())
            };
            (column as usize) < self.domain.objective()
                && (new.width() < (1.0 - PROGRESS) * old.width() || is_finite(new) > is_finite(old))
        })
    }

    /// Takes the steps that [`Step::Propagate`] stands for, while they gain.
    pub fn propagate(&mut self, visit: &mut Visit, mut since: Option<(usize, bool)>) {
        for _ in 0..if visit.is_root { 30 } else { 4 } {
            let (mark, mut rows) = (self.domain.mark(), Vec::new());
            self.domain.forward();
            let mut is_due = vec![since.is_none(); self.lifting.rows.len()];
            for &(column, _) in since.map_or(&[][..], |since| self.domain.changes(since)) {
                self.rows_of[column as usize]
                    .iter()
                    .for_each(|&i| is_due[i] = true);
            }
            for i in 0..is_due.len() {
                let before = self.domain.mark();
                if is_due[i] || i + 1 == is_due.len() {
                    self.rows.propagate_row(&mut self.domain, i);
                }
                rows.extend((self.domain.mark() != before).then_some(i as u32));
                for &(column, _) in self.domain.changes(before) {
                    self.rows_of[column as usize]
                        .iter()
                        .for_each(|&k| is_due[k] = true);
                }
            }
            if !self.domain.is_empty() {
                self.domain.backward();
                self.domain.forward();
            }
            if self.domain.mark() != mark {
                visit.record.steps.push((Step::Propagate(rows), None));
            }
            since = Some(mark);
            if self.domain.is_empty() || !self.has_moved(mark) {
                break;
            }
        }
        let least = self.domain.range(self.domain.objective()).low;
        if self.domain.is_empty() || least > visit.record.bound {
            (visit.record.bound, visit.record.close) = (
                if self.domain.is_empty() {
                    least.max(self.domain.cutoff())
                } else {
                    least
                },
                Combination::default(),
            );
        }
    }

    /// Solves the relaxation, and adds estimators while they gain. Returns its last multipliers.
    pub fn relax(&mut self, visit: &mut Visit) -> Option<Vec<Entry>> {
        let (t, mut before, mut stalls) = (self.domain.objective(), f64::NEG_INFINITY, 0);
        self.relaxation.follow(&self.lifting, &self.domain, false);
        for round in 0.. {
            let (weights, is_optimal) = self.relaxation.solve(self.watch)?;
            self.raise_bound(visit, &weights);
            if self.is_closed(visit) || !is_optimal {
                return None;
            }
            let x = self.relaxation.point().to_vec();
            let gap = (self.domain.cutoff() - x[t]).min(1.0 + x[t].abs());
            stalls += usize::from(
                round > 0
                    && x[t] - before < WORTHWHILE * gap * if visit.is_root { 0.1 } else { 1.0 },
            );
            let is_last = stalls >= if visit.is_root { 5 } else { 1 }
                || round >= if visit.is_root { 60 } else { 6 }
                || self.watch.should_stop();
            let cuts = self.separate(visit, &x, &weights, !is_last);
            (before, visit.point) = (x[t], Some(x));
            if cuts.is_empty() {
                return Some(weights);
            }
            visit
                .record
                .steps
                .extend(cuts.iter().map(|cut| (cut.step.clone(), Some(cut.id))));
            self.relaxation.add(cuts, round % 3 == 2);
        }
        None
    }

    fn raise_bound(&mut self, visit: &mut Visit, weights: &[Entry]) {
        let mut found = |bits| {
            let (weights, inequality) =
                self.relaxation
                    .combine(&self.lifting, &self.domain, weights, bits);
            (bound_from(&inequality, &self.domain), weights)
        };
        let mut best = found(BITS[2]);
        if best.0 <= visit.record.bound {
            return;
        }
        let cutoff = self.domain.cutoff();
        let enough = match best.0 >= cutoff {
            true => cutoff,
            false => best.0 - ROUNDED_AWAY * (cutoff - best.0).min(best.0.abs()),
        };
        let mut shorter = BITS[..2].iter().map(|&bits| found(bits));
        best = shorter.find(|own| own.0 >= enough).unwrap_or(best);
        if best.0 > visit.record.bound {
            (visit.record.bound, visit.record.close) = (best.0, sum_of(best.1));
        }
    }

    /// Notes each atom's error at a point, and if `wants_cuts` returns the estimators that cut it off.
    fn separate(
        &mut self,
        visit: &mut Visit,
        x: &[f64],
        weights: &[Entry],
        wants_cuts: bool,
    ) -> Vec<Arc<Cut>> {
        let (first, mut cuts, mut true_values) = (self.domain.objective() + 1, Vec::new(), None);
        let mut prices = vec![0.0; self.lifting.atoms.len()];
        for (cut, y) in weights
            .iter()
            .filter_map(|&(i, y)| Some((self.relaxation.cut(i)?, y)))
        {
            let own = cut
                .entries
                .iter()
                .find(|entry| Some(entry.0 as usize) == cut.atom.map(|k| first + k));
            own.iter()
                .for_each(|entry| prices[entry.0 as usize - first] += (y * entry.1).abs());
        }
        let typical = Some(prices.iter().sum::<f64>() / prices.len() as f64)
            .filter(|price| *price > 0.0)
            .unwrap_or(1.0);
        visit.errors.clear();
        for (k, atom) in self.lifting.atoms.iter().enumerate() {
            let (own, range) = (x[first + k], self.domain.range(atom.column));
            let value = self
                .estimators
                .true_value(&self.lifting, atom, &self.domain, x)
                .unwrap_or_else(|| {
                    let at = true_values
                        .get_or_insert_with(|| Evaluator::new(self.problem, &x[..first - 1]));
                    at.node_values()[atom.column - first]
                });
            let is_met = (value - own).abs() <= MET * (1e-3 + own.abs());
            let error = if is_met {
                0.0
            } else {
                (value - own).abs().min(range.width()).min(1e9)
            };
            visit.errors.push(error * (prices[k] + 0.2 * typical));
            for sign in [1.0, -1.0].into_iter().filter(|sign| {
                wants_cuts && !is_met && (value.is_nan() || sign * (value - own) > 0.0)
            }) {
                let Some((estimate, floor)) =
                    self.estimators
                        .separate(&self.lifting, atom, &mut self.domain, x, (own, sign))
                else {
                    continue;
                };
                let parts = [&estimate.node]
                    .into_iter()
                    .chain(&estimate.arguments)
                    .map(|&(column, a)| (column as usize, a));
                let cut = Cut::new(
                    self.tree.next_row,
                    self.lifting.sum(0.0, parts),
                    floor,
                    Step::Estimate(estimate),
                    Some(k),
                );
                if let Some(cut) = cut
                    .filter(|cut| cut.violation(x) > (1e-3 * error * cut.factor).clamp(2e-8, 1e-3))
                {
                    self.tree.next_row += 1;
                    cuts.push(Arc::new(cut));
                }
            }
        }
        self.relaxation.work += 30 * self.lifting.atoms.len() as u64;
        for (weight, variables) in self.convex_rows.iter().filter(|_| wants_cuts) {
            let combination = Combination {
                weights: vec![*weight],
                point: variables.iter().map(|&j| (j as u32, x[j])).collect(),
            };
            let own = self
                .rows
                .combine(&mut self.domain, &combination, Advice::USUAL, false);
            let is_linear = own
                .entries
                .iter()
                .all(|entry| (entry.0 as usize) < first && entry.1.is_bounded());
            let size: f64 = own
                .entries
                .iter()
                .filter(|_| is_linear)
                .map(|entry| (entry.1.middle() * x[entry.0 as usize]).abs())
                .sum();
            let form = self.lifting.sum(
                0.0,
                own.entries
                    .iter()
                    .filter(|_| is_linear)
                    .map(|entry| (entry.0 as usize, entry.1.middle())),
            );
            let cut = Cut::new(
                self.tree.next_row,
                form,
                own.floor - 1e-11 * size,
                Step::Derive(combination),
                None,
            );
            if let Some(cut) = cut.filter(|cut| cut.violation(x) > 1e-7) {
                self.tree.next_row += 1;
                cuts.push(Arc::new(cut));
            }
        }
        cuts
    }

    /// Narrows ranges by the reduced costs, if that gains enough to be worth a step.
    pub fn tighten(&mut self, visit: &mut Visit, weights: &[Entry]) -> bool {
        let is_boxed = self
            .lifting
            .columns
            .iter()
            .all(|&column| self.domain.range(column).is_bounded());
        let (weights, inequality) = self.relaxation.combine(
            &self.lifting,
            &self.domain,
            weights,
            if is_boxed { BITS[1] } else { BITS[2] },
        );
        let mark = self.domain.mark();
        self.domain.enforce(&inequality);
        if !(self.domain.is_empty() || self.has_moved(mark)) {
            self.domain.undo(mark);
            return false;
        }
        visit
            .record
            .steps
            .push((Step::Tighten(sum_of(weights)), None));
        self.propagate(visit, Some(mark));
        true
    }

    /// Minimises and maximises each variable of an atom over the relaxation (Gleixner and others, 2017).
    pub fn tighten_by_optimising(&mut self, visit: &mut Visit, budget: u64) -> bool {
        let (mark, end) = (self.domain.mark(), self.work() + budget);
        let mut goals: Vec<(usize, f64)> = self
            .task
            .curved
            .iter()
            .flat_map(|&j| [(j as usize, 1.0), (j as usize, -1.0)])
            .collect();
        goals.sort_by_key(|goal| self.domain.range(goal.0).is_bounded());
        goals.reverse();
        while let Some((j, sign)) = goals
            .pop()
            .filter(|_| self.work() < end && !self.is_closed(visit) && !self.watch.should_stop())
        {
            self.relaxation.follow(&self.lifting, &self.domain, true);
            self.relaxation.set_costs(j, sign);
            let Some((weights, _)) = self.relaxation.solve(self.watch) else {
                continue;
            };
            // A variable that is at a bound in any solution cannot move from it.
            let (x, domain) = (self.relaxation.point(), &self.domain);
            let room = |j: usize, sign: f64| {
                if sign > 0.0 {
                    x[j] - domain.range(j).low
                } else {
                    domain.range(j).high - x[j]
                }
            };
            goals.retain(|&(j, sign)| {
                room(j, sign) > (0.2 * PROGRESS * domain.range(j).width()).min(1e3)
            });
            self.tighten(visit, &weights);
        }
        self.relaxation.set_costs(self.domain.objective(), 1.0);
        self.has_moved(mark)
    }

    /// Where the best point's Lagrangian is convex over the box, a local solve gives its exact bound.
    pub fn close_by_convexity(&mut self, visit: &mut Visit) -> Option<()> {
        let best = self.watch.best().as_ref()?.candidate.clone();
        let weights = lagrangian(self.task, &best, false).weights;
        self.rows
            .seems_concave(&mut self.domain, &weights, Advice::USUAL)
            .then_some(())?;
        let is_inside = best
            .point
            .iter()
            .enumerate()
            .all(|(j, &x)| self.domain.range(j).contains(x));
        let mut found = WarmStart::from(best);
        if !is_inside {
            for (j, range) in self.domain.variables().iter().enumerate() {
                self.plans.nlp.set_range(j, [range.low, range.high]);
                found.candidate.point[j] = range.clip(found.candidate.point[j]);
            }
            let solved = self.plans.nlp.solve(Start::Parent(&found), self.watch);
            self.release();
            let Solved::Optimal(own, _) = solved else {
                return None;
            };
            found = own;
        }
        let close = lagrangian(self.task, &found.candidate, false);
        let mut inequality = self
            .rows
            .combine(&mut self.domain, &close, Advice::USUAL, false);
        // The device multiplies a reduced gradient of noise by the distance to its artificial bound.
        inequality.entries.retain(|entry| {
            entry.1.magnitude() > 1e-13 || self.domain.range(entry.0 as usize).is_bounded()
        });
        let bound = bound_from(&inequality, &self.domain);
        (bound >= self.domain.cutoff())
            .then(|| (visit.record.bound, visit.record.close) = (bound, close))
    }
}
