//! The problem renumbered and lifted for the solver, and the maps of points to it and back.

use std::borrow::Cow;

use veilopt_shared::{Answer, Candidate, Problem, TermGradients, TermHessian};

use super::{Standard, lifting, locality};
use crate::algebra::Threads;

/// The gradients of a tape's nodes may have this many entries, and this many more for each operand.
/// More are the mark of a chain.
const GRADIENT_ENTRIES: usize = 5_000_000;
const GRADIENT_ENTRIES_PER_OPERAND: usize = 20;
/// A Hessian with more entries would take many gigabytes, and hours to factor.
const MOST_HESSIAN_ENTRIES: u64 = 200_000_000;

pub struct Reformulation {
    /// The new index of each of the user's variables and rows.
    pub variables: Vec<usize>,
    pub rows: Vec<usize>,
}

fn gradients_within_budget(problem: &Problem) -> Option<TermGradients> {
    let operands: usize = problem
        .tape
        .iter()
        .map(|node| node.operands().count())
        .sum();
    TermGradients::within(
        problem,
        GRADIENT_ENTRIES + GRADIENT_ENTRIES_PER_OPERAND * operands,
    )
}

impl Reformulation {
    /// `None` if the second derivatives are too many to hold.
    pub fn of(mut problem: Cow<Problem>, threads: Threads) -> Option<(Self, Standard)> {
        let (n, m) = (problem.variables.len(), problem.rows.len());
        let mut this = Self {
            variables: (0..n).collect(),
            rows: (0..m).collect(),
        };
        let mut gradients = match gradients_within_budget(&problem) {
            Some(gradients) => gradients,
            None => {
                problem = Cow::Owned(lifting::lift(&problem, &lifting::links(&problem)));
                TermGradients::within(&problem, MOST_HESSIAN_ENTRIES as usize)?
            }
        };
        let is_lifted = problem.variables.len() > n;
        if !is_lifted && let Some((localised, old)) = locality::localise(&problem, &gradients) {
            (0..)
                .zip(old.variables)
                .for_each(|(new, old)| this.variables[old] = new);
            (0..)
                .zip(old.rows)
                .for_each(|(new, old)| this.rows[old] = new);
            (gradients, problem) = (TermGradients::new(&localised), Cow::Owned(localised));
        }
        let sums = lifting::wide_sums(&problem, &gradients);
        if !sums.is_empty() {
            problem = Cow::Owned(lifting::lift(&problem, &sums));
            gradients = TermGradients::new(&problem);
        }
        let size = problem.variables.len();
        let is_too_large = (size as u64).pow(2) / 2 > MOST_HESSIAN_ENTRIES
            && TermHessian::work(&problem, &gradients) > MOST_HESSIAN_ENTRIES;
        (!is_too_large).then(|| (this, Standard::new(problem, gradients, size - n, threads)))
    }

    /// The user's candidate in the program's problem. Named nodes keep their start.
    pub fn apply(&self, candidate: &Candidate, program: &Standard) -> Candidate {
        let problem = program.problem();
        let (mut point, mut multipliers) = (problem.clipped_start(), vec![0.0; problem.rows.len()]);
        (self.variables.iter().zip(&candidate.point)).for_each(|(&j, &x)| point[j] = x);
        (self.rows.iter().zip(&candidate.multipliers)).for_each(|(&i, &y)| multipliers[i] = y);
        Candidate { point, multipliers }
    }

    /// Puts an answer in the user's order, without what was added.
    pub fn undo(&self, answer: &mut Answer) {
        let pick = |v: &mut Vec<f64>, new: &[usize]| *v = new.iter().map(|&k| v[k]).collect();
        answer.for_each_vector(|v| pick(v, &self.variables), |v| pick(v, &self.rows));
    }
}
