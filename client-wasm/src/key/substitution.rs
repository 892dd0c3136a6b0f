//! The change of variables and rows that a mask makes.

use veilopt_shared::{Candidate, Problem, Variable};
use zeroize::Zeroize;

use crate::analysis::tidy;

/// `x = origin + scale · z`, and each function is multiplied by its scale. Vectors of numbers are
/// in the model's order.
#[derive(Clone)]
pub(crate) struct Substitution {
    pub origin: Vec<f64>,
    pub scales: Vec<f64>,
    /// The model's variable at each place of the job.
    pub variable_order: Vec<u32>,
    pub row_scales: Vec<f64>,
    /// The model's row at each place of the job. Rows without a bound may be left out.
    pub row_order: Vec<u32>,
    pub objective_scale: f64,
    /// In a global search, for each of the job's nodes: the posed node that is `constant + factor` times
    /// it, the constant and the factor.
    pub nodes: Option<Vec<(u32, f64, f64)>>,
}

impl Substitution {
    pub fn identity(problem: &Problem) -> Self {
        let (n, m) = (problem.variables.len(), problem.rows.len());
        Self {
            origin: vec![0.0; n],
            scales: vec![1.0; n],
            variable_order: (0..n as u32).collect(),
            row_scales: vec![1.0; m],
            row_order: (0..m as u32).collect(),
            objective_scale: 1.0,
            nodes: None,
        }
    }

    /// The masked value of variable `j`.
    pub fn forward(&self, j: usize, x: f64) -> f64 {
        if x.is_infinite() {
            return x * self.scales[j];
        }
        tidy((x - self.origin[j]) / self.scales[j])
    }

    /// The model's value of variable `j`. A masked bound gives the model's own bound exactly.
    pub fn backward(&self, j: usize, variable: &Variable, z: f64) -> f64 {
        let mut bounds = [variable.lower, variable.upper].into_iter();
        let reached = bounds.find(|&bound| self.forward(j, bound) == z);
        reached.unwrap_or(self.origin[j] + self.scales[j] * z)
    }

    /// A masked point with its multipliers. Rows past the given ones get 0.
    pub fn candidate(&self, point: &[f64], multipliers: &[f64]) -> Candidate {
        let price = |&i: &u32| {
            let own = multipliers
                .get(i as usize)
                .copied()
                .filter(|price| price.is_finite());
            tidy(own.unwrap_or(0.0) * self.objective_scale / self.row_scales[i as usize])
        };
        Candidate {
            point: self
                .variable_order
                .iter()
                .map(|&j| self.forward(j as usize, point[j as usize]))
                .collect(),
            multipliers: self.row_order.iter().map(price).collect(),
        }
    }

    /// At least the number of bytes that it takes in a key file.
    pub fn stored_size(&self) -> usize {
        21 * self.origin.len()
            + 13 * self.row_scales.len()
            + 21 * self.nodes.as_ref().map_or(0, Vec::len)
            + 64
    }

    /// Whether one that was read from a file can be used without a panic.
    pub fn is_valid(&self) -> bool {
        let (n, m) = (self.origin.len(), self.row_scales.len());
        let mut scales = self.scales.iter().chain(&self.row_scales);
        (self.scales.len(), self.variable_order.len()) == (n, n)
            && are_distinct_below(&self.variable_order, n)
            && are_distinct_below(&self.row_order, m)
            && self.origin.iter().all(|x| x.is_finite())
            && scales.all(|scale| scale.is_normal())
            && self.objective_scale.is_normal()
    }
}

impl Drop for Substitution {
    fn drop(&mut self) {
        self.origin.zeroize();
        self.scales.zeroize();
        self.variable_order.zeroize();
        self.row_scales.zeroize();
        self.row_order.zeroize();
        self.objective_scale.zeroize();
        self.nodes.zeroize();
    }
}

fn are_distinct_below(items: &[u32], count: usize) -> bool {
    let mut seen = vec![false; count];
    items.iter().all(|&item| {
        let slot = seen.get_mut(item as usize);
        slot.is_some_and(|slot| !std::mem::replace(slot, true))
    })
}
