//! One sheet for a person to look at, with the parts of its model marked.

use serde::Serialize;

use super::{
    address::Place,
    book::Literal,
    dialog::Dialog,
    file::{archive::Archive, load::load, styles::NumberFormats},
    setup::{Setup, choose_sheet, sheet_called, sheets_with_models},
    values::Values,
};
use crate::{Cell, Result, Source, document::File, unwatched};

/// More cells than this are not shown.
const MOST_SHOWN: usize = 250_000;

/// A sheet's saved values and its Solver model.
#[derive(Clone, Debug, Serialize)]
pub struct SheetView {
    name: String,
    /// Every sheet's name, and whether a model is saved on it.
    sheets: Vec<(String, bool)>,
    /// Those that are filled or belong to the model, row by row.
    cells: Vec<ShownCell>,
    /// Whether cells are left out, which are those furthest from the first variable.
    is_cut_short: bool,
    /// Excel's codes, such as `0.0%`.
    formats: Vec<String>,
    counts_from_1904: bool,
    dialog: Dialog,
}

#[derive(Clone, Debug, Serialize)]
struct ShownCell {
    row: u32,
    column: u32,
    value: Cell,
    /// A position in the sheet's formats.
    format: Option<u32>,
    is_formula: bool,
    role: Option<Role>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Role {
    Objective,
    Variable,
    Constraint,
}

/// Unless a sheet is named, it is the one whose model would be read, or else the one that the
/// workbook opens on.
pub fn view_sheet(workbook: Source, sheet: Option<&str>) -> Result<SheetView> {
    let file = File::open(workbook, &unwatched)?;
    let mut archive = Archive::open(&file)?;
    let book = load(&file, &mut archive)?;
    let sheet = match sheet {
        Some(name) => sheet_called(&book, name)?,
        None => choose_sheet(&book, None).unwrap_or(book.active_sheet.min(book.sheets.len() - 1)),
    };
    let filled = book.sheets[sheet].cells.keys();
    let mut roles: std::collections::BTreeMap<_, _> = filled
        .map(|&(row, column)| (Place { sheet, row, column }, None))
        .collect();
    // Reading the model says what is wrong with one that cannot be marked.
    let setup = Setup::read(&file, &book, sheet).ok();
    let dialog = Dialog::of(&book, sheet, setup.as_ref());
    if let Some(setup) = setup {
        let limited = setup
            .constraints
            .into_iter()
            .flat_map(|constraint| constraint.left);
        roles.extend(limited.map(|place| (place, Some(Role::Constraint))));
        roles.extend(setup.objective.map(|place| (place, Some(Role::Objective))));
        roles.extend(
            setup
                .variables
                .into_iter()
                .map(|place| (place, Some(Role::Variable))),
        );
    }
    roles.retain(|place, _| place.sheet == sheet);
    // The model is read without its styles, so damage to them must not hide the sheet.
    let formats = NumberFormats::read(&mut archive, &book, sheet).unwrap_or_default();
    let first_variable = roles
        .values()
        .position(|&role| role == Some(Role::Variable));
    let skipped = (first_variable.unwrap_or(0).saturating_sub(MOST_SHOWN / 2))
        .min(roles.len().saturating_sub(MOST_SHOWN));
    let mut values = Values::new(&file, &book);
    let shown = |(&place, &role): (&Place, &Option<Role>)| ShownCell {
        row: place.row,
        column: place.column,
        value: match values.literal(place).ok().flatten().unwrap_or_default() {
            Literal::Number(number) => Cell::Number(number),
            other => Cell::from_text(&other.to_string().chars().take(200).collect::<String>()),
        },
        format: formats.styles.get(&place).copied(),
        is_formula: book.formula_at(place).is_some(),
        role,
    };
    let with_models = sheets_with_models(&book);
    let worksheets = book
        .sheets
        .iter()
        .enumerate()
        .filter(|(_, sheet)| sheet.part.is_some());
    Ok(SheetView {
        name: book.sheets[sheet].name.clone(),
        sheets: worksheets
            .map(|(k, sheet)| (sheet.name.clone(), with_models.contains(&k)))
            .collect(),
        cells: roles
            .iter()
            .skip(skipped)
            .take(MOST_SHOWN)
            .map(shown)
            .collect(),
        is_cut_short: roles.len() > MOST_SHOWN,
        formats: formats.codes,
        counts_from_1904: book.dialect.counts_from_1904,
        dialog,
    })
}
