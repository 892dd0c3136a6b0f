//! Collects the votes on sizes, and solves their least squares problem by conjugate gradients.
//!
//! Variables, functions, nodes and terms each have a slot that holds the logarithm of a size. A
//! vote asks that `slot + log |coefficient| = other slot`. Some slots are unknowns, and the rest
//! follow from earlier slots, as a product's size does from its factors'.

use std::ops::Range;

use veilopt_shared::{Coefficients, Problem, Term};

use super::{
    logarithms::{LogSums, counts},
    nodes::{Rule, Vote, for_each_vote, rule},
    term_weights,
};

/// The iterations stop when no size would change by more than this fraction.
const SETTLED: f64 = 2e-14;

/// They also stop after visiting this many votes in a round, or after `FEWEST_ITERATIONS` if that is
/// more, which keeps the cost linear. What is then left of the units varies slowly along long
/// chains of rows.
const VISITS: usize = 10_000_000;
const FEWEST_ITERATIONS: usize = 30;
const MOST_ITERATIONS: usize = 3000;

/// A vote has half its weight when its term's logarithm is this far below its function's.
const SMALL_TERM: f64 = 1.5;

/// The slot that always holds log 1.
const UNIT: usize = 0;

struct Link {
    from: u32,
    to: u32,
    weight: f64,
}

/// What a link was cast with.
struct Cast {
    logarithm: f64,
    weight: f64,
}

struct Derived {
    slot: u32,
    powers: [(u32, f64); 2],
}

/// Functions that have a coefficient on every slot of a range, so that they need no links.
struct Block {
    columns: Range<usize>,
    functions: Vec<usize>,
    logarithms: LogSums,
}

pub(super) struct Ballot {
    functions: Range<usize>,
    /// The variables, and the terms.
    blocks: [Block; 2],
    term_weights: Vec<f64>,
    derived: Vec<Derived>,
    links: Vec<Link>,
    /// One for each link.
    casts: Vec<Cast>,
    /// The constant part of each slot.
    offsets: Vec<f64>,
    /// The gradient that the blocks' logarithms give, by slot.
    pull: Vec<f64>,
}

impl Ballot {
    pub fn new(problem: &Problem) -> Self {
        let variables = 1..1 + problem.variables.len();
        let functions = variables.end..variables.end + problem.rows.len() + 1;
        let nodes = functions.end;
        let terms = nodes + problem.tape.len()..nodes + problem.tape.len() + problem.terms.len();
        let mut ballot = Self {
            functions,
            offsets: vec![0.0; terms.end],
            pull: vec![0.0; terms.end],
            blocks: [variables, terms.clone()].map(|columns| Block {
                logarithms: LogSums::new(columns.len()),
                functions: Vec::new(),
                columns,
            }),
            term_weights: term_weights(problem),
            derived: Vec::new(),
            links: Vec::new(),
            casts: Vec::new(),
        };
        let (variable, node) = (|j: u32| 1 + j as usize, |k: u32| nodes + k as usize);
        for (slot, step) in (nodes..).zip(&problem.tape) {
            match rule(step) {
                Rule::Variable(j) => ballot.derive(slot, [(variable(j), 1.0), (UNIT, 0.0)]),
                Rule::Product { offset, powers } => {
                    ballot.offsets[slot] = offset;
                    let used = |(a, power)| (if power == 0.0 { UNIT } else { node(a) }, power);
                    ballot.derive(slot, powers.map(used));
                }
                Rule::Elected => {}
            }
            for_each_vote(step, &problem.tape, |vote| match vote {
                Vote::Operand(a, c) => ballot.vote(node(a), c, slot, 1.0),
                Vote::Constant(value) => ballot.vote(UNIT, value, slot, 1.0),
                Vote::PureNumber(a, weight) => ballot.vote(node(a), 1.0, UNIT, weight),
            });
        }
        for (slot, term) in terms.zip(&problem.terms) {
            let powers = match *term {
                Term::Square(j) => [(variable(j), 2.0), (UNIT, 0.0)],
                Term::Product(i, j) => [(variable(i), 1.0), (variable(j), 1.0)],
                Term::Expression(k) => [(node(k), 1.0), (UNIT, 0.0)],
            };
            ballot.derive(slot, powers);
        }
        ballot
    }

    pub fn variable_is(&mut self, j: usize, size: f64, weight: f64) {
        self.vote(UNIT, size, 1 + j, weight);
    }

    pub fn function_is(&mut self, function: usize, size: f64, weight: f64) {
        self.vote(UNIT, size, self.functions.start + function, weight);
    }

    pub fn linear(&mut self, function: usize, row: &Coefficients) {
        self.row(0, function, row, true);
    }

    pub fn nonlinear(&mut self, function: usize, row: &Coefficients) {
        let is_dense = matches!(row, Coefficients::Dense(_));
        let even = is_dense && self.term_weights.iter().all(|&weight| weight == 1.0);
        self.row(1, function, row, even);
    }

    pub fn product(&mut self, function: usize, i: usize, j: usize, coefficient: f64) {
        let slot = self.pull.len();
        self.pull.push(0.0);
        self.offsets.push(0.0);
        self.derive(slot, [(1 + i, 1.0), (1 + j, 1.0)]);
        self.vote(slot, coefficient, self.functions.start + function, 1.0);
    }

    fn derive(&mut self, slot: usize, powers: [(usize, f64); 2]) {
        self.derived.push(Derived {
            slot: slot as u32,
            powers: powers.map(|(from, power)| (from as u32, power)),
        });
    }

    fn link(&mut self, from: usize, logarithm: f64, to: usize, weight: f64) {
        let (from, to) = (from as u32, to as u32);
        self.links.push(Link { from, to, weight });
        self.casts.push(Cast { logarithm, weight });
    }

    fn vote(&mut self, from: usize, coefficient: f64, to: usize, weight: f64) {
        if counts(coefficient) && coefficient.is_finite() {
            self.link(from, libm::log(coefficient.abs()), to, weight);
        }
    }

    /// `even` says that every column's vote has the weight 1.
    fn row(&mut self, block: usize, function: usize, row: &Coefficients, even: bool) {
        let (to, columns) = (
            self.functions.start + function,
            self.blocks[block].columns.clone(),
        );
        match row {
            Coefficients::Dense(values) if even && values.len() == columns.len() => {
                self.blocks[block].functions.push(to);
                self.pull[to] -= self.blocks[block].logarithms.add(values);
                if !values.iter().fold(true, |all, &value| all & counts(value)) {
                    // A link of weight −1 takes back the vote that the block gives a hole.
                    let holes = columns.zip(values).filter(|(_, value)| !counts(**value));
                    holes.for_each(|(from, _)| self.link(from, 0.0, to, -1.0));
                }
            }
            _ => {
                for (k, coefficient) in row.entries() {
                    let weight = if even { 1.0 } else { self.term_weights[k] };
                    self.vote(columns.start + k, coefficient, to, weight);
                }
            }
        }
    }

    /// The logarithms of the sizes of the variables, the terms, and the rows and the objective.
    /// Each round after the first puts less weight on the terms that came out small.
    pub fn count(mut self, rounds: usize) -> [Vec<f64>; 3] {
        for block in self.blocks.iter().filter(|b| !b.functions.is_empty()) {
            let sums = block.columns.clone().zip(block.logarithms.columns());
            sums.for_each(|(slot, sum)| self.pull[slot] += sum);
        }
        let mut slots = std::mem::take(&mut self.offsets);
        self.follow(&mut slots);
        for round in 0..rounds {
            if round > 0 {
                self.discount_small_terms(&slots);
            }
            let mut gradient = self.pull.clone();
            for (link, cast) in self.links.iter().zip(&self.casts) {
                gradient[link.from as usize] += link.weight * cast.logarithm;
                gradient[link.to as usize] -= link.weight * cast.logarithm;
            }
            self.add_gradient(&slots, &mut gradient);
            let steps = self.minimise(gradient, &slots);
            slots.iter_mut().zip(steps).for_each(|(u, step)| *u += step);
        }
        let [variables, terms] = self.blocks.map(|block| block.columns);
        [variables, terms, self.functions].map(|range| slots[range].to_vec())
    }

    /// A term far smaller than its function contradicts no size, so its vote loses weight.
    fn discount_small_terms(&mut self, slots: &[f64]) {
        let votes = self.links.iter_mut().zip(&self.casts);
        for (link, cast) in votes.filter(|(_, cast)| cast.weight > 0.0) {
            let excess = slots[link.from as usize] + cast.logarithm - slots[link.to as usize];
            let shortfall = excess.min(0.0) / SMALL_TERM;
            link.weight = cast.weight / (1.0 + shortfall * shortfall);
        }
    }

    /// The step from `from`, by conjugate gradients with a diagonal preconditioner.
    fn minimise(&self, mut gradient: Vec<f64>, from: &[f64]) -> Vec<f64> {
        let inverses = self.inverse_diagonal(gradient.len());
        let [mut slots, mut direction, mut change] = [(); 3].map(|()| vec![0.0; gradient.len()]);
        let visits = self.links.len() + self.derived.len() + gradient.len();
        let mut previous = f64::INFINITY;
        for _ in 0..(VISITS / visits).clamp(FEWEST_ITERATIONS, MOST_ITERATIONS) {
            let (mut norm, mut settled) = (0.0, true);
            for (k, (g, inverse)) in gradient.iter().zip(&inverses).enumerate() {
                norm += g * g * inverse;
                settled &= (g * inverse).abs() <= SETTLED * (1.0 + f64::abs(from[k] + slots[k]));
            }
            if settled {
                break;
            }
            for ((d, g), inverse) in direction.iter_mut().zip(&gradient).zip(&inverses) {
                // Slots that follow from others have no inverse, and are filled in below.
                *d = match *inverse == 0.0 {
                    true => 0.0,
                    false => norm / previous * *d - g * inverse,
                };
            }
            previous = norm;
            self.follow(&mut direction);
            change.fill(0.0);
            self.add_gradient(&direction, &mut change);
            let curvature: f64 = direction.iter().zip(&change).map(|(d, c)| d * c).sum();
            // Sizes that no vote pins down leave flat directions, which rounding must not follow.
            if curvature.is_nan() || curvature <= 1e-10 * norm {
                break;
            }
            let step = norm / curvature;
            for k in 0..slots.len() {
                slots[k] += step * direction[k];
                gradient[k] += step * change[k];
            }
        }
        slots
    }

    /// Adds to each derived slot what follows from the slots before it.
    fn follow(&self, slots: &mut [f64]) {
        for Derived { slot, powers } in &self.derived {
            let [a, b] = powers.map(|(from, power)| power * slots[from as usize]);
            slots[*slot as usize] += a + b;
        }
    }

    /// Adds the votes' gradient at `slots`, and passes all of it on to the unknowns.
    fn add_gradient(&self, slots: &[f64], gradient: &mut [f64]) {
        for link in &self.links {
            let (from, to) = (link.from as usize, link.to as usize);
            let pull = link.weight * (slots[from] - slots[to]);
            gradient[from] += pull;
            gradient[to] -= pull;
        }
        for block in self.blocks.iter().filter(|b| !b.functions.is_empty()) {
            let columns: f64 = slots[block.columns.clone()].iter().sum();
            let functions: f64 = block.functions.iter().map(|&f| slots[f]).sum();
            for slot in block.columns.clone() {
                gradient[slot] += block.functions.len() as f64 * slots[slot] - functions;
            }
            for &slot in &block.functions {
                gradient[slot] += block.columns.len() as f64 * slots[slot] - columns;
            }
        }
        self.pass_back(gradient, |power| power);
    }

    fn pass_back(&self, slots: &mut [f64], share: impl Fn(f64) -> f64) {
        for Derived { slot, powers } in self.derived.iter().rev() {
            let amount = std::mem::take(&mut slots[*slot as usize]);
            for &(from, power) in powers {
                slots[from as usize] += share(power) * amount;
            }
        }
        slots[UNIT] = 0.0;
    }

    /// Zero for a slot that is no unknown, or that has no vote.
    fn inverse_diagonal(&self, slots: usize) -> Vec<f64> {
        let mut diagonal = vec![0.0; slots];
        for link in &self.links {
            diagonal[link.from as usize] += link.weight;
            diagonal[link.to as usize] += link.weight;
        }
        for block in &self.blocks {
            let (height, width) = (block.functions.len() as f64, block.columns.len() as f64);
            block.columns.clone().for_each(|k| diagonal[k] += height);
            block.functions.iter().for_each(|&k| diagonal[k] += width);
        }
        self.pass_back(&mut diagonal, |power| power * power);
        let inverse = |entry: f64| if entry > 1e-9 { 1.0 / entry } else { 0.0 };
        diagonal.into_iter().map(inverse).collect()
    }
}
