//! The work that a solve takes where there is no answer, or where the model is large or degenerate.

use veilopt_client::check::Verdict;

use crate::*;

fn car(thrust: u32) -> Model {
    model(&format!(
        "param N := 400; var p {{0..N}}; var v {{0..N}}; var u {{1..N}} >= -{thrust}, <= {thrust};
        minimize f: sum {{t in 1..N}} u[t]^2 / N;
        a {{t in 1..N}}: p[t] = p[t - 1] + v[t - 1] / N;
        b {{t in 1..N}}: v[t] = v[t - 1] + (u[t] - 0.3 * v[t - 1]^2) / N;
        c: p[0] = 0; d: v[0] = 0; e: p[N] = 1; g: v[N] = 0;"
    ))
}

#[test]
fn a_model_that_cannot_be_met_is_given_up_after_one_path() {
    assert_eq!(trip(&car(8), Mask::Standard, 1).status, Verdict::Solved);
    let report = trip(&car(3), Mask::Standard, 1);
    assert_eq!(
        report.suspected.unwrap_or(report.status),
        Verdict::Infeasible
    );
    assert!(report.iterations < 250, "{}", report.iterations);
}

/// With a pass over the whole tape for each of its free variables, this took minutes.
#[test]
fn a_long_chain_of_free_states_is_checked() {
    let text = "param N := 5000; param h := 10 / N; var x {0..N} >= -0.25; var y {0..N}; var u {1..N} >= -1, <= 1;
        minimize f: h * sum {t in 1..N} (x[t]^2 + y[t]^2 + u[t]^2); x0: x[0] = 0; y0: y[0] = 1;
        a {t in 1..N}: x[t] = x[t - 1] + h * ((1 - y[t - 1]^2) * x[t - 1] - y[t - 1] + u[t]);
        b {t in 1..N}: y[t] = y[t - 1] + h * x[t - 1];";
    let report = trip(&model(text), Mask::Standard, 1);
    assert_eq!(report.status, Verdict::Solved);
    assert_near(&[report.objective.unwrap()], &[3.617], 1e-3);
}

#[test]
fn noise_in_variables_that_belong_on_their_bounds_is_removed() {
    let text = "var on {1..2} >= 0, <= 1; var x {1..4} >= 0, <= 1; minimize f: sum {i in 1..2} on[i] + sum {j in 1..4} x[j];
        a {i in 1..2}: 0.00008 * x[i] + 2 * x[i + 2] = 1000 * on[i]; b: 0.00007 * on[1] + 900 * x[4] = on[2];";
    let noisy = [3e-17, 1e-16, 8e-15, 2e-16, 1e-15, 4e-16];
    let report = told(&model(text), answer(Status::Solved, &noisy, &[0.0; 3]));
    assert_eq!(report.status, Verdict::Solved, "{}", report.message);
    assert_eq!(values(&report), [0.0; 6]);
}
