//! Traces numbers in a job back to the parameters, files and columns that they came from.
//!
//! A column is named if its values stand among those numbers, or if it has one value for each of
//! them: a server that knows the model can undo a product or a logarithm. That errs toward naming.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use veilopt_readers::Column;
use veilopt_shared::{Node, Problem};

use super::sent::{list, magnitude};

/// So many values of a column are looked for.
const SAMPLES: usize = 12;

/// A parameter whose values can be read from a job.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Data {
    /// Its name.
    pub parameter: String,
    /// The file that gave its values, or `None` if the model computes them.
    pub file: Option<String>,
    /// The last subscripts that are affected, if it has several subscripts.
    pub columns: Vec<String>,
}

/// Which variables and rows of a problem have numbers that can be read. A formula's always can.
pub(super) struct Readable<'a> {
    pub problem: &'a Problem,
    pub variables: &'a [bool],
    pub rows: &'a [bool],
}

impl Readable<'_> {
    fn for_each_number(&self, mut visit: impl FnMut(f64)) {
        let problem = self.problem;
        for (j, variable) in problem.variables.iter().enumerate() {
            if self.variables[j] {
                let own = [variable.lower, variable.upper, variable.start];
                own.into_iter().for_each(&mut visit);
                // A square's coefficient is half of its entry, and a product's may be too.
                for &entry in problem.quadratic.get(j).map_or(&[][..], |row| row.values()) {
                    visit(entry);
                    visit(0.5 * entry);
                }
            }
        }
        for function in problem.functions() {
            let linear = function.linear.entries().filter(|e| self.variables[e.0]);
            (linear.chain(function.nonlinear.entries())).for_each(|entry| visit(entry.1));
        }
        for (row, _) in problem.rows.iter().zip(self.rows).filter(|row| *row.1) {
            visit(row.lower - row.body.constant);
            visit(row.upper - row.body.constant);
        }
        for node in &problem.tape {
            match *node {
                Node::Constant(number) | Node::Power(_, number) => visit(number),
                Node::Sum {
                    constant,
                    ref operands,
                } => {
                    visit(constant);
                    operands.iter().for_each(|operand| visit(operand.1));
                }
                _ => {}
            }
        }
    }

    /// The columns that `fits` by their length, or that have half of their values here.
    pub fn among<'c>(
        &self,
        columns: impl Iterator<Item = &'c Column>,
        fits: impl Fn(&Column) -> bool,
    ) -> Vec<&'c Column> {
        let sought = |column| (column, (!fits(column)).then(|| samples(column)));
        let columns: Vec<_> = columns.map(sought).collect();
        let all = columns.iter().flat_map(|column| &column.1).flatten();
        let mut is_found: FxHashMap<u64, bool> = all.map(|&key| (key, false)).collect();
        if !is_found.is_empty() {
            self.for_each_number(|number| {
                if let Some(found) = is_found.get_mut(&magnitude(number)) {
                    *found = true;
                }
            });
        }
        let half_found = |samples: &FxHashSet<u64>| {
            let found = samples.iter().filter(|key| is_found[key]).count();
            found > 0 && 2 * found >= samples.len()
        };
        let named = columns
            .iter()
            .filter(|c| c.1.as_ref().is_none_or(half_found));
        named.map(|column| column.0).collect()
    }
}

/// Every problem holds 0 and 1, so finding those would mean nothing.
fn samples(column: &Column) -> FxHashSet<u64> {
    let telling = column.values().filter(|v| *v != 0.0 && v.abs() != 1.0);
    let step = telling.clone().count().div_ceil(SAMPLES).max(1);
    telling.step_by(step).map(magnitude).collect()
}

pub(super) fn by_parameter(columns: &[&Column]) -> Vec<Data> {
    let mut parameters = IndexMap::<_, Data, FxBuildHasher>::default();
    for column in columns {
        let data = parameters
            .entry(column.parameter())
            .or_insert_with(|| Data {
                parameter: column.parameter().to_owned(),
                file: (!column.is_computed()).then(|| column.file().to_owned()),
                columns: Vec::new(),
            });
        data.columns.extend(column.label().map(str::to_owned));
    }
    parameters.into_values().collect()
}

/// Such as "`cell` (columns score, balance) from loans.csv; `side` as the model computes it".
pub(super) fn describe(data: &[Data]) -> String {
    let mut files = IndexMap::<_, Vec<String>, FxBuildHasher>::default();
    for part in data {
        let name = match &part.columns[..] {
            [] => format!("`{}`", part.parameter),
            [only] => format!("`{}` (column {only})", part.parameter),
            all => format!(
                "`{}` (columns {})",
                part.parameter,
                list(all.iter().cloned())
            ),
        };
        files.entry(&part.file).or_default().push(name);
    }
    files.sort_by_key(|file, _| file.is_none());
    let phrases = files.into_iter().map(|(file, names)| match file {
        Some(file) => format!("{} from {file}", list(names.into_iter())),
        None => format!("the computed {}", list(names.into_iter())),
    });
    phrases.collect::<Vec<_>>().join("; ")
}
