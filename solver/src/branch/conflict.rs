//! Shrinks the rows that a proof of infeasibility cites until none can be dropped: the deletion
//! filter of Chinneck and Dravnieks (1991), trying many rows at a time.

use veilopt_shared::{Function, Search, proof::Step, wire::Job};

use super::{
    Task,
    history::History,
    model::Model,
    plans::Plans,
    proof::for_each_row,
    search::{Shared, course},
    watch::Watch,
};
use crate::Company;

/// The work that all trials may take, and so many times that of the search itself.
const LEAST_WORK: u64 = 600_000_000;
const SEARCHES: u64 = 3;

enum Trial {
    Infeasible(Vec<Step>),
    Feasible,
    Unknown,
}

/// The job's rows that some step cites, in order.
fn cited(steps: &mut [Step], rows: usize) -> Vec<usize> {
    let mut is_cited = vec![false; rows];
    for step in steps {
        for_each_row(step, |row| {
            is_cited
                .get_mut(*row as usize)
                .into_iter()
                .for_each(|own| *own = true)
        });
    }
    (0..rows).filter(|&i| is_cited[i]).collect()
}

/// Replaces the proof by one that cites fewer rows. Returns the answer's message.
pub fn shrink(task: &Task, watch: &Watch, steps: &mut Vec<Step>, work: u64) -> &'static str {
    let (rows, mut left) = (task.job.problem.rows.len(), LEAST_WORK + SEARCHES * work);
    let (mut needed, mut doubtful, mut is_sure) = (Vec::new(), cited(steps, rows), true);
    let mut count = doubtful.len() / 2;
    while !doubtful.is_empty() {
        if left == 0 || watch.should_stop() {
            return "";
        }
        count = count.clamp(1, doubtful.len());
        let kept = [&needed[..], &doubtful[count..]].concat();
        match try_rows(task, watch, &kept, &mut left) {
            Trial::Infeasible(shorter) => {
                *steps = shorter;
                let cited = cited(steps, rows);
                doubtful.retain(|i| cited.binary_search(i).is_ok());
                count *= 2;
            }
            outcome if count == 1 => {
                is_sure &= matches!(outcome, Trial::Feasible);
                needed.push(doubtful.remove(0));
            }
            _ => count /= 2,
        }
    }
    if is_sure { Search::IRREDUCIBLE } else { "" }
}

/// Searches for any plan that meets these rows, and takes the work off what is `left`.
fn try_rows(task: &Task, outer: &Watch, rows: &[usize], left: &mut u64) -> Trial {
    let mut job: Job = task.job.clone();
    (job.problem.objective, job.problem.quadratic) = (Function::default(), Vec::new());
    let mut is_kept = vec![false; job.problem.rows.len()];
    rows.iter().for_each(|&i| is_kept[i] = true);
    for (row, _) in job
        .problem
        .rows
        .iter_mut()
        .zip(is_kept)
        .filter(|own| !own.1)
    {
        (row.lower, row.upper, row.body) = (f64::NEG_INFINITY, f64::INFINITY, Function::default());
    }
    let task = Task::new(&job, task.integers, Company::default());
    let (watch, mut plans) = (Watch::new(&task, None, outer.is_stopped), Plans::new(&task));
    plans.takes_any = true;
    let (mut proof, model) = (task.new_proof(), Model::of(&task, false));
    let history = &mut History::new(model.fixed.len());
    let mut shared = Shared {
        task: &task,
        watch: &watch,
        plans: &mut plans,
        proof: &mut proof,
        history,
        nesting: 1,
    };
    let finish = course::run(model, &mut shared, *left / 4, 0);
    *left = left.saturating_sub(finish.work + 100 * task.size);
    if watch.best().is_some() {
        Trial::Feasible
    } else if finish.bound == f64::INFINITY && proof.is_kept() {
        Trial::Infeasible(proof.write(finish.bound, finish.steps))
    } else {
        Trial::Unknown
    }
}
