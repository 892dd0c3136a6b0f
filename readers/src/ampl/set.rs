//! Sets. Ranges and products are never listed, so their size costs nothing until they are walked.

use std::{
    cell::{Cell, RefCell},
    rc::Rc,
};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::smallvec;

use super::member::{Member, Tuple};

pub(super) type Tuples = IndexSet<Tuple, FxBuildHasher>;

/// Lets a range with a fractional step reach its end in spite of rounding.
const STEP_SLACK: f64 = 1e-10;

#[derive(Clone, Debug)]
pub(super) enum Members {
    Listed(Tuples),
    Range {
        first: f64,
        step: f64,
        count: u64,
    },
    /// The factors are not products themselves.
    Product(Vec<Rc<Set>>),
    Interval(Interval),
}

/// A closed interval, which can be tested but not walked.
#[derive(Clone, Copy, Debug)]
pub(super) struct Interval {
    pub lower: f64,
    pub upper: f64,
    pub whole_numbers: bool,
}

/// The positions of a set's members by their values in some components.
type SliceIndex = FxHashMap<Tuple, Rc<Vec<u32>>>;

#[derive(Clone, Debug)]
pub(super) struct Set {
    pub members: Members,
    pub arity: usize,
    pub is_circular: bool,
    /// The position that was found last.
    last: Cell<usize>,
    /// Keyed by a bit for each fixed component.
    slices: RefCell<FxHashMap<u32, SliceIndex>>,
}

impl Set {
    pub fn new(arity: usize, members: Members) -> Self {
        Self {
            members,
            arity,
            is_circular: false,
            last: Cell::new(0),
            slices: RefCell::default(),
        }
    }

    pub fn listed(arity: usize, tuples: Tuples) -> Rc<Self> {
        Rc::new(Self::new(arity, Members::Listed(tuples)))
    }

    /// The set of these members. A count from 1 needs no list.
    pub fn of<'m>(arity: usize, members: impl Iterator<Item = &'m [Member]> + Clone) -> Rc<Self> {
        let counted = members.clone().try_fold(0.0, |last, member| {
            (*member == [Member::Number(last + 1.0)]).then_some(last + 1.0)
        });
        match counted {
            Some(last @ 1.0..) => Self::range(1.0, last, 1.0),
            _ => Self::listed(arity, members.map(Tuple::from).collect()),
        }
    }

    pub fn range(first: f64, last: f64, step: f64) -> Rc<Self> {
        // The cast saturates, and takes a negative count to 0.
        let count = (((last - first) / step + STEP_SLACK).floor() + 1.0) as u64;
        Rc::new(Self::new(1, Members::Range { first, step, count }))
    }

    pub fn product(sets: impl IntoIterator<Item = Rc<Self>>) -> Rc<Self> {
        let mut factors = Vec::new();
        for set in sets {
            match &set.members {
                Members::Product(inner) => factors.extend_from_slice(inner),
                _ => factors.push(set),
            }
        }
        let arity = factors.iter().map(|factor| factor.arity).sum();
        Rc::new(Self::new(arity, Members::Product(factors)))
    }

    /// Saturates.
    pub fn len(&self) -> u64 {
        match &self.members {
            Members::Listed(tuples) => tuples.len() as u64,
            Members::Range { count, .. } => *count,
            Members::Product(factors) => {
                (factors.iter()).fold(1, |count, factor| factor.len().saturating_mul(count))
            }
            Members::Interval(_) => u64::MAX,
        }
    }

    /// The member at a position below [`Set::len`], in a set that can be walked.
    pub fn get(&self, mut position: u64) -> Tuple {
        match &self.members {
            Members::Listed(tuples) => tuples[position as usize].clone(),
            Members::Range { first, step, .. } => {
                smallvec![Member::Number(first + position as f64 * step)]
            }
            Members::Product(factors) => {
                let mut tuple = Tuple::new();
                for factor in factors.iter().rev() {
                    tuple.insert_many(0, factor.get(position % factor.len()));
                    position /= factor.len();
                }
                tuple
            }
            Members::Interval(interval) => smallvec![Member::Number(interval.lower)],
        }
    }

    /// One component of [`Set::get`].
    pub fn component(&self, position: u64, component: usize) -> Member {
        match &self.members {
            Members::Listed(tuples) => tuples[position as usize][component].clone(),
            _ => self.get(position).swap_remove(component),
        }
    }

    /// The sets that it is the product of; or itself.
    pub fn factors(self: &Rc<Self>) -> Vec<Rc<Self>> {
        match &self.members {
            Members::Product(factors) => factors.clone(),
            _ => vec![self.clone()],
        }
    }

    /// Whether it is plain, without a search, that its members have the same positions in `other`.
    pub fn is_start_of(&self, other: &Self) -> bool {
        let steps = |set: &Self| match set.members {
            Members::Range { first, step, .. } => Some((first, step)),
            _ => None,
        };
        std::ptr::eq(self, other)
            || steps(self).is_some() && steps(self) == steps(other) && self.len() <= other.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = Tuple> {
        (0..self.len()).map(|position| self.get(position))
    }

    /// Every member of an interval has position 0.
    pub fn position(&self, mut tuple: &[Member]) -> Option<u64> {
        match (&self.members, tuple) {
            (Members::Listed(tuples), _) => {
                // Members are mostly sought in their order, and a large table misses every cache.
                let mut near = self.last.get()..self.last.get() + 2;
                let guess =
                    near.find(|&at| tuples.get_index(at).is_some_and(|own| own[..] == *tuple));
                self.last.set(guess.or_else(|| tuples.get_index_of(tuple))?);
                Some(self.last.get() as u64)
            }
            (&Members::Range { first, step, count }, &[Member::Number(number)]) => {
                // The cast takes a negative position to 0, which the comparison then refuses.
                let position = ((number - first) / step + 0.5) as u64;
                (position < count && first + position as f64 * step == number).then_some(position)
            }
            (Members::Product(factors), _) if tuple.len() == self.arity => {
                factors.iter().try_fold(0, |position: u64, factor| {
                    let within = factor.position(tuple.split_off(..factor.arity)?)?;
                    Some(position.saturating_mul(factor.len()).saturating_add(within))
                })
            }
            (Members::Interval(interval), &[Member::Number(number)]) => {
                let is_inside = (interval.lower..=interval.upper).contains(&number);
                (is_inside && (!interval.whole_numbers || number.fract() == 0.0)).then_some(0)
            }
            _ => None,
        }
    }

    /// The set as an interval of real or of whole numbers, if it has no gaps.
    pub fn as_interval(&self) -> Option<Interval> {
        let (lower, upper) = match &self.members {
            Members::Interval(interval) => return Some(*interval),
            &Members::Range { first, step, count } if step == 1.0 && first.fract() == 0.0 => {
                (first, first + count as f64 - 1.0)
            }
            Members::Listed(tuples) => {
                let mut ends = (f64::INFINITY, f64::NEG_INFINITY);
                for tuple in tuples {
                    ends = match tuple[..] {
                        [Member::Number(n)] if n.fract() == 0.0 => (ends.0.min(n), ends.1.max(n)),
                        _ => return None,
                    };
                }
                Some(ends).filter(|ends| ends.1 - ends.0 + 1.0 == tuples.len() as f64)?
            }
            _ => return None,
        };
        Some(Interval {
            lower,
            upper,
            whole_numbers: true,
        })
    }

    pub fn contains(&self, tuple: &[Member]) -> bool {
        self.position(tuple).is_some()
    }

    /// The positions of the members that have `values` in the components that `fixed` has a bit
    /// for. The first call builds an index, so that a sum over each node's arcs is linear in all.
    pub fn slice(&self, fixed: u32, values: &[Member]) -> Rc<Vec<u32>> {
        if values.len() == self.arity {
            let position = self.position(values).map(|position| position as u32);
            return Rc::new(position.into_iter().collect());
        }
        let mut slices = self.slices.borrow_mut();
        let index = slices.entry(fixed).or_insert_with(|| {
            let mut index = SliceIndex::default();
            for (position, tuple) in (0..).zip(self.iter()) {
                let components = tuple.into_iter().enumerate();
                let key =
                    components.filter_map(|(k, member)| (fixed >> k & 1 == 1).then_some(member));
                Rc::make_mut(index.entry(key.collect()).or_default()).push(position);
            }
            index
        });
        index.get(values).cloned().unwrap_or_default()
    }
}
