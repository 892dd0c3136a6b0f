//! Workbooks with a saved Solver model.

mod damaged;
mod formulas;
mod saved_values;
mod settings;
mod totals;
mod view;
mod write_back;

use std::{
    collections::BTreeMap,
    io::{Cursor, Read, Write},
    process::Command,
};

use quick_xml::escape::escape;
use zip::{ZipArchive, ZipWriter, write::SimpleFileOptions};

use crate::*;

const NAMESPACE: &str = "http://schemas.openxmlformats.org";

/// A workbook that is written part by part, so that a test says exactly what was saved.
#[derive(Clone, Default)]
pub struct Workbook {
    sheets: Vec<(String, String)>,
    names: String,
    /// Of the first sheet.
    table: Option<String>,
    has_calculation_chain: bool,
    /// Elements of the main part, before its list of sheets.
    properties: &'static str,
    /// The attributes of `calcPr`.
    calculation: &'static str,
}

impl Workbook {
    /// A line is an address and a number, text or a formula. `{=…}` fills the range that is given
    /// for the address, and `~=…` is shared by it. A saved value follows ` -> `. `@` opens a date.
    pub fn sheet(mut self, name: &str, lines: &str) -> Self {
        let mut rows = BTreeMap::<u32, BTreeMap<char, String>>::new();
        for (group, line) in lines
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty())
            .enumerate()
        {
            let (range, content) = line.split_once(' ').unwrap();
            let corner = |text: &str| {
                (
                    text.chars().next().unwrap(),
                    text[1..].parse::<u32>().unwrap(),
                )
            };
            let (first, last) = range.split_once(':').unwrap_or((range, range));
            let ((left, top), (right, bottom)) = (corner(first), corner(last));
            let (content, saved) = match content.split_once(" -> ") {
                Some((content, saved)) => (escape(content), format!("<v>{saved}</v>")),
                None => (escape(content), String::new()),
            };
            let cell = if let Some(text) = content.strip_prefix("{=") {
                format!(
                    "><f t='array' ref='{range}'>{}</f>{saved}",
                    &text[..text.len() - 1]
                )
            } else if let Some(text) = content.strip_prefix("~=") {
                for (row, column) in
                    (top..=bottom).flat_map(|row| (left..=right).map(move |column| (row, column)))
                {
                    rows.entry(row)
                        .or_default()
                        .insert(column, format!("><f t='shared' si='{group}'/>"));
                }
                format!("><f t='shared' si='{group}' ref='{range}'>{text}</f>")
            } else if let Some(text) = content.strip_prefix('=') {
                format!("><f>{text}</f>{saved}")
            } else if let Some(date) = content.strip_prefix('@') {
                format!(" t='d'><v>{date}</v>")
            } else if content.parse::<f64>().is_ok() {
                format!("><v>{content}</v>")
            } else {
                format!(
                    " t='inlineStr'><is><t>{}</t></is>",
                    content.trim_start_matches("&apos;")
                )
            };
            rows.entry(top).or_default().insert(left, cell);
        }
        let row = |(row, cells): (u32, BTreeMap<char, String>)| {
            let cells: String = cells
                .iter()
                .map(|(column, cell)| format!("<c r='{column}{row}'{cell}</c>"))
                .collect();
            format!("<row r='{row}'>{cells}</row>")
        };
        self.sheets
            .push((name.to_owned(), rows.into_iter().map(row).collect()));
        self
    }

    /// Solver's names for the last sheet, as in `adj=$A$1; typ=2`.
    pub fn solver(mut self, settings: &str) -> Self {
        for (key, text) in settings
            .split(';')
            .map(|setting| setting.trim().split_once('=').unwrap())
        {
            let (sheet, text) = (self.sheets.len() - 1, escape(text));
            self.names += &format!(
                "<definedName name='solver_{key}' localSheetId='{sheet}' hidden='1'>{text}</definedName>"
            );
        }
        self
    }

    pub fn name(mut self, name: &str, text: &str) -> Self {
        self.names += &format!("<definedName name='{name}'>{}</definedName>", escape(text));
        self
    }

    pub fn table(mut self, name: &str, range: &str, columns: &[&str]) -> Self {
        let column = |(id, name)| format!("<tableColumn id='{id}' name='{name}'/>");
        let columns: String = (1..).zip(columns).map(column).collect();
        self.table = Some(format!(
            "<table xmlns='{NAMESPACE}/spreadsheetml/2006/main' id='1' name='{name}' displayName='{name}' ref='{range}'>\
             <tableColumns>{columns}</tableColumns></table>"
        ));
        self
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
        let mut part = |path: &str, text: &str| {
            zip.start_file(path, stored()).unwrap();
            zip.write_all(text.as_bytes()).unwrap();
        };
        let kinds = format!("{NAMESPACE}/officeDocument/2006/relationships");
        let spaces = format!("xmlns='{NAMESPACE}/spreadsheetml/2006/main' xmlns:r='{kinds}'");
        let link = |id: usize, kind: &str, target: &str| {
            format!("<Relationship Id='r{id}' Type='{kinds}/{kind}' Target='{target}'/>")
        };
        let links = |all: &str| {
            format!(
                "<Relationships xmlns='{NAMESPACE}/package/2006/relationships'>{all}</Relationships>"
            )
        };
        let (mut listed, mut linked) = (String::new(), String::new());
        for (id, (name, rows)) in (1..).zip(&self.sheets) {
            listed += &format!(
                "<sheet name='{}' sheetId='{id}' r:id='r{id}'/>",
                escape(name)
            );
            linked += &link(id, "worksheet", &format!("/xl/sheet{id}.xml"));
            let tables = self
                .table
                .as_ref()
                .filter(|_| id == 1)
                .map_or("", |_| "<tableParts><tablePart r:id='r1'/></tableParts>");
            part(
                &format!("xl/sheet{id}.xml"),
                &format!("<worksheet {spaces}><sheetData>{rows}</sheetData>{tables}</worksheet>"),
            );
        }
        if let Some(table) = &self.table {
            part("xl/table.xml", table);
            part(
                "xl/_rels/sheet1.xml.rels",
                &links(&link(1, "table", "../xl/table.xml")),
            );
        }
        if self.has_calculation_chain {
            part(
                "xl/calcChain.xml",
                "<calcChain><c r='A3' i='1'/></calcChain>",
            );
            linked += &link(0, "calcChain", "calcChain.xml");
        }
        let Self {
            names,
            properties,
            calculation,
            ..
        } = self;
        part(
            "xl/workbook.xml",
            &format!(
                "<workbook {spaces}>{properties}<sheets>{listed}</sheets><definedNames>{names}</definedNames><calcPr {calculation}/></workbook>"
            ),
        );
        part("xl/_rels/workbook.xml.rels", &links(&linked));
        part(
            "_rels/.rels",
            &links(&link(1, "officeDocument", "xl/workbook.xml")),
        );
        part(
            "[Content_Types].xml",
            &format!(
                "<Types xmlns='{NAMESPACE}/package/2006/content-types'>\
             <Default Extension='rels' ContentType='application/vnd.openxmlformats-package.relationships+xml'/>\
             <Override PartName='/xl/workbook.xml' \
             ContentType='application/vnd.openxmlformats-officedocument.spreadsheetml.sheet.main+xml'/></Types>"
            ),
        );
        zip.finish().unwrap().into_inner()
    }

    #[track_caller]
    pub fn model(&self) -> Instance {
        read("a.xlsx", self.bytes())
    }

    #[track_caller]
    pub fn refusal(&self) -> ReadError {
        refusal("a.xlsx", self.bytes())
    }
}

pub fn sheet(lines: &str) -> Workbook {
    Workbook::default().sheet("Plan", lines)
}

/// Each part's path and bytes.
fn parts(workbook: &[u8]) -> BTreeMap<String, Vec<u8>> {
    let mut zip = ZipArchive::new(Cursor::new(workbook)).unwrap();
    let part = |index| {
        let (mut part, mut bytes) = (zip.by_index(index).unwrap(), Vec::new());
        part.read_to_end(&mut bytes).unwrap();
        (part.name().unwrap().into_owned(), bytes)
    };
    (0..ZipArchive::new(Cursor::new(workbook)).unwrap().len())
        .map(part)
        .collect()
}

/// What LibreOffice saves in `format`, after it has worked out every formula anew.
fn recalculated(workbook: &[u8], format: &str) -> Vec<u8> {
    const ALWAYS_RECALCULATE: &str = "<oor:items xmlns:oor='http://openoffice.org/2001/registry'>\
        <item oor:path='/org.openoffice.Office.Calc/Formula/Load'>\
        <prop oor:name='OOXMLRecalcMode' oor:op='fuse'><value>0</value></prop></item></oor:items>";
    // A table holds the numbers themselves, and not as their formats show them.
    let filter = format.replace(
        "csv",
        "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true,false",
    );
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    std::fs::create_dir_all(path("profile/user")).unwrap();
    std::fs::write(
        path("profile/user/registrymodifications.xcu"),
        ALWAYS_RECALCULATE,
    )
    .unwrap();
    std::fs::write(path("a.xlsx"), workbook).unwrap();
    let ran = Command::new("soffice")
        .arg(format!(
            "-env:UserInstallation=file://{}",
            path("profile").display()
        ))
        .args([
            "--headless",
            "--convert-to",
            &filter,
            "--outdir",
            "out",
            "a.xlsx",
        ])
        .current_dir(&folder)
        .env("LC_ALL", "C.UTF-8")
        .output()
        .expect("LibreOffice's `soffice` should be installed");
    std::fs::read(path(&format!("out/a.{format}"))).unwrap_or_else(|_| panic!("{ran:?}"))
}

fn stored() -> SimpleFileOptions {
    SimpleFileOptions::DEFAULT.compression_method(zip::CompressionMethod::Stored)
}
