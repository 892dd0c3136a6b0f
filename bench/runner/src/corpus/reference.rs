//! The problems of a corpus and their known results, from its `reference.tsv`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::files::InFile;

const FILE_NAME: &str = "reference.tsv";

#[derive(Clone, Deserialize, Serialize)]
pub struct Reference {
    /// Relative to the table, as `SET/NAME`.
    pub file: String,
    /// Who found the result.
    pub peer: String,
    pub status: String,
    #[serde(deserialize_with = "csv::invalid_option")]
    pub objective: Option<f64>,
}

impl Reference {
    pub fn set(&self) -> &str {
        self.file.rsplit_once('/').map_or(".", |(set, _)| set)
    }

    /// The status that is right where there is no optimum. Ipopt's verdicts are local, so they
    /// settle nothing.
    pub fn settled_verdict(&self) -> Option<&str> {
        match self.status.as_str() {
            "infeasible" | "unbounded" if self.peer != "ipopt" => Some(&self.status),
            "refuse:semi-continuous" | "refuse:sos" | "refuse:logical" => Some("solved"),
            status if status.starts_with("refuse") => Some("refused"),
            _ => None,
        }
    }
}

/// The problems under `folder`, which is a corpus or one of its sets.
pub fn problems_in(folder: &Path) -> Result<Vec<(PathBuf, Reference)>> {
    let absolute = folder.canonicalize().in_file(folder)?;
    let root = absolute
        .ancestors()
        .take(2)
        .find(|root| root.join(FILE_NAME).is_file());
    let root = root
        .ok_or(format!(
            "there is no {FILE_NAME} in this folder or in its parent"
        ))
        .in_file(folder)?;
    let table = root.join(FILE_NAME);
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(b'\t')
        .from_path(&table)
        .in_file(&table)?;
    let mut problems = Vec::new();
    for reference in reader.deserialize() {
        let reference: Reference = reference.in_file(&table)?;
        let path = root.join(&reference.file);
        if path.starts_with(&absolute) {
            problems.push((path, reference));
        }
    }
    Ok(problems)
}
