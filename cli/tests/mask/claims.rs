//! A claim is only what the device has itself established.

use veilopt_client::{
    check::{Claim, Verdict},
    mask::Mask,
    model::Model,
};
use veilopt_instances::{Recipe, Variant};
use veilopt_shared::{Certificate, Status};

use crate::{MASKS, answer, judged, masked, model, received, solved, told, trip};

#[track_caller]
fn assert_claims(claim: Claim, texts: &[&str]) {
    for (text, with) in texts.iter().flat_map(|text| MASKS.map(|with| (text, with))) {
        let report = trip(&model(text), with, 1);
        assert_eq!(
            report.claim,
            Some(claim),
            "{with} {text}: {}",
            report.message
        );
    }
}

#[test]
fn convex_models_earn_global() {
    assert_claims(
        Claim::Global,
        &[
            "var x; maximize f: 3*x; s.t. c: x <= 2;",
            "var x; var y; minimize f: x^2 + 3*x*y + 9*y^2 - x;",
            "var x; var y; minimize f: (x - 1)*(x - 2) + y*(y + 0.1*x + 3);",
            "var x; var y; minimize f: x + y; s.t. disc: x^2 + y^2 <= 1;",
            "var x{1..3} >= 0, := 0.2; minimize f: sum{j in 1..3} (x[j]*log(x[j]) + j*x[j]);",
            "var w; minimize f: log(1 + exp(-w)) + log(1 + exp(2*w));",
            "var x; var y; minimize f: sqrt(1 + (x - 1)^2 + (y - x)^2);",
            "var x{1..3} >= 0, := 1; maximize f: 5 * x[1]^0.25 * x[2]^0.5 * x[3]^0.125;
             s.t. budget: x[1] + 2*x[2] + 3*x[3] <= 12;",
            "var x{1..2} >= 0, := 1; maximize f: sqrt(x[1]*x[2]); s.t. c: x[1] + 4*x[2] <= 8;",
            "var x{1..2} >= 0.1, := 1; minimize f: 40 / (x[1] * x[2]^2) + x[1] + 3*x[2];",
            "var x >= 0; var y in [0, 1]; maximize f: (0.1 + y) * log(1 + x / (0.1 + y)) - x/4 - y;",
            "var x >= 0.1, := 1; maximize f: sqrt(x) + log(x) - x - 1/x;",
            "var x{1..400}; minimize f: x[1]^2 + sum{j in 2..399} (x[j-1] - 2*x[j] + x[j+1])^2
                + sum{j in 1..400} (0.1*x[j]^2 - x[j]);",
        ],
    );
}

#[test]
fn strict_minima_of_nonconvex_models_earn_local() {
    assert_claims(
        Claim::Local,
        &[
            "var x := 0.5; minimize f: (x^2 - 1)^2 + 0.1*x;",
            "var x >= -1, <= 2, := -0.5; minimize f: -x^2;",
            "var x := 1; var y := 2; maximize f: x*y; s.t. c: x + y = 4;",
            "var x >= 0, <= 5, := 2; minimize f: cos(x) + 0.1*x;",
            "var x := 2; minimize f: x^3 - 3*x;",
            "var x{1..400} := 0.9; minimize f: sum{j in 1..400} ((x[j]^2 - 1)^2 + 0.1*x[j]);
             s.t. c{j in 2..400}: x[j] <= x[j-1] + 0.5;",
        ],
    );
}

#[test]
fn a_maximum_a_saddle_or_an_inflection_is_refuted() {
    let cases: [(&str, &[f64], &[f64]); 12] = [
        ("var x; minimize f: (x^2 - 1)^2;", &[0.0], &[]),
        ("var x; maximize f: x^2;", &[0.0], &[]),
        ("var x; var y; minimize f: x*y;", &[0.0, 0.0], &[]),
        (
            "var x; var y; minimize f: x^2 + y^2 + 2.001*x*y;",
            &[0.0, 0.0],
            &[],
        ),
        ("var x; minimize f: -x^4;", &[0.0], &[]),
        ("var x; minimize f: (x - 1)^3;", &[1.0 + 1e-5], &[]),
        ("var x; minimize f: sin(x - 1000)^3;", &[1000.0 + 1e-6], &[]),
        ("var x; minimize f: x^2 - abs(x);", &[0.0], &[]),
        ("var x >= 0, <= 1; minimize f: -x^2;", &[0.0], &[]),
        ("var x; minimize f: -x^2; s.t. c: x >= 0;", &[0.0], &[0.0]),
        (
            "var x; var y; minimize f: x + y; s.t. c: x^2 + y^2 = 2;",
            &[1.0, 1.0],
            &[0.5],
        ),
        (
            "var x; var y; minimize f: y + 0.5*x^2; s.t. c: y + x^2 >= 1;",
            &[0.0, 1.0],
            &[1.0],
        ),
    ];
    for (text, point, multipliers) in cases {
        let report = told(&model(text), answer(Status::Solved, point, multipliers));
        assert!(
            matches!(report.status, Verdict::Rejected | Verdict::Failed),
            "{text}: {}",
            report.message
        );
    }
}

fn dense(variant: Variant) -> Model {
    let recipe = Recipe {
        n: 400,
        condition: 100.0,
        variant,
        seed: 1,
    };
    Model::from_problem(recipe.generate().0).unwrap()
}

fn is_short_of_global(claim: Option<Claim>) -> bool {
    matches!(claim, Some(Claim::Local | Claim::Stationary))
}

#[test]
fn a_large_matrix_is_convex_only_by_a_true_factor() {
    let convex = dense(Variant::Convex);
    let job = masked(&convex, Mask::Standard, 1);
    let honest = solved(&received(&job));
    assert_eq!(
        judged(&convex, &job, honest.clone()).claim,
        Some(Claim::Global)
    );

    let Some(Certificate::Convex { factor }) = honest.certificate.clone() else {
        panic!("no certificate came");
    };
    let alterations: [fn(&mut Vec<f64>); 3] = [
        |factor| factor[5000] += 0.1,
        |factor| factor[7] = f64::NAN,
        |factor| factor.truncate(100),
    ];
    for alter in alterations {
        let (mut forged, mut factor) = (honest.clone(), factor.clone());
        alter(&mut factor);
        forged.certificate = Some(Certificate::Convex { factor });
        assert!(is_short_of_global(judged(&convex, &job, forged).claim));
    }

    let nonconvex = dense(Variant::Nonconvex);
    let job = masked(&nonconvex, Mask::Standard, 1);
    let mut borrowed = solved(&received(&job));
    assert_eq!(borrowed.certificate, None);
    borrowed.certificate = honest.certificate;
    assert!(is_short_of_global(judged(&nonconvex, &job, borrowed).claim));
}

#[test]
fn classes_that_can_be_separated_have_no_logistic_fit() {
    let model = model(
        "var a; var b; minimize f: sum{i in 1..6} log(1 + exp((if i > 3 then -1 else 1) * (a + b*i)));",
    );
    let report = told(&model, answer(Status::Solved, &[-261.1, 74.6], &[]));
    assert_eq!(report.status, Verdict::Failed, "{}", report.message);
    assert!(report.message.contains("runs away"), "{}", report.message);
}
