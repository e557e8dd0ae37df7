//! Python bindings: conversions, and one mapping of errors.

mod channels;
mod convert;
mod estimate;
mod fold;
mod forks;
mod logging;
mod metrics;
mod paper;
mod sparse;
mod stream;
mod unwrap;

use pyo3::prelude::*;

/// Short records make many small allocations, and long ones would fault in their buffers a small
/// page at a time. The system's allocator is slow at both.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    estimate::register(module)?;
    channels::register(module)?;
    stream::register(module)?;
    unwrap::register(module)?;
    fold::register(module)?;
    metrics::register(module)?;
    paper::register(module)?;
    sparse::register(module)?;
    forks::warm_up(module.py())
}
