//! Symmetric systems, solved where a weak device can afford it. The cost is known beforehand.

use super::{
    Wide,
    ldl::{Ldl, Pattern, Upper},
};

/// Steps of iterative refinement, which take back a shift as far as the matrix allows.
const REFINEMENTS: usize = 4;

/// A matrix as a list of its entries on one side of the diagonal. Repeated ones add up.
pub struct Symmetric {
    order: usize,
    entries: Vec<(u32, u32, f64)>,
}

/// A matrix in the order in which it is eliminated.
pub struct Elimination {
    /// The place of each row in that order.
    places: Vec<usize>,
    matrix: Upper,
    pattern: Pattern,
}

/// A pivot, and its column of L.
type Square = (f64, Vec<(u32, f64)>);

/// L and D.
pub struct Factor(Precision);

enum Precision {
    Double(Ldl<f64>),
    Wide(Ldl<Wide>),
}

impl Symmetric {
    /// With no entries yet.
    pub fn zero(order: usize) -> Self {
        let entries = (0..order as u32).map(|k| (k, k, 0.0)).collect();
        Self { order, entries }
    }

    /// Adds to an entry and to its mirror image.
    pub fn add(&mut self, i: usize, j: usize, value: f64) {
        if value != 0.0 {
            self.entries.push((i as u32, j as u32, value));
        }
    }

    /// Orders it by approximate minimum degree. `None` if an entry is not finite, or if a
    /// factorisation would take more than `most_work` multiplications.
    pub fn analyse(self, most_work: f64) -> Option<Elimination> {
        if !self.entries.iter().all(|entry| entry.2.is_finite()) {
            return None;
        }
        let natural = self.upper(&(0..self.order).collect::<Vec<_>>());
        let control = amd::Control::default();
        let (_, places, _) =
            amd::order(self.order, &natural.starts, &natural.rows, &control).ok()?;
        let matrix = self.upper(&places);
        let pattern = Pattern::of(&matrix, most_work)?;
        Some(Elimination {
            places,
            matrix,
            pattern,
        })
    }

    fn upper(&self, places: &[usize]) -> Upper {
        let placed = |&(i, j, value): &(u32, u32, f64)| {
            let (i, j) = (places[i as usize] as u64, places[j as usize] as u64);
            (i.max(j) << 32 | i.min(j), value)
        };
        let mut entries: Vec<(u64, f64)> = self.entries.iter().map(placed).collect();
        entries.sort_unstable_by_key(|entry| entry.0);
        let mut upper = Upper {
            starts: vec![0],
            rows: Vec::new(),
            values: Vec::new(),
        };
        for run in entries.chunk_by(|a, b| a.0 == b.0) {
            let (column, row) = ((run[0].0 >> 32) as usize, run[0].0 as u32 as usize);
            upper.rows.push(row);
            upper.values.push(run.iter().map(|entry| entry.1).sum());
            if row == column {
                upper.starts.push(upper.rows.len());
            }
        }
        upper
    }
}

impl Elimination {
    /// The number of rows.
    pub fn order(&self) -> usize {
        self.places.len()
    }

    /// The multiplications that a factorisation takes.
    pub fn work(&self) -> f64 {
        self.pattern.work
    }

    /// Factors the matrix with `shift` added to its diagonal, in double-double if `is_wide`.
    pub fn factor(&self, shift: impl Fn(usize) -> f64, is_wide: bool) -> Option<Factor> {
        let shifts = self.shifts(shift);
        Some(Factor(match is_wide {
            true => Precision::Wide(Ldl::new(
                &self.matrix,
                &self.pattern,
                &shifts,
                f64::is_normal,
            )?),
            false => Precision::Double(Ldl::new(
                &self.matrix,
                &self.pattern,
                &shifts,
                f64::is_normal,
            )?),
        }))
    }

    /// The shifted matrix as a sum of `pivot · column · columnᵀ`, if no pivot is negative.
    pub fn squares(&self, shift: impl Fn(usize) -> f64) -> Option<Vec<Square>> {
        let ldl = Ldl::<f64>::new(&self.matrix, &self.pattern, &self.shifts(shift), |pivot| {
            pivot >= 0.0
        })?;
        let mut rows = vec![0; self.places.len()];
        (0..)
            .zip(&self.places)
            .for_each(|(k, &place)| rows[place] = k);
        Some(
            ldl.columns()
                .map(|(pivot, column)| (pivot, column.map(|(i, l)| (rows[i], l)).collect()))
                .collect(),
        )
    }

    fn shifts(&self, shift: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut shifts = vec![0.0; self.places.len()];
        (self.places.iter().enumerate()).for_each(|(k, &place)| shifts[place] = shift(k));
        shifts
    }

    /// Solves with the shifted matrix.
    pub fn solve_shifted(&self, factor: &Factor, right_side: &[f64]) -> Vec<f64> {
        self.in_own_order(&factor.solve(&self.in_places(right_side)))
    }

    /// Solves with the matrix itself. Where that is singular, the solution is near the least.
    pub fn solve(&self, factor: &Factor, right_side: &[f64]) -> Vec<f64> {
        let right_side = self.in_places(right_side);
        let mut x = factor.solve(&right_side);
        for _ in 0..REFINEMENTS {
            let mut residual = right_side.clone();
            for k in 0..x.len() {
                for (i, value) in self.matrix.column(k) {
                    residual[i] -= x[k] * value;
                    if i != k {
                        residual[k] -= x[i] * value;
                    }
                }
            }
            (x.iter_mut().zip(factor.solve(&residual))).for_each(|(x, step)| *x += step);
        }
        self.in_own_order(&x)
    }

    fn in_places(&self, vector: &[f64]) -> Vec<Wide> {
        let mut placed = vec![Wide::ZERO; vector.len()];
        (self.places.iter().zip(vector)).for_each(|(&place, &b)| placed[place] = b.into());
        placed
    }

    fn in_own_order(&self, placed: &[Wide]) -> Vec<f64> {
        self.places
            .iter()
            .map(|&place| placed[place].high)
            .collect()
    }
}

impl Factor {
    /// By Sylvester's law of inertia, the number of negative eigenvalues.
    pub fn negative_pivots(&self) -> usize {
        match &self.0 {
            Precision::Double(ldl) => ldl.negative_pivots(),
            Precision::Wide(ldl) => ldl.negative_pivots(),
        }
    }

    fn solve(&self, right_side: &[Wide]) -> Vec<Wide> {
        match &self.0 {
            Precision::Double(ldl) => ldl.solve(right_side),
            Precision::Wide(ldl) => ldl.solve(right_side),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A ring, whose eigenvalues are `diagonal − 2 cos(2πk / order)`.
    fn ring(order: usize, diagonal: f64) -> Symmetric {
        let mut matrix = Symmetric::zero(order);
        for k in 0..order {
            matrix.add(k, k, diagonal);
            matrix.add(k, (k + 7) % order, -1.0);
        }
        matrix
    }

    #[test]
    fn solves_through_a_shift_counts_negative_eigenvalues_and_refuses_what_is_costly() {
        let b: Vec<f64> = (0..500).map(|k| f64::from(k % 11)).collect();
        for is_wide in [false, true] {
            let definite = ring(500, 2.5).analyse(1e4).unwrap();
            let x = definite.solve(&definite.factor(|_| 1e-4, is_wide).unwrap(), &b);
            for k in 0..500 {
                let product = 2.5 * x[k] - x[(k + 7) % 500] - x[(k + 493) % 500];
                assert!((product - b[k]).abs() < 1e-12);
            }
            let indefinite = ring(500, 1.99).analyse(1e4).unwrap();
            assert_eq!(
                indefinite
                    .factor(|_| 0.0, is_wide)
                    .unwrap()
                    .negative_pivots(),
                15
            );
        }
        assert!(ring(500, 2.5).analyse(1000.0).is_none());
    }
}
