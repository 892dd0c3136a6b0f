//! The sparse gradient of every term, by one forward sweep in which shared nodes are done once.
//!
//! Most nodes of a fit are functions of one earlier node, their *source*: `log(1 + exp(aᵀx))` is
//! three steps from `aᵀx`. Their gradients are multiples of the source's, so only the multiple is
//! kept. This is the group structure of Conn, Gould and Toint (1992), found from the tape.

use std::ops::Range;

use super::Evaluator;
use crate::Partials;
use crate::{Node, NodeId, Problem, Term};

/// The gradient of each term, over a sparsity pattern that does not depend on the point.
#[derive(Clone)]
pub struct TermGradients {
    /// A node's gradient is its multiple times the one that is stored for its source.
    sources: Vec<NodeId>,
    pub(super) multiples: Vec<f64>,
    /// Where the gradient of each node's source, and of each term, lies in `variables` and `values`.
    node_spans: Vec<Range<usize>>,
    term_spans: Vec<Range<usize>>,
    pub(super) variables: Vec<u32>,
    pub(super) values: Vec<f64>,
    pub(super) partials: Vec<Partials>,
    /// The nodes that are not linear in the variables. The others are worked out once.
    pub(super) varying: Vec<NodeId>,
    /// One for each variable, all zero between nodes.
    accumulator: Vec<f64>,
}

impl TermGradients {
    /// Works out which variables each term depends on.
    pub fn new(problem: &Problem) -> Self {
        Self::within(problem, usize::MAX).expect("no list is that long")
    }

    /// The same, unless the nodes' gradients would have more than this many entries together.
    pub fn within(problem: &Problem, most_entries: usize) -> Option<Self> {
        let nodes = problem.tape.len();
        let mut this = Self {
            sources: Vec::with_capacity(nodes),
            multiples: vec![1.0; nodes],
            node_spans: Vec::with_capacity(nodes),
            term_spans: Vec::with_capacity(problem.terms.len()),
            variables: Vec::new(),
            values: Vec::new(),
            partials: vec![Partials::default(); nodes],
            varying: Vec::new(),
            accumulator: vec![0.0; problem.variables.len()],
        };
        let mut seen_by = vec![NodeId::MAX; problem.variables.len()];
        let mut is_linear = Vec::with_capacity(nodes);
        for (k, node) in (0..).zip(&problem.tape) {
            let source = this.only_source(node).unwrap_or(k);
            let span = match source == k {
                true => this.gather_variables(k, node, &mut seen_by),
                false => this.node_span(source),
            };
            (this.variables.len() <= most_entries).then_some(())?;
            this.sources.push(source);
            this.node_spans.push(span);
            is_linear.push(match node {
                Node::Constant(_) | Node::Variable(_) => true,
                Node::Sum { operands, .. } => operands.iter().all(|o| is_linear[o.0 as usize]),
                _ => false,
            });
        }
        for term in &problem.terms {
            let span = this.place_term(term);
            this.term_spans.push(span);
        }
        this.values = vec![0.0; this.variables.len()];
        for ((k, node), is_linear) in (0..).zip(&problem.tape).zip(is_linear) {
            match is_linear {
                true => this.chain_rule(k as usize, node),
                false => this.varying.push(k),
            }
        }
        Some(this)
    }

    /// The source that all of a node's operands share, leaving out those with no variable.
    fn only_source(&self, node: &Node) -> Option<NodeId> {
        let (mut first, mut is_shared) = (None, true);
        node.visit_operands(&Partials::default(), |operand, _| {
            if self.node_width(operand as usize) > 0 {
                is_shared &= *first.get_or_insert(self.source(operand)) == self.source(operand);
            }
        });
        first.filter(|_| is_shared)
    }

    fn gather_variables(&mut self, k: NodeId, node: &Node, seen_by: &mut [NodeId]) -> Range<usize> {
        let (variables, spans) = (&mut self.variables, &self.node_spans);
        let start = variables.len();
        if let Node::Variable(j) = *node {
            variables.push(j);
        }
        node.visit_operands(&Partials::default(), |operand, _| {
            for slot in spans[operand as usize].clone() {
                let j = variables[slot];
                if std::mem::replace(&mut seen_by[j as usize], k) != k {
                    variables.push(j);
                }
            }
        });
        variables[start..].sort_unstable();
        start..variables.len()
    }

    fn place_term(&mut self, term: &Term) -> Range<usize> {
        let start = self.variables.len();
        match *term {
            Term::Square(j) => self.variables.push(j),
            Term::Product(i, j) => self.variables.extend([i.min(j), i.max(j)]),
            Term::Expression(node) if self.source(node) == node => return self.node_span(node),
            Term::Expression(node) => self.variables.extend_from_within(self.node_span(node)),
        }
        start..self.variables.len()
    }

    /// Computes the gradients at the evaluator's point.
    pub fn update(&mut self, at: &Evaluator) {
        let (problem, x, nodes) = (at.problem(), at.point(), at.node_values());
        for place in 0..self.varying.len() {
            let k = self.varying[place] as usize;
            let node = &problem.tape[k];
            self.partials[k] = node.partials(nodes, nodes[k]);
            self.chain_rule(k, node);
        }
        for (term, span) in problem.terms.iter().zip(&self.term_spans) {
            match *term {
                Term::Square(j) => self.values[span.start] = 2.0 * x[j as usize],
                Term::Product(i, j) => {
                    self.values[span.start] = x[i.max(j) as usize];
                    self.values[span.start + 1] = x[i.min(j) as usize];
                }
                Term::Expression(node) if self.sources[node as usize] == node => {}
                Term::Expression(node) => {
                    let (earlier, own) = self.values[..span.end].split_at_mut(span.start);
                    let multiple = self.multiples[node as usize];
                    let slopes = &earlier[self.node_spans[node as usize].clone()];
                    match multiple == 0.0 {
                        true => own.fill(0.0),
                        false => (own.iter_mut().zip(slopes))
                            .for_each(|(entry, slope)| *entry = multiple * slope),
                    }
                }
            }
        }
    }

    /// The variables that a term depends on, in increasing order, and its derivative by each.
    pub fn of_term(&self, term: usize) -> (&[u32], &[f64]) {
        let span = self.term_spans[term].clone();
        (&self.variables[span.clone()], &self.values[span])
    }

    /// How many variables a node of the tape depends on.
    pub fn node_width(&self, node: usize) -> usize {
        self.node_spans[node].len()
    }

    pub(super) fn node_span(&self, node: NodeId) -> Range<usize> {
        self.node_spans[node as usize].clone()
    }

    pub(super) fn source(&self, node: NodeId) -> NodeId {
        self.sources[node as usize]
    }

    /// Skipping zeros keeps an undefined branch that is not taken out of the result.
    #[inline(always)]
    fn chain_rule(&mut self, k: usize, node: &Node) {
        let source = self.sources[k];
        if source as usize == k {
            return self.store_gradient(k, node);
        }
        let mut multiple = 0.0;
        node.visit_operands(&self.partials[k], |operand, partial| {
            if partial != 0.0 && self.sources[operand as usize] == source {
                multiple += partial * self.multiples[operand as usize];
            }
        });
        self.multiples[k] = multiple;
    }

    fn store_gradient(&mut self, k: usize, node: &Node) {
        let (spans, multiples) = (&self.node_spans, &self.multiples);
        let span = spans[k].clone();
        let (earlier, own) = self.values[..span.end].split_at_mut(span.start);
        if let Node::Variable(_) = node {
            own[0] = 1.0;
            return;
        }
        node.visit_operands(&self.partials[k], |operand, partial| {
            let weight = partial * multiples[operand as usize];
            if partial != 0.0 && weight != 0.0 {
                for slot in spans[operand as usize].clone() {
                    self.accumulator[self.variables[slot] as usize] += weight * earlier[slot];
                }
            }
        });
        for (entry, &j) in own.iter_mut().zip(&self.variables[span]) {
            *entry = std::mem::take(&mut self.accumulator[j as usize]);
        }
    }
}
