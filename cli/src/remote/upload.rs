//! What may be sent to a server: a masked problem or a valid job file, and nothing else.

use std::{
    fs::File,
    io::{self, BufReader, Read, Seek},
};

use veilopt_client::mask::MaskedProblem;
use veilopt_shared::wire::{Job, JobHeader, JobSource, WireError};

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
            Content::Masked(problem) => Box::new(problem.bytes()),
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
}
