//! Declarations of sets, parameters, variables and objectives.

use veilopt_shared::Sense;

use super::{Parser, column_wise::PHRASES, expressions::comparison};
use crate::{
    Result,
    ampl::{
        lexer::Kind,
        syntax::{Entity, EntityId, Integrality, Operator, Role, SetShape, SetSuffix},
    },
    limits,
};

const RESERVED: [&str; 13] = [
    "if", "then", "else", "in", "within", "not", "and", "or", "sum", "prod", "exists", "forall",
    "Infinity",
];

impl Parser<'_> {
    pub(super) fn declaration(&mut self) -> Result<()> {
        let keyword = self.advance().text;
        let role = match keyword {
            "set" => Role::Set(SetShape::default()),
            "param" => Role::Parameter { is_symbolic: false },
            "var" | "arc" => Role::Variable,
            "minimize" => Role::Objective(Sense::Minimise),
            "maximize" => Role::Objective(Sense::Maximise),
            _ => Role::ExternalFunction,
        };
        if matches!(role, Role::Objective(_)) && self.at_nameless() {
            return Err(self.nameless_objective());
        }
        let id = self.heading(role)?;
        match self.program.entities[id].role {
            Role::ExternalFunction => return self.skip_statement(),
            Role::Objective(_) => {
                let definition = if self.at(";") {
                    self.terms_to_come(id, self.previous)
                } else {
                    let remedy = "an objective is written `minimize cost: x + y;`";
                    self.expect(":").map_err(|error| error.remedy(remedy))?;
                    self.value()?
                };
                self.program.entities[id].definition = Some(definition);
            }
            _ => {
                while self.accept(",") || self.attribute(id)? {}
                if self.token.kind == Kind::Word && self.sources.quote(self.previous) == "," {
                    return Err(self.second_name(keyword, id));
                }
                self.finish_attributes(id)?;
            }
        }
        self.record_dependencies(id, 0);
        self.expect(";")
    }

    /// A new name, its alias and its indexing, whose dummy indices stay in scope.
    pub(super) fn heading(&mut self, role: Role) -> Result<EntityId> {
        if self.at(":") {
            let error = self.unexpected("a name");
            return Err(error.remedy("tables of values come after `data;`"));
        }
        let name = self.word("a name")?;
        if RESERVED.contains(&name.text) {
            return Err(self.error(name.span, format!("`{}` is a reserved word", name.text)));
        }
        if let Some(&known) = self.program.by_name.get(name.text) {
            let line = self.error(self.program.entities[known].span, "").line();
            let cause = format!(
                "`{}` is already declared, on line {}",
                name.text,
                line.unwrap_or(1)
            );
            let error = self.error(name.span, cause);
            return Err(error.remedy("choose another name, or write `data;` before its values"));
        }
        if self.token.kind == Kind::Quoted {
            self.advance();
        }
        let mut entity = Entity::new(name.text, name.span, role);
        entity.domain = self.optional_indexing()?;
        let id = self.add_entity(entity);
        self.program.by_name.insert(name.text.to_owned(), id);
        self.declaring = Some(id);
        Ok(id)
    }

    /// Reads one attribute, if one comes next.
    fn attribute(&mut self, id: EntityId) -> Result<bool> {
        let keyword = self.token;
        let role = &self.program.entities[id].role;
        let (is_set, is_variable) = (matches!(role, Role::Set(_)), matches!(role, Role::Variable));
        match keyword.text {
            ":=" | "=" | "default" => {
                self.advance();
                let is_default = keyword.text == "default" || (is_variable && keyword.text == ":=");
                let value = self.value()?;
                let entity = &mut self.program.entities[id];
                let slot = if is_default {
                    &mut entity.default
                } else {
                    &mut entity.definition
                };
                if slot.replace(value).is_some() {
                    return Err(self.error(keyword.span, "the declaration already has a value"));
                }
            }
            "integer" | "binary" | "logical" if !is_set => {
                let is_integer = self.advance().text == "integer";
                let kind = if is_integer {
                    Integrality::Integer
                } else {
                    Integrality::Binary
                };
                self.program.entities[id].integrality = Some((kind, keyword.span));
            }
            "symbolic" if !is_set && !is_variable => {
                self.advance();
                self.program.entities[id].role = Role::Parameter { is_symbolic: true };
            }
            "dimen" | "ordered" | "circular" if is_set => self.set_attribute(id)?,
            word if is_variable && PHRASES.contains(&word) => self.phrase(id)?,
            "suffix" if is_variable => {
                self.advance();
                let (name, value) = (self.word("the name of a suffix")?, self.value()?);
                match SetSuffix::named(name.text) {
                    Some(suffix) => self.program.entities[id].suffixes.push((suffix, value)),
                    None => self.warn(name.span, "values for suffixes are skipped"),
                }
            }
            text => {
                let operator = match (comparison(text), is_set, is_variable) {
                    (Some(Operator::In | Operator::Within), true, _) => Operator::Within,
                    (
                        Some(op @ (Operator::AtLeast | Operator::AtMost | Operator::In)),
                        false,
                        _,
                    ) => op,
                    (Some(Operator::Less | Operator::Greater), _, true) => {
                        return Err(self.strict());
                    }
                    (Some(op), false, false) if op != Operator::Within => op,
                    _ => return Ok(false),
                };
                self.advance();
                let bound = self.value()?;
                self.program.entities[id]
                    .restrictions
                    .push((operator, bound));
            }
        }
        Ok(true)
    }

    fn set_attribute(&mut self, id: EntityId) -> Result<()> {
        let keyword = self.advance().text;
        let mut read = SetShape::default();
        if keyword == "dimen" {
            let allowed = 1.0..=limits::DIMENSIONS as f64;
            read.arity = match self.token.kind {
                Kind::Number(arity) if allowed.contains(&arity) && arity.fract() == 0.0 => {
                    arity as usize
                }
                _ => {
                    return Err(
                        self.unexpected(&format!("a number from 1 to {}", limits::DIMENSIONS))
                    );
                }
            };
            self.advance();
        } else if self.accept("by") {
            read.is_reversed = self.accept("reversed");
            read.order = Some(self.value()?);
        }
        if let Role::Set(shape) = &mut self.program.entities[id].role {
            if keyword != "dimen" {
                read.arity = shape.arity;
                *shape = read;
                (shape.is_ordered, shape.is_circular) = (true, keyword == "circular");
            } else {
                shape.arity = read.arity;
            }
        }
        Ok(())
    }

    fn finish_attributes(&mut self, id: EntityId) -> Result<()> {
        let entities = &self.program.entities;
        let entity = &entities[id];
        if entity.definition.is_some() && !entity.phrases.is_empty() {
            let cause = "a defined variable cannot add terms to other constraints";
            return Err(self
                .error(entity.span, cause)
                .remedy("to fix it, give it equal bounds"));
        }
        if matches!(entity.role, Role::Variable) {
            return Ok(());
        }
        let is_variable =
            |&&used: &&EntityId| matches!(entities[used].role, Role::Variable | Role::Objective(_));
        if let Some(&variable) = self.entities_used.iter().find(is_variable) {
            let (name, variable) = (&entity.name, &entities[variable].name);
            let cause = format!("`{name}` cannot depend on the variable `{variable}`");
            let error = self.error(entity.span, cause);
            return Err(error.remedy(format!("declare it as `var {name} = …`")));
        }
        let values = entity.definition.iter().chain(&entity.default);
        let sets = values.chain(entity.restrictions.iter().map(|restriction| &restriction.1));
        let implied = sets.filter_map(|set| self.program.set_arity(set)).max();
        if let Role::Set(shape @ SetShape { arity: 0, .. }) = &mut self.program.entities[id].role {
            shape.arity = implied.unwrap_or(1).max(1);
        }
        if self.program.entities[id].set_arity() > Some(limits::DIMENSIONS) {
            let cause = format!(
                "the set has more components than the limit of {}",
                limits::DIMENSIONS
            );
            return Err(self.error(self.program.entities[id].span, cause));
        }
        Ok(())
    }
}
