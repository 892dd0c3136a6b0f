//! The records of a job.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use crate::wire::{JobHeader, JobTag};

#[derive(Serialize, Deserialize)]
pub struct Header {
    tag: [u8; 16],
    settings: Settings,
    sense: Sense,
    variables: u32,
    nodes: u32,
    terms: u32,
    quadratic: bool,
    rows: u32,
}

impl From<&JobHeader> for Header {
    fn from(live: &JobHeader) -> Self {
        Self {
            tag: live.tag.0,
            settings: live.settings.into(),
            sense: live.sense.into(),
            variables: live.variables,
            nodes: live.nodes,
            terms: live.terms,
            quadratic: live.quadratic,
            rows: live.rows,
        }
    }
}

impl From<Header> for JobHeader {
    fn from(stored: Header) -> Self {
        Self {
            tag: JobTag(stored.tag),
            settings: stored.settings.into(),
            sense: stored.sense.into(),
            variables: stored.variables,
            nodes: stored.nodes,
            terms: stored.terms,
            quadratic: stored.quadratic,
            rows: stored.rows,
            warm_start: false,
            integers: None,
        }
    }
}

/// The settings that version 1 of a job, and of a key, holds.
#[derive(Serialize, Deserialize)]
pub struct Settings {
    tolerance: f64,
    time_limit: Option<f64>,
    starts: u32,
    threads: Option<u32>,
    certify_convexity: bool,
}

impl From<crate::Settings> for Settings {
    fn from(live: crate::Settings) -> Self {
        Self {
            tolerance: live.tolerance,
            time_limit: live.time_limit,
            starts: live.starts,
            threads: live.threads,
            certify_convexity: live.certify_convexity,
        }
    }
}

impl From<Settings> for crate::Settings {
    fn from(stored: Settings) -> Self {
        Self {
            tolerance: stored.tolerance,
            time_limit: stored.time_limit,
            starts: stored.starts,
            threads: stored.threads,
            certify_convexity: stored.certify_convexity,
            search: crate::SearchMode::Local,
            ..Self::default()
        }
    }
}

frozen_enum!(Sense: Minimise Maximise);

#[derive(Serialize, Deserialize)]
pub struct Variable {
    lower: f64,
    upper: f64,
    start: f64,
}

impl From<&crate::Variable> for Variable {
    fn from(
        &crate::Variable {
            lower,
            upper,
            start,
        }: &crate::Variable,
    ) -> Self {
        Self {
            lower,
            upper,
            start,
        }
    }
}

impl From<Variable> for crate::Variable {
    fn from(
        Variable {
            lower,
            upper,
            start,
        }: Variable,
    ) -> Self {
        Self {
            lower,
            upper,
            start,
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum Term {
    Square(u32),
    Product(u32, u32),
    Expression(u32),
}

impl From<&crate::Term> for Term {
    fn from(live: &crate::Term) -> Self {
        match *live {
            crate::Term::Square(j) => Self::Square(j),
            crate::Term::Product(i, j) => Self::Product(i, j),
            crate::Term::Expression(node) => Self::Expression(node),
        }
    }
}

impl From<Term> for crate::Term {
    fn from(stored: Term) -> Self {
        match stored {
            Term::Square(j) => Self::Square(j),
            Term::Product(i, j) => Self::Product(i, j),
            Term::Expression(node) => Self::Expression(node),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub enum Node<'a> {
    Constant(f64),
    Variable(u32),
    Sum(f64, Cow<'a, [(u32, f64)]>),
    Power(u32, f64),
    Unary(UnaryOp, u32),
    Binary(BinaryOp, u32, u32),
    If(u32, u32, u32),
}

impl<'a> From<&'a crate::Node> for Node<'a> {
    fn from(live: &'a crate::Node) -> Self {
        match *live {
            crate::Node::Constant(value) => Self::Constant(value),
            crate::Node::Variable(j) => Self::Variable(j),
            crate::Node::Sum {
                constant,
                ref operands,
            } => Self::Sum(constant, operands.into()),
            crate::Node::Power(a, exponent) => Self::Power(a, exponent),
            crate::Node::Unary(op, a) => Self::Unary(op.into(), a),
            crate::Node::Binary(op, a, b) => Self::Binary(op.into(), a, b),
            crate::Node::If {
                condition,
                then,
                otherwise,
            } => Self::If(condition, then, otherwise),
        }
    }
}

impl From<Node<'_>> for crate::Node {
    fn from(stored: Node) -> Self {
        match stored {
            Node::Constant(value) => Self::Constant(value),
            Node::Variable(j) => Self::Variable(j),
            Node::Sum(constant, operands) => Self::Sum {
                constant,
                operands: operands.into_owned(),
            },
            Node::Power(a, exponent) => Self::Power(a, exponent),
            Node::Unary(op, a) => Self::Unary(op.into(), a),
            Node::Binary(op, a, b) => Self::Binary(op.into(), a, b),
            Node::If(condition, then, otherwise) => Self::If {
                condition,
                then,
                otherwise,
            },
        }
    }
}

frozen_enum!(UnaryOp:
    Abs Sqrt Exp Log Log10 Sin Cos Tan Asin Acos Atan Sinh Cosh Tanh Asinh Acosh Atanh Floor Ceil Not
    Log1p Expm1 Erf Erfc LogNdtr LogGamma Huber
);

frozen_enum!(BinaryOp:
    Multiply Divide Power Atan2 Min Max Remainder IntegerDivide Round Truncate Precision
    Less LessOrEqual Equal NotEqual And Or
);
