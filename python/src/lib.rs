//! `veilopt._native`, the compiled part of the Python package. `veilopt/_native.pyi` has its types.

mod cones;
mod matrices;
mod model;
mod trace;
mod trip;

use pyo3::{
    create_exception,
    exceptions::{PyConnectionError, PyRuntimeError, PyUserWarning, PyValueError},
    prelude::*,
};
use veilopt_client::export::printable_lines;

create_exception!(
    veilopt,
    ModelError,
    PyValueError,
    "A model or its data cannot be used."
);
create_exception!(
    veilopt,
    ServerError,
    PyConnectionError,
    "The server could not be reached, or refused the job."
);
create_exception!(
    veilopt,
    NotSentError,
    PyRuntimeError,
    "The job has a named leak, and nobody has agreed to send it."
);
create_exception!(
    veilopt,
    LeakWarning,
    PyUserWarning,
    "A job with a named leak was sent, because VEILOPT_ALLOW_LEAKS is set."
);

fn model_error(cause: impl ToString) -> PyErr {
    // A traceback goes to a terminal, and the user's names may hold control codes.
    ModelError::new_err(printable_lines(&cause.to_string()))
}

fn value_error(cause: impl ToString) -> PyErr {
    PyValueError::new_err(cause.to_string())
}

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        LeakWarning, ModelError, NotSentError, ServerError, cones::ConeProgram, model::Model,
        trace::Trace,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `veilopt` command, and returns its exit code.
    #[pyfunction]
    fn run_command(words: Vec<OsString>) -> u8 {
        let code = veilopt::run(&words);
        // An `ExitCode` can be compared, and not read.
        (0..u8::MAX)
            .find(|&number| code == number.into())
            .unwrap_or(u8::MAX)
    }
}
