//! A proof as bytes. Once released, nothing here may change.
//!
//! After its first byte come blocks of whole steps. `block` has how their numbers are packed.

mod block;

use crate::proof::{Bound, Combination, Estimate, Rounding, Side, Slack, Step};
use block::{Context, Reader, Writer};

/// A longer proof is neither sent nor read.
pub const MOST_BYTES: usize = 32 << 20;

/// Nor is more read than unpacks to this.
const MOST_UNPACKED: usize = 256 << 20;

/// A proof begins with this byte. One of version 2 begins with a smaller one.
const MARK: u8 = 3;

/// Whether these are the bytes of a list of [`super::v2::Step`].
pub fn is_version_2(bytes: &[u8]) -> bool {
    bytes.first().is_some_and(|&first| first < MARK)
}

/// The bytes of a proof. They are fewest if each list is in the order of its rows or columns, and
/// its numbers have few significant bits.
pub fn encode(steps: &[Step]) -> Vec<u8> {
    let (mut bytes, mut writer) = (vec![MARK], Writer::default());
    for (k, step) in steps.iter().enumerate() {
        write(step, &mut writer);
        if writer.is_full() || k + 1 == steps.len() {
            std::mem::take(&mut writer).finish(&mut bytes);
        }
    }
    bytes
}

/// The steps of a proof, up to its end or to the first that is damaged.
pub fn decode(bytes: &[u8]) -> impl Iterator<Item = Step> {
    let rest = bytes.strip_prefix(&[MARK]);
    let mut rest = rest
        .filter(|rest| rest.len() < MOST_BYTES)
        .unwrap_or_default();
    let (mut reader, mut allowed) = (Reader::default(), MOST_UNPACKED);
    let steps = std::iter::from_fn(move || {
        if reader.is_empty() {
            reader = Reader::take(&mut rest, &mut allowed)?;
        }
        read(&mut reader)
    });
    steps.fuse()
}

/// A row or a column with a side, as one place.
fn sided(index: u32, side: Side, value: f64) -> (u64, f64) {
    (2 * u64::from(index) + side as u64, value)
}

fn unsided(place: u64) -> Option<(u32, Side)> {
    let side = [Side::Lower, Side::Upper][(place % 2) as usize];
    Some((u32::try_from(place / 2).ok()?, side))
}

fn write(step: &Step, to: &mut Writer) {
    let entries = |to: &mut Writer, context, list: &[(u32, f64)]| {
        to.list(
            context,
            list.iter().map(|&(index, value)| (index.into(), value)),
        );
    };
    let bounds = |to: &mut Writer, list: &[Bound]| {
        to.list(
            Context::Bound,
            list.iter()
                .map(|own| sided(own.column, own.side, own.value)),
        );
    };
    let combination = |to: &mut Writer, kind, own: &Combination| {
        to.kind(kind);
        entries(to, Context::Weight, &own.weights);
        entries(to, Context::Point, &own.point);
    };
    match step {
        Step::Cutoff(value) => {
            to.kind(0);
            to.number(*value);
        }
        Step::Split(own) => {
            to.kind(1);
            bounds(to, &[*own]);
        }
        Step::Assume {
            entries: own,
            upper,
        } => {
            to.kind(2);
            entries(to, Context::Coefficient, own);
            to.number(*upper);
        }
        Step::Tighten(own) => combination(to, 3, own),
        Step::Derive(own) => combination(to, 4, own),
        Step::Close(own) => combination(to, 5, own),
        Step::Round(own) => {
            to.kind(6);
            to.list(
                Context::Slack,
                own.slacks
                    .iter()
                    .map(|own| sided(own.row, own.side, own.weight)),
            );
            bounds(to, &own.origins);
        }
        Step::Estimate(own) => {
            to.kind(7);
            entries(to, Context::Coefficient, &[own.node]);
            entries(to, Context::Coefficient, &own.arguments);
            to.number(own.at);
        }
        Step::Propagate(rows) => {
            to.kind(8);
            to.list(Context::Weight, rows.iter().map(|&row| (row.into(), 1.0)));
        }
    }
}

fn read(from: &mut Reader) -> Option<Step> {
    let entries = |from: &mut Reader, context| {
        from.list(context, |place, value| {
            Some((u32::try_from(place).ok()?, value))
        })
    };
    let bounds = |from: &mut Reader| {
        from.list(Context::Bound, |place, value| {
            unsided(place).map(|(column, side)| Bound {
                column,
                side,
                value,
            })
        })
    };
    let combination = |from: &mut Reader| {
        let (weights, point) = (
            entries(from, Context::Weight)?,
            entries(from, Context::Point)?,
        );
        Some(Combination { weights, point })
    };
    Some(match from.kind()? {
        0 => Step::Cutoff(from.number()?),
        1 => Step::Split(bounds(from)?.pop()?),
        2 => Step::Assume {
            entries: entries(from, Context::Coefficient)?,
            upper: from.number()?,
        },
        3 => Step::Tighten(combination(from)?),
        4 => Step::Derive(combination(from)?),
        5 => Step::Close(combination(from)?),
        6 => Step::Round(Rounding {
            slacks: from.list(Context::Slack, |place, weight| {
                unsided(place).map(|(row, side)| Slack { row, side, weight })
            })?,
            origins: bounds(from)?,
        }),
        7 => Step::Estimate(Estimate {
            node: entries(from, Context::Coefficient)?.pop()?,
            arguments: entries(from, Context::Coefficient)?,
            at: from.number()?,
        }),
        8 => Step::Propagate(from.list(Context::Weight, |place, _| u32::try_from(place).ok())?),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(count: usize) -> Vec<Step> {
        let mut random = fastrand::Rng::with_seed(1);
        let step = |k: usize| {
            let mut entry = || {
                let value =
                    f64::from_bits(random.u64(..) >> random.u32(..3) & !0 << random.u32(..64));
                let column = random.u32(..) >> random.u32(..32);
                (column, if value.is_nan() { -0.0 } else { value })
            };
            let (entries, (column, value)): (Vec<_>, _) =
                ((0..k % 40).map(|_| entry()).collect(), entry());
            let side = Side::Lower.times(value);
            let (bound, slack) = (
                Bound {
                    column,
                    side,
                    value,
                },
                Slack {
                    row: column,
                    side,
                    weight: value,
                },
            );
            let sum = Combination {
                weights: entries.clone(),
                point: vec![(column, value); k % 2],
            };
            match k % 9 {
                0 => Step::Cutoff(value),
                1 => Step::Split(bound),
                2 => Step::Assume {
                    entries,
                    upper: value,
                },
                3 => Step::Tighten(sum),
                4 => Step::Derive(sum),
                5 => Step::Close(sum),
                6 => Step::Round(Rounding {
                    slacks: vec![slack; 3],
                    origins: vec![bound; 2],
                }),
                7 => Step::Estimate(Estimate {
                    node: (column, value),
                    arguments: entries,
                    at: 0.5,
                }),
                _ => Step::Propagate(entries.iter().map(|entry| entry.0).collect()),
            }
        };
        (0..count).map(step).collect()
    }

    #[test]
    fn every_step_comes_back_across_blocks() {
        let steps = steps(20_000);
        assert!(decode(&encode(&steps)).eq(steps));
    }

    #[test]
    fn a_damaged_proof_just_ends() {
        let bytes = encode(&steps(18));
        for place in 0..bytes.len() {
            assert_eq!(decode(&bytes[..place]).count(), 0);
            let mut damaged = bytes.clone();
            damaged[place] ^= 0x55;
            assert!(decode(&damaged).count() < bytes.len());
        }
    }
}
