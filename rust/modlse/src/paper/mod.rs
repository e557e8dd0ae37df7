//! The methods of Wang, Fang, Li and Leus, "Line Spectral Estimation with Unlimited Sensing".
//!
//! Amplitudes follow this crate's convention, `a exp(2πj f m / rate)` from `m = 0` or its real
//! part, with one for each grid frequency. A difference hides 0 Hz, whose amplitude is zero.

mod hod;
mod rcs;
mod spread;

pub use hod::{HodFit, hod, hod_order, hod_unfold};
pub use rcs::{RcsFit, rcs};
pub use spread::{difference_noise, safest_order};

use crate::Sample;

/// The running sums of `steps`, from a leading zero.
fn accumulate<T: Sample>(steps: &[T]) -> Vec<T> {
    let sums = steps.iter().scan(T::default(), |sum, &step| {
        *sum += step;
        Some(*sum)
    });
    std::iter::once(T::default()).chain(sums).collect()
}

/// `values + step * counts`, with the counts shifted together to bring the mean nearest to zero.
fn centre<T: Sample>(values: &[T], counts: &mut [T], step: f64) -> Vec<T> {
    let total: T = values.iter().zip(&*counts).map(|(&value, &count)| value / step + count).sum();
    let shift = (total / values.len() as f64).map_parts(f64::round);
    counts.iter_mut().for_each(|count| *count -= shift);
    values.iter().zip(counts).map(|(&value, count)| value + *count * step).collect()
}
