//! What Solver's dialog saved: the goal, the constraints, and the sheet.

use serde_json::{Value, json};
use veilopt_readers::{unwatched, view_sheet, with_dialog};
use veilopt_shared::Sense;

use super::*;

const CELLS: &str = "B1 Chairs \n C1 Tables \n D1 Used \n F1 Stock
    A2 Made: \n B2 1 \n C2 2
    A3 Profit \n B3 30 \n C3 50 \n D3 =SUMPRODUCT(B2:C2,B3:C3)
    A4 Wood \n B4 2 \n C4 5 \n A5 Hours \n B5 3 \n C5 1 \n D4:D5 ~=SUMPRODUCT($B$2:$C$2,B4:C4)
    E4 <= \n F4 40 \n F5 21";

fn plan(settings: &str) -> Workbook {
    sheet(CELLS)
        .solver("adj=Plan!$B$2,Plan!$C$2; opt=Plan!$D$3; typ=1")
        .solver(settings)
}

#[test]
fn a_model_is_read_with_its_labels() {
    let model = plan(
        "adj=Plan!$B$2:$C$2; neg=1; num=3; lhs1=Plan!$D$4:$D$5; rel1=1; rhs1=Plan!$F$4:$F$5;
         lhs2=Plan!$C$2; rel2=3; rhs2=2*Plan!$B$2; lhs3=Plan!$D$4; rel3=2; rhs3=Plan!$F$4 + 50%;
         lhs4=Plan!#REF!; rel4=4; rhs4=integer",
    )
    .model();
    assert_eq!(listing(&model), "Made, Chairs (B2)=1 Made, Tables (C2)=2");
    assert_eq!(
        row_names(&model),
        [
            "Wood (D4)",
            "Hours (D5)",
            "Made, Tables (C2)",
            "Wood (D4), constraint 3"
        ]
    );
    assert_eq!(
        (model.objective_name(), model.problem().sense),
        ("Profit (D3)", Sense::Maximise)
    );
    assert_eq!(objective_at(&model, &[3.0, 4.0]), 290.0);
    let rows = [
        (-INF, 26.0, 40.0),
        (-INF, 13.0, 21.0),
        (0.0, -2.0, INF),
        (40.5, 26.0, 40.5),
    ];
    assert_eq!(rows_at(&model, &[3.0, 4.0]), rows);
    assert_eq!(model.notices(), [""; 0]);
}

#[test]
fn only_variables_without_a_lower_bound_are_made_non_negative() {
    let limits =
        "num=2; lhs1=Plan!$B$2; rel1=3; rhs1=-5; lhs2=Plan!$B$2:$C$2; rel2=1; rhs2=Plan!$F$4:$F$5";
    assert_eq!(
        bounds(&plan(limits).solver("neg=1").model()),
        [(-5.0, 40.0), (0.0, 21.0)]
    );
    assert_eq!(
        bounds(&plan(limits).solver("neg=2").model()),
        [(-5.0, 40.0), (-INF, 21.0)]
    );
    assert_eq!(
        bounds(&plan("neg=1; num=1; lhs1=Plan!$B$2; rel1=3; rhs1=-1E+30").model())[0],
        (-INF, INF)
    );
}

#[test]
fn a_formula_or_libreoffice_leaves_the_zero_bound_in_place() {
    let lower = |settings: &str| {
        let model = plan("neg=1; num=1; lhs1=Plan!$B$2; rel1=3")
            .solver(settings)
            .model();
        bounds(&model)[0].0
    };
    assert_eq!(lower("rhs1=-3*4"), 0.0);
    assert_eq!(lower("rhs1=-Plan!$F$4"), 0.0);
    assert_eq!(lower("rhs1=3*4"), 12.0);
    assert_eq!(lower("rhs1=-50%"), -0.5);
    assert_eq!(lower("rhs1=-5; lo_eng=1"), 0.0);
}

#[test]
fn missing_names_take_the_defaults_of_the_program_that_wrote_the_model() {
    let bare = || sheet(CELLS).solver("adj=Plan!$B$2; opt=Plan!$D$3");
    let mut open_solver = bare();
    open_solver.names +=
        "<definedName name='OpenSolver_ChosenSolver' localSheetId='0'>CBC</definedName>";
    for (workbook, expected) in [
        (open_solver, (Sense::Minimise, 0.0)),
        (bare().solver("ver=3"), (Sense::Maximise, 0.0)),
        (bare().solver("lo_eng=1"), (Sense::Maximise, -INF)),
    ] {
        let model = workbook.model();
        assert_eq!((model.problem().sense, bounds(&model)[0].0), expected);
    }
    assert_says(bare().refusal(), "whether to maximise or to minimise");
}

#[test]
fn ignoring_integer_constraints_is_named() {
    let model = plan("rlx=1; num=1; lhs1=Plan!$C$2; rel1=4").model();
    assert_eq!(model.integers(), [1]);
    assert_says(&model.notices()[0], "Ignore Integer Constraints");
    assert_eq!(plan("rlx=1").model().notices(), [""; 0]);
}

#[test]
fn a_target_value_is_a_constraint() {
    let model = plan("typ=3; val=75").model();
    assert_eq!(rows_at(&model, &[1.0, 1.0]), [(75.0, 80.0, 75.0)]);
    assert_eq!(objective_at(&model, &[2.5, 0.0]), 75.0);
}

#[test]
fn cells_that_are_all_different_are_a_permutation() {
    let workbook = plan("num=1; lhs1=Plan!$B$2:$C$2; rel1=6; rhs1=\"AllDifferent\"");
    let model = workbook.model();
    assert_eq!(model.integers(), [0, 1, 2, 3, 4, 5]);
    let point = |code: u32| {
        let bit = |k: u32| f64::from(code >> k & 1);
        [1.0 + bit(0), 1.0 + bit(1), bit(2), bit(3), bit(4), bit(5)]
    };
    let holds = |x: &[f64; 6]| {
        rows_at(&model, x)
            .iter()
            .all(|row| row.0 <= row.1 && row.1 <= row.2)
    };
    let plans: Vec<_> = (0..64).map(point).filter(holds).collect();
    assert_eq!(
        Vec::from_iter(plans.iter().map(|x| (x[0], x[1]))),
        [(2.0, 1.0), (1.0, 2.0)]
    );
    assert_eq!(bounds(&model)[..2], [(1.0, 2.0); 2]);

    let source = Source {
        name: "a.xlsx",
        bytes: &workbook.bytes(),
    };
    let copy = veilopt_readers::write_back(source, None, &plans[0], &unwatched).unwrap();
    let again = read("a.xlsx", copy);
    assert_eq!(again.problem().clipped_start(), plans[0]);
}

#[test]
fn whole_numbers_are_listed() {
    let discrete = |code: u8| {
        plan(&format!(
            "num=1; lhs1=Plan!$C$2; rel1={code}; rhs1=\"integer\""
        ))
    };
    assert_eq!(discrete(4).model().integers(), [1]);
    assert_eq!(plan("int=1").model().integers(), [0, 1]);
    let model = discrete(5).model();
    assert_eq!(
        (model.integers(), bounds(&model)[1]),
        (&[1][..], (0.0, 1.0))
    );
}

#[test]
fn each_sheet_has_its_own_model() {
    let workbook = plan("num=0")
        .sheet("Notes", "A1 none")
        .solver("opt=Notes!$A$1; typ=1");
    let workbook = workbook
        .sheet("Ann's", "A1 7 \n A2 =A1^2")
        .solver("adj='Ann''s'!$A$1; opt='Ann''s'!$A$2; typ=2");
    assert_says(
        &workbook.model().notices()[0],
        "sheet `Plan`: this sheet's model is read; another is saved on `Ann's`",
    );
    let bytes = workbook.bytes();
    let chosen =
        |sheet| read_choosing(&[("a.xlsx", &bytes)], |options| options.sheet = Some(sheet));
    let model = chosen("ann's").unwrap();
    assert_eq!(
        (listing(&model).as_str(), model.notices()),
        ("A1=7", &[][..])
    );
    assert_says(
        chosen("Notes").unwrap_err().render(),
        "a model is saved on `Plan` and `Ann's`",
    );
    assert_says(chosen("Plam").unwrap_err(), "did you mean `Plan`?");
}

#[test]
fn a_broken_model_is_told_what_is_broken() {
    assert_says(
        sheet(CELLS).refusal(),
        "the workbook has no saved Solver model",
    );
    for (settings, expected) in [
        ("adj=Plan!#REF!", "`Plan!#REF!` for the variable cells"),
        ("adj=Plan!$A:$Z", "more than the limit of 2000000 cells"),
        ("opt=Plan!$D$3:$D$4", "the objective must be one cell"),
        (
            "opt=Plan!$A$3",
            "cell A3: the model needs a number here, but finds the text `Profit`",
        ),
        ("num=1", "lacks the left side of constraint 1"),
        (
            "num=1; lhs1=Plan!$D$4; rel1=7; rhs1=1",
            "a kind of relation that is not known",
        ),
        (
            "num=1; lhs1=Plan!$D$4; rel1=4",
            "cell D4: the cell must be a whole number, but is no variable cell",
        ),
        (
            "num=1; lhs1=Plan!$D$4; rel1=1; rhs1=Plan!$F$4:$F$5",
            "has 2 cells where the left side has 1",
        ),
        (
            "num=1; lhs1=Plan!$D$4; rel1=1; rhs1=#REF!",
            "but finds the error #REF!",
        ),
    ] {
        assert_says(plan(settings).refusal(), expected);
    }
}

fn saved_as(bytes: &[u8], dialog: &Value) -> Result<Vec<u8>, ReadError> {
    let dialog = serde_json::from_value(dialog.clone()).unwrap();
    with_dialog(
        Source {
            name: "a.xlsx",
            bytes,
        },
        "Plan",
        &dialog,
    )
}

#[test]
fn a_model_that_was_typed_in_is_saved_as_excel_saves_it() {
    let mut dialog = json!({
        "objective": "D3", "goal": "min", "target": 0.0, "variables": "B2, C2", "non_negative": true,
        "constraints": [{"left": "D4:D5", "relation": ">=", "right": "F4:F5 * 2"}],
    });
    let mut unnamed = rust_xlsxwriter::Workbook::new();
    unnamed.add_worksheet().set_name("Plan").unwrap();
    let old = plan("num=2; lhs2=Plan!$B$2; rel2=4; eng=2").bytes();
    for original in [&old, &unnamed.save_to_buffer().unwrap()] {
        let bytes = saved_as(original, &dialog).unwrap();
        let names = String::from_utf8(parts(&bytes).remove("xl/workbook.xml").unwrap()).unwrap();
        assert_says(
            &names,
            r#"name="solver_lhs1" localSheetId="0" hidden="1">&apos;Plan&apos;!$D$4:$D$5<"#,
        );
        assert_eq!(
            (names.contains("solver_eng"), names.contains("lhs2")),
            (*original == old, false)
        );
        let view = json!(
            view_sheet(
                Source {
                    name: "a.xlsx",
                    bytes: &bytes
                },
                None
            )
            .unwrap()
        );
        assert_eq!(view["dialog"], dialog);
        let is_objective = |cell: &&Value| cell["role"] == "objective";
        let objective = view["cells"]
            .as_array()
            .unwrap()
            .iter()
            .find(is_objective)
            .unwrap();
        assert_eq!([&objective["row"], &objective["column"]], [2, 3]);
    }
    let model = read("a.xlsx", saved_as(&old, &dialog).unwrap());
    assert_eq!(
        rows_at(&model, &[1.0, 0.0]),
        [(80.0, 2.0, INF), (42.0, 3.0, INF)]
    );
    dialog["constraints"][0]["right"] = json!("2 * (");
    assert_says(
        saved_as(&old, &dialog).unwrap_err(),
        "the formula cannot be read",
    );
}

#[test]
fn a_constraint_that_no_variable_reaches_is_noticed() {
    let model = plan("num=1; lhs1=Plan!$B$4:$C$4; rel1=1; rhs1=9").model();
    assert_says(&model.notices()[0], "cell B4: constraint 1 does not change");
}
