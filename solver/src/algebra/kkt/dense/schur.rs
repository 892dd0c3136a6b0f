//! The range-space factorisation of a dense system whose top left block is positive definite:
//! `H = L Lᵀ`, `W = L⁻¹ Jᵀ`, and `WᵀW + dual = M Mᵀ`.

use faer::{
    Accum, Col, Mat, Par,
    linalg::{
        matmul::matmul,
        triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place},
    },
};

use super::scaled::{Core, Real};
use crate::algebra::{Interrupt, System, add_gram, cholesky, solve_lower, vector::max_norm};

/// What is factored as `H`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TopLeft {
    Hessian,
    /// The Hessian's diagonal, once scaled.
    Identity,
}

/// The factors fill the top left corners of matrices that are kept from one factorisation to the
/// next, since fresh memory costs as much as a pass over it.
pub struct Schur<T> {
    variables: usize,
    rows: usize,
    top_left: TopLeft,
    l: Mat<T>,
    w: Mat<T>,
    m: Mat<T>,
}

impl<T: Real> Schur<T> {
    pub fn is_of_diagonal(&self) -> bool {
        self.top_left == TopLeft::Identity
    }

    /// Fails unless both blocks are positive definite in this precision.
    pub fn new(
        core: &Core,
        system: System,
        top_left: TopLeft,
        spare: Option<Self>,
        interrupt: &dyn Interrupt,
    ) -> Option<Self> {
        let (n, m) = (core.variables.len(), core.rows.len());
        let par = system.jacobian.threads.for_entries(n * (n + m)).faer();
        let mut this = spare
            .filter(|s| s.l.nrows() >= n && s.m.nrows() >= m)
            .unwrap_or_else(|| {
                let (n, m) = (system.jacobian.structurals, system.jacobian.row_count);
                Self {
                    variables: 0,
                    rows: 0,
                    top_left,
                    l: Mat::zeros(n, n),
                    w: Mat::zeros(n, m),
                    m: Mat::zeros(m, m),
                }
            });
        (this.variables, this.rows, this.top_left) = (n, m, top_left);
        let (mut w, mut l) = (this.w.get_mut(..n, ..m), this.l.get_mut(..n, ..n));
        if top_left == TopLeft::Hessian {
            core.fill_hessian(system, l.as_mut());
            cholesky(l.as_mut(), par, interrupt)?;
        }
        core.fill_jacobian(system, w.as_mut());
        if top_left == TopLeft::Hessian {
            solve_lower(l.as_ref(), w.as_mut(), par, interrupt)?;
        }
        let mut schur = this.m.get_mut(..m, ..m);
        schur.fill(T::narrow(0.0));
        add_gram(
            schur.as_mut(),
            w.as_ref().transpose(),
            T::narrow(1.0),
            par,
            interrupt,
        )?;
        for (r, dual) in core.dual.iter().enumerate() {
            schur[(r, r)] = T::narrow(schur[(r, r)].widen() + dual);
        }
        cholesky(schur, par, interrupt)?;
        Some(this)
    }

    pub fn solve(&self, right: &mut [f64]) {
        let (n, rows) = (self.variables, self.rows);
        let (l, w, m) = (
            self.l.get(..n, ..n),
            self.w.get(..n, ..rows),
            self.m.get(..rows, ..rows),
        );
        // Small residuals would underflow in single precision.
        let size = max_norm(right).max(f64::MIN_POSITIVE);
        let mut top = Col::from_fn(n, |k| T::narrow(right[k] / size));
        let mut bottom = Col::from_fn(rows, |k| T::narrow(-right[n + k] / size));
        if self.top_left == TopLeft::Hessian {
            solve_lower_triangular_in_place(l, top.as_mat_mut(), Par::Seq);
        }
        matmul(
            bottom.as_mat_mut(),
            Accum::Add,
            w.transpose(),
            top.as_mat(),
            T::narrow(1.0),
            Par::Seq,
        );
        solve_lower_triangular_in_place(m, bottom.as_mat_mut(), Par::Seq);
        solve_upper_triangular_in_place(m.transpose(), bottom.as_mat_mut(), Par::Seq);
        matmul(
            top.as_mat_mut(),
            Accum::Add,
            w,
            bottom.as_mat(),
            T::narrow(-1.0),
            Par::Seq,
        );
        if self.top_left == TopLeft::Hessian {
            solve_upper_triangular_in_place(l.transpose(), top.as_mat_mut(), Par::Seq);
        }
        for (out, value) in right.iter_mut().zip(top.iter().chain(bottom.iter())) {
            *out = size * value.widen();
        }
    }
}
