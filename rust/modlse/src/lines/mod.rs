//! Fits constant lines to samples that are no longer folded.
//!
//! Time is counted from the middle of the record. Even and odd parts then separate, and every
//! inner product of two lines is real and has a closed form.

mod bounds;
mod clusters;
mod gram;
mod grid;
mod peaks;
mod pursuit;
mod refine;
mod sums;

use std::f64::consts::TAU;

use num_complex::Complex64;

pub(crate) use bounds::{Deviations, deviations};
pub(crate) use grid::fit_on_grid;
pub(crate) use pursuit::{find_lines, find_lines_beside, with_line_count};

use crate::Sample;

/// The most lines in a fit.
pub(crate) const MOST_LINES: usize = 256;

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

/// A least-squares fit. Its first line is the offset.
#[derive(Debug, Clone)]
pub(crate) struct Fit {
    pub lines: Vec<Line>,
    /// The sum of squares of the residual.
    pub energy: f64,
    /// The samples fitted.
    pub count: usize,
    /// Whether the lines leave nothing but white noise.
    pub complete: bool,
    /// The passes over one sample by one line that it took.
    pub work: usize,
}

impl Fit {
    /// The lines without the offset.
    pub fn tones(&self) -> &[Line] {
        &self.lines[1..]
    }

    pub fn strongest(&self) -> Option<&Line> {
        self.tones().iter().max_by(|a, b| a.gain.norm_sqr().total_cmp(&b.gain.norm_sqr()))
    }

    /// The sample at which time is zero.
    pub fn middle(&self) -> f64 {
        middle(self.count)
    }

    /// The real numbers fitted.
    pub fn parameters<T: Sample>(&self) -> usize {
        T::PARTS + self.tones().iter().map(|line| 2 + usize::from(line.free)).sum::<usize>()
    }

    /// The noise variance of one part of a sample.
    pub fn variance<T: Sample>(&self) -> f64 {
        self.energy / (self.count * T::PARTS).saturating_sub(self.parameters::<T>()).max(1) as f64
    }

    /// The model at `count` samples from `first`, which may lie outside the record.
    pub fn model<T: Sample>(&self, first: isize, count: usize) -> Vec<T> {
        let mut model = vec![T::default(); count];
        sums::add_lines(&mut model, &self.lines, first as f64 - self.middle(), 1.0);
        model
    }

    pub fn residual<T: Sample>(&self, samples: &[T]) -> Vec<T> {
        self.residual_at(samples, 0)
    }

    /// What the model leaves of `samples`, which begin at `first` in the record.
    pub fn residual_at<T: Sample>(&self, samples: &[T], first: usize) -> Vec<T> {
        let mut residual = samples.to_vec();
        sums::add_lines(&mut residual, &self.lines, first as f64 - self.middle(), -1.0);
        residual
    }

    /// The best fit near `lines`, whose first is the offset. No line is added or dropped.
    pub fn near<T: Sample>(samples: &[T], lines: Vec<Line>) -> Self {
        refine::refine(samples, lines, 0.01)
    }
}

pub(crate) fn middle(count: usize) -> f64 {
    (count as f64 - 1.0) / 2.0
}

/// The distance round the circle between two frequencies, in bins of a record.
#[inline]
pub(crate) fn bins_apart(a: f64, b: f64, count: usize) -> f64 {
    crate::simd::wrap((a - b) * TAU.recip()).abs() * count as f64
}

/// Whether a frequency is within half a bin of the band, if there is one.
pub(crate) fn is_in_band(omega: f64, band: Option<(f64, f64)>, count: usize) -> bool {
    band.is_none_or(|(low, high)| {
        bins_apart(omega, (low + high) / 2.0, count)
            <= bins_apart(low, (low + high) / 2.0, count) + 0.5
    })
}
