//! All tests of one expression e share a ladder: a binary step uₖ for each threshold tₖ, with
//! u₁ ≥ u₂ ≥ …. Its rows are the convex hull of the pieces (the incremental model of Markowitz and
//! Manne, 1957), and any function of its steps alone is linear in them.

use veilopt_shared::{SortCompactly, numbers::Interval};

use super::{
    columns::{Columns, Kind, Ladder, Rung, Value, WHOLE},
    linear::{ColumnId, Linear, snapped},
};

/// Two numbers that differ by this share of their size are one that was rounded in two ways.
const SAME: f64 = 1e-13;

/// Some forms that depend only on the steps of one ladder, or only on one binary column.
pub struct Staircase {
    /// In the order in which they rise.
    pub steps: Vec<ColumnId>,
    /// Each form's value before any step has risen, and after each.
    pub levels: Vec<Vec<f64>>,
}

pub fn are_same(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= SAME * a.abs().min(b.abs())
}

impl Columns {
    /// 1 where `excess > 0`, or where `excess ≥ 0` if that is not strict, and otherwise 0.
    pub fn passes(&mut self, excess: &Value, is_strict: bool) -> Linear {
        let holds = |x: f64| f64::from(if is_strict { x > 0.0 } else { x >= 0.0 });
        if let Some(truth) = self.tabulate(&[&excess.linear], |x| holds(x[0])) {
            return truth;
        }
        let Linear { constant, entries } = &excess.linear;
        let lattice = self.lattice(&excess.linear);
        let unit = lattice.unwrap_or(entries[0].1);
        let unit = unit.copysign(entries[0].1);
        let normalised = |x: f64| lattice.map_or(x / unit, |_| snapped(x / unit));
        let expression = Linear::new(
            0.0,
            entries.iter().map(|&(id, c)| (id, normalised(c))).collect(),
        );
        let range = self
            .within(expression.clone(), (excess.range - *constant) / unit)
            .range;
        let ladder = self.ladder(expression, range, lattice.is_some());
        let threshold = normalised(-constant) + 0.0;
        match unit > 0.0 {
            true => self.step(ladder, threshold, is_strict),
            false => self.step(ladder, threshold, !is_strict).complement(),
        }
    }

    /// 1 where a value is 0.
    pub fn is_zero(&mut self, value: &Value) -> Linear {
        self.passes(value, false) - &self.passes(value, true)
    }

    fn ladder(&mut self, expression: Linear, range: Interval, is_whole: bool) -> usize {
        let range = if is_whole {
            range.widened(SAME).whole()
        } else {
            range
        };
        let key = expression.entries.iter().map(|&(id, c)| (id, c.to_bits()));
        let next = self.ladders.len();
        let index = *self.ladder_index.entry(key.collect()).or_insert(next);
        if index == next {
            self.ladders.push(Ladder {
                expression,
                range,
                is_whole,
                rungs: Vec::new(),
            });
        }
        index
    }

    fn step(&mut self, index: usize, threshold: f64, is_strict: bool) -> Linear {
        let ladder = &self.ladders[index];
        let (threshold, is_strict) = match (ladder.is_whole, is_strict) {
            (true, true) => (threshold.floor() + 1.0, false),
            (true, false) => (threshold.ceil(), false),
            _ => (threshold, is_strict),
        };
        let holds = |e: f64| match are_same(e, threshold) {
            true => !is_strict,
            false => e > threshold,
        };
        if holds(ladder.range.low) || !holds(ladder.range.high) {
            return f64::from(holds(ladder.range.low)).into();
        }
        let is_below = |rung: &Rung| match are_same(rung.threshold, threshold) {
            true => !rung.is_strict && is_strict,
            false => rung.threshold < threshold,
        };
        let place = ladder.rungs.partition_point(is_below);
        let mut threshold = threshold;
        for near in ladder
            .rungs
            .iter()
            .take(place + 1)
            .skip(place.saturating_sub(1))
        {
            if are_same(near.threshold, threshold) {
                threshold = near.threshold;
                if near.is_strict == is_strict {
                    return Linear::column(near.step);
                }
            }
        }
        let start = f64::from(holds(self.start(&ladder.expression)));
        let step = self.add(
            Kind::Step { ladder: index },
            Interval::new(0.0, 1.0),
            WHOLE,
            start,
        );
        self.thresholds.insert(step, (threshold, is_strict));
        let rung = Rung {
            threshold,
            is_strict,
            step,
            part: None,
        };
        self.ladders[index].rungs.insert(place, rung);
        Linear::column(step)
    }

    /// The column for a step times its ladder's expression.
    pub fn part(&mut self, ladder: usize, step: ColumnId) -> ColumnId {
        let Ladder {
            expression,
            range,
            is_whole,
            rungs,
        } = &self.ladders[ladder];
        let place = rungs.partition_point(|rung| self.is_before(rung.step, step));
        if let Some(part) = rungs[place].part {
            return part;
        }
        let range = Interval::new(rungs[place].threshold, range.high).hull(Interval::ZERO);
        let start = self[step].start * self.start(expression);
        let part = self.add(
            Kind::Part { ladder },
            range,
            WHOLE.filter(|_| *is_whole),
            start,
        );
        *self.ladders[ladder].rungs[place].part.insert(part)
    }

    /// For two steps of one ladder.
    pub fn is_before(&self, a: ColumnId, b: ColumnId) -> bool {
        self.thresholds[&a] < self.thresholds[&b]
    }

    pub fn ladder_of(&self, step: ColumnId) -> Option<usize> {
        match self[step].kind {
            Kind::Step { ladder } => Some(ladder),
            _ => None,
        }
    }

    pub fn staircase(&self, forms: &[&Linear]) -> Option<Staircase> {
        let ids = || {
            forms
                .iter()
                .flat_map(|form| &form.entries)
                .map(|entry| entry.0)
        };
        if let Some(first) = ids().next() {
            let ladder = self.ladder_of(first);
            let is_beside = |id| id == first || ladder.is_some() && self.ladder_of(id) == ladder;
            (self.is_binary(first) && ids().all(is_beside)).then_some(())?;
        }
        let mut steps: Vec<_> = ids().collect();
        let order = |id: &ColumnId| self.thresholds.get(id);
        steps.sort_compactly(|a, b| order(a).partial_cmp(&order(b)).unwrap_or(a.cmp(b)));
        steps.dedup();
        let levels = |form: &&Linear| {
            let lowest = form.entries.iter().map(|&(id, c)| c * self[id].range.low);
            let mut level = form.constant + lowest.sum::<f64>();
            let (mut levels, mut size) = (vec![level], level.abs());
            for step in &steps {
                if let Ok(k) = form.entries.binary_search_by_key(step, |entry| entry.0) {
                    level += form.entries[k].1;
                    size = size.max(level.abs());
                }
                levels.push(if level.abs() <= SAME * size {
                    0.0
                } else {
                    level
                });
            }
            levels
        };
        let levels = forms.iter().map(levels).collect();
        Some(Staircase { steps, levels })
    }

    /// A function of forms that make a staircase, if it is finite on each level.
    pub fn tabulate(&self, forms: &[&Linear], function: impl Fn(&[f64]) -> f64) -> Option<Linear> {
        let Staircase { steps, levels } = self.staircase(forms)?;
        let at = |k: usize| function(&Vec::from_iter(levels.iter().map(|form| form[k])));
        let values: Vec<_> = (0..=steps.len()).map(at).collect();
        let rises = values.windows(2).map(|pair| pair[1] - pair[0]);
        let entries: Vec<_> = steps.into_iter().zip(rises).collect();
        let lowest: f64 = entries.iter().map(|&(id, c)| c * self[id].range.low).sum();
        (values.iter().all(|value| value.is_finite()))
            .then(|| Linear::new(values[0] - lowest, entries))
    }
}
