//! Data that go unused, and whatever stands in for data, are named beside the verdict.

use crate::{tables::*, *};

const FIT: &str = include_str!("../../../examples/curve_fit.mod");

#[track_caller]
fn assert_notices(model: &Instance, expected: &[&str]) {
    assert_eq!(
        model.notices().len(),
        expected.len(),
        "{:?}",
        model.notices()
    );
    for (notice, expected) in model.notices().iter().zip(expected) {
        assert_says(notice, expected);
        assert!(model.warnings().contains(notice));
    }
}

#[test]
fn unused_data_and_their_stand_ins_are_noticed() {
    let spare = format!("{FOODS} param fat {{FOODS}};");
    let cases: [(&str, &str, &[&str]); 7] = [
        (FIT, "x,y\n1,2", &[]),
        (FOODS, "food,cost\na,1", &[]),
        (
            FOODS,
            "food,cost,maximum\na,1,2.5",
            &[
                "`maximum` is not read",
                "gives `max_amount`, so the model's default",
            ],
        ),
        (
            FOODS,
            CLEAN,
            &["cell C3: `max_amount` is missing here, so its default is used"],
        ),
        (
            FOODS,
            "food,cost\na,1\nb,2\nTotal,3\n\nSource: a guess",
            &["row of totals", "cell A6: the cells from here"],
        ),
        (
            &spare,
            "food,cost,fat,max_amount\na,1,2,3",
            &["`fat` is given here, but the model does not use it"],
        ),
        (
            "set I = {'a', 'b'}; param p {I} default 1; var x {i in I} := p[i];",
            "I,p\na,2",
            &["t.csv does not give `p['b']`, so the default is used"],
        ),
    ];
    for (model, table, expected) in cases {
        assert_notices(&with_tables(model, &[("t.csv", table)]).unwrap(), expected);
    }
}

#[test]
fn a_table_that_was_plainly_meant_otherwise_is_refused() {
    let square = "set A; param c {A, A} default 0; var x {i in A} := c[i, i];";
    let signal: String = (1..=8).map(|k| format!("{k}00,{k}.5\n")).collect();
    for (model, table, expected) in [
        (
            FIT,
            &*format!("x,signal\n{signal}"),
            "`y` would be left with the numbers in the model's own",
        ),
        (
            FOODS,
            "food,cost,max_amout\na,1,2",
            "`max_amount` would be left with its default",
        ),
        (
            square,
            "c,oil,gas\n1,5,6\n2,7,8",
            "the rows are numbered and the columns are named",
        ),
        (
            square,
            "c,oil,gas,sun\noil,5,6 kg,1 kg\ngas,7,8 kg,2 kg",
            "holds text such as `6 kg`",
        ),
        (
            "set D ordered; param p {D}; var x {d in D} := p[d];",
            "D,p\n2023-02-28,1\n2023-02-31,2",
            "`2023-02-31` is not a day of the calendar",
        ),
    ] {
        assert_says(
            with_tables(model, &[("t.csv", table)]).unwrap_err(),
            expected,
        );
    }
}

#[test]
fn numpys_header_and_an_accountants_zero_are_read() {
    let square = "set A; param c {A, A} default 0; var x {i in A} := c[i, i];";
    for delimiter in [",", " ", ";", "\t"] {
        for comment in ["# ", "#", "# Covariances\n# "] {
            let table = format!(
                "{comment}oil,gas,sun\n1.0e+00,1.0e-01,0.0e+00\n1.0e-01,2.0e+00,0.0e+00\n0.0e+00,0.0e+00,4.0e+00\n# the end\n"
            );
            let model = with_tables(square, &[("t.csv", &table.replace(',', delimiter))]).unwrap();
            assert_eq!(
                listing(&model),
                "x['oil']=1 x['gas']=2 x['sun']=4",
                "{table}"
            );
        }
    }
    let table = "food,cost\na, $3.00 \nb, $-   \nc, $(2.00)\nd, -   € \ne, -   \n";
    let model = with_tables(FOODS, &[("t.csv", table)]).unwrap();
    assert_eq!(starts(&model), [3.0, 0.0, -2.0, 0.0, 0.0]);
}

#[test]
fn a_data_section_after_solve_is_read_unless_it_is_for_a_later_solve() {
    let cases: [(&str, f64, &[&str]); 8] = [
        ("solve; display x; data; param p := 4; end;", 4.0, &[]),
        (
            "solve; for {i in 1..2} { printf 'data;'; } data; param p := 4;",
            4.0,
            &[],
        ),
        (
            "solve; param q {1..2}; param r := x.dual; display q, r; data; param q := 1 5; param p := 4;",
            4.0,
            &[],
        ),
        (
            "solve; data; param p := 4; solve;",
            1.0,
            &["for a later `solve`"],
        ),
        (
            "data; param p := 2; solve; reset data; data; param p := 4;",
            2.0,
            &["for a later `solve`"],
        ),
        ("solve; param p := 4;", 1.0, &["outside a data section"]),
        (
            "solve; s.t. late: x <= 0;",
            1.0,
            &["no part of the problem"],
        ),
        (
            "end; data; param p := 4;",
            1.0,
            &["the data that follow are not read"],
        ),
    ];
    for (ending, start, expected) in cases {
        let model = read("a.mod", format!("param p default 1; var x := p; {ending}"));
        assert_eq!(starts(&model), [start], "{ending}");
        assert_notices(&model, expected);
    }
}

#[test]
fn other_guesses_are_noticed() {
    let days = "set D ordered; var x {D}; data; set D := 2024-01-02 2024-01-01;";
    assert_notices(&read("a.mod", days), &["not that of its dates"]);
    assert_notices(
        &read("a.mod", "var x := round(3.5) + round(2.5);"),
        &["round(2.5) is 2, as in AMPL"],
    );
    let twice = "ROWS\n N f\n L c\nCOLUMNS\n x c 1\nRHS\n A c 1\n B c 2\nENDATA";
    assert_notices(&read("a.mps", twice), &["only the section's first vector"]);
}

#[test]
fn a_parameter_called_data_hides_no_data_section() {
    for ending in ["solve; display data; data;", "data;"] {
        let text = format!("param data default 1; var x := data; {ending} param data := 4;");
        assert_eq!(starts(&read("a.mod", text)), [4.0], "{ending}");
    }
}
