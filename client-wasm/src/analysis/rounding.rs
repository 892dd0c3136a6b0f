//! Keeps the traces of rounding, which could show what a mask hides, out of the numbers.

/// A sum this small beside its terms is rounding error. It becomes zero, or else it would show
/// where the old origin was and would mislead the scaling.
const CANCELLED: f64 = 8.0 * f64::EPSILON;

pub fn unless_cancelled(sum: f64, magnitude: f64) -> f64 {
    if sum.abs() <= CANCELLED * magnitude {
        0.0
    } else {
        sum
    }
}

/// Adds up the entries that share a key, and drops those that cancel.
pub fn combine<K: Copy + Ord>(mut entries: Vec<(K, f64)>) -> Vec<(K, f64)> {
    if !entries.is_sorted_by_key(|entry| entry.0) {
        entries.sort_by_key(|entry| entry.0);
    }
    let total = |run: &[(K, f64)]| {
        let (sum, magnitude) = (run.iter()).fold((0.0, 0.0), |(s, m), e| (s + e.1, m + e.1.abs()));
        (run[0].0, unless_cancelled(sum, magnitude))
    };
    let runs = entries.chunk_by(|a, b| a.0 == b.0);
    runs.map(total).filter(|entry| entry.1 != 0.0).collect()
}

/// A number fit to send: finite even after an overflow, and never −0, which would show a sign.
#[inline]
pub fn tidy(value: f64) -> f64 {
    let value = if value < f64::MAX { value } else { f64::MAX };
    (if value > f64::MIN { value } else { f64::MIN }) + 0.0
}

/// The decimal that a sum of this `magnitude` is but for its rounding, as 0.4 is for 120.4 − 120.
pub(super) fn nearby_decimal(sum: f64, magnitude: f64) -> f64 {
    let error = 2.0 * f64::EPSILON * magnitude;
    // Higher powers of ten are not exact.
    let powers = std::iter::successors(Some(1.0), |power| Some(10.0 * power)).take(23);
    (powers.take_while(|power| power * error < 1e-2))
        .map(|power: f64| (sum * power).round() / power)
        .find(|decimal| (decimal - sum).abs() <= error)
        .unwrap_or(sum)
}
