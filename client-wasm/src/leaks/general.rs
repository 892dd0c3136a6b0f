//! What a mask hides and shows of the model as a whole. Nothing is listed as hidden unless it is
//! hidden of every variable.

use veilopt_shared::{SearchMode, Variable};

use super::{sent::Sent, units::KnownUnits, warning::without_controls};
use crate::mask::Mask;

pub(super) fn summary(mask: Mask) -> &'static str {
    match mask {
        Mask::Standard => {
            "The standard mask hides names, order and units; the server sees sizes, sparsity, the \
             shape of formulas and the active set."
        }
        Mask::Paper => {
            "The paper mask hides names and order; the server sees the structure, and costs, signs \
             and totals show exactly."
        }
        Mask::None => "With no mask, the server sees every number and the answer, but no names.",
    }
}

pub(super) fn hidden_and_shown(
    sent: &Sent,
    units: &KnownUnits,
    has_warnings: bool,
) -> (Vec<String>, Vec<String>) {
    let problem = sent.formulation.shape();
    let has_formulas = sent.has_formulas();
    let (standard, paper) = (sent.mask == Mask::Standard, sent.mask == Mask::Paper);
    let masked = standard || paper;
    let any = |test: fn(&Variable) -> bool| problem.variables.iter().any(test);
    let has_bounds = any(|v| v.lower.is_finite() || v.upper.is_finite());
    let shows_zeros = has_formulas
        || any(|v| [v.lower, v.upper, v.start].contains(&0.0))
        || sent.model.gains_by_global_search(SearchMode::Global);
    let integers = sent.names(sent.model.integers().iter().map(|&j| j as usize));
    let lattice = format!(
        "that `{integers}` are whole numbers, their ranges, and each one's place in its range; and \
         the objective's value up to one factor"
    );
    let related = units.names(sent);
    let keeps_scales = standard && related.is_empty() && !has_warnings;
    let hides_signs = keeps_scales && !has_bounds;
    let hidden = [
        (true, "every name, comment and file name"),
        (masked, "the order of variables, constraints and terms"),
        (masked && integers.is_empty(), "the objective's constant"),
        (standard, "whether the objective is minimised or maximised"),
        (
            keeps_scales,
            "the unit of each variable, each constraint and the objective",
        ),
        (
            standard && !keeps_scales && !has_formulas,
            "the units that you work in, beyond the factors that the lines here allow for",
        ),
        (
            hides_signs,
            "the sign of each variable, and whether a constraint is ≤ or ≥",
        ),
        (standard && !shows_zeros, "where each variable's zero is"),
        (
            paper && !shows_zeros,
            "where each variable's zero is, to within a shift of a few units",
        ),
    ];
    let (variables, rows) = (problem.variables.len(), problem.rows.len());
    let sizes = format!("sizes: the number of variables ({variables}) and of constraints ({rows})");
    let values = format!(
        "the optimal `{related}`, up to a common factor or exactly, where a formula or a \
         coefficient that is easy to guess gives their scales away"
    );
    let shown = [
        (
            !masked,
            "every coefficient, bound and start value, and the answer, in your order",
        ),
        (true, &sizes),
        (!integers.is_empty(), &lattice),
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
            sent.formulation.is_compressed(),
            "for a sum of squares, the sums of products of its columns, in place of its records",
        ),
        (
            sent.formulation.stand_ins().is_some(),
            "each abs, min, max or norm that is sent as further variables and constraints, and \
             which side of its kink the optimum lies on",
        ),
        (
            true,
            "the active set: which constraints and bounds hold exactly at the optimum",
        ),
        (
            true,
            "each variable's place between its bounds, where it has two",
        ),
        (standard && !related.is_empty(), &values),
        (
            standard,
            "every ratio that has no units, such as a correlation or the share of a total; and \
             across variables, the ratio of two of their coefficients, such as a price per \
             kilogram, up to one factor. These can identify public data",
        ),
        (
            standard && !hides_signs,
            "signs, wherever a bound such as x ≥ 0, a formula or a known coefficient tells which \
             way is up; and with them, whether a constraint is ≤ or ≥",
        ),
        (
            standard,
            "the start point, in relation to the bounds and the optimum",
        ),
        (
            masked && shows_zeros,
            "a variable's zero, where it is a bound or the start, or a formula shows it",
        ),
        (
            masked && sent.model.gains_by_global_search(SearchMode::Quick),
            "in the job of a global search, the zero of each variable in a square or a product",
        ),
        (
            paper,
            "costs, signs and totals exactly; the objective's matrix, and the ratios within each \
             row, in your own units",
        ),
        (
            paper,
            "the start point, and each variable's distance from it and from its bounds, in your \
             own units",
        ),
    ];
    (that_apply(&hidden), that_apply(&shown))
}

fn that_apply(phrases: &[(bool, &str)]) -> Vec<String> {
    let applying = phrases.iter().filter(|phrase| phrase.0);
    applying.map(|phrase| without_controls(phrase.1)).collect()
}
