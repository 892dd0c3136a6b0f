//! Finds the structures from which a server that knows the kind of model can work out values.

use veilopt_shared::{Problem, Row};

use super::{
    records,
    sent::Sent,
    warning::{Finding, Structure, Warning},
};

/// A network has at least this many nodes and arcs.
const FEWEST_NODES: usize = 3;

pub(super) fn findings(sent: &Sent) -> Vec<Finding> {
    let problem = sent.written();
    let arcs = arcs(problem);
    let found = |kind, variables: Vec<usize>, text: &dyn Fn(&str) -> String| {
        let names = sent.names(variables.iter().copied());
        let warning = Warning::of(kind, &names, &text(&names), Vec::new());
        Finding { warning, variables }
    };
    let is_arc = |j| arcs.binary_search(&j).is_ok();
    let is_node = |row: &Row| match row.lower == row.upper {
        true => variables_of(row).any(is_arc),
        false => variables_of(row).all(is_arc),
    };
    let rows = problem.rows.iter().enumerate();
    let budgets = Vec::from_iter(rows.filter(|(_, row)| is_budget(problem, row) && !is_node(row)));
    let mut findings = Vec::new();
    // One warning for them all, so that neither names nor the order of rows decide how many there are.
    if let Some(&(widest, _)) = budgets
        .iter()
        .rev()
        .max_by_key(|(_, row)| variables_of(row).count())
    {
        let mut shares = Vec::from_iter(budgets.iter().flat_map(|(_, row)| variables_of(row)));
        shares.sort_unstable();
        shares.dedup();
        let others = if budgets.len() > 1 {
            ", as other rows do"
        } else {
            ""
        };
        findings.push(found(Structure::BudgetRow, shares, &|names| {
            format!(
                "`{}` shares out a total{others}, so the server can work out `{names}` as shares of \
                 it, though not which is which unless it knows their other coefficients.",
                sent.model.row_name(widest)
            )
        }));
    }
    if let Some((duals, labels)) = duals(problem) {
        let records = records::of_dual(sent, &duals);
        findings.push(found(Structure::BoxBoundedDuals, duals, &|names| {
            format!(
                "The server can work out `{names}` as fractions of the box that they share, as α/C \
                 in the dual of a support vector machine{labels}."
            )
        }));
        findings.extend(records);
    }
    if !arcs.is_empty() {
        findings.push(found(Structure::FlowNetwork, arcs, &|names| {
            format!(
                "The constraints form a network, so the server can work out its layout, and the \
                 flows `{names}` and their costs, each up to one common factor."
            )
        }));
    }
    findings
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

/// Variables with one box under a quadratic objective, which a row of ±1 balances, or which have no
/// rows and one price; and what to say of their labels.
fn duals(problem: &Problem) -> Option<(Vec<usize>, &'static str)> {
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
    let is_empty = |row: &&Row| row.body.linear.is_zero() && row.body.nonlinear.is_zero();
    let rows = problem.rows.iter().filter(|row| !is_empty(row)).count();
    let (members, labels): (Vec<usize>, _) = match problem.rows.iter().find(is_balance) {
        Some(row) if rows <= 2 => (
            variables_of(row).collect(),
            ", and which of them share a sign: in a classifier, the labels up to a swap",
        ),
        None if rows == 0 && has_one_price(problem) => ((0..problem.variables.len()).collect(), ""),
        _ => return None,
    };
    share_a_box(&members).then_some((members, labels))
}

fn has_one_price(problem: &Problem) -> bool {
    let price = |j| problem.objective.linear.get(j);
    price(0) != 0.0 && (0..problem.variables.len()).all(|j| price(j) == price(0))
}

/// The variables that link two plain sums, in increasing order, if they make up a network. Knowing
/// that the coefficients are ±1, a server can carry one scale along every link.
fn arcs(problem: &Problem) -> Vec<usize> {
    let sums: Vec<&Row> = problem.rows.iter().filter(|r| is_plain_sum(r)).collect();
    let mut counts = vec![0_u32; problem.variables.len()];
    (sums.iter().flat_map(|row| variables_of(row))).for_each(|j| counts[j] += 1);
    let arcs: Vec<usize> = (0..counts.len()).filter(|&j| counts[j] >= 2).collect();
    let degree = |row: &&Row| variables_of(row).filter(|&j| counts[j] >= 2).count();
    let degrees: Vec<usize> = sums.iter().map(degree).filter(|&d| d > 0).collect();
    // One row that holds every arc is a budget with limits on its parts.
    let is_network =
        arcs.len().min(degrees.len()) >= FEWEST_NODES && !degrees.contains(&arcs.len());
    // In a power grid each end of a line has its own flow, so the nodes share no variable.
    let can_reverse = |j: usize| problem.variables[j].lower < 0.0;
    let is_balance = |row: &&&Row| row.lower == row.upper && variables_of(row).any(can_reverse);
    let balances: Vec<_> = sums.iter().filter(is_balance).collect();
    let mut arcs = if is_network { arcs } else { Vec::new() };
    if balances.len() >= FEWEST_NODES {
        arcs.extend(balances.into_iter().flat_map(|row| variables_of(row)));
        arcs.sort_unstable();
        arcs.dedup();
    }
    arcs
}
