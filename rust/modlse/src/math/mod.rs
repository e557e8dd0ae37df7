//! Numerics that know nothing of folding.

mod banded;
mod cholesky;
mod covariance;
mod fourier;
mod lattice;
mod periodogram;
mod periods;
mod prediction;
mod sample;
mod simd;
mod statistics;
#[cfg(test)]
pub(crate) mod test_signals;
pub(crate) mod work;

pub(crate) use banded::Banded;
pub(crate) use cholesky::cholesky;
pub(crate) use covariance::Covariance;
pub(crate) use fourier::{dft, fft, inverse_dft, phasors, quick_size};
pub(crate) use lattice::{Decorrelation, Lattice};
pub(crate) use periodogram::{Periodogram, hann, vertex};
pub(crate) use periods::{LONGEST_PERIOD, harmonics, numerators};
pub(crate) use prediction::{
    Fitter, MOST_ORDER, Predictor, UNLIKE, contrast, fill_by_prediction, interpolate, mirror,
    smooth_by_prediction,
};
pub use sample::Sample;
pub(crate) use sample::{Family, by_part};
pub(crate) use simd::{
    LANES, Lanes, Planes, SLIDE_WIDTH, Vector, add_multiple, energy, inner, largest_part, nearest,
    orthogonalise, peak, slide, sum, total, vectorized, whole, wrap,
};
pub(crate) use statistics::{
    Sort, busiest, cauchy, circular_mean, gaussian_nats, in_order, is_missing, mean, missing_in,
    power_about_mean, quantile, robust_std, scatter, some_of, whiten,
};
pub(crate) use work::{Allowance, Interrupt};
