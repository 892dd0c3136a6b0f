//! Text with commas, semicolons, tabs, bars or spaces between its cells.

use std::{ops::Range, rc::Rc};

use super::{Cell, Row, SAMPLED_ROWS, Sheet, check_cell_count};
use crate::{
    Result,
    document::{Document, File},
};

/// The comma comes first, and loses a tie, because it is also a decimal mark.
pub(super) const DELIMITERS: [u8; 4] = [b',', b'|', b';', b'\t'];

pub(super) fn read<'a>(file: &'a File) -> Result<Sheet<'a>> {
    let document = Document::new(file)?;
    let text = &*document.text;
    // Excel writes and obeys a first line such as `sep=;`.
    let stated = match text
        .lines()
        .next()
        .map(|line| line.trim_matches('"').as_bytes())
    {
        Some(&[b's', b'e', b'p', b'=', delimiter]) => Some(delimiter),
        _ => None,
    };
    let delimiter = stated.unwrap_or_else(|| likeliest_delimiter(text));
    check_size(file, text, delimiter)?;
    let (mut reader, mut record) = (reader(text, delimiter), csv::StringRecord::new());
    let mut rows = Vec::new();
    let (mut start, mut end, mut number) = (0, 0, 1);
    while reader
        .read_record(&mut record)
        .map_err(|cause| file.error(cause.to_string()))?
    {
        let next = text.len() - text[end..].trim_start_matches(['\r', '\n']).len();
        number += text[start..next].matches('\n').count();
        (start, end) = (
            next,
            text.floor_char_boundary(reader.position().byte() as usize)
                .max(next),
        );
        let line = text[start..end].trim_end();
        if line.contains('\n') && line.matches('"').count() % 2 == 1 {
            return Err(document.error_on(line, "a quotation mark in this row is never closed"));
        }
        document.gauge.reached(start)?;
        let is_markup = (stated.is_some() && start == 0) || line.starts_with("```");
        if !is_markup {
            let fields = record
                .iter()
                .filter(|field| delimiter != b' ' || !field.is_empty());
            let (span, mut cells) = (start..end, Vec::with_capacity(record.len()));
            cells.extend(fields.map(cell));
            rows.push(Row {
                number,
                span,
                cells,
                ..Row::default()
            });
        }
    }
    mend_header(text, delimiter, &mut rows);
    Ok(Sheet {
        rows,
        text: Some(Rc::new((document, delimiter))),
        ..Sheet::default()
    })
}

/// numpy writes a header and a footer as comments. R's `write.table` gives it no cell above the quoted labels.
fn mend_header(text: &str, delimiter: u8, rows: &mut Vec<Row>) {
    let is_comment = |row: &&Row| {
        let after = text[row.span.clone()].strip_prefix('#');
        after.is_some_and(|rest| rest.starts_with(|c: char| c == ' ' || c.is_alphabetic()))
            && !row.cells.first().is_some_and(Cell::is_gap)
    };
    // Labels may open with `#` too, and then most rows do.
    let comments = Some(rows.iter().take_while(is_comment).count())
        .filter(|&count| count < rows.len())
        .unwrap_or(0);
    let footer = rows[comments..]
        .iter()
        .rev()
        .take_while(|row| text[row.span.clone()].starts_with("# "))
        .count();
    if comments > 0 {
        rows.truncate(rows.len() - footer);
    }
    let width = rows.last().map_or(0, |row| row.cells.len());
    if let Some(last) = comments.checked_sub(1) {
        let mut header = rows[last].cells.clone();
        header[0] = Cell::from_text(header[0].to_string().trim_start_matches('#'));
        if delimiter == b' ' && header[0] == Cell::Empty {
            header.remove(0);
        }
        let is_header = header.len() == width && width > 1;
        if is_header {
            rows[last].cells = header;
        }
        if delimiter == b' ' {
            rows.drain(..comments - usize::from(is_header));
        }
    }
    let are_quoted = rows
        .iter()
        .all(|row| text[row.span.clone()].starts_with('"'));
    if let [header, body @ ..] = &mut rows[..]
        && are_quoted
        && header.cells.len() + 1 == width
        && body.iter().all(|row| row.cells.len() == width)
        && body
            .first()
            .is_some_and(|row| !text[row.span.clone()].trim_end().ends_with('"'))
    {
        header.cells.insert(0, Cell::Empty);
    }
}

/// Counts before any cell is stored. Quoted delimiters end no cell, so the first count may be too high.
fn check_size(file: &File, text: &str, delimiter: u8) -> Result<()> {
    let ends_cell = |&byte: &u8| byte == delimiter || byte == b'\n';
    if check_cell_count(file.name, 1 + text.bytes().filter(ends_cell).count()).is_ok() {
        return Ok(());
    }
    let (mut reader, mut record, mut cells) = (reader(text, delimiter), csv::ByteRecord::new(), 0);
    while reader.read_byte_record(&mut record).unwrap_or(false) {
        cells += record.len();
        check_cell_count(file.name, cells)?;
    }
    Ok(())
}

fn reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    let mut builder = csv::ReaderBuilder::new();
    builder
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true);
    builder.from_reader(text.as_bytes())
}

/// Quotation marks after a space are still meant as such.
fn cell(field: &str) -> Cell {
    if let Some(number) = crate::numerals::plain_number(field) {
        return Cell::Number(number);
    }
    // Zero in Excel's Accounting style without a currency: the spaces stand for a sign and decimals.
    if field == " -   " {
        return Cell::from_text("0");
    }
    let quoted = field
        .trim()
        .strip_prefix('"')
        .and_then(|inside| inside.strip_suffix('"'));
    Cell::from_text(quoted.unwrap_or(field))
}

/// The one that cuts the most lines into equally many cells.
fn likeliest_delimiter(text: &str) -> u8 {
    let agreeing_lines = |&delimiter: &u8| {
        let records = reader(text, delimiter)
            .into_byte_records()
            .take(SAMPLED_ROWS);
        let mut widths: Vec<_> = records
            .flatten()
            .map(|record| record.len())
            .filter(|&width| width > 1)
            .collect();
        widths.sort_unstable();
        widths
            .chunk_by(|a, b| a == b)
            .map(<[usize]>::len)
            .max()
            .unwrap_or(0)
    };
    let scored = DELIMITERS
        .iter()
        .map(|delimiter| (agreeing_lines(delimiter), *delimiter));
    let best = scored
        .filter(|scored| scored.0 > 0)
        .max_by_key(|scored| scored.0);
    match best {
        Some(best) => best.1,
        None if is_spaced(text) => b' ',
        None => b',',
    }
}

/// As numpy and R write by default. A lone column of names such as `Plant 1`, or of numbers such
/// as `1 234`, must not pass.
fn is_spaced(text: &str) -> bool {
    let lines = text
        .lines()
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'));
    let body: Vec<_> = lines.skip(1).take(SAMPLED_ROWS).collect();
    let has_cells = |line: &&str| {
        let is_value = |word: &&str| word.parse::<f64>().is_ok() || *word == "NA";
        let values = line.split_ascii_whitespace().filter(is_value).count();
        values + usize::from(line.starts_with('"')) > 1
    };
    !body.is_empty()
        && body.iter().all(has_cells)
        && !body.iter().all(|line| crate::numerals::is_number(line))
}

/// Where a column lies in its row's text; the row's end if it has fewer.
pub(super) fn field_span(row: &str, delimiter: u8, column: usize) -> Range<usize> {
    let row = row.trim_end_matches(['\r', '\n']);
    let mut is_quoted = false;
    let ends = row.bytes().enumerate().filter(|&(at, byte)| {
        is_quoted ^= byte == b'"';
        let is_padding = byte == b' ' && (at == 0 || row.as_bytes()[at - 1] == b' ');
        byte == delimiter && !is_quoted && !is_padding
    });
    let ends: Vec<_> = ends.map(|(at, _)| at).collect();
    let start = column.checked_sub(1).map_or(0, |before| {
        ends.get(before).map_or(row.len(), |end| end + 1)
    });
    start..ends.get(column).copied().unwrap_or(row.len())
}
