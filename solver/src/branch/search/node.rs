//! The visit to one node: it is closed, or split.

use std::sync::Arc;

use veilopt_shared::proof::{Bound, Combination, Side};

use crate::branch::{
    bounding::{Bounding, Outcome},
    domain::{Conflict, Contradiction, Reason},
    model::{WHOLE, is_fractional},
    plans::Verdict,
    search::branching::Choice,
    search::{Halt, Search},
    tree::{Open, Prices, ROOT},
};

/// A node that cannot be solved is split, in the hope that its parts can be, so many times over.
const MOST_FAILURES: u32 = 30;

/// A node is split after this many solves, whatever they still gain.
const MOST_ROUNDS: usize = 30;

/// A learnt clause has at most this many bounds, and one more for so many integer variables.
const SHORT_CLAUSE: usize = 10;
const INTEGERS_PER_BOUND: usize = 20;

impl Search<'_, '_> {
    /// The open children, the one to visit first last.
    pub fn visit(&mut self, open: &Open) -> Result<Vec<Open>, Halt> {
        let (node, mut bound) = (open.node, open.bound);
        self.nodes += 1;
        self.watch
            .nodes
            .set(self.watch.nodes.get() + u64::from(self.nesting == 0));
        self.solved = Some(node);
        for round in 0.. {
            let outcome = self.relax(None);
            if round == 0 && node != ROOT {
                self.learn_gain(open, &outcome);
            }
            match outcome {
                Outcome::Optimal => {}
                Outcome::Hopeless(bounding) => {
                    self.judge_cuts(f64::INFINITY);
                    self.close_by(bounding);
                    return Ok(Vec::new());
                }
                Outcome::Unbounded(ray) if node == ROOT => return Err(Halt::Unbounded(ray)),
                _ if self.is_stopped() => return Err(Halt::Stopped),
                _ => return Ok(self.split_blindly(open, bound, open.failures + 1)),
            }
            if self.cut_node(round) || self.reconsider_tangents() {
                continue;
            }
            let is_whole = !self.integers.iter().any(|&j| is_fractional(self.x[j]));
            if is_whole && self.try_optimum(round) {
                continue;
            }
            if self.tree.node(node).prices.is_none() || is_whole {
                match self.price(node) {
                    Some(own) => bound = bound.max(own),
                    None => return Ok(Vec::new()),
                }
            }
            let ranges = self.domain.ranges();
            let is_outside =
                |&j: &usize| self.x[j] < ranges[j][0] - 0.01 || self.x[j] > ranges[j][1] + 0.01;
            if round >= MOST_ROUNDS || !self.integers.iter().any(is_outside) {
                break;
            }
        }
        let warm = self.warm().map(Arc::new);
        let Some(choice) = self.choose(node) else {
            return Ok(self.split_blindly(open, bound, 0));
        };
        let children = self.children(node, &choice).map(|child| Open {
            bound,
            warm: warm.clone(),
            ..child
        });
        let children = children.collect();
        self.look_for_plans();
        Ok(children)
    }

    fn children(&mut self, node: u32, choice: &Choice) -> impl Iterator<Item = Open> + use<> {
        let nodes = self.tree.node(node).children;
        let nodes = nodes.unwrap_or_else(|| self.tree.split(node, choice.first));
        let open = [1, 0].map(|k| {
            let side = self.tree.node(nodes[k]).split.side as usize;
            (!self.tree.node(nodes[k]).is_closed).then(|| Open {
                node: nodes[k],
                guess: self.objective + choice.known_gains.map_or(0.0, |gains| gains[side]),
                origin: Some((self.objective, choice.distances[side]))
                    .filter(|_| choice.known_gains.is_none()),
                ..Open::ROOT
            })
        });
        if let Some(&closed) = nodes
            .iter()
            .find(|&&child| self.tree.nodes[child as usize].is_closed)
        {
            self.finish(closed);
        }
        open.into_iter().flatten()
    }

    fn learn_gain(&mut self, open: &Open, outcome: &Outcome) {
        let split = self.tree.node(open.node).split;
        let (column, is_empty) = (
            self.source(split.column),
            matches!(outcome, Outcome::Hopeless(_)),
        );
        self.history.note_cutoff(column, split.side, is_empty);
        let reached = match outcome {
            Outcome::Optimal => self.objective,
            Outcome::Hopeless(_) => self.cutoffs[0],
            _ => f64::NAN,
        };
        if let Some((before, distance)) = open.origin.filter(|_| reached.is_finite()) {
            self.history
                .note_gain(column, split.side, (reached - before) / distance);
        }
    }

    /// Tries the whole numbers nearest to a point of the model.
    pub fn try_plan(&mut self, x: &[f64]) -> Option<Verdict> {
        let before = self.plans.nlp.work;
        let verdict = self.plans.try_point(&self.model.job_point(x), self.watch);
        self.other_work += self.plans.nlp.work - before;
        self.follow_plans();
        verdict
    }

    /// Tries an optimum that is whole. Returns whether the relaxation has changed.
    fn try_optimum(&mut self, round: usize) -> bool {
        let verdict = self.try_plan(&self.x.clone());
        round < MOST_ROUNDS && self.cut_off_optimum(verdict.as_ref().map(|own| &own.point[..]))
    }

    /// Keeps the node's multipliers, and fixes what they allow. Returns their bound, unless the node
    /// is closed.
    fn price(&mut self, node: u32) -> Option<f64> {
        let (bounding, cutoff) = (self.bounding(), self.cutoffs[0]);
        let value = bounding.value(self.domain.ranges());
        if value > cutoff || self.smooth.is_none() && self.objective > self.cutoffs[1] {
            self.close_by(bounding);
            return None;
        } else if self.tree.node(node).prices.is_some() {
            return Some(f64::NEG_INFINITY);
        }
        let spare = 1e-10 * value.abs();
        let (mut fixings, room) =
            bounding.fixings(self.domain.ranges(), cutoff, |j| self.domain.is_integer(j));
        fixings.retain(|_| node != ROOT);
        let mut sum = Combination::default();
        if self.proof.is_kept() {
            self.domain
                .need(self.domain.causes_of_violation(&bounding.entries, spare).0);
            self.proof
                .hold(8 + bounding.sum.weights.len() + bounding.sum.point.len());
            sum = bounding.sum;
        }
        let outcome = match fixings.is_empty() {
            true => Ok(()),
            false => self.domain.impose(&fixings, Reason::Prices),
        };
        let bound = value - spare;
        self.tree.node(node).prices = Some(Box::new(Prices {
            sum,
            bound,
            fixings,
            room,
            are_needed: false,
        }));
        outcome
            .map(|()| bound)
            .map_err(|conflict| self.close_on(conflict))
            .ok()
    }

    /// Closes the deepest node, whose box propagation has found empty.
    pub fn close_on(&mut self, conflict: Conflict) {
        let found = self.domain.contradiction(conflict);
        self.close(found, !matches!(conflict, Conflict::Crossed(..)));
    }

    /// Closes the deepest node by a relaxation's multipliers.
    pub fn close_by(&mut self, bounding: Bounding) {
        let room = bounding.room(self.domain.ranges(), self.cutoffs[0]);
        let (causes, left) = self
            .domain
            .causes_of_violation(&bounding.entries, 0.8 * room);
        let mut close = bounding.sum;
        self.proof.coarsen(&mut close.weights, left + 0.15 * room);
        let is_general = room > 0.0 && !bounding.entries.is_empty();
        match is_general {
            true => self.close(Contradiction { close, causes }, true),
            false => self.close_as_it_is(close),
        }
    }

    /// Closes the deepest node by an inequality that may need every bound of its box.
    fn close_as_it_is(&mut self, close: Combination) {
        let causes = self.domain.every_change();
        self.close(Contradiction { close, causes }, false);
    }

    fn close(&mut self, mut found: Contradiction, may_learn: bool) {
        let longest = SHORT_CLAUSE + self.integers.len() / INTEGERS_PER_BOUND;
        if may_learn && let Some(bounds) = self.domain.learn(&mut found, longest, self.proof) {
            let source =
                |bound: &Bound| (self.model.columns[bound.column as usize].source, bound.side);
            self.history.note_conflict(bounds.iter().map(source));
        }
        let node = self.tree.node(self.path.last().copied().unwrap_or(ROOT));
        node.is_closed = true;
        if self.proof.is_kept() {
            self.domain.need(found.causes);
            self.proof
                .hold(8 + found.close.weights.len() + found.close.point.len());
            node.close = Some(Box::new(found.close));
        }
    }

    /// Goes on from a node that has no fractional variable to split: its relaxation failed, or its
    /// optimum is whole and yet no plan as good. With every integer variable fixed, the plan decides.
    fn split_blindly(&mut self, open: &Open, bound: f64, failures: u32) -> Vec<Open> {
        let ranges = self.domain.ranges();
        let x: Vec<f64> = self
            .x
            .iter()
            .zip(ranges)
            .map(|(x, range)| x.max(range[0]).min(range[1]))
            .collect();
        let free = self
            .integers
            .iter()
            .copied()
            .filter(|&j| !self.domain.is_fixed(j));
        let rate = |&j: &usize| (x[j] - x[j].round()).abs() + WHOLE * WHOLE * self.random.uniform();
        let rated: Vec<f64> = free.clone().collect::<Vec<_>>().iter().map(rate).collect();
        let Some((j, _)) = free.zip(rated).max_by(|a, b| a.1.total_cmp(&b.1)) else {
            match self.try_plan(&x) {
                Some(verdict) => self.close_as_it_is(verdict.close),
                None => self.abandoned = self.abandoned.min(bound),
            }
            return Vec::new();
        };
        if failures > MOST_FAILURES || failures > 0 && !self.schedule.allows_failure() {
            self.abandoned = self.abandoned.min(bound);
            return Vec::new();
        }
        let nearest = x[j].round();
        let keeps_upper = nearest == ranges[j][1] || x[j] <= nearest && nearest > ranges[j][0];
        let side = if keeps_upper {
            Side::Lower
        } else {
            Side::Upper
        };
        let nodes = self.tree.split(
            open.node,
            Bound {
                column: j as u32,
                side,
                value: nearest,
            },
        );
        let child = |k: usize| Open {
            node: nodes[k],
            bound,
            origin: None,
            failures,
            ..open.clone()
        };
        vec![child(1), child(0)]
    }
}
