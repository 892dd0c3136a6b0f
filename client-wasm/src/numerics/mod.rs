//! Arithmetic and linear algebra that know nothing of models.

mod fractions;
mod minres;

pub use fractions::as_whole_numbers;
pub use minres::minres;
pub use veilopt_shared::algebra::{Elimination, Factor, Real, Symmetric};
pub use veilopt_shared::numbers::{Interval, Wide, is_exact};

/// The larger, where an undefined number is larger than any.
pub fn worse(a: f64, b: f64) -> f64 {
    if b.is_nan() { f64::INFINITY } else { a.max(b) }
}

/// `a · b`, where zero times anything is zero: a term that is not used may be undefined.
pub fn product(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}
