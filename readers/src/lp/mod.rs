//! The CPLEX LP format, with quadratic objectives and rows.

mod expression;
mod statements;
mod tokens;

use veilopt_shared::Sense;

use super::{
    ReadError, Result,
    catalogue::Catalogue,
    document::Document,
    unsupported::{Feature, Refusals},
};
use crate::instance::Instance;
use tokens::{Kind, Token, Tokens};

#[derive(Clone, Copy)]
enum Section {
    Objective(Sense),
    Rows,
    Bounds,
    Integers,
    Binaries,
    SemiContinuous,
    Sets,
    Refused(Feature),
    End,
}

/// Longer headings come before those that they open with.
const HEADINGS: [(&[&str], Section); 10] = [
    (
        &["minimize", "minimise", "minimum", "min"],
        Section::Objective(Sense::Minimise),
    ),
    (
        &["maximize", "maximise", "maximum", "max"],
        Section::Objective(Sense::Maximise),
    ),
    (
        &[
            "subject to",
            "such that",
            "st",
            "s.t.",
            "st.",
            "lazy constraints",
            "user cuts",
        ],
        Section::Rows,
    ),
    (&["bounds", "bound"], Section::Bounds),
    (
        &["general constraints", "gencons"],
        Section::Refused(Feature::Logical),
    ),
    (
        &[
            "generals", "general", "gen", "integers", "integer", "ints", "int",
        ],
        Section::Integers,
    ),
    (&["binaries", "binary", "bin"], Section::Binaries),
    (
        &["semi - continuous", "semis", "semi"],
        Section::SemiContinuous,
    ),
    (&["sos"], Section::Sets),
    (&["end"], Section::End),
];

struct Reader<'a> {
    document: &'a Document<'a>,
    token: Token<'a>,
    rest: Tokens<'a>,
    catalogue: Catalogue<'a>,
    refusals: Refusals,
    has_objective: bool,
}

pub(super) fn read(document: &Document) -> Result<Instance> {
    let mut rest = Tokens::new(&document.text);
    let token = Token {
        opens_line: true,
        ..rest.next()
    };
    let mut reader = Reader {
        document,
        token,
        rest,
        catalogue: Catalogue::default(),
        refusals: Refusals::default(),
        has_objective: false,
    };
    let outcome = reader.sections();
    reader.refusals.before(outcome)?;
    let mut catalogue = reader.catalogue;
    for (name, column) in &catalogue.columns {
        if column.lower.is_none() && column.upper.is_some_and(|upper| upper < 0.0) {
            let cause =
                format!("`{name}` has a negative upper bound, and its lower bound is still 0");
            catalogue.warnings.add(|| document.error_on(name, cause));
        }
    }
    catalogue.finish(document)
}

impl<'a> Reader<'a> {
    fn sections(&mut self) -> Result<()> {
        self.refuse_other_dialect()?;
        let mut section = None;
        loop {
            self.document.reached(self.token.text)?;
            if let Some((heading, after)) = self.heading() {
                let keyword = self.token.text;
                self.rest = after;
                self.advance();
                self.open(heading, keyword)?;
                section = Some(heading);
                continue;
            }
            match (section, self.token.kind) {
                (None, _) => return Err(self.unexpected("`Minimize` or `Maximize`")),
                (Some(Section::End), Kind::End) => return Ok(()),
                (Some(Section::End), _) => return Err(self.unexpected("nothing after `End`")),
                (_, Kind::End) => {
                    let cause = "the file has no `End`; it may have been cut short";
                    let error = self.document.error_at_end(cause);
                    // A file that was cut hardly ever ends with a whole line.
                    if !self.document.text.ends_with('\n') {
                        return Err(error.remedy("if it is whole, add `End` as its last line"));
                    }
                    self.catalogue.warnings.notice(|| error);
                    return Ok(());
                }
                (Some(Section::Objective(_)), _) => {
                    return Err(self.unexpected("`+`, `-` or `Subject To`"));
                }
                (Some(Section::Rows), _) => self.row()?,
                (Some(Section::Bounds), _) => self.bound()?,
                (Some(Section::Integers), _) => self.integer(false)?,
                (Some(Section::Binaries), _) => self.integer(true)?,
                (Some(Section::SemiContinuous), _) => {
                    let column = self.variable()?;
                    self.catalogue.semi_continuous.insert(column);
                }
                (Some(Section::Sets), _) => self.ordered_set()?,
                (Some(Section::Refused(feature)), _) => {
                    let name = self.advance().text;
                    self.refuse(feature, name, &format!("`{name}` is one"));
                }
            }
        }
    }

    fn open(&mut self, section: Section, keyword: &str) -> Result<()> {
        let Section::Objective(sense) = section else {
            return Ok(());
        };
        if std::mem::replace(&mut self.has_objective, true) {
            return Err(self
                .document
                .error_on(keyword, "the file has a second objective"));
        }
        self.accept(":");
        self.catalogue.sense = sense;
        self.catalogue.objective_name = self.label();
        self.catalogue.objective = self.expression()?;
        Ok(())
    }

    /// lp_solve's format has the same extension, but other defaults and meanings.
    fn refuse_other_dialect(&self) -> Result<()> {
        let mut lines = self
            .document
            .text
            .lines()
            .filter(|line| !line.contains('\\'));
        let Some(line) = lines.find(|line| line.trim_end().ends_with(';')) else {
            return Ok(());
        };
        let cause = "statements end with `;`, as in lp_solve's format, not in CPLEX's";
        let error = self.document.error_on(line.trim(), cause);
        Err(error.remedy("remove each `;`, or convert the file to MPS"))
    }

    /// The section that opens here, and the text after its heading. A variable or row may have a
    /// keyword's name, so what follows must not continue a statement.
    fn heading(&self) -> Option<(Section, Tokens<'a>)> {
        if !self.token.opens_line || self.token.kind != Kind::Name {
            return None;
        }
        let spelled = |heading: &&str| {
            let (mut words, mut rest) = (heading.split(' '), self.rest);
            (self.token.is(words.next()?) && words.all(|word| rest.next().is(word))).then_some(rest)
        };
        let found = |&(spellings, section): &(&[&str], _)| {
            Some((section, spellings.iter().find_map(spelled)?))
        };
        let (section, after) = HEADINGS.iter().find_map(found)?;
        let next = { after }.next();
        let continues = match section {
            Section::Objective(_) if !self.has_objective => false,
            Section::Rows if next.text == "-" || next.text == "+" => false,
            _ => matches!(next.kind, Kind::Relation(_)) || matches!(next.text, ":" | "+" | "free"),
        };
        (next.opens_line || !continues).then_some((section, after))
    }

    fn at_label(&self) -> bool {
        let is_word = matches!(self.token.kind, Kind::Name | Kind::Number(_));
        is_word
            && self
                .rest
                .text
                .trim_start_matches([' ', '\t'])
                .starts_with(':')
    }

    fn label(&mut self) -> Option<&'a str> {
        let label = self.at_label().then(|| self.advance().text)?;
        self.advance();
        Some(label)
    }

    fn advance(&mut self) -> Token<'a> {
        std::mem::replace(&mut self.token, self.rest.next())
    }

    fn accept(&mut self, text: &str) -> bool {
        self.token.is(text).then(|| self.advance()).is_some()
    }

    fn unexpected(&self, what: &str) -> ReadError {
        let cause = match self.token.text {
            "" => format!("expected {what}, but the file ends"),
            found => format!("expected {what}, found `{found}`"),
        };
        self.document.error_on(self.token.text, cause)
    }

    fn warn(&mut self, place: &str, cause: impl Into<String>) {
        (self.catalogue.warnings).add(|| self.document.error_on(place, cause));
    }

    fn refuse(&mut self, feature: Feature, place: &str, found: &str) {
        (self.refusals).add(feature, found, |cause| self.document.error_on(place, cause));
    }
}
