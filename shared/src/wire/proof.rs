//! A proof as bytes. Once released, nothing here may change.

use serde::{Deserialize, Serialize};

use super::stream::put_record;
pub use super::v2::{Dual, Step};
use crate::proof::{self, Bound, Combination, Estimate, Rounding, Side, Slack};

/// A longer proof is neither sent nor read.
pub const MOST_BYTES: usize = 32 << 20;

/// A proof begins with this byte. One of version 2 begins with a smaller one.
const MARK: u8 = 3;

type Entries = Vec<(u32, f64)>;

/// A column or a row, whether the side is the upper one, and a number.
type Sided = (u32, bool, f64);

#[derive(Serialize, Deserialize)]
enum Record {
    Cutoff(f64),
    Split(Sided),
    Assume(Entries, f64),
    Tighten(Entries, Entries),
    Derive(Entries, Entries),
    Round(Vec<Sided>, Vec<Sided>),
    Close(Entries, Entries),
    Estimate((u32, f64), Entries, f64),
    Propagate(Vec<u32>),
}

/// Whether these are the bytes of a list of [`super::v2::Step`].
pub fn is_version_2(bytes: &[u8]) -> bool {
    bytes.first().is_some_and(|&first| first < MARK)
}

/// The bytes of a proof.
pub fn encode(steps: &[proof::Step]) -> Vec<u8> {
    use proof::Step as S;
    let bound = |own: &Bound| (own.column, own.side == Side::Upper, own.value);
    let slack = |own: &Slack| (own.row, own.side == Side::Upper, own.weight);
    let mut bytes = vec![MARK];
    for step in steps {
        let record = match step.clone() {
            S::Cutoff(value) => Record::Cutoff(value),
            S::Split(own) => Record::Split(bound(&own)),
            S::Assume { entries, upper } => Record::Assume(entries, upper),
            S::Tighten(own) => Record::Tighten(own.weights, own.point),
            S::Derive(own) => Record::Derive(own.weights, own.point),
            S::Round(own) => Record::Round(
                own.slacks.iter().map(slack).collect(),
                own.origins.iter().map(bound).collect(),
            ),
            S::Estimate(own) => Record::Estimate(own.node, own.arguments, own.at),
            S::Propagate(rows) => Record::Propagate(rows),
            S::Close(own) => Record::Close(own.weights, own.point),
        };
        put_record(&mut bytes, &record);
    }
    bytes
}

/// The steps of a proof, up to its end or to the first that is damaged.
pub fn decode(bytes: &[u8]) -> impl Iterator<Item = proof::Step> {
    use proof::Step as S;
    let side = |is_upper| if is_upper { Side::Upper } else { Side::Lower };
    let bound = move |(column, is_upper, value): Sided| Bound {
        column,
        side: side(is_upper),
        value,
    };
    let slack = move |(row, is_upper, weight): Sided| Slack {
        row,
        side: side(is_upper),
        weight,
    };
    let mut rest = bytes
        .strip_prefix(&[MARK])
        .filter(|rest| rest.len() < MOST_BYTES)
        .unwrap_or_default();
    std::iter::from_fn(move || {
        let record;
        (record, rest) = postcard::take_from_bytes(rest).ok()?;
        Some(match record {
            Record::Cutoff(value) => S::Cutoff(value),
            Record::Split(own) => S::Split(bound(own)),
            Record::Assume(entries, upper) => S::Assume { entries, upper },
            Record::Tighten(weights, point) => S::Tighten(Combination { weights, point }),
            Record::Derive(weights, point) => S::Derive(Combination { weights, point }),
            Record::Round(slacks, origins) => S::Round(Rounding {
                slacks: slacks.into_iter().map(slack).collect(),
                origins: origins.into_iter().map(bound).collect(),
            }),
            Record::Estimate(node, arguments, at) => S::Estimate(Estimate {
                node,
                arguments,
                at,
            }),
            Record::Propagate(rows) => S::Propagate(rows),
            Record::Close(weights, point) => S::Close(Combination { weights, point }),
        })
    })
}
