//! Numbers beyond a double: ranges that are rounded outward, and double-doubles.

mod interval;
mod wide;

pub use interval::{Interval, add_up, divide_up, multiply_up};
pub use wide::{Wide, two_product, two_sum};

/// Whether a number is one that decimal text gives exactly, such as 1e9 or 0.25, and so is no
/// rounding of what the user meant.
#[inline]
pub fn is_exact(value: f64) -> bool {
    /// A rounded number ends in this many zero bits once in a million times.
    const TRAILING_ZEROS: u32 = 20;
    const FIRST_INEXACT_INTEGER: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    value.to_bits().trailing_zeros() >= TRAILING_ZEROS
        || (value.abs() < FIRST_INEXACT_INTEGER && value == (value as i64) as f64)
}
