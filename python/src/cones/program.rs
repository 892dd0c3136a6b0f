//! A convex program: equations, and inequalities that are sums of atoms.

use veilopt_shared::Variable;

use super::atoms::{Affine, Atom};

/// The objective's place among the rows.
pub const OBJECTIVE: usize = 0;

/// `linear + Σ atoms ≤ 0`
#[derive(Clone, Debug, Default)]
pub struct Row {
    pub linear: Affine,
    pub atoms: Vec<Atom>,
    /// Whether the model does without it.
    pub is_retired: bool,
}

impl Row {
    /// The variable and its coefficient, if the row only bounds one.
    pub fn as_bound(&self) -> Option<(usize, f64)> {
        self.linear.single().filter(|_| self.atoms.is_empty())
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.linear.value(x) + self.atoms.iter().map(|atom| atom.value(x)).sum::<f64>()
    }
}

/// Minimises `½ xᵀPx` plus the first row.
#[derive(Debug, Default)]
pub struct Program {
    /// The rows of P, or none.
    pub quadratic: Vec<Affine>,
    pub equations: Vec<Affine>,
    pub rows: Vec<Row>,
    pub start: Vec<f64>,
    pub integers: Vec<u32>,
}

/// A variable's tightest bounds, each with the first row that gives it.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub variable: Variable,
    pub lower_row: Option<usize>,
    pub upper_row: Option<usize>,
}

impl Program {
    pub fn add_row(&mut self, linear: Affine, atoms: impl Into<Vec<Atom>>) -> usize {
        self.rows.push(Row {
            linear,
            atoms: atoms.into(),
            is_retired: false,
        });
        self.rows.len() - 1
    }

    pub fn add_variable(&mut self, start: f64) -> u32 {
        self.start.push(start);
        self.start.len() as u32 - 1
    }

    /// The rows that are not retired, with the objective.
    pub fn live_rows(&self) -> impl Iterator<Item = (usize, &Row)> {
        self.rows.iter().enumerate().filter(|row| !row.1.is_retired)
    }

    /// Which variables are integer, or stand in P or in an equation.
    pub fn tied_variables(&self) -> Vec<bool> {
        let mut is_tied = vec![false; self.start.len()];
        let forms = self.quadratic.iter().chain(&self.equations);
        let entries = forms.flat_map(|form| &form.entries).map(|entry| entry.0);
        for j in entries.chain(self.integers.iter().copied()) {
            is_tied[j as usize] = true;
        }
        is_tied
    }

    pub fn bounds(&self) -> Vec<Bounds> {
        let free = |&start| Bounds {
            variable: Variable {
                start,
                ..Variable::FREE
            },
            lower_row: None,
            upper_row: None,
        };
        let mut all: Vec<_> = self.start.iter().map(free).collect();
        for (i, row) in self.live_rows().filter(|row| row.0 != OBJECTIVE) {
            let Some((j, coefficient)) = row.as_bound() else {
                continue;
            };
            let (bounds, bound) = (&mut all[j], -row.linear.constant / coefficient + 0.0);
            if coefficient < 0.0 && bound > bounds.variable.lower {
                (bounds.variable.lower, bounds.lower_row) = (bound, Some(i));
            } else if coefficient > 0.0 && bound < bounds.variable.upper {
                (bounds.variable.upper, bounds.upper_row) = (bound, Some(i));
            }
        }
        all
    }

    /// Starts each variable at 0, or a little inside the nearest bound.
    pub fn start_inside_bounds(&mut self) {
        let margin = 1.0 / self.start.len() as f64;
        let inside = |Bounds { variable, .. }| {
            let margin = margin.min((variable.upper - variable.lower) / 2.0);
            0f64.max(variable.lower + margin)
                .min(variable.upper - margin)
        };
        self.start = self.bounds().into_iter().map(inside).collect();
    }
}
