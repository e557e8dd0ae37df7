//! Sine fits to the samples that count, and the power that they leave in a band.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::Sample;
use crate::lines::{Fit, Line, bins_apart, is_in_band, refit_weighted};
use crate::math::{
    Periodogram, Sort, dft, energy, hann, inner, is_missing, peak, smooth_by_prediction, whiten,
    wrap,
};

/// In bins. A line this near another, or the offset, cannot be told from it.
pub(super) const APART: f64 = 0.5;
/// The peaks that are fitted to find the largest spur. Between bins one may lose a fifth.
const MOST_PEAKS: usize = 4;

/// Samples with their weights. With a band those taper, lest louder noise outside it leak in.
pub(super) struct Windowed<T> {
    /// In the `unit`, so that no square overflows.
    samples: Vec<T>,
    pub unit: f64,
    /// 1 for a sample that counts, and else 0.
    counts: Vec<f64>,
    pub present: usize,
    /// What each sample's residual is multiplied by.
    taper: Vec<f64>,
    /// Their mean is 1 over the samples that count. There are none if all are 1.
    weights: Vec<f64>,
    band: Option<(f64, f64)>,
}

impl<T: Sample> Windowed<T> {
    pub fn new(
        samples: &[T],
        glitches: impl Iterator<Item = usize>,
        band: Option<(f64, f64)>,
    ) -> Self {
        let mut counts = Vec::from_iter(samples.iter().map(|&own| f64::from(!is_missing(own))));
        let mut samples = Vec::from_iter(
            samples.iter().map(|&own| if is_missing(own) { T::default() } else { own }),
        );
        let unit = peak(&samples).max(f64::MIN_POSITIVE);
        samples.iter_mut().for_each(|sample| *sample = *sample / unit);
        glitches.for_each(|m| counts[m] = 0.0);
        let present = counts.iter().sum::<f64>() as usize;
        let taper = Vec::from_iter(
            hann(samples.len()).into_iter().map(|own| if band.is_some() { own * own } else { 1.0 }),
        );
        let mut weights =
            Vec::from_iter(taper.iter().zip(&counts).map(|(own, counts)| own * own * counts));
        let scale = present as f64 / weights.iter().sum::<f64>();
        weights.iter_mut().for_each(|weight| *weight *= scale);
        if band.is_none() && present == samples.len() {
            weights.clear();
        }
        Self { samples, unit, counts, present, taper, weights, band }
    }

    fn is_inside(&self, omega: f64) -> bool {
        is_in_band(aliased::<T>(omega), self.band, self.samples.len())
    }

    /// The real numbers in the band that the noise is worth, under the weights.
    pub fn independent_parts(&self) -> f64 {
        let share = self.band.map_or(1.0, |(low, high)| (high - low) / TAU * 2.0 / T::PARTS as f64);
        let squares =
            if self.weights.is_empty() { self.present as f64 } else { energy(&self.weights) };
        share * T::PARTS as f64 * (self.present as f64).powi(2) / squares
    }

    pub fn fit(&self, lines: Vec<Line>) -> Fit {
        refit_weighted(&self.samples, &self.weights, lines)
    }

    /// With a line more at each of the `omegas` that is in the band, and can be told from the others.
    pub fn fit_beside(&self, fit: &Fit, omegas: impl Iterator<Item = f64>) -> Fit {
        let mut lines = fit.lines.clone();
        for omega in omegas.map(aliased::<T>).filter(|&omega| self.is_inside(omega)) {
            if lines.iter().all(|line| bins_apart(line.omega, omega, fit.count) > APART) {
                lines.push(Line::pinned(omega));
            }
        }
        self.fit(lines)
    }

    /// For the tone of the `sine`, and another near `omega`.
    pub fn intermodulation_db(&self, sine: &Fit, omega: f64) -> f64 {
        let tones = self.fit([&sine.lines[..], &[tone_at::<T>(omega, sine.count)]].concat());
        let (a, b) = (tones.lines[1].omega, tones.lines[2].omega);
        let all = self.fit_beside(&tones, [2.0 * a - b, 2.0 * b - a].into_iter());
        let powers = Vec::from_iter(all.tones().iter().map(|line| line.gain.norm_sqr()));
        let product = powers[2..].iter().copied().fold(f64::NAN, f64::max);
        10.0 * (product / powers[0].midpoint(powers[1])).log10()
    }

    /// The mean power in the band of what a `fit` leaves.
    pub fn power_left_by(&self, fit: &Fit) -> f64 {
        let mut residual = fit.residual(&self.samples);
        whiten(&mut residual, &self.counts);
        let count = residual.len();
        if self.band.is_none() {
            return energy(&residual) / self.present as f64;
        }
        // A zero in a gap would spread the noise outside the band all over it.
        if self.present < count {
            smooth_by_prediction(&mut residual, &self.counts);
        }
        whiten(&mut residual, &self.taper);
        let power = |(bin, value): (usize, Complex64)| {
            let has_mirror = T::PARTS == 1 && bin > 0 && 2 * bin < count;
            let is_inside = self.is_inside(TAU * bin as f64 / count as f64);
            value.norm_sqr() * f64::from(is_inside) * if has_mirror { 2.0 } else { 1.0 }
        };
        let sum: f64 = dft(residual).into_iter().enumerate().map(power).sum();
        sum / count as f64
            / inner(
                &self.taper,
                &Vec::from_iter(self.taper.iter().zip(&self.counts).map(|(a, b)| a * b)),
            )
    }

    /// The most mean power that one steady line in the band takes out of what a `fit` leaves.
    pub fn largest_spur(&self, fit: &Fit) -> f64 {
        let residual = fit.residual(&self.samples);
        let (mut weighted, mut spectrum) =
            (residual.clone(), Periodogram::new::<T>(2 * residual.len()));
        whiten(&mut weighted, &self.weights);
        spectrum.compute(&weighted);
        let power = |bin: isize| spectrum.power(bin);
        let is_peak = |&bin: &isize| {
            power(bin) >= power(bin + 1).max(power(bin - 1))
                && self.is_inside(bin as f64 * spectrum.spacing())
        };
        let mut peaks = Vec::from_iter((1..spectrum.len() as isize).filter(is_peak));
        let top = peaks.iter().map(|&bin| power(bin)).fold(0.0, f64::max);
        peaks.retain(|&bin| power(bin) > 0.75 * top);
        peaks.sort_falling(|&own| power(own));
        let left = |lines: Vec<Line>| refit_weighted(&residual, &self.weights, lines).energy;
        let level = left(vec![Line::pinned(0.0)]);
        let taken = |&bin: &isize| {
            let omega = aliased::<T>(bin as f64 * spectrum.spacing());
            level - left(vec![Line::pinned(0.0), tone_at::<T>(omega, fit.count)])
        };
        peaks.iter().take(MOST_PEAKS).map(taken).fold(0.0, f64::max) / self.present as f64
    }
}

/// A real tone at half the rate has no phase to tell its frequency by.
pub(super) fn tone_at<T: Sample>(omega: f64, count: usize) -> Line {
    let is_at_nyquist = T::PARTS == 1 && bins_apart(omega, TAU / 2.0, count) < 1e-3;
    if is_at_nyquist { Line::pinned(omega) } else { Line::free(omega) }
}

/// Where a tone of `omega` radians a sample is seen.
pub(super) fn aliased<T: Sample>(omega: f64) -> f64 {
    let omega = TAU * wrap(omega / TAU);
    if T::PARTS == 1 { omega.abs() } else { omega }
}
