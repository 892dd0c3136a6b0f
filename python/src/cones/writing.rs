//! A reduced program as a model, and the model's answer in the program's terms.

use veilopt_client::model::{BinaryOp, BuildError, Builder, Expression, Model};

use super::{
    atoms::{Affine, Atom, Kind},
    epigraphs::{Definition, Reductions},
    program::{Bounds, OBJECTIVE, Program, Row},
};

/// A blunted norm may be too small by this share of its largest term. An entropy has no slope at 0,
/// so its variables count as larger by this share of their size.
const BLUNTNESS: f64 = 1e-8;

/// How the tips of the cones are made smooth.
#[derive(Clone, Copy, pyo3::FromPyObject)]
pub struct Blunting {
    /// That of the variables.
    size: f64,
    /// Whether geometric means are shifted too. A root of the shift may be far larger than the shift.
    has_means: bool,
}

impl Blunting {
    fn shifts(self, atom: &Atom) -> bool {
        match atom.kind {
            Kind::NegativeGeometricMean(_) => self.has_means,
            kind => kind == Kind::RelativeEntropy,
        }
    }
}

/// Where the model's variables and rows come from. Its first rows are the program's equations.
pub struct Layout {
    variables: Vec<(usize, Bounds)>,
    /// How much larger the model's variables are.
    shifts: Vec<f64>,
    inequalities: Vec<usize>,
}

/// Values and multipliers for all of a program's variables and rows.
pub struct Point {
    pub x: Vec<f64>,
    pub multipliers: Vec<f64>,
}

struct Writer<'a> {
    builder: Builder,
    x: Vec<Expression>,
    start: &'a [f64],
    blunting: Option<Blunting>,
    /// The bodies of the rows that hold norms' own variables up.
    blunted: Vec<Expression>,
}

impl Writer<'_> {
    fn sum(&mut self, linear: &Affine, atoms: &[Atom]) -> Expression {
        let mut terms = vec![(linear.write(&mut self.builder, &self.x), 1.0)];
        for atom in atoms {
            terms.push(match (self.blunting, atom.kind) {
                (Some(Blunting { size, .. }), Kind::Norm) if atom.arguments.len() > 1 => {
                    (self.blunt(atom, size), atom.weight)
                }
                (Some(blunting @ Blunting { size, .. }), _) if blunting.shifts(atom) => {
                    let mut moved = atom.clone();
                    let variables = moved.arguments.iter_mut().filter(|u| !u.entries.is_empty());
                    variables.for_each(|u| u.constant += BLUNTNESS * size);
                    moved.write(&mut self.builder, &self.x)
                }
                _ => atom.write(&mut self.builder, &self.x),
            });
        }
        self.builder.sum(terms)
    }

    /// A variable t ≥ 0 with `‖u‖² / (t + ε) ≤ t + ε`, which is `‖u‖ ≤ t + ε` made smooth. An
    /// interior path then follows the cone's own barrier.
    fn blunt(&mut self, norm: &Atom, size: f64) -> Expression {
        let parts = norm.arguments.iter().flat_map(|u| {
            let terms = u.entries.iter().map(|entry| size * entry.1);
            terms.chain([u.constant])
        });
        let margin = BLUNTNESS * parts.fold(0.0, |most, part| part.abs().max(most));
        let (builder, name) = (&mut self.builder, format!("norm[{}]", self.blunted.len()));
        let t = builder.variable(&name, 0.0, f64::INFINITY, norm.value(self.start) + size);
        let margin = builder.constant(margin);
        let reach = builder.sum([(t, 1.0), (margin, 1.0)]);
        let squares = Atom::new(1.0, Kind::Squares, &norm.arguments[..]);
        let (squares, _) = squares.write(builder, &self.x);
        let ratio = builder.binary(BinaryOp::Divide, squares, reach);
        self.blunted
            .push(builder.sum([(ratio, 1.0), (reach, -1.0)]));
        t
    }

    fn at_most(&mut self, k: usize, body: Expression, limit: f64) {
        (self.builder).constrain(&format!("inequality[{k}]"), f64::NEG_INFINITY, body, limit);
    }

    fn objective(&mut self, program: &Program) -> Expression {
        let Self { builder, x, .. } = self;
        let mut terms = vec![(program.rows[OBJECTIVE].linear.write(builder, x), 1.0)];
        for (form, &variable) in program.quadratic.iter().zip(&*x) {
            if !form.entries.is_empty() {
                let form = form.write(builder, x);
                terms.push((builder.binary(BinaryOp::Multiply, variable, form), 0.5));
            }
        }
        builder.sum(terms)
    }
}

impl Layout {
    pub fn write(
        program: &Program,
        reductions: &Reductions,
        name: impl Fn(usize) -> String,
        blunting: Option<Blunting>,
    ) -> Result<(Self, Model), BuildError> {
        let definitions = reductions.by_variable(program.start.len());
        let mut builder = Builder::default();
        let mut x = vec![builder.constant(0.0); program.start.len()];
        let mut variables: Vec<_> = program.bounds().into_iter().enumerate().collect();
        variables.retain(|&(j, _)| definitions[j].is_none());
        let shifts = shifts(program, blunting);
        for &(j, Bounds { variable: v, .. }) in &variables {
            let [lower, upper, start] = [v.lower, v.upper, v.start].map(|end| end + shifts[j]);
            x[j] = match program.integers.binary_search(&(j as u32)) {
                Ok(_) => builder.integer(&name(j), lower, upper, start),
                Err(_) => builder.variable(&name(j), lower, upper, start),
            };
            if shifts[j] != 0.0 {
                let shift = builder.constant(shifts[j]);
                x[j] = builder.sum([(x[j], 1.0), (shift, -1.0)]);
            }
        }
        let mut writer = Writer {
            builder,
            x,
            start: &program.start,
            blunting,
            blunted: Vec::new(),
        };

        let ball = |(i, row): (usize, &Row)| {
            (i != OBJECTIVE && !row.is_retired).then(|| as_ball(program, row, &definitions))?
        };
        let balls: Vec<_> = program.rows.iter().enumerate().map(ball).collect();
        for definition in reductions.definitions() {
            if definition.uses.iter().any(|&(i, _)| balls[i].is_none()) {
                let row = &program.rows[definition.row];
                let mut rest = row.linear.clone();
                rest.entries.retain(|e| e.0 as usize != definition.variable);
                let body = (writer.sum(&rest, &row.atoms), -1.0 / definition.coefficient);
                writer.x[definition.variable] = writer.builder.sum([body]);
            }
        }

        for (k, equation) in program.equations.iter().enumerate() {
            let (body, level) = (
                writer.sum(&without_constant(equation), &[]),
                -equation.constant,
            );
            (writer.builder).constrain(&format!("equation[{k}]"), level, body, level);
        }
        let mut inequalities = Vec::new();
        for (i, row) in program.live_rows().filter(|row| row.0 != OBJECTIVE) {
            let is_bound = (row.as_bound()).is_some_and(|(j, _)| definitions[j].is_none());
            if !is_bound && row.linear.constant != f64::NEG_INFINITY {
                let row = balls[i].as_ref().unwrap_or(row);
                let body = writer.sum(&without_constant(&row.linear), &row.atoms);
                writer.at_most(inequalities.len(), body, -row.linear.constant);
                inequalities.push(i);
            }
        }
        for (k, body) in std::mem::take(&mut writer.blunted).into_iter().enumerate() {
            writer.at_most(inequalities.len() + k, body, 0.0);
        }
        let objective = writer.objective(program);
        let layout = Self {
            variables,
            shifts,
            inequalities,
        };
        Ok((layout, writer.builder.minimise("objective", objective)?))
    }

    /// From a report's values, reduced costs and shadow prices. What was reduced away is left 0.
    pub fn read(&self, program: &Program, values: &[f64], costs: &[f64], prices: &[f64]) -> Point {
        let mut x = vec![0.0; program.start.len()];
        let mut multipliers = vec![0.0; program.rows.len()];
        multipliers[OBJECTIVE] = 1.0;
        for ((&(j, bounds), &value), &cost) in self.variables.iter().zip(values).zip(costs) {
            x[j] = bounds.variable.clip(value - self.shifts[j]);
            if let Some(i) = [bounds.upper_row, bounds.lower_row][usize::from(cost > 0.0)] {
                multipliers[i] = -cost / program.rows[i].linear.entries[0].1;
            }
        }
        let of_inequalities = &prices[program.equations.len()..];
        for (&i, price) in self.inequalities.iter().zip(of_inequalities) {
            multipliers[i] = -price;
        }
        Point { x, multipliers }
    }
}

/// The solver keeps a variable inside a logarithm more surely than it does a sum.
fn shifts(program: &Program, blunting: Option<Blunting>) -> Vec<f64> {
    let mut shifts = vec![0.0; program.start.len()];
    let atoms = program.rows.iter().flat_map(|row| &row.atoms);
    let shifted = atoms.filter(|atom| blunting.is_some_and(|blunting| blunting.shifts(atom)));
    for (j, _) in shifted
        .flat_map(|atom| &atom.arguments)
        .filter_map(Affine::single)
    {
        shifts[j] = BLUNTNESS * blunting.map_or(0.0, |blunting| blunting.size);
    }
    program
        .integers
        .iter()
        .for_each(|&j| shifts[j as usize] = 0.0);
    shifts
}

fn without_constant(form: &Affine) -> Affine {
    Affine {
        constant: 0.0,
        entries: form.entries.clone(),
    }
}

/// `w‖u‖ ≤ r` with r > 0, as `w²‖u‖² / 2r ≤ r / 2`. That is smooth, and has the same multiplier.
fn as_ball(program: &Program, row: &Row, definitions: &[Option<&Definition>]) -> Option<Row> {
    let (holder, factor, constant) = match row.as_bound() {
        Some((j, coefficient)) => {
            let definition = definitions[j]?;
            let holder = &program.rows[definition.row];
            holder.linear.single()?;
            let factor = -coefficient / definition.coefficient;
            let constant = row.linear.constant + factor * holder.linear.constant;
            (holder, factor, constant)
        }
        None => (row, 1.0, row.linear.as_constant()?),
    };
    let [atom] = &holder.atoms[..] else {
        return None;
    };
    let (weight, radius) = (factor * atom.weight, -constant);
    (atom.kind == Kind::Norm && radius > 0.0).then(|| Row {
        linear: Affine::constant(-radius / 2.0),
        atoms: vec![Atom::new(
            weight * weight / (2.0 * radius),
            Kind::Squares,
            &atom.arguments[..],
        )],
        is_retired: false,
    })
}
