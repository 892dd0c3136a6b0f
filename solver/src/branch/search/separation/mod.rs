//! Cutting planes: the separators, the choice among their cuts, and a pool of those not in use.

mod maxima;

use crate::algebra::Entry;
use crate::branch::cuts::{Cut, Derivation, Divider, Tangents, aggregation, implied};
use crate::branch::{
    model::{Model, Row, activity},
    probing::Implications,
    proof::Refuted,
    search::Search,
};

/// A cut must pass the point by this distance.
const LEAST_EFFICACY: f64 = 1e-4;
/// Of two cuts with a cosine above this, one is enough.
const PARALLEL: f64 = 0.6;
/// Rows of the tableau that are looked at in one round, and the most rows that one may add up.
const MOST_TABLEAU_ROWS: usize = 100;
const LONGEST_TABLEAU_ROW: usize = 15;
/// A cut leaves the relaxation after it has been slack for so many rounds, or so many nodes.
const ROOT_AGE: u32 = 3;
const TREE_AGE: u32 = 10;
/// Separation takes one part in so many of the tree's work, while it closes this share of the root's
/// gap. Each round that does not doubles the parts.
const TREE_PARTS: u64 = 8;
const USEFUL: f64 = 0.015;

/// The work that one separator may take in one round, for each nonzero.
const EFFORT: u64 = 500;
const LARGEST_POOL: usize = 3000;
/// A tangent is added if it is missed by this much: at the root, at a node, and at a whole optimum.
const ROOT_MISS: f64 = 1e-5;
const NODE_MISS: f64 = 1e-3;
const WHOLE_MISS: f64 = 1e-7;

pub struct Separation {
    pool: Vec<Row>,
    implications: Implications,
    tangents: Option<Tangents>,
    maxima: Vec<maxima::Maximum>,
    /// The work that one separator may take in one round.
    budget: u64,
    /// In the tree: the parts, the work at which a round is next due, and the objective and the work
    /// before the round that is yet to be judged.
    parts: u64,
    next: u64,
    trial: Option<(f64, u64)>,
    next_from_pool: u64,
}

impl Separation {
    pub fn new(model: &Model) -> Self {
        Self {
            pool: Vec::new(),
            implications: Implications::default(),
            tangents: None,
            maxima: maxima::find(model),
            budget: EFFORT * (2000 + model.nonzeros() as u64),
            parts: TREE_PARTS,
            next: 0,
            trial: None,
            next_from_pool: 0,
        }
    }
}

fn norm(entries: &[Entry]) -> f64 {
    entries
        .iter()
        .map(|entry| entry.1 * entry.1)
        .sum::<f64>()
        .sqrt()
}

fn efficacy(entries: &[Entry], lower: f64, x: &[f64]) -> f64 {
    (lower - activity(entries, x)) / norm(entries)
}

/// The places of the best cuts that are not nearly parallel, with at most so many entries in all.
fn select(cuts: &[(&[Entry], f64)], x: &[f64], mut entries_left: usize) -> Vec<usize> {
    let rate = |k: usize| (efficacy(cuts[k].0, cuts[k].1, x), k);
    let mut rated: Vec<(f64, usize)> = (0..cuts.len())
        .map(rate)
        .filter(|own| own.0 > LEAST_EFFICACY)
        .collect();
    rated
        .iter_mut()
        .for_each(|own| own.0 /= (10.0 + cuts[own.1].0.len() as f64).powf(0.25));
    rated.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (mut chosen, mut columns) = (Vec::new(), vec![Vec::<Entry>::new(); x.len()]);
    let mut cosines = Vec::new();
    for &(score, k) in &rated {
        let (entries, length) = (cuts[k].0, norm(cuts[k].0));
        if entries.len() > entries_left || score < 0.02 * rated[0].0 {
            continue;
        }
        cosines.clear();
        cosines.resize(chosen.len(), 0.0);
        for &(j, a) in entries {
            columns[j as usize]
                .iter()
                .for_each(|&(other, b)| cosines[other as usize] += a * b);
        }
        if cosines.iter().all(|&product| product <= PARALLEL * length) {
            entries
                .iter()
                .for_each(|&(j, a)| columns[j as usize].push((chosen.len() as u32, a / length)));
            entries_left -= entries.len();
            chosen.push(k);
        }
    }
    chosen
}

impl Search<'_, '_> {
    /// One round at the root. Returns whether any cut was added. The tableau's cuts are dense, so they
    /// wait until the others have stalled.
    pub fn separate_at_root(&mut self, has_stalled: bool) -> Result<bool, Refuted> {
        if self.raise_maxima()? {
            return Ok(true);
        }
        let (mut cuts, budget) = (self.roundings(true, has_stalled), self.separation.budget);
        implied::separate(
            &self.x,
            &mut self.separation.implications,
            budget,
            &mut self.domain,
            self.proof,
            &mut cuts,
        )?;
        let mut rows = self.choose_cuts(cuts);
        rows.extend(self.tangents(None, ROOT_MISS));
        let has_cuts = !rows.is_empty();
        self.lp.age_cuts(ROOT_AGE);
        self.retire_cuts(ROOT_AGE, rows);
        Ok(has_cuts)
    }

    /// Tightens a node's relaxation, now and then. Returns whether it must be solved again.
    pub fn cut_node(&mut self, round: usize) -> bool {
        self.judge_cuts(self.objective);
        if self.smooth.is_some() || round > 0 {
            return false;
        }
        let (mut rows, old) = (self.tangents(None, NODE_MISS), self.lp.age_cuts(TREE_AGE));
        if self.nesting == 0 && self.nodes > 1 && self.separation.next < self.work() {
            self.separation.trial = Some((self.objective, self.work()));
            let cuts = self.roundings(false, false);
            rows.extend(self.choose_cuts(cuts));
        } else if self.separation.next_from_pool < self.work() {
            let before = self.work();
            rows.extend(self.choose_cuts(Vec::new()));
            self.separation.next_from_pool =
                before + 2 * self.separation.parts * (self.work() - before + 10_000);
        }
        let changes = !rows.is_empty() || old > 5 + self.lp.rows.len() / 20;
        if changes {
            self.retire_cuts(TREE_AGE, rows);
        }
        changes || self.separation.trial.is_some()
    }

    /// A lower cutoff may bring new cuts.
    pub fn expect_cuts(&mut self) {
        self.separation.next = 0;
    }

    /// Sets when the tree separates next, from the objective that its last round has led to.
    pub fn judge_cuts(&mut self, objective: f64) {
        if let Some((before, work)) = self.separation.trial.take() {
            let (gain, now) = (objective.min(self.cutoffs[0]) - before, self.work());
            let root = self
                .root_prices
                .as_ref()
                .map_or(before, |own| own.value(self.domain.root()));
            let own = &mut self.separation;
            let is_useful = gain > USEFUL * (self.cutoffs[0] - root).min(before.abs()).max(1e-9);
            own.parts = if is_useful {
                (own.parts / 2).max(TREE_PARTS)
            } else {
                (2 * own.parts).min(1 << 20)
            };
            own.next = now + own.parts * (now - work);
        }
    }

    /// Cuts off an optimum that is whole and yet misses a curved row: there, and at the best point
    /// with its whole numbers. Returns whether it did.
    pub fn cut_off_optimum(&mut self, best: Option<&[f64]>) -> bool {
        let mut rows = self.tangents(None, WHOLE_MISS);
        rows.extend(
            best.map(|best| self.tangents(Some(best), WHOLE_MISS))
                .unwrap_or_default(),
        );
        let has_cuts = !rows.is_empty();
        self.retire_cuts(u32::MAX, rows);
        has_cuts
    }

    /// The tangents at a point of the job, or else at the relaxation's optimum, which that misses by
    /// more than `least`.
    pub fn tangents(&mut self, point: Option<&[f64]>, least: f64) -> Vec<Row> {
        if self.task.is_linear() || self.smooth.is_some() {
            return Vec::new();
        }
        let (task, model, own) = (self.task, &self.model, self.model.job_point(&self.x));
        let tangents = (self.separation.tangents)
            .get_or_insert_with(|| Tangents::new(task, model, !self.plans.takes_any));
        let cuts = tangents.at(
            point.unwrap_or(&own),
            (&self.x, least),
            task,
            model,
            &self.domain,
        );
        self.other_work += 20 * task.size;
        cuts.into_iter()
            .map(|cut| cut.into_row(&self.domain, self.proof))
            .collect()
    }

    /// Brings these cuts back from the pool, if it still has them.
    pub fn recall_cuts(&mut self, ids: &[u32]) {
        if !ids.is_empty() {
            let rows = self
                .separation
                .pool
                .extract_if(.., |row| ids.binary_search(&row.id).is_ok())
                .collect();
            self.retire_cuts(u32::MAX, rows);
        }
    }

    /// Adds rows to the relaxation, and moves the cuts of this age to the pool.
    pub fn retire_cuts(&mut self, age: u32, added: Vec<Row>) {
        let pool = &mut self.separation.pool;
        pool.extend(self.lp.change_cuts(age, added, &self.domain, self.proof));
        if pool.len() > LARGEST_POOL {
            pool.drain(..pool.len() - LARGEST_POOL / 2);
        }
    }

    fn roundings(&mut self, is_root: bool, uses_tableau: bool) -> Vec<Cut> {
        let (mut cuts, budget) = (Vec::new(), self.separation.budget);
        let tableau = if uses_tableau {
            self.tableau_rows()
        } else {
            Vec::new()
        };
        maxima::separate(&self.separation.maxima, &self.x, &self.domain, &mut cuts);
        let mut divider = Divider::new(&self.lp, &self.domain, &self.x);
        for multipliers in &tableau {
            if divider.rounder.work < budget && multipliers.len() <= LONGEST_TABLEAU_ROW {
                divider.separate(multipliers, true, &mut cuts);
            }
        }
        aggregation::separate(
            &mut divider,
            if is_root {
                self.lp.rows.len()
            } else {
                self.model.rows.len()
            },
            budget,
            &mut self.random,
            &mut cuts,
        );
        self.other_work += divider.rounder.work + 20 * (self.x.len() + self.lp.rows.len()) as u64;
        cuts
    }

    /// The weights of the rows whose roundings are Gomory's cuts, the most promising first.
    fn tableau_rows(&mut self) -> Vec<Vec<Entry>> {
        let (simplex, n) = (&self.lp.simplex, self.x.len());
        let rate = |(slot, &j): (usize, &u32)| {
            let j = j as usize;
            let value = match j.checked_sub(n) {
                None => self.domain.is_integer(j).then(|| self.x[j])?,
                Some(i) => self.lp.rows[i].is_whole.then(|| self.lp.activity(i))?,
            };
            let f = value - value.floor();
            (0.01..0.99)
                .contains(&f)
                .then(|| (f * (1.0 - f) / simplex.edge_weight(j), slot))
        };
        let mut rated: Vec<(f64, usize)> = simplex
            .basics()
            .iter()
            .enumerate()
            .filter_map(rate)
            .collect();
        rated.sort_by(|a, b| b.0.total_cmp(&a.0));
        rated.truncate(MOST_TABLEAU_ROWS);
        rated
            .into_iter()
            .map(|(_, slot)| self.lp.tableau_weights(slot))
            .collect()
    }

    /// The best of these cuts and the pool's, as rows with their proofs.
    fn choose_cuts(&mut self, mut cuts: Vec<Cut>) -> Vec<Row> {
        let (n, pool) = (self.x.len(), &mut self.separation.pool);
        cuts.retain(|cut| !cut.entries.is_empty() && cut.entries.len() <= 100 + n / 7);
        let old = pool.iter().map(|row| (&row.entries[..], row.range[0]));
        let all: Vec<_> = old
            .chain(cuts.iter().map(|cut| (&cut.entries[..], cut.lower)))
            .collect();
        self.other_work += all
            .iter()
            .map(|cut| 10 + 4 * cut.0.len() as u64)
            .sum::<u64>();
        let mut is_chosen = vec![false; all.len()];
        select(&all, &self.x, 1000 + self.model.nonzeros() / 2)
            .into_iter()
            .for_each(|k| is_chosen[k] = true);
        let mut is_chosen = is_chosen.into_iter();
        let mut rows: Vec<Row> = pool
            .extract_if(.., |_| is_chosen.next() == Some(true))
            .collect();
        let until = self.domain.work + self.separation.budget / 2;
        for (cut, _) in cuts.into_iter().zip(is_chosen).filter(|own| own.1) {
            if self.domain.work > until && matches!(cut.derivation, Derivation::Cases(_)) {
                continue;
            }
            rows.extend(
                cut.prove(&mut self.domain)
                    .map(|cut| cut.into_row(&self.domain, self.proof)),
            );
        }
        rows
    }
}
