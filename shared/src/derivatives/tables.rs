//! The records of a fit all have gradients over the same variables. Their share of the Hessian is
//! `Aᵀ diag(w) A`, which is summed as a dense triangle in one pass over the records.

use std::{collections::HashMap, ops::Range};

use super::TermGradients;
use crate::NodeId;

/// Records are taken this many at a time, so that the triangle is read and written less often.
const BATCH: usize = 4;
/// A narrower table gains nothing from the dense sum.
const NARROWEST: usize = 3;
/// A table has a record for at least every so many columns, so its triangle is not much larger than
/// its gradients.
const MOST_COLUMNS_PER_RECORD: usize = 8;

#[derive(Clone)]
pub(super) struct Table {
    /// Nodes that are their own sources.
    pub records: Vec<NodeId>,
    /// Where the first one's variables lie.
    pub span: Range<usize>,
    /// On and below the diagonal, by rows.
    triangle: Vec<f64>,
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
        let table = |records: Vec<NodeId>| {
            let span = gradients.node_span(records[0]);
            (records.len() >= BATCH.max(span.len() / MOST_COLUMNS_PER_RECORD)).then(|| Self {
                triangle: vec![0.0; row_start(span.len())],
                records,
                span,
            })
        };
        groups.into_iter().filter_map(table).collect()
    }

    /// Sums `weights[record] · ∇record ∇recordᵀ`.
    pub fn update(&mut self, gradients: &TermGradients, weights: &[f64]) {
        let slopes = |node: NodeId| &gradients.values[gradients.node_span(node)];
        let zeros = vec![0.0; self.span.len()];
        let mut weighted = (self.records.iter())
            .map(|&record| (weights[record as usize], slopes(record)))
            .filter(|record| record.0 != 0.0)
            .peekable();
        self.triangle.fill(0.0);
        while weighted.peek().is_some() {
            let batch = [(); BATCH].map(|()| weighted.next().unwrap_or((0.0, &zeros)));
            for row in 0..zeros.len() {
                let out = &mut self.triangle[row_start(row)..][..=row];
                let [p, q, r, s] = batch.map(|(weight, slopes)| weight * slopes[row]);
                let [a, b, c, d] = batch.map(|(_, slopes)| &slopes[..out.len()]);
                for j in 0..out.len() {
                    out[j] += (p * a[j] + q * b[j]) + (r * c[j] + s * d[j]);
                }
            }
        }
    }

    pub fn row(&self, row: usize) -> &[f64] {
        &self.triangle[row_start(row)..][..=row]
    }
}
