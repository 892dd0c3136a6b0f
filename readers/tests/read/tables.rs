//! Data from `.csv` and `.xlsx` files.

use veilopt_readers::{Cell, preview_table};

use crate::*;

pub const FOODS: &str = "set FOODS; param cost {FOODS}; param max_amount {FOODS} default 9;
    var buy {f in FOODS} := cost[f], <= max_amount[f];";
pub const CLEAN: &str = "food,cost,max_amount\nCrème,1.5,4\nRye bread, -1250.25,\n";
pub const ROUTES: &str =
    "set FROM; set TO; param cost {FROM, TO}; var x {i in FROM, j in TO} := cost[i,j];";

pub fn with_tables(model: &str, tables: &[(&str, &str)]) -> Result<Instance, ReadError> {
    let files = [("a.mod", model)].into_iter().chain(tables.iter().copied());
    read_files(
        &files
            .map(|(name, text)| (name, text.as_bytes()))
            .collect::<Vec<_>>(),
    )
}

#[track_caller]
pub fn filled(model: &str, tables: &[(&str, &str)]) -> String {
    listing(&with_tables(model, tables).unwrap())
}

#[test]
fn a_long_table_reads_the_same_however_it_was_saved() {
    let typed = [
        CLEAN,
        "food;cost;max_amount\nCrème;1,5;4\nRye bread;-1.250,25;\n",
        "food\tcost\tmax_amount\nCrème\t1.5\t4\nRye bread\t-1,250.25\n",
        "sep=;\nfood;cost;max_amount\nCrème;150%;4\nRye bread;(1 250,25 €);\n",
        "Prices,,\n,,\n FOOD , Cost ($) , Max Amount\n\n Crème , $1.50 , 4\n,,\n\"Rye bread\",\"-1,250.25\",\n\n",
        "Exported,2024-01-31\n\nfood,cost,max_amount\nCrème,1.5,4\nRye bread,-1250.25,\n",
        ",max_amount,cost,,foods\n,4,1.5,,Crème\n,,-1250.25,,Rye bread\n",
        "item,cost,max_amount,note\nCrème,1.5,4,fresh\nRye bread,-1250.25,,\nTotal,-1248.75,4,\n",
    ];
    let saved = typed
        .iter()
        .map(|text| text.as_bytes().to_vec())
        .chain(encodings::ways_to_save(CLEAN));
    for bytes in saved {
        println!("{}", String::from_utf8_lossy(&bytes));
        let model = read_files(&[("a.mod", FOODS.as_bytes()), ("t.csv", &bytes)]).unwrap();
        assert_eq!(
            listing(&model),
            "buy['Crème']=1.5 buy['Rye bread']=-1250.25"
        );
        assert_eq!(bounds(&model), [(-INF, 4.0), (-INF, 9.0)]);
    }
}

#[test]
fn a_matrix_is_read_wide_transposed_or_long() {
    for table in [
        ",x,y\na,1,2\nb,3,4",
        "Freight rates\ncost,x,y\na,1,2\nb,3,4",
        "to,a,b\nx,1,3\ny,2,4",
        "```\nplant,x,y,remark\na,１,2,\nb,3,4,checked\n```",
        "to,from,cost\nx,a,1\ny,a,2\nx,b,3\ny,b,4",
        "origin,destination,value\na,x,1\na,y,2\nb,x,3\nb,y,4",
    ] {
        let expected = "x['a','x']=1 x['a','y']=2 x['b','x']=3 x['b','y']=4";
        assert_eq!(filled(ROUTES, &[("t.csv", table)]), expected, "{table}");
    }
    assert_eq!(
        filled(ROUTES, &[("t.csv", "x,plant\n1.5,a\n2.5,b")]),
        "x['a','x']=1.5 x['b','x']=2.5"
    );
    assert_eq!(
        filled(ROUTES, &[("t.csv", "1,2\n3,4")]),
        "x[1,1]=1 x[1,2]=2 x[2,1]=3 x[2,2]=4"
    );
}

#[test]
fn rows_are_counted_where_no_column_labels_them() {
    let model = "param n; param t {1..n}; param y {1..n}; var x {i in 1..n} := t[i] * y[i];";
    for table in [
        "t,y\n2,3\n2,5",
        "day,t,y\nMon,2,3\nTue,2,5",
        "t,y,error\n2,3,0.1\n2,5,0.2",
    ] {
        assert_eq!(
            filled(model, &[("t.csv", table)]),
            "x[1]=6 x[2]=10",
            "{table}"
        );
    }
}

#[test]
fn tables_work_together_in_any_order() {
    let model = "set NODES; set ARCS within NODES cross NODES; set HUBS; param scale;
        param size {NODES}; param cost {ARCS};
        var x {(i,j) in ARCS: i in HUBS} := scale * cost[i,j] * size[j];";
    let mut tables = [
        ("1.csv", "from,to,cost\nOSLO,bergen,2\nBergen,Oslo,3"),
        ("2.csv", "node,size\nOslo,5\nBergen,7"),
        ("3.csv", "name,value\nscale,10"),
        ("4.csv", "The big ones\nhubs\nOslo"),
    ];
    for _ in 0..tables.len() {
        assert_eq!(filled(model, &tables), "x['Oslo','Bergen']=140");
        tables.rotate_left(1);
    }
}

#[test]
fn a_table_replaces_the_sample_data_of_a_model() {
    let model = format!("{FOODS} data; param: FOODS: cost := Old 1 Older 2;");
    assert_eq!(
        filled(&model, &[("t.csv", "food,cost\nNew,3")]),
        "buy['New']=3"
    );
    assert_eq!(
        filled(&model, &[("t.csv", "food,max_amount\nold,3")]),
        "buy['Old']=1 buy['Older']=2"
    );
}

#[test]
fn faults_name_the_file_the_cell_and_the_cause() {
    let two_matrices = format!("{ROUTES} param time {{FROM, TO}};");
    let checked = FOODS.replacen("{FOODS};", "{FOODS} >= 0;", 1);
    for (model, table, expected) in [
        (
            FOODS,
            "food,cost\n\na,1\nb,",
            "t.csv:4:3: cell B4: the cell is empty, and `cost['b']` has no default",
        ),
        (
            FOODS,
            "food,cost\na,n/a",
            "t.csv:2:3: cell B2: `cost['a']` needs a number, but 'n/a' is given",
        ),
        (
            FOODS,
            "food,cost\na,\"1,234\"",
            "cell B2: 1,234 is ambiguous",
        ),
        (FOODS, "food;cost\na;1.234", "cell B2: 1.234 is ambiguous"),
        (
            FOODS,
            "food,cost\na,1,5\nb,2",
            "cell C2: this number has no heading",
        ),
        (
            FOODS,
            "food,cost\na,1\na,2",
            "cell B3: `cost['a']` is given twice",
        ),
        (
            FOODS,
            "food,cost\n,1",
            "cell A2: the cell is empty, but a label belongs here",
        ),
        (FOODS, "food,price\na,1", "no heading of this table names"),
        (FOODS, "food,cost\n\"a,1\nb,2", "never closed"),
        (FOODS, "food,cost", "no rows below its header"),
        (FOODS, ",\n", "t.csv: the file holds no table"),
        (
            &checked,
            "food,cost\na,-1",
            "cell B2: `cost['a']` is -1, but must be >= 0",
        ),
        (
            ROUTES,
            "n/a,2.5\n1.5,3.5\n0.5,4",
            "cell A1: this is no number",
        ),
        (
            ROUTES,
            "x,y,plant\n1,2,a\n3,4,b",
            "cell C1: it is not clear",
        ),
        (ROUTES, ",x,y\na,1,\nb,3,4", "cell C2: the cell is empty"),
        (&two_matrices, ",x,y\na,1,2", "could be `cost` or `time`"),
    ] {
        assert_says(
            with_tables(model, &[("t.csv", table)]).unwrap_err(),
            expected,
        );
    }
}

#[test]
fn a_preview_shows_cells_as_they_are_understood() {
    let bytes = b"Title\nfood;cost\na;1,5\nb;";
    let preview = preview_table(
        Source {
            name: "t.csv",
            bytes,
        },
        &ReadOptions::default(),
    )
    .unwrap()
    .remove(0);
    assert_eq!(
        (preview.header, preview.total_rows),
        (vec!["food".into(), "cost".into()], 2)
    );
    assert_eq!(preview.rows[0], [Cell::Text("a".into()), Cell::Number(1.5)]);
    assert_eq!(
        serde_json::to_string(&preview.rows[1]).unwrap(),
        r#"["b",null]"#
    );
}

#[cfg(feature = "spreadsheets")]
#[test]
fn the_sheets_of_a_workbook_are_tables() {
    let model = format!(
        "{ROUTES} param time {{FROM, TO}} default 0; param supply {{FROM}}; var y {{i in FROM}} := supply[i];"
    );
    let read_with = |last_cell: &str| {
        let mut workbook = rust_xlsxwriter::Workbook::new();
        workbook
            .add_worksheet()
            .set_name("Notes")
            .unwrap()
            .write(0, 0, "Made up")
            .unwrap();
        let sheet = workbook.add_worksheet().set_name("Cost").unwrap();
        sheet
            .write(0, 0, "Freight")
            .unwrap()
            .write_row(2, 2, ["x", "y"])
            .unwrap();
        sheet
            .write(3, 1, "a")
            .unwrap()
            .write(3, 2, 1.5)
            .unwrap()
            .write(3, 3, last_cell)
            .unwrap();
        let sheet = workbook.add_worksheet();
        sheet
            .write_row(0, 0, ["From", "Supply"])
            .unwrap()
            .write(1, 0, "a")
            .unwrap();
        sheet
            .write_formula(1, 1, rust_xlsxwriter::Formula::new("=3+4").set_result("7"))
            .unwrap();
        read_files(&[
            ("a.mod", model.as_bytes()),
            ("b.xlsx", &workbook.save_to_buffer().unwrap()),
        ])
    };
    let complete = read_with("2,5").unwrap();
    assert_eq!(listing(&complete), "x['a','x']=1.5 x['a','y']=2.5 y['a']=7");
    assert_says(&complete.warnings()[0], "sheet `Notes`");
    assert_says(
        read_with(" ").unwrap_err(),
        "b.xlsx: sheet `Cost`, cell D4: the cell is empty",
    );
    let damaged = [("a.mod", model.as_bytes()), ("b.xlsx", b"PK\x03\x04")];
    assert_says(
        read_files(&damaged).unwrap_err(),
        "the workbook cannot be opened",
    );
}
