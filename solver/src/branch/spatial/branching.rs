//! Where to split a box: on a fractional integer variable, or on a variable of the atoms that the
//! relaxation gets most wrong. Pseudo-costs weigh the candidates (Belotti and others, 2009).

use veilopt_kernel::Domain;
use veilopt_shared::{
    numbers::Interval,
    proof::{Bound, Side},
};

use super::{estimators::rounded, lifting::Lifting};

const WHOLE: f64 = 1e-6;

/// A range narrower than this share of its ends is not split.
const NARROWEST: f64 = 1e-9;

pub struct Branching {
    /// The variables' widths at the root.
    pub widths: Vec<f64>,
    /// For each variable, and last for all: the sum of the shares of the gap that its splits closed,
    /// and their number.
    gains: Vec<(f64, f64)>,
}

impl Branching {
    pub fn new(variables: usize) -> Self {
        Self {
            widths: vec![f64::INFINITY; variables],
            gains: vec![(0.0, 0.0); variables + 1],
        }
    }

    pub fn learn(&mut self, variable: usize, share: f64) {
        for place in [variable, self.widths.len()]
            .into_iter()
            .filter(|_| share.is_finite())
        {
            self.gains[place] = (
                self.gains[place].0 + share.clamp(0.0, 1.0),
                self.gains[place].1 + 1.0,
            );
        }
    }

    /// A variable's mean gain beside that of all, which a new one is hoped to exceed.
    fn promise(&self, j: usize) -> f64 {
        let (all, own) = (self.gains[self.widths.len()], self.gains[j]);
        let mean = (all.0 + 0.01) / (all.1 + 1.0);
        (own.0 + 2.0 * mean) / (own.1 + 1.0) / mean + 0.02
    }

    fn share_left(&self, domain: &Domain, j: usize) -> f64 {
        let range = domain.range(j);
        match range.width() {
            width if width <= NARROWEST * (range.magnitude() + 1e-3) && width.is_finite() => 0.0,
            f64::INFINITY => 10.0,
            width if self.widths[j] < 1e4 => width / self.widths[j],
            // A range of many orders of magnitude is measured in logarithms.
            _ => (range.high.asinh() - range.low.asinh()) / 4.0,
        }
    }

    /// `errors` has how much each atom's error at the point `x` matters.
    pub fn choose(
        &self,
        lifting: &Lifting,
        domain: &Domain,
        x: Option<&[f64]>,
        errors: &[f64],
    ) -> Option<Bound> {
        let n = domain.objective();
        let best = |score: &dyn Fn(usize) -> f64| {
            (0..n)
                .map(|j| (j, score(j)))
                .filter(|own| own.1 > 0.0)
                .max_by(|a, b| a.1.total_cmp(&b.1))
        };
        let fraction = |j: usize| {
            x.filter(|_| domain.is_integer(j)).map_or(0.0, |x| {
                (domain.range(j).clip(x[j]) - domain.range(j).clip(x[j]).round()).abs()
            })
        };
        let integer = best(&|j| {
            if fraction(j) > WHOLE {
                fraction(j).sqrt() * self.promise(j)
            } else {
                0.0
            }
        });
        let (mut scores, mut is_curved) = (vec![0.0; n], vec![false; n]);
        for (k, atom) in lifting.atoms.iter().enumerate() {
            let total: f64 = atom
                .variables
                .iter()
                .map(|&j| self.share_left(domain, j))
                .sum();
            for &j in atom.variables.iter().filter(|_| total > 0.0) {
                scores[j] += errors.get(k).unwrap_or(&0.0) * self.share_left(domain, j) / total;
                is_curved[j] = true;
            }
        }
        let spatial =
            best(&|j| scores[j] * self.promise(j) * self.share_left(domain, j).powf(0.25));
        let (j, _) = match (integer, spatial) {
            (Some(integer), Some(spatial))
                if self.promise(spatial.0) > 3.0 * self.promise(integer.0) =>
            {
                spatial
            }
            _ => integer.or(spatial).or_else(|| {
                best(&|j| {
                    if is_curved[j] || domain.is_integer(j) {
                        self.share_left(domain, j)
                    } else {
                        0.0
                    }
                })
            })?,
        };
        let (range, at) = (domain.range(j), x.map(|x| domain.range(j).clip(x[j])));
        let value = match domain.is_integer(j) {
            true if fraction(j) > WHOLE && !(is_curved[j] && range.width() > 20.0) => at?.floor(),
            true => split_point(range, at).floor().min(range.high - 1.0),
            false => split_point(range, at),
        };
        // The side that the point leans to comes first.
        let is_upward = domain.is_integer(j) && at.is_some_and(|at| at > value + 0.3);
        Some(match is_upward {
            true => Bound {
                column: j as u32,
                side: Side::Lower,
                value: value + 1.0,
            },
            false => Bound {
                column: j as u32,
                side: Side::Upper,
                value,
            },
        })
    }
}

fn split_point(range: Interval, at: Option<f64>) -> f64 {
    if !range.is_bounded() {
        let (end, sign) = (
            range.clip(0.0),
            if range.low.is_finite() { 1.0 } else { -1.0 },
        );
        return if range == Interval::ALL {
            0.0
        } else {
            end + sign * 4.0 * (1.0 + end.abs()) * (1.0 + end.abs()).min(100.0)
        };
    }
    let (low, high) = (range.low.asinh(), range.high.asinh());
    // A range of many orders of magnitude is split in their middle.
    let middle = if high - low > 6.0 {
        (0.5 * (low + high)).sinh()
    } else {
        range.middle()
    };
    let point = middle
        + if high - low > 6.0 {
            0.0
        } else {
            0.4 * (at.unwrap_or(middle) - middle)
        };
    let grain = 0.02 * (point - range.low).min(range.high - point);
    if range.straddles_zero() && point.abs() < 5.0 * grain {
        0.0
    } else {
        rounded(point, grain)
    }
}
