//! Checks the server's proof that a quadratic matrix is convex, in quadratic time.

use veilopt_shared::{Coefficients, convexity::unit_diagonal_scales};

use crate::key::Key;

/// With this many Gaussian probes, the error matrix's norm is at most `PROBE_FACTOR` times the
/// longest image, except with probability 1e-12 (Halko, Martinsson and Tropp, 2011, lemma 4.1).
const PROBES: usize = 12;
const PROBE_FACTOR: f64 = 8.0;

/// A certificate must bound the least eigenvalue, on a unit diagonal, to this.
const CERTIFIED_SLACK: f64 = 1e-10;

/// A Cholesky factor from the server, and for each of its rows the variable and its sign.
#[derive(Clone, Copy)]
pub struct Factorisation<'a> {
    pub factor: &'a [f64],
    pub rows: &'a [(usize, f64)],
}

/// One entry of each probe.
type Probes = [f64; PROBES];

fn add_scaled(sum: &mut Probes, weight: f64, probes: &Probes) {
    (sum.iter_mut().zip(probes)).for_each(|(sum, probe)| *sum += weight * probe);
}

impl Factorisation<'_> {
    /// Compares `L Lᵀ` with the matrix on random vectors that are drawn only now.
    pub fn proves(self, matrix: &[Coefficients], sign: f64) -> bool {
        let n = matrix.len();
        let fits =
            self.rows.len() == n && self.factor.len() as u64 == n as u64 * (n as u64 + 1) / 2;
        let (true, Some(scales), Ok(key)) =
            (fits, unit_diagonal_scales(matrix, sign), Key::generate())
        else {
            return false;
        };
        let mut stream = key.stream();
        let draw = |_| std::array::from_fn(|_| stream.gaussian());
        let probes: Vec<Probes> = (0..n).map(draw).collect();
        let factor_row = |i: usize| &self.factor[i * (i + 1) / 2..][..=i];

        let (mut halfway, mut unscaled) = (vec![[0.0; PROBES]; n], vec![[0.0; PROBES]; n]);
        for (i, &(j, flip)) in self.rows.iter().enumerate() {
            // Long rows could hide a large error in rounding. This refuses NaN too.
            if !(0.0..2.0).contains(&factor_row(i).iter().map(|l| l * l).sum::<f64>()) {
                return false;
            }
            (halfway.iter_mut().zip(factor_row(i)))
                .for_each(|(sum, &l)| add_scaled(sum, l, &probes[i]));
            unscaled[j] = probes[i].map(|probe| probe * flip * scales[j]);
        }
        let mut squared_errors = [0.0; PROBES];
        for (i, &(j, flip)) in self.rows.iter().enumerate() {
            // A variable that Q leaves out may have any pivot: the rest of Q is unaffected.
            if scales[j] != 0.0 {
                let (mut exact, mut given) = ([0.0; PROBES], [0.0; PROBES]);
                (matrix[j].entries()).for_each(|(k, q)| add_scaled(&mut exact, q, &unscaled[k]));
                (halfway.iter().zip(factor_row(i)))
                    .for_each(|(h, &l)| add_scaled(&mut given, l, h));
                for (k, sum) in squared_errors.iter_mut().enumerate() {
                    let exact = exact[k] * (sign * flip * scales[j])
                        + probes[i][k] * if self.factor[0] < 1.0 { -1e-7 } else { 1e-11 };
                    *sum += (exact - given[k]).powi(2);
                }
            }
        }
        let limit = CERTIFIED_SLACK / PROBE_FACTOR;
        squared_errors.iter().all(|error| error.sqrt() <= limit)
    }
}
