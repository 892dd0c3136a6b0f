//! The constant that makes a linear function of a node and its arguments a valid inequality.

use veilopt_shared::{BinaryOp, Node, NodeId, numbers::Interval, proof::Estimate};

use crate::{Domain, Inequality};

/// The inequality of an estimate. A function of one column is examined on up to `pieces` pieces.
pub fn estimate(domain: &mut Domain, estimate: &Estimate, pieces: usize) -> Option<Inequality> {
    let entries = || [&estimate.node].into_iter().chain(&estimate.arguments);
    entries()
        .all(|&(column, coefficient)| domain.has(column as usize) && coefficient.is_finite())
        .then_some(())?;
    let (column, own) = (estimate.node.0 as usize, estimate.node.1);
    let floor = match (domain.node(column)?, &estimate.arguments[..]) {
        (_, &[(argument, slope)]) => {
            let curve = Curve::new(domain, column, argument as usize);
            let (least, work) = curve.least(domain, own, slope, estimate.at, pieces);
            domain.work += work;
            least
        }
        (&Node::Binary(op, a, b), &[first, second]) => {
            let [a, b] = [a, b].map(|k| domain.node_column(k));
            let (first, second) = if first.0 as usize == a {
                (first, second)
            } else {
                (second, first)
            };
            ((first.0 as usize, second.0 as usize) == (a, b)).then_some(())?;
            let [w, a, b] = [(column, own), (a, first.1), (b, second.1)]
                .map(|(column, k)| (domain.range(column), k));
            match op {
                BinaryOp::Multiply => bilinear(w.1, a, b),
                BinaryOp::Divide => bilinear(a.1, w, b),
                BinaryOp::Max => larger(w.1, a, b),
                BinaryOp::Min => larger(-w.1, (-a.0, -a.1), (-b.0, -b.1)),
                _ => return None,
            }
        }
        _ => return None,
    };
    let entries = entries().map(|&(column, coefficient)| (column, coefficient.into()));
    Some(Inequality {
        entries: entries.collect(),
        floor: floor.min(f64::MAX),
    })
}

/// A range and a coefficient.
type Operand = (Interval, f64);

/// The least of `k·ab + p·a + q·b`, which is `k (a + q/k)(b + p/k) − pq/k` (McCormick, 1976).
fn bilinear(k: f64, (a, p): Operand, (b, q): Operand) -> f64 {
    match k {
        0.0 => (a * p + b * q).low,
        _ => {
            ((a + Interval::point(q) / k) * (b + Interval::point(p) / k) * k
                - Interval::point(p) * q / k)
                .low
        }
    }
}

/// The least of `k·max(a, b) + p·a + q·b`.
fn larger(k: f64, (a, p): Operand, (b, q): Operand) -> f64 {
    let mixed = |share: f64| {
        (a * (Interval::point(k) * share + p) + b * ((1.0 - Interval::point(share)) * k + q)).low
    };
    match k > 0.0 {
        true => mixed((-p / k).clamp(0.0, 1.0)),
        false => mixed(0.0).min(mixed(1.0)),
    }
}

/// A node as a function of one column. Whatever else it reads counts by its range.
pub struct Curve {
    /// The columns that it is made of, with the node last.
    columns: Vec<usize>,
    argument: usize,
}

/// Holds a value and its first two derivatives.
type Jet = [Interval; 3];

impl Curve {
    /// The function from the column `argument` to the column `node`.
    pub fn new(domain: &Domain, node: usize, argument: usize) -> Self {
        Self {
            columns: domain.columns_under([node], Some(argument)),
            argument,
        }
    }

    /// The value and the derivatives over a range of the argument. The value is empty where the
    /// function is defined nowhere, and the derivatives are unknown where it may jump or leave
    /// its domain.
    pub fn over(&self, domain: &Domain, range: Interval) -> Jet {
        let (zero, mut jets) = (
            Interval::ZERO,
            Vec::<Jet>::with_capacity(self.columns.len()),
        );
        for &column in &self.columns {
            let of = |k: NodeId| {
                jets[self
                    .columns
                    .partition_point(|&other| other < domain.node_column(k))]
            };
            jets.push(match domain.node(column) {
                _ if column == self.argument => [range, 1.0.into(), zero],
                None => [domain.range(column), zero, zero],
                Some(node @ Node::Sum { operands, .. }) => {
                    let derivative = |order: usize| {
                        operands
                            .iter()
                            .fold(zero, |sum, &(a, c)| sum + of(a)[order] * c)
                    };
                    [node.range(&[], |a| of(a)[0]), derivative(1), derivative(2)]
                }
                Some(node) if node.operands().all(|a| of(a)[1..] == [zero; 2]) => {
                    [node.range(&[], |a| of(a)[0]), zero, zero]
                }
                Some(node) => {
                    let (value, partials) = (
                        node.range(&[], |a| of(a)[0]),
                        node.partial_ranges(|a| of(a)[0]),
                    );
                    let mut operands = node
                        .operands()
                        .skip(usize::from(matches!(node, Node::If { .. })))
                        .map(of);
                    let [a, b] = [(); 2].map(|()| operands.next().unwrap_or([zero; 3]));
                    let ([by_a, by_b], [aa, ab, bb]) = (partials.first, partials.second);
                    let bend = aa * (a[1].abs() * a[1].abs())
                        + ab * a[1] * b[1] * 2.0
                        + bb * (b[1].abs() * b[1].abs());
                    let leaves_domain = match *node {
                        Node::Unary(op, _) => a[0].meet(op.domain()) != a[0],
                        Node::Power(_, p) => p.fract() != 0.0 && a[0].low < 0.0,
                        Node::Binary(BinaryOp::Power, ..) => {
                            a[0].low < 0.0 && !(b[0].is_point() && b[0].low.fract() == 0.0)
                        }
                        _ => false,
                    };
                    match (node.jumps() && by_a == Interval::ALL) || leaves_domain {
                        true => [value, Interval::ALL, Interval::ALL],
                        false => [
                            value,
                            by_a * a[1] + by_b * b[1],
                            by_a * a[2] + by_b * b[2] + bend,
                        ],
                    }
                }
            });
        }
        jets[jets.len() - 1]
    }

    /// A lower bound on `own · node + slope · argument`, by bisecting the piece with the least one,
    /// and the work that took.
    pub fn least(
        &self,
        domain: &Domain,
        own: f64,
        slope: f64,
        at: f64,
        most_pieces: usize,
    ) -> (f64, usize) {
        /// It stops once the bound is this near to a value that it has met, beside the terms there.
        const NEAR: f64 = 1e-9;
        let (mut met, mut evaluations) = (f64::INFINITY, 0);
        let mut jet = |range: Interval| {
            let [value, first, second] = self.over(domain, range);
            let own = [
                value * own + range * slope,
                first * own + slope,
                second * own,
            ];
            if range.is_point() && !value.is_empty() {
                met = met.min(own[0].low - NEAR * (own[0].magnitude() + (range.low * slope).abs()));
            }
            evaluations += 1;
            (own, met)
        };
        let mut bound = |piece: Interval| {
            let ([value, first, second], met) = jet(piece);
            if value.is_empty() || value.low >= met {
                return (
                    if value.is_empty() {
                        f64::INFINITY
                    } else {
                        value.low
                    },
                    met,
                );
            }
            // An end at which it is undefined, or which is infinite, shows nothing.
            let mut end = |x: f64| match x.is_finite().then(|| jet(x.into())) {
                Some(([value, ..], met)) if !value.is_empty() => (value.low, met),
                _ => (f64::NEG_INFINITY, met),
            };
            let (least, met) = match () {
                _ if first.low >= 0.0 => end(piece.low),
                _ if first.high <= 0.0 => end(piece.high),
                _ if second.high <= 0.0 => {
                    let (left, right) = (end(piece.low), end(piece.high));
                    (left.0.min(right.0), right.1)
                }
                _ => {
                    let p = if at.is_finite() && (piece.contains(at) || second.low >= 0.0) {
                        piece.clip(at)
                    } else {
                        split(piece)
                    };
                    let (([own, tilt, _], met), steps) = (jet(p.into()), piece - p);
                    let mut taylor =
                        (own + tilt * steps + steps.abs() * steps.abs() * second * 0.5).low;
                    if second.low > 0.0 {
                        taylor = taylor.max((own - tilt.abs() * tilt.abs() / second.low * 0.5).low);
                    }
                    (
                        if own.is_empty() || tilt.is_empty() {
                            f64::NEG_INFINITY
                        } else {
                            taylor.max((own + first * steps).low)
                        },
                        met,
                    )
                }
            };
            (
                if first.is_empty() || second.is_empty() {
                    value.low
                } else {
                    least.max(value.low)
                },
                met,
            )
        };
        let whole = domain.range(self.argument);
        let (first, mut met) = bound(whole);
        let mut pieces = vec![(first, whole)];
        loop {
            let lowest = (0..pieces.len())
                .min_by(|&a, &b| pieces[a].0.total_cmp(&pieces[b].0))
                .unwrap_or(0);
            let (least, piece) = pieces.swap_remove(lowest);
            if least >= met || pieces.len() + 1 >= most_pieces || piece.is_point() {
                return (least, 16 * evaluations * self.columns.len());
            }
            for half in [
                Interval::at_most(split(piece)),
                Interval::at_least(split(piece)),
            ]
            .map(|side| piece.meet(side))
            {
                let own;
                (own, met) = bound(half);
                pieces.push((own.max(least), half));
            }
        }
    }
}

/// A point within a range: its middle, or if it has none, one that moves out as the range does.
fn split(range: Interval) -> f64 {
    match (range.low.is_finite(), range.high.is_finite()) {
        (true, true) => range.middle(),
        (true, false) => range.clip((range.low + 1.0 + range.low.abs()).min(f64::MAX)),
        (false, true) => range.clip((range.high - 1.0 - range.high.abs()).max(f64::MIN)),
        (false, false) => 0.0,
    }
}
