//! The device's half of veilopt: read a model, mask it, unmask the answer and check it.

pub mod check;
pub mod export;
pub mod key;
pub mod leaks;
pub mod mask;
pub mod model;
pub mod protocol;
pub mod read;

#[cfg(target_arch = "wasm32")]
#[doc(hidden)]
pub mod bindings;
