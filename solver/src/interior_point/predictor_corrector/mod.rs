//! Mehrotra's predictor-corrector iterations (1992) with Gondzio's corrections (1996), for
//! `min ½xᵀHx + cᵀx` with `Jx = b` and H semidefinite.
//!
//! Each step is one of the proximal method of multipliers, centred on the iterate (Pougkakiotis and
//! Gondzio, 2021): free variables and dependent rows then need no care, and the solution is unchanged.

mod start;

use super::{Ending, side::Side};
use crate::{
    algebra::{
        Accuracy,
        vector::{add_scaled, dot, max_norm, scaled},
    },
    program::{Form, Program, Workspace},
    record_low::RecordLow,
};

/// The proximal weight of a variable: enough to bound its pivot's inverse, too little to slow it.
const PROXIMAL: f64 = 1e-10;
const PROXIMAL_GROWTH: f64 = 100.0;
const PROXIMAL_FALL: f64 = 2.0;
const MOST_PROXIMAL: f64 = 9e-7;
/// A step may leave the rows this many times their present error.
const SPOILT: f64 = 3.0;
/// After so many steps in a row that leave this share of it, the factors are found with pivoting.
const VAIN: f64 = 0.5;
const MOST_VAIN_STEPS: usize = 3;
const LARGEST_MULTIPLIER: f64 = 1e4;
const BOUNDARY_SHARE: f64 = 0.9995;
/// Iterations without progress after which the program is likely infeasible or unbounded; and after
/// which, once the error is small, the arithmetic allows no better.
const PATIENCE: usize = 15;
const FINAL_PATIENCE: usize = 3;
const NEARLY_CONVERGED: f64 = 1e-7;
/// An error must fall to this share of its record to count as progress.
const PROGRESS: f64 = 0.9;
/// A step's equations are solved to this share of the iterate's own error, within these relative
/// residuals (Dembo, Eisenstat and Steihaug, 1982). Less would spoil the next iterate's feasibility.
const FORCING: f64 = 1e-3;
const ROUGHEST_STEP: f64 = 1e-6;
const FINEST_STEP: f64 = 1e-9;
/// Each correction costs a solve, not a factorisation, and is kept if it lengthens the step so much.
const MOST_CORRECTIONS: usize = 2;
const LONG_ENOUGH: f64 = 0.8;
const WORTHWHILE_GAIN: f64 = 1.02;
/// Corrections bring each side's complementarity within this factor of the target.
const NEIGHBOURHOOD: f64 = 10.0;
/// The least share of the complementarity that a step aims to leave.
const LEAST_CENTRING: f64 = 1e-6;
/// Residuals count against this share of the largest variable or multiplier, whose rounding they hold.
const SHARE_OF_LARGEST: f64 = 1e-2;
/// The gap counts against the scaled objective, or against this where that is nearly zero.
const LEAST_OBJECTIVE: f64 = 1e-3;
/// An error this far below the largest is left out of the test for progress.
const IRRELEVANT: f64 = 1e-6;

/// Variables, the rows' multipliers, and each side's distance and multiplier; or a step in all four.
/// A distance is an unknown of its own, so it keeps its digits beside a large bound.
#[derive(Clone)]
pub struct Iterate {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    s: Vec<f64>,
    z: Vec<f64>,
}

impl Iterate {
    pub fn pairs(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.s.iter().copied().zip(self.z.iter().copied())
    }

    /// The longest primal and dual steps, up to 1, that use `share` of the way to a boundary.
    fn longest(&self, step: &Self, share: f64) -> (f64, f64) {
        let longest = |v: &[f64], change: &[f64]| {
            let rates = v.iter().zip(change).map(|(v, d)| -d / v);
            share / rates.fold(share, |most, rate| if rate > most { rate } else { most })
        };
        (longest(&self.s, &step.s), longest(&self.z, &step.z))
    }

    /// Each side's complementarity after a step with these primal and dual lengths.
    fn products_after(&self, step: &Self, (primal, dual): (f64, f64)) -> impl Iterator<Item = f64> {
        let pairs = self.pairs().zip(step.pairs());
        pairs.map(move |((s, z), (ds, dz))| (s + primal * ds) * (z + dual * dz))
    }
}

/// How far an iterate is from meeting the linear equations.
struct Residuals {
    /// `Jx − b`, `∇f − Jᵀy`, and each side's true distance less `s`.
    rows: Vec<f64>,
    reduced: Vec<f64>,
    sides: Vec<f64>,
    objective: f64,
    /// Relative errors.
    primal: f64,
    dual: f64,
    gap: f64,
}

pub struct PredictorCorrector {
    sides: Vec<Side>,
    held: Vec<f64>,
    costs: Vec<f64>,
    right: Vec<f64>,
    is_linear: bool,
    /// The proximal weight.
    weight: f64,
    vain_steps: usize,
    pub at: Iterate,
    records: [RecordLow; 3],
}

impl PredictorCorrector {
    pub fn new(program: &mut dyn Program, work: &mut Workspace, x: &[f64]) -> Option<Self> {
        let (origin, y) = (vec![0.0; x.len()], vec![0.0; work.jacobian.row_count]);
        program.update_jacobian(&origin, &mut work.jacobian);
        program.update_hessian(&origin, 1.0, &y, &mut work.hessian);
        let mut this = Self {
            sides: Side::all(program.bounds()),
            held: Side::held(program.bounds()),
            costs: program.gradient(&origin)?,
            right: scaled(-1.0, &program.residuals(&origin)?),
            is_linear: program.form() == Form::Linear,
            weight: PROXIMAL,
            vain_steps: 0,
            at: Iterate {
                x: x.to_vec(),
                y,
                s: Vec::new(),
                z: Vec::new(),
            },
            records: Default::default(),
        };
        this.start(program.bounds(), work)?;
        Some(this)
    }

    fn gradient(&self, work: &Workspace) -> Vec<f64> {
        let mut gradient = work.hessian.times(&self.at.x);
        add_scaled(&mut gradient, 1.0, &self.costs);
        gradient
    }

    fn row_residuals(&self, work: &Workspace) -> Vec<f64> {
        let mut rows = work.jacobian.times(&self.at.x);
        add_scaled(&mut rows, -1.0, &self.right);
        rows
    }

    fn residuals(&self, work: &Workspace) -> Residuals {
        let (Iterate { x, y, s, z }, gradient) = (&self.at, self.gradient(work));
        let (rows, reduced) = (
            self.row_residuals(work),
            work.reduced_gradient(&gradient, y),
        );
        let mut dual = Side::without_held(&self.held, &reduced);
        (self.sides.iter().zip(z)).for_each(|(side, z)| dual[side.variable] -= side.sign * z);
        let sides: Vec<f64> = self
            .sides
            .iter()
            .zip(s)
            .map(|(side, s)| side.distance(x) - s)
            .collect();
        let outside = sides.iter().zip(s).map(|(miss, s)| miss.abs() / (1.0 + s));
        let objective = 0.5 * (dot(&gradient, x) + dot(&self.costs, x));
        Residuals {
            primal: outside.fold(max_norm(&rows), f64::max)
                / (1.0 + SHARE_OF_LARGEST * max_norm(x)),
            dual: max_norm(&dual) / (1.0 + max_norm(&gradient).max(SHARE_OF_LARGEST * max_norm(y))),
            gap: dot(s, z) / objective.abs().max(LEAST_OBJECTIVE),
            rows,
            reduced,
            sides,
            objective,
        }
    }

    pub fn step(
        &mut self,
        program: &mut dyn Program,
        work: &mut Workspace,
        tolerance: f64,
    ) -> Result<(), Ending> {
        let residuals = self.residuals(work);
        let errors = [residuals.primal, residuals.dual, residuals.gap];
        let error = max_norm(&errors);
        let (patience, stuck) = match error < NEARLY_CONVERGED {
            true => (FINAL_PATIENCE, Ending::Converged),
            false => (PATIENCE, Ending::Failed),
        };
        for (record, own) in self.records.iter_mut().zip(errors) {
            record.note(own.max(IRRELEVANT * error), PROGRESS);
        }
        if error <= tolerance {
            return Err(Ending::Converged);
        }
        if self.records.iter().all(|record| record.age > patience) || error.is_nan() {
            return Err(stuck);
        }
        let step = self
            .sound_direction(work, &residuals, tolerance)
            .ok_or(stuck)?;
        let (mut primal, mut dual) = self.at.longest(&step, BOUNDARY_SHARE);
        if !self.is_linear {
            (primal, dual) = (primal.min(dual), primal.min(dual));
        }
        add_scaled(&mut self.at.x, primal, &step.x);
        add_scaled(&mut self.at.s, primal, &step.s);
        add_scaled(&mut self.at.y, dual, &step.y);
        add_scaled(&mut self.at.z, dual, &step.z);
        let objective = program.reported_objective(&self.at.x, residuals.objective);
        work.monitor.iteration(
            objective,
            residuals.primal,
            residuals.dual.max(residuals.gap),
        );
        Ok(())
    }

    /// The Newton step that aims each side's complementarity at its target.
    fn towards(
        &self,
        work: &mut Workspace,
        from: &Residuals,
        targets: &[f64],
        accuracy: Accuracy,
    ) -> Option<Iterate> {
        let Iterate { s, z, .. } = &self.at;
        let mut gradient = from.reduced.clone();
        for (k, side) in self.sides.iter().enumerate() {
            gradient[side.variable] -= side.sign * (targets[k] - z[k] * from.sides[k]) / s[k];
        }
        let step = work.newton_step(&gradient, &from.rows, accuracy)?;
        let misses = self.sides.iter().zip(&from.sides);
        let ds: Vec<f64> = misses
            .map(|(side, miss)| side.change(&step.x) + miss)
            .collect();
        let dz = (0..s.len())
            .map(|k| (targets[k] - z[k] * ds[k]) / s[k] - z[k])
            .collect();
        Some(Iterate {
            x: step.x,
            y: step.y,
            s: ds,
            z: dz,
        })
    }

    /// A step that would spoil the rows comes of pivots that were lost in rounding. The proximal
    /// weight then rises, and falls back slowly.
    fn sound_direction(
        &mut self,
        work: &mut Workspace,
        from: &Residuals,
        tolerance: f64,
    ) -> Option<Iterate> {
        let allowed = SPOILT
            * from.primal.max(0.1 * tolerance)
            * (1.0 + SHARE_OF_LARGEST * max_norm(&self.at.x));
        let mut best = None::<(f64, Iterate)>;
        self.weight = (self.weight / PROXIMAL_FALL).max(PROXIMAL);
        loop {
            if let Some(step) = self.direction(work, from, self.weight) {
                let mut missed = work.jacobian.times(&step.x);
                add_scaled(&mut missed, 1.0, &from.rows);
                let miss = max_norm(&missed);
                best = best.filter(|best| best.0 <= miss).or(Some((miss, step)));
            }
            if best.as_ref().is_some_and(|best| best.0 <= allowed) || self.weight >= MOST_PROXIMAL {
                let (miss, step) = best?;
                // The shift that makes the fixed order stable also keeps a step from the rows.
                let is_vain = !self.is_linear && miss > VAIN * allowed / SPOILT;
                self.vain_steps = if is_vain { self.vain_steps + 1 } else { 0 };
                if self.vain_steps == MOST_VAIN_STEPS {
                    work.kkt.escalate();
                }
                return Some(step);
            }
            self.weight *= PROXIMAL_GROWTH;
        }
    }

    fn direction(&self, work: &mut Workspace, from: &Residuals, weight: f64) -> Option<Iterate> {
        let (at, count) = (&self.at, self.sides.len());
        let mut stiffness = self.held.clone();
        (self.sides.iter().zip(at.pairs()))
            .for_each(|(side, (s, z))| stiffness[side.variable] += z / s);
        // A row keeps a residual of its shift times its multiplier's step, so large multipliers need a
        // small one.
        let dual_shift = weight / max_norm(&at.y).clamp(1.0, LARGEST_MULTIPLIER);
        work.factor_convex(&stiffness, &vec![0.0; at.y.len()], weight, dual_shift)?;
        let error = max_norm(&[from.primal, from.dual, from.gap]);
        let accurate = Accuracy::Wanted((FORCING * error).clamp(FINEST_STEP, ROUGHEST_STEP));
        if count == 0 {
            return self.towards(work, from, &[], Accuracy::Wanted(FINEST_STEP));
        }
        // The predictor only chooses the centring and a second-order term, so it may be rough.
        let predictor = self.towards(work, from, &vec![0.0; count], Accuracy::Unchecked)?;
        let (gap, lengths) = (dot(&at.s, &at.z), at.longest(&predictor, 1.0));
        let predicted: f64 = at.products_after(&predictor, lengths).sum();
        let centre = (predicted / gap).powi(3).clamp(LEAST_CENTRING, 1.0) * gap / count as f64;
        // The second-order term is only as good as the share of the predictor that can be taken.
        let trust = (4.0 * lengths.0.min(lengths.1)).min(1.0);
        let mut targets: Vec<f64> = predictor
            .pairs()
            .map(|(ds, dz)| centre - trust * ds * dz)
            .collect();
        let mut step = self.towards(work, from, &targets, accurate)?;
        for _ in 0..MOST_CORRECTIONS {
            let (primal, dual) = at.longest(&step, 1.0);
            if primal.min(dual) > LONG_ENOUGH {
                break;
            }
            // Gondzio's corrector: complementarity products that a longer step takes out of range are
            // moved back.
            let longer = |length: f64| (1.5 * length + 0.2).min(1.0);
            let (low, high) = (centre / NEIGHBOURHOOD, centre * NEIGHBOURHOOD);
            let products = at.products_after(&step, (longer(primal), longer(dual)));
            for (target, product) in targets.iter_mut().zip(products) {
                *target += (product.max(low).min(high) - product).max(-high);
            }
            let is_longer = |corrected: &Iterate| {
                let lengths = at.longest(corrected, 1.0);
                lengths.0.min(lengths.1) >= WORTHWHILE_GAIN * primal.min(dual)
            };
            match self
                .towards(work, from, &targets, accurate)
                .filter(is_longer)
            {
                Some(corrected) => step = corrected,
                None => break,
            }
        }
        Some(step)
    }
}
