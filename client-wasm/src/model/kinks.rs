//! Says which term has no slope at a point.

use veilopt_shared::{BinaryOp, Evaluator, Function, Node, NodeId, Term, UnaryOp};

use super::Model;

/// A kink is near if a move of this share of every variable's radius could reach it.
const NEAR: f64 = 1e-5;

impl Model {
    /// Names the first kink or jump near `point`, as in "abs in constraint `mix[2]`".
    pub(crate) fn kink_near(&self, point: &[f64], radius: &[f64]) -> Option<String> {
        let (problem, at) = (self.problem(), Evaluator::new(self.problem(), point));
        let values = at.node_values();
        let (mut variations, mut kinks) = (Vec::<f64>::new(), Vec::<Option<(&str, NodeId)>>::new());
        for (node, &value) in problem.tape.iter().zip(values) {
            let mut variation = if let Node::Variable(j) = *node {
                NEAR * radius[j as usize]
            } else {
                0.0
            };
            node.for_each_partial(values, value, |a, partial| {
                variation += (partial.abs() * variations[a as usize]).max(0.0)
            });
            let meets = |a: NodeId, level: f64, other: f64| {
                (values[a as usize] - level).abs() <= variations[a as usize] + other
            };
            let cross = |a: NodeId, b: NodeId| meets(a, values[b as usize], variations[b as usize]);
            let own = match *node {
                Node::Unary(UnaryOp::Abs, a) if meets(a, 0.0, 0.0) => Some("abs"),
                Node::Unary(UnaryOp::Sqrt, a) | Node::Power(a, 0.5) if meets(a, 0.0, 0.0) => {
                    Some("sqrt, at zero,")
                }
                Node::Unary(UnaryOp::Floor | UnaryOp::Ceil, a)
                    if meets(a, values[a as usize].round(), 0.0) =>
                {
                    Some("floor or ceil")
                }
                Node::Binary(BinaryOp::Min, a, b) if cross(a, b) => Some("min"),
                Node::Binary(BinaryOp::Max, a, b) if cross(a, b) => {
                    Some("max, or a piecewise-linear term,")
                }
                Node::Binary(
                    BinaryOp::Less | BinaryOp::LessOrEqual | BinaryOp::Equal | BinaryOp::NotEqual,
                    a,
                    b,
                ) if cross(a, b) => Some("the condition of an if"),
                _ => None,
            };
            let own = own.map(|word| (word, kinks.len() as NodeId));
            kinks.push(own.or_else(|| node.operands().find_map(|a| kinks[a as usize])));
            variations.push(variation);
        }
        let kink_in = |function: &Function| {
            function
                .nonlinear
                .entries()
                .find_map(|(t, _)| match problem.terms[t] {
                    Term::Expression(node) => kinks[node as usize],
                    _ => None,
                })
        };
        let named = |function, kind: &str, name: &str| {
            let (word, node) = kink_in(function)?;
            let written = self.written.jump_name(node).map(str::to_owned);
            Some(written.unwrap_or_else(|| format!("{word} in {kind} `{name}`")))
        };
        let in_row = |i: usize| named(&problem.rows[i].body, "constraint", &self.row_name(i));
        let in_objective = named(&problem.objective, "objective", self.objective_name());
        (0..problem.rows.len()).find_map(in_row).or(in_objective)
    }
}
