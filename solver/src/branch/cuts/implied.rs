//! Cuts from what a binary variable's values imply: bounds on another variable, and cliques of
//! literals of which at most one holds.

use std::sync::Arc;

use veilopt_shared::proof::{Bound, Side};

use super::rounding::{Cut, Derivation};
use crate::branch::{
    domain::{Domain, negated},
    model::is_fractional,
    probing::Implications,
    proof::{Proof, Refuted},
};

const LEAST_VIOLATION: f64 = 1e-3;
const LARGEST_CLIQUE: usize = 60;

struct Literal {
    bound: Bound,
    /// How true it is in the relaxation.
    value: f64,
    implied: Arc<[Bound]>,
}

fn truth(literal: Bound, x: &[f64]) -> f64 {
    1.0 - (x[literal.column as usize] - literal.value).abs()
}

pub fn separate(
    x: &[f64],
    known: &mut Implications,
    budget: u64,
    domain: &mut Domain,
    proof: &mut Proof,
    cuts: &mut Vec<Cut>,
) -> Result<(), Refuted> {
    let (until, mut literals) = (domain.work + budget, Vec::new());
    for j in (0..x.len()).filter(|&j| is_fractional(x[j])) {
        for end in [Side::Lower, Side::Upper] {
            if domain.is_binary(j) && domain.work < until {
                let bound = domain.literal(j, end);
                let implied = known.of(bound, domain, proof)?;
                domain.work += 5 * implied.len() as u64;
                literals.push(Literal {
                    bound,
                    value: truth(bound, x),
                    implied,
                });
            }
        }
    }
    literals.retain(|literal| domain.is_binary(literal.bound.column as usize));
    literals.sort_by(|a, b| b.value.total_cmp(&a.value));
    for literal in &literals {
        cuts.extend(
            literal
                .implied
                .iter()
                .filter_map(|&bound| implied_bound(literal, bound, x, domain)),
        );
    }
    let until = domain.work + budget / 8;
    for mut clique in cliques(&literals, domain) {
        if domain.work < until {
            extend(&mut clique, known, domain, proof)?;
        }
        cuts.push(clique_cut(clique));
    }
    Ok(())
}

/// Each literal is `1 + sign · (x − value)`, and they add up to at most 1.
pub fn clique_cut(mut clique: Vec<Bound>) -> Cut {
    clique.sort_unstable_by_key(|literal| literal.column);
    Cut {
        entries: clique
            .iter()
            .map(|own| (own.column, -own.side.sign()))
            .collect(),
        lower: clique
            .iter()
            .map(|own| 1.0 - own.side.sign() * own.value)
            .sum::<f64>()
            - 1.0,
        margin: 0.0,
        derivation: Derivation::Cases(clique),
    }
}

/// The variable is beyond its bound at the root by the implied bound's gain, times the literal.
fn implied_bound(literal: &Literal, bound: Bound, x: &[f64], domain: &Domain) -> Option<Cut> {
    let (j, sign, own) = (bound.column as usize, bound.side.sign(), literal.bound);
    let root = domain.root()[j][bound.side as usize];
    let gain = sign * (bound.value - root);
    let violation = gain * literal.value - sign * (x[j] - root);
    (!domain.is_binary(j)
        && (1e-4..1e5).contains(&gain)
        && violation > LEAST_VIOLATION * gain.max(1.0))
    .then_some(())?;
    let mut entries = vec![(bound.column, sign), (own.column, -gain * own.side.sign())];
    entries.sort_unstable_by_key(|entry| entry.0);
    let margin = if domain.is_integer(j) {
        0.0
    } else {
        1e-10 * (1.0 + gain + root.abs())
    };
    let lower = sign * root + gain * (1.0 - own.side.sign() * own.value) - margin;
    Some(Cut {
        entries,
        lower,
        margin,
        derivation: Derivation::Cases(vec![own]),
    })
}

/// Violated cliques, grown greedily from each literal. The literals come truest first.
fn cliques(literals: &[Literal], domain: &mut Domain) -> Vec<Vec<Bound>> {
    let mut places = vec![[None; 2]; domain.root().len()];
    for (k, literal) in literals.iter().enumerate() {
        places[literal.bound.column as usize][literal.bound.side as usize] = Some(k);
    }
    let mut neighbours = vec![Vec::new(); literals.len()];
    for (k, literal) in literals.iter().enumerate() {
        for other in literal
            .implied
            .iter()
            .filter_map(|own| places[own.column as usize][own.side.opposite() as usize])
        {
            neighbours[k].push(other);
            neighbours[other].push(k);
        }
    }
    for list in &mut neighbours {
        list.sort_unstable();
        list.dedup();
    }
    let mut found = Vec::new();
    for (start, list) in neighbours.iter().enumerate() {
        let (mut members, mut candidates) = (vec![start], list.clone());
        while let Some(&next) = candidates.first() {
            members.push(next);
            domain.work += 20 * candidates.len() as u64;
            candidates.retain(|other| neighbours[next].binary_search(other).is_ok());
        }
        members.sort_unstable();
        if members.iter().map(|&k| literals[k].value).sum::<f64>() > 1.0 + 10.0 * LEAST_VIOLATION {
            found.push(members);
        }
    }
    found.sort_unstable();
    found.dedup();
    found
        .iter()
        .map(|members| members.iter().map(|&k| literals[k].bound).collect())
        .collect()
}

/// Adds literals for as long as one is ruled out by all that the clique has.
pub fn extend(
    clique: &mut Vec<Bound>,
    known: &mut Implications,
    domain: &mut Domain,
    proof: &mut Proof,
) -> Result<(), Refuted> {
    let first = known.of(clique[0], domain, proof)?;
    let binaries = first
        .iter()
        .filter(|bound| domain.is_binary(bound.column as usize));
    let mut candidates: Vec<Bound> = binaries.map(|&bound| negated(bound)).collect();
    for k in 1..LARGEST_CLIQUE {
        if k == clique.len() {
            let Some(next) = candidates.pop() else { break };
            clique.push(next);
        }
        let implied = known.of(clique[k], domain, proof)?;
        domain.work += 20 * candidates.len() as u64;
        candidates.retain(|&other| {
            other.column != clique[k].column && Implications::rules_out(&implied, other)
        });
    }
    Ok(())
}
