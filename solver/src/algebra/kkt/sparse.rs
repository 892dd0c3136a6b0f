//! Newton's equations as one sparse matrix. The order is found once; held variables and rows keep
//! their places, as rows of the identity.
//!
//! A small shift of the diagonal makes the fixed order stable, and GMRES takes it out again. A row
//! that comes after all its variables needs none, as in the normal equations.

use std::{ops::Range, sync::Arc};

use super::{
    pivoted::Pivoted,
    system::{Curvature, Factors, HELD, Inertia, StandIn, System},
};
use crate::algebra::{
    Hessian, Interrupt, Jacobian,
    ldl::{Breakdown, Edge, Ldl, Symbolic, ordering},
};

/// Up to this size, pivoting costs too little to be worth avoiding.
const ALWAYS_PIVOTED: usize = 100;
/// The shift, relative to a row or column. Entries can grow by its inverse, so the square root of
/// the machine's precision is about the best balance.
const SHIFT: f64 = 3e-9;
/// The share of the terms that form a pivot below which it is rounding error.
const PIVOT_ROUNDING: f64 = 1e-15;
/// A longer column would fill the normal equations, and stays out of them.
const LONGEST_SPARSE_COLUMN: usize = 60;
/// The normal equations are the more accurate, and are taken unless they cost this much more.
const NORMAL_PREMIUM: f64 = 1.5;
/// They are taken without that comparison if they cost at most this many multiplications for each
/// entry.
const CHEAP_ORDER: f64 = 300.0;

pub struct SparseKkt {
    /// The Hessian's entries off the diagonal, and then the Jacobian's as (row, variable).
    edges: Vec<Edge>,
    hessian_edges: usize,
    /// Consecutive edges that share a node, whose sum a product keeps in a register.
    runs: Vec<(u32, Range<usize>)>,
    entries: Vec<f64>,
    diagonal: Vec<f64>,
    /// Whether a row comes before one of its variables, or a variable after one of its rows.
    is_exposed: Vec<bool>,
    ldl: Ldl,
    /// Takes over once the fixed order has proved too inaccurate.
    pivoted: Option<Pivoted>,
    /// Which variables and rows the factors hold, if they are sound.
    held: Option<Vec<bool>>,
    stands_in: bool,
}

fn choose_order(edges: &[Edge], variables: usize, size: usize) -> Vec<u32> {
    let graph = ordering::graph(size, edges);
    let has_only_rows = |j: usize| graph[j].first().is_none_or(|&k| k as usize >= variables);
    let leads = |k| k < variables && has_only_rows(k) && graph[k].len() <= LONGEST_SPARSE_COLUMN;
    let normal = (0..variables)
        .all(has_only_rows)
        .then(|| ordering::leading_with(&graph, &(0..size).map(leads).collect::<Vec<_>>()));
    match normal {
        Some(normal) if normal.work <= CHEAP_ORDER * edges.len() as f64 => normal.nodes,
        _ => {
            let general = ordering::minimum_degree(&graph);
            let normal = normal.filter(|normal| normal.work <= NORMAL_PREMIUM * general.work);
            normal.unwrap_or(general).nodes
        }
    }
}

/// The Hessian's edges come by rows, and the Jacobian's by columns.
fn runs(edges: &[Edge], hessian_edges: usize) -> Vec<(u32, Range<usize>)> {
    let mut runs: Vec<(u32, Range<usize>)> = Vec::new();
    for (k, &(row, column)) in edges.iter().enumerate() {
        let shared = if k < hessian_edges { row } else { column };
        match runs.last_mut() {
            Some((last, span)) if *last == shared => span.end = k + 1,
            _ => runs.push((shared, k..k + 1)),
        }
    }
    runs
}

impl SparseKkt {
    pub fn new(hessian: &Hessian, jacobian: &Jacobian) -> Self {
        let (n, size) = (
            jacobian.structurals,
            jacobian.structurals + jacobian.row_count,
        );
        let mut edges: Vec<Edge> = hessian
            .places
            .iter()
            .copied()
            .filter(|(i, j)| i != j)
            .collect();
        let hessian_edges = edges.len();
        for j in 0..n {
            edges.extend(
                jacobian
                    .sparse_column(j)
                    .map(|(i, _)| ((n + i) as u32, j as u32)),
            );
        }
        let symbolic = Symbolic::new(&edges, &choose_order(&edges, n, size));
        let mut is_exposed = vec![false; size];
        for &(i, j) in &edges[hessian_edges..] {
            if symbolic.place[i as usize] < symbolic.place[j as usize] {
                (is_exposed[i as usize], is_exposed[j as usize]) = (true, true);
            }
        }
        let mut this = Self {
            entries: vec![0.0; edges.len()],
            diagonal: vec![0.0; size],
            ldl: Ldl::new(Arc::new(symbolic), jacobian.threads),
            pivoted: None,
            held: None,
            stands_in: false,
            runs: runs(&edges, hessian_edges),
            edges,
            hessian_edges,
            is_exposed,
        };
        this.reset();
        this
    }

    fn assemble(&mut self, system: System, held: &[bool]) {
        let n = system.primal.len();
        for (k, (out, d)) in self.diagonal.iter_mut().zip(system.diagonals()).enumerate() {
            *out = if held[k] { 1.0 } else { d } * if k < n { 1.0 } else { -1.0 };
        }
        self.entries.clear();
        for (i, j, value) in system.hessian.entries() {
            match i == j {
                true if !held[i] => self.diagonal[i] += value,
                true => {}
                false => self.entries.push(value),
            }
        }
        self.entries
            .extend(&system.jacobian.values[..self.edges.len() - self.hessian_edges]);
        if held.contains(&true) {
            for (entry, &(a, b)) in self.entries.iter_mut().zip(&self.edges) {
                *entry = if held[a as usize] || held[b as usize] {
                    0.0
                } else {
                    *entry
                };
            }
        }
    }

    /// The shifted diagonal, and the floor under each pivot.
    fn regularised(&self, n: usize, curvature: Curvature) -> (Vec<f64>, Vec<f64>) {
        let edges = self
            .edges
            .iter()
            .zip(&self.entries)
            .skip(self.hessian_edges);
        let squares = edges.map(|(&(i, j), a)| (i as usize, j as usize, a * a));
        let raise = |most: &mut f64, value: f64| *most = if value > *most { value } else { *most };
        // A variable's unit of curvature is its largest squared entry, once each row's is 1.
        let mut units = vec![0.0; self.diagonal.len()];
        squares
            .clone()
            .for_each(|(i, _, square)| raise(&mut units[i], square));
        for (i, j, square) in squares.clone() {
            let share = square / units[i];
            raise(&mut units[j], share);
        }
        let mut shifted = self.diagonal.clone();
        for j in (0..n).filter(|&j| self.is_exposed[j] || curvature != Curvature::Definite) {
            shifted[j] += SHIFT * units[j];
        }
        // A row's unit is what its variables add to its pivot when they have theirs.
        units[n..].fill(0.0);
        let mut terms: Vec<f64> = shifted.iter().map(|d| d.abs()).collect();
        for (i, j, square) in squares.filter(|entry| entry.2 > 0.0) {
            let (own, unit) = (shifted[j].abs(), units[j]);
            raise(&mut units[i], square / if own > unit { own } else { unit });
            terms[i] += if self.is_exposed[i] {
                0.0
            } else {
                square / own
            };
        }
        for i in n..shifted.len() {
            let full = SHIFT
                * if units[i] > 0.0 {
                    units[i]
                } else {
                    f64::from(shifted[i] == 0.0)
                };
            let is_summed = !self.is_exposed[i] && units[i] > 0.0;
            shifted[i] -= if is_summed {
                full.min(2.0 * PIVOT_ROUNDING * terms[i])
            } else {
                full
            };
        }
        let floor = |k: usize| match curvature {
            Curvature::Unknown => 0.0,
            _ => PIVOT_ROUNDING * terms[k].max(shifted[k].abs()) * if k < n { 1.0 } else { -1.0 },
        };
        let floors = (0..shifted.len()).map(floor).collect();
        (shifted, floors)
    }

    fn factor_afresh(&mut self, system: System, interrupt: &dyn Interrupt) -> Inertia {
        let rows = system.dual.len();
        if let Some(pivoted) = &mut self.pivoted {
            return pivoted.factor(&self.diagonal, &self.entries, rows);
        }
        let (diagonal, floors) = self.regularised(system.primal.len(), system.curvature);
        match self
            .ldl
            .factor(&diagonal, &self.entries, &floors, interrupt)
        {
            Ok(negative) => Inertia::from_counts(negative, 0, rows),
            Err(Breakdown::ZeroPivot) => Inertia::Singular,
            Err(Breakdown::Interrupted) => Inertia::Unknown,
        }
    }
}

impl Factors for SparseKkt {
    fn factor(&mut self, system: System, stand_in: StandIn, interrupt: &dyn Interrupt) -> Inertia {
        let held: Vec<bool> = system.diagonals().map(|d| d == HELD).collect();
        self.assemble(system, &held);
        self.stands_in = stand_in == StandIn::EarlierFactors && self.held.as_ref() == Some(&held);
        let inertia = match self.stands_in {
            true => Inertia::Convex,
            false => self.factor_afresh(system, interrupt),
        };
        self.held = (inertia == Inertia::Convex).then_some(held);
        inertia
    }

    fn solve(&self, right: &[f64]) -> Vec<f64> {
        match &self.pivoted {
            Some(pivoted) => pivoted
                .solve(right)
                .unwrap_or_else(|| vec![f64::NAN; right.len()]),
            None => self.ldl.solve(right),
        }
    }

    fn times(&self, _: System, v: &[f64]) -> Vec<f64> {
        let mut product: Vec<f64> = self.diagonal.iter().zip(v).map(|(d, v)| d * v).collect();
        for &(shared, ref span) in &self.runs {
            let (own, mut sum) = (v[shared as usize], 0.0);
            for (&(a, b), value) in self.edges[span.clone()]
                .iter()
                .zip(&self.entries[span.clone()])
            {
                let other = (a ^ b ^ shared) as usize;
                sum += value * v[other];
                product[other] += value * own;
            }
            product[shared as usize] += sum;
        }
        product
    }

    fn stands_in(&self) -> bool {
        self.stands_in
    }

    fn escalate(&mut self) -> bool {
        if let Some(pivoted) = &mut self.pivoted {
            return pivoted.raise_threshold();
        }
        self.pivoted = Pivoted::new(&self.edges, &self.ldl.symbolic);
        self.pivoted.is_some()
    }

    fn reset(&mut self) {
        self.held = None;
        match &mut self.pivoted {
            Some(pivoted) if self.diagonal.len() <= ALWAYS_PIVOTED => pivoted.reset_threshold(),
            None if self.diagonal.len() <= ALWAYS_PIVOTED => drop(self.escalate()),
            _ => self.pivoted = None,
        }
    }
}
