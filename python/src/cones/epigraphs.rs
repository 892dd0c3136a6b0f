//! Takes out the variables that only stand for a function's value.
//!
//! If `g(x) ≤ t` is all that holds t up, and every other row and the objective gain as t falls,
//! then `t = g(x)` loses nothing. That gives back the functions that the user wrote: a logistic fit
//! has its few weights again, and not three more variables for each record.

use super::{
    atoms::{Affine, Atom, Kind},
    program::{OBJECTIVE, Program},
};

/// A variable takes the value at which its row holds with equality.
pub struct Definition {
    pub variable: usize,
    pub row: usize,
    pub coefficient: f64,
    /// The other rows that have it, each with its coefficient.
    pub uses: Vec<(usize, f64)>,
}

enum Step {
    Defined(Definition),
    /// `Σ wₖ exp uₖ ≤ total` was replaced by its logarithm.
    Logarithm {
        old: usize,
        new: usize,
        total: f64,
    },
}

/// What was done to a program, in order.
#[derive(Default)]
pub struct Reductions(Vec<Step>);

impl Reductions {
    pub fn of(program: &mut Program) -> Self {
        let mut reductions = Self::default();
        reductions.define(program);
        reductions.take_logarithms(program);
        reductions.define(program);
        reductions
    }

    /// Each depends only on variables that are kept, or that come before it here.
    pub fn definitions(&self) -> impl Iterator<Item = &Definition> {
        self.0.iter().rev().filter_map(|step| match step {
            Step::Defined(definition) => Some(definition),
            Step::Logarithm { .. } => None,
        })
    }

    /// Fills in the defined variables, which are 0 in `x`, and the retired rows' multipliers.
    pub fn undo(&self, program: &Program, x: &mut [f64], multipliers: &mut [f64]) {
        for step in self.0.iter().rev() {
            match *step {
                Step::Defined(Definition {
                    variable,
                    row,
                    coefficient,
                    ref uses,
                }) => {
                    x[variable] = -program.rows[row].value(x) / coefficient;
                    let pull: f64 = uses.iter().map(|&(i, c)| multipliers[i] * c).sum();
                    multipliers[row] = -pull / coefficient;
                }
                Step::Logarithm { old, new, total } => multipliers[old] = multipliers[new] / total,
            }
        }
    }

    pub fn by_variable(&self, count: usize) -> Vec<Option<&Definition>> {
        let mut all = vec![None; count];
        self.definitions().for_each(|d| all[d.variable] = Some(d));
        all
    }

    fn define(&mut self, program: &mut Program) {
        let mut is_tied = program.tied_variables();
        let mut is_defined = vec![false; is_tied.len()];
        let mut columns = vec![Vec::new(); is_tied.len()];
        let mut tie = |form: &Affine| {
            form.entries
                .iter()
                .for_each(|e| is_tied[e.0 as usize] = true)
        };
        for (i, row) in program.live_rows() {
            let arguments = row.atoms.iter().flat_map(|atom| &atom.arguments);
            arguments.for_each(&mut tie);
            for &(j, coefficient) in &row.linear.entries {
                columns[j as usize].push((i, coefficient));
            }
        }
        for definition in self.definitions() {
            is_defined[definition.variable] = true;
            if !columns[definition.variable].is_empty() {
                let row = &program.rows[definition.row];
                let arguments = row.atoms.iter().flat_map(|atom| &atom.arguments);
                arguments.chain([&row.linear]).for_each(&mut tie);
            }
        }
        for i in 0..program.rows.len() {
            let row = &program.rows[i];
            let entries = row.linear.entries.iter().map(|&(j, c)| (j as usize, c));
            if row.is_retired || row.atoms.is_empty() || entries.clone().any(|e| is_defined[e.0]) {
                continue;
            }
            let mut candidates = entries.clone().filter(|entry| !is_tied[entry.0]);
            let Some((definition, implied)) =
                candidates.find_map(|(j, c)| definition(program, i, j, c, &columns[j]))
            else {
                continue;
            };
            entries.for_each(|entry| is_tied[entry.0] = true);
            is_defined[definition.variable] = true;
            for retired in implied.into_iter().chain([i]) {
                program.rows[retired].is_retired = true;
            }
            self.0.push(Step::Defined(definition));
        }
    }

    /// cvxpy writes `log Σ exp uₖ ≤ t` as `Σ exp(uₖ − t) ≤ 1`.
    fn take_logarithms(&mut self, program: &mut Program) {
        let definitions = self.by_variable(program.start.len());
        let exponent = |&(j, weight): &(u32, f64)| {
            let definition = definitions[j as usize].filter(|d| d.uses.len() == 1)?;
            let row = &program.rows[definition.row];
            let [atom] = &row.atoms[..] else { return None };
            let is_plain = row.linear.entries.len() == 1 && row.linear.constant == 0.0;
            (is_plain && atom.kind == Kind::Exp).then(|| {
                let mut exponent = atom.arguments[0].clone();
                exponent.constant += (-weight * atom.weight / definition.coefficient).ln();
                exponent
            })
        };
        let sums = program.live_rows().filter(|(i, row)| {
            let is_sum = row.atoms.is_empty() && row.linear.entries.len() > 1;
            *i != OBJECTIVE && is_sum && row.linear.constant < 0.0
        });
        let found: Vec<(usize, Vec<Affine>)> = sums
            .filter_map(|(i, row)| {
                let exponents = row.linear.entries.iter().map(exponent);
                Some((i, exponents.collect::<Option<_>>()?))
            })
            .collect();
        for (old, mut exponents) in found {
            let total = -program.rows[old].linear.constant;
            let mut common = exponents[0].entries.clone();
            common.retain(|entry| exponents.iter().all(|u| u.entries.contains(entry)));
            for exponent in &mut exponents {
                exponent.entries.retain(|entry| !common.contains(entry));
            }
            let linear = Affine {
                constant: -total.ln(),
                entries: common,
            };
            let new = program.add_row(linear, [Atom::new(1.0, Kind::LogSumExp, exponents)]);
            program.rows[old].is_retired = true;
            self.0.push(Step::Logarithm { old, new, total });
        }
    }
}

/// The definition of a variable by row `i`, and the bounds on it that the row implies.
fn definition(
    program: &Program,
    i: usize,
    variable: usize,
    coefficient: f64,
    column: &[(usize, f64)],
) -> Option<(Definition, Vec<usize>)> {
    let row = &program.rows[i];
    let has_floor = row.linear.entries.len() == 1 && row.atoms.iter().all(Atom::is_never_negative);
    let (mut uses, mut implied) = (Vec::new(), Vec::new());
    for &(k, c) in column.iter().filter(|entry| entry.0 != i) {
        let other = &program.rows[k];
        if c * coefficient < 0.0 {
            uses.push((k, c));
        } else if k != OBJECTIVE
            && has_floor
            && other.as_bound().is_some()
            && other.linear.constant / c.abs() <= row.linear.constant / coefficient.abs()
        {
            implied.push(k);
        } else {
            return None;
        }
    }
    let definition = Definition {
        variable,
        row: i,
        coefficient,
        uses,
    };
    (!definition.uses.is_empty()).then_some((definition, implied))
}
