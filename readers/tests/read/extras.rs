//! What a reader gives besides the problem: progress, columns, integers and starting multipliers.

use std::{cell::Cell, ops::ControlFlow};

use veilopt_readers::ReadProgress;

use crate::*;

#[test]
fn every_format_reports_its_progress_and_can_be_stopped() {
    let lines = |line: &dyn Fn(usize) -> String| (0..80_000).map(line).collect::<String>();
    let (entries, terms) = (
        lines(&|j| format!(" x{j} f 1\n")),
        lines(&|j| format!(" + 2 x{j}\n")),
    );
    let cases = [
        (
            "a.mps",
            format!("ROWS\n N f\nCOLUMNS\n{entries}ENDATA"),
            None,
        ),
        ("a.lp", format!("min\n{terms}End"), None),
        (
            "a.nl",
            nl::objective_file(&("o0 v0 ".repeat(150_000) + "v1")),
            None,
        ),
        ("a.mod", "var x; c {1..50000}: x >= 0;".to_owned(), None),
        (
            "a.mod",
            "var x := sum {i in 1..3000, j in 1..3000} i * j;".to_owned(),
            None,
        ),
        (
            "a.mod",
            "set I; param p {I}; var x;".to_owned(),
            Some("I,p\n".to_owned() + &lines(&|j| format!("a{j},1\n"))),
        ),
    ];
    for (name, text, table) in &cases {
        let bytes = text.as_bytes();
        let tables = table.iter().map(|text| ("t.csv", text.as_bytes()));
        let files: Vec<_> = [(*name, bytes)].into_iter().chain(tables).collect();
        let calls = Cell::new(0);
        let watcher = |progress: ReadProgress| {
            assert!((0.0..=1.0).contains(&progress.share) && !progress.subject.is_empty());
            calls.set(calls.get() + 1);
            if calls.get() < 2 {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        let outcome = read_choosing(&files, |options| options.watcher = Some(&watcher));
        assert!(outcome.is_err_and(|error| error.is_cancelled()), "{name}");
        assert_eq!(calls.get(), 2, "{name}");
    }
}

#[test]
fn columns_name_the_numbers_that_were_used() {
    let text = "set I; set J; param p {I, J}; param spare {I} = 1; param scale;
        param total {i in I} = scale * sum {j in J} p[i,j]; var x {i in I} >= total[i];
        data; param scale := 10;";
    let model =
        read_files(&[("a.mod", text.as_bytes()), ("p.csv", b",u,v\na,1,2\nb,3,4")]).unwrap();
    let columns = model.columns().iter().map(|column| {
        let values: Vec<_> = column.values().collect();
        assert_eq!(column.rows(), values.len());
        (
            column.parameter(),
            column.label(),
            column.file(),
            column.is_computed(),
            values,
        )
    });
    assert_eq!(
        columns.collect::<Vec<_>>(),
        [
            ("p", Some("u"), "p.csv", false, vec![1.0, 3.0]),
            ("p", Some("v"), "p.csv", false, vec![2.0, 4.0]),
            ("scale", None, "a.mod", false, vec![10.0]),
            ("total", None, "a.mod", true, vec![30.0, 70.0]),
        ]
    );
}

#[test]
fn every_format_lists_its_integers_with_their_bounds() {
    let mps = "ROWS\n N f\nCOLUMNS\n a f 1\n b f 1\n m 'MARKER' 'INTORG'\n c f 1\n m 'MARKER' 'INTEND'\n\
               BOUNDS\n BV B b\n LI B c 2\n UP B c 5\nENDATA";
    let nl = "g3 1 1 0\n 3 0 1 0 0\n 0 0\n 0 0\n 0 0 0\n 0 0 0 1\n 1 1 0 0 0\n 0 0\n 0 0\n 0 0 0 0 0\n\
              O0 0\nn0\nb\n2 0\n3\n0 2 5\n";
    for (name, text) in [
        (
            "a.mod",
            "var a >= 0; var b binary; var c integer >= 1.2, <= 5.9;",
        ),
        ("a.mod", "var a >= 0; var b in {1, 0}; var c in 2..5;"),
        (
            "a.lp",
            "min\n a + b + c\nBounds\n 2 <= c <= 5\nGenerals\n c\nBinaries\n b\nEnd",
        ),
        ("a.mps", mps),
        ("a.nl", nl),
    ] {
        let bytes = text.as_bytes();
        let model = read(name, bytes);
        assert_eq!(model.integers(), [1, 2], "{text}");
        assert_eq!(
            bounds(&model),
            [(0.0, INF), (0.0, 1.0), (2.0, 5.0)],
            "{text}"
        );
    }
}

#[test]
fn starting_multipliers_are_kept() {
    assert_eq!(
        read("a.nl", nl::sample()).start_multipliers(),
        Some(&[1.0, 0.0][..])
    );
    assert_eq!(
        read("a.nl", nl::objective_file("v0")).start_multipliers(),
        None
    );
}

#[test]
fn logistic_and_signed_power_have_their_values_and_slopes() {
    let logistic = |x: f64| 1.0 / (1.0 + (-x).exp());
    for (expression, x, value, slope) in [
        ("o79 v0", 0.0, 0.5, 0.25),
        ("o79 v0", 2.0, logistic(2.0), logistic(2.0) * logistic(-2.0)),
        ("o43 o79 v0", -500.0, -500.0, 1.0),
        ("o79 v0", -1e4, 0.0, 0.0),
        ("o79 v0", 1e4, 1.0, 0.0),
        ("o80 v0 n1.5", -4.0, -8.0, 3.0),
        ("o80 v0 n1.5", 4.0, 8.0, 3.0),
        ("o80 v0 n1", 0.0, 0.0, 1.0),
    ] {
        let model = read("a.nl", nl::objective_file(expression));
        assert_close(objective_at(&model, &[x, 0.0]), value);
        assert_close(
            Evaluator::new(model.problem(), &[x, 0.0]).gradient(1.0, &[])[0],
            slope,
        );
    }
}
