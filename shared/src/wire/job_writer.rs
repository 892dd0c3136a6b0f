//! Writes a job a block at a time, so that a large one is never held twice.

use std::{borrow::Cow, io};

use serde::Serialize;

use super::{
    JOB, Job, JobHeader,
    stream::{put_coefficients, put_frame, put_record},
    v1, v3,
};
use crate::{Candidate, Coefficients, Function, Node, Row, Term, Variable};

/// Large enough to amortise a write, small enough to stay in cache.
const BLOCK_BYTES: usize = 256 << 10;

/// A job whose matrices are made a row at a time, as they are sent.
pub trait JobSource {
    /// The header, whose counts must match the other methods.
    fn header(&self) -> JobHeader;
    /// The variables.
    fn variables(&self) -> &[Variable];
    /// The tape.
    fn tape(&self) -> &[Node];
    /// The terms.
    fn terms(&self) -> &[Term];
    /// Row `i` of the quadratic matrix, up to and including the diagonal.
    fn quadratic_row(&self, i: usize) -> Coefficients;
    /// The objective apart from the quadratic matrix.
    fn objective(&self) -> Cow<'_, Function>;
    /// Constraint `i`.
    fn row(&self, i: usize) -> Cow<'_, Row>;
    /// A point and multipliers to start from, if the header announces them.
    fn warm_start(&self) -> Option<&Candidate>;
}

impl JobSource for Job {
    fn header(&self) -> JobHeader {
        let problem = &self.problem;
        JobHeader {
            tag: self.tag,
            settings: self.settings,
            sense: problem.sense,
            variables: problem.variables.len() as u32,
            nodes: problem.tape.len() as u32,
            terms: problem.terms.len() as u32,
            quadratic: !problem.quadratic.is_empty(),
            rows: problem.rows.len() as u32,
            warm_start: self.warm_start.is_some(),
            integers: self.integers,
        }
    }

    fn variables(&self) -> &[Variable] {
        &self.problem.variables
    }

    fn tape(&self) -> &[Node] {
        &self.problem.tape
    }

    fn terms(&self) -> &[Term] {
        &self.problem.terms
    }

    fn quadratic_row(&self, i: usize) -> Coefficients {
        self.problem.quadratic[i].prefix(i + 1)
    }

    fn objective(&self) -> Cow<'_, Function> {
        Cow::Borrowed(&self.problem.objective)
    }

    fn row(&self, i: usize) -> Cow<'_, Row> {
        Cow::Borrowed(&self.problem.rows[i])
    }

    fn warm_start(&self) -> Option<&Candidate> {
        self.warm_start.as_ref()
    }
}

#[derive(Clone, Copy)]
enum Part {
    Header,
    Variables,
    Tape,
    Terms,
    Quadratic,
    Objective,
    Rows,
    WarmStart,
    End,
}

/// The bytes of a job, read through [`io::Read`] or [`io::BufRead`]. `S` is a reference to a
/// [`JobSource`], or any other pointer to one.
pub struct JobBytes<S> {
    source: S,
    header: JobHeader,
    part: Part,
    /// The next item of `part`.
    item: usize,
    block: Vec<u8>,
    consumed: usize,
}

impl<S: std::ops::Deref<Target: JobSource>> JobBytes<S> {
    /// Starts at the job's first byte.
    pub fn new(source: S) -> Self {
        Self {
            header: source.header(),
            source,
            part: Part::Header,
            item: 0,
            block: Vec::new(),
            consumed: 0,
        }
    }

    /// Appends the next item, or moves on to the next part.
    fn advance(&mut self) {
        let (source, out, item) = (&*self.source, &mut self.block, &mut self.item);
        let header = &self.header;
        let next = match self.part {
            Part::Header => {
                out.extend(JOB.signature(JOB.version));
                put_frame(out, |out| put_record(out, &v3::Header::from(header)));
                Part::Variables
            }
            Part::Variables if *item < source.variables().len() => {
                return put_records(out, source.variables(), item, v1::Variable::from);
            }
            Part::Variables => Part::Tape,
            Part::Tape if *item < source.tape().len() => {
                return put_records(out, source.tape(), item, v1::Node::from);
            }
            Part::Tape => Part::Terms,
            Part::Terms if *item < source.terms().len() => {
                return put_records(out, source.terms(), item, v1::Term::from);
            }
            Part::Terms => Part::Quadratic,
            Part::Quadratic if header.quadratic && *item < header.variables as usize => {
                *item += 1;
                return put_coefficients(out, &source.quadratic_row(*item - 1));
            }
            Part::Quadratic => Part::Objective,
            Part::Objective => {
                put_function(out, &source.objective());
                Part::Rows
            }
            Part::Rows if *item < header.rows as usize => {
                let row = source.row(*item);
                *item += 1;
                out.extend(row.lower.to_le_bytes());
                out.extend(row.upper.to_le_bytes());
                return put_function(out, &row.body);
            }
            Part::Rows => Part::WarmStart,
            Part::WarmStart => {
                if let Some(start) = source.warm_start() {
                    out.extend_from_slice(bytemuck::cast_slice(&start.point));
                    out.extend_from_slice(bytemuck::cast_slice(&start.multipliers));
                }
                Part::End
            }
            Part::End => Part::End,
        };
        (self.part, self.item) = (next, 0);
    }
}

fn put_records<'a, T, S: Serialize>(
    out: &mut Vec<u8>,
    records: &'a [T],
    next: &mut usize,
    freeze: fn(&'a T) -> S,
) {
    put_frame(out, |out| {
        let full = out.len() + BLOCK_BYTES;
        while *next < records.len() && out.len() < full {
            put_record(out, &freeze(&records[*next]));
            *next += 1;
        }
    });
}

fn put_function(out: &mut Vec<u8>, function: &Function) {
    out.extend(function.constant.to_le_bytes());
    put_coefficients(out, &function.linear);
    put_coefficients(out, &function.nonlinear);
}

impl<S: std::ops::Deref<Target: JobSource>> io::BufRead for JobBytes<S> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.consumed == self.block.len() {
            self.block.clear();
            self.consumed = 0;
            while self.block.len() < BLOCK_BYTES && !matches!(self.part, Part::End) {
                self.advance();
            }
        }
        Ok(&self.block[self.consumed..])
    }

    fn consume(&mut self, amount: usize) {
        self.consumed = self.block.len().min(self.consumed + amount);
    }
}

impl<S: std::ops::Deref<Target: JobSource>> io::Read for JobBytes<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = io::BufRead::fill_buf(self)?.read(buffer)?;
        self.consumed += count;
        Ok(count)
    }
}
