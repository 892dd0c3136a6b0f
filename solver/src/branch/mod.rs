//! Branch and cut for integer variables, with every step in a proof.
//!
//! The `search` takes a `model` through `presolve`, the root and the `tree`. It moves one `domain`
//! and one `lp` from node to node, and adds `cuts`. `proof` keeps what the kernel will check.
//! `spatial` is the search of nonconvex models. Objectives are in the sense of minimising.

mod bounding;
mod conflict;
mod cuts;
mod domain;
mod history;
mod lp;
mod model;
mod nlp;
mod plans;
mod presolve;
mod probing;
mod proof;
mod search;
mod spatial;
mod tree;
mod watch;

use std::{cell::RefCell, ops::ControlFlow, sync::atomic::AtomicBool};

use veilopt_shared::{
    Algorithm, Answer, Certificate, Integers, Progress, SearchMode, Status, Term, TermGradients,
    wire::{self, Job},
};
use web_time::Instant;

use crate::{Company, Link};
use history::History;
use model::Model;
use plans::Plans;
use proof::Proof;
use search::{
    Shared,
    course::{self, Ending, Finish},
    lending,
};
use watch::{STOPPED, Watch};

/// The nodes of a nonconvex problem are solved only locally, so its search is repeated from other
/// starts: this often, for as long as it has taken no more than so many solves.
const MOST_ROUNDS: u32 = 16;
const SOLVES_FOR_ROUNDS: u64 = 3000;

/// What stays the same throughout a search.
pub struct Task<'a> {
    job: &'a Job,
    integers: Integers,
    /// The variables from this one on are integer.
    first: usize,
    sign: f64,
    /// The variables that some function is not linear in.
    curved: Vec<u32>,
    /// About the work of evaluating every function.
    size: u64,
    began: Instant,
    company: Company<'a>,
}

impl<'a> Task<'a> {
    fn new(job: &'a Job, integers: Integers, company: Company<'a>) -> Self {
        let (problem, terms) = (&job.problem, TermGradients::new(&job.problem));
        let in_terms = (0..problem.terms.len()).flat_map(|t| terms.of_term(t).0.iter().copied());
        let in_matrix = (0..)
            .zip(&problem.quadratic)
            .filter(|(_, row)| !row.is_zero());
        let mut curved: Vec<u32> = in_terms.chain(in_matrix.map(|(j, _)| j)).collect();
        curved.sort_unstable();
        curved.dedup();
        Self {
            job,
            integers,
            first: problem.variables.len() - integers.count as usize,
            sign: problem.sense.sign(),
            curved,
            size: (problem.stored_coefficients() + problem.variables.len() + 4 * problem.tape.len())
                as u64,
            began: Instant::now(),
            company,
        }
    }

    fn is_linear(&self) -> bool {
        self.job.problem.terms.is_empty() && self.job.problem.quadratic.is_empty()
    }

    /// Whether the job asks for a global search, and has all of its nonlinear parts on the tape.
    fn is_spatial(&self) -> bool {
        let problem = &self.job.problem;
        let is_on_tape = problem.quadratic.is_empty()
            && problem
                .terms
                .iter()
                .all(|term| matches!(term, Term::Expression(_)));
        !self.integers.is_convex && self.job.settings.search != SearchMode::Local && is_on_tape
    }

    /// Whether the search bounds the objective, and is no mere heuristic.
    fn gives_bound(&self) -> bool {
        self.integers.is_convex || self.is_spatial()
    }

    fn has_linear_objective(&self) -> bool {
        self.job.problem.objective.nonlinear.is_zero() && self.job.problem.quadratic.is_empty()
    }

    fn new_proof(&self) -> Proof {
        let is_wanted = self.job.settings.proof && self.integers.is_convex;
        Proof::new(self.job.problem.rows.len() as u32 + 1, is_wanted)
    }
}

pub fn assist(job: &Job, integers: Integers, link: &Link) {
    let task = Task::new(job, integers, Company::default());
    let assist = if task.is_spatial() {
        spatial::assist
    } else {
        lending::assist
    };
    assist(&task, link, &AtomicBool::new(false));
}

pub fn search(
    job: &Job,
    integers: Integers,
    company: Company,
    observer: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> Answer {
    let (task, observer) = (Task::new(job, integers, company), RefCell::new(observer));
    let (observer, is_stopped) = (
        |progress: &Progress| observer.borrow_mut()(progress),
        AtomicBool::new(false),
    );
    let (watch, mut plans) = (
        Watch::new(&task, Some(&observer), &is_stopped),
        Plans::new(&task),
    );
    // The user's own start, or that of an earlier report, is often a plan.
    let given = job.warm_start.as_ref().map(|own| own.point.clone());
    plans.try_point(
        &given.unwrap_or_else(|| job.problem.clipped_start()),
        &watch,
    );
    if task.is_spatial() {
        return search_globally(&task, &watch, plans);
    }
    let (mut finish, mut proof) = run_rounds(&task, &watch, &mut plans);
    if let Ending::Unbounded(ray) = &finish.ending {
        plans.ray = Some(ray.clone());
    }
    if plans.ray.is_some() {
        plans.takes_any = true;
        (finish, proof) = run(&task, &watch, &mut plans, 0);
    }
    conclude(&task, &watch, plans, finish, proof)
}

fn search_globally<'t>(task: &'t Task, watch: &Watch, mut plans: Plans<'t>) -> Answer {
    let spatial::Finish { bound, proof } = spatial::search(task, watch, &mut plans);
    let is_open = |plans: &Plans| bound < plans.cutoffs(watch)[0];
    // What a quick search leaves open is searched as a local one would.
    if task.integers.count > 0 && is_open(&plans) && plans.ray.is_none() && !watch.should_stop() {
        let mut job = task.job.clone();
        job.settings.search = SearchMode::Local;
        let local = Task {
            began: task.began,
            ..Task::new(&job, task.integers, Company::default())
        };
        run_rounds(&local, watch, &mut Plans::new(&local));
    }
    watch.bound.set(bound);
    let verdict = match (watch.best().is_some(), plans.ray.take()) {
        (true, Some(ray)) => Answer {
            certificate: Some(Certificate::Unbounded { ray }),
            ..Answer::bare(Status::Unbounded, "the objective improves without end")
        },
        _ if is_open(&plans) && watch.should_stop() => Answer::bare(Status::Limit, STOPPED),
        (true, _) => Answer {
            algorithm: Some(Algorithm::BranchAndBound),
            ..Answer::bare(Status::Solved, "")
        },
        (false, _) => Answer::bare(Status::Infeasible, ""),
    };
    watch.answer(verdict, proof)
}

fn run<'t>(task: &'t Task, watch: &Watch, plans: &mut Plans<'t>, round: u32) -> (Finish, Proof) {
    let (mut proof, model) = (task.new_proof(), Model::of(task, !plans.takes_any));
    let history = &mut History::new(model.fixed.len());
    let mut shared = Shared {
        task,
        watch,
        plans,
        proof: &mut proof,
        history,
        nesting: 0,
    };
    (
        course::run(model, &mut shared, u64::MAX, round.into()),
        proof,
    )
}

fn run_rounds<'t>(task: &'t Task, watch: &Watch, plans: &mut Plans<'t>) -> (Finish, Proof) {
    let (mut first, proof) = run(task, watch, plans, 0);
    let mut solves = first.solves;
    for round in 1.. {
        let is_due =
            round < MOST_ROUNDS && solves < SOLVES_FOR_ROUNDS || round < task.job.settings.starts;
        if task.integers.is_convex || !matches!(first.ending, Ending::Complete) || !is_due {
            break;
        }
        let later = run(task, watch, plans, round).0;
        solves += later.solves;
        // The first round was a whole search, and the others only look further.
        if !matches!(later.ending, Ending::Complete) {
            first = if watch.best().is_some() { first } else { later };
            break;
        }
    }
    (first, proof)
}

fn conclude(task: &Task, watch: &Watch, plans: Plans, finish: Finish, proof: Proof) -> Answer {
    let (has_plan, cutoff) = (watch.best().is_some(), plans.cutoffs(watch)[0]);
    if let Some(ray) = plans.ray.filter(|_| has_plan) {
        watch.bound.set(f64::NEG_INFINITY);
        let verdict = Answer {
            certificate: Some(Certificate::Unbounded { ray }),
            ..Answer::bare(Status::Unbounded, "the objective improves without end")
        };
        return watch.answer(verdict, Vec::new());
    }
    let is_incomplete = finish.bound < cutoff && (task.integers.is_convex || !has_plan);
    let (status, mut message) = match finish.ending {
        Ending::Stopped if finish.bound < cutoff => (Status::Limit, STOPPED),
        _ if is_incomplete => (Status::Failed, "some subproblems could not be solved"),
        _ if has_plan => (Status::Solved, ""),
        _ => (Status::Infeasible, ""),
    };
    // A search for any plan bounds nothing, unless it finds that there is none.
    let is_bounded = !plans.takes_any || status == Status::Infeasible;
    watch.bound.set(if is_bounded {
        finish.bound
    } else {
        f64::NEG_INFINITY
    });
    let is_proved = is_bounded && proof.is_kept() && !finish.steps.is_empty();
    let mut steps = is_proved.then(|| proof.write(finish.bound, finish.steps));
    if let Some(steps) = steps.as_mut().filter(|_| status == Status::Infeasible) {
        message = conflict::shrink(task, watch, steps, finish.work);
    }
    let bytes = steps.as_deref().map(wire::proof::encode);
    let verdict = Answer {
        algorithm: (status == Status::Solved).then_some(Algorithm::BranchAndBound),
        ..Answer::bare(status, message)
    };
    watch.answer(
        verdict,
        bytes
            .filter(|bytes| bytes.len() <= wire::proof::MOST_BYTES)
            .unwrap_or_default(),
    )
}
