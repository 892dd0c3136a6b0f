//! `XNPV`, and the rates `IRR` and `XIRR` at which a list of cash flows is worth nothing.
//!
//! A rate that the variable cells change is a further variable, with a row that sets the worth to 0.

use super::{Arguments, Arithmetic, Calculation, Fault, Number, Outcome, Scalar, Site, Value};
use crate::{algebra::Form, workbook::calculation::Rate};

/// Each flow with its time in periods.
type Flows = Vec<(Number, f64)>;

const USUAL_GUESS: f64 = 0.1;

impl<'b> Calculation<'b> {
    pub(super) fn returns(
        &mut self,
        name: &str,
        arguments: Arguments<'b>,
        site: Site,
    ) -> Option<Outcome<Value>> {
        let (flows, guess) = match (name, arguments) {
            ("IRR", [_, guess @ ..]) if guess.len() < 2 => {
                let flows = self.numbers(&arguments[..1], site.for_arrays(), Scalar::listed_number);
                let times = (0..).map(f64::from);
                (
                    flows.map(|flows| flows.into_iter().zip(times).collect()),
                    guess,
                )
            }
            ("XIRR", [_, _, guess @ ..]) if guess.len() < 2 => {
                (self.dated_flows(&arguments[..2], site), guess)
            }
            ("XNPV", [rate, _, _]) => {
                let rate = self.scalar(rate, site).number();
                let flows = self.dated_flows(&arguments[1..], site);
                let worth = || Ok(present_value(&mut self.arithmetic, rate?, flows?));
                return Some(Ok({ worth }().into()));
            }
            _ => return None,
        };
        let guess = self.option(guess.first(), USUAL_GUESS, "a guess at a rate", site);
        let rate = || self.rate_of_return(name, flows?, guess?, site);
        Some(Ok({ rate }().into()))
    }

    fn rate_of_return(
        &mut self,
        name: &str,
        flows: Flows,
        guess: f64,
        site: Site,
    ) -> Outcome<Number> {
        let root = nearest_root(&flows, libm::log1p(guess)).map(libm::expm1);
        if flows.iter().all(|flow| flow.0.constant().is_some()) {
            return Ok(root.ok_or_else(|| Fault::error("#NUM!"))?.into());
        }
        let start = root.unwrap_or(guess);
        let form = Form::variable((self.inputs.len() + self.rates.len()) as u32);
        let rate = Number { form, at: start };
        let signs = flows
            .iter()
            .filter(|flow| flow.0.at != 0.0)
            .map(|flow| flow.0.at > 0.0);
        let has_several = Vec::from_iter(signs).chunk_by(|a, b| a == b).count() > 2;
        let slope = has_several.then(|| {
            let weighted = flows
                .iter()
                .map(|(flow, time)| (flow.clone() * *time, *time));
            let slope = present_value(&mut self.arithmetic, rate.clone(), weighted.collect());
            let sign = slope.at.signum();
            slope * sign
        });
        self.rates.push(Rate {
            function: name.to_owned(),
            place: site.place,
            start,
            worth: present_value(&mut self.arithmetic, rate.clone(), flows),
            slope,
        });
        let at = root.unwrap_or(f64::NAN);
        Ok(Number { at, ..rate })
    }

    /// The times are years of 365 days from the first date.
    fn dated_flows(&mut self, arguments: Arguments<'b>, site: Site) -> Outcome<Flows> {
        let grids = self.grids(arguments, site.for_arrays())?;
        let (flows, dates) = (&grids[0].0, &grids[1].0);
        if flows.len() != dates.len() {
            return Err(Fault::error("#NUM!"));
        }
        let day = |date: &Scalar| date.constant("the dates of cash flows").map(f64::trunc);
        let first = day(&dates[0])?;
        let dated = |(flow, date): (&Scalar, _)| Ok((flow.number()?, (day(date)? - first) / 365.0));
        flows.iter().zip(dates).map(dated).collect()
    }
}

fn present_value(a: &mut Arithmetic, rate: Number, flows: Flows) -> Number {
    let growth = a.share(rate + 1.0.into());
    let discounted = |(flow, time): (Number, f64)| {
        let discount = a.power(growth.clone(), -time);
        a.multiply(flow, discount)
    };
    flows.into_iter().map(discounted).sum()
}

/// In terms of u = ln(1 + rate). Widens a bracket around the guess until
/// the worth at the saved point changes its sign, and bisects.
fn nearest_root(flows: &Flows, guess: f64) -> Option<f64> {
    let worth = |u: f64| {
        let discounted = |(flow, time): &(Number, f64)| flow.at * libm::exp(-u * time);
        flows.iter().map(discounted).sum::<f64>()
    };
    let at_guess = worth(guess);
    let widths = (0..100).map(|k| 1e-3 * libm::pow(1.1, k.into()));
    let mut ends = widths.flat_map(|width| [guess + width, guess - width]);
    let is_beyond = |u: f64| worth(u) * at_guess <= 0.0;
    let (mut near, mut far) = (guess, ends.find(|&u| is_beyond(u) && worth(u) != at_guess)?);
    for _ in 0..100 {
        let middle = 0.5 * (near + far);
        *(if is_beyond(middle) {
            &mut far
        } else {
            &mut near
        }) = middle;
    }
    Some(far)
}
