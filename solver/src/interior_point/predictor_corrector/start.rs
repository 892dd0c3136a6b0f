//! Mehrotra's start: the point on the rows that is nearest to the bounds, with least-squares
//! multipliers, both then moved inside by amounts that follow the problem's own sizes. It owes
//! nothing to the origin, which a mask has moved.

use super::{PROXIMAL, PredictorCorrector};
use crate::{
    algebra::{
        Accuracy,
        vector::{add_scaled, dot, max_norm},
    },
    program::{Bounds, Workspace},
};

/// The pull on a variable with no bound, against 1 on the others.
const FREE_PULL: f64 = 1e-4;
/// A bound this far from the start is likely a stand-in for infinity, and pulls nothing.
const FAR: f64 = 1e7;
const ACCURACY: Accuracy = Accuracy::Wanted(1e-6);
/// Mehrotra's factor on the worst violation, and a least margin for when there is none.
const OVERSHOOT: f64 = 1.5;
const LEAST_MARGIN: f64 = 1e-2;
/// No side begins with more than this many times the mean complementarity.
const MOST_IMBALANCE: f64 = 100.0;

impl PredictorCorrector {
    pub(super) fn start(&mut self, bounds: &Bounds, work: &mut Workspace) -> Option<()> {
        let (mut pulls, no_rows) = (self.held.clone(), vec![0.0; self.at.y.len()]);
        for (j, x) in self.at.x.iter_mut().enumerate() {
            let direction = bounds.room(j, *x, -1.0) - bounds.room(j, *x, 1.0);
            let is_bounded = bounds.room(j, *x, direction) < FAR * x.abs().max(1.0);
            *x = if is_bounded {
                bounds.ahead(j, direction)
            } else {
                *x
            };
            pulls[j] += if is_bounded { 1.0 } else { FREE_PULL };
        }
        work.factor_convex(&pulls, &no_rows, 0.0, PROXIMAL)?;
        let gradient = if self.is_linear {
            vec![0.0; pulls.len()]
        } else {
            self.gradient(work)
        };
        let step = work.newton_step(&gradient, &self.row_residuals(work), ACCURACY)?;
        add_scaled(&mut self.at.x, 1.0, &step.x);
        let gradient = self.gradient(work);
        self.at.y = match self.is_linear {
            true => work.newton_step(&gradient, &no_rows, ACCURACY)?.y,
            false => step.y,
        };
        let reduced = work.reduced_gradient(&gradient, &self.at.y);

        let (sides, at) = (&self.sides, &mut self.at);
        at.s = sides.iter().map(|side| side.distance(&at.x)).collect();
        let wanted = sides
            .iter()
            .map(|side| (side.sign * reduced[side.variable], side.alone));
        at.z = wanted
            .map(|(z, alone)| if alone { z } else { z.max(0.0) })
            .collect();
        // Only each variable's nearer bound counts towards the margins.
        let is_near = |&k: &usize| {
            let (side, j) = (sides[k], sides[k].variable);
            pulls[j] == 1.0 && side.distance(&at.x) <= bounds.room(j, at.x[j], side.sign)
        };
        let near: Vec<usize> = (0..sides.len()).filter(is_near).collect();
        let shift = |v: &mut [f64], margin: f64| v.iter_mut().for_each(|v| *v += margin);
        let worst = |v: &[f64]| v.iter().fold(0.0, |most: f64, v| most.max(-v));
        let (primal, dual) = (OVERSHOOT * worst(&at.s), OVERSHOOT * worst(&at.z));
        shift(&mut at.s, primal.max(LEAST_MARGIN));
        shift(
            &mut at.z,
            dual.max(LEAST_MARGIN * max_norm(&gradient).max(LEAST_MARGIN)),
        );
        let pick = |v: &[f64]| -> Vec<f64> { near.iter().map(|&k| v[k]).collect() };
        let (s, z) = (pick(&at.s), pick(&at.z));
        let mut mean = 1.0;
        if !near.is_empty() {
            shift(&mut at.s, 0.5 * dot(&s, &z) / z.iter().sum::<f64>());
            shift(&mut at.z, 0.5 * dot(&s, &z) / s.iter().sum::<f64>());
            mean = dot(&pick(&at.s), &pick(&at.z)) / near.len() as f64;
        }
        (at.z.iter_mut().zip(&at.s)).for_each(|(z, s)| *z = z.min(MOST_IMBALANCE * mean / s));
        Some(())
    }
}
