//! What each mask hides and shows of any model with these kinds of parts.

use crate::{
    analysis::{expand, is_quadratic},
    mask::Mask,
    model::Model,
};

pub(super) fn summary(mask: Mask) -> &'static str {
    match mask {
        Mask::Standard => {
            "The standard mask hides names, order, units and signs; the server sees sizes, \
             sparsity, the shape of formulas and the active set."
        }
        Mask::Paper => {
            "The paper mask hides names, order and the origin; the server sees the structure, and \
             the objective's matrix and the ratios within each row in your units."
        }
        Mask::None => "With no mask, the server sees every number and the answer, but no names.",
    }
}

pub(super) fn hidden_and_shown(model: &Model, mask: Mask) -> (Vec<String>, Vec<String>) {
    let problem = model.posed();
    let is_expanded =
        || mask == Mask::Standard && expand(problem, &problem.clipped_start()).is_some();
    let has_formulas = !is_quadratic(problem) && !is_expanded();
    let (standard, paper) = (mask == Mask::Standard, mask == Mask::Paper);
    let masked = standard || paper;
    let hidden = [
        (true, "every name, comment and file name"),
        (masked, "the order of variables, constraints and terms"),
        (
            masked,
            "the scale of each constraint, and so the units of its shadow price",
        ),
        (masked, "the objective's constant"),
        (
            standard,
            "the objective's scale, and whether it is minimised or maximised",
        ),
        (
            standard,
            "the sign of each variable, and whether a constraint is ≤ or ≥",
        ),
        (
            standard && !has_formulas,
            "the unit of each variable, and where its zero is",
        ),
        (
            standard && has_formulas,
            "the unit and the zero of each variable, but for what a formula shows of them",
        ),
        (
            paper,
            "where each variable's zero is, to within a shift of a few units",
        ),
    ];
    let (variables, rows) = (problem.variables.len(), problem.rows.len());
    let sizes = format!("sizes: the number of variables ({variables}) and of constraints ({rows})");
    let shown = [
        (
            !masked,
            "every coefficient, bound and start value, and the answer, in your order",
        ),
        (true, &sizes),
        (
            true,
            "sparsity: which variables meet in which constraints, and which are equalities",
        ),
        (
            !has_formulas,
            "the shape of formulas: which terms are linear, squares or products",
        ),
        (
            has_formulas,
            "the shape of formulas: every function and exponent, and the true value of what is \
             inside one such as exp or sin; log(x) or x^3 shows where x is zero",
        ),
        (
            model.smoothed.is_some(),
            "each abs, min or max that is sent as further variables and constraints, and which \
             side of its kink the optimum lies on",
        ),
        (
            true,
            "the active set: which constraints and bounds hold exactly at the optimum",
        ),
        (
            true,
            "each variable's place between its bounds, where it has two",
        ),
        (
            standard,
            "every ratio that has no units, such as a correlation or the share of a total; \
             these can identify public data",
        ),
        (
            standard,
            "the start point as the origin, so a bound that the start lies on shows as zero",
        ),
        (
            paper,
            "the objective's matrix, and the ratios within each row, in your own units",
        ),
        (
            paper,
            "the distance of each variable from its bounds and its start, in your own units",
        ),
    ];
    (that_apply(&hidden), that_apply(&shown))
}

fn that_apply(phrases: &[(bool, &str)]) -> Vec<String> {
    let applying = phrases.iter().filter(|phrase| phrase.0);
    applying.map(|phrase| phrase.1.to_owned()).collect()
}
