//! The problem that an answer is examined on, and the scales that come from it alone.

use std::cell::{Cell, OnceCell, RefCell};

use veilopt_shared::{
    Coefficients, Evaluator, Function, NodeId, Problem, TermGradients, TermHessian,
};

use crate::{
    analysis::{Conflict, Sizes, declared_box, implied_box, is_quadratic, objective_floor},
    numerics::Interval,
    reformulate::Stable,
};

/// Dense rows of a problem with more coefficients than this are summed in doubles.
const LARGEST_PRECISE_PROBLEM: usize = 300_000;

/// What an operation in double-double costs, in multiplications.
pub const WIDE_COST: f64 = 10.0;

/// Mending and probing may take this many multiplications, and this many passes over the problem.
const FREE_EFFORT: f64 = 4e8;
const PASSES: f64 = 150.0;

/// The terms' gradients, and their Hessian once it is needed.
type Derivatives = (TermGradients, Option<TermHessian>);

pub struct Subject<'p> {
    /// The problem as it is analysed.
    pub shape: &'p Problem,
    /// The same as it is evaluated.
    pub problem: &'p Problem,
    stable: Option<&'p Stable>,
    pub tolerance: f64,
    /// The canonical size of each variable, capped by the width of its box.
    pub typical: Vec<f64>,
    /// The canonical sizes as they are.
    pub typical_sizes: Vec<f64>,
    pub typical_terms: Vec<f64>,
    pub typical_rows: Vec<f64>,
    /// The objective's least term at those sizes, or its value at the start or at zero if that is less.
    pub least_objective_term: f64,
    /// The sum of its terms.
    pub typical_objective: f64,
    /// The box that holds every feasible point.
    pub implied: Vec<Interval>,
    pub conflict: Option<Conflict>,
    pub is_large: bool,
    pub pass_cost: f64,
    /// With no rows the Lagrangian is the objective, so its convexity need be shown only once.
    pub is_known_convex: Cell<bool>,
    effort: Cell<f64>,
    floor: OnceCell<f64>,
    pub derivatives: OnceCell<Option<RefCell<Derivatives>>>,
}

impl<'p> Subject<'p> {
    /// `sizes` are those of the problem as it is evaluated.
    pub fn new(
        shape: &'p Problem,
        stable: Option<&'p Stable>,
        sizes: Sizes,
        tolerance: f64,
    ) -> Self {
        let problem = stable.map_or(shape, |stable| &stable.problem);

        let (implied, conflict) = match implied_box(shape) {
            Ok(implied) => (implied, None),
            Err(conflict) => (declared_box(&shape.variables), Some(conflict)),
        };
        let boxes = problem.variables.iter().zip(&sizes.variables);
        let typical: Vec<f64> = boxes
            .map(|(v, size)| size.min(v.upper - v.lower).max(0.0))
            .collect();
        let curvatures = problem
            .quadratic
            .iter()
            .enumerate()
            .map(|(j, row)| match row.get(j) {
                0.0 => typical[j] * row.dot_magnitudes(&typical),
                // A kernel matrix has tiny entries off its diagonal, which say nothing of its size.
                diagonal => 0.5 * diagonal.abs() * typical[j] * typical[j],
            });
        let terms = term_sizes(&problem.objective, &typical, &sizes.terms).chain(curvatures);
        let terms: Vec<f64> = terms.filter(|term| term.is_normal()).collect();
        // Canonical sizes can be far too large, and each of these can only make the tests stricter.
        let (start, zero) = (
            problem.clipped_start(),
            problem.clipped(&vec![0.0; typical.len()]),
        );
        let points = [Some(&start), Some(&zero).filter(|zero| **zero != start)]
            .into_iter()
            .flatten();
        let values = points
            .map(|x| Evaluator::new(problem, x).objective().abs())
            .filter(|value| value.is_normal());
        let is_large = is_large(problem);
        let cost = |row: &Coefficients| {
            row.values().len() as f64
                * if is_rough(is_large, row) {
                    1.0
                } else {
                    WIDE_COST
                }
        };
        let rows = problem
            .functions()
            .flat_map(|f| [&f.linear, &f.nonlinear])
            .chain(&problem.quadratic);
        let operands: usize = problem
            .tape
            .iter()
            .map(|node| 2 + node.operands().count())
            .sum();
        let pass_cost = rows.map(cost).sum::<f64>()
            + WIDE_COST * (10 + operands + typical.len() + problem.rows.len()) as f64;
        Self {
            shape,
            problem,
            stable,
            tolerance,
            typical,
            typical_sizes: sizes.variables,
            typical_terms: sizes.terms,
            typical_rows: sizes.rows,
            least_objective_term: terms
                .iter()
                .copied()
                .chain(values)
                .reduce(f64::min)
                .unwrap_or(0.0),
            typical_objective: terms.iter().sum(),
            implied,
            conflict,
            is_large,
            pass_cost,
            effort: Cell::new(FREE_EFFORT + PASSES * pass_cost),
            is_known_convex: Cell::new(false),
            floor: OnceCell::new(),
            derivatives: OnceCell::new(),
        }
    }

    pub fn spend(&self, multiplications: f64) {
        self.effort.set(self.effort.get() - multiplications);
    }

    pub fn effort_left(&self) -> f64 {
        self.effort.get()
    }

    /// Grants the effort of this many passes, if less is left.
    pub fn reserve(&self, passes: f64) {
        self.effort
            .set(self.effort.get().max(passes * self.pass_cost));
    }

    /// What interval arithmetic shows that the objective to minimise stays above.
    pub fn floor(&self) -> f64 {
        *self
            .floor
            .get_or_init(|| objective_floor(self.shape, &self.implied))
    }

    pub fn is_linear(&self) -> bool {
        self.problem.terms.is_empty() && self.problem.quadratic.is_empty()
    }

    /// Whether it has logarithms of sums of exponentials.
    pub fn is_stabilised(&self) -> bool {
        self.stable.is_some()
    }

    pub fn is_quadratic(&self) -> bool {
        is_quadratic(self.problem)
    }

    /// The node that is evaluated in place of one of `shape`.
    pub fn evaluated(&self, node: NodeId) -> usize {
        self.stable
            .map_or(node, |stable| stable.nodes[node as usize]) as usize
    }
}

pub fn is_large(problem: &Problem) -> bool {
    problem.stored_coefficients() > LARGEST_PRECISE_PROBLEM
}

/// Whether a row is summed in doubles.
pub fn is_rough(is_large: bool, row: &Coefficients) -> bool {
    is_large && matches!(row, Coefficients::Dense(_))
}

/// The magnitude of each of a function's terms, given those of the variables and nonlinear terms.
pub fn term_sizes<'a>(
    function: &'a Function,
    variables: &'a [f64],
    terms: &'a [f64],
) -> impl Iterator<Item = f64> {
    let of =
        |row: &'a Coefficients, sizes: &'a [f64]| row.entries().map(|(k, a)| (a * sizes[k]).abs());
    of(&function.linear, variables).chain(of(&function.nonlinear, terms))
}
