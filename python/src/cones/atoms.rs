//! The convex functions that cones are written with.

use veilopt_client::model::{BinaryOp, Builder, Expression, UnaryOp};

/// `constant + Σ coefficient · variable`, with the variables rising and no coefficient zero.
#[derive(Clone, Debug, Default)]
pub struct Affine {
    pub constant: f64,
    pub entries: Vec<(u32, f64)>,
}

impl Affine {
    pub fn constant(constant: f64) -> Self {
        Self {
            constant,
            entries: Vec::new(),
        }
    }

    pub fn variable(j: u32) -> Self {
        Self {
            constant: 0.0,
            entries: vec![(j, 1.0)],
        }
    }

    pub fn as_constant(&self) -> Option<f64> {
        self.entries.is_empty().then_some(self.constant)
    }

    /// The only variable, with its coefficient.
    pub fn single(&self) -> Option<(usize, f64)> {
        match self.entries[..] {
            [(j, coefficient)] => Some((j as usize, coefficient)),
            _ => None,
        }
    }

    pub fn times(&self, factor: f64) -> Self {
        Self {
            constant: factor * self.constant,
            entries: self.entries.iter().map(|&(j, a)| (j, factor * a)).collect(),
        }
    }

    /// `self + factor · other`
    pub fn plus(&self, factor: f64, other: &Self) -> Self {
        let mut sum = other.times(factor);
        sum.constant += self.constant;
        sum.entries.extend(&self.entries);
        sum.entries.sort_by_key(|entry| entry.0);
        sum.entries.dedup_by(|later, first| {
            let is_repeat = later.0 == first.0;
            if is_repeat {
                first.1 += later.1;
            }
            is_repeat
        });
        sum.entries.retain(|entry| entry.1 != 0.0);
        sum
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        let terms = self.entries.iter().map(|&(j, a)| a * x[j as usize]);
        self.constant + terms.sum::<f64>()
    }

    pub fn write(&self, builder: &mut Builder, x: &[Expression]) -> Expression {
        let constant = (self.constant != 0.0).then(|| (builder.constant(self.constant), 1.0));
        let terms = self.entries.iter().map(|&(j, a)| (x[j as usize], a));
        builder.sum(constant.into_iter().chain(terms))
    }
}

/// A convex function of the arguments u.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// `Σ uₖ²`
    Squares,
    /// `‖u‖`
    Norm,
    /// `exp u₀`
    Exp,
    /// `log Σ exp uₖ`
    LogSumExp,
    /// `−log u₀`
    NegativeLog,
    /// `u₀ log(u₀ / u₁)`
    RelativeEntropy,
    /// `|u₀|ᵖ` with p > 1
    Power(f64),
    /// `−u₀ᵃ u₁¹⁻ᵃ` with 0 < a < 1
    NegativeGeometricMean(f64),
}

/// A positive multiple of a convex function of affine forms.
#[derive(Clone, Debug)]
pub struct Atom {
    pub weight: f64,
    pub kind: Kind,
    pub arguments: Vec<Affine>,
}

impl Atom {
    pub fn new(weight: f64, kind: Kind, arguments: impl Into<Vec<Affine>>) -> Self {
        Self {
            weight,
            kind,
            arguments: arguments.into(),
        }
    }

    pub fn is_never_negative(&self) -> bool {
        matches!(
            self.kind,
            Kind::Squares | Kind::Norm | Kind::Exp | Kind::Power(_)
        )
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        let u: Vec<_> = self.arguments.iter().map(|u| u.value(x)).collect();
        let value = match self.kind {
            Kind::Squares => squares(&u),
            Kind::Norm => squares(&u).sqrt(),
            Kind::Exp => u[0].exp(),
            Kind::LogSumExp => {
                let largest = u.iter().copied().fold(f64::MIN, f64::max);
                largest + u.iter().map(|u| (u - largest).exp()).sum::<f64>().ln()
            }
            Kind::NegativeLog => -u[0].ln(),
            Kind::RelativeEntropy if u[0] == 0.0 => 0.0,
            Kind::RelativeEntropy => u[0] * (u[0] / u[1].max(f64::MIN_POSITIVE)).ln(),
            Kind::Power(p) => u[0].abs().powf(p),
            Kind::NegativeGeometricMean(a) => -u[0].powf(a) * u[1].powf(1.0 - a),
        };
        self.weight * value
    }

    /// The expression, with the weight that it takes in a sum.
    pub fn write(&self, builder: &mut Builder, x: &[Expression]) -> (Expression, f64) {
        let u: Vec<_> = self.arguments.iter().map(|u| u.write(builder, x)).collect();
        let power = |builder: &mut Builder, base, exponent| {
            let exponent = builder.constant(exponent);
            builder.binary(BinaryOp::Power, base, exponent)
        };
        let sum_of = |builder: &mut Builder, f: &dyn Fn(&mut Builder, Expression) -> Expression| {
            let terms: Vec<_> = u.iter().map(|&u| (f(builder, u), 1.0)).collect();
            builder.sum(terms)
        };
        let square = |builder: &mut Builder, u| power(builder, u, 2.0);
        let (expression, sign) = match self.kind {
            Kind::Squares => (sum_of(builder, &square), 1.0),
            Kind::Norm if u.len() == 1 => (builder.unary(UnaryOp::Abs, u[0]), 1.0),
            Kind::Norm => {
                let squares = sum_of(builder, &square);
                (builder.unary(UnaryOp::Sqrt, squares), 1.0)
            }
            Kind::Exp => (builder.unary(UnaryOp::Exp, u[0]), 1.0),
            Kind::LogSumExp => {
                let sum = sum_of(builder, &|builder, u| builder.unary(UnaryOp::Exp, u));
                (builder.unary(UnaryOp::Log, sum), 1.0)
            }
            Kind::NegativeLog => (builder.unary(UnaryOp::Log, u[0]), -1.0),
            Kind::RelativeEntropy => {
                let ratio = builder.binary(BinaryOp::Divide, u[0], u[1]);
                let logarithm = builder.unary(UnaryOp::Log, ratio);
                (builder.binary(BinaryOp::Multiply, u[0], logarithm), 1.0)
            }
            Kind::Power(p) if p % 2.0 == 0.0 => (power(builder, u[0], p), 1.0),
            Kind::Power(p) => {
                let size = builder.unary(UnaryOp::Abs, u[0]);
                (power(builder, size, p), 1.0)
            }
            Kind::NegativeGeometricMean(a) => {
                // The exponents must add up to 1 without rounding, or the mean may not be concave.
                let b = 1.0 - a;
                let factors = (power(builder, u[0], 1.0 - b), power(builder, u[1], b));
                let mean = builder.binary(BinaryOp::Multiply, factors.0, factors.1);
                (mean, -1.0)
            }
        };
        (expression, sign * self.weight)
    }
}

pub fn squares(u: &[f64]) -> f64 {
    u.iter().map(|u| u * u).sum()
}
