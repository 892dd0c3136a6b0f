//! Finds the whole numbers that a solver's vector is a rounded multiple of. With them, sums cancel
//! exactly.

/// No common denominator is larger than this.
const LARGEST_DENOMINATOR: f64 = 1e7;

/// An entry is within this share of itself of its fraction.
const NOISE: f64 = 1e-11;

/// The vector over its entry `unit`'s magnitude, times the least number that makes it whole.
pub fn as_whole_numbers(vector: &[f64], unit: f64) -> Option<Vec<f64>> {
    let mut multiple = 1.0;
    for entry in vector {
        multiple *= denominator(
            (entry / unit * multiple).abs(),
            LARGEST_DENOMINATOR / multiple,
        )?;
    }
    Some(
        vector
            .iter()
            .map(|entry| (entry / unit.abs() * multiple).round())
            .collect(),
    )
}

/// That of the first convergent of a continued fraction that is near enough.
fn denominator(value: f64, most: f64) -> Option<f64> {
    let (mut rest, mut before, mut found) = (value, 0.0, 1.0);
    while found <= most {
        let scaled = value * found;
        if (scaled - scaled.round()).abs() <= NOISE * scaled.max(found * 1e-3) {
            return Some(found);
        }
        rest = 1.0 / rest.fract();
        (before, found) = (found, rest.floor() * found + before);
    }
    None
}

#[test]
fn thirds_and_sevenths_become_whole_and_a_root_does_not() {
    assert_eq!(
        as_whole_numbers(&[1.0 / 3.0, -2.0 / 7.0 + 1e-15, 1e-17, 1.0], 1.0),
        Some(vec![7.0, -6.0, 0.0, 21.0])
    );
    assert_eq!(
        as_whole_numbers(&[2_f64.sqrt(), 3_f64.sqrt(), 1.0], 1.0),
        None
    );
}
