//! One thread's search of one presolved model: the order of the nodes, and the way between them.

mod branching;
pub mod course;
mod heuristics;
pub mod lending;
mod node;
mod relaxation;
mod root;
mod separation;

use veilopt_shared::proof::Step;

use crate::branch::{
    Task,
    bounding::Bounding,
    domain::{Conflict, Domain, Reason},
    history::History,
    lp::Lp,
    model::Model,
    plans::Plans,
    proof::{Proof, Refuted},
    tree::{Open, Queue, Tree},
    watch::Watch,
};
use crate::random::Random;
use heuristics::Schedule;
use relaxation::{Saved, Smooth};
use separation::Separation;

/// A plunge goes on while its bound is within this share of the way from the best bound to the cutoff.
const PLUNGE: f64 = 0.4;

/// Until there is a plan, a plunge ends after this many nodes and some for each integer variable.
const LONGEST_PLUNGE: usize = 100;

/// A node starts from its sibling's basis, and saves a factorisation, if that took fewer pivots.
const NEAR_PIVOTS: usize = 10;

/// Once the open nodes take this many bytes the search goes depth first.
const MEMORY: usize = 256 << 20;

/// What outlasts a restart.
pub struct Shared<'s, 't> {
    pub task: &'t Task<'t>,
    pub watch: &'s Watch<'s>,
    pub plans: &'s mut Plans<'t>,
    pub proof: &'s mut Proof,
    pub history: &'s mut History,
    /// How many searches this one is a heuristic within.
    pub nesting: u32,
}

/// Why a search cannot go on with its tree.
pub enum Halt {
    /// The root's box is empty, and the proof has what shows it.
    Refuted,
    Stopped,
    /// So much is fixed that presolve should run again.
    Restart,
    Unbounded(Vec<f64>),
}

impl From<Refuted> for Halt {
    fn from(_: Refuted) -> Self {
        Self::Refuted
    }
}

pub struct Search<'s, 't> {
    pub task: &'t Task<'t>,
    pub watch: &'s Watch<'s>,
    pub plans: &'s mut Plans<'t>,
    pub proof: &'s mut Proof,
    pub history: &'s mut History,
    pub nesting: u32,
    pub model: Model,
    pub integers: Vec<usize>,
    pub domain: Domain,
    pub lp: Lp,
    pub smooth: Option<Smooth<'t>>,
    /// How far the tangents' bound has lagged at the nodes where that was measured.
    pub lags: Vec<f64>,
    pub separation: Separation,
    pub schedule: Schedule,
    pub tree: Tree,
    pub queue: Queue,
    /// The open nodes of the plunge in hand, the next last, and how many it has visited.
    plunge: Vec<Open>,
    plunged: usize,
    /// Leaves that are no longer open. The tree hears of them once their ancestors have been left.
    pub finished: Vec<u32>,
    /// The node of each of the domain's levels.
    pub path: Vec<u32>,
    /// The last relaxation's optimum.
    pub x: Vec<f64>,
    pub objective: f64,
    /// The node whose optimum the relaxation still holds.
    pub solved: Option<u32>,
    pub saved: Saved,
    /// See [`Plans::cutoffs`], and the cutoff that the root's box has been tightened for.
    pub cutoffs: [f64; 2],
    root_cutoff: f64,
    pub root_prices: Option<Bounding>,
    /// The least bound of a node that could be neither closed nor split.
    pub abandoned: f64,
    pub nodes: u64,
    /// Work outside the domain and the relaxations, and that of strong branching wherever it was.
    pub other_work: u64,
    pub strong_work: u64,
    pub random: Random,
}

impl<'s, 't> Search<'s, 't> {
    pub fn new(model: Model, shared: &'s mut Shared<'_, 't>, seed: u64) -> Self {
        let domain = Domain::new(&model);
        let mut this = Self {
            task: shared.task,
            watch: shared.watch,
            lp: Lp::new(&model, &domain, shared.proof),
            plans: shared.plans,
            proof: shared.proof,
            history: shared.history,
            nesting: shared.nesting,
            integers: model.integers().collect(),
            domain,
            smooth: None,
            lags: Vec::new(),
            separation: Separation::new(&model),
            schedule: Schedule::new(&model),
            tree: Tree::new(),
            queue: Queue::default(),
            plunge: Vec::new(),
            plunged: 0,
            finished: Vec::new(),
            path: Vec::new(),
            x: vec![0.0; model.columns.len()],
            objective: f64::NEG_INFINITY,
            solved: None,
            saved: Saved::default(),
            cutoffs: [f64::INFINITY; 2],
            root_cutoff: f64::INFINITY,
            root_prices: None,
            abandoned: f64::INFINITY,
            nodes: 0,
            other_work: 0,
            strong_work: 0,
            random: Random::new(seed),
            model,
        };
        this.follow_plans();
        this
    }

    /// A clock that repeats exactly. It ticks about once a nanosecond.
    pub fn work(&self) -> u64 {
        let smooth = self.smooth.as_ref().map_or(0, |own| own.nlp.work);
        self.lp.work + self.domain.work + self.other_work + smooth
    }

    pub fn source(&self, j: u32) -> u32 {
        self.model.columns[j as usize].source
    }

    pub fn is_stopped(&self) -> bool {
        let has_any = self.plans.takes_any && self.watch.best().is_some();
        self.watch.should_stop() || has_any || self.plans.ray.is_some() && !self.plans.takes_any
    }

    /// Lowers the cutoff to what the best plan allows. Returns whether it fell.
    pub fn follow_plans(&mut self) -> bool {
        let cutoffs = self.plans.cutoffs(self.watch);
        let falls = cutoffs[0] < self.cutoffs[0] && !self.plans.takes_any;
        if falls {
            self.cutoffs = cutoffs;
            self.domain.set_cutoff(cutoffs[0]);
        }
        falls
    }

    /// No plan in the open nodes is better than this.
    pub fn bound(&self) -> f64 {
        let least = self
            .queue
            .least_bound()
            .min(self.abandoned)
            .min(self.cutoffs[0]);
        self.plunge
            .iter()
            .map(|open| open.bound)
            .fold(least, f64::min)
    }

    pub fn end_plunge(&mut self) {
        self.plunge.drain(..).for_each(|open| self.queue.push(open));
        self.plunged = 0;
    }

    pub fn open_count(&self) -> usize {
        self.queue.len() + self.plunge.len()
    }

    /// Visits nodes until none is open, or the work has reached `until`.
    pub fn explore(&mut self, until: u64) -> Result<(), Halt> {
        while self.work() < until
            && let Some(open) = self.next_open()
        {
            if self.is_stopped() {
                self.plunge.push(open);
                return Err(Halt::Stopped);
            }
            let children = self.enter(&open).and_then(|is_open| match is_open {
                true => self.visit(&open),
                false => Ok(Vec::new()),
            });
            match children {
                Ok(children) if children.is_empty() => self.finish(open.node),
                Ok(children) => self.plunge.extend(children),
                Err(halt) => {
                    self.plunge.push(open);
                    return Err(halt);
                }
            }
        }
        Ok(())
    }

    pub fn finish(&mut self, node: u32) {
        self.finished.push(node);
    }

    fn next_open(&mut self) -> Option<Open> {
        let node_bytes = 400
            + self.x.len() * if self.smooth.is_some() { 16 } else { 1 }
            + 5 * self.lp.rows.len();
        let is_crowded = self.queue.len() > MEMORY / node_bytes;
        let guesses = self.plunge.iter().map(|open| open.guess);
        let least = guesses.fold(self.queue.least_guess(), f64::min);
        self.plunged += 1;
        while let Some(open) = self.plunge.pop() {
            let is_near = match self.cutoffs[0].is_finite() {
                true => open.guess <= least + PLUNGE * (self.cutoffs[0] - least),
                false => true,
            };
            if is_crowded || is_near && self.plunged < LONGEST_PLUNGE + self.integers.len() {
                return Some(open);
            }
            self.queue.push(open);
        }
        self.plunged = 0;
        self.queue.pop()
    }

    /// Leaves the deepest node, which keeps the steps that the proof needs of it.
    pub fn leave(&mut self) {
        let node = self.path.pop().expect("a node has been entered");
        if self.proof.is_kept() {
            self.tree.node(node).include(self.domain.needed());
        }
        self.domain.retreat();
    }

    pub fn leave_to(&mut self, depth: usize) {
        while self.path.len() > depth {
            self.leave();
        }
    }

    /// Makes the domain that of an open node. Returns whether it is still open.
    fn enter(&mut self, open: &Open) -> Result<bool, Halt> {
        let Some(chain) = self
            .tree
            .ancestry(open.node)
            .filter(|_| open.bound < self.cutoffs[0])
        else {
            return Ok(false);
        };
        let common = chain
            .iter()
            .zip(&self.path)
            .take_while(|(a, b)| a == b)
            .count();
        let is_child = self.solved.is_some() && self.solved == chain.iter().rev().nth(1).copied();
        let is_sibling = common + 1 == chain.len()
            && self.path.len() == chain.len()
            && self.solved == self.path.last().copied();
        self.leave_to(common);
        for node in self.finished.drain(..) {
            self.tree.finish(node, self.watch.bound.get(), self.proof);
        }
        if self.root_cutoff > self.cutoffs[0] || self.domain.wants_root() {
            self.leave_to(0);
            self.tighten_root()?;
            self.consider_restart()?;
        }
        for &node in &chain[self.path.len()..] {
            self.path.push(node);
            if let Err(conflict) = self.descend(node) {
                self.close_on(conflict);
                return Ok(false);
            }
        }
        if let Some(warm) = open.warm.as_ref().filter(|_| {
            !(is_child
                || is_sibling && self.smooth.is_none() && self.lp.simplex.pivots() < NEAR_PIVOTS)
        }) {
            self.start_at(warm);
        }
        Ok(true)
    }

    fn descend(&mut self, node: u32) -> Result<(), Conflict> {
        let own = &mut self.tree.nodes[node as usize];
        let (split, is_new) = (own.split, own.children.is_none());
        let outcome = self.domain.decide(split);
        if is_new {
            let column = self.model.columns[split.column as usize].source;
            self.history
                .note_inferences(column, split.side, self.domain.changes().len());
            if outcome.is_err() {
                self.history.note_cutoff(column, split.side, true);
            }
        }
        outcome?;
        if let Some(given) = self.tree.given.get(node as usize - 1) {
            self.domain.impose(given, Reason::Given)?;
        }
        let Some(prices) = &mut own.prices else {
            return Ok(());
        };
        let outcome = self.domain.impose(&prices.fixings, Reason::Prices);
        prices.are_needed |= matches!(outcome, Err(Conflict::Crossed(..)));
        outcome
    }

    /// Tightens the root's box by the cutoff, the root's reduced costs and what has been learnt.
    pub fn tighten_root(&mut self) -> Result<(), Refuted> {
        let cutoff = self.cutoffs[0];
        let has_fallen = std::mem::replace(&mut self.root_cutoff, cutoff) > cutoff;
        self.domain.tidy_clauses();
        self.domain.set_cutoff(cutoff);
        self.domain.commit(&[], self.proof)?;
        if let Some(prices) = &self.root_prices {
            let (mut sum, room) = (prices.sum.clone(), prices.room(self.domain.root(), cutoff));
            if room > 0.0 {
                return Err(self.proof.refute(sum));
            }
            let (fixings, room) =
                prices.fixings(self.domain.root(), cutoff, |j| self.domain.is_integer(j));
            if !fixings.is_empty() {
                self.proof.coarsen(&mut sum.weights, room);
                self.proof.tighten(vec![Step::Tighten(sum).into()]);
                self.domain.commit(&fixings, self.proof)?;
            }
        }
        if has_fallen {
            self.expect_cuts();
            self.lp.measure_again(&self.domain, self.proof);
        }
        Ok(())
    }
}
