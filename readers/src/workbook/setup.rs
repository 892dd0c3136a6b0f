//! What Solver's dialog holds. Excel, OpenSolver and LibreOffice save it as hidden names of a sheet.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::{
    address::{Area, Place},
    book::Expression,
    book::{Book, Literal, Script},
    calculation::{Calculation, Fault, Point, Scalar, Value},
};
use crate::{
    ReadError, Result,
    document::File,
    error::{in_words, unknown},
    limits,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Maximum,
    Minimum,
    Target(f64),
}

/// In the order of Solver's numbers for them, from 1, and with the signs of its settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Relation {
    #[serde(rename = "<=")]
    AtMost,
    #[serde(rename = "=")]
    Equal,
    #[serde(rename = ">=")]
    AtLeast,
    #[serde(rename = "int")]
    Integer,
    #[serde(rename = "bin")]
    Binary,
    #[serde(rename = "dif")]
    AllDifferent,
}

impl Relation {
    pub fn numbered(number: f64) -> Option<Self> {
        use Relation::*;
        let all = [AtMost, Equal, AtLeast, Integer, Binary, AllDifferent];
        all.get((number as usize).wrapping_sub(1)).copied()
    }

    pub fn is_discrete(self) -> bool {
        matches!(self, Self::Integer | Self::Binary | Self::AllDifferent)
    }
}

pub struct Constraint<'b> {
    pub left: Vec<Place>,
    pub relation: Relation,
    /// A discrete relation has none.
    pub right: Option<&'b Script>,
}

pub struct Setup<'b> {
    pub sheet: usize,
    /// Without one, any point that meets the constraints will do.
    pub objective: Option<Place>,
    pub goal: Goal,
    pub variables: IndexSet<Place, FxBuildHasher>,
    pub constraints: Vec<Constraint<'b>>,
    /// The ranges that the variables and the constraints were listed as.
    pub ranges: Vec<Area>,
    /// Whether a variable that no constraint bounds from below is at least 0.
    pub is_non_negative: bool,
    pub author: Author,
    /// Whether "Ignore Integer Constraints" is ticked.
    pub ignores_integers: bool,
}

/// The program that saved a model, which has its own defaults for the names that it leaves out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    /// From 2010 on.
    Excel,
    OpenSolver,
    LibreOffice,
    /// An older Excel, or a script.
    Unknown,
}

impl Author {
    fn of(book: &Book, sheet: usize) -> Self {
        let has = |prefix: &str| {
            let mut names = book.names.keys();
            names.any(|(own, name)| *own == Some(sheet) && name.starts_with(prefix))
        };
        let version = saved(book, sheet, "ver").map(|script| script.text.trim());
        if has("solver_lo_") {
            Self::LibreOffice
        } else if has("opensolver_") {
            Self::OpenSolver
        } else if version == Some("3") {
            Self::Excel
        } else {
            Self::Unknown
        }
    }
}

pub fn saved<'b>(book: &'b Book, sheet: usize, key: &str) -> Option<&'b Script> {
    let script = book.names.get(&(Some(sheet), format!("solver_{key}")));
    script.filter(|script| !matches!(script.text.trim(), "" | "\"\""))
}

/// Opening the dialog is enough to leave some of the names, so it is the variables that tell.
pub fn sheets_with_models(book: &Book) -> Vec<usize> {
    (0..book.sheets.len())
        .filter(|&sheet| saved(book, sheet, "adj").is_some())
        .collect()
}

pub fn sheet_names(book: &Book, sheets: impl IntoIterator<Item = usize>) -> String {
    in_words(
        sheets
            .into_iter()
            .map(|sheet| format!("`{}`", book.sheets[sheet].name)),
    )
}

pub fn sheet_called(book: &Book, name: &str) -> Result<usize> {
    let names = || book.sheets.iter().map(|sheet| sheet.name.as_str());
    let found =
        (book.sheet_named(name)).or_else(|| names().position(|own| own.trim() == name.trim()));
    let cause = || unknown(format!("there is no sheet `{name}`"), name, names());
    found.ok_or_else(|| ReadError::in_file(&book.file, cause()))
}

/// Unless one is named, it is the sheet that the workbook opens on, as for Solver, or else the first.
pub fn choose_sheet(book: &Book, name: Option<&str>) -> Result<usize> {
    let sheets = sheets_with_models(book);
    let Some(&first) = sheets.first() else {
        return Err(ReadError::in_file(&book.file, "the workbook has no saved Solver model").remedy(
            "set one up in Solver's dialog, or in the page; if the workbook holds data, give its model first",
        ));
    };
    let error = match name.map(|name| sheet_called(book, name)) {
        None if sheets.contains(&book.active_sheet) => return Ok(book.active_sheet),
        None => return Ok(first),
        Some(Ok(sheet)) if sheets.contains(&sheet) => return Ok(sheet),
        Some(Ok(sheet)) => book.error_in(sheet, "it has no saved Solver model"),
        Some(Err(error)) => error,
    };
    Err(error.remedy(format!("a model is saved on {}", sheet_names(book, sheets))))
}

struct Settings<'b, 'c> {
    book: &'b Book,
    sheet: usize,
    calculation: Calculation<'c>,
    ranges: Vec<Area>,
    cell_count: usize,
}

impl<'b> Setup<'b> {
    pub fn read(file: &File, book: &'b Book, sheet: usize) -> Result<Self> {
        let calculation = Calculation::new(file, book, FxHashMap::default(), &[], Point::Saved);
        let mut settings = Settings {
            book,
            sheet,
            calculation,
            ranges: Vec::new(),
            cell_count: 0,
        };
        let variables = IndexSet::from_iter(settings.cells("adj", "the variable cells")?);
        let count = settings.number("num")?.unwrap_or(0.0) as usize;
        let mut constraints = (1..=count)
            .map(|k| settings.constraint(k))
            .collect::<Result<Vec<_>>>()?;
        // LibreOffice's option to take every variable for a whole number.
        if settings.number("int")? == Some(1.0) {
            let left = variables.iter().copied().collect();
            constraints.push(Constraint {
                left,
                relation: Relation::Integer,
                right: None,
            });
        }
        let objective = settings.objective()?;
        let author = Author::of(book, sheet);
        let goal = match settings.number("typ")? {
            Some(1.0) => Goal::Maximum,
            Some(2.0) => Goal::Minimum,
            Some(3.0) => Goal::Target(settings.number("val")?.unwrap_or(0.0)),
            _ if objective.is_none() || author == Author::OpenSolver => Goal::Minimum,
            None if author != Author::Unknown => Goal::Maximum,
            _ => {
                return Err(settings
                    .error("the saved model does not say whether to maximise or to minimise"));
            }
        };
        if saved(book, sheet, "adj1").is_some() {
            return Err(settings.error(
                "the saved model has further blocks of variable cells, which another solver added",
            ));
        }
        let is_non_negative = match settings.number("neg")? {
            Some(choice) => choice == 1.0,
            None => matches!(author, Author::Excel | Author::OpenSolver),
        };
        let ignores_integers = settings
            .number("rlx")
            .is_ok_and(|choice| choice == Some(1.0));
        Ok(Self {
            sheet,
            objective,
            goal,
            variables,
            constraints,
            ranges: settings.ranges,
            is_non_negative,
            author,
            ignores_integers,
        })
    }
}

impl<'b: 'c, 'c> Settings<'b, 'c> {
    fn error(&self, cause: impl AsRef<str>) -> ReadError {
        (self.book.error_in(self.sheet, cause))
            .remedy("mend it in Solver's dialog, in the spreadsheet or in the page")
    }

    fn number(&mut self, key: &str) -> Result<Option<f64>> {
        let Some(script) = saved(self.book, self.sheet, key) else {
            return Ok(None);
        };
        let scalar = match self
            .calculation
            .formula(script.tree(self.book), self.sheet)?
        {
            Value::Scalar(scalar) => scalar,
            Value::Area(area) if area.size() == 1 => self.calculation.cell(area.first())?.0,
            _ => Scalar::Fault(Fault::error("#VALUE!")),
        };
        let number = scalar.constant(key).map(Some);
        number.map_err(|_| {
            self.error(format!(
                "Solver's setting `solver_{key}` is `{}`, and no number",
                script.text
            ))
        })
    }

    fn cells(&mut self, key: &str, what: &str) -> Result<Vec<Place>> {
        let script = saved(self.book, self.sheet, key)
            .ok_or_else(|| self.error(format!("the saved model lacks {what}")))?;
        let areas = self
            .calculation
            .formula(script.tree(self.book), self.sheet)?
            .areas()
            .map_err(|_| {
                self.error(format!(
                    "the saved model has `{}` for {what}, which is no range of this workbook",
                    script.text
                ))
            })?;
        self.cell_count = areas.iter().fold(self.cell_count, |count, area| {
            count.saturating_add(area.size())
        });
        let limit = limits::SOLVER_CELLS;
        if self.cell_count > limit {
            return Err(self.error(format!(
                "the saved model lists more than the limit of {limit} cells"
            )));
        }
        self.ranges.extend(&areas);
        Ok(areas.into_iter().flat_map(Area::places).collect())
    }

    fn objective(&mut self) -> Result<Option<Place>> {
        let tree = saved(self.book, self.sheet, "opt").map(|script| script.tree(self.book));
        if matches!(tree, None | Some(Expression::Literal(Literal::Number(0.0)))) {
            return Ok(None);
        }
        match self.cells("opt", "the objective")?[..] {
            [place] => Ok(Some(place)),
            _ => Err(self.error("the objective must be one cell")),
        }
    }

    fn constraint(&mut self, k: usize) -> Result<Constraint<'b>> {
        let left = self.cells(
            &format!("lhs{k}"),
            &format!("the left side of constraint {k}"),
        )?;
        let relation = (self
            .number(&format!("rel{k}"))?
            .and_then(Relation::numbered))
        .ok_or_else(|| {
            self.error(format!(
                "constraint {k} has a kind of relation that is not known"
            ))
        })?;
        let right =
            saved(self.book, self.sheet, &format!("rhs{k}")).filter(|_| !relation.is_discrete());
        if right.is_none() && !relation.is_discrete() {
            return Err(self.error(format!(
                "the saved model lacks the right side of constraint {k}"
            )));
        }
        if let Some(script) = right
            && let Expression::Opaque(cause) = script.tree(self.book)
        {
            return Err(self.error(format!(
                "the right side of constraint {k} is `{}`, but {cause}",
                script.text
            )));
        }
        Ok(Constraint {
            left,
            relation,
            right,
        })
    }
}
