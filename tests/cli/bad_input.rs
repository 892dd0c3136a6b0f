//! Whatever is wrong with an input, the exit code is 2 and the message names the place.

use crate::{file_trip::answered, support::Desk};

#[test]
fn a_faulty_model_is_named_with_its_line() {
    let desk = Desk::new();
    desk.write("typo.mod", "var cost;\nminimize f: cots^2;\n");
    let ran = desk
        .run("solve typo.mod --json")
        .exits(2)
        .says("typo.mod:2")
        .says("cots");
    assert!(ran.output.is_empty());
    desk.run("solve absent.mod").exits(2).says("absent.mod");
    desk.run("solve plan.mod absent.dat")
        .exits(2)
        .says("absent.dat");
    for name in [
        "noise.mod",
        "noise.nl",
        "noise.mps",
        "noise.lp",
        "noise.nl.gz",
        "noise.pdf",
    ] {
        desk.write(name, b"\x1f\x8b\x00\xff\xfe noise");
        desk.run(&format!("solve {name}")).exits(2).says(name);
    }
}

#[test]
fn damaged_jobs_keys_and_answers_are_named() {
    let desk = answered();
    let uses = [
        ("plan.job", "run damaged -o other.answer"),
        ("plan.key", "unmask plan.mod plan.answer --key damaged"),
        ("plan.answer", "unmask plan.mod damaged --key plan.key"),
    ];
    for (name, arguments) in uses {
        let whole = desk.read(name);
        let mut from_the_future = whole.clone();
        from_the_future[8] = 99;
        let cut_short =
            [0, 5, whole.len() / 2, whole.len() - 1].map(|length| whole[..length].to_vec());
        for bytes in cut_short.into_iter().chain([desk.read("plan.mod")]) {
            desk.write("damaged", bytes);
            desk.run(arguments).exits(2).says("damaged");
        }
        desk.write("damaged", from_the_future);
        desk.run(arguments).exits(2).says("version 99");
    }
    desk.write("bad.sol", "done\n\nOptions\nthree\n");
    desk.run("unmask plan.mod bad.sol --key plan.key")
        .exits(2)
        .says("bad.sol");
}

#[test]
fn options_outside_their_range_are_refused() {
    let desk = Desk::new();
    let refusals = [
        ("--tol 0", "tolerance"),
        ("--tol NaN", "tolerance"),
        ("--time-limit 0", "time limit"),
        ("--starts 0", "starts"),
        ("--threads 0", "threads"),
        ("--mask strong", "standard"),
        ("--server 127.0.0.1", "http://"),
        ("--report plan.pdf", ".xlsx"),
        ("--report absent/plan.csv", "absent/plan.csv"),
    ];
    for (option, words) in refusals {
        desk.run(&format!("solve plan.mod {option}"))
            .exits(2)
            .says(words);
    }
}
