//! Primal-dual interior-point methods. They follow the central path of a logarithmic barrier, and
//! so find thousands of active bounds at once.

mod barrier;
mod correction;
mod filter;
mod indicator;
mod line_search;
mod parameter;
mod predictor_corrector;
mod restoration;
mod side;

use crate::{
    algebra::{
        Accuracy, Curvature, HELD, Inertia,
        vector::{max_norm, stepped},
    },
    optimality::FEASIBLE,
    program::{Form, PrimalDual, Program, Workspace},
};
use barrier::Barrier;
use indicator::Indicator;
use line_search::LineSearch;
pub use parameter::Rule;
use predictor_corrector::PredictorCorrector;

/// Iterations after which a path is going nowhere. One that sets its own pace has the monotone
/// rule to fall back on, and so gives up sooner.
const BOLD_ITERATIONS: usize = 300;
const CAREFUL_ITERATIONS: usize = 1500;
/// For the same reason it gives up after this many restorations.
const BOLD_RESTORATIONS: usize = 2;
/// The sides' first multipliers add up to no more than this. With many more the barrier drowns the
/// objective, and the first steps go far off.
const MOST_FIRST_GAP: f64 = 5e3;
/// Iterates this large are on their way to infinity.
const DIVERGED: f64 = 1e20;
/// A Hessian counts as semidefinite if it is definite once its diagonal has grown by this share,
/// and by this share of its largest entry: data are often rounded.
const DIAGONAL_MARGIN: f64 = 1e-6;
const LEAST_MARGIN: f64 = 1e-12;

/// Each step onto the rows gains about as many digits as it is solved to.
const STEPS_ONTO_ROWS: usize = 3;
const ONTO_ROWS: Accuracy = Accuracy::Wanted(1e-6);
/// For rows that are dependent.
const DUAL_SHIFT: f64 = 1e-10;

/// Why the path was left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The tolerance was met, or the arithmetic allows no better.
    Converged,
    /// The rows' violation reached a positive minimum.
    Infeasible,
    Failed,
    /// The caller's iterations ran out, or the monitor asked for a stop.
    Interrupted,
}

enum Method {
    /// For convex quadratic programs, where every Newton step can be trusted.
    PredictorCorrector(PredictorCorrector),
    LineSearch(Barrier, LineSearch),
}

/// A walk along the central path that can be resumed with a tighter tolerance.
pub struct Path {
    method: Method,
    iterations: usize,
    most_iterations: usize,
    restorations_left: usize,
    indicator: Indicator,
    /// The objective and the variables of the best iterate that met the rows.
    best_feasible: Option<(f64, Vec<f64>)>,
}

/// Whether the program is linear or convex quadratic, which may cost a factorisation to know.
pub fn is_convex(program: &mut dyn Program, work: &mut Workspace, x: &[f64]) -> bool {
    if program.form() != Form::Quadratic {
        return program.form() == Form::Linear;
    }
    let rows = work.jacobian.row_count;
    program.update_hessian(x, 1.0, &vec![0.0; rows], &mut work.hessian);
    let diagonal = work.hessian.diagonal(x.len());
    let floor = LEAST_MARGIN * max_norm(&diagonal).max(f64::EPSILON);
    let margins: Vec<f64> = diagonal
        .iter()
        .map(|d| DIAGONAL_MARGIN * d.abs() + floor)
        .collect();
    let sums = work.hessian.magnitudes_times(&vec![1.0; x.len()]);
    let is_dominant = (0..x.len()).all(|j| sums[j] <= 2.0 * diagonal[j] + margins[j]);
    work.reset(Curvature::Unknown);
    is_dominant && work.hessian.dense.is_none()
        || work.factor(&margins, &vec![HELD; rows], 0.0, 0.0) == Inertia::Convex
}

impl Path {
    /// For a program that [`is_convex`]. It finds its own start.
    pub fn for_convex(program: &mut dyn Program, work: &mut Workspace, x: &[f64]) -> Option<Self> {
        work.reset(Curvature::Definite);
        let method = PredictorCorrector::new(program, work, x)?;
        Some(Self::new(
            Method::PredictorCorrector(method),
            BOLD_ITERATIONS,
        ))
    }

    /// `x` must lie well inside its bounds.
    pub fn from_start(
        program: &mut dyn Program,
        work: &mut Workspace,
        x: &[f64],
        rule: Rule,
    ) -> Option<Self> {
        work.reset(Curvature::Unknown);
        let mut barrier = Barrier::new(program, work, x.to_vec())?;
        barrier.relax_for(line_search::FIRST_BARRIER);
        let weight = (MOST_FIRST_GAP / barrier.sides.len() as f64).min(1.0);
        barrier.at.z.fill(weight);
        barrier.fit_multipliers(work);
        let search = LineSearch::new(&barrier, weight * line_search::FIRST_BARRIER, rule);
        let method = Method::LineSearch(barrier, search);
        Some(match rule {
            Rule::Adaptive => Self {
                restorations_left: BOLD_RESTORATIONS,
                ..Self::new(method, BOLD_ITERATIONS)
            },
            Rule::Monotone => Self::new(method, CAREFUL_ITERATIONS),
        })
    }

    fn new(method: Method, most_iterations: usize) -> Self {
        Self {
            method,
            most_iterations,
            iterations: 0,
            restorations_left: usize::MAX,
            indicator: Indicator::default(),
            best_feasible: None,
        }
    }

    pub fn follow(
        &mut self,
        program: &mut dyn Program,
        work: &mut Workspace,
        tolerance: f64,
    ) -> Ending {
        // Another method may have used the workspace.
        program.update_jacobian(self.x(), &mut work.jacobian);
        work.curvature = match self.method {
            Method::PredictorCorrector(_) => Curvature::Definite,
            Method::LineSearch(..) => Curvature::Unknown,
        };
        loop {
            if work.monitor.is_over() || self.iterations >= self.most_iterations {
                return Ending::Interrupted;
            }
            if max_norm(self.x()) > DIVERGED {
                return Ending::Failed;
            }
            self.indicator.note(self.pairs());
            if let Err(ending) = self.step(program, work, tolerance) {
                return ending;
            }
            self.iterations += 1;
        }
    }

    fn step(
        &mut self,
        program: &mut dyn Program,
        work: &mut Workspace,
        tolerance: f64,
    ) -> Result<(), Ending> {
        match &mut self.method {
            Method::PredictorCorrector(method) => method.step(program, work, tolerance),
            Method::LineSearch(barrier, search) => {
                let outcome = search.step(barrier, program, work, tolerance);
                if let Err(halt) = outcome.and_then(|()| search.test_progress(barrier)) {
                    if restoration::is_needed(halt, barrier) {
                        let left = self.restorations_left.checked_sub(1);
                        self.restorations_left = left.ok_or(Ending::Failed)?;
                    }
                    let mut left = self.most_iterations - self.iterations;
                    let outcome =
                        restoration::recover(halt, search, barrier, program, work, &mut left);
                    self.iterations = self.most_iterations - left;
                    outcome?;
                }
                barrier.report(program, work);
                let is_better = |best: &(f64, _)| barrier.objective < best.0;
                if max_norm(&barrier.residuals) <= FEASIBLE
                    && self.best_feasible.as_ref().is_none_or(is_better)
                {
                    self.best_feasible = Some((barrier.objective, barrier.at.x.clone()));
                }
                Ok(())
            }
        }
    }

    fn x(&self) -> &[f64] {
        match &self.method {
            Method::PredictorCorrector(method) => &method.at.x,
            Method::LineSearch(barrier, _) => &barrier.at.x,
        }
    }

    /// Each side's distance and multiplier.
    fn pairs(&self) -> Vec<(f64, f64)> {
        match &self.method {
            Method::PredictorCorrector(method) => method.at.pairs().collect(),
            Method::LineSearch(Barrier { sides, at, .. }, _) => sides
                .iter()
                .zip(&at.z)
                .map(|(side, &z)| (side.distance(&at.x), z))
                .collect(),
        }
    }

    /// The current iterate, within the program's own bounds.
    pub fn point(&self, program: &dyn Program) -> PrimalDual {
        let y = match &self.method {
            Method::PredictorCorrector(method) => method.at.y.clone(),
            Method::LineSearch(barrier, _) => barrier.at.y.clone(),
        };
        let mut x = self.x().to_vec();
        program.bounds().clip(&mut x);
        PrimalDual { x, y }
    }

    /// The best iterate that met the rows, where later ones need not.
    pub fn best_feasible(&self, program: &dyn Program) -> Option<PrimalDual> {
        let mut x = self.best_feasible.as_ref()?.1.clone();
        program.bounds().clip(&mut x);
        Some(PrimalDual {
            x,
            ..self.point(program)
        })
    }

    /// A point near the current iterate after Newton steps on the rows alone, which take their residuals
    /// down to rounding. The barrier's curvature keeps each step off the bounds that are near.
    pub fn projected(
        &self,
        program: &mut dyn Program,
        work: &mut Workspace,
        mut at: PrimalDual,
    ) -> Option<PrimalDual> {
        let bounds = program.bounds().clone();
        let mut stiffness = side::Side::held(&bounds);
        for (side, (distance, z)) in side::Side::all(&bounds).iter().zip(self.pairs()) {
            stiffness[side.variable] += z / distance;
        }
        let mut residuals = program.residuals(&at.x).filter(|rows| !rows.is_empty())?;
        program.update_jacobian(&at.x, &mut work.jacobian);
        program.update_hessian(&at.x, 1.0, &at.y, &mut work.hessian);
        work.factor_convex(&stiffness, &vec![0.0; at.y.len()], 0.0, DUAL_SHIFT)?;
        for _ in 0..STEPS_ONTO_ROWS {
            let step = work.newton_step(&vec![0.0; at.x.len()], &residuals, ONTO_ROWS)?;
            let mut x = stepped(&at.x, 1.0, &step.x);
            bounds.clip(&mut x);
            let left = program.residuals(&x)?;
            if max_norm(&left) >= 0.5 * max_norm(&residuals) {
                break;
            }
            (at.x, at.y, residuals) = (x, stepped(&at.y, 1.0, &step.y), left);
        }
        Some(at)
    }

    /// The current iterate, with each variable that seems active put on its bound.
    pub fn snapped_point(&self, program: &dyn Program) -> PrimalDual {
        let (mut point, bounds) = (self.point(program), program.bounds());
        let active = self.indicator.active(&self.pairs());
        for (side, _) in side::Side::all(bounds)
            .iter()
            .zip(active)
            .filter(|(_, active)| *active)
        {
            point.x[side.variable] = side.bound;
        }
        point
    }
}
