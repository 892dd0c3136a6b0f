//! Reading ranges and arrays: cell by cell, side by side, and by key.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    Calculation,
    expressions::Site,
    value::{Fault, Outcome, Scalar, Value},
};
use crate::{
    limits,
    workbook::{
        address::{Area, Place, SHEET_COLUMNS, SHEET_ROWS},
        book::{Dialect, Literal},
        typed::Typed,
    },
};

/// Values that a lookup or a criterion may take for equal have one key.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Number(u32),
    Text(String),
}

impl Key {
    fn of(literal: &Literal, dialect: Dialect) -> Option<Self> {
        let number = |number: f64| Self::Number((number as f32 + 0.0).to_bits());
        match literal {
            Literal::Number(value) => Some(number(*value)),
            Literal::Text(text) if !text.is_empty() => Some(match dialect.typed(text) {
                Typed::Number(value) => number(value),
                _ => Self::Text(text.chars().flat_map(char::to_lowercase).collect()),
            }),
            _ => None,
        }
    }
}

/// The positions of each key in a range, and whether an input reaches the range.
type Index = (FxHashMap<Key, Rc<Vec<usize>>>, bool);

/// A range that varies has no index.
#[derive(Default)]
pub struct Indexes {
    by_area: FxHashMap<Area, Option<Index>>,
    cells: usize,
}

impl Calculation<'_> {
    /// Outside an array formula, a range stands for its cell in the formula's own row or column.
    pub(super) fn intersected(&self, value: Value, site: Site) -> Value {
        let (Value::Area(area), false) = (&value, site.is_array) else {
            return value;
        };
        let pick = |first, last, own| match first == last {
            true => Some(first),
            false => (first..=last).contains(&own).then_some(own),
        };
        let mut place = area.first();
        match (
            pick(area.top, area.bottom, site.place.row),
            pick(area.left, area.right, site.place.column),
        ) {
            (Some(row), Some(column)) => (place.row, place.column) = (row, column),
            _ => return Scalar::Fault(Fault::error("#VALUE!")).into(),
        }
        Value::Area(place.into())
    }

    /// Its rows and columns. Whole columns and rows end where the fullest sheet does.
    pub(super) fn used_shape(&self, value: &Value) -> (usize, usize) {
        let (mut rows, mut columns) = value.shape();
        if let Value::Area(area) = value {
            if area.bottom == SHEET_ROWS - 1 {
                let end = self.extents.iter().map(|extent| extent.0).max();
                rows = end.unwrap_or(0).saturating_sub(area.top).max(1) as usize;
            }
            if area.right == SHEET_COLUMNS - 1 {
                let end = self.extents.iter().map(|extent| extent.1).max();
                columns = end.unwrap_or(0).saturating_sub(area.left).max(1) as usize;
            }
        }
        (rows, columns)
    }

    pub(super) fn element(&mut self, value: &Value, row: usize, column: usize) -> Scalar {
        let (rows, columns) = value.shape();
        match value {
            _ if row >= rows || column >= columns => Scalar::Fault(Fault::error("#N/A")),
            Value::Scalar(scalar) => scalar.clone(),
            Value::Array(grid) => grid.cells[row * columns + column].clone(),
            Value::Area(area) => self.read(area.at(row, column)),
            Value::Union(_) => {
                Scalar::Fault(Fault::unknown("several ranges stand where one is read"))
            }
        }
    }

    /// A single row or column is repeated as far as it is needed.
    pub(super) fn stretched(&mut self, value: &Value, row: usize, column: usize) -> Scalar {
        let (rows, columns) = value.shape();
        self.element(
            value,
            if rows == 1 { 0 } else { row },
            if columns == 1 { 0 } else { column },
        )
    }

    /// Makes an array, whose cells are cheap to copy.
    pub(super) fn tabulate(
        &mut self,
        (rows, columns): (usize, usize),
        mut cell: impl FnMut(&mut Self, usize, usize) -> Scalar,
    ) -> Outcome<Value> {
        let size = checked_size(rows, columns)?;
        let mut cells = Vec::with_capacity(size);
        for k in 0..size {
            self.step(1)?;
            cells.push(match cell(self, k / columns, k % columns) {
                Scalar::Number(number) => Scalar::Number(self.arithmetic.share(number)),
                other => self.arithmetic.in_dialect(other),
            });
        }
        Ok(Value::array(columns, cells))
    }

    /// Applies a function of single values to operands that may be arrays.
    pub(super) fn map(
        &mut self,
        operands: impl IntoIterator<Item = Value>,
        site: Site,
        mut apply: impl FnMut(&mut Self, &mut [Scalar]) -> Outcome<Scalar>,
    ) -> Outcome<Value> {
        let operands: SmallVec<[_; 3]> = operands
            .into_iter()
            .map(|value| self.intersected(value, site))
            .collect();
        let shapes = operands.iter().map(|value| self.used_shape(value));
        let shape = shapes.fold((1, 1), |a, b| (a.0.max(b.0), a.1.max(b.1)));
        if shape == (1, 1) {
            let single = |value| match value {
                Value::Scalar(scalar) => scalar,
                other => self.element(&other, 0, 0),
            };
            let mut scalars: SmallVec<[_; 3]> = operands.into_iter().map(single).collect();
            return Ok(apply(self, &mut scalars).into());
        }
        self.tabulate(shape, |this, row, column| {
            let mut scalars: SmallVec<[_; 3]> = operands
                .iter()
                .map(|value| this.stretched(value, row, column))
                .collect();
            apply(this, &mut scalars).into()
        })
    }

    /// Every cell, row by row, with the number of columns.
    pub(super) fn cells(&mut self, value: Value) -> Outcome<(Vec<Scalar>, usize)> {
        let (rows, columns) = self.used_shape(&value);
        let size = checked_size(rows, columns)?;
        self.step(size)?;
        let value = value.checked()?;
        Ok((
            (0..size)
                .map(|k| self.element(&value, k / columns, k % columns))
                .collect(),
            columns,
        ))
    }

    /// The cells that are not empty, row by row.
    pub(super) fn for_each_filled(&mut self, area: Area, mut visit: impl FnMut(Place, Scalar)) {
        let (rows, columns) = self.extents[area.sheet];
        let used = Area {
            top: 0,
            left: 0,
            bottom: rows.saturating_sub(1),
            right: columns.saturating_sub(1),
            ..area
        };
        for place in area.intersection(used).into_iter().flat_map(Area::places) {
            match self.read(place) {
                Scalar::Empty => {}
                _ if self.halt.is_some() => return,
                scalar => visit(place, scalar),
            }
        }
    }

    /// The positions, row by row, of the only cells that can equal `sought`. Nothing, if all must be tried.
    pub(super) fn candidates(&mut self, range: &Value, sought: &Literal) -> Option<Rc<Vec<usize>>> {
        const LEAST_INDEXED: usize = 32;
        let is_pattern = matches!(sought, Literal::Text(text) if text.contains(['*', '?', '~']));
        let key = Key::of(sought, self.book.dialect).filter(|_| !is_pattern)?;
        let area = range
            .clone()
            .area()
            .ok()
            .filter(|area| area.size() >= LEAST_INDEXED)?;
        if !self.indexes.by_area.contains_key(&area) {
            self.build_index(area)?;
        }
        let (positions, meets_input) = self.indexes.by_area[&area].as_ref()?;
        self.attempt.meets_input |= meets_input;
        Some(positions.get(&key).cloned().unwrap_or_default())
    }

    /// Whether the variables change a cell of a list. An index remembers that for a long range.
    pub(super) fn has_varying_cell(&mut self, list: &Value) -> bool {
        if self.candidates(list, &Literal::Number(0.0)).is_some() {
            return false;
        }
        (self.cells(list.clone())).is_ok_and(|(cells, _)| cells.iter().any(Scalar::varies))
    }

    fn build_index(&mut self, area: Area) -> Option<()> {
        let met_before = std::mem::take(&mut self.attempt.meets_input);
        let cells = self.cells(Value::Area(area));
        let meets_input = self.attempt.meets_input;
        self.attempt.meets_input |= met_before;
        let (cells, _) = cells.ok().filter(|_| self.attempt.needs.is_empty())?;
        if self.indexes.cells + cells.len() > limits::ARRAY_CELLS {
            self.indexes = Indexes::default();
        }
        self.indexes.cells += cells.len();
        let mut positions = FxHashMap::<Key, Rc<Vec<usize>>>::default();
        let is_fixed = cells.iter().enumerate().all(|(position, cell)| {
            let literal = cell.literal().ok().filter(|_| !cell.varies());
            if let Some(key) = literal
                .as_ref()
                .and_then(|literal| Key::of(literal, self.book.dialect))
            {
                Rc::make_mut(positions.entry(key).or_default()).push(position);
            }
            literal.is_some()
        });
        self.indexes
            .by_area
            .insert(area, is_fixed.then_some((positions, meets_input)));
        Some(())
    }
}

fn checked_size(rows: usize, columns: usize) -> Outcome<usize> {
    let limit = limits::ARRAY_CELLS;
    let size = rows.checked_mul(columns).filter(|&size| size <= limit);
    size.ok_or_else(|| Fault::unknown(format!("an array passes the limit of {limit} cells")))
}
