//! What a faulty model is told.

use veilopt_readers::limits;

use crate::*;

#[test]
fn an_error_shows_its_line_with_a_caret_and_a_remedy() {
    let error = refusal(
        "diet.mod",
        "param cost := 2; var é;\nminimize f: é * cots;\n",
    );
    assert_eq!(
        error.to_string(),
        "diet.mod:2:17: `cots` is not declared; did you mean `cost`?"
    );
    assert_eq!(
        (error.file(), error.line(), error.span()),
        ("diet.mod", Some(2), Some(17..21))
    );
    assert_says(
        error.render(),
        "2 | minimize f: é * cots;\n  |                 ^^^^\n",
    );
    assert_says(error.render(), "help: a name is declared with");
}

#[test]
fn faults_are_named() {
    for (text, expected) in [
        (
            "var x\nminimize f: x;",
            "1:6: expected `;`, found `minimize`",
        ),
        ("var x; minimize f: 2 x;", "expected `;`, found `x`"),
        ("var x; minimise f: x;", "did you mean `minimize`?"),
        ("var x; minimize f: sqr(x);", "did you mean `sqrt`?"),
        ("var x; c: x < 1;", "strict inequality"),
        ("var x; var x;", "`x` is already declared, on line 1"),
        (
            "var x {1..2}; minimize f: x;",
            "`x` takes 1 subscript(s), not 0",
        ),
        (
            "var x {1..2}; c {i in 1..2}: x[i+1] = 0;",
            "`x[3]` does not exist (in constraint `c[2]`)",
        ),
        (
            "param p; var x; minimize f: p * x;",
            "`p` has no value (in objective `f`)",
        ),
        (
            "var x; c {i in 0..1}: log(i) * x = 0;",
            "log(0) has no finite value (in constraint `c[0]`)",
        ),
        (
            "var x; c: x / (1 - 1) = 0;",
            "division by zero (in constraint `c`)",
        ),
        (
            "var x; var y; c: y <= x <= 2;",
            "expected a constant number",
        ),
        (
            "var x {1..2}; var y; minimize f: x[y];",
            "depends on variables",
        ),
        (
            "var x; param p = x;",
            "`p` cannot depend on the variable `x`",
        ),
        (
            "param p = 1; var x; let p := 2;",
            "`p` is defined in the model",
        ),
        (
            "param p > 0; var x := p; data; param p := -1;",
            "`p` is -1, but must be > 0",
        ),
        (
            "param p integer = 1/2; var x := p;",
            "`p` is 0.5, but must be integer",
        ),
        (
            "set A = 1..2; set B within A; var x {B}; data; set B := 3;",
            "`B` holds 3, which is not within A",
        ),
        ("var x; check {i in 1..3}: i < 3;", "this check fails for 3"),
        (
            "param p {i in 1..2} = p[3-i]; var x := p[1];",
            "goes round without end",
        ),
        ("var x >= x.lb;", "defined in terms of itself"),
        (
            "var x; display x\ns.t. c: x >= 1;",
            "expected `;`, found `s.t.`",
        ),
        (
            "var x {i in 1..9: 2 <= i <= 3};",
            "cannot chain comparisons",
        ),
        ("var x; /* open", "never closed"),
        ("# nothing", "the model has no variables"),
        (
            "var x in 1..3 union interval[5, 6];",
            "whole-number conditions",
        ),
        (
            "var x; c: x >= 0 complements x <= 1;",
            "complementarity constraints are not supported: `c`",
        ),
        ("var x; c: x in {1, 3};", "logical constraints"),
        (
            "function erf; var x; minimize f: erf(x);",
            "external functions are not supported: `erf`",
        ),
        (
            "param x; let x.sosno := 1;",
            "special ordered set is a variable",
        ),
        (
            "var x; table t IN: [x];",
            "`table` statements are not supported",
        ),
    ] {
        assert_says(refusal("a.mod", text), expected);
    }
}

#[test]
fn vast_sets_and_endless_loops_meet_a_limit() {
    for text in [
        "var x {1..1e12};",
        "var x {1..1e6, 1..1e6};",
        "set S = 1..1e6 cross 1..1e6; var x {S};",
        "var x; minimize f: sum {i in 1..1e6, j in 1..1e6: i = 2 * j} x;",
        "var x {1..8000}; minimize f: sum {i in 1..8000, j in 1..8000} x[i] * x[j];",
        "var x; repeat { continue; }",
        "param s symbolic default 'a'; var x; repeat { let s := s & s; }",
    ] {
        assert_says(refusal("a.mod", text), "the limit of");
    }
}

#[test]
fn nesting_is_read_up_to_its_limit_and_refused_beyond() {
    let shapes = [
        ("(", ")"),
        ("-", ""),
        ("sin(", ")"),
        ("sum {1..1} ", ""),
        ("1^", ""),
        ("(1 + ", ")"),
        ("if 1 then ", ""),
    ];
    for (open, close) in shapes {
        let nested = |depth: usize| {
            format!(
                "var x; minimize f: {}x{};",
                open.repeat(depth),
                close.repeat(depth)
            )
        };
        let deepest = (1..limits::NESTING)
            .rev()
            .find(|&depth| read_files(&[("a.mod", nested(depth).as_bytes())]).is_ok());
        assert!(deepest >= Some(limits::NESTING / 2 - 1), "{open}");
        let error = refusal("a.mod", nested(100_000));
        assert_says(&error, "nesting is deeper than the limit of 256");
        assert!(error.render().len() < 1000);
    }
    assert_says(
        refusal(
            "a.mod",
            format!("var x; {}let x := 1;", "for {1..1} ".repeat(100_000)),
        ),
        "nesting",
    );
}

#[test]
fn too_many_coefficients_are_refused_from_a_sample_of_the_rows() {
    let rows = |coefficient: &str| {
        format!(
            "var x {{1..7500}}; c {{i in 1..7500}}: sum {{j in 1..{coefficient}}} Uniform01() * x[j] <= 1;"
        )
    };
    assert_says(
        refusal("a.mod", rows("7500")),
        "has 7500 rows of about 7500 coefficients",
    );
    // Only the first row is long. The sample leaves its random numbers as they are without one.
    let accepted = read("a.mod", rows("if i = 1 then 7500 else 1"));
    let draws = read("a.mod", "var x {1..7501} := Uniform01();");
    assert_eq!(
        accepted.problem().rows[1].body.linear.values(),
        [starts(&draws)[7500]]
    );
}
