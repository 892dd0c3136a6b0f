//! The linear relaxation: the model's rows, and the cuts that are in use.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{
    bounding::{Bounding, Outcome},
    domain::Domain,
    model::{Model, NOISE, Range, Row, activity_range, extent, largest, limited},
    proof::{Proof, sum_of},
    watch::Watch,
};
use crate::{
    algebra::{Entry, SparseVector},
    program::Bounds,
    simplex::{Limits, Place, Simplex, Stop},
};

/// Pivots for each row and column after which a solve is taken to be cycling.
const PIVOTS_PER_SIZE: usize = 10;
/// A bound that is below the objective by this share is worth more pivots.
const SPOILT: f64 = 1e-6;
/// A multiplier below this share of the largest is rounding error.
const NEGLIGIBLE: f64 = 1e-13;

/// A basis, which outlasts a change of the cuts.
#[derive(Serialize, Deserialize)]
pub struct Basis {
    places: Vec<Place>,
    cuts: Arc<[u32]>,
    /// Those of the basics, in order.
    edge_weights: Vec<f32>,
}

#[derive(Clone, Copy)]
struct Use {
    /// The simplex method has this multiple of the row.
    factor: f64,
    /// The most that its terms' magnitudes can add up to.
    size: f64,
    /// For how many solves it has been slack.
    age: u32,
}

#[derive(Clone)]
pub struct Lp {
    pub simplex: Simplex,
    /// The model's come first.
    pub rows: Vec<Row>,
    uses: Vec<Use>,
    model_rows: usize,
    /// The numbers of the others.
    cuts: Arc<[u32]>,
    costs: Vec<f64>,
    /// The objective is `offset + unit` times the simplex method's.
    unit: f64,
    offset: f64,
    objective_row: Option<u32>,
    sources: Vec<u32>,
    job_columns: usize,
    slopes: Vec<f64>,
    pub work: u64,
}

impl Lp {
    pub fn new(model: &Model, domain: &Domain, proof: &mut Proof) -> Self {
        let mut bounds = Bounds::default();
        domain
            .root()
            .iter()
            .for_each(|range| bounds.push(range[0], range[1]));
        let costs: Vec<f64> = model.columns.iter().map(|column| column.cost).collect();
        let mut sizes: Vec<f64> = model.costs().iter().map(|entry| entry.1.abs()).collect();
        sizes.sort_unstable_by(f64::total_cmp);
        let unit = sizes
            .last()
            .map_or(1.0, |most| sizes[sizes.len() / 2].max(1e-5 * most));
        let mut this = Self {
            simplex: Simplex::without_rows(bounds, costs.iter().map(|cost| cost / unit).collect()),
            rows: Vec::new(),
            uses: Vec::new(),
            model_rows: model.rows.len(),
            cuts: Arc::default(),
            slopes: Vec::new(),
            costs,
            unit,
            offset: model.offset,
            objective_row: model.objective_row,
            sources: model.columns.iter().map(|column| column.source).collect(),
            job_columns: model.fixed.len() - 1,
            work: 0,
        };
        let rows = model.rows.iter().chain(&model.cuts).cloned().collect();
        this.change_cuts(u32::MAX, rows, domain, proof);
        this
    }

    pub fn cuts(&self) -> &[Row] {
        &self.rows[self.model_rows..]
    }

    pub fn point(&self) -> &[f64] {
        &self.simplex.values()[..self.costs.len()]
    }

    pub fn activity(&self, i: usize) -> f64 {
        self.simplex.values()[self.costs.len() + i] / self.uses[i].factor
    }

    pub fn objective(&self) -> f64 {
        self.offset + self.unit * self.simplex.objective()
    }

    /// The weights on the rows that give a slot's row of the tableau.
    pub fn tableau_weights(&mut self, slot: usize) -> Vec<Entry> {
        let weights = self.simplex.inverse_row(slot).entries();
        let weights = weights.filter(|entry| entry.1.abs() > NEGLIGIBLE);
        weights
            .map(|(i, weight)| (i, weight * self.uses[i as usize].factor))
            .collect()
    }

    /// Counts a solve towards the age of each cut that is slack, and returns how many are this old.
    pub fn age_cuts(&mut self, old: u32) -> usize {
        let first = self.costs.len() + self.model_rows;
        let uses = &mut self.uses[self.model_rows..];
        let mut is_slack = vec![false; uses.len()];
        let basics = self.simplex.basics().iter();
        basics
            .filter_map(|&j| (j as usize).checked_sub(first))
            .for_each(|k| is_slack[k] = true);
        for (own, is_slack) in uses.iter_mut().zip(is_slack) {
            own.age = if is_slack { own.age + 1 } else { 0 };
        }
        uses.iter().filter(|own| own.age >= old).count()
    }

    /// Adds cuts, and hands back those of the age `old`, which are slack.
    pub fn change_cuts(
        &mut self,
        old: u32,
        added: Vec<Row>,
        domain: &Domain,
        proof: &mut Proof,
    ) -> Vec<Row> {
        let is_kept: Vec<bool> = self.uses.iter().map(|own| own.age < old).collect();
        if added.is_empty() && !is_kept.contains(&false) {
            return Vec::new();
        }
        let mut stays = is_kept.iter();
        let dropped = self
            .rows
            .extract_if(.., |_| stays.next() == Some(&false))
            .collect();
        self.uses.retain(|own| own.age < old);
        let mut scaled = Vec::new();
        for row in added {
            let factor = largest(&row.entries).recip().min(1e30);
            let entries = row.entries.iter().map(|&(j, a)| (j, a * factor));
            scaled.push((entries.collect(), row.range.map(|end| end * factor)));
            let size = measure(&row, domain.root(), proof);
            self.uses.push(Use {
                factor,
                size,
                age: 0,
            });
            self.rows.push(row);
        }
        self.cuts = self.cuts().iter().map(|row| row.id).collect();
        self.simplex.change_rows(&is_kept, &scaled);
        dropped
    }

    /// After the root's box has shrunk, the rows' weights need fewer digits.
    pub fn measure_again(&mut self, domain: &Domain, proof: &mut Proof) {
        for (row, own) in self.rows.iter().zip(&mut self.uses) {
            own.size = measure(row, domain.root(), proof);
        }
    }

    pub fn basis(&self) -> Basis {
        let places = self.simplex.places();
        let edge_weights = basics(&places)
            .map(|j| self.simplex.edge_weight(j) as f32)
            .collect();
        Basis {
            places,
            cuts: self.cuts.clone(),
            edge_weights,
        }
    }

    /// The cuts that are tight in a basis and not in use now, in rising order.
    pub fn missing(&self, basis: &Basis) -> Vec<u32> {
        let mut now = self.cuts.to_vec();
        now.sort_unstable();
        let places = &basis.places[self.costs.len() + self.model_rows..];
        let tight = basis
            .cuts
            .iter()
            .zip(places)
            .filter(|own| *own.1 != Place::Basic);
        let mut missing: Vec<u32> = tight
            .map(|own| *own.0)
            .filter(|id| now.binary_search(id).is_err())
            .collect();
        missing.sort_unstable();
        missing
    }

    pub fn start_at(&mut self, basis: &Basis) {
        let common = self.costs.len() + self.model_rows;
        let mut now: Vec<(u32, usize)> = self.cuts.iter().copied().zip(common..).collect();
        now.sort_unstable();
        let moved = |j: usize| match j.checked_sub(common) {
            Some(k) => now
                .binary_search_by_key(&basis.cuts[k], |own| own.0)
                .ok()
                .map(|k| now[k].1),
            None => Some(j),
        };
        let mut places = basis.places[..common].to_vec();
        places.resize(common + now.len(), Place::Basic);
        for (j, &place) in basis.places.iter().enumerate().skip(common) {
            moved(j).into_iter().for_each(|j| places[j] = place);
        }
        for (j, &weight) in basics(&basis.places).zip(&basis.edge_weights) {
            moved(j)
                .into_iter()
                .for_each(|j| self.simplex.set_edge_weight(j, weight.into()));
        }
        self.simplex.restart_at(&places);
    }

    pub fn follow(&mut self, domain: &mut Domain) {
        domain.take_touched(|j, range| self.simplex.set_bounds(j, range));
    }

    /// Solves in the domain's box, or only estimates with so many pivots. The pivots go on a little
    /// past the cutoff, to `aim`, so that the proof has room for rounding.
    pub fn solve(
        &mut self,
        domain: &mut Domain,
        [cutoff, aim]: [f64; 2],
        pivots: Option<usize>,
        watch: &Watch,
    ) -> Outcome {
        self.follow(domain);
        let most = 1000 + PIVOTS_PER_SIZE * (self.rows.len() + self.costs.len());
        let mut limits = Limits {
            cutoff: (aim - self.offset) / self.unit,
            pivots: pivots.unwrap_or(most),
            is_estimate: pivots.is_some(),
        };
        for attempt in 0..3 {
            let end = watch.monitored(|monitor| match attempt {
                2 => self.simplex.resolve_with_care(most, monitor),
                _ => self.simplex.resolve(limits, monitor),
            });
            self.work += self.simplex.take_work();
            watch.count_iterations(self.simplex.pivots() as u64);
            let bounding = match end {
                Ok(()) if self.objective() < aim => return Outcome::Optimal,
                Ok(()) if attempt > 0 => Some(self.bounding(domain.ranges(), watch)),
                Ok(()) | Err(Stop::CutOff) => Some(self.priced()),
                Err(Stop::Infeasible(weights)) => Some(
                    self.combine(
                        &SparseVector::from_dense(weights)
                            .entries()
                            .collect::<Vec<_>>(),
                        true,
                    ),
                ),
                Err(Stop::Unbounded(ray)) => return Outcome::Unbounded(self.job_ray(&ray)),
                Err(Stop::Interrupted) => break,
                Err(Stop::Stalled) => None,
            };
            // The result of the exact solve is used, even if the device's check of it will be weaker.
            match bounding.filter(|own| attempt == 2 || own.room(domain.ranges(), cutoff) > 0.0) {
                Some(bounding) => return Outcome::Hopeless(bounding),
                None if limits.is_estimate => return Outcome::Unfinished,
                None => limits.cutoff = f64::INFINITY,
            }
        }
        Outcome::Unknown
    }

    fn job_ray(&self, own: &[f64]) -> Vec<f64> {
        let mut ray = vec![0.0; self.job_columns + 1];
        self.sources
            .iter()
            .zip(own)
            .for_each(|(&j, &value)| ray[j as usize] = value);
        ray.pop();
        ray
    }

    /// What the optimum in hand proves. If shifts of the costs have spoilt that, they are taken off.
    pub fn bounding(&mut self, ranges: &[Range], watch: &Watch) -> Bounding {
        let (bounding, objective) = (self.priced(), self.objective());
        if bounding.value(ranges) > objective - SPOILT * objective.abs().max(self.unit) {
            return bounding;
        }
        let _ = watch.monitored(|monitor| self.simplex.unshift(monitor));
        self.priced()
    }

    /// What the multipliers of the basis in hand prove (Neumaier and Shcherbina, 2004).
    fn priced(&mut self) -> Bounding {
        let multipliers = self.simplex.multipliers().entries();
        let weights: Vec<Entry> = multipliers.map(|(i, y)| (i, y * self.unit)).collect();
        self.combine(&weights, false)
    }

    fn combine(&mut self, multipliers: &[Entry], is_ray: bool) -> Bounding {
        let (mut weights, mut constant) = (Vec::with_capacity(multipliers.len() + 1), 0.0);
        let floor = NEGLIGIBLE * largest(multipliers);
        self.slopes.clear();
        self.slopes.extend(
            self.costs
                .iter()
                .map(|cost| if is_ray { 0.0 } else { -cost }),
        );
        for &(i, y) in multipliers {
            let (row, own) = (&self.rows[i as usize], self.uses[i as usize]);
            let (weight, end) = (y * own.factor, row.range[usize::from(y < 0.0)]);
            if y.abs() > floor && end.is_finite() {
                constant += weight * end - 0.5 * NOISE * weight.abs() * own.size;
                row.entries
                    .iter()
                    .for_each(|&(j, a)| self.slopes[j as usize] += weight * a);
                weights.push((row.id, weight * row.scale));
                self.work += 10 + 2 * row.entries.len() as u64;
            }
        }
        weights.sort_unstable_by_key(|entry| entry.0);
        if !is_ray {
            constant += self.offset;
            weights.extend(self.objective_row.map(|row| (row, 1.0)));
        }
        self.work += 10 * self.slopes.len() as u64;
        let entries = (0..)
            .zip(self.slopes.iter().copied())
            .filter(|entry| entry.1 != 0.0);
        Bounding {
            sum: sum_of(weights),
            entries: entries.collect(),
            constant,
            is_ray,
        }
    }
}

fn basics(places: &[Place]) -> impl Iterator<Item = usize> {
    (0..places.len()).filter(|&j| places[j] == Place::Basic)
}

/// Tells the proof a row's spread, and returns its size.
fn measure(row: &Row, root: &[Range], proof: &mut Proof) -> f64 {
    let [least, most] = activity_range(&row.entries, |j| limited(root[j]));
    let spreads = row
        .sides()
        .map(|side| (most - row.end(side)).max(row.end(side) - least));
    proof.set_spread(row.id, spreads.fold(0.0, f64::max) / row.scale);
    row.entries
        .iter()
        .map(|&(j, a)| a.abs() * extent(root[j as usize]))
        .sum()
}
