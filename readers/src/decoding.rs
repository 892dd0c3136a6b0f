//! From bytes to text, and the record of which encoding was taken.

use std::{borrow::Cow, cell::RefCell};

use crate::{ReadError, ReadOptions};

/// How the files of one read are decoded when they are not UTF-8.
#[derive(Default)]
#[cfg_attr(not(feature = "spreadsheets"), allow(dead_code))]
pub(crate) struct Decoding {
    encoding: Option<String>,
    locale: Option<String>,
    /// A clause for each such file.
    taken: RefCell<Vec<String>>,
}

impl Decoding {
    pub fn new(options: &ReadOptions) -> Self {
        let locale = options.locale.map(str::to_owned);
        #[cfg(not(target_arch = "wasm32"))]
        let locale = locale.or_else(sys_locale::get_locale);
        Self {
            encoding: options.encoding.map(str::to_owned),
            locale,
            taken: RefCell::default(),
        }
    }

    /// A model and its data often come from different programs, so UTF-8 is always read as such.
    pub fn decode<'b>(&self, file: &str, bytes: &'b [u8]) -> Result<Cow<'b, str>, ReadError> {
        match str::from_utf8(bytes) {
            Ok(text) if !text.contains('\0') => Ok(text.trim_start_matches('\u{feff}').into()),
            _ => self.decode_other(file, bytes),
        }
    }

    /// A byte order mark overrides both the name and the guess.
    #[cfg(feature = "spreadsheets")]
    fn decode_other<'b>(&self, file: &str, bytes: &'b [u8]) -> Result<Cow<'b, str>, ReadError> {
        let encoding = match &self.encoding {
            Some(label) => encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
                .ok_or_else(|| {
                    ReadError::in_file(file, format!("`{label}` is not a known encoding"))
                        .remedy("name one as the web does: windows-1252, shift_jis, utf-16le")
                })?,
            None => self.guess(bytes),
        };
        let (text, taken, _) = encoding.decode(bytes);
        let clause = format!("`{file}` was read as {}", taken.name());
        self.taken.borrow_mut().push(clause);
        Ok(text)
    }

    #[cfg(not(feature = "spreadsheets"))]
    fn decode_other<'b>(&self, file: &str, _: &'b [u8]) -> Result<Cow<'b, str>, ReadError> {
        Err(ReadError::in_file(file, "this build reads only UTF-8 text"))
    }

    /// `chardetng` takes the region as a top-level domain.
    #[cfg(feature = "spreadsheets")]
    fn guess(&self, bytes: &[u8]) -> &'static encoding_rs::Encoding {
        use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
        const GUESSED_BYTES: usize = 1 << 20;
        const WESTERN_REGION: &str = "us";

        let subtags = self.locale.iter().flat_map(|tag| tag.split('-').skip(1));
        let region = { subtags }
            .find(|tag| tag.len() == 2 && tag.bytes().all(|byte| byte.is_ascii_alphabetic()))
            .unwrap_or(WESTERN_REGION)
            .to_ascii_lowercase();
        let end =
            (encoding_rs::Encoding::ascii_valid_up_to(bytes) + GUESSED_BYTES).min(bytes.len());
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        detector.feed(&bytes[..end], end == bytes.len());
        detector.guess(Some(region.as_bytes()), Utf8Detection::Allow)
    }

    /// A wrong guess in one file can show as a fault in another, such as a label that is not found.
    pub fn explain(&self, error: ReadError) -> ReadError {
        let taken = self.taken.borrow();
        if taken.is_empty() || error.is_cancelled() {
            return error;
        }
        error
            .and(&format!(" ({})", taken.join("; ")))
            .remedy("if that is the wrong encoding, name the right one, or save the file as UTF-8")
    }
}
