//! The CPLEX LP format.

use crate::*;

pub const SAMPLE: &str = r"\* A comment
   of two lines *\
Minimize
 cost: -3 x - 3y + 7 + [ 2 x^2 + 2 x * y + 2 y ^ 2 ] / 2
Subject To
 room: x + y + 2
   <= 10 \ a remark
 disc: [ x^2 + y^2 ] =< 25
 -1 <= x - flow[a,-1] <= 1
 end: 2.5e-1 x > -2
Bounds
 x free
 -inf <= y <= 4
 2 >= flow[a,-1]
Generals
End
";

#[test]
fn halves_constants_ranges_and_bounds() {
    let model = read("a.lp", SAMPLE);
    let point = [1.0, 2.0, 5.0];
    assert_eq!(
        objective_at(&model, &point),
        -3.0 - 6.0 + 7.0 + 1.0 + 2.0 + 4.0
    );
    let rows = [
        (-INF, 3.0, 8.0),
        (-INF, 5.0, 25.0),
        (-1.0, -4.0, 1.0),
        (-2.0, 0.25, INF),
    ];
    assert_eq!(rows_at(&model, &point), rows);
    assert_eq!(row_names(&model), ["room", "disc", "c3", "end"]);
    assert_eq!(variable_names(&model), ["x", "y", "flow[a,-1]"]);
    assert_eq!(bounds(&model), [(-INF, INF), (-INF, 4.0), (0.0, 2.0)]);
    assert!(model.warnings().is_empty());
}

#[test]
fn a_term_on_each_line_and_short_keywords() {
    let model = read(
        "a.lp",
        "max\nobj:\n+2 x\n-1 bin\ns.t.\nc:\n+1 x\n+ [\n+3 x * bin\n]\n= 4\nbounds\nbin <= 2\nend",
    );
    assert_eq!(objective_at(&model, &[1.0, 5.0]), -3.0);
    assert_eq!(rows_at(&model, &[1.0, 5.0]), [(4.0, 16.0, 4.0)]);
    assert_eq!(bounds(&model), [(0.0, INF), (0.0, 2.0)]);
}

#[test]
fn faults_and_unsupported_parts_are_named() {
    let cases = [
        (
            "<= 10",
            "<= 10 + y",
            "a.lp:7:10: expected the end of the line",
        ),
        ("x + y + 2", "x y", "a.lp:6:10: expected `+`, `-`"),
        ("[ x^2 + y^2 ]", "x^2", "found `^`"),
        ("x^2 + y^2", "x^3", "expected a square"),
        ("<= 1\n", ">= 1\n", "a range has two"),
        ("Generals", "SOS\n s: S3:: x:1 y:2", "expected a set"),
        ("Generals", "General Constraints\n g", "logical constraints"),
        ("> -2", "> -2;", "lp_solve's format"),
        ("Minimize", "", "expected `Minimize` or `Maximize`"),
    ];
    for (old, new, expected) in cases {
        assert_says(refusal("a.lp", SAMPLE.replacen(old, new, 1)), expected);
    }
}

#[test]
fn names_may_begin_with_a_digit_as_pulp_writes_them() {
    let model = read(
        "a.lp",
        "\\* shop *\\\nMaximize\nOBJ: 1st + 5 2nd + 3_x\nSubject To\n0_wood: 1st + 2nd <= 16\n2e3c: 3_x <= 1e1\nEnd",
    );
    assert_eq!(variable_names(&model), ["1st", "2nd", "3_x"]);
    assert_eq!(row_names(&model), ["0_wood", "2e3c"]);
    let typed = read("a.lp", "\\* shop *\\\nmin\n 2x + 3y\nst\n 1st: x >= 1\nEnd");
    assert_eq!(objective_at(&typed, &[1.0, 10.0]), 32.0);
}

#[test]
fn glpks_headings_are_read_and_an_unknown_one_is_noticed() {
    let with = |heading| {
        read(
            "a.lp",
            format!("max\n x + y\nst\n x + y <= 6.5\nbin\n x\n{heading}\n y\nend"),
        )
    };
    assert_eq!(bounds(&with("int")), [(0.0, 1.0), (0.0, INF)]);
    assert_says(&with("whole").notices()[0], "if it is meant as a heading");
}

#[test]
fn a_file_that_stops_within_a_line_is_refused() {
    assert_says(refusal("a.lp", "max\n x\nst\n x <= 12"), "cut short");
}
