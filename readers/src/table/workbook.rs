//! The sheets of a `.xlsx` file.

use std::collections::BTreeMap;

use super::{Cell, Remark, Row, Sheet, check_cell_count};
use crate::{
    Result,
    document::File,
    limits,
    workbook::{Archive, Area, Place, Values, load},
};

/// By row and column, counted from 0.
type Cells = BTreeMap<u32, Vec<Cell>>;

pub(super) fn read<'a>(file: &'a File) -> Result<Vec<Sheet<'a>>> {
    let book = load(file, &mut Archive::open(file)?)?;
    let (mut values, mut budget) = (Values::new(file, &book), Budget::default());
    let mut sheets = Vec::new();
    for (index, sheet) in book.sheets.iter().enumerate() {
        let (mut filled, mut cells) = (Vec::from_iter(sheet.cells.keys().copied()), Cells::new());
        filled.sort_unstable();
        for (row, column) in filled {
            match values.datum(Place {
                sheet: index,
                row,
                column,
            })? {
                Cell::Empty => {}
                cell => budget.put(file, &mut cells, (row, column), cell)?,
            }
        }
        let remarks = spread_merged(file, &sheet.merged, &mut cells, &mut budget)?;
        let row = |(row, cells): (u32, _)| Row {
            number: (row as usize).saturating_add(1),
            cells,
            ..Row::default()
        };
        sheets.push(Sheet {
            name: Some(sheet.name.clone()),
            is_hidden: sheet.is_hidden,
            rows: cells.into_iter().map(row).collect(),
            text: None,
            remarks,
        });
    }
    Ok(sheets)
}

/// Cells may share one long string, so the unzipped size does not bound their text.
#[derive(Default)]
struct Budget {
    cells: usize,
    text_bytes: usize,
}

impl Budget {
    fn put(
        &mut self,
        file: &File,
        cells: &mut Cells,
        (row, column): (u32, u32),
        cell: Cell,
    ) -> Result<()> {
        const REPORTED_CELLS: usize = 1 << 14;
        if let Cell::Text(text) = &cell {
            self.text_bytes += text.len();
        }
        if self.text_bytes > limits::UNZIPPED_BYTES {
            return Err(file.unzips_too_far());
        }
        let (cells, column, before) = (cells.entry(row).or_default(), column as usize, self.cells);
        self.cells = before
            .saturating_add(column.saturating_sub(cells.len()))
            .saturating_add(1);
        check_cell_count(file.name, self.cells)?;
        if self.cells / REPORTED_CELLS > before / REPORTED_CELLS {
            file.report(0.0)?;
        }
        cells.resize(cells.len().max(column + 1), Cell::Empty);
        cells[column] = cell;
        Ok(())
    }
}

/// A merged cell holds for each of its rows. A number also holds for each of its columns that has
/// cells of its own; text across columns is a title.
fn spread_merged(
    file: &File,
    merged: &[Area],
    cells: &mut Cells,
    budget: &mut Budget,
) -> Result<Vec<Remark>> {
    let mut is_used = Vec::new();
    for row in cells.values().filter(|_| !merged.is_empty()) {
        is_used.resize(is_used.len().max(row.len()), false);
        is_used
            .iter_mut()
            .zip(row)
            .for_each(|(used, cell)| *used |= *cell != Cell::Empty);
    }
    let mut remarks = Vec::new();
    for area in merged {
        let (start, end) = ((area.top, area.left), (area.bottom, area.right));
        let first = cells
            .get(&start.0)
            .and_then(|row| row.get(start.1 as usize));
        let Some(value) = first.filter(|cell| **cell != Cell::Empty).cloned() else {
            continue;
        };
        let is_number = value.number().is_some();
        let last = if is_number {
            end.1.min(is_used.len() as u32 - 1)
        } else {
            start.1
        };
        let rows: Vec<_> = cells.range(start.0..=end.0).map(|(&row, _)| row).collect();
        let columns: Vec<_> = (start.1..=last)
            .filter(|&column| is_used[column as usize])
            .collect();
        if is_number && rows.len() * columns.len() > 1 {
            let place = ((start.0 as usize).saturating_add(1), start.1 as usize);
            remarks.push((
                place,
                "this merged cell is read as the same number in each cell that it covers",
            ));
        }
        for row in rows {
            (columns.iter())
                .try_for_each(|&column| budget.put(file, cells, (row, column), value.clone()))?;
        }
    }
    Ok(remarks)
}
