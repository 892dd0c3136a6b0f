//! Dense Cholesky factorisation, with its triangular solves and rank updates, in blocks, so that a
//! large one can be interrupted.

use faer::{
    Accum, MatMut, MatRef, Par,
    dyn_stack::{MemBuffer, MemStack},
    linalg::{
        cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch},
        matmul::{
            matmul,
            triangular::{self, BlockStructure},
        },
        triangular_solve::solve_lower_triangular_in_place,
    },
    traits::{RealField, math_utils::from_f64},
};

use super::Interrupt;

/// Multiplications between looks at the clock: a fraction of a second.
const WORK_BETWEEN_POLLS: usize = 1 << 31;
/// Narrower blocks would slow the products.
const NARROWEST: usize = 256;

/// Blocks of `count` columns, each of which takes `work` for a column. `None` once interrupted.
fn blocks(
    count: usize,
    work: usize,
    interrupt: &dyn Interrupt,
) -> impl Iterator<Item = Option<(usize, usize)>> {
    let width = (WORK_BETWEEN_POLLS / work.max(1)).max(NARROWEST);
    let span = move |start: usize| (start, (start + width).min(count));
    (0..count)
        .step_by(width)
        .map(move |start| (start == 0 || !interrupt.is_requested()).then(|| span(start)))
}

/// Adds `weight · A Aᵀ` to the lower triangle of `out`.
pub fn add_gram<T: RealField>(
    mut out: MatMut<T>,
    a: MatRef<T>,
    weight: T,
    par: Par,
    interrupt: &dyn Interrupt,
) -> Option<()> {
    for block in blocks(a.nrows(), a.nrows() * a.ncols() / 2, interrupt) {
        let (start, end) = block?;
        let (own, full) = (a.get(start..end, ..), BlockStructure::Rectangular);
        let (corner, lower) = (
            out.as_mut().get_mut(start..end, start..end),
            BlockStructure::TriangularLower,
        );
        triangular::matmul(
            corner,
            lower,
            Accum::Add,
            own,
            full,
            own.transpose(),
            full,
            weight.clone(),
            par,
        );
        let below = out.as_mut().get_mut(end.., start..end);
        matmul(
            below,
            Accum::Add,
            a.get(end.., ..),
            own.transpose(),
            weight.clone(),
            par,
        );
    }
    Some(())
}

/// `right ← L⁻¹ right`.
pub fn solve_lower<T: RealField>(
    l: MatRef<T>,
    mut right: MatMut<T>,
    par: Par,
    interrupt: &dyn Interrupt,
) -> Option<()> {
    for block in blocks(right.ncols(), l.nrows().pow(2) / 2, interrupt) {
        let (start, end) = block?;
        solve_lower_triangular_in_place(l, right.as_mut().get_mut(.., start..end), par);
    }
    Some(())
}

/// Overwrites the lower triangle with its factor. `None` unless it is positive definite.
pub fn cholesky<T: RealField>(
    mut matrix: MatMut<T>,
    par: Par,
    interrupt: &dyn Interrupt,
) -> Option<()> {
    for block in blocks(matrix.nrows(), matrix.nrows().pow(2) / 6, interrupt) {
        let (start, end) = block?;
        let rest = matrix.as_mut().get_mut(start.., start..);
        let (mut corner, _, mut below, later) = rest.split_at_mut(end - start, end - start);
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<T>(
            end - start,
            par,
            Default::default(),
        ));
        let stack = MemStack::new(&mut scratch);
        cholesky_in_place(
            corner.as_mut(),
            Default::default(),
            par,
            stack,
            Default::default(),
        )
        .ok()?;
        solve_lower_triangular_in_place(corner.as_ref(), below.as_mut().transpose_mut(), par);
        add_gram(later, below.as_ref(), from_f64::<T>(-1.0), par, interrupt)?;
    }
    Some(())
}
