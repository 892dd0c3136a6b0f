//! The copy of a workbook that holds an answer.

use rust_xlsxwriter::{Chart, ChartType, Format, Formula};
use veilopt_readers::{unwatched, write_back};

use super::*;

fn copy(bytes: &[u8], values: &[f64]) -> Result<Vec<u8>, ReadError> {
    write_back(
        Source {
            name: "a.xlsx",
            bytes,
        },
        None,
        values,
        &unwatched,
    )
}

#[test]
fn only_values_change_and_libreoffice_finds_the_same_objective() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let plan = workbook.add_worksheet().set_name("Plan").unwrap();
    plan.write(
        0,
        0,
        Formula::new("=(B2-1)^2+EXP(B3)*Rates!A1+B5+C2").set_result("7"),
    )
    .unwrap();
    plan.write_with_format(1, 1, 3, &Format::new().set_bold())
        .unwrap();
    plan.write_blank(2, 1, &Format::new().set_italic()).unwrap();
    let mut chart = Chart::new(ChartType::Column);
    chart.add_series().set_values("Plan!$B$2:$B$3");
    plan.insert_chart(8, 0, &chart).unwrap();
    workbook
        .add_worksheet()
        .set_name("Rates")
        .unwrap()
        .write(0, 0, 3)
        .unwrap();
    for (key, text) in [
        ("adj", "=Plan!$B$2:$B$5,Plan!$C$2,Plan!$A$3"),
        ("opt", "=Plan!$A$1"),
        ("typ", "=2"),
    ] {
        workbook
            .define_name(format!("Plan!solver_{key}"), text)
            .unwrap();
    }
    let (original, answer) = (
        workbook.save_to_buffer().unwrap(),
        [0.1, -2.5, 1e-300, 4e20 / 3e20, 8.0, 9.0],
    );
    let objective = objective_at(&read("a.xlsx", &original), &answer);
    let copy = copy(&original, &answer).unwrap();

    let (before, after) = (parts(&original), parts(&copy));
    assert!(before.keys().eq(after.keys()));
    let changed: Vec<_> = before
        .keys()
        .filter(|&path| before[path] != after[path])
        .collect();
    assert_eq!(changed, ["xl/worksheets/sheet1.xml"]);
    let sheet = String::from_utf8_lossy(&after[changed[0]]);
    assert_says(&sheet, r#"<c s="1" r="B2"><v>0.1</v></c>"#);
    let (_, saved) = sheet.split_once("</f><v>").unwrap();
    assert_close(saved.split('<').next().unwrap().parse().unwrap(), objective);
    assert_eq!(starts(&read("a.xlsx", &copy)), answer);
    let table = String::from_utf8(recalculated(&copy, "csv")).unwrap();
    assert_close(table.split(',').next().unwrap().parse().unwrap(), objective);
}

#[test]
fn a_formula_gets_its_new_value_or_none() {
    let lines = "A1 1 \n B1:B2 ~=$A$1*ROW() \n C1 =IF(A1>2,\"a<b\",0) -> 0 \n D1 =A1>2 \n E1 =1/(A1-3) -> -0.5
        F1 =BESSELJ(A1,0) -> 0.77 \n G1 =F1+1 -> 1.77 \n H1 =A1*2 -> 5 \n I1 =NOW() -> 45000 \n J1:J2 {=B1:B2^2}";
    let original = sheet(lines)
        .solver("adj=Plan!$A$1; opt=Plan!$B$1; typ=2")
        .bytes();
    let sheet = String::from_utf8(
        parts(&copy(&original, &[3.0]).unwrap())
            .remove("xl/sheet1.xml")
            .unwrap(),
    )
    .unwrap();
    for expected in [
        r#"r="B2"><f t='shared' si='1'/><v>6</v>"#,
        r#"r="C1" t="str"><f>IF(A1&gt;2,&quot;a&lt;b&quot;,0)</f><v>a&lt;b</v>"#,
        r#"r="D1" t="b"><f>A1&gt;2</f><v>1</v>"#,
        r#"r="E1" t="e"><f>1/(A1-3)</f><v>#DIV/0!</v>"#,
        r#"<f ca="1">BESSELJ(A1,0)</f></c>"#,
        r#"<f ca="1">F1+1</f></c>"#,
        r#"<f ca="1">A1*2</f></c>"#,
        "<f>NOW()</f><v>45000</v>",
        r#"<c r="J2"><v>36</v></c>"#,
    ] {
        assert_says(&sheet, expected);
    }
}

#[test]
fn a_variable_cells_formula_gives_way_unless_others_share_it() {
    let mut workbook = sheet("A1:A2 ~=ROW() \n A3 =1+1 -> 2");
    workbook.has_calculation_chain = true;
    let original = workbook.clone().solver("adj=Plan!$A$2:$A$3").bytes();
    let after = parts(&copy(&original, &[3.0, 4.0]).unwrap());
    let text = |path: &str| String::from_utf8_lossy(&after[path]).into_owned();
    assert_says(
        text("xl/sheet1.xml"),
        r#"<c r="A2"><v>3</v></c></row><row r='3'><c r="A3"><v>4</v></c>"#,
    );
    assert!(
        after
            .keys()
            .all(|path| !(text(path) + path).contains("calcChain"))
    );
    assert_says(
        copy(&original, &[]).unwrap_err(),
        "not a number for each of its 2 variable cells",
    );
    let first = workbook.solver("adj=Plan!$A$1").bytes();
    assert_says(
        copy(&first, &[3.0]).unwrap_err(),
        "cell A1: the variable cell shares a formula",
    );
}

#[test]
fn what_the_solve_did_not_change_is_kept_and_what_if_tables_are_worked_out() {
    let mut workbook = Workbook::default()
        .sheet(
            "Tables",
            "A1 2 \n B2 =BESSELJ(A1,0) -> 7 \n A3 5 \n B3 =FIRST -> 8
             B5 =A1*Plan!A1 -> 2 \n A6 5 \n B6 =SECOND -> 5 \n A7 6 \n B7 6
             D1 =BESSELJ(Plan!A2,0) -> 9",
        )
        .sheet("Plan", "A1 1 \n A2 4")
        .solver("adj=Plan!$A$1:$A$2");
    for (name, range) in [("FIRST", "B3"), ("SECOND", "B6:B7")] {
        let table = format!("<f t='dataTable' ref='{range}' dt2D='0' dtr='0' r1='A1'/>");
        let cells = &mut workbook.sheets[0].1;
        *cells = cells.replace(&format!("<f>{name}</f>"), &table);
    }
    let after = parts(&copy(&workbook.bytes(), &[3.0, 4.0]).unwrap());
    let tables = String::from_utf8_lossy(&after["xl/sheet1.xml"]);
    for expected in [
        "/><v>8</v>",
        "/><v>15</v>",
        "\"B7\"><v>18</v>",
        "</f><v>9</v>",
    ] {
        assert_says(&tables, expected);
    }
}

#[test]
fn the_copy_opens_on_the_sheet_that_was_solved() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet();
    workbook.add_worksheet().set_name("Plan").unwrap();
    workbook
        .define_name("Plan!solver_adj", "=Plan!$A$1")
        .unwrap();
    let after = parts(&copy(&workbook.save_to_buffer().unwrap(), &[3.0]).unwrap());
    for (part, expected) in [
        ("xl/workbook.xml", r#"activeTab="1""#),
        ("xl/worksheets/sheet1.xml", r#"tabSelected="0""#),
        ("xl/worksheets/sheet2.xml", r#"tabSelected="1""#),
    ] {
        assert_says(String::from_utf8_lossy(&after[part]), expected);
    }
}
