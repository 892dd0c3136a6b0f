//! Scales for variables, rows and the objective. All are powers of two, so that a bound maps back
//! to the user's bound exactly.

use crate::algebra::{Jacobian, vector::max_norm};

const GEOMETRIC_PASSES: usize = 6;
/// Entries further below their row's or column's largest are nearly zeros, and say nothing of units.
const WIDEST_SPREAD: f64 = 1e-3;
/// Gradients at the start are brought into this range, and left alone inside it: a start says
/// little about a nonlinear function's size at the optimum.
const GRADIENT_RANGE: (f64, f64) = (1.0, 100.0);
/// A nonlinear row that is flat at the start may not be so elsewhere.
const LARGEST_NONLINEAR_ROW_SCALE: f64 = 100.0;

/// The solver's x is the user's divided by `variables`; rows and the objective are multiplied.
#[derive(Clone)]
pub struct Scales {
    pub variables: Vec<f64>,
    pub rows: Vec<f64>,
    pub objective: f64,
}

fn power_of_two(scale: f64) -> f64 {
    if scale.is_normal() {
        scale.log2().round().clamp(-300.0, 300.0).exp2()
    } else {
        1.0
    }
}

/// The factor that brings `size` into the range.
fn into_range(size: f64) -> f64 {
    power_of_two(size.clamp(GRADIENT_RANGE.0, GRADIENT_RANGE.1) / size)
}

impl Scales {
    pub fn unit(variables: usize, rows: usize) -> Self {
        Self {
            variables: vec![1.0; variables],
            rows: vec![1.0; rows],
            objective: 1.0,
        }
    }

    /// Units in which no variable of `x` is much larger than 1.
    pub fn grown(variables: &[f64], x: &[f64]) -> Vec<f64> {
        variables
            .iter()
            .zip(x)
            .map(|(scale, x)| scale * power_of_two(x.abs().max(1.0)))
            .collect()
    }

    /// For sparse linear rows: centres the entries of each row and column on 1, then makes each
    /// row's largest entry about 1. The roots of the objective's `curvature` count as one more row.
    pub fn equilibrated(jacobian: &Jacobian, curvature: &[f64]) -> Self {
        let mut scales = Self::unit(jacobian.structurals, jacobian.row_count);
        let column = |j: usize| {
            let entries = jacobian
                .sparse_column(j)
                .chain([(jacobian.row_count, curvature[j].abs().sqrt())]);
            entries
                .filter(|entry| entry.1 != 0.0)
                .map(|(i, a)| (i, a.abs()))
        };
        let widen = |(least, most): (f64, f64), a: f64| (least.min(a), most.max(a));
        let centre = |(least, most): (f64, f64)| {
            power_of_two((least.max(most * WIDEST_SPREAD) * most).sqrt().recip())
        };
        let row_ranges = |variables: &[f64]| {
            let mut ranges = vec![(f64::INFINITY, 0.0); jacobian.row_count + 1];
            for (j, scale) in variables.iter().enumerate() {
                column(j).for_each(|(i, a)| ranges[i] = widen(ranges[i], a * scale));
            }
            ranges.into_iter()
        };
        for _ in 0..GEOMETRIC_PASSES {
            scales.rows = row_ranges(&scales.variables).map(centre).collect();
            for (j, scale) in scales.variables.iter_mut().enumerate() {
                let entries = column(j).map(|(i, a)| a * scales.rows[i]);
                *scale = centre(entries.fold((f64::INFINITY, 0.0), widen));
            }
        }
        let mut by_curvature = scales.variables.clone();
        let curved = || (0..curvature.len()).filter(|&j| curvature[j] > 0.0);
        let bend = |j: usize, units: &[f64]| curvature[j].sqrt() * units[j];
        let mean = (curved()
            .map(|j| bend(j, &scales.variables).ln())
            .sum::<f64>()
            / curved().count() as f64)
            .exp();
        curved().for_each(|j| by_curvature[j] = power_of_two(mean / curvature[j].sqrt()));
        // How far each column's largest entry, and its curvature, fall short of their rows' largest.
        let imbalance = |units: &[f64]| {
            let largest: Vec<f64> = row_ranges(units).map(|range| range.1).collect();
            let of_column = |j: usize| {
                let shares = jacobian
                    .sparse_column(j)
                    .map(|(i, a)| a.abs() * units[j] / largest[i]);
                let parts = [
                    shares.fold(0.0, f64::max),
                    bend(j, units) / largest[jacobian.row_count],
                ];
                parts
                    .into_iter()
                    .filter(|part| *part > 0.0)
                    .map(|part| -part.ln())
                    .sum::<f64>()
            };
            (0..units.len()).map(of_column).sum::<f64>()
        };
        if curved().next().is_some()
            && imbalance(&by_curvature) < 0.5 * imbalance(&scales.variables)
        {
            scales.variables = by_curvature;
        }
        scales.rows = row_ranges(&scales.variables)
            .take(jacobian.row_count)
            .map(|range| power_of_two(range.1.recip()))
            .collect();
        scales
    }

    /// Units for variables whose boxes have these widths: none is larger than its box.
    pub fn within_boxes(widths: impl Iterator<Item = f64>) -> Vec<f64> {
        widths.map(|width| power_of_two(width.min(1.0))).collect()
    }

    /// Scales rows by their gradients in these units of the variables.
    pub fn by_gradients(
        jacobian: &Jacobian,
        variables: Vec<f64>,
        is_linear: impl Fn(usize) -> bool,
    ) -> Self {
        let scale = |(i, norm): (usize, f64)| match into_range(norm) {
            scale if is_linear(i) => scale,
            scale => scale.min(power_of_two(LARGEST_NONLINEAR_ROW_SCALE)),
        };
        let mut norms = if jacobian.dense.is_some() {
            jacobian.row_norms()
        } else {
            vec![0.0; jacobian.row_count]
        };
        for (j, unit) in variables.iter().enumerate() {
            jacobian
                .sparse_column(j)
                .for_each(|(i, a)| norms[i] = norms[i].max(a.abs() * unit));
        }
        Self {
            rows: norms.into_iter().enumerate().map(scale).collect(),
            variables,
            objective: 1.0,
        }
    }

    /// The objective's scale, from its gradient and curvature in the solver's variables. The
    /// curvature keeps a start that is nearly stationary from inflating it.
    pub fn of_objective(gradient: &[f64], curvature: &[f64]) -> f64 {
        let slope = max_norm(gradient);
        into_range(slope.max(max_norm(curvature).min(GRADIENT_RANGE.0)))
    }
}
