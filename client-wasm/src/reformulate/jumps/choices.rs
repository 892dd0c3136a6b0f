//! Choices between two values, products with binary factors, and the larger of two values.

use veilopt_shared::numbers::Interval;

use super::{
    columns::{Choice, Columns, Kind, Value, WHOLE},
    linear::{ColumnId, Linear},
};

/// A product is multiplied out over at most this many binary columns. It also bounds the recursion.
const MOST_DISTRIBUTED: usize = 500;

impl Columns {
    /// `then` where a truth is 1, and `otherwise` where it is 0.
    pub fn choose(&mut self, truth: &Value, then: &Value, otherwise: &Value) -> Value {
        let (difference, range) = (
            self.difference(then, otherwise),
            then.range.hull(otherwise.range),
        );
        match truth.linear.as_constant() {
            Some(0.0) => return otherwise.clone(),
            Some(_) => return then.clone(),
            None => {}
        }
        if let Some(product) = self.product_on_a_ladder(&truth.linear, &difference.linear) {
            return self.within(product + &otherwise.linear, range);
        }
        let unit = self.unit(&[&then.linear, &otherwise.linear]);
        let taken = if self.start(&truth.linear) > 0.5 {
            then
        } else {
            otherwise
        };
        let start = self.start(&taken.linear);
        let choice = Choice {
            condition: truth.linear.clone(),
            then: then.linear.clone(),
            otherwise: otherwise.linear.clone(),
            difference: difference.range,
        };
        let id = self.add(Kind::Choice(choice.into()), range, unit, start);
        self.value(Linear::column(id))
    }

    /// `None`, unless a factor is a truth value or takes a few values that binary columns pick.
    pub fn product(&mut self, a: &Value, b: &Value) -> Option<Value> {
        let (orders, range) = ([(a, b), (b, a)], a.range * b.range);
        for (a, b) in orders {
            if let Some(product) = self.product_on_a_ladder(&a.linear, &b.linear) {
                return Some(self.within(product, range));
            }
        }
        if let Some((truth, other)) = orders.into_iter().find(|pair| self.is_truth(pair.0)) {
            return Some(self.choose(truth, other, &0.0.into()));
        }
        let counted =
            orders.map(|(a, b)| Some((self.binaries_in(&a.linear, MOST_DISTRIBUTED)?, a, b)));
        let (_, discrete, other) = counted.into_iter().flatten().min_by_key(|found| found.0)?;
        let product = self.distributed(&discrete.linear, other);
        Some(self.within(product.linear, range))
    }

    /// How many binary columns a form is made of, through choices, unless it has others or over `most`.
    fn binaries_in(&self, linear: &Linear, most: usize) -> Option<usize> {
        linear.entries.iter().try_fold(0, |count, &(id, _)| {
            let room = most.checked_sub(count + 1)?;
            let inner = match &self[id].kind {
                _ if self.is_binary(id) => 0,
                Kind::Choice(choice) => {
                    let first = self.binaries_in(&choice.then, room)?;
                    first + self.binaries_in(&choice.otherwise, room - first)?
                }
                _ => return None,
            };
            Some(count + 1 + inner)
        })
    }

    fn distributed(&mut self, discrete: &Linear, other: &Value) -> Value {
        let (mut lowest, mut sum) = (discrete.constant, Linear::default());
        for &(id, c) in &discrete.entries {
            let (truth, then, otherwise) = match &self[id].kind {
                Kind::Choice(choice) if !self.is_binary(id) => {
                    let Choice {
                        condition,
                        then,
                        otherwise,
                        ..
                    } = (**choice).clone();
                    (
                        condition,
                        self.distributed(&then, other),
                        self.distributed(&otherwise, other),
                    )
                }
                _ => {
                    let low = self[id].range.low;
                    lowest += c * low;
                    (Linear::column(id) + -low, other.clone(), 0.0.into())
                }
            };
            sum = sum + &(&self.choose(&self.truth(truth), &then, &otherwise).linear * c);
        }
        let range = self.value(discrete.clone()).range * other.range;
        self.within(sum + &(&other.linear * lowest), range)
    }

    /// The product needs no big M of its own where `steps` are those of one ladder, and `other` is
    /// made of that ladder's expression, steps and parts. A price by tiers is of this kind.
    fn product_on_a_ladder(&mut self, steps: &Linear, other: &Linear) -> Option<Linear> {
        if let Some(factor) = other.as_constant() {
            return Some(steps * factor);
        }
        if let Some(product) = self.tabulate(&[steps, other], |x| x[0] * x[1]) {
            return Some(product);
        }
        let ladder = self.ladder_of(steps.entries.first()?.0)?;
        self.staircase(&[steps])?;
        let (mut stairs, mut parts, mut rest) = (Vec::new(), Vec::new(), Vec::new());
        for &(id, c) in &other.entries {
            match self[id].kind {
                Kind::Step { ladder: own } if own == ladder => stairs.push((id, c)),
                Kind::Part { ladder: own } if own == ladder => parts.push((id, c)),
                _ => rest.push((id, c)),
            }
        }
        let slope = match rest.is_empty() {
            true => 0.0,
            false => Linear::new(0.0, rest).multiple_of(&self.ladders[ladder].expression)?,
        };
        let stairs = Linear::new(other.constant, stairs);
        let level = self.tabulate(&[steps, &stairs], |x| x[0] * x[1])?;
        let sloped = (other.clone() - &stairs).entries;
        let mut entries = Vec::from_iter(sloped.iter().map(|&(id, c)| (id, c * steps.constant)));
        for &(step, weight) in &steps.entries {
            if slope != 0.0 {
                entries.push((self.part(ladder, step), weight * slope));
            }
            for &(part, c) in &parts {
                entries.push((self.later_part(ladder, step, part), weight * c));
            }
        }
        Some(level + &Linear::new(0.0, entries))
    }

    /// uⱼ · (uₖ e) is the part of whichever step comes later.
    fn later_part(&mut self, ladder: usize, step: ColumnId, part: ColumnId) -> ColumnId {
        let mut rungs = self.ladders[ladder].rungs.iter();
        match rungs.find(|rung| rung.part == Some(part)) {
            Some(own) if self.is_before(own.step, step) => self.part(ladder, step),
            _ => part,
        }
    }

    pub fn larger(&mut self, a: &Value, b: &Value) -> Value {
        let range = Interval::new(a.range.low.max(b.range.low), a.range.high.max(b.range.high));
        let difference = self.difference(a, b).range;
        if difference.low >= 0.0 || difference.high <= 0.0 {
            return if difference.low >= 0.0 { a } else { b }.clone();
        }
        if let Some(larger) = self.tabulate(&[&a.linear, &b.linear], |x| x[0].max(x[1])) {
            return self.within(larger, range);
        }
        let (first, second) = (self.start(&a.linear), self.start(&b.linear));
        let side = self.add(
            Kind::Side,
            Interval::new(0.0, 1.0),
            WHOLE,
            f64::from(first >= second),
        );
        let choice = Choice {
            condition: Linear::column(side),
            then: a.linear.clone(),
            otherwise: b.linear.clone(),
            difference,
        };
        let unit = self.unit(&[&a.linear, &b.linear]);
        let id = self.add(Kind::Larger(choice.into()), range, unit, first.max(second));
        self.value(Linear::column(id))
    }

    pub fn smaller(&mut self, a: &Value, b: &Value) -> Value {
        let [a, b] = [a, b].map(|value| self.scaled(value, -1.0, 0.0));
        let larger = self.larger(&a, &b);
        self.scaled(&larger, -1.0, 0.0)
    }

    pub fn magnitude(&mut self, a: &Value) -> Value {
        let larger = self.larger(a, &self.scaled(a, -1.0, 0.0));
        if let [(id, 1.0)] = larger.linear.entries[..]
            && a.range.straddles_zero()
            && let column = &mut self.list[id as usize]
            && matches!(column.kind, Kind::Larger(_))
        {
            column.range = a.range.abs();
        }
        self.within(larger.linear, a.range.abs())
    }
}
