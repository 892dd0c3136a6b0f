//! Models with jumps, solved as they are written.

mod random;

use std::{convert::Infallible, fs, path::Path};

use veilopt_client::{
    Job, Settings,
    check::{Claim, Report, Verdict},
    mask::Mask,
    model::Model,
    protocol::solve_on_device,
    read::{Source, read_model},
};

fn read(name: &str, bytes: &[u8]) -> Model {
    read_model(Source { name, bytes }, &[]).unwrap_or_else(|error| panic!("{}", error.render()))
}

fn solve(model: &Model) -> Report {
    let solver = |job: &Job| Ok::<_, Infallible>(veilopt_grg::solve_job(job));
    let mut settings = Settings::default();
    (settings.time_limit, settings.threads) = (Some(60.0), Some(1));
    solve_on_device(model, Mask::Standard, settings, solver).unwrap()
}

#[track_caller]
fn assert_optimum(name: &str, text: impl AsRef<[u8]>, expected: f64) -> Report {
    let (model, shown) = (
        read(name, text.as_ref()),
        String::from_utf8_lossy(text.as_ref()),
    );
    let shown = if name.ends_with(".xlsx") {
        name
    } else {
        &shown
    };
    let report = solve(&model);
    assert_eq!(
        report.claim,
        Some(Claim::Global),
        "{shown}: {}",
        report.message
    );
    let objective = report.objective.unwrap();
    let is_right = (objective - expected).abs() <= 1e-6 * expected.abs().max(1.0);
    assert!(is_right, "{shown}: {objective}, not {expected}");
    assert_eq!(report.variables.len(), model.problem().variables.len());
    assert_eq!(report.constraints.len(), model.problem().rows.len());
    report
}

#[test]
fn workbooks_as_people_write_them_are_solved_and_proved() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/jumps/workbooks");
    for (name, expected) in [
        ("buy_ifonly.xlsx", 15000.0),
        ("buy_vlookup.xlsx", 16400.0),
        ("choose_two.xlsx", 5.0),
        ("cutoff_if.xlsx", 1.0),
        ("mix_round.xlsx", 22657.2),
        ("moq_cut.xlsx", 4120.0),
        ("pick_sumif.xlsx", 32.0),
        ("setup_if_zero.xlsx", 3300.0),
        ("teams_countif.xlsx", 11.0),
        ("tour_index.xlsx", 187.0),
    ] {
        let report = assert_optimum(name, fs::read(folder.join(name)).unwrap(), expected);
        assert_eq!(report.warnings, [""; 0], "{name}");
    }
}

#[test]
fn conditions_roundings_and_concave_kinks_are_decided_exactly() {
    for (text, expected) in [
        (
            "var n integer in [-3, 4]; var x in [2, 5]; minimize f: n + x; c: 2 * ceil(abs(n) / 2) <= 1;",
            2.0,
        ),
        (
            "var y binary; minimize f: y; c: (if y = 1 then 5) >= 3;",
            1.0,
        ),
        (
            "var n integer in [85, 200]; minimize f: if n >= 100 then 8*n else 10*n;",
            800.0,
        ),
        (
            "var x in [-4, 9]; maximize f: (if x > 0 then 6 * log(x) else -9) - x;",
            6.0 * 6f64.ln() - 6.0,
        ),
        (
            "var x in [-4, 3]; maximize f: (if x > 1 then log(x) else 1) - x;",
            5.0,
        ),
        (
            "var q in [0, 50]; minimize f: (if q > 0 then 90 / q + 2.5 * q else 31);",
            30.0,
        ),
        (
            "var q in [0, 50]; minimize f: (if q > 0 then 90 / q + 2.5 * q else 29);",
            29.0,
        ),
        (
            "var x in [-2, 8]; var y in [-1, 1]; maximize f: (if x >= 0 then (if y >= 0.5 then sqrt(x) * sqrt(y)) else x) - x / 2;",
            0.5,
        ),
        (
            "var x {i in 1..3} in [0, 5 - i], suffix sosno 1, suffix ref i; maximize f: x[1] + 2 * x[2] + x[3];",
            6.0,
        ),
        ("var x in [-3, 2]; maximize f: abs(x) + abs(x - 1);", 7.0),
        (
            "var x >= 0; var y >= 0; minimize f: min(10*x, 50 + 5*x) + 7*y; c: x + y >= 40;",
            250.0,
        ),
        (
            "var n integer in [0, 9]; maximize f: round(n / 2) - 0.49*n;",
            0.57,
        ),
        (
            "var n integer in [-9, 9]; minimize f: n mod 4 + n div 4;",
            -4.0,
        ),
        (
            "var x in [0, 10]; minimize f: (x - 3)^2 + (if x > 1 then 5);",
            4.0,
        ),
        ("var x in {0.1, 0.3, 0.7}; minimize f: (x - 0.4)^2;", 0.01),
        (
            "var x in {0} union interval[5, 20]; minimize f: abs(x - 3);",
            2.0,
        ),
        (
            "var b binary; var x in [0, 9]; maximize f: x + 3*b; c: b = 1 ==> x <= 5 else x <= 7;",
            8.0,
        ),
        (
            "var s {1..2} >= 0; minimize f: s[1] + s[2]; c: s[1] + 4 <= s[2] or s[2] + 3 <= s[1];",
            3.0,
        ),
    ] {
        assert_optimum("a.mod", text, expected);
    }
}

#[test]
fn semi_continuous_variables_ordered_sets_and_indicators_are_read() {
    let lp = |rest| format!("max\n x + 3 y + 2 z\nst\n x + y + z <= 5\n{rest}\nend");
    let bounds = "bounds\n x <= 4\n y <= 1\n z <= 3";
    for (rest, expected) in [
        (format!("{bounds}\nsos\n s: S1:: x:1 y:2 z:3"), 6.0),
        (format!("{bounds}\nsos\n S2:: y:1 x:2 z:3"), 8.0),
        (format!("{bounds}\n x >= 2\nsemi-continuous\n x"), 9.0),
        (format!("c: y = 1 -> x + z <= 1\n{bounds}\nbinary\n y"), 8.0),
    ] {
        assert_optimum("a.lp", lp(rest), expected);
    }
    let mps = |rows: &str, entries: &str, rest: &str| {
        format!(
            "OBJSENSE\n MAX\nROWS\n N f\n L all\n{rows}COLUMNS\n x f 1 all 1\n y f 3 all 1\n z f 2 all 1\n{entries}\
             RHS\n R all 5\nBOUNDS\n UP B x 4\n BV B y\n UP B z 3\n{rest}\nENDATA"
        )
    };
    for (text, expected) in [
        (mps("", "", "SOS\n S1 SOS s 1\n x 1\n y 2\n z 3"), 6.0),
        (mps("", "", "SOS\n S2 s\n s y:1\n s x:2\n s z:3"), 8.0),
        (mps("", "", " LO B x 2\n SC B x 4"), 9.0),
        (
            mps(" L off\n", " z off 1\n", "INDICATORS\n IF off y 1"),
            8.0,
        ),
    ] {
        assert_optimum("a.mps", text, expected);
    }
    for (number, expected) in [(1, 6.0), (-1, 8.0), (0, 10.0)] {
        let text = format!(
            "var v{{1..3}} >= 0; maximize f: v[1] + 3 * v[2] + 2 * v[3];
             all: sum{{i in 1..3}} v[i] <= 5; x: v[1] <= 4; y: v[2] <= 1; z: v[3] <= 3;
             suffix sosno IN; suffix ref IN; let {{i in 1..3}} v[i].sosno := {number};
             let v[2].ref := 1; let v[1].ref := 2; let v[3].ref := 3;"
        );
        assert_optimum("a.mod", text, expected);
    }
}

#[test]
fn an_optimum_that_is_only_approached_says_so_and_lies_on_the_right_side() {
    let text = "var x in [0, 10];\nminimize f: x + (if x > 4 then 0 else 100);";
    let report = assert_optimum("a.mod", text, 4.0);
    assert!(report.variables[0].value > 4.0 + 1e-12);
    assert!(
        report.message.contains("only approached: if on line 2"),
        "{}",
        report.message
    );
    let report = assert_optimum("a.mod", text.replace('>', ">="), 4.0);
    assert_eq!(report.variables[0].value, 4.0);
    assert!(!report.message.contains("approached"));
}

#[test]
fn a_piece_that_the_rows_leave_only_its_open_edge_earns_nothing() {
    let text = "var x in [0, 5]; var y in [0, 20]; var z in [-20, 20]; c: x + y + z <= 10; d: y + z >= 10; e: z >= 0;
        maximize f: y + (if x > 0 then 100);";
    let report = solve(&read("a.mod", text.as_bytes()));
    assert_eq!(report.status, Verdict::Solved, "{}", report.message);
    assert!(
        (report.objective.unwrap() - 10.0).abs() < 1e-6,
        "{report:?}"
    );
}

#[test]
fn a_variable_that_runs_to_its_assumed_limit_is_no_optimum() {
    let report = solve(&read(
        "a.mod",
        b"var x >= 0; maximize f: x - (if x > 0 then 5);",
    ));
    assert_eq!(report.claim, None);
    assert!(report.message.contains("unbounded"), "{}", report.message);
}

#[test]
fn many_roundings_to_cents_need_no_search() {
    let lines = |limit| {
        format!(
            "var x {{1..200}} in [0, 1000]; maximize f: sum {{i in 1..200}} round((2 + sin(i)) * x[i], 2);
             c: sum {{i in 1..200}} {limit} <= 90000;"
        )
    };
    for limit in ["(3 + cos(i)) * x[i]", "round((3 + cos(i)) * x[i], 2)"] {
        let report = solve(&read("a.mod", lines(limit).as_bytes()));
        assert_eq!(report.claim, Some(Claim::Global), "{}", report.message);
        assert_eq!(report.nodes, None);
        assert!(report.constraints[0].value <= 90000.0 + 1e-9);
    }
}

#[test]
fn a_fit_with_a_jump_for_each_record_stays_local_and_says_so() {
    let text = "var a := 1; var b := 1; var c := 50.5;
        minimize f: sum {i in 1..300} ((if i < c then a else b) - i / 100)^2;";
    let model = read("a.mod", text.as_bytes());
    assert!(!model.needs_search());
    let report = solve(&model);
    assert!(report.warnings.concat().contains("jumps"), "{report:?}");
}

#[test]
fn a_workbooks_comparison_sees_15_digits() {
    let objective = "A1/100-IF(A1*0.1+A2*0.2=0.7,10,0)";
    assert_optimum("a.xlsx", random::workbook(objective, "A2-1", true), -9.97);
}
