//! Gives a formula's cells their values, and holds those against the ones that were saved.

use std::rc::Rc;

use super::{
    Calculation, Point, State,
    arithmetic::Number,
    expressions::Site,
    value::{Fault, Scalar},
};
use crate::workbook::{
    address::Place,
    book::{Formula, Literal},
    dependents::precedents,
};

/// How far a cell may lie from its saved value, as a share of that. Each cell is worked out from
/// the saved values of those before it, so errors do not add up.
const AGREEMENT: f64 = 1e-7;

/// The same, as a share of the largest number on the way, for what is left of a difference.
const ROUNDING: f64 = 1e-11;

impl Calculation<'_> {
    /// Leaves the formula open if it needs others first.
    pub(super) fn try_formula(&mut self, index: usize) {
        let (book, formula) = (self.book, &self.book.formulas[index]);
        self.arithmetic.largest = 0.0;
        let mark = self.arithmetic.assembly.algebra.mark();
        let rates = self.rates.len();
        let values = self.values_of(formula);
        self.name_jumps(mark, "the comparison", formula.area.first());
        if !self.attempt.needs.is_empty() {
            return self.rates.truncate(rates);
        }
        let slack = ROUNDING * self.arithmetic.largest;
        let cells = || formula.area.places().zip(&values);
        let is_sure = cells().all(|(place, value)| agrees(value, book.saved(place), slack));
        if !is_sure && !self.attempt.meets_input {
            self.meet_all_precedents(formula, &values);
            if !self.attempt.needs.is_empty() {
                return;
            }
        }
        let cells = formula.area.places().zip(values);
        let settled = cells
            .map(|(place, value)| self.settle(place, value, slack))
            .collect();
        self.states[index] = State::Done(settled, self.attempt.meets_input);
        self.settled += 1;
    }

    fn values_of(&mut self, formula: &Formula) -> Vec<Scalar> {
        let site = Site {
            origin: formula.origin,
            place: formula.area.first(),
            is_array: formula.is_array,
        };
        let value = self.evaluate(self.book.scripts[formula.script].tree(self.book), site);
        let value = self.intersected(value, site);
        let columns = formula.area.columns();
        let cell = |k| match self.stretched(&value, k / columns, k % columns) {
            Scalar::Empty => 0.0.into(),
            other => other,
        };
        (0..formula.area.size()).map(cell).collect()
    }

    /// A formula that was not understood may have gone another way in the spreadsheet, so it is a
    /// constant only if no input reaches any cell that it names.
    fn meet_all_precedents(&mut self, formula: &Formula, values: &[Scalar]) {
        let precedents = precedents(self.book, formula);
        let is_unknown = values.iter().any(|value| value.literal().is_err());
        self.attempt.meets_input |= precedents.is_open && is_unknown && !self.inputs.is_empty();
        for area in precedents.areas {
            self.for_each_filled(area, |_, _| {});
        }
    }

    fn settle(&mut self, place: Place, value: Scalar, slack: f64) -> Scalar {
        let saved = self.book.saved(place);
        let is_same = agrees(&value, saved, slack);
        let is_number = matches!(value, Scalar::Number(_));
        let is_placeholder = self.book.has_only_zeros && !is_same && is_number;
        let has_saved = *saved != Literal::Empty && !is_placeholder;
        if has_saved && !self.attempt.meets_input {
            return saved.into();
        }
        let is_checked = has_saved && self.point == Point::Saved;
        let refused = |cause: String, remedy| {
            Scalar::Fault(Fault::Refused(Rc::new(
                self.book.error_at(place, cause).remedy(remedy),
            )))
        };
        match (value.literal(), value) {
            (Err(Fault::Unknown(cause)), _) if self.attempt.meets_input => refused(
                cause.to_string(),
                "write the formula another way, or move a part that the variable cells do not change into a cell of its own",
            ),
            (Err(Fault::Unknown(cause)), _) => refused(
                match self.book.is_stale {
                    true => format!("the workbook asks to be recalculated, and {cause}"),
                    false => format!("the formula was saved without a value, and {cause}"),
                },
                "open the workbook in a spreadsheet, recalculate it and save it",
            ),
            (Ok(ours), _) if is_checked && !is_same => refused(
                format!("the formula comes to {ours} here, but was saved with {saved}"),
                "recalculate the workbook and save it; if the two still differ, write the formula another way",
            ),
            (_, Scalar::Number(number)) => Scalar::Number(match (saved, number.constant()) {
                (&Literal::Number(at), Some(_)) if is_checked => at.into(),
                (&Literal::Number(at), None) if is_checked => {
                    self.arithmetic.share(Number { at, ..number })
                }
                _ => self.arithmetic.share(number),
            }),
            (_, other) => other,
        }
    }
}

/// Kinds of error are not told apart.
fn agrees(value: &Scalar, saved: &Literal, slack: f64) -> bool {
    match (value.literal(), saved) {
        (Err(_), _) => false,
        (_, Literal::Empty) | (Ok(Literal::Error(_)), Literal::Error(_)) => true,
        (Ok(Literal::Number(ours)), Literal::Number(theirs)) => {
            (ours - theirs).abs() <= AGREEMENT * theirs.abs() + slack
        }
        (Ok(Literal::Number(0.0)), Literal::Text(_) | Literal::Truth(false)) => {
            matches!(value, Scalar::Summand(_))
        }
        // LibreOffice saves a truth as a number, or a number as a truth, by the cell's format.
        (Ok(Literal::Truth(truth)), &Literal::Number(number))
        | (Ok(Literal::Number(number)), &Literal::Truth(truth)) => number == f64::from(truth),
        (Ok(ours), _) => ours == *saved,
    }
}
