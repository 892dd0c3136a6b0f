//! Numbers as spreadsheets show them: 1.234,5 or 1,234.5, 5%, $12 or (3).

use crate::document::plain_signs;

const CURRENCIES: [char; 10] = ['$', '€', '£', '¥', '₹', '₩', '₽', '₺', '₪', ' '];

/// A text's value if the decimal mark is a point, and if it is a comma.
pub fn readings(text: &str) -> [Option<f64>; 2] {
    if matches!(
        text.trim_start_matches(['+', '-']),
        "Infinity" | "Inf" | "inf"
    ) {
        return [text.parse().ok(); 2];
    }
    if let Some((_, fraction)) = plain_digits(text).filter(|(_, fraction)| fraction.len() != 3) {
        let value = text.parse().ok();
        return [value, value.filter(|_| fraction.is_empty())];
    }
    if !text.contains(char::is_numeric) {
        // Excel's Accounting style writes zero as a dash beside the currency.
        let is_zero = text.contains(|sign| sign != ' ' && CURRENCIES.contains(&sign))
            && plain_signs(text).trim_matches(CURRENCIES) == "-";
        return [is_zero.then_some(0.0); 2];
    }
    let plain = (!text.is_ascii()).then(|| plain_signs(text));
    let text = plain.as_deref().unwrap_or(text).trim_matches(CURRENCIES);
    let in_brackets = text
        .strip_prefix('(')
        .and_then(|inside| inside.strip_suffix(')'));
    let (sign, text) = match in_brackets
        .or(text.strip_prefix('-'))
        .or(text.strip_suffix('-'))
    {
        Some(magnitude) => (-1.0, magnitude),
        None => (1.0, text.strip_prefix('+').unwrap_or(text)),
    };
    let (is_percentage, text) = text
        .strip_suffix('%')
        .map_or((false, text), |text| (true, text));
    let text = text.trim_matches(CURRENCIES);
    ['.', ','].map(|mark| magnitude(text, mark, is_percentage).map(|value| sign * value))
}

/// The digits before and after the point, if there is nothing else but a minus sign.
fn plain_digits(text: &str) -> Option<(&str, &str)> {
    let digits = text.strip_prefix('-').unwrap_or(text);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let are_digits = whole
        .bytes()
        .chain(fraction.bytes())
        .all(|byte| byte.is_ascii_digit());
    (are_digits && !whole.is_empty() && !digits.ends_with('.')).then_some((whole, fraction))
}

/// The value of a text that can mean nothing else, and that says no more than its value does.
pub fn plain_number(text: &str) -> Option<f64> {
    let is_clear = plain_digits(text)?.1.len() != 3 && is_plain(text);
    is_clear.then(|| text.parse().ok())?
}

/// Whether the number, written out again, gives the very text.
pub fn is_plain(text: &str) -> bool {
    plain_digits(text).is_some_and(|(whole, fraction)| {
        let is_exact = !fraction.is_empty() || whole.len() <= f64::DIGITS as usize;
        is_exact && !fraction.ends_with('0') && (whole == "0" || !whole.starts_with('0'))
    })
}

fn magnitude(text: &str, decimal_mark: char, is_percentage: bool) -> Option<f64> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once(decimal_mark).unwrap_or((mantissa, ""));
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let separators = ['.', ',', ' ', '\'', '’'];
    let mut groups = whole.split(separators);
    let first = groups.next()?;
    let is_grouped = first.len() < whole.len();
    let may_be_grouped =
        (1..=3).contains(&first.len()) && !first.starts_with('0') && mantissa == text;
    let is_valid = is_digits(first)
        && is_digits(fraction)
        && (!is_grouped
            || may_be_grouped && groups.all(|group| group.len() == 3 && is_digits(group)));
    if !is_valid {
        return None;
    }
    // Moving the exponent, and not dividing, makes 7% the very number that 0.07 is.
    let exponent = exponent
        .parse::<i16>()
        .ok()?
        .saturating_sub(if is_percentage { 2 } else { 0 });
    let digits = whole.replace(separators, "");
    format!("{digits}.{fraction}e{exponent}").parse().ok()
}

pub fn is_number(text: &str) -> bool {
    readings(text) != [None; 2]
}

pub fn is_ambiguous(text: &str) -> bool {
    matches!(readings(text), [Some(point), Some(comma)] if point != comma)
}

/// As in `007`, but not in `0.7`, nor in the month `07`.
pub fn has_leading_zero(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0', b'0'..=b'9', _, ..])
}
