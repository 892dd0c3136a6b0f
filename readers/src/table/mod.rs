//! Tables from `.csv` and `.xlsx` files, without the titles and blank space around them.

mod blocks;
mod delimited;
mod numbers;
pub(crate) mod pasted;
#[cfg(feature = "spreadsheets")]
mod workbook;

use std::{ops::Range, rc::Rc};

pub(crate) use super::Cell;
use super::{
    ReadError, ReadOptions, Result, Source, dates,
    decoding::Decoding,
    document::{Document, File},
    limits,
};

/// The beginning of a table.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct TablePreview {
    /// The sheet's name, or the file's.
    pub name: String,
    /// The headings; none if the table has no header.
    pub header: Vec<String>,
    /// The first rows below the header.
    pub rows: Vec<Vec<Cell>>,
    /// The number of all rows below the header.
    pub total_rows: usize,
}

const PREVIEWED_ROWS: usize = 8;

/// The rows that are looked at to tell a table's width from its titles.
const SAMPLED_ROWS: usize = 50;

/// Shows how a `.csv` file, or each sheet of a `.xlsx` file, would be read.
pub fn preview_table(source: Source, options: &ReadOptions) -> Result<Vec<TablePreview>> {
    let preview = |table: &Table| {
        let (header, body) = table.rows.split_at(usize::from(table.has_header()));
        let headings = header.iter().flat_map(|row| &row.cells);
        TablePreview {
            name: table.sheet.as_deref().unwrap_or(table.file.name).to_owned(),
            header: headings.map(Cell::to_string).collect(),
            rows: body
                .iter()
                .take(PREVIEWED_ROWS)
                .map(|row| row.cells.clone())
                .collect(),
            total_rows: body.len(),
        }
    };
    let file = File {
        decoding: Decoding::new(options).into(),
        ..File::open(source, &crate::unwatched)?
    };
    let tables = read(&file, &|_| false).map_err(|error| file.decoding.explain(error))?;
    Ok(tables.iter().map(preview).collect())
}

#[derive(Clone, Default)]
pub(super) struct Row {
    /// As a spreadsheet shows it.
    number: usize,
    /// Its bytes in a text file.
    span: Range<usize>,
    pub cells: Vec<Cell>,
    /// By rising position in the file, the text of each number that might have been meant as text.
    spellings: Vec<(usize, String)>,
}

impl Row {
    fn filled(&self) -> usize {
        self.cells
            .iter()
            .filter(|cell| **cell != Cell::Empty)
            .count()
    }

    fn first_filled(&self) -> Option<(usize, &Cell)> {
        self.cells
            .iter()
            .enumerate()
            .find(|(_, cell)| **cell != Cell::Empty)
    }

    fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| cell.number().is_some())
    }
}

/// A text file or one sheet of a workbook, which may hold several tables.
#[derive(Default)]
struct Sheet<'a> {
    name: Option<String>,
    is_hidden: bool,
    rows: Vec<Row>,
    /// A text file and its delimiter.
    text: Option<Rc<(Document<'a>, u8)>>,
    remarks: Vec<Remark>,
}

/// How a cell was understood, where that is a guess. It names the row's number and the column's position.
type Remark = ((usize, usize), &'static str);

/// A rectangle with at least one row, in which no row or column is blank.
pub(super) struct Table<'a> {
    pub file: &'a File<'a>,
    pub sheet: Option<String>,
    pub is_hidden: bool,
    /// Whether its file holds other tables too.
    pub has_siblings: bool,
    /// The first cells of the lines above the table.
    pub titles: Vec<String>,
    pub rows: Vec<Row>,
    /// Each kind of guess that was made about its cells, at the first such cell.
    pub remarks: Vec<(usize, usize, &'static str)>,
    /// Each column's position in the file.
    columns: Vec<usize>,
    text: Option<Rc<(Document<'a>, u8)>>,
}

/// Whether a cell's text names something in the model, and so may open a table.
pub(super) type IsName<'n> = &'n dyn Fn(&str) -> bool;

/// The tables of a file, of which there is at least one.
pub(super) fn read<'a>(file: &'a File, is_name: IsName) -> Result<Vec<Table<'a>>> {
    let sheets = match file.extension.as_str() {
        "csv" | "tsv" | "txt" if !file.bytes.starts_with(b"PK\x03\x04") => {
            vec![delimited::read(file)?]
        }
        #[cfg(feature = "spreadsheets")]
        "xlsx" | "xlsm" | "csv" => workbook::read(file)?,
        #[cfg(not(feature = "spreadsheets"))]
        "xlsx" | "xlsm" | "csv" => {
            let error = file.error("this build does not read workbooks");
            return Err(error.remedy("save each sheet as a .csv file"));
        }
        _ => return Err(crate::formats::not_data(file)),
    };
    let mut tables = Vec::new();
    for mut sheet in sheets {
        sheet.rows.retain(|row| row.filled() > 0);
        numbers::recognise(file, &mut sheet)?;
        for rows in blocks::split(std::mem::take(&mut sheet.rows), is_name) {
            tables.extend(Table::new(file, &sheet, rows)?);
        }
    }
    let has_siblings = tables.len() > 1;
    tables
        .iter_mut()
        .for_each(|table| table.has_siblings = has_siblings);
    if tables.is_empty() {
        return Err(file.error("the file holds no table"));
    }
    Ok(tables)
}

fn check_cell_count(file: &str, count: usize) -> Result<()> {
    if count <= limits::TABLE_CELLS {
        return Ok(());
    }
    let cause = format!(
        "the table has more cells than the limit of {}",
        limits::TABLE_CELLS
    );
    Err(ReadError::in_file(file, cause))
}

impl<'a> Table<'a> {
    /// Nothing if all is blank.
    fn new(file: &'a File, sheet: &Sheet<'a>, mut rows: Vec<Row>) -> Result<Option<Self>> {
        let titles = rows.drain(..blocks::count_titles(&rows));
        let titles = titles.filter_map(|row| row.cells.into_iter().find(Cell::is_text));
        let titles = titles.map(|title| title.to_string()).collect();

        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let mut is_used = vec![false; width];
        for row in &rows {
            is_used
                .iter_mut()
                .zip(&row.cells)
                .for_each(|(used, cell)| *used |= *cell != Cell::Empty);
        }
        let columns: Vec<_> = (0..width).filter(|&column| is_used[column]).collect();
        check_cell_count(file.name, rows.len().saturating_mul(columns.len()))?;
        for row in &mut rows {
            let mut used = is_used.iter();
            row.cells.retain(|_| used.next() == Some(&true));
            row.cells.resize(columns.len(), Cell::Empty);
        }
        let mut remarks = Vec::<(usize, usize, &str)>::new();
        for &((number, position), remark) in &sheet.remarks {
            let row = rows.binary_search_by_key(&number, |row| row.number);
            if let (Ok(row), Ok(column)) = (row, columns.binary_search(&position))
                && remarks.iter().all(|known| known.2 != remark)
            {
                remarks.push((row, column, remark));
            }
        }
        Ok((!rows.is_empty()).then(|| Self {
            file,
            sheet: sheet.name.clone(),
            is_hidden: sheet.is_hidden,
            has_siblings: false,
            titles,
            rows,
            remarks,
            columns,
            text: sheet.text.clone(),
        }))
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn cell(&self, row: usize, column: usize) -> &Cell {
        &self.rows[row].cells[column]
    }

    /// The text of a cell that was taken as a number, if it is more than that number's plain digits
    /// or was typed as text in a workbook.
    pub fn spelling(&self, row: usize, column: usize) -> Option<&str> {
        let spellings = &self.rows[row].spellings;
        let at = spellings.binary_search_by_key(&self.columns[column], |spelling| spelling.0);
        at.ok().map(|at| spellings[at].1.as_str())
    }

    /// A header's first cell is a name or blank, whatever the others are; or it numbers the columns.
    pub fn has_header(&self) -> bool {
        let first = self.cell(0, 0);
        first.number().is_none() && !first.is_ambiguous() && !first.is_formula()
            || self.has_numbered_header()
    }

    /// The first number, if the first row counts up by one.
    pub fn counts_across_from(&self) -> Option<f64> {
        let first = self
            .cell(0, 0)
            .number()
            .filter(|first| first.fract() == 0.0)?;
        let counts = |column: usize| {
            let is_plain = self
                .spelling(0, column)
                .is_none_or(|text| text.bytes().all(|byte| byte.is_ascii_digit()));
            is_plain && self.cell(0, column).number() == Some(first + column as f64)
        };
        (self.rows.len() > 1 && (0..self.width()).all(counts)).then_some(first)
    }

    /// Years; or a count, such as pandas' 0, 1, 2, above a column in which no other cell is written
    /// as a whole number.
    pub fn has_numbered_header(&self) -> bool {
        let is_decimal = |row: usize, column: usize| {
            let is_spelled_so = self
                .spelling(row, column)
                .is_some_and(|text| text.contains(['.', ',']));
            is_spelled_so
                || self
                    .cell(row, column)
                    .number()
                    .is_some_and(|number| number.fract() != 0.0)
        };
        let has_decimals = || {
            (0..self.width()).any(|column| (1..self.rows.len()).all(|row| is_decimal(row, column)))
        };
        match self.counts_across_from() {
            Some(first) if dates::YEARS.contains(&(first as u32)) => self.width() > 1,
            Some(first) => (first == 0.0 || self.width() > 2) && has_decimals(),
            None => false,
        }
    }

    /// An error that names a cell as a spreadsheet does.
    pub fn error(&self, row: usize, column: usize, cause: &str) -> ReadError {
        let (row, column) = (&self.rows[row], self.columns[column]);
        let sheet = self
            .sheet
            .as_ref()
            .map_or(String::new(), |sheet| format!("sheet `{sheet}`, "));
        let cause = format!(
            "{sheet}cell {}{}: {cause}",
            column_letters(column),
            row.number
        );
        match self.text.as_deref() {
            Some((document, delimiter)) => {
                let field =
                    delimited::field_span(&document.text[row.span.clone()], *delimiter, column);
                document.error(
                    row.span.start + field.start..row.span.start + field.end,
                    cause,
                )
            }
            None => ReadError::in_file(self.file.name, cause),
        }
    }
}

fn column_letters(column: usize) -> String {
    let before = (column / 26)
        .checked_sub(1)
        .map_or(String::new(), column_letters);
    format!("{before}{}", char::from(b'A' + (column % 26) as u8))
}
