//! Reliability branching (Achterberg, Koch and Martin, 2005): a variable is judged by its history,
//! and until it has one, by trying both of its children.

use veilopt_shared::proof::{Bound, Side};

use crate::branch::{bounding::Outcome, domain::negated, model::is_fractional, search::Search};

/// So many trials of each side make a history.
const RELIABLE: f64 = 3.0;
/// Trials end after this many variables in a row have not been the best.
const LOOKAHEAD: usize = 6;
const MOST_PIVOTS: usize = 60;
/// The work that trials may take at first. After that they may take a third.
const FIRST_TRIALS: u64 = 10_000_000;

pub struct Choice {
    /// The bound of the child to visit first.
    pub first: Bound,
    /// By the side of the new bound: how far the point must move, and what a trial showed it to cost.
    pub distances: [f64; 2],
    pub known_gains: Option<[f64; 2]>,
}

/// The bounds on either side of a fractional value, by [`Side`], and how far they are from it.
pub fn around(j: usize, value: f64) -> ([Bound; 2], [f64; 2]) {
    let up = Bound {
        column: j as u32,
        side: Side::Lower,
        value: value.ceil(),
    };
    (
        [up, negated(up)],
        [up.value - value, value - (up.value - 1.0)],
    )
}

impl Search<'_, '_> {
    /// The integer variables whose values lie between two whole numbers of their ranges.
    pub fn fractional(&self) -> impl Iterator<Item = usize> {
        self.integers.iter().copied().filter(|&j| {
            let ([lower, upper], x) = (self.domain.ranges()[j], self.x[j]);
            lower < x && x < upper && is_fractional(x)
        })
    }

    /// If a trial finds a child empty, the node is split there and that child closed.
    pub fn choose(&mut self, node: u32) -> Option<Choice> {
        let rate = |j: usize| {
            let column = self.source(j as u32);
            (
                self.history
                    .score(column, self.history.gains(column, around(j, self.x[j]).1)),
                j,
            )
        };
        let mut rated: Vec<(f64, usize)> = self.fractional().map(rate).collect();
        rated.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
        self.other_work += 100 * rated.len() as u64 + 4 * self.x.len() as u64;
        let reliable = if self.nesting > 0 || self.smooth.is_some() {
            1.0
        } else {
            RELIABLE
        };
        let (mut best, mut idle, mut is_saved) =
            ((f64::NEG_INFINITY, rated.first()?.1, None), 0, false);
        for &(mut score, j) in &rated {
            let (column, mut gains) = (self.source(j as u32), None);
            let is_affordable =
                3 * self.strong_work < self.work() + 2 * (FIRST_TRIALS >> (4 * self.nesting));
            if self.history.trials(column) < reliable
                && is_affordable
                && rated.len() > 1
                && !self.is_stopped()
            {
                if !std::mem::replace(&mut is_saved, true) {
                    let mut saved = std::mem::take(&mut self.saved);
                    self.save(&mut saved);
                    self.saved = saved;
                }
                let before = self.work();
                gains = self.try_children(node, j);
                self.strong_work += self.work() - before;
                match gains {
                    Some(gains) => score = self.history.score(column, gains),
                    None => return Some(self.choice(j, Some([0.0; 2]))),
                }
            }
            idle += 1;
            if score > best.0 {
                (best, idle) = ((score, j, gains), 0);
            } else if idle >= LOOKAHEAD {
                break;
            }
        }
        Some(self.choice(best.1, best.2))
    }

    /// The first child has the more inferences for the smaller rise of the objective.
    fn choice(&self, j: usize, known_gains: Option<[f64; 2]>) -> Choice {
        let ((bounds, distances), column) = (around(j, self.x[j]), self.source(j as u32));
        let (gains, inferences) = (
            self.history.gains(column, distances),
            self.history.inferences(column),
        );
        let least = 0.1 * (gains[0] + gains[1]) + 1e-12;
        let [up, down] = [0, 1].map(|side| {
            (inferences[side] + 1.0) / ((gains[side] + least) * (distances[side] + 0.5))
        });
        Choice {
            first: bounds[usize::from(down > up)],
            distances,
            known_gains,
        }
    }

    /// The objective's rise in each child, unless one is empty.
    fn try_children(&mut self, node: u32, j: usize) -> Option<[f64; 2]> {
        let ((bounds, distances), column) = (around(j, self.x[j]), self.source(j as u32));
        let (before, mut gains) = (self.objective, [0.0; 2]);
        for (k, bound) in bounds.into_iter().enumerate() {
            let propagated = self.domain.decide(bound);
            self.history
                .note_inferences(column, bound.side, self.domain.changes().len());
            let outcome = propagated.map(|()| self.relax(Some(MOST_PIVOTS)));
            let is_empty = matches!(outcome, Err(_) | Ok(Outcome::Hopeless(_)));
            self.history.note_cutoff(column, bound.side, is_empty);
            if is_empty {
                let child = self.tree.split(node, bound)[0];
                self.path.push(child);
            }
            match outcome {
                Err(conflict) => self.close_on(conflict),
                Ok(Outcome::Hopeless(bounding)) => self.close_by(bounding),
                Ok(outcome) => {
                    gains[k] = (self.objective - before).max(0.0);
                    self.history
                        .note_gain(column, bound.side, gains[k] / distances[k]);
                    if matches!(outcome, Outcome::Optimal)
                        && self.task.is_linear()
                        && self.fractional().next().is_none()
                    {
                        self.try_plan(&self.x.clone());
                    }
                }
            }
            match is_empty {
                true => self.leave(),
                false => self.domain.retreat(),
            }
            let saved = std::mem::take(&mut self.saved);
            self.restore(&saved);
            self.saved = saved;
            (!is_empty).then_some(())?;
        }
        Some(gains)
    }
}
