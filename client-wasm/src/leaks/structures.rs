//! Finds the structures from which a server that knows the kind of model can work out values.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use veilopt_shared::{Problem, Row};

use super::{Structure, Warning};
use crate::model::Model;

/// A warning names this many families of variables, and a report has this many budget rows.
const MOST_NAMES: usize = 4;
const MOST_BUDGETS: usize = 5;

pub(super) fn warnings(model: &Model) -> Vec<Warning> {
    let problem = model.problem();
    let arcs = arcs(problem);
    let mut warnings: Vec<Warning> = Vec::new();
    for (i, row) in problem.rows.iter().enumerate() {
        let is_in_network = || variables_of(row).all(|j| arcs.binary_search(&j).is_ok());
        if warnings.len() < MOST_BUDGETS && is_budget(problem, row) && !is_in_network() {
            let warning = budget_warning(model, i);
            if warnings.iter().all(|known| known.names != warning.names) {
                warnings.push(warning);
            }
        }
    }
    warnings.extend(duals_warning(model));
    if !arcs.is_empty() {
        let names = families(model, arcs.into_iter());
        warnings.push(Warning {
            kind: Structure::FlowNetwork,
            text: format!(
                "The constraints form a network, so the server can work out its layout, and the \
                 flows `{names}` and their costs, each up to one common factor."
            ),
            names,
        });
    }
    warnings
}

fn variables_of(row: &Row) -> impl Iterator<Item = usize> + Clone {
    row.body.linear.entries().map(|(j, _)| j)
}

/// Whether a bounded, linear row has two or more coefficients, all of one magnitude.
fn is_plain_sum(row: &Row) -> bool {
    let mut magnitudes = row.body.linear.entries().map(|(_, a)| a.abs());
    let (first, second) = (magnitudes.next(), magnitudes.next());
    (first.is_some() && first == second && magnitudes.all(|a| Some(a) == first))
        && row.body.nonlinear.is_zero()
        && (row.lower.is_finite() || row.upper.is_finite())
}

/// Whether a row caps a sum of variables that each have a floor. Then `a (x − floor)` over the room
/// under the cap is the same under every mask. With uneven coefficients that is a share of a total
/// and not the variable itself, which is worth a warning where it is the whole of the model.
fn is_budget(problem: &Problem, row: &Row) -> bool {
    let shares_out = |sign: f64, cap: f64| {
        let mut entries = row.body.linear.entries();
        cap.is_finite()
            && entries.all(|(j, a)| {
                let variable = problem.variables[j];
                sign * a > 0.0 && variable.lower.is_finite()
            })
    };
    let covers_the_model = || {
        let n = problem.variables.len();
        n > 1 && row.lower == row.upper && variables_of(row).count() == n
    };
    (shares_out(1.0, row.upper) || shares_out(-1.0, row.lower))
        && row.body.nonlinear.is_zero()
        && (is_plain_sum(row) || covers_the_model())
}

fn budget_warning(model: &Model, i: usize) -> Warning {
    let problem = model.problem();
    let row = &problem.rows[i];
    let (names, row_name) = (families(model, variables_of(row)), model.row_name(i));
    let is_curved = !problem.quadratic.is_empty() || !problem.terms.is_empty();
    let unless = match is_curved {
        true => "which asset or item is which unless it knows their covariances or the like",
        false => "which is which unless it knows their other coefficients",
    };
    Warning {
        kind: Structure::BudgetRow,
        text: format!(
            "`{row_name}` is a budget row, so the server can work out `{names}` as shares of its \
             total, though not {unless}."
        ),
        names,
    }
}

/// Variables with one box under a quadratic objective, which a row of ±1 balances, or which have no
/// rows and one price.
fn duals_warning(model: &Model) -> Option<Warning> {
    let problem = model.problem();
    if problem.quadratic.is_empty() && problem.objective.nonlinear.is_zero() {
        return None;
    }
    let share_a_box = |members: &[usize]| {
        let bounds = |&j: &usize| (problem.variables[j].lower, problem.variables[j].upper);
        let is_box = |(lower, upper): (f64, f64)| lower < upper && (upper - lower).is_finite();
        members.len() > 2
            && is_box(bounds(&members[0]))
            && members.iter().all(|j| bounds(j) == bounds(&members[0]))
    };
    let is_balance = |row: &&Row| {
        let has_sign = |sign: f64| row.body.linear.entries().any(|(_, a)| sign * a > 0.0);
        row.lower == row.upper && is_plain_sum(row) && has_sign(1.0) && has_sign(-1.0)
    };
    let (members, labels): (Vec<usize>, _) = match problem.rows.iter().find(is_balance) {
        Some(row) if problem.rows.len() <= 2 => (
            variables_of(row).collect(),
            ", and which of them share a sign: in a classifier, the labels up to a swap",
        ),
        None if problem.rows.is_empty() && has_one_price(problem) => {
            ((0..problem.variables.len()).collect(), "")
        }
        _ => return None,
    };
    let names = share_a_box(&members).then(|| families(model, members.into_iter()))?;
    Some(Warning {
        kind: Structure::BoxBoundedDuals,
        text: format!(
            "The server can work out `{names}` as fractions of the box that they share, as α/C in \
             the dual of a support vector machine{labels}."
        ),
        names,
    })
}

fn has_one_price(problem: &Problem) -> bool {
    let price = |j| problem.objective.linear.get(j);
    price(0) != 0.0 && (0..problem.variables.len()).all(|j| price(j) == price(0))
}

/// The variables that link two plain sums, in increasing order, if they make up a network. Knowing
/// that the coefficients are ±1, a server can carry one scale along every link.
fn arcs(problem: &Problem) -> Vec<usize> {
    const FEWEST: usize = 3;
    let sums: Vec<&Row> = problem.rows.iter().filter(|r| is_plain_sum(r)).collect();
    let mut counts = vec![0_u32; problem.variables.len()];
    (sums.iter().flat_map(|row| variables_of(row))).for_each(|j| counts[j] += 1);
    let arcs: Vec<usize> = (0..counts.len()).filter(|&j| counts[j] >= 2).collect();
    let degree = |row: &&Row| variables_of(row).filter(|&j| counts[j] >= 2).count();
    let degrees: Vec<usize> = sums.iter().map(degree).filter(|&d| d > 0).collect();
    // One row that holds every arc is a budget with limits on its parts.
    let is_network = arcs.len().min(degrees.len()) >= FEWEST && !degrees.contains(&arcs.len());
    if is_network { arcs } else { Vec::new() }
}

/// Names such as `weight[*], cash`.
fn families(model: &Model, variables: impl Iterator<Item = usize>) -> String {
    let family = |j| {
        let name = model.variable_name(j);
        match name.split_once(['[', '(']) {
            Some((stem, _)) => format!("{stem}[*]"),
            None => name.into_owned(),
        }
    };
    let families: IndexSet<String, FxBuildHasher> = variables.map(family).collect();
    let named: Vec<&str> = families.iter().take(MOST_NAMES).map(|s| &**s).collect();
    let rest = if families.len() > MOST_NAMES {
        ", …"
    } else {
        ""
    };
    named.join(", ") + rest
}
