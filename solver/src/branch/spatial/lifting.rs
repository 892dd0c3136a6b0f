//! The job as linear rows over its variables, `t`, and atoms that stand for its nonlinear parts.
//!
//! A whole subexpression of one argument is one atom, so its envelope is that of the function and not
//! of its pieces.

use veilopt_kernel::{Curve, Domain};
use veilopt_shared::{BinaryOp, Function, Node, NodeId, Problem};

use crate::algebra::Entry;

/// `constant + Σ coefficient · column`, in the relaxation's columns.
#[derive(Clone, Default)]
pub struct Form {
    pub constant: f64,
    pub entries: Vec<Entry>,
}

impl Form {
    pub fn value(&self, x: &[f64]) -> f64 {
        self.entries
            .iter()
            .fold(self.constant, |sum, &(j, a)| sum + a * x[j as usize])
    }
}

pub enum Kind {
    /// A function of one of the domain's columns, through these nodes. Those in `inputs` are that column.
    Curve {
        argument: usize,
        curve: Curve,
        inputs: Vec<NodeId>,
        nodes: Vec<NodeId>,
    },
    Binary(BinaryOp, [usize; 2]),
    /// Known only by its range, which branching narrows.
    Opaque,
}

pub struct Atom {
    /// In the domain.
    pub column: usize,
    pub kind: Kind,
    pub variables: Vec<usize>,
}

pub struct Lifting {
    /// The domain's column for each of the relaxation's: the variables, `t`, and the atoms.
    pub columns: Vec<usize>,
    pub atoms: Vec<Atom>,
    /// For each of the domain's columns that a row or an atom reads.
    forms: Vec<Form>,
    /// The job's rows and then the objective's, each with its bounds.
    pub rows: Vec<(Vec<Entry>, [f64; 2])>,
}

impl Lifting {
    pub fn new(problem: &Problem, domain: &Domain) -> Self {
        let (n, first) = (problem.variables.len(), problem.variables.len() + 1);
        let bases = bases(problem, domain);
        let mut is_read = vec![false; first + problem.tape.len()];
        let terms = problem
            .functions()
            .flat_map(|function| function.nonlinear.entries());
        terms.for_each(|(t, _)| is_read[domain.term_column(t)] = true);
        let mut atoms = Vec::new();
        for (column, node) in (first..is_read.len()).zip(&problem.tape).rev() {
            if !is_read[column] || matches!(node, Node::Constant(_)) {
                continue;
            }
            let kind = match (node, bases[column]) {
                (Node::Sum { .. }, _) => {
                    node.operands()
                        .for_each(|a| is_read[domain.node_column(a)] = true);
                    continue;
                }
                _ if !domain.has(column) => Kind::Opaque,
                (_, Some(argument)) if argument != column && domain.has(argument) => {
                    is_read[argument] = true;
                    curve(problem, domain, column, argument)
                }
                (
                    &Node::Binary(
                        op
                        @ (BinaryOp::Multiply | BinaryOp::Divide | BinaryOp::Min | BinaryOp::Max),
                        a,
                        b,
                    ),
                    _,
                ) => {
                    let operands = [a, b].map(|k| domain.node_column(k));
                    operands
                        .into_iter()
                        .for_each(|operand| is_read[operand] = true);
                    Kind::Binary(op, operands)
                }
                _ => Kind::Opaque,
            };
            atoms.push(Atom {
                column,
                kind,
                variables: domain.variables_under(column),
            });
        }
        atoms.reverse();
        let columns: Vec<usize> = (0..first)
            .chain(atoms.iter().map(|atom| atom.column))
            .collect();
        let mut this = Self {
            forms: vec![Form::default(); is_read.len()],
            columns,
            atoms,
            rows: Vec::new(),
        };
        for (place, &column) in (0..).zip(&this.columns) {
            this.forms[column].entries = vec![(place, 1.0)];
        }
        for (column, node) in (first..).zip(&problem.tape).filter(|own| is_read[own.0]) {
            match node {
                Node::Constant(value) => this.forms[column].constant = *value,
                Node::Sum { constant, operands } => {
                    this.forms[column] = this.sum(
                        *constant,
                        operands.iter().map(|&(a, c)| (domain.node_column(a), c)),
                    )
                }
                _ => {}
            }
        }
        let row = |function: &Function, sign: f64, t: Option<(usize, f64)>, bounds: [f64; 2]| {
            let terms = function
                .nonlinear
                .entries()
                .map(|(k, c)| (domain.term_column(k), c));
            let form = this.sum(
                sign * function.constant,
                function
                    .linear
                    .entries()
                    .chain(terms)
                    .map(|(j, a)| (j, sign * a))
                    .chain(t),
            );
            (form.entries, bounds.map(|end| end - form.constant))
        };
        let rows = problem
            .rows
            .iter()
            .map(|own| row(&own.body, 1.0, None, [own.lower, own.upper]));
        this.rows = rows
            .chain([row(
                &problem.objective,
                -problem.sense.sign(),
                Some((n, 1.0)),
                [0.0, f64::INFINITY],
            )])
            .collect();
        this
    }

    pub fn form(&self, column: usize) -> &Form {
        &self.forms[column]
    }

    /// A weighted sum of the domain's columns.
    pub fn sum(&self, mut constant: f64, parts: impl Iterator<Item = (usize, f64)>) -> Form {
        let mut entries = Vec::new();
        for (column, weight) in parts {
            constant += weight * self.forms[column].constant;
            entries.extend(
                self.forms[column]
                    .entries
                    .iter()
                    .map(|&(j, a)| (j, weight * a)),
            );
        }
        entries.sort_by_key(|entry| entry.0);
        entries.dedup_by(|next, kept| {
            kept.1 += if next.0 == kept.0 { next.1 } else { 0.0 };
            next.0 == kept.0
        });
        entries.retain(|entry| entry.1 != 0.0);
        Form { constant, entries }
    }
}

/// For each column, the lowest one that it is a function of alone, which may be itself. A constant has none.
fn bases(problem: &Problem, domain: &Domain) -> Vec<Option<usize>> {
    let mut bases: Vec<Option<usize>> = (0..=problem.variables.len()).map(Some).collect();
    for node in &problem.tape {
        let mut found = node.operands().filter_map(|a| bases[domain.node_column(a)]);
        let base = found.next().map(|first| {
            if found.all(|other| other == first) {
                first
            } else {
                bases.len()
            }
        });
        bases.push(base);
    }
    bases
}

fn curve(problem: &Problem, domain: &Domain, column: usize, argument: usize) -> Kind {
    let first = problem.variables.len() + 1;
    let above = domain
        .columns_under([column], Some(argument))
        .into_iter()
        .filter(|&own| own >= first && own != argument);
    let nodes: Vec<NodeId> = above.map(|own| (own - first) as NodeId).collect();
    let operands = nodes
        .iter()
        .flat_map(|&k| problem.tape[k as usize].operands());
    let inputs = operands
        .filter(|&a| domain.node_column(a) == argument)
        .collect();
    Kind::Curve {
        argument,
        curve: Curve::new(domain, column, argument),
        inputs,
        nodes,
    }
}
