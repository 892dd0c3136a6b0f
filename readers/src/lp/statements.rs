//! The statements of the sections `Subject To`, `Bounds`, `Generals`, `Binaries` and `SOS`.

use std::cmp::Ordering;

use super::{
    Reader,
    tokens::{Kind, Token},
};
use crate::{
    Result,
    algebra::OrderedSet,
    catalogue::{Column, NamedRow, as_bound},
};

/// Records `subject relation value`.
fn restrict(bounds: &mut Column, relation: Ordering, value: f64) {
    if relation.is_ge() {
        bounds.lower = Some(as_bound(value));
    }
    if relation.is_le() {
        bounds.upper = Some(as_bound(value));
    }
}

impl<'a> Reader<'a> {
    fn relation(&mut self) -> Result<Ordering> {
        let Kind::Relation(relation) = self.token.kind else {
            return Err(self.unexpected("`+`, `-`, `<=`, `=` or `>=`"));
        };
        self.advance();
        Ok(relation)
    }

    fn at_relation(&self) -> bool {
        matches!(self.token.kind, Kind::Relation(_))
    }

    /// Reads `3 <=` if a statement opens so, and returns the relation as its subject sees it.
    fn leading_bound(&mut self) -> Result<Option<(Ordering, f64)>> {
        let next = self.after_number();
        if !next.is_some_and(|next| matches!(next.kind, Kind::Relation(_))) {
            return Ok(None);
        }
        let value = self.signed_number()?;
        Ok(Some((self.relation()?.reverse(), value)))
    }

    /// If a signed number comes next, the token after it.
    fn after_number(&mut self) -> Option<Token<'a>> {
        let start = (self.token, self.rest);
        while self.accept("+") || self.accept("-") {}
        let is_number = self.at_infinity() || matches!(self.token.kind, Kind::Number(_));
        self.advance();
        let next = self.token;
        (self.token, self.rest) = start;
        is_number.then_some(next)
    }

    /// Reads `<= 5`, which must point the other way from a leading bound.
    fn trailing_bound(&mut self, leading: Option<(Ordering, f64)>) -> Result<(Ordering, f64)> {
        let sign = self.token.text;
        let relation = self.relation()?;
        if leading.is_some_and(|(first, _)| first.is_eq() || first != relation.reverse()) {
            return Err(self
                .document
                .error_on(sign, "a range has two `<=` or two `>=`"));
        }
        let value = self.signed_number();
        Ok((
            relation,
            value.map_err(|error| error.remedy("variables belong on the left side"))?,
        ))
    }

    pub(super) fn row(&mut self) -> Result<()> {
        let place = self.token.text;
        let number = self.catalogue.rows.len() + 1;
        let name = self
            .label()
            .map_or_else(|| format!("c{number}"), str::to_owned);
        let indicator = self.indicator()?;
        let start = (self.token, self.rest);
        let mut leading = self.leading_bound()?;
        // In `0 >= -1` the first number is the row's body.
        if leading.is_some() && self.after_number().is_some_and(|next| next.opens_line) {
            (self.token, self.rest, leading) = (start.0, start.1, None);
        }
        let mut body = self.expression()?;
        let has_trailing = leading.is_none() || self.at_relation();
        let trailing = has_trailing
            .then(|| self.trailing_bound(leading))
            .transpose()?;
        if !self.token.opens_line && self.token.kind != Kind::End && !self.at_label() {
            let error = self.unexpected("the end of the line");
            return Err(error.remedy("the right side is one number; all else belongs on the left"));
        }
        let (mut bounds, constant) = (Column::default(), std::mem::take(&mut body.constant));
        for (relation, value) in leading.into_iter().chain(trailing) {
            restrict(&mut bounds, relation, value - constant);
        }
        self.catalogue.rows.push(NamedRow {
            place,
            name,
            lower: bounds.lower.unwrap_or(f64::NEG_INFINITY),
            body,
            upper: bounds.upper.unwrap_or(f64::INFINITY),
            indicator,
        });
        Ok(())
    }

    /// Reads `on = 1 ->` if a row opens so.
    fn indicator(&mut self) -> Result<Option<(u32, f64)>> {
        let mut ahead = self.rest;
        let (Kind::Relation(Ordering::Equal), Kind::Number(value), "->") =
            (ahead.next().kind, ahead.next().kind, ahead.next().text)
        else {
            return Ok(None);
        };
        let column = self.variable()?;
        self.rest = ahead;
        self.advance();
        Ok(Some((column, value)))
    }

    /// `name: S2:: x:1 y:2`, where the name may be left out.
    pub(super) fn ordered_set(&mut self) -> Result<()> {
        let mut name = format!("sos{}", self.catalogue.sets.len() + 1);
        let mut kind = self.label();
        if self.token.text != ":" {
            name = kind.map_or(name, str::to_owned);
            kind = self.label();
        }
        let is_type_2 = match kind.filter(|_| self.accept(":")) {
            Some("S1" | "s1") => false,
            Some("S2" | "s2") => true,
            _ => return Err(self.unexpected("a set, as in `name: S1:: x:1 y:2`")),
        };
        let mut members = Vec::new();
        loop {
            let start = (self.token, self.rest);
            match self.label().filter(|_| self.after_number().is_some()) {
                Some(member) => {
                    members.push((self.catalogue.column(member), self.signed_number()?))
                }
                None => {
                    (self.token, self.rest) = start;
                    self.catalogue
                        .sets
                        .push((name, OrderedSet { is_type_2, members }));
                    return Ok(());
                }
            }
        }
    }

    /// A binary variable keeps any tighter bound that it has.
    pub(super) fn integer(&mut self, is_binary: bool) -> Result<()> {
        let (token, known) = (self.token, self.catalogue.columns.len());
        let column = self.variable()?;
        if column as usize == known {
            let cause = format!(
                "`{}` is in no row and not in the objective; if it is meant as a heading, it is not one",
                token.text
            );
            (self.catalogue.warnings).notice(|| self.document.error_on(token.text, cause));
        }
        self.catalogue.make_integer(column);
        if is_binary {
            let bounds = &mut self.catalogue.columns[column as usize];
            bounds.lower = bounds.lower.map(|lower| lower.max(0.0));
            bounds.upper = Some(bounds.upper.map_or(1.0, |upper| upper.min(1.0)));
        }
        Ok(())
    }

    pub(super) fn bound(&mut self) -> Result<()> {
        let leading = self.leading_bound()?;
        let (name, known) = (self.token.text, self.catalogue.columns.len());
        let column = self.variable()? as usize;
        if column == known {
            self.warn(
                name,
                format!("`{name}` has bounds, but is in no row and not in the objective"),
            );
        }
        let mut bounds = self.catalogue.columns[column];
        if leading.is_none() && self.accept("free") {
            (bounds.lower, bounds.upper) = (Some(f64::NEG_INFINITY), None);
        } else {
            let has_trailing = leading.is_none() || self.at_relation();
            let trailing = has_trailing
                .then(|| self.trailing_bound(leading))
                .transpose()?;
            for (relation, value) in leading.into_iter().chain(trailing) {
                restrict(&mut bounds, relation, value);
            }
        }
        self.catalogue.columns[column] = bounds;
        Ok(())
    }
}
