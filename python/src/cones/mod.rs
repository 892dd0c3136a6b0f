//! cvxpy's cone programs as convex models: `min ½ xᵀPx + cᵀx` with `b − Ax` in a product of cones.

mod atoms;
mod epigraphs;
mod posing;
mod program;
mod writing;

use pyo3::prelude::*;

use crate::{matrices::Csr, model::Model, model_error};
use atoms::Affine;
use epigraphs::Reductions;
use posing::{Cones, Posed};
use program::Program;
use writing::{Blunting, Layout, Point};

#[pyclass(frozen, module = "veilopt._native")]
pub struct ConeProgram {
    #[pyo3(get)]
    model: Py<Model>,
    /// The entries of `b − Ax`.
    slots: Vec<Affine>,
    equations: usize,
    program: Program,
    posed: Posed,
    reductions: Reductions,
    layout: Layout,
}

#[pymethods]
impl ConeProgram {
    /// `objective` is P and c, and `slots` is A and b. `variables` has the integer ones, rising, and
    /// every name.
    #[new]
    fn new(
        py: Python,
        objective: (Csr, Vec<f64>),
        slots: (Csr, Vec<f64>),
        cones: Cones,
        bounds: (Vec<f64>, Vec<f64>),
        variables: (Vec<u32>, Vec<String>),
        blunting: Option<Blunting>,
    ) -> PyResult<Self> {
        let affine = |constant, entries: &mut dyn Iterator<Item = (u32, f64)>| Affine {
            constant,
            entries: entries.filter(|entry| entry.1 != 0.0).collect(),
        };
        let ((p, c), (a, b), (integers, names)) = (objective, slots, variables);
        let slot =
            |(row, b): (_, f64)| affine(b, &mut Iterator::map(row, |(j, a): (u32, f64)| (j, -a)));
        let slots: Vec<_> = a.rows().zip(b).map(slot).collect();
        let mut program = Program {
            quadratic: p.rows().map(|mut row| affine(0.0, &mut row)).collect(),
            start: vec![0.0; c.len()],
            integers,
            ..Program::default()
        };
        program.add_row(affine(0.0, &mut (0..).zip(c)), []);
        let sides = [(bounds.0, -1.0), (bounds.1, 1.0)];
        let own_bounds = sides.iter().flat_map(|(side, sign)| {
            let finite = (0..).zip(side).filter(|(_, bound)| bound.is_finite());
            finite.map(|(j, bound)| affine(-*sign * bound, &mut [(j, *sign)].into_iter()))
        });
        let posed = Posed::new(&mut program, &slots, &cones, own_bounds.collect());
        let reductions = Reductions::of(&mut program);
        let name = |j: usize| {
            names
                .get(j)
                .cloned()
                .unwrap_or_else(|| format!("slot[{j}]"))
        };
        let (layout, model) =
            Layout::write(&program, &reductions, name, blunting).map_err(model_error)?;
        Ok(Self {
            model: Py::new(py, Model(model))?,
            slots,
            equations: cones.zero,
            program,
            posed,
            reductions,
            layout,
        })
    }

    /// From a report's values, reduced costs and shadow prices: x, the slots' duals, and the slots
    /// whose duals are guesses.
    fn recover(
        &self,
        values: Vec<f64>,
        costs: Vec<f64>,
        prices: Vec<f64>,
    ) -> (Vec<f64>, Vec<f64>, Vec<usize>) {
        let Point {
            mut x,
            mut multipliers,
        } = self.layout.read(&self.program, &values, &costs, &prices);
        (self.reductions).undo(&self.program, &mut x, &mut multipliers);
        (self.posed).leave_tips(&self.slots, &self.program.integers, &mut x);
        let mut duals = prices[..self.equations].to_vec();
        duals.resize(self.slots.len(), 0.0);
        let values: Vec<_> = self.slots.iter().map(|slot| slot.value(&x)).collect();
        let guessed = self.posed.add_duals(&values, &multipliers, &mut duals);
        (x, duals, guessed)
    }
}
