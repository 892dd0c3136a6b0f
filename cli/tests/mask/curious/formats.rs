//! A model's numbers in each format that can hold them. Variables and rows keep their order.

use std::fmt::Write;

use veilopt_client::{mask::Mask, model::Model};
use veilopt_shared::Coefficients;

use crate::{masked, read};

pub fn others(model: &Model) -> Vec<(&'static str, Model)> {
    let (unmasked, mut nl, mut mps) = (masked(model, Mask::None, 0), Vec::new(), Vec::new());
    unmasked.write_nl(&mut nl).unwrap();
    let mut formats = vec![("nl", read("test.nl", &nl))];
    if unmasked.write_mps(&mut mps).is_ok() {
        let flat = read("test.mps", &mps);
        if flat.problem().terms.is_empty() {
            formats.push(("lp", read("test.lp", as_lp(&flat, false).as_bytes())));
            formats.push((
                "lp with bounds as rows",
                read("test.lp", as_lp(&flat, true).as_bytes()),
            ));
        }
        formats.push(("mps", flat));
    }
    formats
}

/// A linear or quadratic objective, under linear rows.
fn as_lp(model: &Model, has_bounds_as_rows: bool) -> String {
    let problem = model.problem();
    let sum = |row: &Coefficients| {
        String::from_iter(row.entries().map(|(j, a)| format!(" {a:+} x({j})")))
    };
    let mut text = String::from(if problem.sense.sign() > 0.0 {
        "Minimize\n"
    } else {
        "Maximize\n"
    });
    for j in 0..problem.variables.len() {
        write!(text, " {:+} x({j})", problem.objective.linear.get(j)).unwrap();
    }
    if !problem.quadratic.is_empty() {
        text += " + [";
        for (i, row) in problem.quadratic.iter().enumerate() {
            row.entries()
                .for_each(|(j, q)| write!(text, " {q:+} x({i}) * x({j})").unwrap());
        }
        text += " ] / 2";
    }
    text += "\nSubject To\n";
    let mut constrain = |body: &str, lower: f64, upper: f64| {
        let sides = match lower == upper {
            true => vec![("=", lower)],
            false => vec![(">=", lower), ("<=", upper)],
        };
        for (relation, side) in sides.into_iter().filter(|side| side.1.is_finite()) {
            writeln!(text, "{body} {relation} {side}").unwrap();
        }
    };
    for row in &problem.rows {
        let constant = row.body.constant;
        constrain(
            &sum(&row.body.linear),
            row.lower - constant,
            row.upper - constant,
        );
    }
    let mut bounds = String::from("Bounds\n");
    for (j, variable) in problem.variables.iter().enumerate() {
        if has_bounds_as_rows {
            constrain(&format!(" x({j})"), variable.lower, variable.upper);
            writeln!(bounds, " x({j}) free").unwrap();
        } else {
            writeln!(
                bounds,
                " {} <= x({j}) <= {:+}",
                variable.lower, variable.upper
            )
            .unwrap();
        }
    }
    let integers = String::from_iter(model.integers().iter().map(|j| format!(" x({j})")));
    format!("{text}{bounds}General\n{integers}\nEnd\n")
}
