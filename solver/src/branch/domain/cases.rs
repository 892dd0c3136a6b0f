//! Proofs by cases, at the root: of a clique, of an implied bound, or that a bound cannot hold.

use veilopt_shared::proof::{Bound, Side, Step};

use super::{Conflict, Contradiction, Domain, negated, rows::best_side};
use crate::{
    algebra::Entry,
    branch::{
        model::NOISE,
        proof::{Citation, OWN_ROW, Part},
    },
};

/// `entries · x ≥ lower`, which is to be refuted.
struct Denial {
    entries: Vec<Entry>,
    lower: f64,
    /// How many more cases may be tried.
    budget: usize,
}

impl Domain {
    /// The steps that derive `entries · x ≥ lower`, if propagation shows it once enough of the
    /// `cases` have been decided either way.
    pub fn prove_by_cases(
        &mut self,
        entries: &[Entry],
        lower: f64,
        cases: &[Bound],
    ) -> Option<Vec<Part>> {
        let mut denial = Denial {
            entries: entries.iter().map(|&(j, a)| (j, -a)).collect(),
            lower: f64::from(self.is_whole(entries)) - lower,
            budget: 8 + 6 * cases.len(),
        };
        let steps = self.refute(&mut denial, cases, Ok(()))?;
        Some(
            [self.denial(entries, lower)]
                .into_iter()
                .chain(steps)
                .collect(),
        )
    }

    /// The steps that close the scope in hand, other than the deepest level's propagations.
    fn refute(
        &mut self,
        denial: &mut Denial,
        cases: &[Bound],
        outcome: Result<(), Conflict>,
    ) -> Option<Vec<Part>> {
        let found = outcome.err().map(|conflict| self.contradiction(conflict));
        if let Some(Contradiction { close, causes }) = found.or_else(|| self.violation(denial)) {
            self.need(causes);
            return Some(vec![Step::Close(close).into()]);
        }
        denial.budget = denial.budget.checked_sub(1)?;
        let first = cases
            .iter()
            .position(|&case| !self.holds(case) && !self.excludes(case))?;
        let mut steps = vec![Step::Split(self.in_proof(cases[first])).into()];
        for case in [cases[first], negated(cases[first])] {
            let outcome = self.decide(case);
            let rest = self.refute(denial, &cases[first + 1..], outcome);
            steps.extend(self.needed().map(|step| Part::Propagate(step.0)));
            self.retreat();
            steps.extend(rest?);
        }
        Some(steps)
    }

    fn violation(&self, denial: &Denial) -> Option<Contradiction> {
        let term = |&(j, a): &Entry| a * self.ranges[j as usize][best_side(a) as usize];
        let terms = denial.entries.iter().map(term);
        let room = denial.lower - terms.map(|term| term + NOISE * term.abs()).sum::<f64>();
        (room > 0.0).then(|| Contradiction {
            close: Citation::new(OWN_ROW, Side::Lower).combination(),
            causes: self.causes_of_violation(&denial.entries, 0.5 * room).0,
        })
    }

    /// Undoes the only level, which `split` opened and which is empty. After the steps that this
    /// returns, the opposite bound holds at the root.
    pub fn retract(&mut self, split: Bound, found: Contradiction) -> Vec<Part> {
        self.need(found.causes);
        let mut steps = vec![Step::Split(self.in_proof(split)).into()];
        steps.extend(self.needed().map(|step| Part::Propagate(step.0)));
        steps.push(Step::Close(found.close).into());
        self.retreat();
        steps
    }
}
