//! The choice of the barrier parameter μ.
//!
//! The monotone rule of Fiacco and McCormick lowers it each time its problem is solved, and so is at
//! the mercy of its first value. The adaptive rule (Nocedal, Wächter and Waltz, 2009) chooses it for
//! each step, and falls back on the monotone one while that brings no progress.

use super::barrier::{Barrier, Iterate};
use crate::algebra::vector::{dot, stepped, sum_norm};

/// A barrier problem counts as solved when its error is this many times its parameter.
pub const BARRIER_TOLERANCE: f64 = 10.0;
/// The monotone rule takes μ to the less of this share and this power of itself.
const LINEAR_FALL: f64 = 0.2;
const SUPERLINEAR_FALL: f64 = 1.5;
/// It takes over at this share of the mean complementarity.
const FALLBACK_SHARE: f64 = 0.8;
/// The multiples of the mean complementarity that the adaptive rule chooses from.
const CENTRINGS: [f64; 10] = [1e-4, 2e-3, 0.02, 0.07, 0.2, 0.5, 1.0, 3.0, 10.0, 100.0];
/// A step must better each earlier objective or violation by this share of the error, or of 1.
const MARGIN: f64 = 1e-5;
/// Beyond the first, the barrier would drown any scaled objective. Beyond the second it outweighs
/// one, and the path forgets the start.
const LARGEST: f64 = 1e5;
const LARGEST_CHOSEN: f64 = 10.0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rule {
    Monotone,
    Adaptive,
}

pub struct Parameter {
    pub mu: f64,
    rule: Rule,
    /// Whether the next step chooses its own.
    pub is_free: bool,
    /// The objective and the violation at each free step.
    records: Vec<(f64, f64)>,
}

/// Walks downhill through [`CENTRINGS`], since each error costs two passes over the sides.
fn best_centring(error: impl Fn(f64) -> f64) -> f64 {
    let first = CENTRINGS.len() / 3;
    let mut best = (CENTRINGS[first], error(CENTRINGS[first]));
    let mut improves = |&&sigma: &&f64| {
        let own = error(sigma);
        (own < best.1).then(|| best = (sigma, own)).is_some()
    };
    if CENTRINGS[..first]
        .iter()
        .rev()
        .take_while(&mut improves)
        .count()
        == 0
    {
        CENTRINGS[first + 1..].iter().take_while(improves).count();
    }
    best.0
}

impl Parameter {
    pub fn new(mu: f64, rule: Rule) -> Self {
        Self {
            mu,
            rule,
            is_free: rule == Rule::Adaptive,
            records: Vec::new(),
        }
    }

    /// Prepares for a step. `is_stuck` says that the last one changed nothing.
    pub fn update(&mut self, barrier: &Barrier, tolerance: f64, mut is_stuck: bool) {
        let (equations, floor) = (barrier.equation_error(), barrier.final_barrier(tolerance));
        let (objective, violation) = (barrier.objective, sum_norm(&barrier.residuals));
        if self.rule == Rule::Adaptive {
            let is_progress = self
                .records
                .iter()
                .all(|record| objective < record.0 || violation < record.1);
            if is_progress && !is_stuck {
                let margin = MARGIN * equations.min(1.0);
                self.records
                    .retain(|record| record.0 < objective || record.1 < violation);
                self.records.push((objective - margin, violation - margin));
                self.is_free = true;
                return;
            }
            self.fall_back(barrier, floor);
        }
        let is_solved = |mu: f64| {
            equations <= (BARRIER_TOLERANCE * mu).max(0.1 * tolerance)
                && barrier.centring_error(mu) <= BARRIER_TOLERANCE * mu
        };
        while self.mu > 2.0 * floor && (std::mem::take(&mut is_stuck) || is_solved(self.mu)) {
            self.mu = (LINEAR_FALL * self.mu)
                .min(self.mu.powf(SUPERLINEAR_FALL))
                .max(floor);
        }
    }

    /// Returns whether the rule was free until now.
    pub fn fall_back(&mut self, barrier: &Barrier, floor: f64) -> bool {
        if self.is_free {
            self.mu = (FALLBACK_SHARE * barrier.mean_complementarity()).clamp(floor, LARGEST);
        }
        std::mem::take(&mut self.is_free)
    }

    /// Chooses μ so that the linearised error after the step is least, given the steps for zero and
    /// for the mean complementarity. Returns the step for it.
    pub fn choose(
        &mut self,
        barrier: &Barrier,
        floor: f64,
        affine: &Iterate,
        centred: &Iterate,
    ) -> Iterate {
        let (at, mean) = (&barrier.at, barrier.mean_complementarity());
        let mean_square = |v: &[f64]| dot(v, v) / v.len().max(1) as f64;
        let (primal, dual) = (
            mean_square(&barrier.residuals),
            mean_square(&barrier.dual_residual()),
        );
        // For each side, its distance and multiplier, and the relative changes of both in each step.
        let side = |(k, side): (usize, &super::side::Side)| {
            let (s, z) = (side.distance(&at.x), at.z[k]);
            (
                s * z,
                [affine, centred].map(|step| (side.change(&step.x) / s, step.z[k] / z)),
            )
        };
        let sides: Vec<_> = barrier.sides.iter().enumerate().map(side).collect();
        let error = |sigma: f64| {
            let blend = |a: f64, c: f64| a + sigma * (c - a);
            let changes = sides
                .iter()
                .map(|(product, [a, c])| (product, blend(a.0, c.0), blend(a.1, c.1)));
            let lower = |least: f64, rate: f64| if rate < least { rate } else { least };
            let falls = changes.clone().fold((-1.0, -1.0), |(p, d), (_, ds, dz)| {
                (lower(p, ds), lower(d, dz))
            });
            let (p, d) = (-0.995 / falls.0, -0.995 / falls.1);
            let products = changes
                .map(|(product, ds, dz)| (product * (1.0 + p * ds) * (1.0 + d * dz)).powi(2));
            (1.0 - p).powi(2) * primal
                + (1.0 - d).powi(2) * dual
                + products.sum::<f64>() / sides.len() as f64
        };
        self.mu = (best_centring(error) * mean).clamp(floor, LARGEST_CHOSEN.max(floor));
        let blend = |a: &[f64], c: &[f64]| stepped(a, self.mu / mean, &stepped(c, -1.0, a));
        Iterate {
            x: blend(&affine.x, &centred.x),
            y: blend(&affine.y, &centred.y),
            z: blend(&affine.z, &centred.z),
        }
    }
}
