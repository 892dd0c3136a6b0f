//! Outer approximation (Duran and Grossmann, 1986): tangent planes of the convex rows and objective.

use veilopt_shared::{
    Evaluator, Function, TermGradients,
    proof::{Combination, Side, Step},
};

use super::rounding::{Cut, Derivation};
use crate::{
    algebra::SparseVector,
    branch::{
        Task,
        domain::Domain,
        model::{Model, activity, extent, largest, limited},
    },
};

/// The share of its size by which a slope may differ between here and the device.
const SLOPE_NOISE: f64 = 3e-14;
/// A slope below this share of the largest is traded for its variable's bound.
const SMALLEST: f64 = 1e-9;
/// Where a function has no tangent, the point is moved these shares of the way into the box.
const NUDGES: [f64; 7] = [0.0, 0.5, 0.1, 1e-2, 1e-4, 1e-6, 1e-9];

/// A row of the proof that is concave once it is multiplied by the sign of its side.
#[derive(Clone, Copy)]
struct Curve {
    row: u32,
    side: Side,
}

pub struct Tangents {
    curves: Vec<Curve>,
    gradients: TermGradients,
    /// The model's column for each of the job's, and for `t`.
    columns: Vec<Option<u32>>,
    slopes: SparseVector,
}

impl Tangents {
    pub fn new(task: &Task, model: &Model, has_objective: bool) -> Self {
        let problem = &task.job.problem;
        let mut curves = Vec::new();
        for (row, own) in (0..)
            .zip(&problem.rows)
            .filter(|own| !own.1.body.nonlinear.is_zero())
        {
            let sides = [(own.lower, Side::Lower), (own.upper, Side::Upper)].into_iter();
            curves.extend(
                sides
                    .filter(|end| end.0.is_finite())
                    .map(|(_, side)| Curve { row, side }),
            );
        }
        let objective = Curve {
            row: problem.rows.len() as u32,
            side: Side::Lower,
        };
        curves.extend((has_objective && !task.has_linear_objective()).then_some(objective));
        let mut columns = vec![None; model.fixed.len()];
        (0..)
            .zip(&model.columns)
            .for_each(|(j, own)| columns[own.source as usize] = Some(j));
        Self {
            curves,
            gradients: TermGradients::new(problem),
            slopes: SparseVector::zeros(columns.len()),
            columns,
        }
    }

    /// The tangents at a point of the job that `x` misses by more than `least` of their largest slope.
    pub fn at(
        &mut self,
        point: &[f64],
        (x, least): (&[f64], f64),
        task: &Task,
        model: &Model,
        domain: &Domain,
    ) -> Vec<Cut> {
        let (mut cuts, mut left) = (Vec::new(), self.curves.clone());
        for nudge in NUDGES {
            let mut point = task.job.problem.clipped(point);
            for &j in &task.curved {
                let (own, value) = (self.columns[j as usize], &mut point[j as usize]);
                let [lower, upper] = own.map_or([model.fixed[j as usize]; 2], |own| {
                    domain.root()[own as usize]
                });
                let inside = 0.5 * (lower.max(*value - 1.0) + upper.min(*value + 1.0));
                *value = (*value + nudge * (inside - *value)).max(lower).min(upper);
            }
            let at = Evaluator::new(&task.job.problem, &point);
            self.gradients.update(&at);
            left.retain(|&curve| {
                let cut = self.tangent(curve, &at, task, model, domain);
                let is_done = cut.is_some() && nudge == 0.0;
                let cut = cut.filter(|cut| cut.lower - activity(&cut.entries, x) > least);
                let stays = cut.is_none() && !is_done;
                cuts.extend(cut);
                stays
            });
            if left.is_empty() {
                break;
            }
        }
        cuts
    }

    /// Leaves the curve's slopes, and returns its value at `t = 0` and the variables that it is curved in.
    fn differentiate(&mut self, curve: Curve, at: &Evaluator, task: &Task) -> (f64, Vec<u32>) {
        let (problem, mut curved) = (at.problem(), Vec::new());
        self.slopes.clear();
        let (function, sign, value): (&Function, _, _) = match problem.rows.get(curve.row as usize)
        {
            Some(row) => (
                &row.body,
                curve.side.sign(),
                at.value(&row.body) - [row.lower, row.upper][curve.side as usize],
            ),
            None => {
                for (j, row) in (0..).zip(&problem.quadratic).filter(|own| !own.1.is_zero()) {
                    self.slopes.set(j, -task.sign * row.dot(at.point()));
                    curved.push(j);
                }
                self.slopes.set(problem.variables.len() as u32, 1.0);
                (&problem.objective, -task.sign, at.objective())
            }
        };
        function
            .linear
            .entries()
            .for_each(|(j, a)| self.slopes.add(sign, &[(j as u32, a)]));
        for (term, weight) in function.nonlinear.entries() {
            let (variables, slopes) = self.gradients.of_term(term);
            variables
                .iter()
                .zip(slopes)
                .for_each(|(&j, &a)| self.slopes.add(sign * weight, &[(j, a)]));
            curved.extend(variables);
        }
        curved.sort_unstable();
        curved.dedup();
        (sign * value, curved)
    }

    fn tangent(
        &mut self,
        curve: Curve,
        at: &Evaluator,
        task: &Task,
        model: &Model,
        domain: &Domain,
    ) -> Option<Cut> {
        let (value, curved) = self.differentiate(curve, at, task);
        // Near a curve's top, its value and its slopes are what is left of larger terms.
        let function = at
            .problem()
            .rows
            .get(curve.row as usize)
            .map_or(&at.problem().objective, |row| &row.body);
        let terms = function.linear.dot_magnitudes(at.point())
            + function.nonlinear.dot_magnitudes(at.term_values());
        let (mut entries, mut lower, mut size) = (Vec::new(), -value, value.abs() + terms);
        for (j, slope) in self.slopes.entries() {
            let from = at.point().get(j as usize).copied().unwrap_or(0.0);
            (lower, size) = (lower + slope * from, size + (slope * from).abs());
            match self.columns[j as usize] {
                Some(own) => entries.push((own, slope)),
                None => lower -= slope * model.fixed[j as usize],
            }
        }
        entries.sort_unstable_by_key(|entry| entry.0);
        let (root, most) = (domain.root(), largest(&entries).max(1e-6 * value.abs()));
        (size < 1e9 * most && most.is_normal() && most < 1e9).then_some(())?;
        let mut margin = 1e-12 * size;
        entries.retain(|&(j, a)| {
            let best = a * limited(root[j as usize])[usize::from(a > 0.0)];
            let goes = a.abs() < SMALLEST * most && best.abs() < 1e-6 * most;
            let linear = function
                .linear
                .get(model.columns[j as usize].source as usize);
            margin += SLOPE_NOISE * (a.abs() + linear.abs()) * extent(root[j as usize]);
            lower -= if goes { best } else { 0.0 };
            !goes
        });
        // No factor that would make the row one of whole numbers.
        let factor = 0.75 / most;
        entries.iter_mut().for_each(|entry| entry.1 *= factor);
        let step = Step::Derive(Combination {
            weights: vec![(curve.row, curve.side.sign())],
            point: curved
                .into_iter()
                .map(|j| (j, at.point()[j as usize]))
                .collect(),
        });
        let (lower, margin) = (factor * (lower - margin), factor * margin);
        Some(Cut {
            entries,
            lower,
            margin,
            derivation: Derivation::Implied(step, factor),
        })
    }
}
