//! Phase, row by row.

use pyo3::prelude::*;

use crate::convert::{Vector, array, detached, with_copy};
use crate::estimate::{Knowledge, interruptible, rows};

/// The rows, of this `length`, lie end to end in `samples`, and so do their phases in the result.
/// It also has each row that one stretch does not cover, with its stretches.
#[pyfunction]
#[expect(clippy::type_complexity)]
fn unwrap<'py>(
    py: Python<'py>,
    samples: Vector<'py>,
    length: usize,
    period: f64,
    known: Knowledge,
) -> PyResult<(Bound<'py, PyAny>, Vec<(usize, Bound<'py, PyAny>)>)> {
    let options = interruptible(known);
    let mut found = with_copy!(samples, |samples| {
        let each = Vec::from_iter(samples.chunks(length.max(1)));
        detached(py, || modlse::unwrap_many(&each, period, &options, None))?
    });
    let mut doubted = Vec::new();
    for (row, own) in found.iter().enumerate() {
        if own.stretches.first().is_none_or(|first| first.len() < length) {
            doubted.push((row, rows(py, &own.stretches)?));
        }
    }
    let phase = match &mut found[..] {
        [only] => std::mem::take(&mut only.phase),
        _ => Vec::from_iter(found.iter().map(|own| &own.phase[..])).concat(),
    };
    Ok((array(py, phase), doubted))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(unwrap, module)?)
}
