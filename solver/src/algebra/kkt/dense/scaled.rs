//! The part of a dense system that is not held, scaled and written out in a chosen precision.

use faer::{ColMut, Mat, MatMut};
use veilopt_shared::Coefficients;

use super::bunch_kaufman::BunchKaufman;
use crate::algebra::{HELD, System};

/// A precision to factor in.
pub trait Real: faer::traits::RealField + Copy {
    fn narrow(value: f64) -> Self;
    fn widen(self) -> f64;

    fn slice(column: ColMut<'_, Self>) -> &mut [Self] {
        let column = column.try_as_col_major_mut();
        column
            .expect("matrices here are stored by columns")
            .as_slice_mut()
    }
}

impl Real for f32 {
    fn narrow(value: f64) -> Self {
        value as f32
    }

    fn widen(self) -> f64 {
        f64::from(self)
    }
}

impl Real for f64 {
    fn narrow(value: f64) -> Self {
        value
    }

    fn widen(self) -> f64 {
        self
    }
}

/// The structural variables and rows that take part, and their scales.
#[derive(Default)]
pub struct Core {
    pub variables: Vec<usize>,
    pub rows: Vec<usize>,
    pub variable_scales: Vec<f64>,
    pub row_scales: Vec<f64>,
    /// The scaled dual diagonal, with the logical variables' share.
    pub dual: Vec<f64>,
    /// Whether the scaled top left block has ones on its diagonal.
    pub has_positive_diagonal: bool,
}

impl Core {
    pub fn new(system: System) -> Self {
        let System {
            hessian,
            jacobian,
            primal,
            ..
        } = system;
        let dual = system.dual;
        let variables: Vec<usize> = (0..jacobian.structurals)
            .filter(|&j| primal[j] != HELD)
            .collect();
        let rows: Vec<usize> = (0..dual.len()).filter(|&i| dual[i] != HELD).collect();
        let diagonal = hessian.diagonal(jacobian.structurals);
        let inverse_root = |size: f64| if size > 0.0 { size.sqrt().recip() } else { 1.0 };
        let scale_of = |&j: &usize| inverse_root(diagonal[j].abs() + primal[j]);
        let variable_scales: Vec<f64> = variables.iter().map(scale_of).collect();

        let mut spread = vec![0.0; primal.len()];
        for (&j, &scale) in variables.iter().zip(&variable_scales) {
            spread[j] = scale;
        }
        let sizes = jacobian.magnitudes_times(&spread);
        let count = variables.len().max(1) as f64;
        let row_scales: Vec<f64> = rows
            .iter()
            .map(|&i| inverse_root(sizes[i].powi(2) / count + dual[i]))
            .collect();
        let dual = rows
            .iter()
            .zip(&row_scales)
            .map(|(&i, s)| dual[i] * s * s)
            .collect();
        Self {
            has_positive_diagonal: variables.iter().all(|&j| diagonal[j] > 0.0),
            variables,
            rows,
            variable_scales,
            row_scales,
            dual,
        }
    }

    /// Writes the lower triangle of the scaled top left block.
    pub fn fill_hessian<T: Real>(&self, system: System, mut out: MatMut<T>) {
        let (hessian, scales) = (system.hessian, &self.variable_scales);
        let dense = hessian.dense_part();
        let places: Vec<usize> = dense.map_or(Vec::new(), |q| {
            self.variables.iter().map(|&j| q.variables[j]).collect()
        });
        let threads = system.jacobian.threads.for_entries(scales.len().pow(2));
        threads.for_each(out.as_mut().col_iter_mut(), |a, column| {
            let column = &mut T::slice(column)[a..];
            let Some(dense) = dense else {
                return column.fill(T::narrow(0.0));
            };
            let weight = hessian.dense_weight * scales[a];
            let entries = column.iter_mut().zip(&places[a..]).zip(&scales[a..]);
            match &dense.rows()[places[a]] {
                Coefficients::Dense(row) if row.len() == dense.rows().len() => {
                    entries.for_each(|((out, &j), s)| *out = T::narrow(weight * s * row[j]));
                }
                row => entries.for_each(|((out, &j), s)| *out = T::narrow(weight * s * row.get(j))),
            }
        });
        let mut position = vec![None; system.primal.len()];
        for (a, &j) in self.variables.iter().enumerate() {
            position[j] = Some(a);
        }
        let diagonal = self.variables.iter().map(|&j| (j, j, system.primal[j]));
        for (i, j, value) in hessian.entries().chain(diagonal) {
            if let (Some(a), Some(b)) = (position[i], position[j]) {
                out[(a, b)] = T::narrow(out[(a, b)].widen() + value * scales[a] * scales[b]);
            }
        }
    }

    /// Writes the scaled Jacobian, transposed.
    pub fn fill_jacobian<T: Real>(&self, system: System, out: MatMut<T>) {
        let threads = system
            .jacobian
            .threads
            .for_entries(out.nrows() * out.ncols());
        threads.for_each(out.col_iter_mut(), |r, column| {
            let (row, weight) = (system.jacobian.dense_row(self.rows[r]), self.row_scales[r]);
            let entries = T::slice(column)
                .iter_mut()
                .zip(&self.variables)
                .zip(&self.variable_scales);
            entries.for_each(|((out, &j), s)| *out = T::narrow(weight * s * row[j]));
        });
    }

    pub fn pivoted(&self, system: System) -> BunchKaufman {
        let (n, m) = (self.variables.len(), self.rows.len());
        let mut matrix = Mat::zeros(n + m, n + m);
        self.fill_hessian(system, matrix.get_mut(..n, ..n));
        let (_, mut top_right, mut bottom_left, _) = matrix.split_at_mut(n, n);
        self.fill_jacobian(system, top_right.as_mut());
        bottom_left.copy_from(top_right.transpose());
        for (r, dual) in self.dual.iter().enumerate() {
            matrix[(n + r, n + r)] = -dual;
        }
        BunchKaufman::new(
            matrix,
            system.jacobian.threads.for_entries((n + m).pow(2)).faer(),
        )
    }
}
