//! Functions that pair the cells of ranges or arrays.

use veilopt_shared::UnaryOp;

use super::{
    Arguments, Arithmetic, Calculation, Fault, Number, Outcome, Scalar, Site, Value,
    aggregates::{deviations, mean, sum_of_squares},
};
use crate::limits;

/// A function of two lists of equal length.
type OfPairs = fn(&mut Arithmetic, Vec<Number>, Vec<Number>) -> Number;

fn find(name: &str) -> Option<OfPairs> {
    Some(match name {
        "SUMXMY2" => {
            |a, x, y| sum_of_squares(a, x.into_iter().zip(y).map(|(x, y)| x - y).collect())
        }
        "SUMX2MY2" => |a, x, y| sum_of_squares(a, x) - sum_of_squares(a, y),
        "SUMX2PY2" => |a, x, y| sum_of_squares(a, x) + sum_of_squares(a, y),
        "COVAR" | "COVARIANCE.P" => |a, x, y| covariance(a, x, y, 0),
        "COVARIANCE.S" => |a, x, y| covariance(a, x, y, 1),
        "CORREL" | "PEARSON" => correlation,
        "RSQ" => |a, x, y| {
            let correlation = correlation(a, x, y);
            a.power(correlation, 2.0)
        },
        "SLOPE" => slope,
        "INTERCEPT" => |a, y, x| {
            let (slope, centre) = (slope(a, y.clone(), x.clone()), mean(a, x));
            mean(a, y) - a.multiply(slope, centre)
        },
        _ => return None,
    })
}

impl<'b> Calculation<'b> {
    pub(super) fn matrix(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Option<Outcome<Value>> {
        let site = site.for_arrays();
        Some(match (name, arguments) {
            ("SUMPRODUCT", [_, ..]) => self.sum_of_products(arguments, site),
            ("MMULT", [_, _]) => self.matrix_product(arguments, site),
            ("TRANSPOSE", [tree]) => {
                let value = self.evaluate(tree, site);
                let (rows, columns) = self.used_shape(&value);
                self.tabulate((columns, rows), |this, row, column| {
                    this.element(&value, column, row)
                })
            }
            (_, [_, _]) => {
                let apply = find(name)?;
                self.pairs(arguments, site)
                    .map(|(x, y)| apply(&mut self.arithmetic, x, y).into())
            }
            _ => return None,
        })
    }

    /// Each argument's cells and its number of columns. All are read before any fault counts.
    pub(super) fn grids(
        &mut self,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Outcome<Vec<(Vec<Scalar>, usize)>> {
        let grids: Vec<_> = self
            .values(arguments, site)
            .into_iter()
            .map(|value| self.cells(value))
            .collect();
        if !self.attempt.needs.is_empty() {
            return Err(Fault::Pending);
        }
        grids.into_iter().collect()
    }

    fn sum_of_products(&mut self, arguments: Arguments<'b>, site: Site) -> Outcome<Value> {
        let grids = self.grids(arguments, site)?;
        let (size, columns) = (grids[0].0.len(), grids[0].1);
        if grids
            .iter()
            .any(|grid| (grid.0.len(), grid.1) != (size, columns))
        {
            return Err(Fault::error("#VALUE!"));
        }
        let product = |k: usize| {
            grids
                .iter()
                .try_fold(Number::from(1.0), |product, (cells, _)| {
                    Ok(self
                        .arithmetic
                        .multiply(product, cells[k].summand()?.unwrap_or(0.0.into())))
                })
        };
        Ok((0..size).map(product).sum::<Outcome<Number>>().into())
    }

    fn matrix_product(&mut self, arguments: Arguments<'b>, site: Site) -> Outcome<Value> {
        let grids = self.grids(arguments, site)?;
        let (inner, columns) = (grids[0].1, grids[1].1);
        let shape = (grids[0].0.len() / inner, columns);
        if grids[1].0.len() != inner * columns {
            return Err(Fault::error("#VALUE!"));
        }
        let work = grids[0].0.len().saturating_mul(columns);
        if self.steps.saturating_add(work as u64) > limits::FORMULA_STEPS {
            // Ends the calculation now, not when the limit is reached.
            self.step(work)?;
        }
        let number = |cell: &Scalar| cell.listed_number()?.ok_or_else(|| Fault::error("#VALUE!"));
        let [left, right] =
            [0, 1].map(|k| grids[k].0.iter().map(number).collect::<Outcome<Vec<_>>>());
        let (left, right) = (left?, right?);
        let constants =
            |all: &[Number]| all.iter().map(Number::constant).collect::<Option<Vec<_>>>();
        let plain = constants(&left).zip(constants(&right));
        self.tabulate(shape, |this, row, column| {
            let pairs = (0..inner).map(|k| (row * inner + k, k * columns + column));
            let entry = this.step(inner).map(|()| match &plain {
                Some((left, right)) => {
                    (this.arithmetic).add_up(pairs.map(|(i, j)| left[i] * right[j]))
                }
                None => pairs
                    .map(|(i, j)| (this.arithmetic).multiply(left[i].clone(), right[j].clone()))
                    .sum(),
            });
            entry.into()
        })
    }

    /// A pair counts only if both are numbers.
    fn pairs(
        &mut self,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Outcome<(Vec<Number>, Vec<Number>)> {
        let grids = self.grids(arguments, site)?;
        if grids[0].0.len() != grids[1].0.len() {
            return Err(Fault::error("#N/A"));
        }
        let mut pairs = (Vec::new(), Vec::new());
        for (x, y) in grids[0].0.iter().zip(&grids[1].0) {
            pairs.extend(x.listed_number()?.zip(y.listed_number()?));
        }
        Ok(pairs)
    }
}

/// Σ (x − x̄)(y − ȳ)
fn joint_spread(a: &mut Arithmetic, x: Vec<Number>, y: Vec<Number>) -> Number {
    let (x, y) = (deviations(a, x), deviations(a, y));
    x.into_iter().zip(y).map(|(x, y)| a.multiply(x, y)).sum()
}

fn spread(a: &mut Arithmetic, x: Vec<Number>) -> Number {
    let x = deviations(a, x);
    sum_of_squares(a, x)
}

fn covariance(a: &mut Arithmetic, x: Vec<Number>, y: Vec<Number>, used_up: usize) -> Number {
    let count = x.len().saturating_sub(used_up) as f64;
    let joint = joint_spread(a, x, y);
    a.divide(joint, count.into())
}

fn correlation(a: &mut Arithmetic, x: Vec<Number>, y: Vec<Number>) -> Number {
    let joint = joint_spread(a, x.clone(), y.clone());
    let [x, y] = [x, y].map(|list| spread(a, list));
    let product = a.multiply(x, y);
    let scale = a.unary(UnaryOp::Sqrt, product);
    a.divide(joint, scale)
}

fn slope(a: &mut Arithmetic, y: Vec<Number>, x: Vec<Number>) -> Number {
    let (joint, own) = (joint_spread(a, x.clone(), y), spread(a, x));
    a.divide(joint, own)
}
