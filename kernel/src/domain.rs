//! A range for every column, with a trail to undo changes by.
//!
//! The columns are the variables, `t`, the nodes of the tape, the squares and products, and `½ xᵀQx`.
//! Each range holds at every feasible point of the current scope whose objective is below the cutoff.

use veilopt_shared::{Node, NodeId, Problem, Term, numbers::Interval, proof::Side};

/// The box.
#[derive(Clone)]
pub struct Domain<'p> {
    pub(crate) problem: &'p Problem,
    ranges: Vec<Interval>,
    is_integer: Vec<bool>,
    /// A node that is a variable has that variable's column.
    node_columns: Vec<u32>,
    /// Whether a column has a value at every feasible point, which a branch of an `if` need not.
    is_defined: Vec<bool>,
    trail: Vec<(u32, Interval)>,
    is_empty: bool,
    cutoff: f64,
    limits: Vec<Interval>,
    is_limited: Vec<bool>,
    /// A solver widens what it infers by this share, so that the device infers at least as much.
    pub margin: f64,
    /// About how many operations have been spent.
    pub work: usize,
}

impl<'p> Domain<'p> {
    /// The declared box of a valid problem, with the ranges of the other columns over it.
    pub fn new(problem: &'p Problem, integers: &[u32]) -> Self {
        let n = problem.variables.len();
        let columns = n + 2 + problem.tape.len() + problem.terms.len();
        let column = |(k, node): (usize, &Node)| match *node {
            Node::Variable(j) => j,
            _ => (n + 1 + k) as u32,
        };
        let mut domain = Self {
            problem,
            ranges: vec![Interval::ALL; columns],
            is_integer: vec![false; columns],
            node_columns: problem.tape.iter().enumerate().map(column).collect(),
            is_defined: (0..columns)
                .map(|j| j <= n || j > n + problem.tape.len())
                .collect(),
            trail: Vec::new(),
            is_empty: problem.rows.iter().any(|row| row.lower > row.upper),
            cutoff: f64::INFINITY,
            limits: Vec::new(),
            is_limited: vec![false; n],
            margin: 0.0,
            work: 0,
        };
        let bounded = problem
            .rows
            .iter()
            .filter(|row| row.lower.is_finite() || row.upper.is_finite());
        for function in bounded.map(|row| &row.body).chain([&problem.objective]) {
            for (t, _) in function.nonlinear.entries() {
                let column = domain.term_column(t);
                domain.is_defined[column] = true;
            }
        }
        for (k, node) in problem.tape.iter().enumerate().rev() {
            if domain.is_defined[n + 1 + k] {
                node.needed_operands().for_each(|a| {
                    domain.is_defined[domain.node_columns[a as usize] as usize] = true
                });
            }
        }
        integers
            .iter()
            .for_each(|&j| domain.is_integer[j as usize] = true);
        for (j, variable) in problem.variables.iter().enumerate() {
            domain.tighten(j, Interval::new(variable.lower, variable.upper));
        }
        domain.forward();
        domain.trail = Vec::new();
        domain
    }

    /// The column of `t`, which is the number of variables.
    pub fn objective(&self) -> usize {
        self.problem.variables.len()
    }

    /// The column of a node.
    #[inline]
    pub fn node_column(&self, k: NodeId) -> usize {
        self.node_columns[k as usize] as usize
    }

    /// The node of a column that is no variable's.
    #[inline]
    pub fn node(&self, column: usize) -> Option<&'p Node> {
        self.problem
            .tape
            .get(column.checked_sub(self.objective() + 1)?)
    }

    /// The column of a term.
    pub fn term_column(&self, t: usize) -> usize {
        match self.problem.terms[t] {
            Term::Expression(k) => self.node_column(k),
            _ => self.objective() + 1 + self.problem.tape.len() + t,
        }
    }

    /// The two variables that a square's or a product's column multiplies.
    pub(crate) fn factors(&self, column: usize) -> Option<[usize; 2]> {
        match *self
            .problem
            .terms
            .get(column.checked_sub(self.objective() + 1 + self.problem.tape.len())?)?
        {
            Term::Square(j) => Some([j as usize; 2]),
            Term::Product(i, j) => Some([i as usize, j as usize]),
            Term::Expression(_) => None,
        }
    }

    /// The column of `½ xᵀQx`, which is the last.
    pub(crate) fn quadratic(&self) -> usize {
        self.ranges.len() - 1
    }

    /// Whether a step may name this column.
    pub fn has(&self, column: usize) -> bool {
        column <= self.objective() + self.problem.tape.len() && self.is_defined[column]
    }

    pub(crate) fn is_defined(&self, column: usize) -> bool {
        self.is_defined[column]
    }

    /// Whether a column takes only whole numbers.
    pub fn is_integer(&self, column: usize) -> bool {
        self.is_integer[column]
    }

    /// A column's range.
    #[inline]
    pub fn range(&self, column: usize) -> Interval {
        match column == self.objective() {
            true => self.ranges[column].meet(Interval::at_most(self.cutoff)),
            false => self.ranges[column],
        }
    }

    /// The variables' ranges.
    pub fn variables(&self) -> &[Interval] {
        &self.ranges[..self.objective()]
    }

    /// Whether the box is known to hold no feasible point below the cutoff.
    pub fn is_empty(&self) -> bool {
        self.is_empty || self.ranges[self.objective()].low >= self.cutoff
    }

    /// The cutoff.
    pub fn cutoff(&self) -> f64 {
        self.cutoff
    }

    /// Gives up every point whose objective is not below this.
    pub fn cut_off(&mut self, value: f64) {
        self.cutoff = self.cutoff.min(value);
    }

    /// Narrows a column to a range.
    #[inline]
    pub fn tighten(&mut self, column: usize, range: Interval) {
        let old = self.ranges[column];
        let new = if self.is_integer[column] {
            old.meet(range).whole()
        } else {
            old.meet(range)
        };
        if new.is_empty() && self.is_defined[column] {
            self.is_empty = true;
        } else if new != old {
            self.trail.push((column as u32, old));
            self.ranges[column] = new;
        }
    }

    /// The same for a range that was inferred. The margin takes no end across zero.
    pub(crate) fn infer(&mut self, column: usize, range: Interval) {
        let moved = |end: f64| match end + self.margin * (end.abs() + 1e-3) {
            _ if self.margin == 0.0 || end == 0.0 || end.is_infinite() => end,
            moved if end < 0.0 => moved.min(0.0),
            moved => moved,
        };
        self.tighten(column, Interval::new(-moved(-range.low), moved(range.high)));
    }

    /// Narrows a column to one side of a value.
    pub fn bound(&mut self, column: usize, side: Side, value: f64) {
        self.tighten(
            column,
            if side == Side::Lower {
                Interval::at_least(value)
            } else {
                Interval::at_most(value)
            },
        );
    }

    /// A state to come back to.
    pub fn mark(&self) -> (usize, bool) {
        (self.trail.len(), self.is_empty)
    }

    /// Each change since a mark, as the column and the range that it had.
    pub fn changes(&self, (start, _): (usize, bool)) -> &[(u32, Interval)] {
        &self.trail[start..]
    }

    /// Undoes every change since a mark.
    pub fn undo(&mut self, (start, was_empty): (usize, bool)) {
        for (column, range) in self.trail.drain(start..).rev() {
            self.ranges[column as usize] = range;
        }
        self.is_empty = was_empty;
    }

    /// Sets the range that each variable may be held to, where nothing else will do.
    pub fn offer_limits(&mut self, limits: Vec<Interval>) {
        // What was inferred under one limit does not hold under a wider one.
        if !self.is_limited.contains(&true) {
            self.limits = limits;
        }
    }

    /// Holds a column to its limit if that is the tighter on this side, and says whether it was. The
    /// variable is then among the [`Self::limited`] for good.
    pub(crate) fn limit(&mut self, column: usize, side: Side) -> bool {
        let end = |range: Interval| {
            if side == Side::Lower {
                -range.low
            } else {
                range.high
            }
        };
        if column > self.objective() && end(self.ranges[column]) == f64::INFINITY {
            let mark = self.mark();
            for under in self.columns_under([column], None) {
                if under < self.objective() {
                    self.limit(under, Side::Lower);
                    self.limit(under, Side::Upper);
                } else if !self.limits.is_empty() {
                    self.narrow(under);
                }
            }
            return self.mark() != mark;
        }
        let limit = self
            .limits
            .get(column)
            .filter(|limit| column < self.objective() && end(**limit) < end(self.ranges[column]));
        limit.copied().is_some_and(|limit| {
            self.is_limited[column] = true;
            self.tighten(column, limit);
            true
        })
    }

    /// Empties the box if a variable's whole range lies beyond its limit.
    pub(crate) fn limit_if_beyond(&mut self) {
        let mut ranges = self.variables().iter().zip(&self.limits);
        if let Some(j) = ranges.position(|(range, limit)| range.meet(*limit).is_empty()) {
            (self.is_limited[j], self.is_empty) = (true, true);
        }
        self.work += self.limits.len();
    }

    /// The variables that were held to their limits, with those.
    pub fn limited(&self) -> Vec<(usize, Interval)> {
        let limits = self.limits.iter().copied().enumerate();
        limits
            .filter(|&(j, _)| self.is_limited.get(j) == Some(&true))
            .collect()
    }

    /// These columns and all that they are made of, in rising order. It does not look below `stop`.
    pub fn columns_under(
        &self,
        roots: impl IntoIterator<Item = usize>,
        stop: Option<usize>,
    ) -> Vec<usize> {
        let (mut pending, mut found) = (std::collections::BinaryHeap::from_iter(roots), Vec::new());
        let mut variables = Vec::new();
        while let Some(column) = pending.pop() {
            if found.last() == Some(&column) {
                continue;
            }
            found.push(column);
            for operand in self
                .node(column)
                .filter(|_| Some(column) != stop)
                .into_iter()
                .flat_map(Node::operands)
            {
                match self.node_column(operand) {
                    j if j < self.objective() => variables.push(j),
                    other => pending.push(other),
                }
            }
            variables.extend(self.factors(column).into_iter().flatten());
            if column == self.quadratic() {
                variables.extend(
                    (0..self.problem.quadratic.len())
                        .filter(|&j| !self.problem.quadratic[j].is_zero()),
                );
            }
        }
        found.extend(variables);
        found.sort_unstable();
        found.dedup();
        found
    }

    /// The variables that a column depends on, in rising order.
    pub fn variables_under(&self, column: usize) -> Vec<usize> {
        let mut under = self.columns_under([column], None);
        under.truncate(under.partition_point(|&j| j < self.objective()));
        under
    }
}
