//! `veilopt bench`: measurements, each beside a peer in the same run.

mod binary_sol;
mod chart;
mod contender;
mod corpus;
mod paper;
mod process;
mod sparse;
mod table;

use std::path::Path;

use veilopt_client::{
    key::Key,
    mask::{Mask, mask},
    model::Model,
};
use veilopt_shared::{Problem, Settings};

use crate::{
    commands::mask::JobFormat,
    failure::{Exit, Failure},
};

#[derive(clap::Subcommand)]
pub enum Bench {
    /// Reproduce the paper's table on dense problems with a planted optimum
    Paper(paper::Paper),
    /// Solve a folder of test problems, and compare with its reference results
    Corpus(corpus::Corpus),
    /// Show how time and memory grow on large sparse problems
    Sparse(sparse::Sparse),
    #[command(hide = true)]
    PaperStage { stage: String },
}

impl Bench {
    pub fn execute(self) -> Result<Exit, Failure> {
        match self {
            Self::Paper(bench) => bench.execute(),
            Self::Corpus(bench) => bench.execute(),
            Self::Sparse(bench) => bench.execute(),
            Self::PaperStage { stage } => paper::perform_stage(&stage),
        }
    }
}

/// Writes a generated problem, unmasked, in the format that the path's extension names.
fn write_instance(problem: Problem, path: &Path) -> Result<(), Failure> {
    let format = JobFormat::of(path)?;
    let model = Model::from_problem(problem).map_err(Failure::input)?;
    let key = Key::generate().map_err(Failure::input)?;
    format
        .draft(&mask(&model, &key, Mask::None, Settings::default()), path)?
        .keep()
}

fn success_if(all_is_well: bool) -> Exit {
    if all_is_well {
        Exit::Success
    } else {
        Exit::NotSolved
    }
}
