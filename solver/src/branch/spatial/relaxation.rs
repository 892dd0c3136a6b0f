//! The linear relaxation of a box: the lifted rows, and the estimators that are in use.

use std::sync::Arc;

use veilopt_kernel::{Domain, Inequality};
use veilopt_shared::{numbers::Interval, proof::Step};

use super::{
    estimators::rounded,
    lifting::{Form, Lifting},
};
use crate::{
    algebra::Entry,
    branch::watch::Watch,
    program::Bounds,
    simplex::{Limits, Place, Simplex, Stop},
};

/// The simplex method sees a missing bound as one this far away. No proof counts on it.
const FAR: f64 = 1e7;

/// A slope within this share of its parts is rounding, which the device charges to a limit.
const NOISE: f64 = 1e-11;

/// `Σ coefficient · column ≥ floor`, with a greatest coefficient of 1.
pub struct Cut {
    /// Its row in the proof, until the tree gives out the final numbers.
    pub id: u32,
    pub entries: Vec<Entry>,
    pub floor: f64,
    /// It is this multiple of the row that its step derives.
    pub factor: f64,
    pub step: Step,
    /// The place of the atom that it estimates.
    pub atom: Option<usize>,
}

impl Cut {
    /// For `form ≥ floor`. `None` if its numbers are of no use.
    pub fn new(id: u32, form: Form, floor: f64, step: Step, atom: Option<usize>) -> Option<Self> {
        let factor = form
            .entries
            .iter()
            .fold(0.0, |most: f64, entry| most.max(entry.1.abs()))
            .recip();
        let floor = (floor - form.constant) * factor;
        (floor.abs() < 1e12).then(|| Self {
            id,
            entries: form
                .entries
                .into_iter()
                .map(|(j, a)| (j, a * factor))
                .collect(),
            floor,
            factor,
            step,
            atom,
        })
    }

    pub fn violation(&self, x: &[f64]) -> f64 {
        self.entries
            .iter()
            .fold(self.floor, |rest, &(j, a)| rest - a * x[j as usize])
    }
}

/// The cuts that bind in a solved relaxation, and its basis.
pub struct Basis {
    cuts: Vec<Arc<Cut>>,
    places: Vec<Place>,
}

pub struct Relaxation {
    simplex: Simplex,
    /// The lifted rows' multiples that the simplex method has.
    factors: Vec<f64>,
    pub cuts: Vec<Arc<Cut>>,
    width: usize,
    pub work: u64,
}

impl Relaxation {
    pub fn new(lifting: &Lifting, objective: usize) -> Self {
        let (width, mut bounds) = (lifting.columns.len(), Bounds::default());
        (0..width).for_each(|_| bounds.push(0.0, 0.0));
        let mut simplex = Simplex::without_rows(
            bounds,
            (0..width).map(|j| f64::from(j == objective)).collect(),
        );
        let factor = |row: &(Vec<Entry>, _)| {
            row.0
                .iter()
                .fold(1e-30, |most: f64, entry| most.max(entry.1.abs()))
                .recip()
        };
        let factors: Vec<f64> = lifting.rows.iter().map(factor).collect();
        let scaled = |((entries, ends), factor): (&(Vec<Entry>, [f64; 2]), &f64)| {
            (
                entries.iter().map(|&(j, a)| (j, a * factor)).collect(),
                ends.map(|end| end * factor),
            )
        };
        simplex.change_rows(
            &[],
            &Vec::from_iter(lifting.rows.iter().zip(&factors).map(scaled)),
        );
        Self {
            simplex,
            factors,
            cuts: Vec::new(),
            width,
            work: 0,
        }
    }

    pub fn point(&self) -> &[f64] {
        &self.simplex.values()[..self.width]
    }

    pub fn set_costs(&mut self, column: usize, cost: f64) {
        self.simplex
            .set_costs((0..self.width).map(|j| if j == column { cost } else { 0.0 }));
    }

    /// `t` is left free to fall below its range, so that the multipliers tell what holds it up.
    pub fn follow(&mut self, lifting: &Lifting, domain: &Domain, holds_cutoff: bool) {
        for (j, &column) in lifting.columns.iter().enumerate() {
            let mut range = domain.range(column);
            if column == domain.objective() {
                range = Interval::new(
                    range.low - 1e3 * (1.0 + range.low.abs()),
                    if holds_cutoff {
                        range.high
                    } else {
                        f64::INFINITY
                    },
                );
            }
            let (far, near) = (
                if column == domain.objective() {
                    FAR * FAR
                } else {
                    FAR
                },
                range.clip(0.0),
            );
            let (lower, upper) = (range.low.max(near - far), range.high.min(near + far));
            self.simplex.set_bounds(
                j,
                if lower <= upper && near.is_finite() {
                    [lower, upper]
                } else {
                    [0.0; 2]
                },
            );
        }
        self.work += 4 * self.width as u64;
    }

    /// Adds cuts, and drops those that are slack if `sheds`.
    pub fn add(&mut self, cuts: Vec<Arc<Cut>>, sheds: bool) {
        let places = self.simplex.places();
        let is_kept: Vec<bool> = places[self.width..]
            .iter()
            .enumerate()
            .map(|(i, &place)| i < self.factors.len() || !sheds || place != Place::Basic)
            .collect();
        self.replace(&is_kept, cuts);
    }

    fn replace(&mut self, is_kept: &[bool], cuts: Vec<Arc<Cut>>) {
        let rows: Vec<_> = cuts
            .iter()
            .map(|cut| (cut.entries.clone(), [cut.floor, f64::INFINITY]))
            .collect();
        self.simplex.change_rows(is_kept, &rows);
        let mut stays = is_kept[self.factors.len()..].iter();
        self.cuts.retain(|_| stays.next() == Some(&true));
        self.cuts.extend(cuts);
    }

    pub fn basis(&self) -> Basis {
        let mut places = self.simplex.places();
        let of_cuts = places.split_off(self.width + self.factors.len());
        let cuts: Vec<_> = self
            .cuts
            .iter()
            .zip(of_cuts)
            .filter(|own| own.1 != Place::Basic)
            .map(|own| own.0.clone())
            .collect();
        places.resize(places.len() + cuts.len(), Place::AtLower);
        Basis { cuts, places }
    }

    pub fn start_at(&mut self, basis: Option<&Basis>) {
        let is_kept: Vec<bool> = (0..self.factors.len() + self.cuts.len())
            .map(|i| i < self.factors.len())
            .collect();
        self.replace(
            &is_kept,
            basis.map_or_else(Vec::new, |basis| basis.cuts.clone()),
        );
        if let Some(basis) = basis {
            self.simplex.restart_at(&basis.places);
        }
    }

    /// The weights on the simplex method's rows at the optimum or in a conflict, and which of the two.
    pub fn solve(&mut self, watch: &Watch) -> Option<(Vec<Entry>, bool)> {
        let pivots = 200 + 5 * (self.width + self.factors.len() + self.cuts.len());
        let end = watch.monitored(|monitor| {
            self.simplex.resolve(
                Limits {
                    cutoff: f64::INFINITY,
                    pivots,
                    is_estimate: false,
                },
                monitor,
            )
        });
        self.work += self.simplex.take_work();
        watch.count_iterations(self.simplex.pivots() as u64);
        let (mut weights, is_optimal): (Vec<Entry>, _) = match end {
            Ok(()) => (self.simplex.multipliers().entries().collect(), true),
            Err(Stop::Infeasible(weights)) => ((0..).zip(weights).collect(), false),
            Err(_) => return None,
        };
        let largest = weights
            .iter()
            .fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
        weights.retain(|entry| entry.1.abs() > 1e-14 * largest);
        weights.sort_unstable_by_key(|entry| entry.0);
        Some((weights, is_optimal))
    }

    /// The cut at a row of the simplex method.
    pub fn cut(&self, row: u32) -> Option<&Cut> {
        Some(&self.cuts[(row as usize).checked_sub(self.factors.len())?])
    }

    /// The weights as the proof has them, to so many bits, and the inequality that the device will see
    /// in them at least.
    pub fn combine(
        &mut self,
        lifting: &Lifting,
        domain: &Domain,
        weights: &[Entry],
        bits: i32,
    ) -> (Vec<Entry>, Inequality) {
        let (mut slopes, mut floor, mut own) = (
            vec![(0.0, 0.0); self.width],
            0.0,
            Vec::with_capacity(weights.len()),
        );
        for &(i, y) in weights {
            let (id, entries, end, factor, unit) = match self.cut(i) {
                Some(cut) => (
                    cut.id,
                    &cut.entries,
                    if y > 0.0 { cut.floor } else { f64::INFINITY },
                    cut.factor,
                    cut.factor,
                ),
                None => (
                    i,
                    &lifting.rows[i as usize].0,
                    lifting.rows[i as usize].1[usize::from(y < 0.0)],
                    self.factors[i as usize],
                    1.0,
                ),
            };
            if end.is_finite() {
                let weight = rounded(y * factor, (y * factor).abs() * 0.5_f64.powi(bits));
                floor += weight / unit * end - 1e-14 * (weight / unit * end).abs();
                for &(j, a) in entries {
                    let (slope, term) = (&mut slopes[j as usize], weight / unit * a);
                    *slope = (slope.0 + term, slope.1 + term.abs());
                }
                self.work += 10 + 2 * entries.len() as u64;
                own.push((id, weight));
            }
        }
        let mut entries = Vec::new();
        for (&column, (slope, parts)) in lifting
            .columns
            .iter()
            .zip(slopes)
            .filter(|own| own.1.1 > 0.0)
        {
            let (range, doubt) = (domain.range(column), Interval::around(slope, 1e-14 * parts));
            match slope.abs() <= NOISE * parts && !range.is_bounded() {
                true => {
                    floor -= (slope.abs() + 1e-15 * parts)
                        * range.magnitude().min(FAR * (1.0 + range.clip(0.0).abs()))
                }
                false => entries.push((column as u32, doubt)),
            }
        }
        (own, Inequality { entries, floor })
    }
}

/// The bound on `t` that an inequality gives over the box: infinite if it empties the box whatever `t` is.
pub fn bound_from(inequality: &Inequality, domain: &Domain) -> f64 {
    let (mut shortfall, mut size, mut on_t) = (inequality.floor, inequality.floor.abs(), 0.0);
    for &(column, coefficient) in &inequality.entries {
        if column as usize == domain.objective() && coefficient.low > 0.0 {
            on_t = coefficient.middle();
        } else {
            let most = coefficient.greatest_product(domain.range(column as usize));
            (shortfall, size) = (shortfall - most, size + most.abs());
        }
    }
    Some((shortfall - 1e-12 * size) / on_t)
        .filter(|bound| !bound.is_nan())
        .unwrap_or(f64::NEG_INFINITY)
}

impl Basis {
    /// Its cuts' rows in the proof.
    pub fn rows(&self) -> impl Iterator<Item = u32> {
        self.cuts.iter().map(|cut| cut.id)
    }
}
