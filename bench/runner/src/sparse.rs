//! `veilopt bench sparse`: how whole-process time and memory grow with size.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::Serialize;
use veilopt_instances::{network_flow, optimal_control};

use super::{
    contender::{Contenders, Run},
    process::{measure, ourselves},
    table::{Table, figure, megabytes},
};
use crate::{Outcome, files, files::InFile};

const FAMILIES: [&str; 2] = ["control", "network"];

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  veilopt bench sparse --peer ipopt\n  veilopt bench sparse --n 1000 --write instances"
)]
pub struct Sparse {
    /// Roughly how many variables
    #[arg(long, num_args = 1.., value_delimiter = ',', default_values_t = [10_000, 100_000])]
    #[arg(value_parser = clap::value_parser!(u32).range(10..=10_000_000))]
    n: Vec<u32>,
    /// Picks the network's capacities, costs and supplies
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// The limit for each problem
    #[arg(long, value_name = "SECONDS", default_value_t = 600, value_parser = clap::value_parser!(u32).range(1..))]
    time_limit: u32,
    #[command(flatten)]
    contenders: Contenders,
    /// Only write the problems into this folder, as FAMILY-N.nl
    #[arg(long, value_name = "DIR")]
    write: Option<PathBuf>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Entry {
    family: &'static str,
    n: u32,
    ours: Run,
    peak_bytes: u64,
    peer: Option<Run>,
    peer_peak_bytes: Option<u64>,
}

impl Sparse {
    pub fn execute(self) -> Result<Outcome> {
        if let Some(folder) = &self.write {
            return self.write_instances(folder);
        }
        // A child starts with its parent's peak memory, so this process stays small until the last
        // run is over: another one writes the problems, and objectives are worked out at the end.
        let folder = tempfile::tempdir()?;
        self.write_in_child(folder.path())?;
        let mut entries = Vec::new();
        for family in FAMILIES {
            for &n in &self.n {
                eprintln!("{family} at n = {n}");
                let path = instance_path(folder.path(), family, n);
                let ours = self.contenders.run_ours(&path, self.time_limit, 0)?;
                let peer = self.contenders.run_peer(&path, self.time_limit)?;
                let peer_peak_bytes = peer.as_ref().map(|peer| peer.peak_bytes);
                entries.push(Entry {
                    family,
                    n,
                    peak_bytes: ours.peak_bytes,
                    ours,
                    peer,
                    peer_peak_bytes,
                });
            }
        }
        for entry in &mut entries {
            if let Some(peer) = &mut entry.peer {
                peer.evaluate(&files::read_model(&instance_path(
                    folder.path(),
                    entry.family,
                    entry.n,
                ))?);
            }
        }
        if self.json {
            files::print_json(&entries)
        } else {
            files::print(table(&entries))
        }?;
        Ok(Outcome::of(
            entries.iter().all(|entry| entry.ours.is_solved()),
        ))
    }

    fn write_instances(&self, folder: &Path) -> Result<Outcome> {
        std::fs::create_dir_all(folder).in_file(folder)?;
        for &n in &self.n {
            let problems = [
                optimal_control(n as usize),
                network_flow(n as usize, self.seed),
            ];
            for (family, problem) in FAMILIES.into_iter().zip(problems) {
                files::write_instance(problem, &instance_path(folder, family, n))?;
            }
        }
        Ok(Outcome::AllRight)
    }

    fn write_in_child(&self, folder: &Path) -> Result<()> {
        let mut command = ourselves()?;
        command
            .args([
                "bench",
                "sparse",
                "--seed",
                &self.seed.to_string(),
                "--write",
            ])
            .arg(folder);
        command.args(self.n.iter().map(|n| format!("--n={n}")));
        let finished = measure(&mut command, f64::INFINITY)?;
        match finished.code {
            Some(0) => Ok(()),
            _ => anyhow::bail!("the problems could not be written: {}", finished.errors),
        }
    }
}

fn instance_path(folder: &Path, family: &str, n: u32) -> PathBuf {
    folder.join(format!("{family}-{n}.nl"))
}

/// Growth is against the first size of the same family.
fn table(entries: &[Entry]) -> Table {
    let first = |entry: &Entry| {
        entries
            .iter()
            .find(|first| first.family == entry.family)
            .filter(|first| first.n != entry.n)
    };
    let digits = |value: f64| format!("{value:.8e}");
    Table::new(
        entries,
        &[
            ("problem", &|e| Some(e.family.to_owned())),
            ("n", &|e| Some(e.n.to_string())),
            ("status", &|e| Some(e.ours.status.clone())),
            ("objective", &|e| e.ours.objective.map(digits)),
            ("seconds", &|e| Some(figure(e.ours.seconds))),
            ("MB", &|e| Some(megabytes(e.peak_bytes))),
            ("time growth", &|e| {
                Some(figure(e.ours.seconds / first(e)?.ours.seconds))
            }),
            ("memory growth", &|e| {
                Some(figure(e.peak_bytes as f64 / first(e)?.peak_bytes as f64))
            }),
            ("peer", &|e| Some(e.peer.as_ref()?.status.clone())),
            ("peer objective", &|e| {
                e.peer.as_ref()?.objective.map(digits)
            }),
            ("peer seconds", &|e| Some(figure(e.peer.as_ref()?.seconds))),
            ("peer MB", &|e| e.peer_peak_bytes.map(megabytes)),
        ],
    )
}
