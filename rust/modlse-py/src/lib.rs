//! Python bindings: conversions, and one mapping of errors.

mod convert;
mod fold;

use pyo3::prelude::*;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    fold::register(module)?;
    Ok(())
}
