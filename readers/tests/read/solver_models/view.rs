//! A sheet as the page shows it, and the form that changes its model.

use rust_xlsxwriter::Format;
use serde_json::{Value, json};
use veilopt_readers::{view_sheet, with_dialog};

use super::*;

fn source(bytes: &[u8]) -> Source<'_> {
    let name = "a.xlsx";
    Source { name, bytes }
}

#[test]
fn a_cell_comes_with_its_number_format() {
    let mut workbook = rust_xlsxwriter::Workbook::new();
    let cells = workbook.add_worksheet();
    let formats = [
        Format::new().set_bold(),
        Format::new().set_num_format_index(10),
        Format::new().set_num_format("#,##0.00 \"€\""),
    ];
    for (column, format) in (0..).zip(&formats) {
        (cells.write_number_with_format(0, column, 0.5, format)).unwrap();
    }
    let bytes = workbook.save_to_buffer().unwrap();
    let view = json!(view_sheet(source(&bytes), None).unwrap());
    let code = |cell: &Value| view["formats"][cell["format"].as_u64()? as usize].as_str();
    let codes: Vec<_> = view["cells"].as_array().unwrap().iter().map(code).collect();
    assert_eq!(codes, [None, Some("0.00%"), Some("#,##0.00 \"€\"")]);
}

#[test]
fn a_limit_that_cannot_be_read_is_refused() {
    let bytes = sheet("A1 1 \n B1 2 \n C1 =A1+B1 \n D1 plenty \n E1 5").bytes();
    let save = |right: &str| {
        let dialog = json!({
            "objective": "C1", "goal": "max", "target": 0.0, "variables": "A1:B1",
            "non_negative": true, "constraints": [{"left": "A1:B1", "relation": "<=", "right": right}],
        });
        let dialog = serde_json::from_value(dialog).unwrap();
        with_dialog(source(&bytes), "Plan", &dialog)
    };
    for right in ["12", "=E1", "2 * e1", "5%", "1e3", "-.5", "SUM(E1:E2)"] {
        assert!(save(right).is_ok(), "{right}");
    }
    for right in [
        "", "abc", "plenty", "1,5", "1,000", "1 000", "50 kg", "$100", "100k", "1.2.3", "<= 5",
        "1/0", "C1:E1", "Other!A1",
    ] {
        let refusal = save(right).map(drop).expect_err(right);
        assert_says(refusal, "constraint 1");
    }
    assert_says(save("D1").map(drop).unwrap_err(), "the text `plenty`");
}
