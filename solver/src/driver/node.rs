//! The short way for a node of a search, which starts beside its optimum and is often infeasible.

use veilopt_shared::Method;

use super::{Search, conclusion::Conclusion};
use crate::finding::Kind;

/// A conflict ends it, as no other start helps a convex problem, and a search over any other has
/// starts of its own. If it finds neither that nor an optimum, the whole plan follows.
pub fn solve_node(mut search: Search) -> Conclusion {
    if search.is_linear() || search.method != Method::Auto || search.warm.is_none() {
        return super::solve(search);
    }
    let steps: [fn(&mut Search) -> Option<()>; 3] = [
        |search| search.warm_start(),
        |search| {
            let at = search.warm_point()?;
            search.try_out(|attempt| attempt.reduced_gradient(&at.x))
        },
        |search| {
            let at = search.warm_point()?;
            search.try_out(|attempt| attempt.interior_point(&at.x))
        },
    ];
    for step in steps {
        step(&mut search);
        let is_infeasible = search.best.rank.kind == Kind::Infeasible;
        if search.is_settled() || is_infeasible || search.work.monitor.is_over() {
            return search.best;
        }
    }
    search.warm = None;
    super::solve(search)
}
