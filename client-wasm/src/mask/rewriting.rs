//! Applies a substitution to a problem, a row at a time.

use veilopt_shared::{Coefficients, Function, Node, Problem, Row, Sense, Term, Variable};

use super::tape::{Rewriter, lay_out};
use crate::{
    analysis::{Shift, Sizes, tidy},
    key::{Stream, Substitution},
};

/// What a mask has chosen.
pub(super) struct Plan {
    pub substitution: Substitution,
    /// Stands in for the model's problem, if that was multiplied out.
    pub expanded: Option<Problem>,
    /// The new origin, in the coordinates of the problem that is rewritten.
    pub shift: Vec<f64>,
    /// In the model's coordinates.
    pub start: Vec<f64>,
    pub sense: Sense,
    /// The model's own sizes, if they were worked out on the way. The check needs them too.
    pub sizes: Option<Sizes>,
}

impl Plan {
    /// Changes nothing but the start.
    pub fn unchanged(problem: &Problem, start: Vec<f64>) -> Self {
        Self {
            substitution: Substitution::identity(problem),
            expanded: None,
            shift: vec![0.0; start.len()],
            start,
            sense: problem.sense,
            sizes: None,
        }
    }
}

/// The columns of a matrix, scaled and put in a new order.
struct Columns {
    /// The old column at each place.
    order: Vec<u32>,
    /// The place of each old column.
    places: Vec<u32>,
    /// By place.
    scales: Vec<f64>,
}

impl Columns {
    fn new(order: Vec<u32>, scales: &[f64]) -> Self {
        Self {
            places: inverse(&order),
            scales: order.iter().map(|&k| scales[k as usize]).collect(),
            order,
        }
    }

    /// The first `width` places of a row, each entry times what `factor` makes of its scale.
    fn rewrite(
        &self,
        row: &Coefficients,
        width: usize,
        factor: impl Fn(f64) -> f64,
    ) -> Coefficients {
        if let Coefficients::Dense(values) = row
            && values.len() == self.order.len()
        {
            let columns = self.order[..width].iter().zip(&self.scales);
            let entry = |(&k, &scale): (&u32, &f64)| tidy(values[k as usize] * factor(scale));
            return Coefficients::Dense(columns.map(entry).collect());
        }
        let placed = row.entries().map(|(k, value)| (self.places[k], value));
        let kept = placed.filter(|&(place, _)| (place as usize) < width);
        let entries = kept.map(|(p, value)| (p, tidy(value * factor(self.scales[p as usize]))));
        Coefficients::from_entries(width, entries.collect())
    }
}

pub(super) struct Rewriting {
    pub expanded: Option<Problem>,
    pub variables: Vec<Variable>,
    pub tape: Vec<Node>,
    pub terms: Vec<Term>,
    shift: Shift,
    variable_columns: Columns,
    term_columns: Columns,
}

impl Rewriting {
    pub fn new(model: &Problem, plan: &mut Plan, has_integers: bool, stream: &mut Stream) -> Self {
        let (substitution, expanded) = (&plan.substitution, plan.expanded.take());
        let source = expanded.as_ref().unwrap_or(model);
        let scales = &substitution.scales;
        let variable_columns = Columns::new(substitution.variable_order.clone(), scales);
        let masked_variable = |&j: &u32| {
            let (j, variable) = (j as usize, model.variables[j as usize]);
            let sides = [variable.lower, variable.upper].map(|x| substitution.forward(j, x));
            let [lower, upper] = flipped_if_negative(sides, scales[j]);
            Variable {
                lower,
                upper,
                start: substitution.forward(j, plan.start[j]),
            }
        };
        let variables: Vec<_> = variable_columns.order.iter().map(masked_variable).collect();

        let mut shift = Shift::to(source, std::mem::take(&mut plan.shift));
        shift.keeps_decimals = has_integers;
        let places = &variable_columns.places;
        let variable = |j: usize| (shift.origin[j], scales[j], places[j]);
        let rewriter = Rewriter::run(
            &source.tape,
            &variables,
            variable,
            substitution.nodes.is_some(),
            stream,
        );
        let masked_term = |(term, offset): (&Term, &mut f64)| match *term {
            Term::Square(j) => {
                let scale = scales[j as usize];
                (Term::Square(places[j as usize]), scale * scale)
            }
            Term::Product(i, j) => {
                let (p, q) = (places[i as usize], places[j as usize]);
                let scale = scales[i as usize] * scales[j as usize];
                (Term::Product(p.min(q), p.max(q)), scale)
            }
            Term::Expression(node) => {
                let image = rewriter.images[node as usize];
                *offset = image.constant;
                (Term::Expression(image.node), image.factor)
            }
        };
        let terms = source.terms.iter().zip(&mut shift.term_offsets);
        let (terms, term_scales): (Vec<Term>, Vec<f64>) = terms.map(masked_term).unzip();
        let sources = rewriter.sources;
        let (order, terms, (tape, old_nodes)) = reorder(&terms, rewriter.tape.finish(), stream);
        if let Some(nodes) = &mut plan.substitution.nodes {
            nodes.extend(old_nodes.into_iter().map(|k| sources[k as usize]));
        }
        Self {
            expanded,
            variables,
            tape,
            terms,
            shift,
            variable_columns,
            term_columns: Columns::new(order, &term_scales),
        }
    }

    /// The first `width` entries of row `place` of the quadratic matrix.
    pub fn quadratic_row(
        &self,
        source: &Problem,
        place: usize,
        scale: f64,
        width: usize,
    ) -> Coefficients {
        let columns = &self.variable_columns;
        let row = &source.quadratic[columns.order[place] as usize];
        // The variables' scales meet first, so that both triangles round alike.
        let own = columns.scales[place];
        columns.rewrite(row, width, |other| own * other * scale)
    }

    /// The objective without its constant.
    pub fn objective(&self, source: &Problem, scale: f64) -> Function {
        let linear = self.shift.objective_linear(source);
        self.function(&linear, &source.objective.nonlinear, scale)
    }

    /// What [`Self::objective`] leaves out, before its scale.
    pub fn objective_constant(&self, source: &Problem) -> f64 {
        let (objective, origin) = (&source.objective, &self.shift.origin);
        let curved = source
            .quadratic
            .iter()
            .zip(origin)
            .map(|(row, x)| 0.5 * x * row.dot(origin));
        objective.constant
            + objective.linear.dot(origin)
            + objective.nonlinear.dot(&self.shift.term_offsets)
            + curved.sum::<f64>()
    }

    pub fn row(&self, source: &Problem, i: usize, scale: f64) -> Row {
        let row = &source.rows[i];
        let sides = self.shift.bounds(row).map(|side| match side.is_finite() {
            true => tidy(side * scale),
            false => side * scale,
        });
        let [lower, upper] = flipped_if_negative(sides, scale);
        let linear = self.shift.linear(&source.terms, &row.body);
        let body = self.function(&linear, &row.body.nonlinear, scale);
        Row { lower, upper, body }
    }

    fn function(&self, linear: &Coefficients, nonlinear: &Coefficients, scale: f64) -> Function {
        let whole =
            |columns: &Columns, row| columns.rewrite(row, columns.order.len(), |s| s * scale);
        Function {
            constant: 0.0,
            linear: whole(&self.variable_columns, linear),
            nonlinear: whole(&self.term_columns, nonlinear),
        }
    }
}

fn flipped_if_negative([lower, upper]: [f64; 2], scale: f64) -> [f64; 2] {
    if scale < 0.0 {
        [upper, lower]
    } else {
        [lower, upper]
    }
}

/// A tape, and the old node at each of its places.
type LaidOut = (Vec<Node>, Vec<u32>);

/// Squares and products go in the order of their masked variables, and expressions after them in
/// a random one. Returns the old term at each place, the terms, and their tape.
fn reorder(terms: &[Term], tape: Vec<Node>, stream: &mut Stream) -> (Vec<u32>, Vec<Term>, LaidOut) {
    let mut order = stream.shuffled(0..terms.len() as u32);
    order.sort_by_key(|&t| match terms[t as usize] {
        Term::Square(j) => (0, j, j),
        Term::Product(i, j) => (1, i, j),
        Term::Expression(_) => (2, 0, 0),
    });
    let (mut placed, mut roots) = (Vec::with_capacity(terms.len()), Vec::new());
    for &t in &order {
        match terms[t as usize] {
            Term::Expression(node) => roots.push(node),
            monomial => placed.push(monomial),
        }
    }
    let tape = lay_out(tape, &mut roots, stream);
    placed.extend(roots.into_iter().map(Term::Expression));
    (order, placed, tape)
}

/// The place of each item, given the item at each place.
fn inverse(order: &[u32]) -> Vec<u32> {
    let mut places = vec![0; order.len()];
    for (place, &item) in (0..).zip(order) {
        places[item as usize] = place;
    }
    places
}
