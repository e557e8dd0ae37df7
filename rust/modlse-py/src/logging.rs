//! Passes the crate's log to Python's `logging`, at no cost while nobody listens.

use std::sync::OnceLock;

use log::LevelFilter;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3_log::{Caching, Logger, ResetHandle};

/// Takes up the present level of the logger `modlse`. Until the next call, the crate then needs no
/// GIL to know that it is silent.
pub fn follow_level(py: Python<'_>) -> PyResult<()> {
    static BRIDGE: OnceLock<Option<ResetHandle>> = OnceLock::new();
    static LOGGER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    /// Python's `logging.DEBUG`.
    const DEBUG: u8 = 10;
    let logger = LOGGER.get_or_try_init(py, || {
        py.import("logging")?.call_method1("getLogger", ("modlse",)).map(Bound::unbind)
    })?;
    let logger = logger.bind(py);
    if !logger.call_method1(intern!(py, "isEnabledFor"), (DEBUG,))?.is_truthy()? {
        log::set_max_level(LevelFilter::Off);
        return Ok(());
    }
    let bridge = Logger::new(py, Caching::LoggersAndLevels)?.filter(LevelFilter::Trace);
    BRIDGE.get_or_init(|| bridge.install().ok()).iter().for_each(ResetHandle::reset);
    log::set_max_level(LevelFilter::Trace);
    Ok(())
}
