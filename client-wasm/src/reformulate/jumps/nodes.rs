//! Gives each node of a tape its value as a linear form over columns.

use veilopt_shared::{BinaryOp, Evaluator, Node, NodeId, Problem, UnaryOp, numbers::Interval};

use super::{
    columns::{Columns, Kind, Value, WHOLE},
    linear::Linear,
};

/// A spreadsheet's rounding allows its argument this share of `|x|`, which is less than any tolerance.
const ALLOWANCE: f64 = 4e-15;

/// The entries of all forms. Sums that build on each other can need the square of their number.
const MOST_ENTRIES: usize = 20_000_000;

#[derive(Clone)]
pub struct Lifted {
    pub value: Value,
    /// Positive where a choice has ended on an error, as a lookup does that finds no key.
    pub undefined: Linear,
    /// Whether it has a column that stands for a jump or a kink.
    has_jump: bool,
}

pub struct Lifter<'p> {
    tape: &'p [Node],
    starts: &'p [f64],
    pub columns: Columns,
    pub nodes: Vec<Lifted>,
}

/// What to call a node whose reader kept no name for it.
pub fn word_for(node: &Node) -> &'static str {
    use {BinaryOp as B, UnaryOp as U};
    match node {
        Node::Unary(U::Abs, _) => "abs",
        Node::Unary(U::Floor, _) => "floor",
        Node::Unary(U::Ceil, _) => "ceil",
        Node::Binary(B::Min, ..) => "min",
        Node::Binary(B::Max, ..) => "max",
        Node::Binary(B::Round, ..) => "round",
        Node::Binary(B::Truncate, ..) => "trunc",
        Node::Binary(B::Precision, ..) => "precision",
        Node::Binary(B::Remainder, ..) => "mod",
        Node::Binary(B::IntegerDivide, ..) => "div",
        _ => "a condition",
    }
}

/// `ranges` hold every feasible point. Nothing, if the forms grow too long.
pub fn lift(
    problem: &Problem,
    integers: &[u32],
    ranges: &[Interval],
) -> Option<(Columns, Vec<Lifted>)> {
    let start = problem.clipped_start();
    let at_start = Evaluator::new(problem, &start);
    let mut lifter = Lifter {
        tape: &problem.tape,
        starts: at_start.node_values(),
        columns: Columns::default(),
        nodes: Vec::with_capacity(problem.tape.len()),
    };
    for (j, (&range, &start)) in (0..).zip(ranges.iter().zip(&start)) {
        let is_whole = integers.binary_search(&j).is_ok();
        let range = if is_whole { range.whole() } else { range };
        (!range.is_empty()).then(|| {
            lifter
                .columns
                .add(Kind::Own, range, WHOLE.filter(|_| is_whole), start)
        })?;
    }
    let mut entries = 0;
    for k in 0..problem.tape.len() as NodeId {
        lifter.columns.origin = k;
        let lifted = lifter.node(k);
        entries += lifted.value.linear.entries.len() + lifted.undefined.entries.len();
        (entries <= MOST_ENTRIES).then(|| lifter.nodes.push(lifted))?;
    }
    Some((lifter.columns, lifter.nodes))
}

impl Lifter<'_> {
    fn at(&self, k: NodeId) -> &Lifted {
        &self.nodes[k as usize]
    }

    fn value(&self, k: NodeId) -> Value {
        self.at(k).value.clone()
    }

    fn node(&mut self, k: NodeId) -> Lifted {
        let node = &self.tape[k as usize];
        let is_lazy = node.needed_operands().count() < node.operands().count();
        let mut lifted = Lifted {
            value: 0.0.into(),
            undefined: self.sum(
                0.0,
                node.needed_operands().map(|a| (&self.at(a).undefined, 1.0)),
            ),
            has_jump: node.jumps()
                || node.has_kink()
                || node.operands().any(|a| self.at(a).has_jump),
        };
        let is_constant = |a: NodeId| matches!(self.tape[a as usize], Node::Constant(_));
        if matches!(node, Node::Binary(..))
            && node.operands().all(is_constant)
            && !self.starts[k as usize].is_finite()
        {
            lifted.undefined = 1.0.into();
        } else if is_lazy {
            let (value, undefined) = self.choice(node);
            (lifted.value, lifted.undefined) = (value, lifted.undefined + &undefined);
        } else if let Some(value) = self.exactly(node, lifted.has_jump) {
            lifted.value = value;
        } else if lifted.has_jump && !node.jumps() {
            lifted.value = self.smooth(k);
        } else {
            return self.verbatim(k);
        }
        lifted
    }

    fn range(&self, node: &Node) -> Interval {
        let range = node.range(&[], |a| self.at(a).value.range);
        if range.is_empty() {
            Interval::ALL
        } else {
            range
        }
    }

    fn verbatim(&mut self, k: NodeId) -> Lifted {
        let range = self.range(&self.tape[k as usize]);
        let id = (self.columns).add(Kind::Verbatim(k), range, None, self.starts[k as usize]);
        Lifted {
            value: self.columns.value(Linear::column(id)),
            undefined: Linear::default(),
            has_jump: false,
        }
    }

    fn smooth(&mut self, k: NodeId) -> Value {
        let (node, mut operands) = (&self.tape[k as usize], Vec::new());
        let renamed = node.with_operands(|a| {
            operands.push(self.at(a).value.linear.clone());
            operands.len() as NodeId - 1
        });
        let (kind, range) = (Kind::Smooth(renamed, operands), self.range(node));
        let id = self.columns.add(kind, range, None, self.starts[k as usize]);
        self.columns.value(Linear::column(id))
    }

    fn sum<'l>(
        &self,
        mut constant: f64,
        summands: impl Iterator<Item = (&'l Linear, f64)>,
    ) -> Linear {
        let mut entries = Vec::new();
        for (linear, factor) in summands {
            constant += factor * linear.constant;
            entries.extend(linear.entries.iter().map(|&(id, c)| (id, factor * c)));
        }
        Linear::new(constant, entries)
    }

    /// 1 where a node is not 0.
    fn truth(&mut self, k: NodeId) -> Value {
        let value = self.value(k);
        if self.columns.is_truth(&value) {
            return value;
        }
        let is_zero = self.columns.is_zero(&value);
        self.columns.truth(is_zero.complement())
    }

    /// The value of `if`, `and` or `or`, and where the branch that it takes is undefined.
    fn choice(&mut self, node: &Node) -> (Value, Linear) {
        let (condition, branches) = match *node {
            Node::Binary(BinaryOp::And, a, b) => (a, [Ok(b), Err(0.0)]),
            Node::Binary(_, a, b) => (a, [Err(1.0), Ok(b)]),
            Node::If {
                condition,
                then,
                otherwise,
            } => (condition, [Ok(then), Ok(otherwise)]),
            _ => unreachable!("no other node leaves an operand out"),
        };
        let truth = self.truth(condition);
        let undefined = branches.map(|branch| match branch {
            Ok(k) => self
                .columns
                .within(self.at(k).undefined.clone(), Interval::NONNEGATIVE),
            Err(_) => 0.0.into(),
        });
        let [then, otherwise] = branches.map(|branch| match (branch, node) {
            (Ok(k), Node::If { .. }) => self.value(k),
            (Ok(k), _) => self.truth(k),
            (Err(constant), _) => constant.into(),
        });
        let value = match undefined.each_ref().map(|count| count.range.low > 0.0) {
            [true, _] => otherwise,
            [_, true] => then,
            _ => match self.spreadsheet_round(node) {
                Some(rounded) => rounded,
                None => self.columns.choose(&truth, &then, &otherwise),
            },
        };
        (
            value,
            self.columns
                .choose(&truth, &undefined[0], &undefined[1])
                .linear,
        )
    }

    /// A workbook's `ROUND(x)` is `if x < 0 then −s else s`, with `s = unit · floor(|x| / unit + ½)`.
    /// For a continuous x the sign matters only at ties, and needs no binary.
    fn spreadsheet_round(&mut self, node: &Node) -> Option<Value> {
        let at = |k: NodeId| &self.tape[k as usize];
        let multiple = |k: NodeId| match at(k) {
            Node::Sum { constant, operands } if operands.len() == 1 => (*constant, operands[0]),
            _ => (0.0, (k, 1.0)),
        };
        let &Node::If {
            condition,
            then,
            otherwise,
        } = node
        else {
            return None;
        };
        let (0.0, (floor, unit)) = multiple(otherwise) else {
            return None;
        };
        let (&Node::Binary(BinaryOp::Less, x, zero), &Node::Unary(UnaryOp::Floor, raised)) =
            (at(condition), at(floor))
        else {
            return None;
        };
        let (half, (size, scale)) = multiple(raised);
        let is_round = multiple(then) == (0.0, (floor, -unit))
            && half == 0.5
            && *at(zero) == Node::Constant(0.0)
            && *at(size) == Node::Unary(UnaryOp::Abs, x);
        let x = self.value(x);
        (is_round && x.range.straddles_zero() && self.columns.lattice(&x.linear).is_none())
            .then_some(())?;
        let whole = self.columns.nearest(&self.columns.scaled(&x, scale, 0.0));
        Some(self.columns.scaled(&whole, unit, 0.0))
    }

    /// The node's value where linear rows and whole numbers can give it.
    fn exactly(&mut self, node: &Node, has_jump: bool) -> Option<Value> {
        Some(match *node {
            Node::Constant(value) => value.into(),
            Node::Variable(j) => self.columns.value(Linear::column(j)),
            Node::Sum {
                constant,
                ref operands,
            } => {
                let is_allowance = |&(a, c): &(NodeId, f64)| {
                    let largest = operands
                        .iter()
                        .fold(0.0, |most: f64, other| most.max(other.1.abs()));
                    c.abs() <= ALLOWANCE * largest
                        && matches!(self.tape[a as usize], Node::Unary(UnaryOp::Abs, _))
                };
                let is_kept = |operand: &&(NodeId, f64)| {
                    operand.1.abs() > ALLOWANCE || !is_allowance(operand)
                };
                let kept = || {
                    operands
                        .iter()
                        .filter(is_kept)
                        .map(|&(a, c)| (&self.at(a).value, c))
                };
                let range = kept().fold(constant.into(), |sum: Interval, (value, c)| {
                    sum + value.range * c
                });
                let sum = self.sum(constant, kept().map(|(value, c)| (&value.linear, c)));
                self.columns.within(sum, range)
            }
            Node::Power(a, exponent) => self.tabulated(a, |x| libm::pow(x, exponent))?,
            Node::Unary(op, a) => {
                let value = self.value(a);
                match op {
                    UnaryOp::Abs => self.columns.magnitude(&value),
                    UnaryOp::Floor => self.columns.floor(&value),
                    UnaryOp::Ceil => self.columns.ceiling(&value),
                    UnaryOp::Not => {
                        let truth = self.truth(a);
                        self.columns.truth(truth.linear.complement())
                    }
                    _ => self.tabulated(a, |x| op.apply(x))?,
                }
            }
            Node::Binary(op, a, b) if has_jump => self.binary(op, a, b)?,
            _ => return None,
        })
    }

    fn tabulated(&self, a: NodeId, function: impl Fn(f64) -> f64) -> Option<Value> {
        let linear = (self.columns).tabulate(&[&self.at(a).value.linear], |x| function(x[0]))?;
        Some(self.columns.value(linear))
    }

    fn binary(&mut self, op: BinaryOp, first: NodeId, second: NodeId) -> Option<Value> {
        use BinaryOp::*;
        let (a, b) = (self.value(first), self.value(second));
        let divisor = b.linear.as_constant().filter(|&divisor| divisor != 0.0);
        let inverse = matches!(op, Divide)
            .then(|| self.tabulated(second, f64::recip))
            .flatten();
        let columns = &mut self.columns;
        Some(match op {
            Multiply => columns.product(&a, &b)?,
            Divide => columns.product(&a, &inverse?)?,
            Max => columns.larger(&a, &b),
            Min => columns.smaller(&a, &b),
            Less | LessOrEqual => {
                let holds = columns.passes(&columns.difference(&b, &a), op == Less);
                columns.truth(holds)
            }
            Equal | NotEqual => {
                let is_equal = columns.is_zero(&columns.difference(&a, &b));
                columns.truth(if op == Equal {
                    is_equal
                } else {
                    is_equal.complement()
                })
            }
            Round | Truncate => {
                let scale = libm::pow(10.0, b.linear.as_constant()?.trunc());
                let units = columns.scaled(&a, scale, 0.0);
                let whole = match op {
                    Round => columns.nearest_even(&units),
                    _ => columns.truncated(&units),
                };
                columns.scaled(&whole, 1.0 / scale, 0.0)
            }
            IntegerDivide | Remainder => {
                let divisor = divisor?;
                let quotient = columns.truncated(&columns.scaled(&a, 1.0 / divisor, 0.0));
                let range = a
                    .range
                    .hull(Interval::ZERO)
                    .meet(Interval::around(0.0, divisor.abs()));
                match op {
                    Remainder => columns.within(a.linear - &(&quotient.linear * divisor), range),
                    _ => quotient,
                }
            }
            _ => {
                columns.value(columns.tabulate(&[&a.linear, &b.linear], |x| op.apply(x[0], x[1]))?)
            }
        })
    }
}
