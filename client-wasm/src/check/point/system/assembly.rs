//! Builds a system's matrix, and chooses its units.

use std::cell::RefCell;

use veilopt_shared::{Evaluator, Node, Problem, TermGradients, TermHessian};

use super::System;
use crate::{analysis::combine, numerics::Symmetric};

/// A matrix may have this many entries, and `ENTRIES_EACH` more for each variable, row and node.
const FREE_ENTRIES: usize = 200_000;
const ENTRIES_EACH: usize = 32;

impl System<'_, '_> {
    /// The matrix in units in which its rows have length 1 and no curvature exceeds 1.
    pub(super) fn assemble(&mut self) -> Option<Symmetric> {
        let problem = self.point.problem;
        let limit = FREE_ENTRIES
            + ENTRIES_EACH * (problem.variables.len() + problem.rows.len() + problem.tape.len());
        let of_rows: usize = self
            .rows
            .iter()
            .map(|&i| problem.rows[i].body.linear.values().len())
            .sum();
        let of_matrix: usize = self
            .free
            .iter()
            .filter_map(|&j| Some(problem.quadratic.get(j)?.values().len()))
            .sum();
        let share = self.free.len() as f64 / self.units.len() as f64;
        if share * (of_rows + self.weights.as_ref().map_or(0, |_| of_matrix / 2)) as f64
            > limit as f64
        {
            return None;
        }
        let prepare = || {
            (gradient_entries(problem) <= 4.0 * limit as f64)
                .then(|| RefCell::new((TermGradients::new(problem), None)))
        };
        let (gradients, hessian) = &mut *self
            .subject
            .derivatives
            .get_or_init(prepare)
            .as_ref()?
            .borrow_mut();
        let at = Evaluator::new(problem, &self.point.rounded);
        gradients.update(&at);

        let mut curvatures = Vec::new();
        if let Some((sign, weights)) = &self.weights {
            if hessian.is_none() && TermHessian::work(problem, gradients) > 16 * limit as u64 {
                return None;
            }
            let hessian = hessian.get_or_insert_with(|| TermHessian::new(problem, gradients));
            hessian.update(&at, gradients, weights);
            for &i in &self.free {
                let (columns, values) = hessian.row(i);
                let of_terms = columns.iter().zip(values).map(|(&j, &h)| (j as usize, h));
                let of_matrix = problem
                    .quadratic
                    .get(i)
                    .into_iter()
                    .flat_map(|row| row.entries().take_while(|&(j, _)| j <= i));
                let entries = of_terms.chain(of_matrix.map(|(j, q)| (j, sign * q)));
                curvatures.extend(
                    entries
                        .filter(|&(j, _)| self.units[j] > 0.0)
                        .map(|(j, h)| (i, j, h)),
                );
            }
            curvatures
                .iter()
                .filter(|entry| entry.0 == entry.1)
                .for_each(|entry| self.diagonal[entry.0] += entry.2);
            let mut largest = vec![0.0_f64; self.units.len()];
            for &(i, j, h) in &curvatures {
                [i, j].into_iter().for_each(|k| {
                    largest[k] = largest[k].max(h.abs() * self.units[i] * self.units[j])
                });
            }
            // The diagonal gives the scale, since `|aᵢⱼ|² ≤ aᵢᵢ aⱼⱼ` in a definite matrix.
            let own = |j: usize| self.diagonal[j].abs() * self.units[j] * self.units[j];
            let sizes: Vec<f64> = (0..largest.len())
                .map(|j| {
                    if own(j) > 1e-6 * largest[j] {
                        own(j)
                    } else {
                        largest[j]
                    }
                })
                .collect();
            self.even_out(&sizes);
        }
        let mut places = vec![0; self.units.len()];
        (self.free.iter().enumerate()).for_each(|(place, &j)| places[j] = place);
        let mut matrix = Symmetric::zero(self.free.len() + self.rows.len());
        for (i, j, h) in curvatures {
            matrix.add(
                places[i],
                places[j],
                h * self.units[i] / self.scale * self.units[j],
            );
        }
        if self.weights.is_none() {
            (0..self.free.len()).for_each(|place| matrix.add(place, place, 1.0));
        }
        let mut count = 0;
        for (k, &i) in self.rows.iter().enumerate() {
            let body = &problem.rows[i].body;
            let mut entries: Vec<(usize, f64)> = body.linear.entries().collect();
            for (t, c) in body.nonlinear.entries() {
                let (variables, slopes) = gradients.of_term(t);
                entries.extend(
                    variables
                        .iter()
                        .zip(slopes)
                        .map(|(&j, slope)| (j as usize, c * slope)),
                );
            }
            entries.retain(|&(j, _)| self.units[j] > 0.0);
            let scaled = combine(entries)
                .into_iter()
                .map(|(j, a)| (places[j], a * self.units[j]));
            let entries: Vec<_> = scaled.collect();
            count += entries.len();
            let length = entries.iter().fold(self.dampings[k], |length, entry| {
                libm::hypot(length, entry.1)
            });
            self.row_units[k] = if length.is_normal() { length } else { 1.0 };
            let place = self.free.len() + k;
            entries
                .into_iter()
                .for_each(|(column, a)| matrix.add(place, column, a / self.row_units[k]));
            matrix.add(
                place,
                place,
                -(self.dampings[k] / self.row_units[k]).powi(2),
            );
            (count <= 2 * limit).then_some(())?;
        }
        Some(matrix)
    }

    /// `curvatures` are in the present units.
    fn even_out(&mut self, curvatures: &[f64]) {
        let mut sizes: Vec<f64> = self
            .free
            .iter()
            .map(|&j| curvatures[j])
            .filter(|c| c.is_normal())
            .collect();
        sizes.sort_by(f64::total_cmp);
        self.scale = sizes
            .get(sizes.len() / 2)
            .map_or(self.scale, |&median| median);
        for &j in &self.free {
            let excess = curvatures[j] / self.scale;
            if (1.0..f64::INFINITY).contains(&excess) {
                self.units[j] /= excess.sqrt();
            }
        }
    }

    pub(super) fn scale_without_entries(&mut self) {
        let problem = self.point.problem;
        if self.weights.is_some() && self.diagonal.iter().all(|&entry| entry == 0.0) {
            (problem.quadratic.iter().enumerate())
                .for_each(|(j, row)| self.diagonal[j] = row.get(j));
            let sizes: Vec<f64> = self
                .diagonal
                .iter()
                .zip(&self.units)
                .map(|(h, unit)| h.abs() * unit * unit)
                .collect();
            self.even_out(&sizes);
        }
        let variations = self.point.row_variations(&self.units);
        for (k, &i) in self.rows.iter().enumerate() {
            let length = problem.rows[i].body.linear.values().len().max(1) as f64;
            let unit = libm::hypot(variations[i] / length.sqrt(), self.dampings[k]);
            self.row_units[k] = if unit.is_normal() { unit } else { 1.0 };
        }
    }
}

/// About how many entries the gradients of the tape's nodes have.
fn gradient_entries(problem: &Problem) -> f64 {
    let (n, mut widths) = (problem.variables.len() as f64, Vec::<f64>::new());
    for node in &problem.tape {
        let own = f64::from(matches!(node, Node::Variable(_)));
        widths.push(
            node.operands()
                .fold(own, |width, a| width + widths[a as usize])
                .min(n),
        );
    }
    widths.iter().sum()
}
