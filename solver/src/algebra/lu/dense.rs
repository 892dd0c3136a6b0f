//! Basis selection for a dense Jacobian: LU with partial pivoting on its weighted transpose.

use faer::{
    Mat, MatMut, Par,
    dyn_stack::{MemBuffer, MemStack},
    linalg::{
        lu::partial_pivoting::factor::{lu_in_place, lu_in_place_scratch},
        triangular_solve::{
            solve_lower_triangular_in_place, solve_unit_lower_triangular_in_place,
            solve_unit_upper_triangular_in_place, solve_upper_triangular_in_place,
        },
    },
};

use super::{PREFERRED, Slot};
use crate::algebra::{Jacobian, kernels};

/// An artificial column's weight, relative to its row: it wins only against rounding error.
const ARTIFICIAL_WEIGHT: f64 = 1e-12;
/// Columns are left out at first if their weight is below this, as they are seldom needed.
const RELUCTANT: f64 = 1e-3;
/// A pivot below this share of its row means that the columns of small weight are needed after all.
const WEAK_PIVOT: f64 = 1e-8;
/// The weight of an empty row's artificial column, which must not be zero.
const LEAST_WEIGHT: f64 = 1e-100;

/// Rows with a preferred logical column are solved last, by substitution. The slots of the other
/// rows, the core, come first.
pub struct DenseLu {
    core_rows: Vec<usize>,
    /// L and U of the weighted core, transposed, in the top square.
    factors: Mat<f64>,
    slot_weights: Vec<f64>,
    /// Each covered row, its logical entry, and its entries in the core's slots.
    covered: Vec<(usize, f64, Vec<f64>)>,
}

fn entry(jacobian: &Jacobian, row: usize, slot: Slot) -> f64 {
    let (own_row, value) = match slot {
        Slot::Column(j) if j < jacobian.structurals => return jacobian.dense_row(row)[j],
        Slot::Column(j) => jacobian.logical(j),
        Slot::Artificial(i) => (i, 1.0),
    };
    if own_row == row { value } else { 0.0 }
}

/// Factors the candidates' entries in `rows`, and returns the candidates that were chosen.
fn eliminate(
    jacobian: &Jacobian,
    rows: &[usize],
    candidates: &[(Slot, f64)],
) -> (Mat<f64>, Vec<(Slot, f64)>) {
    let (height, width) = (candidates.len(), rows.len());
    let threads = jacobian.threads.for_entries(height * width);
    let mut matrix = Mat::zeros(height, width);
    threads.for_each(matrix.col_iter_mut(), |r, column| {
        for (out, &(slot, weight)) in column.iter_mut().zip(candidates) {
            *out = weight * entry(jacobian, rows[r], slot);
        }
    });
    let (mut order, mut inverse) = (vec![0usize; height], vec![0; height]);
    let par = threads.faer();
    let mut scratch = MemBuffer::new(lu_in_place_scratch::<usize, f64>(
        height,
        width,
        par,
        Default::default(),
    ));
    lu_in_place(
        matrix.as_mut(),
        &mut order,
        &mut inverse,
        par,
        MemStack::new(&mut scratch),
        Default::default(),
    );
    (
        matrix,
        order[..width].iter().map(|&k| candidates[k]).collect(),
    )
}

impl DenseLu {
    pub fn select(jacobian: &Jacobian, weights: &[f64]) -> (Self, Vec<Slot>) {
        let mut cover = vec![None; jacobian.row_count];
        for j in jacobian.logicals().filter(|&j| weights[j] == PREFERRED) {
            cover[jacobian.logical(j).0] = Some(j);
        }
        let core_rows: Vec<usize> = (0..cover.len()).filter(|&i| cover[i].is_none()).collect();
        let columns_above = |least: f64| -> Vec<(Slot, f64)> {
            let in_core =
                |j: usize| j < jacobian.structurals || cover[jacobian.logical(j).0].is_none();
            let columns = (0..weights.len()).filter(|&j| weights[j] > least && in_core(j));
            columns.map(|j| (Slot::Column(j), weights[j])).collect()
        };
        let norms = jacobian.row_norms();
        let willing = columns_above(RELUCTANT);
        let attempt =
            (willing.len() >= core_rows.len()).then(|| eliminate(jacobian, &core_rows, &willing));
        let sound = |(factors, _): &(Mat<f64>, _)| {
            core_rows
                .iter()
                .enumerate()
                .all(|(r, &i)| factors[(r, r)].abs() > WEAK_PIVOT * norms[i])
        };
        let (factors, chosen) = attempt.filter(sound).unwrap_or_else(|| {
            let mut all = columns_above(0.0);
            let artificial = |&i: &usize| {
                (
                    Slot::Artificial(i),
                    (ARTIFICIAL_WEIGHT * norms[i]).max(LEAST_WEIGHT),
                )
            };
            all.extend(core_rows.iter().map(artificial));
            eliminate(jacobian, &core_rows, &all)
        });
        let (mut slots, slot_weights): (Vec<Slot>, _) = chosen.into_iter().unzip();
        let substituted = |&j: &usize| {
            let (i, value) = jacobian.logical(j);
            (
                i,
                value,
                slots.iter().map(|&slot| entry(jacobian, i, slot)).collect(),
            )
        };
        let covered = cover.iter().flatten().map(substituted).collect();
        slots.extend(cover.into_iter().flatten().map(Slot::Column));
        (
            Self {
                core_rows,
                factors,
                slot_weights,
                covered,
            },
            slots,
        )
    }

    pub fn solve(&self, v: &[f64]) -> Vec<f64> {
        let size = self.core_rows.len();
        let mut x: Vec<f64> = self.core_rows.iter().map(|&i| v[i]).collect();
        let transposed = self.factors.get(..size, ..).transpose();
        let mut column = MatMut::from_column_major_slice_mut(&mut x, size, 1);
        solve_lower_triangular_in_place(transposed, column.as_mut(), Par::Seq);
        solve_unit_upper_triangular_in_place(transposed, column, Par::Seq);
        x.iter_mut()
            .zip(&self.slot_weights)
            .for_each(|(x, weight)| *x *= weight);
        for (i, value, entries) in &self.covered {
            x.push((v[*i] - kernels::dot(entries, &x)) / value);
        }
        x
    }

    pub fn solve_transposed(&self, v: &[f64]) -> Vec<f64> {
        let size = self.core_rows.len();
        let (mut y, mut core) = (vec![0.0; v.len()], v[..size].to_vec());
        for ((i, value, entries), own) in self.covered.iter().zip(&v[size..]) {
            y[*i] = own / value;
            if y[*i] != 0.0 {
                kernels::add_scaled(&mut core, -y[*i], entries);
            }
        }
        core.iter_mut()
            .zip(&self.slot_weights)
            .for_each(|(x, weight)| *x *= weight);
        let factors = self.factors.get(..size, ..);
        let mut column = MatMut::from_column_major_slice_mut(&mut core, size, 1);
        solve_unit_lower_triangular_in_place(factors, column.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(factors, column, Par::Seq);
        for (&i, value) in self.core_rows.iter().zip(core) {
            y[i] = value;
        }
        y
    }
}
