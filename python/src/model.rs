//! A model that Python holds.

use std::ops::ControlFlow;

use pyo3::{prelude::*, pybacked::PyBackedBytes};
use veilopt_client::{
    export,
    leaks::leaks,
    model,
    read::{ReadOptions, ReadProgress, Source, read_model_as},
};
use veilopt_shared::{Coefficients, Evaluator, Function, Problem, Row, TermGradients, Variable};

use crate::{
    matrices, model_error,
    trip::{self, Options, Signals},
    value_error,
};

/// As many rows of each table as suit a prompt.
const ROWS_SHOWN: usize = 20;

#[pyclass(frozen, module = "veilopt._native")]
pub struct Model(pub model::Model);

#[pymethods]
impl Model {
    /// Reads the first file, with the others as its data.
    #[staticmethod]
    fn read(
        py: Python,
        files: Vec<(String, PyBackedBytes)>,
        parameters: Vec<(String, f64)>,
        encoding: Option<String>,
    ) -> PyResult<Self> {
        let sources: Vec<_> = files
            .iter()
            .map(|(name, bytes)| Source { name, bytes })
            .collect();
        let (model, data) = sources
            .split_first()
            .ok_or_else(|| value_error("there is no model"))?;
        let overrides: Vec<_> = parameters.iter().map(|(n, v)| (n.as_str(), *v)).collect();
        py.detach(|| {
            let signals = Signals::default();
            let watcher = |_: ReadProgress| match signals.is_interrupted() {
                true => ControlFlow::Break(()),
                false => ControlFlow::Continue(()),
            };
            let mut options = ReadOptions::default();
            options.overrides = &overrides;
            options.watcher = Some(&watcher);
            options.encoding = encoding.as_deref();
            let read = read_model_as(*model, data, &options);
            signals.raise()?;
            read.map(Self).map_err(|error| {
                model_error(error.render().trim_start_matches("error: ").trim_end())
            })
        })
    }

    /// `min ½ xᵀPx + qᵀx`, with a pair of bounds for each row of `a` and for each variable.
    #[staticmethod]
    fn quadratic(
        p: &Bound<PyAny>,
        q: Vec<f64>,
        a: &Bound<PyAny>,
        row_bounds: (Vec<f64>, Vec<f64>),
        bounds: (Vec<f64>, Vec<f64>),
        integers: Vec<u32>,
    ) -> PyResult<Self> {
        let n = q.len();
        let linear = |linear| Function {
            linear,
            ..Function::default()
        };
        let variable = |(lower, upper)| Variable {
            lower,
            upper,
            start: 0.0,
        };
        let row = |(body, (lower, upper))| Row {
            lower,
            upper,
            body: linear(body),
        };
        let row_bounds = row_bounds.0.into_iter().zip(row_bounds.1);
        let mut problem = Problem {
            variables: bounds.0.into_iter().zip(bounds.1).map(variable).collect(),
            quadratic: matrices::rows(p, n)?,
            objective: linear(Coefficients::from_entries(n, (0..).zip(q).collect())),
            rows: matrices::rows(a, n)?
                .into_iter()
                .zip(row_bounds)
                .map(row)
                .collect(),
            ..Problem::default()
        };
        if problem.quadratic.iter().all(Coefficients::is_zero) {
            problem.quadratic.clear();
        }
        let names = |stem: &str, count| (0..count).map(|k| format!("{stem}[{k}]")).collect();
        let (variables, rows) = (names("x", n), names("A", problem.rows.len()));
        model::Model::from_named_problem(problem, variables, rows, integers)
            .map(Self)
            .map_err(model_error)
    }

    #[getter]
    fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    /// The objective, and then each constraint's body.
    fn values(&self, point: Vec<f64>) -> Vec<f64> {
        let at = Evaluator::new(self.0.problem(), &point);
        [vec![at.objective()], at.row_values()].concat()
    }

    fn gradient(&self, point: Vec<f64>) -> Vec<f64> {
        let problem = self.0.problem();
        Evaluator::new(problem, &point).gradient(1.0, &vec![0.0; problem.rows.len()])
    }

    /// The gradient of each constraint's body.
    fn jacobian(&self, point: Vec<f64>) -> Vec<Vec<f64>> {
        let problem = self.0.problem();
        let mut terms = TermGradients::new(problem);
        terms.update(&Evaluator::new(problem, &point));
        let gradient = |Row { body, .. }: &Row| {
            let mut gradient = vec![0.0; point.len()];
            body.linear.add_to(1.0, &mut gradient);
            for (term, weight) in body.nonlinear.entries() {
                let (variables, slopes) = terms.of_term(term);
                for (&j, slope) in variables.iter().zip(slopes) {
                    gradient[j as usize] += weight * slope;
                }
            }
            gradient
        };
        problem.rows.iter().map(gradient).collect()
    }

    /// The leak report, as JSON and as text.
    fn leaks(&self, py: Python, mask: &str) -> PyResult<(String, String)> {
        let mask = mask.parse().map_err(value_error)?;
        let report = py.detach(|| leaks(&self.0, mask));
        Ok((
            serde_json::to_string(&report).map_err(value_error)?,
            report.to_string(),
        ))
    }

    /// The checked report, as JSON and as text.
    fn solve(&self, py: Python, options: Options) -> PyResult<(String, String)> {
        let report = trip::solve(py, &self.0, options)?;
        Ok((
            serde_json::to_string(&report).map_err(value_error)?,
            export::text(&report, ROWS_SHOWN),
        ))
    }
}
