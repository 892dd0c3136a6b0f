//! `mask`, `run` and `unmask`, and the files that pass between them.

use std::os::unix::fs::PermissionsExt;

use crate::support::{Desk, PLAN, Ran};

const MASK: &str = "mask plan.mod --key plan.key -o plan.job";
const RUN: &str = "run plan.job -o plan.answer";
const UNMASK: &str = "unmask plan.mod plan.answer --key plan.key --json";

/// A desk with `plan.key`, `plan.job` and `plan.answer`.
pub fn answered() -> Desk {
    let desk = Desk::new();
    desk.run(MASK).exits(0);
    desk.run(RUN).exits(0);
    desk
}

#[test]
fn the_three_steps_solve_a_model_with_data() {
    let desk = Desk::new();
    desk.write(
        "plan.mod",
        format!("param land;\n{}", PLAN.replace("<= 4", "<= land")),
    );
    desk.write("plan.dat", "param land := 4;");
    let masked = desk
        .run("mask plan.mod plan.dat --key plan.key -o plan.job")
        .exits(0);
    assert_eq!(masked.errors.lines().count(), 1, "one line says what shows");
    desk.run(RUN).exits(0);
    desk.run("unmask plan.mod plan.dat plan.answer --key plan.key --json")
        .solves_the_plan();
}

#[test]
fn a_key_is_private_and_is_replaced_only_when_asked() {
    let desk = answered();
    assert_eq!(
        desk.path("plan.key")
            .metadata()
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
    let before = (desk.read("plan.key"), desk.read("plan.job"));
    desk.run(MASK).exits(2).says("--force");
    assert_eq!(before, (desk.read("plan.key"), desk.read("plan.job")));
    desk.run(&format!("{MASK} --force")).exits(0);
    assert!(before.0 != desk.read("plan.key") && before.1 != desk.read("plan.job"));
}

#[test]
fn a_locked_key_needs_its_passphrase() {
    let desk = Desk::new();
    let with = |passphrase, arguments| {
        Ran::of(
            desk.command(arguments)
                .env("VEILOPT_PASSPHRASE", passphrase),
        )
    };
    with("open sesame", MASK).exits(0);
    desk.run(RUN).exits(0);
    desk.run(UNMASK).exits(2).says("VEILOPT_PASSPHRASE");
    with("open barley", UNMASK).exits(2).says("passphrase");
    with("open sesame", UNMASK).solves_the_plan();
}

#[test]
fn the_key_of_another_job_is_refused() {
    let desk = answered();
    desk.run("mask plan.mod --key other.key -o other.job")
        .exits(0);
    desk.run("unmask plan.mod plan.answer --key other.key")
        .exits(2)
        .says("other.key")
        .says("another job");
}

#[test]
fn a_changed_model_is_noticed() {
    let desk = answered();
    desk.write("plan.mod", PLAN.replace("<= 4", "<= 4.5"));
    desk.run(UNMASK).exits(2).says("changed");
}

#[test]
fn an_output_never_replaces_an_input() {
    let desk = answered();
    desk.run("mask plan.mod --key ./plan.mod -o new.job --force")
        .exits(2);
    desk.run("mask plan.mod --key new.job -o new.job").exits(2);
    desk.run("run plan.job -o plan.job").exits(2);
    assert_eq!(desk.text("plan.mod"), PLAN);
    desk.run(RUN).exits(0);
}

#[test]
fn a_job_that_cannot_be_written_leaves_no_file() {
    let desk = Desk::new();
    desk.write("plan.mod", "var x; minimize f: exp(x) - x;");
    desk.run("mask plan.mod --key plan.key -o plan.mps")
        .exits(2)
        .says("plan.mps");
    desk.run("mask plan.mod --key plan.key -o plan.txt")
        .exits(2)
        .says(".job");
    assert_eq!(desk.path("").read_dir().unwrap().count(), 1);
}

#[test]
fn a_nl_job_goes_through_a_solver_of_the_ampl_protocol() {
    let desk = Desk::new();
    desk.run("mask plan.mod --key plan.key -o job.nl").exits(0);
    desk.run("job -AMPL").exits(0);
    desk.run("unmask plan.mod job.sol --key plan.key --json")
        .solves_the_plan();
}
