//! What a relaxation's multipliers prove: a linear function that lies below the objective.

use veilopt_shared::proof::{Bound, Combination, Side};

use super::model::{Range, limited};
use crate::algebra::Entry;

/// A reduced cost fixes a variable only if it exceeds the gap by this share of it.
const FIXING_MARGIN: f64 = 0.04;

/// In every plan, `constant − entries · x` is at most the objective. For a ray it is at most zero.
#[derive(Clone)]
pub struct Bounding {
    pub sum: Combination,
    pub entries: Vec<Entry>,
    pub constant: f64,
    pub is_ray: bool,
}

impl Bounding {
    /// Its least value in a box.
    pub fn value(&self, ranges: &[Range]) -> f64 {
        let term = |&(j, a): &Entry| match ranges[j as usize][usize::from(a > 0.0)] {
            end if end.is_finite() => a * end,
            _ => a * limited(ranges[j as usize])[usize::from(a > 0.0)],
        };
        self.constant - self.entries.iter().map(term).sum::<f64>()
    }

    /// By how much it rules the box out, if this is positive.
    pub fn room(&self, ranges: &[Range], cutoff: f64) -> f64 {
        self.value(ranges) - if self.is_ray { 0.0 } else { cutoff }
    }

    /// The bounds on integer variables that their reduced costs imply, and the room that those leave.
    pub fn fixings(
        &self,
        ranges: &[Range],
        cutoff: f64,
        is_integer: impl Fn(usize) -> bool,
    ) -> (Vec<Bound>, f64) {
        let gap = -self.room(ranges, cutoff);
        let allowed = (1.0 + FIXING_MARGIN) * gap + 1e-9 * cutoff.abs();
        let fixing = |&(column, a): &Entry| {
            let (range, side) = (ranges[column as usize], Side::Lower.times(a));
            (a.abs() * (range[1] - range[0]) > allowed && is_integer(column as usize))
                .then_some(())?;
            let value = range[side.opposite() as usize] - side.sign() * (allowed / a.abs()).floor();
            (value.abs() < 1e9).then_some(Bound {
                column,
                side,
                value,
            })
        };
        match gap >= 0.0 && gap.is_finite() {
            true => (
                self.entries.iter().filter_map(fixing).collect(),
                0.9 * FIXING_MARGIN * gap,
            ),
            false => (Vec::new(), 0.0),
        }
    }
}

/// How the solve of a relaxation ended.
pub enum Outcome {
    Optimal,
    /// The pivots allowed are spent. The objective is near a lower bound.
    Unfinished,
    /// The box holds no plan below the cutoff.
    Hopeless(Bounding),
    /// With a ray in the job's variables.
    Unbounded(Vec<f64>),
    /// The solver failed or was stopped.
    Unknown,
}
