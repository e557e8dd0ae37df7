//! A converter's figures.

use modlse::{Measured, Metrics};
use pyo3::prelude::*;

use crate::convert::{Vector, detached, with_copy};

/// The fields of Python's `Metrics`, in its order.
type Fields = (f64, f64, f64, f64, f64, f64, f64, bool, usize, f64, Option<f64>);

/// The `places` are the glitches, the jumps, and the ends of what was fitted.
#[pyfunction]
fn metrics(
    py: Python<'_>,
    unfolded: Vector<'_>,
    places: (Vec<usize>, Vec<usize>, (usize, usize)),
    lines: Vec<(f64, f64)>,
    band: Option<(f64, f64)>,
    threshold: Option<f64>,
    reliable: bool,
) -> PyResult<Fields> {
    let (glitches, jumps, (start, end)) = (&places.0, &places.1, places.2);
    let found = with_copy!(unfolded, |samples| detached(py, || {
        Measured {
            unfolded: &samples,
            glitches,
            jumps,
            fitted: start..end,
            lines: &lines,
            band,
            threshold,
            reliable,
        }
        .metrics()
    }))?;
    let Metrics { snr_db, sinad_db, sfdr_db, thd_db, enob, full_scale, bits_gained, .. } = found;
    let Metrics { left_out, sinad_with_glitches_db: with_glitches, imd3_db, .. } = found;
    Ok((
        snr_db,
        sinad_db,
        sfdr_db,
        thd_db,
        enob,
        full_scale,
        bits_gained,
        reliable,
        left_out,
        with_glitches,
        imd3_db,
    ))
}

pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add_function(wrap_pyfunction!(metrics, module)?)
}
