//! The monotonicity of the objective and the rows in each node of the tape: which way they *press* it.

use veilopt_shared::{BinaryOp, Node, NodeId, Problem, Row, Term, UnaryOp};

/// `down` says that something gains if the node falls, and `up` if it rises.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Pressure {
    down: bool,
    up: bool,
}

impl Pressure {
    pub const DOWN: Self = Self {
        down: true,
        up: false,
    };
    const UNKNOWN: Self = Self {
        down: true,
        up: true,
    };

    pub fn times(self, factor: f64) -> Self {
        match factor < 0.0 {
            true => Self {
                down: self.up,
                up: self.down,
            },
            false => self,
        }
    }

    fn add(&mut self, other: Self) {
        self.down |= other.down;
        self.up |= other.up;
    }
}

/// Which way an equality probably presses on its kinks, so that it could be an inequality.
fn guess(problem: &Problem, row: &Row, rows_holding: &[u32]) -> Pressure {
    // In `cost = tariff(q)`, the objective presses through the variable that the row defines.
    let cost = |j: usize| problem.sense.sign() * problem.objective.linear.get(j);
    let is_free = |j: usize| {
        problem.variables[j].upper.is_infinite() || problem.variables[j].lower.is_infinite()
    };
    let defined = row
        .body
        .linear
        .entries()
        .find(|&(j, _)| rows_holding[j] == 1 && cost(j) != 0.0 && is_free(j));
    if let Some((j, a)) = defined {
        return Pressure::DOWN.times(-a * cost(j));
    }
    // Otherwise the kinks are taken to be losses, if they all bend one way.
    let mut pressure = Pressure::default();
    for (t, c) in row.body.nonlinear.entries() {
        if let Some(sign) = kink_in(problem, t) {
            pressure.add(Pressure::DOWN.times(sign * c));
        }
    }
    pressure
}

fn kink_in(problem: &Problem, term: usize) -> Option<f64> {
    match problem.terms[term] {
        Term::Expression(node) => super::convexity_of(&problem.tape[node as usize]),
        _ => None,
    }
}

/// If `is_speculative`, an equality presses on its own kinks as [`guess`] says.
pub(super) fn pressures(problem: &Problem, is_speculative: bool) -> Vec<Pressure> {
    let mut pressures = vec![Pressure::default(); problem.tape.len()];
    let mut rows_holding = vec![0; problem.variables.len()];
    for row in &problem.rows {
        row.body
            .linear
            .entries()
            .for_each(|(j, _)| rows_holding[j] += 1);
    }
    let on_rows = problem.rows.iter().map(|row| {
        let sure = Pressure {
            down: row.upper.is_finite(),
            up: row.lower.is_finite(),
        };
        (
            sure,
            if is_speculative && row.lower == row.upper {
                guess(problem, row, &rows_holding)
            } else {
                sure
            },
        )
    });
    let on_objective = Pressure::DOWN.times(problem.sense.sign());
    let on_functions = [(on_objective, on_objective)].into_iter().chain(on_rows);
    for (function, (sure, on_kinks)) in problem.functions().zip(on_functions) {
        for (t, coefficient) in function.nonlinear.entries() {
            if let Term::Expression(node) = problem.terms[t] {
                let pressure = kink_in(problem, t).map_or(sure, |_| on_kinks);
                pressures[node as usize].add(pressure.times(coefficient));
            }
        }
    }
    let nonnegative = nonnegative_nodes(problem);
    for (k, node) in problem.tape.iter().enumerate().rev() {
        let pressure = pressures[k];
        let mut press = |operand: NodeId, pressure| pressures[operand as usize].add(pressure);
        if let Node::Sum { operands, .. } = node {
            operands
                .iter()
                .for_each(|&(a, c)| press(a, pressure.times(c)));
            continue;
        }
        if pressure == Pressure::DOWN && rounds_off_a_kink(node, &problem.tape) {
            continue;
        }
        for (operand, rises) in node.operands().zip(rises_with_operands(node, &nonnegative)) {
            press(operand, if rises { pressure } else { Pressure::UNKNOWN });
        }
    }
    pressures
}

/// `|u|²` and higher powers have two derivatives at 0, so they need no stand-in.
fn rounds_off_a_kink(node: &Node, tape: &[Node]) -> bool {
    matches!(*node, Node::Power(a, exponent)
        if exponent >= 2.0 && matches!(tape[a as usize], Node::Unary(UnaryOp::Abs, _)))
}

/// For each operand of a node that is no sum, whether the node is sure to rise with it.
fn rises_with_operands(node: &Node, nonnegative: &[bool]) -> [bool; 3] {
    let nonnegative = |k: NodeId| nonnegative[k as usize];
    match *node {
        Node::Unary(UnaryOp::Exp | UnaryOp::Log | UnaryOp::Log10 | UnaryOp::Sqrt, _)
        | Node::Binary(BinaryOp::Min | BinaryOp::Max, ..) => [true; 3],
        Node::Power(a, exponent) => [exponent > 0.0 && (nonnegative(a) || !is_even(exponent)); 3],
        Node::Binary(BinaryOp::Multiply, a, b) => [nonnegative(b), nonnegative(a), false],
        Node::Binary(BinaryOp::Divide, _, b) => [nonnegative(b), false, false],
        _ => [false; 3],
    }
}

/// The nodes that are never negative, even when a stand-in lies above its `max` or below its `min`.
fn nonnegative_nodes(problem: &Problem) -> Vec<bool> {
    let mut known: Vec<bool> = Vec::with_capacity(problem.tape.len());
    for node in &problem.tape {
        let of = |k: NodeId| known[k as usize];
        known.push(match *node {
            Node::Constant(value) => value >= 0.0,
            Node::Variable(j) => problem.variables[j as usize].lower >= 0.0,
            Node::Sum {
                constant,
                ref operands,
            } => constant >= 0.0 && operands.iter().all(|&(a, c)| c > 0.0 && of(a)),
            Node::Power(a, exponent) => of(a) || is_even(exponent),
            Node::Unary(UnaryOp::Abs | UnaryOp::Exp | UnaryOp::Sqrt, _) => true,
            Node::Binary(BinaryOp::Max, a, b) => of(a) || of(b),
            Node::Binary(BinaryOp::Multiply | BinaryOp::Divide, a, b) => of(a) && of(b),
            _ => false,
        });
    }
    known
}

fn is_even(exponent: f64) -> bool {
    exponent % 2.0 == 0.0
}
