//! One of several values, picked by a position or a key that the variables change.

use std::{cmp::Ordering, rc::Rc};

use veilopt_shared::BinaryOp;

use super::{
    arithmetic::{Arithmetic, Number},
    value::{Fault, Outcome, Scalar},
};

/// Which entry of a list a key finds.
#[derive(Clone, Copy)]
pub enum Rule {
    FirstEqual,
    /// In a sorted list, the last that does not lie this way from the key.
    LastNotPast(Ordering),
    /// In any list, the nearest that does not.
    NearestNotPast(Ordering),
}

/// For each position that may be found, 1 where it is. At most one is.
pub type Selection = Vec<(usize, Number)>;

pub fn is_text(value: &Scalar) -> bool {
    matches!(value, Scalar::Text(_) | Scalar::Texts(_))
}

impl Arithmetic {
    /// `keys` are the list's numbers, with their positions.
    pub(super) fn select(
        &mut self,
        key: Number,
        mut keys: Vec<(usize, Number)>,
        rule: Rule,
    ) -> Outcome<Selection> {
        let key = self.share(key);
        let are_fixed = keys.iter().all(|entry| entry.1.constant().is_some());
        let beyond = match rule {
            Rule::FirstEqual => return Ok(self.first_equal(&key, keys, are_fixed)),
            Rule::LastNotPast(beyond) | Rule::NearestNotPast(beyond) => beyond,
        };
        let sign = f64::from(beyond as i8);
        if are_fixed && matches!(rule, Rule::NearestNotPast(_)) {
            keys.sort_by(|a, b| (sign * a.1.at).total_cmp(&(sign * b.1.at)));
            keys.dedup_by(|later, first| later.1.at == first.1.at);
        }
        if !are_fixed || !keys.is_sorted_by_key(|entry| sign * entry.1.at) {
            return Err(Fault::unknown(
                "a lookup that need not match exactly needs a sorted list that the variable cells do not change",
            ));
        }
        let (mut selection, mut is_later) = (Selection::new(), Number::from(0.0));
        for (position, entry) in keys.into_iter().rev() {
            let is_reached = match beyond {
                Ordering::Greater => self.compare(BinaryOp::LessOrEqual, entry, key.clone()),
                _ => self.compare(BinaryOp::LessOrEqual, key.clone(), entry),
            };
            selection.push((position, is_reached.clone() - is_later));
            is_later = is_reached;
        }
        Ok(selection)
    }

    fn first_equal(
        &mut self,
        key: &Number,
        keys: Vec<(usize, Number)>,
        are_fixed: bool,
    ) -> Selection {
        let (mut seen, mut is_open) = (rustc_hash::FxHashSet::default(), Number::from(1.0));
        let mut selection = Selection::new();
        for (position, entry) in keys {
            if are_fixed && !seen.insert((entry.at + 0.0).to_bits()) {
                continue;
            }
            let is_equal = self.compare(BinaryOp::Equal, key.clone(), entry);
            let is_first = self.multiply(is_equal, is_open.clone());
            if !are_fixed {
                is_open = self.share(is_open - is_first.clone());
            }
            selection.push((position, is_first));
        }
        selection
    }

    /// The selected value, or `fallback` where there is none.
    pub(super) fn selected(
        &mut self,
        entries: Vec<(Number, Scalar)>,
        fallback: &Scalar,
    ) -> Outcome<Scalar> {
        let is_error = |value: &Scalar| matches!(value, Scalar::Fault(Fault::Error(_)));
        let is_wordy =
            |value: &Scalar| is_text(value) || is_error(value) || matches!(value, Scalar::Empty);
        if entries.iter().any(|entry| is_text(&entry.1))
            && entries.iter().all(|entry| is_wordy(&entry.1))
        {
            let mut entries = entries;
            let is_any: Number = entries.iter().map(|entry| entry.0.clone()).sum();
            entries.push((Number::from(1.0) - is_any, fallback.clone()));
            return match is_wordy(fallback) {
                true => Ok(self.picked_text(entries)),
                false => Err(Fault::varying("the choice between a text and a number")),
            };
        }
        let (mut sum, mut is_any, mut has_errors) = (Number::from(0.0), Number::from(0.0), false);
        for (is_selected, value) in entries {
            // Text among numbers, such as a dash on the diagonal, makes an error of any sum.
            let number = match value.number() {
                Err(Fault::Error(_)) => f64::NAN.into(),
                number => number?,
            };
            let is_plain = number.constant().is_some_and(f64::is_finite);
            has_errors |= !is_plain && self.is_defined(&number).constant() != Some(1.0);
            is_any = is_any + is_selected.clone();
            sum = sum
                + match is_plain {
                    true => self.multiply(is_selected, number),
                    false => self.choose(is_selected, number, 0.0.into()),
                };
        }
        let is_any = self.share(is_any);
        let result = self.either(is_any, &sum.into(), fallback)?;
        if let (Scalar::Number(number), true) = (&result, is_error(fallback) && !has_errors) {
            self.found.push(number.form.clone());
        }
        Ok(result)
    }

    /// An entry that is an error is left out, and a blank one is the empty text.
    pub(super) fn picked_text(&mut self, entries: Vec<(Number, Scalar)>) -> Scalar {
        let mut options = indexmap::IndexMap::<_, Vec<Number>>::new();
        for (is_picked, value) in entries {
            let inner: Vec<(Number, Rc<str>)> = match value {
                Scalar::Text(text) => vec![(1.0.into(), text)],
                Scalar::Empty => vec![(1.0.into(), "".into())],
                Scalar::Texts(inner) => inner.to_vec(),
                _ => Vec::new(),
            };
            for (is_inner, text) in inner {
                let is_both = self.multiply(is_picked.clone(), is_inner);
                options.entry(text).or_default().push(is_both);
            }
        }
        let summed = |(text, ways): (_, Vec<Number>)| (self.share(ways.into_iter().sum()), text);
        Scalar::Texts(options.into_iter().map(summed).collect())
    }

    /// A test of whichever text is picked.
    pub(super) fn count_texts(
        &mut self,
        options: &[(Number, Rc<str>)],
        mut test: impl FnMut(&mut Self, Scalar) -> Outcome<Number>,
    ) -> Outcome<Number> {
        let mut entries = Vec::new();
        for (is_picked, text) in options {
            entries.push((
                is_picked.clone(),
                test(self, Scalar::Text(text.clone()))?.into(),
            ));
        }
        self.selected(entries, &Scalar::Fault(Fault::error("#N/A")))?
            .number()
    }

    /// Whether a number is the result of a lookup whose only error is that it finds no key.
    pub(super) fn is_found(&self, number: &Number) -> bool {
        self.found.iter().rev().any(|form| *form == number.form)
    }

    /// Positions count from 1, and a fraction is cut off.
    pub(super) fn at_position(&mut self, position: Number, values: Vec<Scalar>) -> Outcome<Scalar> {
        let starts = (0..=values.len()).map(|k| (k, Number::from(k as f64 + 1.0)));
        let selection = self.select(
            position,
            starts.collect(),
            Rule::LastNotPast(Ordering::Greater),
        )?;
        let entries = (selection.into_iter())
            .filter_map(|(k, is_selected)| Some((is_selected, values.get(k)?.clone())));
        let result = self.selected(entries.collect(), &Scalar::Fault(Fault::error("#REF!")));
        self.found
            .pop_if(|form| matches!(&result, Ok(Scalar::Number(n)) if n.form == *form));
        result
    }

    /// The number of this rank from the top, counted from 0, by a network of `max` and `min`.
    pub(super) fn ranked(&mut self, numbers: Vec<Number>, rank: usize) -> Number {
        let from_bottom = numbers.len() - 1 - rank;
        let (keep, pass, depth) = match rank <= from_bottom {
            true => (BinaryOp::Max, BinaryOp::Min, rank),
            false => (BinaryOp::Min, BinaryOp::Max, from_bottom),
        };
        let mut leaders = Vec::<Number>::new();
        for number in numbers {
            let mut rest = self.share(number);
            for leader in &mut leaders {
                let passed = self.binary(pass, leader.clone(), rest.clone());
                *leader = self.binary(keep, leader.clone(), rest);
                rest = passed;
            }
            if leaders.len() <= depth {
                leaders.push(rest);
            }
        }
        leaders.swap_remove(depth)
    }
}
