//! Holds the data to the model's declarations and `check` statements.

use std::rc::Rc;

use super::{Machine, value::Value};
use crate::{
    Result,
    ampl::{
        data::Datum,
        member::{Member, listed, subscripted},
        set::Set,
        sources::Span,
        syntax::{Entity, EntityId, Integrality, Operator, Role},
    },
};

impl Machine<'_> {
    pub(super) fn check_data(&mut self, declared: usize) -> Result<()> {
        self.dummies.clear();
        for id in 0..declared {
            match self.check_given(id) {
                // AMPL too lets faults pass in data that nothing uses.
                Err(fault) if !self.entity(id).is_mentioned => self.data.warnings.add(|| fault),
                outcome => outcome?,
            }
        }
        for (indexing, condition) in &self.program.checks {
            let mut walk = self.walk(indexing);
            while self.advance(&mut walk)? {
                if !self.holds(condition)? {
                    let cause = match listed(&self.current(&walk)).as_str() {
                        "" => "this check fails".to_owned(),
                        member => format!("this check fails for {member}"),
                    };
                    return Err(self.error(condition.span, cause));
                }
            }
        }
        Ok(())
    }

    /// Whether a block of numbers, on which there is no rule, lies within the domain axis by axis.
    fn block_is_in_domain(&mut self, id: EntityId) -> bool {
        let entity = self.entity(id);
        let is_free = entity.restrictions.is_empty()
            && entity.integrality.is_none()
            && entity.domain.condition.is_none();
        let keys = self.data.given[id]
            .values
            .block()
            .map(|block| block.keys.factors());
        let Some((keys, domain)) = keys
            .filter(|_| is_free)
            .and_then(|keys| Some((keys, self.new_grid(id)?.axes)))
        else {
            return false;
        };
        let is_within = |(keys, axis): (&Rc<Set>, &Rc<Set>)| {
            keys.is_start_of(axis) || keys.iter().all(|key| axis.contains(&key))
        };
        keys.len() == domain.len() && keys.iter().zip(&*domain).all(is_within)
    }

    fn check_given(&mut self, id: EntityId) -> Result<()> {
        let entity = self.entity(id);
        if self.block_is_in_domain(id) {
            return Ok(());
        }
        for position in 0..self.data.given[id].values.len() {
            let (subscripts, (datum, span)) = self.data.given[id].values.at(position);
            self.within(id, &subscripts, span, |machine| {
                machine.check_restrictions(entity, &subscripts, &datum, span)
            })?;
        }
        Ok(())
    }

    /// Runs in the scope of the entity's declaration. A variable may start outside its bounds.
    pub(super) fn check_restrictions(
        &mut self,
        entity: &Entity,
        subscripts: &[Member],
        datum: &Datum,
        span: Span,
    ) -> Result<()> {
        let fault = match (&entity.role, datum) {
            (Role::Parameter { .. }, Datum::Member(value)) => {
                let rule = self.broken_rule(entity, value, span)?;
                rule.map(|rule| format!("is {value}, but must be {rule}"))
            }
            (_, Datum::Set(set)) => {
                let mut fault = None;
                for (_, superset) in &entity.restrictions {
                    if let Some(member) = self.first_stranger(set, superset)? {
                        let (member, superset) =
                            (listed(&member), self.sources.quote(superset.span));
                        fault = Some(format!("holds {member}, which is not within {superset}"));
                    }
                }
                fault
            }
            _ => None,
        };
        fault.map_or(Ok(()), |fault| {
            let name = subscripted(&entity.name, subscripts);
            Err(self.error(span, format!("`{name}` {fault}")))
        })
    }

    fn broken_rule(
        &mut self,
        entity: &Entity,
        value: &Member,
        span: Span,
    ) -> Result<Option<String>> {
        match (entity.integrality, value) {
            (None, _) | (_, Member::Number(0.0 | 1.0)) => {}
            (Some((Integrality::Integer, _)), Member::Number(number))
                if number.floor() == *number => {}
            (Some((_, keyword)), _) => return Ok(Some(self.sources.quote(keyword))),
        }
        for (operator, bound) in &entity.restrictions {
            let holds =
                self.apply_to(*operator, (Value::Member(value.clone()), bound.span), bound)?;
            if self.as_number(holds, span)? == 0.0 {
                let sign = match operator {
                    Operator::Less => "<",
                    Operator::AtMost => "<=",
                    Operator::AtLeast => ">=",
                    Operator::Greater => ">",
                    Operator::Unequal => "<>",
                    Operator::In => "in",
                    _ => "=",
                };
                return Ok(Some(format!("{sign} {}", self.sources.quote(bound.span))));
            }
        }
        Ok(None)
    }
}
