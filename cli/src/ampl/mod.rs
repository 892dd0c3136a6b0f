//! `veilopt STUB -AMPL`: the protocol through which AMPL, Pyomo, JuMP and CasADi call a solver.

mod call;
mod options;
mod sol;

use veilopt_client::export;
use veilopt_remote::Spelling;

pub use call::Call;
use call::{Request, USAGE};

use crate::{
    failure::{Exit, Failure},
    files,
    options::ModelFiles,
};

const SPELLING: Spelling = Spelling {
    device: "the option where=device",
    allow_leaks: "the option allow_leaks=1, or VEILOPT_ALLOW_LEAKS=1",
    solver_key: "the option solver_key",
    token: "VEILOPT_TOKEN",
    ca_cert: "the option ca_cert",
};

impl Call<'_> {
    pub fn execute(self) -> Result<Exit, Failure> {
        match self {
            Self::Version => files::print(concat!("veilopt ", env!("CARGO_PKG_VERSION"), "\n"))?,
            Self::Usage => files::print(USAGE)?,
            Self::ListOptions => files::print(options::list())?,
            Self::Solve(request) => return solve(request),
        }
        Ok(Exit::Success)
    }
}

/// A `.sol` file holds the verdict, so with one any verdict is a success.
fn solve(request: Request) -> Result<Exit, Failure> {
    let environment = std::env::var("veilopt_options").unwrap_or_default();
    let options = options::parse(&environment, request.options)?;
    let beside = || request.model.with_extension("sol");
    let solution = request.solution.or(options.wants_solution.then(beside));
    if let Some(path) = &solution {
        files::keep_apart(path, [&request.model])?;
    }
    let (model, report) = options
        .trip
        .travel(&ModelFiles::alone(&request.model), &SPELLING)?;
    let has_suffixes = request.is_for_ampl || model.nl_wants_suffixes();
    // Bare values, such as CasADi reads, would pass for an optimum.
    let Some(path) = solution.filter(|_| has_suffixes || report.check.passed) else {
        files::print(export::text(&report, usize::MAX))?;
        return Ok(report.status.into());
    };
    files::write(&path, |out| {
        sol::write(&model, &report, out)?;
        match has_suffixes {
            true => sol::write_suffixes(&model, &report, out),
            false => Ok(()),
        }
    })?;
    files::print(format_args!("{}\n", sol::message(&report)))?;
    Ok(Exit::Success)
}
