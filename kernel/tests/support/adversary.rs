//! Draws steps that are nearly honest, or crafted to cancel, overflow or be no numbers.

use fastrand::Rng;
use veilopt_kernel::Domain;
use veilopt_shared::{
    numbers::Interval,
    proof::{Bound, Combination, Estimate, Rounding, Side, Slack, Step},
};

use super::Planted;

pub struct Adversary<'a> {
    planted: &'a Planted,
    rng: Rng,
    rows: u32,
    /// For each open scope, whether the planted point meets what it assumes, and its first row.
    scopes: Vec<(bool, u32)>,
}

impl<'a> Adversary<'a> {
    pub fn new(planted: &'a Planted, rng: &mut Rng) -> Self {
        Self {
            planted,
            rng: rng.fork(),
            rows: planted.problem.rows.len() as u32 + 1,
            scopes: vec![(true, 0)],
        }
    }

    fn number(&mut self) -> f64 {
        const CRAFTED: [f64; 10] = [
            0.0,
            1e-320,
            1e-17,
            1e6,
            1e17,
            1e300,
            f64::MAX,
            f64::INFINITY,
            f64::NAN,
            1.0 + f64::EPSILON,
        ];
        let size = match self.rng.u8(..16) {
            0 => CRAFTED[self.rng.usize(..CRAFTED.len())],
            1..8 => f64::from(self.rng.u8(1..9)) / f64::from(self.rng.u8(1..5)),
            _ => 3.0 * self.rng.f64(),
        };
        if self.rng.bool() { size } else { -size }
    }

    fn near(&mut self, value: f64) -> f64 {
        value + [0.0, 0.0, 1e-15, 1e-7, 0.3, 1.0][self.rng.usize(..6)] * self.number()
    }

    fn side(&mut self) -> Side {
        if self.rng.bool() {
            Side::Lower
        } else {
            Side::Upper
        }
    }

    fn row(&mut self) -> u32 {
        if self.rng.bool() {
            self.rows - 1
        } else {
            self.rng.u32(..=self.rows)
        }
    }

    fn column(&mut self) -> u32 {
        self.rng.u32(
            ..if self.rng.clone().bool() {
                self.planted.point.len()
            } else {
                self.planted.values.len() + 1
            } as u32,
        )
    }

    fn value(&self, column: u32) -> Interval {
        self.planted
            .values
            .get(column as usize)
            .copied()
            .unwrap_or(Interval::EMPTY)
    }

    fn combination(&mut self) -> Combination {
        let mut weights = if self.rng.bool() {
            self.planted.multipliers.clone()
        } else {
            Vec::new()
        };
        for _ in 0..self.rng.u8(..3) {
            let (row, weight) = (self.row(), self.number());
            weights.push((row, weight));
            if self.rng.u8(..4) == 0 {
                let twin = if self.rng.bool() { row } else { self.row() };
                weights.extend([(row, 1e12 * weight), (twin, -1e12 * weight)]);
            }
        }
        let has_point = self.rng.u8(..3) > 0;
        let point = (0..)
            .zip(&self.planted.point)
            .filter(|_| has_point)
            .map(|(j, &x)| (j, self.near(x)));
        Combination {
            weights,
            point: point.collect(),
        }
    }

    fn estimate(&mut self, domain: &Domain) -> Estimate {
        let node = self
            .rng
            .usize(self.planted.point.len()..=self.planted.values.len());
        let mut arguments: Vec<usize> = domain
            .node(node)
            .into_iter()
            .flat_map(|own| own.operands())
            .map(|a| domain.node_column(a))
            .collect();
        if self.rng.bool() {
            arguments = vec![self.column() as usize];
        }
        let at = arguments
            .first()
            .map_or(0.0, |&a| self.value(a as u32).middle());
        Estimate {
            node: (node as u32, self.number()),
            arguments: arguments
                .into_iter()
                .map(|a| (a as u32, self.number()))
                .collect(),
            at: self.near(at),
        }
    }

    pub fn step(&mut self, domain: &Domain) -> Step {
        match self.rng.u8(..16) {
            0..3 => {
                let column = self.column();
                Step::Split(Bound {
                    column,
                    side: self.side(),
                    value: self.near(self.value(column).middle()),
                })
            }
            3 => {
                let entries: Vec<_> = (0..self.rng.u8(..4))
                    .map(|_| (self.column(), self.number().round()))
                    .collect();
                let sum = entries
                    .iter()
                    .map(|&(column, a)| a * self.value(column).middle())
                    .sum();
                Step::Assume {
                    entries,
                    upper: self.near(sum),
                }
            }
            4..7 => Step::Tighten(self.combination()),
            7 => Step::Derive(self.combination()),
            8..12 if !self.planted.problem.tape.is_empty() && self.rng.u8(..4) > 0 => {
                Step::Estimate(self.estimate(domain))
            }
            8..12 => {
                let slacks = (0..self.rng.u8(1..4))
                    .map(|_| Slack {
                        row: self.row(),
                        side: self.side(),
                        weight: self.number(),
                    })
                    .collect();
                let origin = |column: u32| {
                    let (side, range) = (self.side(), domain.range(column as usize));
                    let value = self.near(if side == Side::Lower {
                        range.low
                    } else {
                        range.high
                    });
                    (self.rng.u8(..8) > 0).then_some(Bound {
                        column,
                        side,
                        value,
                    })
                };
                Step::Round(Rounding {
                    slacks,
                    origins: (0..=domain.objective() as u32).filter_map(origin).collect(),
                })
            }
            12 => Step::Propagate((0..self.rng.u8(..4)).map(|_| self.row()).collect()),
            13 if self.rng.u8(..4) == 0 => {
                Step::Cutoff(self.planted.objective.high + self.number().abs() + 1e-9)
            }
            _ if self.scopes.len() == 1 && self.rng.u8(..8) > 0 => Step::Tighten(Combination {
                weights: vec![(self.rows - 1, 1.0)],
                point: Vec::new(),
            }),
            _ => Step::Close(self.combination()),
        }
    }

    pub fn mutated(&mut self, step: &Step) -> Step {
        let mut step = step.clone();
        match &mut step {
            _ if self.rng.bool() => {}
            Step::Split(bound) => bound.side = self.side(),
            Step::Assume { upper, .. } => *upper = self.near(*upper),
            Step::Tighten(own) | Step::Derive(own) | Step::Close(own) => own
                .weights
                .iter_mut()
                .for_each(|entry| entry.1 = self.near(entry.1)),
            Step::Round(own) => own
                .slacks
                .iter_mut()
                .for_each(|slack| slack.weight = self.near(slack.weight)),
            Step::Estimate(own) => own.node.1 = -own.node.1,
            Step::Cutoff(_) | Step::Propagate(_) => {}
        }
        step
    }

    /// Asserts that the point is still in the box, if it meets every open scope's assumption.
    pub fn follow(&mut self, step: &Step, domain: &Domain, seed: u64) {
        match step {
            Step::Split(bound) => {
                let is_met =
                    ((self.value(bound.column) - bound.value) * bound.side.sign()).low >= 0.0;
                self.scopes.push((is_met, self.rows));
            }
            Step::Assume { entries, upper } => {
                let sum = entries.iter().fold(Interval::ZERO, |sum, &(column, a)| {
                    sum + self.value(column) * a
                });
                self.scopes.push((sum.high <= *upper, self.rows + 1));
                self.rows += 1;
            }
            Step::Close(_) => self.rows = self.scopes.pop().map_or(0, |scope| scope.1).max(1),
            Step::Derive(_) | Step::Round(_) | Step::Estimate(_) => self.rows += 1,
            _ => {}
        }
        let is_due = !self.scopes.is_empty()
            && self.scopes.iter().all(|scope| scope.0)
            && self.planted.objective.high < domain.cutoff();
        assert!(
            !is_due || self.planted.is_in(domain),
            "seed {seed}: {step:?} cuts off {:?}",
            self.planted
        );
    }
}
