//! Infix operators, by precedence climbing.

use veilopt_shared::BinaryOp;

use super::Parser;
use crate::{
    Result,
    ampl::{
        member::Member,
        syntax::{Entity, Expr, ExprKind, Operator, Role},
    },
};

/// How tightly operators bind, loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    Or,
    And,
    Comparison,
    Union,
    Intersection,
    Cross,
    Range,
    Concatenation,
    Sum,
    Product,
    Power,
}

pub(super) fn comparison(text: &str) -> Option<Operator> {
    Some(match text {
        "<" => Operator::Less,
        "<=" => Operator::AtMost,
        "=" | "==" => Operator::Equal,
        "<>" | "!=" => Operator::Unequal,
        ">=" => Operator::AtLeast,
        ">" => Operator::Greater,
        "in" => Operator::In,
        "within" => Operator::Within,
        _ => return None,
    })
}

/// An operator with its own level and that of its right operand.
fn infix(text: &str) -> Option<(Operator, Level, Level)> {
    let product = |op| (Operator::Arithmetic(op), Level::Product, Level::Power);
    let sum = |operator| (operator, Level::Sum, Level::Product);
    let union = |operator| (operator, Level::Union, Level::Intersection);
    Some(match text {
        "+" => sum(Operator::Add),
        "-" => sum(Operator::Subtract),
        "*" => product(BinaryOp::Multiply),
        "/" => product(BinaryOp::Divide),
        "^" | "**" => (
            Operator::Arithmetic(BinaryOp::Power),
            Level::Power,
            Level::Power,
        ),
        "div" => product(BinaryOp::IntegerDivide),
        "mod" => product(BinaryOp::Remainder),
        "less" => sum(Operator::Excess),
        "&" => (Operator::Concatenate, Level::Concatenation, Level::Sum),
        "cross" => (Operator::Cross, Level::Cross, Level::Range),
        "inter" => (Operator::Intersection, Level::Intersection, Level::Cross),
        "union" => union(Operator::Union),
        "diff" => union(Operator::Difference),
        "symdiff" => union(Operator::SymmetricDifference),
        "and" | "&&" => (Operator::And, Level::And, Level::Comparison),
        "or" | "||" => (Operator::Or, Level::Or, Level::And),
        _ => (comparison(text)?, Level::Comparison, Level::Union),
    })
}

/// Whether an operation takes a dummy index for a number.
fn computes_with_dummy(left: &Expr, operator: Operator, right: &Expr) -> bool {
    let is_number = |kind: &ExprKind| matches!(kind, ExprKind::Literal(Member::Number(_)));
    match (&left.kind, &right.kind) {
        (ExprKind::Dummy(_), other) | (other, ExprKind::Dummy(_)) => match operator {
            Operator::Add | Operator::Subtract | Operator::Excess | Operator::Arithmetic(_) => true,
            Operator::Less | Operator::AtMost | Operator::AtLeast | Operator::Greater => true,
            _ => is_number(other),
        },
        _ => false,
    }
}

impl Parser<'_> {
    /// Any expression, conditions included.
    pub(super) fn condition(&mut self) -> Result<Expr> {
        self.expression(Level::Or)
    }

    /// A number, string or set. It ends before a comparison.
    pub(super) fn value(&mut self) -> Result<Expr> {
        self.expression(Level::Union)
    }

    /// An expression whose operators bind at least as tightly as `least`.
    pub(super) fn expression(&mut self, least: Level) -> Result<Expr> {
        self.descend()?;
        let used = (self.dummies_used.len(), self.entities_used.len());
        let expr = self.operand()?;
        let expr = self.operators_after(expr, least)?;
        self.depth -= 1;
        Ok(self.remember_if_constant_set(expr, used))
    }

    fn operators_after(&mut self, first: Expr, least: Level) -> Result<Expr> {
        let first = self.chain(first, least.max(Level::Concatenation))?;
        if least > Level::Range {
            return Ok(first);
        }
        let first = self.range(first)?;
        self.chain(first, least)
    }

    fn chain(&mut self, first: Expr, least: Level) -> Result<Expr> {
        let mut rest = Vec::new();
        let mut has_compared = false;
        while let Some((operator, right)) = self.operator(least) {
            let compares = right == Level::Union;
            if std::mem::replace(&mut has_compared, compares) && compares {
                let error = self.error(self.previous, "a condition cannot chain comparisons");
                return Err(error.remedy("join them with `and`: a <= b and b <= c"));
            }
            rest.push((operator, self.expression(right)?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        let lefts = std::iter::once(&first).chain(rest.iter().map(|link| &link.1));
        let mut links = lefts.zip(&rest);
        self.program.computes_with_members |=
            links.any(|(left, (operator, right))| computes_with_dummy(left, *operator, right));
        let span = first.span.to(self.previous);
        let kind = ExprKind::Chain(Box::new(first), rest);
        Ok(Expr { kind, span })
    }

    fn operator(&mut self, least: Level) -> Option<(Operator, Level)> {
        if least <= Level::Comparison && (self.at("not") || self.at("!")) {
            let operator = match self.peek().text {
                "in" => Operator::NotIn,
                "within" => Operator::NotWithin,
                _ => return None,
            };
            self.advance();
            self.advance();
            return Some((operator, Level::Union));
        }
        let (operator, _, right) = infix(self.token.text).filter(|found| found.1 >= least)?;
        self.advance();
        Some((operator, right))
    }

    fn range(&mut self, first: Expr) -> Result<Expr> {
        if !self.accept("..") {
            return Ok(first);
        }
        let start = first.span;
        let mut parts = vec![first, self.expression(Level::Sum)?];
        if self.accept("by") {
            parts.push(self.expression(Level::Sum)?);
        } else {
            parts.iter().for_each(|end| self.note_end_of_range(end));
        }
        let (kind, span) = (ExprKind::Range(parts), start.to(self.previous));
        Ok(Expr { kind, span })
    }

    fn note_end_of_range(&mut self, end: &Expr) {
        let adds = |link: &(Operator, Expr)| matches!(link.0, Operator::Add | Operator::Subtract);
        match &end.kind {
            ExprKind::Reference(reference) => {
                self.program.entities[reference.entity].ends_a_range = true;
            }
            ExprKind::Chain(first, rest) if rest.iter().all(adds) => {
                self.note_end_of_range(first);
                rest.iter().for_each(|link| self.note_end_of_range(&link.1));
            }
            _ => {}
        }
    }

    /// `A diff B` in a declaration would otherwise be worked out again for every subscript.
    fn remember_if_constant_set(
        &mut self,
        expr: Expr,
        (dummies, entities): (usize, usize),
    ) -> Expr {
        let is_costly = !matches!(
            expr.kind,
            ExprKind::Reference(_) | ExprKind::Range(_) | ExprKind::Remembered(..)
        );
        let is_inner = |&depth: &usize| depth >= self.scope.len();
        if !is_costly
            || self.program.set_arity(&expr).is_none()
            || !self.dummies_used[dummies..].iter().all(is_inner)
        {
            return expr;
        }
        let span = expr.span;
        let memory = self.add_entity(Entity::new("", span, Role::Memory));
        self.record_dependencies(memory, entities);
        let kind = ExprKind::Remembered(memory, Box::new(expr));
        Expr { kind, span }
    }
}
