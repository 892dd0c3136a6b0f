//! Keeps whole numbers whole: an integer variable is only reflected, shifted by a whole number and
//! put in another place.

use veilopt_shared::Integers;

use super::rewriting::Plan;
use crate::{
    analysis::{is_convex_program, objective_step},
    reformulate::Formulation,
};

/// Puts the integer variables last, where the job and a `.nl` file have them.
pub(super) fn announce(plan: &mut Plan, formulation: &Formulation) -> Option<Integers> {
    let (integers, substitution) = (formulation.integers(), &mut plan.substitution);
    integers.first()?;
    (substitution.variable_order).sort_by_key(|j| integers.binary_search(j).is_ok());
    let step = objective_step(formulation.shape(), integers);
    Some(Integers {
        count: integers.len() as u32,
        objective_step: step * substitution.objective_scale.abs(),
        objective_constant: formulation.written().objective.constant * substitution.objective_scale,
        is_convex: is_convex_program(formulation.shape()),
    })
}
