//! One entity's values by subscript, each with the place that gave it.

use std::rc::Rc;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{
    member::{Member, Tuple},
    set::Set,
    sources::Span,
};

#[derive(Clone)]
pub(super) enum Datum {
    Member(Member),
    Set(Rc<Set>),
}

#[derive(Default)]
pub(super) struct Values {
    listed: IndexMap<Tuple, (Datum, Span), FxBuildHasher>,
    /// While there is one, nothing is listed.
    block: Option<Block>,
}

/// A rectangle of a table that holds only numbers. It takes a tenth of the memory of a list.
pub(super) struct Block {
    /// The subscripts of each number.
    pub keys: Rc<Set>,
    /// Row by row.
    pub numbers: Vec<f64>,
    /// The place of the first number.
    pub corner: Span,
    pub width: usize,
}

impl Block {
    fn entry(&self, position: usize) -> (Datum, Span) {
        let span = Span {
            start: self.corner.start + (position / self.width) as u32,
            end: self.corner.end + (position % self.width) as u32,
            ..self.corner
        };
        (Datum::Member(Member::Number(self.numbers[position])), span)
    }
}

impl From<Block> for Values {
    fn from(block: Block) -> Self {
        Self {
            block: Some(block),
            ..Self::default()
        }
    }
}

impl Values {
    pub fn len(&self) -> usize {
        self.block
            .as_ref()
            .map_or(self.listed.len(), |block| block.numbers.len())
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn block(&self) -> Option<&Block> {
        self.block.as_ref()
    }

    /// Where the first was given.
    pub fn place(&self) -> Option<Span> {
        let listed = self.listed.first().map(|(_, value)| value.1);
        listed.or(self.block.as_ref().map(|block| block.corner))
    }

    /// The first, if it is a set.
    pub fn set(&self) -> Option<(&Set, Span)> {
        match self.listed.first()? {
            (_, (Datum::Set(set), span)) => Some((set, *span)),
            _ => None,
        }
    }

    #[inline]
    pub fn get(&self, subscripts: &[Member]) -> Option<(Datum, Span)> {
        match &self.block {
            Some(block) => Some(block.entry(block.keys.position(subscripts)? as usize)),
            None => self.listed.get(subscripts).cloned(),
        }
    }

    /// The one at a position below [`Values::len`], in the order in which they were given.
    pub fn at(&self, position: usize) -> (Tuple, (Datum, Span)) {
        match (&self.block, self.listed.get_index(position)) {
            (Some(block), _) => (block.keys.get(position as u64), block.entry(position)),
            (None, listed) => {
                let (subscripts, value) = listed.expect("the position is below the length");
                (subscripts.clone(), value.clone())
            }
        }
    }

    /// Returns its position, and where the value that it replaces was given.
    pub fn insert(&mut self, subscripts: Tuple, value: (Datum, Span)) -> (usize, Option<Span>) {
        if self.block.is_some() {
            self.listed = (0..self.len()).map(|position| self.at(position)).collect();
            self.block = None;
        }
        let (position, old) = self.listed.insert_full(subscripts, value);
        (position, old.map(|old| old.1))
    }
}
