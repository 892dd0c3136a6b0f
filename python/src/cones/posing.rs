//! Writes each cone as convex inequalities, and turns their multipliers into the cone's dual.
//!
//! A cone holds a few *slots*, which are affine in the variables. Its dual is `−Σ λ ∇g` over its
//! inequalities `g ≤ 0`, with the gradient taken in the slots.

use super::{
    atoms::{Affine, Atom, Kind, squares},
    program::{OBJECTIVE, Program},
};

/// A cone whose slots are this small beside the largest of all is at its tip.
const TIP: f64 = 1e-6;

const SMALLEST_DIVISOR: f64 = 1e-100;

/// The sizes of cvxpy's cones, in the order of their slots.
#[derive(pyo3::FromPyObject)]
pub struct Cones {
    pub zero: usize,
    pub nonneg: usize,
    pub soc: Vec<usize>,
    pub exp: usize,
    pub p3d: Vec<f64>,
}

/// An inequality in the slots s of one cone.
#[derive(Clone, Copy)]
enum Form {
    /// `sign · s₀ ≥ 0`
    Sign(f64),
    /// `‖s₁…‖ ≤ s₀`, with so many slots.
    Norm(usize),
    /// `‖s₂…‖² / (s₀ − sign · s₁) ≤ s₀ + sign · s₁`, with so many slots.
    Rotated(usize, f64),
    /// `s₁ exp(s₀ / s₁) ≤ s₂`
    Exp,
    /// `s₀ + s₁ log(s₁ / s₂) ≤ 0`
    Entropy,
    /// `sign · s₂ ≤ s₀ᵃ s₁¹⁻ᵃ`
    Mean { a: f64, sign: f64 },
    /// `log |s₂| ≤ a log s₀ + (1 − a) log s₁`
    LogMean { a: f64 },
    /// `|s₂| ≤ s₀ᵃ s₁¹⁻ᵃ`, solved for one of s₀ and s₁.
    Power { a: f64, slot: usize },
}

/// How the slots' duals follow from the rows' multipliers.
pub struct Posed {
    /// A row, its cone's first slot, and its form.
    rows: Vec<(usize, usize, Form)>,
}

struct Poser<'a> {
    program: &'a mut Program,
    slots: &'a [Affine],
    posed: Posed,
    /// For each variable, whether it could be the value of a convex, and of a concave, function.
    could_stand_for: Vec<[bool; 2]>,
}

impl Posed {
    /// Adds the cones, and the variables' own bounds, to a program that has only its objective.
    pub fn new(
        program: &mut Program,
        slots: &[Affine],
        cones: &Cones,
        own_bounds: Vec<Affine>,
    ) -> Self {
        program.equations = slots[..cones.zero].to_vec();
        let mut poser = Poser {
            program,
            slots,
            posed: Self { rows: Vec::new() },
            could_stand_for: Vec::new(),
        };
        let mut first = cones.zero + cones.nonneg;
        (cones.zero..first).for_each(|slot| poser.sign(slot, 1.0));
        for bound in own_bounds {
            poser.program.add_row(bound, []);
        }
        poser.program.start_inside_bounds();
        poser.survey(first);
        for &size in &cones.soc {
            poser.second_order(first, size);
            first += size;
        }
        for _ in 0..cones.exp {
            poser.exponential(first);
            first += 3;
        }
        for &a in &cones.p3d {
            poser.power(first, a);
            first += 3;
        }
        poser.posed
    }

    /// cvxpy works out `‖u‖² / y` and `u log(u / y)` itself. At the tip, where y is a rounding error,
    /// this raises y just enough to give them their limit.
    pub fn leave_tips(&self, slots: &[Affine], integers: &[u32], x: &mut [f64]) {
        let raise = |divisor: &Affine, least: f64, x: &mut [f64]| {
            let (value, least) = (divisor.value(x), least.max(SMALLEST_DIVISOR));
            if let Some((j, coefficient)) = divisor.single().filter(|_| value < least / 2.0)
                && integers.binary_search(&(j as u32)).is_err()
            {
                x[j] = (least - divisor.constant) / coefficient;
            }
        };
        for &(_, first, form) in &self.rows {
            let s = &slots[first..];
            match form {
                Form::Norm(size @ 3..) => {
                    let rest: Vec<_> = s[2..size].iter().map(|u| u.value(x)).collect();
                    let (norm, sides) = (
                        squares(&rest).sqrt(),
                        [1.0, -1.0].map(|k| s[0].plus(k, &s[1])),
                    );
                    for (side, other) in [(0, 1), (1, 0)] {
                        raise(
                            &sides[side],
                            norm * (norm / sides[other].value(x).max(norm)),
                            x,
                        );
                    }
                }
                Form::Entropy if s[2].value(x) <= 0.0 => raise(&s[2], s[1].value(x), x),
                _ => {}
            }
        }
    }

    /// Adds to each slot's dual, and returns the slots where that is only a guess. At the tip of a
    /// cone, the gradient is undefined or is a ratio of rounding errors.
    pub fn add_duals(&self, values: &[f64], multipliers: &[f64], duals: &mut [f64]) -> Vec<usize> {
        let tip = TIP * values.iter().fold(0.0, |most, s| s.abs().max(most));
        let mut guessed = Vec::new();
        for &(row, first, form) in self.rows.iter().filter(|row| multipliers[row.0] != 0.0) {
            let normal = form.normal(&values[first..]);
            let slots = first..first + normal.len();
            let is_at_tip = slots.len() > 1 && slots.clone().all(|slot| values[slot].abs() <= tip);
            for (slot, entry) in slots.zip(normal) {
                let is_norm = matches!(form, Form::Norm(_));
                let is_guess = !entry.is_finite() || (is_at_tip && !(is_norm && slot == first));
                guessed.extend(is_guess.then_some(slot));
                if entry.is_finite() && !(is_guess && is_norm) {
                    duals[slot] += multipliers[row] * entry;
                }
            }
        }
        guessed
    }
}

impl Form {
    /// `−∇g` where g is 0.
    fn normal(self, s: &[f64]) -> Vec<f64> {
        match self {
            Self::Sign(sign) => vec![sign],
            Self::Norm(size) => {
                let norm = squares(&s[1..size]).sqrt();
                let rest = s[1..size].iter().map(|u| -u / norm);
                [1.0].into_iter().chain(rest).collect()
            }
            Self::Rotated(size, sign) => {
                let divisor = s[0] - sign * s[1];
                let share = squares(&s[2..size]) / (divisor * divisor);
                let rest = s[2..size].iter().map(|u| -2.0 * u / divisor);
                let head = [1.0 + share, sign * (1.0 - share)];
                head.into_iter().chain(rest).collect()
            }
            Self::Exp => {
                let (ratio, growth) = (s[0] / s[1], (s[0] / s[1]).exp());
                vec![-growth, growth * (ratio - 1.0), 1.0]
            }
            Self::Entropy => vec![-1.0, -(s[1] / s[2]).ln() - 1.0, s[1] / s[2]],
            Self::Mean { a, sign } => {
                let ratio = s[0] / s[1];
                vec![a * ratio.powf(a - 1.0), (1.0 - a) * ratio.powf(a), -sign]
            }
            Self::LogMean { a } => vec![a / s[0], (1.0 - a) / s[1], -1.0 / s[2]],
            Self::Power { a, slot } => {
                let (p, ratio) = (1.0 / [a, 1.0 - a][slot], s[2].abs() / s[1 - slot]);
                let mut normal = vec![1.0, 1.0, -p * ratio.powf(p - 1.0).copysign(s[2])];
                normal[1 - slot] = (p - 1.0) * ratio.powf(p);
                normal
            }
        }
    }
}

impl Poser<'_> {
    /// cvxpy gives each nonlinear function a variable that stands in one slot, and that the linear
    /// rows and the objective push against it.
    fn survey(&mut self, first_nonlinear_slot: usize) {
        let is_tied = self.program.tied_variables();
        self.could_stand_for = is_tied.iter().map(|&is_tied| [!is_tied; 2]).collect();
        for (i, row) in self.program.live_rows() {
            if i == OBJECTIVE || row.as_bound().is_none() {
                for &(j, coefficient) in &row.linear.entries {
                    self.could_stand_for[j as usize][usize::from(coefficient > 0.0)] = false;
                }
            }
        }
        let mut is_seen = vec![false; is_tied.len()];
        for slot in &self.slots[first_nonlinear_slot..] {
            for &(j, _) in &slot.entries {
                if std::mem::replace(&mut is_seen[j as usize], true) {
                    self.could_stand_for[j as usize] = [false; 2];
                }
            }
        }
    }

    fn is_epigraph(&self, slot: &Affine) -> bool {
        (slot.single()).is_some_and(|(j, a)| self.could_stand_for[j][usize::from(a < 0.0)])
    }

    fn is_hypograph(&self, slot: &Affine) -> bool {
        (slot.single()).is_some_and(|(j, a)| self.could_stand_for[j][usize::from(a > 0.0)])
    }

    fn add(&mut self, first: usize, form: Form, linear: Affine, atoms: impl Into<Vec<Atom>>) {
        let row = self.program.add_row(linear, atoms);
        self.posed.rows.push((row, first, form));
    }

    fn sign(&mut self, slot: usize, sign: f64) {
        self.add(slot, Form::Sign(sign), self.slots[slot].times(-sign), []);
    }

    /// The slot as a positive number, or as a variable whose lower bound is 0.
    fn nonnegative(&mut self, slot: usize) -> Affine {
        let form = &self.slots[slot];
        let start = form.value(&self.program.start);
        let j = match form.entries[..] {
            [] => return form.clone(),
            [(j, 1.0)] if form.constant == 0.0 => {
                self.program.start[j as usize] = start.max(1.0);
                j
            }
            _ => {
                let j = self.program.add_variable(start.max(1.0));
                let definition = form.plus(-1.0, &Affine::variable(j));
                self.program.equations.push(definition);
                j
            }
        };
        self.add(slot, Form::Sign(1.0), Affine::variable(j).times(-1.0), []);
        Affine::variable(j)
    }

    /// A logarithm keeps its argument positive by itself, once it is.
    fn logarithm(&mut self, weight: f64, slot: usize) -> Atom {
        let form = &self.slots[slot];
        let argument = match form.entries.len() > 1 && form.value(&self.program.start) > 0.0 {
            true => form.clone(),
            false => self.nonnegative(slot),
        };
        Atom::new(weight, Kind::NegativeLog, [argument])
    }

    fn second_order(&mut self, first: usize, size: usize) {
        let s = &self.slots[first..first + size];
        for sign in [1.0, -1.0].into_iter().filter(|_| size > 2) {
            let divisor = s[0].plus(-sign, &s[1]).as_constant();
            if let Some(divisor) = divisor.filter(|&divisor| divisor > 0.0) {
                let atom = Atom::new(1.0 / divisor, Kind::Squares, &s[2..]);
                let linear = s[0].plus(sign, &s[1]).times(-1.0);
                return self.add(first, Form::Rotated(size, sign), linear, [atom]);
            }
        }
        let atom = Atom::new(1.0, Kind::Norm, &s[1..]);
        self.add(first, Form::Norm(size), s[0].times(-1.0), [atom]);
    }

    fn exponential(&mut self, first: usize) {
        let [x, y, z] = [0, 1, 2].map(|k| &self.slots[first + k]);
        if is_not_positive(y) || is_not_positive(z) {
            // Only the face x ≤ 0, y = 0, z ≥ 0 is left.
            for (slot, sign) in [(0, -1.0), (1, 1.0), (1, -1.0), (2, 1.0)] {
                self.sign(first + slot, sign);
            }
            return;
        }
        let is_logarithm = z.entries.is_empty() || (self.is_hypograph(x) && !self.is_epigraph(z));
        match y.as_constant() {
            Some(y) if is_logarithm => {
                let (linear, atom) = (Affine::constant(y * y.ln()), self.logarithm(y, first + 2));
                self.add(first, Form::Entropy, linear.plus(1.0, x), [atom]);
            }
            Some(y) => {
                let atom = Atom::new(y, Kind::Exp, [x.times(1.0 / y)]);
                self.add(first, Form::Exp, z.times(-1.0), [atom]);
            }
            None => {
                let arguments = [self.nonnegative(first + 1), self.nonnegative(first + 2)];
                let atom = Atom::new(1.0, Kind::RelativeEntropy, arguments);
                self.add(first, Form::Entropy, x.clone(), [atom]);
            }
        }
    }

    fn power(&mut self, first: usize, a: f64) {
        let s = &self.slots[first..first + 3];
        if is_not_positive(&s[0]) || is_not_positive(&s[1]) || s[2].as_constant() == Some(0.0) {
            // Only the face x ≥ 0, y ≥ 0, z = 0 is left.
            for (slot, sign) in [(0, 1.0), (1, 1.0), (2, 1.0), (2, -1.0)] {
                self.sign(first + slot, sign);
            }
            return;
        }
        if let Some(z) = s[2].as_constant() {
            let atoms = [self.logarithm(a, first), self.logarithm(1.0 - a, first + 1)];
            let linear = Affine::constant(z.abs().ln());
            return self.add(first, Form::LogMean { a }, linear, atoms);
        }
        for slot in [0, 1] {
            let is_root = self.is_hypograph(&s[2]) && !self.is_epigraph(&s[slot]);
            if let Some(other) = s[1 - slot].as_constant().filter(|_| !is_root) {
                let kind = Kind::Power(1.0 / [a, 1.0 - a][slot]);
                let atom = Atom::new(other, kind, [s[2].times(1.0 / other)]);
                return self.add(first, Form::Power { a, slot }, s[slot].times(-1.0), [atom]);
            }
        }
        let arguments = [self.nonnegative(first), self.nonnegative(first + 1)];
        let mean = Atom::new(1.0, Kind::NegativeGeometricMean(a), arguments);
        for sign in [1.0, -1.0] {
            let linear = s[2].times(sign);
            self.add(first, Form::Mean { a, sign }, linear, [mean.clone()]);
        }
    }
}

fn is_not_positive(slot: &Affine) -> bool {
    slot.as_constant().is_some_and(|value| value <= 0.0)
}
