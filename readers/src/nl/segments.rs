//! The segments that follow a `.nl` file's header, in any order.

use std::collections::BTreeMap;

use veilopt_shared::{Sense, Variable};

use super::{expression::Expressions, header::Header, input::Input};
use crate::{
    ReadError, Result,
    algebra::{Assembly, Form},
    instance::{Instance, Names},
    unsupported::{Feature, Refusals},
};

const INFINITY: f64 = f64::INFINITY;

/// A suffix's kind: its low two bits say what it is attached to, and the next that it is real.
const SUFFIX_OWNER: i64 = 3;
const SUFFIX_IS_REAL: i64 = 4;

struct Segments<'a, I> {
    input: I,
    header: &'a Header,
    names: Names,
    refusals: &'a mut Refusals,
    assembly: Assembly,
    expressions: Expressions,
    variables: Vec<Variable>,
    bodies: Vec<Form>,
    row_bounds: Vec<(f64, f64)>,
    multipliers: Option<Vec<f64>>,
    objective: Form,
    sense: Option<Sense>,
    has_variable_bounds: bool,
    has_gradient: bool,
    linear_entries: usize,
    /// The logical constraints, by their numbers.
    conditions: BTreeMap<usize, Form>,
    /// By variable, the number of its special ordered set and its weight there.
    memberships: BTreeMap<usize, (i64, f64)>,
}

pub(super) fn read(
    file: &str,
    input: impl Input,
    header: &Header,
    names: Names,
    refusals: &mut Refusals,
) -> Result<Instance> {
    let mut segments = Segments {
        input,
        header,
        names,
        refusals,
        assembly: Assembly::default(),
        expressions: Expressions::new(header.variables, header.defined_variables),
        variables: vec![Variable::FREE; header.variables],
        bodies: vec![Form::default(); header.rows],
        row_bounds: Vec::new(),
        multipliers: None,
        objective: Form::default(),
        sense: None,
        has_variable_bounds: false,
        has_gradient: false,
        linear_entries: 0,
        conditions: BTreeMap::new(),
        memberships: BTreeMap::new(),
    };
    while let Some(key) = segments.input.next_key() {
        segments.segment(key)?;
    }
    segments.check_complete()?;
    segments.finish(file)
}

impl<I: Input> Segments<'_, I> {
    fn segment(&mut self, key: u8) -> Result<()> {
        match key {
            b'C' => {
                let row = self.input.index("constraint", self.header.rows)?;
                let body = self.expression()?;
                self.bodies[row] += body;
            }
            b'J' => {
                let row = self.input.index("constraint", self.header.rows)?;
                let linear = self.linear_part()?;
                self.bodies[row] += linear;
            }
            b'O' => self.objective()?,
            b'G' => {
                let index = self.input.index("objective", self.header.objectives)?;
                let linear = self.linear_part()?;
                if index == 0 {
                    self.objective += linear;
                    self.has_gradient = true;
                }
            }
            b'V' => self.defined_variable()?,
            b'b' => self.variable_bounds()?,
            b'r' => {
                let bounds = (0..self.header.rows).map(|row| self.bounds(Some(row)));
                self.row_bounds = bounds.collect::<Result<_>>()?;
            }
            b'x' => {
                for _ in 0..self.input.count()? {
                    let (j, start) = self.entry("variable", self.header.variables)?;
                    self.variables[j].start = start;
                }
            }
            b'd' => {
                let rows = self.header.rows;
                for _ in 0..self.input.count()? {
                    let (i, start) = self.entry("constraint", rows)?;
                    self.multipliers.get_or_insert_with(|| vec![0.0; rows])[i] = start;
                }
            }
            // The Jacobian's column counts do not change the problem.
            b'k' | b'K' => {
                for _ in 0..self.input.count()? {
                    self.input.next_line();
                    self.input.count()?;
                }
            }
            b'S' => self.suffix()?,
            b'F' => {
                for _ in 0..3 {
                    self.input.integer()?;
                }
                let found = format!("`{}` is one", self.input.name()?);
                self.refuse(Feature::ExternalFunction, &found);
            }
            b'L' => {
                let (number, condition) = (self.input.count()?, self.expression()?);
                self.conditions.insert(number, condition);
            }
            _ => {
                let key = key.escape_ascii();
                return Err(self.input.error(format!("`{key}` opens no segment")));
            }
        }
        Ok(())
    }

    fn refuse(&mut self, feature: Feature, found: &str) {
        self.refusals
            .add(feature, found, |cause| self.input.error(cause));
    }

    fn expression(&mut self) -> Result<Form> {
        let algebra = &mut self.assembly.algebra;
        self.expressions.read(&mut self.input, algebra)
    }

    /// A line with an index and a finite number.
    fn entry(&mut self, kind: &str, count: usize) -> Result<(usize, f64)> {
        self.input.next_line();
        let (index, value) = (self.input.index(kind, count)?, self.input.real()?);
        if value.is_infinite() {
            return Err(self.input.error("expected a finite number"));
        }
        Ok((index, value))
    }

    fn linear_part(&mut self) -> Result<Form> {
        let mut form = Form::default();
        for _ in 0..self.input.count()? {
            let (j, coefficient) = self.entry("variable", self.header.variables)?;
            form.add_linear(j as u32, coefficient);
            self.linear_entries += 1;
        }
        Ok(form)
    }

    fn objective(&mut self) -> Result<()> {
        let index = self.input.index("objective", self.header.objectives)?;
        let sense = match self.input.integer()? {
            0 => Sense::Minimise,
            _ => Sense::Maximise,
        };
        let objective = self.expression()?;
        if index == 0 {
            self.objective += objective;
            self.sense = Some(sense);
        }
        Ok(())
    }

    fn defined_variable(&mut self) -> Result<()> {
        let all = self.header.variables + self.header.defined_variables;
        let index = self.input.index("variable", all)?;
        let Some(slot) = index.checked_sub(self.header.variables) else {
            let cause = format!("variable {index} is an unknown and cannot be defined");
            return Err(self.input.error(cause));
        };
        let entries = self.input.count()?;
        self.input.integer()?;
        let mut form = Form::default();
        for _ in 0..entries {
            self.input.next_line();
            let variable = self.expressions.variable(&mut self.input)?;
            form += variable.scaled(self.input.real()?);
        }
        form += self.expression()?;
        self.expressions.defined[slot] = Some(self.assembly.algebra.share(form));
        Ok(())
    }

    fn variable_bounds(&mut self) -> Result<()> {
        for j in 0..self.header.variables {
            (self.variables[j].lower, self.variables[j].upper) = self.bounds(None)?;
        }
        for j in self.header.binaries.clone() {
            let variable = &mut self.variables[j];
            (variable.lower, variable.upper) = (variable.lower.max(0.0), variable.upper.min(1.0));
        }
        self.has_variable_bounds = true;
        Ok(())
    }

    fn bounds(&mut self, row: Option<usize>) -> Result<(f64, f64)> {
        let input = &mut self.input;
        Ok(match (input.key()?, row) {
            (b'0', _) => (input.real()?, input.real()?),
            (b'1', _) => (-INFINITY, input.real()?),
            (b'2', _) => (input.real()?, INFINITY),
            (b'3', _) => (-INFINITY, INFINITY),
            (b'4', _) => input.real().map(|value| (value, value))?,
            (b'5', Some(row)) => {
                input.integer()?;
                input.integer()?;
                let found = format!("`{}` is one", self.names.row(row));
                self.refuse(Feature::Complementarity, &found);
                (-INFINITY, INFINITY)
            }
            (key, _) => {
                let key = key.escape_ascii();
                return Err(input.error(format!("expected a kind of bound, 0 to 4, found `{key}`")));
            }
        })
    }

    /// Suffixes are hints to a solver, except those that declare special ordered sets.
    fn suffix(&mut self) -> Result<()> {
        let (kind, entries) = (self.input.integer()?, self.input.count()?);
        let name = self.input.name()?;
        let is_of_variables = kind & SUFFIX_OWNER == 0;
        for _ in 0..entries {
            self.input.next_line();
            let index = self.input.count()?;
            let value = match kind & SUFFIX_IS_REAL {
                0 => self.input.integer()? as f64,
                _ => self.input.real()?,
            };
            if !is_of_variables || index >= self.header.variables {
                continue;
            }
            // AMPL numbers its own sets, for piecewise-linear terms, apart from the user's.
            let number = match name.as_str() {
                "sosno" => 2 * i64::from(value as i32),
                "sos" if value != 0.0 => -(2 * i64::from(value as i32).abs() + 1),
                "ref" | "sosref" => {
                    self.memberships.entry(index).or_default().1 = value;
                    continue;
                }
                _ => continue,
            };
            self.memberships.entry(index).or_default().0 = number;
        }
        Ok(())
    }

    /// A file that was cut between two segments would otherwise pass for another problem.
    fn check_complete(&self) -> Result<()> {
        let header = self.header;
        let missing = if header.objectives > 0 && self.sense.is_none() {
            "the objective's `O` segment"
        } else if self.row_bounds.len() < header.rows {
            "the constraints' bounds (`r`)"
        } else if header.variables > 0 && !self.has_variable_bounds {
            "the variables' bounds (`b`)"
        } else if self.linear_entries < header.linear_entries && !self.counts_logic() {
            "some of the coefficients (`J` and `G`) that its header counts"
        } else {
            return Ok(());
        };
        Err(self.input.cut_short().and(&format!(": it lacks {missing}")))
    }

    /// With logical constraints a header may count entries that no segment lists. The objective's come last.
    fn counts_logic(&self) -> bool {
        !self.conditions.is_empty() && self.has_gradient
    }

    fn finish(self, file: &str) -> Result<Instance> {
        let (mut assembly, mut names) = (self.assembly, self.names);
        let fault = |kind: &str, name: &str, cause: String| {
            ReadError::in_file(file, format!("{kind} `{name}` {cause}"))
        };
        assembly.set_variables(self.variables);
        for (i, (body, (lower, upper))) in self.bodies.into_iter().zip(self.row_bounds).enumerate()
        {
            (assembly.add_row(lower, body, upper))
                .map_err(|cause| fault("constraint", &names.row(i), cause))?;
        }
        let mut conditions = Vec::new();
        for (number, condition) in self.conditions {
            let name = format!("_slogcon[{}]", number as u64 + 1);
            conditions.push((name, assembly.algebra.violation(condition)));
        }
        for (number, words, excess) in assembly.algebra.numbered_sets(self.memberships) {
            conditions.push((format!("set {} {words}", number / 2), excess));
        }
        if !conditions.is_empty() {
            names.rows = (0..self.header.rows)
                .map(|i| names.row(i).into_owned())
                .collect();
        }
        for (name, excess) in conditions {
            (assembly.add_row(-INFINITY, excess, 0.0))
                .map_err(|cause| fault("constraint", &name, cause))?;
            names.rows.push(name);
        }
        let rows = names.rows.len().max(self.header.rows);
        (assembly.set_objective(self.sense.unwrap_or_default(), self.objective))
            .map_err(|cause| fault("objective", names.objective(), cause))?;
        let mut model = assembly.finish(file, names)?;
        model.nl_rows = Some(self.header.rows);
        model.start_multipliers = self.multipliers.map(|mut multipliers| {
            multipliers.resize(rows, 0.0);
            multipliers
        });
        if self.header.objectives > 1 {
            let count = self.header.objectives;
            let warning = format!("{file}: only the first of its {count} objectives is optimised");
            model.notices.push(warning.clone());
            model.warnings.push(warning);
        }
        Ok(model)
    }
}
