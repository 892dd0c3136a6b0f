//! Measures the amplitude in `a · exp(b tᵢ)` at the middle of the data.
//!
//! Over calendar years, a is the curve's value two thousand years ago, and a and b can only move
//! together along a narrow, bent valley. With `a′ = a · exp(b t̄)` the terms are `a′ · exp(b (tᵢ − t̄))`.

use rustc_hash::FxHashMap;
use veilopt_shared::{
    BinaryOp, Evaluator, Node, NodeId, Problem, SortCompactly, Term, UnaryOp, Variable,
};

use super::rewrite::{affine_form, prune, rewritten, uses, variable_of};
use crate::numerics::Wide;

const FEWEST_RECORDS: usize = 3;

/// Coefficients are far from zero when their middle is this many times their spread.
const FAR: f64 = 2.0;

/// Bounds that are within this ratio are meant to bind, and could not follow the change.
const NARROW_BOUNDS: f64 = 1e3;

/// The posed variable is the model's times `exp(Σ coefficient · x)`.
#[derive(Clone, Debug)]
pub struct Amplitude {
    pub variable: u32,
    pub exponent: Vec<(u32, f64)>,
}

impl Amplitude {
    /// `direction` is 1 from the model's value to the posed one, and −1 back.
    pub fn apply(&self, x: &mut [Wide], direction: f64) {
        let exponent: Wide = self.exponent.iter().map(|&(j, c)| x[j as usize] * c).sum();
        let amplitude = &mut x[self.variable as usize];
        if amplitude.high != 0.0 {
            // In two halves, each of which is in range wherever the result can be.
            let half = (exponent * (0.5 * direction)).exp();
            *amplitude = *amplitude * half * half;
        }
    }
}

/// The amplitude's node and the exponent's, if this is `variable · exp(…)`.
fn factors(tape: &[Node], node: &Node) -> Option<(NodeId, NodeId)> {
    let Node::Binary(BinaryOp::Multiply, a, b) = *node else {
        return None;
    };
    [(a, b), (b, a)]
        .into_iter()
        .find_map(|(a, b)| match tape[b as usize] {
            Node::Unary(UnaryOp::Exp, exponent) => variable_of(tape, a).map(|_| (a, exponent)),
            _ => None,
        })
}

fn find(problem: &Problem) -> Vec<Amplitude> {
    let tape = &problem.tape;
    let mut products: Vec<_> = tape.iter().filter_map(|node| factors(tape, node)).collect();
    if products.len() < FEWEST_RECORDS {
        return Vec::new();
    }
    products.sort_compactly(Ord::cmp);
    let (uses, mut elsewhere) = (uses(problem), vec![0.0; problem.variables.len()]);
    for row in problem
        .functions()
        .map(|f| &f.linear)
        .chain(&problem.quadratic)
    {
        row.add_magnitudes_to(1.0, &mut elsewhere);
    }
    for term in &problem.terms {
        match *term {
            Term::Square(j) => elsewhere[j as usize] = 1.0,
            Term::Product(i, j) => [i, j].into_iter().for_each(|k| elsewhere[k as usize] = 1.0),
            Term::Expression(_) => {}
        }
    }
    let of_run = |run: &[(NodeId, NodeId)]| {
        let variable = variable_of(tape, run[0].0)?;
        let Variable { lower, upper, .. } = problem.variables[variable as usize];
        let is_alone =
            elsewhere[variable as usize] == 0.0 && uses[run[0].0 as usize] as usize == run.len();
        let is_narrow =
            (1.0 / NARROW_BOUNDS..NARROW_BOUNDS).contains(&(upper / lower)) || lower >= upper;
        if !is_alone || is_narrow || run.len() < FEWEST_RECORDS {
            return None;
        }
        let mut entries = Vec::new();
        for &(_, exponent) in run {
            entries.extend(affine_form(tape, exponent)?.1);
        }
        entries.sort_compactly(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let spread = |column: &[(u32, f64)]| column[column.len() - 1].1 - column[0].1;
        let middle = |column: &[(u32, f64)]| column[column.len() / 2];
        let columns = entries.chunk_by(|a, b| a.0 == b.0);
        let far = columns.filter(|c| c.len() == run.len() && middle(c).1.abs() > FAR * spread(c));
        far.clone().find(|column| spread(column) > 0.0)?;
        Some(Amplitude {
            variable,
            exponent: far.map(middle).collect(),
        })
    };
    products
        .chunk_by(|a, b| a.0 == b.0)
        .filter_map(of_run)
        .collect()
}

/// An amplitude keeps only the sign that its bounds give it. The check holds it to the rest.
pub fn centre(problem: &Problem) -> Option<(Problem, Vec<Amplitude>)> {
    let (tape, amplitudes) = (&problem.tape, find(problem));
    amplitudes.first()?;
    let by_variable: FxHashMap<u32, &Amplitude> =
        amplitudes.iter().map(|a| (a.variable, a)).collect();
    let (mut centred, _) = rewritten(problem, |rewrite, _, node| {
        let (amplitude, exponent) = factors(tape, node)?;
        let middles = &by_variable.get(&variable_of(tape, amplitude)?)?.exponent;
        let (constant, operands) = match tape[exponent as usize] {
            Node::Sum {
                constant,
                ref operands,
            } => (constant, operands.clone()),
            _ => (0.0, vec![(exponent, 1.0)]),
        };
        let centred = |(a, c): (NodeId, f64)| {
            let middle = middles
                .iter()
                .find(|middle| Some(middle.0) == variable_of(tape, a));
            (rewrite.image(a), c - middle.map_or(0.0, |middle| middle.1))
        };
        let operands: Vec<_> = operands.into_iter().map(centred).collect();
        let exponent = rewrite.sum(constant, operands);
        let growth = rewrite.push(Node::Unary(UnaryOp::Exp, exponent));
        Some(rewrite.push(Node::Binary(
            BinaryOp::Multiply,
            rewrite.image(amplitude),
            growth,
        )))
    })?;
    prune(&mut centred);
    for amplitude in &amplitudes {
        let Variable { lower, upper, .. } = &mut centred.variables[amplitude.variable as usize];
        *lower = if *lower >= 0.0 {
            0.0
        } else {
            f64::NEG_INFINITY
        };
        *upper = if *upper <= 0.0 { 0.0 } else { f64::INFINITY };
    }
    let start = best_start(&centred, problem.clipped_start(), &amplitudes);
    (centred.variables.iter_mut().zip(start)).for_each(|(variable, x)| variable.start = x);
    Some((centred, amplitudes))
}

/// A start such as a = 1, b = 0.1 is seldom meant for the year 0. The best of three readings is
/// taken: as written, with the amplitude meant for the middle, and with no growth either.
fn best_start(centred: &Problem, given: Vec<f64>, amplitudes: &[Amplitude]) -> Vec<f64> {
    let mut exact: Vec<Wide> = given.iter().map(|&x| x.into()).collect();
    amplitudes
        .iter()
        .for_each(|amplitude| amplitude.apply(&mut exact, 1.0));
    let mut level = given.clone();
    for &(j, _) in amplitudes.iter().flat_map(|amplitude| &amplitude.exponent) {
        level[j as usize] = centred.variables[j as usize].clip(0.0);
    }
    let is_usable = |x: &Vec<f64>| {
        let is_in_range = |a: &Amplitude| {
            let (posed, own) = (x[a.variable as usize], given[a.variable as usize]);
            posed == own || (1e-12..1e100).contains(&(posed / own))
        };
        amplitudes.iter().all(is_in_range)
    };
    let value = |x: &Vec<f64>| {
        (centred.sense.sign() * Evaluator::new(centred, x).objective()).min(f64::INFINITY)
    };
    let readings = [exact.iter().map(|x| x.high).collect(), given.clone(), level];
    let best = readings
        .into_iter()
        .filter(is_usable)
        .min_by(|a, b| value(a).total_cmp(&value(b)));
    best.unwrap_or(given)
}
