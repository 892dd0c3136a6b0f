//! The files of a model, and places in them.

use crate::read::document::{Document, File, plain_sign};
use crate::read::{ReadError, Result};

/// Bytes of one of the [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Self) -> Self {
        let end = last.end;
        Self { end, ..self }
    }
}

/// The model's file, then its data files.
pub(super) struct Sources<'a>(pub Vec<Document<'a>>);

impl Sources<'_> {
    pub fn error(&self, span: Span, cause: impl Into<String>) -> ReadError {
        self.0[span.file as usize].error(span.start as usize..span.end as usize, cause)
    }

    /// The model's text at `span`, on one line.
    pub fn quote(&self, span: Span) -> String {
        let text = &self.0[span.file as usize].text[span.start as usize..span.end as usize];
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

/// Decodes a file, and replaces typeset signs and quotation marks outside strings.
pub(super) fn document<'a>(file: &'a File) -> Result<Document<'a>> {
    let mut document = Document::new(file)?;
    if document.text.is_ascii() {
        return Ok(document);
    }
    let mut plain = String::with_capacity(document.text.len());
    // The mark that opened the current string, as it was typed and in its plain form.
    let mut open: Option<(char, char)> = None;
    for character in document.text.chars() {
        let mark = match character {
            '\'' | '‘' | '’' => Some('\''),
            '"' | '“' | '”' | '„' => Some('"'),
            _ => None,
        };
        match (open, mark) {
            (None, Some(mark)) => {
                open = Some((character, mark));
                plain.push(mark);
            }
            (Some((typed, opened)), Some(mark))
                if mark == opened && typed.is_ascii() == character.is_ascii() =>
            {
                open = None;
                plain.push(mark);
            }
            (None, None) => match plain_sign(character) {
                Some(sign) => plain.push_str(sign),
                None => plain.push(character),
            },
            _ => plain.push(character),
        }
        open = open.filter(|_| character != '\n');
    }
    document.text = plain.into();
    Ok(document)
}
