//! The device's half of veilopt.
//!
//! A model goes through these modules in order: [`read`], [`model`], [`key`], [`mask`], [`leaks`],
//! [`unmask`], [`check`] and [`export`]. [`protocol`] strings them together, and is where to begin.

mod analysis;
pub mod check;
pub mod export;
pub mod key;
pub mod leaks;
pub mod mask;
pub mod model;
mod numerics;
pub mod protocol;
pub mod read;
mod reformulate;
#[doc(hidden)]
pub mod sending;
pub mod unmask;

#[cfg(target_arch = "wasm32")]
#[doc(hidden)]
pub mod bindings;

pub use veilopt_shared::{
    Algorithm, InvalidSetting, Method, Phase, PhaseShare, SearchMode, Settings,
    wire::{Job, MaskedAnswer, WireError},
};

#[cfg(doctest)]
#[doc = include_str!("../../docs/rust.md")]
struct Manual;
