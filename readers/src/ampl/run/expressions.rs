//! Evaluates each kind of expression.

use std::rc::Rc;

use veilopt_shared::{BinaryOp, UnaryOp};

use super::{Machine, value::Value, walk::Walk};
use crate::{
    Result,
    algebra::Form,
    ampl::{
        member::{Member, Tuple},
        search::is_variable_of,
        set::{Interval, Members, Set, Tuples},
        sources::Span,
        syntax::{
            Bounds, Expr, ExprKind, Indexing, Iteration, Operator, Pieces, Reference, Suffix,
        },
    },
    limits,
};

impl Machine<'_> {
    pub(super) fn evaluate(&mut self, expr: &Expr) -> Result<Value> {
        let span = expr.span;
        self.recursion.depth += 1;
        let mark = self.assembly.algebra.mark();
        let value = match &expr.kind {
            ExprKind::Literal(member) => Ok(Value::Member(member.clone())),
            ExprKind::Dummy(depth) => Ok(Value::Member(self.dummies[self.frame + depth].0.clone())),
            ExprKind::Reference(reference) => self.reference(reference),
            ExprKind::Suffixed(reference, suffix) => self.suffixed(reference, *suffix),
            ExprKind::Missing(reference) => self.is_missing(reference).map(Value::from),
            ExprKind::ToCome(id) => Ok(self.terms_to_come(*id).into()),
            ExprKind::Negate(operand) => self.form(operand).map(|form| (-form).into()),
            ExprKind::Not(operand) => self.unary(UnaryOp::Not, operand, span),
            ExprKind::Chain(first, rest) => self.chain(first, rest),
            ExprKind::If(parts) => self.conditional(parts),
            ExprKind::Call(builtin, arguments) => self.call(*builtin, arguments, span),
            ExprKind::Iterated(Iteration::Fold(operator), indexing, operand) => {
                self.fold(*operator, indexing, operand)
            }
            ExprKind::Iterated(Iteration::SetOf, indexing, member) => self.set_of(indexing, member),
            ExprKind::Tuple(parts) => self.members(parts).map(Value::Tuple),
            ExprKind::Range(parts) => self.range(parts, span),
            ExprKind::Interval(bounds) => self.interval(bounds),
            ExprKind::Enumeration(members) => self.enumeration(members),
            ExprKind::Indexing(indexing) => self.indexing_as_set(indexing),
            ExprKind::Remembered(memory, set) => self.remembered(*memory, set),
            ExprKind::PiecewiseLinear(pieces) => self.piecewise_linear(pieces, span),
        };
        if matches!(
            expr.kind,
            ExprKind::If(_) | ExprKind::Call(..) | ExprKind::PiecewiseLinear(_)
        ) {
            self.name_jumps(mark, span);
        }
        self.recursion.depth -= 1;
        value
    }

    /// Names the jumps that were made since `mark` by the word at `span`, as in "round on line 7".
    fn name_jumps(&mut self, mark: usize, span: Span) {
        let name = || {
            let text = &self.sources.texts[span.file as usize].text;
            let (before, from) = text.split_at(span.start as usize);
            let from = from.trim_start_matches(|c: char| c == '(' || c.is_whitespace());
            let word = match from.split(|c: char| !c.is_alphanumeric()).next() {
                _ if from.starts_with("<<") => "the piecewise-linear term",
                Some(word) if !word.is_empty() => word,
                _ => "the condition",
            };
            format!("{word} on line {}", before.matches('\n').count() + 1).into()
        };
        let known = &mut self.jump_names;
        (self.assembly.algebra).name_jumps(mark, || known.entry(span).or_insert_with(name).clone())
    }

    fn chain(&mut self, first: &Expr, rest: &[(Operator, Expr)]) -> Result<Value> {
        let (mut value, mut span) = (self.evaluate(first)?, first.span);
        for (operator, operand) in rest {
            value = self.apply_to(*operator, (value, span), operand)?;
            span = span.to(operand.span);
        }
        Ok(value)
    }

    fn fold(&mut self, operator: Operator, indexing: &Indexing, operand: &Expr) -> Result<Value> {
        if operator == Operator::Add
            && let Some(total) = self.running_total(indexing, operand)?
        {
            return Ok(total.into());
        }
        let mut walk = self.walk(indexing);
        let (mut total, mut may_compile) = (None, true);
        while self.advance(&mut walk)? {
            let mut value = match total.take() {
                None => self
                    .check_terms(&walk, operand)
                    .and_then(|()| self.evaluate(operand))?,
                Some(total) => self.apply_to(operator, (total, operand.span), operand)?,
            };
            if let Some(decided) = operator.decided_by(&value) {
                self.dummies.truncate(walk.base);
                return Ok(decided.into());
            }
            if may_compile && Self::is_worth_compiling(operator, &walk) {
                let mut sum = self.as_form(value, operand.span)?;
                may_compile = self.fold_ahead(operator, &mut walk, operand, &mut sum)?;
                value = sum.into();
            }
            total = Some(value);
        }
        Ok(match (total, operator) {
            (Some(total), _) => total,
            (_, Operator::Add | Operator::Or) => 0.0.into(),
            (_, Operator::Arithmetic(BinaryOp::Min)) => f64::INFINITY.into(),
            (_, Operator::Arithmetic(BinaryOp::Max)) => f64::NEG_INFINITY.into(),
            (_, Operator::Union | Operator::Intersection) => {
                Value::Set(Set::listed(1, Tuples::default()))
            }
            _ => 1.0.into(),
        })
    }

    /// Each term with a variable takes room, unless its coefficient turns out to be zero.
    fn check_terms(&mut self, walk: &Walk, operand: &Expr) -> Result<()> {
        let limit = limits::MODEL_ENTRIES as u64;
        if walk.combinations() > Some(limit)
            && self.is_symbolic
            && operand.has(&is_variable_of(self.program))
            && self.exceeds(walk, limit)?
        {
            let cause = format!("this sum has more terms with variables than the limit of {limit}");
            return Err(self.error(walk.indexing.span, cause));
        }
        Ok(())
    }

    fn conditional(&mut self, parts: &[Expr]) -> Result<Value> {
        // The cases that only the variables' values can decide.
        let mut open = Vec::new();
        let mut last = (0.0.into(), parts[0].span);
        for case in parts.chunks(2) {
            let branch = &case[case.len() - 1];
            let condition = if case.len() == 2 {
                self.form(&case[0])?
            } else {
                1.0.into()
            };
            match condition.as_constant() {
                Some(0.0) => {}
                Some(_) => {
                    last = (self.evaluate(branch)?, branch.span);
                    break;
                }
                None => open.push((condition, self.form(branch)?)),
            }
        }
        self.choose_among(open, last)
    }

    fn choose_among(&mut self, open: Vec<(Form, Form)>, last: (Value, Span)) -> Result<Value> {
        if open.is_empty() {
            return Ok(last.0);
        }
        let mut choice = self.as_form(last.0, last.1)?;
        for (condition, then) in open.into_iter().rev() {
            choice = self.assembly.algebra.choose(condition, then, choice);
        }
        Ok(choice.into())
    }

    fn suffixed(&mut self, reference: &Reference, suffix: Suffix) -> Result<Value> {
        let (id, span) = (reference.entity, reference.span);
        let subscripts = self.members(&reference.subscripts)?;
        // A variable's bounds may mention its own, and this path has no store to end the circle.
        if self.recursion.depth > limits::NESTING {
            return Err(self.error(span, "this bound is defined in terms of itself"));
        }
        let was_symbolic = std::mem::replace(&mut self.is_symbolic, false);
        let bounds = |machine: &mut Self| machine.bounds(machine.entity(id));
        let value = match suffix {
            Suffix::Value => self.value_of(id, subscripts, span),
            Suffix::Lower => self
                .within(id, &subscripts, span, bounds)
                .map(|ends| ends.lower.into()),
            Suffix::Upper => self
                .within(id, &subscripts, span, bounds)
                .map(|ends| ends.upper.into()),
        };
        self.is_symbolic = was_symbolic;
        value
    }

    fn range(&mut self, parts: &[Expr], span: Span) -> Result<Value> {
        let (first, last) = (self.number(&parts[0])?, self.number(&parts[1])?);
        let step = parts.get(2).map_or(Ok(1.0), |step| self.number(step))?;
        if step == 0.0 || !step.is_finite() || !first.is_finite() {
            return Err(self.error(
                span,
                "a range needs a finite start and a step that is not 0",
            ));
        }
        Ok(Value::Set(Set::range(first, last, step)))
    }

    fn interval(&mut self, bounds: &Bounds) -> Result<Value> {
        let [(lower, opens_below), (upper, opens_above)] = &bounds.ends;
        let (lower, upper) = (self.number(lower)?, self.number(upper)?);
        let interval = Interval {
            lower: if *opens_below && lower.is_finite() {
                lower.next_up()
            } else {
                lower
            },
            upper: if *opens_above && upper.is_finite() {
                upper.next_down()
            } else {
                upper
            },
            whole_numbers: bounds.whole_numbers,
        };
        Ok(Value::Set(Rc::new(Set::new(
            1,
            Members::Interval(interval),
        ))))
    }

    fn enumeration(&mut self, members: &[Expr]) -> Result<Value> {
        let mut tuples = Tuples::default();
        for member in members {
            self.add_member(&mut tuples, member)?;
        }
        Ok(listed(tuples))
    }

    fn set_of(&mut self, indexing: &Indexing, member: &Expr) -> Result<Value> {
        let (mut walk, mut tuples) = (self.walk(indexing), Tuples::default());
        while self.advance(&mut walk)? {
            self.add_member(&mut tuples, member)?;
        }
        Ok(listed(tuples))
    }

    fn add_member(&mut self, tuples: &mut Tuples, member: &Expr) -> Result<()> {
        let tuple = self.tuple(member)?;
        if tuples
            .first()
            .is_some_and(|first| first.len() != tuple.len())
        {
            return Err(self.error(
                member.span,
                "the members of a set need equally many components",
            ));
        }
        tuples.insert(tuple);
        self.check_count(tuples.len() as u64, member.span)
    }

    fn indexing_as_set(&mut self, indexing: &Indexing) -> Result<Value> {
        let binders = &indexing.binders;
        if indexing.condition.is_some() || binders.iter().any(|binder| !binder.is_independent) {
            return Ok(Value::Set(Set::listed(
                indexing.arity,
                self.collect(indexing)?,
            )));
        }
        self.product_of(indexing).map(Value::Set)
    }

    /// The product of the sets of independent binders.
    pub(super) fn product_of(&mut self, indexing: &Indexing) -> Result<Rc<Set>> {
        // Later sets were parsed with the earlier dummy indices in scope, though they use none.
        let (base, mut factors) = (self.dummies.len(), Vec::new());
        for binder in &indexing.binders {
            let set = self.set(&binder.set)?;
            let unused = (Member::Number(0.0), set.clone());
            self.dummies
                .extend(std::iter::repeat_n(unused, binder.patterns.len()));
            factors.push(set);
        }
        self.dummies.truncate(base);
        Ok(Set::product(factors))
    }

    /// Tests membership without listing `{i in I, j in J: …}`, which may be vast.
    pub(super) fn contains(&mut self, set: &Expr, tuple: &Tuple) -> Result<bool> {
        let inner = match &set.kind {
            ExprKind::Remembered(_, inner) => inner,
            _ => set,
        };
        if let ExprKind::Indexing(indexing) = &inner.kind
            && indexing.arity == tuple.len()
        {
            let base = self.dummies.len();
            self.recursion.depth += 1;
            let found = self.bind_tuple(indexing, tuple);
            self.recursion.depth -= 1;
            self.dummies.truncate(base);
            return found;
        }
        let members = self.set(set)?;
        self.check_arity(&members, tuple.len(), set.span)?;
        Ok(members.contains(tuple))
    }

    fn piecewise_linear(&mut self, pieces: &Pieces, span: Span) -> Result<Value> {
        let breakpoints = self.indexed_numbers(&pieces.breakpoints)?;
        let slopes = self.indexed_numbers(&pieces.slopes)?;
        if slopes.len() != breakpoints.len() + 1 || !breakpoints.is_sorted() {
            let cause = "a piecewise-linear term needs rising breakpoints, and one slope more";
            return Err(self.error(span, cause));
        }
        let (argument, zero) = match &pieces.argument.kind {
            ExprKind::Tuple(parts) if parts.len() == 2 => {
                (self.form(&parts[0])?, self.number(&parts[1])?)
            }
            _ => (self.form(&pieces.argument)?, 0.0),
        };
        let algebra = &mut self.assembly.algebra;
        let [value, offset] =
            [argument, zero.into()].map(|at| algebra.piecewise_linear(&breakpoints, &slopes, at));
        self.defined(value - offset, true, span, || "this term".to_owned())
    }

    fn indexed_numbers(&mut self, items: &[(Indexing, Expr)]) -> Result<Vec<f64>> {
        let mut numbers = Vec::new();
        for (indexing, number) in items {
            let mut walk = self.walk_to_keep(indexing);
            while self.advance(&mut walk)? {
                numbers.push(self.number(number)?);
            }
        }
        Ok(numbers)
    }
}

fn listed(tuples: Tuples) -> Value {
    let arity = tuples.first().map_or(1, |first| first.len());
    Value::Set(Set::listed(arity, tuples))
}
