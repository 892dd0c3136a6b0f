//! A solver that is set up once, and solves again after bounds or costs change.

use std::{borrow::Cow, cell::RefCell, ops::ControlFlow};

use veilopt_shared::{Answer, Coefficients, Problem, Progress, Settings, Status};
use web_time::Instant;

use crate::{
    WarmStart,
    algebra::Threads,
    certificate,
    crew::{Crew, Link},
    driver::{self, Search, conclusion},
    monitor::Monitor,
    multistart,
    program::{Matrices, Reformulation, Standard, Workspace},
    saturation,
    simplex::{Place, Simplex},
};

/// Where a solve begins.
#[derive(Clone, Copy)]
pub enum Start<'a> {
    /// At the problem's own start.
    Cold,
    /// Near the optimum of a similar problem. If that leads nowhere, the solve begins again cold.
    Warm(&'a WarmStart),
    /// At the optimum of the parent in a search. A conflict that is found from there is final.
    Parent(&'a WarmStart),
}

/// The end of one solve.
pub struct Solution {
    /// What to tell the client.
    pub answer: Answer,
    /// Where a later solve may begin, if this one reached a point.
    pub warm_start: Option<WarmStart>,
}

/// What presolve, scaling and the analysis of sparsity leave for every later solve.
struct Prepared<'p> {
    reformulation: Reformulation,
    program: Standard<'p>,
    /// A usable point, at which the program was scaled.
    start: Vec<f64>,
    matrices: Option<Matrices<'p>>,
    simplex: Option<Simplex>,
}

/// A valid problem, and the work on it that outlasts a change of its bounds or costs.
pub struct Solver<'p> {
    /// With every change so far.
    problem: Cow<'p, Problem>,
    settings: Settings,
    prepared: Option<Prepared<'p>>,
    crew: Option<&'p Crew>,
}

impl<'p> Solver<'p> {
    /// The first solve sets up, within its own time limit.
    pub fn new(problem: &'p Problem, settings: &Settings) -> Self {
        Self {
            problem: Cow::Borrowed(problem),
            settings: *settings,
            prepared: None,
            crew: None,
        }
    }

    pub(crate) fn helped_by(self, crew: Option<&'p Crew>) -> Self {
        Self { crew, ..self }
    }

    /// Solves the starts that another machine's multistart lends.
    pub(crate) fn assist(mut self, link: &Link) {
        let observer = |_: &Progress| ControlFlow::Continue(());
        let monitor = Monitor::new(&observer, Instant::now(), None);
        if let Ok(mut prepared) = self.prepare(Threads::up_to(self.settings.threads), &monitor) {
            multistart::assist(&mut prepared.program, &prepared.start, &self.settings, link);
        }
    }

    /// Changes a variable's bounds.
    pub fn set_bounds(&mut self, variable: usize, lower: f64, upper: f64) {
        let changed = &mut self.problem.to_mut().variables[variable];
        (changed.lower, changed.upper) = (lower, upper);
        self.update(|new, program| program.set_bounds(new.variables[variable], lower, upper));
    }

    /// Changes where a cold solve begins.
    pub(crate) fn set_start(&mut self, point: &[f64]) {
        let variables = self.problem.to_mut().variables.iter_mut();
        variables
            .zip(point)
            .for_each(|(variable, &x)| variable.start = x);
        self.prepared = None;
    }

    /// Changes a row's bounds.
    pub fn set_row_bounds(&mut self, row: usize, lower: f64, upper: f64) {
        let changed = &mut self.problem.to_mut().rows[row];
        (changed.lower, changed.upper) = (lower, upper);
        self.update(|new, program| program.set_row_bounds(new.rows[row], lower, upper));
    }

    /// Changes a variable's linear coefficient in the objective.
    pub fn set_cost(&mut self, variable: usize, cost: f64) {
        let problem = self.problem.to_mut();
        let (count, linear) = (problem.variables.len(), &mut problem.objective.linear);
        match linear {
            Coefficients::Dense(costs) if variable < costs.len() => costs[variable] = cost,
            _ => {
                let mut costs = vec![0.0; count];
                linear.add_to(1.0, &mut costs);
                costs[variable] = cost;
                *linear = Coefficients::Dense(costs);
            }
        }
        self.update(|new, program| {
            program.set_cost(new.variables[variable], cost);
            true
        });
    }

    /// Passes a change on to the program, which is set up again if it cannot take it.
    fn update(&mut self, change: impl FnOnce(&Reformulation, &mut Standard) -> bool) {
        self.prepared
            .take_if(|prepared| !change(&prepared.reformulation, &mut prepared.program));
    }

    /// Solves the problem as it now stands. `observer` is called on this thread after each
    /// iteration and during long ones. It can stop the solve, which then ends with
    /// [`Status::Limit`].
    pub fn solve(
        &mut self,
        start: Start,
        observer: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
    ) -> Solution {
        let observer = RefCell::new(observer);
        let limit = self.settings.iteration_limit.unwrap_or(u64::MAX);
        let observer = |progress: &Progress| match observer.borrow_mut()(progress) {
            _ if progress.iteration >= limit => ControlFlow::Break(()),
            wish => wish,
        };
        let monitor = Monitor::new(&observer, Instant::now(), self.settings.time_limit);
        let threads = Threads::up_to(self.settings.threads);
        let (mut answer, basis) = match self.prepare(threads, &monitor) {
            Ok(mut prepared) => {
                let found = prepared.solve(start, &self.settings, self.crew, &monitor);
                self.prepared = Some(prepared);
                found
            }
            Err(answer) => (*answer, None),
        };
        if self.settings.certify_convexity && answer.status == Status::Solved {
            answer.certificate = certificate::convexity(&self.problem, threads, &monitor);
        }
        answer.seconds = monitor.seconds();
        answer.phases = monitor.into_shares();
        let warm_start = answer
            .candidate
            .clone()
            .map(|candidate| WarmStart { candidate, basis });
        Solution { answer, warm_start }
    }

    /// The error is the answer to a problem that no method need, or can, be tried on.
    fn prepare(
        &mut self,
        threads: Threads,
        monitor: &Monitor,
    ) -> Result<Prepared<'p>, Box<Answer>> {
        if let Some(answer) = conclusion::crossed_bounds(&self.problem) {
            return Err(answer.into());
        }
        if let Some(prepared) = self.prepared.take() {
            return Ok(prepared);
        }
        let reformulated = Reformulation::of(self.problem.clone(), threads);
        let (reformulation, mut program) = reformulated.ok_or_else(conclusion::too_large)?;
        let start = program
            .scaled_start(|problem, point| saturation::desaturated(problem, point, monitor))
            .ok_or_else(|| conclusion::undefined(&self.problem))?;
        Ok(Prepared {
            reformulation,
            program,
            start,
            matrices: None,
            simplex: None,
        })
    }
}

impl Prepared<'_> {
    fn solve(
        &mut self,
        from: Start,
        settings: &Settings,
        crew: Option<&Crew>,
        monitor: &Monitor,
    ) -> (Answer, Option<Vec<Place>>) {
        let Self {
            reformulation,
            program,
            start,
            simplex,
            ..
        } = self;
        let warm = match from {
            Start::Cold => None,
            Start::Warm(warm) | Start::Parent(warm) => Some(WarmStart {
                candidate: reformulation.apply(&warm.candidate, program),
                basis: warm.basis.clone(),
            }),
        };
        let matrices = self
            .matrices
            .take()
            .unwrap_or_else(|| Matrices::new(program));
        let mut work = Workspace::new(matrices, monitor);
        let drive = match from {
            Start::Parent(_) => driver::solve_node,
            _ => driver::solve,
        };
        let mut conclusions = multistart::solve_all(
            program,
            &mut work,
            start,
            settings,
            crew,
            |program, work| {
                drive(Search::new(
                    program,
                    work,
                    simplex,
                    settings,
                    start,
                    warm.as_ref(),
                ))
            },
        );
        self.matrices = Some(work.into_matrices());
        let mut best = conclusions.remove(0);
        let basis = best.basis.take();
        let mut answer = best.into_answer(conclusions, monitor.is_over());
        reformulation.undo(&mut answer);
        (answer, basis)
    }
}
