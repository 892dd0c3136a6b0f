//! The functions of text that keys and labels are built with. Their arguments are constants.

use super::{Arguments, Calculation, Fault, Outcome, Scalar, Site, Value};
use crate::workbook::calculation::operators::joined;

impl<'b> Calculation<'b> {
    pub(super) fn textual(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Option<Outcome<Value>> {
        let apply: fn(&[Scalar]) -> Outcome<Scalar> = match (name, arguments.len()) {
            ("CONCATENATE", 1..) => joined,
            ("LEN", 1) => |x| Ok((x[0].text()?.encode_utf16().count() as f64).into()),
            ("UPPER", 1) => |x| Ok(Scalar::Text(x[0].text()?.to_uppercase().into())),
            ("LOWER", 1) => |x| Ok(Scalar::Text(x[0].text()?.to_lowercase().into())),
            ("TRIM", 1) => |x| {
                let text = x[0].text()?;
                let words: Vec<_> = text.split(' ').filter(|word| !word.is_empty()).collect();
                Ok(Scalar::Text(words.join(" ").into()))
            },
            ("LEFT", 1..=2) => |x| piece(&x[0], 0, count(x.get(1))?),
            ("RIGHT", 1..=2) => |x| {
                let length = count(x.get(1))?;
                piece(
                    &x[0],
                    x[0].text()?.chars().count().saturating_sub(length),
                    length,
                )
            },
            ("MID", 3) => |x| {
                let start = count(x.get(1))?
                    .checked_sub(1)
                    .ok_or_else(|| Fault::error("#VALUE!"))?;
                piece(&x[0], start, count(x.get(2))?)
            },
            _ => return None,
        };
        let values = self.values(arguments, site);
        Some(self.map(values, site, |_, scalars| apply(scalars)))
    }
}

fn count(argument: Option<&Scalar>) -> Outcome<usize> {
    match argument.map_or(Ok(1.0), |scalar| scalar.constant("text"))? {
        ..0.0 => Err(Fault::error("#VALUE!")),
        count => Ok(count as usize),
    }
}

fn piece(text: &Scalar, start: usize, length: usize) -> Outcome<Scalar> {
    let piece: String = text.text()?.chars().skip(start).take(length).collect();
    Ok(Scalar::Text(piece.into()))
}

/// `*` stands for any text and `?` for any character, unless `~` comes before. Letter case does not count.
pub fn fits_pattern(text: &str, pattern: &str) -> bool {
    let [mut text, mut pattern] =
        [text, pattern].map(|text| text.chars().flat_map(char::to_lowercase));
    // Where to go on if the last `*` must take one more character.
    let mut retry = None;
    loop {
        let (sign, is_plain) = match pattern.next() {
            Some('~') if matches!(pattern.clone().next(), Some('*' | '?' | '~')) => {
                (pattern.next(), true)
            }
            sign => (sign, false),
        };
        if sign == Some('*') && !is_plain {
            retry = Some((text.clone(), pattern.clone()));
            continue;
        }
        match (sign, text.next(), &mut retry) {
            (None, None, _) => return true,
            (Some(sign), Some(character), _) if sign == character || (sign == '?' && !is_plain) => {
            }
            (_, Some(_), Some((later, rest))) => {
                later.next();
                (text, pattern) = (later.clone(), rest.clone());
            }
            _ => return false,
        }
    }
}
