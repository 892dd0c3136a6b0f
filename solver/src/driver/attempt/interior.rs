//! An interior path, and the crossover from its end to a point that is exactly on its bounds.

use veilopt_shared::{Algorithm, Method, Phase};

use super::Attempt;
use crate::{
    active_set::{self, Origin},
    finding::Finding,
    interior_point::{Ending, Path, Rule},
    optimality::{Goal, Prices},
    program::{Form, PrimalDual},
};

/// The path is followed to each of these tolerances in turn, until a crossover succeeds.
const TOLERANCES: [f64; 3] = [1e-7, 1e-10, 1e-13];
/// A last iterate within this share of the tolerance needs no crossover.
const AMPLY: f64 = 0.01;
/// Reduced gradient iterations that a crossover may take, from a last iterate that is such an answer,
/// and from one that is not.
const FEW_ITERATIONS: usize = 12;
const MANY_ITERATIONS: usize = 60;
/// With constant rows an iteration needs no restoration, and this many cost as much as one.
const CHEAPER_IF_QUADRATIC: usize = 3;

/// Up to this many variables and rows, a crossover by reduced gradient iterations is cheap enough to
/// try at once. A convex program's path can be trusted to get there too, and so is cheaper sooner.
const CHEAP: usize = 2000;
const CHEAP_IF_CONVEX: usize = 300;

/// How far inside its bounds the path starts.
const START_PUSH: f64 = 1e-2;
/// A stopped path is projected onto the rows at most so often.
const PROJECTIONS: usize = 6;

impl Attempt<'_, '_, '_> {
    /// The predictor-corrector if the program is convex, and otherwise the barrier.
    pub fn interior_point(&mut self, x: &[f64]) -> Finding {
        if self.goal.convex {
            self.predictor_corrector(x)
        } else {
            self.barrier(
                x,
                if self.phase == Phase::Optimality {
                    Rule::Adaptive
                } else {
                    Rule::Monotone
                },
            )
        }
    }

    fn predictor_corrector(&mut self, x: &[f64]) -> Finding {
        if self.method == Method::Grg {
            return Finding::Nothing;
        }
        self.work.monitor.enter(Phase::Estimate);
        let path = Path::for_convex(self.program, self.work, x);
        path.map_or(Finding::Nothing, |path| self.finish(path))
    }

    pub fn barrier(&mut self, x: &[f64], rule: Rule) -> Finding {
        if self.method == Method::Grg {
            return Finding::Nothing;
        }
        self.work.monitor.enter(Phase::Estimate);
        let inside = self.program.pushed_inside(x, START_PUSH);
        let path = Path::from_start(self.program, self.work, &inside, rule);
        path.map_or(Finding::Nothing, |path| self.finish(path))
    }

    pub fn follow(&mut self, path: &mut Path, tolerance: f64) -> Ending {
        self.work.monitor.enter(Phase::Estimate);
        let ending = path.follow(self.program, self.work, tolerance);
        self.left_at = Some(path.point(self.program).x);
        ending
    }

    fn finish(&mut self, mut path: Path) -> Finding {
        let (mut best, mut interior) = (Finding::Nothing, Finding::Nothing);
        for tolerance in TOLERANCES {
            match self.follow(&mut path, tolerance) {
                Ending::Converged => {}
                Ending::Infeasible if self.phase == Phase::Optimality => {
                    return best
                        .or_better(interior)
                        .or_better(self.conflict_at(path.point(self.program)));
                }
                _ => break,
            }
            let (snapped, goal) = (path.snapped_point(self.program), self.goal);
            self.work.monitor.enter(self.phase);
            let mut found = match self.phase {
                Phase::Optimality => active_set::solve(
                    self.program,
                    self.work,
                    snapped.clone(),
                    Origin::Interior,
                    goal,
                ),
                // An elastic row has several logicals, and which of them are free is for a basis.
                _ => Finding::Nothing,
            };
            if found.is_final() {
                return found;
            }
            let end = path.point(self.program);
            let restored = path.projected(self.program, self.work, end.clone());
            let ends: Vec<_> = restored.into_iter().chain([end]).collect();
            let ample = self.as_it_is(&ends, AMPLY);
            let is_ample = ample.is_final();
            interior = if is_ample {
                ample
            } else {
                interior.or_try(|_| self.as_it_is(&ends, 1.0))
            };
            let is_last = is_ample || tolerance == TOLERANCES[TOLERANCES.len() - 1];
            let may_be_saddle = found.feasible_point().is_some();
            let needs_basis =
                may_be_saddle || is_last && !is_ample || self.phase != Phase::Optimality;
            let most = if goal.convex { CHEAP_IF_CONVEX } else { CHEAP };
            let is_cheap = self.work.size() <= most;
            if needs_basis || is_cheap {
                let iterations = self.crossover_iterations(is_ample && !may_be_saddle);
                found = self.cross_over(found.feasible_point().unwrap_or(&snapped), iterations);
            }
            if found.is_final() {
                return found;
            }
            best = best.or_better(found);
            if is_last {
                break;
            }
        }
        best.or_better(interior).or_try(|_| self.salvage(&path))
    }

    /// Once the solve is stopped, the best feasible point that the path met or that lies near its end.
    pub fn salvage(&mut self, path: &Path) -> Finding {
        let monitor = self.work.monitor;
        if !monitor.is_over() {
            return Finding::Nothing;
        }
        let met = path
            .best_feasible(self.program)
            .map_or(Finding::Nothing, |at| self.if_feasible(at));
        let mut at = path.point(self.program);
        let projected = monitor.in_grace(|| {
            for _ in 0..PROJECTIONS {
                at = path
                    .projected(self.program, self.work, at)
                    .filter(|_| !monitor.is_over())?;
                if let found @ Finding::Feasible { .. } = self.if_feasible(at.clone()) {
                    return Some(found);
                }
            }
            None
        });
        met.or_better(projected.unwrap_or(Finding::Nothing))
    }

    fn crossover_iterations(&self, has_answer: bool) -> usize {
        let iterations = if has_answer {
            FEW_ITERATIONS
        } else {
            MANY_ITERATIONS
        };
        match self.program.form() {
            Form::Linear | Form::Quadratic => CHEAPER_IF_QUADRATIC * iterations,
            _ => iterations,
        }
    }

    /// The first of the path's own points that meets this share of the tolerance. Where the rows'
    /// gradients are dependent at the optimum, or infinite on a bound, there may be no other.
    fn as_it_is(&mut self, ends: &[PrimalDual], share: f64) -> Finding {
        let tolerance = share * self.goal.tolerance;
        let goal = Goal {
            tolerance,
            ..self.goal
        };
        let optimum = |at: &PrimalDual| {
            let (prices, objective) = Prices::at(self.program, self.work, at)?;
            let passes = prices.violation <= AMPLY * tolerance && goal.accepts(&prices, objective);
            passes.then(|| Finding::Optimal {
                at: at.clone(),
                objective,
                algorithm: Algorithm::InteriorPoint,
            })
        };
        ends.iter().find_map(optimum).unwrap_or(Finding::Nothing)
    }
}
