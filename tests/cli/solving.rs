//! `veilopt solve` in one process, and its options.

use crate::support::{Desk, assert_near, named};

#[test]
fn the_json_has_every_field_of_the_contract() {
    let report = Desk::new().run("solve plan.mod --json").exits(0).json();
    assert_eq!(report["claim"], "global");
    assert_near(&named(&report, "wheat")["reduced_cost"], 0.0);
    assert_near(&named(&report, "spare")["value"], -2.0);
    assert!(report["iterations"].is_u64());
    for error in ["feasibility", "optimality"] {
        assert!(report["check"][error].as_f64().unwrap() <= 1e-6);
    }
    for stage in ["read", "mask", "solve", "unmask", "check"] {
        assert!(report["seconds"][stage].as_f64().unwrap() > 0.0, "{stage}");
    }
}

#[test]
fn name_files_beside_a_nl_are_used() {
    let desk = Desk::new();
    desk.run("mask plan.mod --mask none --key plan.key -o plain.nl")
        .exits(0);
    assert_near(
        &named(&desk.run("solve plain.nl --json").json(), "_svar[2]")["value"],
        3.0,
    );
    desk.write("plain.col", "wheat\nbarley\n");
    desk.write("plain.row", "cap\nspare\nregret\n");
    desk.run("solve plain.nl --json").solves_the_plan();
}

#[test]
fn several_starts_find_the_deeper_valley() {
    let desk = Desk::new();
    desk.write(
        "valleys.mod",
        "var x >= -2, <= 2, := 1; minimize f: 3*x^4 + 4*x^3 - 12*x^2;",
    );
    for (search, objective) in [("local", -5.0), ("quick", -32.0)] {
        let run = desk.run(&format!("solve valleys.mod --json --search {search}"));
        assert_near(&run.exits(0).json()["objective"], objective);
    }
    let report = desk
        .run("solve valleys.mod --json --search local --starts 40")
        .exits(0)
        .json();
    assert_near(&report["objective"], -32.0);
    assert_eq!(report["optima"], 2);
}

#[test]
fn a_time_limit_gives_the_status_limit() {
    let desk = Desk::new();
    desk.run("bench sparse --n 3000 --write .").exits(0);
    let report = desk
        .run("solve control-3000.nl --json --time-limit 1e-6")
        .exits(1)
        .json();
    assert_eq!(report["status"], "limit");
    assert!(report["claim"].is_null());
}

#[test]
fn a_long_path_along_a_state_bound_is_solved_at_the_first_attempt() {
    let desk = Desk::new();
    desk.run("bench sparse --n 10000 --write .").exits(0);
    let report = desk.run("solve control-10000.nl --json").exits(0).json();
    assert_near(&report["objective"], 2.9601785);
    assert_eq!(report["submissions"], 1);
    assert!(report["iterations"].as_u64().unwrap() <= 30);
}

#[test]
fn an_unbounded_model_is_told_apart() {
    let desk = Desk::new();
    desk.write(
        "open.mod",
        "var x >= 0; var y >= 0; maximize f: x + y; subject to c: x - y <= 1;",
    );
    assert_eq!(
        desk.run("solve open.mod --json").exits(1).json()["status"],
        "unbounded"
    );
}

#[test]
fn the_log_goes_to_standard_error_and_gives_each_phases_share() {
    let desk = Desk::new();
    desk.run("solve plan.mod --json --verbose")
        .says("presolve")
        .says("%")
        .solves_the_plan();
    assert_eq!(desk.run("solve plan.mod").errors, "");
}

#[test]
fn leaks_are_reported_in_words_and_as_json() {
    let desk = Desk::new();
    desk.run("leaks plan.mod").exits(0).prints("server");
    assert_eq!(
        desk.run("leaks plan.mod --mask paper --json")
            .exits(0)
            .json()["mask"],
        "paper"
    );
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let desk = Desk::new();
    for command in [
        "",
        "solve",
        "mask",
        "run",
        "unmask",
        "leaks",
        "serve",
        "worker",
        "bench paper",
        "bench corpus",
    ] {
        desk.run(&format!("{command} --help"))
            .exits(0)
            .prints("Examples:");
    }
    for shell in ["bash", "zsh", "fish"] {
        desk.run(&format!("completions {shell}"))
            .exits(0)
            .prints("time-limit");
    }
    desk.run("-v").exits(0).prints(env!("CARGO_PKG_VERSION"));
}

#[test]
fn a_search_shows_its_objective_and_its_bound_in_the_users_units() {
    let desk = Desk::new();
    desk.write(
        "split.mod",
        "param a {1..3, 1..22} := floor(Uniform(1, 100)); var x {1..22} binary; var over {1..3} >= 0;
         maximize f: 7000000 + sum {j in 1..22} x[j] - 10 * sum {i in 1..3} over[i];
         s.t. half {i in 1..3}: sum {j in 1..22} a[i, j] * x[j] - over[i] = floor(sum {j in 1..22} a[i, j] / 2);",
    );
    let ran = desk.run("solve split.mod --verbose");
    let shown = |name: &str| -> f64 {
        let rest = ran.errors.rsplit_once(name).expect(name).1;
        rest.split([',', '%']).next().unwrap().parse().unwrap()
    };
    let [best, bound, gap] = [": best ", ", bound ", ", gap "].map(shown);
    assert!(6_900_000.0 < best && best <= bound && bound <= 7_000_022.0);
    assert!((gap - 100.0 * (bound - best) / best).abs() < 0.01);
}
