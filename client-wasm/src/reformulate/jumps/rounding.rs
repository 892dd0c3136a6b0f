//! Roundings: a whole-number column k with k ≤ argument < k + 1.

use veilopt_shared::numbers::Interval;

use super::{
    columns::{Columns, Floor, Kind, Value, WHOLE},
    linear::{Linear, common_divisor, snapped},
};

/// A rounding is fine if its argument runs through this many units, as an amount in cents does.
const FINE_RANGE: f64 = 1e3;

/// Without a range, it is fine if one unit of a variable moves it by this many.
const FINE_SLOPE: f64 = 10.0;

impl Columns {
    pub fn floor(&mut self, argument: &Value) -> Value {
        self.whole_below(argument, false)
    }

    pub fn ceiling(&mut self, argument: &Value) -> Value {
        let floor = self.floor(&self.scaled(argument, -1.0, 0.0));
        self.scaled(&floor, -1.0, 0.0)
    }

    pub fn truncated(&mut self, argument: &Value) -> Value {
        let is_positive = self.passes(argument, false);
        let (floor, ceiling) = (self.floor(argument), self.ceiling(argument));
        self.choose(&self.truth(is_positive), &floor, &ceiling)
    }

    /// The nearest whole number, with a tie going either way. That is exact but for single points,
    /// from which a continuous argument can be moved.
    pub fn nearest(&mut self, argument: &Value) -> Value {
        self.whole_below(&self.scaled(argument, 1.0, 0.5), true)
    }

    pub fn nearest_even(&mut self, argument: &Value) -> Value {
        if self.lattice(&argument.linear).is_none() {
            return self.nearest(argument);
        }
        let raised = self.scaled(argument, 1.0, 0.5);
        let above = self.floor(&raised);
        let fraction = self.within(raised.linear - &above.linear, Interval::new(0.0, 1.0));
        let is_tie = self.passes(&fraction, true).complement();
        let half = self.floor(&self.scaled(&above, 0.5, 0.0));
        let is_odd = self.truth(above.linear.clone() - &(&half.linear * 2.0));
        let excess = self.choose(&self.truth(is_tie), &is_odd, &0.0.into());
        self.difference(&above, &excess)
    }

    fn whole_below(&mut self, argument: &Value, is_open_below: bool) -> Value {
        let floor = |x: f64| snapped(x).floor();
        let Value { linear, range } = argument;
        let range = Interval::new(floor(range.low), floor(range.high));
        if range.is_point() {
            return range.low.into();
        }
        if let Some(whole) = self.tabulate(&[linear], |x| floor(x[0])) {
            return self.within(whole, range);
        }
        let lattice = self.lattice(linear);
        if lattice.is_some_and(|step| snapped(step).fract() == 0.0 && step > 0.5) {
            let entries = linear.entries.iter().map(|&(id, c)| (id, snapped(c)));
            return self.within(
                Linear::new(floor(linear.constant), entries.collect()),
                range,
            );
        }
        // The argument less a whole number lies on the lattice that its own and the whole numbers span.
        let finer = lattice.and_then(|step| common_divisor(&[step, 1.0]));
        let greatest_fraction = finer.map(|step| {
            let offset = snapped(linear.constant / step);
            1.0 - step + step * (offset - offset.floor())
        });
        let slope = (linear.entries.iter()).fold(0.0, |most: f64, entry| most.max(entry.1.abs()));
        let definition = Floor {
            argument: linear.clone(),
            greatest_fraction,
            is_open_below,
            is_fine: range.width() >= FINE_RANGE && (range.is_bounded() || slope >= FINE_SLOPE),
        };
        let start = floor(self.start(linear));
        let id = self.add(Kind::Floor(definition.into()), range, WHOLE, start);
        self.value(Linear::column(id))
    }
}
