//! Replaces a sum of squares of affine forms by the squares of its triangular factor's rows:
//! `‖A x + b‖² = ‖R x + c‖² + ρ²`. No record is left, and the size does not grow with their number.

use veilopt_shared::{Coefficients, Node, NodeId, Problem, SortCompactly, Term};

use super::{
    groups::Groups,
    records::{Table, WELL_CONDITIONED, norm},
    rewrite::{Rewrite, affine_form, functions_mut, prune, without_tape},
};

/// The factor may have this many times the entries of the forms, or it would fill a sparse model.
const MOST_GROWTH: usize = 2;

/// A table may have this many entries, and take this many multiplications: a few seconds.
pub const LARGEST_TABLE: f64 = 5e7;
pub const MOST_WORK: f64 = 1e10;

/// An entry of the factor that is this small beside its column is rounding.
const NEGLIGIBLE: f64 = 8.0 * f64::EPSILON;

type Form = (f64, Vec<(u32, f64)>);

/// What takes the place of some of a sum's summands.
#[derive(Default)]
struct Compression {
    /// Their positions in the sum.
    replaced: Vec<usize>,
    constant: f64,
    /// The forms to square, each with its sign.
    squares: Vec<(Form, f64)>,
}

struct Square {
    position: usize,
    weight: f64,
    form: Form,
}

/// Compresses each group of squares that shares variables and a sign.
fn compress_sum(
    tape: &[Node],
    summands: impl Iterator<Item = (usize, NodeId, f64)>,
) -> Option<Compression> {
    let square = |(position, k, weight): (usize, NodeId, f64)| match tape[k as usize] {
        Node::Power(a, 2.0) => Some(Square {
            position,
            weight,
            form: affine_form(tape, a)?,
        }),
        _ => None,
    };
    let squares: Vec<Square> = summands
        .filter_map(square)
        .filter(|s| !s.form.1.is_empty())
        .collect();
    squares.get(1)?;
    let mut variables: Vec<u32> = squares
        .iter()
        .flat_map(|s| &s.form.1)
        .map(|entry| entry.0)
        .collect();
    variables.sort_unstable();
    variables.dedup();
    let local = |entry: &(u32, f64)| variables.partition_point(|&j| j < entry.0) as u32;
    let mut groups = Groups::apart(variables.len());
    squares
        .iter()
        .for_each(|square| groups.join(square.form.1.iter().map(local)));
    let mut keyed: Vec<_> = (squares
        .iter()
        .map(|s| ((groups.of(local(&s.form.1[0])), s.weight > 0.0), s)))
    .collect();
    keyed.sort_compactly_by_key(|square| square.0);
    let mut compression = Compression::default();
    for group in keyed
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|group| group.len() > 1)
    {
        compression.add(&group.iter().map(|square| square.1).collect::<Vec<_>>());
    }
    (!compression.replaced.is_empty()).then_some(compression)
}

impl Compression {
    fn add(&mut self, squares: &[&Square]) -> Option<()> {
        let mut variables: Vec<u32> = squares
            .iter()
            .flat_map(|s| &s.form.1)
            .map(|entry| entry.0)
            .collect();
        let entries = variables.len();
        variables.sort_unstable();
        variables.dedup();
        let (records, width) = (squares.len(), variables.len());
        let (size, rank) = (records as f64 * width as f64, records.min(width));
        let factor_entries = rank as f64 * (width as f64 - 0.5 * (rank - 1) as f64);
        let is_table = records > width || (records > 2 && 2.0 * entries as f64 > size && width > 2);
        if !is_table
            || factor_entries > (MOST_GROWTH * entries) as f64
            || size > LARGEST_TABLE
            || size * rank as f64 > MOST_WORK
        {
            return None;
        }
        let mut columns = vec![vec![0.0; records]; width + 1];
        for (i, square) in squares.iter().enumerate() {
            columns[width][i] = square.form.0;
            for &(j, c) in &square.form.1 {
                columns[variables.partition_point(|&other| other < j)][i] += c;
            }
        }
        let weights = squares
            .iter()
            .map(|square| square.weight.abs().sqrt())
            .collect();
        let qr = Table { columns, weights }.factorise()?;
        // Rounding such a factor to doubles would move the optimum.
        if qr.doubtful.is_some() || qr.least_pivot < WELL_CONDITIONED * WELL_CONDITIONED {
            return None;
        }
        let sign = squares[0].weight.signum();
        for row in 0..qr.sources.len() {
            let entry = |k: usize| {
                let entry = qr.factor[k].get(row).map_or(0.0, |entry| entry.high);
                if entry.abs() > NEGLIGIBLE * qr.norms[k] {
                    entry
                } else {
                    0.0
                }
            };
            let coefficients = (0..width).map(|k| (variables[k], entry(k)));
            self.squares
                .push(((entry(width), coefficients.collect()), sign));
        }
        self.constant += sign * norm(&qr.residual).powi(2);
        self.replaced
            .extend(squares.iter().map(|square| square.position));
        self.replaced.sort_unstable();
        Some(())
    }

    fn keeps(&self, position: usize) -> bool {
        self.replaced.binary_search(&position).is_err()
    }

    /// `variables` has the node of each variable.
    fn nodes(&self, rewrite: &mut Rewrite, variables: &[NodeId]) -> Vec<(NodeId, f64)> {
        let square = |((constant, entries), sign): &(Form, f64)| {
            let form = rewrite.sum(
                *constant,
                entries.iter().map(|&(j, c)| (variables[j as usize], c)),
            );
            (rewrite.push(Node::Power(form, 2.0)), *sign)
        };
        self.squares.iter().map(square).collect()
    }
}

pub fn compress(problem: &Problem) -> Option<Problem> {
    let tape = &problem.tape;
    tape.iter()
        .find(|node| matches!(node, Node::Power(_, 2.0)))?;
    let of_node = |node: &Node| match node {
        Node::Sum { operands, .. } => compress_sum(
            tape,
            operands.iter().enumerate().map(|(p, &(a, c))| (p, a, c)),
        ),
        _ => None,
    };
    let of_terms = |row: &Coefficients| {
        compress_sum(
            tape,
            row.entries().filter_map(|(t, c)| match problem.terms[t] {
                Term::Expression(node) => Some((t, node, c)),
                _ => None,
            }),
        )
    };
    let in_nodes: Vec<_> = tape.iter().map(of_node).collect();
    let in_functions: Vec<_> = problem
        .functions()
        .map(|function| of_terms(&function.nonlinear))
        .collect();
    in_nodes.iter().chain(&in_functions).flatten().next()?;

    let mut rewrite = Rewrite::default();
    let variables: Vec<NodeId> = (0..problem.variables.len() as u32)
        .map(|j| rewrite.push(Node::Variable(j)))
        .collect();
    rewrite.copy(tape, |rewrite, k, node| {
        match (node, &in_nodes[k as usize]) {
            (Node::Variable(j), _) => Some(variables[*j as usize]),
            (Node::Sum { constant, operands }, Some(compression)) => {
                let mut summands = compression.nodes(rewrite, &variables);
                let kept = operands
                    .iter()
                    .enumerate()
                    .filter(|(position, _)| compression.keeps(*position));
                summands.extend(kept.map(|(_, &(a, c))| (rewrite.image(a), c)));
                Some(rewrite.sum(constant + compression.constant, summands))
            }
            _ => None,
        }
    });
    let (mut compressed, mut new_terms) = (without_tape(problem), Vec::new());
    for (function, compression) in functions_mut(&mut compressed).zip(&in_functions) {
        let Some(compression) = compression else {
            continue;
        };
        let kept = function
            .nonlinear
            .entries()
            .filter(|&(t, _)| compression.keeps(t));
        let mut entries: Vec<_> = kept.map(|(t, c)| (t as u32, c)).collect();
        for (node, sign) in compression.nodes(&mut rewrite, &variables) {
            entries.push(((problem.terms.len() + new_terms.len()) as u32, sign));
            new_terms.push(Term::Expression(node));
        }
        function.nonlinear = Coefficients::from_entries(usize::MAX, entries);
        function.constant += compression.constant;
    }
    rewrite.install(&mut compressed);
    compressed.terms.extend(new_terms);
    prune(&mut compressed);
    Some(compressed)
}
