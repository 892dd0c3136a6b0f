//! Files on their way in, their faults, and reports on their way out as files.

use serde::Serialize;
use wasm_bindgen::prelude::*;

use super::values::to_js;
use crate::{
    export,
    read::{ReadError, ReadOptions, Source},
};

#[wasm_bindgen]
extern "C" {
    /// A file's name and contents.
    #[wasm_bindgen(
        typescript_type = "{ name: string, bytes: Uint8Array, sheet?: string, encoding?: string, locale?: string }"
    )]
    pub type File;

    #[wasm_bindgen(method, getter)]
    fn name(this: &File) -> String;

    #[wasm_bindgen(method, getter)]
    fn bytes(this: &File) -> Vec<u8>;

    /// The sheet of a workbook whose model is meant.
    #[wasm_bindgen(method, getter)]
    pub fn sheet(this: &File) -> Option<String>;

    #[wasm_bindgen(method, getter)]
    fn encoding(this: &File) -> Option<String>;

    #[wasm_bindgen(method, getter)]
    fn locale(this: &File) -> Option<String>;
}

/// Lends `read` the choices that `file` carries.
pub(super) fn with_options<T>(file: &File, read: impl FnOnce(ReadOptions) -> T) -> T {
    let (sheet, encoding, locale) = (file.sheet(), file.encoding(), file.locale());
    let mut options = ReadOptions::default();
    options.sheet = sheet.as_deref();
    options.encoding = encoding.as_deref();
    options.locale = locale.as_deref();
    read(options)
}

/// Copies files into this module's memory for as long as `read` runs.
pub(super) fn with_sources<T>(
    files: &[File],
    read: impl FnOnce(&[Source]) -> Result<T, ReadError>,
) -> Result<T, JsValue> {
    let copies: Vec<_> = files.iter().map(|f| (f.name(), f.bytes())).collect();
    let sources = copies.iter().map(|(name, bytes)| Source { name, bytes });
    read(&sources.collect::<Vec<_>>()).map_err(|error| thrown(&error))
}

/// What `ModelError` is made from.
#[derive(Serialize)]
struct Fault<'a> {
    message: String,
    file: &'a str,
    place: Option<Place>,
    help: Option<&'a str>,
}

#[derive(Serialize)]
struct Place {
    line: usize,
    column: usize,
    length: usize,
}

fn thrown(error: &ReadError) -> JsValue {
    let place = error.line().zip(error.span()).map(|(line, span)| Place {
        line,
        column: span.start,
        length: span.len(),
    });
    let fault = Fault {
        message: error.to_string(),
        file: error.file(),
        place,
        help: error.help(),
    };
    serde_wasm_bindgen::to_value(&fault).unwrap_or_else(JsValue::from)
}

/// The first rows of each table in a data file, as the reader understands them.
#[wasm_bindgen]
pub fn tables(file: File) -> Result<JsValue, JsValue> {
    let tables = with_sources(std::slice::from_ref(&file), |sources| {
        with_options(&file, |options| {
            crate::read::preview_table(sources[0], &options)
        })
    })?;
    Ok(to_js(&tables)?)
}

/// Pasted cells as a file's text, with each number written so that it has one reading.
#[wasm_bindgen(js_name = pastedTable)]
pub fn pasted_table(text: &str, customary: JsValue, chosen: JsValue) -> Result<JsValue, JsValue> {
    let customary = serde_wasm_bindgen::from_value(customary)?;
    let table = crate::read::pasted_table(text, customary, serde_wasm_bindgen::from_value(chosen)?);
    Ok(to_js(&table.map_err(|error| thrown(&error))?)?)
}

/// Rows of one length, of numbers, text and nulls, as a CSV file.
#[wasm_bindgen(js_name = csvTable)]
pub fn csv_table(rows: Vec<js_sys::Array>) -> Vec<u8> {
    let field = |value: JsValue| match value.as_string() {
        Some(text) => export::field(export::Cell::Text(&text)),
        None => export::field(value.as_f64().unwrap_or(f64::NAN).into()),
    };
    export::csv_table(rows.iter().map(|row| row.iter().map(field).collect()))
}

/// A report as a CSV file.
#[wasm_bindgen]
pub fn csv(report: JsValue) -> Result<Vec<u8>, JsError> {
    Ok(export::csv(&serde_wasm_bindgen::from_value(report)?))
}

/// A report as a workbook.
#[cfg(feature = "spreadsheets")]
#[wasm_bindgen]
pub fn xlsx(report: JsValue) -> Result<Vec<u8>, JsError> {
    Ok(export::xlsx(&serde_wasm_bindgen::from_value(report)?)?)
}
