//! What a saved cell means: dates, amounts, blanks, stale values, and the program that saved it.

use super::{formulas::with_objective, *};

const POINT: [f64; 3] = [1.0, 10.0, 100.0];

#[test]
fn criteria_read_dates_times_and_amounts() {
    let keys = "P1 @2024-01-01 \n P2 @2024-02-01T00:00:00Z \n P3 45352
        Q1 1000 \n Q2 -3 \n Q3 0.5 \n R1 1,2 \n R2 1,20 \n R3 2024-01-01";
    for (column, criterion, expected) in [
        ('P', r#""2024-01-01""#, 1.0),
        ('P', r#"">=2024-02-01""#, 110.0),
        ('P', r#""<>1 Feb 2024""#, 101.0),
        ('P', r#"">1/15/2024""#, 110.0),
        ('P', r#""<15/2/2024""#, 11.0),
        ('P', r#""<4/5/2024""#, 111.0),
        ('P', r#"">"&DATE(2023,14,1)"#, 100.0),
        ('P', r#"EOMONTH("2024-01-05",0)+1"#, 10.0),
        ('Q', r#""1,000""#, 1.0),
        ('Q', r#"">=$1,000.00""#, 1.0),
        ('Q', r#""(3)""#, 10.0),
        ('Q', r#""12:00""#, 100.0),
        ('Q', r#""50%""#, 100.0),
        ('R', r#""1,2""#, 1.0),
        ('R', r#""2024-01-01""#, 100.0),
    ] {
        let lines = format!("{keys} \n Z1 =SUMIF({column}1:{column}3,{criterion},A1:A3)");
        let model = with_objective(&lines).model();
        assert_eq!(objective_at(&model, &POINT), expected, "{criterion}");
    }
    assert_says(
        with_objective(&format!("{keys} \n Z1 =SUMIF(P1:P3,\">1/2/2024\",A1:A3)")).refusal(),
        "cell Z1: what the criterion `1/2/2024` means depends on the country",
    );
}

#[test]
fn dates_count_from_the_workbooks_own_epoch() {
    let mut workbook =
        with_objective("Y1 @1904-01-03 \n Z1 =A1*Y1+A2*\"1904-01-04\"+A3*DATE(1904,1,5)");
    workbook.properties = "<workbookPr date1904='1'/>";
    assert_eq!(objective_at(&workbook.model(), &POINT), 432.0);
}

#[test]
fn a_workbook_that_asks_to_be_recalculated_is_not_trusted() {
    for request in ["fullCalcOnLoad='1'", "calcMode='manual' calcOnSave='0'"] {
        let asking = |lines| Workbook {
            calculation: request,
            ..with_objective(lines)
        };
        let model = asking("Y1 =B1*2 -> 10 \n Z1 =Y1*A1 -> 20").model();
        assert_eq!(objective_at(&model, &POINT), 4.0);
        assert_says(
            asking("Y1 =BESSELJ(B1,0) -> 10 \n Z1 =Y1*A1 -> 20").refusal(),
            "cell Y1: the workbook asks to be recalculated",
        );
    }
}

#[test]
fn a_truth_is_a_number_where_libreoffice_saved_it() {
    let mut workbook = with_objective("Z1 =A1*SUM(E2:E3)+SUMPRODUCT(D1:D3>1,A1:A3)+A1*(E2=1)");
    assert_eq!(objective_at(&workbook.model(), &POINT), 0.0);
    let saved = read("a.xlsx", recalculated(&workbook.bytes(), "xlsx"));
    assert_eq!(objective_at(&saved, &POINT), 112.0);
    workbook.properties = "<fileVersion appName='Calc'/>";
    assert_eq!(objective_at(&workbook.model(), &POINT), 112.0);
}

#[test]
fn blank_variable_cells_are_a_start_and_the_saved_values_are_still_checked() {
    let with_blanks = |formula: &str| {
        sheet(&format!("A3 121 \n Z1 {formula}")).solver("adj=Plan!$A$1:$A$2; opt=Plan!$Z$1; typ=1")
    };
    for (formula, expected) in [
        ("=AVERAGE(A1:A3) -> 121", 44.0),
        ("=MIN(A1:A3)*COUNT(A1:A3) -> 121", 3.0),
        (
            "=NPV(0.1,A1:A3) -> 110",
            1.0 / 1.1 + 10.0 / 1.21 + 121.0 / 1.331,
        ),
    ] {
        let model = with_blanks(formula).model();
        assert_close(objective_at(&model, &POINT[..2]), expected);
        assert_eq!(model.notices(), [""; 0]);
    }
    assert_says(with_blanks("=SUM(A1:A3) -> 5").refusal(), "saved with 5");
}

#[test]
fn a_rate_of_return_is_a_variable_at_which_the_flows_are_worth_nothing() {
    let model =
        with_objective("Y1 =-A1 \n Y2 =A2 \n Y3 =A3 \n Z1 =IRR(Y1:Y3)+X1 \n X1 =A1*0").model();
    assert_eq!(variable_names(&model).len(), 4);
    assert_close(starts(&model)[3], 1.5);
    let point = [100.0, 0.0, 121.0, 0.1];
    assert_eq!(objective_at(&model, &point), 0.1);
    assert_close(rows_at(&model, &point)[0].1, 0.0);

    // These flows are worth nothing at 10% and at 20%.
    let model = with_objective("Y1 =-50*A1 \n Y2 230 \n Y3 -132 \n Z1 =IRR(Y1:Y3,0.05)").model();
    let is_allowed = |rate| rows_at(&model, &[2.0, 0.0, 0.0, rate])[1].1 >= 0.0;
    assert!(is_allowed(0.1) && !is_allowed(0.2));
}
