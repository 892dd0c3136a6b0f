//! The tree of splits, with what the proof needs of each node, and the queue of its open leaves.

use std::{cmp::Ordering, collections::BinaryHeap, sync::Arc};

use serde::{Deserialize, Serialize};
use veilopt_shared::proof::{Bound, Combination, Side, Step};

use super::{
    domain::{Domain, negated},
    lp::Basis,
    proof::{Citation, Proof},
};
use crate::WarmStart;

pub const ROOT: u32 = 0;

#[derive(Clone, Serialize, Deserialize)]
pub struct Node {
    parent: u32,
    pub split: Bound,
    pub children: Option<[u32; 2]>,
    /// How many of its children have open leaves.
    live: u8,
    pub is_closed: bool,
    /// The propagations that the proof needs here, in order.
    pub steps: Vec<Citation>,
    /// What empties its box after those.
    pub close: Option<Box<Combination>>,
    pub prices: Option<Box<Prices>>,
}

/// The multipliers of a node that was split.
#[derive(Clone, Serialize, Deserialize)]
pub struct Prices {
    pub sum: Combination,
    pub bound: f64,
    /// The bounds that they imply, the room that those leave, and whether the proof needs them.
    pub fixings: Vec<Bound>,
    pub room: f64,
    pub are_needed: bool,
}

/// Where the solve of a node may begin.
#[derive(Serialize, Deserialize)]
pub enum Warm {
    Basis(Basis),
    Point(WarmStart),
}

/// A leaf that is still to be searched.
#[derive(Clone, Serialize, Deserialize)]
pub struct Open {
    pub node: u32,
    /// What its ancestors' multipliers prove, and a guess at its own relaxation's objective.
    pub bound: f64,
    pub guess: f64,
    /// The parent's objective, and how far the split moves its point, if that is yet to be learnt from.
    pub origin: Option<(f64, f64)>,
    pub warm: Option<Arc<Warm>>,
    /// How many ancestors in a row could not be solved.
    pub failures: u32,
}

impl Open {
    pub const ROOT: Self = Self {
        node: ROOT,
        bound: f64::NEG_INFINITY,
        guess: f64::NEG_INFINITY,
        origin: None,
        warm: None,
        failures: 0,
    };
}

/// The greatest has the least guess, and among equals is the latest.
struct Queued(Open, u64);

impl Ord for Queued {
    fn cmp(&self, other: &Self) -> Ordering {
        other
            .0
            .guess
            .total_cmp(&self.0.guess)
            .then(self.1.cmp(&other.1))
    }
}

impl PartialOrd for Queued {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Queued {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Queued {}

#[derive(Default)]
pub struct Queue {
    heap: BinaryHeap<Queued>,
    pushed: u64,
}

impl Queue {
    pub fn push(&mut self, open: Open) {
        self.pushed += 1;
        self.heap.push(Queued(open, self.pushed));
    }

    pub fn pop(&mut self) -> Option<Open> {
        self.heap.pop().map(|first| first.0)
    }

    pub fn len(&self) -> usize {
        self.heap.len()
    }

    pub fn least_guess(&self) -> f64 {
        self.heap
            .peek()
            .map_or(f64::INFINITY, |first| first.0.guess)
    }

    pub fn least_bound(&self) -> f64 {
        self.heap
            .iter()
            .map(|own| own.0.bound)
            .fold(f64::INFINITY, f64::min)
    }
}

impl Node {
    fn new(parent: u32, split: Bound) -> Self {
        Self {
            parent,
            split,
            children: None,
            live: 0,
            is_closed: false,
            steps: Vec::new(),
            close: None,
            prices: None,
        }
    }

    /// Makes `steps` hold these too, in their order. A step gives no less for coming later, or twice.
    pub fn include(&mut self, needed: impl Iterator<Item = (Citation, bool)>) {
        let mut place = 0;
        for (step, is_needed) in needed {
            if let Some(prices) = self.prices.as_mut().filter(|_| step == Citation::PRICES) {
                prices.are_needed |= is_needed;
            }
            match self.steps[place..].iter().position(|&own| own == step) {
                Some(ahead) => place += ahead,
                None => self.steps.insert(place, step),
            }
            place += 1;
        }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Tree {
    pub nodes: Vec<Node>,
    vacant: Vec<u32>,
    /// In a helper's tree, the bounds above each node that was lent. Those follow the root.
    pub given: Vec<Vec<Bound>>,
}

impl Tree {
    pub fn new() -> Self {
        let unused = Bound {
            column: 0,
            side: Side::Lower,
            value: 0.0,
        };
        Self {
            nodes: vec![Node::new(ROOT, unused)],
            vacant: Vec::new(),
            given: Vec::new(),
        }
    }

    pub fn node(&mut self, node: u32) -> &mut Node {
        &mut self.nodes[node as usize]
    }

    pub fn add(&mut self, parent: u32, split: Bound) -> u32 {
        let node = Node::new(parent, split);
        if let Some(place) = self.vacant.pop() {
            *self.node(place) = node;
            return place;
        }
        self.nodes.push(node);
        self.nodes.len() as u32 - 1
    }

    /// The children with this bound, and with its opposite.
    pub fn split(&mut self, node: u32, bound: Bound) -> [u32; 2] {
        let children = [bound, negated(bound)].map(|split| self.add(node, split));
        (self.node(node).children, self.node(node).live) = (Some(children), 2);
        children
    }

    /// The nodes from below the root down to this one, unless one of them is closed.
    pub fn ancestry(&self, mut node: u32) -> Option<Vec<u32>> {
        let mut chain = Vec::with_capacity(64);
        while node != ROOT {
            let own = &self.nodes[node as usize];
            (!own.is_closed).then_some(())?;
            chain.push(std::mem::replace(&mut node, own.parent));
        }
        chain.reverse();
        Some(chain)
    }

    /// Notes that a leaf is no longer open, and frees what no proof of a bound above `least` needs.
    pub fn finish(&mut self, mut node: u32, least: f64, proof: &mut Proof) {
        while node != ROOT && self.given.is_empty() {
            let own = &mut self.nodes[node as usize];
            let parent = own.parent;
            if !proof.is_kept() {
                *own = Node::new(parent, own.split);
                self.vacant.push(node);
            } else if let Some(prices) = own
                .prices
                .take_if(|own| !own.are_needed && own.bound < least)
            {
                proof.release(prices.sum.weights.len() + prices.sum.point.len());
            }
            self.node(parent).live -= 1;
            if self.node(parent).live > 0 {
                return;
            }
            node = parent;
        }
    }

    /// Puts a helper's subtrees in the places of the nodes that it was lent, and renumbers its open
    /// leaves. `number` gives this proof's number for one of its rows.
    pub fn graft(
        &mut self,
        mut other: Self,
        lent: &[u32],
        open: &mut [Open],
        number: impl Fn(u32) -> u32 + Copy,
        proof: &mut Proof,
    ) {
        let mut is_open = vec![false; other.nodes.len()];
        open.iter()
            .for_each(|own| is_open[own.node as usize] = true);
        let mut stack: Vec<(u32, u32)> = (1..).zip(lent.iter().copied()).collect();
        for &(_, node) in stack.iter().filter(|own| !is_open[own.0 as usize]) {
            for above in self.ancestry(node).into_iter().flatten() {
                let prices = self.node(above).prices.iter_mut();
                prices.for_each(|own| own.are_needed |= !own.fixings.is_empty());
            }
        }
        let (mut places, mut finished) = (vec![ROOT; other.nodes.len()], Vec::new());
        while let Some((from, to)) = stack.pop() {
            let (source, target) = (other.node(from), self.node(to));
            (target.is_closed, target.close, target.prices) =
                (source.is_closed, source.close.take(), source.prices.take());
            target.steps = std::mem::take(&mut source.steps);
            target
                .steps
                .iter_mut()
                .for_each(|step| step.renumber(number));
            let prices = target.prices.iter_mut().map(|own| &mut own.sum);
            for sum in prices.chain(target.close.as_deref_mut()) {
                sum.weights
                    .iter_mut()
                    .for_each(|entry| entry.0 = number(entry.0));
                proof.hold(8 + sum.weights.len() + sum.point.len());
            }
            places[from as usize] = to;
            match source.children {
                Some(children) => stack.extend(
                    children
                        .into_iter()
                        .zip(self.split(to, other.node(children[0]).split)),
                ),
                None => finished.extend((!is_open[from as usize]).then_some(to)),
            }
        }
        open.iter_mut()
            .for_each(|own| own.node = places[own.node as usize]);
        finished
            .into_iter()
            .for_each(|node| self.finish(node, f64::NEG_INFINITY, proof));
    }

    /// The steps that close the root under this cutoff. Each subtree ends at its highest node whose
    /// multipliers reach it.
    pub fn steps(mut self, cutoff: f64, domain: &Domain, proof: &Proof) -> Vec<Step> {
        let (mut steps, mut stack) = (Vec::new(), vec![ROOT]);
        let coarse = |prices: &Prices, room: f64| {
            let mut sum = prices.sum.clone();
            proof.coarsen(&mut sum.weights, room);
            sum
        };
        while let Some(node) = stack.pop() {
            let own = self.node(node);
            let (prices, close) = (own.prices.take(), own.close.take());
            let suffices = prices.as_ref().filter(|own| own.bound >= cutoff);
            for step in std::mem::take(&mut own.steps) {
                if step != Citation::PRICES {
                    steps.push(Step::Tighten(step.combination()));
                } else if let Some(prices) = prices
                    .as_ref()
                    .filter(|own| own.are_needed && suffices.is_none())
                {
                    steps.push(Step::Tighten(coarse(prices, prices.room)));
                }
            }
            match (suffices, close, own.children) {
                (Some(prices), ..) => {
                    steps.push(Step::Close(coarse(prices, 0.9 * (prices.bound - cutoff))))
                }
                (_, None, Some([first, second])) => {
                    steps.push(Step::Split(domain.in_proof(self.node(first).split)));
                    stack.extend([second, first]);
                }
                (_, close, _) => steps.push(Step::Close(*close.unwrap_or_default())),
            }
        }
        steps
    }
}
