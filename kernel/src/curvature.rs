//! A diagonal matrix that a symmetric one is at least as convex as.
//!
//! Squares are taken off the matrix, which can only make it less convex. What remains, R, is at least
//! the diagonal `Rᵢᵢ − Σⱼ |Rᵢⱼ| sⱼ / sᵢ` for any positive scales s (Gershgorin). An entry may be
//! negative, and is then charged to the bound.

use veilopt_shared::{
    Coefficients,
    convexity::{CERTIFICATE_SHIFTS, RangeMatrix, Squares, unit_diagonal_scales},
    numbers::{Interval, add_up, multiply_up},
};

use crate::{ball::Ball, point::dot_rounding};

/// Help that the kernel checks before it uses it.
#[derive(Clone, Copy)]
pub struct Advice<'a> {
    /// Proposes squares for a matrix, given the widths of its variables' ranges.
    pub squares: fn(&RangeMatrix, &[f64]) -> Squares,
    /// For an objective's matrix that is too large to factor here.
    pub cholesky: Option<Cholesky<'a>>,
}

impl Advice<'_> {
    /// Squares from a small sparse factorisation, and no certificate.
    pub const USUAL: Self = Self {
        squares: veilopt_shared::convexity::squares,
        cholesky: None,
    };
}

/// A factor L of that matrix on a unit diagonal, less one of the [`CERTIFICATE_SHIFTS`].
#[derive(Clone, Copy)]
pub struct Cholesky<'a> {
    /// The lower triangle, a row after another.
    pub factor: &'a [f64],
    /// The variable of each row, and the sign that it has there.
    pub rows: &'a [(usize, f64)],
    /// Standard normal numbers that the factor's maker cannot know.
    pub gaussian: &'a dyn Fn() -> f64,
}

/// The diagonal for every matrix within these ranges.
pub fn of_ranges(matrix: &RangeMatrix, squares: &Squares, work: &mut usize) -> Vec<f64> {
    /// With more products than this, they are summed in plain doubles.
    const MOST_PRECISE: usize = 200_000;
    let order = matrix.len();
    let is_valid = |(pivot, column): &&(f64, Vec<(u32, f64)>)| {
        *pivot >= 0.0 && column.iter().all(|entry| (entry.0 as usize) < order)
    };
    let (mut columns_of, mut products) = (vec![Vec::new(); order], 0);
    for (pivot, column) in squares.columns.iter().filter(is_valid) {
        column
            .iter()
            .for_each(|&(i, l)| columns_of[i as usize].push((*pivot, l, column)));
        products += column.len().pow(2);
    }
    *work += products;
    let scale = |j: usize| {
        squares
            .scales
            .get(j)
            .copied()
            .filter(|s| s.is_normal() && *s > 0.0)
            .unwrap_or(1.0)
    };
    let (mut rest, mut touched) = (vec![Ball::default(); order], Vec::new());
    let diagonal = |(i, row): (usize, &Vec<(u32, Interval)>)| {
        for &(j, entry) in row {
            rest[j as usize] = if j as usize == i {
                entry.low.into()
            } else {
                entry.into()
            };
            touched.push(j as usize);
        }
        for &(pivot, own, column) in &columns_of[i] {
            let mut factor = Ball::default();
            factor.add_product(-pivot, own);
            for &(j, l) in column {
                let sum = &mut rest[j as usize];
                if sum.is_zero() {
                    touched.push(j as usize);
                }
                match products <= MOST_PRECISE || !factor.high.is_normal() {
                    true => sum.add_scaled(l, factor),
                    false => sum.add_roughly(l, factor.high, f64::EPSILON),
                }
            }
        }
        let (own, mut others) = (std::mem::take(&mut rest[i]).range(), 0.0);
        for j in touched.drain(..) {
            others = add_up(
                others,
                multiply_up(std::mem::take(&mut rest[j]).range().magnitude(), scale(j)),
            );
        }
        (own - Interval::new(0.0, others) / scale(i)).low
    };
    matrix.iter().enumerate().map(diagonal).collect()
}

/// The diagonal for `sign` times a large matrix, if that is dominant or has a factor.
pub fn of_large(
    matrix: &[Coefficients],
    sign: f64,
    cholesky: Option<Cholesky>,
) -> Option<Vec<f64>> {
    let scales = unit_diagonal_scales(matrix, sign)?;
    let dominance = |scales: &[f64]| -> Option<Vec<f64>> {
        let excess = |(j, row): (usize, &Coefficients)| {
            let rounding = if let Coefficients::Dense(_) = row {
                dot_rounding(row)
            } else {
                row.values().len() as f64 * f64::EPSILON
            };
            let all = Interval::point(row.dot_magnitudes(scales)).widened(rounding);
            Some(if scales[j] == 0.0 {
                0.0
            } else {
                (2.0 * sign * row.get(j) - all / scales[j]).low
            })
            .filter(|excess| *excess >= 0.0)
        };
        matrix.iter().enumerate().map(excess).collect()
    };
    dominance(&scales)
        .or_else(|| dominance(&vec![1.0; matrix.len()]))
        .or_else(|| {
            let least = cholesky?.least_eigenvalue(matrix, sign, &scales)?;
            Some(
                scales
                    .iter()
                    .map(|&s| {
                        if s == 0.0 {
                            0.0
                        } else {
                            (least / (Interval::point(s) * s)).low
                        }
                    })
                    .collect(),
            )
        })
}

/// With this many Gaussian probes, a matrix's norm is at most `PROBE_FACTOR` times the longest image,
/// except with probability 1e-12 (Halko, Martinsson and Tropp, 2011, lemma 4.1).
const PROBES: usize = 12;
const PROBE_FACTOR: f64 = 8.0;

/// One entry of each probe.
type Probes = [f64; PROBES];

fn add_scaled(sum: &mut Probes, weight: f64, probes: &Probes) {
    (sum.iter_mut().zip(probes)).for_each(|(sum, probe)| *sum += weight * probe);
}

impl Cholesky<'_> {
    /// A lower bound, from comparing `L Lᵀ` with the matrix on random vectors in quadratic time.
    fn least_eigenvalue(self, matrix: &[Coefficients], sign: f64, scales: &[f64]) -> Option<f64> {
        let (n, mut is_named) = (matrix.len(), vec![false; matrix.len()]);
        let is_new = |&(j, flip): &(usize, f64)| {
            flip.abs() == 1.0 && j < n && !std::mem::replace(&mut is_named[j], true)
        };
        (self.rows.len() == n
            && self.factor.len() == n * (n + 1) / 2
            && self.rows.iter().all(is_new))
        .then_some(())?;
        let shift = if *self.factor.first()? < 1.0 {
            CERTIFICATE_SHIFTS[0]
        } else {
            CERTIFICATE_SHIFTS[1]
        };
        let probes: Vec<Probes> = (0..n)
            .map(|_| std::array::from_fn(|_| (self.gaussian)()))
            .collect();
        let factor_row = |i: usize| &self.factor[i * (i + 1) / 2..][..=i];
        let (mut halfway, mut unscaled) = (vec![[0.0; PROBES]; n], vec![[0.0; PROBES]; n]);
        for (i, &(j, flip)) in self.rows.iter().enumerate() {
            // This bounds the rounding below, and refuses NaN too.
            (factor_row(i).iter().map(|l| l * l).sum::<f64>() < 2.0).then_some(())?;
            (halfway.iter_mut().zip(factor_row(i)))
                .for_each(|(sum, &l)| add_scaled(sum, l, &probes[i]));
            unscaled[j] = probes[i].map(|probe| probe * flip * scales[j]);
        }
        let mut squared_errors = [0.0; PROBES];
        // A variable that the matrix leaves out may have any pivot.
        for (i, &(j, flip)) in self
            .rows
            .iter()
            .enumerate()
            .filter(|row| scales[row.1.0] != 0.0)
        {
            let (mut exact, mut given) = ([0.0; PROBES], [0.0; PROBES]);
            matrix[j]
                .entries()
                .for_each(|(k, q)| add_scaled(&mut exact, q, &unscaled[k]));
            (halfway.iter().zip(factor_row(i)))
                .for_each(|(half, &l)| add_scaled(&mut given, l, half));
            for (k, sum) in squared_errors.iter_mut().enumerate() {
                *sum += (exact[k] * (sign * flip * scales[j]) - shift * probes[i][k] - given[k])
                    .powi(2);
            }
        }
        // Each entry of an image is a few sums of n terms, whose magnitudes add up to about 2n at most.
        let rounding = 2.0 * (n as f64).powf(2.5) * f64::EPSILON;
        let longest = squared_errors.iter().sum::<f64>().sqrt();
        let longest = longest
            .is_finite()
            .then(|| squared_errors.into_iter().fold(0.0, f64::max).sqrt())?;
        Some(shift - PROBE_FACTOR * (longest + rounding))
    }
}
