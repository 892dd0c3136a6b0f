//! Finds tables of records: many rows or terms over the same few variables, each with its own
//! numbers. Comparing one with another cancels the mask's scales.

mod formulas;
mod rows;

use veilopt_readers::Column;
use veilopt_shared::Problem;

use super::{
    data::{Readable, by_parameter, describe},
    sent::Sent,
    warning::{Finding, Structure, Warning},
};
use crate::mask::Mask;
pub(super) use rows::right_side;

/// Fewer rows or terms than this are not taken for a table, and nor are fewer different ones.
const FEWEST_RECORDS: usize = 5;
const FEWEST_DIFFERENT: usize = 3;

struct Table {
    /// The variables that the records share.
    variables: Vec<usize>,
    rows: Vec<usize>,
    /// A term may use a variable twice or not at all, so this is rough.
    records: usize,
}

/// The first few different hashes of those that it is given.
#[derive(Clone, Copy, Default)]
struct Variety {
    hashes: [u64; FEWEST_DIFFERENT],
    count: usize,
}

impl Variety {
    fn note(&mut self, hash: u64) {
        if !self.is_enough() && !self.hashes[..self.count].contains(&hash) {
            self.hashes[self.count] = hash;
            self.count += 1;
        }
    }

    fn is_enough(&self) -> bool {
        self.count == FEWEST_DIFFERENT
    }
}

pub(super) fn finding(sent: &Sent) -> Option<Finding> {
    let problem = sent.problem();
    let mut tables = rows::tables(problem);
    tables.extend(formulas::table(problem, sent.formulation.is_compressed()));
    let records = tables.iter().map(|table| table.records).max()?;
    let mut shared = vec![false; problem.variables.len()];
    let mut rows = vec![false; problem.rows.len()];
    for table in &tables {
        table.variables.iter().for_each(|&j| shared[j] = true);
        table.rows.iter().for_each(|&i| rows[i] = true);
    }
    let variables = (0..shared.len()).filter(|&j| shared[j]);

    let fits = |column: &Column| {
        let rows = column.rows();
        let is_near = |table: &Table| (table.records / 3..=2 * table.records).contains(&rows);
        rows >= FEWEST_RECORDS && tables.iter().any(is_near)
    };
    let written = Readable {
        problem: sent.model.problem(),
        variables: &shared,
        rows: &rows,
    };
    let columns = sent.model.written.columns().iter();
    let columns = written.among(columns.filter(|c| c.rows() >= FEWEST_DIFFERENT), fits);
    let data = by_parameter(&columns);
    let what = match columns.iter().map(|column| column.rows()).max() {
        Some(rows) => format!("the {rows} records of {}", describe(&data)),
        None => format!("about {records} records"),
    };

    let mut turned = sent.turned();
    turned.sort_unstable();
    let is_turned = |j: usize| turned.binary_search(&(j as u32)).is_ok();
    let unmixed = sent.names(variables.clone().filter(|&j| !is_turned(j)));
    let extent = match sent.mask {
        Mask::None => "as they are, labels included".to_owned(),
        Mask::Paper => {
            "labels included, in your own units or up to one factor for each column".into()
        }
        Mask::Standard if !variables.clone().any(is_turned) => {
            "labels included, up to one factor and one shift for each column".into()
        }
        Mask::Standard => mixed_extent(&unmixed),
    };
    let names = sent.names(variables.clone());
    let mut text = format!(
        "The job has a row or a term in `{names}` for each record, so the server can read {what}, \
         {extent}."
    );
    let mut residuals = only_in(problem, &rows);
    residuals.retain(|&j| !shared[j]);
    let residual_names = sent.names(residuals.iter().copied());
    if !residual_names.is_empty() {
        text += &format!(" The values of `{residual_names}` show too.");
    }
    Some(Finding {
        warning: Warning::of(Structure::Records, &names, &text, data),
        variables: variables.chain(residuals).collect(),
    })
}

/// The variables that stand in some of these rows, and in no other.
fn only_in(problem: &Problem, rows: &[bool]) -> Vec<usize> {
    let mut is_inside = vec![None; problem.variables.len()];
    for (row, &is_chosen) in problem.rows.iter().zip(rows) {
        for (j, _) in row.body.linear.entries() {
            is_inside[j] = Some(is_chosen && is_inside[j] != Some(false));
        }
    }
    Vec::from_iter((0..is_inside.len()).filter(|&j| is_inside[j] == Some(true)))
}

fn mixed_extent(unmixed: &str) -> String {
    let mut extent = "up to one secret linear change of the columns together. It cannot read a \
        column off, but the records' geometry, labels and residuals show. A penalty on the weights \
        restores the records' distances, a bound on a weight shows its column, and a column with \
        few different values, or a few known records, can undo the change"
        .to_owned();
    if !unmixed.is_empty() {
        extent +=
            &format!(". The columns of `{unmixed}` are not mixed, and show up to a factor each");
    }
    extent
}

/// A dual has a variable for each record, and their inner products or kernel values in its matrix.
pub(super) fn of_dual(sent: &Sent, duals: &[usize]) -> Option<Finding> {
    let first = sent.multiplied_out().quadratic.get(*duals.first()?)?;
    if duals.len() < FEWEST_RECORDS || 2 * first.entries().count() < duals.len() {
        return None;
    }
    let columns = sent.model.written.columns().iter();
    let data = by_parameter(&Vec::from_iter(columns.filter(|c| c.rows() == duals.len())));
    let source = match data.is_empty() {
        true => String::new(),
        false => format!(" of {}", describe(&data)),
    };
    let names = sent.names(duals.iter().copied());
    let text = format!(
        "The objective has a number for each pair of `{names}`. If those are inner products or \
         kernel values, the server can work out the {} records{source}, up to a rotation, a shift \
         and one common factor.",
        duals.len()
    );
    Some(Finding {
        warning: Warning::of(Structure::Records, &names, &text, data),
        variables: duals.to_vec(),
    })
}
