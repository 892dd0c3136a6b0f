//! Changes the variables of a block to those in which its table has orthogonal columns.
//!
//! With `A = Q R`, the forms `A x + b` are `Q z + r` for `z = R (x − origin)`, where the origin is
//! the least-squares point. A line through Unix times is then as easy as one through 1, 2, 3. Under
//! the standard mask z is also turned at random, so that no column of the table is left to read.

pub(super) mod blocks;
mod change;
mod lattice;
mod substitution;

use veilopt_shared::{Evaluator, Node, Problem, Term};

use super::records::{Table, WELL_CONDITIONED};
use crate::numerics::Wide;
use blocks::{Block, Place};
pub use change::{Change, Whitening};

/// Rows may be a plan's constraints as well as records, and whitening turns a plan's bounds into
/// rows. So it takes this many rows for each variable: to mend conditioning, and to hide a table
/// whose variables have bounds.
const ROWS_TO_MEND: usize = 2;
const ROWS_TO_HIDE: usize = 8;

/// A start whose forms are this many times their residual says nothing about the optimum.
const MEANINGLESS_START: f64 = 1e6;

/// Where the objective has a square of every variable, evening out dependent rows alone would ruin
/// its own conditioning. So the squares join the table, at up to this share of a squared column.
const RIDGE_BESIDE_ROWS: f64 = 1e-4;

/// Draws standard normal numbers.
pub type Gaussians<'a> = &'a mut dyn FnMut() -> f64;

pub struct Whitened {
    pub problem: Problem,
    pub blocks: Vec<Whitening>,
    /// The variable whose bounds each further row holds.
    pub bound_rows: Vec<u32>,
    /// Whether some were left out for being remote.
    pub lacks_bounds: bool,
}

impl Block {
    /// Whether it has so many forms that they are taken for records.
    pub fn is_table(&self, problem: &Problem) -> bool {
        let is_free = |&j: &u32| {
            let variable = problem.variables[j as usize];
            variable.lower.is_infinite() && variable.upper.is_infinite()
        };
        let width = self.variables.len();
        self.records
            >= if self.variables.iter().all(is_free) {
                width + 1
            } else {
                ROWS_TO_HIDE * width.max(self.shared_entries / self.records)
            }
    }
}

/// Whitens the blocks that are ill-conditioned and, if given `gaussians`, whitens and turns all.
pub fn whiten(
    problem: &Problem,
    blocks: Vec<Block>,
    is_speculative: bool,
    mut gaussians: Option<Gaussians>,
) -> Option<Whitened> {
    blocks.first()?;
    let square_weights = square_weights(problem);
    let mut chosen = Vec::new();
    for block in blocks {
        let (width, has_nodes) = (
            block.variables.len(),
            block.node_records >= block.variables.len(),
        );
        let is_hidden = gaussians.is_some() && block.is_table(problem);
        if !(is_hidden || has_nodes || block.records >= ROWS_TO_MEND * width) {
            continue;
        }
        let table = table(problem, &block, &square_weights);
        let Some(qr) = table.factorise().filter(|qr| qr.sources.len() > 1) else {
            continue;
        };
        if is_hidden || qr.least_pivot < WELL_CONDITIONED {
            let (whitening, columns) =
                Whitening::new(block.variables, qr, gaussians.as_deref_mut());
            chosen.push(substitution::Plan {
                whitening,
                forms: block.forms,
                columns,
                weights: table.weights,
            });
        }
    }
    chosen.first()?;
    let mut whitened = substitution::substitute(problem, chosen, is_speculative)?;
    choose_start(&mut whitened, problem);
    Some(whitened)
}

/// For each node that is squared, the coefficient of its square in the sum that holds it.
fn square_weights(problem: &Problem) -> Vec<f64> {
    let mut weights = vec![0.0_f64; problem.tape.len()];
    let mut note = |k: u32, coefficient: f64| {
        if let Node::Power(a, 2.0) = problem.tape[k as usize] {
            weights[a as usize] = weights[a as usize].max(coefficient.abs());
        }
    };
    for (t, c) in problem
        .functions()
        .flat_map(|function| function.nonlinear.entries())
    {
        if let Term::Expression(node) = problem.terms[t] {
            note(node, c);
        }
    }
    for node in &problem.tape {
        if let Node::Sum { operands, .. } = node {
            operands.iter().for_each(|&(a, c)| note(a, c));
        }
    }
    weights
}

/// The bound from which a row's constant is measured.
fn side(problem: &Problem, i: usize) -> f64 {
    let row = &problem.rows[i];
    [row.lower, row.upper]
        .into_iter()
        .find(|bound| bound.is_finite())
        .unwrap_or(0.0)
}

/// The block's forms, and after them its ridge penalties if it is a sum of squares, or if
/// every variable has one.
fn table(problem: &Problem, block: &Block, square_weights: &[f64]) -> Table {
    let width = block.variables.len();
    let mut columns = vec![vec![0.0; block.forms.len()]; width + 1];
    let mut weights = Vec::new();
    for (i, &form) in block.forms.iter().enumerate() {
        let mut next = 0;
        form.for_each_entry(problem, |j, c| {
            let guess = Some(next).filter(|&k| block.variables.get(k) == Some(&j));
            if let Some(k) = guess.or_else(|| block.variables.binary_search(&j).ok()) {
                columns[k][i] += c;
                next = k + 1;
            }
        });
        let (constant, weight) = match form {
            Place::Row(row) => (problem.rows[row].body.constant - side(problem, row), 0.0),
            Place::Node(k) => match problem.tape[k as usize] {
                Node::Sum { constant, .. } => (constant, square_weights[k as usize]),
                _ => (0.0, 0.0),
            },
        };
        columns[width][i] = constant;
        weights.push(weight);
    }
    let ridge = |j: u32| {
        let row = problem.quadratic.get(j as usize);
        row.map_or(0.0, |row| 0.5 * row.get(j as usize).abs())
    };
    let mut heaviest = weights.iter().copied().fold(0.0, f64::max);
    if heaviest == 0.0 && block.variables.iter().all(|&j| ridge(j) > 0.0) {
        let length = |k: usize| columns[k].iter().map(|a| a * a).sum::<f64>();
        let shares = (0..width).map(|k| ridge(block.variables[k]) / length(k));
        let most = shares.filter(|share| share.is_finite()).fold(0.0, f64::max);
        heaviest = most / RIDGE_BESIDE_ROWS;
    }
    for (k, &j) in block
        .variables
        .iter()
        .enumerate()
        .filter(|_| heaviest > 0.0)
    {
        let ridge = ridge(j);
        if ridge > 0.0 {
            (columns.iter_mut().enumerate())
                .for_each(|(other, column)| column.push(f64::from(other == k)));
            weights.push(ridge);
        }
    }
    let root = |weight: f64| {
        if weight > 0.0 {
            (weight / heaviest).sqrt().max(1e-100)
        } else {
            1.0
        }
    };
    let mut table = Table {
        columns,
        weights: weights.into_iter().map(root).collect(),
    };
    even_out_rows(&mut table, &block.forms);
    table
}

/// A constraint's scale means nothing, so one that dwarfs the others is no sign of ill-conditioning.
/// Records are of about one size, and are left as they are.
fn even_out_rows(table: &mut Table, forms: &[Place]) {
    const SWEEPS: usize = 6;
    const UNEVEN: f64 = 30.0;
    let (columns, weights) = (
        &table.columns[..table.columns.len() - 1],
        &mut table.weights,
    );
    for _ in 0..if matches!(forms.last(), Some(Place::Row(_))) {
        SWEEPS
    } else {
        0
    } {
        let mut lengths = vec![0.0; weights.len()];
        for column in columns {
            let weighted = || {
                column
                    .iter()
                    .zip(&*weights)
                    .map(|(entry, weight)| (entry * weight).abs())
            };
            let largest = weighted().fold(f64::MIN_POSITIVE, f64::max);
            lengths
                .iter_mut()
                .zip(weighted())
                .for_each(|(length, entry)| *length = (entry / largest).max(*length));
        }
        let mut sorted = lengths.clone();
        let median = *sorted
            .select_nth_unstable_by(lengths.len() / 2, f64::total_cmp)
            .1;
        let is_uneven = |&i: &usize| {
            matches!(forms[i], Place::Row(_))
                && lengths[i] > 0.0
                && !(1.0 / UNEVEN..UNEVEN).contains(&(lengths[i] / median))
        };
        let uneven: Vec<usize> = (0..forms.len()).filter(is_uneven).collect();
        if uneven.is_empty() || median == 0.0 {
            break;
        }
        uneven
            .into_iter()
            .for_each(|i| weights[i] *= median / lengths[i]);
    }
}

/// The user's start is kept, unless it is the default, is very far off, or overflows. Then the
/// least-squares point is taken, if it is better.
fn choose_start(whitened: &mut Whitened, source: &Problem) {
    let given = source.clipped_start();
    let mut kept: Vec<Wide> = given.iter().map(|&x| x.into()).collect();
    whitened
        .blocks
        .iter()
        .for_each(|block| block.apply(&mut kept));
    let mut start: Vec<f64> = kept.iter().map(|z| crate::analysis::tidy(z.high)).collect();
    let problem = &mut whitened.problem;
    let value = |x: &[f64]| {
        (problem.sense.sign() * Evaluator::new(problem, x).objective()).min(f64::INFINITY)
    };
    // Blocks are judged together, since each evaluation is a pass over all of them.
    let (mut centred, at_start) = (start.clone(), value(&start));
    let mut is_absurd = false;
    for block in &whitened.blocks {
        let places = block.change.variables.iter().map(|&j| j as usize);
        let is_far = places.clone().any(|j| start[j].abs() > MEANINGLESS_START);
        is_absurd |= is_far;
        if is_far || at_start.is_infinite() || places.clone().all(|j| given[j] == 0.0) {
            places.for_each(|j| centred[j] = 0.0);
        }
    }
    let at_centre = value(&centred);
    if at_centre < at_start || (is_absurd && at_centre.is_finite()) {
        start = centred;
    }
    (problem.variables.iter_mut().zip(start)).for_each(|(variable, z)| variable.start = z);
}
