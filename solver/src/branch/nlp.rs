//! The job's own problem, with its integer variables held to ranges, under the general solver.

use veilopt_shared::{Candidate, Certificate, Evaluator, Status, proof::Combination};

use super::{Task, model::Range, watch::Watch};
use crate::{Solver, Start, WarmStart};

/// In the job's units, in which a row's terms are near 1.
const ROW_TOLERANCE: f64 = 1e-9;

pub enum Solved {
    /// With the objective. Without convexity the point may be merely feasible.
    Optimal(WarmStart, f64),
    /// With the point and the weights that show it, if the solver found them.
    Infeasible(Option<Candidate>),
    Unbounded(Vec<f64>),
    Unknown,
}

pub struct Nlp<'t> {
    task: &'t Task<'t>,
    pub solver: Solver<'t>,
    applied: Vec<Range>,
    pub work: u64,
    pub solves: u64,
}

impl<'t> Nlp<'t> {
    pub fn new(task: &'t Task) -> Self {
        let (problem, mut settings) = (&task.job.problem, task.job.settings);
        (settings.threads, settings.starts, settings.time_limit) = (Some(1), 1, None);
        (settings.certify_convexity, settings.iteration_limit) = (false, None);
        Self {
            task,
            solver: Solver::new(problem, &settings),
            applied: problem
                .variables
                .iter()
                .map(|v| [v.lower, v.upper])
                .collect(),
            work: 0,
            solves: 0,
        }
    }

    pub fn set_range(&mut self, j: usize, range: Range) {
        if std::mem::replace(&mut self.applied[j], range) != range {
            self.solver.set_bounds(j, range[0], range[1]);
        }
    }

    pub fn solve(&mut self, from: Start, watch: &Watch) -> Solved {
        let task = self.task;
        let solution = self.solver.solve(from, &mut |_| watch.wish());
        let answer = solution.answer;
        watch.count_iterations(answer.iterations());
        self.solves += 1;
        self.work +=
            (3 + answer.iterations()) * (3000 + if task.is_linear() { 1 } else { 150 } * task.size);
        // Without convexity no point gives a bound, and any feasible one can guide the search.
        let guides = answer.status == Status::Failed && !task.integers.is_convex;
        match (answer.status, solution.warm_start, answer.certificate) {
            (status, Some(found), _) if status == Status::Solved || guides => {
                let at = Evaluator::new(&task.job.problem, &found.candidate.point);
                let objective = task.sign * at.objective();
                match objective.is_finite() && (!guides || meets_the_rows(&at)) {
                    true => Solved::Optimal(found, objective),
                    false => Solved::Unknown,
                }
            }
            (Status::Infeasible, Some(found), Some(Certificate::Infeasible { weights })) => {
                Solved::Infeasible(Some(Candidate {
                    multipliers: weights,
                    ..found.candidate
                }))
            }
            (Status::Infeasible, ..) => Solved::Infeasible(None),
            (Status::Unbounded, _, Some(Certificate::Unbounded { ray })) => Solved::Unbounded(ray),
            _ => Solved::Unknown,
        }
    }
}

pub fn meets_the_rows(at: &Evaluator) -> bool {
    let mut rows = at.problem().rows.iter();
    rows.all(|row| row.violation(at.value(&row.body)) <= ROW_TOLERANCE)
}

/// The inequality that an optimum's multipliers give, or a conflict's weights.
pub fn lagrangian(task: &Task, at: &Candidate, is_ray: bool) -> Combination {
    let (rows, sign) = (&task.job.problem.rows, if is_ray { 1.0 } else { task.sign });
    let weights = (0..).zip(at.multipliers.iter().map(|y| sign * y));
    let has_bound = |&(i, y): &(u32, f64)| {
        y > 0.0 && rows[i as usize].lower.is_finite()
            || y < 0.0 && rows[i as usize].upper.is_finite()
    };
    let objective = (!is_ray).then_some((rows.len() as u32, 1.0));
    Combination {
        weights: weights.filter(has_bound).chain(objective).collect(),
        point: task
            .curved
            .iter()
            .map(|&j| (j, at.point[j as usize]))
            .collect(),
    }
}
