//! Tells a model that jumps from one whose pieces join, as those of Huber's loss do. A local search
//! does well on the second kind. This only picks the method, so a sample is enough.

use veilopt_shared::{BinaryOp, Evaluator, Node, NodeId, Problem};

use crate::analysis::variables_under;

const MOST_COMPARISONS: usize = 12;
const SECANT_STEPS: usize = 12;

/// A function jumps if a step of the first share across a threshold changes it by the second.
const STEP: f64 = 1e-10;
const JUMP: f64 = 1e-6;

pub fn is_discontinuous(problem: &Problem) -> bool {
    let mut comparisons = Vec::new();
    for node in &problem.tape {
        match *node {
            Node::Binary(BinaryOp::Less | BinaryOp::LessOrEqual, a, b) => comparisons.push((a, b)),
            Node::If { .. } | Node::Binary(BinaryOp::And | BinaryOp::Or, ..) => {}
            _ if node.jumps() => return true,
            _ => {}
        }
    }
    let stride = comparisons.len().div_ceil(MOST_COMPARISONS).max(1);
    (comparisons.into_iter().step_by(stride)).any(|(a, b)| jumps_where_equal(problem, a, b))
}

fn jumps_where_equal(problem: &Problem, a: NodeId, b: NodeId) -> bool {
    // At the start itself many terms vanish, and their jumps with them.
    let offsets = (1..).map(|k: u32| 0.5 + 0.4 * libm::sin(k.into()));
    let generic = |(v, offset): (&veilopt_shared::Variable, f64)| match v.clip(v.start) {
        start if start < v.upper => start + offset * (v.upper - start).min(1.0),
        start => start - offset * (start - v.lower).min(1.0),
    };
    let base: Vec<_> = problem.variables.iter().zip(offsets).map(generic).collect();
    variables_under(&problem.tape, vec![a, b])
        .into_iter()
        .take(2)
        .any(|j| {
            let at = |value: f64| {
                let mut point = base.clone();
                point[j] = value;
                Evaluator::new(problem, &point)
            };
            let excess = |value: f64| {
                let at = at(value);
                at.node_values()[a as usize] - at.node_values()[b as usize]
            };
            let [mut last, mut root] = [base[j] + 0.01, base[j]].map(|x| (x, excess(x)));
            for _ in 0..SECANT_STEPS {
                let next = root.0 - root.1 * (root.0 - last.0) / (root.1 - last.1);
                if !next.is_finite() || next == root.0 {
                    break;
                }
                (last, root) = (root, (next, excess(next)));
            }
            let [below, above] = [-STEP, STEP].map(|step| {
                let at = at(root.0 + step * root.0.abs().max(1.0));
                [vec![at.objective()], at.row_values()].concat()
            });
            let is_jump = |(p, q): (f64, f64)| (p - q).abs() > JUMP * p.abs().max(1.0);
            below.into_iter().zip(above).any(is_jump)
        })
}
