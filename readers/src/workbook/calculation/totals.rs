//! Cumulative sums, such as `SUM($B$2:B9)` filled down or across, in time linear in their last length.

use rustc_hash::FxHashMap;

use super::{Calculation, Number};
use crate::workbook::address::Area;

/// Those that begin with the same row of cells, or the same column.
pub(super) type Totals = FxHashMap<Area, Run>;

#[derive(Default)]
pub(super) struct Run {
    last_length: usize,
    /// After each row or column, with the largest number that was met up to there.
    totals: Vec<(Number, f64)>,
}

impl Calculation<'_> {
    /// The sum of a range that begins as an earlier one did, if it varies and is worth sharing.
    pub(super) fn running_total(&mut self, area: Area) -> Option<Number> {
        let (rows, columns) = self.extents[area.sheet];
        let is_down = area.rows() >= area.columns();
        let length = area.rows().max(area.columns());
        let strip = |k: u32| match is_down {
            true => Area {
                top: area.top + k,
                bottom: area.top + k,
                ..area
            },
            false => Area {
                left: area.left + k,
                right: area.left + k,
                ..area
            },
        };
        if length < 2 || area.bottom >= rows || area.right >= columns {
            return None;
        }
        // A single cell begins both a row and a column.
        let key = Area {
            top: area.top,
            left: area.left,
            ..strip(1)
        };
        let mut run = self.totals.remove(&key).unwrap_or_default();
        let last = std::mem::replace(&mut run.last_length, length);
        let mut total = None;
        if last != 0
            && last != length
            && self.varies(key)
            && (self.arithmetic.assembly.algebra).extends_total(length)
        {
            while run.totals.len() < length {
                let (mut sum, largest) = run.totals.last().cloned().unwrap_or((0.0.into(), 0.0));
                let mut cells = Vec::new();
                self.for_each_filled(strip(run.totals.len() as u32), |_, cell| cells.push(cell));
                let Ok(numbers) = cells
                    .iter()
                    .map(|cell| cell.summand())
                    .collect::<Result<Vec<_>, _>>()
                else {
                    break;
                };
                let largest =
                    (numbers.iter().flatten()).fold(largest, |most, own| most.max(own.at.abs()));
                sum = numbers
                    .into_iter()
                    .flatten()
                    .fold(sum, |sum, own| sum + own);
                run.totals.push((self.arithmetic.share(sum), largest));
            }
            total = run.totals.get(length - 1).cloned();
        }
        self.totals.insert(key, run);
        let (total, largest) = total?;
        self.arithmetic.meet(&largest.into());
        Some(total)
    }

    fn varies(&mut self, area: Area) -> bool {
        let mut varies = false;
        self.for_each_filled(area, |_, cell| varies |= cell.varies());
        varies
    }
}
