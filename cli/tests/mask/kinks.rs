//! Optima on the kinks of `abs`, `min` and `max`. Each expected value is worked out beside its model.

use veilopt_client::check::{Claim, Verdict};
use veilopt_shared::{Evaluator, Status};

use crate::{MASKS, answer, assert_near, masked, model, received, told, trip, values};

#[track_caller]
fn assert_optimum(text: &str, point: &[f64], objective: f64, claim: Claim) {
    let model = model(text);
    for (with, seed) in MASKS.into_iter().zip(1..) {
        let report = trip(&model, with, seed);
        assert_eq!(report.claim, Some(claim), "{with}: {}", report.message);
        assert_near(&values(&report), point, 1e-7);
        assert_near(&[report.objective.unwrap()], &[objective], 1e-9);
    }
}

#[test]
fn least_absolute_deviations_pass_over_an_outlier() {
    // Eight of the nine points lie on 1 + 2t.
    let text = "var a; var b;
        minimize f: sum{t in 1..9} abs(a + b*t - (1 + 2*t + if t = 4 then 50));";
    assert_optimum(text, &[1.0, 2.0], 50.0, Claim::Global);
}

#[test]
fn a_minimax_fit_equioscillates() {
    // The best line to t² on [0, 1] is t − 1/8.
    let text = "var a; var b; minimize f: max{k in 0..100} abs((k/100)^2 - a - b*k/100);";
    assert_optimum(text, &[-0.125, 1.0], 0.125, Claim::Global);
}

#[test]
fn a_lasso_penalty_thresholds_softly() {
    let text = "var x{1..3}; minimize f: sum{j in 1..3} ((x[j] - (2*j - 4.5))^2 / 2 + abs(x[j]));";
    assert_optimum(text, &[-1.5, 0.0, 0.5], 3.125, Claim::Global);
}

#[test]
fn a_hinge_loss_puts_the_margin_on_the_nearest_points() {
    let text = "var w; var b;
        minimize f: w^2 + 10 * sum{t in 3..5} (max(0, 1 - (w*t + b)) + max(0, 1 + w*(4 - t) + b));";
    assert_optimum(text, &[1.0, -2.0], 1.0, Claim::Global);
}

#[test]
fn a_piecewise_linear_cost_stops_on_a_breakpoint() {
    let text = "var x >= 0; maximize f: 3*x - <<10, 20; 1, 2, 5>> x;";
    assert_optimum(text, &[20.0], 30.0, Claim::Global);
}

#[test]
fn the_least_share_is_raised_through_a_logarithm() {
    let text = "var x >= 0.1; var y >= 0.1; maximize f: log(min(x, 2*y, 7)); s.t. c: x + y <= 3;";
    assert_optimum(text, &[2.0, 1.0], 2f64.ln(), Claim::Global);
}

#[test]
fn a_nonconvex_model_has_a_local_optimum_on_a_kink() {
    let text = "var x := 0.3; minimize f: 2 * abs(x) + sin(x) - 0.1 * x^2;";
    assert_optimum(text, &[0.0], 0.0, Claim::Local);
}

#[test]
fn a_report_has_the_models_own_rows_with_their_own_values() {
    let model = model(
        "var x; var y; maximize f: 2*x + y;
         s.t. ball: abs(x) + abs(y) <= 3; s.t. loose: max(x, y) + abs(y - 1) <= 100;",
    );
    let report = trip(&model, MASKS[0], 1);
    let rows = report.constraints.iter();
    let rows: Vec<f64> = rows.flat_map(|row| [row.value, row.dual]).collect();
    assert_near(&values(&report), &[3.0, 0.0], 1e-9);
    assert_near(&rows, &[3.0, 2.0, 4.0, 0.0], 1e-9);
}

#[test]
fn no_kink_gains_from_slack() {
    for body in [
        "maximize f: abs(x);",
        "minimize f: abs(x) - 2 * abs(x)^2;",
        "minimize f: (abs(x) - 3)^2;",
        "minimize f: x * abs(x);",
        "minimize f: cos(abs(x));",
        "minimize f: 1 / (1 + abs(x));",
        "maximize f: min(x, 1)^2;",
        "minimize f: if x > 0 then abs(log(x));",
    ] {
        let model = model(&format!("var x >= -2, <= 2; {body}"));
        let report = trip(&model, MASKS[0], 1);
        let (sign, at) = (model.problem().sense.sign(), |x| {
            Evaluator::new(model.problem(), &[x]).objective()
        });
        let own = at(report.variables[0].value);
        assert_near(&[report.objective.unwrap()], &[own], 1e-12);
        let is_beaten = (-200..=200).any(|k| sign * at(f64::from(k) / 100.0) < sign * own - 1e-3);
        assert!(!is_beaten || report.claim != Some(Claim::Global), "{body}");
    }
}

#[test]
fn a_power_that_rounds_off_the_kink_needs_no_stand_in() {
    let smooth = model("var x; minimize f: abs(x - 1)^2.5 + x;");
    let sent = received(&masked(&smooth, MASKS[2], 0));
    assert_eq!(&sent.problem, smooth.problem());

    let both = "var x; minimize f: abs(x - 1)^3 + 2 * abs(x - 1) + x;";
    assert_optimum(both, &[1.0], 1.0, Claim::Global);
}

#[test]
fn a_conflict_names_only_the_models_own_rows() {
    let model = model("var x; minimize f: x; s.t. near: abs(x - 5) <= 1; s.t. low: 2*x <= 3;");
    let report = trip(&model, MASKS[0], 1);
    assert_eq!(
        (report.status, report.certified),
        (Verdict::Infeasible, true)
    );
    assert_eq!(report.conflicts, ["near", "low"]);
}

#[test]
fn a_servers_values_for_the_stand_ins_count_for_nothing() {
    // The point is x and the two parts of x − 1, and the multiplier is that of their row.
    let model = model("var x; minimize f: abs(x - 1) + x / 2;");
    let status = |point: &[f64], y| told(&model, answer(Status::Solved, point, &[y])).status;
    assert_eq!(status(&[1.0, 7.0, -3.0], 0.5), Verdict::Solved);
    for y in [-1.0, 0.0, 0.5, 1.0] {
        assert_eq!(status(&[1.01, 0.0, 0.0], y), Verdict::Rejected);
        assert_eq!(status(&[0.99, 0.0, 0.0], y), Verdict::Rejected);
    }
}
