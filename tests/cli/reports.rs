//! The readable report, and the files that spreadsheets open.

use calamine::{Data, Reader, Xlsx};

use crate::support::Desk;

/// Maximises 3x with x ≤ 2, under names that a spreadsheet would take for formulas.
const FORMULA_NAMES: &str = "\
NAME
OBJSENSE
    MAX
ROWS
 N  gain
 L  @cap,\"1\"
COLUMNS
    =A1  gain  3  @cap,\"1\"  1
RHS
    rhs  @cap,\"1\"  2
ENDATA
";

fn saved(report: &str) -> Desk {
    let desk = Desk::new();
    desk.write("names.mps", FORMULA_NAMES);
    desk.run(&format!("solve names.mps --report {report}"))
        .exits(0);
    desk
}

fn is_near(found: f64, expected: f64) -> bool {
    (found - expected).abs() < 1e-6
}

#[test]
fn the_table_says_which_rows_bind() {
    let output = Desk::new().run("solve plan.mod").exits(0).output;
    let line = |name| {
        output
            .lines()
            .find(|line| line.starts_with(name))
            .unwrap()
            .split_whitespace()
            .collect::<Vec<_>>()
    };
    let (cap, spare) = (line("cap"), line("spare"));
    assert_eq!(
        [cap[5], spare[5], line("status")[1]],
        ["yes", "no", "solved"]
    );
    assert!(is_near(cap[6].parse().unwrap(), -2.0) && is_near(spare[4].parse().unwrap(), 7.0));
}

#[test]
fn names_stay_text_in_a_csv() {
    let desk = saved("report.csv");
    let mut reader = csv::Reader::from_path(desk.path("report.csv")).unwrap();
    let records: Vec<_> = reader.records().map(Result::unwrap).collect();
    let [.., variable, row] = records.as_slice() else {
        panic!("{records:?}");
    };
    assert_eq!(
        [&variable[1], &row[1], &row[6]],
        ["'=A1", "'@cap,\"1\"", "yes"]
    );
    assert!(is_near(variable[2].parse().unwrap(), 2.0) && is_near(row[7].parse().unwrap(), 3.0));
}

#[test]
fn names_stay_text_in_a_workbook() {
    let desk = saved("report.xlsx");
    let mut book: Xlsx<_> = calamine::open_workbook(desk.path("report.xlsx")).unwrap();
    assert!(book.worksheet_formula("Variables").unwrap().is_empty());
    assert_eq!(book.worksheet_range("Variables").unwrap()[(1, 0)], "=A1");
    let price = &book.worksheet_range("Constraints").unwrap()[(1, 6)];
    assert!(matches!(price, Data::Float(price) if is_near(*price, 3.0)));
}
