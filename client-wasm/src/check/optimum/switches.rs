//! Judges a point that lies on kinks or jumps that were not lifted, a smooth piece at a time.
//!
//! Derivatives say nothing of what lies across a kink. So the point must be an optimum of its own
//! piece, and crossing any one of the borders must not help. Where the borders' normals are
//! independent, crossing several then cannot help either.

use veilopt_shared::{BinaryOp, Node, NodeId, UnaryOp};

use super::{Finding, Flaw, Optimum, smooth};
use crate::{
    analysis::Sizes,
    check::{Claim, point::Point, subject::Subject},
    numerics::Wide,
    reformulate::{pieces, stabilise},
};

/// A border is near if a move of this share of every radius could cross it.
const NEAR: f64 = 1e-5;

/// The most pieces that are examined, and the most passes' worth of work in all of them.
const MOST_PIECES: usize = 200;
const MOST_WORK: f64 = 3e7;

/// The borders that are near, in the order of the tape, each with the side that the point is on.
pub fn near_borders(subject: &Subject, point: &Point) -> Vec<(NodeId, bool)> {
    let mut variations = None;
    let near = |(k, node): (NodeId, &Node)| {
        let (a, b) = pieces::switch_operands(node)?;
        let variations = variations.get_or_insert_with(|| point.variations(&point.radius(subject)));
        let at = |k: NodeId| {
            Some((
                *point.nodes.get(subject.evaluated(k))?,
                variations[subject.evaluated(k)],
            ))
        };
        let (a, b) = (at(a)?, b.map_or(Some((0.0, 0.0)), at)?);
        let is_above = if matches!(node, Node::Binary(BinaryOp::LessOrEqual, ..)) {
            a.0 > b.0
        } else {
            a.0 >= b.0
        };
        ((a.0 - b.0).abs() < NEAR * (a.1 + b.1)).then_some((k, is_above))
    };
    (0..).zip(&subject.shape.tape).filter_map(near).collect()
}

/// Whether a step function is about to jump, for which there is no smooth piece to examine.
pub fn is_near_a_step(subject: &Subject, point: &Point) -> bool {
    use BinaryOp::{Equal, IntegerDivide, NotEqual, Precision, Remainder, Round, Truncate};
    let mut variations = None;
    let tape = &point.problem.tape;
    let is_near = |(k, node): (usize, &Node)| {
        let mut variation = |a: NodeId| {
            NEAR * variations.get_or_insert_with(|| point.variations(&point.radius(subject)))
                [a as usize]
        };
        let (value, at) = (point.nodes[k], |a: NodeId| point.nodes[a as usize]);
        match *node {
            Node::Unary(op @ (UnaryOp::Floor | UnaryOp::Ceil), a) => {
                op.apply(at(a) - variation(a)) != op.apply(at(a) + variation(a))
            }
            Node::Binary(Equal | NotEqual, a, b) => {
                (at(a) - at(b)).abs() < variation(a) + variation(b)
            }
            Node::Binary(op @ (Remainder | IntegerDivide | Round | Truncate | Precision), a, b) => {
                [-variation(a), variation(a)]
                    .iter()
                    .any(|step| (op.apply(at(a) + step, at(b)) - value).abs() > 2.0 * step.abs())
            }
            _ => false,
        }
    };
    tape.iter().enumerate().any(is_near)
}

pub fn examine(
    subject: &Subject,
    x: Vec<Wide>,
    multipliers: Vec<Wide>,
    mut sides: Vec<(NodeId, bool)>,
) -> Finding {
    let mut allowance = MOST_PIECES
        .min((MOST_WORK / subject.pass_cost) as usize)
        .max(2);
    let mut on_piece = |sides: &[(NodeId, bool)], x: &[Wide], multipliers: &[Wide]| {
        allowance = allowance.checked_sub(1)?;
        let piece = pieces::restrict(subject.shape, sides);
        let stable = stabilise(&piece);
        let sizes = Sizes::of(
            stable.as_ref().map_or(&piece, |stable| &stable.problem),
            &[],
        );
        let subject = Subject::new(&piece, stable.as_ref(), sizes, subject.tolerance, &[]);
        let mut multipliers = multipliers.to_vec();
        multipliers.resize(piece.rows.len(), Wide::ZERO);
        Some(smooth(
            &subject,
            Point::within(&subject, x.to_vec()),
            multipliers,
            None,
            false,
        ))
    };
    let Some(mut best) = on_piece(&sides, &x, &multipliers) else {
        unreachable!("at least two pieces are allowed");
    };
    let (mut agreeing, mut k, mut is_strict) = (0, 0, true);
    while agreeing < sides.len() {
        sides[k].1 ^= true;
        let Some(across) = on_piece(&sides, &best.x, &best.multipliers[..multipliers.len()]) else {
            return best.with(Err(Flaw::Kink));
        };
        let is_better = across.feasibility.passes()
            && (!best.feasibility.passes() || across.objective < best.objective - best.negligible);
        // A piece whose objective jumps up at the border cannot refute a local minimum.
        let is_uphill = across.first_objective > best.objective + 10.0 * best.negligible;
        if is_better && !(is_uphill && best.outcome.is_ok()) {
            (best, agreeing, is_strict) = (across, 0, true);
        } else {
            let is_level = across.feasibility.passes() && !is_uphill;
            if is_level && across.outcome.is_err() && best.outcome.is_ok() {
                return best.with(Err(Flaw::Kink));
            }
            is_strict &= !is_level
                || across
                    .outcome
                    .as_ref()
                    .is_ok_and(|optimum| optimum.claim != Claim::Stationary);
            sides[k].1 ^= true;
        }
        (agreeing, k) = (agreeing + 1, (k + 1) % sides.len());
    }
    best.multipliers.truncate(multipliers.len());
    // A piece's steps may have led to other borders.
    let reached = near_borders(subject, &Point::within(subject, best.x.clone()));
    let is_covered = reached
        .iter()
        .all(|border| sides.iter().any(|side| side.0 == border.0));
    match &best.outcome {
        Ok(optimum) if is_covered => {
            let claim = if is_strict && optimum.claim != Claim::Stationary {
                Claim::Local
            } else {
                Claim::Stationary
            };
            let optimum = Optimum {
                claim,
                bound: None,
                is_priced: optimum.is_priced,
            };
            best.with(Ok(optimum))
        }
        Err(Flaw::Infeasible | Flaw::Undefined) => best,
        _ => best.with(Err(Flaw::Kink)),
    }
}
