//! MPS and QPS files.

use veilopt_shared::Sense;

use crate::*;

pub const SAMPLE: &str = "\
* A comment
NAME sample
OBJSENSE
    MAX
ROWS
 N gain
 L most
 G least
 E below
 E above
COLUMNS
 x gain 1 most 1
 x below 1
 y gain 2 least 1.5D0 $ a remark
 y above 1
RHS
 rhs gain -10 most 4
 rhs least 1 below 5
 rhs above 5
RANGES
 range most -3 least 2
 range below -2 above 2
BOUNDS
 UP bound x 8
 MI bound y
QUADOBJ
 x x 2
 x y 3
ENDATA
";

pub const FIXED: &str = "\
NAME          FIXED
ROWS
 N  COST
 G  ROW 1
COLUMNS
    COL A     COST               1.5   ROW 1               2.
RHS
              ROW 1               6.
BOUNDS
 UP BND 1     COL A               9.
ENDATA
";

#[test]
fn ranges_constant_and_sense_are_read() {
    let model = read("a.mps", SAMPLE);
    assert_eq!(model.problem().sense, Sense::Maximise);
    assert_eq!(
        objective_at(&model, &[2.0, 4.0]),
        2.0 + 8.0 + 10.0 + 4.0 + 24.0
    );
    let rows = [
        (1.0, 2.0, 4.0),
        (1.0, 6.0, 3.0),
        (3.0, 2.0, 5.0),
        (5.0, 4.0, 7.0),
    ];
    assert_eq!(rows_at(&model, &[2.0, 4.0]), rows);
    assert_eq!(bounds(&model), [(0.0, 8.0), (-INF, INF)]);
    assert_eq!(model.objective_name(), "gain");
    assert!(model.warnings().is_empty());
}

#[test]
fn each_quadratic_section_has_its_own_factor() {
    let expected = read("a.qps", SAMPLE);
    let with = |section| read("a.qps", SAMPLE.replace("QUADOBJ\n x x 2\n x y 3", section));
    for section in [
        "QUADOBJ\n x x 2\n y x 3",
        "QMATRIX\n x x 2\n x y 3\n y x 3",
        "QSECTION gain\n x x 2\n y x 3",
        "QSECTION gain\n x x 2\n x y 3\n y x 3",
    ] {
        assert_eq!(with(section).problem(), expected.problem(), "{section}");
    }
    let in_a_row = with("QCMATRIX most\n x x 2\n x y 3\n y x 3");
    assert_eq!(rows_at(&in_a_row, &[2.0, 4.0])[0].1, 2.0 + 8.0 + 48.0);
}

#[test]
fn bounds_of_every_continuous_type() {
    let cases = [
        (" LO b x -1", (-1.0, INF)),
        (" FX b x 3", (3.0, 3.0)),
        (" FR b x", (-INF, INF)),
        (" UP b x 2\n PL b x", (0.0, INF)),
        (" UP x 2\n MI x", (-INF, 2.0)),
        (" UP b x 1e30\n LO b x -Inf", (-INF, INF)),
        (" UP b x -2\n LO b x -3", (-3.0, -2.0)),
        (" UP b x -2", (-INF, -2.0)),
    ];
    for (lines, expected) in cases {
        let model = read("a.mps", SAMPLE.replace(" UP bound x 8\n MI bound y", lines));
        assert_eq!(bounds(&model)[0], expected, "{lines}");
        assert_eq!(model.warnings().len(), usize::from(lines == " UP b x -2"));
    }
}

#[test]
fn fixed_columns_allow_spaces_in_names_and_blank_vectors() {
    let model = read("a.mps", FIXED);
    assert_eq!(
        (variable_names(&model), row_names(&model)),
        (vec!["COL A".into()], vec!["ROW 1".into()])
    );
    assert_eq!(rows_at(&model, &[1.0]), [(6.0, 2.0, INF)]);
    assert_eq!(bounds(&model), [(0.0, 9.0)]);
}

#[test]
fn whatever_is_left_out_is_reported() {
    let cases = [
        (
            " L most",
            " N other\n L most",
            "`other` is a further objective",
        ),
        (
            " rhs above 5",
            " rhs above 5\n second above 6",
            "`second` is another",
        ),
        (" x below 1", " x below 1 below 2", "has `x` twice"),
        ("ENDATA", "ENDATA\nQUADOBJ", "after ENDATA is not read"),
    ];
    for (old, new, expected) in cases {
        let model = read("a.mps", SAMPLE.replace(old, new));
        assert_eq!(model.problem(), read("a.mps", SAMPLE).problem());
        assert_says(&model.warnings()[0], expected);
    }
}

#[test]
fn faults_and_unsupported_parts_are_named() {
    let cases = [
        (
            " x below 1",
            " x belwo 1",
            "a.mps:13:4: row `belwo` is not declared in ROWS; did you mean `below`?",
        ),
        (
            " x below 1",
            " x below 1,5",
            "a.mps:13:10: expected a number",
        ),
        ("ENDATA\n", "", "ends without ENDATA"),
        (" G least", " G most", "`most` is declared twice"),
        ("ENDATA", "SOS\n x 1\nENDATA", "a set's type, S1 or S2"),
        (
            "ENDATA",
            "INDICATORS\n IF most q 1\nENDATA",
            "a row, a binary column",
        ),
        (
            "ENDATA",
            "CSECTION cone 0 QUAD\n x\nENDATA",
            "CSECTION sections are not supported",
        ),
    ];
    for (old, new, expected) in cases {
        assert_says(refusal("a.mps", SAMPLE.replace(old, new)), expected);
    }
}

#[test]
fn pulp_states_the_sense_in_a_comment() {
    let sense = |head: &str| {
        read(
            "a.mps",
            format!("{head}\nROWS\n N f\nCOLUMNS\n x f 1\nENDATA"),
        )
        .problem()
        .sense
    };
    assert_eq!(
        sense("*SENSE:Maximize\nNAME shop"),
        veilopt_shared::Sense::Maximise
    );
    assert_eq!(
        sense("*SENSE:Maximize\nOBJSENSE\n MIN"),
        veilopt_shared::Sense::Minimise
    );
}

#[test]
fn a_blank_name_is_that_of_the_line_before() {
    let lines = [
        "ROWS\n N  COST\n L  IRON\n L  COAL\nCOLUMNS",
        "    BIN       COST           3.0       IRON           1.0",
        "              COAL           2.0       $ a remark",
        "RHS",
        "    LOW       IRON           4.0",
        "    HIGH      IRON           8.0",
        "              COAL           9.0",
        "ENDATA",
    ];
    let model = read("a.mps", lines.join("\n"));
    assert_eq!(
        rows_at(&model, &[1.0]),
        [(-INF, 1.0, 4.0), (-INF, 2.0, 0.0)]
    );
}

#[test]
fn a_marked_integer_column_is_binary_until_a_bound_names_it() {
    let text = "ROWS\n N f\nCOLUMNS\n M 'MARKER' 'INTORG'\n a f 1\n b f 1\n c f 1\n d f 1
 M 'MARKER' 'INTEND'\n e f 1\nBOUNDS\n LO B b 0\n UP B c 7\n PL B d\nENDATA";
    assert_eq!(
        bounds(&read("a.mps", text)),
        [(0.0, 1.0), (0.0, INF), (0.0, 7.0), (0.0, INF), (0.0, INF)]
    );
}
