//! Data statements: lists, tables, slices and transposed tables.

use super::Parser;
use crate::{
    ReadError, Result,
    ampl::{
        data::{Datum, already_defined},
        lexer::Kind,
        member::{Member, Tuple, listed},
        set::{Set, Tuples},
        sources::Span,
        syntax::EntityId,
    },
    cell::is_gap_mark,
    limits,
};

/// The fixed components of a slice. Data fill the others, which are written `*`.
struct Template {
    components: Vec<Option<Member>>,
    is_transposed: bool,
}

impl Template {
    fn open(arity: usize) -> Self {
        Self {
            components: vec![None; arity],
            is_transposed: false,
        }
    }

    fn stars(&self) -> usize {
        self.components
            .iter()
            .filter(|fixed| fixed.is_none())
            .count()
    }

    fn fill(&self, values: impl IntoIterator<Item = Member>) -> Tuple {
        let mut values = values.into_iter();
        let components = self.components.iter().cloned();
        components
            .filter_map(|fixed| fixed.or_else(|| values.next()))
            .collect()
    }
}

impl Parser<'_> {
    pub(super) fn data_statement(&mut self) -> Result<()> {
        let is_set = self.advance().text == "set";
        self.switch_lexer(true);
        if is_set {
            self.set_data()?;
        } else if self.at(":")
            || (self.at("default") && !self.program.by_name.contains_key("default"))
        {
            self.data_in_columns()?;
        } else {
            self.parameter_data()?;
        }
        self.switch_lexer(false);
        self.expect(";")
    }

    pub(super) fn already_defined(&self, entity: EntityId, span: Span) -> ReadError {
        already_defined(self.sources, &self.program.entities[entity], span)
    }

    fn data_target(&mut self, is_set: bool) -> Result<EntityId> {
        let name = self.word("a name")?;
        let id = self.lookup(name)?;
        let entity = &self.program.entities[id];
        if entity.set_arity().is_some() != is_set {
            let kind = if is_set {
                "a set"
            } else {
                "a parameter or a variable"
            };
            return Err(self.error(name.span, format!("`{}` is not {kind}", name.text)));
        }
        if !entity.takes_data() {
            return Err(self.already_defined(id, name.span));
        }
        Ok(id)
    }

    fn give(&mut self, id: EntityId, subscripts: Tuple, value: (Datum, Span)) -> Result<()> {
        let entity = (id, &self.program.entities[id]);
        self.data.give(self.sources, entity, subscripts, value)
    }

    /// Commas mean nothing in data.
    fn at_member(&mut self) -> bool {
        while self.accept(",") {}
        matches!(self.token.kind, Kind::Word | Kind::Number(_) | Kind::Quoted)
    }

    fn member(&mut self, what: &str) -> Result<Member> {
        if !self.at_member() {
            let error = self.unexpected(what);
            return Err(error.remedy("count the entries: one before here may be missing or extra"));
        }
        self.report_progress()?;
        let token = self.advance();
        Ok(match token.kind {
            Kind::Number(number) => Member::Number(number),
            Kind::Quoted => Member::Text(token.unquoted().into()),
            _ => Member::Text(token.text.into()),
        })
    }

    fn members(&mut self, count: usize) -> Result<Tuple> {
        (0..count).map(|_| self.member("a subscript")).collect()
    }

    /// Reads a value, or the `.` that stands for none.
    fn entry(&mut self, id: EntityId, subscripts: Tuple) -> Result<()> {
        let may_have_gaps = self.program.entities[id].may_have_gaps;
        if self.at_member() && (self.at(".") || may_have_gaps && is_gap_mark(self.token.text)) {
            let span = self.advance().span;
            if may_have_gaps {
                self.data.given[id].gaps.insert(subscripts, span);
            }
            return Ok(());
        }
        let value = Datum::Member(self.member("a value")?);
        self.give(id, subscripts, (value, self.previous))
    }

    fn data_default(&mut self) -> Result<Option<Member>> {
        self.accept("default")
            .then(|| self.member("a default value"))
            .transpose()
    }

    fn template(&mut self, arity: usize) -> Result<Template> {
        let opening = self.advance();
        let mut template = Template::open(0);
        while self.at_member() || self.at("*") {
            let is_fixed = !self.accept("*");
            template
                .components
                .push(is_fixed.then(|| self.member("a member")).transpose()?);
        }
        self.expect(if opening.text == "[" { "]" } else { ")" })?;
        let found = template.components.len();
        if found != arity {
            let cause = format!("expected {arity} component(s), found {found}");
            return Err(self.error(opening.span.to(self.previous), cause));
        }
        Ok(template)
    }

    fn accept_transposition(&mut self) -> bool {
        let mut ahead = self.lexer;
        let found = self.at("(") && ahead.next().text == "tr" && ahead.next().text == ")";
        if found {
            self.lexer = ahead;
            self.advance();
        }
        found
    }

    /// Reads a table, and calls `cell` with each cell's subscripts to read its entry.
    fn table(
        &mut self,
        template: &Template,
        mut cell: impl FnMut(&mut Self, Tuple) -> Result<()>,
    ) -> Result<()> {
        let start = self.token.span;
        self.accept(":");
        let mut headings = vec![Vec::new()];
        while !self.accept(":=") {
            if self.accept(":") {
                headings.push(Vec::new());
            } else if !self.accept(",") {
                let label = self.member("a column's label, or `:=`")?;
                headings
                    .last_mut()
                    .into_iter()
                    .for_each(|line| line.push(label.clone()));
            }
        }
        let columns = headings[0].len();
        let labels = template.stars().checked_sub(headings.len());
        let is_regular = columns > 0 && headings.iter().all(|line| line.len() == columns);
        let Some(labels) = labels.filter(|_| is_regular) else {
            return Err(self.error(
                start.to(self.previous),
                "this heading does not fit the subscripts",
            ));
        };
        while self.at_member() {
            let row = self.members(labels)?;
            for column in 0..columns {
                let (row, column) = (
                    row.iter().cloned(),
                    headings.iter().map(|line| line[column].clone()),
                );
                let subscripts = if template.is_transposed {
                    template.fill(column.chain(row))
                } else {
                    template.fill(row.chain(column))
                };
                cell(self, subscripts)?;
            }
        }
        Ok(())
    }

    fn parameter_data(&mut self) -> Result<()> {
        let id = self.data_target(false)?;
        if let Some(default) = self.data_default()? {
            self.data.given[id].default = Some(default);
        }
        let arity = self.program.entities[id].domain.arity;
        let mut template = Template::open(arity);
        while self.at_member() || !self.at(";") {
            let is_transposed = self.accept_transposition();
            template.is_transposed |= is_transposed;
            if is_transposed && self.accept(":=") {
                continue;
            }
            if self.at("[") {
                template = self.template(arity)?;
            } else if is_transposed || self.at(":") {
                self.table(&template, |parser, subscripts| parser.entry(id, subscripts))?;
            } else if !self.accept(":=") && !self.accept("=") {
                let subscripts = template.fill(self.members(template.stars())?);
                self.entry(id, subscripts)?;
            }
        }
        Ok(())
    }

    /// `param: a b := …` and `param: SET: a b := …`
    fn data_in_columns(&mut self) -> Result<()> {
        let default = self.data_default()?;
        self.expect(":")?;
        let start = self.token.span;
        let set = (self.peek().text == ":")
            .then(|| self.data_target(true))
            .transpose()?;
        self.accept(":");
        let mut columns = Vec::new();
        while self.at_member() {
            columns.push(self.data_target(false)?);
        }
        let entities = &self.program.entities;
        let mut arities = (columns.iter().map(|&id| entities[id].domain.arity))
            .chain(set.and_then(|id| entities[id].set_arity()));
        let arity = arities
            .next()
            .filter(|&first| arities.all(|arity| arity == first));
        let is_indexed = set.is_some_and(|id| entities[id].domain.arity > 0);
        let Some(arity) = arity.filter(|_| !is_indexed) else {
            let cause = "the columns of a table need the same number of subscripts";
            return Err(self.error(start.to(self.previous), cause));
        };
        self.expect(":=")?;
        for &id in columns.iter().filter(|_| default.is_some()) {
            self.data.given[id].default = default.clone();
        }
        let (mut template, mut members) = (Template::open(arity), Tuples::default());
        while self.at_member() || self.at("[") {
            if self.at("[") {
                template = self.template(arity)?;
                if columns.is_empty() && template.stars() == 0 {
                    return Err(self.error(self.previous, "a slice needs a `*`"));
                }
                continue;
            }
            let subscripts = template.fill(self.members(template.stars())?);
            if set.is_some() {
                self.add_member(&mut members, subscripts.clone())?;
            }
            for &id in &columns {
                self.entry(id, subscripts.clone())?;
            }
        }
        let members = Datum::Set(Set::listed(arity, members));
        set.map_or(Ok(()), |id| self.give(id, Tuple::new(), (members, start)))
    }

    fn add_member(&self, members: &mut Tuples, member: Tuple) -> Result<()> {
        match members.insert_full(member) {
            (_, true) => Ok(()),
            (at, false) => {
                let cause = format!("the set already holds {}", listed(&members[at]));
                Err(self.error(self.previous, cause))
            }
        }
    }

    /// Refuses a list that is plainly too long for a set, before any of it is stored.
    fn check_length(&self, arity: usize) -> Result<()> {
        let (mut ahead, most) = (self.lexer, limits::SET_MEMBERS);
        let mut components = 0;
        while components <= most * arity {
            let token = ahead.next();
            match (token.kind, token.text) {
                (Kind::Word | Kind::Number(_) | Kind::Quoted, _) => components += 1,
                (_, "," | "(" | ")") => {}
                _ => return Ok(()),
            }
        }
        let cause = format!("this set has more members than the limit of {most}");
        Err(self.error(self.previous, cause))
    }

    fn set_data(&mut self) -> Result<()> {
        let start = self.token.span;
        let id = self.data_target(true)?;
        let entity = &self.program.entities[id];
        let (arity, subscripts) = (entity.set_arity().unwrap_or(1), entity.domain.arity);
        let mut key = Tuple::new();
        if subscripts > 0 {
            self.expect("[")?;
            key = self.members(subscripts)?;
            self.expect("]")?;
        }
        self.check_length(arity)?;
        let (mut template, mut members) = (Template::open(arity), Tuples::default());
        while self.at_member() || !self.at(";") {
            let is_transposed = arity > 1 && self.accept_transposition();
            template.is_transposed |= is_transposed;
            if is_transposed || self.at(":") {
                self.table(&template, |parser, member| {
                    if parser.at_member() && parser.accept("+") {
                        return parser.add_member(&mut members, member);
                    }
                    parser
                        .accept("-")
                        .then_some(())
                        .ok_or_else(|| parser.unexpected("`+` or `-`"))
                })?;
            } else if self.at("(") {
                match self.template(arity)? {
                    slice if slice.stars() > 0 => template = slice,
                    member => self.add_member(&mut members, member.fill([]))?,
                }
            } else if !self.accept(":=") && !self.accept("=") {
                let text = self.token.text;
                if text.contains("..") && self.token.kind == Kind::Word {
                    let error = self.error(self.token.span, "data cannot hold a range");
                    return Err(
                        error.remedy(format!("declare the set with `:= {text}` in the model"))
                    );
                }
                let member = template.fill(self.members(template.stars())?);
                self.add_member(&mut members, member)?;
            }
        }
        self.give(id, key, (Datum::Set(Set::listed(arity, members)), start))
    }
}
