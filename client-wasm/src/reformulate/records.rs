//! A table of affine forms, one for each record, and its QR factorisation.
//!
//! Doubles serve where the columns are far from dependent. Otherwise the work is done again in
//! double-double, and a column is dependent only if the rounding of the data can explain it.

use veilopt_shared::SortCompactly;

use nalgebra::DVector;

use crate::numerics::{Real, Wide, is_exact};

/// With no relative pivot below this, doubles lose at most three digits, and so does a solver.
pub const WELL_CONDITIONED: f64 = 1e-3;

/// A product of rounded numbers is within this of the exact one.
const PRODUCT_ROUNDING: f64 = 16.0 * f64::EPSILON;

/// What is left of a dependent column is within this many roundings of its parts.
const DEPENDENT: f64 = 16.0;

/// Only so many columns are tried as factors of a later one.
const MOST_FACTORS: usize = 24;

pub struct Table {
    /// One for each variable, and last the constants.
    pub columns: Vec<Vec<f64>>,
    /// What each record is multiplied by.
    pub weights: Vec<f64>,
}

/// `weights · columns = basis · factor`, where the basis is orthonormal.
pub struct Factorisation {
    pub basis: Vec<DVector<f64>>,
    /// The column that each vector of the basis came from.
    pub sources: Vec<usize>,
    /// For each column, its coefficients on the basis.
    pub factor: Vec<Vec<Wide>>,
    /// For each column, the multiples of the sources that, added to it, leave only what is new.
    pub cancellations: Vec<Vec<Wide>>,
    /// What is left of the constants.
    pub residual: Vec<f64>,
    /// The norm of each column.
    pub norms: Vec<f64>,
    /// Whether each column is known exactly, and not only to the rounding of a double.
    pub is_exact: Vec<bool>,
    /// The least share of an independent column that is new.
    pub least_pivot: f64,
    /// A column that seems to be dependent, where that may only be rounding.
    pub doubtful: Option<usize>,
    pub has_restored_products: bool,
}

pub fn norm<T: Real>(column: &[T]) -> f64 {
    let largest = column
        .iter()
        .fold(0.0, |most: f64, entry| most.max(entry.rounded().abs()));
    let unit = if largest.is_normal() { largest } else { 1.0 };
    let squares = column
        .iter()
        .map(|entry| entry.rounded() * (1.0 / unit))
        .map(|x| x * x);
    unit * squares.sum::<f64>().sqrt()
}

impl Table {
    /// `None` if a number overflows.
    pub fn factorise(&self) -> Option<Factorisation> {
        let exactness = self
            .columns
            .iter()
            .map(|column| column.iter().all(|&entry| is_exact(entry)));
        let mut is_exact: Vec<bool> = exactness.collect();
        if let Some(quick) = self.gram_schmidt(self.columns.clone(), &is_exact) {
            return Some(quick);
        }
        let widen = |column: &Vec<f64>| column.iter().map(|&entry| entry.into()).collect();
        let mut columns: Vec<Vec<Wide>> = self.columns.iter().map(widen).collect();
        let has_restored_products = restore_products(&mut columns, &mut is_exact);
        Some(Factorisation {
            has_restored_products,
            ..self.gram_schmidt(columns, &is_exact)?
        })
    }

    /// Modified Gram–Schmidt, twice where a column cancels. `None` if `T` has too few digits.
    fn gram_schmidt<T: Real>(
        &self,
        columns: Vec<Vec<T>>,
        is_exact: &[bool],
    ) -> Option<Factorisation> {
        let (is_double, constants) = (T::ROUNDING == f64::EPSILON, columns.len() - 1);
        let mut basis: Vec<DVector<T>> = Vec::new();
        let mut found = Factorisation {
            basis: Vec::new(),
            sources: Vec::new(),
            factor: Vec::new(),
            cancellations: Vec::new(),
            residual: Vec::new(),
            norms: Vec::new(),
            is_exact: is_exact.to_vec(),
            least_pivot: 1.0,
            doubtful: None,
            has_restored_products: false,
        };
        // Each vector of the basis as multiples of the sources.
        let mut inverse: Vec<Vec<T>> = Vec::new();
        for (k, mut column) in columns.into_iter().enumerate() {
            (column.iter_mut().zip(&self.weights)).for_each(|(entry, &w)| *entry *= w.into());
            let whole = norm(&column);
            let mut column = DVector::from_vec(column);
            let (mut along, mut left) = (vec![T::default(); basis.len()], whole);
            for _ in 0..2 {
                for (vector, along) in basis.iter().zip(&mut along) {
                    let part = vector.dot(&column);
                    column.axpy(T::zero() - part, vector, T::one());
                    *along += part;
                }
                if std::mem::replace(&mut left, norm(column.as_slice())) * 0.1 <= left {
                    break;
                }
            }
            let mut multiples = vec![T::default(); basis.len()];
            for (vector, &along) in inverse.iter().zip(&along) {
                (multiples.iter_mut().zip(vector)).for_each(|(sum, &t)| *sum -= along * t);
            }
            let (mut parts, mut rounded_parts) = (whole, if is_exact[k] { 0.0 } else { whole });
            for (multiple, &source) in multiples.iter().zip(&found.sources) {
                let part = multiple.rounded().abs() * found.norms[source];
                parts += part;
                rounded_parts += if is_exact[source] { 0.0 } else { part };
            }
            let is_full = basis.len() == column.len();
            let noise = DEPENDENT * (f64::EPSILON * rounded_parts + T::ROUNDING * parts);
            if !parts.is_finite() || (is_double && !is_full && left < WELL_CONDITIONED * parts) {
                return None;
            }
            found.norms.push(whole);
            found
                .cancellations
                .push(multiples.iter().map(|&t| t.into()).collect());
            // Each further power of a far abscissa cancels as much again, until it looks like noise.
            let could_be_next = found.least_pivot * found.least_pivot * parts < DEPENDENT * noise;
            if k == constants {
                found.residual = column
                    .as_slice()
                    .iter()
                    .map(|entry| if is_full { 0.0 } else { entry.rounded() })
                    .collect();
            } else if !is_full
                && (left > noise || (could_be_next && left > DEPENDENT * T::ROUNDING * parts))
            {
                found.least_pivot = found.least_pivot.min(left / parts);
                // The norm need only be near, but the vector must have unit length in `T`.
                let scale = T::from(1.0) / left.into();
                column *= scale;
                let length = T::nearest(column.dot(&column).into().sqrt());
                column *= T::one() / length;
                multiples.push(1.0.into());
                inverse.push(multiples.into_iter().map(|t| t * scale / length).collect());
                along.push(length / scale);
                basis.push(column);
                found.sources.push(k);
            } else if !is_full && could_be_next {
                found.doubtful.get_or_insert(k);
            }
            found
                .factor
                .push(along.into_iter().map(Into::into).collect());
        }
        found.basis = basis
            .into_iter()
            .map(|vector| Vec::from(vector.data).into_iter().map(T::rounded))
            .map(|entries| DVector::from_vec(entries.collect()))
            .collect();
        Some(found)
    }
}

/// A reader rounds t³, and where t is far from zero the last digit is all that tells t³ from a
/// parabola. So a column that is `γ · a · b / first` to within rounding, for earlier columns a and b,
/// is replaced by that product in full. Returns whether any was.
fn restore_products(columns: &mut [Vec<Wide>], is_exact: &mut [bool]) -> bool {
    let mut order: Vec<usize> = (0..columns.len() - 1).collect();
    // By how much a column varies, which puts the lower powers first however they were declared.
    let spreads: Vec<f64> = columns
        .iter()
        .map(|column| {
            let magnitudes = column
                .iter()
                .map(|entry| entry.high.abs())
                .filter(|&m| m > 0.0);
            magnitudes.clone().fold(0.0, f64::max) / magnitudes.fold(f64::INFINITY, f64::min)
        })
        .collect();
    order.sort_compactly(|&a, &b| spreads[a].total_cmp(&spreads[b]));
    order.truncate(MOST_FACTORS);
    let ones = vec![Wide::from(1.0); columns[0].len()];
    let mut is_restored = false;
    for (place, &k) in order.iter().enumerate() {
        let earlier = &order[..place];
        let pairs = earlier.iter().flat_map(|&a| {
            earlier
                .iter()
                .filter(move |&&b| a <= b)
                .map(move |&b| (a, b))
        });
        let mut triples = pairs.flat_map(|(a, b)| [(a, b, None), (a, b, Some(order[0]))]);
        let product = triples.find_map(|(a, b, first)| {
            let divisor = first.map_or(&ones, |first| &columns[first]);
            let is_trivial =
                spreads[a].min(spreads[b]) == 1.0 || first == Some(a) || first == Some(b);
            (!is_trivial)
                .then(|| as_product(&columns[k], [&columns[a], &columns[b], divisor]))?
                .map(|p| (p, a, b))
        });
        if let Some((product, a, b)) = product {
            is_restored |= !(is_exact[k] && is_exact[a] && is_exact[b]);
            columns[k] = product;
            // Whatever rounding the factors had, the product now has the same.
            [k, a, b]
                .into_iter()
                .for_each(|column| is_exact[column] = true);
        }
    }
    is_restored
}

fn as_product(column: &[Wide], [a, b, divisor]: [&Vec<Wide>; 3]) -> Option<Vec<Wide>> {
    const FEWEST_RECORDS: usize = 3;
    let product = |i: usize| {
        if a[i].high == 0.0 {
            Wide::ZERO
        } else {
            a[i] * b[i] / divisor[i]
        }
    };
    let mut nonzero = (0..column.len()).filter(|&i| column[i].high != 0.0);
    let first = nonzero.nth(FEWEST_RECORDS - 1)?;
    let ratio = column[first] / product(first);
    let factor = if (ratio.high - 1.0).abs() <= PRODUCT_ROUNDING {
        1.0.into()
    } else {
        ratio
    };
    let restored = |(i, entry): (usize, &Wide)| {
        let exact = product(i) * factor;
        ((exact - *entry).high.abs() <= PRODUCT_ROUNDING * entry.high.abs()).then_some(exact)
    };
    column.iter().enumerate().map(restored).collect()
}
