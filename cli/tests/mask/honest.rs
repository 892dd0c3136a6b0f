//! Honest answers that a careless check, or a careless mask, would spoil.

use veilopt_client::{check::Verdict, mask::Mask, model::Model, protocol};
use veilopt_shared::{Settings, Status};

use crate::{MASKS, answer, assert_near, honest_cloud, model, told, trip, values};

#[test]
fn awkward_models_pass_under_every_mask() {
    let cases = [
        (
            "var x := 3; var y; s.t. a: x^2 + y^2 = 2; s.t. b: x*y = 0.5;",
            0.0,
        ),
        (
            "var x := -1.2; var y := 1; minimize f: 100*(y - x^2)^2 + (1 - x)^2;",
            0.0,
        ),
        ("var x := 1; var y := 2; minimize f: x^4 + (x - y)^6;", 0.0),
        ("var x := 3; minimize f: (x - 3)^2 + 1;", 1.0),
        ("var x := 1e7; minimize f: (x - 3)^2 + 1;", 1.0),
        ("var x := -5; minimize f: x - log(x);", 1.0),
        ("var x >= 0, := 0.3; minimize f: x^1.5 + x;", 0.0),
        (
            "var x := 1; var y := 2; minimize f: x^2 + y^2; s.t. c: x = 3*y;",
            0.0,
        ),
        ("var x >= 0, <= 1e9; minimize f: (x - 1e-3)^2 * 1e6;", 0.0),
        ("var x >= 1e9, <= 1e9 + 1; minimize f: x - 1e9;", 0.0),
        ("var x >= 2, <= 2; minimize f: x^2;", 4.0),
        (
            "var x >= 0; var y >= 0; maximize f: x + y;
             s.t. a: x + y <= 1; s.t. b: x <= 1; s.t. c: x - y <= 1; s.t. d: y <= 0;",
            1.0,
        ),
    ];
    for (text, objective) in cases {
        let model = model(text);
        for with in MASKS {
            let report =
                protocol::solve_on_device(&model, with, Settings::default(), honest_cloud).unwrap();
            assert_eq!(
                report.status,
                Verdict::Solved,
                "{with} {text}: {}",
                report.message
            );
            assert_near(&[report.objective.unwrap()], &[objective], 1e-7);
        }
    }
}

#[test]
fn duals_and_reduced_costs_come_back_in_the_models_sense_and_bounds_exactly() {
    for (sense, sign) in [("minimize", 1.0), ("maximize", -1.0)] {
        let model = model(&format!(
            "var x; var y >= 0.1, <= 5, := 0.77; var z >= 0, <= 0.3, := 0.123;
             {sense} f: {sign} * (x^2 + 3*y - 5*z); s.t. least: x >= 2; s.t. idle: x + y <= 9;"
        ));
        for (with, seed) in MASKS.iter().flat_map(|&m| (0..8).map(move |s| (m, s))) {
            let report = trip(&model, with, seed);
            assert_eq!(values(&report)[1..], [0.1, 0.3]);
            let costs = report.variables.iter().map(|v| v.reduced_cost);
            let prices = costs.chain(report.constraints.iter().map(|row| row.dual));
            let prices: Vec<f64> = prices.map(|price| sign * price).collect();
            assert_near(&prices, &[0.0, 3.0, -5.0, 4.0, 0.0], 1e-9);
            assert!(report.constraints[0].binding && !report.constraints[1].binding);
        }
    }
}

#[test]
fn a_nonconvex_model_reaches_the_optimum_beside_its_start() {
    for start in [-0.8_f64, 0.8] {
        let model = model(&format!("var x := {start}; minimize f: (x^2 - 1)^2;"));
        for (with, seed) in MASKS.iter().flat_map(|&m| (0..8).map(move |s| (m, s))) {
            assert_near(&values(&trip(&model, with, seed)), &[start.signum()], 1e-7);
        }
    }
}

#[test]
fn an_interior_point_answer_passes() {
    let model =
        model("var x >= 0; var y >= 0; minimize f: x + 2*y; s.t. a: x + y >= 1; s.t. b: x <= 5;");
    let near = answer(Status::Solved, &[1.0 + 2e-9, -1e-8], &[1.0 + 1e-9, -1e-9]);
    let report = told(&model, near);
    assert_eq!(report.status, Verdict::Solved);
    assert_eq!(values(&report)[1], 0.0);
}

#[test]
fn a_large_sparse_model_passes() {
    let model = Model::from_problem(veilopt_instances::optimal_control(3000)).unwrap();
    assert_eq!(trip(&model, Mask::Standard, 1).status, Verdict::Solved);
}

#[test]
fn numbers_at_the_edge_of_a_double_give_a_valid_job() {
    let model = model(
        "var x >= -1e300, <= 1e300, := 1e200; var y >= 1e-300; var z := 1e40;
         minimize f: 1e300*x^2 + 1e-300*y + z^50; s.t. c: 1e-300*x*z + 1e300*y <= 1e-300;",
    );
    for with in MASKS {
        let job = crate::received(&crate::masked(&model, with, 1));
        assert_eq!(job.problem.variables.len(), 3);
    }
}

#[test]
fn a_variable_that_nothing_uses_stays_at_its_start() {
    let model = model("var x; var idle := 7; minimize f: (x - 1)^2;");
    assert_near(&values(&trip(&model, Mask::Standard, 1)), &[1.0, 7.0], 1e-9);
}

#[test]
fn a_domain_error_at_a_point_names_the_constraint_and_the_operation() {
    let model =
        model("var x; minimize f: if x > 0 then log(x); c {i in 1..2}: exp(sqrt(x + 3 - i)) <= 9;");
    assert_eq!(model.domain_error(&[0.0]), None);
    let expected = "constraint `c[2]` cannot be evaluated: sqrt(-0.5) has no finite value";
    assert_eq!(model.domain_error(&[-1.5]).unwrap(), expected);
}
