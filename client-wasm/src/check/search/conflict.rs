//! Names the rows of an infeasible integer model that are enough for its proof.

use std::sync::Arc;

use veilopt_kernel::Domain;
use veilopt_shared::proof::Step;

use super::Search;
use crate::{
    analysis::variables_in,
    check::{Report, wording},
    reformulate::Formulation,
    unmask::Translation,
};

/// How often the rows' neighbours are added, which a tightened big M may rest on.
const WIDENINGS: usize = 2;

impl Search<'_> {
    /// The report, once the kernel has followed the proof on the model without its other rows.
    pub(super) fn conflict(&self) -> Option<Report> {
        let mut is_chosen = self.cited_rows()?;
        for widened in 0..=WIDENINGS {
            let rows: Vec<usize> = (0..is_chosen.len()).filter(|&i| is_chosen[i]).collect();
            let alone = Arc::new(self.model.written.with_rows_only(&is_chosen));
            let proved = self.prove_for(
                &Formulation::new(alone, self.formulation.approach, None),
                None,
            );
            if let Some(proved) =
                proved.filter(|own| own.bound.proves_infeasible() && !rows.is_empty())
            {
                let mut report = Report::infeasible(
                    self.model,
                    &proved,
                    wording::row_names(self.model, &rows),
                    self.subject.tolerance,
                );
                let is_irreducible = widened == 0
                    && self.answer.answer.message == veilopt_shared::Search::IRREDUCIBLE;
                report.message += wording::conflict_size(rows.len(), is_irreducible);
                return Some(report);
            }
            self.add_neighbours(&mut is_chosen);
        }
        None
    }

    /// For each of the model's rows, whether a step names it.
    fn cited_rows(&self) -> Option<Vec<bool>> {
        let problem = self.formulation.problem();
        let translation =
            Translation::new(&self.key.substitution, problem, &Domain::new(problem, &[]))?;
        let mut is_cited = vec![false; self.model.problem().rows.len()];
        let mut cite = |row: u32| {
            is_cited
                .get_mut(row as usize)
                .into_iter()
                .for_each(|own| *own = true)
        };
        for step in translation.steps(self.proof()) {
            match step {
                Step::Tighten(own) | Step::Derive(own) | Step::Close(own) => {
                    own.weights.iter().for_each(|entry| cite(entry.0))
                }
                Step::Round(own) => own.slacks.iter().for_each(|slack| cite(slack.row)),
                Step::Propagate(rows) => rows.into_iter().for_each(&mut cite),
                _ => {}
            }
        }
        Some(is_cited)
    }

    fn add_neighbours(&self, is_chosen: &mut [bool]) {
        let problem = self.model.problem();
        let variables: Vec<Vec<usize>> = problem
            .rows
            .iter()
            .map(|row| variables_in(problem, &row.body))
            .collect();
        let mut is_met = vec![false; problem.variables.len()];
        let chosen = variables.iter().zip(&*is_chosen).filter(|own| *own.1);
        chosen.flat_map(|own| own.0).for_each(|&j| is_met[j] = true);
        for (is_chosen, own) in is_chosen.iter_mut().zip(&variables) {
            *is_chosen |= own.iter().any(|&j| is_met[j]);
        }
    }
}
