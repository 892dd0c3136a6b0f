//! The number formats of a sheet's cells (ECMA-376, part 1, 18.8.30).

use rustc_hash::FxHashMap;

use super::{
    archive::Archive,
    cells::Rows,
    xml::{Damage, Xml},
};
use crate::workbook::{address::Place, book::Book};

#[derive(Default)]
pub struct NumberFormats {
    /// The format code of each style.
    pub codes: Vec<String>,
    /// A position in `codes`, for each cell whose format is not `General`.
    pub styles: FxHashMap<Place, u32>,
}

const GENERAL: &str = "General";

/// A file gives these by number alone. Excel shows 14 and 22 in the order of the user's region.
fn built_in(id: u32) -> &'static str {
    match id {
        1 => "0",
        2 => "0.00",
        3 => "#,##0",
        4 => "#,##0.00",
        9 => "0%",
        10 => "0.00%",
        11 => "0.00E+00",
        12 => "# ?/?",
        13 => "# ??/??",
        14 | 27..=31 | 34..=36 | 50..=58 => "yyyy-mm-dd",
        15 => "d-mmm-yy",
        16 => "d-mmm",
        17 => "mmm-yy",
        18 => "h:mm AM/PM",
        19 => "h:mm:ss AM/PM",
        20 => "h:mm",
        21 => "h:mm:ss",
        22 => "yyyy-mm-dd h:mm",
        5 | 6 | 37 | 38 | 41 | 42 => "#,##0_);(#,##0)",
        7 | 8 | 39 | 40 | 43 | 44 => "#,##0.00_);(#,##0.00)",
        45 => "mm:ss",
        46 => "[h]:mm:ss",
        47 => "mm:ss.0",
        48 => "##0.0E+0",
        _ => GENERAL,
    }
}

impl NumberFormats {
    pub fn read(archive: &mut Archive, book: &Book, sheet: usize) -> Result<Self, Damage> {
        let links = archive.links(&book.part)?;
        let list = links.iter().find(|link| link.kind == "styles");
        let (Some(list), Some(part)) = (list, &book.sheets[sheet].part) else {
            return Ok(Self::default());
        };
        let codes = codes(&archive.text(&list.part)?)?;
        let has_format =
            |&style: &u32| (codes.get(style as usize)).is_some_and(|code| code != GENERAL);
        let text = archive.text(part)?;
        let (mut rows, mut styles) = (Rows::new(&text, sheet)?, FxHashMap::default());
        while let Some(row) = rows.next()? {
            for cell in row.cells {
                let style = Some(cell.element.number("s").unwrap_or(0)).filter(has_format);
                styles.extend(style.map(|style| (cell.place, style)));
            }
        }
        Ok(Self { codes, styles })
    }
}

pub fn codes(styles: &str) -> Result<Vec<String>, Damage> {
    let (mut xml, mut written, mut codes) = (Xml::new(styles), FxHashMap::default(), Vec::new());
    while let Some(element) = xml.next()? {
        let code = element.attribute("formatCode");
        if let (Some(id), Some(code)) = (element.number("numFmtId"), code) {
            written.insert(id, code.into_owned());
        } else if element.is("cellXfs") {
            while let Some(style) = xml.child(&element)? {
                let id = style.number("numFmtId").unwrap_or(0);
                let code = written.get(&id).map_or(built_in(id), String::as_str);
                codes.push(code.to_owned());
                xml.skip(&style)?;
            }
        }
    }
    Ok(codes)
}

/// Whether a format shows a day or a time of day, as opposed to a number or a duration.
pub fn shows_date(code: &str) -> bool {
    let (mut characters, mut has_field) = (code.chars(), false);
    while let Some(character) = characters.next() {
        match character.to_ascii_lowercase() {
            '"' => drop(characters.find(|&next| next == '"')),
            '\\' | '_' | '*' => drop(characters.next()),
            '[' => {
                let inside: String = characters
                    .by_ref()
                    .take_while(|&next| next != ']')
                    .collect();
                if inside
                    .chars()
                    .all(|next| "hms".contains(next.to_ascii_lowercase()))
                {
                    return false;
                }
            }
            ';' => break,
            'y' | 'm' | 'd' | 'h' | 's' => has_field = true,
            _ => {}
        }
    }
    has_field
}
