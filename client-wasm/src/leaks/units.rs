//! What shows of the variables and rows whose scales are tied together.

use veilopt_shared::SortCompactly;

use rustc_hash::FxHashMap;
use veilopt_readers::Column;

use super::{
    data::{Data, Readable, by_parameter, describe},
    sent::Sent,
    ties::tied,
    warning::{Finding, Structure, Warning},
};
use crate::mask::Mask;

pub(super) struct KnownUnits {
    pub variables: Vec<bool>,
    pub rows: Vec<bool>,
}

impl KnownUnits {
    pub fn of(sent: &Sent) -> Self {
        let problem = sent.multiplied_out();
        let (n, m) = (problem.variables.len(), problem.rows.len());
        let mut variables = match sent.mask {
            Mask::Standard => tied(problem, sent.model.integers()),
            Mask::Paper | Mask::None => vec![true; n + m],
        };
        let rows = variables.split_off(n);
        (sent.turned().into_iter()).for_each(|j| variables[j as usize] = false);
        Self { variables, rows }
    }

    pub fn names(&self, sent: &Sent) -> String {
        sent.names(chosen(&self.variables))
    }

    /// The warnings of `findings`, and one for whatever else is tied. Which warnings there are
    /// follows from the numbers alone. A format that names its data only adds to their words.
    pub fn complete(&self, sent: &Sent, findings: Vec<Finding>) -> Vec<Warning> {
        let mut is_unnamed = self.variables.clone();
        (findings.iter().flat_map(|finding| &finding.variables)).for_each(|&j| {
            is_unnamed
                .get_mut(j)
                .into_iter()
                .for_each(|flag| *flag = false)
        });
        let mut warnings = Vec::from_iter(findings.into_iter().map(|finding| finding.warning));
        if !self.variables.contains(&true) && !self.rows.contains(&true) {
            return warnings;
        }
        let data = self.data(sent, &Vec::from_iter(warnings.iter().flat_map(|w| &w.data)));
        let among = match data.is_empty() {
            true => String::new(),
            false => format!(" That takes in {}.", describe(&data)),
        };
        let is_covered = sent.mask == Mask::Standard && !is_unnamed.contains(&true);
        match warnings.last_mut().filter(|_| is_covered) {
            Some(last) if last.kind == Structure::Records && data.is_empty() => {}
            Some(last) => {
                let also = "Costs, bounds and totals show too, each up to one common factor.";
                let (text, data) = (
                    format!("{} {also}{among}", last.text),
                    [&last.data[..], &data].concat(),
                );
                *last = Warning::of(last.kind, &last.names, &text, data);
            }
            None => warnings.push(self.warning(sent, &among, data)),
        }
        warnings
    }

    fn warning(&self, sent: &Sent, among: &str, data: Vec<Data>) -> Warning {
        let candidates = [
            self.names(sent),
            sent.row_families(chosen(&self.rows)).list(),
        ];
        let names = candidates.iter().find(|names| !names.is_empty());
        let names = names.map_or(sent.model.objective_name(), String::as_str);
        let text = match sent.mask {
            Mask::Standard => format!(
                "Whole numbers, formulas, or coefficients and bounds that are easy to guess give \
                 away the scales of `{names}`. So the server can work out their values, costs, \
                 bounds and totals, each up to one common factor or exactly, though not which is \
                 whose.{among}"
            ),
            Mask::Paper => format!(
                "The paper mask changes no unit, so the costs and signs of `{names}` show exactly. \
                 So do their values, and the totals of rows with a coefficient that can be \
                 guessed, such as 1.{among}"
            ),
            Mask::None => format!("With no mask, `{names}` and every number show exactly.{among}"),
        };
        Warning::of(Structure::KnownUnits, names, &text, data)
    }

    fn data(&self, sent: &Sent, named: &[&Data]) -> Vec<Data> {
        let families = [
            sent.variable_families(chosen(&self.variables)),
            sent.row_families(chosen(&self.rows)),
        ];
        let mut sizes: Vec<usize> = families.iter().flat_map(|f| f.sizes()).collect();
        sizes.retain(|&size| size > 1);
        sizes.sort_compactly(Ord::cmp);
        let columns = sent.model.written.columns();
        let mut cells = FxHashMap::<&str, usize>::default();
        for column in columns {
            *cells.entry(column.parameter()).or_default() += column.rows();
        }
        let fits = |column: &Column| {
            let lengths = [column.rows(), cells[column.parameter()]];
            lengths.iter().any(|n| sizes.binary_search(n).is_ok())
        };
        let is_news = |column: &&Column| {
            let is_this = |data: &&Data| {
                let has = |label| data.columns.iter().any(|named| named == label);
                data.parameter == column.parameter() && column.label().is_none_or(has)
            };
            // A single number that is known only up to a factor reveals nothing.
            let says_something = sent.mask != Mask::Standard || cells[column.parameter()] > 1;
            says_something && !named.iter().any(is_this)
        };
        let readable = Readable {
            problem: sent.problem(),
            variables: &self.variables,
            rows: &self.rows,
        };
        by_parameter(&readable.among(columns.iter().filter(is_news), fits))
    }
}

fn chosen(flags: &[bool]) -> impl Iterator<Item = usize> {
    (0..flags.len()).filter(|&k| flags[k])
}
