//! A local search on the rows' weighted violation, with no relaxation (the feasibility jump of
//! Luteberget and Sartor, 2023). Each move makes one violated row tight, and a row that stays
//! violated gains weight.

use crate::{
    algebra::{Compressed, Entry},
    branch::{
        model::{Row, activity, largest},
        search::Search,
    },
};

/// Violated rows, and variables in each, that are looked at for one move.
const SAMPLED_ROWS: usize = 3;
const SAMPLED_COLUMNS: usize = 24;
const TOLERANCE: f64 = 1e-7;

struct Walk<'a> {
    rows: &'a [Row],
    columns: Compressed<Entry>,
    activities: Vec<f64>,
    units: Vec<f64>,
    weights: Vec<f64>,
    /// May list a row that has since been met.
    violated: Vec<u32>,
    is_listed: Vec<bool>,
}

impl Walk<'_> {
    /// In the row's units. Any violation counts for something, so that rows end up met.
    fn violation(&self, i: usize, activity: f64) -> f64 {
        let [lower, upper] = self.rows[i].range;
        let miss = (lower - activity).max(activity - upper) * self.units[i];
        if miss > TOLERANCE { 0.5 + miss } else { 0.0 }
    }

    fn gain(&self, j: usize, step: f64) -> f64 {
        let gain = |&(i, a): &Entry| {
            let (i, now) = (i as usize, self.activities[i as usize]);
            self.weights[i] * (self.violation(i, now) - self.violation(i, now + a * step))
        };
        self.columns[j].iter().map(gain).sum()
    }

    fn list(&mut self, i: usize) {
        if self.violation(i, self.activities[i]) > 0.0
            && !std::mem::replace(&mut self.is_listed[i], true)
        {
            self.violated.push(i as u32);
        }
    }

    fn shift(&mut self, j: usize, step: f64) {
        for k in 0..self.columns[j].len() {
            let (i, a) = self.columns[j][k];
            self.activities[i as usize] += a * step;
            self.list(i as usize);
        }
    }
}

impl Search<'_, '_> {
    /// Starts from the last relaxation's optimum, or else from zero.
    pub(super) fn jump(&mut self, budget: u64) {
        let (rows, root, n) = (&self.model.rows, self.domain.root(), self.x.len());
        let start = |j: usize| {
            if self.domain.is_integer(j) {
                self.x[j].round()
            } else {
                self.x[j]
            }
            .max(root[j][0])
            .min(root[j][1])
        };
        let mut x: Vec<f64> = (0..n).map(start).collect();
        let entries = (0..)
            .zip(rows)
            .flat_map(|(i, row)| row.entries.iter().map(move |&(j, a)| (j as usize, (i, a))));
        let mut walk = Walk {
            rows,
            columns: Compressed::grouped(n, entries),
            activities: rows.iter().map(|row| activity(&row.entries, &x)).collect(),
            units: rows
                .iter()
                .map(|row| largest(&row.entries).recip())
                .collect(),
            weights: vec![1.0; rows.len()],
            violated: Vec::new(),
            is_listed: vec![false; rows.len()],
        };
        (0..rows.len()).for_each(|i| walk.list(i));
        let (mut work, mut frozen_until) = (0, vec![0; n]);
        for turn in 1.. {
            let mut best: Option<(f64, usize, f64)> = None;
            let mut sampled = Vec::new();
            while sampled.len() < SAMPLED_ROWS && !walk.violated.is_empty() {
                let place = self.random.below(walk.violated.len());
                let i = walk.violated[place] as usize;
                match walk.violation(i, walk.activities[i]) > 0.0 {
                    true => sampled.push(i),
                    false => walk.is_listed[walk.violated.swap_remove(place) as usize] = false,
                }
            }
            if sampled.is_empty() || work > budget {
                break;
            }
            for &i in &sampled {
                let (row, now) = (&rows[i], walk.activities[i]);
                let (miss, first) = (
                    now.max(row.range[0]).min(row.range[1]) - now,
                    self.random.below(row.entries.len()),
                );
                let mut tried = 0;
                for &(j, a) in row.entries[first..].iter().chain(&row.entries[..first]) {
                    let (j, mut step) = (j as usize, miss / a);
                    if self.domain.is_integer(j) {
                        step = (step.abs() - TOLERANCE).ceil().copysign(step);
                    }
                    let step = (x[j] + step).max(root[j][0]).min(root[j][1]) - x[j];
                    work += 10;
                    if step != 0.0 && frozen_until[j] < turn {
                        let gain = walk.gain(j, step);
                        best = best.filter(|best| best.0 >= gain).or(Some((gain, j, step)));
                        (work, tried) = (work + 6 * walk.columns[j].len() as u64, tried + 1);
                    }
                    if tried == SAMPLED_COLUMNS {
                        break;
                    }
                }
            }
            work += 100;
            match best.filter(|best| best.0 > 0.0) {
                Some((_, j, step)) => {
                    x[j] += step;
                    walk.shift(j, step);
                    frozen_until[j] = turn + 1 + self.random.below(3);
                }
                None => sampled.iter().for_each(|&i| walk.weights[i] += 1.0),
            }
        }
        self.other_work += work;
        if walk.violated.is_empty() {
            self.try_plan(&x);
        }
    }
}
