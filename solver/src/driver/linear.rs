//! The strategies that end at a vertex.

use veilopt_shared::{Algorithm, Phase};

use super::{Search, conclusion::Conclusion};
use crate::{
    WarmStart,
    finding::{Finding, Kind, Shortfall},
    interior_point::{Ending, Path},
    monitor::Monitor,
    program::Program,
    simplex::{Simplex, Stop},
};

/// The path's error at which its active bounds are clear enough for a crossover.
const CROSSOVER_TOLERANCE: f64 = 1e-8;

impl Search<'_, '_, '_> {
    pub(super) fn simplex(&mut self) -> Option<()> {
        self.pivot(Algorithm::Simplex, |simplex, _| {
            simplex.start_cold();
            Ok(())
        })
    }

    pub(super) fn warm_simplex(&mut self, warm: &WarmStart) -> Option<()> {
        let at = self.warm_point()?;
        self.pivot(Algorithm::Simplex, |simplex, monitor| {
            let basis = warm
                .basis
                .as_ref()
                .and_then(|places| simplex.start_at(places));
            basis.map_or_else(|| simplex.cross_over(&at, monitor), Ok)
        })
    }

    pub(super) fn interior_point_to_vertex(&mut self, x: &[f64]) -> Option<()> {
        self.work.monitor.enter(Phase::Estimate);
        let mut path = Path::for_convex(self.program, self.work, x)?;
        if self.attempt().follow(&mut path, CROSSOVER_TOLERANCE) == Ending::Converged {
            let at = path.snapped_point(self.program);
            self.pivot(Algorithm::InteriorPoint, |simplex, monitor| {
                simplex.cross_over(&at, monitor)
            });
        }
        self.try_out(|attempt| attempt.salvage(&path))
    }

    /// Pivots from the basis that `begin` sets. Under an objective that is not linear, any vertex
    /// will do.
    fn pivot(
        &mut self,
        algorithm: Algorithm,
        begin: impl FnOnce(&mut Simplex, &Monitor) -> Result<(), Stop>,
    ) -> Option<()> {
        let (monitor, is_linear) = (self.work.monitor, self.is_linear());
        monitor.enter(if is_linear {
            Phase::Optimality
        } else {
            Phase::Feasibility
        });
        let origin = vec![0.0; self.program.bounds().len()];
        self.program
            .update_jacobian(&origin, &mut self.work.jacobian);
        let simplex = self
            .simplex
            .get_or_insert_with(|| Simplex::new(&self.work.jacobian));
        let costs = if is_linear {
            self.program.gradient(&origin)?
        } else {
            Vec::new()
        };
        simplex.load(self.program, costs)?;
        let outcome = begin(simplex, monitor).and_then(|()| simplex.solve(monitor));
        let (mut at, basis) = (simplex.point(), simplex.places());
        let finding = match outcome {
            Ok(()) => match self.program.objective(&at.x) {
                Some(objective) if is_linear => Finding::Optimal {
                    at,
                    objective,
                    algorithm,
                },
                // The rows can be met, even if the objective is undefined at this vertex.
                objective => Finding::Feasible {
                    at,
                    objective: objective.unwrap_or(f64::MAX),
                    cause: Shortfall::Stalled,
                },
            },
            Err(Stop::Infeasible(weights)) => {
                at.y = weights;
                Finding::Infeasible(at)
            }
            Err(Stop::Unbounded(ray)) => Finding::Unbounded { x: at.x, ray },
            Err(Stop::Interrupted) => return self.try_out(|attempt| attempt.if_feasible(at)),
            Err(Stop::Stalled | Stop::CutOff) => return None,
        };
        self.is_proved = finding.rank().kind != Kind::Feasible;
        self.best = Conclusion::new(self.program, finding);
        self.best.basis = is_linear.then_some(basis);
        Some(())
    }
}
