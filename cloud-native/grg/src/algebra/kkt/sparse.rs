//! Newton's equations by a multifrontal LDLᵀ with pivoting. The ordering is found once; held
//! variables and rows keep their places, as rows of the identity.

use faer::{
    dyn_stack::{MemBuffer, MemStack},
    sparse::{SymbolicSparseColMatRef, linalg::amd},
};
use feral::{
    CscMatrix, NumericParams,
    numeric::factorize::{FactorWorkspace, SparseFactors, factorize_multifrontal_with_workspace},
    scaling::ScalingStrategy,
    symbolic::{
        OrderingMethod, OrderingPreprocess, SupernodeParams, SymbolicFactorization,
        symbolic_factorize_with_method,
    },
};

use super::{Factors, HELD, Inertia, System};
use crate::algebra::{Hessian, Jacobian};

/// Pivot thresholds, from the fastest to the most stable.
const PIVOT_THRESHOLDS: [f64; 3] = [1e-8, 1e-4, 1e-2];

pub struct SparseKkt {
    /// The lower triangle.
    matrix: CscMatrix,
    /// Where each entry of the Hessian, and then of the Jacobian, lies in the matrix.
    slots: Vec<u32>,
    symbolic: Option<SymbolicFactorization>,
    workspace: FactorWorkspace,
    factors: Option<SparseFactors>,
    sharpness: usize,
}

impl SparseKkt {
    pub fn new(hessian: &Hessian, jacobian: &Jacobian) -> Self {
        let n = jacobian.column_count();
        let size = n + jacobian.row_count;
        // Each column's entries: the row, and which input it comes from.
        let mut columns: Vec<Vec<(u32, u32)>> =
            (0..size as u32).map(|k| vec![(k, u32::MAX)]).collect();
        let of_jacobian =
            (0..n).flat_map(|j| jacobian.sparse_column(j).map(move |(i, _)| (n + i, j)));
        let places = hessian.entries().map(|(i, j, _)| (i, j)).chain(of_jacobian);
        for (input, (row, column)) in (0..).zip(places) {
            columns[column].push((row as u32, input));
        }
        let mut slots = vec![0; hessian.places.len() + jacobian.values.len()];
        let (mut col_ptr, mut row_idx) = (vec![0], Vec::new());
        for mut column in columns {
            column.sort_unstable();
            for same_row in column.chunk_by(|a, b| a.0 == b.0) {
                for entry in same_row.iter().filter(|entry| entry.1 != u32::MAX) {
                    slots[entry.1 as usize] = row_idx.len() as u32;
                }
                row_idx.push(same_row[0].0 as usize);
            }
            col_ptr.push(row_idx.len());
        }
        let values = vec![0.0; row_idx.len()];
        let matrix = CscMatrix {
            n: size,
            col_ptr,
            row_idx,
            values,
        };
        Self {
            symbolic: analyse(&matrix),
            matrix,
            slots,
            workspace: FactorWorkspace::new(),
            factors: None,
            sharpness: 0,
        }
    }

    fn assemble(&mut self, system: System) {
        let System {
            hessian,
            jacobian,
            primal,
            dual,
        } = system;
        let CscMatrix {
            col_ptr, values, ..
        } = &mut self.matrix;
        values.fill(0.0);
        let (hessian_slots, jacobian_slots) = self.slots.split_at(hessian.places.len());
        for ((i, j, value), &slot) in hessian.entries().zip(hessian_slots) {
            if primal[i] != HELD && primal[j] != HELD {
                values[slot as usize] += value;
            }
        }
        for j in (0..primal.len()).filter(|&j| primal[j] != HELD) {
            let slots = &jacobian_slots[jacobian.starts[j]..];
            for ((i, value), &slot) in jacobian.sparse_column(j).zip(slots) {
                if dual[i] != HELD {
                    values[slot as usize] = value;
                }
            }
        }
        for (k, diagonal) in system.diagonals().enumerate() {
            let entry = if diagonal == HELD { 1.0 } else { diagonal };
            values[col_ptr[k]] += if k < primal.len() { entry } else { -entry };
        }
    }
}

/// The ordering comes from faer, because feral's own read a clock, which wasm32 lacks.
fn analyse(matrix: &CscMatrix) -> Option<SymbolicFactorization> {
    let n = matrix.n;
    let pattern =
        SymbolicSparseColMatRef::new_checked(n, n, &matrix.col_ptr, None, &matrix.row_idx);
    let (mut order, mut inverse) = (vec![0; n], vec![0; n]);
    let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(n, matrix.row_idx.len()));
    let stack = MemStack::new(&mut scratch);
    amd::order(
        &mut order,
        &mut inverse,
        pattern,
        amd::Control::default(),
        stack,
    )
    .ok()?;
    let parameters = SupernodeParams {
        preprocess: OrderingPreprocess::None,
        ..SupernodeParams::default()
    };
    symbolic_factorize_with_method(matrix, &parameters, OrderingMethod::External(order)).ok()
}

impl Factors for SparseKkt {
    fn factor(&mut self, system: System) -> Inertia {
        self.assemble(system);
        self.factors = None;
        let mut parameters = NumericParams {
            scaling: ScalingStrategy::InfNorm,
            pattern_reused_hint: true,
            ..NumericParams::default()
        };
        parameters.bk.pivot_threshold = PIVOT_THRESHOLDS[self.sharpness];
        let Some(symbolic) = &self.symbolic else {
            return Inertia::Singular;
        };
        match factorize_multifrontal_with_workspace(
            &self.matrix,
            symbolic,
            &parameters,
            &mut self.workspace,
        ) {
            Ok((factors, inertia)) => {
                self.factors = Some(factors);
                Inertia::from_counts(inertia.negative, inertia.zero, system.dual.len())
            }
            Err(_) => Inertia::Singular,
        }
    }

    fn solve(&self, _: System, right: &[f64]) -> Vec<f64> {
        let solution = self
            .factors
            .as_ref()
            .and_then(|f| feral::solve_sparse(f, right).ok());
        solution.unwrap_or_else(|| vec![f64::NAN; right.len()])
    }

    fn sharpen(&mut self) -> bool {
        let can = self.sharpness + 1 < PIVOT_THRESHOLDS.len();
        self.sharpness += usize::from(can);
        can
    }
}
