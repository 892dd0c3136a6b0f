//! Functions of dates, which criteria are built with. A date never depends on the variables.

use chrono::{Datelike, Days, Months, NaiveDate};

use super::{Arguments, Calculation, Fault, Outcome, Scalar, Site, Value};
use crate::workbook::book::Dialect;

/// Nothing where Excel has `#NUM!`.
type OfDates = fn(Dialect, &[f64]) -> Option<f64>;

fn find(name: &str, count: usize) -> Option<OfDates> {
    Some(match (name, count) {
        ("DATEVALUE", 1) => |_, x| Some(x[0].floor()),
        ("TIMEVALUE", 1) => |_, x| Some(x[0].fract()),
        ("TIME", 3) => |_, x| {
            let seconds = x.iter().fold(0.0, |sum, part| 60.0 * sum + part.trunc());
            (seconds >= 0.0).then(|| (seconds / 86_400.0).fract())
        },
        ("DATE", 3) => |dialect, x| {
            let year = x[0] as i32 + if x[0] < 1900.0 { 1900 } else { 0 };
            let month = months_after(NaiveDate::from_ymd_opt(year, 1, 1)?, x[1].trunc() - 1.0)?;
            Some(dialect.serial(month.into()) + x[2].trunc() - 1.0)
        },
        ("YEAR", 1) => |dialect, x| Some(dialect.date(x[0])?.year().into()),
        ("MONTH", 1) => |dialect, x| Some(dialect.date(x[0])?.month().into()),
        ("DAY", 1) => |dialect, x| Some(dialect.date(x[0])?.day().into()),
        ("WEEKDAY", 1..=2) => |dialect, x| {
            let day = dialect.date(x[0])?.weekday();
            Some(f64::from(match x.get(1) {
                None | Some(1.0 | 17.0) => day.number_from_sunday(),
                Some(2.0 | 11.0) => day.number_from_monday(),
                Some(3.0) => day.num_days_from_monday(),
                Some(&code @ 12.0..=16.0) => {
                    (day.num_days_from_monday() + 18 - code as u32) % 7 + 1
                }
                _ => return None,
            }))
        },
        ("EDATE", 2) => |dialect, x| {
            let day = months_after(dialect.date(x[0])?.date(), x[1])?;
            Some(dialect.serial(day.into()))
        },
        ("EOMONTH", 2) => |dialect, x| {
            let first = dialect.date(x[0])?.date().with_day(1)?;
            let last = months_after(first, x[1].trunc() + 1.0)?.checked_sub_days(Days::new(1))?;
            Some(dialect.serial(last.into()))
        },
        _ => return None,
    })
}

fn months_after(date: NaiveDate, count: f64) -> Option<NaiveDate> {
    let months = Months::new(count.abs() as u32);
    match count < 0.0 {
        true => date.checked_sub_months(months),
        false => date.checked_add_months(months),
    }
}

impl<'b> Calculation<'b> {
    pub(super) fn calendar(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Option<Outcome<Value>> {
        let apply = find(name, arguments.len())?;
        let values = self.values(arguments, site);
        Some(self.map(values, site, |this, scalars| {
            let constant = |scalar: &Scalar| {
                let number = this.arithmetic.operand(scalar.clone())?.constant();
                number.ok_or_else(|| Fault::varying(&format!("the arguments of {name}")))
            };
            let numbers = scalars.iter().map(constant).collect::<Outcome<Vec<_>>>()?;
            Ok(apply(this.book.dialect, &numbers)
                .unwrap_or(f64::NAN)
                .into())
        }))
    }
}
