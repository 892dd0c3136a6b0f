//! Brings the steps of a proof from the job's columns and rows to the posed problem's. A mistake here
//! can only weaken the bound, since the kernel works out each step for itself.

use veilopt_kernel::Domain;
use veilopt_shared::{
    Problem,
    proof::{Bound, Combination, Estimate, Rounding, Slack, Step},
    wire::{proof, v2},
};

use crate::key::Substitution;

/// A column or a row that does not exist.
const NONE: u32 = u32::MAX;

pub struct Translation<'a> {
    key: &'a Substitution,
    problem: &'a Problem,
    /// For each of the job's columns, the posed one, which is `constant + factor` times it.
    columns: Vec<(u32, f64, f64)>,
}

impl<'a> Translation<'a> {
    /// `None` if the key was made for a problem of another size.
    pub fn new(key: &'a Substitution, problem: &'a Problem, domain: &Domain) -> Option<Self> {
        let n = problem.variables.len();
        ((key.origin.len(), key.row_scales.len()) == (n, problem.rows.len())).then_some(())?;
        let variables = key
            .variable_order
            .iter()
            .map(|&j| (j, key.origin[j as usize], key.scales[j as usize]));
        let objective = (n as u32, 0.0, key.objective_scale.abs().recip());
        let node = |&(k, constant, factor): &(u32, f64, f64)| {
            (
                if (k as usize) < problem.tape.len() {
                    domain.node_column(k) as u32
                } else {
                    NONE
                },
                constant,
                factor,
            )
        };
        let nodes = key.nodes.iter().flatten().map(node);
        Some(Self {
            key,
            problem,
            columns: variables.chain([objective]).chain(nodes).collect(),
        })
    }

    /// The steps that these bytes hold.
    pub fn steps(&'a self, mut bytes: &'a [u8]) -> impl Iterator<Item = Step> + 'a {
        let (rows, is_version_2) = (self.key.row_order.len() as u32, proof::is_version_2(bytes));
        let sense = match self.key.objective_scale * self.problem.sense.sign() > 0.0 {
            true => veilopt_shared::Sense::Minimise,
            false => veilopt_shared::Sense::Maximise,
        };
        let mut steps = proof::decode(bytes);
        let next = move || {
            if is_version_2 {
                v2::Step::take(&mut bytes).map(|step| step.upgraded(rows, sense))
            } else {
                steps.next()
            }
        };
        std::iter::from_fn(next).map(|step| self.step(step))
    }

    fn column(&self, column: u32) -> (u32, f64, f64) {
        self.columns
            .get(column as usize)
            .copied()
            .unwrap_or((NONE, 0.0, 1.0))
    }

    fn value(&self, column: u32, value: f64) -> (u32, f64) {
        let (column, constant, factor) = self.column(column);
        match self
            .problem
            .variables
            .get(column as usize)
            .filter(|_| factor == self.key.scales[column as usize])
        {
            Some(variable) if constant == self.key.origin[column as usize] => {
                (column, self.key.backward(column as usize, variable, value))
            }
            _ => (column, constant + factor * value),
        }
    }

    fn coefficient(&self, (column, coefficient): (u32, f64)) -> (u32, f64) {
        let (column, _, factor) = self.column(column);
        (column, coefficient / factor)
    }

    fn bound(&self, bound: Bound) -> Bound {
        let (column, value) = self.value(bound.column, bound.value);
        Bound {
            column,
            side: bound.side.times(self.column(bound.column).2),
            value,
        }
    }

    /// The posed row, and the factor that makes it the job's. A derived row has the same scale in both.
    fn row(&self, row: u32) -> (u32, f64) {
        let (key, m) = (self.key, self.problem.rows.len() as u32);
        match row.checked_sub(key.row_order.len() as u32) {
            None => (
                key.row_order[row as usize],
                key.row_scales[key.row_order[row as usize] as usize],
            ),
            Some(0) => (m, key.objective_scale.abs()),
            Some(later) => (m.saturating_add(later), 1.0),
        }
    }

    fn combination(&self, mut own: Combination) -> Combination {
        for (row, weight) in &mut own.weights {
            let factor;
            (*row, factor) = self.row(*row);
            *weight *= factor;
        }
        own.point
            .iter_mut()
            .for_each(|entry| *entry = self.value(entry.0, entry.1));
        own
    }

    fn step(&self, step: Step) -> Step {
        let slack = |own: Slack| {
            let (row, factor) = self.row(own.row);
            Slack {
                row,
                side: own.side.times(factor),
                weight: own.weight * factor.abs(),
            }
        };
        match step {
            Step::Cutoff(value) => Step::Cutoff(value / self.key.objective_scale.abs()),
            Step::Split(bound) => Step::Split(self.bound(bound)),
            Step::Assume { entries, upper } => {
                let shift: f64 = entries
                    .iter()
                    .map(|&entry| self.coefficient(entry).1 * self.column(entry.0).1)
                    .sum();
                Step::Assume {
                    entries: entries
                        .into_iter()
                        .map(|entry| self.coefficient(entry))
                        .collect(),
                    upper: upper + shift,
                }
            }
            Step::Tighten(own) => Step::Tighten(self.combination(own)),
            Step::Derive(own) => Step::Derive(self.combination(own)),
            Step::Close(own) => Step::Close(self.combination(own)),
            Step::Round(own) => Step::Round(Rounding {
                slacks: own.slacks.into_iter().map(slack).collect(),
                origins: own
                    .origins
                    .into_iter()
                    .map(|bound| self.bound(bound))
                    .collect(),
            }),
            Step::Estimate(own) => Step::Estimate(Estimate {
                node: self.coefficient(own.node),
                at: own
                    .arguments
                    .first()
                    .map_or(0.0, |first| self.value(first.0, own.at).1),
                arguments: own
                    .arguments
                    .into_iter()
                    .map(|entry| self.coefficient(entry))
                    .collect(),
            }),
            Step::Propagate(rows) => {
                Step::Propagate(rows.into_iter().map(|row| self.row(row).0).collect())
            }
        }
    }
}
