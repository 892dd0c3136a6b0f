//! Whole-process runs of veilopt and of a peer on one model file.

use std::{
    fs,
    path::{self, Path, PathBuf},
    process::Command,
};

use anyhow::Result;
use serde::{Deserialize, Deserializer, Serialize};
use veilopt_client::{
    check::{Verdict, check_optimum},
    model::Model,
    unmask::read_sol,
};
use veilopt_shared::{Candidate, Evaluator, Settings};

use super::process::{Finished, measure, ourselves};
use crate::{MaskChoice, files, files::InFile};

/// Time past the limit for our own process to stop by itself and report.
const GRACE_SECONDS: f64 = 5.0;

/// The files from which SCIP and Bonmin take our own default gap.
const PEER_GAPS: [(&str, &str); 2] = [
    ("scip.set", "limits/gap = 1e-4\n"),
    ("bonmin.opt", "bonmin.allowable_fraction_gap 1e-4\n"),
];

#[derive(clap::Args)]
pub struct Contenders {
    /// A solver that speaks the AMPL protocol, such as ipopt, to run on each .nl file and
    /// each integer model too; may be repeated
    #[arg(long, value_name = "PATH")]
    pub peer: Vec<PathBuf>,
    /// A name=value option for the peers; may be repeated
    #[arg(long, value_name = "OPTION", requires = "peer")]
    peer_option: Vec<String>,
    #[command(flatten)]
    choice: MaskChoice,
    /// Which method our solver runs
    #[arg(long, default_value = "auto", value_parser = ["auto", "grg", "interior-point"])]
    method: String,
    /// How far our solver looks on a nonconvex model
    #[arg(long, default_value = "local", value_parser = ["local", "quick", "global"])]
    pub search: String,
    /// Solve through this server
    #[arg(long, value_name = "URL")]
    server: Option<String>,
    /// The most threads that our solver may use [default: all]
    #[arg(long, value_name = "N")]
    threads: Option<u32>,
}

/// The outcome of one process. Its first fields are those of `veilopt solve --json`.
#[derive(Default, Deserialize, Serialize)]
pub struct Run {
    pub status: String,
    pub claim: Option<String>,
    pub objective: Option<f64>,
    pub iterations: Option<u64>,
    pub method: Option<String>,
    pub message: String,
    /// By the solver's own clock.
    #[serde(rename(deserialize = "seconds"), deserialize_with = "solving_part")]
    pub solver_seconds: Option<f64>,
    /// The whole process; or the solver alone, beside a peer that is a library.
    #[serde(skip_deserializing)]
    pub seconds: f64,
    #[serde(skip)]
    pub peak_bytes: u64,
    /// A peer's name, and its point, from which its objective is worked out.
    #[serde(skip_deserializing, skip_serializing_if = "String::is_empty")]
    pub name: String,
    #[serde(skip)]
    point: Vec<f64>,
    #[serde(skip)]
    multipliers: Vec<f64>,
}

fn solving_part<'de, D: Deserializer<'de>>(seconds: D) -> Result<Option<f64>, D::Error> {
    Ok(serde_json::Value::deserialize(seconds)?["solve"].as_f64())
}

impl Run {
    pub fn is_solved(&self) -> bool {
        self.status == "solved"
    }

    /// Fills in a peer's objective, which a `.sol` file does not hold.
    pub fn evaluate(&mut self, model: &Model) {
        if self.is_solved() && self.point.len() == model.problem().variables.len() {
            self.objective = Some(Evaluator::new(model.problem(), &self.point).objective());
        }
    }

    /// A local optimum counts only if it passes the check that ours must pass.
    fn hold_to_check(&mut self, model: &Model) {
        let optimum = Candidate {
            point: self.point.clone(),
            multipliers: self.multipliers.clone(),
        };
        let tolerance = Settings::default().tolerance;
        if self.objective.is_some()
            && check_optimum(model, &optimum, tolerance).status != Verdict::Solved
        {
            self.status = "unverified".into();
        }
    }

    pub fn without_result(finished: &Finished, status: &str) -> Self {
        Self {
            status: if finished.killed { "killed" } else { status }.to_owned(),
            message: finished.errors.trim().to_owned(),
            ..Self::default()
        }
    }

    fn measured(self, finished: &Finished) -> Self {
        Self {
            seconds: finished.seconds,
            peak_bytes: finished.peak_bytes,
            ..self
        }
    }
}

impl Contenders {
    pub fn run_ours(&self, model: &Path, time_limit: u32, seed: u32) -> Result<Run> {
        let mut command = ourselves()?;
        command.arg("solve").arg(model).args([
            "--json".to_owned(),
            format!("--mask={}", self.choice.mask),
            format!("--method={}", self.method),
            format!("--search={}", self.search),
            format!("--seed={seed}"),
            format!("--time-limit={time_limit}"),
            format!("--server={}", self.server.as_deref().unwrap_or_default()),
        ]);
        command.args(self.threads.map(|threads| format!("--threads={threads}")));
        let finished = measure(&mut command, f64::from(time_limit) + GRACE_SECONDS)?;
        let run = serde_json::from_str(&finished.output).unwrap_or_else(|_| {
            let status = match finished.code {
                Some(2) => "refused",
                Some(4) => "no server",
                _ => "crashed",
            };
            Run::without_result(&finished, status)
        });
        Ok(run.measured(&finished))
    }

    /// The first peer's run on a `.nl` file.
    pub fn run_peer(&self, model: &Path, time_limit: u32) -> Result<Option<Run>> {
        let run = |peer: &PathBuf| self.run_one(peer, model, time_limit, false);
        self.peer.first().map(run).transpose()
    }

    /// Every peer's run, with its objective. An integer model of another format is converted.
    pub fn run_peers(&self, path: &Path, model: &Model, time_limit: u32) -> Result<Vec<Run>> {
        let (is_nl, is_search) = (files::extension(path) == "nl", model.needs_search());
        if self.peer.is_empty() || !(is_nl || is_search) {
            return Ok(Vec::new());
        }
        if !is_nl {
            let folder = tempfile::tempdir()?;
            let converted = folder.path().join("model.nl");
            let mut convert = ourselves()?;
            convert.arg("mask").arg(path).args(["--mask=none", "-o"]);
            convert
                .arg(&converted)
                .arg("--key")
                .arg(folder.path().join("key"));
            measure(&mut convert, time_limit.into())?;
            return self.run_peers(&converted, &files::read_model(&converted)?, time_limit);
        }
        let run = |peer: &PathBuf| {
            let mut run = self.run_one(peer, path, time_limit, is_search)?;
            run.evaluate(model);
            if !is_search && self.search == "local" {
                run.hold_to_check(model);
            }
            Ok(run)
        };
        self.peer.iter().map(run).collect()
    }

    /// The peer works on a copy, as it writes its `.sol` beside the model.
    fn run_one(&self, peer: &Path, model: &Path, time_limit: u32, is_search: bool) -> Result<Run> {
        let folder = tempfile::tempdir()?;
        let copy = folder.path().join("model.nl");
        fs::write(&copy, files::read_unzipped(model)?).in_file(&copy)?;
        let mut command = match peer.components().count() {
            1 => Command::new(peer),
            _ => Command::new(path::absolute(peer)?),
        };
        if is_search || self.search == "global" {
            for (name, text) in PEER_GAPS {
                fs::write(folder.path().join(name), text)?;
            }
            command.current_dir(folder.path());
        }
        command.arg(&copy).arg("-AMPL").args(&self.peer_option);
        let finished = measure(&mut command, time_limit.into())?;
        let sol = fs::read(copy.with_extension("sol")).unwrap_or_default();
        let sol = super::binary_sol::as_text(&sol).map_or(sol, String::into_bytes);
        let mut run = match read_sol(&sol) {
            Ok(answer) => Run {
                // SCIP counts the gap among its limits.
                status: match answer.message.contains("gap limit") {
                    true => "solved".into(),
                    false => answer.status.to_string(),
                },
                message: answer.message,
                multipliers: answer
                    .candidate
                    .as_ref()
                    .map_or(Vec::new(), |found| found.multipliers.clone()),
                point: answer.candidate.map_or(Vec::new(), |found| found.point),
                ..Run::default()
            },
            Err(_) => Run::without_result(&finished, "failed"),
        };
        run.name = peer
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into();
        Ok(run.measured(&finished))
    }
}
