//! Reads a workbook's parts into a [`Book`]. Macros and drawings are not opened.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::{
    archive::{Archive, Link, damaged},
    cells::{Rows, WrittenCell, WrittenFormula},
    styles,
    xml::{Damage, Element, Xml},
};
use crate::{
    ReadError, Result,
    document::{File, Gauge},
    limits,
    workbook::{
        address::{Area, Place},
        book::{Book, Formula, Literal, Script, Sheet, Table, WhatIf},
    },
};

struct Loader<'f> {
    file: &'f File<'f>,
    book: Book,
    strings: Vec<Rc<str>>,
    /// For each style, whether it shows a date.
    date_styles: Vec<bool>,
    cell_count: usize,
}

pub fn load(file: &File, archive: &mut Archive) -> Result<Book> {
    let mut loader = Loader {
        file,
        book: Book {
            file: file.name.to_owned(),
            ..Book::default()
        },
        strings: Vec::new(),
        date_styles: Vec::new(),
        cell_count: 0,
    };
    loader
        .read(archive)
        .map_err(|cause| match cause.downcast::<ReadError>() {
            Ok(error) => *error,
            Err(cause) => damaged(file, &*cause),
        })?;
    loader.drop_placeholders();
    Ok(loader.book)
}

impl Loader<'_> {
    fn read(&mut self, archive: &mut Archive) -> Result<(), Damage> {
        let main = archive
            .links("")?
            .into_iter()
            .find(|link| link.kind == "officeDocument");
        self.book.part = main.ok_or("it is an archive of another kind")?.part;
        let links = archive.links(&self.book.part)?;
        self.read_contents(&archive.text(&self.book.part)?, &links)?;
        if let Some(link) = links.iter().find(|link| link.kind == "sharedStrings") {
            self.read_strings(&archive.text(&link.part)?)?;
        }
        if let Some(link) = links.iter().find(|link| link.kind == "styles") {
            let codes = styles::codes(&archive.text(&link.part)?)?;
            self.date_styles = codes.iter().map(|code| styles::shows_date(code)).collect();
        }
        for sheet in 0..self.book.sheets.len() {
            let Some(part) = self.book.sheets[sheet].part.clone() else {
                continue;
            };
            self.read_cells(&archive.text(&part)?, sheet)?;
            for link in archive
                .links(&part)?
                .iter()
                .filter(|link| link.kind == "table")
            {
                self.read_table(&archive.text(&link.part)?, sheet)?;
            }
        }
        Ok(())
    }

    fn read_contents(&mut self, text: &str, links: &[Link]) -> Result<(), Damage> {
        let mut xml = Xml::new(text);
        while let Some(element) = xml.next()? {
            let name = element.attribute("name").unwrap_or_default().into_owned();
            if element.is("sheet") {
                let id = element.attribute("id").unwrap_or_default();
                let link = links
                    .iter()
                    .find(|link| link.id == id && link.kind == "worksheet");
                let part = link.map(|link| link.part.clone());
                self.book.sheets.push(Sheet {
                    name,
                    part,
                    cells: FxHashMap::default(),
                    hidden_rows: Default::default(),
                    is_hidden: element
                        .attribute("state")
                        .is_some_and(|state| state != "visible"),
                    merged: Vec::new(),
                });
            } else if element.is("definedName") {
                let sheet = element.number("localSheetId").map(|sheet| sheet as usize);
                let script = Script::new(xml.text(&element)?);
                self.book.names.insert((sheet, name.to_lowercase()), script);
            } else if element.is("workbookView") {
                self.book.active_sheet = element.number("activeTab").unwrap_or(0) as usize;
            } else if element.is("calcPr") {
                let is_never_calculated = element.attribute("calcMode").as_deref()
                    == Some("manual")
                    && element.flag("calcOnSave") == Some(false);
                self.book.is_stale = element.flag("fullCalcOnLoad") == Some(true)
                    || element.flag("calcCompleted") == Some(false)
                    || is_never_calculated;
            } else if element.is("fileVersion") {
                self.book.dialect.is_libreoffice =
                    element.attribute("appName").as_deref() == Some("Calc");
            } else if element.is("workbookPr") {
                self.book.dialect.counts_from_1904 |= element.flag("date1904") == Some(true);
            }
        }
        if self.book.sheets.is_empty() {
            return Err("it has no sheets".into());
        }
        Ok(())
    }

    fn read_strings(&mut self, text: &str) -> Result<(), Damage> {
        let (mut xml, gauge) = (Xml::new(text), Gauge::new(self.file, text.len()));
        while let Some(element) = xml.next()? {
            if element.is("si") {
                gauge.reached(xml.position())?;
                self.strings.push(xml.rich_text(&element)?.into());
            }
        }
        Ok(())
    }

    fn read_table(&mut self, text: &str, sheet: usize) -> Result<(), Damage> {
        let mut xml = Xml::new(text);
        let root = xml.next()?.ok_or("a table is empty")?;
        let area = root
            .attribute("ref")
            .and_then(|text| Area::parse(sheet, &text));
        let mut table = Table {
            area: area.ok_or("a table has no place")?,
            header_rows: root.number("headerRowCount").unwrap_or(1),
            total_rows: root.number("totalsRowCount").unwrap_or(0),
            columns: Vec::new(),
        };
        while let Some(element) = xml.next()? {
            if element.is("tableColumn") {
                let heading = element.attribute("name").unwrap_or_default();
                table
                    .columns
                    .push(heading.to_lowercase().replace("_x000a_", "\n"));
            }
        }
        let name = root.attribute("displayName").or(root.attribute("name"));
        self.book
            .tables
            .insert(name.unwrap_or_default().to_lowercase(), table);
        Ok(())
    }

    fn read_cells(&mut self, text: &str, sheet: usize) -> Result<(), Damage> {
        let (mut rows, gauge) = (Rows::new(text, sheet)?, Gauge::new(self.file, text.len()));
        let mut shared = FxHashMap::default();
        while let Some(row) = rows.next()? {
            gauge.reached(row.end)?;
            if row.element.flag("hidden") == Some(true) {
                self.book.sheets[sheet].hidden_rows.insert(row.row);
            }
            for cell in row.cells {
                let (saved, place) = (self.saved_value(&cell)?, cell.place);
                let style = cell.element.number("s").unwrap_or(0) as usize;
                let is_date = self.date_styles.get(style) == Some(&true)
                    || cell.element.attribute("t").as_deref() == Some("d");
                if saved != Literal::Empty || cell.formula.is_some() {
                    self.count(usize::from(saved != Literal::Empty))?;
                    let cells = &mut self.book.sheets[sheet].cells;
                    let own = cells.entry((place.row, place.column)).or_default();
                    (own.saved, own.is_date) = (saved, is_date);
                }
                if let Some(formula) = cell.formula {
                    self.add_formula(formula, place, &mut shared)?;
                }
            }
        }
        let mut rest = rows.into_rest();
        while let Some(element) = rest.next()? {
            if element.is("sheetCalcPr") {
                self.book.is_stale |= element.flag("fullCalcOnLoad") == Some(true);
            } else if element.is("mergeCell") {
                let area = element
                    .attribute("ref")
                    .and_then(|text| Area::parse(sheet, &text));
                self.book.sheets[sheet].merged.extend(area);
            }
        }
        Ok(())
    }

    fn saved_value(&self, cell: &WrittenCell) -> Result<Literal, Damage> {
        let Some(text) = cell.value.as_deref() else {
            return Ok(Literal::Empty);
        };
        let unreadable = || {
            self.book
                .error_at(cell.place, format!("`{text}` is not a value of its type"))
        };
        Ok(match cell.element.attribute("t").as_deref() {
            Some("str" | "inlineStr") => Literal::Text(text.into()),
            _ if text.is_empty() => Literal::Empty,
            Some("s") => {
                let string = text
                    .trim()
                    .parse()
                    .ok()
                    .and_then(|index: usize| self.strings.get(index));
                Literal::Text(string.ok_or_else(unreadable)?.clone())
            }
            Some("d") => Literal::Number(self.book.dialect.iso_cell(text).ok_or_else(unreadable)?),
            Some("b") => Literal::Truth(matches!(text, "1" | "true")),
            Some("e") => Literal::Error(text.into()),
            _ => match text.trim().parse::<f64>().map_err(|_| unreadable())? {
                number if number.is_finite() => Literal::Number(number),
                _ => Literal::Error("#NUM!".into()),
            },
        })
    }

    /// `shared` has the script and the origin of each shared formula so far.
    fn add_formula(
        &mut self,
        written: WrittenFormula,
        place: Place,
        shared: &mut FxHashMap<u32, (usize, Place)>,
    ) -> Result<()> {
        let WrittenFormula { element, text, .. } = written;
        let kind = element.attribute("t").unwrap_or_default();
        let group = element.number("si").filter(|_| kind == "shared");
        let own = (self.book.scripts.len(), place);
        let (script, origin) = match group.and_then(|group| shared.get(&group)) {
            Some(&first) if text.is_empty() => first,
            // The further cells of an array formula may carry an empty one.
            _ if text.is_empty() && group.is_none() && kind != "dataTable" => return Ok(()),
            _ => {
                shared.extend(group.map(|group| (group, own)));
                self.book.scripts.push(match &*kind {
                    "dataTable" => Script::opaque("a what-if data table cannot be worked out"),
                    _ => Script::new(text),
                });
                own
            }
        };
        let is_array = matches!(&*kind, "array" | "dataTable");
        let stated = element
            .attribute("ref")
            .and_then(|text| Area::parse(place.sheet, &text));
        let area = stated
            .filter(|area| is_array && area.first() == place)
            .unwrap_or(place.into());
        self.count(area.size() - usize::from(*self.book.saved(place) != Literal::Empty))?;
        let index = Some(self.book.formulas.len() as u32);
        for Place { sheet, row, column } in area.places() {
            self.book.sheets[sheet]
                .cells
                .entry((row, column))
                .or_default()
                .formula = index;
        }
        self.book.formulas.push(Formula {
            script,
            origin,
            area,
            is_array,
            what_if: what_if(&element, area).map(Box::new),
        });
        Ok(())
    }

    fn count(&mut self, cells: usize) -> Result<()> {
        self.cell_count = self.cell_count.saturating_add(cells);
        let limit = limits::TABLE_CELLS;
        if self.cell_count > limit {
            return Err(self.file.error(format!(
                "the workbook has more than the limit of {limit} cells"
            )));
        }
        Ok(())
    }

    fn drop_placeholders(&mut self) {
        let cells = self
            .book
            .sheets
            .iter_mut()
            .flat_map(|sheet| sheet.cells.values_mut());
        self.book.has_only_zeros = !self.book.is_stale;
        for cell in cells.filter(|cell| cell.formula.is_some()) {
            let is_blank = matches!(&cell.saved, Literal::Text(text) if text.is_empty());
            if self.book.is_stale {
                cell.saved = Literal::Empty;
            } else if !is_blank && !matches!(cell.saved, Literal::Empty | Literal::Number(0.0)) {
                self.book.has_only_zeros = false;
            }
        }
    }
}

fn what_if(formula: &Element, area: Area) -> Option<WhatIf> {
    if formula.attribute("t")? != "dataTable" || area.top == 0 || area.left == 0 {
        return None;
    }
    let input = |name| Place::parse(area.sheet, &formula.attribute(name)?);
    let first = input("r1")?;
    let (top_input, side_input) = match ["dt2D", "dtr"].map(|name| formula.flag(name)) {
        [Some(true), _] => (Some(first), Some(input("r2")?)),
        [_, Some(true)] => (Some(first), None),
        _ => (None, Some(first)),
    };
    Some(WhatIf {
        top_input,
        side_input,
    })
}
