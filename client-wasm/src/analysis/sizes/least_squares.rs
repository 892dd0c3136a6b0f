//! The least-squares problem of Curtis and Reid (1972), solved by conjugate gradients:
//!
//! ```text
//! minimise  Σ weight · (u_from + log |coefficient| − u_to)²
//! ```
//!
//! Each u is the logarithm of the size of a variable, function, node or term, and has a slot in one
//! vector. Some are unknowns. The rest are derived from earlier slots, as a product's size is from
//! its factors'.

use std::ops::Range;

use veilopt_shared::{Coefficients, Problem, Term};

use super::{
    Purpose,
    logarithms::{LogSums, counts},
    nodes::{Relation, Rule, for_each_relation, rule},
    term_weights,
};

/// The iterations stop when no size would change by more than this fraction; or by the second, where
/// sizes only set tolerances and the iterations are too dear to run to the end.
const SETTLED: f64 = 2e-14;
const ROUGHLY_SETTLED: f64 = 1e-3;

/// They also stop after visiting this many equations in a round, or after `FEWEST_ITERATIONS` if that is
/// more, which keeps the cost linear. What is then left of the units varies slowly along long
/// chains of rows.
const VISITS: usize = 10_000_000;
const FEWEST_ITERATIONS: usize = 30;
const MOST_ITERATIONS: usize = 3000;

/// An equation has half its weight when its term's logarithm is this far below its function's.
const SMALL_TERM: f64 = 1.5;

/// The slot that always holds log 1.
const UNIT: usize = 0;

/// `u_from + log |coefficient| = u_to`, with its present weight.
struct Equation {
    from: u32,
    to: u32,
    weight: f64,
}

/// An equation's logarithm and first weight, kept apart since the iterations do not read them.
struct Given {
    logarithm: f64,
    weight: f64,
}

/// `u_slot = offset + Σ power · u`
struct Derived {
    slot: u32,
    powers: [(u32, f64); 2],
}

/// Functions that have a coefficient on every slot of a range, whose equations are not listed.
struct Block {
    columns: Range<usize>,
    functions: Vec<usize>,
    logarithms: LogSums,
}

pub(super) struct LeastSquares {
    functions: Range<usize>,
    /// The variables, and the terms.
    blocks: [Block; 2],
    term_weights: Vec<f64>,
    derived: Vec<Derived>,
    equations: Vec<Equation>,
    /// One for each equation.
    given: Vec<Given>,
    /// The constant part of each slot.
    offsets: Vec<f64>,
    /// The gradient that the blocks' logarithms give, by slot.
    block_gradient: Vec<f64>,
}

impl LeastSquares {
    pub fn new(problem: &Problem) -> Self {
        let variables = 1..1 + problem.variables.len();
        let functions = variables.end..variables.end + problem.rows.len() + 1;
        let nodes = functions.end;
        let terms = nodes + problem.tape.len()..nodes + problem.tape.len() + problem.terms.len();
        let operands = problem.tape.iter().map(|node| node.operands().count());
        let expected = operands.sum::<usize>() + problem.terms.len() + 3 * nodes;
        let mut system = Self {
            functions,
            offsets: vec![0.0; terms.end],
            block_gradient: vec![0.0; terms.end],
            blocks: [variables, terms.clone()].map(|columns| Block {
                logarithms: LogSums::new(columns.len()),
                functions: Vec::new(),
                columns,
            }),
            term_weights: term_weights(problem),
            derived: Vec::with_capacity(terms.end - nodes),
            equations: Vec::with_capacity(expected),
            given: Vec::with_capacity(expected),
        };
        let (variable, node) = (|j: u32| 1 + j as usize, |k: u32| nodes + k as usize);
        for (slot, step) in (nodes..).zip(&problem.tape) {
            match rule(step) {
                Rule::Variable(j) => system.derive(slot, [(variable(j), 1.0), (UNIT, 0.0)]),
                Rule::Product { offset, powers } => {
                    system.offsets[slot] = offset;
                    let used = |(a, power)| (if power == 0.0 { UNIT } else { node(a) }, power);
                    system.derive(slot, powers.map(used));
                }
                Rule::Unknown => {}
            }
            for_each_relation(step, &problem.tape, |relation| match relation {
                Relation::Operand(a, c) => system.equate(node(a), c, slot, 1.0),
                Relation::Constant(value) => system.equate(UNIT, value, slot, 1.0),
                Relation::PureNumber(a, weight) => system.equate(node(a), 1.0, UNIT, weight),
            });
        }
        for (slot, term) in terms.zip(&problem.terms) {
            let powers = match *term {
                Term::Square(j) => [(variable(j), 2.0), (UNIT, 0.0)],
                Term::Product(i, j) => [(variable(i), 1.0), (variable(j), 1.0)],
                Term::Expression(k) => [(node(k), 1.0), (UNIT, 0.0)],
            };
            system.derive(slot, powers);
        }
        system
    }

    pub fn variable_is(&mut self, j: usize, size: f64, weight: f64) {
        self.equate(UNIT, size, 1 + j, weight);
    }

    pub fn function_is(&mut self, function: usize, size: f64, weight: f64) {
        self.equate(UNIT, size, self.functions.start + function, weight);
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
        let slot = self.block_gradient.len();
        self.block_gradient.push(0.0);
        self.offsets.push(0.0);
        self.derive(slot, [(1 + i, 1.0), (1 + j, 1.0)]);
        self.equate(slot, coefficient, self.functions.start + function, 1.0);
    }

    fn derive(&mut self, slot: usize, powers: [(usize, f64); 2]) {
        self.derived.push(Derived {
            slot: slot as u32,
            powers: powers.map(|(from, power)| (from as u32, power)),
        });
    }

    fn push(&mut self, from: usize, logarithm: f64, to: usize, weight: f64) {
        let (from, to) = (from as u32, to as u32);
        self.equations.push(Equation { from, to, weight });
        self.given.push(Given { logarithm, weight });
    }

    fn equate(&mut self, from: usize, coefficient: f64, to: usize, weight: f64) {
        if counts(coefficient) && coefficient.is_finite() {
            self.push(from, libm::log(coefficient.abs()), to, weight);
        }
    }

    /// `even` says that every column's equation has the weight 1.
    fn row(&mut self, block: usize, function: usize, row: &Coefficients, even: bool) {
        let (to, columns) = (
            self.functions.start + function,
            self.blocks[block].columns.clone(),
        );
        match row {
            Coefficients::Dense(values) if even && values.len() == columns.len() => {
                self.blocks[block].functions.push(to);
                self.block_gradient[to] -= self.blocks[block].logarithms.add(values);
                if !values.iter().fold(true, |all, &value| all & counts(value)) {
                    // An equation of weight −1 cancels the one that the block implies for a zero.
                    let holes = columns.zip(values).filter(|(_, value)| !counts(**value));
                    holes.for_each(|(from, _)| self.push(from, 0.0, to, -1.0));
                }
            }
            _ => {
                for (k, coefficient) in row.entries() {
                    let weight = if even { 1.0 } else { self.term_weights[k] };
                    self.equate(columns.start + k, coefficient, to, weight);
                }
            }
        }
    }

    /// The logarithms of the sizes of the variables, the terms, and the rows and the objective.
    /// Each round after the first puts less weight on the terms that came out small.
    pub fn solve(mut self, rounds: usize, purpose: Purpose) -> [Vec<f64>; 3] {
        for block in self.blocks.iter().filter(|b| !b.functions.is_empty()) {
            let sums = block.columns.clone().zip(block.logarithms.columns());
            sums.for_each(|(slot, sum)| self.block_gradient[slot] += sum);
        }
        let mut slots = std::mem::take(&mut self.offsets);
        self.fill_derived(&mut slots);
        for round in 0..rounds {
            if round > 0 {
                self.discount_small_terms(&slots);
            }
            let mut gradient = self.block_gradient.clone();
            for (equation, given) in self.equations.iter().zip(&self.given) {
                gradient[equation.from as usize] += equation.weight * given.logarithm;
                gradient[equation.to as usize] -= equation.weight * given.logarithm;
            }
            self.add_gradient(&slots, &mut gradient);
            let steps = self.minimise(gradient, &slots, purpose);
            slots.iter_mut().zip(steps).for_each(|(u, step)| *u += step);
        }
        let [variables, terms] = self.blocks.map(|block| block.columns);
        [variables, terms, self.functions].map(|range| slots[range].to_vec())
    }

    /// A term far smaller than its function contradicts no size, so its equation loses weight.
    fn discount_small_terms(&mut self, slots: &[f64]) {
        let listed = self.equations.iter_mut().zip(&self.given);
        for (equation, given) in listed.filter(|(_, given)| given.weight > 0.0) {
            let excess =
                slots[equation.from as usize] + given.logarithm - slots[equation.to as usize];
            let shortfall = excess.min(0.0) / SMALL_TERM;
            equation.weight = given.weight / (1.0 + shortfall * shortfall);
        }
    }

    /// The step from `from`, by conjugate gradients with a diagonal preconditioner.
    fn minimise(&self, mut gradient: Vec<f64>, from: &[f64], purpose: Purpose) -> Vec<f64> {
        let inverses = self.inverse_diagonal(gradient.len());
        let [mut slots, mut direction, mut change] = [(); 3].map(|()| vec![0.0; gradient.len()]);
        let visits = self.equations.len() + self.derived.len() + gradient.len();
        let mut previous = f64::INFINITY;
        let iterations = (VISITS / visits).clamp(FEWEST_ITERATIONS, MOST_ITERATIONS);
        let is_rough = purpose == Purpose::Check && iterations < 2 * FEWEST_ITERATIONS;
        let least = if is_rough { ROUGHLY_SETTLED } else { SETTLED };
        for _ in 0..iterations {
            let (mut norm, mut settled) = (0.0, true);
            for (k, (g, inverse)) in gradient.iter().zip(&inverses).enumerate() {
                norm += g * g * inverse;
                settled &= (g * inverse).abs() <= least * (1.0 + f64::abs(from[k] + slots[k]));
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
            self.fill_derived(&mut direction);
            change.fill(0.0);
            self.add_gradient(&direction, &mut change);
            let curvature: f64 = direction.iter().zip(&change).map(|(d, c)| d * c).sum();
            // Sizes that no equation pins down leave flat directions, which rounding must not follow.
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
    fn fill_derived(&self, slots: &mut [f64]) {
        for Derived { slot, powers } in &self.derived {
            let [a, b] = powers.map(|(from, power)| power * slots[from as usize]);
            slots[*slot as usize] += a + b;
        }
    }

    /// Adds the sum's gradient at `slots`, and passes all of it on to the unknowns.
    fn add_gradient(&self, slots: &[f64], gradient: &mut [f64]) {
        for equation in &self.equations {
            let (from, to) = (equation.from as usize, equation.to as usize);
            let residual = equation.weight * (slots[from] - slots[to]);
            gradient[from] += residual;
            gradient[to] -= residual;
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

    /// Zero for a slot that is no unknown, or that is in no equation.
    fn inverse_diagonal(&self, slots: usize) -> Vec<f64> {
        let mut diagonal = vec![0.0; slots];
        for equation in &self.equations {
            diagonal[equation.from as usize] += equation.weight;
            diagonal[equation.to as usize] += equation.weight;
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
