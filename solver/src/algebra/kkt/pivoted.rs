//! Multifrontal LDLᵀ with 2×2 and delayed pivots, which factors the matrix as it is.

use feral::{
    CscMatrix, NumericParams,
    numeric::factorize::{FactorWorkspace, SparseFactors, factorize_multifrontal_with_workspace},
    scaling::ScalingStrategy,
    symbolic::{
        OrderingMethod, OrderingPreprocess, SupernodeParams, SymbolicFactorization,
        symbolic_factorize_with_method,
    },
};

use super::system::Inertia;
use crate::algebra::{
    Compressed,
    ldl::{Edge, Symbolic},
};

/// Pivot thresholds, from the fastest to the most stable.
const THRESHOLDS: [f64; 3] = [1e-8, 1e-5, 1e-3];
/// It cannot be interrupted, so it is not tried where it would take a second.
const MOST_WORK: f64 = 1.5e9;

pub struct Pivoted {
    /// The lower triangle, and where each edge lies in it.
    matrix: CscMatrix,
    slots: Vec<usize>,
    symbolic: SymbolicFactorization,
    workspace: FactorWorkspace,
    factors: Option<SparseFactors>,
    threshold: usize,
}

fn lower_triangle(edges: &[Edge], size: usize) -> (CscMatrix, Vec<usize>) {
    let entry = |(id, &(a, b)): (usize, &Edge)| (a.min(b) as usize, (a.max(b) as usize, id));
    let columns = Compressed::grouped(size, edges.iter().enumerate().map(entry));
    let (mut col_ptr, mut row_idx, mut slots) = (vec![0], Vec::new(), vec![0; edges.len()]);
    for (j, column) in columns.lists().enumerate() {
        let mut column = column.to_vec();
        column.sort_unstable();
        row_idx.push(j);
        for same_row in column.chunk_by(|a, b| a.0 == b.0) {
            same_row
                .iter()
                .for_each(|&(_, id)| slots[id] = row_idx.len());
            row_idx.push(same_row[0].0);
        }
        col_ptr.push(row_idx.len());
    }
    let values = vec![0.0; row_idx.len()];
    (
        CscMatrix {
            n: size,
            col_ptr,
            row_idx,
            values,
        },
        slots,
    )
}

impl Pivoted {
    /// The order is given, because feral's own orderings read a clock, which wasm32 lacks.
    pub fn new(edges: &[Edge], analysed: &Symbolic) -> Option<Self> {
        (analysed.work() <= MOST_WORK).then_some(())?;
        let (matrix, slots) = lower_triangle(edges, analysed.order.len());
        let order = OrderingMethod::External(analysed.order.iter().map(|&k| k as usize).collect());
        let parameters = SupernodeParams {
            preprocess: OrderingPreprocess::None,
            ..SupernodeParams::default()
        };
        Some(Self {
            symbolic: symbolic_factorize_with_method(&matrix, &parameters, order).ok()?,
            workspace: FactorWorkspace::new(),
            factors: None,
            threshold: 0,
            matrix,
            slots,
        })
    }

    /// The last `rows` columns belong to the rows.
    pub fn factor(&mut self, diagonal: &[f64], entries: &[f64], rows: usize) -> Inertia {
        let CscMatrix {
            col_ptr, values, ..
        } = &mut self.matrix;
        values.fill(0.0);
        for (&slot, value) in col_ptr
            .iter()
            .zip(diagonal)
            .chain(self.slots.iter().zip(entries))
        {
            values[slot] += value;
        }
        self.factors = None;
        let mut parameters = NumericParams {
            scaling: ScalingStrategy::InfNorm,
            pattern_reused_hint: true,
            ..NumericParams::default()
        };
        parameters.bk.pivot_threshold = THRESHOLDS[self.threshold];
        let (matrix, workspace) = (&self.matrix, &mut self.workspace);
        match factorize_multifrontal_with_workspace(matrix, &self.symbolic, &parameters, workspace)
        {
            Ok((factors, inertia)) => {
                self.factors = Some(factors);
                Inertia::from_counts(inertia.negative, inertia.zero, rows)
            }
            Err(_) => Inertia::Singular,
        }
    }

    pub fn solve(&self, right: &[f64]) -> Option<Vec<f64>> {
        feral::solve_sparse(self.factors.as_ref()?, right).ok()
    }

    pub fn raise_threshold(&mut self) -> bool {
        let can = self.threshold + 1 < THRESHOLDS.len();
        self.threshold += usize::from(can);
        can
    }

    pub fn reset_threshold(&mut self) {
        self.threshold = 0;
    }
}
