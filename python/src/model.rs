//! A model that Python holds.

use std::ops::ControlFlow;

use pyo3::{prelude::*, pybacked::PyBackedBytes};
use veilopt_client::{
    export,
    leaks::leaks,
    model,
    read::{ReadOptions, ReadProgress, Source, read_model_as},
};
use veilopt_shared::{
    Coefficients, Evaluator, Function, Problem, Row, Sense, TermGradients, TermHessian, Variable,
};

use crate::{
    matrices, model_error,
    trip::{self, Options, Signals},
    value_error,
};

/// As many rows of each table as suit a prompt.
const ROWS_SHOWN: usize = 20;

type Members = Vec<(u32, f64)>;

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

    /// The objective is `½ xᵀPx + qᵀx + constant`, and whether it is maximised. Each row of `a` has
    /// two bounds, and each variable a start too. The variables' names come before the rows'.
    #[staticmethod]
    fn quadratic(
        objective: (Bound<PyAny>, Vec<f64>, f64, bool),
        a: &Bound<PyAny>,
        row_bounds: (Vec<f64>, Vec<f64>),
        variables: (Vec<f64>, Vec<f64>, Vec<f64>),
        integers: Vec<u32>,
        names: (Vec<String>, Vec<String>),
    ) -> PyResult<Self> {
        let (p, q, constant, is_maximised) = objective;
        let n = q.len();
        let linear = |linear| Function {
            linear,
            ..Function::default()
        };
        let variable = |((lower, upper), start)| Variable {
            lower,
            upper,
            start,
        };
        let bounds = variables.0.into_iter().zip(variables.1);
        let row = |(body, (lower, upper))| Row {
            lower,
            upper,
            body: linear(body),
        };
        let row_bounds = row_bounds.0.into_iter().zip(row_bounds.1);
        let mut problem = Problem {
            variables: bounds.zip(variables.2).map(variable).collect(),
            quadratic: matrices::rows(&p, n)?,
            objective: linear(Coefficients::from_entries(n, (0..).zip(q).collect())),
            rows: matrices::rows(a, n)?
                .into_iter()
                .zip(row_bounds)
                .map(row)
                .collect(),
            ..Problem::default()
        };
        problem.objective.constant = constant;
        if is_maximised {
            problem.sense = Sense::Maximise;
        }
        if problem.quadratic.iter().all(Coefficients::is_zero) {
            problem.quadratic.clear();
        }
        model::Model::from_named_problem(problem, names.0, names.1, integers)
            .map(Self)
            .map_err(model_error)
    }

    /// Each ordered set has a name, whether it is of type 2, and its variables with their weights.
    fn with_sets(
        &self,
        semi_continuous: Vec<u32>,
        ordered: Vec<(String, bool, Members)>,
    ) -> PyResult<Self> {
        let set = |(name, is_type_2, members)| (name, model::OrderedSet { is_type_2, members });
        let ordered = ordered.into_iter().map(set).collect();
        let sets = model::Sets {
            semi_continuous,
            ordered,
        };
        self.0.with_sets(sets).map(Self).map_err(model_error)
    }

    #[getter]
    fn warnings(&self) -> &[String] {
        self.0.warnings()
    }

    #[getter]
    fn start(&self) -> Vec<f64> {
        self.0.problem().clipped_start()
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

    /// The objective's second derivatives, as the bytes of a dense matrix of doubles.
    fn hessian(&self, point: Vec<f64>) -> Vec<u8> {
        let problem = self.0.problem();
        let (at, mut gradients) = (Evaluator::new(problem, &point), TermGradients::new(problem));
        gradients.update(&at);
        let mut weights = vec![0.0; problem.terms.len()];
        problem.objective.nonlinear.add_to(1.0, &mut weights);
        let mut hessian = TermHessian::new(problem, &gradients);
        hessian.update(&at, &gradients, &weights);
        let n = point.len();
        let mut dense = vec![0.0; n * n];
        for i in 0..n {
            let (columns, values) = hessian.row(i);
            for (&j, &value) in columns.iter().zip(values) {
                (dense[i * n + j as usize], dense[j as usize * n + i]) = (value, value);
            }
        }
        for (row, out) in problem.quadratic.iter().zip(dense.chunks_mut(n)) {
            row.add_to(1.0, out);
        }
        dense.into_iter().flat_map(f64::to_ne_bytes).collect()
    }

    /// The constraints' gradients, as scipy's `data`, `indices` and `indptr`. Entries at one place add
    /// up.
    fn jacobian(&self, point: Vec<f64>) -> (Vec<f64>, Vec<usize>, Vec<usize>) {
        let problem = self.0.problem();
        let mut terms = TermGradients::new(problem);
        terms.update(&Evaluator::new(problem, &point));
        let (mut entries, mut starts) = ((Vec::new(), Vec::new()), vec![0]);
        for Row { body, .. } in &problem.rows {
            entries.extend(body.linear.entries());
            for (term, weight) in body.nonlinear.entries().filter(|entry| entry.1 != 0.0) {
                let (variables, slopes) = terms.of_term(term);
                let slopes = variables.iter().zip(slopes);
                entries.extend(slopes.map(|(&j, slope)| (j as usize, weight * slope)));
            }
            starts.push(entries.0.len());
        }
        (entries.1, entries.0, starts)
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
