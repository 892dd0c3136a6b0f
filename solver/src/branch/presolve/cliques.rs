//! Merges rows that allow at most one of some literals: each takes in every literal that it can, and
//! the rows that it then contains go.

use veilopt_shared::proof::{Bound, Side};

use crate::branch::{
    cuts::{clique_cut, extend},
    domain::Domain,
    model::{Model, Row},
    probing::Implications,
    proof::{Proof, Refuted},
};

/// A longer row is left as it is.
const LONGEST: usize = 40;

/// The literals, if one side of a row allows at most one of them.
fn literals(row: &Row, side: Side, domain: &Domain) -> Option<Vec<Bound>> {
    let (entries, mut slack, mut literals) =
        (row.at_least(side).0, -row.at_least(side).1, Vec::new());
    for (j, a) in entries.map(|(j, a)| (j as usize, a)) {
        (a.abs() == 1.0 && domain.is_binary(j)).then_some(())?;
        slack += a * domain.root()[j][usize::from(a > 0.0)];
        literals.push(domain.literal(j, Side::Lower.times(a)));
    }
    (slack == 1.0).then_some(literals)
}

/// Returns whether any row has changed.
pub fn merge(
    model: &mut Model,
    domain: &mut Domain,
    known: &mut Implications,
    budget: u64,
    proof: &mut Proof,
) -> Result<bool, Refuted> {
    let whole = model
        .rows
        .iter()
        .enumerate()
        .filter(|(_, row)| row.is_whole);
    let sides = whole.flat_map(|(i, row)| row.sides().map(move |side| (i, row, side)));
    let mut cliques: Vec<_> = sides
        .filter_map(|(i, row, side)| Some((i, literals(row, side, domain)?)))
        .collect();
    cliques.sort_by_key(|(i, own)| (model.rows[*i].sides().count() == 1, usize::MAX - own.len()));
    // For each literal, the cliques that are kept and have it, in rising order.
    let mut holders = vec![[Vec::new(), Vec::new()]; model.columns.len()];
    let (until, mut is_kept, mut has_changed) =
        (domain.work + budget, vec![true; model.rows.len()], false);
    for (k, (i, mut clique)) in cliques.into_iter().enumerate() {
        let of = |literal: &Bound| &holders[literal.column as usize][literal.side as usize];
        let is_one_sided = model.rows[i].sides().count() == 1;
        if is_one_sided && clique.len() <= LONGEST && domain.work < until {
            domain.work += 20 * of(&clique[0]).len() as u64;
            if of(&clique[0]).iter().any(|other| {
                clique[1..]
                    .iter()
                    .all(|own| of(own).binary_search(other).is_ok())
            }) {
                (is_kept[i], has_changed) = (false, true);
                continue;
            }
            let (length, mut longer) = (clique.len(), clique.clone());
            extend(&mut longer, known, domain, proof)?;
            if longer.len() > length
                && let Some(cut) = clique_cut(longer.clone()).prove(domain)
            {
                (model.rows[i], clique, has_changed) = (cut.into_row(domain, proof), longer, true);
            }
        }
        clique
            .iter()
            .for_each(|own| holders[own.column as usize][own.side as usize].push(k));
    }
    let mut stays = is_kept.into_iter();
    model.rows.retain(|_| stays.next() == Some(true));
    Ok(has_changed)
}
