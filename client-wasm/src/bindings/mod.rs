//! The client as JavaScript sees it. The npm package, in `js/`, wraps this in a typed API; nothing
//! here is promised to anyone else.

mod benchmark;
mod files;
mod host;
mod model;
mod sending;
mod trip;
mod values;
mod view;
mod web;
#[cfg(feature = "spreadsheets")]
mod workbook;

use wasm_bindgen::prelude::*;

pub use benchmark::Instance;
pub use model::Model;
pub use sending::Courier;
pub use trip::{Step, Trip};

/// Turns a panic into an exception that gives its reason.
#[wasm_bindgen(start)]
fn report_panics() {
    std::panic::set_hook(Box::new(|panic| {
        wasm_bindgen::throw_str(&format!("the client {panic}"))
    }));
}
