//! Several channels at once. Their records lie end to end in `samples`.

use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::convert::{Vector, array, detached, with_copy};
use crate::estimate::{Knowledge, fields, interruptible, unfolding_fields};

fn rows<'a, T>(mut samples: &'a [T], lengths: &[usize]) -> Vec<&'a [T]> {
    lengths.iter().map_while(|&length| samples.split_off(..length)).collect()
}

#[pyfunction]
fn estimate_channels<'py>(
    py: Python<'py>,
    samples: Vector<'py>,
    lengths: Vec<usize>,
    thresholds: Option<Vec<f64>>,
    columns: usize,
    known: Knowledge,
) -> PyResult<Vec<Bound<'py, PyTuple>>> {
    let options = interruptible(known).columns(columns);
    with_copy!(samples, |samples| {
        let rows = rows(&samples, &lengths);
        let found =
            detached(py, || modlse::estimate_channels(&rows, thresholds.as_deref(), &options))?;
        found.into_iter().map(|found| fields(py, found)).collect()
    })
}

#[pyfunction]
fn unfold_channels<'py>(
    py: Python<'py>,
    samples: Vector<'py>,
    lengths: Vec<usize>,
    thresholds: Option<Vec<f64>>,
    columns: usize,
    known: Knowledge,
) -> PyResult<Vec<Bound<'py, PyTuple>>> {
    let options = interruptible(known).columns(columns);
    with_copy!(samples, |samples| {
        let rows = rows(&samples, &lengths);
        let found =
            detached(py, || modlse::unfold_channels(&rows, thresholds.as_deref(), &options))?;
        found
            .into_iter()
            .zip(rows)
            .map(|(own, row)| unfolding_fields(py, own, row.to_vec()))
            .collect()
    })
}

#[pyfunction]
fn combine<'py>(
    py: Python<'py>,
    samples: Vector<'py>,
    lengths: Vec<usize>,
    thresholds: Vec<f64>,
    omits_gaps: bool,
) -> PyResult<(Bound<'py, PyAny>, f64)> {
    with_copy!(samples, |samples| {
        let rows = rows(&samples, &lengths);
        let (joined, threshold) = detached(py, || modlse::combine(&rows, &thresholds, omits_gaps))?;
        Ok((array(py, joined), threshold))
    })
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(estimate_channels, module)?)?;
    module.add_function(wrap_pyfunction!(unfold_channels, module)?)?;
    module.add_function(wrap_pyfunction!(combine, module)?)
}
