//! Lines that were fitted to some samples.

use super::line::{Line, middle, round_off};
use super::sums;
use crate::Sample;

/// The most lines in a fit.
pub(crate) const MOST_LINES: usize = 256;

/// The work after which one fit to `count` samples gives up: two thousand passes of a line, and
/// more for a short record.
pub(crate) fn most_work(count: usize) -> usize {
    800_000_000 + 8000 * count
}

/// A least-squares fit. Its first line is the offset.
#[derive(Debug, Clone)]
pub(crate) struct Fit {
    pub lines: Vec<Line>,
    /// The sum of squares of the residual.
    pub energy: f64,
    /// No part of the residual is larger. It is infinite if that is not known.
    pub peak: f64,
    /// The samples fitted.
    pub count: usize,
    /// Whether the lines leave nothing but white noise.
    pub complete: bool,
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

    /// The real numbers in the samples, less the gains: what is spare if rows share the frequencies.
    pub fn spare_of_gains<T: Sample>(&self) -> f64 {
        (self.count * T::PARTS).saturating_sub(T::PARTS + 2 * self.tones().len()).max(1) as f64
    }

    /// The energy that round-off may leave, all in one line, if there is no noise.
    pub fn least_energy(&self) -> f64 {
        (round_off(&self.lines, self.count) * (self.count as f64).powi(2)).max(1e-200)
    }

    /// The model at `count` samples from `first`, which may lie outside the record.
    pub fn values<T: Sample>(&self, first: isize, count: usize) -> Vec<T> {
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
}
