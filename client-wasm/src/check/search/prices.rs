//! Keeps only those prices of a plan that are changes of its objective, with its whole numbers fixed.

use crate::{analysis::variables_in, check::Report, model::Model};

/// Blanks the reduced costs of integer variables, and each price that is not unique: one of the
/// binding rows that outnumber the variables between bounds that they hold (Dulmage and Mendelsohn,
/// 1958). A row of integer variables alone has the price 0.
pub fn keep_true_prices(model: &Model, report: &mut Report) {
    let problem = model.problem();
    let mut is_fixed: Vec<bool> = problem
        .variables
        .iter()
        .map(|v| v.lower == v.upper)
        .collect();
    for &j in model.integers() {
        (
            is_fixed[j as usize],
            report.variables[j as usize].reduced_cost,
        ) = (true, f64::NAN);
    }
    let held = |i: usize| {
        let mut variables = variables_in(problem, &problem.rows[i].body);
        variables.retain(|&j| !is_fixed[j] && report.constraints[i].binding);
        variables
    };
    let held: Vec<Vec<usize>> = (0..problem.rows.len()).map(held).collect();
    let is_inside: Vec<bool> = report
        .variables
        .iter()
        .map(|v| v.lower < v.value && v.value < v.upper)
        .collect();
    let (mut owners, mut visits) = (vec![None::<usize>; is_fixed.len()], vec![None; held.len()]);
    let mut is_ambiguous = vec![false; held.len()];
    for first in (0..held.len()).filter(|&i| !held[i].is_empty()) {
        // Breadth first along alternating paths: each row, with its parent's place and the variable between.
        let (mut reached, mut next) = (vec![(first, 0, 0)], 0);
        visits[first] = Some(first);
        let end =
            loop {
                let Some(&(i, ..)) = reached.get(next) else {
                    break None;
                };
                let inside = held[i].iter().copied().filter(|&j| is_inside[j]);
                if let Some(j) = inside.clone().find(|&j| owners[j].is_none()) {
                    break Some((next, j));
                }
                let others = inside.filter_map(|j| Some((owners[j]?, next, j)));
                reached.extend(others.filter(|own| {
                    !is_ambiguous[own.0] && visits[own.0].replace(first) != Some(first)
                }));
                next += 1;
            };
        match end {
            None => reached.iter().for_each(|own| is_ambiguous[own.0] = true),
            Some((mut place, mut j)) => loop {
                owners[j] = Some(reached[place].0);
                if place == 0 {
                    break;
                }
                (_, place, j) = reached[place];
            },
        }
    }
    for (i, row) in report.constraints.iter_mut().enumerate() {
        if is_ambiguous[i] {
            row.dual = f64::NAN;
            let pinned = variables_in(problem, &problem.rows[i].body)
                .into_iter()
                .filter(|&j| !is_inside[j]);
            pinned.for_each(|j| report.variables[j].reduced_cost = f64::NAN);
        } else if held[i].is_empty() && row.dual.is_finite() {
            row.dual = 0.0;
        }
    }
}
