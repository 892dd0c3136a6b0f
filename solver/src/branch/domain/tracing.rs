//! Which changes on the trail an inference rests on. The proof names only those.

use veilopt_shared::proof::Side;

use super::{Conflict, Domain, NONE, Reason, rows::best_side};
use crate::{algebra::Entry, branch::proof::Citation};

impl Domain {
    /// The last change of a bound before this place on the trail.
    fn change_before(&self, column: u32, side: Side, before: u32) -> Option<u32> {
        let mut place = self.latest[column as usize][side as usize];
        while place != NONE && place >= before {
            place = self.trail[place as usize].previous;
        }
        (place != NONE).then_some(place)
    }

    /// The changes that keep the greatest activity within `room` of what it was at `before`, and
    /// the room that is then left. The latest and the least are done without.
    fn limiting(&self, entries: &[Entry], mut room: f64, before: u32) -> (Vec<u32>, f64) {
        let (mut kept, mut optional) = (Vec::new(), Vec::new());
        for &(j, a) in entries {
            let side = best_side(a);
            if let Some(place) = self.change_before(j, side, before) {
                let change = &self.trail[place as usize];
                let worth = (a * (change.bound.value - self.root[j as usize][side as usize])).abs();
                match worth < room {
                    true => optional.push((place, worth)),
                    false => kept.push(place),
                }
            }
        }
        optional.sort_unstable_by(|a, b| a.1.total_cmp(&b.1).then(b.0.cmp(&a.0)));
        for (place, worth) in optional {
            match worth < room {
                true => room -= worth,
                false => kept.push(place),
            }
        }
        (kept, room)
    }

    /// The changes that an inequality which is violated by `room` needs, and the room then left.
    pub fn causes_of_violation(&self, entries: &[Entry], room: f64) -> (Vec<u32>, f64) {
        self.limiting(entries, room, NONE)
    }

    /// The changes that have left each bound where it is.
    pub fn every_change(&self) -> Vec<u32> {
        self.latest
            .iter()
            .flatten()
            .copied()
            .filter(|&place| place != NONE)
            .collect()
    }

    fn causes_of_clause(&self, k: u32, before: u32) -> Vec<u32> {
        let bounds = self.clauses.bounds(k).iter();
        let holding = bounds.filter_map(|bound| {
            let place = self.change_before(bound.column, bound.side, before)?;
            (self.trail[place as usize].bound.value == bound.value).then_some(place)
        });
        holding.collect()
    }

    pub(super) fn causes_of_conflict(&self, conflict: Conflict) -> Vec<u32> {
        match conflict {
            Conflict::Row(i) => self.causes_of_row(i, NONE, None),
            Conflict::Clause(k) => self.causes_of_clause(k, NONE),
            Conflict::Crossed(j, side) => Vec::from_iter(self.change_before(j, side, NONE)),
        }
    }

    /// Why a row is violated, if one column is given a value.
    fn causes_of_row(&self, i: u32, before: u32, trial: Option<(u32, f64)>) -> Vec<u32> {
        let (row, entries) = (&self.rows[i as usize], &self.entries[i as usize]);
        let (mut room, mut magnitude) = (row.lower - row.tolerance, row.lower.abs());
        for &(j, a) in entries {
            let side = best_side(a);
            let value = match (trial, self.change_before(j, side, before)) {
                (Some((own, value)), _) if own == j => value,
                (_, Some(place)) => self.trail[place as usize].bound.value,
                (_, None) => self.root[j as usize][side as usize],
            };
            (room, magnitude) = (room - a * value, magnitude + (a * value).abs());
        }
        let mut causes = self.limiting(entries, room - 1e-9 * magnitude, before).0;
        causes.retain(|&place| {
            Some(self.trail[place as usize].bound.column) != trial.map(|own| own.0)
        });
        causes
    }

    /// As few causes of one change as can be found quickly, unless no row or clause made it.
    pub(super) fn causes_of_change(&mut self, place: u32) -> Option<Vec<u32>> {
        let change = self.trail[place as usize];
        let bound = change.bound;
        match change.reason {
            Reason::Row(i) => {
                self.work += 6 * self.entries[i as usize].len() as u64;
                let step = f64::from(self.is_integer[bound.column as usize]);
                let trial = (bound.column, bound.value - bound.side.sign() * step);
                Some(self.causes_of_row(i, change.head, Some(trial)))
            }
            Reason::Clause(k) => Some(self.causes_of_clause(k, place)),
            Reason::Given | Reason::Prices => None,
        }
    }

    /// Marks the steps that made these changes as needed, and those that they rest on.
    pub fn need(&mut self, mut places: Vec<u32>) {
        while let Some(place) = places.pop() {
            let head = self.trail[place as usize].head;
            let change = &mut self.trail[head as usize];
            if std::mem::replace(&mut change.is_needed, true) {
                continue;
            }
            match change.reason {
                Reason::Row(i) => {
                    let entries = self.entries[i as usize].iter();
                    places.extend(
                        entries.filter_map(|&(j, a)| self.change_before(j, best_side(a), head)),
                    );
                }
                Reason::Clause(k) => places.extend(self.causes_of_clause(k, head)),
                Reason::Given | Reason::Prices => {}
            }
        }
    }

    /// The steps of the deepest level that are needed, in order, and whether each is. The prices
    /// are always listed, so that they keep their place among the steps that they rest on.
    pub fn needed(&self) -> impl Iterator<Item = (Citation, bool)> {
        let start = self.levels.last().map_or(0, |&start| start as usize);
        let changes = (start as u32..).zip(&self.trail[start..]);
        let steps = changes.filter(|(k, change)| {
            change.is_needed || change.reason == Reason::Prices && change.head == *k
        });
        steps.filter_map(|(_, change)| Some((self.citation(change.reason)?, change.is_needed)))
    }
}
