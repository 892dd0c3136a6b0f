//! Conflict analysis (Achterberg, 2007): an empty box is traced back to a few bounds that cannot
//! all hold, up to the first unique implication point of the deepest level.

use std::collections::BinaryHeap;

use veilopt_shared::proof::{Bound, Combination, Side, Step};

use super::{Conflict, Domain};
use crate::branch::proof::{Citation, OWN_ROW, Part, Proof};

/// An analysis is given up once it holds this many times the bounds that a clause may have.
const DETOUR: usize = 4;

/// An inequality that no point of the box meets, with the changes that make it so.
pub struct Contradiction {
    pub close: Combination,
    pub causes: Vec<u32>,
}

impl Domain {
    pub fn contradiction(&self, conflict: Conflict) -> Contradiction {
        Contradiction {
            close: self.closing(conflict),
            causes: self.causes_of_conflict(conflict),
        }
    }

    /// A linear row can say that integer variables are not all at given ends of their ranges.
    fn is_literal(&self, bound: Bound) -> bool {
        let j = bound.column as usize;
        self.is_integer[j] && bound.value == self.root[j][bound.side.opposite() as usize]
    }

    /// The places of the clause's bounds, latest first, and the steps from them to the causes.
    fn analyse(&mut self, causes: &[u32], longest: usize) -> Option<(Vec<u32>, Vec<u32>)> {
        (causes.len() <= DETOUR * longest).then_some(())?;
        let mut open: BinaryHeap<u32> = causes.iter().copied().collect();
        let deepest = *open.peek()?;
        let level = self.levels[self
            .levels
            .partition_point(|&start| start <= deepest)
            .checked_sub(1)?];
        let (mut kept, mut resolved) = (Vec::new(), Vec::new());
        while let Some(place) = open.pop() {
            while open.peek() == Some(&place) {
                open.pop();
            }
            let is_literal = self.is_literal(self.trail[place as usize].bound);
            let shares_level = open.peek().is_some_and(|&next| next >= level);
            let causes = (!is_literal || shares_level).then(|| self.causes_of_change(place));
            match causes.flatten() {
                Some(causes) => {
                    open.extend(causes);
                    resolved.push(self.trail[place as usize].head);
                }
                None if is_literal => kept.push(place),
                None => return None,
            }
            (kept.len() <= longest && resolved.len() <= 4 * DETOUR * longest).then_some(())?;
        }
        resolved.dedup();
        (!kept.is_empty()).then_some((kept, resolved))
    }

    /// Learns a clause of at most `longest` bounds, which then takes the inequality's place.
    pub fn learn(
        &mut self,
        found: &mut Contradiction,
        longest: usize,
        proof: &mut Proof,
    ) -> Option<&[Bound]> {
        let (kept, resolved) = self.analyse(&found.causes, longest)?;
        let bounds: Vec<Bound> = kept
            .iter()
            .map(|&place| self.trail[place as usize].bound)
            .collect();
        let mut parts = Vec::new();
        if proof.is_kept() {
            let mut entries: Vec<_> = bounds
                .iter()
                .map(|bound| (bound.column, -bound.side.sign()))
                .collect();
            entries.sort_unstable_by_key(|entry| entry.0);
            let at_bounds: f64 = bounds
                .iter()
                .map(|bound| -bound.side.sign() * bound.value)
                .sum();
            parts.push(self.denial(&entries, at_bounds + 1.0));
            parts.push(Part::Propagate(Citation::new(OWN_ROW, Side::Lower)));
            let reasons = resolved
                .iter()
                .rev()
                .map(|&head| self.trail[head as usize].reason);
            parts.extend(
                reasons
                    .filter_map(|reason| self.citation(reason))
                    .map(Part::Propagate),
            );
            parts.push(Step::Close(std::mem::take(&mut found.close)).into());
        }
        let k = self.clauses.add(bounds, proof.derive(parts));
        *found = Contradiction {
            close: self.clauses.citation(k).combination(),
            causes: kept,
        };
        Some(self.clauses.bounds(k))
    }
}
