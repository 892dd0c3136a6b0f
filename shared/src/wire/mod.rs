//! Jobs and answers as bytes. Both are untrusted: a reader allocates only for bytes that have
//! arrived, and checks each part before the next. `docs/formats.md` has the layout.
//!
//! Each version has frozen records of its own, in `v1`, `v2` and `v3`. No live type is ever stored.

mod answer;
mod job_reader;
mod job_writer;
#[doc(hidden)]
pub mod proof;
mod stream;
mod symmetric;
#[doc(hidden)]
pub mod v1;
#[doc(hidden)]
pub mod v2;
#[doc(hidden)]
pub mod v3;

use serde::{Deserialize, Serialize};

pub use job_reader::Job;
#[doc(hidden)]
pub use job_writer::{JobBytes, JobSource};
#[doc(hidden)]
pub use stream::Format;

use crate::{Answer, Integers, InvalidProblem, InvalidSetting, Sense, Settings};

/// A random label that ties a job and its answer to one key, and says nothing about the key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct JobTag(pub [u8; 16]);

/// A solver's answer to a masked problem. Nothing in it has been checked.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct MaskedAnswer {
    /// The tag of the job that it answers.
    #[doc(hidden)]
    pub tag: JobTag,
    /// What the solver said.
    #[doc(hidden)]
    pub answer: Answer,
}

/// The front of a job: what it is and how large.
#[derive(Clone, Copy, Debug, PartialEq)]
#[doc(hidden)]
pub struct JobHeader {
    /// Copied into the answer.
    pub tag: JobTag,
    /// How to solve it.
    pub settings: Settings,
    /// The direction of optimisation.
    pub sense: Sense,
    /// The number of variables.
    pub variables: u32,
    /// The number of nodes on the tape.
    pub nodes: u32,
    /// The number of terms.
    pub terms: u32,
    /// Whether the objective has a quadratic matrix.
    pub quadratic: bool,
    /// The number of rows.
    pub rows: u32,
    /// Whether a point and multipliers to start from follow the rows.
    pub warm_start: bool,
    /// The whole-number conditions, if there are any.
    pub integers: Option<Integers>,
}

impl JobHeader {
    /// The most bytes that an honest answer has: a point for every start, and a certificate or a proof.
    pub fn largest_answer(&self) -> u64 {
        const MESSAGE_AND_PHASES: u64 = 64 << 10;
        let (n, m) = (u64::from(self.variables), u64::from(self.rows));
        let points = (u64::from(self.settings.starts) + 1) * (n + m + 2);
        let factor = u64::from(self.settings.certify_convexity) * n * (n + 1) / 2;
        let has_proof = self.settings.proof && self.integers.is_some();
        let proof = u64::from(has_proof) * proof::MOST_BYTES as u64;
        (points + factor)
            .saturating_mul(8)
            .saturating_add(MESSAGE_AND_PHASES + proof)
    }
}

const JOB: Format = Format {
    name: "job",
    magic: *b"VEILJOB\0",
    version: 3,
};

const ANSWER: Format = Format {
    name: "answer",
    magic: *b"VEILANS\0",
    version: 3,
};

/// Why bytes could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum WireError {
    /// The magic number is missing.
    #[error("this is not a veilopt {0}: it does not begin with that format's magic number")]
    WrongFormat(&'static str),
    /// The format's version is one that this build does not know.
    #[error("this {name} has format version {found}, and this veilopt reads up to version {known}")]
    UnknownVersion {
        /// The format.
        name: &'static str,
        /// The version in the bytes.
        found: u32,
        /// The newest version that can be read.
        known: u32,
    },
    /// The bytes end too soon.
    #[error("the data is cut short in {0}")]
    Truncated(&'static str),
    /// The bytes are not what the format has at that place.
    #[error("the data is damaged in {part}: {cause}")]
    Malformed {
        /// The part that was being read.
        part: &'static str,
        /// What was found.
        cause: String,
    },
    /// The bytes describe a problem that breaks its rules.
    #[error("the job is not a valid problem: {0}")]
    Problem(#[from] InvalidProblem),
    /// The job asks for a setting outside its range.
    #[error("the job has a bad setting: {0}")]
    Setting(#[from] InvalidSetting),
    /// The source of the bytes failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
