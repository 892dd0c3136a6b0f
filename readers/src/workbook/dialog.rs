//! Solver's dialog as a person fills it in: cells are typed as `B2:C9`, on the model's own sheet.

use formualizer_parse::{TokenSubType, Tokenizer};
use serde::{Deserialize, Serialize};

use super::{
    address::Area,
    book::Book,
    file::{
        archive::{Archive, damaged},
        load::load,
        save::with_names,
    },
    setup::{Goal, Relation, Setup, saved, sheet_called},
};
use crate::{Result, Source, document::File, unwatched};

/// A sheet's Solver model, in words.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dialog {
    /// A cell, or nothing.
    objective: String,
    goal: Aim,
    /// The value to reach, if that is the goal.
    target: f64,
    variables: String,
    constraints: Vec<Line>,
    non_negative: bool,
}

/// In the order of Solver's numbers for them, from 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Aim {
    Max,
    Min,
    Value,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Line {
    left: String,
    relation: Relation,
    right: String,
}

impl Dialog {
    /// Shows what was saved even if it is broken, so that it can be mended. `setup` has the defaults
    /// for what was not saved.
    pub(super) fn of(book: &Book, sheet: usize, setup: Option<&Setup>) -> Self {
        let text = |key: &str| {
            saved(book, sheet, key)
                .map_or(String::new(), |script| as_typed(book, sheet, &script.text))
        };
        let number = |key: &str| text(key).trim_matches('"').parse::<f64>().unwrap_or(0.0);
        let line = |k| Line {
            left: text(&format!("lhs{k}")),
            relation: Relation::numbered(number(&format!("rel{k}"))).unwrap_or(Relation::AtMost),
            right: text(&format!("rhs{k}")),
        };
        let mut constraints: Vec<_> = (1..=(number("num") as usize).min(book.names.len()))
            .map(line)
            .collect();
        if number("int") == 1.0 {
            constraints.push(Line {
                left: text("adj"),
                relation: Relation::Integer,
                right: String::new(),
            });
        }
        Self {
            objective: text("opt"),
            goal: match (setup.map(|setup| setup.goal), number("typ")) {
                (Some(Goal::Minimum), _) | (None, 2.0) => Aim::Min,
                (Some(Goal::Target(_)), _) | (None, 3.0) => Aim::Value,
                _ => Aim::Max,
            },
            target: number("val"),
            variables: text("adj"),
            constraints,
            non_negative: setup.map_or(number("neg") != 2.0, |setup| setup.is_non_negative),
        }
    }

    fn names(&self, book: &Book, sheet: usize) -> Vec<(String, String)> {
        let cells = |text: &str| as_saved(book, sheet, text);
        let target = if self.target.is_finite() {
            self.target
        } else {
            0.0
        };
        let mut names = vec![
            ("adj".to_owned(), cells(&self.variables)),
            ("opt".to_owned(), cells(&self.objective)),
            ("typ".to_owned(), (self.goal as u8 + 1).to_string()),
            ("val".to_owned(), target.to_string()),
            (
                "neg".to_owned(),
                if self.non_negative { "1" } else { "2" }.to_owned(),
            ),
            ("num".to_owned(), self.constraints.len().to_string()),
            ("ver".to_owned(), "3".to_owned()),
        ];
        for (
            k,
            Line {
                left,
                relation,
                right,
            },
        ) in (1..).zip(&self.constraints)
        {
            let right = match relation {
                Relation::Integer => "\"integer\"".to_owned(),
                Relation::Binary => "\"binary\"".to_owned(),
                Relation::AllDifferent => "\"AllDifferent\"".to_owned(),
                _ => cells(right),
            };
            let parts = [
                ("lhs", cells(left)),
                ("rel", (*relation as u8 + 1).to_string()),
                ("rhs", right),
            ];
            names.extend(parts.map(|(part, text)| (format!("{part}{k}"), text)));
        }
        let filled = names.into_iter().filter(|(_, text)| !text.is_empty());
        filled
            .map(|(key, text)| (format!("solver_{key}"), text))
            .collect()
    }
}

/// The bytes of a copy of `workbook` in which `sheet` has this model saved, as Excel would save it.
/// Solver's other options stay as they were. A model that could not be read is refused.
pub fn with_dialog(workbook: Source, sheet: &str, dialog: &Dialog) -> Result<Vec<u8>> {
    const REPLACED: [&str; 11] = [
        "adj", "opt", "typ", "val", "neg", "num", "ver", "int", "lhs", "rel", "rhs",
    ];
    let file = File::open(workbook, &unwatched)?;
    let mut archive = Archive::open(&file)?;
    let book = load(&file, &mut archive)?;
    let sheet = sheet_called(&book, sheet)?;
    if dialog.goal == Aim::Value && !dialog.target.is_finite() {
        return Err(book.error_in(sheet, "the value to reach is no number"));
    }
    let is_replaced = |name: &str| {
        let key = name
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .strip_prefix("solver_");
        key.is_some_and(|key| REPLACED.contains(&key))
    };
    let bytes = (archive.text(&book.part))
        .and_then(|text| with_names(&text, sheet, &dialog.names(&book, sheet), is_replaced))
        .and_then(|text| archive.copy_with(&[(book.part.clone(), Some(text))]))
        .map_err(|cause| damaged(&file, &*cause))?;
    // A name that is no formula would keep Excel from opening the copy.
    let copy = File::open(
        Source {
            bytes: &bytes,
            ..workbook
        },
        &unwatched,
    )?;
    super::read(&copy, Some(&book.sheets[sheet].name))?;
    Ok(bytes)
}

/// `rewrite` is given each range's sheet, as it is written, and its cells.
fn with_ranges(text: &str, rewrite: impl Fn(Option<&str>, Area) -> String) -> String {
    let text = text.trim().trim_start_matches('=');
    let Ok(tokens) = Tokenizer::new(&format!("={text}")) else {
        return text.to_owned();
    };
    let rewritten = tokens.items.into_iter().map(|token| {
        let (sheet, cells) = (token.value.rsplit_once('!'))
            .map_or((None, &*token.value), |(sheet, cells)| (Some(sheet), cells));
        let area = Area::parse(0, &cells.replace('$', "").to_uppercase())
            .filter(|_| token.subtype == TokenSubType::Range);
        area.map(|area| rewrite(sheet, area)).unwrap_or(token.value)
    });
    rewritten.collect()
}

fn quoted(book: &Book, sheet: usize) -> String {
    format!("'{}'", book.sheets[sheet].name.replace('\'', "''"))
}

fn as_typed(book: &Book, home: usize, text: &str) -> String {
    with_ranges(text, |sheet, area| {
        let cells = area.absolute().replace('$', "");
        match sheet.filter(|&sheet| sheet != book.sheets[home].name && sheet != quoted(book, home))
        {
            Some(sheet) => format!("{sheet}!{cells}"),
            None => cells,
        }
    })
}

fn as_saved(book: &Book, home: usize, text: &str) -> String {
    with_ranges(text, |sheet, area| {
        format!(
            "{}!{}",
            sheet.unwrap_or(&quoted(book, home)),
            area.absolute()
        )
    })
}
