//! The columns that stand for the nodes of a tape, and what is known of a linear form over them.

use rustc_hash::FxHashMap;
use veilopt_shared::{Node, NodeId, numbers::Interval};

use super::linear::{ColumnId, Linear, common_divisor};

/// The unit of a whole number.
pub const WHOLE: Option<f64> = Some(1.0);

pub enum Kind {
    /// A variable of the model. Its column has its index.
    Own,
    /// A node of the model's tape, with all that lies beneath it as it was written.
    Verbatim(NodeId),
    /// A smooth function. Its operands count into the list.
    Smooth(Node, Vec<Linear>),
    /// Whether a ladder's expression has passed one of its thresholds.
    Step { ladder: usize },
    /// A step times its ladder's expression.
    Part { ladder: usize },
    /// `then` where the condition is 1, and `otherwise` where it is 0.
    Choice(Box<Choice>),
    /// The larger of the two, which the condition picks.
    Larger(Box<Choice>),
    /// The condition of such a pair.
    Side,
    /// The whole number below a form.
    Floor(Box<Floor>),
}

#[derive(Clone)]
pub struct Choice {
    pub condition: Linear,
    pub then: Linear,
    pub otherwise: Linear,
    /// The range of `then − otherwise`, which gives the big Ms.
    pub difference: Interval,
}

pub struct Floor {
    pub argument: Linear,
    /// The most by which the argument exceeds its floor, if that is less than 1.
    pub greatest_fraction: Option<f64>,
    /// Whether a whole argument may belong to the number below, as a tie does in some roundings.
    pub is_open_below: bool,
    /// Whether its unit is so small that the column may stay continuous.
    pub is_fine: bool,
}

pub struct Column {
    pub kind: Kind,
    pub range: Interval,
    /// Wherever it has the value of its node, it is a whole multiple of this.
    pub unit: Option<f64>,
    pub start: f64,
    /// The node for which it was made.
    pub origin: NodeId,
}

/// A linear form, with a range that may be tighter than its columns' ranges give.
#[derive(Clone)]
pub struct Value {
    pub linear: Linear,
    pub range: Interval,
}

impl From<f64> for Value {
    fn from(constant: f64) -> Self {
        Self {
            linear: constant.into(),
            range: constant.into(),
        }
    }
}

/// The tests of one expression, a binary step for each threshold.
pub struct Ladder {
    /// It has no constant, and its first coefficient is positive.
    pub expression: Linear,
    pub range: Interval,
    /// Then so are the thresholds, and none is strict.
    pub is_whole: bool,
    /// By rising threshold.
    pub rungs: Vec<Rung>,
}

#[derive(Clone, Copy)]
pub struct Rung {
    pub threshold: f64,
    /// Whether the step is `e > threshold`, and not `e ≥ threshold`.
    pub is_strict: bool,
    pub step: ColumnId,
    pub part: Option<ColumnId>,
}

#[derive(Default)]
pub struct Columns {
    pub list: Vec<Column>,
    pub ladders: Vec<Ladder>,
    /// By the bits of their expressions.
    pub ladder_index: FxHashMap<Vec<(ColumnId, u64)>, usize>,
    /// The threshold of each step, and whether it must be exceeded.
    pub thresholds: FxHashMap<ColumnId, (f64, bool)>,
    /// The node that is being lifted.
    pub origin: NodeId,
}

impl std::ops::Index<ColumnId> for Columns {
    type Output = Column;

    fn index(&self, id: ColumnId) -> &Column {
        &self.list[id as usize]
    }
}

impl Columns {
    pub fn add(&mut self, kind: Kind, range: Interval, unit: Option<f64>, start: f64) -> ColumnId {
        self.list.push(Column {
            kind,
            range,
            unit,
            start: range.clip(if start.is_finite() { start } else { 0.0 }),
            origin: self.origin,
        });
        self.list.len() as ColumnId - 1
    }

    pub fn start(&self, linear: &Linear) -> f64 {
        let parts = linear.entries.iter().map(|&(id, c)| c * self[id].start);
        linear.constant + parts.sum::<f64>()
    }

    /// `known` is a range that the form is known to keep to.
    pub fn within(&self, linear: Linear, known: Interval) -> Value {
        let range = match self.staircase(&[&linear]) {
            Some(stairs) => (stairs.levels[0].iter())
                .fold(Interval::EMPTY, |range, &level| range.hull(level.into())),
            None => (linear.entries.iter())
                .fold(linear.constant.into(), |sum: Interval, &(id, c)| {
                    sum + self[id].range * c
                }),
        };
        let range = Some(range.meet(known))
            .filter(|both| !both.is_empty())
            .unwrap_or(range);
        Value { linear, range }
    }

    pub fn value(&self, linear: Linear) -> Value {
        self.within(linear, Interval::ALL)
    }

    pub fn truth(&self, linear: Linear) -> Value {
        self.within(linear, Interval::new(0.0, 1.0))
    }

    pub fn difference(&self, a: &Value, b: &Value) -> Value {
        self.within(a.linear.clone() - &b.linear, a.range - b.range)
    }

    pub fn scaled(&self, a: &Value, factor: f64, shift: f64) -> Value {
        self.within(&a.linear * factor + shift, a.range * factor + shift)
    }

    /// The distance between the values that a form can take, if they are discrete.
    pub fn lattice(&self, linear: &Linear) -> Option<f64> {
        let steps = linear
            .entries
            .iter()
            .map(|&(id, c)| Some(c * self[id].unit?));
        common_divisor(&steps.collect::<Option<Vec<_>>>()?)
    }

    /// A number of which all values of some forms are whole multiples.
    pub fn unit(&self, forms: &[&Linear]) -> Option<f64> {
        let entries = forms.iter().flat_map(|form| &form.entries);
        let steps = entries.map(|&(id, c)| Some(c * self[id].unit?));
        let constants = forms.iter().map(|form| form.constant).filter(|&c| c != 0.0);
        common_divisor(
            &steps
                .chain(constants.map(Some))
                .collect::<Option<Vec<_>>>()?,
        )
    }

    fn is_whole(&self, linear: &Linear) -> bool {
        let is_whole = |&(id, c): &(ColumnId, f64)| {
            self[id].unit.is_some_and(|unit| (c * unit).fract() == 0.0)
        };
        linear.constant.fract() == 0.0 && linear.entries.iter().all(is_whole)
    }

    pub fn is_truth(&self, value: &Value) -> bool {
        self.is_whole(&value.linear) && value.range.low > -1.0 && value.range.high < 2.0
    }

    /// Whether a column takes two neighbouring whole numbers.
    pub fn is_binary(&self, id: ColumnId) -> bool {
        self[id].unit == WHOLE && self[id].range.width() == 1.0
    }
}
