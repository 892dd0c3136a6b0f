//! Walks the elements of one of a workbook's parts, and knows where each lies in the text.

use std::{borrow::Cow, ops::Range};

use quick_xml::{
    Reader,
    escape::unescape,
    events::{BytesStart, Event},
};

/// Why a part cannot be read.
pub type Damage = Box<dyn std::error::Error>;

pub struct Xml<'t> {
    reader: Reader<&'t [u8]>,
}

pub struct Element<'t> {
    pub tag: BytesStart<'t>,
    /// Whether it is written `<a/>`.
    pub is_empty: bool,
    /// Of its opening tag.
    pub span: Range<usize>,
}

pub enum Step<'t> {
    Open(Element<'t>),
    Close,
    End,
}

impl<'t> Xml<'t> {
    pub fn new(text: &'t str) -> Self {
        Self {
            reader: Reader::from_str(text),
        }
    }

    pub fn position(&self) -> usize {
        self.reader.buffer_position() as usize
    }

    pub fn step(&mut self) -> Result<Step<'t>, Damage> {
        loop {
            let start = self.position();
            let (tag, is_empty) = match self.reader.read_event()? {
                Event::Start(tag) => (tag, false),
                Event::Empty(tag) => (tag, true),
                Event::End(_) => return Ok(Step::Close),
                Event::Eof => return Ok(Step::End),
                _ => continue,
            };
            let span = start..self.position();
            return Ok(Step::Open(Element {
                tag,
                is_empty,
                span,
            }));
        }
    }

    /// The next element at any depth.
    pub fn next(&mut self) -> Result<Option<Element<'t>>, Damage> {
        loop {
            match self.step()? {
                Step::Open(element) => return Ok(Some(element)),
                Step::Close => {}
                Step::End => return Ok(None),
            }
        }
    }

    /// The next child of `parent`. The one before must have been read to its end.
    pub fn child(&mut self, parent: &Element) -> Result<Option<Element<'t>>, Damage> {
        if parent.is_empty {
            return Ok(None);
        }
        match self.step()? {
            Step::Open(element) => Ok(Some(element)),
            Step::Close => Ok(None),
            Step::End => Err("a part of it is cut short".into()),
        }
    }

    pub fn skip(&mut self, element: &Element) -> Result<(), Damage> {
        if !element.is_empty {
            self.reader.read_to_end(element.tag.name())?;
        }
        Ok(())
    }

    pub fn text(&mut self, element: &Element) -> Result<String, Damage> {
        if element.is_empty {
            return Ok(String::new());
        }
        let raw = self.reader.read_text(element.tag.name())?;
        Ok(match raw.strip_prefix("<![CDATA[") {
            Some(rest) => rest.trim_end_matches("]]>").to_owned(),
            None => unescape(&raw)?.into_owned(),
        })
    }

    /// A string that may be split into runs of different fonts, without its phonetic guide.
    pub fn rich_text(&mut self, element: &Element) -> Result<String, Damage> {
        let (mut text, mut depth) = (String::new(), usize::from(!element.is_empty));
        while depth > 0 {
            match self.step()? {
                Step::Open(inner) if inner.is("t") => text += &self.text(&inner)?,
                Step::Open(inner) if inner.is("r") && !inner.is_empty => depth += 1,
                Step::Open(inner) => self.skip(&inner)?,
                Step::Close => depth -= 1,
                Step::End => return Err("a part of it is cut short".into()),
            }
        }
        // As Excel escapes the return in a line break that was pasted.
        Ok(text.replace("_x000D_", "\r"))
    }
}

impl Element<'_> {
    /// Whatever its namespace.
    pub fn is(&self, name: &str) -> bool {
        self.tag.local_name().as_ref() == name
    }

    /// What its children's names must open with, as `x:` or nothing.
    pub fn prefix(&self) -> &str {
        let name = self.tag.name().0;
        &name[..name.find(':').map_or(0, |colon| colon + 1)]
    }

    pub fn attribute(&self, name: &str) -> Option<Cow<'_, str>> {
        let mut attributes = self.tag.attributes();
        let mut all = attributes.with_checks(false).map_while(Result::ok);
        let found = all.find(|attribute| attribute.key.local_name().as_ref() == name)?;
        found
            .normalized_value(quick_xml::XmlVersion::Implicit1_0)
            .ok()
    }

    pub fn number(&self, attribute: &str) -> Option<u32> {
        self.attribute(attribute)?.parse().ok()
    }

    pub fn flag(&self, attribute: &str) -> Option<bool> {
        Some(matches!(&*self.attribute(attribute)?, "1" | "true"))
    }

    /// Its opening tag without the closing bracket, and without some attributes.
    pub fn reopened(&self, left_out: &[&str]) -> String {
        let mut tag = format!("<{}", self.tag.name().0);
        let attributes = self.tag.attributes().map_while(Result::ok);
        for attribute in attributes.filter(|attribute| !left_out.contains(&attribute.key.0)) {
            tag += &format!(
                " {}=\"{}\"",
                attribute.key.0,
                attribute.value.replace('"', "&quot;")
            );
        }
        tag
    }
}
