//! Differences and sparse recovery.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use modlse::sparse::{Interrupt, Matrix, OmpSettings, SblSettings};
use pyo3::prelude::*;

use crate::convert::{Vector, array, detached, exception, with_copy};

type Object<'py> = Bound<'py, PyAny>;

/// Runs a solver with the GIL released, taking it back now and then to look for Ctrl-C.
pub fn solving<R: Send>(
    py: Python<'_>,
    work: impl Send + FnOnce(Option<Interrupt<'_>>) -> modlse::Result<R>,
) -> PyResult<R> {
    let watch = Mutex::new((Instant::now(), None));
    let is_signalled = || {
        let Ok(mut watch) = watch.lock() else { return true };
        if watch.0.elapsed() > Duration::from_millis(100) {
            *watch = (Instant::now(), Python::attach(|py| py.check_signals()).err());
        }
        watch.1.is_some()
    };
    let result = detached(py, || work(Some(&is_signalled)));
    watch.into_inner().ok().and_then(|(_, raised)| raised).map_or(result, Err)
}

/// Binds a copy of a flat matrix and of a vector of its type, which Python has seen to.
macro_rules! with_system {
    ($entries:expr, $columns:expr, $vector:expr, |$matrix:ident, $values:ident| $body:expr) => {
        with_copy!($entries, |entries| {
            let rows = entries.len() / $columns.max(1);
            let $matrix = Matrix::new(rows, $columns, entries).map_err(exception)?;
            let $values = like(&$matrix, $vector)?;
            $body
        })
    };
}

fn like<T: numpy::Element + Copy>(_: &Matrix<T>, vector: &Object<'_>) -> PyResult<Vec<T>> {
    Ok(vector.extract::<numpy::PyReadonlyArray1<'_, T>>()?.as_array().to_vec())
}

#[pyfunction]
fn difference<'py>(py: Python<'py>, samples: Vector<'py>, order: usize) -> PyResult<Object<'py>> {
    with_copy!(samples, |values| Ok(array(
        py,
        detached(py, || modlse::difference(&values, order))?
    )))
}

#[pyfunction]
fn difference_adjoint<'py>(
    py: Python<'py>,
    values: Vector<'py>,
    order: usize,
) -> PyResult<Object<'py>> {
    with_copy!(values, |values| {
        Ok(array(py, detached(py, || modlse::difference_adjoint(&values, order))?))
    })
}

#[pyfunction]
fn difference_matrix(py: Python<'_>, count: usize, order: usize) -> PyResult<Object<'_>> {
    Ok(array(py, detached(py, || modlse::difference_matrix(count, order))?.into_values()))
}

#[pyfunction]
fn dictionary(
    py: Python<'_>,
    frequencies: Vec<f64>,
    count: usize,
    rate: f64,
    order: usize,
) -> PyResult<Object<'_>> {
    let atoms = detached(py, || modlse::sparse::dictionary(&frequencies, count, rate, order))?;
    Ok(array(py, atoms.into_values()))
}

#[pyfunction]
fn coherence(py: Python<'_>, entries: Vector<'_>, columns: usize) -> PyResult<f64> {
    with_copy!(entries, |entries| detached(py, || {
        let rows = entries.len() / columns.max(1);
        modlse::sparse::coherence(&Matrix::new(rows, columns, entries)?)
    }))
}

#[pyfunction]
fn omp<'py>(
    py: Python<'py>,
    entries: Vector<'py>,
    columns: usize,
    measurements: &Object<'py>,
    sparsity: Option<usize>,
    tolerance: Option<f64>,
    swap: bool,
) -> PyResult<(Object<'py>, Vec<usize>, f64, usize)> {
    with_system!(entries, columns, measurements, |matrix, values| {
        let fit = solving(py, |interrupt| {
            modlse::sparse::omp(
                &matrix,
                &values,
                &OmpSettings { sparsity, tolerance, swap, interrupt },
            )
        })?;
        Ok((array(py, fit.coefficients), fit.support, fit.residual_norm, fit.swaps))
    })
}

type SblFields<'py> = (Object<'py>, Object<'py>, Object<'py>, f64, Object<'py>, usize, bool);

#[pyfunction]
fn sbl<'py>(
    py: Python<'py>,
    entries: Vector<'py>,
    columns: usize,
    measurements: &Object<'py>,
    robust: bool,
    max_iterations: usize,
    tolerance: f64,
) -> PyResult<SblFields<'py>> {
    with_system!(entries, columns, measurements, |matrix, values| {
        let fit = solving(py, |interrupt| {
            let settings = SblSettings { robust, max_iterations, tolerance, interrupt };
            modlse::sparse::sbl(&matrix, &values, &settings)
        })?;
        Ok((
            array(py, fit.coefficients),
            array(py, fit.variances),
            array(py, fit.outliers),
            fit.noise_std,
            array(py, fit.evidence),
            fit.iterations,
            fit.converged,
        ))
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(difference, module)?)?;
    module.add_function(wrap_pyfunction!(difference_adjoint, module)?)?;
    module.add_function(wrap_pyfunction!(difference_matrix, module)?)?;
    module.add_function(wrap_pyfunction!(dictionary, module)?)?;
    module.add_function(wrap_pyfunction!(coherence, module)?)?;
    module.add_function(wrap_pyfunction!(omp, module)?)?;
    module.add_function(wrap_pyfunction!(sbl, module)?)
}
