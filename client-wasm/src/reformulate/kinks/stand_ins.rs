//! What the further variables of a lifted problem stand for.

use veilopt_shared::{Node, NodeId, Problem, UnaryOp};

use crate::{
    analysis::{node_ranges, precise_values},
    numerics::{Interval, Wide},
    reformulate::stabilise,
};

/// In terms of the nodes of the problem before it was lifted.
#[derive(Clone, Copy, Debug)]
pub(super) enum StandIn {
    Value(NodeId),
    PositivePart(NodeId),
    NegativePart(NodeId),
    /// The root of a norm.
    Root(NodeId),
    /// `weight · entry` over the root of its norm. No entry stands for 1.
    Share {
        entry: Option<NodeId>,
        weight: f64,
        norm: NodeId,
    },
}

#[derive(Clone, Debug, Default)]
pub struct StandIns {
    tape: Vec<Node>,
    /// The node of that tape for each node that a stand-in names, unless they are the same.
    renamed: Option<Vec<NodeId>>,
    pub(super) list: Vec<StandIn>,
    /// Whether one is a norm's, or a guess at which way an equality presses.
    pub is_speculative: bool,
}

impl StandIns {
    pub(super) fn of(source: &Problem) -> Self {
        match stabilise(source) {
            Some(stable) => Self {
                tape: stable.problem.tape,
                renamed: Some(stable.nodes),
                ..Self::default()
            },
            None => Self {
                tape: source.tape.clone(),
                ..Self::default()
            },
        }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn has_norms(&self) -> bool {
        self.list
            .iter()
            .any(|stand_in| matches!(stand_in, StandIn::Root(_)))
    }

    fn node(&self, k: NodeId) -> usize {
        self.renamed
            .as_ref()
            .map_or(k, |renamed| renamed[k as usize]) as usize
    }

    /// Holds each stand-in's exact value over a box.
    pub fn ranges(&self, variables: &[Interval]) -> Vec<Interval> {
        let ranges = node_ranges(&self.tape, variables);
        let of = |k: NodeId| {
            ranges
                .get(self.node(k))
                .copied()
                .filter(|range| !range.is_empty())
                .unwrap_or(Interval::ALL)
        };
        let range = |stand_in: &StandIn| match *stand_in {
            StandIn::Value(node) => of(node),
            StandIn::PositivePart(node) | StandIn::NegativePart(node) => {
                Interval::at_most(of(node).magnitude())
            }
            StandIn::Root(norm) | StandIn::Share { norm, .. } => {
                Interval::around(0.0, 2.0 * UnaryOp::Sqrt.range(of(norm)).magnitude())
            }
        };
        self.list.iter().map(range).collect()
    }

    /// Appends each stand-in's exact value, so that a server's values for them count for nothing.
    /// Where a node is undefined so is its stand-in's row, and any finite number will do.
    pub fn extend(&self, x: &mut Vec<Wide>) {
        let (values, _) = precise_values(&self.tape, x);
        let of = |k: NodeId| values.get(self.node(k)).copied().unwrap_or_default();
        let value = |stand_in: &StandIn| match *stand_in {
            StandIn::Value(node) => of(node),
            StandIn::PositivePart(node) => of(node).clamp(0.0, f64::INFINITY),
            StandIn::NegativePart(node) => (-of(node)).clamp(0.0, f64::INFINITY),
            StandIn::Root(norm) => of(norm).sqrt(),
            StandIn::Share {
                entry,
                weight,
                norm,
            } => entry.map_or(1.0.into(), of) * weight / of(norm).sqrt(),
        };
        x.extend(
            self.list
                .iter()
                .map(value)
                .map(|v| if v.high.is_finite() { v } else { Wide::ZERO }),
        );
    }
}
