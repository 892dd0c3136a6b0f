//! Proposes proofs that a model has no optimum, from a solver's weights or its ray.

mod infeasibility;
mod unboundedness;

pub use infeasibility::{evident_conflicts, prove_infeasible, weights_near};
pub use unboundedness::prove_unbounded;

/// A solver's vector has noise where it should have zeros. Entries below each of these shares of the
/// largest are dropped in turn, and any version that holds is a proof.
const NOISE_LEVELS: [f64; 4] = [0.0, 1e-14, 1e-10, 1e-6];

/// How often a version is moved onto the equations that it nearly meets.
const REFINEMENTS: usize = 3;

/// Sets to zero the entries whose `sizes` are below `level` times the largest.
fn drop_noise(vector: &mut [crate::numerics::Wide], level: f64, unit: impl Fn(usize) -> f64) {
    let size = |k: usize, entry: &crate::numerics::Wide| {
        crate::numerics::product(entry.high.abs(), unit(k))
    };
    let largest = vector
        .iter()
        .enumerate()
        .fold(0.0, |most: f64, (k, entry)| most.max(size(k, entry)));
    for (k, entry) in vector.iter_mut().enumerate() {
        if size(k, entry) < level * largest {
            *entry = Default::default();
        }
    }
}
