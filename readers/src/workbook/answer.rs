//! A copy of a workbook with an answer in its variable cells, and with the formulas' new values.

use std::collections::BTreeMap;

use super::{
    address::Place,
    book::{Book, Literal},
    calculation::{Calculation, Inputs, Point},
    dependents::may_vary,
    file::{
        archive::{Archive, Change, damaged},
        load::load,
        save::{with_values, with_view, without_calculation_chain},
        xml::Damage,
    },
    model::saved_inputs,
    setup::{Setup, choose_sheet},
    what_if,
};
use crate::{Result, Source, Watcher, document::File};

/// The bytes of a copy of `workbook` whose variable cells hold `values`, in the order of the model
/// that is read from `sheet`.
pub fn write_back(
    workbook: Source,
    sheet: Option<&str>,
    values: &[f64],
    watcher: Watcher,
) -> Result<Vec<u8>> {
    let file = File::open(workbook, watcher)?;
    let mut archive = Archive::open(&file)?;
    let book = load(&file, &mut archive)?;
    let setup = Setup::read(&file, &book, choose_sheet(&book, sheet)?)?;
    let variables: Vec<_> = setup.variables.iter().copied().collect();
    if values.len() < variables.len() || !values.iter().all(|value| value.is_finite()) {
        let cause = format!(
            "the answer is not a number for each of its {} variable cells",
            variables.len()
        );
        return Err(book.error_in(setup.sheet, cause));
    }
    let values = &values[..variables.len()];
    let overwritten = overwritten_formulas(&book, &setup)?;
    let mut by_sheet = BTreeMap::<usize, BTreeMap<Place, Literal>>::new();
    let typed = variables
        .iter()
        .zip(values)
        .map(|(&place, &value)| (place, Literal::Number(value)));
    for (place, value) in recalculated(&file, &book, &setup, values)?
        .into_iter()
        .chain(typed)
    {
        by_sheet
            .entry(place.sheet)
            .or_default()
            .insert(place, value);
    }
    let mut parts = Vec::new();
    for (sheet, values) in by_sheet {
        let part = book.sheets[sheet]
            .part
            .as_deref()
            .ok_or_else(|| book.error_in(sheet, "it has no cells"))?;
        let is_typed = |place| setup.variables.contains(&place);
        let changed = archive
            .text(part)
            .and_then(|text| with_values(&text, sheet, values, is_typed));
        parts.push((
            part.to_owned(),
            Some(changed.map_err(|cause| damaged(&file, &*cause))?),
        ));
    }
    if overwritten > 0 {
        let changes = without_calculation_chain(&mut archive, &book.part);
        parts.extend(changes.map_err(|cause| damaged(&file, &*cause))?);
    }
    open_on(setup.sheet, &book, &mut archive, &mut parts)
        .and_then(|()| archive.copy_with(&parts))
        .map_err(|cause| damaged(&file, &*cause))
}

/// Counts the formulas in variable cells. A number takes their place, as it does in Solver, unless
/// other cells would lose their formula with them.
fn overwritten_formulas(book: &Book, setup: &Setup) -> Result<usize> {
    let is_variable = |place: Place| setup.variables.contains(&place);
    for formula in &book.formulas {
        let lost = formula
            .area
            .places()
            .chain([formula.origin])
            .find(|&place| is_variable(place));
        if let Some(place) = lost.filter(|_| !formula.area.places().all(is_variable)) {
            let cause = "the variable cell shares a formula with other cells, and cannot be overwritten alone";
            return Err(book
                .error_at(place, cause)
                .remedy("put a number in its place, and save the workbook"));
        }
    }
    Ok(setup
        .variables
        .iter()
        .filter_map(|&place| book.formula_at(place))
        .count())
}

/// The formula cells that change. One that a changed variable reaches is left empty, for the
/// spreadsheet to work out, unless its formula is known and gives the saved value at the saved point.
fn recalculated(
    file: &File,
    book: &Book,
    setup: &Setup,
    values: &[f64],
) -> Result<Vec<(Place, Literal)>> {
    let answer = || setup.variables.iter().copied().zip(values.iter().copied());
    let is_moved = |&(place, value): &(Place, f64)| *book.saved(place) != Literal::Number(value);
    let moved: Vec<_> = answer().filter(is_moved).map(|cell| cell.0).collect();
    let may_vary = may_vary(file, book, &moved)?;
    let inputs: Inputs = answer()
        .map(|(place, value)| (place, value.into()))
        .collect();
    let at = |inputs, point| Calculation::new(file, book, inputs, &may_vary, point);
    let mut before = at(saved_inputs(book, setup), Point::Saved);
    let mut after = at(inputs.clone(), Point::New);
    let mut changed = Vec::new();
    for (formula, &may_vary) in book.formulas.iter().zip(&may_vary) {
        let may_vary = may_vary && !moved.is_empty();
        let mut table = match formula.what_if.is_some() && may_vary {
            true => what_if::values(file, book, formula, &inputs)?,
            false => Vec::new(),
        };
        // A spreadsheet works out a table whole or not at all.
        if table.contains(&Literal::Empty) {
            table.fill(Literal::Empty);
        }
        for (k, place) in formula.area.places().enumerate() {
            let saved = book.saved(place);
            if !may_vary && *saved != Literal::Empty && !book.has_only_zeros {
                continue;
            }
            let value = match table.get(k) {
                Some(value) => value.clone(),
                None => {
                    let checked = before.cell(place)?.0.literal();
                    (checked.and(after.cell(place)?.0.literal())).unwrap_or_default()
                }
            };
            let value = match (value, saved) {
                (Literal::Number(bit @ (0.0 | 1.0)), Literal::Truth(_))
                    if book.dialect.is_libreoffice =>
                {
                    Literal::Truth(bit == 1.0)
                }
                (value, _) => value,
            };
            if value != *saved || value == Literal::Empty && may_vary {
                changed.push((place, value));
            }
        }
    }
    Ok(changed)
}

/// Makes `sheet` the one that the workbook opens on. No other stays selected, since typing goes
/// into every selected sheet.
fn open_on(
    sheet: usize,
    book: &Book,
    archive: &mut Archive,
    parts: &mut Vec<Change>,
) -> Result<(), Damage> {
    if sheet == book.active_sheet {
        return Ok(());
    }
    let mut set = |part: &str, element, attribute, value: usize| {
        let known = parts.iter().position(|change| change.0 == part);
        let text = match known.and_then(|at| parts[at].1.clone()) {
            Some(text) => text,
            None => archive.text(part)?,
        };
        if let Some(edited) = with_view(&text, element, attribute, value)? {
            parts.retain(|change| change.0 != part);
            parts.push((part.to_owned(), Some(edited)));
        }
        Ok::<_, Damage>(())
    };
    set(&book.part, "workbookView", "activeTab", sheet)?;
    for (k, other) in book.sheets.iter().enumerate() {
        if let Some(part) = &other.part {
            set(part, "sheetView", "tabSelected", usize::from(k == sheet))?;
        }
    }
    Ok(())
}
