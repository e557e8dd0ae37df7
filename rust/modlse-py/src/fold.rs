//! Folding.

use pyo3::prelude::*;

use crate::convert::{Vector, array, detached, with_copy};

#[pyfunction]
fn fold<'py>(py: Python<'py>, samples: Vector<'py>, threshold: f64) -> PyResult<Bound<'py, PyAny>> {
    with_copy!(samples, |values| Ok(array(py, detached(py, || modlse::fold(&values, threshold))?)))
}

#[pyfunction]
fn fold_counts<'py>(
    py: Python<'py>,
    samples: Vector<'py>,
    threshold: f64,
) -> PyResult<Bound<'py, PyAny>> {
    with_copy!(samples, |values| {
        Ok(array(py, detached(py, || modlse::fold_counts(&values, threshold))?))
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(fold, module)?)?;
    module.add_function(wrap_pyfunction!(fold_counts, module)?)
}
