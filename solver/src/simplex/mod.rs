//! The simplex method with bounded variables, for `min cᵀx` with `Ax = b`.
//!
//! The dual method does most of the work, since a basis stays dual feasible when bounds change. The
//! primal method removes what perturbed costs leave. Both first work to absolute tolerances, and
//! then to rounding in each row's and column's own terms.

mod basis;
mod certificates;
mod crossover;
mod dual;
mod exactness;
mod primal;
mod ratio_test;
mod warm;

use crate::{
    algebra::{
        Compressed, Entry, Jacobian, SparseVector,
        lu::{UpdatableLu, Zeros},
        vector::{dot, scaled},
    },
    monitor::Monitor,
    program::{Bounds, PrimalDual, Program},
    random::Random,
};
pub use basis::Place;
pub use warm::{Checkpoint, Limits};

/// What a basic may pass its bound by, and a reduced cost its sign, in the scaled program.
const PRIMAL_TOLERANCE: f64 = 1e-8;
const DUAL_TOLERANCE: f64 = 1e-8;
/// Each method can undo the other's feasibility by a little, but seldom twice.
const MOST_ROUNDS: usize = 12;
/// Pivots for each row and column after which the method is taken to be cycling.
const PIVOTS_PER_SIZE: usize = 30;
/// A pivot is too quick to be reported alone.
const PIVOTS_PER_REPORT: usize = 25;

/// Why the pivots ended before an optimum.
#[derive(Clone, Debug, PartialEq)]
pub enum Stop {
    /// With weights w for which `wᵀ(b − Ax) > 0` throughout the bounds.
    Infeasible(Vec<f64>),
    /// With a ray from the current point, which is feasible.
    Unbounded(Vec<f64>),
    /// Rounding allows no pivot, or the pivots allowed are spent.
    Stalled,
    /// The dual objective has passed [`Limits::cutoff`].
    CutOff,
    Interrupted,
}

/// The data that stay the same from one solve to the next. Every row has a logical column, which is
/// minus its unit column: its slack, or else a variable that is fixed at zero.
#[derive(Clone)]
struct Matrix {
    columns: Compressed<Entry>,
    rows: Compressed<Entry>,
    logicals: Vec<u32>,
    /// How many of the columns are the program's.
    own: usize,
}

impl Matrix {
    fn new(jacobian: &Jacobian) -> Self {
        let mut columns = Compressed::default();
        (0..jacobian.column_count()).for_each(|j| columns.push(jacobian.nonzeros(j)));
        let mut slacks = vec![None; jacobian.row_count];
        (jacobian.logicals()).for_each(|j| slacks[jacobian.logical(j).0] = Some(j));
        let logical = |(i, slack): (u32, Option<usize>)| {
            slack.unwrap_or_else(|| {
                columns.push([(i, -1.0)]);
                columns.len() - 1
            }) as u32
        };
        Self {
            logicals: (0..).zip(slacks).map(logical).collect(),
            rows: columns.transposed(jacobian.row_count),
            columns,
            own: jacobian.column_count(),
        }
    }
}

/// Bounds, costs and right side: as they are given, or as the method has shifted them.
#[derive(Clone, Default)]
struct Data {
    bounds: Bounds,
    costs: Vec<f64>,
    right: Vec<f64>,
}

impl Data {
    fn copy_from(&mut self, other: &Self) {
        self.bounds.lower.clone_from(&other.bounds.lower);
        self.bounds.upper.clone_from(&other.bounds.upper);
        self.costs.clone_from(&other.costs);
        self.right.clone_from(&other.right);
    }
}

#[derive(Clone)]
pub struct Simplex {
    matrix: Matrix,
    given: Data,
    working: Data,
    x: Vec<f64>,
    y: Vec<f64>,
    reduced: Vec<f64>,
    /// The variable in each slot, and which ways each other variable can move.
    basics: Vec<u32>,
    moves: Vec<basis::Moves>,
    lu: UpdatableLu,
    /// The squared length of each basic's row of B⁻¹: dual steepest edge (Forrest and Goldfarb).
    edge_weights: Vec<f64>,
    primal_tolerances: Vec<f64>,
    dual_tolerances: Vec<f64>,
    zeros: Zeros,
    /// Whether a pivot was taken that absolute tolerances would refuse.
    has_small_pivots: bool,
    /// For the pivot in hand: `B⁻ᵀe`, its product with A, and `B⁻¹a`.
    inverse_row: SparseVector,
    pivot_row: SparseVector,
    pivot_column: SparseVector,
    scratch: SparseVector,
    candidates: Vec<Entry>,
    /// Set during [`Simplex::resolve`], whose caller verifies a conflict itself.
    cutoff: Option<f64>,
    /// The sum of the changes to the working costs.
    shifted: f64,

    /// Whether the reduced costs must be worked out again before a warm solve.
    are_prices_stale: bool,
    /// About the number of entries that have been read: a clock that repeats exactly.
    work: u64,
    pivots: usize,
    pivot_limit: usize,
    reported: usize,
    /// The user's objective is the first of these plus the second times this program's.
    reporting: (f64, f64),
    random: Random,
}

impl Simplex {
    /// `jacobian` must be up to date, and the same everywhere.
    pub fn new(jacobian: &Jacobian) -> Self {
        Self::of(Matrix::new(jacobian))
    }

    fn of(matrix: Matrix) -> Self {
        let (m, n) = (matrix.rows.len(), matrix.columns.len());
        Self {
            basics: matrix.logicals.clone(),
            matrix,
            given: Data::default(),
            working: Data::default(),
            x: vec![0.0; n],
            y: vec![0.0; m],
            reduced: vec![0.0; n],
            moves: vec![Default::default(); n],
            lu: UpdatableLu::default(),
            edge_weights: vec![1.0; n],
            primal_tolerances: Vec::new(),
            dual_tolerances: Vec::new(),
            zeros: Zeros::BySize,
            has_small_pivots: false,
            inverse_row: SparseVector::zeros(m),
            pivot_row: SparseVector::zeros(n),
            pivot_column: SparseVector::zeros(m),
            scratch: SparseVector::zeros(m),
            candidates: Vec::new(),
            cutoff: None,
            shifted: 0.0,

            are_prices_stale: true,
            work: 0,
            pivots: 0,
            pivot_limit: 0,
            reported: 0,
            reporting: (0.0, 1.0),
            random: Random::new(0),
        }
    }

    /// Reads the program's bounds and right side, and takes these costs.
    pub fn load(&mut self, program: &mut dyn Program, mut costs: Vec<f64>) -> Option<()> {
        let (origin, n) = (vec![0.0; self.matrix.own], self.x.len());
        let mut bounds = program.bounds().clone();
        (origin.len()..n).for_each(|_| bounds.push(0.0, 0.0));
        costs.resize(n, 0.0);
        let right = scaled(-1.0, &program.residuals(&origin)?);
        self.given = Data {
            bounds,
            costs,
            right,
        };
        self.working.clone_from(&self.given);
        let constant = program.reported_objective(&origin, 0.0);
        self.reporting = (
            constant,
            program.reported_objective(&origin, 1.0) - constant,
        );
        (self.pivots, self.reported, self.random) = (0, 0, Random::new(0));
        self.pivot_limit = PIVOTS_PER_SIZE * (n + self.y.len());
        self.use_absolute_tolerances();
        Some(())
    }

    fn use_absolute_tolerances(&mut self) {
        self.primal_tolerances = vec![PRIMAL_TOLERANCE; self.x.len()];
        self.dual_tolerances = vec![DUAL_TOLERANCE; self.x.len()];
        self.zeros = Zeros::BySize;
    }

    /// Pivots from the current basis to an optimal one.
    pub fn solve(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        let outcome = self
            .optimise(monitor)
            .and_then(|()| self.make_exact(monitor));
        self.report(monitor);
        outcome
    }

    fn optimise(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        for _ in 0..MOST_ROUNDS {
            self.restore_given_data();
            match (self.is_primal_feasible(), self.is_dual_feasible()) {
                (true, true) => return Ok(()),
                (true, false) => self.primal(monitor)?,
                (false, _) => self.dual(monitor)?,
            }
        }
        Err(Stop::Stalled)
    }

    /// Counts a pivot, and says if there may be no more.
    fn count_pivot(&mut self, monitor: &Monitor) -> Result<(), Stop> {
        self.pivots += 1;
        if self.pivots >= self.reported + PIVOTS_PER_REPORT {
            self.report(monitor);
            if monitor.is_over() {
                return Err(Stop::Interrupted);
            }
        }
        if self.pivots > self.pivot_limit {
            Err(Stop::Stalled)
        } else {
            Ok(())
        }
    }

    fn report(&mut self, monitor: &Monitor) {
        let count = self.pivots - std::mem::replace(&mut self.reported, self.pivots);
        let violations = self
            .basics
            .iter()
            .map(|&j| self.violation(j as usize).abs());
        let objective = self.reporting.0 + self.reporting.1 * dot(&self.given.costs, &self.x);
        monitor.iterations(count as u64, objective, violations.fold(0.0, f64::max), 0.0);
    }

    /// The vertex, within the program's bounds, and its multipliers.
    pub fn point(&self) -> PrimalDual {
        let mut x = self.x[..self.matrix.own].to_vec();
        self.given.bounds.clip(&mut x);
        PrimalDual {
            x,
            y: self.y.clone(),
        }
    }
}
