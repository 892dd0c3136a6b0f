//! Infeasible and unbounded are proved on the device, or else are not said.

use veilopt_client::check::{Report, Verdict};
use veilopt_shared::{Answer, Certificate, Status};

use crate::{MASKS, answer, model, told, trip};

#[test]
fn an_infeasible_model_is_certified_and_its_conflict_named() {
    let cases: [(&str, &[&str]); 4] = [
        (
            "var x; var y; minimize f: x - y; s.t. disc: x^2 + y^2 <= 1;
             s.t. idle: x - y <= 50; s.t. halfplane: x + y >= 3;",
            &["disc", "halfplane"],
        ),
        (
            "var x >= 0; var y >= 0, <= 1; s.t. much: x + y >= 5; s.t. little: x - y <= 1;",
            &["much", "little"],
        ),
        (
            "var x >= 1; minimize f: x; s.t. impossible: 0*x >= 1;",
            &["impossible"],
        ),
        ("var x >= 2, <= 1; minimize f: x;", &["x"]),
    ];
    for ((text, conflicts), with) in cases.iter().flat_map(|case| MASKS.map(|with| (case, with))) {
        let report = trip(&model(text), with, 1);
        assert_eq!(report.status, Verdict::Infeasible, "{with} {text}");
        assert!(report.certified, "{with} {text}");
        assert_eq!(report.conflicts, *conflicts);
    }
}

#[test]
fn an_unbounded_model_is_certified() {
    let texts = [
        "var x >= 0; var y >= 0; maximize f: x + y; s.t. c: x - 3*y = 1;",
        "var x; var y; minimize f: (x - 1)^2 - y; s.t. c: x + y >= 1;",
        "var x >= 1; minimize f: -x^2;",
    ];
    for (text, with) in texts.iter().flat_map(|text| MASKS.map(|with| (text, with))) {
        let report = trip(&model(text), with, 1);
        assert_eq!(report.status, Verdict::Unbounded, "{with} {text}");
        assert!(report.certified, "{with} {text}");
    }
}

#[track_caller]
fn assert_unverified(report: &Report) {
    assert!(
        !report.certified && report.status == Verdict::Failed,
        "{report:?}"
    );
    assert!(report.message.contains("unverified"), "{}", report.message);
}

#[test]
fn a_bare_status_is_the_servers_unverified_word() {
    let model = model("var x >= 0; minimize f: x; s.t. c: x >= 1;");
    for status in [Status::Infeasible, Status::Unbounded] {
        assert_unverified(&told(&model, Answer::bare(status, "trust me")));
    }
}

#[test]
fn a_feasible_model_cannot_be_proved_infeasible() {
    let cases: [(&str, &[f64], &[f64]); 6] = [
        ("var x; s.t. c: x >= 1;", &[-5.0], &[1.0]),
        ("var x; s.t. c: x >= 1;", &[-5.0], &[-1.0]),
        ("var x; s.t. c: x >= 1;", &[-5.0], &[f64::NAN]),
        ("var x; s.t. c: x^2 >= 1;", &[0.0], &[1.0]),
        ("var x; s.t. c: cos(x) <= 0;", &[0.0], &[-1.0]),
        (
            "var x; var y; s.t. a: x - y >= 1; s.t. b: x - 1.0001*y <= 0;",
            &[0.0, 0.0],
            &[1.0, -1.0],
        ),
    ];
    for (text, point, weights) in cases {
        let mut forged = answer(Status::Infeasible, point, &vec![0.0; weights.len()]);
        let weights = weights.to_vec();
        forged.certificate = Some(Certificate::Infeasible { weights });
        assert_unverified(&told(&model(text), forged));
    }
}

#[test]
fn a_bounded_model_cannot_be_proved_unbounded() {
    let cases: [(&str, &[f64], &[f64]); 9] = [
        (
            "var x; var y; minimize f: x^2;",
            &[-1e12, 0.0],
            &[1e-10, 1.0],
        ),
        (
            "var x; var y; minimize f: (x - y - 1)^2;",
            &[-1e12, 0.0],
            &[1.0 + 1e-9, 1.0],
        ),
        ("var x <= 5; maximize f: x;", &[0.0], &[1.0]),
        ("var x; maximize f: x; s.t. c: x <= 5;", &[0.0], &[1e-30]),
        ("var x; minimize f: x^2;", &[-1e12], &[1.0]),
        ("var x; minimize f: exp(x) - x;", &[-5.0], &[1.0]),
        ("var x; maximize f: x; s.t. c: x^2 <= 4;", &[-2.0], &[1.0]),
        (
            "var x; var y; maximize f: x; s.t. a: sin(y) >= 0.9; s.t. b: cos(y) >= 0.9;",
            &[0.0, 0.0],
            &[1.0, 0.0],
        ),
        (
            "var x; var y; var w; maximize f: x; s.t. a: x + y - w <= 1; s.t. b: y = w;",
            &[0.0; 3],
            &[1.0, 1e17, 1e17],
        ),
    ];
    for (text, point, ray) in cases {
        let model = model(text);
        let mut forged = answer(
            Status::Unbounded,
            point,
            &vec![0.0; model.problem().rows.len()],
        );
        forged.certificate = Some(Certificate::Unbounded { ray: ray.to_vec() });
        assert_unverified(&told(&model, forged));
    }
}

#[test]
fn terms_that_cancel_at_a_far_start_are_no_runaway() {
    for knee in [0.3, 0.65, 1.1, 2.3] {
        let model = model(&format!(
            "var c{{0..2}} := 1;
             var r{{i in 0..23}} = sum{{k in 0..2}} c[k] * (1.7e9 + i div 4)^k - 9 * sin(i * {knee});
             minimize huber: sum{{i in 0..23}} (r[i]^2 - max(abs(r[i]) - {knee}, 0)^2) / 2;"
        ));
        let report = told(&model, Answer::bare(Status::Unbounded, ""));
        assert_eq!(report.status, Verdict::Failed, "{}", report.message);
    }
}

#[test]
fn a_fit_that_doubles_cannot_hold_is_not_unbounded() {
    let model = model(
        "var c{0..4} := 1; var u{i in 0..7} = sum{k in 0..4} c[k] * (1.7e9 + 86400 * i)^k;
         minimize f: sum{i in 0..7} (log(1 + exp(u[i])) - (0.5 + 0.4 * sin(i)) * u[i]);",
    );
    for seed in 0..10 {
        assert_ne!(trip(&model, MASKS[1], seed).status, Verdict::Unbounded);
    }
}
