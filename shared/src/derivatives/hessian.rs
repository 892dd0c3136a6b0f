//! The exact sparse Hessian of a weighted sum of terms.
//!
//! A node φ(a, b) adds `adjoint · ∂²φ/∂a∂b · ∇a ∇bᵀ` for each pair of its operands, and nothing else
//! bends. Pairs whose gradients have one source share one outer product. The products are summed a
//! row at a time, so memory follows the gradients' size and not the products'.

use std::ops::Range;

use super::{Evaluator, TermGradients, tables::Table};
use crate::{Node, NodeId, Problem, Term};

/// The lower triangle of the Hessian of `Σ weightsₜ · termₜ`, by rows. It leaves out the
/// objective's quadratic matrix.
#[derive(Clone)]
pub struct TermHessian {
    row_starts: Vec<usize>,
    columns: Vec<u32>,
    values: Vec<f64>,
    bends: Vec<Bend>,
    /// The weight of each node's outer product with itself, and then of the mixed products.
    product_weights: Vec<f64>,
    tables: Vec<Table>,
    /// For each row, what adds to it.
    share_starts: Vec<usize>,
    shares: Vec<Share>,
}

/// A second derivative of a node, by two operands that have variables.
#[derive(Clone, Copy)]
struct Bend {
    node: NodeId,
    /// Which of aa, ab and bb it is.
    pair: u8,
    operands: [NodeId; 2],
    /// The outer product that it weighs.
    product: u32,
}

#[derive(Clone)]
enum Share {
    /// A square or a product: a multiple of its weight in one column.
    Monomial { term: u32, column: u32, factor: f64 },
    /// One row of an outer product: the gradient entry at `slot` times the entries in `across`.
    Outer {
        product: u32,
        slot: usize,
        across: Range<usize>,
    },
    /// One row of a table's triangle, whose variables are those in `across`.
    Table { table: u32, across: Range<usize> },
}

/// The pairs of operands with a second derivative, each with its place among aa, ab and bb.
fn curved_pairs(node: &Node) -> impl Iterator<Item = (u8, u32, u32)> {
    let (pattern, a, b) = match *node {
        Node::Power(a, _) => ([true, false, false], a, a),
        Node::Unary(op, a) => ([op.is_curved(), false, false], a, a),
        Node::Binary(op, a, b) => (op.curvature_pattern(), a, b),
        _ => ([false; 3], 0, 0),
    };
    let pairs = [(0, a, a), (1, a, b), (1, b, a), (2, b, b)];
    pairs
        .into_iter()
        .filter(move |pair| pattern[usize::from(pair.0)])
}

/// The outer products that a tape's bends come to.
struct Products {
    bends: Vec<Bend>,
    /// Each one's number, and the two sources whose gradients it multiplies.
    pairs: Vec<(u32, [NodeId; 2])>,
    numbers: u32,
}

impl Products {
    fn of(problem: &Problem, gradients: &TermGradients) -> Self {
        let (mut bends, mut pairs, mut numbers) = (vec![], vec![], problem.tape.len() as u32);
        let mut is_listed = vec![false; problem.tape.len()];
        for (node, kind) in (0..).zip(&problem.tape) {
            for (pair, a, b) in curved_pairs(kind) {
                let operands = [a, b];
                if operands.iter().any(|&k| gradients.node_span(k).is_empty()) {
                    continue;
                }
                let [left, right] = operands.map(|operand| gradients.source(operand));
                let product = if left == right { left } else { numbers };
                numbers += u32::from(left != right);
                if left != right || !std::mem::replace(&mut is_listed[left as usize], true) {
                    pairs.push((product, [left, right]));
                }
                bends.push(Bend {
                    node,
                    pair,
                    operands,
                    product,
                });
            }
        }
        Self {
            bends,
            pairs,
            numbers,
        }
    }

    /// Takes out those that make up tables.
    fn take_tables(&mut self, gradients: &TermGradients) -> Vec<Table> {
        let squares = self.pairs.iter().filter(|(_, [a, b])| a == b);
        let tables = Table::among(squares.map(|square| square.0), gradients);
        let mut is_taken = vec![false; self.numbers as usize];
        for &record in tables.iter().flat_map(|table| &table.records) {
            is_taken[record as usize] = true;
        }
        self.pairs.retain(|pair| !is_taken[pair.0 as usize]);
        tables
    }
}

fn for_each_share(
    problem: &Problem,
    gradients: &TermGradients,
    (products, tables): (&Products, &[Table]),
    mut visit: impl FnMut(u32, Share),
) {
    for (term, kind) in (0..).zip(&problem.terms) {
        let (row, column, factor) = match *kind {
            Term::Square(j) => (j, j, 2.0),
            Term::Product(i, j) => (i.max(j), i.min(j), 1.0),
            Term::Expression(_) => continue,
        };
        visit(
            row,
            Share::Monomial {
                term,
                column,
                factor,
            },
        );
    }
    for &(product, [a, b]) in &products.pairs {
        let other = gradients.node_span(b);
        let mut end = other.start;
        for slot in gradients.node_span(a) {
            let row = gradients.variables[slot];
            while end < other.end && gradients.variables[end] <= row {
                end += 1;
            }
            if end > other.start {
                let across = other.start..end;
                visit(
                    row,
                    Share::Outer {
                        product,
                        slot,
                        across,
                    },
                );
            }
        }
    }
    for (table, Table { span, .. }) in (0..).zip(tables) {
        for slot in span.clone() {
            let across = span.start..slot + 1;
            visit(gradients.variables[slot], Share::Table { table, across });
        }
    }
}

impl TermHessian {
    /// Works out the sparsity pattern.
    pub fn new(problem: &Problem, gradients: &TermGradients) -> Self {
        let (n, mut products) = (problem.variables.len(), Products::of(problem, gradients));
        let tables = products.take_tables(gradients);
        let mut share_starts = vec![0; n + 1];
        for_each_share(problem, gradients, (&products, &tables), |row, _| {
            share_starts[row as usize + 1] += 1
        });
        for row in 0..n {
            share_starts[row + 1] += share_starts[row];
        }
        let unset = Share::Monomial {
            term: 0,
            column: 0,
            factor: 0.0,
        };
        let mut shares = vec![unset; share_starts[n]];
        let mut next = share_starts.clone();
        for_each_share(problem, gradients, (&products, &tables), |row, share| {
            shares[next[row as usize]] = share;
            next[row as usize] += 1;
        });

        let (mut row_starts, mut columns) = (vec![0], Vec::new());
        let mut seen_in = vec![usize::MAX; n];
        for row in 0..n {
            for share in &shares[share_starts[row]..share_starts[row + 1]] {
                let touched = match share {
                    Share::Monomial { column, .. } => std::slice::from_ref(column),
                    Share::Outer { across, .. } | Share::Table { across, .. } => {
                        &gradients.variables[across.clone()]
                    }
                };
                for &column in touched {
                    if std::mem::replace(&mut seen_in[column as usize], row) != row {
                        columns.push(column);
                    }
                }
            }
            columns[row_starts[row]..].sort_unstable();
            row_starts.push(columns.len());
        }
        Self {
            row_starts,
            values: vec![0.0; columns.len()],
            columns,
            product_weights: vec![0.0; products.numbers as usize],
            bends: products.bends,
            tables,
            share_starts,
            shares,
        }
    }

    /// The number of products that one update takes, which bounds the number of entries. It costs
    /// only as much as the gradients do, so it can decide whether a Hessian is affordable.
    pub fn work(problem: &Problem, gradients: &TermGradients) -> u64 {
        let (products, mut count) = (Products::of(problem, gradients), 0);
        for_each_share(
            problem,
            gradients,
            (&products, &[]),
            |_, share| match share {
                Share::Monomial { .. } => count += 1,
                Share::Outer { across, .. } | Share::Table { across, .. } => {
                    count += across.len() as u64
                }
            },
        );
        count
    }

    /// Computes the Hessian at the evaluator's point, where `gradients` must be up to date.
    pub fn update(&mut self, at: &Evaluator, gradients: &TermGradients, weights: &[f64]) {
        self.update_linearised(at, gradients, weights, &[]);
    }

    /// The same, with the operand of each node that is marked taken to be linear. Where the marked
    /// nodes are squares, this is the matrix of Gauss and Newton.
    pub fn update_linearised(
        &mut self,
        at: &Evaluator,
        gradients: &TermGradients,
        weights: &[f64],
        marked: &[bool],
    ) {
        self.weigh_products(
            gradients,
            &adjoints(at.problem(), gradients, weights, marked),
        );
        for table in &mut self.tables {
            table.update(gradients, &self.product_weights);
        }
        let mut accumulator = vec![0.0; at.point().len()];
        for row in 0..accumulator.len() {
            for share in &self.shares[self.share_starts[row]..self.share_starts[row + 1]] {
                let (factor, across, entries) = match *share {
                    Share::Monomial {
                        term,
                        column,
                        factor,
                    } => {
                        accumulator[column as usize] += factor * weights[term as usize];
                        continue;
                    }
                    Share::Outer {
                        product,
                        slot,
                        ref across,
                    } => match self.product_weights[product as usize] {
                        0.0 => continue,
                        weight => {
                            let slopes = &gradients.values[across.clone()];
                            (weight * gradients.values[slot], across, slopes)
                        }
                    },
                    Share::Table { table, ref across } => (
                        self.tables[table as usize].factor,
                        across,
                        self.tables[table as usize].row(across.len() - 1),
                    ),
                };
                for (&column, entry) in gradients.variables[across.clone()].iter().zip(entries) {
                    accumulator[column as usize] += factor * entry;
                }
            }
            for k in self.row_starts[row]..self.row_starts[row + 1] {
                self.values[k] = std::mem::take(&mut accumulator[self.columns[k] as usize]);
            }
        }
    }

    fn weigh_products(&mut self, gradients: &TermGradients, adjoints: &[f64]) {
        self.product_weights.fill(0.0);
        for bend in &self.bends {
            let adjoint = adjoints[bend.node as usize];
            let second = gradients.partials[bend.node as usize].second[usize::from(bend.pair)];
            if adjoint != 0.0 && second != 0.0 {
                let [a, b] = bend.operands.map(|k| gradients.multiples[k as usize]);
                self.product_weights[bend.product as usize] += adjoint * second * a * b;
            }
        }
    }

    /// The columns of one row up to the diagonal, in increasing order, and their values.
    pub fn row(&self, row: usize) -> (&[u32], &[f64]) {
        let span = self.row_starts[row]..self.row_starts[row + 1];
        (&self.columns[span.clone()], &self.values[span])
    }

    /// Adds the whole symmetric Hessian times `direction` to `out`.
    pub fn add_product(&self, direction: &[f64], out: &mut [f64]) {
        for i in 0..self.row_starts.len() - 1 {
            let (columns, values) = self.row(i);
            for (&j, value) in columns.iter().zip(values) {
                let j = j as usize;
                out[i] += value * direction[j];
                if j != i {
                    out[j] += value * direction[i];
                }
            }
        }
    }
}

/// The derivative of the weighted sum by each node that is not linear.
fn adjoints(
    problem: &Problem,
    gradients: &TermGradients,
    weights: &[f64],
    stops: &[bool],
) -> Vec<f64> {
    let mut adjoints = vec![0.0; problem.tape.len()];
    for (term, weight) in problem.terms.iter().zip(weights) {
        if let Term::Expression(node) = *term {
            adjoints[node as usize] += weight;
        }
    }
    for k in gradients.varying.iter().rev().map(|&k| k as usize) {
        let (adjoint, node) = (adjoints[k], &problem.tape[k]);
        if adjoint != 0.0 && stops.get(k) != Some(&true) {
            node.visit_operands(&gradients.partials[k], |operand, partial| {
                adjoints[operand as usize] += adjoint * partial;
            });
        }
    }
    adjoints
}
