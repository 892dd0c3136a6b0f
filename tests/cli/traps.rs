//! Small models of the kinds that trip solvers and readers, each under every mask.

use serde_json::Value;

use crate::support::{Desk, Ran, assert_near, named, repository};

fn under_every_mask(file: &str) -> [Ran; 3] {
    let (desk, path) = (Desk::new(), repository().join("tests/cli/traps").join(file));
    ["standard", "paper", "none"].map(|mask| {
        Ran::of(
            desk.command(&format!("solve --json --mask {mask}"))
                .arg(&path),
        )
    })
}

#[track_caller]
fn solves(file: &str, objective: f64, values: &[(&str, f64)]) -> [Value; 3] {
    let reports = under_every_mask(file).map(|ran| ran.exits(0).json());
    for report in &reports {
        assert_near(&report["objective"], objective);
        for (name, value) in values {
            assert_near(&named(report, name)["value"], *value);
        }
    }
    reports
}

#[track_caller]
fn is_infeasible(file: &str, conflicts: &[&str]) {
    for ran in under_every_mask(file) {
        let report = ran.exits(1).json();
        assert_eq!(report["status"], "infeasible");
        let mut names: Vec<_> = report["conflicts"]
            .as_array()
            .unwrap()
            .iter()
            .flat_map(Value::as_str)
            .collect();
        names.sort_unstable();
        assert_eq!(names, conflicts);
    }
}

#[test]
fn a_start_outside_a_domain() {
    solves("log_from_zero.mod", 1.0, &[("x", 1.0)]);
}

#[test]
fn an_infinite_derivative_at_a_bound() {
    solves("sqrt_from_zero.mod", -1.0, &[("x", 1.0)]);
}

#[test]
fn dependent_equalities() {
    solves("repeated_equality.mod", 2.0, &[("x", 1.0), ("y", 1.0)]);
}

#[test]
fn a_start_on_a_maximum() {
    solves("start_on_a_maximum.mod", 0.0, &[]);
}

#[test]
fn a_tiny_objective() {
    solves("tiny_objective.mod", 0.0, &[("x", 3.0)]);
}

#[test]
fn rows_that_conflict() {
    is_infeasible("disc_misses_halfplane.mod", &["disc", "halfplane"]);
}

#[test]
fn nothing_left_to_solve() {
    solves("every_variable_fixed.mod", 4.0, &[("x", 2.0)]);
}

#[test]
fn rows_without_variables() {
    solves("empty_row_true.mod", 1.0, &[("x", 1.0)]);
    is_infeasible("empty_row_false.mod", &["impossible"]);
}

#[test]
fn the_signs_of_duals() {
    for report in solves("dual_of_a_maximum.mod", 6.0, &[]) {
        assert_near(&named(&report, "cap")["dual"], 3.0);
    }
    for report in solves("dual_signs.mod", -8.0, &[]) {
        assert_near(&named(&report, "least")["dual"], 4.0);
        assert_near(&named(&report, "y")["reduced_cost"], 3.0);
        assert_near(&named(&report, "z")["reduced_cost"], -5.0);
    }
}

#[test]
fn the_lp_formats_halves_and_constants() {
    solves("quadratic_halves.lp", -3.0, &[("x", 1.0), ("y", 1.0)]);
    solves("constant_on_the_left.lp", 3.0, &[("x", 3.0)]);
}

#[test]
fn the_mps_formats_bounds_and_ranges() {
    solves("ranges_on_equalities.mps", -4.0, &[("x", 3.0), ("y", 7.0)]);
    solves("negative_upper_bound.mps", -5.0, &[("x", -5.0)]);
    for ran in under_every_mask("negative_upper_bound.mps") {
        ran.says("warning");
    }
}

#[test]
fn endless_parentheses_meet_a_stated_limit() {
    let desk = Desk::new();
    desk.write(
        "deep.mod",
        format!(
            "var x; minimize f: {}x^2{};",
            "(".repeat(100_000),
            ")".repeat(100_000)
        ),
    );
    desk.run("solve deep.mod")
        .exits(2)
        .says("deep.mod:1")
        .says("limit");
}
