//! Pasted cells, whose numbers follow the custom of the place that they came from.

use veilopt_readers::{
    Cell,
    DecimalMark::{self, Comma, Point},
    Source, pasted_table, preview_table,
};

fn numbers(text: &str, customary: DecimalMark, chosen: Option<DecimalMark>) -> Vec<f64> {
    let text = pasted_table(text, customary, chosen).unwrap().text;
    let source = Source {
        name: "table.csv",
        bytes: text.as_bytes(),
    };
    let rows = preview_table(source, &Default::default())
        .unwrap()
        .remove(0)
        .rows;
    let number = |cell| match cell {
        Cell::Number(number) => Some(number),
        _ => None,
    };
    rows.into_iter().flatten().filter_map(number).collect()
}

#[test]
fn an_ambiguous_number_follows_the_custom_whatever_the_delimiter() {
    for text in [
        "item\tcost\r\nnuts\t3.000\r\nbolts\t-1,234 €\r\n",
        "item;cost\nnuts;3.000\nbolts;(1,234)",
        "item,cost\n\"3.000 \"\"nuts\"\"\",3.000\nbolts,\"-1,234\"\n",
        "cost\n3.000\n-1,234\n",
    ] {
        assert_eq!(numbers(text, Point, None), [3.0, -1234.0], "{text}");
        assert_eq!(numbers(text, Comma, None), [3000.0, -1.234], "{text}");
    }
}

#[test]
fn other_numbers_outweigh_the_custom_and_a_choice_outweighs_both() {
    let text = "item\tcost\nnuts\t3.000\nbolts\t2,5\n";
    assert_eq!(numbers(text, Point, None), [3000.0, 2.5]);
    assert_eq!(numbers(text, Comma, Some(Point)), [3.0, 2.5]);
    assert_eq!(numbers("cost\n1,5\n2\n", Point, None), [1.5, 2.0]);
}

#[test]
fn a_table_that_reads_rightly_is_left_as_it_is() {
    let text = "code\tcost\n007\t1.234\n\n1.10\t5%\n";
    let pasted = pasted_table(text, Point, None).unwrap();
    assert_eq!(pasted.text, text);
    assert_eq!(pasted.example, Some(("1.234".into(), 1.234, 1234.0)));
}
