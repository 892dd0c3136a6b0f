//! A problem's matrices as small pictures of their sparsity and magnitudes.

use serde::Serialize;
use veilopt_shared::{Coefficients, Problem};

const LARGEST_SIDE: usize = 160;

#[derive(Serialize)]
pub(super) struct Picture {
    title: &'static str,
    rows: usize,
    columns: usize,
    width: usize,
    /// The largest magnitude in each cell, a line after another; zero where there is no entry.
    cells: Vec<f64>,
}

/// The matrices that have an entry.
pub(super) fn of(problem: &Problem) -> Vec<Picture> {
    let (n, terms) = (problem.variables.len(), problem.terms.len());
    let functions = || problem.functions();
    let pictures = [
        draw("Quadratic objective", problem.quadratic.iter(), n),
        draw("Linear coefficients", functions().map(|f| &f.linear), n),
        draw("Nonlinear terms", functions().map(|f| &f.nonlinear), terms),
    ];
    let has_entry = |picture: &Picture| picture.cells.iter().any(|&cell| cell > 0.0);
    pictures.into_iter().filter(has_entry).collect()
}

fn draw<'a>(
    title: &'static str,
    matrix: impl Iterator<Item = &'a Coefficients> + Clone,
    columns: usize,
) -> Picture {
    let rows = matrix.clone().count();
    let (width, height) = (columns.min(LARGEST_SIDE), rows.min(LARGEST_SIDE));
    let shrink = |index, to, from| (index as u64 * to as u64 / from as u64) as usize;
    let mut cells = vec![0.0_f64; width * height];
    for (i, row) in matrix.enumerate() {
        let line = &mut cells[shrink(i, height, rows) * width..];
        for (j, value) in row.entries() {
            let cell = &mut line[shrink(j, width, columns)];
            *cell = cell.max(value.abs());
        }
    }
    Picture {
        title,
        rows,
        columns,
        width,
        cells,
    }
}
