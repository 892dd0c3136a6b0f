//! Rewrites general expressions in the masked variables.
//!
//! Scales are carried outward through sums, products, powers and logarithms until they join a
//! function's coefficients, so that no node holds a variable's unit. Then the tape is laid out
//! afresh in a random order.

use rustc_hash::FxHashMap;
use veilopt_shared::{BinaryOp, Node, NodeId, TapeBuilder, UnaryOp, Variable};

use crate::{
    analysis::{tidy, unless_cancelled},
    key::Stream,
};

/// A node of the model is `constant + factor · node` in the masked tape.
#[derive(Clone, Copy)]
pub(super) struct Image {
    pub constant: f64,
    pub factor: f64,
    pub node: NodeId,
}

pub(super) struct Rewriter<'a> {
    source: &'a [Node],
    variables: &'a [Variable],
    pub images: Vec<Image>,
    pub tape: TapeBuilder,
    /// For each masked node, the first of the model's that is `constant + factor` times it.
    pub sources: Vec<(NodeId, f64, f64)>,
    /// Whether each operand must have a node of its own, by which a proof can name it.
    names_operands: bool,
    /// The node that holds a source node over a divisor, by that node and the divisor's bits.
    quotients: FxHashMap<(NodeId, u64), NodeId>,
}

/// Beyond this range a scale stays inside its formula, where it cannot overflow others.
fn is_moderate(factor: f64) -> bool {
    (1e-100..1e100).contains(&factor.abs())
}

impl<'a> Rewriter<'a> {
    /// `variable` gives the origin, the scale and the place of one of the model's variables, and
    /// `variables` are the masked ones.
    pub fn run(
        source: &'a [Node],
        variables: &'a [Variable],
        variable: impl Fn(usize) -> (f64, f64, u32),
        names_operands: bool,
        stream: &mut Stream,
    ) -> Self {
        let mut rewriter = Self {
            source,
            variables,
            images: Vec::with_capacity(source.len()),
            tape: TapeBuilder::default(),
            sources: Vec::new(),
            names_operands,
            quotients: FxHashMap::default(),
        };
        for node in source {
            let image = match *node {
                Node::Variable(j) => {
                    let (origin, scale, place) = variable(j as usize);
                    rewriter.push(origin, scale, Node::Variable(place))
                }
                Node::Sum {
                    constant,
                    ref operands,
                } => rewriter.sum(constant, operands, stream.sign()),
                _ => rewriter.scale_free(node).unwrap_or_else(|| {
                    let unscaled = node.with_operands(|a| rewriter.over(a, 1.0));
                    rewriter.push(0.0, 1.0, unscaled)
                }),
            };
            rewriter.images.push(image);
        }
        rewriter
    }

    fn push(&mut self, constant: f64, factor: f64, node: Node) -> Image {
        self.sources
            .push((self.images.len() as NodeId, constant, factor));
        Image {
            constant,
            factor,
            node: self.tape.push(node),
        }
    }

    fn sum(&mut self, constant: f64, operands: &[(NodeId, f64)], sign: f64) -> Image {
        let (mut total, mut magnitude) = (constant, constant.abs());
        let mut summands = Vec::with_capacity(operands.len());
        for &(a, c) in operands {
            let image = self.images[a as usize];
            total += c * image.constant;
            magnitude += (c * image.constant).abs();
            summands.push((image.node, tidy(c * image.factor)));
        }
        let constant = tidy(unless_cancelled(total, magnitude));
        if let [(node, factor)] = summands[..]
            && is_moderate(factor)
        {
            return Image {
                constant,
                factor,
                node,
            };
        }
        let largest = summands.iter().fold(0.0, |l, s| f64::max(l, s.1.abs()));
        let factor = sign * if is_moderate(largest) { largest } else { 1.0 };
        let operands = summands.iter().map(|&(a, c)| (a, tidy(c / factor)));
        let node = Node::Sum {
            constant: 0.0,
            operands: operands.collect(),
        };
        self.push(constant, factor, node)
    }

    /// The image of a node whose operands' scales can be taken outside it.
    fn scale_free(&mut self, node: &Node) -> Option<Image> {
        use BinaryOp as B;
        use UnaryOp as U;
        let scale = |k: NodeId| self.images[k as usize].factor;
        let common = |a: NodeId, b: NodeId| {
            let varying = [a, b].map(|k| match self.source[k as usize] {
                Node::Constant(_) => 0.0,
                _ => scale(k).abs(),
            });
            varying[0].max(varying[1])
        };
        // The constant and the factor of the result, and what each operand is divided by.
        let (constant, factor, divisors) = match *node {
            Node::Constant(value) if is_moderate(value) => {
                return Some(self.push(0.0, value, Node::Constant(1.0)));
            }
            Node::Power(a, p) if p.fract() == 0.0 => (0.0, libm::pow(scale(a), p), [scale(a); 3]),
            Node::Power(a, p) => (0.0, libm::pow(scale(a).abs(), p), [scale(a).abs(); 3]),
            Node::Unary(U::Sqrt, a) => (0.0, scale(a).abs().sqrt(), [scale(a).abs(); 3]),
            Node::Unary(U::Abs, a) => (0.0, scale(a).abs(), [scale(a); 3]),
            Node::Unary(op @ (U::Log | U::Log10), a) => {
                (op.apply(scale(a).abs()), 1.0, [scale(a).abs(); 3])
            }
            Node::Binary(op @ (B::Multiply | B::Divide), a, b) => {
                (0.0, op.apply(scale(a), scale(b)), [scale(a), scale(b), 1.0])
            }
            Node::Binary(B::Min | B::Max, a, b) => (0.0, common(a, b), [common(a, b); 3]),
            Node::Binary(B::Atan2 | B::Less | B::LessOrEqual | B::Equal | B::NotEqual, a, b) => {
                (0.0, 1.0, [common(a, b); 3])
            }
            Node::If {
                then, otherwise, ..
            } => {
                let unit = common(then, otherwise);
                (0.0, unit, [1.0, unit, unit])
            }
            _ => return None,
        };
        if !is_moderate(factor) || !divisors.into_iter().all(is_moderate) {
            return None;
        }
        let mut divisors = divisors.into_iter();
        let node = node.with_operands(|a| self.over(a, divisors.next().unwrap_or(1.0)));
        Some(self.push(constant, factor, node))
    }

    /// A masked node whose value is source node `k` over `divisor`.
    fn over(&mut self, k: NodeId, divisor: f64) -> NodeId {
        let image = self.images[k as usize];
        let is_named = !self.names_operands || self.sources[image.node as usize].0 == k;
        if image.constant == 0.0 && image.factor == divisor && is_named {
            return image.node;
        }
        if let Some(&known) = self.quotients.get(&(k, divisor.to_bits())) {
            return known;
        }
        let (mut constant, slope) = (tidy(image.constant / divisor), tidy(image.factor / divisor));
        let mut operands = vec![(image.node, slope)];
        match (&self.source[k as usize], &self.tape[image.node]) {
            (Node::Sum { operands: own, .. }, Node::Sum { operands: all, .. }) if own.len() > 1 => {
                operands = all.iter().map(|&(a, c)| (a, tidy(slope * c))).collect();
            }
            // What is zero on a bound must stay so exactly: just below, a root is undefined.
            (_, &Node::Variable(place)) => {
                let variable = self.variables[place as usize];
                for at_bound in [slope * variable.lower, slope * variable.upper] {
                    if unless_cancelled(constant + at_bound, constant.abs()) == 0.0 {
                        constant = tidy(-at_bound);
                    }
                }
            }
            _ => {}
        }
        let quotient = match self.source[k as usize] {
            Node::Constant(value) => Node::Constant(tidy(value / divisor)),
            _ => Node::Sum { constant, operands },
        };
        let node = self.push(0.0, 1.0, quotient).node;
        self.sources[node as usize] = (k, 0.0, divisor);
        self.quotients.insert((k, divisor.to_bits()), node);
        node
    }
}

/// Shuffles operands that commute, and lays out what `roots` need in the order of a walk from
/// them, which keeps nothing of the model's order. The roots are renamed. Also returns the
/// old node at each place.
pub(super) fn lay_out(
    mut tape: Vec<Node>,
    roots: &mut [NodeId],
    stream: &mut Stream,
) -> (Vec<Node>, Vec<NodeId>) {
    use BinaryOp::{Equal, Max, Min, Multiply, NotEqual};
    for node in &mut tape {
        match node {
            Node::Sum { operands, .. } => stream.shuffle(operands),
            Node::Binary(Multiply | Min | Max | Equal | NotEqual, a, b) if stream.coin() => {
                std::mem::swap(a, b);
            }
            _ => {}
        }
    }
    const UNPLACED: NodeId = NodeId::MAX;
    let (mut places, mut laid_out) = (vec![UNPLACED; tape.len()], TapeBuilder::default());
    let (mut pending, mut order) = (Vec::new(), Vec::new());
    for root in roots {
        pending.push((*root, false));
        while let Some((k, operands_placed)) = pending.pop() {
            let node = &tape[k as usize];
            if places[k as usize] != UNPLACED {
                continue;
            }
            if operands_placed {
                order.push(k);
                places[k as usize] = laid_out.push(node.with_operands(|a| places[a as usize]));
            } else {
                pending.push((k, true));
                pending.extend(node.operands().map(|a| (a, false)));
            }
        }
        *root = places[*root as usize];
    }
    (laid_out.finish(), order)
}
