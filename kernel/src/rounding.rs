//! Mixed-integer rounding, as [`Rounding`] states it.

use veilopt_shared::{
    numbers::Interval,
    proof::{Rounding, Side},
};

use crate::{Domain, Inequality, Rows, ball::Ball};

impl Rows<'_> {
    pub(crate) fn round(&mut self, domain: &mut Domain, rounding: &Rounding) -> Inequality {
        let mut slacks = rounding.slacks.clone();
        slacks.retain(|slack| self.add_slack(domain, slack.row as usize, slack.side, slack.weight));
        self.sum.expand(domain);
        let Inequality { entries, floor } = self.sum.take();
        let mut origins = rounding.origins.clone();
        origins.sort_by_key(|origin| origin.column);

        // Each column as `origin + sign · y` with its aⱼ, rounded up as y is not negative.
        let (mut distances, mut right) = (Vec::with_capacity(entries.len()), Ball::from(floor));
        for (column, coefficient) in entries {
            let (j, named) = (
                column as usize,
                origins.binary_search_by_key(&column, |origin| origin.column),
            );
            let origin = named
                .ok()
                .map(|k| origins[k])
                .filter(|origin| origin.value.is_finite())
                .and_then(|origin| {
                    let (sign, range) = (origin.side.sign(), domain.range(j));
                    let value = (sign * origin.value).min(if origin.side == Side::Lower {
                        range.low
                    } else {
                        -range.high
                    });
                    value.is_finite().then(|| {
                        (
                            sign * if domain.is_integer(j) {
                                value.floor()
                            } else {
                                value
                            },
                            sign,
                        )
                    })
                });
            match origin {
                Some((origin, sign)) => {
                    right.add_scaled(-origin, coefficient.into());
                    distances.push((j, origin, sign, (coefficient * sign).high));
                }
                None => {
                    // A whole multiple of an integer variable needs no origin.
                    let whole = if domain.is_integer(j) {
                        coefficient.middle().round()
                    } else {
                        0.0
                    };
                    let rest = coefficient - whole;
                    if rest.greatest_product(domain.range(j)).is_infinite() {
                        domain.limit_for(&[(column, rest)]);
                    }
                    right.add(-rest.greatest_product(domain.range(j)));
                    distances.push((j, 0.0, 1.0, whole));
                }
            }
        }
        let right = right.range().low;
        if !right.is_finite() || distances.iter().any(|own| !own.3.is_finite()) {
            return Inequality::IDLE;
        }

        let fraction = (Interval::point(right) - right.floor()).low;
        self.sum.constant.add_product(-fraction, right.floor());
        self.sum.constant.add(-fraction);
        for (j, origin, sign, a) in distances {
            let rounded = match domain.is_integer(j) {
                true => {
                    (Interval::point(fraction) * a.floor()
                        + (Interval::point(a) - a.floor()).high.min(fraction))
                    .high
                }
                false => a.max(0.0),
            };
            self.sum.at(j).add(sign * rounded);
            self.sum.constant.add_product(-sign * rounded, origin);
        }
        for slack in slacks.iter().filter(|slack| slack.weight < 0.0) {
            self.add_slack(domain, slack.row as usize, slack.side, -slack.weight);
        }
        self.sum.expand(domain);
        self.sum.take()
    }
}
