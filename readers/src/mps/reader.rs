//! One pass over the sections of an MPS file.

use rustc_hash::FxHashSet;
use veilopt_shared::Sense;

use super::{
    quadratic::QuadraticSection,
    records::{Layout, Section, heading},
    rows::{self, MpsRow, Rows},
};
use crate::{
    ReadError, Result,
    algebra::OrderedSet,
    catalogue::{Catalogue, Column, as_bound},
    document::{Document, parse_number},
    error::unknown,
    instance::Instance,
};

struct Reader<'a> {
    document: &'a Document<'a>,
    catalogue: Catalogue<'a>,
    rows: Rows<'a>,
    section: Section,
    /// The name of the section's first vector of right sides, ranges or bounds.
    vector: Option<&'a str>,
    skips_a_vector: bool,
    is_in_other_vector: bool,
    last_column: Option<(&'a str, u32)>,
    is_in_integers: bool,
    is_in_set: bool,
    /// The columns between integer markers that no bound has named yet. They are binary.
    unbounded_integers: FxHashSet<u32>,
    quadratic: Option<QuadraticSection<'a>>,
}

/// The outer error is a fault in the lines, which another layout may read. The inner one is final.
pub(super) fn read(document: &Document, layout: Layout) -> Result<Result<Instance>> {
    let mut reader = Reader {
        document,
        catalogue: Catalogue::default(),
        rows: Rows::default(),
        section: Section::Name,
        vector: None,
        skips_a_vector: false,
        is_in_other_vector: false,
        last_column: None,
        is_in_integers: false,
        is_in_set: false,
        unbounded_integers: FxHashSet::default(),
        quadratic: None,
    };
    reader.lines(layout)?;
    for &column in &reader.unbounded_integers {
        reader.catalogue.columns[column as usize] = Column::BINARY;
    }
    Ok(rows::finish(document, reader.catalogue, reader.rows))
}

impl<'a> Reader<'a> {
    fn lines(&mut self, layout: Layout) -> Result<()> {
        let document = self.document;
        for line in document.text.lines() {
            document.reached(line)?;
            // PuLP states the sense only here, above any OBJSENSE section.
            if line.starts_with("*SENSE:Max") && self.section == Section::Name {
                self.catalogue.sense = Sense::Maximise;
            }
            if line.starts_with('*') || line.trim_ascii().is_empty() {
                continue;
            }
            if self.section == Section::End {
                self.notice(line, "the text after ENDATA is not read");
                break;
            }
            match (heading(line), self.section) {
                (Some((section, keyword, rest)), _) => self.open(section, keyword, rest)?,
                (None, Section::Sense | Section::ObjectiveName) => self.data(&[line.trim()])?,
                (None, _) => {
                    let misaligned = || self.error(line, "the fields are not in their columns");
                    let mut fields = layout.fields(line).ok_or_else(misaligned)?;
                    if let (Section::Columns, Some((column, _))) = (self.section, self.last_column)
                        && layout.repeats_name(line)
                    {
                        fields.insert(0, column);
                    }
                    if !fields.is_empty() {
                        self.data(&fields)?;
                    }
                }
            }
        }
        if self.section != Section::End {
            let error = document.error_at_end("the file ends without ENDATA");
            return Err(error.remedy("it may have been cut short; write or copy it again"));
        }
        Ok(())
    }

    fn open(&mut self, section: Section, keyword: &'a str, rest: &'a str) -> Result<()> {
        self.close_quadratic();
        (self.section, self.vector, self.skips_a_vector) = (section, None, false);
        self.is_in_other_vector = false;
        match section {
            Section::Sense | Section::ObjectiveName if !rest.is_empty() => self.data(&[rest])?,
            Section::Quadratic(convention) => {
                self.quadratic = Some(QuadraticSection {
                    keyword,
                    convention,
                    row: (!rest.is_empty()).then(|| self.row(rest)).transpose()?,
                    entries: Vec::new(),
                });
            }
            Section::Unsupported => {
                return Err(self.error(keyword, format!("{keyword} sections are not supported")));
            }
            _ => {}
        }
        Ok(())
    }

    fn data(&mut self, fields: &[&'a str]) -> Result<()> {
        let first = fields[0];
        match self.section {
            Section::Sense => {
                self.catalogue.sense = match first.to_ascii_uppercase().as_str() {
                    "MAX" | "MAXIMIZE" | "MAXIMISE" => Sense::Maximise,
                    "MIN" | "MINIMIZE" | "MINIMISE" => Sense::Minimise,
                    _ => return Err(self.expected(fields, "MIN or MAX")),
                };
            }
            Section::ObjectiveName => self.catalogue.objective_name = Some(first),
            Section::Rows => self.declare_row(fields)?,
            Section::Columns => self.column_entries(fields)?,
            Section::RightSides | Section::Ranges => self.row_values(fields)?,
            Section::Bounds => self.bound(fields)?,
            Section::Quadratic(_) => self.quadratic_entries(fields)?,
            Section::Sos => self.set_line(fields)?,
            Section::Indicators => self.indicator(fields)?,
            Section::Name | Section::Unsupported | Section::End => {
                return Err(self.expected(fields, "a section, such as ROWS, in the first column"));
            }
        }
        Ok(())
    }

    fn declare_row(&mut self, fields: &[&'a str]) -> Result<()> {
        let expected = || self.expected(fields, "a row's type (N, E, L or G) and its name");
        let row = MpsRow::new(fields[0]).ok_or_else(expected)?;
        let name = match fields[1..] {
            [name] => name,
            [name, comment, ..] if comment.starts_with('$') => name,
            _ => return Err(expected()),
        };
        if self.rows.insert(name, row).is_some() {
            return Err(self.error(name, format!("row `{name}` is declared twice")));
        }
        Ok(())
    }

    fn column_entries(&mut self, fields: &[&'a str]) -> Result<()> {
        if let [.., "'MARKER'", kind] = fields {
            match *kind {
                "'INTORG'" | "'INTEND'" => self.is_in_integers = *kind == "'INTORG'",
                "'SOSORG'" | "'SOSEND'" => self.is_in_set = *kind == "'SOSORG'",
                _ => return Err(self.error(kind, format!("{kind} is not a known marker"))),
            }
            if *kind == "'SOSORG'" {
                self.open_set(
                    fields[0] == "S2",
                    fields.len().checked_sub(3).map(|k| fields[k]),
                );
            }
            return Ok(());
        }
        let (name, entries) = (fields[0], self.without_comment(&fields[1..]));
        if fields.len() == 1 || entries.len() % 2 == 1 {
            return Err(self.expected(fields, "a column, then rows with their coefficients"));
        }
        let column = match self.last_column {
            Some((last, column)) if last == name => column,
            _ => self.catalogue.column(name),
        };
        self.last_column = Some((name, column));
        if self.is_in_integers {
            self.catalogue.make_integer(column);
            self.unbounded_integers.insert(column);
        }
        if let Some((_, set)) = self.catalogue.sets.last_mut().filter(|_| self.is_in_set)
            && set.members.last().is_none_or(|member| member.0 != column)
        {
            set.members.push((column, column.into()));
        }
        for pair in entries.chunks(2) {
            let (row, value) = (self.row(pair[0])?, self.finite(pair[1])?);
            self.rows[row].entries.push((column, value));
        }
        Ok(())
    }

    fn open_set(&mut self, is_type_2: bool, name: Option<&str>) {
        let sets = &mut self.catalogue.sets;
        let name = name.map_or_else(|| format!("sos{}", sets.len() + 1), str::to_owned);
        sets.push((
            name,
            OrderedSet {
                is_type_2,
                members: Vec::new(),
            },
        ));
    }

    /// A set opens with its type, as in `S2 SOS name 5`. A member is `x 1`, `x:1` or `name x 1`.
    fn set_line(&mut self, fields: &[&'a str]) -> Result<()> {
        let is_column = |name: &str| self.catalogue.columns.contains_key(name);
        let is_member = fields.len() > 1
            && is_column(fields[fields.len() - 2])
            && parse_number(fields[fields.len() - 1]).is_some();
        if matches!(fields[0], "S1" | "S2") && !is_member {
            self.open_set(
                fields[0] == "S2",
                fields[1..].iter().copied().find(|&name| name != "SOS"),
            );
            return Ok(());
        }
        let (name, weight) = match *fields {
            [.., name, weight] if is_member => (name, Some(weight)),
            [.., last]
                if let Some((name, weight)) =
                    last.rsplit_once(':').filter(|_| !is_column(last)) =>
            {
                (name, Some(weight))
            }
            _ => (fields[fields.len() - 1], None),
        };
        let (column, weight) = (
            self.catalogue.columns.get_index_of(name),
            weight.map(|weight| self.finite(weight)).transpose()?,
        );
        let Some(((_, set), column)) = self.catalogue.sets.last_mut().zip(column) else {
            return Err(self.expected(
                fields,
                "a set's type, S1 or S2, or a column with its weight",
            ));
        };
        set.members
            .push((column as u32, weight.unwrap_or(set.members.len() as f64)));
        Ok(())
    }

    fn indicator(&mut self, fields: &[&'a str]) -> Result<()> {
        let expected = || self.expected(fields, "`IF`, a row, a binary column, and 0 or 1");
        let ["IF", row, column, value] = *fields else {
            return Err(expected());
        };
        let column = self
            .catalogue
            .columns
            .get_index_of(column)
            .ok_or_else(expected)?;
        let (row, value) = (self.row(row)?, self.finite(value)?);
        self.rows[row].indicator = Some((column as u32, value));
        Ok(())
    }

    /// A `$` in the place of a row's name opens a comment.
    fn without_comment<'f>(&self, pairs: &'f [&'a str]) -> &'f [&'a str] {
        let opens_comment = |name: &&str| name.starts_with('$') && !self.rows.contains_key(name);
        let count = pairs.iter().step_by(2).position(opens_comment);
        count.map_or(pairs, |count| &pairs[..2 * count])
    }

    fn row_values(&mut self, fields: &[&'a str]) -> Result<()> {
        let after_name = self.without_comment(&fields[1..]);
        let (vector, pairs) = match (after_name.len() % 2, fields.len() % 2) {
            (0, _) if fields.len() > 1 => (fields[0], after_name),
            (_, 0) => (&fields[0][..0], fields),
            _ => return Err(self.expected(fields, "a name, then rows with their values")),
        };
        for pair in pairs.chunks(2) {
            let (row, value) = (self.row(pair[0])?, self.number(pair[1])?);
            if !self.is_first_vector(vector) {
                continue;
            }
            let slot = match self.section {
                Section::Ranges => &mut self.rows[row].range,
                _ => &mut self.rows[row].right_side,
            };
            if *slot.get_or_insert(value) != value {
                self.notice(pair[1], "the row already has a value, which is kept");
            }
        }
        Ok(())
    }

    /// A file may hold several vectors to choose from. The first is the one that counts, and a line
    /// without a name goes on with the vector of the line before.
    fn is_first_vector(&mut self, name: &'a str) -> bool {
        if name.is_empty() {
            return !self.is_in_other_vector;
        }
        let is_first = *self.vector.get_or_insert(name) == name;
        self.is_in_other_vector = !is_first;
        if !is_first && !std::mem::replace(&mut self.skips_a_vector, true) {
            let cause = format!("only the section's first vector is used, and `{name}` is another");
            self.notice(name, cause);
        }
        is_first
    }

    fn bound(&mut self, fields: &[&'a str]) -> Result<()> {
        let kind = fields[0].to_ascii_uppercase();
        let needs_value = match kind.as_str() {
            "UP" | "LO" | "FX" | "LI" | "UI" => true,
            "FR" | "MI" | "PL" | "BV" | "SC" | "SI" => false,
            _ => return Err(self.expected(fields, "a type of bound: LO, UP, FX, FR, MI or PL")),
        };
        let is_column = |name: &str| self.catalogue.columns.contains_key(name);
        let unnamed = &fields[0][..0];
        let (vector, name, value) = match fields[1..] {
            [vector, name, value] => (vector, name, Some(value)),
            [vector, name, value, comment, ..] if comment.starts_with('$') => {
                (vector, name, Some(value))
            }
            [name, value] if needs_value || (is_column(name) && !is_column(value)) => {
                (unnamed, name, Some(value))
            }
            [vector, name] => (vector, name, None),
            [name] if !needs_value => (unnamed, name, None),
            _ => return Err(self.expected(fields, "a bound's type, name, column and value")),
        };
        let value = as_bound(value.map_or(Ok(0.0), |value| self.number(value))?);
        if !self.is_first_vector(vector) {
            return Ok(());
        }
        let column = self.late_column(name);
        self.unbounded_integers.remove(&column);
        if matches!(kind.as_str(), "LI" | "UI" | "BV" | "SI") {
            self.catalogue.make_integer(column);
        }
        if matches!(kind.as_str(), "SC" | "SI") {
            self.catalogue.semi_continuous.insert(column);
        }
        let column = &mut self.catalogue.columns[column as usize];
        match kind.as_str() {
            "LO" | "LI" => column.lower = Some(value),
            "UP" | "UI" => column.upper = Some(value),
            "FX" => (column.lower, column.upper) = (Some(value), Some(value)),
            "FR" => (column.lower, column.upper) = (Some(f64::NEG_INFINITY), None),
            "MI" => column.lower = Some(f64::NEG_INFINITY),
            "PL" => column.upper = None,
            "BV" => *column = Column::BINARY,
            // A semi-continuous column with a value of 0, or with none, has no upper bound.
            _ => column.upper = Some(value).filter(|&value| value != 0.0),
        }
        Ok(())
    }

    fn quadratic_entries(&mut self, fields: &[&'a str]) -> Result<()> {
        if fields.len() < 3 || fields.len().is_multiple_of(2) {
            return Err(self.expected(fields, "two columns and a coefficient"));
        }
        let first = self.late_column(fields[0]);
        for pair in fields[1..].chunks(2) {
            let entry = (first, self.late_column(pair[0]), self.finite(pair[1])?);
            if let Some(section) = &mut self.quadratic {
                section.entries.push(entry);
            }
        }
        Ok(())
    }

    fn close_quadratic(&mut self) {
        let Some(section) = self.quadratic.take() else {
            return;
        };
        let (keyword, row) = (section.keyword, section.row);
        let (form, warning) = section.finish();
        match row {
            Some(row) => self.rows[row].quadratic += form,
            None => self.catalogue.objective += form,
        }
        if let Some(warning) = warning {
            self.warn(keyword, format!("{keyword} {warning}"));
        }
    }

    /// Some writers leave a column without linear coefficients out of COLUMNS.
    fn late_column(&mut self, name: &'a str) -> u32 {
        let known = self.catalogue.columns.len();
        let column = self.catalogue.column(name);
        if column as usize == known {
            self.warn(
                name,
                format!("`{name}` is not in COLUMNS, and is taken as a new variable"),
            );
        }
        column
    }

    fn row(&self, name: &str) -> Result<usize> {
        self.rows.get_index_of(name).ok_or_else(|| {
            let cause = format!("row `{name}` is not declared in ROWS");
            self.error(name, unknown(cause, name, self.rows.keys().copied()))
        })
    }

    fn number(&self, field: &str) -> Result<f64> {
        parse_number(field).ok_or_else(|| self.expected(&[field], "a number"))
    }

    fn finite(&self, field: &str) -> Result<f64> {
        let value = Some(self.number(field)?).filter(|value| value.is_finite());
        value.ok_or_else(|| self.expected(&[field], "a finite number"))
    }

    fn expected(&self, fields: &[&str], what: &str) -> ReadError {
        let span = |field| self.document.span_of(field);
        let span = span(fields[0]).start..span(fields[fields.len() - 1]).end;
        let found = fields.join(" ");
        (self.document).error(span, format!("expected {what}, found `{found}`"))
    }

    fn error(&self, place: &str, cause: impl Into<String>) -> ReadError {
        self.document.error_on(place, cause)
    }

    fn warn(&mut self, place: &str, cause: impl Into<String>) {
        let warning = || self.document.error_on(place, cause);
        self.catalogue.warnings.add(warning);
    }

    fn notice(&mut self, place: &str, cause: impl Into<String>) {
        let warning = || self.document.error_on(place, cause);
        self.catalogue.warnings.notice(warning);
    }
}
