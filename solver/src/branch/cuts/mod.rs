//! The separators: each finds rows that the relaxation's point violates and no plan does.

pub mod aggregation;
mod divisors;
pub mod implied;
mod rounding;
mod tangents;

pub use divisors::Divider;
pub use implied::{clique_cut, extend};
pub use rounding::{Cut, Derivation, Rounder};
pub use tangents::Tangents;
