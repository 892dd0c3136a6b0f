//! The problem that an answer is examined on, and the scales that come from it alone.

use std::cell::{Cell, OnceCell, RefCell};

use veilopt_kernel::{Advice, Prover};
use veilopt_shared::{Coefficients, Function, NodeId, Problem, TermGradients, TermHessian};

use crate::{
    analysis::{
        Sizes, capped_sizes, conflicting_rows, declared_box, is_quadratic, objective_terms,
    },
    numerics::Interval,
    reformulate::{Proved, Stable},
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
    /// The rows from which propagation shows that there is none.
    pub conflict: Option<Vec<usize>>,
    /// A proof about `shape` that has only propagated, and the bound that this gives.
    pub prover: Prover<'p, 'static>,
    pub floor: Proved,
    /// Whether it is what a plan's whole numbers leave of an integer model.
    pub is_plan: bool,
    pub is_large: bool,
    pub pass_cost: f64,
    effort: Cell<f64>,
    pub derivatives: OnceCell<Option<RefCell<Derivatives>>>,
}

impl<'p> Subject<'p> {
    /// `sizes` are those of the problem as it is evaluated.
    pub fn new(
        shape: &'p Problem,
        stable: Option<&'p Stable>,
        sizes: Sizes,
        tolerance: f64,
        integers: &[u32],
    ) -> Self {
        let problem = stable.map_or(shape, |stable| &stable.problem);

        let prover = Prover::new(shape, integers, f64::INFINITY, Advice::USUAL);
        let (implied, conflict) = match prover.domain() {
            domain if domain.is_empty() => (
                declared_box(&shape.variables),
                conflict_among_rows(shape, integers),
            ),
            domain => (domain.variables().to_vec(), None),
        };
        let (typical, (least_objective_term, typical_objective)) = (
            capped_sizes(problem, &sizes),
            objective_terms(problem, &sizes),
        );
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
            least_objective_term,
            typical_objective,
            floor: Proved::everywhere(prover.clone().finish(0.0)),
            prover,
            implied,
            conflict,
            is_plan: false,
            is_large,
            pass_cost,
            effort: Cell::new(FREE_EFFORT + PASSES * pass_cost),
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
        Some(self.floor.bound.value())
            .filter(|floor| floor.is_finite())
            .unwrap_or(f64::NEG_INFINITY)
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

/// An objective that is undefined at every feasible point empties the box too, and is no conflict.
fn conflict_among_rows(problem: &Problem, integers: &[u32]) -> Option<Vec<usize>> {
    let rows_alone = Problem {
        objective: Function::default(),
        ..problem.clone()
    };
    let prover = Prover::new(&rows_alone, integers, f64::INFINITY, Advice::USUAL);
    prover
        .domain()
        .is_empty()
        .then(|| conflicting_rows(problem, prover.domain(), prover.trace()))
}

pub fn is_large(problem: &Problem) -> bool {
    problem.stored_coefficients() > LARGEST_PRECISE_PROBLEM
}

/// Whether a row is summed in doubles.
pub fn is_rough(is_large: bool, row: &Coefficients) -> bool {
    is_large && matches!(row, Coefficients::Dense(_))
}
