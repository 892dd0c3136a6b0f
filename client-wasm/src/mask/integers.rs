//! Keeps whole numbers whole: an integer variable is only reflected, shifted by a whole number and
//! put in another place.

use veilopt_shared::{Integers, Node, SortCompactly, UnaryOp};

use super::rewriting::Plan;
use crate::{
    analysis::{
        Sizes, is_convex_program, least_gap, objective_step, objective_terms, variables_under,
    },
    reformulate::{Approach, Formulation},
};

/// Says what a search needs to know, if the job is one. Puts the integer variables last, where the job
/// and a `.nl` file have them.
pub(super) fn announce(
    plan: &mut Plan,
    formulation: &Formulation,
    tolerance: f64,
) -> Option<Integers> {
    let (integers, substitution) = (formulation.integers(), &mut plan.substitution);
    let (problem, is_global) = (
        formulation.problem(),
        formulation.approach == Approach::Global,
    );
    (is_global || !integers.is_empty()).then_some(())?;
    // A sum under a root must be exactly zero where its terms are, and a shift would round it below.
    let radicand = |node: &Node| match *node {
        Node::Unary(UnaryOp::Sqrt, a) => Some(a),
        Node::Power(a, exponent) => (exponent.fract() != 0.0).then_some(a),
        _ => None,
    };
    for j in variables_under(
        &problem.tape,
        problem.tape.iter().filter_map(radicand).collect(),
    ) {
        if integers.binary_search(&(j as u32)).is_ok() {
            (substitution.origin[j], plan.shift[j]) = (0.0, 0.0);
        }
    }
    substitution.nodes = is_global.then(Vec::new);
    (substitution.variable_order).sort_compactly_by_key(|j| integers.binary_search(j).is_ok());
    let (scale, least_term) = (
        substitution.objective_scale,
        objective_terms(problem, &Sizes::for_check(problem, &[])).0,
    );
    Some(Integers {
        count: integers.len() as u32,
        objective_step: objective_step(formulation.shape(), integers) * scale.abs(),
        objective_constant: formulation.written().objective.constant * scale,
        // A power of two, which says less of the costs than their least term would.
        absolute_gap: libm::exp2(
            libm::log2(least_gap(tolerance, least_term, is_global) * scale.abs()).floor(),
        )
        .min(f64::MAX),
        is_convex: !is_global && is_convex_program(formulation.shape()),
    })
}
