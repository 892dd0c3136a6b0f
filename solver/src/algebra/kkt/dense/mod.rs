//! Newton's equations for a dense problem. What is held is left out, and the rest is scaled and
//! factored in the cheapest way that is accurate enough.

mod bunch_kaufman;
mod scaled;
mod schur;

use super::system::{Factors, HELD, Inertia, StandIn, System};
use crate::algebra::{Interrupt, Jacobian, vector::add_scaled};
use bunch_kaufman::BunchKaufman;
use scaled::Core;
use schur::{Schur, TopLeft};

/// With fewer variables, factoring the Hessian costs less than the iterations that make up for not
/// doing so. WebAssembly factors several times as slowly, and reads memory as fast.
const FEWEST_FOR_DIAGONAL: usize = if cfg!(target_arch = "wasm32") {
    300
} else {
    1000
};

#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
enum Method {
    /// The constraint preconditioner (Keller, Gould and Wathen, 2000), where a rough step will do.
    #[default]
    Diagonal,
    /// Two Cholesky factorisations in single precision, which runs twice as fast.
    Single,
    Double,
    /// Bunch–Kaufman on the whole matrix, which needs no definite block.
    Pivoted,
}

#[derive(Default)]
enum Factored {
    #[default]
    Nothing,
    Single(Schur<f32>),
    Double(Schur<f64>),
    Pivoted(BunchKaufman),
}

#[derive(Default)]
pub struct DenseKkt {
    method: Method,
    core: Core,
    factored: Factored,
    stands_in: bool,
    structurals: usize,
}

impl DenseKkt {
    pub fn new(jacobian: &Jacobian) -> Self {
        Self {
            structurals: jacobian.structurals,
            ..Self::default()
        }
    }
}

impl Factors for DenseKkt {
    fn factor(&mut self, system: System, stand_in: StandIn, interrupt: &dyn Interrupt) -> Inertia {
        let takes_part = |diagonal: &[f64], members: &[usize]| {
            (0..diagonal.len())
                .filter(|&k| diagonal[k] != HELD)
                .eq(members.iter().copied())
        };
        self.stands_in = stand_in == StandIn::EarlierFactors
            && !matches!(&self.factored, Factored::Single(schur) if schur.is_of_diagonal())
            && takes_part(system.primal, &self.core.variables)
            && takes_part(system.dual, &self.core.rows);
        if self.stands_in {
            return Inertia::Convex;
        }
        self.core = Core::new(system);
        let core = &self.core;
        let previous = std::mem::take(&mut self.factored);
        let mut spare = match previous {
            Factored::Single(schur) => Some(schur),
            _ => None,
        };
        if self.method == Method::Diagonal
            && stand_in == StandIn::Diagonal
            && core.variables.len() >= FEWEST_FOR_DIAGONAL
            && core.has_positive_diagonal
            && let Some(schur) =
                Schur::new(core, system, TopLeft::Identity, spare.take(), interrupt)
        {
            (self.factored, self.stands_in) = (Factored::Single(schur), true);
            return Inertia::Convex;
        }
        // A diagonal that did not serve once is not tried again.
        if self.method <= Method::Single
            && let Some(schur) = Schur::new(core, system, TopLeft::Hessian, spare, interrupt)
        {
            self.method = Method::Single;
            self.factored = Factored::Single(schur);
            return Inertia::Convex;
        }
        if self.method <= Method::Double
            && let Some(schur) = Schur::new(core, system, TopLeft::Hessian, None, interrupt)
        {
            self.method = Method::Double;
            self.factored = Factored::Double(schur);
            return Inertia::Convex;
        }
        if interrupt.is_requested() {
            return Inertia::Unknown;
        }
        let factors = core.pivoted(system);
        let inertia = factors.inertia(core.rows.len());
        self.factored = Factored::Pivoted(factors);
        inertia
    }

    fn solve(&self, right: &[f64]) -> Vec<f64> {
        let (core, n) = (&self.core, self.structurals);
        let places = core
            .variables
            .iter()
            .copied()
            .chain(core.rows.iter().map(|i| n + i));
        let scaled_places = places.zip(core.variable_scales.iter().chain(&core.row_scales));
        let mut v: Vec<f64> = scaled_places.clone().map(|(k, s)| right[k] * s).collect();

        match &self.factored {
            Factored::Nothing => v.fill(f64::NAN),
            Factored::Single(schur) => schur.solve(&mut v),
            Factored::Double(schur) => schur.solve(&mut v),
            Factored::Pivoted(factors) => factors.solve(&mut v),
        }
        let mut solution = vec![0.0; right.len()];
        for ((k, scale), value) in scaled_places.zip(v) {
            solution[k] = scale * value;
        }
        solution
    }

    fn times(&self, system: System, v: &[f64]) -> Vec<f64> {
        let (step, w) = v.split_at(self.structurals);
        let mut product = system.hessian.times(step);
        add_scaled(&mut product, 1.0, &system.jacobian.transposed_times(w));
        product.extend(system.jacobian.times(step));
        for (k, diagonal) in system.diagonals().enumerate() {
            product[k] += v[k] * if k < step.len() { diagonal } else { -diagonal };
        }
        system.zero_held(&mut product);
        product
    }

    fn stands_in(&self) -> bool {
        self.stands_in
    }

    fn reset(&mut self) {
        self.method = Method::default();
    }

    fn escalate(&mut self) -> bool {
        self.method = match self.factored {
            Factored::Single(_) => Method::Double,
            Factored::Double(_) => Method::Pivoted,
            Factored::Nothing | Factored::Pivoted(_) => return false,
        };
        true
    }
}
