//! Standard output, whose reader may leave early.

use std::{
    fmt::Display,
    io::{self, BufWriter, Write},
    path::Path,
};

use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

use crate::failure::{Failure, InFile};

pub fn print(text: impl Display) -> Result<(), Failure> {
    to_standard_output(|out| write!(out, "{text}"))
}

pub fn print_json(value: &impl Serialize) -> Result<(), Failure> {
    to_standard_output(|out| {
        value.serialize(&mut Serializer::with_formatter(&mut *out, EscapingControls))?;
        writeln!(out)
    })
}

/// JSON lets DEL and the C1 controls stand as they are, and a terminal obeys them.
struct EscapingControls;

impl Formatter for EscapingControls {
    fn write_string_fragment<W: Write + ?Sized>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        let mut written = 0;
        for (at, control) in text.char_indices().filter(|(_, c)| c.is_control()) {
            write!(out, "{}\\u{:04x}", &text[written..at], u32::from(control))?;
            written = at + control.len_utf8();
        }
        out.write_all(&text.as_bytes()[written..])
    }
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
