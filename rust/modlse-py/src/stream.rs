//! The streaming unfolder.

use modlse::{Complex64, Unfolder};
use pyo3::prelude::*;

use crate::convert::{Vector, array, detached, exception};
use crate::estimate::{Knowledge, interruptible};

enum Either {
    Real(Unfolder<f64>),
    Complex(Unfolder<Complex64>),
}

macro_rules! with_unfolder {
    ($either:expr, |$unfolder:ident| $body:expr) => {
        match $either {
            Either::Real($unfolder) => $body,
            Either::Complex($unfolder) => $body,
        }
    };
}

#[pyclass]
struct Stream(Either);

#[pymethods]
impl Stream {
    #[classattr]
    const DELAY: usize = Unfolder::<f64>::DELAY;

    #[new]
    fn new(known: Knowledge, real: bool) -> PyResult<Self> {
        let options = interruptible(known);
        let either = match real {
            true => Unfolder::new(&options).map(Either::Real),
            false => Unfolder::new(&options).map(Either::Complex),
        };
        either.map(Self).map_err(exception)
    }

    fn push<'py>(&mut self, py: Python<'py>, chunk: Vector<'py>) -> PyResult<Bound<'py, PyAny>> {
        with_unfolder!(&mut self.0, |unfolder| {
            let chunk = chunk.to_kind();
            Ok(array(py, detached(py, || unfolder.push(&chunk))?))
        })
    }

    fn flush<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        with_unfolder!(&mut self.0, |unfolder| Ok(array(
            py,
            detached(py, || unfolder.try_flush())?
        )))
    }

    fn is_locked(&self) -> bool {
        with_unfolder!(&self.0, |unfolder| unfolder.is_locked())
    }

    fn take_losses(&mut self) -> Vec<(u64, u64)> {
        let losses = with_unfolder!(&mut self.0, |unfolder| unfolder.take_losses());
        losses.into_iter().map(|range| (range.start, range.end)).collect()
    }
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_class::<Stream>()
}
