//! Multiplies out a model of degree two, so that (x − 3)² and x² − 6x + 9 have one form.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use veilopt_shared::{BinaryOp, Coefficients, Function, Node, Problem, Row, Term, Variable};

use super::rounding::{combine, unless_cancelled};

/// A product of longer sums stays as it is: multiplied out, it would turn a sparse model dense.
const WIDEST_FACTOR: usize = 100;

/// Expansion may write this many coefficients, and `GROWTH` more for each one that it reads.
const FREE_ENTRIES: usize = 20_000;
const GROWTH: usize = 32;

/// Expansion copies the model, which one with more coefficients than this cannot afford.
const LARGEST_COPY: usize = 8_000_000;

/// A pair of variables, or one variable and [`ONE`], or [`ONE`] twice; the smaller comes first.
type Monomial = (u32, u32);
const ONE: u32 = u32::MAX;

type Polynomial = Vec<(Monomial, f64)>;

/// Whether a problem has nothing but linear parts, squares and products.
pub fn is_quadratic(problem: &Problem) -> bool {
    let mut terms = problem.terms.iter();
    !terms.any(|term| matches!(term, Term::Expression(_)))
}

/// The problem in `x − origin`, with no expressions, and with the objective's squares and products
/// in its matrix. `None` if it has that form already, has a higher degree, or would grow too much.
pub fn expand(problem: &Problem, origin: &[f64]) -> Option<Problem> {
    if is_quadratic(problem) && problem.objective.nonlinear.is_zero() {
        return None;
    }
    let mut expander = Expander::new(problem, origin)?;
    let n = problem.variables.len();
    let moved = |(variable, x): (&Variable, &f64)| Variable {
        lower: variable.lower - x,
        upper: variable.upper - x,
        start: 0.0,
    };
    let mut terms = IndexSet::<Term, FxBuildHasher>::default();
    let mut rows = Vec::with_capacity(problem.rows.len());
    for row in &problem.rows {
        let parts = Parts::of(expander.function(&row.body)?);
        let place = |&((i, j), c): &(Monomial, f64)| {
            let term = match i == j {
                true => Term::Square(i),
                false => Term::Product(i, j),
            };
            (terms.insert_full(term).0 as u32, c)
        };
        let nonlinear = parts.quadratic.iter().map(place).collect();
        let [lower, upper] = [row.lower, row.upper]
            .map(|bound| unless_cancelled(bound - parts.constant, parts.constant_magnitude));
        let body = Function {
            constant: 0.0,
            linear: Coefficients::from_entries(n, parts.linear),
            nonlinear: Coefficients::from_entries(u32::MAX as usize, nonlinear),
        };
        rows.push(Row { lower, upper, body });
    }
    for row in &mut rows {
        let entries = row.body.nonlinear.entries().map(|(t, c)| (t as u32, c));
        row.body.nonlinear = Coefficients::from_entries(terms.len(), entries.collect());
    }
    let objective = Parts::of(expander.objective()?);
    Some(Problem {
        sense: problem.sense,
        variables: problem.variables.iter().zip(origin).map(moved).collect(),
        tape: Vec::new(),
        terms: terms.into_iter().collect(),
        quadratic: hessian(n, &objective.quadratic),
        objective: Function {
            linear: Coefficients::from_entries(n, objective.linear),
            ..Function::default()
        },
        rows,
    })
}

struct Expander<'p> {
    problem: &'p Problem,
    origin: &'p [f64],
    nodes: Vec<Polynomial>,
    allowance: usize,
}

impl<'p> Expander<'p> {
    fn new(problem: &'p Problem, origin: &'p [f64]) -> Option<Self> {
        let coefficients = problem.stored_coefficients();
        if coefficients > LARGEST_COPY {
            return None;
        }
        let operands: usize = problem.tape.iter().map(|k| k.operands().count()).sum();
        let mut expander = Self {
            problem,
            origin,
            nodes: Vec::with_capacity(problem.tape.len()),
            allowance: GROWTH.saturating_mul(operands + coefficients) + FREE_ENTRIES,
        };
        for node in &problem.tape {
            let polynomial = expander.node(node)?;
            expander.spend(polynomial.len())?;
            expander.nodes.push(combine(polynomial));
        }
        Some(expander)
    }

    fn spend(&mut self, entries: usize) -> Option<()> {
        self.allowance = self.allowance.checked_sub(entries)?;
        Some(())
    }

    fn variable(&self, j: u32) -> [(Monomial, f64); 2] {
        [((j, ONE), 1.0), ((ONE, ONE), self.origin[j as usize])]
    }

    fn node(&self, node: &Node) -> Option<Polynomial> {
        let at = |k: u32| &self.nodes[k as usize][..];
        match *node {
            Node::Constant(value) => Some(vec![((ONE, ONE), value)]),
            Node::Variable(j) => Some(self.variable(j).to_vec()),
            Node::Sum {
                constant,
                ref operands,
            } => {
                let summands = operands.iter().flat_map(|&(a, c)| scaled(at(a), c));
                let sum = summands.chain([((ONE, ONE), constant)]);
                Some(sum.take(self.allowance + 1).collect())
            }
            Node::Power(a, 2.0) => product(at(a), at(a)),
            Node::Binary(BinaryOp::Multiply, a, b) => product(at(a), at(b)),
            _ => None,
        }
    }

    /// A function's monomials, not yet combined.
    fn function(&mut self, function: &Function) -> Option<Polynomial> {
        let mut sum = vec![((ONE, ONE), function.constant)];
        for (j, a) in function.linear.entries() {
            sum.extend(scaled(&self.variable(j as u32), a));
        }
        for (t, c) in function.nonlinear.entries() {
            let (i, j) = match self.problem.terms[t] {
                Term::Square(j) => (j, j),
                Term::Product(i, j) => (i, j),
                Term::Expression(node) => {
                    self.spend(self.nodes[node as usize].len())?;
                    sum.extend(scaled(&self.nodes[node as usize], c));
                    continue;
                }
            };
            sum.extend(scaled(&product(&self.variable(i), &self.variable(j))?, c));
        }
        sum.iter().all(|entry| entry.1.is_finite()).then_some(sum)
    }

    fn objective(&mut self) -> Option<Polynomial> {
        let problem = self.problem;
        let mut sum = self.function(&problem.objective)?;
        for (i, row) in (0..).zip(&problem.quadratic) {
            let (slope, magnitude) = (row.dot(self.origin), row.dot_magnitudes(self.origin));
            // Both summands go in apart, so that cancellation between them is noticed.
            sum.extend([((i, ONE), 0.5 * (slope + magnitude))]);
            sum.extend([((i, ONE), 0.5 * (slope - magnitude))]);
            let lower = row.entries().take_while(|&(j, _)| j as u32 <= i);
            sum.extend(
                lower.map(|(j, q)| ((j as u32, i), if j as u32 == i { 0.5 * q } else { q })),
            );
        }
        Some(sum)
    }
}

fn scaled(of: &[(Monomial, f64)], by: f64) -> impl Iterator<Item = (Monomial, f64)> {
    of.iter().map(move |&(monomial, c)| (monomial, by * c))
}

/// `None` unless both factors are short linear forms.
fn product(a: &[(Monomial, f64)], b: &[(Monomial, f64)]) -> Option<Polynomial> {
    let is_linear = |form: &[(Monomial, f64)]| form.iter().all(|entry| entry.0.1 == ONE);
    if a.len().min(b.len()) > WIDEST_FACTOR + 1 || !is_linear(a) || !is_linear(b) {
        return None;
    }
    let times_b = |&((i, _), p): &(Monomial, f64)| {
        let pair = move |&((j, _), q): &(Monomial, f64)| ((i.min(j), i.max(j)), p * q);
        b.iter().map(pair)
    };
    Some(a.iter().flat_map(times_b).collect())
}

/// A polynomial's monomials by degree.
struct Parts {
    constant: f64,
    constant_magnitude: f64,
    linear: Vec<(u32, f64)>,
    quadratic: Polynomial,
}

impl Parts {
    fn of(polynomial: Polynomial) -> Self {
        let constants = polynomial.iter().filter(|entry| entry.0.0 == ONE);
        let mut parts = Self {
            constant: 0.0,
            constant_magnitude: constants.map(|entry| entry.1.abs()).sum(),
            linear: Vec::new(),
            quadratic: Vec::new(),
        };
        for (monomial, c) in combine(polynomial) {
            match monomial {
                (ONE, _) => parts.constant = c,
                (j, ONE) => parts.linear.push((j, c)),
                _ => parts.quadratic.push((monomial, c)),
            }
        }
        parts
    }
}

fn hessian(n: usize, monomials: &[(Monomial, f64)]) -> Vec<Coefficients> {
    let mut rows = vec![Vec::new(); if monomials.is_empty() { 0 } else { n }];
    for &((i, j), c) in monomials {
        rows[i as usize].push((j, c));
        rows[j as usize].push((i, c));
    }
    let rows = rows.into_iter();
    rows.map(|row| Coefficients::from_entries(n, row)).collect()
}
