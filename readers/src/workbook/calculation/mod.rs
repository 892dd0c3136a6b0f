//! Works out a workbook's cells as functions of some of them.
//!
//! Only the cells that are asked for are worked out. A formula that meets a cell which is not ready
//! notes it and is tried again after it, so that no chain of cells deepens the stack.

mod arithmetic;
mod expressions;
mod functions;
mod operators;
mod ranges;
mod selection;
mod settling;
mod totals;
mod value;

use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::{arithmetic::Arithmetic, expressions::Site, ranges::Indexes, value::Outcome};
pub use self::{
    arithmetic::{Number, SAME_NUMBER},
    value::{Fault, Scalar, Value},
};
use super::{
    address::Place,
    book::Expression,
    book::{Book, Literal},
};
use crate::{ReadError, Result, document::File, limits};

/// The cells that are given other values than their own.
pub type Inputs = FxHashMap<Place, Scalar>;

/// A rate of return that the inputs change. It is a variable, which follows the inputs.
pub struct Rate {
    pub function: String,
    pub place: Place,
    pub start: f64,
    /// Of the cash flows at this rate. It must be 0.
    pub worth: Number,
    /// Where flows change sign again, there can be a second rate. The worth crosses 0 the other way
    /// there, so this must stay positive.
    pub slope: Option<Number>,
}

enum State {
    Fresh,
    /// It waits for cells that it refers to.
    Open,
    /// A value for each cell that it fills, and whether an input reached it.
    Done(Box<[Scalar]>, bool),
}

/// Whether the inputs hold what the workbook was saved with, so that its values must come out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Point {
    Saved,
    New,
}

pub struct Calculation<'b> {
    file: &'b File<'b>,
    book: &'b Book,
    inputs: Inputs,
    point: Point,
    may_vary: &'b [bool],
    states: Vec<State>,
    /// Each sheet's rows and columns, as far as they are filled.
    extents: Vec<(u32, u32)>,
    indexes: Indexes,
    totals: totals::Totals,
    attempt: Attempt<'b>,
    steps: u64,
    settled: usize,
    /// A limit or the watcher has ended the work.
    halt: Option<ReadError>,
    pub arithmetic: Arithmetic,
    pub rates: Vec<Rate>,
    /// A cell whose saved value came from another file.
    pub first_link: Option<Place>,
}

/// One try at one formula.
#[derive(Default)]
struct Attempt<'b> {
    /// The formulas that it found not ready.
    needs: Vec<usize>,
    meets_input: bool,
    depth: usize,
    /// The names that `LET` has given.
    locals: Vec<(&'b str, Value)>,
}

impl<'b> Calculation<'b> {
    /// `may_vary` tells for each formula whether the inputs may reach it. Without inputs it may be empty.
    pub fn new(
        file: &'b File,
        book: &'b Book,
        inputs: Inputs,
        may_vary: &'b [bool],
        point: Point,
    ) -> Self {
        let mut extents = vec![(0, 0); book.sheets.len()];
        let filled = book
            .sheets
            .iter()
            .enumerate()
            .flat_map(|(sheet, contents)| {
                contents
                    .cells
                    .keys()
                    .map(move |&(row, column)| Place { sheet, row, column })
            });
        for place in filled.chain(inputs.keys().copied()) {
            let (rows, columns) = &mut extents[place.sheet];
            (*rows, *columns) = ((place.row + 1).max(*rows), (place.column + 1).max(*columns));
        }
        Self {
            file,
            book,
            inputs,
            point,
            may_vary,
            states: book.formulas.iter().map(|_| State::Fresh).collect(),
            extents,
            indexes: Indexes::default(),
            totals: Default::default(),
            attempt: Attempt::default(),
            steps: 0,
            settled: 0,
            halt: None,
            arithmetic: Arithmetic {
                dialect: book.dialect,
                ..Arithmetic::default()
            },
            rates: Vec::new(),
            first_link: None,
        }
    }

    /// A cell's value, and whether an input reaches it.
    pub fn cell(&mut self, place: Place) -> Result<(Scalar, bool)> {
        self.complete(|this| (this.read(place), this.attempt.meets_input))
    }

    /// The value of a formula that stands in no cell, as a name's does.
    pub fn formula(&mut self, tree: &'b Expression, sheet: usize) -> Result<Value> {
        let place = Place {
            sheet,
            row: 0,
            column: 0,
        };
        self.complete(|this| {
            this.evaluate(
                tree,
                Site {
                    origin: place,
                    place,
                    is_array: true,
                },
            )
        })
    }

    fn complete<T>(&mut self, work: impl Fn(&mut Self) -> T) -> Result<T> {
        loop {
            self.attempt = Attempt::default();
            let outcome = work(self);
            self.check()?;
            let mut stack = std::mem::take(&mut self.attempt.needs);
            if stack.is_empty() {
                return Ok(outcome);
            }
            while let Some(&formula) = stack.last() {
                if matches!(self.states[formula], State::Done(..)) {
                    stack.pop();
                    continue;
                }
                self.states[formula] = State::Open;
                self.attempt = Attempt::default();
                self.try_formula(formula);
                self.check()?;
                stack.extend(self.attempt.needs.iter().rev());
            }
        }
    }

    /// Names the jumps that were made since `mark`, as in "ROUND in cell D7".
    fn name_jumps(&mut self, mark: usize, what: &str, place: Place) {
        let sheets = &self.book.sheets;
        (self.arithmetic.assembly.algebra).name_jumps(mark, || match sheets.len() {
            1 => format!("{what} in cell {place}"),
            _ => format!("{what} in cell {place} of `{}`", sheets[place.sheet].name),
        });
    }

    fn check(&mut self) -> Result<()> {
        self.halt.take().map_or(Ok(()), Err)
    }

    /// Counts work, and tells the watcher of it.
    fn step(&mut self, count: usize) -> Outcome<()> {
        const REPORTED_STEPS: u64 = 1 << 14;
        let before = self.steps;
        self.steps += count as u64;
        if self.halt.is_none() && self.steps / REPORTED_STEPS > before / REPORTED_STEPS {
            self.halt = self.check_limits().err();
        }
        if self.halt.is_some() {
            Err(Fault::Pending)
        } else {
            Ok(())
        }
    }

    fn check_limits(&self) -> Result<()> {
        let Arithmetic {
            assembly,
            stored_parts,
            ..
        } = &self.arithmetic;
        let limit = limits::FORMULA_STEPS;
        if self.steps > limit {
            return Err(self.file.error(format!(
                "the formulas run through more than the limit of {limit} cells"
            )));
        }
        (assembly.check_size(*stored_parts))
            .map_err(|cause| self.file.error(format!("a formula {cause}")))?;
        self.file
            .report(self.settled as f64 / self.states.len().max(1) as f64)
    }

    fn read(&mut self, place: Place) -> Scalar {
        if let Err(fault) = self.step(1) {
            return Scalar::Fault(fault);
        }
        let scalar = self.look_up(place);
        let scalar = self.arithmetic.in_dialect(scalar);
        if let Scalar::Number(number) = &scalar {
            self.arithmetic.meet(number);
        }
        scalar
    }

    fn look_up(&mut self, place: Place) -> Scalar {
        if let Some(input) = self.inputs.get(&place) {
            self.attempt.meets_input = true;
            return input.clone();
        }
        let Some(cell) = self.book.cell(place) else {
            return Scalar::Empty;
        };
        let Some(index) = cell.formula.map(|index| index as usize) else {
            return (&cell.saved).into();
        };
        let formula = &self.book.formulas[index];
        if self.may_vary.get(index) != Some(&true)
            && cell.saved != Literal::Empty
            && !self.book.has_only_zeros
        {
            if self.book.scripts[formula.script].has_link(self.book) {
                self.first_link.get_or_insert(place);
            }
            return (&cell.saved).into();
        }
        match &self.states[index] {
            State::Fresh => {
                if self.attempt.needs.last() != Some(&index) {
                    self.attempt.needs.push(index);
                }
                Scalar::Fault(Fault::Pending)
            }
            State::Open => {
                self.attempt.meets_input = true;
                let error = (self
                    .book
                    .error_at(place, "the formula is part of a circular reference"))
                .remedy(
                    "make one cell of the circle a variable cell, and tie it with a constraint",
                );
                Scalar::Fault(Fault::Refused(Rc::new(error)))
            }
            State::Done(values, meets_input) => {
                self.attempt.meets_input |= meets_input;
                let (row, column) = (
                    place.row - formula.area.top,
                    place.column - formula.area.left,
                );
                values[row as usize * formula.area.columns() + column as usize].clone()
            }
        }
    }
}
