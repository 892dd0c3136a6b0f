//! What a command leaves in files and on the terminal.

use std::{fs, os::unix::fs::PermissionsExt};

use crate::support::{Desk, Ran};

#[test]
fn no_output_replaces_a_key() {
    let desk = Desk::new();
    desk.run("mask plan.mod --key plan.key -o plan.job")
        .exits(0);
    let mut locked = desk.command("mask plan.mod --key locked.csv -o other.job");
    Ran::of(locked.env("VEILOPT_PASSPHRASE", "words")).exits(0);
    desk.run("keygen -o solver.job").exits(0);
    for (command, key) in [
        ("run plan.job -o plan.key", "plan.key"),
        ("solve plan.mod --report locked.csv", "locked.csv"),
        ("mask plan.mod --key new.key -o solver.job", "solver.job"),
        (
            "mask plan.mod --key solver.job --force -o new.job",
            "solver.job",
        ),
    ] {
        let before = desk.read(key);
        desk.run(command).exits(2).says("holds a key");
        assert_eq!(desk.read(key), before);
    }
}

#[test]
fn a_replaced_file_keeps_its_permissions() {
    let desk = Desk::new();
    for mode in [0o600, 0o664] {
        desk.write("plan.csv", "");
        fs::set_permissions(desk.path("plan.csv"), fs::Permissions::from_mode(mode)).unwrap();
        desk.run("solve plan.mod --report plan.csv").exits(0);
        let replaced = fs::metadata(desk.path("plan.csv")).unwrap();
        assert!(replaced.len() > 0 && replaced.permissions().mode() & 0o777 == mode);
    }
}

#[test]
fn control_codes_in_names_never_reach_the_terminal() {
    let desk = Desk::new();
    let name = "a\u{1b}c\u{9b}K31m\u{7f}b";
    let columns = format!(" {name} cost 2 sum 1\n other cost 3 sum 1\n");
    let mps = |columns: &str| {
        format!("NAME\nROWS\n N cost\n E sum\nCOLUMNS\n{columns}RHS\n r sum 1\nENDATA\n")
    };
    desk.write("odd.mps", mps(&columns));
    desk.write("bad.mps", mps(&format!(" x {name} 1\n")));
    for (command, code) in [
        ("solve odd.mps --sensitivity", 0),
        ("solve odd.mps --json", 0),
        ("leaks odd.mps", 0),
        ("leaks odd.mps --json", 0),
        ("mask odd.mps --key odd.key -o odd.job", 0),
        ("solve odd.mps --server http://127.0.0.1:1", 5),
        ("solve bad.mps", 2),
    ] {
        let ran = desk.run(command).exits(code);
        let shown = ran.output + &ran.errors;
        assert!(shown.contains("K31m"), "{command}: {shown}");
        assert!(
            !shown.contains(|c: char| c.is_control() && c != '\n'),
            "{command}: {shown:?}"
        );
    }
    let report = desk.run("solve odd.mps --json").json();
    assert_eq!(report["variables"][0]["name"], name);
}
