//! Corrections that lengthen a barrier step which the bounds would cut short. Each costs a solve
//! with the factors in hand: first Mehrotra's second-order term (1992), then Gondzio's (1996).

use super::barrier::{Barrier, Iterate};
use crate::{algebra::Accuracy, program::Workspace};

/// A step that can go this far needs no correction, and one that cannot go the second is not helped.
const LONG_ENOUGH: f64 = 0.9;
const HOPELESS: f64 = 0.1;
/// Each is kept if it lengthens the step by this factor.
const MOST_CORRECTIONS: usize = 3;
const WORTHWHILE_GAIN: f64 = 1.02;
/// Gondzio's bring each side's complementarity within this factor of μ.
const NEIGHBOURHOOD: f64 = 10.0;

/// A longer step than `step`, which aims at `mu`, if a correction finds one.
pub fn corrected(
    barrier: &Barrier,
    work: &mut Workspace,
    mu: f64,
    step: &Iterate,
    accuracy: Accuracy,
) -> Option<Iterate> {
    let (mut targets, mut best) = (vec![mu; barrier.sides.len()], None);
    let mut lengths = barrier.longest_steps(step, 1.0);
    for round in 0..MOST_CORRECTIONS {
        let shorter = lengths.0.min(lengths.1);
        if !(HOPELESS..LONG_ENOUGH).contains(&shorter) {
            break;
        }
        let last: &Iterate = best.as_ref().unwrap_or(step);
        let [primal, dual] = [lengths.0, lengths.1].map(|length| (1.5 * length + 0.2).min(1.0));
        for (k, (side, target)) in barrier.sides.iter().zip(&mut targets).enumerate() {
            let (ds, dz) = (side.change(&last.x), last.z[k]);
            let product =
                (side.distance(&barrier.at.x) + primal * ds) * (barrier.at.z[k] + dual * dz);
            let (low, high) = (mu / NEIGHBOURHOOD, mu * NEIGHBOURHOOD);
            *target += match round {
                0 => -ds * dz,
                _ => (product.max(low).min(high) - product).max(-high),
            };
        }
        let trial = barrier.step_towards(work, &targets, &barrier.residuals, accuracy)?;
        lengths = barrier.longest_steps(&trial, 1.0);
        if lengths.0.min(lengths.1) < WORTHWHILE_GAIN * shorter {
            break;
        }
        best = Some(trial);
    }
    best
}
