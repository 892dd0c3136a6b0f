//! Excel's functions, by family. Each family answers `None` to a name that is not its own.

mod aggregates;
mod calendar;
mod conditional;
mod elementary;
mod finance;
mod logic;
mod lookup;
mod matrices;
mod normal;
mod references;
mod returns;
mod text;

use std::ops::RangeInclusive;

use super::{
    Calculation,
    arithmetic::{Arithmetic, Number},
    expressions::Site,
    value::{Fault, Outcome, Scalar, Value},
};
use crate::workbook::book::Expression;

type Arguments<'b> = &'b [Expression];

/// A function of single numbers, with how many it takes. Those that are left out are not passed.
type OfNumbers = (
    RangeInclusive<usize>,
    fn(&mut Arithmetic, &[Number]) -> Number,
);

impl<'b> Calculation<'b> {
    pub(super) fn call(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Outcome<Value> {
        let families = [
            Self::aggregate,
            Self::logical,
            Self::of_numbers,
            Self::matrix,
            Self::conditional,
            Self::lookup,
            Self::reference,
            Self::textual,
            Self::calendar,
            Self::returns,
        ];
        let mark = self.arithmetic.assembly.algebra.mark();
        let answer = families
            .iter()
            .find_map(|family| family(self, name, arguments, site));
        self.name_jumps(mark, name, site.place);
        answer.unwrap_or_else(|| {
            let count = arguments.len();
            Err(Fault::unknown(format!(
                "the function {name}, with {count} argument(s), is not supported"
            )))
        })
    }

    fn values(&mut self, arguments: Arguments<'b>, site: Site) -> Vec<Value> {
        arguments
            .iter()
            .map(|tree| self.evaluate(tree, site))
            .collect()
    }

    /// An argument that the variables must not change, or `default` if there is none.
    fn option(
        &mut self,
        argument: Option<&'b Expression>,
        default: f64,
        what: &str,
        site: Site,
    ) -> Outcome<f64> {
        argument.map_or(Ok(default), |tree| self.scalar(tree, site).constant(what))
    }

    fn of_numbers(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Option<Outcome<Value>> {
        let found = elementary::find(name)
            .or_else(|| finance::find(name))
            .or_else(|| normal::find(name));
        let (_, apply) = found.filter(|(counts, _)| counts.contains(&arguments.len()))?;
        let values = self.values(arguments, site);
        Some(self.map(values, site, |this, scalars| {
            let shared = |scalar: &Scalar| {
                let number = this.arithmetic.operand(scalar.clone())?;
                Ok(this.arithmetic.share(number))
            };
            let numbers = scalars.iter().map(shared).collect::<Outcome<Vec<_>>>()?;
            Ok(apply(&mut this.arithmetic, &numbers).into())
        }))
    }
}

/// An argument that is 0 if it is left out.
fn or_zero(arguments: &[Number], position: usize) -> Number {
    arguments.get(position).cloned().unwrap_or(0.0.into())
}
