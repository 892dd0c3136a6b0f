//! Passes over one dense row, compiled for the vector units that the processor has.

use pulp::Arch;

/// Independent partial sums, enough to fill the vector units.
const LANES: usize = 16;

#[inline(always)]
fn sum_of(a: &[f64], b: &[f64], product: impl Fn(f64, f64) -> f64) -> f64 {
    let (a_blocks, a_tail) = a.as_chunks::<LANES>();
    let (b_blocks, b_tail) = b[..a.len()].as_chunks::<LANES>();
    let mut sums = [0.0; LANES];
    for (a, b) in a_blocks.iter().zip(b_blocks) {
        for lane in 0..LANES {
            sums[lane] += product(a[lane], b[lane]);
        }
    }
    let tail = a_tail.iter().zip(b_tail).map(|(&a, &b)| product(a, b));
    sums.into_iter().chain(tail).sum()
}

/// `Σ aⱼ bⱼ` over the length of `a`.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    Arch::new().dispatch(
        #[inline(always)]
        || sum_of(a, b, |a, b| a * b),
    )
}

/// `Σ |aⱼ bⱼ|` over the length of `a`.
pub fn dot_magnitudes(a: &[f64], b: &[f64]) -> f64 {
    Arch::new().dispatch(
        #[inline(always)]
        || sum_of(a, b, |a, b| (a * b).abs()),
    )
}

/// `out += weight · a`.
pub fn add_scaled(out: &mut [f64], weight: f64, a: &[f64]) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (sum, a) in out.iter_mut().zip(a) {
                *sum += weight * a;
            }
        },
    );
}

/// `out += |weight · a|`.
pub fn add_magnitudes(out: &mut [f64], weight: f64, a: &[f64]) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (sum, a) in out.iter_mut().zip(a) {
                *sum += (weight * a).abs();
            }
        },
    );
}

/// The largest magnitude, ignoring NaN.
pub fn largest(a: &[f64]) -> f64 {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            let (blocks, tail) = a.as_chunks::<LANES>();
            let mut lanes = [0.0; LANES];
            for block in blocks {
                for (lane, a) in lanes.iter_mut().zip(block) {
                    *lane = if a.abs() > *lane { a.abs() } else { *lane };
                }
            }
            lanes
                .iter()
                .chain(tail)
                .fold(0.0, |most: f64, a| most.max(a.abs()))
        },
    )
}
