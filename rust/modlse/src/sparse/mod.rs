//! Sparse recovery: explain measurements by a few columns, or atoms, of a dictionary.

mod basis;
mod dictionary;
mod inverse;
mod matrix;
mod omp;
mod panels;
mod posterior;
mod sbl;

pub use dictionary::{coherence, dictionary};
pub use matrix::Matrix;
pub(crate) use matrix::require_size;
pub(crate) use omp::pursue;
pub use omp::{OmpFit, OmpSettings, omp};
pub(crate) use sbl::learn;
pub use sbl::{SblFit, SblSettings, sbl};

use crate::error::require_finite;
use crate::{Error, Result, Sample};

/// Asked between steps of a solver; `true` ends it with [`Error::Interrupted`].
pub type Interrupt<'a> = &'a (dyn Fn() -> bool + Sync);

fn check_interrupt(interrupt: Option<Interrupt<'_>>) -> Result<()> {
    if interrupt.is_some_and(|asked| asked()) { Err(Error::Interrupted) } else { Ok(()) }
}

fn require_measurements<T: Sample>(dictionary: &Matrix<T>, measurements: &[T]) -> Result<()> {
    if measurements.len() != dictionary.rows() {
        let (rows, count) = (dictionary.rows(), measurements.len());
        let rule = format!("as many as the dictionary's {rows} rows, not {count}");
        return Err(Error::argument("measurements", rule));
    }
    require_finite(measurements)
}

fn require_tolerance(tolerance: f64) -> Result<()> {
    if (0.0..f64::INFINITY).contains(&tolerance) {
        Ok(())
    } else {
        Err(Error::argument("tolerance", format!("finite and not negative, not {tolerance:?}")))
    }
}

/// The Euclidean norm, with no overflow or underflow in the squares.
fn norm<T: Sample>(values: &[T]) -> f64 {
    let parts = T::parts(values);
    let peak = parts.iter().fold(f64::MIN_POSITIVE, |peak, part| peak.max(part.abs()));
    peak * parts.iter().map(|part| (part / peak).powi(2)).sum::<f64>().sqrt()
}

fn dot<T: Sample>(left: &[T], right: &[T]) -> T {
    left.iter().zip(right).map(|(a, &b)| a.conjugate() * b).sum()
}
