//! The root: rounds of cuts and heuristics, and a restart once much is fixed.

use crate::branch::{
    bounding::Outcome,
    model::Model,
    search::{Halt, Search},
    tree::{Open, Prices, ROOT},
};

/// Rounds of cuts: at most, and in a heuristic's search.
const MOST_ROUNDS: [usize; 2] = [60, 5];
/// The rounds end after so many that have each added less than this share to the cuts' gain.
const MOST_STALLS: usize = 3;
const STALL: f64 = 0.008;
/// Presolve runs again once this share of the integer variables is fixed: at the root, and in a
/// tree that is still young.
const RESTART: [f64; 2] = [0.15, 0.3];
const YOUNG: u64 = 1000;

impl Search<'_, '_> {
    pub fn solve_root(&mut self) -> Result<(), Halt> {
        self.queue.push(Open::ROOT);
        self.tighten_root()?;
        self.look_before_the_root();
        self.approximate();
        if !self.settle_root()? {
            return Ok(());
        }
        self.round_the_optimum();
        self.cut_root(true)?;
        self.consider_restart()?;
        let first_cutoff = self.cutoffs[0];
        for stage in 0.. {
            if !self.settle_root()? {
                break;
            }
            let cutoff = self.cutoffs[0];
            if !self.look_at_the_root(stage) {
                break;
            } else if self.cutoffs[0] < cutoff {
                self.settle_root()?;
                self.consider_restart()?;
            }
        }
        // Against a known gap, smaller gains are worth having.
        if self.nesting == 0 && self.cutoffs[0] < first_cutoff && self.settle_root()? {
            self.cut_root(false)?;
            self.consider_restart()?;
        }
        self.retire_cuts(1, Vec::new());
        Ok(())
    }

    /// Begins an outer approximation with the tangents at the continuous optimum.
    fn approximate(&mut self) {
        if self.task.is_linear() || self.smooth.is_some() || !self.model.cuts.is_empty() {
            return;
        }
        let optimum = self.smooth_optimum(None).map(|own| own.0.candidate.point);
        let point = optimum.unwrap_or_else(|| self.task.job.problem.clipped_start());
        let rows = self.tangents(Some(&point), f64::NEG_INFINITY);
        self.retire_cuts(u32::MAX, rows);
    }

    /// Solves the root's relaxation, for as long as its reduced costs tighten the box. Returns
    /// whether it has an optimum.
    fn settle_root(&mut self) -> Result<bool, Halt> {
        for _ in 0..10 {
            self.tighten_root()?;
            match self.relax(None) {
                Outcome::Optimal => {}
                Outcome::Hopeless(bounding) => return Err(self.proof.refute(bounding.sum).into()),
                // An outer approximation can be unbounded where the nonlinear problem is not.
                Outcome::Unbounded(_) if !self.task.is_linear() && self.smooth.is_none() => {
                    self.set_smooth(true);
                    return self.settle_root();
                }
                Outcome::Unbounded(ray) => return Err(Halt::Unbounded(ray)),
                _ if self.is_stopped() => return Err(Halt::Stopped),
                _ => return Ok(false),
            }
            self.price_root();
            self.tighten_root()?;
            let is_inside =
                |(x, range): (&f64, &[f64; 2])| range[0] - 1e-6 <= *x && *x <= range[1] + 1e-6;
            if self.x.iter().zip(self.domain.root()).all(is_inside) {
                break;
            }
        }
        if self.is_stopped() {
            Err(Halt::Stopped)
        } else {
            Ok(true)
        }
    }

    /// Keeps the multipliers, for later cutoffs and for a search that is stopped here.
    fn price_root(&mut self) {
        let bounding = self.bounding();
        let value = bounding.value(self.domain.root());
        let (sum, bound) = (bounding.sum.clone(), value - 1e-10 * value.abs());
        self.root_prices = Some(bounding);
        if self
            .tree
            .node(ROOT)
            .prices
            .as_ref()
            .is_none_or(|old| old.bound < bound)
        {
            let prices = Prices {
                sum,
                bound,
                fixings: Vec::new(),
                room: 0.0,
                are_needed: false,
            };
            self.tree.node(ROOT).prices = Some(Box::new(prices));
            self.queue.pop();
            self.queue.push(Open {
                bound,
                ..Open::ROOT
            });
            if self.nesting == 0 {
                self.watch.bound.set(self.watch.bound.get().max(bound));
            }
        }
    }

    fn cut_root(&mut self, is_first: bool) -> Result<(), Halt> {
        let (first, mut stalls) = (self.objective, 0);
        for round in 0..MOST_ROUNDS[usize::from(self.nesting > 0)] {
            let before = self.objective;
            if self.smooth.is_some() || !self.settle_root()? {
                break;
            }
            let has_cuts = self.separate_at_root(stalls > 0)?;
            if !has_cuts && stalls > 0 || !self.settle_root()? {
                break;
            }
            let gap = if self.cutoffs[0].is_finite() {
                self.cutoffs[0] - before
            } else {
                f64::INFINITY
            };
            let scale = if is_first {
                gap.min(self.objective - first)
            } else {
                gap
            };
            let gains = self.objective - before > STALL * scale + 1e-7 * first.abs();
            stalls = if gains { 0 } else { stalls + 1 };
            if stalls >= MOST_STALLS {
                break;
            } else if round % 5 == 4 {
                self.round_the_optimum();
            }
        }
        Ok(())
    }

    pub fn consider_restart(&mut self) -> Result<(), Halt> {
        let fixed = self
            .integers
            .iter()
            .filter(|&&j| self.domain.is_fixed(j))
            .count();
        let share = RESTART[usize::from(self.nodes > 0)];
        let is_free = self.schedule.may_restart && self.smooth.is_none() && self.nodes < YOUNG;
        match is_free && fixed > 0 && fixed as f64 >= share * self.integers.len() as f64 {
            true => Err(Halt::Restart),
            false => Ok(()),
        }
    }

    /// The model in the domain's box, with the cuts that are in use.
    pub fn restricted_model(&self) -> Model {
        let mut model = Model {
            cuts: self.lp.cuts().to_vec(),
            ..self.model.clone()
        };
        for (j, column) in model.columns.iter_mut().enumerate() {
            column.range = self.domain.ranges()[j];
        }
        model
    }
}
