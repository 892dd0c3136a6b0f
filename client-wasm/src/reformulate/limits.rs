//! Limits for variables that have no bound. A proof that needs them covers only the box that they make.

use veilopt_kernel::LowerBound;

use super::Formulation;
use crate::{
    analysis::declared_box,
    numerics::{Interval, Wide},
};

/// A box of the model's variables, and one of the posed variables that holds its image.
pub struct Limits {
    own: Vec<Interval>,
    pub posed: Vec<Interval>,
}

/// A bound on the posed problem, and the box of the model's own variables that it covers.
#[derive(Clone, Debug)]
pub struct Proved {
    pub bound: LowerBound,
    pub within: Vec<(usize, Interval)>,
}

impl Proved {
    pub fn everywhere(bound: LowerBound) -> Self {
        Self {
            bound,
            within: Vec::new(),
        }
    }

    pub fn new(formulation: &Formulation, limits: &Limits, bound: LowerBound) -> Self {
        Self {
            within: formulation.covered(limits, bound.within()),
            bound,
        }
    }
}

impl Formulation {
    /// Each side that the model leaves open, and that `is_needed`, lies at least `factor` times its
    /// variable's size away. `centre` and `sizes` are of the posed variables.
    pub fn limits(
        &self,
        centre: &[f64],
        sizes: &[f64],
        factor: f64,
        is_needed: impl Fn(usize, Interval) -> [bool; 2],
    ) -> Limits {
        let (declared, mut posed) = (
            declared_box(&self.written().variables),
            vec![Interval::ALL; centre.len()],
        );
        // A centred amplitude's box has no useful image.
        if !self.coordinates.amplitudes.is_empty() {
            return Limits {
                own: Vec::new(),
                posed,
            };
        }
        let mut own = declared.clone();
        for (j, own) in own.iter_mut().enumerate() {
            let size = factor * centre[j].abs().max(sizes[j]);
            let limit = Interval::around(0.0, libm::pow(10.0, libm::log10(size).ceil()));
            let [below, above] = is_needed(j, limit);
            let end = |is_needed: bool, declared: f64, end: f64| {
                if is_needed && declared.is_infinite() {
                    end
                } else {
                    declared
                }
            };
            *own = Interval::new(
                end(below, own.low, limit.low),
                end(above, own.high, limit.high),
            );
            posed[j] = *own;
        }
        for block in self.blocks() {
            let mut x: Vec<Wide> = centre.iter().map(|&z| z.into()).collect();
            block.change.undo(&mut x, true);
            block.limit(&x, centre, factor, &mut own, &mut posed);
        }
        let further =
            (self.stand_ins()).map_or(Vec::new(), |further| further.ranges(&posed[..own.len()]));
        posed.splice(own.len().., further);
        Limits { own, posed }
    }

    /// The box of the model's variables that a proof covers, given the posed ones that it limited.
    fn covered(&self, limits: &Limits, limited: &[(usize, Interval)]) -> Vec<(usize, Interval)> {
        let (declared, whitened) = (
            declared_box(&self.written().variables),
            self.coordinates.whitened(),
        );
        let mut is_named = vec![false; limits.own.len()];
        for &(j, _) in limited {
            match is_named.get_mut(j) {
                Some(is_named) if !whitened.contains(&(j as u32)) => *is_named = true,
                Some(_) => whitened.iter().for_each(|&k| is_named[k as usize] = true),
                None => {
                    is_named.fill(true);
                    break;
                }
            }
        }
        let boxes = limits
            .own
            .iter()
            .zip(declared)
            .enumerate()
            .filter(|&(j, _)| is_named[j]);
        boxes
            .filter(|(_, (own, declared))| own.meet(*declared) != *declared)
            .map(|(j, (own, declared))| (j, own.meet(declared)))
            .collect()
    }
}
