//! Probing (Savelsbergh, 1994): what follows if a binary variable takes one of its values.

use std::sync::Arc;

use veilopt_shared::proof::{Bound, Side};

use crate::branch::{
    domain::{Domain, negated},
    proof::{Citation, Part, Proof, Refuted},
    watch::Watch,
};

/// Probing ends after this many variables in a row have shown nothing.
const MOST_IDLE: usize = 300;

/// The bounds that follow from a literal, in the order of their columns. If it cannot hold, its
/// opposite is set at the root, and none is returned.
fn probe(domain: &mut Domain, literal: Bound, proof: &mut Proof) -> Result<Vec<Bound>, Refuted> {
    if let Err(conflict) = domain.decide(literal) {
        let found = domain.contradiction(conflict);
        proof.tighten(domain.retract(literal, found));
        domain.commit(&[negated(literal)], proof)?;
        return Ok(Vec::new());
    }
    let is_last =
        |bound: &Bound| domain.ranges()[bound.column as usize][bound.side as usize] == bound.value;
    let mut bounds: Vec<Bound> = domain.changes().skip(1).filter(is_last).collect();
    bounds.sort_unstable_by_key(key);
    domain.work += 20 * bounds.len() as u64;
    domain.retreat();
    Ok(bounds)
}

fn key(bound: &Bound) -> (u32, u8) {
    (bound.column, bound.side as u8)
}

/// Returns whether the root's box has shrunk.
pub fn probe_all(
    domain: &mut Domain,
    known: &mut Implications,
    budget: u64,
    proof: &mut Proof,
    watch: &Watch,
) -> Result<bool, Refuted> {
    let (before, until, mut idle) = (domain.root().to_vec(), domain.work + budget, 0);
    for j in 0..before.len() {
        if domain.work > until || idle > MOST_IDLE || j % 64 == 0 && watch.should_stop() {
            break;
        }
        let (mut implied, steps) = (<[Arc<[Bound]>; 2]>::default(), proof.next_row());
        for end in [Side::Lower, Side::Upper] {
            if domain.is_binary(j) {
                implied[end as usize] = known.of(domain.literal(j, end), domain, proof)?;
            }
        }
        for bound in &*implied[0] {
            if let Ok(k) = implied[1].binary_search_by_key(&key(bound), key) {
                let weaker = if bound.side.sign() * (bound.value - implied[1][k].value) < 0.0 {
                    *bound
                } else {
                    implied[1][k]
                };
                hold_either_way(domain, j, weaker, proof)?;
            }
        }
        idle = if proof.next_row() > steps {
            0
        } else {
            idle + usize::from(domain.is_binary(j))
        };
    }
    Ok(domain.root() != before)
}

/// Sets a bound at the root that follows from both values of a binary variable.
fn hold_either_way(
    domain: &mut Domain,
    j: usize,
    mut bound: Bound,
    proof: &mut Proof,
) -> Result<(), Refuted> {
    let sign = bound.side.sign();
    if !domain.is_integer(bound.column as usize) {
        bound.value -= sign * 1e-9 * (1.0 + bound.value.abs());
    }
    if domain.is_binary(j) && !domain.holds(bound) && !domain.excludes(bound) {
        let case = [domain.literal(j, Side::Lower)];
        if let Some(steps) =
            domain.prove_by_cases(&[(bound.column, sign)], sign * bound.value, &case)
        {
            let row = proof.derive(steps);
            proof.tighten(vec![Part::Propagate(Citation::new(row, Side::Lower))]);
            domain.commit(&[bound], proof)?;
        }
    }
    Ok(())
}

/// What each literal implies, found when first asked for.
#[derive(Default)]
pub struct Implications(Vec<[Option<Arc<[Bound]>>; 2]>);

impl Implications {
    pub fn of(
        &mut self,
        literal: Bound,
        domain: &mut Domain,
        proof: &mut Proof,
    ) -> Result<Arc<[Bound]>, Refuted> {
        self.0.resize(domain.root().len(), [None, None]);
        let known = &mut self.0[literal.column as usize][literal.side as usize];
        if known.is_none() && domain.is_binary(literal.column as usize) {
            *known = Some(probe(domain, literal, proof)?.into());
        }
        Ok(known.clone().unwrap_or_default())
    }

    /// Whether a binary literal is ruled out by these bounds, which [`Implications::of`] gave.
    pub fn rules_out(implied: &[Bound], literal: Bound) -> bool {
        implied
            .binary_search_by_key(&key(&negated(literal)), key)
            .is_ok()
    }
}
