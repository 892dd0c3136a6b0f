//! The commands that shape a model before its first `solve`.

use super::{Mode, Parser};
use crate::Result;

use crate::ampl::{
    lexer::Kind,
    syntax::{Command, Expr, Indexing, Reference, Repeat, Role, SetSuffix},
};

impl Parser<'_> {
    pub(super) fn top_level_command(&mut self) -> Result<()> {
        if self.mode == Mode::Data {
            self.mode = Mode::AfterData;
        }
        let ends_the_run = self.at("solve");
        let mut commands = Vec::new();
        self.command(&mut commands)?;
        self.program.commands.append(&mut commands);
        self.is_past_solve = ends_the_run;
        Ok(())
    }

    fn command(&mut self, block: &mut Vec<Command>) -> Result<()> {
        self.descend()?;
        let outer = self.scope.len();
        let command = match self.token.text {
            ";" => self.expect(";").map(|()| None),
            "let" => self.assignment(),
            "fix" | "unfix" | "drop" | "restore" => self.hold().map(Some),
            "objective" => self.choose_objective().map(Some),
            "for" => self.for_loop(),
            "repeat" => self.repeat_loop(),
            "if" => self.branches(),
            "break" | "continue" => self.jump().map(Some),
            "solve" => self.solve(block).map(Some),
            _ => self.other_statement().map(|()| None),
        }?;
        block.extend(command);
        self.scope.truncate(outer);
        self.depth -= 1;
        Ok(())
    }

    fn block(&mut self) -> Result<Vec<Command>> {
        let mut block = Vec::new();
        if self.accept("{") {
            while !self.accept("}") {
                self.command(&mut block)?;
            }
        } else {
            self.command(&mut block)?;
        }
        Ok(block)
    }

    /// The last command of a block needs no `;`.
    pub(super) fn end_command(&mut self) -> Result<()> {
        if self.at("}") && self.depth > 1 {
            return Ok(());
        }
        self.expect(";")
    }

    fn solve(&mut self, block: &mut Vec<Command>) -> Result<Command> {
        let span = self.advance().span;
        self.solves += 1;
        if self.solves > 1 || !self.loops.is_empty() {
            self.warn(span, "only the first `solve` is run");
        }
        if self.token.kind == Kind::Word {
            block.push(Command::ChooseObjective(self.objective_reference()?));
        }
        while !matches!(self.token.text, ";" | "}" | "") {
            self.advance();
        }
        if self.token.kind != Kind::End {
            self.end_command()?;
        }
        Ok(Command::Solve(self.program.entities.len()))
    }

    fn target(&mut self, may_be_whole: bool) -> Result<(Indexing, Reference)> {
        let indexing = self.optional_indexing()?;
        let name = self.word("a name")?;
        let target = self.reference(name, self.lookup(name)?, may_be_whole)?;
        Ok((indexing, target))
    }

    fn assignment(&mut self) -> Result<Option<Command>> {
        self.advance();
        let (indexing, target) = self.target(false)?;
        let entity = &self.program.entities[target.entity];
        if self.at(".")
            && let Some(suffix) = SetSuffix::named(self.peek().text)
        {
            if !entity.is_unknown() {
                let cause =
                    "a member of a special ordered set is a variable that has no definition";
                return Err(self.error(target.span, cause));
            }
            self.advance();
            self.advance();
            self.expect(":=")?;
            let value = self.value()?;
            self.end_command()?;
            return Ok(Some(Command::Enrol(indexing, target, suffix, value)));
        }
        if self.at(".") || matches!(entity.role, Role::Constraint(..)) {
            self.warn(
                target.span,
                "values for suffixes and multipliers are skipped",
            );
            return self.skip_statement().map(|()| None);
        }
        if !entity.takes_data() {
            return Err(self.already_defined(target.entity, target.span));
        }
        self.expect(":=")?;
        let value = self.value()?;
        self.end_command()?;
        Ok(Some(Command::Let(indexing, target, value)))
    }

    fn hold(&mut self) -> Result<Command> {
        let keyword = self.advance().text;
        let (indexing, target) = self.target(true)?;
        let entity = &self.program.entities[target.entity];
        let (fits, kind) = match keyword {
            "fix" | "unfix" => (entity.is_unknown(), "a variable that has no definition"),
            _ => {
                let is_function = matches!(entity.role, Role::Constraint(..) | Role::Objective(_));
                (is_function, "a constraint or an objective")
            }
        };
        if !fits {
            return Err(self.error(target.span, format!("`{keyword}` needs {kind}")));
        }
        let has_value = entity.is_unknown() && self.accept(":=");
        let value = has_value.then(|| self.value()).transpose()?;
        self.end_command()?;
        Ok(Command::Hold(
            matches!(keyword, "fix" | "drop"),
            indexing,
            target,
            value,
        ))
    }

    fn choose_objective(&mut self) -> Result<Command> {
        self.advance();
        let objective = self.objective_reference()?;
        self.end_command()?;
        Ok(Command::ChooseObjective(objective))
    }

    fn objective_reference(&mut self) -> Result<Reference> {
        let name = self.word("an objective")?;
        let entity = self.lookup(name)?;
        if !matches!(self.program.entities[entity].role, Role::Objective(_)) {
            return Err(self.error(name.span, format!("`{}` is not an objective", name.text)));
        }
        self.reference(name, entity, false)
    }

    fn loop_name(&mut self) -> Option<String> {
        let is_name = self.token.kind == Kind::Word && !self.at("while") && !self.at("until");
        is_name.then(|| self.advance().text.to_owned())
    }

    fn loop_body(&mut self, name: &Option<String>) -> Result<Vec<Command>> {
        self.loops.push(name.clone());
        let body = self.block();
        self.loops.pop();
        body
    }

    /// A loop or branch that holds only skipped commands is skipped with them.
    fn for_loop(&mut self) -> Result<Option<Command>> {
        self.advance();
        let (name, indexing) = (self.loop_name(), self.indexing()?);
        let body = self.loop_body(&name)?;
        Ok((!body.is_empty()).then_some(Command::For(name, indexing, body)))
    }

    fn repeat_loop(&mut self) -> Result<Option<Command>> {
        let span = self.advance().span;
        let (name, before) = (self.loop_name(), self.loop_test()?);
        let (body, after) = (self.loop_body(&name)?, self.loop_test()?);
        Ok((!body.is_empty()).then_some(Command::Repeat(Repeat {
            name,
            before,
            body,
            after,
            span,
        })))
    }

    fn loop_test(&mut self) -> Result<Option<(Expr, bool)>> {
        if !self.at("while") && !self.at("until") {
            return Ok(None);
        }
        let ends_when = self.advance().text == "until";
        Ok(Some((self.condition()?, ends_when)))
    }

    fn branches(&mut self) -> Result<Option<Command>> {
        let (mut cases, mut otherwise) = (Vec::new(), Vec::new());
        while self.accept("if") {
            let condition = self.condition()?;
            self.expect("then")?;
            cases.push((condition, self.block()?));
            if !self.accept("else") {
                break;
            }
            if !self.at("if") {
                otherwise = self.block()?;
                break;
            }
        }
        let is_empty = otherwise.is_empty() && cases.iter().all(|case| case.1.is_empty());
        Ok((!is_empty).then_some(Command::If(cases, otherwise)))
    }

    fn jump(&mut self) -> Result<Command> {
        let keyword = self.advance();
        let name = self.loop_name();
        if !self
            .loops
            .iter()
            .any(|open| name.is_none() || *open == name)
        {
            let cause = format!("`{}` stands outside its loop", keyword.text);
            return Err(self.error(keyword.span, cause));
        }
        self.end_command()?;
        Ok(match keyword.text {
            "break" => Command::Break(name),
            _ => Command::Continue(name),
        })
    }
}
