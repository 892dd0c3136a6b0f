//! Text that a spreadsheet takes for a number: an amount, a time, or a date as its count of days.

use chrono::{NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike};
use smallvec::{SmallVec, smallvec};

use super::book::Dialect;
use crate::{
    dates::{date_times, seconds},
    numerals::readings,
};

const DAY: f64 = 86_400.0;

/// Excel counts a 29 February 1900, so earlier days have a number that is one less.
const FIRST_OF_MARCH_1900: f64 = 61.0;

pub enum Typed {
    Number(f64),
    /// It is one of these, or mere text, by the user's country: `1,5` or `1/2/2024`.
    Regional(SmallVec<[f64; 2]>),
    Text,
}

/// An amount as Excel shows one in English: `1,000`, `$5`, `(3)`, `7%`.
pub fn amount(text: &str) -> Option<f64> {
    let text = text.trim();
    let number = text.parse().ok().or_else(|| readings(text)[0]);
    number.filter(|number| number.is_finite() && !text.ends_with('-'))
}

/// `7:30` or `7:30:15 pm`, as a share of a day.
fn time(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase();
    let clock = text
        .trim_end_matches("am")
        .trim_end_matches("pm")
        .trim_end();
    let is_field = |field: &str| field.len() <= 2 && field.parse::<u8>().is_ok();
    let is_time = (2..=3).contains(&clock.split(':').count()) && clock.split(':').all(is_field);
    is_time.then(|| f64::from(seconds(&text)) / DAY)
}

impl Dialect {
    pub fn typed(self, text: &str) -> Typed {
        let text = text.trim();
        if !text.contains(|c: char| c.is_ascii_digit()) {
            return Typed::Text;
        }
        if let Some(number) = amount(text).or_else(|| time(text)) {
            return Typed::Number(number);
        }
        match date_times(text).map(|date| Some(self.serial(date?))) {
            [Some(a), Some(b)] if a != b => Typed::Regional(smallvec![a, b]),
            [Some(date), _] | [_, Some(date)] => Typed::Number(date),
            _ => readings(text)[1].map_or(Typed::Text, |number| Typed::Regional(smallvec![number])),
        }
    }

    /// A cell that is saved as a date in ISO 8601, or as a time alone.
    pub fn iso_cell(self, text: &str) -> Option<f64> {
        let text = text.trim().trim_end_matches('Z');
        let of_day = |time: NaiveTime| {
            (f64::from(time.num_seconds_from_midnight()) + 1e-9 * f64::from(time.nanosecond()))
                / DAY
        };
        let (date, time) = match text.split_once('T') {
            Some(parts) => parts,
            None if text.contains(':') => ("", text),
            None => (text, "00:00"),
        };
        let days = match date {
            "" => 0.0,
            _ => self.serial(date.parse::<NaiveDate>().ok()?.into()),
        };
        Some(days + of_day(time.parse().ok()?))
    }

    fn epoch(self) -> NaiveDateTime {
        const EPOCHS: [NaiveDate; 2] = [
            NaiveDate::from_ymd_opt(1899, 12, 30).unwrap(),
            NaiveDate::from_ymd_opt(1904, 1, 1).unwrap(),
        ];
        EPOCHS[usize::from(self.counts_from_1904)].into()
    }

    fn skips_a_day(self, days: f64) -> bool {
        !self.counts_from_1904 && !self.is_libreoffice && (1.0..FIRST_OF_MARCH_1900).contains(&days)
    }

    pub fn serial(self, date: NaiveDateTime) -> f64 {
        let days = (date - self.epoch()).num_seconds() as f64 / DAY;
        days - f64::from(self.skips_a_day(days))
    }

    /// To the nearest second.
    pub fn date(self, serial: f64) -> Option<NaiveDateTime> {
        let days = serial + f64::from(self.skips_a_day(serial));
        let since = TimeDelta::try_seconds((days * DAY).round() as i64)?;
        self.epoch()
            .checked_add_signed(since)
            .filter(|_| serial >= 0.0)
    }
}
