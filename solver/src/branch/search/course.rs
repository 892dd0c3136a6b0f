//! The course of one search: presolve, the root, restarts, and the tree.

use veilopt_shared::proof::Step;

use crate::branch::{
    model::Model,
    presolve::presolve,
    search::lending,
    search::{Halt, Search, Shared},
};

const MOST_RESTARTS: u32 = 8;

pub enum Ending {
    /// No node is open.
    Complete,
    Stopped,
    /// The relaxation has this ray.
    Unbounded(Vec<f64>),
}

pub struct Finish {
    pub ending: Ending,
    /// No plan is better than this, as the steps show after the proof's lemmas.
    pub bound: f64,
    pub steps: Vec<Step>,
    pub work: u64,
    pub solves: u64,
}

/// Searches until the work reaches `budget`.
pub fn run(mut model: Model, shared: &mut Shared, budget: u64, seed: u64) -> Finish {
    let mut work = 0;
    for restarts in 0.. {
        let cutoff = if shared.plans.takes_any {
            f64::INFINITY
        } else {
            shared.plans.cutoffs(shared.watch)[0]
        };
        let Ok((presolved, presolve_work)) = presolve(
            model,
            cutoff,
            shared.nesting == 0,
            shared.proof,
            shared.watch,
        ) else {
            break;
        };
        let mut search = Search::new(presolved, shared, seed + u64::from(restarts));
        search.other_work = presolve_work;

        search.schedule.may_restart = restarts < MOST_RESTARTS >> (2 * search.nesting);
        search.choose_relaxation(seed);
        let outcome = search.solve_root().and_then(|()| match search.nesting {
            0 => lending::lead(&mut search),
            _ => search.explore(budget.saturating_sub(work)),
        });
        work += search.work();
        search.leave_to(0);
        let ending = match outcome {
            Err(Halt::Refuted) => break,
            Err(Halt::Restart) => {
                search.retire_cuts(1, Vec::new());
                model = search.restricted_model();
                continue;
            }
            Err(Halt::Unbounded(ray)) => Ending::Unbounded(ray),
            Ok(()) if search.open_count() == 0 => Ending::Complete,
            Ok(()) | Err(Halt::Stopped) => Ending::Stopped,
        };
        let (bound, solves) = (
            search.bound(),
            search.smooth.as_ref().map_or(0, |own| own.nlp.solves),
        );
        let is_proved = search.proof.is_kept() && bound > f64::NEG_INFINITY;
        let steps = if is_proved {
            search.tree.steps(bound, &search.domain, search.proof)
        } else {
            Vec::new()
        };
        return Finish {
            ending,
            bound,
            steps,
            work,
            solves,
        };
    }
    Finish {
        ending: Ending::Complete,
        bound: shared.plans.cutoffs(shared.watch)[0],
        steps: Vec::from_iter(shared.proof.refutation.take().map(Step::Close)),
        work,
        solves: 0,
    }
}
