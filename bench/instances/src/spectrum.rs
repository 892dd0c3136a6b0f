//! A dense symmetric matrix with chosen eigenvalues, in O(n² log n) time and no second copy.
//!
//! The eigenvectors are layers of plane rotations on random pairs of coordinates. Each layer about
//! doubles a vector's support, so the result has no zeros, band or low-rank part to exploit.

use std::f64::consts::FRAC_PI_8;

use fastrand::Rng;

/// Rows that are computed together, so that a rotation vectorises.
const BATCH: usize = 16;

/// Layers beyond log₂ n, which even out the magnitudes.
const EXTRA_LAYERS: u32 = 4;

struct Rotation {
    first: usize,
    second: usize,
    sin: f64,
    cos: f64,
}

impl Rotation {
    /// Rotates a batch of vectors; a `direction` of −1 undoes one of +1.
    fn apply(&self, direction: f64, vectors: &mut [[f64; BATCH]]) {
        let (sin, cos) = (direction * self.sin, self.cos);
        let (a, b) = (vectors[self.first], vectors[self.second]);
        for lane in 0..BATCH {
            vectors[self.first][lane] = cos * a[lane] - sin * b[lane];
            vectors[self.second][lane] = sin * a[lane] + cos * b[lane];
        }
    }
}

/// The rows of `U diag(eigenvalues) Uᵀ` for a random orthogonal U.
pub fn symmetric_matrix(eigenvalues: &[f64], rng: &mut Rng) -> Vec<Vec<f64>> {
    let n = eigenvalues.len();
    let rotations = random_rotations(n, rng);
    let mut rows: Vec<Vec<f64>> = Vec::with_capacity(n);
    for first in (0..n).step_by(BATCH) {
        let lanes = BATCH.min(n - first);
        let mut vectors = vec![[0.0; BATCH]; n];
        for lane in 0..lanes {
            vectors[first + lane][lane] = 1.0;
        }
        for rotation in rotations.iter().rev() {
            rotation.apply(-1.0, &mut vectors);
        }
        for (entries, eigenvalue) in vectors.iter_mut().zip(eigenvalues) {
            *entries = entries.map(|entry| entry * eigenvalue);
        }
        for rotation in &rotations {
            rotation.apply(1.0, &mut vectors);
        }
        // Rounding differs between the two triangles, so the lower one is copied from the upper.
        for (entries, earlier) in vectors.iter_mut().zip(&rows) {
            entries[..lanes].copy_from_slice(&earlier[first..first + lanes]);
        }
        for lane in 0..lanes {
            for earlier in 0..lane {
                vectors[first + earlier][lane] = vectors[first + lane][earlier];
            }
            rows.push(vectors.iter().map(|entries| entries[lane]).collect());
        }
    }
    rows
}

fn random_rotations(n: usize, rng: &mut Rng) -> Vec<Rotation> {
    let mut order: Vec<usize> = (0..n).collect();
    let mut rotations = Vec::new();
    for _ in 0..n.ilog2() + EXTRA_LAYERS {
        rng.shuffle(&mut order);
        for &[first, second] in order.as_chunks().0 {
            let (sin, cos) = (FRAC_PI_8 * (1.0 + 2.0 * rng.f64())).sin_cos();
            rotations.push(Rotation {
                first,
                second,
                sin,
                cos,
            });
        }
    }
    rotations
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_matrix_is_symmetric_and_dense_with_the_given_eigenvalues() {
        let wanted: Vec<f64> = (0..101).map(|k| 1.1_f64.powi(k)).collect();
        let rows = symmetric_matrix(&wanted, &mut Rng::with_seed(1));
        let matrix = faer::Mat::from_fn(101, 101, |i, j| rows[i][j]);
        assert_eq!(matrix, matrix.transpose());
        for (i, row) in rows.iter().enumerate() {
            assert!(row.iter().all(|&entry| entry != 0.0));
            assert!(row.iter().map(|entry| entry.abs()).sum::<f64>() > 2.0 * row[i]);
        }
        let found = matrix.self_adjoint_eigenvalues(faer::Side::Lower).unwrap();
        for (found, wanted) in found.iter().zip(wanted) {
            assert!((found / wanted - 1.0).abs() < 1e-9);
        }
    }
}
