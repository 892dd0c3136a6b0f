//! Rounds an optimum of the posed problem to doubles, and holds the model as it was written to it.

use super::{Examination, Examiner, MENDED};
use crate::{
    check::{
        Claim,
        bound::REWRITING_ERROR,
        optimum::{Finding, Flaw, Optimum, least_size},
        point::{Point, ROUNDINGS, negligible_misses},
    },
    numerics::is_exact,
};

/// A row whose violation in doubles is this share of its least term has lost that term.
const LOST: f64 = 1e-2;

impl<'m> Examiner<'m> {
    /// Rounds an optimum to doubles, at which the model as it was written must agree with it.
    pub(super) fn accept(
        &self,
        found: &Finding,
        mut optimum: Optimum,
        given: &Point<'m>,
    ) -> Result<Examination, Flaw> {
        let (subject, formulation, written) = (&self.subject, self.formulation, self.written());
        let (n, m) = (written.variables.len(), written.rows.len());
        let exact = match found.x == given.x {
            true => given.clone(),
            false => Point::within(subject, found.x.clone()),
        };
        let bound_rows = &formulation.coordinates.bound_rows;
        let pinned = |j: u32| {
            let i = m + bound_rows.binary_search(&j).ok()?;
            let row = &subject.problem.rows[i];
            let is_on =
                |bound: &f64| exact.excess(i, *bound).abs() <= ROUNDINGS * exact.rows[i].magnitude;
            [row.lower, row.upper]
                .into_iter()
                .find(is_on)
                .filter(|_| found.is_held[i] || exact.violation(i) >= 0.0)
        };
        let rounded = formulation.round(&found.x, pinned);
        let x = written.clipped(&rounded);
        if x != rounded
            && formulation.is_speculative()
            && (0..n).any(|j| x[j] != rounded[j] && !bound_rows.contains(&(j as u32)))
        {
            return Err(Flaw::Infeasible);
        }
        let is_unchanged = formulation.is_as_written() && found.x.iter().all(|x| x.low == 0.0);
        let own = if is_unchanged {
            exact.clone()
        } else {
            self.as_written(&x)
        };
        let objective = self.agreed_objective(found, &exact, &own)?;
        let is_on_floor = optimum
            .bound
            .as_ref()
            .is_some_and(|proved| proved.bound.value() >= subject.floor());
        if let Some(j) = formulation.blocks().iter().find_map(|block| block.doubtful) {
            (is_on_floor && found.objective <= subject.floor() + found.negligible)
                .then_some(())
                .ok_or(Flaw::Dependent(j as usize))?;
        }

        let is_priced = optimum.is_priced;
        let mut examination = self.describe(&own, &exact, found.feasibility, Ok(optimum.clone()));
        let feasible = examination.feasible.as_ref().ok_or(Flaw::Infeasible)?;
        let size = objective.abs().max(least_size(subject));
        let bound = optimum.bound.as_ref().and_then(|proved| {
            // Rewriting the problem rounded its numbers.
            let (value, is_rounded) = (proved.bound.value(), !formulation.is_as_written());
            let margin = f64::from(is_rounded) * REWRITING_ERROR * value.abs().min(size)
                + self.summed_costs_error(&own);
            let bound = (value - margin).min(objective);
            let gap = if bound == objective {
                0.0
            } else {
                (objective - bound) / size
            };
            let allowed = subject.tolerance * size - margin + feasible.objective().width();
            (gap <= subject.tolerance && proved.bound.proves_optimal(feasible, allowed))
                .then_some((bound, gap))
        });
        if optimum.bound.take_if(|_| bound.is_none()).is_some() {
            optimum.claim = Claim::Stationary;
        }
        for (row, &is_held) in examination.rows.iter_mut().zip(&found.is_held) {
            row.is_binding |= is_held && row.slack <= found.negligible;
        }
        let duals = (0..m).map(|i| {
            if found.is_held[i] || examination.rows[i].is_binding {
                found.multipliers[i].high
            } else {
                0.0
            }
        });
        let mut costs = found.reduced_costs[..n].to_vec();
        for (i, &j) in (m..).zip(bound_rows) {
            costs[j as usize] = if found.is_held[i] {
                found.multipliers[i].high
            } else {
                0.0
            };
        }
        for amplitude in &formulation.coordinates.amplitudes {
            let cost = &mut costs[amplitude.variable as usize];
            *cost = if *cost == 0.0 { 0.0 } else { f64::NAN };
        }
        let prices = is_priced.then(|| (duals.collect(), costs));
        Ok(Examination {
            objective,
            prices,
            bound,
            outcome: Ok(optimum),
            optimality: found.optimality,
            ..examination
        })
    }

    /// The objective at the rounded point, if that point is as good as the optimum and as feasible.
    fn agreed_objective(&self, found: &Finding, exact: &Point, own: &Point) -> Result<f64, Flaw> {
        let (subject, formulation) = (&self.subject, self.formulation);
        let culprit = formulation
            .blocks()
            .iter()
            .find_map(|block| block.beyond_doubles(&own.x));
        let amplitude = formulation
            .coordinates
            .amplitudes
            .first()
            .map(|amplitude| amplitude.variable);
        let largest = formulation
            .blocks()
            .first()
            .and_then(|block| block.change.variables.last().copied());
        let lost = Flaw::BeyondDoubles(culprit.or(amplitude).or(largest).map(|j| j as usize));
        if culprit.is_some() || !own.is_defined() {
            return Err(lost);
        }
        let is_whitened = !formulation.blocks().is_empty();
        let negligible = negligible_misses(subject, exact);
        let holds = |i: usize| {
            let (violation, row) = (own.violation(i), own.rows[i]);
            let of_posed = 2.0 * exact.violation(i).max(0.0) + ROUNDINGS * exact.rows[i].magnitude;
            let is_excused = is_whitened || found.multipliers[i].high != 0.0;
            violation <= of_posed + ROUNDINGS * row.magnitude + 2.0 * row.error
                && (violation <= 2.0 * exact.violation(i)
                    || is_excused
                    || violation <= negligible[i]
                    || violation
                        <= (LOST * own.least_term(i)).max(ROUNDINGS * subject.typical_rows[i]))
        };
        if !(0..own.rows.len()).all(holds) {
            return Err(lost);
        }
        let mut objective = own.objective.value.high;
        let mut is_close = false;
        if is_whitened {
            let posed = self.pose(&own.x);
            let mut variables = formulation
                .blocks()
                .iter()
                .flat_map(|block| &block.change.variables);
            is_close = variables.all(|&j| {
                (posed.x[j as usize] - exact.x[j as usize]).high.abs() <= subject.tolerance
            });
            let mut allowed = ROUNDINGS * posed.objective.magnitude + found.negligible;
            allowed += ROUNDINGS * own.objective.magnitude;
            ((objective - posed.objective.value.high).abs() <= allowed)
                .then_some(())
                .ok_or(lost.clone())?;
            if self.summed_costs_error(own)
                > MENDED * found.negligible.max(subject.tolerance * objective.abs())
            {
                return Err(lost);
            }
            if formulation
                .blocks()
                .iter()
                .any(|block| block.has_restored_products)
            {
                objective = posed.objective.value.high;
            }
        }
        let rounding = (ROUNDINGS * own.objective.magnitude)
            .min(1e-3 * subject.tolerance * subject.typical_objective);
        let allowed = found.negligible.max(subject.tolerance * objective.abs()) + rounding;
        (is_close || (objective - found.objective).abs() <= allowed)
            .then_some(objective)
            .ok_or(lost)
    }

    /// A reader adds up a cost such as Σ yᵢ tᵢ³ in doubles. Where whitened variables cancel, that
    /// rounding can outweigh the tolerance, and no later step can undo it.
    fn summed_costs_error(&self, own: &Point) -> f64 {
        let blocks = self.formulation.blocks().iter();
        let error = |&j: &u32| match self.written().objective.linear.get(j as usize) {
            cost if is_exact(cost) => 0.0,
            cost => f64::EPSILON * (cost * own.rounded[j as usize]).abs(),
        };
        blocks
            .flat_map(|block| &block.change.variables)
            .map(error)
            .sum()
    }
}
