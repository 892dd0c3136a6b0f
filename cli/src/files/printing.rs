//! Standard output, whose reader may leave early.

use std::{
    fmt::Display,
    io::{self, BufWriter, Write},
    path::Path,
};

use serde::Serialize;

use crate::failure::{Failure, InFile};

pub fn print(text: impl Display) -> Result<(), Failure> {
    to_standard_output(|out| write!(out, "{text}"))
}

pub fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    to_standard_output(|out| {
        serde_json::to_writer(&mut *out, value)?;
        writeln!(out)
    })
}

fn to_standard_output(
    write: impl FnOnce(&mut BufWriter<io::StdoutLock>) -> io::Result<()>,
) -> Result<(), Failure> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        // A reader such as `head` has seen enough.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.in_file(Path::new("standard output")),
    }
}
