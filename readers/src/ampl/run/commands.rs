//! Runs the commands that come before the first `solve`.

use super::Machine;
use crate::{
    ReadError, Result,
    ampl::{
        data::Datum,
        member::{Member, Tuple},
        sources::Span,
        syntax::{Command, EntityId, Expr, Indexing, Reference, Repeat, Role, SetSuffix},
    },
    error::unknown,
    limits,
};

/// Why a block ended early.
#[derive(Clone, Copy)]
enum Exit<'p> {
    Break(&'p Option<String>),
    Continue(&'p Option<String>),
    Solve(usize),
}

/// Nothing if a loop goes on after `exit` from its body; else how the loop itself ends.
fn ending<'p>(name: &Option<String>, exit: Option<Exit<'p>>) -> Option<Option<Exit<'p>>> {
    match exit? {
        Exit::Continue(target) if target.is_none() || target == name => None,
        Exit::Break(target) if target.is_none() || target == name => Some(None),
        outward => Some(Some(outward)),
    }
}

impl<'p> Machine<'p> {
    /// Returns the number of entities that were declared when the run ended.
    pub(super) fn run_until_solve(&mut self) -> Result<usize> {
        Ok(match self.block(&self.program.commands)? {
            Some(Exit::Solve(declared)) => declared,
            _ => self.program.entities.len(),
        })
    }

    /// The value takes the place of the parameter's definition, data and assignments.
    pub(super) fn override_parameter(&mut self, name: &str, value: f64) -> Result<()> {
        let is_scalar = |&id: &EntityId| self.entity(id).is_scalar_parameter();
        let fault = |cause| ReadError::in_file(self.sources.model().name, cause);
        let Some(id) = self.program.by_name.get(name).copied().filter(is_scalar) else {
            let scalars = self
                .program
                .entities
                .iter()
                .filter(|entity| entity.is_scalar_parameter());
            let cause = format!("the model has no scalar parameter `{name}`");
            return Err(fault(unknown(
                cause,
                name,
                scalars.map(|entity| entity.name.as_str()),
            )));
        };
        if value.is_nan() {
            return Err(fault(format!("the value for `{name}` is not a number")));
        }
        let datum = Datum::Member(Member::Number(value));
        self.store(id, Tuple::new(), datum, self.entity(id).span);
        self.states[id].is_overridden = true;
        Ok(())
    }

    fn block(&mut self, commands: &'p [Command]) -> Result<Option<Exit<'p>>> {
        for command in commands {
            if let Some(exit) = self.command(command)? {
                return Ok(Some(exit));
            }
        }
        Ok(None)
    }

    fn command(&mut self, command: &'p Command) -> Result<Option<Exit<'p>>> {
        match command {
            Command::Let(indexing, target, value) => {
                self.assign(indexing, target, Some(value), None)?
            }
            Command::Hold(holds, indexing, target, value) => {
                self.assign(indexing, target, value.as_ref(), Some(*holds))?;
            }
            Command::Enrol(indexing, target, suffix, value) => {
                self.enrol(indexing, target, *suffix, value)?;
            }
            Command::ChooseObjective(objective) => {
                self.objective = Some((objective.entity, self.existing(objective)?));
            }
            Command::For(name, indexing, body) => return self.for_loop(name, indexing, body),
            Command::Repeat(repeat) => return self.repeat_loop(repeat),
            Command::If(cases, otherwise) => {
                for (condition, block) in cases {
                    if self.holds(condition)? {
                        return self.block(block);
                    }
                }
                return self.block(otherwise);
            }
            Command::Break(name) => return Ok(Some(Exit::Break(name))),
            Command::Continue(name) => return Ok(Some(Exit::Continue(name))),
            Command::Solve(declared) => return Ok(Some(Exit::Solve(*declared))),
        }
        Ok(None)
    }

    /// The members are settled first, since the body may change the sets that they come from.
    fn for_loop(
        &mut self,
        name: &Option<String>,
        indexing: &Indexing,
        body: &'p [Command],
    ) -> Result<Option<Exit<'p>>> {
        let (mut walk, mut passes) = (self.walk_to_keep(indexing), Vec::new());
        while self.advance(&mut walk)? {
            passes.push(self.dummies[walk.base..].to_vec());
            self.check_count(passes.len() as u64, indexing.span)?;
        }
        for dummies in passes {
            self.dummies.extend(dummies);
            let exit = self.block(body)?;
            self.dummies.truncate(walk.base);
            if let Some(exit) = ending(name, exit) {
                return Ok(exit);
            }
        }
        Ok(None)
    }

    fn repeat_loop(&mut self, repeat: &'p Repeat) -> Result<Option<Exit<'p>>> {
        while !self.ends_loop(&repeat.before)? {
            self.repeat_passes += 1;
            if self.repeat_passes > limits::REPEAT_PASSES {
                let cause = format!(
                    "this loop has not ended within the limit of {} passes",
                    limits::REPEAT_PASSES
                );
                return Err(self.error(repeat.span, cause));
            }
            if let Some(exit) = ending(&repeat.name, self.block(&repeat.body)?) {
                return Ok(exit);
            }
            if self.ends_loop(&repeat.after)? {
                break;
            }
        }
        Ok(None)
    }

    fn ends_loop(&mut self, test: &Option<(Expr, bool)>) -> Result<bool> {
        match test {
            Some((condition, ends_when)) => Ok(self.holds(condition)? == *ends_when),
            None => Ok(false),
        }
    }

    /// `let`, `fix`, `drop` and their opposites. All values are computed before any is stored.
    fn assign(
        &mut self,
        indexing: &Indexing,
        target: &Reference,
        value: Option<&Expr>,
        holds: Option<bool>,
    ) -> Result<()> {
        let (id, entity) = (target.entity, self.entity(target.entity));
        let (mut walk, mut changes) = (self.walk_to_keep(indexing), Vec::new());
        while self.advance(&mut walk)? {
            let datum = value.map(|value| {
                self.evaluate(value)
                    .and_then(|found| self.as_datum(entity, found, value.span))
            });
            let datum = datum.transpose()?;
            if target.subscripts.len() == entity.domain.arity {
                changes.push((self.existing(target)?, datum));
            } else {
                let outer = std::mem::replace(&mut self.frame, self.dummies.len());
                let all = self.collect(&entity.domain)?;
                self.frame = outer;
                changes.extend(
                    all.into_iter()
                        .map(|subscripts| (subscripts, datum.clone())),
                );
            }
            self.check_count(changes.len() as u64, target.span)?;
        }
        for (subscripts, datum) in changes {
            let held = &mut self.states[id].held;
            match holds {
                Some(true) => held.insert(subscripts.clone()),
                Some(false) => held.remove(&subscripts),
                None => false,
            };
            if let Some(datum) = datum.filter(|_| !self.states[id].is_overridden) {
                self.store(id, subscripts, datum, target.span);
                self.states[id].is_assigned = true;
            }
        }
        if matches!(entity.role, Role::Objective(_)) && holds == Some(true) {
            self.objective
                .take_if(|(chosen, at)| *chosen == id && self.states[id].held.contains(at));
        }
        self.forget_dependents(id);
        self.spend(1, target.span)
    }

    fn enrol(
        &mut self,
        indexing: &Indexing,
        target: &Reference,
        suffix: SetSuffix,
        value: &Expr,
    ) -> Result<()> {
        let mut walk = self.walk_to_keep(indexing);
        while self.advance(&mut walk)? {
            let (number, subscripts) = (self.number(value)?, self.existing(target)?);
            let memberships = &mut self.states[target.entity].memberships;
            suffix.set(memberships.entry(subscripts).or_default(), number);
            let count = memberships.len() as u64;
            self.check_count(count, target.span)?;
        }
        self.spend(1, target.span)
    }

    fn store(&mut self, id: EntityId, subscripts: Tuple, datum: Datum, span: Span) {
        self.states[id].derived.swap_remove(&subscripts);
        if let Some(cell) = self.states[id]
            .grid
            .as_mut()
            .and_then(|grid| grid.cell(&subscripts))
        {
            *cell = f64::NAN;
        }
        self.data.given[id].values.insert(subscripts, (datum, span));
    }

    /// A reference's subscripts, which must lie in its entity's domain.
    pub(super) fn existing(&mut self, reference: &Reference) -> Result<Tuple> {
        let subscripts = self.members(&reference.subscripts)?;
        self.within(reference.entity, &subscripts, reference.span, |_| Ok(()))?;
        Ok(subscripts)
    }
}
