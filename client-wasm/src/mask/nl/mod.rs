//! Writes a job as a text `.nl` file, after David Gay's "Writing .nl Files".

mod codes;
mod patterns;

use std::io::{self, BufWriter, Write};

use veilopt_shared::{Coefficients, Function, Node, NodeId, Problem, Row, Sense, Term};

use super::{Mask, MaskedProblem, WriteError};
use codes::{binary_code, unary_code};
use patterns::{Pattern, expressions, patterns};

/// A shared subexpression of up to this many nodes is written out at each use. A longer one
/// becomes a defined variable, which keeps the file linear in the tape.
const LONGEST_REPEAT: usize = 40;

impl MaskedProblem<'_> {
    /// Writes the job for any solver that reads `.nl`. Variables and rows keep the job's order, so
    /// that solver's `.sol` can be unmasked.
    pub fn write_nl(&self, out: impl Write) -> Result<(), WriteError> {
        let mut job = self.to_job();
        if self.mask() == Mask::Standard {
            suit_absolute_tolerances(&mut job.problem);
        }
        let mut writer = Writer::new(&job.problem, BufWriter::new(out));
        writer.file(
            u128::from_be_bytes(job.tag.0),
            job.integers.map_or(0, |own| own.count),
        )?;
        Ok(writer.out.flush()?)
    }
}

/// Other solvers stop at absolute errors near 1e-8, and relax a right side in proportion to its
/// size, which leaves the check little room in canonical units. So the objective and the rows are
/// all enlarged alike, which changes no dual, and a nonlinear row's right side joins its body.
fn suit_absolute_tolerances(problem: &mut Problem) {
    const FACTOR: f64 = 128.0;
    let enlarge = |row: &mut Coefficients| {
        let (Coefficients::Dense(values) | Coefficients::Sparse { values, .. }) = row;
        values.iter_mut().for_each(|value| *value *= FACTOR);
    };
    problem.quadratic.iter_mut().for_each(enlarge);
    problem.objective.constant *= FACTOR;
    enlarge(&mut problem.objective.linear);
    enlarge(&mut problem.objective.nonlinear);
    for row in &mut problem.rows {
        enlarge(&mut row.body.linear);
        enlarge(&mut row.body.nonlinear);
        (row.lower, row.upper) = (FACTOR * row.lower, FACTOR * row.upper);
        if row.lower.is_infinite() && row.upper.is_finite() && !row.body.nonlinear.is_zero() {
            row.body.constant = -std::mem::take(&mut row.upper);
        }
    }
}

/// What is still to be written of an expression.
enum Pending {
    Node(NodeId),
    Scaled(f64, NodeId),
    Number(f64),
}

struct Writer<'p, W> {
    problem: &'p Problem,
    out: W,
    /// The number of the defined variable that stands for each node, if one does.
    defined: Vec<Option<usize>>,
}

impl<'p, W: Write> Writer<'p, W> {
    fn new(problem: &'p Problem, out: W) -> Self {
        let mut uses = vec![0_usize; problem.tape.len()];
        let roots = problem
            .functions()
            .flat_map(|function| expressions(problem, function));
        let operands = problem.tape.iter().flat_map(Node::operands);
        roots.chain(operands).for_each(|k| uses[k as usize] += 1);
        let (mut lengths, mut defined) = (Vec::<usize>::new(), Vec::new());
        let mut numbers = problem.variables.len()..;
        for (node, uses) in problem.tape.iter().zip(uses) {
            let length = 1 + node.operands().map(|a| lengths[a as usize]).sum::<usize>();
            let is_defined = uses > 1 && length > LONGEST_REPEAT;
            defined.push(if is_defined { numbers.next() } else { None });
            lengths.push(if is_defined { 1 } else { length });
        }
        Self {
            problem,
            out,
            defined,
        }
    }

    fn file(&mut self, tag: u128, integers: u32) -> io::Result<()> {
        let problem = self.problem;
        let (rows, objective) = patterns(problem);
        self.header(tag, integers, &rows, &objective)?;
        for k in 0..problem.tape.len() {
            if let Some(number) = self.defined[k].take() {
                writeln!(self.out, "V{number} 0 0")?;
                self.expression(Pending::Node(k as NodeId))?;
                self.defined[k] = Some(number);
            }
        }
        for (i, row) in problem.rows.iter().enumerate() {
            writeln!(self.out, "C{i}")?;
            self.nonlinear_part(&row.body, false)?;
        }
        writeln!(
            self.out,
            "O0 {}",
            u8::from(problem.sense == Sense::Maximise)
        )?;
        self.nonlinear_part(&problem.objective, true)?;

        let starts = problem.variables.iter().map(|v| v.start).enumerate();
        self.list("x", &starts.filter(|s| s.1 != 0.0).collect::<Vec<_>>())?;
        let sides =
            (problem.rows.iter()).map(|r| [r.lower, r.upper].map(|b| b - linear_constant(&r.body)));
        self.bounds('r', sides)?;
        self.bounds('b', problem.variables.iter().map(|v| [v.lower, v.upper]))?;
        self.column_ends(&rows)?;
        for (i, row) in rows.iter().enumerate() {
            self.list(&format!("J{i} "), &row.entries)?;
        }
        self.list("G0 ", &objective.entries)
    }

    /// The format wants nonlinear rows and variables first. Here all up to the last nonlinear one
    /// are declared nonlinear, which is true if not tight, and keeps the order.
    fn header(
        &mut self,
        tag: u128,
        integers: u32,
        rows: &[Pattern],
        objective: &Pattern,
    ) -> io::Result<()> {
        let (n, m) = (self.problem.variables.len(), rows.len());
        let bounds = self.problem.rows.iter().map(|row| (row.lower, row.upper));
        let two_sided = bounds.filter(|(lower, upper)| lower.is_finite() && upper.is_finite());
        let equalities = two_sided.clone().filter(|(l, u)| l == u).count();
        let ranges = two_sided.count() - equalities;
        let is_nonlinear = |row: &Row| !row.body.nonlinear.is_zero();
        let nonlinear_rows =
            (self.problem.rows.iter().rposition(is_nonlinear)).map_or(0, |i| i + 1);
        let in_rows = rows.iter().map(|row| row.nonlinear_end).max().unwrap_or(0);
        let defined = self.defined.iter().flatten().count();
        let [in_rows, in_objective] = match [in_rows, objective.nonlinear_end] {
            [a, b] if a.min(b) > 0 || defined > 0 => [a.max(b); 2],
            ends => ends,
        };
        // Integer variables come last within their kind, so here that kind takes in every variable.
        let [in_rows, in_objective] =
            [in_rows, in_objective].map(|end| if integers > 0 && end > 0 { n } else { end });
        let discrete = match (in_rows > 0, in_objective > 0) {
            (false, false) => format!("0 {integers} 0 0 0"),
            (true, true) => format!("0 0 {integers} 0 0"),
            (true, false) => format!("0 0 0 {integers} 0"),
            (false, true) => format!("0 0 0 0 {integers}"),
        };
        let entries: usize = rows.iter().map(|row| row.entries.len()).sum();
        let out = &mut self.out;
        writeln!(out, "g3 1 1 0\t# {tag:032x}")?;
        writeln!(out, " {n} {m} 1 {ranges} {equalities}")?;
        writeln!(
            out,
            " {nonlinear_rows} {}\n 0 0",
            objective.nonlinear_end.min(1)
        )?;
        writeln!(
            out,
            " {in_rows} {in_objective} {}",
            in_rows.min(in_objective)
        )?;
        writeln!(out, " 0 0 0 1\n {discrete}")?;
        writeln!(out, " {entries} {}\n 0 0", objective.entries.len())?;
        writeln!(out, " {defined} 0 0 0 0")
    }

    fn nonlinear_part(&mut self, function: &Function, is_objective: bool) -> io::Result<()> {
        let problem = self.problem;
        let matrix = problem.quadratic.iter().filter(|_| is_objective);
        let products = (0..).zip(matrix).flat_map(|(i, row)| {
            let lower = row.entries().take_while(move |&(j, _)| j as u32 <= i);
            lower.map(move |(j, q)| match j as u32 {
                j if j == i => (Term::Square(i), 0.5 * q),
                j => (Term::Product(j, i), q),
            })
        });
        let terms = function.nonlinear.entries();
        let summands = terms.map(|(t, c)| (problem.terms[t], c)).chain(products);
        let is_own = is_objective || !function.nonlinear.is_zero();
        let constant = Some(function.constant).filter(|&c| is_own && c != 0.0);
        self.open_sum(summands.clone().count() + constant.iter().count())?;
        for (term, c) in summands {
            match term {
                Term::Square(j) => writeln!(self.out, "o2\nn{c:?}\no5\nv{j}\nn2")?,
                Term::Product(i, j) => writeln!(self.out, "o2\nn{c:?}\no2\nv{i}\nv{j}")?,
                Term::Expression(node) => self.expression(Pending::Scaled(c, node))?,
            }
        }
        constant.map_or(Ok(()), |c| writeln!(self.out, "n{c:?}"))
    }

    fn open_sum(&mut self, summands: usize) -> io::Result<()> {
        match summands {
            0 => writeln!(self.out, "n0"),
            1 => Ok(()),
            2 => writeln!(self.out, "o0"),
            _ => writeln!(self.out, "o54\n{summands}"),
        }
    }

    fn expression(&mut self, root: Pending) -> io::Result<()> {
        let mut pending = vec![root];
        while let Some(next) = pending.pop() {
            let first_operand = pending.len();
            match next {
                Pending::Number(value) => writeln!(self.out, "n{value:?}")?,
                Pending::Scaled(1.0, k) | Pending::Node(k) => self.node(k, &mut pending)?,
                Pending::Scaled(c, k) => {
                    writeln!(self.out, "o2\nn{c:?}")?;
                    self.node(k, &mut pending)?;
                }
            }
            pending[first_operand..].reverse();
        }
        Ok(())
    }

    /// Writes a node's operator, and lists its operands.
    fn node(&mut self, k: NodeId, operands: &mut Vec<Pending>) -> io::Result<()> {
        if let Some(number) = self.defined[k as usize] {
            return writeln!(self.out, "v{number}");
        }
        let node = &self.problem.tape[k as usize];
        let code = match *node {
            Node::Constant(value) => return writeln!(self.out, "n{value:?}"),
            Node::Variable(j) => return writeln!(self.out, "v{j}"),
            Node::Sum {
                constant,
                operands: ref summands,
            } => {
                operands.extend((constant != 0.0).then_some(Pending::Number(constant)));
                operands.extend(summands.iter().map(|&(a, c)| Pending::Scaled(c, a)));
                return self.open_sum(summands.len() + usize::from(constant != 0.0));
            }
            Node::Power(a, exponent) => {
                operands.extend([Pending::Node(a), Pending::Number(exponent)]);
                return writeln!(self.out, "o5");
            }
            Node::Unary(op, _) => unary_code(op).ok_or_else(|| {
                io::Error::other(format!("a .nl file has no operator for {op:?}"))
            })?,
            Node::Binary(op, ..) => binary_code(op),
            Node::If { .. } => "35",
        };
        operands.extend(node.operands().map(Pending::Node));
        writeln!(self.out, "o{code}")
    }

    fn list(&mut self, opening: &str, entries: &[(usize, f64)]) -> io::Result<()> {
        if !entries.is_empty() {
            writeln!(self.out, "{opening}{}", entries.len())?;
        }
        (entries.iter()).try_for_each(|(j, value)| writeln!(self.out, "{j} {value:?}"))
    }

    fn bounds(&mut self, key: char, all: impl Iterator<Item = [f64; 2]>) -> io::Result<()> {
        for (k, [lower, upper]) in all.enumerate() {
            if k == 0 {
                writeln!(self.out, "{key}")?;
            }
            match (lower.is_finite(), upper.is_finite()) {
                _ if lower == upper => writeln!(self.out, "4 {lower:?}")?,
                (true, true) => writeln!(self.out, "0 {lower:?} {upper:?}")?,
                (false, true) => writeln!(self.out, "1 {upper:?}")?,
                (true, false) => writeln!(self.out, "2 {lower:?}")?,
                (false, false) => writeln!(self.out, "3")?,
            }
        }
        Ok(())
    }

    fn column_ends(&mut self, rows: &[Pattern]) -> io::Result<()> {
        let mut counts = vec![0_usize; self.problem.variables.len()];
        (rows.iter().flat_map(|row| &row.entries)).for_each(|entry| counts[entry.0] += 1);
        counts.pop();
        writeln!(self.out, "k{}", counts.len())?;
        let mut end = 0;
        counts.into_iter().try_for_each(|count| {
            end += count;
            writeln!(self.out, "{end}")
        })
    }
}

/// A linear row has no expression to hold its constant, so that goes into its bounds.
fn linear_constant(body: &Function) -> f64 {
    match body.nonlinear.is_zero() {
        true => body.constant,
        false => 0.0,
    }
}
