//! The linear part of a job, as presolve has left it. Each row and column knows its number in the
//! proof, so nothing has to be undone: a point maps back through [`Model::job_point`].

use serde::{Deserialize, Serialize};
use veilopt_shared::proof::Side;

use super::Task;
use crate::algebra::Entry;

/// The lower and the upper end, indexed by [`Side`].
pub type Range = [f64; 2];

/// The share of its terms by which a sum may differ between here and the device, after the mask.
pub const NOISE: f64 = 2e-15;

/// A value this near a whole number counts as one.
pub const WHOLE: f64 = 1e-6;

/// About how far the device lets a variable with no bound go, in the job's units.
const REACH: f64 = 4e6;

#[derive(Clone, Serialize, Deserialize)]
pub struct Column {
    pub range: Range,
    pub cost: f64,
    pub is_integer: bool,
    /// Its number in the job and the proof.
    pub source: u32,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Row {
    pub entries: Vec<Entry>,
    pub range: Range,
    /// It is `scale` times the proof's row of this number, without the columns that are fixed.
    pub id: u32,
    pub scale: f64,
    /// Whether its bounds, and its activity in every plan, are whole numbers.
    pub is_whole: bool,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Model {
    pub columns: Vec<Column>,
    pub rows: Vec<Row>,
    /// Rows that the others imply, which the relaxation may drop.
    pub cuts: Vec<Row>,
    /// The objective's constant.
    pub offset: f64,
    /// The proof's row for the objective, unless that is nonlinear and has the column `t`.
    pub objective_row: Option<u32>,
    /// A point of the job, and `t`, with the values of the columns that have been removed.
    pub fixed: Vec<f64>,
}

/// A range as the device limits it.
pub fn limited([lower, upper]: Range) -> Range {
    let size = |end: f64| {
        if end.is_finite() {
            REACH.max(4.0 * end.abs())
        } else {
            REACH
        }
    };
    [
        if lower.is_finite() {
            lower
        } else {
            -size(upper)
        },
        if upper.is_finite() {
            upper
        } else {
            size(lower)
        },
    ]
}

/// The greatest magnitude in a limited range.
pub fn extent(range: Range) -> f64 {
    let [lower, upper] = limited(range);
    (-lower).max(upper)
}

pub fn is_fractional(value: f64) -> bool {
    (value - value.round()).abs() > WHOLE
}

pub fn largest(entries: &[Entry]) -> f64 {
    entries
        .iter()
        .fold(0.0, |most, entry| entry.1.abs().max(most))
}

pub fn activity(entries: &[Entry], x: &[f64]) -> f64 {
    entries.iter().map(|&(j, a)| a * x[j as usize]).sum()
}

/// The least and the greatest activity in a box.
pub fn activity_range(entries: &[Entry], range: impl Fn(usize) -> Range) -> Range {
    entries.iter().fold([0.0; 2], |[least, most], &(j, a)| {
        let ends = range(j as usize).map(|end| a * end);
        [least + ends[0].min(ends[1]), most + ends[0].max(ends[1])]
    })
}

/// The least factor that makes every coefficient whole, within the share `tolerance`, and none
/// larger than `most`.
pub fn whole_factor(entries: &[Entry], tolerance: f64, most: f64) -> Option<f64> {
    let least = entries.iter().map(|entry| entry.1.abs()).reduce(f64::min)?;
    let (mut multiple, most) = (1.0, most * least / largest(entries));
    for &(_, a) in entries {
        multiple *= denominator(multiple * a.abs() / least, tolerance, most / multiple)?;
    }
    (multiple <= most).then_some(multiple / least)
}

/// By continued fractions.
fn denominator(ratio: f64, tolerance: f64, most: f64) -> Option<f64> {
    let (mut rest, mut before, mut now) = (ratio, 0.0, 1.0);
    while (now * ratio - (now * ratio).round()).abs() > tolerance * now * ratio {
        rest = rest.fract().recip();
        (before, now) = (now, rest.floor() * now + before);
        (now <= most).then_some(())?;
    }
    Some(now)
}

impl Row {
    pub fn end(&self, side: Side) -> f64 {
        self.range[side as usize]
    }

    pub fn is_equality(&self) -> bool {
        self.range[0] == self.range[1]
    }

    pub fn sides(&self) -> impl Iterator<Item = Side> + use<> {
        let range = self.range;
        [Side::Lower, Side::Upper]
            .into_iter()
            .filter(move |&side| range[side as usize].is_finite())
    }

    /// One side as `entries · x ≥ bound`.
    pub fn at_least(&self, side: Side) -> (impl Iterator<Item = Entry> + Clone, f64) {
        let entries = self.entries.iter().map(move |&(j, a)| (j, side.sign() * a));
        (entries, side.sign() * self.end(side))
    }

    /// By a positive factor.
    pub fn multiply(&mut self, factor: f64) {
        self.entries.iter_mut().for_each(|entry| entry.1 *= factor);
        self.range = self.range.map(|end| end * factor);
        self.scale *= factor;
    }
}

impl Model {
    /// Without its costs, if any plan will do.
    pub fn of(task: &Task, has_costs: bool) -> Self {
        let problem = &task.job.problem;
        let (n, m) = (problem.variables.len(), problem.rows.len() as u32);
        let column = |(j, variable): (usize, &veilopt_shared::Variable)| {
            let (range, is_integer) = ([variable.lower, variable.upper], j >= task.first);
            Column {
                range: if is_integer {
                    [range[0].ceil(), range[1].floor()]
                } else {
                    range
                },
                cost: 0.0,
                is_integer,
                source: j as u32,
            }
        };
        let mut columns: Vec<Column> = problem.variables.iter().enumerate().map(column).collect();
        let linear = (0..)
            .zip(&problem.rows)
            .filter(|(_, row)| row.body.nonlinear.is_zero());
        let rows = linear.map(|(id, row)| Row {
            entries: row
                .body
                .linear
                .entries()
                .map(|(j, a)| (j as u32, a))
                .collect(),
            range: [row.lower, row.upper].map(|end| end - row.body.constant),
            id,
            scale: 1.0,
            is_whole: false,
        });
        let (mut offset, mut objective_row) = (0.0, None);
        if has_costs && task.has_linear_objective() {
            for (j, cost) in problem.objective.linear.entries() {
                columns[j].cost = task.sign * cost;
            }
            (offset, objective_row) = (task.sign * problem.objective.constant, Some(m));
        } else if has_costs {
            columns.push(Column {
                range: [f64::NEG_INFINITY, f64::INFINITY],
                cost: 1.0,
                is_integer: false,
                source: n as u32,
            });
        }
        Self {
            columns,
            rows: rows.collect(),
            cuts: Vec::new(),
            offset,
            objective_row,
            fixed: vec![0.0; n + 1],
        }
    }

    pub fn integers(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.columns.len()).filter(|&j| self.columns[j].is_integer)
    }

    pub fn costs(&self) -> Vec<Entry> {
        let costs = (0..).zip(&self.columns).map(|(j, column)| (j, column.cost));
        costs.filter(|entry| entry.1 != 0.0).collect()
    }

    pub fn nonzeros(&self) -> usize {
        self.rows.iter().map(|row| row.entries.len()).sum()
    }

    pub fn job_point(&self, x: &[f64]) -> Vec<f64> {
        let mut point = self.fixed.clone();
        for (column, &value) in self.columns.iter().zip(x) {
            point[column.source as usize] = value;
        }
        point.pop();
        point
    }

    /// The columns' values at a point of the job, with `t` at `objective`.
    pub fn own_point(&self, point: &[f64], objective: f64) -> Vec<f64> {
        let value = |column: &Column| point.get(column.source as usize).copied();
        self.columns
            .iter()
            .map(|column| value(column).unwrap_or(objective))
            .collect()
    }

    /// For each column, how many rows a fall, and a rise, may violate.
    pub fn locks(&self) -> Vec<[u32; 2]> {
        let mut locks = vec![[0; 2]; self.columns.len()];
        for row in &self.rows {
            for side in row.sides() {
                for &(j, a) in &row.entries {
                    locks[j as usize][side.times(a) as usize] += 1;
                }
            }
        }
        locks
    }
}
