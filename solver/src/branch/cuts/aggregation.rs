//! Sums of a few tight rows, each added to cancel a continuous variable that lies between its
//! bounds. Their roundings are the flow covers and path inequalities of fixed-charge networks.

use super::{
    divisors::{Divider, NEAR},
    rounding::Cut,
};
use crate::{
    algebra::{Compressed, Entry, SparseVector},
    random::Random,
};

const MOST_ROWS: usize = 8;
/// One row's weight is within this factor of another's.
const WIDEST: f64 = 1e4;

/// Starts from each of the first `count` rows, until the work reaches `budget`.
pub fn separate(
    divider: &mut Divider,
    count: usize,
    budget: u64,
    random: &mut Random,
    cuts: &mut Vec<Cut>,
) {
    let (rows, n) = (divider.rows, divider.x.len());
    let is_loose = |j: usize| !divider.domain.is_integer(j) && divider.inside(j) > NEAR;
    let is_loose: Vec<bool> = (0..n).map(is_loose).collect();
    let is_tight = |&i: &usize| divider.slacks[i].1 < NEAR && !divider.is_variable_bound(i);
    let tight: Vec<usize> = (0..count).filter(is_tight).collect();
    let entries = tight.iter().flat_map(|&i| {
        rows[i]
            .entries
            .iter()
            .map(move |&(j, a)| (j as usize, (i as u32, a)))
    });
    let columns = Compressed::grouped(n, entries.filter(|entry| is_loose[entry.0]));
    let (until, first, mut sum) = (
        divider.rounder.work + budget,
        random.below(tight.len()),
        SparseVector::zeros(n),
    );
    for &start in tight[first..].iter().chain(&tight[..first]) {
        let mut multipliers: Vec<Entry> = vec![(start as u32, 1.0)];
        sum.clear();
        while divider.rounder.work < until {
            let (i, weight) = multipliers[multipliers.len() - 1];
            sum.add(weight, &rows[i as usize].entries);
            divider.separate(&multipliers, false, cuts);
            let mut best: Option<(f64, Entry)> = None;
            for (j, a) in sum
                .entries()
                .filter(|&(j, a)| is_loose[j as usize] && a.abs() > 1e-9)
            {
                for &(i, own) in &columns[j as usize] {
                    let (row, weight) = (&rows[i as usize], -a / own);
                    let ease =
                        if row.is_equality() { 1.0 } else { 0.2 } / (4 + row.entries.len()) as f64;
                    let merit = a.abs()
                        * (divider.distance(j as usize) + 1e-3 * divider.inside(j as usize))
                            .min(1e6)
                        * ease
                        * (1.0 + random.uniform());
                    let is_new = !multipliers.iter().any(|used| used.0 == i);
                    if is_new
                        && (1.0 / WIDEST..WIDEST).contains(&weight.abs())
                        && best.is_none_or(|best| merit > best.0)
                    {
                        best = Some((merit, (i, weight)));
                    }
                }
            }
            match best.filter(|_| multipliers.len() < MOST_ROWS) {
                Some((_, next)) => multipliers.push(next),
                None => break,
            }
        }
    }
}
