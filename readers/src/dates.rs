//! Dates as people write them, and the order of labels that are dates.

use std::ops::RangeInclusive;

use veilopt_shared::SortCompactly;

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};

/// The whole numbers that may be years.
pub(crate) const YEARS: RangeInclusive<u32> = 1900..=2100;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// Labels are taken for dates with a stray among them, if at least this share are dates.
const MOSTLY: f64 = 0.8;

/// A year, a month, a day, and the seconds of that day.
type Moment = [u32; 4];

/// Nothing for a day that the calendar lacks.
fn in_calendar([year, month, day, seconds]: Moment) -> Option<NaiveDateTime> {
    let midnight = NaiveDate::from_ymd_opt(year as i32, month, day)?.and_hms_opt(0, 0, 0)?;
    Some(midnight + TimeDelta::seconds(seconds.into()))
}

/// What a date with its day, or a month with its year, may be: with the month first, and with the day first.
#[cfg(feature = "spreadsheets")]
pub(crate) fn date_times(text: &str) -> [Option<NaiveDateTime>; 2] {
    let is_quarter_or_code = text.contains(['q', 'Q']) || text.bytes().all(|b| b.is_ascii_digit());
    readings(text, false).map(|moment| in_calendar(moment.filter(|_| !is_quarter_or_code)?))
}

#[derive(Clone, Copy)]
enum Part {
    /// With its count of digits.
    Number(u32, usize),
    Month(u32),
    Quarter,
}

/// The positions of the labels from the earliest to the latest; nothing if they are not dates.
/// A bare year counts only with `are_years`.
pub(crate) fn chronology(labels: &[String], are_years: bool) -> Result<Option<Vec<usize>>, String> {
    let readings: Vec<_> = labels
        .iter()
        .map(|label| readings(label, are_years))
        .collect();
    let real = |both: &[Option<Moment>; 2]| both.map(|moment| in_calendar(moment?));
    let is_impossible = |both: &[Option<Moment>; 2]| *both != [None; 2] && real(both) == [None; 2];
    if let Some(at) = readings.iter().position(is_impossible) {
        return Err(format!("`{}` is not a day of the calendar", labels[at]));
    }
    let readings: Vec<_> = readings.iter().map(real).collect();
    let order = |day_first: usize| {
        let moments: Vec<_> = readings
            .iter()
            .map(|both| both[day_first])
            .collect::<Option<_>>()?;
        let mut order: Vec<_> = (0..labels.len()).collect();
        order.sort_compactly_by_key(|&at| moments[at]);
        Some(order)
    };
    let is_in_step = |order: &[usize]| order.is_sorted() || order.iter().rev().is_sorted();
    match [order(0), order(1)] {
        [Some(a), Some(b)] if a != b && is_in_step(&a) == is_in_step(&b) => {
            let example = &labels[a
                .iter()
                .zip(&b)
                .find(|(a, b)| a != b)
                .map_or(0, |(&at, _)| at)];
            Err(format!(
                "the order of the dates is not clear: `{example}` may have its day or its month first"
            ))
        }
        [Some(a), Some(b)] => Ok(Some(if is_in_step(&a) { a } else { b })),
        [Some(order), None] | [None, Some(order)] => Ok(Some(order)),
        [None, None] => {
            let dates: Vec<_> = readings.iter().filter(|both| **both != [None; 2]).collect();
            let rises =
                |day_first: usize| dates.iter().filter_map(|both| both[day_first]).is_sorted();
            if (dates.len() as f64) < MOSTLY * labels.len() as f64 || rises(0) || rises(1) {
                return Ok(None);
            }
            Err(match readings.iter().position(|both| *both == [None; 2]) {
                Some(stray) => format!(
                    "the dates cannot be put in order, since `{}` is not one",
                    labels[stray]
                ),
                None => "some of the dates have their day first, and others their month".to_owned(),
            })
        }
    }
}

/// With the month first, and with the day first.
fn readings(label: &str, are_years: bool) -> [Option<Moment>; 2] {
    use Part::{Month, Number, Quarter};
    let label = label.to_lowercase();
    let hour = label.find(':').map(|colon| {
        label[..colon]
            .trim_end_matches(|c: char| c.is_ascii_digit())
            .len()
    });
    let (date, time) = label.split_at(hour.unwrap_or(label.len()));
    let Some(parts) = parts(date) else {
        return [None; 2];
    };
    let moment = |year: u32, month: u32, day: u32| {
        // As POSIX reads a year of two digits.
        let year = year
            + if year < 69 {
                2000
            } else if year < 100 {
                1900
            } else {
                0
            };
        let is_valid = (1000..=*YEARS.end()).contains(&year)
            && (1..=12).contains(&month)
            && (1..=31).contains(&day);
        is_valid.then(|| [year, month, day, seconds(time)])
    };
    let only = match parts[..] {
        [
            Number(year, 4),
            Number(month, ..=2) | Month(month),
            Number(day, ..=2),
        ]
        | [Number(day, ..=2), Month(month), Number(year, 2 | 4)]
        | [Month(month), Number(day, ..=2), Number(year, 2 | 4)] => moment(year, month, day),
        [Number(a, ..=2), Number(b, ..=2), Number(year, 2 | 4)] => {
            return [
                moment(year, a, b).filter(|_| !date.contains('.')),
                moment(year, b, a),
            ];
        }
        // 2024.5 is a number.
        [Number(..), Number(..)] if date.contains('.') => None,
        [Number(year, 4), Number(month, ..=2) | Month(month)]
        | [Number(month, ..=2) | Month(month), Number(year, 4)] => moment(year, month, 1),
        [Number(year, 4), Quarter, Number(quarter, 1)]
        | [Quarter, Number(quarter, 1), Number(year, 4)] => moment(year, 3 * quarter, 1),
        [Number(digits, 8)] if YEARS.contains(&(digits / 10_000)) => {
            moment(digits / 10_000, digits / 100 % 100, digits % 100)
        }
        [Number(year, 4)] if are_years => moment(year, 1, 1),
        _ => None,
    };
    [only; 2]
}

/// Nothing, if it holds a word that no date has.
fn parts(date: &str) -> Option<Vec<Part>> {
    let runs = date.as_bytes().chunk_by(|a, b| {
        a.is_ascii_digit() && b.is_ascii_digit()
            || a.is_ascii_alphabetic() && b.is_ascii_alphabetic()
    });
    let mut parts = Vec::new();
    for run in runs {
        let run = str::from_utf8(run).ok()?;
        let is_short_for = |name: &&str| run.len() >= 3 && name.starts_with(run);
        match run {
            " " | "," | "-" | "/" | "." | "t" | "st" | "nd" | "rd" | "th" => {}
            "q" => parts.push(Part::Quarter),
            _ if WEEKDAYS.iter().any(is_short_for) => {}
            _ => parts.push(match MONTHS.iter().position(is_short_for) {
                Some(month) => Part::Month(month as u32 + 1),
                None => Part::Number(run.parse().ok()?, run.len()),
            }),
        }
    }
    Some(parts)
}

/// A time zone is passed over.
pub(crate) fn seconds(time: &str) -> u32 {
    let clock = time
        .split(|c: char| !c.is_ascii_digit() && c != ':')
        .next()
        .unwrap_or("");
    let mut fields = clock
        .split(':')
        .map(|field| field.parse::<u8>().map_or(0, u32::from));
    let [hour, minute, second] = [(); 3].map(|()| fields.next().unwrap_or(0));
    let hour = match time {
        _ if time.contains("pm") => hour % 12 + 12,
        _ if time.contains("am") => hour % 12,
        _ => hour,
    };
    3600 * hour + 60 * minute + second
}
