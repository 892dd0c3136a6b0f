//! Finds the linear estimator of an atom that is best at a point. The kernel gives its constant.

use veilopt_kernel::{Domain, estimate};
use veilopt_shared::{BinaryOp, Node, NodeId, numbers::Interval, proof::Estimate};

use super::lifting::{Atom, Kind, Lifting};

/// A function that is neither convex nor concave is sampled at so many points for its envelope.
const SAMPLES: usize = 24;
const PIECES: usize = 24;

/// The device's constant may fall short by this share of the terms.
const MARGIN: f64 = 3e-9;

/// A slope may be rounded by this share of its change over the box, which shortens the proof.
const COARSE: f64 = 1.0 / 4096.0;

pub struct Estimators<'p> {
    tape: &'p [Node],
    values: Vec<f64>,
    slopes: Vec<f64>,
}

/// A tangent's point is rounded by this share of its room, which costs the square of that in value.
const FINE: f64 = 1.0 / 8192.0;

/// The nearest multiple of a power of two that is at most `grain`.
pub fn rounded(value: f64, grain: f64) -> f64 {
    let unit = f64::from_bits(grain.to_bits() & (0x7ff << 52));
    Some((value / unit).round() * unit)
        .filter(|own| own.is_finite())
        .unwrap_or(value)
}

impl<'p> Estimators<'p> {
    pub fn new(tape: &'p [Node]) -> Self {
        Self {
            tape,
            values: vec![0.0; tape.len()],
            slopes: vec![0.0; tape.len()],
        }
    }

    /// A curve's value and slope.
    fn at(&mut self, inputs: &[NodeId], nodes: &[NodeId], u: f64) -> (f64, f64) {
        inputs
            .iter()
            .for_each(|&k| (self.values[k as usize], self.slopes[k as usize]) = (u, 1.0));
        let mut last = (0.0, 0.0);
        for &k in nodes {
            let node = &self.tape[k as usize];
            last = (node.value(&[], &self.values), 0.0);
            node.for_each_partial(&self.values, last.0, |a, partial| {
                last.1 += if self.slopes[a as usize] == 0.0 {
                    0.0
                } else {
                    partial * self.slopes[a as usize]
                };
            });
            (self.values[k as usize], self.slopes[k as usize]) = last;
        }
        last
    }

    /// What the atom should be, given its arguments at a point of the relaxation.
    pub fn true_value(
        &mut self,
        lifting: &Lifting,
        atom: &Atom,
        domain: &Domain,
        x: &[f64],
    ) -> Option<f64> {
        let read = |column: usize| domain.range(column).clip(lifting.form(column).value(x));
        match &atom.kind {
            Kind::Curve {
                argument,
                inputs,
                nodes,
                ..
            } => Some(self.at(inputs, nodes, read(*argument)).0),
            Kind::Binary(op, [a, b]) => Some(op.apply(read(*a), read(*b))),
            Kind::Opaque => None,
        }
    }

    /// An estimator of `sign` times the atom from below, with its constant. `own` is the atom's value.
    pub fn separate(
        &mut self,
        lifting: &Lifting,
        atom: &Atom,
        domain: &mut Domain,
        x: &[f64],
        (own, sign): (f64, f64),
    ) -> Option<(Estimate, f64)> {
        let (column, read) = (atom.column as u32, |column: usize| {
            lifting.form(column).value(x)
        });
        match &atom.kind {
            &Kind::Curve {
                argument,
                ref curve,
                ref inputs,
                ref nodes,
            } => {
                let range = domain.range(argument);
                let [_, first, second] = curve.over(domain, range);
                let mut at = |u: f64| {
                    let (value, slope) = self.at(inputs, nodes, u);
                    (sign * value, sign * slope)
                };
                let u = short(read(argument), range);
                let (slope, touch) = match second * sign {
                    bend if bend.low >= 0.0 => tangent(&mut at, range, u)?,
                    bend if bend.high <= 0.0 => (
                        secant(&mut at, range, first * sign)
                            .map(|slope| coarse(slope, first, range))?,
                        u,
                    ),
                    _ => envelope(&mut at, range, u)?,
                };
                let (slope, touch) = match range.is_bounded() && first.is_bounded() {
                    true => (
                        rounded(slope, FINE * FINE * first.width()),
                        short(touch, range),
                    ),
                    false => (slope, touch),
                };
                let (least, work) = curve.least(domain, sign, -slope, touch, PIECES);
                domain.work += work + 16 * nodes.len();
                let floor = least - MARGIN * (least.abs() + (slope * touch).abs());
                Some((
                    Estimate {
                        node: (column, sign),
                        arguments: vec![(argument as u32, -slope)],
                        at: touch,
                    },
                    floor,
                ))
                .filter(|_| floor.is_finite())
            }
            &Kind::Binary(op, [a, b]) => {
                let [ra, rb, rw] = [a, b, atom.column].map(|column| domain.range(column));
                let planes: Vec<[f64; 3]> = match op {
                    BinaryOp::Multiply => corners(ra, rb, sign)
                        .map(|[p, q]| [sign, -sign * q, -sign * p])
                        .collect(),
                    // As a product, `a = w · b`, of which a larger w needs the side that b's sign says.
                    BinaryOp::Divide => {
                        let side = -sign * read(b).signum();
                        corners(rw, rb, side)
                            .map(|[p, q]| [-side * q, side, -side * p])
                            .collect()
                    }
                    _ if (op == BinaryOp::Max) == (sign > 0.0) => {
                        vec![[sign, -sign, 0.0], [sign, 0.0, -sign]]
                    }
                    _ => {
                        let ends = [[ra.low, rb.low], [ra.high, rb.high]].into_iter();
                        let by_a =
                            |b: f64| (op.apply(ra.high, b) - op.apply(ra.low, b)) / ra.width();
                        let by_b =
                            |a: f64| (op.apply(a, rb.high) - op.apply(a, rb.low)) / rb.width();
                        ends.map(|[a, b]| {
                            [1.0, -by_a(b), -by_b(a)]
                                .map(|own| if own.is_nan() { 0.0 } else { sign * own })
                        })
                        .collect()
                    }
                };
                let point = [own, read(a), read(b)];
                let found = planes.into_iter().filter_map(|plane| {
                    let own = Estimate {
                        node: (column, plane[0]),
                        arguments: vec![(a as u32, plane[1]), (b as u32, plane[2])],
                        at: 0.0,
                    };
                    let least = estimate(domain, &own, 0)?.floor;
                    domain.work += 20;
                    let terms = [0, 1, 2].map(|k| plane[k] * point[k]);
                    let floor =
                        least - 1e-3 * MARGIN * (least.abs() + terms[1].abs() + terms[2].abs());
                    floor
                        .is_finite()
                        .then(|| (floor - terms.iter().sum::<f64>(), own, floor))
                });
                found
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                    .map(|(_, own, floor)| (own, floor))
            }
            Kind::Opaque => None,
        }
    }
}

/// The corners at which a product's tangent planes lie below it, or with a negative sign above it.
fn corners(a: Interval, b: Interval, sign: f64) -> impl Iterator<Item = [f64; 2]> {
    let ends = if sign > 0.0 {
        [[a.low, b.low], [a.high, b.high]]
    } else {
        [[a.low, b.high], [a.high, b.low]]
    };
    let short = move |[p, q]: [f64; 2]| match a.is_bounded() && b.is_bounded() {
        true => [
            rounded(p, COARSE * COARSE * a.width()),
            rounded(q, COARSE * COARSE * b.width()),
        ],
        false => [p, q],
    };
    ends.into_iter()
        .filter(|corner| corner.iter().all(|end| end.is_finite()))
        .map(short)
}

/// A point of the range near `u`, with few significant bits. An end stays as it is.
fn short(u: f64, range: Interval) -> f64 {
    let room = (u - range.low).min(range.high - u);
    match room > 0.0 && room.is_finite() {
        true => rounded(u, FINE * room),
        false => range.clip(u),
    }
}

fn coarse(slope: f64, slopes: Interval, range: Interval) -> f64 {
    if range.is_bounded() {
        rounded(slope, COARSE * COARSE * slopes.width().min(slope.abs()))
    } else {
        slope
    }
}

/// The slope and the point of a tangent near `u`, which moves inward from where the slope is infinite.
fn tangent(at: &mut impl FnMut(f64) -> (f64, f64), range: Interval, u: f64) -> Option<(f64, f64)> {
    const STEEPEST: f64 = 1e7;
    let inside = if range.is_bounded() {
        range.middle()
    } else {
        range.clip(0.0) + if range.low.is_finite() { 1.0 } else { -1.0 }
    };
    [0.0, 1e-5, 1e-3, 0.03, 0.3, 1.0]
        .into_iter()
        .find_map(|share| {
            let u = u + share * (inside - u);
            let (value, slope) = at(u);
            (value.is_finite() && slope.abs() < STEEPEST).then_some((slope, u))
        })
}

/// Over a range with one end, a concave function stays above the line of its last slope.
fn secant(
    at: &mut impl FnMut(f64) -> (f64, f64),
    range: Interval,
    slopes: Interval,
) -> Option<f64> {
    let slope = match (range.low.is_finite(), range.high.is_finite()) {
        (true, true) => (at(range.high).0 - at(range.low).0) / range.width(),
        (true, false) => slopes.low,
        _ => slopes.high,
    };
    slope.is_finite().then_some(slope)
}

/// The slope of the lower hull of some samples at `u`, and a point at which that line touches.
fn envelope(at: &mut impl FnMut(f64) -> (f64, f64), range: Interval, u: f64) -> Option<(f64, f64)> {
    if !range.is_bounded() {
        return tangent(at, range, u);
    }
    let (step, (own, slope)) = (range.width() / SAMPLES as f64, at(u));
    let places = (0..=SAMPLES).map(|k| range.clip(range.low + k as f64 * step));
    let samples: Vec<(f64, f64)> = places
        .map(|x| (x, at(x).0))
        .filter(|sample| sample.1.is_finite())
        .collect();
    let lies_below = |&(x, y): &(f64, f64)| own + slope * (x - u) <= y + MARGIN * y.abs();
    if slope.is_finite() && samples.iter().all(lies_below) {
        return Some((slope, u));
    }
    let mut hull: Vec<(f64, f64)> = Vec::new();
    for next in samples {
        while let [.., a, b] = hull[..]
            && (b.1 - a.1) * (next.0 - a.0) >= (next.1 - a.1) * (b.0 - a.0)
        {
            hull.pop();
        }
        hull.push(next);
    }
    let [mut left, mut right] = *hull
        .array_windows()
        .find(|[_, right]| right.0 >= u)
        .or(hull.last_chunk())?;
    // Each end that is not the range's moves to where the line touches.
    for halving in 1..8 {
        let slope = (right.1 - left.1) / (right.0 - left.0);
        for (end, side) in [
            (&mut left, Interval::at_most(u)),
            (&mut right, Interval::at_least(u)),
        ] {
            let near = [-1.0, 1.0]
                .map(|sign| {
                    range
                        .meet(side)
                        .clip(end.0 + sign * step / f64::from(1 << halving))
                })
                .map(|x| (x, at(x).0));
            *end = near
                .into_iter()
                .filter(|own| own.1.is_finite() && own.0 != u)
                .fold(*end, |best, own| {
                    if own.1 - slope * own.0 < best.1 - slope * best.0 {
                        own
                    } else {
                        best
                    }
                });
        }
    }
    let slope = (right.1 - left.1) / (right.0 - left.0);
    slope
        .is_finite()
        .then_some((slope, if left.0 > range.low { left.0 } else { right.0 }))
}
