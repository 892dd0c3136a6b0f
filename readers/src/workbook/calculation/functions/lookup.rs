//! Finding a key in a row or a column.

use std::cmp::Ordering;

use super::{
    Arguments, Calculation, Expression, Fault, Outcome, Scalar, Site, Value, text::fits_pattern,
};
use crate::workbook::{
    book::Literal,
    calculation::{selection::Rule, value::order_alike},
};

const KEY: &str = "the keys of a lookup";

#[derive(Clone, Copy)]
enum Search {
    Exact,
    /// The same, where text may hold `*` and `?`.
    Pattern,
    /// In a sorted list, the last that does not lie this way from the key.
    NotPast(Ordering),
    /// In any list, the nearest that does not.
    Nearest(Ordering),
}

impl<'b> Calculation<'b> {
    pub(super) fn lookup(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Option<Outcome<Value>> {
        Some(match (name, arguments.len()) {
            ("MATCH", 2..=3) => self.matching(arguments, site),
            ("VLOOKUP" | "HLOOKUP", 3..=4) => self.table_lookup(name == "VLOOKUP", arguments, site),
            ("LOOKUP", 2..=3) => self.sorted_lookup(arguments, site),
            ("XLOOKUP", 3..=6) => self.cross_lookup(arguments, site),
            _ => return None,
        })
    }

    fn matching(&mut self, arguments: Arguments<'b>, site: Site) -> Outcome<Value> {
        let (key, keys) = (
            self.evaluate(&arguments[0], site),
            self.list(&arguments[1], site)?,
        );
        let search = match self.option(arguments.get(2), 1.0, KEY, site)? {
            0.0 => Search::Pattern,
            ..0.0 => Search::NotPast(Ordering::Less),
            _ => Search::NotPast(Ordering::Greater),
        };
        self.map([key], site, |this, key| {
            this.found(&key[0], &keys, search, None, |_, k| (k as f64 + 1.0).into())
        })
    }

    fn table_lookup(
        &mut self,
        is_vertical: bool,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Outcome<Value> {
        let (key, table) = (
            self.evaluate(&arguments[0], site),
            self.list(&arguments[1], site)?,
        );
        let line = self.evaluate(&arguments[2], site);
        let search = match self.option(arguments.get(3), 1.0, KEY, site)? {
            0.0 => Search::Pattern,
            _ => Search::NotPast(Ordering::Greater),
        };
        let keys = table_line(&table, is_vertical, 0)?;
        self.map([key, line], site, |this, x| {
            let in_line = |this: &mut Self, line: usize| {
                this.found(&x[0], &keys, search, None, |this, position| {
                    let results = table_line(&table, is_vertical, line);
                    results.map(|results| this.nth(&results, position)).into()
                })
            };
            if x[1].varies() {
                let (rows, columns) = this.used_shape(&table);
                let lines = 0..if is_vertical { columns } else { rows };
                let values = lines.map(|line| in_line(this, line).into()).collect();
                return this.arithmetic.at_position(x[1].number()?, values);
            }
            let line = (x[1].constant(KEY)? as usize).checked_sub(1);
            in_line(this, line.ok_or_else(|| Fault::error("#VALUE!"))?)
        })
    }

    fn sorted_lookup(&mut self, arguments: Arguments<'b>, site: Site) -> Outcome<Value> {
        let (key, table) = (
            self.evaluate(&arguments[0], site),
            self.list(&arguments[1], site)?,
        );
        let (rows, columns) = table.shape();
        let keys = table_line(&table, rows >= columns, 0)?;
        let results = match arguments.get(2) {
            Some(tree) => self.list(tree, site)?,
            None => table_line(&table, rows >= columns, rows.min(columns) - 1)?,
        };
        self.map([key], site, |this, key| {
            let search = Search::NotPast(Ordering::Greater);
            this.found(&key[0], &keys, search, None, |this, k| {
                this.nth(&results, k)
            })
        })
    }

    fn cross_lookup(&mut self, arguments: Arguments<'b>, site: Site) -> Outcome<Value> {
        let given = |k: usize| {
            arguments
                .get(k)
                .filter(|tree| !matches!(tree, Expression::Literal(Literal::Empty)))
        };
        let search = match (
            self.option(given(4), 0.0, KEY, site)?,
            self.option(given(5), 1.0, KEY, site)?,
        ) {
            (0.0, 1.0) => Search::Exact,
            (2.0, 1.0) => Search::Pattern,
            (-1.0, 1.0) => Search::Nearest(Ordering::Greater),
            (1.0, 1.0) => Search::Nearest(Ordering::Less),
            _ => {
                return Err(Fault::unknown(
                    "XLOOKUP is supported only from first to last",
                ));
            }
        };
        let key = self.evaluate(&arguments[0], site);
        let (key, keys, results) = (
            self.intersected(key, site),
            self.list(&arguments[1], site)?,
            self.list(&arguments[2], site)?,
        );
        let find = |this: &mut Self, key: &Scalar| {
            if this.is_varying_search(key, &keys) {
                let fallback = given(3).map(|tree| this.scalar(tree, site));
                let result = |this: &mut Self, k| match results.shape() {
                    (1, _) | (_, 1) => this.nth(&results, k),
                    _ => Scalar::Fault(Fault::varying(
                        "the key of an XLOOKUP that gives several cells",
                    )),
                };
                return Ok(this.found(key, &keys, search, fallback, result).into());
            }
            match (this.position(key, &keys, search), given(3)) {
                (Err(Fault::Error(_)), Some(fallback)) if !matches!(key, Scalar::Fault(_)) => {
                    Ok(this.evaluate(fallback, site))
                }
                (position, _) => table_line(&results, keys.shape().1 > 1, position?),
            }
        };
        if key.shape() == (1, 1) {
            let key = self.element(&key, 0, 0);
            return find(self, &key);
        }
        self.map([key], site, |this, key| {
            find(this, &key[0]).map(|found| this.element(&found, 0, 0))
        })
    }

    fn is_varying_search(&mut self, key: &Scalar, keys: &Value) -> bool {
        key.varies()
            || matches!(key, Scalar::Number(_) | Scalar::Truth(_)) && self.has_varying_cell(keys)
    }

    /// What `result` gives for the position of a key. `fallback` serves where the key or the list varies.
    fn found(
        &mut self,
        key: &Scalar,
        keys: &Value,
        search: Search,
        fallback: Option<Scalar>,
        mut result: impl FnMut(&mut Self, usize) -> Scalar,
    ) -> Outcome<Scalar> {
        if !self.is_varying_search(key, keys) {
            let position = self.position(key, keys, search)?;
            return Ok(result(self, position));
        }
        if let Scalar::Texts(options) = key {
            let mut entries = Vec::new();
            let fallback = fallback.unwrap_or(Scalar::Fault(Fault::error("#N/A")));
            for (is_picked, text) in options.iter() {
                match self.position(&Scalar::Text(text.clone()), keys, search) {
                    Ok(position) => entries.push((is_picked.clone(), result(self, position))),
                    Err(Fault::Error(_)) => {}
                    Err(fault) => return Err(fault),
                }
            }
            return self.arithmetic.selected(entries, &fallback);
        }
        let rule = match search {
            Search::Exact | Search::Pattern => Rule::FirstEqual,
            Search::NotPast(beyond) => Rule::LastNotPast(beyond),
            Search::Nearest(beyond) => Rule::NearestNotPast(beyond),
        };
        let (cells, columns) = self.cells(keys.clone())?;
        if columns > 1 && cells.len() > columns {
            return Err(Fault::error("#N/A"));
        }
        let mut numbers = Vec::new();
        for (position, cell) in cells.into_iter().enumerate() {
            match (cell, key) {
                (Scalar::Number(number), Scalar::Number(_))
                | (Scalar::Truth(number), Scalar::Truth(_)) => numbers.push((position, number)),
                (Scalar::Fault(Fault::Error(_)), _) => {}
                (cell @ (Scalar::Fault(_) | Scalar::Summand(_)), _) => drop(cell.number()?),
                _ => {}
            }
        }
        let selection = self.arithmetic.select(key.number()?, numbers, rule)?;
        let entries = selection
            .into_iter()
            .map(|(k, is_found)| (is_found, result(self, k)))
            .collect();
        let fallback = fallback.unwrap_or(Scalar::Fault(Fault::error("#N/A")));
        self.arithmetic.selected(entries, &fallback)
    }

    fn list(&mut self, tree: &'b Expression, site: Site) -> Outcome<Value> {
        self.evaluate(tree, site.for_arrays()).checked()
    }

    fn nth(&mut self, list: &Value, position: usize) -> Scalar {
        match list.shape() {
            (1, _) => self.element(list, 0, position),
            _ => self.element(list, position, 0),
        }
    }

    /// An error in the list is no key.
    fn key_at(&mut self, list: &Value, position: usize) -> Outcome<Literal> {
        self.step(1)?;
        match self.nth(list, position).fixed(KEY) {
            Err(Fault::Error(_)) => Ok(Literal::Empty),
            other => other,
        }
    }

    fn position(&mut self, key: &Scalar, keys: &Value, search: Search) -> Outcome<usize> {
        let (key, (rows, columns)) = (key.fixed(KEY)?, self.used_shape(keys));
        let found = match search {
            _ if rows > 1 && columns > 1 => None,
            Search::NotPast(beyond) => self.bisect(&key, keys, rows * columns, beyond)?,
            Search::Nearest(beyond) => self.nearest(&key, keys, rows * columns, beyond)?,
            _ => self.scan(&key, keys, rows * columns, search)?,
        };
        found.ok_or_else(|| Fault::error("#N/A"))
    }

    fn scan(
        &mut self,
        key: &Literal,
        keys: &Value,
        count: usize,
        search: Search,
    ) -> Outcome<Option<usize>> {
        let candidates = self.candidates(keys, key);
        for k in 0..candidates
            .as_ref()
            .map_or(count, |positions| positions.len())
        {
            let position = candidates.as_ref().map_or(k, |positions| positions[k]);
            let is_found = match (self.key_at(keys, position), key, search) {
                // All that are not ready are noted in one pass.
                (Err(Fault::Pending), ..) => false,
                (Ok(Literal::Text(text)), Literal::Text(pattern), Search::Pattern) => {
                    fits_pattern(&text, pattern)
                }
                (other, ..) => order_alike(&other?, key) == Some(Ordering::Equal),
            };
            if is_found {
                return Ok(Some(position));
            }
        }
        Ok(None)
    }

    fn nearest(
        &mut self,
        key: &Literal,
        keys: &Value,
        count: usize,
        beyond: Ordering,
    ) -> Outcome<Option<usize>> {
        let mut best = None::<(usize, Literal)>;
        for position in 0..count {
            let entry = self.key_at(keys, position)?;
            let is_nearer = best
                .as_ref()
                .is_none_or(|best| order_alike(&entry, &best.1) == Some(beyond));
            if is_nearer && order_alike(&entry, key).is_some_and(|order| order != beyond) {
                best = Some((position, entry));
            }
        }
        Ok(best.map(|best| best.0))
    }

    /// Cells of another kind than the key are passed over.
    fn bisect(
        &mut self,
        key: &Literal,
        keys: &Value,
        count: usize,
        beyond: Ordering,
    ) -> Outcome<Option<usize>> {
        let (mut low, mut high, mut found) = (0, count, None);
        while low < high {
            let middle = low + (high - low - 1) / 2;
            let mut alike = None;
            for position in middle..high {
                if let Some(order) = order_alike(&self.key_at(keys, position)?, key) {
                    alike = Some((position, order));
                    break;
                }
            }
            match alike {
                Some((position, order)) if order != beyond => {
                    (low, found) = (position + 1, Some(position))
                }
                _ => high = middle,
            }
        }
        Ok(found)
    }
}

/// One column or one row of a table.
fn table_line(table: &Value, is_column: bool, index: usize) -> Outcome<Value> {
    let (rows, columns) = table.shape();
    match is_column {
        true => table.part((0, index), (rows, 1)),
        false => table.part((index, 0), (1, columns)),
    }
}
