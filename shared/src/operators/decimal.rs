//! Rounding to decimal places and digits.

/// No double has a nonzero digit beyond this place.
const LAST_DECIMAL_PLACE: f64 = 1074.0;

/// Rounds the exact decimal expansion of `a`, with a tie to the even digit, as AMPL's library does.
pub fn round_at(a: f64, places: f64) -> f64 {
    let places = places.trunc().min(LAST_DECIMAL_PLACE);
    if places > 0.0 {
        return format!("{a:.*}", places as usize).parse().unwrap_or(a);
    }
    let unit = libm::pow(10.0, -places).min(f64::MAX);
    (a / unit).round_ties_even() * unit
}

/// A number that is the nearest double to a short decimal, as 0.29 is, keeps its digits.
pub fn truncate_at(a: f64, places: f64) -> f64 {
    let nearest = round_at(a, places);
    if nearest.abs() <= a.abs() {
        return nearest;
    }
    let unit = libm::pow(10.0, -places.trunc());
    round_at(nearest - unit.copysign(a), places)
}

pub fn to_precision(a: f64, digits: f64) -> f64 {
    let places = digits.min(LAST_DECIMAL_PLACE) as usize - 1;
    format!("{a:.places$e}").parse().unwrap_or(a)
}
