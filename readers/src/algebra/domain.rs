//! Where an expression is defined, as a condition that itself is defined everywhere.

use veilopt_shared::{BinaryOp, Node, NodeId, UnaryOp};

use super::{Algebra, Atom, Form};

impl Algebra {
    /// 1 where no division by zero, root, logarithm or power in `form` fails, and 0 elsewhere.
    pub fn domain(&mut self, form: Form) -> Form {
        let root = self.node(form);
        let mut pending = vec![root];
        while let Some(&k) = pending.last() {
            if self.domains.contains_key(&k) {
                pending.pop();
                continue;
            }
            let (node, before) = (self.tape[k].clone(), pending.len());
            pending.extend(node.operands().filter(|a| !self.domains.contains_key(a)));
            if pending.len() == before {
                let domain = self.domain_of(&node);
                self.domains.insert(k, domain);
            }
        }
        self.domains[&root].clone()
    }

    fn domain_of(&mut self, node: &Node) -> Form {
        if let Node::If {
            condition,
            then,
            otherwise,
        } = *node
        {
            let [tested, then, otherwise] =
                [condition, then, otherwise].map(|k| self.domains[&k].clone());
            let branch = match (then.as_constant(), otherwise.as_constant()) {
                (Some(1.0), Some(1.0)) => then,
                _ => self.choose(self.form_of(condition), then, otherwise),
            };
            return self.both(tested, branch);
        }
        let operands = node.operands().fold(1.0.into(), |all, k| {
            let operand = self.domains[&k].clone();
            self.both(all, operand)
        });
        let own = self.own_condition(node);
        self.both(operands, own)
    }

    /// Given that the operands are defined.
    fn own_condition(&mut self, node: &Node) -> Form {
        use {
            BinaryOp::{Divide, IntegerDivide, Less, LessOrEqual, NotEqual, Power, Remainder},
            UnaryOp as U,
        };
        let (test, limit, operand) = match *node {
            Node::Unary(op @ (U::Asin | U::Acos | U::Atanh), a) => {
                let size = self.unary(U::Abs, self.form_of(a));
                return self.general(
                    if op == U::Atanh { Less } else { LessOrEqual },
                    size,
                    1.0.into(),
                );
            }
            Node::Unary(U::Sqrt, a) => (LessOrEqual, 0.0, a),
            Node::Unary(U::Acosh, a) => (LessOrEqual, 1.0, a),
            Node::Unary(U::Log | U::Log10, a) => (Less, 0.0, a),
            Node::Binary(Power, a, b) => {
                let is_positive = self.general(Less, 0.0.into(), self.form_of(a));
                let is_zero = self.unary(U::Not, self.form_of(a));
                let rises = self.general(Less, 0.0.into(), self.form_of(b));
                let whole = self.unary(U::Floor, self.form_of(b));
                let is_whole = self.general(BinaryOp::Equal, whole, self.form_of(b));
                let otherwise = self.choose(is_zero, rises, is_whole);
                return self.choose(is_positive, 1.0.into(), otherwise);
            }
            Node::Binary(Divide | Remainder | IntegerDivide, _, b) => (NotEqual, 0.0, b),
            Node::Power(a, exponent) => match (exponent.fract() == 0.0, exponent < 0.0) {
                (true, false) => return 1.0.into(),
                (true, true) => (NotEqual, 0.0, a),
                (false, false) => (LessOrEqual, 0.0, a),
                (false, true) => (Less, 0.0, a),
            },
            _ => return 1.0.into(),
        };
        self.general(test, limit.into(), self.form_of(operand))
    }

    /// `second` may be undefined where `first` is 0.
    fn both(&mut self, first: Form, second: Form) -> Form {
        match (first.as_constant(), second.as_constant()) {
            (Some(0.0), _) | (_, Some(1.0)) => first,
            (Some(_), _) => second,
            _ => self.general(BinaryOp::And, first, second),
        }
    }

    pub(super) fn form_of(&self, k: NodeId) -> Form {
        match self.tape[k] {
            Node::Constant(value) => value.into(),
            _ => Form::of(Atom::Node(k), 1.0),
        }
    }
}
