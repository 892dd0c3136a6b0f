//! A small problem written out as formulas, to four digits, with long ones cut short.

use serde::Serialize;
use veilopt_shared::{BinaryOp, Function, Node, NodeId, Problem, Sense, Term};

const MOST_SUMMANDS: usize = 12;

/// Nodes written out for one term. This also bounds the depth of the recursion.
const MOST_NODES: usize = 40;

/// What a problem's parts are called.
pub(in crate::bindings) trait Names {
    fn variable(&self, j: usize) -> String;
    fn row(&self, i: usize) -> String;
}

#[derive(Serialize)]
pub(super) struct Formula {
    label: String,
    text: String,
}

pub(super) fn of(problem: &Problem, names: &impl Names) -> Vec<Formula> {
    let writer = Writer { problem, names };
    let sense = match problem.sense {
        Sense::Minimise => "minimise",
        Sense::Maximise => "maximise",
    };
    let mut lines = vec![(sense.to_owned(), writer.objective())];
    for (i, row) in problem.rows.iter().enumerate() {
        let body = sum(writer.summands(&row.body));
        lines.push((names.row(i), bounded(row.lower, &body, row.upper)));
    }
    let variables = problem.variables.iter().enumerate();
    let bounds: Vec<_> = variables
        .filter(|(_, variable)| variable.lower.is_finite() || variable.upper.is_finite())
        .map(|(j, variable)| bounded(variable.lower, &names.variable(j), variable.upper))
        .collect();
    if !bounds.is_empty() {
        lines.push(("bounds".to_owned(), bounds.join("\n")));
    }
    let formula = |(label, text)| Formula { label, text };
    lines.into_iter().map(formula).collect()
}

struct Writer<'a, N> {
    problem: &'a Problem,
    names: &'a N,
}

/// A coefficient, and what it multiplies; nothing, for a constant.
type Summand = (f64, String);

impl<N: Names> Writer<'_, N> {
    fn objective(&self) -> String {
        let mut summands = Vec::new();
        for (i, row) in self.problem.quadratic.iter().enumerate() {
            for (j, value) in row.entries().filter(|&(j, _)| j >= i) {
                summands.push(match i == j {
                    true => (value / 2.0, self.term(Term::Square(i as u32))),
                    false => (value, self.term(Term::Product(i as u32, j as u32))),
                });
            }
        }
        summands.extend(self.summands(&self.problem.objective));
        sum(summands)
    }

    fn summands(&self, function: &Function) -> Vec<Summand> {
        let terms = function.nonlinear.entries();
        let linear = function.linear.entries();
        terms
            .map(|(t, value)| (value, self.term(self.problem.terms[t])))
            .chain(linear.map(|(j, value)| (value, self.names.variable(j))))
            .chain([(function.constant, String::new())])
            .collect()
    }

    fn term(&self, term: Term) -> String {
        let name = |j: u32| self.names.variable(j as usize);
        match term {
            Term::Square(j) => format!("{}²", name(j)),
            Term::Product(i, j) => format!("{}·{}", name(i), name(j)),
            Term::Expression(id) => self.factor(id, &mut { MOST_NODES }),
        }
    }

    /// A node, in brackets unless it binds at least as tightly as a product.
    fn factor(&self, id: NodeId, budget: &mut usize) -> String {
        match self.problem.tape[id as usize] {
            Node::Binary(BinaryOp::Multiply, ..) | Node::Power(..) => self.node(id, budget),
            _ => self.atom(id, budget),
        }
    }

    /// A node, in brackets unless it is a name, a call or a positive number.
    fn atom(&self, id: NodeId, budget: &mut usize) -> String {
        let bare = match self.problem.tape[id as usize] {
            Node::Constant(value) => value >= 0.0,
            Node::Variable(_) | Node::Unary(..) => true,
            _ => *budget == 0,
        };
        let text = self.node(id, budget);
        if bare { text } else { format!("({text})") }
    }

    fn node(&self, id: NodeId, budget: &mut usize) -> String {
        let Some(rest) = budget.checked_sub(1) else {
            return "…".to_owned();
        };
        *budget = rest;
        let node = &self.problem.tape[id as usize];
        let mut call = |name: String| {
            let arguments: Vec<_> = node.operands().map(|a| self.node(a, budget)).collect();
            format!("{}({})", name.to_lowercase(), arguments.join(", "))
        };
        match *node {
            Node::Constant(value) => number(value),
            Node::Variable(j) => self.names.variable(j as usize),
            Node::Sum {
                constant,
                ref operands,
            } => {
                let operands = operands.iter().map(|&(a, c)| (c, self.factor(a, budget)));
                sum(operands.chain([(constant, String::new())]).collect())
            }
            Node::Power(a, 2.0) => format!("{}²", self.atom(a, budget)),
            Node::Power(a, exponent) => format!("{}^{}", self.atom(a, budget), number(exponent)),
            Node::Binary(BinaryOp::Multiply, a, b) => {
                format!("{}·{}", self.factor(a, budget), self.factor(b, budget))
            }
            Node::Binary(op, a, b) => match infix(op) {
                Some(sign) => format!("{}{sign}{}", self.atom(a, budget), self.atom(b, budget)),
                None => call(format!("{op:?}")),
            },
            Node::Unary(op, _) => call(format!("{op:?}")),
            Node::If { .. } => call("if".to_owned()),
        }
    }
}

fn infix(op: BinaryOp) -> Option<&'static str> {
    Some(match op {
        BinaryOp::Divide => "/",
        BinaryOp::Power => "^",
        BinaryOp::Less => " < ",
        BinaryOp::LessOrEqual => " ≤ ",
        BinaryOp::Equal => " = ",
        BinaryOp::NotEqual => " ≠ ",
        _ => return None,
    })
}

fn sum(mut summands: Vec<Summand>) -> String {
    summands.retain(|summand| summand.0 != 0.0);
    let mut text = String::new();
    for (coefficient, factor) in summands.iter().take(MOST_SUMMANDS) {
        text += match (text.is_empty(), *coefficient < 0.0) {
            (true, false) => "",
            (true, true) => "−",
            (false, false) => " + ",
            (false, true) => " − ",
        };
        text += &match coefficient.abs() {
            size if factor.is_empty() => number(size),
            1.0 => factor.clone(),
            size => format!("{}·{factor}", number(size)),
        };
    }
    match summands.len() {
        0 => "0".to_owned(),
        1..=MOST_SUMMANDS => text,
        all => format!("{text} + … ({} more)", all - MOST_SUMMANDS),
    }
}

fn bounded(lower: f64, body: &str, upper: f64) -> String {
    match (lower.is_finite(), upper.is_finite()) {
        (true, true) if lower == upper => format!("{body} = {}", number(upper)),
        (true, true) => format!("{} ≤ {body} ≤ {}", number(lower), number(upper)),
        (true, false) => format!("{body} ≥ {}", number(lower)),
        (false, true) => format!("{body} ≤ {}", number(upper)),
        (false, false) => body.to_owned(),
    }
}

fn number(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    let sign = if rounded < 0.0 { "−" } else { "" };
    match rounded.abs() {
        size @ (0.0 | 1e-4..1e7) => format!("{sign}{size}"),
        size => format!("{sign}{size:e}"),
    }
}
