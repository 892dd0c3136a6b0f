//! The lemmas of a proof: what holds at the root, in the order in which it was found.
//!
//! Every lemma has a row's number here, whether or not it gives a row. [`Proof::write`] drops the
//! rows that nothing used, and numbers the others as the kernel does.

use serde::{Deserialize, Serialize};
use veilopt_shared::proof::{Combination, Side, Step};

use crate::algebra::Entry;

/// Within a lemma, the number of the first row that it derives itself.
pub const OWN_ROW: u32 = 1 << 30;

/// Beyond this many weights the proof could not be sent, so it is given up and its memory freed.
const MOST_WEIGHTS: usize = 24 << 20;

/// The least share of the room that one weight's rounding may be given.
const FINEST: f64 = 1e-300;

/// One side of one row, to propagate from.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Citation(u32);

impl Citation {
    /// Stands for the multipliers of the node in whose list it is.
    pub const PRICES: Self = Self(u32::MAX);

    pub fn new(row: u32, side: Side) -> Self {
        Self(2 * row + side as u32)
    }

    pub fn combination(self) -> Combination {
        let weight = if self.0.is_multiple_of(2) { 1.0 } else { -1.0 };
        sum_of(vec![(self.0 / 2, weight)])
    }

    pub fn renumber(&mut self, number: impl Fn(u32) -> u32) {
        if *self != Self::PRICES {
            self.0 = 2 * number(self.0 / 2) + self.0 % 2;
        }
    }
}

pub fn sum_of(weights: Vec<Entry>) -> Combination {
    let point = Vec::new();
    Combination { weights, point }
}

/// A step. Most are propagations, which are kept small.
#[derive(Clone, Serialize, Deserialize)]
pub enum Part {
    Propagate(Citation),
    Other(Box<Step>),
}

impl From<Step> for Part {
    fn from(step: Step) -> Self {
        Self::Other(Box::new(step))
    }
}

impl Part {
    fn into_step(self) -> Step {
        match self {
            Self::Propagate(citation) => Step::Tighten(citation.combination()),
            Self::Other(step) => *step,
        }
    }
}

/// Visits the number of each row that a step cites.
pub fn for_each_row(step: &mut Step, mut visit: impl FnMut(&mut u32)) {
    match step {
        Step::Tighten(sum) | Step::Derive(sum) | Step::Close(sum) => {
            sum.weights.iter_mut().for_each(|entry| visit(&mut entry.0));
        }
        Step::Round(cut) => cut
            .slacks
            .iter_mut()
            .for_each(|slack| visit(&mut slack.row)),
        _ => {}
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Lemma {
    parts: Vec<Part>,
    /// If not, it tightens the root's box, and is always sent.
    gives_row: bool,
}

impl Lemma {
    pub fn renumber(&mut self, number: impl Fn(u32) -> u32 + Copy) {
        for part in &mut self.parts {
            match part {
                Part::Propagate(citation) => citation.renumber(number),
                Part::Other(step) => for_each_row(step, |row| *row = number(*row)),
            }
        }
    }
}

/// The root's box has been shown to hold no better plan.
pub struct Refuted;

#[derive(Default)]
pub struct Proof {
    is_kept: bool,
    /// The numbers of the first lemma in the list, and of the next one.
    first: u32,
    next: u32,
    lemmas: Vec<Lemma>,
    /// For each row, how far its activity can be from its bound. It is infinite if not known.
    spreads: Vec<f64>,
    weights: usize,
    /// What closes the root, if no tree is needed.
    pub refutation: Option<Combination>,
}

impl Proof {
    pub fn new(first: u32, is_kept: bool) -> Self {
        Self {
            is_kept,
            first,
            next: first,
            ..Self::default()
        }
    }

    pub fn is_kept(&self) -> bool {
        self.is_kept
    }

    pub fn next_row(&self) -> u32 {
        self.next
    }

    pub fn give_up(&mut self) {
        (self.is_kept, self.lemmas) = (false, Vec::new());
    }

    /// Counts weights that are held for the proof's sake.
    pub fn hold(&mut self, weights: usize) {
        self.weights += weights;
        if self.weights > MOST_WEIGHTS {
            self.give_up();
        }
    }

    pub fn release(&mut self, weights: usize) {
        self.weights = self.weights.saturating_sub(weights);
    }

    pub fn push(&mut self, lemma: Lemma) -> u32 {
        if self.is_kept {
            let size = |part: &Part| match part {
                Part::Propagate(_) => 1,
                Part::Other(step) => match &**step {
                    Step::Close(sum) | Step::Tighten(sum) => 6 + sum.weights.len(),
                    Step::Derive(sum) => 6 + sum.weights.len() + sum.point.len(),
                    Step::Assume { entries, .. } => 6 + entries.len(),
                    Step::Round(cut) => 6 + cut.slacks.len() + cut.origins.len(),
                    _ => 6,
                },
            };
            let weights = lemma.parts.iter().map(size).sum();
            self.lemmas.push(lemma);
            self.hold(weights);
        }
        self.next += 1;
        self.next - 1
    }

    /// Records steps that leave one row, and returns its number.
    pub fn derive(&mut self, parts: Vec<Part>) -> u32 {
        self.push(Lemma {
            parts,
            gives_row: true,
        })
    }

    /// Records steps that tighten the root's box.
    pub fn tighten(&mut self, parts: Vec<Part>) {
        if !parts.is_empty() {
            self.push(Lemma {
                parts,
                gives_row: false,
            });
        }
    }

    pub fn refute(&mut self, close: Combination) -> Refuted {
        self.refutation.get_or_insert(close);
        Refuted
    }

    /// Hands over the lemmas so far.
    pub fn take_lemmas(&mut self) -> Vec<Lemma> {
        (self.first, self.weights) = (self.next, 0);
        std::mem::take(&mut self.lemmas)
    }

    pub fn spread(&self, row: u32) -> f64 {
        *self.spreads.get(row as usize).unwrap_or(&f64::INFINITY)
    }

    pub fn set_spread(&mut self, row: u32, spread: f64) {
        if self.is_kept {
            let length = self.spreads.len().max(row as usize + 1);
            self.spreads.resize(length, f64::INFINITY);
            self.spreads[row as usize] = spread;
        }
    }

    /// Rounds the weights to as few bits as cost the inequality no more than `room`.
    pub fn coarsen(&self, weights: &mut Vec<Entry>, mut room: f64) {
        let count = weights.len();
        for (k, (row, weight)) in weights.iter_mut().enumerate() {
            let spread = self.spread(*row);
            let allowed = (3.0 * room / (count - k) as f64).min(room) / spread;
            if allowed > FINEST && allowed.is_finite() {
                let grid = 2.0 * f64::from_bits(allowed.to_bits() & f64::INFINITY.to_bits());
                let rounded = (*weight / grid).round() * grid;
                room -= (rounded - *weight).abs() * spread;
                *weight = rounded;
            }
        }
        weights.retain(|entry| entry.1 != 0.0);
    }

    /// The whole proof, given the steps that close the root.
    pub fn write(self, cutoff: f64, mut tree: Vec<Step>) -> Vec<Step> {
        let place = |row: u32| {
            (self.first..OWN_ROW)
                .contains(&row)
                .then(|| (row - self.first) as usize)
        };
        let mut is_used: Vec<bool> = self.lemmas.iter().map(|lemma| !lemma.gives_row).collect();
        let mark = |step: &mut Step, is_used: &mut [bool]| {
            for_each_row(step, |row| {
                place(*row).into_iter().for_each(|k| is_used[k] = true)
            });
        };
        tree.iter_mut().for_each(|step| mark(step, &mut is_used));
        let mut used = Vec::new();
        for (k, lemma) in self.lemmas.into_iter().enumerate().rev() {
            if is_used[k] {
                let mut steps: Vec<Step> = lemma.parts.into_iter().map(Part::into_step).collect();
                steps.iter_mut().for_each(|step| mark(step, &mut is_used));
                used.push((Some(k).filter(|_| lemma.gives_row), steps));
            }
        }
        let (mut numbers, mut next) = (vec![0; is_used.len()], self.first);
        let mut proof = Vec::from_iter(cutoff.is_finite().then_some(Step::Cutoff(cutoff)));
        for (gives, steps) in used.into_iter().rev().chain([(None, tree)]) {
            for mut step in steps {
                for_each_row(&mut step, |row| match place(*row) {
                    Some(k) => *row = numbers[k],
                    None if *row >= OWN_ROW => *row = *row - OWN_ROW + next,
                    None => {}
                });
                proof.push(step);
            }
            if let Some(k) = gives {
                (numbers[k], next) = (next, next + 1);
            }
        }
        proof
    }
}
