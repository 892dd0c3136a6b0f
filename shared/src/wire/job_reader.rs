//! Reads a job, or only checks one as it streams past.

use std::io::Read;

use super::{JOB, JobHeader, JobTag, WireError, stream::Input, symmetric::mirror, v1, v2, v3};
use crate::{
    Candidate, Function, Integers, Problem, Row, Settings,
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
    /// A point and multipliers near the optimum, such as those of a similar problem.
    #[doc(hidden)]
    pub warm_start: Option<Candidate>,
    /// The whole-number conditions, if there are any.
    #[doc(hidden)]
    pub integers: Option<Integers>,
}

impl Job {
    /// A job that starts cold.
    #[doc(hidden)]
    pub fn new(tag: JobTag, settings: Settings, problem: Problem) -> Self {
        Self {
            tag,
            settings,
            problem,
            warm_start: None,
            integers: None,
        }
    }

    /// Reads and validates a whole job. `source` should be buffered.
    pub fn read(source: impl Read) -> Result<Self, WireError> {
        let (_, mut job) = read_parts(source, true)?;
        job.problem.quadratic = mirror(job.problem.quadratic);
        Ok(job)
    }

    /// Accepts exactly what [`Job::read`] does, while holding only one row or frame at a time.
    #[doc(hidden)]
    pub fn verify(source: impl Read) -> Result<JobHeader, WireError> {
        read_parts(source, false).map(|(header, _)| header)
    }
}

/// Checks every part, and collects them if asked to `keep` them. Q is left as a lower triangle.
fn read_parts(mut source: impl Read, keep: bool) -> Result<(JobHeader, Job), WireError> {
    let version = JOB.read_signature(&mut source)?;
    let mut input = Input::new(source, "the header");
    let header: JobHeader = match version {
        1 => input.record::<v1::Header>()?.into(),
        2 => input.record::<v2::Header>()?.into(),
        3 => input.record::<v3::Header>()?.into(),
        newer => return Err(JOB.unknown_version(newer)),
    };
    header.settings.validate()?;
    let is_valid = |own: Integers| {
        own.count <= header.variables
            && (own.objective_constant + own.absolute_gap).is_finite()
            && (0.0..f64::INFINITY).contains(&own.objective_step)
    };
    if !header.integers.is_none_or(is_valid) {
        return Err(input.malformed("its integer variables do not fit the problem"));
    }
    let [n, nodes, terms] = [header.variables, header.nodes, header.terms].map(|c| c as usize);
    let mut problem = Problem {
        sense: header.sense,
        ..Problem::default()
    };

    input.part = "the variables";
    input.records(n, |j, variable: v1::Variable| {
        let variable = variable.into();
        locate("variable", j, validation::variable(&variable))?;
        problem.variables.extend(keep.then_some(variable));
        Ok(())
    })?;
    input.part = "the expressions";
    input.records(nodes, |k, node: v1::Node| {
        let node = node.into();
        locate("expression node", k, validation::node(&node, k, n))?;
        problem.tape.extend(keep.then_some(node));
        Ok(())
    })?;
    input.part = "the terms";
    input.records(terms, |t, term: v1::Term| {
        let term = term.into();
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
    let mut job = Job::new(header.tag, header.settings, problem);
    job.integers = header.integers;
    if header.warm_start {
        input.part = "the warm start";
        job.warm_start = Some(Candidate {
            point: input.finite_numbers(n)?,
            multipliers: input.finite_numbers(header.rows as usize)?,
        });
    }
    input.end()?;
    Ok((header, job))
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
