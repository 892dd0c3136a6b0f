//! Refuses a long file that is plainly past a limit, by counting before anything is stored.
//!
//! A reader keeps up to 100 bytes for a term that takes 2 in the file, so it would fill the memory
//! before it met the limit. Each count here leaves out whatever it is unsure of.

use crate::{Result, document::File, limits};

/// A limit, and what it is a limit of.
type Limit = (usize, &'static str);

const ENTRIES: Limit = (limits::MODEL_ENTRIES, "coefficients and expression nodes");
const ROWS: Limit = (limits::SET_MEMBERS, "constraints");

pub(super) fn check(file: &File) -> Result<()> {
    let bytes = &*file.bytes;
    match file.extension.as_str() {
        "lp" => {
            within(file, ROWS, lp_rows(bytes)).and_then(|()| within(file, ENTRIES, lp_terms(bytes)))
        }
        "mod" => within(file, ENTRIES, mod_operators(bytes)),
        "mps" | "qps" => within(file, ROWS, mps_records(bytes, b"ROWS").skip(1))
            .and_then(|()| within(file, ENTRIES, mps_records(bytes, b"COLUMNS"))),
        "nl" if bytes.starts_with(b"g") => {
            let operators = lines(bytes).filter(|line| line.starts_with(b"o"));
            within(file, ENTRIES, operators)
        }
        _ => Ok(()),
    }
}

fn within(file: &File, (most, what): Limit, mut items: impl Iterator) -> Result<()> {
    // Each item takes two bytes or more.
    if file.bytes.len() / 2 > most && items.nth(most).is_some() {
        let cause = format!("the file has more {what} than the limit of {most}");
        return Err(file.error(cause));
    }
    Ok(())
}

fn lines(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    bytes.split(|&byte| byte == b'\n')
}

fn mod_operators(bytes: &[u8]) -> impl Iterator<Item = &u8> {
    let mut is_comment = false;
    bytes.iter().filter(move |&&byte| {
        is_comment = byte == b'#' || is_comment && byte != b'\n';
        !is_comment && matches!(byte, b'+' | b'-' | b'*' | b'/' | b'^')
    })
}

/// The names that follow a sign, perhaps with a coefficient between, outside subscripts and comments.
fn lp_terms(bytes: &[u8]) -> impl Iterator<Item = ()> {
    let (mut is_signed, mut has_number, mut is_in_name, mut closer) = (false, false, false, None);
    bytes.iter().filter_map(move |&byte| {
        if let Some(awaited) = closer {
            closer = (byte != awaited && byte != b'\n').then_some(awaited);
            return None;
        }
        let was_in_name = std::mem::take(&mut is_in_name);
        match byte {
            b'+' | b'-' => (is_signed, has_number) = (true, false),
            b'0'..=b'9' | b'.' => (is_in_name, has_number) = (was_in_name, true),
            b'*' | b' ' | b'\t' | b'\r' => {}
            // A number that ends its line is a right side.
            b'\n' => is_signed &= !has_number,
            // An exponent, as in `+ 1e-3 x`, or a name that is left uncounted.
            b'e' | b'E' if !was_in_name => {}
            b'a'..=b'z' | b'A'..=b'Z' | b'_' => {
                is_in_name = true;
                return std::mem::take(&mut is_signed).then_some(());
            }
            b'[' if was_in_name => closer = Some(b']'),
            b'\\' => (is_signed, closer) = (false, Some(b'\n')),
            _ => is_signed = false,
        }
        None
    })
}

/// The lines with a comparison, up to the bounds.
fn lp_rows(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let opens_bounds = |line: &[u8]| {
        let word = line.trim_ascii_start().get(..5);
        word.is_some_and(|word| word.eq_ignore_ascii_case(b"bound"))
    };
    let compares = |line: &&[u8]| {
        let mut code = line.iter().take_while(|&&byte| byte != b'\\');
        code.any(|byte| b"<=>".contains(byte))
    };
    let rows = lines(bytes).take_while(move |line| !opens_bounds(line));
    rows.filter(compares)
}

/// The indented lines under a heading.
fn mps_records<'b>(bytes: &'b [u8], heading: &'b [u8]) -> impl Iterator<Item = &'b [u8]> {
    let filled = lines(bytes).filter(|line| !matches!(line.trim_ascii(), [] | [b'*', ..]));
    let section = filled.skip_while(move |line| line.trim_ascii_end() != heading);
    section
        .skip(1)
        .take_while(|line| line[0].is_ascii_whitespace())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_term_counts_once() {
        let text =
            b"obj: 1e+3 a - 2.5e-1 flow[b,-c] + [ 2 x*y - z^2 ]/2 - 7 \\ + no\nc: +3*x1 >= -4\nd:";
        assert_eq!(lp_terms(text).count(), 4);
    }

    #[test]
    fn bounds_and_comments_are_no_rows() {
        let text = b"min\n x\nst\n a: 1 <= x + y <= 2\n\\ x = 1\n b: x\n = 3\nBounds\n x <= 4\nend";
        assert_eq!(lp_rows(text).count(), 2);
        let text = b"NAME\nROWS\n N f\n* a note\n\n G a\r\nCOLUMNS\r\n x f 1 a 1\nRHS\n r a 1";
        assert_eq!(mps_records(text, b"ROWS").count(), 2);
        assert_eq!(mps_records(text, b"COLUMNS").count(), 1);
    }
}
