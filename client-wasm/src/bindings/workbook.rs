//! A workbook's sheets to look at, and copies of it with another model or with an answer.

use wasm_bindgen::prelude::*;

use super::{
    files::{File, with_sources},
    values::to_js,
};
use crate::{export, read};

/// The cells and the Solver model of the file's sheet.
#[wasm_bindgen(js_name = viewSheet)]
pub fn view_sheet(file: File) -> Result<JsValue, JsValue> {
    let sheet = file.sheet();
    let view = with_sources(&[file], |sources| {
        read::view_sheet(sources[0], sheet.as_deref())
    })?;
    Ok(to_js(&view)?)
}

/// A copy in which that sheet has this model saved.
#[wasm_bindgen(js_name = withDialog)]
pub fn with_dialog(file: File, sheet: &str, dialog: JsValue) -> Result<Vec<u8>, JsValue> {
    let dialog = serde_wasm_bindgen::from_value(dialog)?;
    with_sources(&[file], |sources| {
        read::with_dialog(sources[0], sheet, &dialog)
    })
}

/// A copy with the report's point in its cells, if the report has one to show.
#[wasm_bindgen(js_name = writeBack)]
pub fn write_back(file: File, report: JsValue) -> Result<Option<Vec<u8>>, JsValue> {
    let (sheet, report) = (file.sheet(), serde_wasm_bindgen::from_value(report)?);
    with_sources(&[file], |sources| {
        export::write_back(sources[0], sheet.as_deref(), &report)
    })
}
