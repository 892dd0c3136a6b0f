//! Puts variables and rows in place of `abs`, `min`, `max` and Euclidean norms. An optimum tends to
//! lie on their kinks, where there is no gradient to find it or to check it by.
//!
//! ```text
//! |u|          is  p + q             with  u = p − q,  p ≥ 0,  q ≥ 0
//! max(a, b)    is  t                 with  t ≥ a,  t ≥ b
//! ‖u‖          is  (s² + ‖v‖²) / 2   with  u = s · v
//! ```
//!
//! That keeps the optimum wherever the model only ever gains by a smaller `abs`, `max` or norm, or by
//! a larger `min`. Other kinks stay as they are. A stored answer keeps the multipliers of the new rows
//! only while their order stays the same.

mod pressure;
mod stand_ins;

use veilopt_readers::{
    Names,
    algebra::{Assembly, Form},
};
use veilopt_shared::{
    BinaryOp, Evaluator, Function, Node, NodeId, Problem, Term, UnaryOp, Variable,
};

use super::rewrite::uses;
use crate::numerics::Wide;
use pressure::{Pressure, pressures};
use stand_ins::StandIn;
pub use stand_ins::StandIns;

/// A constant under a root rounds off its kink, unless it is this small beside the rest at the start.
const NEGLIGIBLE_CONSTANT: f64 = 1e-12;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Fate {
    Kept,
    Replaced,
    Norm,
    /// A `max` within a `max`, or a `min` within a `min`, that nothing else uses. Its operands count
    /// as the outer one's.
    Absorbed,
}

/// 1 for a convex kink, and −1 for a concave one.
pub(super) fn convexity_of(node: &Node) -> Option<f64> {
    match node {
        Node::Unary(UnaryOp::Abs, _) | Node::Binary(BinaryOp::Max, ..) => Some(1.0),
        Node::Binary(BinaryOp::Min, ..) => Some(-1.0),
        _ => None,
    }
}

/// The constant under a root, and each node that is squared there with its coefficient.
fn norm_entries(tape: &[Node], node: &Node) -> Option<(f64, Vec<(NodeId, f64)>)> {
    let (Node::Unary(UnaryOp::Sqrt, a) | Node::Power(a, 0.5)) = *node else {
        return None;
    };
    let entry = |&(k, c): &(NodeId, f64)| match tape[k as usize] {
        Node::Power(u, 2.0) if c > 0.0 => Some((u, c)),
        _ => None,
    };
    match tape[a as usize] {
        Node::Sum {
            constant: constant @ 0.0..,
            ref operands,
        } => Some((constant, operands.iter().map(entry).collect::<Option<_>>()?)),
        _ => Some((0.0, vec![entry(&(a, 1.0))?])),
    }
}

/// `None` if no kink can be replaced, or if the problem would grow past the readers' limits.
pub(super) fn lift(problem: &Problem, is_speculative: bool) -> Option<(Problem, StandIns)> {
    let is_candidate =
        |node: &Node| convexity_of(node).is_some() || norm_entries(&problem.tape, node).is_some();
    problem.tape.iter().find(|node| is_candidate(node))?;
    let (fates, cautious) = (fates(problem, is_speculative), fates(problem, false));
    fates.iter().find(|&&fate| fate != Fate::Kept)?;
    let (mut lifted, list) = Lifter::run(problem, &fates)?;
    let mut stand_ins = StandIns::of(problem);
    (stand_ins.list, stand_ins.is_speculative) = (list, fates != cautious);
    let mut start: Vec<Wide> = problem
        .clipped_start()
        .into_iter()
        .map(Wide::from)
        .collect();
    stand_ins.extend(&mut start);
    let further = lifted
        .variables
        .iter_mut()
        .zip(start)
        .skip(problem.variables.len());
    for ((variable, value), stand_in) in further.zip(&stand_ins.list) {
        // With s = v = 0 the rows of a norm have no slope to leave by.
        let is_stuck = matches!(stand_in, StandIn::Root(_)) && value.high == 0.0;
        variable.start = if is_stuck { 1.0 } else { value.high };
    }
    Some((lifted, stand_ins))
}

/// The same problem with equal nodes merged, and the summands of terms as terms of their own.
pub(super) fn flatten(problem: &Problem) -> Option<Problem> {
    Some(Lifter::run(problem, &vec![Fate::Kept; problem.tape.len()])?.0)
}

fn fates(problem: &Problem, is_speculative: bool) -> Vec<Fate> {
    let tape = &problem.tape;
    let at_start = Evaluator::new(problem, &problem.clipped_start());
    let fate = |(k, pressure): (usize, Pressure)| {
        let can_vanish = |(constant, _): (f64, _)| {
            constant == 0.0 || constant <= NEGLIGIBLE_CONSTANT * at_start.node_values()[k].powi(2)
        };
        match convexity_of(&tape[k]) {
            Some(sign) if pressure == Pressure::DOWN.times(sign) => Fate::Replaced,
            _ if is_speculative
                && pressure == Pressure::DOWN
                && norm_entries(tape, &tape[k]).is_some_and(can_vanish) =>
            {
                Fate::Norm
            }
            _ => Fate::Kept,
        }
    };
    let mut fates: Vec<Fate> = pressures(problem, is_speculative)
        .into_iter()
        .enumerate()
        .map(fate)
        .collect();
    let uses = uses(problem);
    for (k, node) in tape.iter().enumerate() {
        let (&Node::Binary(outer, a, b), Fate::Replaced) = (node, fates[k]) else {
            continue;
        };
        for inner in [a as usize, b as usize] {
            if uses[inner] == 1 && matches!(tape[inner], Node::Binary(op, ..) if op == outer) {
                fates[inner] = Fate::Absorbed;
            }
        }
    }
    fates
}

struct Lifter<'p> {
    problem: &'p Problem,
    fates: &'p [Fate],
    assembly: Assembly,
    /// Each node of the model's tape so far, in the new variables.
    forms: Vec<Form>,
    variables: Vec<Variable>,
    stand_ins: Vec<StandIn>,
    /// The new rows: each body is at least 0, and at most the number beside it.
    definitions: Vec<(Form, f64)>,
}

impl Lifter<'_> {
    fn run(problem: &Problem, fates: &[Fate]) -> Option<(Problem, Vec<StandIn>)> {
        let mut lifter = Lifter {
            problem,
            fates,
            assembly: Assembly::default(),
            forms: Vec::with_capacity(fates.len()),
            variables: problem.variables.clone(),
            stand_ins: Vec::new(),
            definitions: Vec::new(),
        };
        (0..fates.len() as NodeId).for_each(|k| lifter.add_node(k));
        lifter.finish()
    }

    fn add_node(&mut self, k: NodeId) {
        let node = &self.problem.tape[k as usize];
        let form = match (self.fates[k as usize], node) {
            (Fate::Replaced, &Node::Unary(_, operand)) => self.absolute_value(operand),
            (Fate::Replaced, &Node::Binary(op, ..)) => self.extreme(k, op),
            (Fate::Norm, _) => self.norm(k),
            (Fate::Absorbed, _) => Form::default(),
            _ => self.unchanged(node),
        };
        self.forms.push(self.assembly.algebra.share(form));
    }

    fn unchanged(&mut self, node: &Node) -> Form {
        let of = |k: NodeId| self.forms[k as usize].clone();
        self.assembly.algebra.apply(node, of)
    }

    fn add_variable(&mut self, stand_in: StandIn, lower: f64) -> usize {
        self.stand_ins.push(stand_in);
        self.variables.push(Variable {
            lower,
            ..Variable::FREE
        });
        self.variables.len() - 1
    }

    fn absolute_value(&mut self, operand: NodeId) -> Form {
        let parts = [
            StandIn::PositivePart(operand),
            StandIn::NegativePart(operand),
        ];
        let [p, q] = parts.map(|part| Form::variable(self.add_variable(part, 0.0) as u32));
        let difference = self.forms[operand as usize].clone() - p.clone() + q.clone();
        self.definitions.push((difference, 0.0));
        p + q
    }

    /// Over the s and v with s · v = u, the least (s² + ‖v‖²) / 2 is ‖u‖. Where u is zero, so are they,
    /// and the curvature there is positive if the rows' multipliers are a subgradient of the norm.
    fn norm(&mut self, k: NodeId) -> Form {
        let tape = &self.problem.tape;
        let (constant, entries) = norm_entries(tape, &tape[k as usize]).unwrap_or_default();
        let entries = entries.into_iter().map(|(u, c)| (Some(u), c));
        let root = self.add_variable(StandIn::Root(k), f64::NEG_INFINITY) as u32;
        let mut sum = Form::default();
        sum.add_product(root, root, 0.5);
        for (entry, c) in entries.chain((constant > 0.0).then_some((None, constant))) {
            let weight = c.sqrt();
            let share = self.add_variable(
                StandIn::Share {
                    entry,
                    weight,
                    norm: k,
                },
                f64::NEG_INFINITY,
            ) as u32;
            let mut definition = entry
                .map_or(1.0.into(), |u| self.forms[u as usize].clone())
                .scaled(weight);
            definition.add_product(root, share, -1.0);
            self.definitions.push((definition, 0.0));
            sum.add_product(share, share, 0.5);
        }
        sum
    }

    /// `op` is `Max` or `Min`. A constant operand becomes a bound.
    fn extreme(&mut self, k: NodeId, op: BinaryOp) -> Form {
        let j = self.add_variable(StandIn::Value(k), f64::NEG_INFINITY);
        let (variable, t) = (&mut self.variables[j], Form::variable(j as u32));
        let mut pending: Vec<NodeId> = self.problem.tape[k as usize].operands().collect();
        while let Some(a) = pending.pop() {
            if self.fates[a as usize] == Fate::Absorbed {
                pending.extend(self.problem.tape[a as usize].operands());
                continue;
            }
            let operand = self.forms[a as usize].clone();
            match (operand.as_constant().filter(|c| c.is_finite()), op) {
                (Some(bound), BinaryOp::Max) => variable.lower = variable.lower.max(bound),
                (Some(bound), _) => variable.upper = variable.upper.min(bound),
                (None, BinaryOp::Max) => {
                    self.definitions.push((t.clone() - operand, f64::INFINITY))
                }
                (None, _) => self.definitions.push((operand - t.clone(), f64::INFINITY)),
            }
        }
        t
    }

    fn function(&self, function: &Function) -> Form {
        let mut form = Form::from(function.constant);
        function
            .linear
            .entries()
            .for_each(|(j, a)| form.add_linear(j as u32, a));
        for (t, c) in function.nonlinear.entries() {
            match self.problem.terms[t] {
                Term::Square(j) => form.add_product(j, j, c),
                Term::Product(i, j) => form.add_product(i, j, c),
                Term::Expression(node) => form += self.forms[node as usize].clone().scaled(c),
            }
        }
        form
    }

    fn finish(mut self) -> Option<(Problem, Vec<StandIn>)> {
        let problem = self.problem;
        self.assembly
            .set_variables(std::mem::take(&mut self.variables));
        let mut objective = self.function(&problem.objective);
        for (i, row) in problem.quadratic.iter().enumerate() {
            for (j, q) in row.entries().take_while(|&(j, _)| j <= i) {
                objective.add_product(j as u32, i as u32, if j == i { 0.5 * q } else { q });
            }
        }
        self.assembly.set_objective(problem.sense, objective).ok()?;
        for row in &problem.rows {
            let body = self.function(&row.body);
            self.assembly.add_row(row.lower, body, row.upper).ok()?;
        }
        for (body, upper) in self.definitions {
            self.assembly.add_row(0.0, body, upper).ok()?;
        }
        let lifted = self.assembly.finish("", Names::default()).ok()?;
        Some((lifted.into_problem(), self.stand_ins))
    }
}
