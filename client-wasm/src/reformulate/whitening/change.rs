//! The change of variables of one block, there and back.

use nalgebra::{DMatrix, DVector};
use zeroize::Zeroize;

use super::lattice::nearest_doubles;
use crate::{
    numerics::{Interval, Wide},
    reformulate::records::{Factorisation, norm},
};

/// Where the forms fit all but exactly, this share of their constants stands in for their residual.
const LEAST_RESIDUAL: f64 = 1e-3;

/// The model's terms, rounded to doubles, may err by these shares of a form's residual: where they
/// are exact, and where their own last digits are in doubt and would move the optimum.
const MOST_ROUNDING: f64 = 3e-2;
const MOST_DATA_ERROR: f64 = 1e-4;

/// `x = origin + matrix · z`, where zₖ has the place of xₖ.
#[derive(Clone, Debug)]
pub struct Change {
    pub variables: Vec<u32>,
    pub origin: Vec<Wide>,
    /// By rows.
    pub matrix: Vec<Vec<Wide>>,
}

#[derive(Clone, Debug)]
pub struct Whitening {
    pub change: Change,
    /// By rows. A unit of z moves the forms by about their residual.
    inverse: Vec<Vec<Wide>>,
    /// For each variable, the rounding of its terms per unit of it, beside the most that is allowed.
    sensitivities: Vec<f64>,
    /// A variable whose column could not be told from a combination of the others.
    pub doubtful: Option<u32>,
    pub has_restored_products: bool,
}

fn product(matrix: &[Vec<Wide>], vector: &[Wide]) -> Vec<Wide> {
    let of_row = |row: &Vec<Wide>| row.iter().zip(vector).map(|(&a, &x)| a * x).sum();
    matrix.iter().map(of_row).collect()
}

impl Drop for Change {
    fn drop(&mut self) {
        for number in self
            .origin
            .iter_mut()
            .chain(self.matrix.iter_mut().flatten())
        {
            number.high.zeroize();
            number.low.zeroize();
        }
    }
}

impl Change {
    fn gather(&self, x: &[Wide]) -> Vec<Wide> {
        self.variables.iter().map(|&j| x[j as usize]).collect()
    }

    fn scatter(&self, values: impl IntoIterator<Item = Wide>, x: &mut [Wide]) {
        (self.variables.iter().zip(values)).for_each(|(&j, value)| x[j as usize] = value);
    }

    /// From a posed point to the model's, or from a direction to a direction.
    pub fn undo(&self, x: &mut [Wide], is_point: bool) {
        let moves = product(&self.matrix, &self.gather(x))
            .into_iter()
            .zip(&self.origin);
        self.scatter(
            moves.map(|(step, &origin)| if is_point { origin + step } else { step }),
            x,
        );
    }
}

impl Whitening {
    /// Also returns the table's new columns, with its weights still on them, and last the constants.
    pub(super) fn new<'g>(
        variables: Vec<u32>,
        qr: Factorisation,
        gaussians: Option<&mut (dyn FnMut() -> f64 + 'g)>,
    ) -> (Self, Vec<Vec<f64>>) {
        let (width, records) = (variables.len(), qr.residual.len());
        let or_one = |size: f64| {
            if size > 0.0 {
                size
            } else {
                (records as f64).sqrt()
            }
        };
        let unit = or_one(norm(&qr.residual).max(LEAST_RESIDUAL * qr.norms[width]));
        let square = || vec![vec![Wide::ZERO; width]; width];
        let (mut matrix, mut inverse, mut origin) = (square(), square(), vec![Wide::ZERO; width]);
        for k in 0..width {
            // A dependent variable moves along the null vector of the table, and leaves the forms alone.
            let length = match qr.sources.binary_search(&k) {
                Ok(row) => qr.factor[k][row],
                Err(_) => or_one(qr.norms[k]).into(),
            };
            (matrix[k][k], inverse[k][k]) = (Wide::from(unit) / length, length / unit);
            for (row, &source) in qr
                .sources
                .iter()
                .enumerate()
                .take(qr.cancellations[k].len())
            {
                matrix[source][k] = qr.cancellations[k][row] * matrix[k][k];
                inverse[source][k] = qr.factor[k][row] / unit;
            }
        }
        (qr.sources.iter().zip(&qr.cancellations[width]))
            .for_each(|(&k, &multiple)| origin[k] = multiple);

        let mut basis = qr.basis;
        if let Some(gaussians) = gaussians {
            let rotation = haar_rotation(basis.len(), gaussians);
            let rotation: Vec<&[f64]> = rotation.as_slice().chunks(basis.len()).collect();
            basis = rotation
                .iter()
                .map(|weights| combination(&basis, weights))
                .collect();
            for row in &mut matrix {
                let old: Vec<Wide> = qr.sources.iter().map(|&k| row[k]).collect();
                for (&k, weights) in qr.sources.iter().zip(&rotation) {
                    row[k] = old.iter().zip(*weights).map(|(&entry, &w)| entry * w).sum();
                }
            }
            let old: Vec<Vec<Wide>> = qr.sources.iter().map(|&k| inverse[k].clone()).collect();
            for (&k, weights) in qr.sources.iter().zip(&rotation) {
                let entry = |column: usize| {
                    old.iter()
                        .zip(*weights)
                        .map(|(row, &w)| row[column] * w)
                        .sum()
                };
                inverse[k] = (0..width).map(entry).collect();
            }
        }
        let mut columns = vec![Vec::new(); width];
        for (&k, mut vector) in qr.sources.iter().zip(basis) {
            vector *= unit;
            columns[k] = vector.data.into();
        }
        columns.push(qr.residual);
        let sensitivity = |k: usize| {
            let allowed = if qr.is_exact[k] {
                MOST_ROUNDING
            } else {
                MOST_DATA_ERROR
            };
            0.25 * f64::EPSILON * qr.norms[k] / (allowed * unit)
        };
        let whitening = Self {
            inverse,
            sensitivities: (0..width).map(sensitivity).collect(),
            doubtful: qr.doubtful.map(|k| variables[k]),
            has_restored_products: qr.has_restored_products,
            change: Change {
                variables,
                origin,
                matrix,
            },
        };
        (whitening, columns)
    }

    /// From a point of the model to the posed one.
    pub fn apply(&self, x: &mut [Wide]) {
        let moves = self.change.gather(x).into_iter().zip(&self.change.origin);
        let moves: Vec<Wide> = moves.map(|(x, &origin)| x - origin).collect();
        self.change.scatter(product(&self.inverse, &moves), x);
    }

    pub fn apply_to_direction(&self, direction: &mut [Wide]) {
        self.change.scatter(
            product(&self.inverse, &self.change.gather(direction)),
            direction,
        );
    }

    /// Gives each variable the range around `x` in which it moves no posed one by more than `factor`,
    /// and each posed one the range around `centre` that all of those together can reach.
    pub fn limit(
        &self,
        x: &[Wide],
        centre: &[f64],
        factor: f64,
        own: &mut [Interval],
        posed: &mut [Interval],
    ) {
        let variables = || {
            self.change
                .variables
                .iter()
                .map(|&j| j as usize)
                .enumerate()
        };
        for (k, j) in variables() {
            let strongest = self
                .inverse
                .iter()
                .fold(0.0, |most: f64, row| most.max(row[k].high.abs()));
            own[j] = Interval::around(x[j].high, factor / strongest);
        }
        for (row, (_, j)) in self.inverse.iter().zip(variables()) {
            let reach: f64 = variables()
                .map(|(k, i)| row[k].high.abs() * own[i].width())
                .sum();
            posed[j] = Interval::around(centre[j], reach);
        }
    }

    /// Rounds the block's variables to the doubles that move its forms least. `pinned` gives the
    /// value of a variable that must lie on a bound.
    pub fn round(&self, x: &mut [Wide], pinned: impl Fn(u32) -> Option<f64>) {
        let pinned: Vec<_> = self.change.variables.iter().map(|&j| pinned(j)).collect();
        let rounded = nearest_doubles(&self.inverse, &self.change.gather(x), &pinned);
        self.change.scatter(rounded.into_iter().map(Wide::from), x);
    }

    /// The variable whose terms are so large, at this point of the model, that the forms cannot be
    /// worked out in doubles.
    pub fn beyond_doubles(&self, x: &[Wide]) -> Option<u32> {
        let errors = self.change.variables.iter().zip(&self.sensitivities);
        let errors = errors.map(|(&j, sensitivity)| (j, sensitivity * x[j as usize].high.abs()));
        errors
            .filter(|error| error.1 > 1.0)
            .map(|error| error.0)
            .next_back()
    }
}

/// The Q of a Gaussian matrix, where R has a positive diagonal, is uniform over the rotations and
/// reflections (Mezzadri, 2007).
fn haar_rotation(order: usize, gaussians: &mut dyn FnMut() -> f64) -> DMatrix<f64> {
    let entries = (0..order * order).map(|_| gaussians()).collect();
    DMatrix::from_vec(order, order, entries).qr().q()
}

fn combination(vectors: &[DVector<f64>], weights: &[f64]) -> DVector<f64> {
    let mut sum = DVector::zeros(vectors[0].len());
    for (vector, &weight) in vectors.iter().zip(weights) {
        sum.axpy(weight, vector, 1.0);
    }
    sum
}
