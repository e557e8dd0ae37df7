//! Arrays in, arrays and exceptions out.

use modlse::{Complex64, Error, Sample};
use numpy::{Element, PyArray1, PyReadonlyArray1};
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;

/// A vector of float64 or complex128. Other types are converted in Python.
#[derive(FromPyObject)]
pub enum Vector<'py> {
    Real(PyReadonlyArray1<'py, f64>),
    Complex(PyReadonlyArray1<'py, Complex64>),
}

impl Vector<'_> {
    /// A copy of the given kind. Complex values lose their imaginary part if it is real.
    pub fn to_kind<T: Sample>(&self) -> Vec<T> {
        match self {
            Self::Real(array) => array.as_array().iter().map(|&value| T::of(value)).collect(),
            Self::Complex(array) => {
                array.as_array().iter().map(|&value| T::narrow(value)).collect()
            }
        }
    }
}

/// Evaluates `$body` with `$values` bound to a real or complex copy of a [`Vector`].
/// It is a copy because Python may write to the array once the GIL is released.
macro_rules! with_copy {
    ($vector:expr, |$values:ident| $body:expr) => {
        match $vector {
            $crate::convert::Vector::Real(array) => {
                let $values = array.as_array().to_vec();
                $body
            }
            $crate::convert::Vector::Complex(array) => {
                let $values = array.as_array().to_vec();
                $body
            }
        }
    };
}
pub(crate) use with_copy;

pub fn array<T: Element>(py: Python<'_>, values: Vec<T>) -> Bound<'_, PyAny> {
    PyArray1::from_vec(py, values).into_any()
}

pub fn exception(error: Error) -> PyErr {
    match error {
        Error::Interrupted => {
            Python::attach(PyErr::take).unwrap_or_else(|| PyKeyboardInterrupt::new_err(()))
        }
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// Runs `work` with the GIL released.
pub fn detached<R: Send>(
    py: Python<'_>,
    work: impl Send + FnOnce() -> modlse::Result<R>,
) -> PyResult<R> {
    let outcome = py.detach(work);
    // A logging handler may have raised, as it does at Ctrl-C or on a closed pipe.
    PyErr::take(py).map_or_else(|| outcome.map_err(exception), Err)
}
