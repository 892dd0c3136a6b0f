//! `SUMIF` and its kin, which pick cells by criteria such as `">=5"` or `"North*"`.

use formualizer_parse::BinaryOperator as Operator;
use smallvec::SmallVec;
use veilopt_shared::BinaryOp;

use super::{
    Arguments, Arithmetic, Calculation, Fault, Number, Outcome, Scalar, Site, Value,
    aggregates::fold, text::fits_pattern,
};
use crate::workbook::{book::Literal, typed::Typed};

struct Criterion {
    op: Operator,
    operand: Scalar,
    /// The numbers that a text operand is in some countries.
    readings: SmallVec<[f64; 2]>,
}

impl Criterion {
    fn new(given: &Scalar, arithmetic: &Arithmetic) -> Outcome<Self> {
        const SIGNS: [(&str, Operator); 6] = [
            ("<=", Operator::LessEqual),
            (">=", Operator::GreaterEqual),
            ("<>", Operator::NotEqual),
            ("<", Operator::Less),
            (">", Operator::Greater),
            ("=", Operator::Equal),
        ];
        let mut readings = SmallVec::new();
        let (op, operand) = match given {
            Scalar::Text(text) => {
                let signed = SIGNS
                    .iter()
                    .find_map(|&(sign, op)| Some((op, text.strip_prefix(sign)?)));
                let (op, rest) = signed.unwrap_or((Operator::Equal, text));
                let operand = match arithmetic.dialect.typed(rest) {
                    Typed::Number(number) => number.into(),
                    Typed::Regional(numbers) => {
                        readings = numbers;
                        Scalar::Text(rest.into())
                    }
                    _ if rest.is_empty() && signed.is_some() => Scalar::Empty,
                    _ if rest.eq_ignore_ascii_case("true") => true.into(),
                    _ if rest.eq_ignore_ascii_case("false") => false.into(),
                    // Such as `>1/2`, a day of the year in which it is worked out.
                    _ if signed.is_some() && op != Operator::NotEqual && op != Operator::Equal => {
                        match Scalar::Text(rest.into()).number() {
                            Err(fault @ Fault::Unknown(_)) => return Err(fault),
                            _ => Scalar::Text(rest.into()),
                        }
                    }
                    _ => Scalar::Text(rest.into()),
                };
                (op, operand)
            }
            Scalar::Truth(_) => (Operator::Equal, given.clone()),
            Scalar::Fault(Fault::Error(code)) => {
                return Err(Fault::unknown(format!("a criterion is {code}")));
            }
            _ => (Operator::Equal, given.number()?.into()),
        };
        Ok(Self {
            op,
            operand: arithmetic.in_dialect(operand),
            readings,
        })
    }

    /// The country does not matter as long as every reading gives one result.
    fn test_readings(&self, arithmetic: &mut Arithmetic, cell: &Scalar) -> Outcome<Number> {
        let mut results = SmallVec::<[_; 3]>::new();
        for &reading in &self.readings {
            let holds = arithmetic.comparison(self.op, cell.clone(), reading.into())?;
            results.push(holds.constant());
        }
        // An amount with a decimal comma is mere text elsewhere.
        if self.readings.len() == 1 && matches!(self.op, Operator::Equal | Operator::NotEqual) {
            results.push(Some(f64::from(self.op == Operator::NotEqual)));
        }
        match results[0] {
            Some(holds) if results.iter().all(|other| *other == Some(holds)) => Ok(holds.into()),
            _ => Err(Fault::unknown(format!(
                "what the criterion `{}` means depends on the country; join its sign to a number, as in \">=\"&DATE(2024,1,31)",
                self.operand.text()?
            ))),
        }
    }

    /// 1 where the cell meets it, and otherwise 0.
    fn test(&self, arithmetic: &mut Arithmetic, cell: Scalar) -> Outcome<Number> {
        use Scalar::{Empty, Text, Truth};
        let is_equality = matches!(self.op, Operator::Equal | Operator::NotEqual);
        let is_equal = match (&cell, &self.operand) {
            (Scalar::Fault(Fault::Error(_)), _) => false,
            (Scalar::Texts(options), _) => {
                return arithmetic.count_texts(options, |this, text| self.test(this, text));
            }
            (Scalar::Fault(_) | Scalar::Summand(_), _) => return cell.number(),
            (Text(text), Text(pattern)) if is_equality => fits_pattern(text, pattern),
            (Scalar::Number(_), Text(_)) if !self.readings.is_empty() => {
                return self.test_readings(arithmetic, &cell);
            }
            (Text(text), Scalar::Number(_))
                if self.op == Operator::Equal
                    && let Typed::Number(number) = arithmetic.dialect.typed(text) =>
            {
                return arithmetic.comparison(self.op, number.into(), self.operand.clone());
            }
            (Scalar::Number(_), Scalar::Number(_)) | (Text(_), Text(_)) | (Truth(_), Truth(_)) => {
                return arithmetic.comparison(self.op, cell, self.operand.clone());
            }
            (Empty, Empty) => true,
            (Empty, Text(pattern)) => pattern.is_empty(),
            _ => false,
        };
        Ok(f64::from(is_equality && is_equal == (self.op == Operator::Equal)).into())
    }

    fn sought(&self) -> Option<Literal> {
        self.operand
            .fixed("")
            .ok()
            .filter(|_| self.op == Operator::Equal && self.readings.is_empty())
    }
}

impl<'b> Calculation<'b> {
    pub(super) fn conditional(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Option<Outcome<Value>> {
        let (taken, tests) = match (name, arguments) {
            ("SUMIF" | "AVERAGEIF", [taken, _] | [_, _, taken]) => (taken, &arguments[..2]),
            ("COUNTIF" | "COUNTIFS", [first, ..]) => (first, arguments),
            ("SUMIFS" | "AVERAGEIFS" | "MINIFS" | "MAXIFS", [taken, tests @ ..]) => (taken, tests),
            _ => return None,
        };
        let (pairs @ [_, ..], []) = tests.as_chunks::<2>() else {
            return None;
        };
        let ranges: Vec<_> = pairs
            .iter()
            .map(|[range, _]| self.evaluate(range, site))
            .collect();
        let criteria: Vec<_> = pairs
            .iter()
            .map(|[_, criterion]| self.evaluate(criterion, site))
            .collect();
        let taken = self.evaluate(taken, site);
        Some(self.map(criteria, site, |this, criteria| {
            let criteria = criteria
                .iter()
                .map(|given| Criterion::new(given, &this.arithmetic))
                .collect::<Outcome<Vec<_>>>()?;
            Ok(this
                .of_picked(name, taken.clone(), &ranges, &criteria)?
                .into())
        }))
    }

    fn of_picked(
        &mut self,
        name: &str,
        taken: Value,
        ranges: &[Value],
        criteria: &[Criterion],
    ) -> Outcome<Number> {
        let (first, mut taken) = (ranges[0].clone().area()?, taken.area()?);
        if !name.ends_with('S') {
            taken = taken.resized(first.rows(), first.columns());
        }
        for range in ranges {
            if range.clone().area()?.size() != first.size()
                || (name.ends_with('S') && range.shape() != Value::Area(taken).shape())
            {
                return Err(Fault::error("#VALUE!"));
            }
        }
        let picked = self.picked(ranges, criteria)?;
        if name.starts_with("COUNT") {
            return Ok(picked.into_iter().map(|(_, weight)| weight).sum());
        }
        let cells: Vec<_> = picked
            .iter()
            .map(|&((row, column), _)| self.element(&Value::Area(taken), row, column))
            .collect();
        let (mut numbers, mut count) = (Vec::new(), Number::from(0.0));
        for (cell, (_, weight)) in cells.iter().zip(picked) {
            let number = if name.starts_with("SUM") {
                cell.summand()
            } else {
                cell.listed_number()
            };
            if let Some(number) = number? {
                numbers.push(self.arithmetic.multiply(number, weight.clone()));
                count = count + weight;
            }
        }
        match name {
            "SUMIF" | "SUMIFS" => Ok(numbers.into_iter().sum()),
            "AVERAGEIF" | "AVERAGEIFS" => {
                Ok(self.arithmetic.divide(numbers.into_iter().sum(), count))
            }
            _ if count.constant().is_none() => {
                Err(Fault::varying("the criteria of MINIFS and MAXIFS"))
            }
            "MINIFS" => Ok(fold(&mut self.arithmetic, BinaryOp::Min, numbers)),
            _ => Ok(fold(&mut self.arithmetic, BinaryOp::Max, numbers)),
        }
    }

    /// The rows and columns that may meet every criterion, each with whether it does.
    fn picked(
        &mut self,
        ranges: &[Value],
        criteria: &[Criterion],
    ) -> Outcome<Vec<((usize, usize), Number)>> {
        let tests = || ranges.iter().zip(criteria);
        let indexed =
            tests().filter_map(|(range, criterion)| self.candidates(range, &criterion.sought()?));
        let fewest = indexed.min_by_key(|positions| positions.len());
        let (rows, columns) = self.used_shape(&ranges[0]);
        let (mut picked, mut first_fault) = (Vec::new(), None);
        for k in 0..fewest
            .as_ref()
            .map_or(rows.saturating_mul(columns), |positions| positions.len())
        {
            self.step(1)?;
            let position = fewest.as_ref().map_or(k, |positions| positions[k]);
            let (row, column) = (position / columns, position % columns);
            let weight = tests().try_fold(Number::from(1.0), |weight, (range, criterion)| {
                if weight.constant() == Some(0.0) {
                    return Ok(weight);
                }
                let cell = self.element(range, row, column);
                let holds = criterion.test(&mut self.arithmetic, cell)?;
                Ok(self.arithmetic.multiply(weight, holds))
            });
            match weight {
                Ok(weight) if weight.constant() == Some(0.0) => {}
                Ok(weight) => picked.push(((row, column), weight)),
                Err(fault) => first_fault = first_fault.or(Some(fault)),
            }
        }
        first_fault.map_or(Ok(picked), Err)
    }
}
