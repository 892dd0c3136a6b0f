//! One cell of a table or a sheet, as it was understood.

use std::fmt;

use crate::numerals;

/// A table's cell, as it was understood. In JSON it is null, a number or a string.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Cell {
    /// Blank.
    #[default]
    Empty,
    /// A number, however it was spelled.
    Number(f64),
    /// Anything else, without the spaces around it.
    Text(String),
}

impl Cell {
    pub(crate) fn from_text(text: &str) -> Self {
        match text.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}'))
        {
            "" => Self::Empty,
            text => Self::Text(text.to_owned()),
        }
    }

    pub(crate) fn is_text(&self) -> bool {
        matches!(self, Self::Text(_))
    }

    pub(crate) fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            _ => None,
        }
    }

    /// Whether it is blank, or marked as missing.
    pub(crate) fn is_gap(&self) -> bool {
        match self {
            Self::Text(text) => is_gap_mark(text),
            other => *other == Self::Empty,
        }
    }

    /// Whether it is a formula that has no value.
    pub(crate) fn is_formula(&self) -> bool {
        let opens_formula = |c: char| c.is_alphanumeric() || "($'+-\"".contains(c);
        matches!(self, Self::Text(text) if text.strip_prefix('=').is_some_and(|rest| rest.starts_with(opens_formula)))
    }

    /// Whether it is text that does not stand in the place of a number.
    pub(crate) fn is_word(&self) -> bool {
        self.is_text() && !self.is_gap() && !self.is_ambiguous() && !self.is_formula()
    }

    /// Whether it is a number like 1,234, which the table gives no way to read.
    pub(crate) fn is_ambiguous(&self) -> bool {
        matches!(self, Self::Text(text) if numerals::is_ambiguous(text))
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// Whether it is what R, pandas, a spreadsheet or a database writes for a missing value.
pub(super) fn is_gap_mark(text: &str) -> bool {
    const MARKS: [&str; 13] = [
        ".", "..", "-", "–", "—", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "none",
    ];
    MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text))
}
