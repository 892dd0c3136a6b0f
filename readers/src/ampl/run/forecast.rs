//! Refuses a model that is plainly past a limit, before its variables or rows are stored.

use rand_xoshiro::{SplitMix64, rand_core::SeedableRng};

use super::{
    Machine, State,
    walk::{COUNTED_FROM, Walk},
};
use crate::{
    Result,
    ampl::{
        search::is_random,
        set::Set,
        syntax::{Entity, EntityId, Expr, Operator},
    },
    limits,
};

/// The rows that are tried, spread over the whole constraint.
const SAMPLED_ROWS: u32 = 64;

/// Allows for a few rows that are shorter than all those tried.
const MARGIN: f64 = 1.05;

/// Multiples of this fraction fall evenly, and in step with no pattern of the rows.
const GOLDEN_SECTION: f64 = 0.618_033_988_749_895;

/// A count is given up once it has taken this many steps for each member that it found.
const MOST_STEPS_FOR_A_MEMBER: u64 = 8;

impl Machine<'_> {
    /// Looking ahead would change the order in which the random numbers are drawn.
    fn draws_at_random(&self) -> bool {
        self.program.entities.iter().any(|entity| {
            let mut values = entity.definition.iter().chain(&entity.default);
            values.any(|value| value.has(&is_random)) || entity.domain.has(&is_random)
        })
    }

    /// Fails if the declarations of a kind, as far as their sizes are plain, have too many members.
    pub(super) fn forecast_total(
        &mut self,
        declared: usize,
        is_of_kind: fn(&Entity) -> bool,
    ) -> Result<()> {
        if self.draws_at_random() {
            return Ok(());
        }
        let mut total = 0_u64;
        for id in 0..declared {
            let entity = self.entity(id);
            let domain = &entity.domain;
            if !is_of_kind(entity) || domain.condition.is_some() || !domain.is_product() {
                continue;
            }
            let mut walk = self.walk_to_keep(domain);
            if self.advance(&mut walk)? {
                self.dummies.truncate(walk.base);
                // A fixed variable still counts, and a dropped constraint does not.
                let held = self.states[id].held.len() as u64 * u64::from(!entity.is_unknown());
                total += walk.size().unwrap_or(0).saturating_sub(held);
                self.check_count(total, entity.span)?;
            }
        }
        Ok(())
    }

    /// Whether a walk has more than `most` members, which are counted and not stored.
    pub(super) fn exceeds(&mut self, walk: &Walk, most: u64) -> Result<bool> {
        if let Some(size) = walk.size() {
            return Ok(size > most);
        }
        if walk.indexing.has(&is_random) || self.draws_at_random() {
            return Ok(false);
        }
        let (mut ahead, dummies, steps) = (walk.clone(), self.dummies.clone(), self.meter.steps);
        while ahead.count <= most
            && self.meter.steps - steps < MOST_STEPS_FOR_A_MEMBER * ahead.count.max(COUNTED_FROM)
            && self.advance(&mut ahead)?
        {}
        self.dummies = dummies;
        self.meter.rewind(steps);
        Ok(ahead.count > most)
    }

    /// Whether `rows` rows of this many coefficients would take the model past the limit.
    pub(super) fn would_overflow(&self, rows: u64, length: usize) -> bool {
        let entries =
            (rows as f64 * length as f64 / MARGIN).min(limits::MODEL_ENTRIES as f64 + 1.0);
        self.assembly.check_size(entries as usize).is_err()
    }

    /// Fails if even the shortest row of a sample is too long. The sample is worked out apart, so
    /// that it changes neither the tape nor the order of the random numbers.
    pub(super) fn forecast_rows(
        &mut self,
        id: EntityId,
        relation: Operator,
        sides: &[Expr],
    ) -> Result<()> {
        let kept = |state: &mut State| (std::mem::take(&mut state.derived), state.grid.take());
        let values: Vec<_> = self.states.iter_mut().map(kept).collect();
        let assembly = std::mem::take(&mut self.assembly);
        let totals = std::mem::take(&mut self.totals);
        let random = self.random.replace(SplitMix64::seed_from_u64(0));
        let dummies = std::mem::take(&mut self.dummies);

        let sample = self.shortest_row(id, relation, sides);

        (self.assembly, self.totals) = (assembly, totals);
        (self.random, self.dummies) = (random, dummies);
        for (state, values) in self.states.iter_mut().zip(values) {
            (state.derived, state.grid) = values;
        }
        match sample {
            Ok((rows, length)) if self.would_overflow(rows, length) => {
                let (entity, limit) = (self.entity(id), limits::MODEL_ENTRIES);
                let cause = format!(
                    "constraint `{}` has {rows} rows of about {length} coefficients, which takes the model past the limit of {limit}",
                    entity.name
                );
                Err(self.error(entity.span, cause))
            }
            // Any fault of a row is met again in its turn.
            _ => Ok(()),
        }
    }

    /// The number of rows, and the length of the shortest of a sample.
    fn shortest_row(
        &mut self,
        id: EntityId,
        relation: Operator,
        sides: &[Expr],
    ) -> Result<(u64, usize)> {
        let entity = self.entity(id);
        let domain: &Set = &*self.product_of(&entity.domain)?;
        let mut shortest = usize::MAX;
        for k in 1..=SAMPLED_ROWS {
            let share = (f64::from(k) * GOLDEN_SECTION).fract();
            let subscripts = domain.get((share * domain.len() as f64) as u64);
            let row = |machine: &mut Self| machine.row(relation, sides);
            let (_, mut body, _) = self.within(id, &subscripts, entity.span, row)?;
            body.merge();
            shortest = shortest.min(body.len());
        }
        Ok((domain.len() - self.states[id].held.len() as u64, shortest))
    }
}
