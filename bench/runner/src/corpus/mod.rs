//! `veilopt bench corpus`: robustness and time on a folder of test problems.

mod reference;
mod summary;

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;

use super::{
    contender::{Contenders, Run},
    table::{Table, figure},
};
use crate::{Outcome, files, files::InFile, matrix_peer};
use reference::Reference;
use summary::{Entry, Summary, side_by_side};

#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  veilopt bench corpus corpus/hs
  veilopt bench corpus corpus --only hs/ --only cute/ --peer ipopt --profile profile.svg
  veilopt bench corpus corpus/minlp-convex --peer scip --peer bonmin")]
pub struct Corpus {
    /// A folder of problems, with a reference.tsv in it or in its parent
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Run only the problems whose SET/NAME contains this; may be repeated
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    only: Vec<String>,
    /// The limit for each problem
    #[arg(long, value_name = "SECONDS", default_value_t = 30, value_parser = clap::value_parser!(u32).range(1..))]
    time_limit: u32,
    #[command(flatten)]
    contenders: Contenders,
    /// A Python with highspy and piqp, as the peers on linear and quadratic programs
    #[arg(long, value_name = "PATH")]
    python: Option<PathBuf>,
    /// Solve each problem this many times, each with another key
    #[arg(long, value_name = "K", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    keys: u32,
    /// Save a performance profile of our solver and the first peer as SVG
    #[arg(long, value_name = "FILE", requires = "peer")]
    profile: Option<PathBuf>,
    /// Print the results as one JSON object
    #[arg(long)]
    json: bool,
}

impl Corpus {
    pub fn execute(self) -> Result<Outcome> {
        let mut problems = reference::problems_in(&self.folder)?;
        problems.retain(|(_, known)| {
            self.only.is_empty() || self.only.iter().any(|text| known.file.contains(text))
        });
        if problems.is_empty() {
            return Err("reference.tsv lists no such problem in this folder").in_file(&self.folder);
        }
        let mut entries = Vec::new();
        for ((path, reference), seed) in problems
            .iter()
            .flat_map(|problem| (0..self.keys).map(move |seed| (problem, seed)))
        {
            let entry = self.run(path, reference.clone(), seed)?;
            eprintln!(
                "{} {} in {} s",
                entry.reference.file,
                entry.ours.status,
                figure(entry.ours.seconds)
            );
            entries.push(entry);
        }

        let summaries = self.summarise(&entries);
        if self.json {
            files::print_json(&json!({ "problems": entries, "sets": summaries }))?;
        } else {
            let notes = summaries.last().map(Summary::notes).unwrap_or_default();
            files::print(format_args!(
                "{}\n{}{notes}",
                table(&entries),
                Summary::table(&summaries)
            ))?;
        }
        if let (Some(path), Some(peer)) = (&self.profile, self.contenders.peer.first()) {
            let name = peer.file_stem().unwrap_or_default().to_string_lossy();
            summary::profile(&entries, &name).save_shares(path)?;
        }
        Ok(Outcome::AllRight)
    }

    fn run(&self, path: &Path, reference: Reference, seed: u32) -> Result<Entry> {
        let ours = self.contenders.run_ours(path, self.time_limit, seed)?;
        let mut entry = Entry::new(reference, ours);
        let Ok(model) = files::read_model(path) else {
            if files::extension(path) == "nl" {
                entry.peer = self.contenders.run_peer(path, self.time_limit)?;
            }
            return Ok(entry);
        };
        let peers = self.contenders.run_peers(path, &model, self.time_limit)?;
        let mut peers = peers.into_iter();
        (entry.peer, entry.other_peers) = (peers.next(), peers.collect());
        entry.is_search = model.needs_search() || self.contenders.search == "global";
        if let (Some(python), None) = (&self.python, &entry.peer) {
            entry.peer =
                matrix_peer::run(python, model.problem(), model.integers(), self.time_limit)?;
            if let Some(peer) = &mut entry.peer {
                peer.evaluate(&model);
                // A search is timed with its mask and the check of its proof.
                let alone = entry.ours.solver_seconds.filter(|_| !entry.is_search);
                entry.ours.seconds = alone.unwrap_or(entry.ours.seconds);
            }
        }
        entry.sign = model.problem().sense.sign();
        entry.shortfall = entry.shortfall_of(&entry.ours);
        Ok(entry)
    }

    /// A summary for each set, and last for all of them together.
    fn summarise(&self, entries: &[Entry]) -> Vec<Summary> {
        let mut all: Vec<&Entry> = entries.iter().collect();
        all.sort_by_key(|entry| entry.reference.set());
        let limit = f64::from(self.time_limit);
        let sets = all.chunk_by(|a, b| a.reference.set() == b.reference.set());
        let mut summaries: Vec<_> = sets
            .map(|set| Summary::new(set[0].reference.set(), set, limit))
            .collect();
        if summaries.len() > 1 {
            summaries.push(Summary::new("all", &all, limit));
        }
        summaries
    }
}

fn table(entries: &[Entry]) -> Table {
    let digits = |value: f64| format!("{value:.8e}");
    let each = |entry: &Entry, cell: &dyn Fn(&Run) -> Option<String>| {
        side_by_side(entry.peers().map(cell))
    };
    Table::new(
        entries,
        &[
            ("problem", &|e| Some(e.reference.file.clone())),
            ("status", &|e| Some(e.ours.status.clone())),
            ("claim", &|e| e.ours.claim.clone()),
            ("objective", &|e| e.ours.objective.map(digits)),
            ("reference", &|e| {
                Some(
                    e.reference
                        .objective
                        .map_or(e.reference.status.clone(), digits),
                )
            }),
            ("ours is", &|e| e.comparison().map(str::to_owned)),
            ("method", &|e| e.ours.method.clone()),
            ("iterations", &|e| Some(e.ours.iterations?.to_string())),
            ("seconds", &|e| Some(figure(e.ours.seconds))),
            ("peer", &|e| each(e, &|peer| Some(peer.status.clone()))),
            ("peer objective", &|e| {
                each(e, &|peer| peer.objective.map(digits))
            }),
            ("peer seconds", &|e| {
                each(e, &|peer| Some(figure(peer.seconds)))
            }),
        ],
    )
}
