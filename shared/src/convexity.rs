//! Proposes sums of squares that a symmetric matrix is close to. The kernel checks them, so nothing
//! here has to be right.

use crate::{Coefficients, algebra::Symmetric, numbers::Interval};

/// What is taken off a unit diagonal before it is factored, in the order of trying. The first
/// shows curvature to spare, and the last lets a singular matrix have a factor.
pub const CERTIFICATE_SHIFTS: [f64; 2] = [1e-7, -1e-11];

/// A factorisation may take the multiplications of a dense matrix of this order, a few milliseconds.
pub const LARGEST_CHEAP_ORDER: usize = 300;

/// The rows of a symmetric matrix whose entries are known to within ranges.
pub type RangeMatrix = Vec<Vec<(u32, Interval)>>;

/// `Σ pivot · column · columnᵀ`
#[derive(Default)]
pub struct Squares {
    /// Each pivot with its column.
    pub columns: Vec<(f64, Vec<(u32, f64)>)>,
    /// The units of the variables in which what remains of the matrix is most nearly diagonal.
    pub scales: Vec<f64>,
}

/// One over the root of each diagonal entry of `sign · matrix`, and 0 for a row of zeros. `None` if
/// the diagonal alone shows that the matrix is not semidefinite.
pub fn unit_diagonal_scales(matrix: &[Coefficients], sign: f64) -> Option<Vec<f64>> {
    let scale = |(j, row): (usize, &Coefficients)| match sign * row.get(j) {
        0.0 => row.is_zero().then_some(0.0),
        diagonal => (diagonal > 0.0).then(|| 1.0 / diagonal.sqrt()),
    };
    matrix.iter().enumerate().map(scale).collect()
}

/// Squares that leave of each block of the matrix a diagonal that is as large as can be found.
/// `widths` are those of the variables' ranges, over which a negative diagonal is charged.
pub fn squares(matrix: &RangeMatrix, widths: &[f64]) -> Squares {
    let mut found = Squares {
        columns: Vec::new(),
        scales: vec![1.0; matrix.len()],
    };
    let mut places = vec![None; matrix.len()];
    for first in 0..matrix.len() {
        if places[first].is_some() {
            continue;
        }
        let (mut block, mut next) = (vec![first], 0);
        places[first] = Some(0);
        while let Some(&i) = block.get(next) {
            next += 1;
            for &(j, _) in &matrix[i] {
                places[j as usize].get_or_insert_with(|| {
                    block.push(j as usize);
                    block.len() - 1
                });
            }
        }
        if block.len() > 1 {
            found.add_block(matrix, &block, |j| places[j as usize].unwrap_or(0), widths);
        }
    }
    found
}

impl Squares {
    fn add_block(
        &mut self,
        matrix: &RangeMatrix,
        block: &[usize],
        place: impl Fn(u32) -> usize,
        widths: &[f64],
    ) -> Option<()> {
        /// Halvings of the range in which the least eigenvalue of an indefinite block is sought.
        const BISECTIONS: usize = 5;
        let others = |i: usize| matrix[i].iter().filter(move |entry| entry.0 as usize != i);
        let diagonal = |i: usize| {
            matrix[i]
                .iter()
                .find(|entry| entry.0 as usize == i)
                .map_or(0.0, |entry| entry.1.low)
        };
        let excess =
            |i: usize| diagonal(i) - others(i).map(|entry| entry.1.magnitude()).sum::<f64>();
        let mut middle = Symmetric::zero(block.len());
        for (k, &i) in block.iter().enumerate() {
            middle.add(k, k, diagonal(i));
            others(i)
                .filter(|entry| place(entry.0) < k)
                .for_each(|&(j, entry)| middle.add(k, place(j), entry.middle()));
        }
        let entries: usize = block.iter().map(|&i| matrix[i].len()).sum();
        let middle = middle.analyse((LARGEST_CHEAP_ORDER.pow(3) / 3 + 100 * entries) as f64);
        // `share / scale²` comes off the diagonal, after what the entries' own widths will cost.
        let factor = |scales: &[f64], share: f64| {
            let doubt = |i: usize| {
                others(i)
                    .map(|&(j, entry)| 0.5 * entry.width() * scales[j as usize])
                    .sum::<f64>()
                    / scales[i]
            };
            middle
                .as_ref()?
                .squares(|k| -doubt(block[k]) - share / scales[block[k]].powi(2))
        };
        let mut columns = None;
        if block.iter().all(|&i| diagonal(i) > 0.0) {
            block
                .iter()
                .for_each(|&i| self.scales[i] = 1.0 / diagonal(i).sqrt());
            columns = [1e-3, 1e-9]
                .into_iter()
                .find_map(|share| factor(&self.scales, share));
            if columns.is_none() && block.iter().all(|&i| excess(i) >= 0.0) {
                block.iter().for_each(|&i| self.scales[i] = 1.0);
                return None;
            }
            let rounding = 64.0 * f64::EPSILON * (block.len() as f64).sqrt();
            let is_exact = |columns: &Vec<(f64, Vec<(u32, f64)>)>| {
                columns
                    .iter()
                    .all(|column| crate::numbers::is_exact(column.0))
            };
            columns = columns
                .or_else(|| factor(&self.scales, 0.0).filter(is_exact))
                .or_else(|| factor(&self.scales, -rounding));
        }
        if columns.is_none() && block.iter().all(|&i| widths[i].is_normal()) {
            block.iter().for_each(|&i| self.scales[i] = widths[i]);
            let gershgorin = |i: usize| {
                let rest: f64 = others(i)
                    .map(|&(j, entry)| entry.magnitude() * widths[j as usize])
                    .sum();
                (diagonal(i) * widths[i] - rest) * widths[i]
            };
            let (mut low, mut high) = (
                block.iter().map(|&i| gershgorin(i)).fold(0.0, f64::min),
                0.0,
            );
            for _ in 0..BISECTIONS {
                let share = 0.75 * high + 0.25 * low;
                match factor(&self.scales, share) {
                    Some(better) => (columns, low) = (Some(better), share),
                    None => high = share,
                }
            }
        }
        for (pivot, column) in columns? {
            self.columns.push((
                pivot,
                column
                    .into_iter()
                    .map(|(k, l)| (block[k as usize] as u32, l))
                    .collect(),
            ));
        }
        Some(())
    }
}
