//! The mixed-integer rounding of a sum of rows, worked out as the kernel does.
//!
//! The kernel's cut differs from this one by rounding, which a cut of cuts would magnify. So each
//! is restated: the proof derives this very row, a margin weaker, from the kernel's.

use veilopt_shared::proof::{Bound, Rounding, Side, Slack, Step};

use crate::{
    algebra::{Entry, SparseVector},
    branch::{
        domain::Domain,
        model::{NOISE, Row, extent, largest, limited, whole_factor},
        proof::{OWN_ROW, Part, Proof, sum_of},
    },
};

/// A coefficient below this share of its terms has cancelled.
pub const CANCELLED: f64 = 1e-12;
/// A cut's coefficient below this share of the largest is traded for its variable's bound.
const SMALLEST: f64 = 1e-6;
/// A cut whose coefficients are whole multiples up to this is made whole.
const LARGEST_WHOLE: f64 = 1000.0;

/// A row by its place in a list, one of its bounds, and a weight on its distance from that.
pub type Weighted = (u32, Side, f64);

/// `entries · x ≥ lower`.
pub struct Cut {
    pub entries: Vec<Entry>,
    pub lower: f64,
    /// By how much its right side was weakened, to allow for rounding.
    pub margin: f64,
    pub derivation: Derivation,
}

pub enum Derivation {
    /// It is implied by this multiple of the row that a step derives.
    Implied(Step, f64),
    /// Propagation shows it, once these bounds have been decided either way.
    Cases(Vec<Bound>),
    /// These steps derive it.
    Steps(Vec<Part>),
}

impl Cut {
    pub fn is_accurate(&self) -> bool {
        self.margin < 1e-8
    }

    /// Finds the steps of a cut that is proved by cases, at the root.
    pub fn prove(mut self, domain: &mut Domain) -> Option<Self> {
        if let Derivation::Cases(cases) = &self.derivation {
            self.derivation =
                Derivation::Steps(domain.prove_by_cases(&self.entries, self.lower, cases)?);
        }
        Some(self)
    }

    /// Records its derivation, for which [`Cut::prove`] must have been called if it has cases.
    pub fn into_row(self, domain: &Domain, proof: &mut Proof) -> Row {
        let steps = match self.derivation {
            Derivation::Implied(step, factor) if proof.is_kept() => vec![
                domain.denial(&self.entries, self.lower),
                step.into(),
                Step::Close(sum_of(vec![(OWN_ROW, 1.0), (OWN_ROW + 1, factor)])).into(),
            ],
            Derivation::Steps(steps) => steps,
            _ => Vec::new(),
        };
        Row {
            is_whole: domain.is_whole(&self.entries) && self.lower.fract() == 0.0,
            entries: self.entries,
            range: [self.lower, f64::INFINITY],
            id: proof.derive(steps),
            scale: 1.0,
        }
    }
}

/// The rounded coefficient of an integer variable, where f is the right side's fractional part.
pub fn rounded(a: f64, f: f64) -> f64 {
    let whole = floor(a);
    f * whole + f.min(a - whole)
}

/// For magnitudes below 2⁶³. Without SSE4.1 the standard one is a call.
pub fn floor(a: f64) -> f64 {
    let towards_zero = a as i64 as f64;
    towards_zero - f64::from(towards_zero > a)
}

pub struct Rounder<'d> {
    domain: &'d Domain,
    sum: SparseVector,
    magnitudes: Vec<f64>,
    cut: SparseVector,
    pub work: u64,
}

impl<'d> Rounder<'d> {
    pub fn new(domain: &'d Domain) -> Self {
        let n = domain.root().len();
        Self {
            domain,
            sum: SparseVector::zeros(n),
            magnitudes: vec![0.0; n],
            cut: SparseVector::zeros(n),
            work: 0,
        }
    }

    /// `origin` chooses the bound that a column with this coefficient is measured from.
    pub fn round(
        &mut self,
        rows: &[Row],
        weights: &[Weighted],
        origin: impl Fn(usize, f64) -> Side,
    ) -> Option<Cut> {
        let (mut b, mut b_error) = self.add_up(rows, weights);
        let (root, mut origins, mut error) = (self.domain.root(), Vec::new(), 0.0);
        for (column, a) in self.sum.entries() {
            let (j, magnitude) = (column as usize, self.magnitudes[column as usize]);
            if root[j][0] == root[j][1] {
                b -= a * root[j][0];
                b_error += NOISE * magnitude * root[j][0].abs();
            } else if a.abs() <= CANCELLED * magnitude {
                b_error += (a.abs() + 0.25 * NOISE * magnitude) * extent(root[j]);
            } else {
                let side = origin(j, a);
                let value = Some(root[j][side as usize]).filter(|end| end.is_finite())?;
                b -= a * value;
                b_error += NOISE * magnitude * value.abs();
                error += 0.5 * NOISE * magnitude * extent(root[j]);
                origins.push(Bound {
                    column,
                    side,
                    value,
                });
            }
        }
        let f = b - b.floor();
        (f.min(1.0 - f) > 100.0 * b_error).then_some(())?;
        let (mut lower, mut swing) = (f * b.ceil(), 1.0 + b.abs());
        self.cut.clear();
        for &Bound {
            column,
            side,
            value,
        } in &origins
        {
            let (j, sign) = (column as usize, side.sign());
            let a = sign * self.sum.values[j];
            let coefficient = sign
                * if self.domain.is_integer(j) {
                    rounded(a, f)
                } else {
                    a.max(0.0)
                };
            if self.domain.is_integer(j) {
                let [least, most] = limited(root[j]);
                swing += (a.abs() + 1.0) * (most - least);
            }
            self.cut.set(column, coefficient);
            lower += coefficient * value;
        }
        for &(i, side, weight) in weights.iter().filter(|own| own.2 < 0.0) {
            let row = &rows[i as usize];
            self.cut.add(-weight * side.sign(), &row.entries);
            lower -= weight * side.sign() * row.end(side);
        }
        let (entries, lower, factor, margin) = self.tidy(lower, error + b_error * swing)?;
        let slack = |&(i, side, weight): &Weighted| {
            let row = &rows[i as usize];
            Slack {
                row: row.id,
                side,
                weight: weight * row.scale,
            }
        };
        origins
            .iter_mut()
            .for_each(|origin| *origin = self.domain.in_proof(*origin));
        origins.sort_unstable_by_key(|origin| origin.column);
        let rounding = Rounding {
            slacks: weights.iter().map(slack).collect(),
            origins,
        };
        Some(Cut {
            entries,
            lower,
            margin,
            derivation: Derivation::Implied(Step::Round(rounding), factor),
        })
    }

    /// The sum's right side, and how far that may be off.
    fn add_up(&mut self, rows: &[Row], weights: &[Weighted]) -> (f64, f64) {
        self.sum
            .indices
            .iter()
            .for_each(|&j| self.magnitudes[j as usize] = 0.0);
        self.sum.clear();
        let (mut b, mut size) = (0.0, 0.0);
        for &(i, side, weight) in weights {
            let (row, weight) = (&rows[i as usize], weight * side.sign());
            self.sum.add(weight, &row.entries);
            row.entries
                .iter()
                .for_each(|&(j, a)| self.magnitudes[j as usize] += (weight * a).abs());
            b += weight * row.end(side);
            size += weight.abs() * (row.end(side).abs() + largest(&row.entries));
            self.work += 20 + 20 * row.entries.len() as u64;
        }
        (b, NOISE * size)
    }

    /// Scales the cut, drops its tiny coefficients, and takes off the margin. Returns its entries and
    /// its bound, with the factor and the margin.
    fn tidy(&self, mut lower: f64, mut error: f64) -> Option<(Vec<Entry>, f64, f64, f64)> {
        let (root, mut entries) = (self.domain.root(), self.cut.entries().collect::<Vec<_>>());
        let free = entries
            .iter()
            .filter(|entry| root[entry.0 as usize][0] < root[entry.0 as usize][1]);
        let most = free.map(|entry| entry.1.abs()).fold(0.0, f64::max);
        entries.retain(|&(j, a)| {
            let range = root[j as usize];
            let best = range[usize::from(a > 0.0)];
            let is_noise = a.abs() <= CANCELLED * self.magnitudes[j as usize];
            let goes = range[0] == range[1]
                || is_noise
                || a.abs() < SMALLEST * most && (a * best).abs() < 1e-3 * most;
            lower -= if goes {
                a * limited(range)[usize::from(a > 0.0)]
            } else {
                0.0
            };
            !goes
        });
        entries.sort_unstable_by_key(|entry| entry.0);
        (most > 1e-9
            && entries
                .iter()
                .all(|entry| entry.1.abs() > 1e-2 * SMALLEST * most))
        .then_some(())?;
        let is_integer = !entries.is_empty()
            && entries
                .iter()
                .all(|entry| self.domain.is_integer(entry.0 as usize));
        let whole = is_integer
            .then(|| whole_factor(&entries, 1e-9, LARGEST_WHOLE))
            .flatten();
        // Whole coefficients with a fractional bound would make the kernel's row another.
        let factor = whole.unwrap_or(0.75 / most);
        error *= factor;
        for (j, a) in &mut entries {
            let exact = *a * factor;
            *a = if whole.is_some() {
                exact.round()
            } else {
                exact
            };
            error += ((*a - exact).abs() + NOISE * exact.abs()) * extent(root[*j as usize]);
        }
        let (lower, margin) = (lower * factor, 2.0 * error + 1e-12);
        (margin < 1e-4).then_some(())?;
        Some(match whole {
            Some(_) => (entries, (lower - margin - 1e-7).ceil(), factor, 0.0),
            None => (entries, lower - margin, factor, margin),
        })
    }
}
