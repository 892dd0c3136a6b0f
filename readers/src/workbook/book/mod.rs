//! A workbook as it was saved: cells, formulas, names and tables.

pub mod formula;

use std::{cell::OnceCell, rc::Rc};

use rustc_hash::{FxHashMap, FxHashSet};

use super::address::{Area, Place};
use crate::ReadError;
pub use formula::Expression;

/// What a cell can hold.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Literal {
    #[default]
    Empty,
    Number(f64),
    Truth(bool),
    Text(Rc<str>),
    /// Such as `#DIV/0!`.
    Error(Rc<str>),
}

#[derive(Default)]
pub struct Cell {
    /// Empty for a formula that was saved without a value, or in a workbook that is stale.
    pub saved: Literal,
    pub formula: Option<u32>,
    /// Whether its number is shown as a date.
    pub is_date: bool,
}

pub struct Sheet {
    pub name: String,
    /// Its path in the archive. A sheet that is a chart has none.
    pub part: Option<String>,
    pub cells: FxHashMap<(u32, u32), Cell>,
    pub hidden_rows: FxHashSet<u32>,
    pub is_hidden: bool,
    pub merged: Vec<Area>,
}

/// The text of a formula, which many cells may share. It is parsed when it is first needed.
pub struct Script {
    pub text: String,
    tree: OnceCell<Expression>,
    has_link: OnceCell<bool>,
}

pub struct Formula {
    pub script: usize,
    /// The cell that the script was written for. Relative references move with the distance from it.
    pub origin: Place,
    /// The cells that it fills: one, unless it is an array formula.
    pub area: Area,
    pub is_array: bool,
    pub what_if: Option<Box<WhatIf>>,
}

/// A what-if data table shows formulas for other values of one or two cells. Those values stand
/// along its top or down its side, and the formulas on the other edge, or in the corner.
pub struct WhatIf {
    pub top_input: Option<Place>,
    pub side_input: Option<Place>,
}

/// What `Sales[Price]` refers to.
pub struct Table {
    pub area: Area,
    pub header_rows: u32,
    pub total_rows: u32,
    /// In lower case.
    pub columns: Vec<String>,
}

/// The ways of the program that saved a workbook.
#[derive(Clone, Copy, Default)]
pub struct Dialect {
    /// There a truth value is the number 1 or 0, in a range and in a comparison too.
    pub is_libreoffice: bool,
    /// Dates count from 1904, as they once did on a Mac.
    pub counts_from_1904: bool,
}

#[derive(Default)]
pub struct Book {
    pub file: String,
    /// The path in the archive of the part that lists the sheets and the names.
    pub part: String,
    pub sheets: Vec<Sheet>,
    pub active_sheet: usize,
    pub scripts: Vec<Script>,
    pub formulas: Vec<Formula>,
    /// By the sheet that they belong to, if any, and in lower case.
    pub names: FxHashMap<(Option<usize>, String), Script>,
    /// By name in lower case.
    pub tables: FxHashMap<String, Table>,
    /// Whether a program that calculates saved it, and yet every formula's value is 0. Converting a
    /// file can keep its placeholders.
    pub has_only_zeros: bool,
    /// Whether it asks to be recalculated, so that no formula's saved value was kept.
    pub is_stale: bool,
    pub dialect: Dialect,
}

impl Script {
    pub fn new(text: String) -> Self {
        Self {
            text,
            tree: OnceCell::new(),
            has_link: OnceCell::new(),
        }
    }

    /// For a formula that has no text, with the reason why it cannot be worked out.
    pub fn opaque(cause: &str) -> Self {
        Self {
            tree: Expression::Opaque(cause.to_owned()).into(),
            ..Self::new(String::new())
        }
    }

    pub fn tree(&self, book: &Book) -> &Expression {
        self.tree.get_or_init(|| formula::parse(&self.text, book))
    }

    /// Whether it refers to another file.
    pub fn has_link(&self, book: &Book) -> bool {
        *self.has_link.get_or_init(|| self.tree(book).has_link())
    }
}

impl Book {
    pub fn cell(&self, place: Place) -> Option<&Cell> {
        self.sheets[place.sheet]
            .cells
            .get(&(place.row, place.column))
    }

    pub fn saved(&self, place: Place) -> &Literal {
        self.cell(place).map_or(&Literal::Empty, |cell| &cell.saved)
    }

    pub fn formula_at(&self, place: Place) -> Option<usize> {
        Some(self.cell(place)?.formula? as usize)
    }

    pub fn sheet_named(&self, name: &str) -> Option<usize> {
        let lower = |name: &str| name.to_lowercase();
        let exact = self.sheets.iter().position(|sheet| sheet.name == name);
        exact.or_else(|| (self.sheets.iter()).position(|sheet| lower(&sheet.name) == lower(name)))
    }

    /// A sheet's own name hides the workbook's.
    pub fn name(&self, sheet: usize, name: &str) -> Option<&Script> {
        let own = self.names.get(&(Some(sheet), name.to_owned()));
        own.or_else(|| self.names.get(&(None, name.to_owned())))
    }

    pub fn error_in(&self, sheet: usize, cause: impl AsRef<str>) -> ReadError {
        let (sheet, cause) = (&self.sheets[sheet].name, cause.as_ref());
        ReadError::in_file(&self.file, format!("sheet `{sheet}`: {cause}"))
    }

    pub fn error_at(&self, place: Place, cause: impl AsRef<str>) -> ReadError {
        let (sheet, cause) = (&self.sheets[place.sheet].name, cause.as_ref());
        ReadError::in_file(
            &self.file,
            format!("sheet `{sheet}`, cell {place}: {cause}"),
        )
    }
}

/// As a sheet shows it, to 15 digits.
impl std::fmt::Display for Literal {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Number(number) => {
                let shown: f64 = format!("{number:.14e}").parse().unwrap_or(*number);
                (shown + 0.0).fmt(f)
            }
            Self::Truth(holds) => f.write_str(if *holds { "TRUE" } else { "FALSE" }),
            Self::Text(text) | Self::Error(text) => f.write_str(text),
        }
    }
}
