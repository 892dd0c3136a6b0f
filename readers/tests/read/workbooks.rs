//! Formulas, merged cells, and sheets that are hidden or have nothing to do with the model.

use rust_xlsxwriter::{Format, Workbook, Worksheet};

use crate::{tables::*, *};

/// Cells part at `|`. One that opens with `=` is a formula with the writer's placeholder, and one
/// that opens with `'` is typed as text.
fn sheet(name: &str, text: &str) -> Worksheet {
    let mut sheet = Worksheet::new();
    sheet.set_name(name).unwrap();
    for (row, line) in (0..).zip(text.lines()) {
        for (column, cell) in (0..).zip(line.split('|')).filter(|cell| !cell.1.is_empty()) {
            match cell.parse::<f64>() {
                Ok(number) => sheet.write(row, column, number),
                _ if cell.starts_with('=') => sheet.write_formula(row, column, cell),
                _ => sheet.write(row, column, cell.trim_start_matches('\'')),
            }
            .unwrap();
        }
    }
    sheet
}

fn with_sheets(
    model: &str,
    sheets: impl IntoIterator<Item = Worksheet>,
) -> Result<Instance, ReadError> {
    let mut workbook = Workbook::new();
    sheets
        .into_iter()
        .for_each(|sheet| workbook.push_worksheet(sheet));
    read_files(&[
        ("a.mod", model.as_bytes()),
        ("b.xlsx", &workbook.save_to_buffer().unwrap()),
    ])
}

#[test]
fn a_formula_with_a_placeholder_is_worked_out() {
    for (formula, expected) in [
        ("=B2*2", 6.0),
        ("=-2^2+2^3^2", 68.0),
        ("=B4+50%", 13.5),
        ("=SUM(Rates!A1:B9)/COUNT(Rates!A:A)", 5.0),
        ("=SUMPRODUCT(Rates!A1:A2,Rates!B1:B2)", 14.0),
        ("=IF(B2>=3,ROUND(1.005,2),1/0)", 1.01),
        ("=MAX(B2,Z9)-3", 0.0),
        ("=VLOOKUP(3,Rates!A1:B2,2)", 4.0),
    ] {
        let foods = sheet("Foods", &format!("food|cost\na|3\nb|{formula}\nc|=B2+10"));
        let model = with_sheets(FOODS, [foods, sheet("Rates", "1|2\n=A1+B1|4")]).unwrap();
        assert_eq!(starts(&model), [3.0, expected, 13.0], "{formula}");
    }
}

#[test]
fn a_formula_that_cannot_be_worked_out_is_named_and_takes_no_default() {
    for formula in ["=BESSELJ(B2,0)", "=C2+1", "=1/0", "=SUM(D2:D3)"] {
        let foods = sheet(
            "Foods",
            &format!("food|cost|max_amount|other\na|3|{formula}|=RAND()"),
        );
        assert_says(
            with_sheets(FOODS, [foods]).unwrap_err(),
            "cell C2: the formula `=",
        );
    }
}

#[test]
fn a_long_chain_of_formulas_needs_no_stack() {
    let links: String = (3..20_000)
        .map(|row| format!("{row}|=B{}+1\n", row + 1))
        .collect();
    let model = with_sheets(
        FOODS,
        [sheet("Foods", &format!("food|cost\n2|=B3+1\n{links}0|2"))],
    );
    assert_eq!(starts(&model.unwrap())[0], 20_000.0);
}

#[test]
fn a_merged_cell_holds_for_all_that_it_covers() {
    let mut routes = sheet("Routes", "\nfrom|to|cost\n|u\n|v");
    routes
        .merge_range(0, 0, 0, 2, "Freight", &Format::new())
        .unwrap();
    routes.merge_range(2, 0, 3, 0, "a", &Format::new()).unwrap();
    routes
        .merge_range(2, 2, 3, 2, "", &Format::new())
        .unwrap()
        .write(2, 2, 5)
        .unwrap();
    let model = with_sheets(ROUTES, [routes]).unwrap();
    assert_eq!(listing(&model), "x['a','u']=5 x['a','v']=5");
    assert_says(&model.notices()[0], "cell C3: this merged cell");
}

#[test]
fn a_hidden_sheet_is_read_only_for_want_of_another() {
    let hidden = |text| {
        let mut old = sheet("Old", text);
        old.set_hidden(true);
        old
    };
    let model = with_sheets(
        FOODS,
        [
            sheet("New", "food|cost\na|3"),
            hidden("food|cost|max_amount\na|1|2"),
        ],
    )
    .unwrap();
    assert_eq!(
        (starts(&model), bounds(&model)),
        (vec![3.0], vec![(-INF, 9.0)])
    );
    assert_says(
        &model.notices()[0],
        "`Old`, cell A1: this sheet is hidden, and is not read",
    );
    let model = with_sheets(
        FOODS,
        [
            sheet("New", "food|max_amount\na|3"),
            hidden("food|cost\na|1"),
        ],
    )
    .unwrap();
    assert_eq!(starts(&model), [1.0]);
    assert_says(&model.notices()[0], "this sheet is hidden, and is read");
}

#[test]
fn an_unrelated_sheet_is_not_taken_for_a_matrix() {
    let (costs, log) = (
        "|u|v\na|1|2",
        "who|what|when\nAnn|typed|May\nBo|checked|June",
    );
    let model = with_sheets(
        ROUTES,
        [
            sheet("One", &log.replace("when", "when|how")),
            sheet("Two", costs),
        ],
    )
    .unwrap();
    assert_eq!(listing(&model), "x['a','u']=1 x['a','v']=2");
    let staff = "who|age|pay\nAnn|40|3";
    let error = with_sheets(ROUTES, [sheet("One", staff), sheet("Two", costs)]).unwrap_err();
    assert_says(error, "either of two tables could be `cost`: sheet `Two`");
    assert!(with_sheets(ROUTES, [sheet("One", staff), sheet("Cost", costs)]).is_ok());
}

#[test]
fn text_is_text_in_a_label_and_a_number_in_a_value() {
    let model = with_sheets(
        FOODS,
        [sheet(
            "Foods",
            "food|cost\n'007|'1,200\n'12|5\n'(5)|'6\n8|7",
        )],
    );
    assert_eq!(
        listing(&model.unwrap()),
        "buy['007']=1200 buy['12']=5 buy['(5)']=6 buy[8]=7"
    );
}

#[test]
fn a_date_is_a_label_and_a_stale_value_is_worked_out() {
    let mut days = sheet("Days", "food|cost");
    for (row, (serial, format)) in (1..).zip([
        (45322.0, "d mmm yy"),
        (45322.5, "m/d/yyyy h:mm"),
        (7.0, "0 \"days\""),
        (8.0, "[h]:mm"),
    ]) {
        days.write_with_format(row, 0, serial, &Format::new().set_num_format(format))
            .unwrap();
        let cost = rust_xlsxwriter::Formula::new("=ROW()").set_result("99");
        days.write(row, 1, cost).unwrap();
    }
    assert_eq!(
        listing(&with_sheets(FOODS, [days]).unwrap()),
        "buy['2024-01-31']=2 buy['2024-01-31 12:00:00']=3 buy[7]=4 buy[8]=5"
    );
}
