//! numpy's and scipy's matrices, copied into a problem a row at a time.

use pyo3::{buffer::PyBuffer, prelude::*};
use veilopt_shared::Coefficients;

/// `matrix` yields each row's values, with their columns if it is sparse.
pub fn rows(matrix: &Bound<PyAny>, width: usize) -> PyResult<Vec<Coefficients>> {
    let py = matrix.py();
    let row = |row: PyResult<Bound<PyAny>>| {
        let (columns, values): (Option<PyBuffer<u32>>, PyBuffer<f64>) = row?.extract()?;
        let values = values.to_vec(py)?;
        let entries = match columns {
            Some(columns) => columns.to_vec(py)?.into_iter().zip(values).collect(),
            None => (0..).zip(values).collect(),
        };
        Ok(Coefficients::from_entries(width, entries))
    };
    matrix.try_iter()?.map(row).collect()
}

/// A sparse matrix by rows, from scipy's `indptr`, `indices` and `data`.
pub struct Csr {
    starts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Csr {
    pub fn rows(&self) -> impl Iterator<Item = impl Iterator<Item = (u32, f64)>> {
        self.starts.windows(2).map(|ends| {
            (ends[0] as usize..ends[1] as usize).map(|k| (self.columns[k], self.values[k]))
        })
    }
}

impl FromPyObject<'_, '_> for Csr {
    type Error = PyErr;

    fn extract(parts: Borrowed<PyAny>) -> PyResult<Self> {
        let (starts, columns, values): (PyBuffer<u32>, PyBuffer<u32>, PyBuffer<f64>) =
            parts.extract()?;
        Ok(Self {
            starts: starts.to_vec(parts.py())?,
            columns: columns.to_vec(parts.py())?,
            values: values.to_vec(parts.py())?,
        })
    }
}
