//! A point with the bounds that are thought to hold it, and how a Newton step revises them.

use crate::{
    algebra::{HELD, Jacobian, vector::add_scaled},
    program::{Bounds, PrimalDual},
};

/// The share of the remaining degrees of freedom that one step from a cold start may give up.
const ADOPTED_SHARE: f64 = 0.6;

pub struct Guess {
    pub at: PrimalDual,
    pub held: Vec<bool>,
    /// Slacks freed by the last step. Their rows still miss by a second-order error, of either sign.
    just_freed: Vec<bool>,
    pub is_cold: bool,
}

impl Guess {
    /// A cold guess holds only what is fixed, and any other whatever is on a bound.
    pub fn new(mut at: PrimalDual, bounds: &Bounds, jacobian: &Jacobian, is_cold: bool) -> Self {
        let holds = |j: usize| bounds.is_fixed(j) || !is_cold && !bounds.is_inside(j, at.x[j]);
        let held: Vec<bool> = (0..at.x.len()).map(holds).collect();
        for j in jacobian.logicals().filter(|&j| !held[j]) {
            at.y[jacobian.logical(j).0] = 0.0;
        }
        Self {
            just_freed: vec![false; held.len()],
            at,
            held,
            is_cold,
        }
    }

    /// Free slacks take their rows' values, and are held if that passes a bound. Returns how many.
    pub fn fit_slacks(
        &mut self,
        bounds: &Bounds,
        jacobian: &Jacobian,
        residuals: &mut [f64],
    ) -> usize {
        let mut crossed = Vec::new();
        for j in jacobian.logicals().filter(|&j| !self.held[j]) {
            let (i, entry) = jacobian.logical(j);
            let wanted = self.at.x[j] - residuals[i] / entry;
            self.at.x[j] = bounds.clipped(j, wanted);
            residuals[i] = entry * (self.at.x[j] - wanted);
            if residuals[i] != 0.0 && !self.just_freed[j] {
                crossed.push((j, residuals[i].abs()));
            }
        }
        self.adopt(crossed, jacobian.row_count)
    }

    /// Holds the variables that crossed their bounds furthest, as far as freedom allows.
    fn adopt(&mut self, mut crossed: Vec<(usize, f64)>, rows: usize) -> usize {
        let mut allowed = crossed.len();
        if self.is_cold {
            let freedom = self
                .held
                .iter()
                .filter(|held| !**held)
                .count()
                .saturating_sub(rows);
            crossed.sort_by(|a, b| b.1.total_cmp(&a.1));
            allowed = (ADOPTED_SHARE * freedom as f64).ceil() as usize;
        }
        crossed
            .iter()
            .take(allowed)
            .for_each(|&(j, _)| self.held[j] = true);
        crossed.len()
    }

    /// Takes the step and revises the set by `reduced`, the bounds' multipliers after it, of which
    /// those below `noise` count as zero. Returns the number of changes.
    pub fn advance(
        &mut self,
        bounds: &Bounds,
        jacobian: &Jacobian,
        step: &PrimalDual,
        (reduced, noise): (&[f64], f64),
    ) -> usize {
        let PrimalDual { x, y } = &mut self.at;
        add_scaled(y, 1.0, &step.y);
        let (mut freed, mut crossed) = (0, Vec::new());
        for j in 0..x.len() {
            let pulls_away = reduced[j].abs() > noise && bounds.room(j, x[j], -reduced[j]) > 0.0;
            self.just_freed[j] = self.held[j] && pulls_away;
            if self.just_freed[j] {
                self.held[j] = false;
                freed += 1;
                if j >= jacobian.structurals {
                    y[jacobian.logical(j).0] = 0.0;
                }
            }
            let wanted = x[j] + step.x[j];
            x[j] = bounds.clipped(j, wanted);
            if x[j] != wanted {
                crossed.push((j, (x[j] - wanted).abs()));
            }
        }
        freed + self.adopt(crossed, jacobian.row_count)
    }
}

/// The diagonals that leave out what is held. A free slack takes its row out of the equations.
pub fn diagonals(held: &[bool], jacobian: &Jacobian) -> (Vec<f64>, Vec<f64>) {
    let mut primal: Vec<f64> = held
        .iter()
        .map(|&held| if held { HELD } else { 0.0 })
        .collect();
    let mut dual = vec![0.0; jacobian.row_count];
    for j in jacobian.logicals().filter(|&j| !held[j]) {
        (primal[j], dual[jacobian.logical(j).0]) = (HELD, HELD);
    }
    (primal, dual)
}
