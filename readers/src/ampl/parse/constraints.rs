//! Constraints, nodes and checks.

use super::{Parser, expressions::comparison};
use crate::{
    ReadError, Result,
    ampl::{
        lexer::Kind,
        member::Member,
        syntax::{EntityId, Expr, ExprKind, Operator, Role},
    },
    unsupported::Feature,
};

impl Parser<'_> {
    pub(super) fn constraint(&mut self) -> Result<()> {
        if !self.accept("s.t.") && self.peek().text == "to" {
            self.advance();
            self.advance();
        }
        let is_node = self.peek().kind == Kind::Word && self.accept("node");
        if self.at_nameless() {
            return Err(self.nameless_constraint());
        }
        let id = self.heading(Role::Constraint(Operator::Equal, Vec::new()))?;
        if is_node && self.accept(";") {
            let (kind, span) = (ExprKind::Literal(Member::Number(0.0)), self.previous);
            let sides = vec![self.terms_to_come(id, span), Expr { kind, span }];
            self.program.entities[id].role = Role::Constraint(Operator::Equal, sides);
            return Ok(());
        }
        // A start for the multiplier, which the solver does not need.
        if self.accept(":=") || self.accept("default") {
            self.value()?;
        }
        if !self.accept(":") {
            let error = self.unexpected("`:` after the constraint's name");
            return Err(error.remedy("a constraint is written `subject to name: x + y <= 1;`"));
        }
        let start = (self.lexer, self.token, self.previous);
        let role = match self.algebraic(id)? {
            Some(role) => role,
            None => {
                (self.lexer, self.token, self.previous) = start;
                Role::Constraint(Operator::Or, vec![self.implication()?])
            }
        };
        self.program.entities[id].role = role;
        self.expect(";")
    }

    /// Nothing, if the constraint turns out to be a logical one.
    fn algebraic(&mut self, id: EntityId) -> Result<Option<Role>> {
        let mut sides = vec![self.value()?];
        // MathProg allows a comma before each comparison.
        self.accept(",");
        if self.at_connective(id)? {
            return Ok(None);
        }
        let relation = match comparison(self.token.text) {
            Some(relation @ (Operator::AtMost | Operator::Equal | Operator::AtLeast)) => relation,
            Some(Operator::Less | Operator::Greater) => {
                let strict = self.strict();
                self.advance();
                let is_logical = self.value().is_ok() && self.at_connective(id)?;
                return if is_logical { Ok(None) } else { Err(strict) };
            }
            _ if matches!(&*self.program.entities[id].name, "min" | "max") => {
                return Err(self
                    .unexpected("a comparison")
                    .remedy("an objective is written `maximize profit: 3*x + 2*y;`"));
            }
            _ => return Err(self.unexpected("an operator, or one of `<=`, `=` and `>=`")),
        };
        self.advance();
        sides.push(self.value()?);
        self.accept(",");
        if relation != Operator::Equal && comparison(self.token.text) == Some(relation) {
            self.advance();
            sides.push(self.value()?);
        }
        if comparison(self.token.text).is_some() {
            let cause = "a double inequality has two `<=` or two `>=`, and nothing more";
            return Err(self.error(self.token.span, cause));
        }
        Ok((!self.at_connective(id)?).then_some(Role::Constraint(relation, sides)))
    }

    fn at_connective(&self, id: EntityId) -> Result<bool> {
        let feature = match self.token.text {
            "or" | "||" | "and" | "&&" | "==>" | "<==" | "<==>" | "<>" | "!=" => return Ok(true),
            "complements" => Feature::Complementarity,
            "in" => Feature::Logical,
            _ => return Ok(false),
        };
        let found = format!("`{}` is one", self.program.entities[id].name);
        Err(self.refuse(feature, self.token.span, &found))
    }

    /// A condition, or `a ==> b else c`, `b <== a` or `a <==> b`, each of which is a choice.
    fn implication(&mut self) -> Result<Expr> {
        let (first, arrow) = (self.condition()?, self.token);
        if !matches!(arrow.text, "==>" | "<==" | "<==>") {
            return Ok(first);
        }
        self.advance();
        let start = (self.lexer, self.token, self.previous);
        let (second, span) = (self.condition()?, arrow.span);
        let expr = |kind| Expr { kind, span };
        let holds = expr(ExprKind::Literal(Member::Number(1.0)));
        let parts = match arrow.text {
            "<==" => vec![second, first, holds],
            "<==>" => {
                (self.lexer, self.token, self.previous) = start;
                vec![first, second, expr(ExprKind::Not(self.condition()?.into()))]
            }
            _ if self.accept("else") => vec![first, second, self.condition()?],
            _ => vec![first, second, holds],
        };
        Ok(expr(ExprKind::If(parts)))
    }

    pub(super) fn strict(&self) -> ReadError {
        let sign = self.token.text;
        self.error(
            self.token.span,
            format!("a strict inequality, `{sign}`, has no optimum at its edge"),
        )
        .remedy(format!("write `{sign}=`"))
    }

    pub(super) fn check(&mut self) -> Result<()> {
        self.advance();
        let indexing = self.optional_indexing()?;
        self.accept(":");
        let condition = self.condition()?;
        self.program.checks.push((indexing, condition));
        self.expect(";")
    }
}
