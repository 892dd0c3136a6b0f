//! Turns finished forms into a problem's rows and objective.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use veilopt_shared::{Coefficients, Function, Problem, Row, Sense, Term, Variable, prune_tape};

use super::{
    Algebra, LONG_CHAIN, MOST_REPEATED,
    form::{Atom, Form},
    quadratic,
};
use crate::{
    ReadError, Result,
    instance::{Instance, Names},
    limits,
};

/// Copying a shared sum into every function that uses it stops after this many entries, unless
/// the sum is linear. From then on the functions share one term.
const MOST_COPIED_ENTRIES: usize = 100_000;

/// A problem under construction. Its methods fail with a cause that follows a function's name.
#[derive(Default)]
pub struct Assembly {
    pub algebra: Algebra,
    problem: Problem,
    terms: IndexSet<Term, FxBuildHasher>,
    entries: usize,
    multiplies_out: bool,
}

impl Assembly {
    /// One that keeps no running total as a node.
    pub fn multiplying_out() -> Self {
        Self {
            multiplies_out: true,
            ..Self::default()
        }
    }

    /// Call before any row or objective is added. A later call must give at least as many.
    pub fn set_variables(&mut self, variables: Vec<Variable>) {
        self.problem.variables = variables;
    }

    pub fn add_row(&mut self, lower: f64, body: Form, upper: f64) -> Result<(), String> {
        if !(lower < f64::INFINITY && upper > f64::NEG_INFINITY) {
            return Err("has a bound that no number can meet".to_owned());
        }
        let body = self.expand(body, self.algebra.repeated > MOST_REPEATED)?;
        let body = self.function(body);
        self.problem.rows.push(Row { lower, upper, body });
        Ok(())
    }

    pub fn set_objective(&mut self, sense: Sense, objective: Form) -> Result<(), String> {
        let mut objective = self.expand(objective, false)?;
        let variables = self.problem.variables.len();
        self.problem.sense = sense;
        self.problem.quadratic = quadratic::matrix(variables, &objective.parts);
        objective
            .parts
            .retain(|part| !matches!(part.0, Atom::Product(..)));
        self.problem.objective = self.function(objective);
        Ok(())
    }

    pub fn finish(self, file: &str, names: Names) -> Result<Instance> {
        let mut problem = self.problem;
        let impossible = |v: &Variable| !(v.lower < f64::INFINITY && v.upper > f64::NEG_INFINITY);
        if let Some(j) = problem.variables.iter().position(impossible) {
            let name = names.variable(j);
            let cause = format!("variable `{name}` has a bound that no number can meet");
            return Err(ReadError::in_file(file, cause));
        }
        problem.terms = self.terms.into_iter().collect();
        problem.tape = self.algebra.tape.finish();
        let images = prune_tape(&mut problem.tape, &mut problem.terms);
        let jump_names = self.algebra.jump_names.finish(&images);
        let bodies = problem.rows.iter_mut().map(|row| &mut row.body);
        for function in bodies.chain([&mut problem.objective]) {
            store_for_width(&mut function.nonlinear, problem.terms.len());
        }
        let mut model = Instance::from_problem(problem)
            .map_err(|invalid| ReadError::in_file(file, invalid.to_string()))?;
        (model.names, model.jump_names) = (names, jump_names);
        model.has_running_totals = self.algebra.has_running_totals;
        Ok(model)
    }

    /// Leaves only variables, products and nodes in `form`. Multiplying out a running total in each
    /// of its rows takes quadratic time, so with `keeps_totals` it stays a node.
    fn expand(&mut self, mut form: Form, keeps_totals: bool) -> Result<Form, String> {
        // Keyed by the sum and the variable that multiplies it. A sum refers only to earlier ones,
        // so taking the last first visits each once.
        let mut pending = BTreeMap::<(u32, Option<u32>), f64>::new();
        form.parts.retain(|&mut (atom, weight)| {
            let key = match atom {
                Atom::Shared(k) => (k, None),
                Atom::VariableTimesShared(j, k) => (k, Some(j)),
                _ => return true,
            };
            *pending.entry(key).or_default() += weight;
            false
        });
        while let Some(((k, multiplier), weight)) = pending.pop_last() {
            let sum = &mut self.algebra.shared[k as usize];
            let is_total = sum.depth as usize >= LONG_CHAIN && !self.multiplies_out;
            // `x · total` is another product of the whole chain for each x.
            if is_total
                && (keeps_totals || (multiplier.is_some() && self.algebra.repeated > MOST_REPEATED))
            {
                let atom = multiplier.map_or(Atom::Shared(k), |j| Atom::VariableTimesShared(j, k));
                form += Form::of(Atom::Node(self.algebra.atom_node(atom)), weight);
                self.algebra.has_running_totals = true;
                continue;
            }
            if is_total && sum.expansions > 0 {
                self.algebra.repeated += sum.form.len();
            }
            if !sum.is_linear && sum.expansions * sum.form.len() > MOST_COPIED_ENTRIES {
                form += Form::of(Atom::Node(self.algebra.shared_node(k)), weight);
                continue;
            }
            sum.expansions += 1;
            match multiplier {
                Some(j) => form.add_linear(j, weight * sum.form.constant),
                None => form.constant += weight * sum.form.constant,
            }
            for &(atom, coefficient) in &sum.form.parts {
                let coefficient = weight * coefficient;
                match (atom, multiplier) {
                    (Atom::Variable(i), Some(j)) => form.add_product(i, j, coefficient),
                    (Atom::Shared(k), j) => *pending.entry((k, j)).or_default() += coefficient,
                    (Atom::VariableTimesShared(j, k), _) => {
                        *pending.entry((k, Some(j))).or_default() += coefficient;
                    }
                    _ => form.parts.push((atom, coefficient)),
                }
            }
            self.check_size(form.len())?;
        }
        self.check_size(form.len())?;
        self.entries += form.len();
        if form.constant.is_finite() && form.parts.iter().all(|part| part.1.is_finite()) {
            Ok(form)
        } else {
            Err("holds a number that is infinite or undefined".to_owned())
        }
    }

    pub fn check_size(&self, more: usize) -> Result<(), String> {
        let limit = limits::MODEL_ENTRIES;
        if self.entries + more + self.algebra.size() > limit {
            return Err(format!(
                "takes the model past the limit of {limit} coefficients"
            ));
        }
        Ok(())
    }

    fn function(&mut self, mut form: Form) -> Function {
        form.merge();
        let (mut linear, mut nonlinear) = (Vec::with_capacity(form.len()), Vec::new());
        for &(atom, coefficient) in form.parts.iter().filter(|part| part.1 != 0.0) {
            let term = match atom {
                Atom::Variable(j) => {
                    linear.push((j, coefficient));
                    continue;
                }
                Atom::Product(i, j) if i == j => Term::Square(j),
                Atom::Product(i, j) => Term::Product(i, j),
                other => Term::Expression(self.algebra.atom_node(other)),
            };
            nonlinear.push((self.terms.insert_full(term).0 as u32, coefficient));
        }
        Function {
            constant: form.constant + 0.0,
            linear: Coefficients::from_entries(self.problem.variables.len(), linear),
            // Sparse until the number of terms is known.
            nonlinear: Coefficients::from_entries(usize::MAX, nonlinear),
        }
    }
}

fn store_for_width(row: &mut Coefficients, width: usize) {
    if 2 * row.values().len() >= width {
        let entries = row.entries().map(|(t, value)| (t as u32, value)).collect();
        *row = Coefficients::from_entries(width, entries);
    }
}
