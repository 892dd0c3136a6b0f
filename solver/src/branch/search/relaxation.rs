//! A node's relaxation: the linear program, or the job's own problem under the general solver.

use veilopt_shared::{Candidate, Evaluator};

use crate::branch::{
    bounding::{Bounding, Outcome},
    model::activity,
    nlp::{Nlp, Solved, lagrangian},
    proof::sum_of,
    search::Search,
    tree::Warm,
};
use crate::{Start, WarmStart, simplex::Checkpoint};

/// Tangents are given up once, at so many nodes, they miss this share of the bound's rise.
const LAG_SAMPLES: usize = 4;
const MOST_LAG: f64 = 0.4;

/// A lag counts only if the general solver's work is below that of so many nodes so far.
const DEAREST: f64 = 10.0;

/// A slope of the Lagrangian that is taken for the general solver's error.
const SLIGHT: f64 = 1e-4;

/// The general solver, where that solves the nodes.
pub struct Smooth<'t> {
    pub nlp: Nlp<'t>,
    /// The last optimum.
    pub at: Option<WarmStart>,
    /// Whether that is an ancestor's, so that a conflict found from it is final.
    pub is_near: bool,
}

/// A solved relaxation, to come back to after a trial.
#[derive(Default)]
pub struct Saved {
    checkpoint: Checkpoint,
    at: Option<WarmStart>,
    x: Vec<f64>,
    objective: f64,
}

impl Search<'_, '_> {
    /// Chooses how the nodes are solved. Each round of a nonconvex search has a start of its own.
    pub fn choose_relaxation(&mut self, round: u64) {
        /// How far from its start a variable with no bound is tried, in the job's units.
        const SPREAD: f64 = 4.0;
        let job = self.task.job;
        self.set_smooth(!self.task.is_linear() && !self.task.integers.is_convex);
        let Some(smooth) = &mut self.smooth else {
            return;
        };
        if round == 0 {
            return smooth.at = job.warm_start.clone().map(WarmStart::from);
        }
        let start = job.problem.variables.iter().map(|variable| {
            let (centre, width) = (
                variable.clip(variable.start),
                variable.upper - variable.lower,
            );
            let reach = if width.is_finite() {
                width
            } else {
                SPREAD * centre.abs().max(1.0)
            };
            let [low, high] = [centre - reach, centre + reach].map(|x| variable.clip(x));
            low + (high - low) * self.random.uniform()
        });
        smooth.nlp.solver.set_start(&start.collect::<Vec<_>>());
    }

    /// The optimum of the job's own problem in the domain's box, and its objective.
    pub fn smooth_optimum(&mut self, from: Option<WarmStart>) -> Option<(WarmStart, f64)> {
        let kept = (self.x.clone(), self.objective);
        self.smooth = Some(Smooth {
            nlp: Nlp::new(self.task),
            is_near: from.is_some(),
            at: from,
        });
        let outcome = self.relax(None);
        let (smooth, objective) = (self.smooth.take()?, self.objective);
        (self.x, self.objective) = kept;
        self.other_work += smooth.nlp.work;
        let is_solved = matches!(
            outcome,
            Outcome::Optimal | Outcome::Hopeless(Bounding { is_ray: false, .. })
        );
        Some((smooth.at.filter(|_| is_solved)?, objective))
    }

    /// Tangents follow a function of many variables badly. So a node is solved both ways now and then,
    /// and if they lag, the general solver takes over. Returns whether it has.
    pub fn reconsider_tangents(&mut self) -> bool {
        let is_due = self.nodes >= 16 + (4 << self.lags.len()) && self.nesting == 0;
        if !is_due || self.task.is_linear() || self.smooth.is_some() {
            return false;
        }
        let multipliers = vec![0.0; self.task.job.problem.rows.len()];
        let from = Candidate {
            point: self.model.job_point(&self.x),
            multipliers,
        };
        let before = self.work();
        let (found, root) = (
            self.smooth_optimum(Some(from.into())),
            self.watch.bound.get(),
        );
        let lag = found.as_ref().map_or(0.0, |own| {
            (own.1 - self.objective) / (own.1 - root).max(1e-300)
        });
        let cost = (self.work() - before) as f64 * self.nodes as f64 / before as f64;
        let is_worthwhile = lag > 0.0 && cost < DEAREST;
        self.lags
            .push(if is_worthwhile { lag.min(1.0) } else { 0.0 });
        let lags =
            self.lags.iter().rev().take(LAG_SAMPLES).sum::<f64>() > MOST_LAG * LAG_SAMPLES as f64;
        if let Some((at, _)) = found.filter(|_| lags) {
            self.smooth = Some(Smooth {
                nlp: Nlp::new(self.task),
                at: Some(at),
                is_near: true,
            });
        }
        self.smooth.is_some()
    }

    pub fn set_smooth(&mut self, is_smooth: bool) {
        self.smooth = is_smooth.then(|| Smooth {
            nlp: Nlp::new(self.task),
            at: None,
            is_near: false,
        });
    }

    /// Solves in the domain's box, or only estimates with so many pivots. It sets `x` and `objective`.
    pub fn relax(&mut self, pivots: Option<usize>) -> Outcome {
        if self.smooth.is_some() {
            return self.relax_smoothly();
        }
        let outcome = self
            .lp
            .solve(&mut self.domain, self.cutoffs, pivots, self.watch);
        if matches!(outcome, Outcome::Optimal | Outcome::Unfinished) {
            self.x.copy_from_slice(self.lp.point());
            self.objective = self.lp.objective();
        }
        outcome
    }

    fn relax_smoothly(&mut self) -> Outcome {
        let Some(Smooth { nlp, at, is_near }) = &mut self.smooth else {
            return Outcome::Unknown;
        };
        let mut ranges: Vec<_> = self.model.fixed.iter().map(|&value| [value; 2]).collect();
        for (column, &range) in self.model.columns.iter().zip(self.domain.ranges()) {
            ranges[column.source as usize] = range;
        }
        (self.task.first..ranges.len() - 1).for_each(|j| nlp.set_range(j, ranges[j]));
        let from = at.as_ref().map_or(
            Start::Cold,
            if *is_near { Start::Parent } else { Start::Warm },
        );
        match nlp.solve(from, self.watch) {
            Solved::Optimal(found, objective) => {
                self.x = self.model.own_point(&found.candidate.point, objective);
                (*at, *is_near, self.objective) = (Some(found), true, objective);
                let bounding = (objective >= self.cutoffs[1]).then(|| self.bounding());
                let is_hopeless =
                    |own: &Bounding| own.room(self.domain.ranges(), self.cutoffs[0]) > 0.0;
                bounding
                    .filter(is_hopeless)
                    .map_or(Outcome::Optimal, Outcome::Hopeless)
            }
            Solved::Infeasible(found) => Outcome::Hopeless(self.tangent(found.as_ref(), None)),
            Solved::Unbounded(ray) => Outcome::Unbounded(ray),
            Solved::Unknown => Outcome::Unknown,
        }
    }

    /// What the multipliers of the last optimum prove.
    pub fn bounding(&mut self) -> Bounding {
        match &self.smooth {
            Some(smooth) => self.tangent(
                smooth.at.as_ref().map(|at| &at.candidate),
                Some(self.objective),
            ),
            None => self.lp.bounding(self.domain.ranges(), self.watch),
        }
    }

    /// The Lagrangian's tangent plane at an optimum with this objective, or else at a conflict.
    /// Without convexity it has no slopes, since it says nothing of other boxes.
    fn tangent(&self, found: Option<&Candidate>, objective: Option<f64>) -> Bounding {
        let (problem, is_ray) = (&self.task.job.problem, objective.is_none());
        let Some(found) = found.filter(|_| self.task.integers.is_convex) else {
            let constant = objective.unwrap_or(1.0);
            return Bounding {
                sum: sum_of(Vec::new()),
                entries: Vec::new(),
                constant,
                is_ray,
            };
        };
        let (sum, at) = (
            lagrangian(self.task, found, is_ray),
            Evaluator::new(problem, &found.point),
        );
        let (mut weights, mut value) = (vec![0.0; problem.rows.len()], objective.unwrap_or(0.0));
        for &(i, weight) in &sum.weights {
            if let Some(row) = problem.rows.get(i as usize) {
                weights[i as usize] = weight;
                value += weight
                    * (if weight > 0.0 { row.lower } else { row.upper } - at.value(&row.body));
            }
        }
        let slopes = at.gradient(if is_ray { 0.0 } else { -self.task.sign }, &weights);
        let columns = (0..).zip(&self.model.columns);
        let entries = columns.filter_map(|(j, own)| Some((j, *slopes.get(own.source as usize)?)));
        // A small reduced gradient of a free variable is the solver's error, and the kernel bounds it
        // by curvature.
        let (x, ranges) = (
            self.model.own_point(&found.point, 0.0),
            self.domain.ranges(),
        );
        let is_held = |&(j, a): &(u32, f64)| {
            let distance = (x[j as usize] - ranges[j as usize][usize::from(a > 0.0)]).abs();
            a.is_finite() && distance.is_finite() && (distance < 1e-6 || a.abs() > SLIGHT)
        };
        let entries: Vec<_> = entries.filter(is_held).collect();
        let constant = value + activity(&entries, &x) - 1e-8 * value.abs();
        Bounding {
            sum,
            entries,
            constant,
            is_ray,
        }
    }

    pub fn warm(&self) -> Option<Warm> {
        match &self.smooth {
            Some(smooth) => smooth.at.clone().map(Warm::Point),
            None => Some(Warm::Basis(self.lp.basis())),
        }
    }

    pub fn start_at(&mut self, warm: &Warm) {
        match (warm, &mut self.smooth) {
            (Warm::Point(at), Some(smooth)) => {
                (smooth.at, smooth.is_near) = (Some(at.clone()), true)
            }
            (Warm::Basis(basis), None) => {
                self.lp.follow(&mut self.domain);
                self.recall_cuts(&self.lp.missing(basis));
                self.lp.start_at(basis);
            }
            _ => {}
        }
    }

    pub fn save(&mut self, to: &mut Saved) {
        match &self.smooth {
            Some(smooth) => to.at.clone_from(&smooth.at),
            None => {
                self.lp.follow(&mut self.domain);
                self.lp.simplex.save(&mut to.checkpoint);
            }
        }
        to.x.clone_from(&self.x);
        to.objective = self.objective;
    }

    /// The domain must be as it was when this was saved.
    pub fn restore(&mut self, from: &Saved) {
        match &mut self.smooth {
            Some(smooth) => smooth.at.clone_from(&from.at),
            None => self.lp.simplex.restore(&from.checkpoint),
        }
        self.x.clone_from(&from.x);
        self.objective = from.objective;
    }
}
