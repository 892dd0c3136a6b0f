//! Changes cells and names in the text of a workbook's parts, and leaves every other byte alone.

use std::{collections::BTreeMap, ops::Range};

use quick_xml::escape::escape;

use super::{
    archive::{Archive, Change, links_part},
    cells::{Rows, WrittenCell},
    xml::{Damage, Element, Xml},
};
use crate::workbook::{address::Place, book::Literal};

/// Pieces of a text with what takes their place, in the text's order.
#[derive(Default)]
struct Edits(Vec<(Range<usize>, String)>);

impl Edits {
    fn insert(&mut self, at: usize, text: String) {
        self.0.push((at..at, text));
    }

    /// Adds children to an element, whose last child ends at `at`.
    fn append(&mut self, parent: &Element, at: usize, children: String) {
        match (children.is_empty(), parent.is_empty) {
            (true, _) => {}
            (_, false) => self.insert(at, children),
            (_, true) => {
                let (opening, name) = (parent.reopened(&["spans"]), parent.tag.name().0);
                self.0.push((
                    parent.span.clone(),
                    format!("{opening}>{children}</{name}>"),
                ));
            }
        }
    }

    fn apply(self, text: &str) -> String {
        let (mut edited, mut done) = (String::with_capacity(text.len()), 0);
        for (span, replacement) in self.0 {
            edited += &text[done..span.start];
            edited += &replacement;
            done = span.end;
        }
        edited + &text[done..]
    }
}

/// A sheet's part with other values. A formula whose value is empty is marked to be worked out when
/// the workbook is opened. A cell for which `is_typed` holds loses its formula.
pub fn with_values(
    text: &str,
    sheet: usize,
    mut values: BTreeMap<Place, Literal>,
    is_typed: impl Fn(Place) -> bool,
) -> Result<String, Damage> {
    let (mut rows, mut edits) = (Rows::new(text, sheet)?, Edits::default());
    let prefix = rows.parent.prefix().to_owned();
    let start_of = |row| Place {
        sheet,
        row,
        column: 0,
    };
    let mut rows_end = rows.parent.span.end;
    while let Some(row) = rows.next()? {
        let earlier = take_before(&mut values, start_of(row.row));
        edits.insert(row.element.span.start, new_rows(&prefix, &earlier));
        let mut cells_end = row.element.span.end;
        for cell in &row.cells {
            let earlier = take_before(&mut values, cell.place);
            if !earlier.is_empty() {
                edits.insert(cell.span.start, new_cells(&prefix, &earlier));
            }
            if let Some(value) = values.remove(&cell.place) {
                edits.0.push((
                    cell.span.clone(),
                    changed_cell(text, &prefix, cell, &value, is_typed(cell.place)),
                ));
            }
            cells_end = cell.span.end;
        }
        let later = take_before(&mut values, start_of(row.row.saturating_add(1)));
        edits.append(&row.element, cells_end, new_cells(&prefix, &later));
        rows_end = row.end;
    }
    edits.append(
        &rows.parent,
        rows_end,
        new_rows(&prefix, &Vec::from_iter(values)),
    );
    let edited = edits.apply(text);
    check_order(&edited, sheet)?;
    Ok(edited)
}

/// New cells go before the first that lies past them, which is right only among sorted ones.
fn check_order(text: &str, sheet: usize) -> Result<(), Damage> {
    let (mut rows, mut last) = (Rows::new(text, sheet)?, None);
    while let Some(row) = rows.next()? {
        if row
            .cells
            .iter()
            .any(|cell| last.replace(cell.place) >= Some(cell.place))
        {
            return Err("the cells of a sheet are out of order".into());
        }
    }
    Ok(())
}

fn take_before(values: &mut BTreeMap<Place, Literal>, end: Place) -> Vec<(Place, Literal)> {
    values.extract_if(..end, |_, _| true).collect()
}

fn new_rows(prefix: &str, values: &[(Place, Literal)]) -> String {
    let row = |cells: &[(Place, Literal)]| {
        let (number, cells) = (cells[0].0.row + 1, new_cells(prefix, cells));
        format!("<{prefix}row r=\"{number}\">{cells}</{prefix}row>")
    };
    values
        .chunk_by(|a, b| a.0.row == b.0.row)
        .map(row)
        .collect()
}

fn new_cells(prefix: &str, values: &[(Place, Literal)]) -> String {
    let cell = |(place, value): &(Place, Literal)| {
        written(prefix, &format!("<{prefix}c r=\"{place}\""), "", value)
    };
    values.iter().map(cell).collect()
}

fn changed_cell(
    text: &str,
    prefix: &str,
    cell: &WrittenCell,
    value: &Literal,
    is_typed: bool,
) -> String {
    let formula = cell.formula.as_ref().filter(|_| !is_typed).map(|formula| {
        let (element, end) = (&formula.element, formula.end);
        if *value != Literal::Empty {
            return text[element.span.start..end].to_owned();
        }
        let bracket = if element.is_empty { "/>" } else { ">" };
        format!(
            "{} ca=\"1\"{bracket}{}",
            element.reopened(&["ca"]),
            &text[element.span.end..end]
        )
    });
    let opening = format!(
        "{} r=\"{}\"",
        cell.element.reopened(if is_typed {
            &["r", "t", "vm", "cm"]
        } else {
            &["r", "t", "vm"]
        }),
        cell.place
    );
    written(prefix, &opening, &formula.unwrap_or_default(), value)
}

fn written(prefix: &str, opening: &str, formula: &str, value: &Literal) -> String {
    let (kind, text) = match value {
        Literal::Empty => return format!("{opening}>{formula}</{prefix}c>"),
        Literal::Number(number) if (1e-5..1e15).contains(&number.abs()) || *number == 0.0 => {
            ("", (number + 0.0).to_string())
        }
        Literal::Number(number) => ("", format!("{number:E}")),
        Literal::Truth(holds) => (" t=\"b\"", u8::from(*holds).to_string()),
        Literal::Text(text) => (" t=\"str\"", escape(&**text).into_owned()),
        Literal::Error(text) => (" t=\"e\"", escape(&**text).into_owned()),
    };
    format!("{opening}{kind}>{formula}<{prefix}v>{text}</{prefix}v></{prefix}c>")
}

/// The workbook's main part with hidden names on a sheet, in place of those that `is_replaced` picks.
pub fn with_names(
    text: &str,
    sheet: usize,
    names: &[(String, String)],
    is_replaced: impl Fn(&str) -> bool,
) -> Result<String, Damage> {
    let (mut xml, mut edits) = (Xml::new(text), Edits::default());
    let root = xml.next()?.ok_or("its list of sheets is empty")?;
    let prefix = root.prefix();
    let name = |(name, formula): &(String, String)| {
        let attributes = format!("name=\"{name}\" localSheetId=\"{sheet}\" hidden=\"1\"");
        format!(
            "<{prefix}definedName {attributes}>{}</{prefix}definedName>",
            escape(formula)
        )
    };
    let added: String = names.iter().map(name).collect();
    let mut list_place = 0;
    while let Some(element) = xml.child(&root)? {
        if element.is("definedNames") {
            let mut end = element.span.end;
            while let Some(old) = xml.child(&element)? {
                xml.skip(&old)?;
                end = xml.position();
                let name = old.attribute("name").unwrap_or_default().to_lowercase();
                if old.number("localSheetId") == Some(sheet as u32) && is_replaced(&name) {
                    edits.0.push((old.span.start..end, String::new()));
                }
            }
            edits.append(&element, end, added);
            return Ok(edits.apply(text));
        }
        xml.skip(&element)?;
        // The format fixes the order of the elements.
        if ["sheets", "functionGroups", "externalReferences"]
            .iter()
            .any(|name| element.is(name))
        {
            list_place = xml.position();
        }
    }
    edits.insert(
        list_place,
        format!("<{prefix}definedNames>{added}</{prefix}definedNames>"),
    );
    Ok(edits.apply(text))
}

/// A part whose first view has this number for an attribute, unless it has that already. A missing
/// attribute is 0, and a workbook without a view is given one.
pub fn with_view(
    text: &str,
    view: &str,
    attribute: &str,
    value: usize,
) -> Result<Option<String>, Damage> {
    let (mut xml, mut edits) = (Xml::new(text), Edits::default());
    while let Some(element) = xml.next()? {
        if element.is(view) {
            let old = element.number(attribute);
            if old.or(element.flag(attribute).map(u32::from)).unwrap_or(0) as usize == value {
                break;
            }
            let bracket = if element.is_empty { "/>" } else { ">" };
            let opening = element.reopened(&[attribute]);
            let edited = format!("{opening} {attribute}=\"{value}\"{bracket}");
            edits.0.push((element.span, edited));
            break;
        } else if element.is("sheets") {
            let prefix = element.prefix();
            let views = format!(
                "<{prefix}bookViews><{prefix}{view} {attribute}=\"{value}\"/></{prefix}bookViews>"
            );
            edits.insert(element.span.start, views);
            break;
        } else if element.is("sheetData") {
            break;
        }
    }
    Ok((!edits.0.is_empty()).then(|| edits.apply(text)))
}

/// Excel keeps a list of the cells with formulas. It takes one that names any other cell for damage,
/// and makes a new one where there is none.
pub fn without_calculation_chain(archive: &mut Archive, main: &str) -> Result<Vec<Change>, Damage> {
    let Some(chain) = archive
        .links(main)?
        .into_iter()
        .find(|link| link.kind == "calcChain")
    else {
        return Ok(Vec::new());
    };
    let mentions = [
        (links_part(main), "Id", chain.id),
        (
            "[Content_Types].xml".to_owned(),
            "PartName",
            format!("/{}", chain.part),
        ),
    ];
    let mut changes = vec![(chain.part, None)];
    for (part, attribute, value) in mentions {
        let text = archive.text(&part)?;
        let (mut xml, mut edits) = (Xml::new(&text), Edits::default());
        while let Some(element) = xml.next()? {
            if element
                .attribute(attribute)
                .is_some_and(|found| found == value)
            {
                xml.skip(&element)?;
                edits
                    .0
                    .push((element.span.start..xml.position(), String::new()));
            }
        }
        changes.push((part, Some(edits.apply(&text))));
    }
    Ok(changes)
}
