//! Builds a problem's functions in the form that the masks and the solver want.
//!
//! Readers compute with [`Form`]s, which keep sums flat, fold constants, and hold squares and
//! products of variables apart from the tape. A square or product of sums, such as (x − 10⁹)², is
//! never multiplied out, because that would cost it its digits.

#![allow(
    missing_docs,
    reason = "the operations of arithmetic explain themselves"
)]

mod assembly;
mod domain;
mod form;
mod jump_names;
mod logic;
mod quadratic;

use veilopt_shared::{BinaryOp, Node, NodeId, TapeBuilder, UnaryOp};

pub use assembly::Assembly;
use form::Atom;
pub use form::Form;
use jump_names::JumpNames;
pub use logic::{OrderedSet, Sets};

/// A total of this many steps is a running total.
const LONG_CHAIN: usize = 8;

/// Running totals are multiplied out until they have repeated this many summands.
const MOST_REPEATED: usize = 3000;

/// The operations on forms that need a tape.
#[derive(Default)]
pub struct Algebra {
    tape: TapeBuilder,
    jump_names: JumpNames,
    shared: Vec<SharedSum>,
    /// The summands that running totals have repeated so far.
    repeated: usize,
    has_running_totals: bool,
    /// Where each node is defined, as far as that was asked.
    domains: rustc_hash::FxHashMap<NodeId, Form>,
}

/// A sum that other forms refer to. It is multiplied out where it is a summand of a whole
/// function, and is one node of the tape anywhere else.
struct SharedSum {
    form: Form,
    is_linear: bool,
    /// The length of the longest chain of shared sums that ends in it.
    depth: u32,
    node: Option<NodeId>,
    expansions: usize,
}

impl Algebra {
    /// An equal form that is cheap to copy, for a defined variable.
    pub fn share(&mut self, mut form: Form) -> Form {
        form.merge();
        if form.len() == 0 || form.as_multiple().is_some() {
            return form;
        }
        Form::of(Atom::Shared(self.store(form)), 1.0)
    }

    /// Whether a total of this many summands, which repeats those of an earlier one, should extend
    /// that one. Otherwise they are counted as repeated.
    pub(crate) fn extends_total(&mut self, summands: usize) -> bool {
        if summands < LONG_CHAIN {
            return false;
        }
        self.repeated += summands;
        self.has_running_totals |= self.repeated > MOST_REPEATED;
        self.has_running_totals
    }

    pub fn multiply(&mut self, mut a: Form, mut b: Form) -> Form {
        if let Some(factor) = a.as_constant() {
            return b.scaled(factor);
        }
        if let Some(factor) = b.as_constant() {
            return a.scaled(factor);
        }
        a.merge();
        b.merge();
        let ((a, a_factor), (b, b_factor)) = (self.factor(a), self.factor(b));
        let atom = match (a.min(b), a.max(b)) {
            (Atom::Variable(i), Atom::Variable(j)) => Atom::Product(i, j),
            (Atom::Variable(j), Atom::Shared(k)) if self.shared[k as usize].is_linear => {
                Atom::VariableTimesShared(j, k)
            }
            (a, b) => {
                let (a, b) = (self.atom_node(a), self.atom_node(b));
                Atom::Node(self.tape.product(a, b))
            }
        };
        Form::of(atom, a_factor * b_factor)
    }

    pub fn divide(&mut self, a: Form, b: Form) -> Form {
        if let Some(divisor) = b.as_constant() {
            return a.divided(divisor);
        }
        let (numerator, factor) = match (a.as_constant(), a.as_multiple()) {
            (Some(0.0), _) => return a,
            (Some(factor), _) => (self.tape.constant(1.0), factor),
            (_, Some((atom, factor))) => (self.atom_node(atom), factor),
            _ => (self.node(a), 1.0),
        };
        let quotient = Node::Binary(BinaryOp::Divide, numerator, self.node(b));
        self.push(quotient).scaled(factor)
    }

    pub fn power(&mut self, base: Form, exponent: Form) -> Form {
        match (base.as_constant(), exponent.as_constant()) {
            (None, Some(0.0)) => 1.0.into(),
            (None, Some(1.0)) => base,
            (None, Some(exponent)) if exponent.is_finite() => match base.as_multiple() {
                Some((Atom::Variable(j), factor)) if exponent == 2.0 => {
                    Form::of(Atom::Product(j, j), factor * factor)
                }
                _ => {
                    let base = self.node(base);
                    self.push(Node::Power(base, exponent))
                }
            },
            _ => self.general(BinaryOp::Power, base, exponent),
        }
    }

    pub fn unary(&mut self, op: UnaryOp, a: Form) -> Form {
        if let Some(a) = a.as_constant() {
            return op.apply(a).into();
        }
        let a = self.node(a);
        self.push(Node::Unary(op, a))
    }

    pub fn binary(&mut self, op: BinaryOp, a: Form, b: Form) -> Form {
        match op {
            BinaryOp::Multiply => self.multiply(a, b),
            BinaryOp::Divide => self.divide(a, b),
            BinaryOp::Power => self.power(a, b),
            _ => self.general(op, a, b),
        }
    }

    /// A node of another tape, given the forms of its operands.
    pub fn apply(&mut self, node: &Node, of: impl Fn(NodeId) -> Form) -> Form {
        match *node {
            Node::Constant(value) => value.into(),
            Node::Variable(j) => Form::variable(j),
            Node::Sum {
                constant,
                ref operands,
            } => {
                (operands.iter()).fold(constant.into(), |sum: Form, &(a, c)| sum + of(a).scaled(c))
            }
            Node::Power(a, exponent) => self.power(of(a), exponent.into()),
            Node::Unary(op, a) => self.unary(op, of(a)),
            Node::Binary(op, a, b) => self.binary(op, of(a), of(b)),
            Node::If {
                condition,
                then,
                otherwise,
            } => self.choose(of(condition), of(then), of(otherwise)),
        }
    }

    /// The form of each node of another tape.
    pub fn import(&mut self, tape: &[Node]) -> Vec<Form> {
        let mut forms = Vec::<Form>::with_capacity(tape.len());
        for node in tape {
            let form = self.apply(node, |k| forms[k as usize].clone());
            forms.push(self.share(form));
        }
        forms
    }

    /// Where the nodes that are made from now on begin.
    pub fn mark(&self) -> usize {
        self.tape.nodes().len()
    }

    /// Gives the user's name to the jumps and kinks that were made since `mark`, and have none yet.
    pub fn name_jumps<N: Into<std::sync::Arc<str>>>(
        &mut self,
        mark: usize,
        name: impl FnOnce() -> N,
    ) {
        self.jump_names
            .name(self.tape.nodes(), mark, || name().into());
    }

    /// `max(a − b, 0)`
    pub fn excess(&mut self, a: Form, b: Form) -> Form {
        self.general(BinaryOp::Max, a - b, 0.0.into())
    }

    pub fn choose(&mut self, condition: Form, then: Form, otherwise: Form) -> Form {
        match condition.as_constant() {
            Some(0.0) => otherwise,
            Some(_) => then,
            None => {
                let choice = Node::If {
                    condition: self.node(condition),
                    then: self.node(then),
                    otherwise: self.node(otherwise),
                };
                self.push(choice)
            }
        }
    }

    /// 1 / (1 + e⁻ˣ), written as eˣ / (1 + eˣ) below 0 so that the exponential cannot overflow.
    pub fn logistic(&mut self, x: Form) -> Form {
        let x = self.share(x);
        let is_negative = self.general(BinaryOp::Less, x.clone(), 0.0.into());
        let exponent = self.choose(is_negative.clone(), x.clone(), -x);
        let small = self.unary(UnaryOp::Exp, exponent);
        let numerator = self.choose(is_negative, small.clone(), 1.0.into());
        self.divide(numerator, small + 1.0.into())
    }

    /// sign(x) · |x|ᵖ
    pub fn signed_power(&mut self, x: Form, exponent: Form) -> Form {
        let x = self.share(x);
        let is_negative = self.general(BinaryOp::Less, x.clone(), 0.0.into());
        let magnitude = self.choose(is_negative.clone(), -x.clone(), x);
        let power = self.power(magnitude, exponent);
        self.choose(is_negative, -power.clone(), power)
    }

    /// The continuous function that is 0 at 0 and changes slope at each breakpoint. There is one
    /// more slope than there are breakpoints.
    pub fn piecewise_linear(
        &mut self,
        breakpoints: &[f64],
        slopes: &[f64],
        argument: Form,
    ) -> Form {
        let argument = self.share(argument);
        let mut sum = argument.clone().scaled(slopes[0]);
        for (&breakpoint, pair) in breakpoints.iter().zip(slopes.windows(2)) {
            let hinge = self.excess(argument.clone(), breakpoint.into());
            sum += (hinge - (-breakpoint).max(0.0).into()).scaled(pair[1] - pair[0]);
        }
        sum
    }

    /// Coefficients and nodes held so far.
    pub fn size(&self) -> usize {
        self.tape.size() + self.shared.len()
    }

    fn general(&mut self, op: BinaryOp, a: Form, b: Form) -> Form {
        if let (Some(a), Some(b)) = (a.as_constant(), b.as_constant()) {
            return op.apply(a, b).into();
        }
        let node = Node::Binary(op, self.node(a), self.node(b));
        self.push(node)
    }

    fn push(&mut self, node: Node) -> Form {
        Form::of(Atom::Node(self.tape.intern(node)), 1.0)
    }

    fn factor(&mut self, form: Form) -> (Atom, f64) {
        form.as_multiple()
            .unwrap_or_else(|| (Atom::Shared(self.store(form)), 1.0))
    }

    fn store(&mut self, form: Form) -> u32 {
        let is_linear = form.parts.iter().all(|part| match part.0 {
            Atom::Variable(_) => true,
            Atom::Shared(k) => self.shared[k as usize].is_linear,
            _ => false,
        });
        let beneath = form.parts.iter().filter_map(|part| part.0.shared());
        let depth = 1 + (beneath.map(|k| self.shared[k as usize].depth).max()).unwrap_or(0);
        self.shared.push(SharedSum {
            form,
            is_linear,
            depth,
            node: None,
            expansions: 0,
        });
        self.shared.len() as u32 - 1
    }

    fn node(&mut self, mut form: Form) -> NodeId {
        form.merge();
        if let Some(value) = form.as_constant() {
            return self.tape.constant(value);
        }
        if let Some((atom, 1.0)) = form.as_multiple() {
            return self.atom_node(atom);
        }
        let parts = form.parts.iter();
        let operands = parts.map(|&(atom, c)| (self.atom_node(atom), c)).collect();
        self.tape.sum(form.constant, operands)
    }

    fn atom_node(&mut self, atom: Atom) -> NodeId {
        let (a, b) = match atom {
            Atom::Variable(j) => return self.tape.variable(j),
            Atom::Node(node) => return node,
            Atom::Shared(k) => return self.shared_node(k),
            Atom::Product(i, j) => (self.tape.variable(i), self.tape.variable(j)),
            Atom::VariableTimesShared(j, k) => (self.tape.variable(j), self.shared_node(k)),
        };
        self.tape.product(a, b)
    }

    /// Sums can refer to each other to any depth, so the ones beneath are put on the tape first.
    fn shared_node(&mut self, sum: u32) -> NodeId {
        if let Some(node) = self.shared[sum as usize].node {
            return node;
        }
        let (mut pending, mut last) = (vec![sum], 0);
        while let Some(&k) = pending.last() {
            let SharedSum { form, node, .. } = &self.shared[k as usize];
            if node.is_some() {
                pending.pop();
                continue;
            }
            let before = pending.len();
            let beneath = form.parts.iter().filter_map(|part| part.0.shared());
            pending.extend(beneath.filter(|&k| self.shared[k as usize].node.is_none()));
            if pending.len() == before {
                last = self.node(form.clone());
                self.shared[k as usize].node = Some(last);
            }
        }
        last
    }
}
