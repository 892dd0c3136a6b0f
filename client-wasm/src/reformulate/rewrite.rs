//! Copies a tape with some of its nodes replaced.

pub use veilopt_shared::GONE;
use veilopt_shared::{
    Coefficients, Function, Node, NodeId, Problem, TapeBuilder, Term, prune_tape,
};

#[derive(Default)]
pub struct Rewrite {
    pub tape: TapeBuilder,
    /// The new node for each old one so far.
    images: Vec<NodeId>,
}

impl Rewrite {
    /// `rule` gives the node that takes the place of an old one, or `None` to keep it.
    pub fn copy(
        &mut self,
        source: &[Node],
        mut rule: impl FnMut(&mut Self, NodeId, &Node) -> Option<NodeId>,
    ) {
        for (k, node) in (0..).zip(source) {
            let image = rule(self, k, node)
                .unwrap_or_else(|| self.push(node.with_operands(|a| self.image(a))));
            self.images.push(image);
        }
    }

    /// Says which new node takes the place of the next old one.
    pub fn replace_next(&mut self, image: NodeId) {
        self.images.push(image);
    }

    pub fn image(&self, old: NodeId) -> NodeId {
        self.images[old as usize]
    }

    pub fn push(&mut self, node: Node) -> NodeId {
        self.tape.push(node)
    }

    /// A sum of new nodes.
    pub fn sum(
        &mut self,
        constant: f64,
        operands: impl IntoIterator<Item = (NodeId, f64)>,
    ) -> NodeId {
        let operands: Vec<_> = operands
            .into_iter()
            .filter(|operand| operand.1 != 0.0)
            .collect();
        match operands[..] {
            [] => self.push(Node::Constant(constant)),
            [(only, 1.0)] if constant == 0.0 => only,
            _ => self.push(Node::Sum { constant, operands }),
        }
    }

    /// Makes this the problem's tape, and returns the new node for each old one.
    pub fn install(self, problem: &mut Problem) -> Vec<NodeId> {
        for term in &mut problem.terms {
            if let Term::Expression(node) = term {
                *node = self.image(*node);
            }
        }
        problem.tape = self.tape.finish();
        self.images
    }
}

/// The problem with `rule` applied to its tape, unless that replaces nothing.
pub fn rewritten(
    problem: &Problem,
    mut rule: impl FnMut(&mut Rewrite, NodeId, &Node) -> Option<NodeId>,
) -> Option<(Problem, Vec<NodeId>)> {
    let (mut rewrite, mut is_changed) = (Rewrite::default(), false);
    rewrite.copy(&problem.tape, |rewrite, k, node| {
        rule(rewrite, k, node).inspect(|_| is_changed = true)
    });
    is_changed.then(|| {
        let mut changed = without_tape(problem);
        let images = rewrite.install(&mut changed);
        (changed, images)
    })
}

pub fn without_tape(problem: &Problem) -> Problem {
    Problem {
        sense: problem.sense,
        variables: problem.variables.clone(),
        tape: Vec::new(),
        terms: problem.terms.clone(),
        quadratic: problem.quadratic.clone(),
        objective: problem.objective.clone(),
        rows: problem.rows.clone(),
    }
}

pub fn functions_mut(problem: &mut Problem) -> impl Iterator<Item = &mut Function> {
    std::iter::once(&mut problem.objective).chain(problem.rows.iter_mut().map(|row| &mut row.body))
}

/// Drops the terms and nodes that no function uses, and returns the new node for each old one.
pub fn prune(problem: &mut Problem) -> Vec<NodeId> {
    let mut places = vec![GONE; problem.terms.len()];
    for function in problem.functions() {
        function
            .nonlinear
            .entries()
            .for_each(|(t, _)| places[t] = 0);
    }
    if places.contains(&GONE) {
        let mut kept = Vec::new();
        for (place, &term) in places
            .iter_mut()
            .zip(&problem.terms)
            .filter(|(place, _)| **place != GONE)
        {
            *place = kept.len() as u32;
            kept.push(term);
        }
        for function in functions_mut(problem) {
            let entries = function.nonlinear.entries().map(|(t, c)| (places[t], c));
            function.nonlinear = Coefficients::from_entries(kept.len(), entries.collect());
        }
        problem.terms = kept;
    }
    prune_tape(&mut problem.tape, &mut problem.terms)
}

/// The nodes that are terms.
pub fn roots(problem: &Problem) -> impl Iterator<Item = NodeId> {
    problem.terms.iter().filter_map(|term| match *term {
        Term::Expression(node) => Some(node),
        _ => None,
    })
}

/// How many terms and nodes read each node.
pub fn uses(problem: &Problem) -> Vec<u32> {
    let mut uses = vec![0; problem.tape.len()];
    let operands = problem.tape.iter().flat_map(Node::operands);
    roots(problem)
        .chain(operands)
        .for_each(|k| uses[k as usize] += 1);
    uses
}

/// For each node the first row that uses it, or the number of rows if none does.
pub fn first_users(problem: &Problem) -> Vec<usize> {
    let mut users = vec![problem.rows.len(); problem.tape.len()];
    for (i, row) in problem.rows.iter().enumerate().rev() {
        for (t, _) in row.body.nonlinear.entries() {
            if let Term::Expression(node) = problem.terms[t] {
                users[node as usize] = i;
            }
        }
    }
    for (k, node) in problem.tape.iter().enumerate().rev() {
        node.operands()
            .for_each(|a| users[a as usize] = users[a as usize].min(users[k]));
    }
    users
}

pub fn variable_of(tape: &[Node], k: NodeId) -> Option<u32> {
    match tape[k as usize] {
        Node::Variable(j) => Some(j),
        _ => None,
    }
}

/// A node's constant and its coefficients on the variables, if it is a variable or a sum of them.
pub fn affine_form(tape: &[Node], k: NodeId) -> Option<(f64, Vec<(u32, f64)>)> {
    match tape[k as usize] {
        Node::Variable(j) => Some((0.0, vec![(j, 1.0)])),
        Node::Sum {
            constant,
            ref operands,
        } => {
            let entries = operands
                .iter()
                .map(|&(a, c)| Some((variable_of(tape, a)?, c)));
            Some((constant, entries.collect::<Option<_>>()?))
        }
        _ => None,
    }
}
