//! Sums of logarithms along the rows and columns of a dense matrix, without taking a logarithm of
//! each entry: exponents are added and mantissas multiplied.

use std::f64::consts::LN_2;

const FRACTION_BITS: u32 = 52;
const EXPONENT_BIAS: i64 = 1023;

/// Mantissas are below 2, so a product of this many cannot overflow.
const LONGEST_PRODUCT: usize = 1000;

/// Independent products, so that the loop vectorises and rounds alike on every target.
const LANES: usize = 4;

/// Whether [`LogSums`] counts a number; zero and what is smaller than any normal number are holes.
pub(super) fn counts(value: f64) -> bool {
    value.abs() >= f64::MIN_POSITIVE
}

/// A hole gives 1 and 0, which change no sum.
#[inline]
fn split(value: f64) -> (f64, i64) {
    let bits = if counts(value) { value.abs() } else { 1.0 }.to_bits();
    let mantissa = bits & ((1 << FRACTION_BITS) - 1) | 1f64.to_bits();
    let exponent = (bits >> FRACTION_BITS) as i64 - EXPONENT_BIAS;
    (f64::from_bits(mantissa), exponent)
}

fn logarithm(mantissa: f64, exponent: i64) -> f64 {
    libm::log(mantissa) + LN_2 * exponent as f64
}

/// `Σ log |aᵢⱼ|` for each column, over the rows that have been added.
pub(super) struct LogSums {
    mantissas: Vec<f64>,
    exponents: Vec<i64>,
    rows: usize,
}

impl LogSums {
    pub fn new(width: usize) -> Self {
        Self {
            mantissas: vec![1.0; width],
            exponents: vec![0; width],
            rows: 0,
        }
    }

    /// Adds a row to the columns' sums, and returns the row's own.
    pub fn add(&mut self, row: &[f64]) -> f64 {
        self.rows += 1;
        let columns = self.mantissas.iter_mut().zip(&mut self.exponents);
        if self.rows.is_multiple_of(LONGEST_PRODUCT) {
            for (mantissa, exponent) in columns {
                let (rest, carried) = split(*mantissa);
                (*mantissa, *exponent) = (rest, *exponent + carried);
            }
        }
        let columns = self.mantissas.iter_mut().zip(&mut self.exponents);
        for ((mantissa, exponent), &value) in columns.zip(row) {
            let (factor, power) = split(value);
            *mantissa *= factor;
            *exponent += power;
        }
        row.chunks(LONGEST_PRODUCT).map(short_sum).sum()
    }

    pub fn columns(&self) -> impl Iterator<Item = f64> {
        let columns = self.mantissas.iter().zip(&self.exponents);
        columns.map(|(&mantissa, &exponent)| logarithm(mantissa, exponent))
    }
}

fn short_sum(values: &[f64]) -> f64 {
    let (blocks, tail) = values.as_chunks::<LANES>();
    let (mut mantissas, mut exponents) = ([1.0; LANES], [0; LANES]);
    for block in blocks {
        for lane in 0..LANES {
            let (factor, power) = split(block[lane]);
            mantissas[lane] *= factor;
            exponents[lane] += power;
        }
    }
    let parts = mantissas.into_iter().zip(exponents);
    let parts = parts.chain(tail.iter().map(|&value| split(value)));
    let (mantissa, exponent) = parts.fold((1.0, 0), |(m, e), part| (m * part.0, e + part.1));
    logarithm(mantissa, exponent)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_rows_and_columns_neither_overflow_nor_count_holes() {
        let mut row = vec![-1.999e200; 2501];
        row[7] = 0.0;
        let each = libm::log(1.999e200);
        let mut sums = LogSums::new(row.len());
        for _ in 0..2100 {
            assert!((sums.add(&row) / (2500.0 * each) - 1.0).abs() < 1e-14);
        }
        let columns: Vec<f64> = sums.columns().collect();
        assert!((columns[0] / (2100.0 * each) - 1.0).abs() < 1e-14);
        assert_eq!(columns[7], 0.0);
    }
}
