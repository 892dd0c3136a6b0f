//! What crosses into JavaScript, and what fits in a module.

use serde::Serialize;
use wasm_bindgen::prelude::*;

/// All that wasm32 can address, less room for the stack, the vectors and the report.
const USABLE_MEMORY: u64 = (4 << 30) - (192 << 20);

/// The solver's peak memory on a dense problem, as a multiple of the problem's data.
const SOLVER_MEMORY_FACTOR: u64 = 3;

/// Plain objects and nulls, as `JSON.parse` would give.
pub fn to_js(value: &impl Serialize) -> Result<JsValue, JsError> {
    Ok(value.serialize(&serde_wasm_bindgen::Serializer::json_compatible())?)
}

/// Refuses, before any work is done, a problem whose `data_bytes` cannot fit.
pub fn expect_room(data_bytes: u64, solved_here: bool) -> Result<(), JsError> {
    let (needed, task, remedy) = match solved_here {
        true => (
            SOLVER_MEMORY_FACTOR * data_bytes,
            "solving this problem here",
            "send it to a server",
        ),
        false => (data_bytes, "this problem", "use the veilopt command"),
    };
    if needed <= USABLE_MEMORY {
        return Ok(());
    }
    let [needed, usable] = [needed, USABLE_MEMORY].map(|bytes| bytes as f64 / 1e9);
    Err(JsError::new(&format!(
        "{task} needs about {needed:.1} GB, and WebAssembly has {usable:.1} GB; {remedy}"
    )))
}
