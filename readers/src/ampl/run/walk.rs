//! Runs through an indexing expression, or tests one tuple against it.

use std::rc::Rc;

use smallvec::SmallVec;

use super::Machine;
use crate::{
    ReadError, Result,
    ampl::{
        member::{Member, Tuple},
        set::{Members, Set, Tuples},
        sources::Span,
        syntax::{Binder, Indexing, Pattern},
    },
    limits,
};

/// A walk that has kept this many members counts the rest before it keeps any more.
pub(super) const COUNTED_FROM: u64 = 200_000;

/// A pass through an indexing expression. [`Machine::advance`] binds its dummy indices.
#[derive(Clone)]
pub(super) struct Walk<'i> {
    pub indexing: &'i Indexing,
    /// Where its dummy indices begin on the machine's stack.
    pub base: usize,
    pub cursors: SmallVec<[Cursor; 2]>,
    /// False if the caller tests the condition itself.
    pub tests_condition: bool,
    has_begun: bool,
    /// The most members that it may have, if it has no condition.
    most_members: u64,
    /// The members so far.
    pub count: u64,
}

/// One binder's progress.
#[derive(Clone)]
pub(super) struct Cursor {
    pub set: Rc<Set>,
    /// The positions to visit, unless they are all.
    pub slice: Option<Rc<Vec<u32>>>,
    pub remaining: std::ops::Range<u64>,
    pub base: usize,
    /// The product of the sizes of this binder and those before it, if all are independent.
    combinations: Option<u64>,
}

impl Walk<'_> {
    /// The number of its members, if that is plain from the first.
    pub fn size(&self) -> Option<u64> {
        self.combinations()
            .filter(|_| self.indexing.condition.is_none())
    }

    /// The same without its condition.
    pub fn combinations(&self) -> Option<u64> {
        self.cursors
            .last()
            .map_or(Some(1), |cursor| cursor.combinations)
    }
}

impl Machine<'_> {
    pub(super) fn walk<'i>(&self, indexing: &'i Indexing) -> Walk<'i> {
        Walk {
            indexing,
            base: self.dummies.len(),
            cursors: SmallVec::new(),
            tests_condition: true,
            has_begun: false,
            most_members: limits::INDEXING_STEPS,
            count: 0,
        }
    }

    /// For a walk whose every member is kept.
    pub(super) fn walk_to_keep<'i>(&self, indexing: &'i Indexing) -> Walk<'i> {
        let most_members = limits::SET_MEMBERS as u64;
        Walk {
            most_members,
            ..self.walk(indexing)
        }
    }

    /// Moves to the next member. At the end the dummy indices are unbound; a caller that stops
    /// sooner cuts the stack back to [`Walk::base`].
    pub(super) fn advance(&mut self, walk: &mut Walk) -> Result<bool> {
        let Indexing { binders, span, .. } = walk.indexing;
        if !std::mem::replace(&mut walk.has_begun, true) {
            if binders.is_empty() {
                return self.admits(walk);
            }
            self.open_next_binder(walk)?;
        }
        while let Some(level) = walk.cursors.len().checked_sub(1) {
            let cursor = &mut walk.cursors[level];
            self.dummies.truncate(cursor.base);
            let Some(next) = cursor.remaining.next() else {
                walk.cursors.pop();
                continue;
            };
            self.spend(1, *span)?;
            if cursor.base == 0 {
                self.pass_milestone(next as f64 / cursor.remaining.end as f64, *span)?;
            }
            let position = cursor
                .slice
                .as_ref()
                .map_or(next, |slice| slice[next as usize].into());
            self.bind(&binders[level], cursor.set.get(position), &cursor.set);
            if level + 1 < binders.len() {
                self.open_next_binder(walk)?;
            } else if self.admits(walk)? {
                walk.count += 1;
                let most = limits::SET_MEMBERS as u64;
                if walk.count == COUNTED_FROM
                    && walk.most_members == most
                    && self.exceeds(walk, most)?
                {
                    return Err(self.too_large(most, *span));
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The values of a walk's dummy indices.
    pub(super) fn current(&self, walk: &Walk) -> Tuple {
        self.dummies[walk.base..]
            .iter()
            .map(|dummy| dummy.0.clone())
            .collect()
    }

    pub(super) fn collect(&mut self, indexing: &Indexing) -> Result<Tuples> {
        let (mut walk, mut tuples) = (self.walk_to_keep(indexing), Tuples::default());
        while self.advance(&mut walk)? {
            tuples.insert(self.current(&walk));
            self.check_count(tuples.len() as u64, indexing.span)?;
        }
        Ok(tuples)
    }

    /// Whether `tuple` belongs to `indexing`. It leaves dummy indices bound to the tuple.
    pub(super) fn bind_tuple(&mut self, indexing: &Indexing, tuple: &[Member]) -> Result<bool> {
        let mut values = tuple.iter().cloned();
        for binder in &indexing.binders {
            let mut member = Tuple::new();
            for pattern in &binder.patterns {
                match pattern {
                    Pattern::Fixed(expr) => member.push(self.member(expr)?),
                    _ => member.extend(values.next()),
                }
            }
            let set = self.set(&binder.set)?;
            if !set.contains(&member) {
                return Ok(false);
            }
            self.bind(binder, member, &set);
        }
        Ok(tuple.len() == indexing.arity && self.meets_condition(indexing)?)
    }

    fn bind(&mut self, binder: &Binder, member: Tuple, set: &Rc<Set>) {
        for (pattern, value) in binder.patterns.iter().zip(member) {
            if !matches!(pattern, Pattern::Fixed(_)) {
                self.dummies.push((value, set.clone()));
            }
        }
    }

    pub(super) fn meets_condition(&mut self, indexing: &Indexing) -> Result<bool> {
        (indexing.condition.as_ref()).map_or(Ok(true), |condition| self.holds(condition))
    }

    fn open_next_binder(&mut self, walk: &mut Walk) -> Result<()> {
        let (indexing, level) = (walk.indexing, walk.cursors.len());
        let binder = &indexing.binders[level];
        let set = self.set(&binder.set)?;
        self.check_walkable(&set, binder.set.span)?;
        self.check_arity(&set, binder.patterns.len(), binder.set.span)?;
        let (mut fixed, mut values) = (0, Tuple::new());
        for (k, pattern) in binder.patterns.iter().enumerate() {
            values.push(match pattern {
                Pattern::Free(_) => continue,
                Pattern::Fixed(expr) => self.member(expr)?,
                Pattern::Pinned(depth) => self.dummies[self.frame + depth].0.clone(),
            });
            fixed |= 1 << k;
        }
        let slice = (fixed != 0).then(|| set.slice(fixed, &values));
        let count = slice.as_ref().map_or(set.len(), |slice| slice.len() as u64);
        let before = walk
            .cursors
            .last()
            .map_or(Some(1), |cursor| cursor.combinations);
        let combinations = before
            .filter(|_| binder.is_independent)
            .map(|n| n.saturating_mul(count));
        let is_unfiltered = indexing.condition.is_none() && level + 1 == indexing.binders.len();
        let most = if is_unfiltered {
            walk.most_members
        } else {
            limits::INDEXING_STEPS
        };
        if combinations > Some(most) {
            return Err(self.too_large(most, indexing.span));
        }
        walk.cursors.push(Cursor {
            set,
            slice,
            remaining: 0..count,
            base: self.dummies.len(),
            combinations,
        });
        Ok(())
    }

    pub(super) fn check_walkable(&self, set: &Set, span: Span) -> Result<()> {
        if let Members::Interval(_) = set.members {
            return Err(self.error(span, "an interval has no list of members"));
        }
        self.check_count(set.len(), span)
    }

    pub(super) fn check_count(&self, count: u64, span: Span) -> Result<()> {
        let most = limits::SET_MEMBERS as u64;
        if count > most {
            return Err(self.too_large(most, span));
        }
        Ok(())
    }

    /// An empty set has any arity.
    pub(super) fn check_arity(&self, set: &Set, arity: usize, span: Span) -> Result<()> {
        if set.arity == arity || set.len() == 0 {
            return Ok(());
        }
        let cause = format!(
            "the members of this set have {} component(s), not {arity}",
            set.arity
        );
        Err(self.error(span, cause))
    }

    fn too_large(&self, most: u64, span: Span) -> ReadError {
        self.error(
            span,
            format!("this set has more members than the limit of {most}"),
        )
    }
}
