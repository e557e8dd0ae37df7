//! The ideal modulo ADC: `sample = folded + 2 * threshold * count`.

use crate::error::{require_finite, require_positive};
use crate::{Error, Result, Sample};

/// Past this many folds a quotient no longer rounds to the exact count.
const MOST_FOLDS: f64 = (1u64 << 50) as f64;

/// Wraps each sample into `[-threshold, threshold)`, I and Q apart. The result is exact.
///
/// ```
/// assert_eq!(modlse::fold(&[0.5, 1.0, -3.25], 1.0)?, [0.5, -1.0, 0.75]);
/// # Ok::<(), modlse::Error>(())
/// ```
pub fn fold<T: Sample>(samples: &[T], threshold: f64) -> Result<Vec<T>> {
    require_positive("threshold", threshold)?;
    require_finite(samples)?;
    Ok(samples.iter().map(|sample| sample.map_parts(|part| wrap(part, threshold))).collect())
}

/// The whole numbers `n` with `samples = fold(samples) + 2 * threshold * n`.
pub fn fold_counts<T: Sample>(samples: &[T], threshold: f64) -> Result<Vec<T>> {
    let step = 2.0 * threshold;
    let mut counts = fold(samples, threshold)?;
    for (count, sample) in T::parts_mut(&mut counts).iter_mut().zip(T::parts(samples)) {
        *count = (sample / step - *count / step).round() + 0.0;
        if count.abs() > MOST_FOLDS {
            let rule = format!("over 2^-51 of every sample for exact counts, not {threshold:?}");
            return Err(Error::argument("threshold", rule));
        }
    }
    Ok(counts)
}

/// The remainder is exact, and so is moving it by one step (Sterbenz's lemma).
fn wrap(value: f64, threshold: f64) -> f64 {
    let step = 2.0 * threshold;
    match value % step {
        rest if rest >= threshold => rest - step,
        rest if rest < -threshold => rest + step,
        rest => rest + 0.0,
    }
}
