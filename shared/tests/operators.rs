//! Every operator's ranges, against its values and derivatives at sampled points.

use fastrand::Rng;
use veilopt_shared::{BinaryOp as B, Node, UnaryOp, numbers::Interval};

fn nodes() -> Vec<Node> {
    let binary = [
        B::Multiply,
        B::Divide,
        B::Power,
        B::Atan2,
        B::Min,
        B::Max,
        B::Remainder,
        B::IntegerDivide,
        B::Round,
        B::Truncate,
        B::Precision,
        B::Less,
        B::LessOrEqual,
        B::Equal,
        B::NotEqual,
        B::And,
        B::Or,
    ];
    let exponents = [
        -9.0, -3.0, -2.0, -1.0, -0.5, 0.0, 0.3, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 10.0, 11.0,
    ];
    let unary = UnaryOp::ALL.iter().map(|&op| Node::Unary(op, 0));
    let choice = Node::If {
        condition: 0,
        then: 1,
        otherwise: 0,
    };
    (unary.chain(binary.map(|op| Node::Binary(op, 0, 1))))
        .chain(exponents.map(|p| Node::Power(0, p)))
        .chain([choice])
        .collect()
}

/// Often a pole, an edge of a domain, or a whole number.
fn number(rng: &mut Rng) -> f64 {
    match rng.u8(..4) {
        0 => f64::from(rng.i8(-4..=4)) / 2.0,
        1 => 2.0 * rng.f64() - 1.0,
        _ => (rng.f64() - 0.5) * 10_f64.powi(rng.i32(-2..3)),
    }
}

fn range_around(rng: &mut Rng, x: f64, y: f64) -> Interval {
    let mut end = |open: f64| match rng.u8(..8) {
        0 => open,
        1 | 2 => number(rng),
        _ => x,
    };
    Interval::new(
        end(f64::NEG_INFINITY).min(x).min(y),
        end(f64::INFINITY).max(x).max(y),
    )
}

fn roughly_holds(range: Interval, value: f64, error: f64) -> bool {
    !(value + error).is_finite() || (range + Interval::around(0.0, error)).contains(value)
}

#[test]
fn ranges_inverses_and_derivative_ranges_hold_every_sample() {
    let rng = &mut Rng::with_seed(7);
    for node in nodes() {
        for _ in 0..4000 {
            let x = [number(rng), number(rng)];
            let y = x.map(|x| {
                if rng.bool() {
                    x
                } else if rng.bool() {
                    number(rng)
                } else {
                    x + 0.01
                }
            });
            let middle = [0, 1].map(|k| 0.5 * (x[k] + y[k]));
            let ranges = [0, 1].map(|k| range_around(rng, x[k], y[k]));
            let of = |k: u32| ranges[k as usize];
            let [at_x, at_y, between] = [x, y, middle].map(|at| node.value(&[], &at));
            if !at_x.is_finite() {
                continue;
            }
            let (case, range) = (
                format!("{node:?} at {x:?} and {y:?} in {ranges:?}"),
                node.range(&[], of),
            );
            assert!(
                roughly_holds(range, at_x, 1e-15 * at_x.abs()),
                "range of {case}: {range:?}"
            );
            let own = node.range(&[], |k| x[k as usize].into());
            let inverse = node.operand_ranges(own, of);
            assert!(
                inverse[0].contains(x[0]) && inverse[1].contains(x[1]),
                "inverse of {case}: {inverse:?}"
            );
            if matches!(node, Node::If { .. }) || !(at_y + between).is_finite() {
                continue;
            }
            // The mean value theorem, for the first and the second difference.
            let (partials, step) = (node.partial_ranges(of), [0, 1].map(|k| y[k] - x[k]));
            let error = 1e-12 * (1.0 + at_x.abs() + at_y.abs() + between.abs());
            let rise = partials.first[0] * step[0] + partials.first[1] * step[1];
            assert!(
                roughly_holds(rise, at_y - at_x, error),
                "slope of {case}: {rise:?}"
            );
            let [aa, ab, bb] = partials.second;
            let bend = (aa * (step[0] * step[0])
                + ab * (2.0 * step[0] * step[1])
                + bb * (step[1] * step[1]))
                * 0.25;
            assert!(
                roughly_holds(bend, at_x + at_y - 2.0 * between, error),
                "bend of {case}: {bend:?}"
            );
        }
    }
}

#[test]
fn ranges_at_a_point_are_tight_and_hold_the_true_digits() {
    // Each value as the sum of two doubles, from the constants' decimal expansions.
    let known = [
        (
            UnaryOp::Exp,
            1.0,
            std::f64::consts::E,
            1.445_646_891_729_250_2e-16,
        ),
        (
            UnaryOp::Log,
            2.0,
            std::f64::consts::LN_2,
            2.319_046_813_846_299_6e-17,
        ),
        (
            UnaryOp::Sqrt,
            2.0,
            std::f64::consts::SQRT_2,
            -9.667_293_313_452_913e-17,
        ),
        (
            UnaryOp::Acos,
            -1.0,
            std::f64::consts::PI,
            1.224_646_799_147_353_2e-16,
        ),
    ];
    for (op, a, high, low) in known {
        let range = op.range(a.into()) - high;
        assert!(range.contains(low) && range.width() < 1e-14, "{op:?}");
    }
    // log Γ(1/2) = log √π, log Φ(0) = −log 2, and Γ(21) = 20!.
    for (op, a, value) in [
        (UnaryOp::LogGamma, 0.5, 0.5 * std::f64::consts::PI.ln()),
        (UnaryOp::LogGamma, 21.0, 2_432_902_008_176_640_000_f64.ln()),
        (UnaryOp::LogNdtr, 0.0, -std::f64::consts::LN_2),
        (
            UnaryOp::LogNdtr,
            -25.0,
            (0.5 * libm::erfc(25.0 / 2_f64.sqrt())).ln(),
        ),
    ] {
        let range = op.range(a.into());
        assert!(
            range.widened(1e-15).contains(value) && range.width() < 1e-11,
            "{op:?}"
        );
    }
    assert_eq!(
        UnaryOp::Sqrt.range(Interval::new(-1.0, 9.0)),
        Interval::new(0.0, 3.0)
    );
    assert!(UnaryOp::Log.range(Interval::new(-1.0, 0.0)).is_empty());
}
