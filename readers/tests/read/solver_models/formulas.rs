//! Formulas along the variables' paths.

use veilopt_shared::Evaluator;

use super::*;

/// The variables are A1:A3.
const DATA: &str = "B1 2 \n B2 -1 \n B3 4.5
    C1 north \n C2 South \n C3 north
    D1 1 \n D2 5 \n D3 9
    E1 '3 \n E2 =1=1
    F1:F3 ~=A1*B1+$A$1
    G1:H2 {=MMULT(TRANSPOSE(A1:B3),A1:B3)}
    I1 =SUBTOTAL(9,A1:A2) \n I2 =A3*7
    J1 item \n K1 unit cost \n J2 a \n K2 =A1*3 \n J3 b \n K3 =A2^2
    K4 45322 \n K5 45400 \n K6 45700 \n K7 46100 \n L4 =-5-A1 \n L5 =A2 \n L6 =A3 \n L7 4
    K8 -5 \n K9 1 \n K10 2 \n K11 4
    L8 =IF(A1>2,\"yes\",\"no\") \n L9 =IF(A2>2,\"yes\",\"no\")";

pub const FORMULAS: &str = r#"-A1^2+2^A2^2-A3+-B1^2
    =A1/A2/A3*B3-(A1-A2)*(A2+Z9)
    =SQRT(A1)+EXP(A2)+LN(A3)+LOG(A1)+LOG(A3,A2)+LOG10(A2)+POWER(A1,A2)+ABS(A1-A2)
    =SIN(A1)+COS(A2)+TAN(A3)+ATAN(A1)+ATAN2(A1,A2)+ASIN(A1/9)+ACOS(A2/9)+PI()*RADIANS(A1)+DEGREES(A2)
    =SINH(A1)+COSH(A2)+TANH(A3)+ASINH(A1)+ACOSH(A3)+ATANH(A1/9)
    =SUM(A1:D3,5,A1*2)+SUM(A:A)+SUMSQ(A1:B3)+PRODUCT(A1:B2,A3)+AVERAGE(A1:C3)+GEOMEAN(A1:A3)
    =MIN(A1:B3)+MAX(A1:A3,2)+LARGE(A1:A3,1)+SMALL(D1:D3,2)*A1+MEDIAN(B1:B3,1)*A2+COUNT(A1:D3)+COUNTA(A1:D4)
    =SUMPRODUCT(A1:A3,B1:B3,A1:A3)+SUMPRODUCT((C1:C3="NORTH")*A1:A3)+SUMPRODUCT(--(D1:D3>1),F1:F3)
    =SUBTOTAL(109,A1:B3,I1:I2)+SUBTOTAL(1,F1:F3)+SUBTOTAL(4,A1:A3)
    =SUMXMY2(A1:A3,B1:B3)+SUMX2MY2(A1:A3,D1:D3)+SUMX2PY2(A1:A3,F1:F3)
    =SUMIF(C1:C3,"north",A1:A3)+2*SUMIF(D1:D3,">=5",A1)+4*SUMIF(C1:C3,"s?u*",F1:F3)+SUMIF(A1:A3,">2")
    =SUMIFS(F1:F3,C1:C3,"<>South",D1:D3,">"&B1)+AVERAGEIF(C1:C3,C1,A1:A3)+COUNTIF(C1:C3,"*th")*A1+COUNTIFS(D1:D3,5,B1:B3,"<0")
    =IF(A1>A2,A1^2,A2*A3)+IF(B1>0,A1,1/0)+IF(AND(A1>1,NOT(A2>9),OR(B1<0,A3>0)),3,4)+_xlfn.IFS(B1<0,1,A1<1,A2,TRUE,A3)
    =IFERROR(LN(A1-A2),A3)+IFERROR(1/(A1-1.5),7)+IFERROR(SQRT(A2-A1)*A3,-1)+IFERROR(1/0,A1)+IFERROR((A1-A2)^A3,2)
    =SUM(G1:H2)+H1*A1
    {=MMULT(MMULT(TRANSPOSE(A1:A3),{2,1,0;1,3,1;0,1,4}),A1:A3)}
    {=SUM(IF(D1:D3>1,A1:A3^2))+SUM(A1:A3*TRANSPOSE(B1:B3))+SUM(ROW(A1:A3)*A1:A3)+SUM(IF(A1:A3>2,A1:A3,""))}
    =VAR(A1:A3)+VARP(F1:F3)+STDEV(A1:B3)+_xlfn.STDEV.P(A1:A3)+DEVSQ(A1:A3)+AVEDEV(A1:A3)
    =COVAR(A1:A3,F1:F3)+_xlfn.COVARIANCE.S(A1:A3,B1:B3)+CORREL(A1:A3,F1:F3)+SLOPE(A1:A3,D1:D3)+INTERCEPT(F1:F3,A1:A3)+RSQ(A1:A3,D1:D3)
    =NPV(A1/10,F1:F3,8)+PV(A1/10,A2*4,A3)+FV(A2/50,10,-A1,A3,1)+PMT(A3/100,12,A1*100,,1)+PMT(0,A2,A1)+FV(A1/10-0.15,5,A2)
    =SQRT(A2*IRR({-5,1,2,4})+A3*XIRR(K8:K11,K4:K7)+XNPV(A1/10,L4:L7,K4:K7)+INT(0.3/0.1)*A1)
    =A1*(YEAR(K5)+MONTH(K6)+DAY(K7)+WEEKDAY(K5)+WEEKDAY(K6,2)+WEEKDAY(K7,13))+A2*(EDATE(K4,-13)+EOMONTH(K5,1)+DATE(2023,14,31)+TIME(7,90,0))
    =NORMSDIST(A1-A2)+_xlfn.NORM.S.DIST(A1,FALSE)+NORMDIST(A1,A2,A3,TRUE)+_xlfn.NORM.DIST(A3,1,A2,0)+NORMSDIST(A3*2)
    =NORMSINV(A1/4)+NORMINV(A2/1000,A1,A3)+NORMSINV(0.975)*A1+STANDARDIZE(A1,A2,A3)
    =INDEX(A1:B3,2,1)+SUM(INDEX(A1:B3,0,1))+INDEX(F1:F3,MATCH("south",C1:C3,0))+SUM(A1:INDEX(A1:A3,MATCH(6,D1:D3)))
    =SUM(OFFSET(B1,1,-1,2,1))+OFFSET(A1,B1,0)^2+INDIRECT("A"&B1)+CHOOSE(B1,A1,A3^2)+ROWS(A1:A3)*COLUMN(C1)
    =VLOOKUP("South",C1:F3,4,FALSE)+VLOOKUP(7,D1:F3,3)*2+HLOOKUP("unit cost",J1:K3,3,0)+LOOKUP(9,D1:D3,A1:A3)
    =ROUND(A1*A2,1)+ROUNDUP(-A1,0)+ROUNDDOWN(A3,0)+INT(-A2)+MOD(A3,-2)+SIGN(A1-A2)+TRUNC(A2)+CEILING(A1,0.4)+FLOOR(A2,0.4)+ROUND(1.005,2)*A1
    =VLOOKUP(A3,D1:F3,3)+INDEX(A1:B3,A1+0.4,1+(A2>2))+CHOOSE(A2+0.4,A1,A3,7)+MATCH(A3*2,D1:D3)+IFERROR(MATCH(A3,D1:D3,0),5)+MATCH(MAX(A1:A3),A1:A3,0)
    =MEDIAN(A1:B3)+LARGE(A1:B3,3)+SMALL(A1:B3,2)*2+MROUND(A3,0.4)+_xlfn.CEILING.MATH(A2)+_xlfn.FLOOR.MATH(-A1,0.4)
    =A1+(IF(A1>2,"big",IF(A2>2,"mid","small"))="MID")+2*MATCH(INDEX(C1:C3,A1+0.4),C1:C3,0)+VLOOKUP(IF(A3>3.7,"a","b"),J2:K3,2,0)+4*COUNTIF(L8:L9,"yes")
    ='Other sheet'!A1*rate+SUM(amounts)+twice+SUM(Costs[unit cost])+SUM(A1:B2 A2:A3)
    =A1*LEN(TRIM(" a  b "))+A2*(LEFT(C2,1)&MID(C1,2,2)="sor")+A3*ISNUMBER(C1)+N(C1)+ISBLANK(Z9)*A1"#;

/// Each formula is a constraint's left side.
fn with_formulas(point: [f64; 3]) -> Workbook {
    let formulas = (1..).zip(FORMULAS.lines().map(str::trim));
    let line =
        |(row, text): (u32, &str)| format!("M{row} {}{text}\n", if row == 1 { "=" } else { "" });
    let [a, b, c] = point;
    sheet(&format!(
        "A1 {a}\nA2 {b}\nA3 {c}\n{}\n{}",
        DATA,
        formulas.map(line).collect::<String>()
    ))
    .solver(&format!(
        "adj=Plan!$A$1:$A$3; num=1; lhs1=Plan!$M$1:$M${}; rel1=1; rhs1=0",
        FORMULAS.lines().count()
    ))
    .sheet("Other sheet", "A1 =Plan!A2*Plan!A3")
    .name("rate", "0.25")
    .name("amounts", "Plan!$A$1:$A$3")
    .name("twice", "2*Plan!$A$2")
    .table("Costs", "J1:K3", &["item", "unit cost"])
}

#[test]
fn functions_agree_with_libreoffice_away_from_the_saved_point() {
    let model = with_formulas([0.7, 0.9, 1.1]).model();
    for point in [[1.5, 2.25, 3.5], [2.75, 1.25, 4.0]] {
        let table = String::from_utf8(recalculated(&with_formulas(point).bytes(), "csv")).unwrap();
        let theirs = table.lines().map(|line| line.rsplit(',').next().unwrap());
        let rows = rows_at(&model, &point);
        assert_eq!(rows.len(), table.lines().count());
        for ((formula, (_, ours, _)), theirs) in FORMULAS.lines().zip(rows).zip(theirs) {
            let agrees = theirs
                .parse()
                .is_ok_and(|theirs: f64| (ours / theirs - 1.0).abs() < 1e-11);
            assert!(
                agrees,
                "{formula} at {point:?} is {ours}, and {theirs} in LibreOffice"
            );
        }
    }
}

#[test]
fn a_workbook_that_libreoffice_saved_is_read() {
    let (point, elsewhere) = ([1.5, 2.25, 3.5], [2.75, 1.25, 4.0]);
    let saved = read(
        "a.xlsx",
        recalculated(&with_formulas(point).bytes(), "xlsx"),
    );
    for (saved, unsaved) in rows_at(&saved, &elsewhere)
        .iter()
        .zip(rows_at(&with_formulas(point).model(), &elsewhere))
    {
        assert_close(saved.1, unsaved.1);
    }
    assert_eq!(starts(&saved), point);
}

#[test]
fn derivatives_agree_with_differences() {
    const STEP: f64 = 1e-6;
    let (model, point) = (with_formulas([0.7, 0.9, 1.1]).model(), [1.37, 2.21, 3.43]);
    for (i, formula) in FORMULAS.lines().enumerate() {
        let weights: Vec<_> = (0..model.problem().rows.len())
            .map(|k| f64::from(k == i))
            .collect();
        let gradient = Evaluator::new(model.problem(), &point).gradient(0.0, &weights);
        for (j, slope) in gradient.iter().enumerate() {
            let moved = |step: f64| {
                let mut moved = point;
                moved[j] += step;
                rows_at(&model, &moved)[i].1
            };
            let difference = (moved(STEP) - moved(-STEP)) / (2.0 * STEP);
            assert!(
                (slope - difference).abs() < 1e-6 * (1.0 + slope.abs()),
                "{formula}: {slope}, not {difference}"
            );
        }
    }
}

/// The objective is Z1.
pub fn with_objective(lines: &str) -> Workbook {
    sheet(&format!("A1 2\nA2 3\nA3 5\n{DATA}\n{lines}"))
        .solver("adj=Plan!$A$1:$A$3; opt=Plan!$Z$1; typ=2")
}

#[test]
fn excels_own_ways() {
    for (lines, expected) in [
        ("Z1 =-2^2+A1+50%", 14.5),
        ("Z1 =A1*E1+E2+SUM(E1:E2)+SUM(\"4\",TRUE)", 36.0),
        ("Z1 =A1*(C1>9)+A2*(E2>\"z\")+(E1=3)+(Z9=\"\")+(Z9=0)", 32.0),
        ("Z1 =A1*(0.1+0.2=0.3)", 10.0),
        ("Y2 =A1:A3*B1:B3 \n Z1 =Y2", -20.0),
        (
            "L3 =Costs[[#This Row],[unit cost]]+ROWS(Costs[#All]) \n Z1 =L3",
            403.0,
        ),
        (
            "Z1 =_xlfn.XLOOKUP(\"south\",C1:C3,A1:A3)+_xlfn.XLOOKUP(\"east\",C1:C3,A1:A3,A3)",
            50.0,
        ),
        ("Z1 =_xlfn.LET(_xlpm.x,A1+1,_xlpm.x*_xlpm.x)", 121.0),
        ("Y1:Y3 {=A1:A3*2} \n Z1 =SUM(_xlfn.ANCHORARRAY(Y1))", 120.0),
        ("Y1 =BESSELJ(B1,0)&WEBSERVICE(C1) -> 7 \n Z1 =Y1*A1", 70.0),
        (
            "Y1 =BESSELJ(OFFSET(B1,0,0),0) -> 7 \n Z1 =IF(B1>0,A1,Y1)",
            10.0,
        ),
        ("Y1 =Y2 -> 7 \n Y2 =Y1 -> 7 \n Z1 =Y1*A1", 70.0),
    ] {
        let model = with_objective(lines)
            .table("Costs", "J1:K3", &["item", "unit cost"])
            .model();
        assert_eq!(
            objective_at(&model, &[10.0, 20.0, 30.0]),
            expected,
            "{lines}"
        );
    }
}

#[test]
fn what_cannot_be_followed_is_refused_with_its_cell() {
    for (lines, expected) in [
        (
            "Y1 =KURT(A1:A3) -> 1 \n Z1 =IFERROR(Y1,0) -> 1",
            "cell Y1: the function KURT",
        ),
        (
            "Z1 =IF(ISEVEN(B1),A1,0) -> 2",
            "cell Z1: the function ISEVEN",
        ),
        (
            "Z1 =OFFSET(B1,0,-ISEVEN(B1)) -> 2",
            "cell Z1: the function ISEVEN",
        ),
        (
            "Y1 =RAND() \n Z1 =A1*Y1",
            "cell Y1: the formula was saved without a value",
        ),
        (
            "Y1 =Z1+A1 -> 2 \n Z1 =Y1/2 -> 1",
            "cell Z1: the formula is part of a circular reference",
        ),
        (
            "Z1 =A1*[1]Prices!B2 -> 4",
            "cell Z1: the formula has a link to another file",
        ),
        (
            "Z1 =MATCH(A1,B1:B3)",
            "cell Z1: a lookup that need not match exactly needs a sorted list",
        ),
        ("Z1 =LEN(INDEX(C1:C3,A1))", "cell Z1: text must not depend"),
        (
            "Y1 =IF(A1>1,A1,\"\") \n Z1 =AVERAGE(Y1,A2)",
            "cell Z1: an IF that gives a number or else text",
        ),
        (
            "Y1 '1,5 \n Z1 =A1*Y1",
            "cell Z1: the text `1,5` is used as a number",
        ),
        (
            "Z1 =A1*C1",
            "cell Z1: the model needs a number here, but finds the error #VALUE!",
        ),
        ("Z1 =A1*loop", "a name in it refers to itself"),
        (
            "Z1 =SUMPRODUCT(A1:A900000*AA1:ZZ1)",
            "cell Z1: an array passes the limit",
        ),
    ] {
        assert_says(
            with_objective(lines).name("loop", "loop+1").refusal(),
            expected,
        );
    }
}

#[test]
fn the_first_cell_that_parts_from_its_saved_value_is_named() {
    let lines = "Y1 =A1*2 -> 4 \n Y2 =Y1+A2 -> 8 \n Y3 =Y2*2 -> 16 \n Z1 =Y3+Y1 -> 20";
    assert_says(
        with_objective(lines).refusal(),
        "cell Y2: the formula comes to 7 here, but was saved with 8",
    );
    // The spreadsheet went another way, through a variable.
    assert_says(
        with_objective("Z1 =IF(B1<0,A1,9) -> 2").refusal(),
        "cell Z1: the formula comes to 9",
    );
}

#[test]
fn doubts_are_noticed() {
    for (lines, expected) in [
        (
            "Y1 =[1]Prices!B2 -> 4 \n Z1 =Y1*A1",
            "cell Y1: the formula has a link to another file",
        ),
        ("Z1 =B1*2", "cell Z1: the objective does not change"),
        (
            "Z1 =IF(A1/10+0.1=0.3,A1,9) -> 2",
            "cell Z1: at the saved point, the model does not give",
        ),
    ] {
        assert_says(with_objective(lines).model().notices().join("\n"), expected);
    }
    assert_eq!(
        with_objective("Z1 =MAX(A1,NORMSDIST(A2))+IFERROR(1/A3,0)")
            .model()
            .notices(),
        [""; 0]
    );
}

#[test]
fn long_chains_and_long_sums_need_no_stack() {
    let model = sheet("A1 1 \n B1 =A1 \n B2:B100000 ~=B1+$A$1")
        .solver("adj=Plan!$A$1; opt=Plan!$B$100000; typ=2")
        .model();
    assert_eq!(objective_at(&model, &[2.0]), 200_000.0);
    let sum = format!("Z1 ={}A2", "A1+".repeat(2000));
    assert_eq!(
        objective_at(&with_objective(&sum).model(), &[1.0, 2.0, 0.0]),
        2002.0
    );
}

#[test]
fn a_range_is_searched_by_its_index() {
    // Trying each of 20,000 keys for each of as many formulas would pass the limit on steps.
    let lines = "B1:B20000 ~=ROW() \n C1:C20000 ~=SUMIF($B$1:$B$20000,B1,$A$1:$A$20000)+VLOOKUP(B1,$B$1:$B$20000,1,0)";
    let model = sheet(lines)
        .solver("adj=Plan!$A$1:$A$20000; num=1; lhs1=Plan!$C$1:$C$20000; rel1=1; rhs1=0")
        .model();
    assert_eq!(rows_at(&model, &[0.5; 20_000])[12_344].1, 12_345.5);
}

#[test]
fn a_subtotal_leaves_out_hidden_rows_or_is_refused() {
    let with_code = |code: u8| {
        let mut workbook = with_objective(&format!("Z1 =SUBTOTAL({code},A1:A3)"));
        workbook.sheets[0].1 = workbook.sheets[0]
            .1
            .replace("<row r='2'", "<row r='2' hidden='1'");
        workbook
    };
    assert_eq!(objective_at(&with_code(109).model(), &[1.0, 2.0, 4.0]), 5.0);
    assert_says(
        with_code(9).refusal(),
        "cell Z1: SUBTOTAL covers hidden rows",
    );
}

#[test]
fn nesting_is_read_up_to_its_documented_limit() {
    let nested = |depth: usize| format!("Z1 ={}A1{}", "ABS(".repeat(depth), ")".repeat(depth));
    let most = veilopt_readers::limits::FORMULA_NESTING;
    let model = with_objective(&nested(most)).model();
    assert_eq!(objective_at(&model, &[-4.0, 0.0, 0.0]), 4.0);
    assert_says(with_objective(&nested(most + 1)).refusal(), "too deep");
}

#[test]
fn a_matrix_product_of_too_much_work_is_refused_before_it_is_begun() {
    // 800³ products. Text in a factor would be an error, were the factors read as numbers.
    let factor = "IF(ROW(AA1:AA800)+COLUMN(AA1:AET1),\"text\")";
    let line = format!("Z1 {{=A1+SUM(MMULT({factor},{factor}))}}");
    assert_says(with_objective(&line).refusal(), "the limit of 500000000");
}
