//! Cumulative sums, such as `sum {s in 1..t} x[s]` for each t, in time linear in their last length.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Machine;
use crate::{
    Result,
    algebra::Form,
    ampl::{
        builtins::Builtin,
        member::{Member, Tuple},
        search::{is_random, is_variable_of},
        set::{Members, Set},
        sources::Span,
        syntax::{Expr, ExprKind, Indexing, Operator, Pattern},
    },
};

/// For each sum, first member and value of the outer indices that its summand reads: the total of
/// its first 1, 2, 3, … summands, as far as they were needed.
pub(super) type Totals = FxHashMap<(Span, Tuple), Run>;

#[derive(Default)]
pub(super) struct Run {
    last_length: u64,
    totals: Vec<Form>,
}

impl Machine<'_> {
    /// The sum, if it runs through the start of a set as an earlier one did, and is worth sharing.
    pub(super) fn running_total(
        &mut self,
        indexing: &Indexing,
        summand: &Expr,
    ) -> Result<Option<Form>> {
        let ([binder], true) = (
            &indexing.binders[..],
            self.is_symbolic && self.speculations == 0,
        ) else {
            return Ok(None);
        };
        let own = self.dummies.len() - self.frame;
        let is_range = matches!(binder.set.kind, ExprKind::Range(_));
        let is_changeable = |kind: &ExprKind| {
            is_random(kind)
                || matches!(kind, ExprKind::ToCome(_))
                || (is_range && matches!(kind, ExprKind::Call(Builtin::Neighbour { .. }, _)))
        };
        if own == 0
            || !matches!(binder.patterns[..], [Pattern::Free(_)])
            || !(is_range || indexing.condition.is_some())
            || !summand.has(&is_variable_of(self.program))
            || summand.has(&is_changeable)
            || indexing.has(&is_random)
        {
            return Ok(None);
        }
        let set = self.set(&binder.set)?;
        let length = match &indexing.condition {
            _ if set.arity != 1 || matches!(set.members, Members::Interval(_)) => None,
            None => Some(set.len()),
            Some(condition) => self.leading_members(&set, condition, own)?,
        };
        let Some(length @ 2..) = length else {
            return Ok(None);
        };
        // A range is known by its first two members, and another set by the indices that it reads.
        let is_read = |depth: &usize| {
            let test = is_dummy_at(*depth);
            summand.has(&test) || (!is_range && binder.set.has(&test))
        };
        let outer = (0..own)
            .filter(is_read)
            .map(|depth| self.dummies[self.frame + depth].0.clone());
        let key = (
            indexing.span,
            outer
                .chain(set.get(0))
                .chain(set.get(1))
                .collect::<SmallVec<_>>(),
        );
        let run = self.totals.entry(key.clone()).or_default();
        let last = std::mem::replace(&mut run.last_length, length);
        if last == 0 || last == length || !self.assembly.algebra.extends_total(length as usize) {
            return Ok(None);
        }
        self.check_count(length, indexing.span)?;
        let mut totals = std::mem::take(&mut self.totals.entry(key.clone()).or_default().totals);
        for position in totals.len() as u64..length {
            self.spend(1, indexing.span)?;
            self.dummies
                .push((set.get(position).remove(0), set.clone()));
            let total = totals.last().cloned().unwrap_or_default() + self.form(summand)?;
            self.dummies.pop();
            self.check_size(&total, indexing.span)?;
            totals.push(self.assembly.algebra.share(total));
        }
        let total = totals[length as usize - 1].clone();
        self.totals.entry(key).or_default().totals = totals;
        Ok(Some(total))
    }

    /// How many members meet `s <= end`, `s < end` or the same of `ord(s)`, if those come first.
    fn leading_members(&mut self, set: &Set, condition: &Expr, own: usize) -> Result<Option<u64>> {
        let ExprKind::Chain(left, links) = &condition.kind else {
            return Ok(None);
        };
        let [(operator @ (Operator::AtMost | Operator::Less), end)] = &links[..] else {
            return Ok(None);
        };
        let is_own = is_dummy_at(own);
        let (first, step) = match (&left.kind, &set.members) {
            (kind, &Members::Range { first, step, .. }) if is_own(kind) && step > 0.0 => {
                (first, step)
            }
            (ExprKind::Call(Builtin::Position { .. }, of), _)
                if of.len() == 1 && is_own(&of[0].kind) =>
            {
                (1.0, 1.0)
            }
            _ => return Ok(None),
        };
        let is_inner = |kind: &ExprKind| matches!(kind, ExprKind::Dummy(depth) if *depth >= own);
        if end.has(&is_inner)
            || end.has(&is_variable_of(self.program))
            || first.fract() != 0.0
            || step.fract() != 0.0
            || set.len() == 0
        {
            return Ok(None);
        }
        let Member::Number(end) = self.member(end)? else {
            return Ok(None);
        };
        let last = if *operator == Operator::Less {
            end.ceil() - 1.0
        } else {
            end.floor()
        };
        // The cast saturates, and takes a negative count to 0.
        Ok(Some(
            ((((last - first) / step).floor() + 1.0) as u64).min(set.len()),
        ))
    }
}

fn is_dummy_at(depth: usize) -> impl Fn(&ExprKind) -> bool {
    move |kind| matches!(kind, ExprKind::Dummy(own) if *own == depth)
}
