//! From a sheet's saved Solver model to a problem.

use formualizer_parse::UnaryOperator;
use rustc_hash::FxHashSet;
use veilopt_shared::{Evaluator, Function, Sense, Variable};

use super::{
    address::Place,
    all_different::{self, MOST_CELLS},
    book::Expression,
    book::{Book, Literal},
    calculation::{Calculation, Fault, Inputs, Number, Point, SAME_NUMBER, Scalar, Value},
    dependents::may_vary,
    file::{archive::Archive, load::load},
    labels::Labels,
    setup::{
        Author, Constraint, Goal, Relation, Setup, choose_sheet, sheet_names, sheets_with_models,
    },
};
use crate::{Instance, Names, ReadError, Result, algebra::Form, document::File, error::Warnings};

/// What Solver and its users write for infinity.
const NO_BOUND: f64 = 1e30;

/// Cash flows have no worth at a rate of −100%.
const LEAST_RATE: f64 = -0.9999;

/// How far a finished function may lie from its cell's saved value, as a share of its terms' sizes.
const AGREEMENT: f64 = 1e-6;

pub fn read(file: &File, sheet: Option<&str>) -> Result<Instance> {
    let book = load(file, &mut Archive::open(file)?)?;
    let setup = Setup::read(file, &book, choose_sheet(&book, sheet)?)?;
    let labels = Labels::new(&book, &setup);
    let integers = integers(&book, &setup)?;
    let mut warnings = Warnings::default();
    let others: Vec<_> = sheets_with_models(&book)
        .into_iter()
        .filter(|&other| other != setup.sheet)
        .collect();
    if sheet.is_none() && !others.is_empty() {
        let cause = format!(
            "this sheet's model is read; another is saved on {}",
            sheet_names(&book, others)
        );
        warnings.notice(|| book.error_in(setup.sheet, cause));
    }
    if setup.ignores_integers && !integers.is_empty() {
        let cause = "Solver's option \"Ignore Integer Constraints\" is not followed: the whole-number constraints hold; delete them to allow fractions";
        warnings.notice(|| book.error_in(setup.sheet, cause));
    }
    let mut instance = build(file, &book, &setup, &labels, &mut warnings)?;
    let count = instance.problem().variables.len() as u32;
    (instance.integers, instance.comparison_allowance) = (integers, SAME_NUMBER);
    (instance.integers).extend(count - all_different::further_variables(&setup) as u32..count);
    warnings.attach_to(&mut instance);
    Ok(instance)
}

fn integers(book: &Book, setup: &Setup) -> Result<Vec<u32>> {
    let mut listed = Vec::new();
    for Constraint { left, relation, .. } in setup
        .constraints
        .iter()
        .filter(|constraint| constraint.relation.is_discrete())
    {
        if *relation == Relation::AllDifferent && left.len() > MOST_CELLS {
            let cause = format!(
                "at most {MOST_CELLS} cells can be all different, and here are {}",
                left.len()
            );
            return Err(book.error_at(left[0], cause));
        }
        for &place in left {
            let cause = "the cell must be a whole number, but is no variable cell";
            listed.push(
                setup
                    .variables
                    .get_index_of(&place)
                    .ok_or_else(|| book.error_at(place, cause))?,
            );
        }
    }
    listed.sort_unstable();
    listed.dedup();
    Ok(listed.into_iter().map(|j| j as u32).collect())
}

struct Builder<'b> {
    book: &'b Book,
    setup: &'b Setup<'b>,
    calculation: Calculation<'b>,
    variables: Vec<Variable>,
    /// The variables whose own lower limit is all that holds them.
    bounded_below: FxHashSet<usize>,
    /// Each row's cell, the number of its constraint, and its value at the saved point.
    rows: Vec<(Place, usize, f64)>,
}

fn build(
    file: &File,
    book: &Book,
    setup: &Setup,
    labels: &Labels,
    warnings: &mut Warnings,
) -> Result<Instance> {
    let places: Vec<_> = setup.variables.iter().copied().collect();
    let variables: Vec<_> = places
        .iter()
        .map(|&place| Variable {
            start: start(book, place),
            ..Variable::FREE
        })
        .collect();
    let input = |(j, variable): (u32, &Variable)| {
        Scalar::Number(Number {
            form: Form::variable(j),
            at: variable.start,
        })
    };
    let inputs = places
        .iter()
        .copied()
        .zip((0..).zip(&variables).map(input))
        .collect();
    let may_vary = may_vary(file, book, &places)?;
    // Many functions pass over a blank, so what was saved with one is not what 0 gives.
    let is_number = |&place: &Place| matches!(book.saved(place), Literal::Number(_));
    let point = if places.iter().all(is_number) {
        Point::Saved
    } else {
        check_saved_values(file, book, setup, &may_vary)?;
        Point::New
    };
    let mut calculation = Calculation::new(file, book, inputs, &may_vary, point);
    calculation
        .arithmetic
        .assembly
        .set_variables(variables.clone());
    let mut builder = Builder {
        book,
        setup,
        calculation,
        variables,
        bounded_below: FxHashSet::default(),
        rows: Vec::new(),
    };
    let objective = builder.add_objective(warnings)?;
    for (k, constraint) in (1..).zip(&setup.constraints) {
        builder.add_constraint(k, constraint, warnings)?;
    }
    let Builder {
        calculation,
        mut variables,
        bounded_below,
        rows,
        ..
    } = builder;
    for (j, variable) in variables.iter_mut().enumerate() {
        if setup.is_non_negative && j < places.len() && !bounded_below.contains(&j) {
            variable.lower = variable.lower.max(0.0);
        }
        (variable.lower, variable.upper) = open_ended(variable.lower, variable.upper);
    }
    note_doubts(book, &calculation, warnings);
    let mut named = FxHashSet::default();
    let row_name = |&(place, k, _): &(Place, usize, f64)| match named.insert(place) {
        true => labels.name(place),
        false => format!("{}, constraint {k}", labels.name(place)),
    };
    let mut names = Names {
        variables: places.iter().map(|&place| labels.name(place)).collect(),
        rows: rows.iter().map(row_name).collect(),
        objective: setup.objective.map(|place| labels.name(place)),
    };
    let mut assembly = calculation.arithmetic.assembly;
    for rate in calculation.rates {
        let name = format!("{} in {}", rate.function, labels.name(rate.place));
        let rows = [
            ("gives a worth of 0", Some(rate.worth), 0.0),
            ("is the rate near its guess", rate.slope, f64::INFINITY),
        ];
        for (meaning, body, upper) in rows {
            if let Some(body) = body {
                (assembly.add_row(0.0, body.form, upper))
                    .map_err(|cause| book.error_at(rate.place, format!("the rate {cause}")))?;
                names.rows.push(format!("{name} {meaning}"));
            }
        }
        names.variables.push(name);
    }
    for Constraint { left, .. } in all_different::groups(setup) {
        let cells = Vec::from_iter(
            left.iter()
                .filter_map(|place| setup.variables.get_index_of(place)),
        );
        all_different::add(&cells, &mut variables, &mut names, &mut assembly)
            .map_err(|cause| book.error_at(left[0], format!("the constraint {cause}")))?;
    }
    assembly.set_variables(variables);
    let instance = assembly.finish(file.name, names)?;
    let expected = rows.iter().map(|&(place, _, at)| (place, at));
    if let Some(place) = first_astray(&instance, setup.objective.zip(objective), expected) {
        let cause = "at the saved point, the model does not give this cell's saved value: a formula on the way jumps there, or loses its digits";
        warnings.notice(|| book.error_at(place, cause));
    }
    Ok(instance)
}

/// The variable cells as they were saved, blank or not.
pub fn saved_inputs(book: &Book, setup: &Setup) -> Inputs {
    let saved = |&place: &Place| (place, book.saved(place).into());
    setup.variables.iter().map(saved).collect()
}

fn check_saved_values(file: &File, book: &Book, setup: &Setup, may_vary: &[bool]) -> Result<()> {
    let inputs = saved_inputs(book, setup);
    let mut calculation = Calculation::new(file, book, inputs, may_vary, Point::Saved);
    let mut places = Vec::from_iter(setup.objective);
    for constraint in &setup.constraints {
        places.extend(&constraint.left);
        if let Some(script) = constraint.right
            && let Value::Area(area) = calculation.formula(script.tree(book), setup.sheet)?
        {
            places.extend(area.places().take(constraint.left.len()));
        }
    }
    for place in places {
        if let (Scalar::Fault(Fault::Refused(error)), _) = calculation.cell(place)? {
            return Err((*error).clone());
        }
    }
    Ok(())
}

fn start(book: &Book, place: Place) -> f64 {
    match book.saved(place) {
        Literal::Number(number) => *number,
        Literal::Truth(holds) => (*holds).into(),
        _ => 0.0,
    }
}

fn open_ended(lower: f64, upper: f64) -> (f64, f64) {
    (
        if lower <= -NO_BOUND {
            f64::NEG_INFINITY
        } else {
            lower
        },
        if upper >= NO_BOUND {
            f64::INFINITY
        } else {
            upper
        },
    )
}

fn note_doubts(book: &Book, calculation: &Calculation, warnings: &mut Warnings) {
    if let Some(place) = calculation.first_link {
        let cause =
            "the formula has a link to another file, which is not opened; its saved value is used";
        warnings.notice(|| book.error_at(place, cause));
    }
}

/// The cells were held against the saved values one by one. This holds the finished functions
/// against them too, as the solver will evaluate those.
fn first_astray(
    instance: &Instance,
    objective: Option<(Place, f64)>,
    rows: impl Iterator<Item = (Place, f64)>,
) -> Option<Place> {
    let problem = instance.problem();
    let point: Vec<_> = problem
        .variables
        .iter()
        .map(|variable| variable.start)
        .collect();
    let at = Evaluator::new(problem, &point);
    let weight = |row: &veilopt_shared::Coefficients, x: &[f64]| {
        row.entries().map(|(j, a)| (a * x[j]).abs()).sum::<f64>()
    };
    let size = |f: &Function| {
        f.constant.abs() + weight(&f.linear, &point) + weight(&f.nonlinear, at.term_values())
    };
    let quadratic: f64 = problem
        .quadratic
        .iter()
        .zip(&point)
        .map(|(row, x)| x.abs() * weight(row, &point))
        .sum();
    let objective =
        objective.map(|cell| (cell, at.objective(), size(&problem.objective) + quadratic));
    let rows = rows
        .zip(&problem.rows)
        .map(|(cell, row)| (cell, at.value(&row.body), size(&row.body)));
    // A sum of squares that is zero but for rounding has no size to go by.
    let is_astray = |&((_, saved), ours, size): &((Place, f64), f64, f64)| {
        (ours - saved).abs() > AGREEMENT * (size + AGREEMENT)
    };
    objective
        .into_iter()
        .chain(rows)
        .find(is_astray)
        .map(|((place, _), ..)| place)
}

impl<'b> Builder<'b> {
    fn number(&mut self, place: Place) -> Result<Number> {
        let (scalar, _) = self.calculation.cell(place)?;
        self.add_rates();
        as_number(scalar, |cause| {
            self.book
                .error_at(place, format!("the model needs a number here, {cause}"))
        })
    }

    /// Gives a variable to each rate of return that has been met since the last call.
    fn add_rates(&mut self) {
        let known = self.variables.len() - self.setup.variables.len();
        let new = &self.calculation.rates[known..];
        if !new.is_empty() {
            self.variables.extend(new.iter().map(|rate| Variable {
                lower: LEAST_RATE,
                upper: f64::INFINITY,
                start: rate.start,
            }));
            (self.calculation.arithmetic.assembly).set_variables(self.variables.clone());
        }
    }

    /// Returns its value at the saved point, unless it has a target.
    fn add_objective(&mut self, warnings: &mut Warnings) -> Result<Option<f64>> {
        let Some(place) = self.setup.objective else {
            return Ok(None);
        };
        let cell = self.number(place)?;
        if cell.constant().is_some() {
            warnings.notice(|| {
                self.book.error_at(
                    place,
                    "the objective does not change with the variable cells",
                )
            });
        }
        let (sense, objective, at) = match self.setup.goal {
            Goal::Maximum => (Sense::Maximise, cell.form, Some(cell.at)),
            Goal::Minimum => (Sense::Minimise, cell.form, Some(cell.at)),
            Goal::Target(target) => {
                self.add_row((place, 0), cell, (target, target))?;
                (Sense::Minimise, target.into(), None)
            }
        };
        (self
            .calculation
            .arithmetic
            .assembly
            .set_objective(sense, objective))
        .map_err(|cause| self.book.error_at(place, format!("the objective {cause}")))?;
        Ok(at)
    }

    /// A constant limit on a variable cell itself is a bound, as it is for Solver.
    fn add_constraint(
        &mut self,
        k: usize,
        constraint: &Constraint<'b>,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let sides = self.right_sides(k, constraint)?;
        let mut constant_rows = 0;
        for (&place, right) in constraint.left.iter().zip(sides.iter().cycle()) {
            let limit = right.constant();
            let end = limit.unwrap_or(0.0);
            let (lower, upper) = match constraint.relation {
                Relation::AtMost => (f64::NEG_INFINITY, end),
                Relation::Equal => (end, end),
                Relation::AtLeast => (end, f64::INFINITY),
                Relation::Binary => (0.0, 1.0),
                Relation::Integer | Relation::AllDifferent => continue,
            };
            if let (Some(j), Some(_)) = (self.setup.variables.get_index_of(&place), limit) {
                if lower > f64::NEG_INFINITY && self.replaces_zero(constraint) {
                    self.bounded_below.insert(j);
                }
                let variable = &mut self.variables[j];
                (variable.lower, variable.upper) =
                    (variable.lower.max(lower), variable.upper.min(upper));
                continue;
            }
            let left = self.number(place)?;
            let body = if limit.is_some() {
                left
            } else {
                left - right.clone()
            };
            constant_rows += usize::from(body.constant().is_some());
            self.add_row((place, k), body, open_ended(lower, upper))?;
        }
        if constant_rows == constraint.left.len() {
            let cause = format!(
                "constraint {k} does not change with the variable cells; it may hold numbers where formulas were meant"
            );
            warnings.notice(|| self.book.error_at(constraint.left[0], cause));
        }
        Ok(())
    }

    /// Whether a lower limit takes the place of the 0 of "Make Unconstrained Variables Non-Negative".
    /// For Solver a number or a cell does, and a formula does not. In LibreOffice nothing does.
    fn replaces_zero(&self, constraint: &Constraint) -> bool {
        fn is_formula(tree: &Expression) -> bool {
            match tree {
                Expression::Unary(
                    UnaryOperator::Minus | UnaryOperator::Plus | UnaryOperator::Percent,
                    operand,
                ) => {
                    !matches!(**operand, Expression::Literal(_) | Expression::Unary(..))
                        || is_formula(operand)
                }
                Expression::Chain(..) | Expression::Call(..) => true,
                _ => false,
            }
        }
        let tree = constraint.right.map(|script| script.tree(self.book));
        self.setup.author != Author::LibreOffice
            && (constraint.relation == Relation::Equal || !tree.is_some_and(is_formula))
    }

    /// One for all cells of the left side, or one for each.
    fn right_sides(&mut self, k: usize, constraint: &Constraint<'b>) -> Result<Vec<Number>> {
        let Some(script) = constraint.right else {
            return Ok(vec![0.0.into()]);
        };
        let (book, sheet) = (self.book, self.setup.sheet);
        let error = |cause: String| {
            book.error_in(
                sheet,
                format!(
                    "the right side of constraint {k} is `{}`, {cause}",
                    script.text
                ),
            )
        };
        let value = self.calculation.formula(script.tree(book), sheet)?;
        self.add_rates();
        let (rows, columns) = value.shape();
        let (count, needed) = (rows.saturating_mul(columns), constraint.left.len());
        if count != 1 && count != needed {
            return Err(error(format!(
                "which has {count} cells where the left side has {needed}"
            )));
        }
        match value {
            Value::Area(area) => area.places().map(|place| self.number(place)).collect(),
            Value::Array(grid) => grid
                .cells
                .iter()
                .map(|cell| as_number(cell.clone(), error))
                .collect(),
            Value::Scalar(scalar) => Ok(vec![as_number(scalar, error)?]),
            Value::Union(_) => Err(error("which is several ranges".to_owned())),
        }
    }

    fn add_row(
        &mut self,
        (place, k): (Place, usize),
        body: Number,
        (lower, upper): (f64, f64),
    ) -> Result<()> {
        self.rows.push((place, k, body.at));
        (self
            .calculation
            .arithmetic
            .assembly
            .add_row(lower, body.form, upper))
        .map_err(|cause| self.book.error_at(place, format!("the constraint {cause}")))
    }
}

/// `locate` finishes a sentence that ends in "but …".
fn as_number(scalar: Scalar, locate: impl Fn(String) -> ReadError) -> Result<Number> {
    scalar.number().map_err(|fault| match (fault, &scalar) {
        (Fault::Refused(error), _) => (*error).clone(),
        (_, Scalar::Text(text)) => locate(format!("but finds the text `{text}`")),
        (Fault::Error(code), _) => locate(format!("but finds the error {code}")),
        (Fault::Unknown(cause), _) => locate(format!("but {cause}")),
        (Fault::Pending, _) => locate("but it was not worked out".to_owned()),
    })
}
