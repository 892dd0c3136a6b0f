//! What may be sent to a server: a masked problem or a valid job file, and nothing else.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek},
};

use veilopt_client::mask::MaskedProblem;
use veilopt_shared::wire::{Job, JobBytes, JobHeader, JobSource, WireError};

/// Room in an answer for its message and phases.
const ANSWER_OVERHEAD: u64 = 64 << 10;

pub struct Upload<'a> {
    pub(super) header: JobHeader,
    content: Content<'a>,
}

enum Content<'a> {
    Masked(&'a MaskedProblem<'a>),
    File { file: File, length: u64 },
}

impl<'a> Upload<'a> {
    pub fn masked(problem: &'a MaskedProblem<'a>) -> Self {
        Self {
            header: problem.header(),
            content: Content::Masked(problem),
        }
    }

    /// Reads the file through first, so that a model or a key given by mistake stays here.
    pub fn file(mut file: File) -> Result<Self, WireError> {
        let header = Job::verify(BufReader::new(&file))?;
        let length = file.stream_position()?;
        Ok(Self {
            header,
            content: Content::File { file, length },
        })
    }

    /// The job from its first byte, made or read as it is sent.
    pub(super) fn bytes(&self) -> io::Result<Box<dyn Read + '_>> {
        Ok(match &self.content {
            Content::Masked(problem) => Box::new(JobBytes::new(*problem)),
            Content::File { file, .. } => {
                let mut file: &File = file;
                file.rewind()?;
                Box::new(file)
            }
        })
    }

    pub(super) fn length(&self) -> Option<u64> {
        match self.content {
            Content::Masked(_) => None,
            Content::File { length, .. } => Some(length),
        }
    }

    /// The size of an answer with a point for every start, and a certificate.
    pub(super) fn largest_answer(&self) -> u64 {
        let JobHeader {
            variables,
            rows,
            settings,
            ..
        } = self.header;
        let (n, m) = (u64::from(variables), u64::from(rows));
        let points = (u64::from(settings.starts) + 1) * (n + m + 2);
        let factor = if settings.certify_convexity {
            n * (n + 1) / 2
        } else {
            0
        };
        (points + factor)
            .saturating_mul(8)
            .saturating_add(ANSWER_OVERHEAD)
    }
}
