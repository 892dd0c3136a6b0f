//! Evens out a quadratic problem's rows and columns in the root mean square.
//!
//! Curtis–Reid scaling lets a tiny coefficient pull as hard as a huge one, and these sweeps undo
//! that. They start from sizes without units and treat every row and column alike, so the result
//! has no units either.

use veilopt_shared::{Coefficients, Problem, Term};

use crate::analysis::{Shift, Sizes, telling_entries};

const MOST_SWEEPS: usize = 8;

/// The sweeps stop when no size would change by more than this factor.
const SETTLED: f64 = 1.5;

/// Whitened variables keep the size 1.
pub(super) fn equilibrate(problem: &Problem, shift: &Shift, sizes: &mut Sizes, whitened: &[u32]) {
    let objective_linear = shift.objective_linear(problem);
    let curvatures = telling_entries(&problem.quadratic);
    shrink_into_boxes(problem, &mut sizes.variables);
    whitened
        .iter()
        .for_each(|&j| sizes.variables[j as usize] = 1.0);
    for sweep in 1..=MOST_SWEEPS {
        let mut columns = Columns::new(problem, &sizes.variables);
        for (row, size) in problem.rows.iter().zip(&mut sizes.rows) {
            let linear = shift.linear(&problem.terms, &row.body);
            *size = columns.add(&linear, &row.body.nonlinear, &[], *size);
        }
        let nonlinear = &problem.objective.nonlinear;
        sizes.objective = columns.add(&objective_linear, nonlinear, &curvatures, sizes.objective);

        let mut factors = columns.factors(problem);
        whitened.iter().for_each(|&j| factors[j as usize] = 1.0);
        let settled = factors.iter().all(|f| (1.0 / SETTLED..SETTLED).contains(f));
        if settled || sweep == MOST_SWEEPS {
            break;
        }
        for (size, factor) in sizes.variables.iter_mut().zip(factors) {
            *size *= factor;
        }
    }
}

/// A variable moves no further than across its box, whatever a slight curvature suggests. All sizes
/// shrink alike, by the mean excess, since capping each alone would unbalance the rows.
fn shrink_into_boxes(problem: &Problem, sizes: &mut [f64]) {
    let shares = (problem.variables.iter().zip(&*sizes)).map(|(v, s)| (v.upper - v.lower) / s);
    let too_small = shares.filter(|share| (1e-30..1.0).contains(share));
    let factor = libm::exp(too_small.map(libm::log).sum::<f64>() / sizes.len() as f64);
    sizes.iter_mut().for_each(|size| *size *= factor);
}

/// The squares of the scaled entries in some columns.
struct Tally {
    sizes: Vec<f64>,
    squares: Vec<f64>,
    counts: Vec<f64>,
}

impl Tally {
    fn new(sizes: Vec<f64>) -> Self {
        Self {
            squares: vec![0.0; sizes.len()],
            counts: vec![0.0; sizes.len()],
            sizes,
        }
    }

    /// The sum of a row's squares and the number of them.
    fn measure(&self, row: &Coefficients, unit: f64) -> (f64, usize) {
        const LANES: usize = 8;
        let square = |a: f64, size: f64| (a * size * unit) * (a * size * unit);
        let sum = match row {
            Coefficients::Dense(values) => {
                let mut sums = [0.0; LANES];
                for (block, sizes) in values.chunks(LANES).zip(self.sizes.chunks(LANES)) {
                    for ((sum, &a), &size) in sums.iter_mut().zip(block).zip(sizes) {
                        *sum += square(a, size);
                    }
                }
                sums.iter().sum()
            }
            Coefficients::Sparse { .. } => {
                row.entries().map(|(k, a)| square(a, self.sizes[k])).sum()
            }
        };
        (sum, row.values().iter().filter(|&&a| a != 0.0).count())
    }

    fn add(&mut self, row: &Coefficients, unit: f64) {
        let add = |a: f64, size: f64, square: &mut f64, count: &mut f64| {
            *square += (a * size * unit) * (a * size * unit);
            *count += if a == 0.0 { 0.0 } else { 1.0 };
        };
        if let Coefficients::Dense(values) = row {
            let columns = self.squares.iter_mut().zip(&mut self.counts);
            for ((&a, &size), (square, count)) in values.iter().zip(&self.sizes).zip(columns) {
                add(a, size, square, count);
            }
        } else {
            for (k, a) in row.entries() {
                add(a, self.sizes[k], &mut self.squares[k], &mut self.counts[k]);
            }
        }
    }
}

struct Columns {
    variables: Tally,
    terms: Tally,
    /// Whether a variable is in a square or a product.
    curved: Vec<bool>,
}

fn factors_of(term: &Term) -> Option<[usize; 2]> {
    match *term {
        Term::Square(j) => Some([j as usize; 2]),
        Term::Product(i, j) => Some([i as usize, j as usize]),
        Term::Expression(_) => None,
    }
}

impl Columns {
    fn new(problem: &Problem, sizes: &[f64]) -> Self {
        let size = |term| factors_of(term).map_or(0.0, |[i, j]| sizes[i] * sizes[j]);
        Self {
            variables: Tally::new(sizes.to_vec()),
            terms: Tally::new(problem.terms.iter().map(size).collect()),
            curved: vec![false; sizes.len()],
        }
    }

    /// Adds a function that is about as large as `size`, and returns its root mean square.
    fn add(
        &mut self,
        linear: &Coefficients,
        nonlinear: &Coefficients,
        curvatures: &[(usize, usize, f64)],
        size: f64,
    ) -> f64 {
        let (of_variables, of_terms) = (
            self.variables.measure(linear, 1.0 / size),
            self.terms.measure(nonlinear, 1.0 / size),
        );
        let sizes = &self.variables.sizes;
        let square = |&(i, j, q): &(usize, usize, f64), size: f64| {
            let scaled = q * sizes[i] * sizes[j] / size;
            scaled * scaled
        };
        let of_matrix: f64 = curvatures.iter().map(|entry| square(entry, size)).sum();
        let count = of_variables.1 + of_terms.1 + curvatures.len();
        let root = size * ((of_variables.0 + of_terms.0 + of_matrix) / count as f64).sqrt();
        if !(1e-150..1e150).contains(&root) {
            return size;
        }
        for entry in curvatures {
            for j in [entry.0, entry.1] {
                self.variables.squares[j] += square(entry, root);
                self.variables.counts[j] += 1.0;
                self.curved[j] = true;
            }
        }
        self.variables.add(linear, 1.0 / root);
        self.terms.add(nonlinear, 1.0 / root);
        root
    }

    /// What each variable's size should be multiplied by.
    fn factors(mut self, problem: &Problem) -> Vec<f64> {
        for (t, term) in problem.terms.iter().enumerate() {
            for j in factors_of(term).into_iter().flatten() {
                self.variables.squares[j] += self.terms.squares[t];
                self.variables.counts[j] += self.terms.counts[t];
                self.curved[j] = true;
            }
        }
        let factor = |j: usize| {
            let linear = (self.variables.counts[j] / self.variables.squares[j]).sqrt();
            match (1e-6..1e6).contains(&linear) {
                true if self.curved[j] => linear.sqrt(),
                true => linear,
                false if linear.is_nan() => 1.0,
                false => linear.clamp(1e-3, 1e3),
            }
        };
        (0..self.curved.len()).map(factor).collect()
    }
}
