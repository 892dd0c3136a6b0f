//! Functions of a list of numbers.

use veilopt_shared::{BinaryOp, UnaryOp};

use super::{
    Arguments, Arithmetic, Calculation, Expression, Fault, Number, Outcome, Scalar, Site, Value,
    finance,
};

type OfList = fn(&mut Arithmetic, Vec<Number>) -> Outcome<Number>;

fn find(name: &str) -> Option<OfList> {
    Some(match name {
        "SUM" => |_, x| Ok(x.into_iter().sum()),
        "SUMSQ" => |a, x| Ok(sum_of_squares(a, x)),
        "PRODUCT" => |a, x| Ok(fold(a, BinaryOp::Multiply, x)),
        "MIN" => |a, x| Ok(fold(a, BinaryOp::Min, x)),
        "MAX" => |a, x| Ok(fold(a, BinaryOp::Max, x)),
        "AVERAGE" => |a, x| Ok(mean(a, x)),
        "GEOMEAN" => |a, x| {
            let logarithms = x.into_iter().map(|x| a.unary(UnaryOp::Log, x)).collect();
            let mean = mean(a, logarithms);
            Ok(a.unary(UnaryOp::Exp, mean))
        },
        "DEVSQ" => |a, x| {
            let deviations = deviations(a, x);
            Ok(sum_of_squares(a, deviations))
        },
        "AVEDEV" => |a, x| {
            let sizes = deviations(a, x)
                .into_iter()
                .map(|x| a.unary(UnaryOp::Abs, x))
                .collect();
            Ok(mean(a, sizes))
        },
        "VAR" | "VAR.S" => |a, x| Ok(variance(a, x, 1)),
        "VARP" | "VAR.P" => |a, x| Ok(variance(a, x, 0)),
        "STDEV" | "STDEV.S" => |a, x| Ok(standard_deviation(a, x, 1)),
        "STDEVP" | "STDEV.P" => |a, x| Ok(standard_deviation(a, x, 0)),
        "MEDIAN" => |a, x| {
            let last = x
                .len()
                .checked_sub(1)
                .ok_or_else(|| Fault::error("#NUM!"))?;
            Ok((of_rank(a, x.clone(), last / 2)? + of_rank(a, x, last.div_ceil(2))?) * 0.5)
        },
        _ => return None,
    })
}

fn numbers_among(
    listed: Vec<(Scalar, bool)>,
    take: fn(&Scalar) -> Outcome<Option<Number>>,
) -> Outcome<Vec<Number>> {
    let number = |(scalar, is_outright): (Scalar, bool)| match scalar {
        Scalar::Text(_) | Scalar::Truth(_) | Scalar::Empty if is_outright => Some(scalar.number()),
        _ => take(&scalar).transpose(),
    };
    listed.into_iter().filter_map(number).collect()
}

impl<'b> Calculation<'b> {
    pub(super) fn aggregate(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Option<Outcome<Value>> {
        let number = match (name, arguments) {
            ("NPV", [rate, flows @ ..]) => {
                let (rate, flows) = (
                    self.scalar(rate, site).number(),
                    self.numbers(flows, site, Scalar::listed_number),
                );
                rate.and_then(|rate| {
                    Ok(finance::net_present_value(
                        &mut self.arithmetic,
                        rate,
                        flows?,
                    ))
                })
            }
            ("SUBTOTAL", [code, ranges @ ..]) => self.subtotal(code, ranges, site),
            ("COUNT" | "COUNTA", _) => self.count(name == "COUNTA", arguments, site),
            ("SMALL" | "LARGE", [_, _]) => self.ranked(name == "LARGE", arguments, site),
            ("SUM", _) => self.sum(arguments, site),
            _ => {
                let apply = find(name)?;
                let take = if name == "SUMSQ" {
                    Scalar::summand
                } else {
                    Scalar::listed_number
                };
                (self.numbers(arguments, site, take))
                    .and_then(|numbers| apply(&mut self.arithmetic, numbers))
            }
        };
        Some(Ok(number.into()))
    }

    fn sum(&mut self, arguments: Arguments<'b>, site: Site) -> Outcome<Number> {
        let mut listed = Vec::new();
        for value in self.values(arguments, site) {
            let total = match value {
                Value::Area(area) => self.running_total(area),
                _ => None,
            };
            self.add_to_list(
                total.map_or(value, |total| Scalar::Number(total).into()),
                &mut listed,
            );
        }
        Ok(numbers_among(listed, Scalar::summand)?.into_iter().sum())
    }

    /// Every value that the arguments hold, and whether it was given outright, not in a range or array.
    pub(super) fn listed(&mut self, arguments: Arguments<'b>, site: Site) -> Vec<(Scalar, bool)> {
        let mut listed = Vec::new();
        for value in self.values(arguments, site) {
            self.add_to_list(value, &mut listed);
        }
        listed
    }

    fn add_to_list(&mut self, value: Value, listed: &mut Vec<(Scalar, bool)>) {
        match value {
            Value::Scalar(scalar) => listed.push((scalar, true)),
            Value::Array(grid) => {
                listed.extend(grid.cells.iter().map(|cell| (cell.clone(), false)))
            }
            ranges => {
                for area in ranges.areas().unwrap_or_default() {
                    self.for_each_filled(area, |_, cell| listed.push((cell, false)));
                }
            }
        }
    }

    /// `take` picks the numbers within ranges and arrays.
    pub(super) fn numbers(
        &mut self,
        arguments: Arguments<'b>,
        site: Site,
        take: fn(&Scalar) -> Outcome<Option<Number>>,
    ) -> Outcome<Vec<Number>> {
        numbers_among(self.listed(arguments, site), take)
    }

    fn count(&mut self, counts_all: bool, arguments: Arguments<'b>, site: Site) -> Outcome<Number> {
        let mut count = 0.0;
        for (scalar, is_outright) in self.listed(arguments, site) {
            let number = match is_outright {
                true => scalar.number().map(Some),
                false => scalar.listed_number(),
            };
            count += f64::from(match number {
                Ok(Some(_)) => true,
                Ok(None) | Err(Fault::Error(_)) => counts_all && !matches!(scalar, Scalar::Empty),
                Err(fault) => return Err(fault),
            });
        }
        Ok(count.into())
    }

    /// As in a table's row of totals. Other subtotals do not count, nor do hidden rows from code 101 on.
    fn subtotal(
        &mut self,
        code: &'b Expression,
        ranges: Arguments<'b>,
        site: Site,
    ) -> Outcome<Number> {
        const BY_CODE: [&str; 12] = [
            "", "AVERAGE", "", "", "MAX", "MIN", "PRODUCT", "STDEV", "STDEVP", "SUM", "VAR", "VARP",
        ];
        let code = self.scalar(code, site).constant("the code of SUBTOTAL")? as usize;
        let apply = BY_CODE.get(code % 100).copied().and_then(find);
        let apply =
            apply.ok_or_else(|| Fault::unknown(format!("SUBTOTAL {code} is not supported")))?;
        let (book, mut cells) = (self.book, Vec::new());
        for range in self.values(ranges, site) {
            self.for_each_filled(range.area()?, |place, cell| cells.push((place, cell)));
        }
        let mut numbers = Vec::new();
        for (place, cell) in cells {
            let script = book
                .formula_at(place)
                .map(|k| &book.scripts[book.formulas[k].script]);
            let is_hidden = book.sheets[place.sheet].hidden_rows.contains(&place.row);
            if is_hidden && code < 100 {
                return Err(Fault::unknown(
                    "SUBTOTAL covers hidden rows, which count only if no filter hides them",
                ));
            }
            if !is_hidden && !script.is_some_and(|script| script.text.contains("SUBTOTAL(")) {
                numbers.extend(cell.listed_number()?);
            }
        }
        apply(&mut self.arithmetic, numbers)
    }

    fn ranked(&mut self, from_top: bool, arguments: Arguments<'b>, site: Site) -> Outcome<Number> {
        let numbers = self.numbers(&arguments[..1], site.for_arrays(), Scalar::listed_number)?;
        let rank = self.option(arguments.get(1), 1.0, "a rank", site)?.ceil() as usize;
        if !(1..=numbers.len()).contains(&rank) {
            return Err(Fault::error("#NUM!"));
        }
        let position = if from_top {
            numbers.len() - rank
        } else {
            rank - 1
        };
        Ok(match position {
            0 => fold(&mut self.arithmetic, BinaryOp::Min, numbers),
            last if last == numbers.len() - 1 => fold(&mut self.arithmetic, BinaryOp::Max, numbers),
            _ => {
                let from_top = numbers.len() - 1 - position;
                of_rank(&mut self.arithmetic, numbers, from_top)?
            }
        })
    }
}

/// `rank` counts from the top, from 0.
fn of_rank(a: &mut Arithmetic, numbers: Vec<Number>, rank: usize) -> Outcome<Number> {
    const LONGEST_VARYING: usize = 2000;
    match numbers
        .iter()
        .map(Number::constant)
        .collect::<Option<Vec<_>>>()
    {
        Some(mut constants) => {
            constants.sort_by(|a, b| b.total_cmp(a));
            Ok(constants[rank].into())
        }
        None if numbers.len() <= LONGEST_VARYING => Ok(a.ranked(numbers, rank)),
        None => Err(Fault::varying(&format!(
            "a list of over {LONGEST_VARYING} numbers that is sorted"
        ))),
    }
}

pub fn fold(a: &mut Arithmetic, op: BinaryOp, numbers: Vec<Number>) -> Number {
    (numbers
        .into_iter()
        .reduce(|all, next| a.binary(op, all, next)))
    .unwrap_or(0.0.into())
}

pub fn mean(a: &mut Arithmetic, numbers: Vec<Number>) -> Number {
    let count = numbers.len() as f64;
    a.divide(numbers.into_iter().sum(), count.into())
}

pub fn deviations(a: &mut Arithmetic, numbers: Vec<Number>) -> Vec<Number> {
    let mean = mean(a, numbers.clone());
    let mean = a.share(mean);
    numbers
        .into_iter()
        .map(|number| number - mean.clone())
        .collect()
}

pub fn sum_of_squares(a: &mut Arithmetic, numbers: Vec<Number>) -> Number {
    numbers.into_iter().map(|number| a.power(number, 2.0)).sum()
}

/// A sample's mean has used up one of its numbers.
fn variance(a: &mut Arithmetic, numbers: Vec<Number>, used_up: usize) -> Number {
    let count = numbers.len().saturating_sub(used_up) as f64;
    let deviations = deviations(a, numbers);
    let squares = sum_of_squares(a, deviations);
    a.divide(squares, count.into())
}

fn standard_deviation(a: &mut Arithmetic, numbers: Vec<Number>, used_up: usize) -> Number {
    let variance = variance(a, numbers, used_up);
    a.unary(UnaryOp::Sqrt, variance)
}
