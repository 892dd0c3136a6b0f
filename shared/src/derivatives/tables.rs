//! The records of a fit all have gradients over the same variables. Their share of the Hessian is
//! `Aᵀ diag(w) A`, which is summed as a dense triangle in one pass over the records. So is that of a
//! triangular factor's rows, whose variables are all among the widest row's.

use std::{borrow::Cow, cmp::Reverse, collections::HashMap, mem::take, ops::Range};

use super::TermGradients;
use crate::{NodeId, SortCompactly};

/// Records are taken this many at a time, so that the triangle is read and written less often.
const BATCH: usize = 4;
/// A narrower table gains nothing from the dense sum.
const NARROWEST: usize = 3;
const NARROWEST_NESTED: usize = 16;
/// A table has a record for at least every so many columns, so its triangle is not much larger than
/// its gradients.
const MOST_COLUMNS_PER_RECORD: usize = 8;

/// A record joins a wider one's table if it has at least one in so many of its variables.
const MOST_COLUMNS_PER_ENTRY: usize = 8;
/// Weights are in proportion if their ratios differ by no more than this share.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

#[derive(Clone)]
pub(super) struct Table {
    /// Nodes that are their own sources.
    pub records: Vec<NodeId>,
    /// Where the first one's variables lie.
    pub span: Range<usize>,
    /// On and below the diagonal, by rows.
    triangle: Vec<f64>,
    /// What the triangle is to be multiplied by.
    pub factor: f64,
    /// Whether the records' gradients never change.
    is_linear: bool,
    /// If so, those that the triangle was summed with.
    weights: Vec<f64>,
}

fn row_start(row: usize) -> usize {
    row * (row + 1) / 2
}

impl Table {
    /// Groups these sources by their variables, and leaves out the groups that are too small.
    pub fn among(sources: impl Iterator<Item = NodeId>, gradients: &TermGradients) -> Vec<Self> {
        let (mut groups, mut places) = (Vec::<Vec<NodeId>>::new(), HashMap::new());
        let variables = |node: NodeId| &gradients.variables[gradients.node_span(node)];
        let mut place = 0;
        for source in sources.filter(|&source| variables(source).len() >= NARROWEST) {
            if (groups.get(place)).is_none_or(|last| variables(last[0]) != variables(source)) {
                place = *places.entry(variables(source)).or_insert(groups.len());
                groups.resize(groups.len().max(place + 1), Vec::new());
            }
            groups[place].push(source);
        }
        let is_large = |records: &Vec<NodeId>| {
            records.len() >= BATCH.max(variables(records[0]).len() / MOST_COLUMNS_PER_RECORD)
        };
        let (mut tables, rest): (Vec<_>, Vec<_>) = groups.into_iter().partition(is_large);
        let mut rest = rest.concat();
        rest.sort_compactly_by_key(|&record| Reverse(variables(record).len()));
        while let Some(widest) = rest.first().map(|&record| variables(record)) {
            let fits = |&record: &NodeId| {
                let (own, mut columns) = (variables(record), widest.iter());
                MOST_COLUMNS_PER_ENTRY * own.len() >= widest.len()
                    && own.iter().all(|j| columns.any(|column| column == j))
            };
            let nested;
            (nested, rest) = rest.into_iter().partition(fits);
            if widest.len() < NARROWEST_NESTED || !is_large(&nested) {
                break;
            }
            tables.push(nested);
        }
        let table = |records: Vec<NodeId>| {
            let span = gradients.node_span(records[0]);
            Self {
                triangle: vec![0.0; row_start(span.len())],
                factor: 1.0,
                is_linear: (records.iter()).all(|k| gradients.varying.binary_search(k).is_err()),
                weights: Vec::new(),
                records,
                span,
            }
        };
        tables.into_iter().map(table).collect()
    }

    /// The factor by which the weights are those of the last sum, as a quadratic row's always are.
    fn proportion(&self, weights: &[f64]) -> Option<f64> {
        let mut pairs = self.weights.iter().zip(weights);
        let factor = (pairs.clone().find(|pair| *pair.0 != 0.0)).map(|(old, new)| new / old)?;
        (pairs.all(|(old, new)| (factor * old - new).abs() <= ROUNDING * new.abs()))
            .then_some(factor)
    }

    /// A record's slope by each of the table's variables.
    fn slopes<'g>(&self, gradients: &'g TermGradients, record: NodeId) -> Cow<'g, [f64]> {
        let own = gradients.node_span(record);
        if own.len() == self.span.len() {
            return Cow::Borrowed(&gradients.values[own]);
        }
        let mut slots = own.peekable();
        let slope = |j: &u32| {
            let slot = slots.next_if(|&slot| gradients.variables[slot] == *j);
            slot.map_or(0.0, |slot| gradients.values[slot])
        };
        gradients.variables[self.span.clone()]
            .iter()
            .map(slope)
            .collect()
    }

    /// Sums `weights[record] · ∇record ∇recordᵀ`, up to `factor`.
    pub fn update(&mut self, gradients: &TermGradients, weights: &[f64]) {
        let weights: Vec<_> = self.records.iter().map(|&k| weights[k as usize]).collect();
        if let Some(factor) = self.proportion(&weights) {
            self.factor = factor;
            return;
        }
        let (zeros, mut triangle) = (vec![0.0; self.span.len()], take(&mut self.triangle));
        let mut weighted = (weights.iter().zip(&self.records))
            .filter(|record| *record.0 != 0.0)
            .map(|(&weight, &record)| (weight, self.slopes(gradients, record)))
            .peekable();
        triangle.fill(0.0);
        while weighted.peek().is_some() {
            let batch = [(); BATCH].map(|()| weighted.next().unwrap_or((0.0, (&zeros).into())));
            let batch = batch
                .each_ref()
                .map(|(weight, slopes)| (*weight, &slopes[..]));
            for row in 0..zeros.len() {
                let out = &mut triangle[row_start(row)..][..=row];
                let [p, q, r, s] = batch.map(|(weight, slopes)| weight * slopes[row]);
                if [p, q, r, s] == [0.0; BATCH] {
                    continue;
                }
                let [a, b, c, d] = batch.map(|(_, slopes)| &slopes[..out.len()]);
                for j in 0..out.len() {
                    out[j] += (p * a[j] + q * b[j]) + (r * c[j] + s * d[j]);
                }
            }
        }
        (self.triangle, self.factor) = (triangle, 1.0);
        if self.is_linear {
            self.weights = weights;
        }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.triangle[row_start(row)..][..=row]
    }
}
