//! One steady line, and distances between frequencies.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::math::wrap;

/// In bins. Lines so near each other, or the offset, may be only one line with a shape.
pub(crate) const BESIDE: f64 = 2.0;
/// In bins. Nearer lines make each other look needless, so only one of them is simplified at a time.
pub(crate) const COUPLED: f64 = 3.0;

/// `gain * exp(i * omega * t)`, or its real part.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Line {
    /// Radians a sample.
    pub omega: f64,
    /// The complex amplitude at the middle of the record.
    pub gain: Complex64,
    /// Whether the fit may move the frequency.
    pub free: bool,
}

impl Line {
    pub fn free(omega: f64) -> Self {
        Self { omega, gain: Complex64::ZERO, free: true }
    }

    pub fn pinned(omega: f64) -> Self {
        Self { omega, gain: Complex64::ZERO, free: false }
    }
}

pub(crate) fn middle(count: usize) -> f64 {
    (count as f64 - 1.0) / 2.0
}

/// The distance round the circle between two frequencies, in bins of a record.
#[inline]
pub(crate) fn bins_apart(a: f64, b: f64, count: usize) -> f64 {
    wrap((a - b) * TAU.recip()).abs() * count as f64
}

/// Whether a frequency is within half a bin of the band, if there is one.
pub(crate) fn is_in_band(omega: f64, band: Option<(f64, f64)>, count: usize) -> bool {
    band.is_none_or(|(low, high)| {
        bins_apart(omega, (low + high) / 2.0, count)
            <= bins_apart(low, (low + high) / 2.0, count) + 0.5
    })
}

/// The power a sample that round-off leaves: a phase is good only to its own size times epsilon.
pub(crate) fn round_off(lines: &[Line], count: usize) -> f64 {
    let error = |line: &Line| line.gain.norm() * (16.0 + 2.0 * line.omega.abs() * count as f64);
    (f64::EPSILON * lines.iter().map(error).sum::<f64>()).powi(2)
}
