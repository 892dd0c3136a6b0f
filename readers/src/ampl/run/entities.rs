//! The values of sets, parameters and variables, worked out when they are first needed.

use std::rc::Rc;

use veilopt_shared::SortCompactly;

use indexmap::IndexSet;

use super::{Machine, value::Value};
use crate::{
    ReadError, Result,
    algebra::Form,
    ampl::{
        data::Datum,
        member::{Member, Tuple, subscripted},
        set::{Members, Set},
        sources::Span,
        syntax::{Entity, EntityId, Expr, Reference, Role, SetShape},
    },
    limits,
};

/// How many expressions deep definitions may call each other on the program's own stack.
const DEEPEST_CALLS: usize = 64;

#[derive(Clone)]
pub(super) enum Derived {
    Datum(Datum),
    Form(Box<Form>),
}

/// A definition may recurse far deeper than a stack allows. One that is met too deep down is put off: the evaluation
/// unwinds to the outermost definition, which works it out first and then tries again.
#[derive(Default)]
pub(super) struct Recursion {
    pub depth: usize,
    outermost: Option<usize>,
    pub put_off: Option<Request>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Request {
    id: EntityId,
    subscripts: Tuple,
    is_symbolic: bool,
}

impl<'p> Machine<'p> {
    pub(super) fn entity(&self, id: EntityId) -> &'p Entity {
        &self.program.entities[id]
    }

    pub(super) fn reference(&mut self, reference: &Reference) -> Result<Value> {
        let subscripts = self.members(&reference.subscripts)?;
        self.value_of(reference.entity, subscripts, reference.span)
    }

    pub(super) fn value_of(
        &mut self,
        id: EntityId,
        subscripts: Tuple,
        span: Span,
    ) -> Result<Value> {
        let (entity, state) = (self.entity(id), &self.states[id]);
        if self.is_symbolic && entity.is_unknown() {
            return match state.columns.get_index_of(&subscripts) {
                Some(k) => Ok(Value::Form(Form::variable((state.first_column + k) as u32))),
                None => Err(self.out_of_range(id, &subscripts, span)),
            };
        }
        if let Some((Datum::Member(member), place)) = self.data.given[id].values.get(&subscripts) {
            if matches!(member, Member::Number(number) if number.is_infinite()) {
                self.last_infinite = Some((id, place));
            }
            return Ok(Value::Member(member));
        }
        // A defined variable has a form and a current value, and only one of them is stored.
        let is_data = matches!(entity.role, Role::Set(_) | Role::Parameter { .. });
        match state.derived.get(&subscripts) {
            Some(Derived::Datum(datum)) if is_data || !self.is_symbolic => Ok(datum.clone().into()),
            Some(Derived::Form(form)) if self.is_symbolic => Ok(Form::clone(form).into()),
            _ => {
                let grid = self.states[id].grid.as_mut().filter(|_| is_data);
                let cell = grid.and_then(|grid| grid.cell(&subscripts).copied());
                if let Some(number) = cell.filter(|number| !number.is_nan()) {
                    return Ok(number.into());
                }
                // When a recursion is put off, and so what is drawn twice, must not change.
                if self.speculations > 0 && entity.dependents.contains(&id) {
                    return Err(self.error(span, ""));
                }
                let is_symbolic = self.is_symbolic && !is_data;
                self.derive(
                    Request {
                        id,
                        subscripts,
                        is_symbolic,
                    },
                    span,
                )
            }
        }
    }

    fn derive(&mut self, request: Request, span: Span) -> Result<Value> {
        let Some(outermost) = self.recursion.outermost else {
            self.recursion.outermost = Some(self.recursion.depth);
            let outcome = self.derive_in_order(request, span);
            self.recursion.outermost = None;
            return outcome;
        };
        if self.recursion.depth > outermost + DEEPEST_CALLS {
            self.recursion.put_off = Some(request);
            return Err(ReadError::in_file("", ""));
        }
        self.derive_here(request, span)
    }

    fn derive_in_order(&mut self, mut request: Request, span: Span) -> Result<Value> {
        let mut waiting = IndexSet::new();
        loop {
            let place = if waiting.is_empty() {
                span
            } else {
                self.entity(request.id).span
            };
            let outcome = self.derive_here(request.clone(), place);
            request = match (self.recursion.put_off.take(), outcome) {
                (Some(needed), _) => {
                    waiting.insert(request);
                    self.check_progress(&waiting, &needed)?;
                    needed
                }
                (None, outcome) => match (outcome?, waiting.pop()) {
                    (_, Some(earlier)) => earlier,
                    (value, None) => return Ok(value),
                },
            };
        }
    }

    fn check_progress(&self, waiting: &IndexSet<Request>, needed: &Request) -> Result<()> {
        let fault = if waiting.contains(needed) {
            "goes round without end".to_owned()
        } else if waiting.len() * DEEPEST_CALLS > limits::RECURSION {
            format!(
                "recurses deeper than the limit of {} operations",
                limits::RECURSION
            )
        } else {
            return Ok(());
        };
        let entity = self.entity(needed.id);
        let name = subscripted(&entity.name, &needed.subscripts);
        Err(self.error(entity.span, format!("the definition of `{name}` {fault}")))
    }

    fn derive_here(&mut self, request: Request, span: Span) -> Result<Value> {
        let Request {
            id,
            subscripts,
            is_symbolic,
        } = request;
        self.recursion.depth += 1;
        let was_symbolic = std::mem::replace(&mut self.is_symbolic, is_symbolic);
        let derived = self.within(id, &subscripts, span, |machine| {
            machine.compute(id, &subscripts, span)
        });
        self.is_symbolic = was_symbolic;
        self.recursion.depth -= 1;
        let derived = derived?;
        self.states[id].derived.insert(subscripts, derived.clone());
        if self.states[id].derived.len() > limits::MODEL_ENTRIES {
            let (name, limit) = (&self.entity(id).name, limits::MODEL_ENTRIES);
            return Err(self.error(
                span,
                format!("`{name}` has more values than the limit of {limit}"),
            ));
        }
        Ok(match derived {
            Derived::Datum(datum) => datum.into(),
            Derived::Form(form) => (*form).into(),
        })
    }

    /// Runs `work` in the scope of an entity's declaration, with its dummy indices at `subscripts`.
    pub(super) fn within<T>(
        &mut self,
        id: EntityId,
        subscripts: &[Member],
        span: Span,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = std::mem::replace(&mut self.frame, self.dummies.len());
        let outcome = match self.bind_tuple(&self.entity(id).domain, subscripts) {
            Ok(true) => work(self),
            Ok(false) => Err(self.out_of_range(id, subscripts, span)),
            Err(error) => Err(error),
        };
        self.dummies.truncate(self.frame);
        self.frame = outer;
        outcome
    }

    fn compute(&mut self, id: EntityId, subscripts: &Tuple, span: Span) -> Result<Derived> {
        let (entity, given) = (self.entity(id), &self.data.given[id]);
        let expr = entity.definition.as_ref().or(entity.default.as_ref());
        let (value, place) = match (given.values.get(subscripts), &given.default, expr) {
            (Some((datum, place)), ..) => (datum.into(), place),
            (_, Some(default), _) => (Value::Member(default.clone()), entity.span),
            (.., Some(expr)) => {
                self.record_default(id, subscripts);
                (self.evaluate(expr)?, expr.span)
            }
            _ if entity.is_unknown() => (0.0.into(), entity.span),
            _ => return Err(self.no_value(id, subscripts, span)),
        };
        if self.is_symbolic {
            let form = self.as_form(value, place)?;
            return Ok(Derived::Form(Box::new(self.assembly.algebra.share(form))));
        }
        let mut datum = self.as_datum(entity, value, place)?;
        if let (Role::Set(shape), Datum::Set(set)) = (&entity.role, &mut datum) {
            *set = self.arrange(set.clone(), shape, place)?;
        }
        self.check_restrictions(entity, subscripts, &datum, place)?;
        Ok(Derived::Datum(datum))
    }

    /// Converts a value to the type that `entity` holds.
    pub(super) fn as_datum(&self, entity: &Entity, value: Value, span: Span) -> Result<Datum> {
        if let Some(arity) = entity.set_arity() {
            let set = self.as_set(value, span)?;
            return self
                .check_arity(&set, arity, span)
                .map(|()| Datum::Set(set));
        }
        if entity.is_symbolic() {
            return self.as_member(value, span).map(Datum::Member);
        }
        Ok(Datum::Member(Member::Number(self.as_number(value, span)?)))
    }

    /// Gives a set the order that its declaration asks for.
    fn arrange(&mut self, mut set: Rc<Set>, shape: &SetShape, span: Span) -> Result<Rc<Set>> {
        if let Some(order) = &shape.order {
            let order = self.set(order)?;
            self.check_walkable(&set, span)?;
            let mut members: Vec<_> = set
                .iter()
                .map(|member| (order.position(&member), member))
                .collect();
            if members.iter().any(|member| member.0.is_none()) {
                return Err(self.error(span, "a member is not in the set that gives the order"));
            }
            members.sort_compactly(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
            if shape.is_reversed {
                members.reverse();
            }
            let members = members.into_iter().map(|member| member.1).collect();
            set = Rc::new(Set::new(set.arity, Members::Listed(members)));
        }
        if set.is_circular != shape.is_circular {
            Rc::make_mut(&mut set).is_circular = shape.is_circular;
        }
        Ok(set)
    }

    pub(super) fn remembered(&mut self, memory: EntityId, expr: &Expr) -> Result<Value> {
        if let Some(Derived::Datum(datum)) = self.states[memory].derived.values().next() {
            return Ok(datum.clone().into());
        }
        let set = self.set(expr)?;
        let derived = Derived::Datum(Datum::Set(set.clone()));
        self.states[memory].derived.insert(Tuple::new(), derived);
        Ok(Value::Set(set))
    }

    /// Forgets all that was worked out from `changed`.
    pub(super) fn forget_dependents(&mut self, changed: EntityId) {
        let mut affected: IndexSet<EntityId, rustc_hash::FxBuildHasher> =
            self.entity(changed).dependents.iter().copied().collect();
        let mut done = 0;
        while let Some(&id) = affected.get_index(done) {
            (self.states[id].derived, self.states[id].grid) = Default::default();
            affected.extend(&self.entity(id).dependents);
            done += 1;
        }
        self.meter.steps += done as u64;
    }

    fn out_of_range(&self, id: EntityId, subscripts: &[Member], span: Span) -> ReadError {
        let entity = self.entity(id);
        let name = subscripted(&entity.name, subscripts);
        let domain = self.sources.quote(entity.domain.span);
        self.error(span, format!("`{name}` does not exist"))
            .remedy(format!("`{}` is declared over {domain}", entity.name))
    }
}
