//! The way from one start to an answer: the strategies that suit the program, in order, for as long
//! as the best finding so far leaves them something to do.

mod attempt;
pub mod conclusion;
mod linear;
mod node;
mod probing;
mod search;
mod strategies;

use veilopt_shared::Method;

use crate::finding::Kind;
use conclusion::Conclusion;
pub use node::solve_node;
pub use search::Search;

#[derive(Clone, Copy, Debug)]
enum Strategy {
    WarmStart,
    LevenbergMarquardt,
    /// Reduced gradient iterations from the start.
    DirectGrg,
    /// Newton's method with a guessed active set, which suits dense programs.
    ActiveSet,
    InteriorPoint,
    /// Solves a linear program, and settles whether any linear rows can be met.
    Simplex,
    /// The line-search barrier, where the predictor-corrector has failed.
    Barrier,
    /// Reduced gradient iterations from the point reached.
    Grg,
    /// Again, in scales that suit the point reached.
    Rescale,
    /// Other starts, before a nonlinear program is called infeasible.
    RandomStarts,
    /// Looks further afield from an optimum that curvature does not confirm.
    Probe,
}
use Strategy::*;

const PLAN: [Strategy; 11] = [
    WarmStart,
    LevenbergMarquardt,
    DirectGrg,
    ActiveSet,
    InteriorPoint,
    Simplex,
    Barrier,
    Grg,
    Rescale,
    RandomStarts,
    Probe,
];

impl Strategy {
    fn applies(self, search: &mut Search) -> bool {
        let (kind, method) = (search.best.rank.kind, search.method);
        let (is_open, is_auto) = (
            !search.is_settled() && !search.accepts_conflict(),
            method == Method::Auto,
        );
        match self {
            WarmStart => search.warm.is_some(),
            LevenbergMarquardt => is_open,
            DirectGrg => is_open && (method == Method::Grg || is_auto && search.suits_direct_grg()),
            ActiveSet => is_open && is_auto && search.work.is_dense() && !search.is_linear(),
            InteriorPoint => (is_open || search.wants_second_opinion()) && !search.suits_simplex(),
            Simplex => {
                is_open
                    && is_auto
                    && search.has_linear_rows()
                    && (search.is_linear() || kind > Kind::Feasible)
            }
            Barrier => is_open || search.doubts_conflict(),
            Grg => (is_open || search.doubts_conflict()) && method != Method::Grg,
            Rescale => is_open || search.has_flattened(),
            RandomStarts => is_open && kind > Kind::Feasible && search.is_modest(),
            Probe => matches!(kind, Kind::Optimal | Kind::Feasible) && !search.is_convex(),
        }
    }

    fn run(self, search: &mut Search) -> Option<()> {
        match self {
            WarmStart => search.warm_start(),
            LevenbergMarquardt => search.levenberg_marquardt(),
            DirectGrg => search.grg_from_start(),
            ActiveSet => search.active_set(),
            InteriorPoint => search.interior_point(),
            Simplex => search.simplex(),
            Barrier => search.barrier(),
            Grg => search.grg_from_reached(),
            Rescale => search.rescale(),
            RandomStarts => search.random_starts(),
            Probe => search.probe(),
        }
    }
}

pub fn solve(mut search: Search) -> Conclusion {
    for strategy in PLAN {
        if !search.work.monitor.is_over() && strategy.applies(&mut search) {
            strategy.run(&mut search);
        }
    }
    if search.work.monitor.is_over() && !search.is_settled() {
        search.start_if_feasible();
    }
    search.best
}
