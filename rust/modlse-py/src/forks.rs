//! Sets up at import all that would otherwise be set up, once and under a lock, in a first call.
//!
//! A child that is forked while another thread holds such a lock waits on it for ever. pyo3 even
//! lets go of the GIL while it holds one.

use modlse::{Complex64, Options};
use numpy::PyArrayMethods;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::convert::{Vector, array};

pub fn warm_up(py: Python<'_>) -> PyResult<()> {
    crate::logging::follow_level(py)?;
    // What rayon's threads share.
    crossbeam_epoch::default_collector();
    // numpy's C interface, its table of borrows, and the type of a panic.
    array(py, vec![Complex64::ZERO]).extract::<Vector<'_>>()?;
    numpy::PyArray1::from_vec(py, vec![0isize]).reshape([1, 1])?;
    PyValueError::new_err(()).restore(py);
    PyErr::take(py);
    // The decoder's table of predictors, and what the kernels ask of the CPU.
    let corner = Vec::from_iter((0..32).map(|m| 0.1 * f64::from(m.min(16) % 7)));
    modlse::unfold(&corner, &Options::new().effort(0.0))
        .map(drop)
        .map_err(crate::convert::exception)
}
