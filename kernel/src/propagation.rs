//! Narrows ranges: through an inequality, up the tape, and down it.

use std::collections::VecDeque;

use veilopt_shared::{
    Node,
    numbers::{Interval, add_up},
    proof::Side,
};

use crate::{
    Domain,
    ball::Ball,
    point::is_rough,
    rows::{Inequality, Rows, meant},
};

/// Each row that narrowed a column, with that column, in order. A row that emptied the box is last,
/// with the column of `t`.
pub type Trace = Vec<(u32, u32)>;

impl Domain<'_> {
    /// Bounds each term of an inequality by what the others can add at most (Savelsbergh, 1994).
    pub fn enforce(&mut self, inequality: &Inequality) {
        for (column, range) in self.implications(inequality, Self::range) {
            self.infer(column, range);
        }
    }

    fn implications(
        &mut self,
        Inequality { entries, floor }: &Inequality,
        range: impl Fn(&Self, usize) -> Interval,
    ) -> Vec<(usize, Interval)> {
        self.work += 1 + entries.len();
        let (mut spare, mut open, mut size) = (Ball::from(-floor), None, floor.abs());
        for (k, &(column, coefficient)) in entries.iter().enumerate() {
            let most = coefficient.greatest_product(range(self, column as usize));
            if most < f64::INFINITY {
                spare.add(most);
                size += most.abs();
            } else if open.replace(k).is_some() {
                return Vec::new();
            }
        }
        let spare = add_up(
            spare.range().high,
            if self.margin > 0.0 {
                1e-3 * self.margin * size
            } else {
                0.0
            },
        );
        if spare < 0.0 && open.is_none() {
            return vec![(self.objective(), Interval::EMPTY)];
        }
        let candidates = open.map_or(&entries[..], |k| &entries[k..=k]).iter();
        let implication = |&(column, coefficient): &(u32, Interval)| {
            let range = range(self, column as usize);
            let is_slack = coefficient.magnitude() * (range.high - range.low) < 0.5 * spare;
            if is_slack || spare == f64::INFINITY || coefficient.contains(0.0) {
                return None;
            }
            let most = if open.is_some() {
                0.0
            } else {
                coefficient.greatest_product(range)
            };
            Some((
                column as usize,
                Interval::at_least(-add_up(spare, -most)) / coefficient,
            ))
        };
        candidates.filter_map(implication).collect()
    }

    /// Holds the columns of an inequality to their limits on the side that it needs.
    pub(crate) fn limit_for(&mut self, entries: &[(u32, Interval)]) -> bool {
        let mut has_changed = false;
        for &(column, coefficient) in entries {
            has_changed |= coefficient.high > 0.0 && self.limit(column as usize, Side::Upper);
            has_changed |= coefficient.low < 0.0 && self.limit(column as usize, Side::Lower);
        }
        has_changed
    }

    /// Narrows every node, square and product to its range over its operands.
    pub fn forward(&mut self) {
        (self.objective() + 1..=self.quadratic()).for_each(|column| self.narrow(column));
    }

    /// The same for one column.
    #[inline]
    pub(crate) fn narrow(&mut self, column: usize) {
        /// A matrix with longer rows has no range of any use.
        const LONGEST_ROW: usize = 64;
        let monomial = |[i, j]: [usize; 2]| match i == j {
            true => self.range(i).abs() * self.range(i).abs(),
            false => self.range(i) * self.range(j),
        };
        let matrix = &self.problem.quadratic;
        let (range, work) = match (self.node(column), self.factors(column)) {
            (Some(Node::Variable(_)), _) => return,
            (Some(node), _) => (
                node.range(&[], |a| self.range(self.node_column(a))),
                4 + node.operands().count(),
            ),
            (_, Some(factors)) => (monomial(factors), 1),
            _ if column == self.quadratic()
                && matrix.iter().all(|row| row.values().len() <= LONGEST_ROW) =>
            {
                let entries = (matrix.iter().enumerate())
                    .flat_map(|(i, row)| row.entries().map(move |(j, q)| monomial([i, j]) * q));
                (
                    entries.fold(Interval::ZERO, |sum, entry| sum + entry) * 0.5,
                    matrix.len(),
                )
            }
            _ => return self.work += 1,
        };
        self.work += work;
        self.tighten(column, range);
    }

    /// Narrows operands to what their nodes' ranges allow. An operand's siblings count as they were
    /// before the pass, so the result does not depend on the order of the tape.
    pub fn backward(&mut self) {
        let before: Vec<Interval> = (0..self.quadratic())
            .map(|column| self.range(column))
            .collect();
        let product = Node::Binary(veilopt_shared::BinaryOp::Multiply, 0, 1);
        for column in (self.objective() + 1..self.quadratic()).rev() {
            let value = self.range(column);
            if let Some([i, j]) = self.factors(column) {
                let node = if i == j {
                    &Node::Power(0, 2.0)
                } else {
                    &product
                };
                let [first, second] = node.operand_ranges(value, |k| before[[i, j][k as usize]]);
                self.infer(i, first);
                self.infer(j, second);
            }
            match self
                .node(column)
                .filter(|_| self.is_defined(column) && !self.is_empty())
            {
                Some(Node::Sum { constant, operands }) => {
                    let rest = value - meant(*constant);
                    for (sign, floor) in [(1.0, rest.low), (-1.0, -rest.high)]
                        .into_iter()
                        .filter(|side| side.1.is_finite())
                    {
                        let entries = operands
                            .iter()
                            .map(|&(a, c)| (self.node_column(a) as u32, (sign * c).into()));
                        let inequality = Inequality {
                            entries: entries.collect(),
                            floor,
                        };
                        for (operand, range) in
                            self.implications(&inequality, |_, column| before[column])
                        {
                            self.infer(operand, range);
                        }
                    }
                }
                Some(node) => {
                    let ranges = node.operand_ranges(value, |a| before[self.node_column(a)]);
                    for (a, range) in node.needed_operands().zip(ranges) {
                        self.infer(self.node_column(a), range);
                    }
                    self.work += 8;
                }
                None => {}
            }
        }
    }
}

impl Rows<'_> {
    /// Enforces both sides of one row from the same box, since a mask may have swapped them.
    pub fn propagate_row(&self, domain: &mut Domain, row: usize) {
        let found = [Side::Lower, Side::Upper].map(|side| {
            self.side(domain, row, side)
                .map(|own| domain.implications(&own, Domain::range))
        });
        found
            .into_iter()
            .flatten()
            .flatten()
            .for_each(|(column, range)| domain.infer(column, range));
    }

    /// Propagates through the problem's rows and its tape until little changes, or until that has
    /// taken a few passes over the problem.
    pub fn propagate(&self, domain: &mut Domain, trace: &mut Trace) {
        const FREE_WORK: usize = 200_000;
        const PASSES: usize = 12;
        /// A range is passed on only if it moves by this share, which ends cycles that creep.
        const PROGRESS: f64 = 1e-3;
        let (problem, t) = (domain.problem, domain.objective());
        let functions = problem
            .rows
            .iter()
            .map(|row| &row.body)
            .chain([&problem.objective]);
        let (mut rows_of, mut size) = (vec![Vec::new(); domain.quadratic() + 1], 0);
        let (mut queue, mut is_queued) = (VecDeque::new(), vec![false; problem.rows.len() + 1]);
        // The long rows of a dense matrix imply next to nothing.
        for (i, function) in (0..).zip(functions).filter(|(i, own)| {
            *i as usize == problem.rows.len() || !is_rough(self.is_large, &own.linear)
        }) {
            let terms = function
                .nonlinear
                .entries()
                .map(|(t, _)| domain.term_column(t));
            for column in function.linear.entries().map(|(j, _)| j).chain(terms) {
                rows_of[column].push(i);
                size += 1;
            }
            queue.push_back(i);
            is_queued[i as usize] = true;
        }
        rows_of[domain.quadratic()].push(problem.rows.len() as u32);
        let most_work =
            domain.work + FREE_WORK + PASSES * (size + problem.rows.len() + 2 * problem.tape.len());
        let (is_linear, mut is_tape_due) = (
            problem.terms.is_empty() && problem.quadratic.is_empty(),
            true,
        );
        while !domain.is_empty() && domain.work < most_work {
            let (mark, row) = (domain.mark(), queue.pop_front());
            match row {
                Some(i) => {
                    is_queued[i as usize] = false;
                    self.propagate_row(domain, i as usize);
                    trace.extend(domain.changes(mark).iter().map(|change| (i, change.0)));
                    trace.extend(domain.is_empty().then_some((i, t as u32)));
                }
                None if is_tape_due && !is_linear => {
                    domain.backward();
                    domain.forward();
                    is_tape_due = false;
                }
                None => break,
            }
            for &(column, old) in domain.changes(mark) {
                let new = domain.range(column as usize);
                let has_moved =
                    |old: f64, end: f64| (end - old).abs() > PROGRESS * new.width().min(end.abs());
                if has_moved(old.low, new.low) || has_moved(old.high, new.high) {
                    is_tape_due |= column as usize != t;
                    let waiting = rows_of[column as usize].iter().filter(|&&i| Some(i) != row);
                    queue.extend(
                        waiting.filter(|&&i| !std::mem::replace(&mut is_queued[i as usize], true)),
                    );
                }
            }
        }
    }
}
