//! From bytes to text: gzip, line ends and pasted signs.

use std::{borrow::Cow, cell::Cell, io::Read, ops::Range, rc::Rc};

use super::{
    ReadError, Result, Source,
    decoding::Decoding,
    limits,
    progress::{Watcher, report},
};

/// A source, unzipped.
pub(super) struct File<'a> {
    pub name: &'a str,
    /// In lower case, without `.gz`.
    pub extension: String,
    pub bytes: Cow<'a, [u8]>,
    pub watcher: Watcher<'a>,
    pub decoding: Rc<Decoding>,
}

/// The bytes that are read between two reports of progress: a few milliseconds' work.
const REPORTED_BYTES: usize = 1 << 18;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

impl<'a> File<'a> {
    pub fn open(source: Source<'a>, watcher: Watcher<'a>) -> Result<Self> {
        let lower = source.name.to_lowercase();
        let unzipped_name = lower.strip_suffix(".gz").unwrap_or(&lower);
        let extension = unzipped_name.rsplit_once('.').map_or("", |parts| parts.1);
        let mut file = Self {
            name: source.name,
            extension: extension.to_owned(),
            bytes: source.bytes.into(),
            watcher,
            decoding: Rc::default(),
        };
        if source.bytes.len() > limits::FILE_BYTES {
            let limit = limits::FILE_BYTES >> 20;
            return Err(file.error(format!("the file is larger than the limit of {limit} MiB")));
        }
        if source.bytes.starts_with(&GZIP_MAGIC) {
            file.bytes = file.gunzip()?.into();
        }
        Ok(file)
    }

    fn gunzip(&self) -> Result<Vec<u8>> {
        let unzipped = || flate2::read::MultiGzDecoder::new(&*self.bytes);
        // Measured first, so that a small file cannot fill the memory before it is refused.
        let damaged = |cause| self.error(format!("the gzip data is damaged: {cause}"));
        let length = self.unzip(unzipped(), &mut std::io::sink(), 0, &damaged)?;
        let mut bytes = Vec::with_capacity(length);
        self.unzip(unzipped(), &mut bytes, 0, &damaged)?;
        Ok(bytes)
    }

    /// Copies a stream to its end, and adds its length to the `length` that was unzipped before.
    pub fn unzip(
        &self,
        mut stream: impl Read,
        sink: &mut impl std::io::Write,
        mut length: usize,
        damaged: &dyn Fn(std::io::Error) -> ReadError,
    ) -> Result<usize> {
        const PIECE: u64 = 1 << 22;
        loop {
            let copied = std::io::copy(&mut stream.by_ref().take(PIECE), sink).map_err(damaged)?;
            length += copied as usize;
            if length > limits::UNZIPPED_BYTES {
                return Err(self.unzips_too_far());
            }
            if copied < PIECE {
                return Ok(length);
            }
            self.report(0.0)?;
        }
    }

    pub fn report(&self, share: f64) -> Result<()> {
        report(self.watcher, self.name, self.name, share)
    }

    pub fn unzips_too_far(&self) -> ReadError {
        let limit = limits::UNZIPPED_BYTES >> 20;
        self.error(format!(
            "the file unzips to more than the limit of {limit} MiB"
        ))
    }

    pub fn error(&self, cause: impl Into<String>) -> ReadError {
        ReadError::in_file(self.name, cause)
    }
}

/// Reports the progress of a pass through a file's bytes.
pub(super) struct Gauge<'a> {
    file: &'a File<'a>,
    length: usize,
    reported: Cell<usize>,
}

impl<'a> Gauge<'a> {
    pub fn new(file: &'a File, length: usize) -> Self {
        let reported = Cell::new(0);
        Self {
            file,
            length,
            reported,
        }
    }

    pub fn reached(&self, offset: usize) -> Result<()> {
        if offset.abs_diff(self.reported.get()) < REPORTED_BYTES {
            return Ok(());
        }
        self.reported.set(offset);
        self.file.report(offset as f64 / self.length as f64)
    }
}

/// A text file, in which every line ends with a line feed.
pub(super) struct Document<'a> {
    pub name: &'a str,
    pub text: Cow<'a, str>,
    pub gauge: Gauge<'a>,
}

impl<'a> Document<'a> {
    pub fn new(file: &'a File) -> Result<Self> {
        let mut text = file.decoding.decode(file.name, &file.bytes)?;
        if text.contains('\0') {
            return Err(file.error("the file is not text").remedy(
                "check that its name has the right extension; if it is UTF-16, name that encoding",
            ));
        }
        let has_lone_return =
            text.contains('\r') && (text.split('\r').skip(1)).any(|after| !after.starts_with('\n'));
        if has_lone_return {
            text = text.replace("\r\n", "\n").replace('\r', "\n").into();
        }
        // DOS editors end a file with Ctrl-Z.
        if text.ends_with('\u{1a}') {
            text.to_mut().pop();
        }
        let (name, gauge) = (file.name, Gauge::new(file, text.len()));
        Ok(Self { name, text, gauge })
    }

    /// For formats without quoted strings, where a pasted sign can mean only the plain one.
    pub fn with_plain_signs(file: &'a File) -> Result<Self> {
        let mut document = Self::new(file)?;
        if !document.text.is_ascii() {
            document.text = plain_signs(&document.text).into();
        }
        Ok(document)
    }

    pub fn error(&self, span: Range<usize>, cause: impl Into<String>) -> ReadError {
        ReadError::in_file(self.name, cause).at(&self.text, span)
    }

    /// Where `part`, a slice of the text, lies.
    pub fn span_of(&self, part: &str) -> Range<usize> {
        let start = (part.as_ptr().addr()).wrapping_sub(self.text.as_ptr().addr());
        let start = start.min(self.text.len());
        start..start + part.len()
    }

    /// Reports that the reading has come to `part`, a slice of the text.
    pub fn reached(&self, part: &str) -> Result<()> {
        self.gauge.reached(self.span_of(part).start)
    }

    /// An error that underlines `part`, a slice of the text.
    pub fn error_on(&self, part: &str, cause: impl Into<String>) -> ReadError {
        self.error(self.span_of(part), cause)
    }

    pub fn error_at_end(&self, cause: impl Into<String>) -> ReadError {
        self.error(self.text.len()..self.text.len(), cause)
    }
}

/// What a character pasted from a typeset page stands for.
fn plain_sign(pasted: char) -> Option<&'static str> {
    Some(match pasted {
        '\u{2212}' | '\u{2010}'..='\u{2014}' | '\u{fe63}' => "-",
        '≤' | '⩽' => "<=",
        '≥' | '⩾' => ">=",
        '≠' => "<>",
        '×' | '·' | '⋅' | '∗' => "*",
        '\u{200b}' | '\u{feff}' => "",
        _ if pasted.is_whitespace() && !pasted.is_ascii() => " ",
        _ => return None,
    })
}

pub(super) fn push_plain(text: &mut String, character: char) {
    /// From an ASCII character to its full-width form, which East Asian keyboards type.
    const FULL_WIDTH: u32 = 0xfee0;
    match (plain_sign(character), character) {
        (Some(sign), _) => text.push_str(sign),
        (_, '！'..='～') => text.extend(char::from_u32(u32::from(character) - FULL_WIDTH)),
        _ => text.push(character),
    }
}

pub(super) fn plain_signs(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for character in text.chars() {
        push_plain(&mut plain, character);
    }
    plain
}

/// A number as C or Fortran writes it. Infinity is one; NaN is not.
pub(super) fn parse_number(text: &str) -> Option<f64> {
    let fortran = || text.replace(['d', 'D'], "e").parse().ok();
    let value: f64 = text.parse().ok().or_else(fortran)?;
    (!value.is_nan()).then_some(value)
}

/// The length of the unsigned number that `text` opens with. `1..n` opens with `1`.
pub(super) fn decimal_length(text: &str, exponent_marks: &[u8]) -> usize {
    let bytes = text.as_bytes();
    let digits = |from: usize| {
        from + bytes[from..]
            .iter()
            .take_while(|byte| byte.is_ascii_digit())
            .count()
    };
    let mut length = digits(0);
    if text[length..].starts_with('.') && !text[length..].starts_with("..") {
        length = digits(length + 1);
    }
    match bytes[length..] {
        [mark, b'+' | b'-', b'0'..=b'9', ..] if exponent_marks.contains(&mark) => {
            digits(length + 2)
        }
        [mark, b'0'..=b'9', ..] if exponent_marks.contains(&mark) => digits(length + 1),
        _ => length,
    }
}
