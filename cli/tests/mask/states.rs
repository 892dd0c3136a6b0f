//! Running balances and simulations, beside the same models with a variable for each state.

use veilopt_client::check::{Claim, Verdict};

use crate::*;

const DATA: &str = "param T := 300; set P := 1..T ordered; var m {P} >= 0, <= 85;
    param d {t in P} := 50 + 30 * sin(t / 9) + 10 * cos(1.7 * t); param c {t in P} := 5 + 2 * sin(t / 4);";

/// Solves a model, whose job must be sparse, and whose report must hold nothing but the model's own.
#[track_caller]
fn solved_sparsely(text: &str, with: Mask) -> Report {
    let model = model(text);
    let (job, problem) = (masked(&model, with, 1), model.problem());
    let sent = received(&job).problem;
    let operands: usize = sent.tape.iter().map(|node| node.operands().count()).sum();
    let size = sent.stored_coefficients() + operands;
    assert!(
        size < 60 * problem.variables.len().max(problem.rows.len()),
        "{size}"
    );
    let report = judged(&model, &job, solved(&received(&job)));
    if report.status == Verdict::Solved {
        assert_eq!(report.variables.len(), problem.variables.len());
        assert_eq!(report.constraints.len(), problem.rows.len());
    }
    report
}

fn duals(report: &Report) -> Vec<f64> {
    report.constraints[..300]
        .iter()
        .map(|row| row.dual)
        .collect()
}

#[test]
fn a_balance_has_the_optimum_and_the_prices_of_its_states_however_it_is_written() {
    let rest = "minimize f: sum {t in P} c[t] * m[t];";
    let twin = format!(
        "{DATA} var s {{P}}; floor {{t in P}}: s[t] >= 0; {rest}
        step {{t in P}}: s[t] = (if t > 1 then s[t - 1] else 100) + m[t] - d[t];"
    );
    let twin = trip(&model(&twin), Mask::None, 0);
    let balances = [
        "var s {t in P} = (if t > 1 then s[t - 1] else 100) + m[t] - d[t]; floor {t in P}: s[t] >= 0;",
        "floor {t in P}: 100 + sum {k in 1..t} (m[k] - d[k]) >= 0;",
        "floor {t in P}: 100 + sum {k in P: k <= t} m[k] >= sum {k in 1..t} d[k];",
        "floor {t in P}: 100 + sum {k in P: k < t + 0.5} (m[k] - d[k]) >= 0;",
        "floor {t in P}: 100 + sum {k in P: ord(k) <= ord(t)} (m[k] - d[k]) >= 0;",
    ];
    for (balance, with) in balances.into_iter().zip(MASKS.into_iter().cycle()) {
        let report = solved_sparsely(&format!("{DATA} {balance} {rest}"), with);
        assert_eq!(report.claim, Some(Claim::Global), "{balance}");
        assert_near(
            &[report.objective.unwrap()],
            &[twin.objective.unwrap()],
            1e-9,
        );
        assert_near(&duals(&report), &duals(&twin), 1e-6);
    }
}

#[test]
fn a_sum_whose_summands_change_with_its_end_is_no_running_total() {
    let text = "var x {1..120}; r {i in 1..2, t in 1..120}: sum {k in i..t} (i + t) * x[k] >= 0;
        q {i in 1..2, t in 1..120}: sum {k in i..t} i * x[k] >= 0;";
    let model = model(text);
    let at = veilopt_shared::Evaluator::new(model.problem(), &[1.0; 120]);
    let rows = (1..=2).flat_map(|i| (1..=120).map(move |t| (f64::from(i), f64::from(t))));
    let expected = (rows.clone().map(|(i, t)| (i + t) * (t - i + 1.0)))
        .chain(rows.map(|(i, t)| i * (t - i + 1.0)));
    assert_eq!(
        Vec::from_iter((0..480).map(|i| at.value(&model.problem().rows[i].body))),
        Vec::from_iter(expected)
    );
}

#[test]
fn a_total_of_convex_costs_stays_convex() {
    let text = "var x {1..200} >= 0; maximize f: sum {t in 1..200} x[t];
        budget {t in 1..200}: sum {k in 1..t} x[k]^2 <= 4 * t;";
    let report = solved_sparsely(text, Mask::Standard);
    assert_eq!(report.claim, Some(Claim::Global));
    assert_near(&[report.objective.unwrap()], &[400.0], 1e-7);
}

#[test]
fn a_simulation_has_the_optimum_of_its_states() {
    let start = "param N := 200; var u {0..N - 1} >= -1, <= 1;";
    let step = "x[t - 1] + (u[t - 1] - sin(x[t - 1])) / 50";
    let rest =
        "minimize f: sum {t in 1..N} ((x[t] - 2)^2 + u[t - 1]^2); cap {t in 1..N}: x[t] <= 0.9;";
    let twin =
        format!("{start} var x {{0..N}}; a: x[0] = 0; b {{t in 1..N}}: x[t] = {step}; {rest}");
    let text = format!("{start} var x {{t in 0..N}} = if t > 0 then {step}; {rest}");
    let (twin, report) = (
        trip(&model(&twin), Mask::None, 0),
        solved_sparsely(&text, Mask::Standard),
    );
    assert_eq!(report.status, Verdict::Solved);
    assert_near(&values(&report), &values(&twin)[..200], 1e-5);
}

#[test]
fn a_conflict_names_only_the_rows_of_the_model() {
    let text = format!(
        "{DATA} floor {{t in P}}: sum {{k in 1..t}} (m[k] - d[k]) >= if t = 250 then 1e4 else -1e4;"
    );
    let report = solved_sparsely(&text, Mask::Standard);
    assert!(
        report.certified && !report.message.contains("running"),
        "{}",
        report.message
    );
    assert_eq!(report.conflicts, ["floor[250]"]);
}

#[test]
fn steps_that_are_each_right_to_rounding_do_not_pass_if_the_simulation_is_not() {
    let text = "param N := 120; var u {1..N} >= -1, <= 1;
        var x {t in 0..N} = if t = 0 then 0.3 else 2.1 * x[t - 1] + u[t];
        minimize f: sum {t in 1..N} (x[t]^2 + (u[t] - 0.1)^2); cap {t in 1..N}: -1 <= x[t] <= 1;";
    let report = trip(&model(text), Mask::Standard, 1);
    assert!(
        report.status != Verdict::Solved && !report.check.feasible,
        "{}",
        report.message
    );
}
