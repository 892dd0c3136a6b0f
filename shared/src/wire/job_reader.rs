//! Reads a job, or only checks one as it streams past.

use std::io::Read;

use super::{JOB, JobHeader, JobTag, WireError, stream::Input, symmetric::mirror};
use crate::{
    Function, Problem, Row, Settings,
    problem::validation::{self, locate},
};

/// A masked problem as the solver receives it.
#[derive(Clone, Debug, PartialEq)]
pub struct Job {
    /// To be copied into the answer.
    #[doc(hidden)]
    pub tag: JobTag,
    /// How to solve it.
    pub settings: Settings,
    /// The problem.
    #[doc(hidden)]
    pub problem: Problem,
}

impl Job {
    /// Reads and validates a whole job. `source` should be buffered.
    pub fn read(source: impl Read) -> Result<Self, WireError> {
        let (header, mut problem) = read_parts(source, true)?;
        problem.quadratic = mirror(problem.quadratic);
        Ok(Self {
            tag: header.tag,
            settings: header.settings,
            problem,
        })
    }

    /// Accepts exactly what [`Job::read`] does, while holding only one row or frame at a time.
    #[doc(hidden)]
    pub fn verify(source: impl Read) -> Result<JobHeader, WireError> {
        read_parts(source, false).map(|(header, _)| header)
    }
}

/// Checks every part, and collects them if asked to `keep` them. Q is left as a lower triangle.
fn read_parts(mut source: impl Read, keep: bool) -> Result<(JobHeader, Problem), WireError> {
    JOB.read_signature(&mut source)?;
    let mut input = Input::new(source, "the header");
    let header: JobHeader = input.record()?;
    header.settings.validate()?;
    let [n, nodes, terms] = [header.variables, header.nodes, header.terms].map(|c| c as usize);
    let mut problem = Problem {
        sense: header.sense,
        ..Problem::default()
    };

    input.part = "the variables";
    input.records(n, |j, variable| {
        locate("variable", j, validation::variable(&variable))?;
        problem.variables.extend(keep.then_some(variable));
        Ok(())
    })?;
    input.part = "the expressions";
    input.records(nodes, |k, node| {
        locate("expression node", k, validation::node(&node, k, n))?;
        problem.tape.extend(keep.then_some(node));
        Ok(())
    })?;
    input.part = "the terms";
    input.records(terms, |t, term| {
        locate("term", t, validation::term(&term, n, nodes))?;
        problem.terms.extend(keep.then_some(term));
        Ok(())
    })?;
    input.part = "the quadratic matrix";
    for i in 0..if header.quadratic { n } else { 0 } {
        let row = input.coefficients(i + 1)?;
        locate("quadratic row", i, validation::coefficients(&row, i + 1))?;
        problem.quadratic.extend(keep.then_some(row));
    }
    input.part = "the objective";
    problem.objective = read_function(&mut input, n, terms)?;
    locate(
        "objective",
        0,
        validation::function(&problem.objective, n, terms),
    )?;
    input.part = "the rows";
    for i in 0..header.rows as usize {
        let row = Row {
            lower: input.number()?,
            upper: input.number()?,
            body: read_function(&mut input, n, terms)?,
        };
        locate("row", i, validation::row(&row, n, terms))?;
        problem.rows.extend(keep.then_some(row));
    }
    input.end()?;
    Ok((header, problem))
}

fn read_function(
    input: &mut Input<impl Read>,
    variables: usize,
    terms: usize,
) -> Result<Function, WireError> {
    Ok(Function {
        constant: input.number()?,
        linear: input.coefficients(variables)?,
        nonlinear: input.coefficients(terms)?,
    })
}
