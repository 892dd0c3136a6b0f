//! Makes the problem: a column for each variable, a row for each constraint, and one objective.

use veilopt_shared::{SortCompactly, Variable};

use super::Machine;
use crate::{
    ReadError, Result,
    algebra::Form,
    ampl::{
        member::{Member, Tuple, subscripted},
        set::Interval,
        sources::Span,
        syntax::{Entity, EntityId, Expr, ExprKind, Integrality, Operator, Role},
    },
    instance::{Instance, Names, Parameter},
    unsupported::Feature,
};

const INFINITY: f64 = f64::INFINITY;

/// Each gap in a variable's set takes a binary variable.
const MOST_PIECES: usize = 1000;

/// The values that a variable may take.
pub(super) struct Domain {
    pub lower: f64,
    pub upper: f64,
    /// The place that asks for whole numbers.
    integrality: Option<Span>,
    /// Open intervals that it must avoid.
    gaps: Vec<(f64, f64)>,
}

impl Machine<'_> {
    /// Only the first `declared` entities take part.
    pub(super) fn instantiate(mut self, declared: usize) -> Result<Instance> {
        let (mut names, mut variables) = (Names::default(), Vec::new());
        self.forecast_total(declared, Entity::is_unknown)?;
        for id in 0..declared {
            if self.entity(id).is_unknown() {
                self.add_variables(id, &mut variables, &mut names.variables)?;
            }
        }
        let file = self.sources.model().name;
        if variables.is_empty() {
            let error = self
                .sources
                .model()
                .error_at_end("the model has no variables");
            return Err(error.remedy("declare one, as in `var x >= 0;`"));
        }
        self.assembly.set_variables(variables);
        self.is_symbolic = true;
        self.gather_terms(declared)?;
        self.forecast_total(declared, |entity| {
            matches!(entity.role, Role::Constraint(..))
        })?;
        names.objective = self.add_objective(declared)?;
        for id in 0..declared {
            self.add_rows(id, &mut names.rows)?;
        }
        for (j, gaps) in std::mem::take(&mut self.gapped) {
            let (body, name) = (
                self.assembly.algebra.in_gaps(j, &gaps),
                &names.variables[j as usize],
            );
            (self.assembly.add_row(-INFINITY, body, 0.0)).map_err(|cause| {
                ReadError::in_file(file, format!("the set of `{name}` {cause}"))
            })?;
            names.rows.push(format!("{name} is in its set"));
        }
        let memberships = self.states.iter().flat_map(|state| {
            state.memberships.iter().filter_map(|(subscripts, &own)| {
                Some((
                    state.first_column + state.columns.get_index_of(subscripts)?,
                    own,
                ))
            })
        });
        for (number, words, excess) in self.assembly.algebra.numbered_sets(memberships) {
            (self.assembly.add_row(-INFINITY, excess, 0.0))
                .map_err(|cause| ReadError::in_file(file, format!("set {number} {cause}")))?;
            names.rows.push(format!("set {number} {words}"));
        }
        self.is_symbolic = false;
        let parameters = self.scalar_parameters(declared);
        self.note_gaps();
        let columns = self.take_columns(declared);
        drop((self.states, self.data.given));
        let mut model = self.assembly.finish(file, names)?;
        (model.parameters, model.columns, model.integers) = (parameters, columns, self.integers);
        self.data.warnings.attach_to(&mut model);
        Ok(model)
    }

    fn add_variables(
        &mut self,
        id: EntityId,
        variables: &mut Vec<Variable>,
        names: &mut Vec<String>,
    ) -> Result<()> {
        let entity = self.entity(id);
        self.meter.subject = &entity.name;
        self.states[id].first_column = variables.len();
        let mut walk = self.walk_to_keep(&entity.domain);
        while self.advance(&mut walk)? {
            let subscripts = self.current(&walk);
            let name = subscripted(&entity.name, &subscripts);
            let variable = self.variable(id, &subscripts);
            let (variable, integrality) =
                variable.map_err(|error| Self::during(error, "variable", &name))?;
            self.integers
                .extend(integrality.map(|_| variables.len() as u32));
            variables.push(variable);
            names.push(name);
            self.states[id].columns.insert(subscripts);
            self.check_count(variables.len() as u64, entity.span)?;
        }
        Ok(())
    }

    /// With the place that makes it an integer, if any does.
    fn variable(&mut self, id: EntityId, subscripts: &Tuple) -> Result<(Variable, Option<Span>)> {
        let (entity, given) = (self.entity(id), &self.data.given[id]);
        let has_start =
            entity.default.is_some() || given.default.is_some() || !given.values.is_empty();
        let mut start = 0.0;
        if has_start {
            let value = self.value_of(id, subscripts.clone(), entity.span)?;
            start = self.as_number(value, entity.span)?;
        }
        // What `let` has given takes the place of what is declared.
        if !self.states[id].memberships.contains_key(subscripts) {
            for (suffix, value) in &entity.suffixes {
                let value = self.number(value)?;
                suffix.set(
                    self.states[id]
                        .memberships
                        .entry(subscripts.clone())
                        .or_default(),
                    value,
                );
            }
        }
        let Domain {
            mut lower,
            mut upper,
            mut integrality,
            gaps,
        } = self.bounds(entity)?;
        if self.states[id].held.contains(subscripts) {
            if !(lower..=upper).contains(&start) {
                let name = subscripted(&entity.name, subscripts);
                self.notice(
                    entity.span,
                    format!("`{name}` is fixed at {start}, outside its bounds"),
                );
            }
            (lower, upper, integrality) = (start, start, None);
        } else if !gaps.is_empty() {
            let column = self.states[id].first_column + self.states[id].columns.len();
            self.gapped.push((column as u32, gaps));
        }
        if !start.is_finite() || lower == INFINITY || upper == -INFINITY {
            return Err(self.error(
                entity.span,
                "the start is infinite, or a bound is on the wrong side",
            ));
        }
        Ok((
            Variable {
                lower,
                upper,
                start,
            },
            integrality,
        ))
    }

    /// Runs in the scope of the variable's declaration.
    pub(super) fn bounds(&mut self, entity: &Entity) -> Result<Domain> {
        let mut gaps = Vec::new();
        let (mut lower, mut upper) = match entity.integrality {
            Some((Integrality::Binary, _)) => (0.0, 1.0),
            _ => (-INFINITY, INFINITY),
        };
        let mut integrality = entity.integrality.map(|keyword| keyword.1);
        for (operator, bound) in &entity.restrictions {
            let (least, most) = match operator {
                Operator::AtLeast => (self.number(bound)?, INFINITY),
                Operator::AtMost => (-INFINITY, self.number(bound)?),
                _ => {
                    let pieces = self.pieces(bound)?;
                    if pieces.iter().all(|piece| piece.whole_numbers) {
                        integrality = integrality.or(Some(bound.span));
                    } else if pieces
                        .iter()
                        .any(|piece| piece.whole_numbers && piece.lower < piece.upper)
                    {
                        return Err(
                            self.refuse_integer(bound.span, "this set is whole only in part")
                        );
                    }
                    let mut reached = pieces[0].upper;
                    for piece in &pieces[1..] {
                        gaps.extend((piece.lower > reached).then_some((reached, piece.lower)));
                        reached = reached.max(piece.upper);
                    }
                    (pieces[0].lower, reached)
                }
            };
            (lower, upper) = (lower.max(least), upper.min(most));
        }
        Ok(Domain {
            lower,
            upper,
            integrality,
            gaps,
        })
    }

    /// A variable's set as one or more intervals, by their lower ends: `{0} union [5, 20]`, `{1, 2, 5}`.
    fn pieces(&mut self, set: &Expr) -> Result<Vec<Interval>> {
        let mut pieces = Vec::new();
        match &set.kind {
            ExprKind::Remembered(_, inner) if matches!(inner.kind, ExprKind::Chain(..)) => {
                return self.pieces(inner);
            }
            ExprKind::Chain(first, rest) if rest.iter().all(|link| link.0 == Operator::Union) => {
                for part in [&**first]
                    .into_iter()
                    .chain(rest.iter().map(|link| &link.1))
                {
                    pieces.extend(self.pieces(part)?);
                }
            }
            _ => {
                let members = self.set(set)?;
                if let Some(interval) = members.as_interval() {
                    return Ok(vec![interval]);
                }
                for member in members.iter().take(MOST_PIECES + 1) {
                    let [Member::Number(value)] = member[..] else {
                        return Err(self.error(set.span, "a variable's set must hold numbers"));
                    };
                    let whole_numbers = value.fract() == 0.0;
                    pieces.push(Interval {
                        lower: value,
                        upper: value,
                        whole_numbers,
                    });
                }
            }
        }
        if !(1..=MOST_PIECES).contains(&pieces.len()) {
            let cause = format!(
                "a variable's set has from 1 to {MOST_PIECES} separate values or intervals"
            );
            return Err(self.error(set.span, cause));
        }
        pieces.sort_compactly(|a, b| a.lower.total_cmp(&b.lower));
        Ok(pieces)
    }

    /// For whole numbers that are not one variable's between two bounds.
    fn refuse_integer(&self, span: Span, found: &str) -> ReadError {
        self.error(span, Feature::Integer.cause(found))
            .remedy(Feature::Integer.remedy())
    }

    /// Returns its name, if there is one.
    fn add_objective(&mut self, declared: usize) -> Result<Option<String>> {
        let chosen = match self.objective.take() {
            None => self.first_objective(declared)?,
            chosen => chosen,
        };
        let Some((id, subscripts)) = chosen else {
            return Ok(None);
        };
        let entity = self.entity(id);
        let (Role::Objective(sense), Some(expr)) = (&entity.role, &entity.definition) else {
            return Ok(None);
        };
        let name = subscripted(&entity.name, &subscripts);
        self.meter.subject = &entity.name;
        self.last_infinite = None;
        let objective = self.within(id, &subscripts, entity.span, |machine| machine.form(expr));
        let objective = objective.map_err(|error| Self::during(error, "objective", &name))?;
        (self.assembly.set_objective(*sense, objective))
            .map_err(|cause| self.not_finite(entity.span, format!("objective `{name}` {cause}")))?;
        Ok(Some(name))
    }

    fn first_objective(&mut self, declared: usize) -> Result<Option<(EntityId, Tuple)>> {
        let mut first: Option<(EntityId, Tuple)> = None;
        for id in 0..declared {
            let entity = self.entity(id);
            if !matches!(entity.role, Role::Objective(_)) {
                continue;
            }
            for subscripts in self.collect(&entity.domain)? {
                if self.states[id].held.contains(&subscripts) {
                    continue;
                }
                if let Some((chosen, at)) = &first {
                    let name = subscripted(&self.entity(*chosen).name, at);
                    self.notice(
                        entity.span,
                        format!("only the first objective, `{name}`, is optimised"),
                    );
                    return Ok(first);
                }
                first = Some((id, subscripts));
            }
        }
        Ok(first)
    }

    /// The rows of a constraint, or those that hold a defined variable to its bounds.
    fn add_rows(&mut self, id: EntityId, names: &mut Vec<String>) -> Result<()> {
        let entity = self.entity(id);
        match entity.role {
            Role::Constraint(..) => {}
            Role::Variable
                if !entity.is_unknown()
                    && (entity.integrality.is_some() || !entity.restrictions.is_empty()) => {}
            _ => return Ok(()),
        }
        self.meter.subject = &entity.name;
        let (mut walk, first_row) = (self.walk_to_keep(&entity.domain), names.len());
        while self.advance(&mut walk)? {
            let subscripts = self.current(&walk);
            if self.states[id].held.contains(&subscripts) {
                continue;
            }
            let name = subscripted(&entity.name, &subscripts);
            self.last_infinite = None;
            let row = match &entity.role {
                Role::Constraint(relation, sides) => self.row(*relation, sides),
                _ => self.bounds(entity).and_then(
                    |Domain {
                         lower,
                         upper,
                         integrality,
                         gaps,
                     }| {
                        if let Some(span) = integrality.or(gaps.first().map(|_| entity.span)) {
                            return Err(self.refuse_integer(span, "this defined variable is one"));
                        }
                        let value = self.value_of(id, subscripts, entity.span)?;
                        Ok((lower, self.as_form(value, entity.span)?, upper))
                    },
                ),
            };
            let (lower, body, upper) =
                row.map_err(|error| Self::during(error, "constraint", &name))?;
            if let (Role::Constraint(relation, sides), Some(rows)) = (&entity.role, walk.size())
                && names.len() == first_row
                && rows > 1
                && self.would_overflow(rows, body.len())
            {
                self.forecast_rows(id, *relation, sides)?;
            }
            (self.assembly.add_row(lower, body, upper)).map_err(|cause| {
                self.not_finite(entity.span, format!("constraint `{name}` {cause}"))
            })?;
            names.push(name);
            self.check_count(names.len() as u64, entity.span)?;
        }
        Ok(())
    }

    /// As in AMPL, the body is the side with the variables, or the left less the right if both
    /// have some, and its constant moves to the bounds.
    pub(super) fn row(&mut self, relation: Operator, sides: &[Expr]) -> Result<(f64, Form, f64)> {
        if let [condition] = sides {
            let condition = self.form(condition)?;
            return Ok((-INFINITY, self.assembly.algebra.violation(condition), 0.0));
        }
        let (left, mut body, right) = if let [left, middle, right] = sides {
            (
                Some(self.number(left)?),
                self.form(middle)?,
                Some(self.number(right)?),
            )
        } else {
            let (left, right) = (self.form(&sides[0])?, self.form(&sides[1])?);
            match (left.as_constant(), right.as_constant()) {
                (_, Some(bound)) => (None, left, Some(bound)),
                (Some(bound), None) => (Some(bound), right, None),
                (None, None) => (None, left - right, Some(0.0)),
            }
        };
        let (lower, upper) = match relation {
            Operator::AtMost => (left, right),
            Operator::AtLeast => (right, left),
            _ => (left.or(right), left.or(right)),
        };
        let constant = std::mem::take(&mut body.constant);
        let moved = |bound: Option<f64>, none: f64| bound.map_or(none, |bound| bound - constant);
        Ok((moved(lower, -INFINITY), body, moved(upper, INFINITY)))
    }

    /// Those that are not computed from others, and have a value.
    fn scalar_parameters(&mut self, declared: usize) -> Vec<Parameter> {
        let mut is_computed = vec![false; self.program.entities.len()];
        for &dependent in self
            .program
            .entities
            .iter()
            .flat_map(|entity| &entity.dependents)
        {
            is_computed[dependent] = self.entity(dependent).definition.is_some();
        }
        let mut parameters = Vec::new();
        for (id, entity) in self.program.entities[..declared].iter().enumerate() {
            let has_value = entity.definition.is_some()
                || entity.default.is_some()
                || !self.data.given[id].values.is_empty();
            if entity.is_scalar_parameter() && has_value && !is_computed[id] {
                let value = self.value_of(id, Tuple::new(), entity.span);
                if let Ok(value) = value.and_then(|value| self.as_number(value, entity.span)) {
                    let name = entity.name.clone();
                    let is_count = entity.ends_a_range && value.fract() == 0.0;
                    let is_whole = entity.integrality.is_some() || is_count;
                    parameters.push(Parameter {
                        name,
                        value,
                        is_whole,
                    });
                }
            }
        }
        parameters
    }
}
