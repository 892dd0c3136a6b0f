//! What may be sent to a server: a masked problem or a valid job file, and nothing else.

use std::io::{self, BufReader, Read};

use veilopt_shared::wire::{Job, JobHeader, JobTag, WireError};

use crate::mask::Outbound;

type Bytes<'a> = io::Result<Box<dyn Read + 'a>>;

/// A job that is fit to leave the device.
pub struct Upload<'a> {
    pub(super) header: JobHeader,
    open: Box<dyn Fn() -> Bytes<'a> + 'a>,
}

impl<'a> Upload<'a> {
    /// A job that is masked as it is sent.
    pub fn masked(problem: Outbound<'a>) -> Self {
        Self {
            header: problem.source().header(),
            open: Box::new(move || Ok(Box::new(problem.bytes()))),
        }
    }

    /// A job that `open` gives from its first byte each time. It is read through first, so that a
    /// model or a key given by mistake stays here.
    pub fn stored<R: Read + 'a>(open: impl Fn() -> io::Result<R> + 'a) -> Result<Self, WireError> {
        Ok(Self {
            header: Job::verify(BufReader::new(open()?))?,
            open: Box::new(move || Ok(Box::new(open()?))),
        })
    }

    /// The label that its answer must carry.
    pub fn tag(&self) -> JobTag {
        self.header.tag
    }

    pub(super) fn open(&self) -> Bytes<'a> {
        (self.open)()
    }
}
