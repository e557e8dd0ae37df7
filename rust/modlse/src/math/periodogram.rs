//! Power spectra on cached FFT plans.
//!
//! Single precision is enough: they only point at peaks, which are then fitted in double.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use realfft::{RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftPlanner};

use super::fourier::{phasors, planned};
use super::sample::Sample;
use super::simd::{peak, vectorized};
use super::statistics::quantile;

enum Transform {
    Real(Arc<dyn RealToComplex<f32>>),
    Complex(Arc<dyn Fft<f32>>),
}

/// `|DFT|²` of a zero-padded record, with buffers that are reused from call to call.
pub(crate) struct Periodogram {
    size: usize,
    transform: Transform,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// The input of a real FFT.
    values: Vec<f32>,
    /// What turns the bins' powers back into the samples' units.
    scale: f64,
}

impl Periodogram {
    /// For an FFT of at least `least` points.
    pub fn new<T: Sample>(least: usize) -> Self {
        let power = least.max(16).next_power_of_two();
        let size =
            [9, 10, 12].map(|k| power / 16 * k).into_iter().find(|&n| n >= least && n % 2 == 0);
        let size = size.unwrap_or(power);
        let transform = match T::PARTS {
            1 => Transform::Real(planned(size, || RealFftPlanner::new().plan_fft_forward(size))),
            _ => Transform::Complex(planned(size, || FftPlanner::new().plan_fft_forward(size))),
        };
        let (bins, scratch, values) = match &transform {
            Transform::Real(fft) => (size / 2 + 1, fft.get_scratch_len(), size),
            Transform::Complex(fft) => (size, fft.get_inplace_scratch_len(), 0),
        };
        let zeros = |length| vec![Complex32::ZERO; length];
        let values = vec![0.0; values];
        Self { size, transform, bins: zeros(bins), scratch: zeros(scratch), values, scale: 0.0 }
    }

    pub fn compute<T: Sample>(&mut self, samples: &[T]) {
        self.compute_from(
            vectorized(
                #[inline(always)]
                || peak(samples),
            ),
            [samples],
        );
    }

    /// The same for a record in pieces, whose values are within many decades of `size`.
    pub fn compute_from<T: Sample>(
        &mut self,
        size: f64,
        pieces: impl IntoIterator<Item = impl AsRef<[T]>>,
    ) {
        let gain = size.max(1e-150).recip();
        self.scale = gain.powi(-2);
        let mut input = match self.transform {
            Transform::Real(_) => &mut self.values[..],
            Transform::Complex(_) => bytemuck::cast_slice_mut(&mut self.bins),
        };
        for piece in pieces {
            let parts = T::parts(piece.as_ref());
            let used;
            (used, input) = input.split_at_mut(parts.len());
            used.iter_mut().zip(parts).for_each(|(slot, part)| *slot = (part * gain) as f32);
        }
        input.fill(0.0);
        match &self.transform {
            Transform::Real(fft) => fft
                .process_with_scratch(&mut self.values, &mut self.bins, &mut self.scratch)
                .expect("the buffers were sized by the plan"),
            Transform::Complex(fft) => fft.process_with_scratch(&mut self.bins, &mut self.scratch),
        }
    }

    /// The distinct bins: up to Nyquist for real samples, else the whole circle.
    pub fn len(&self) -> usize {
        self.bins.len()
    }

    /// The bins in a whole circle.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Radians a sample between bins.
    pub fn spacing(&self) -> f64 {
        TAU / self.size as f64
    }

    #[inline]
    pub fn powers(&self) -> impl Iterator<Item = f64> + '_ {
        self.bins.iter().map(|bin| self.power_of(*bin))
    }

    /// The bins with more power than `least`, which are taken to be few.
    pub fn above(&self, least: f64) -> Vec<usize> {
        const BLOCK: usize = 32;
        // Single precision rules out nearly every block. What underflows in it is looked at.
        let limit = (0.999 * least / self.scale) as f32;
        let mut found = Vec::new();
        vectorized(
            #[inline(always)]
            || {
                for (index, block) in self.bins.chunks(BLOCK).enumerate() {
                    let passes = |any: bool, bin: &Complex32| any | (bin.norm_sqr() >= limit);
                    if limit < f32::MIN_POSITIVE || block.iter().fold(false, passes) {
                        let bins = index * BLOCK..index * BLOCK + block.len();
                        found.extend(bins.filter(|&bin| self.power_of(self.bins[bin]) > least));
                    }
                }
            },
        );
        found
    }

    /// In radians a sample, where the power is greatest. For I/Q it may be negative.
    pub fn top(&self) -> f64 {
        let highest = self.powers().enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
        let bin = highest.map_or(0, |own| own.0) as isize;
        let place = bin as f64 + vertex(self.power(bin - 1), self.power(bin), self.power(bin + 1));
        let is_negative = self.len() == self.size && 2 * bin > self.size as isize;
        (place - if is_negative { self.size as f64 } else { 0.0 }) * self.spacing()
    }

    /// The median power of every `stride`th distinct bin.
    pub fn median(&self, stride: usize) -> f64 {
        let powers = self.bins.iter().step_by(stride).map(|&bin| self.power_of(bin));
        quantile(&mut powers.collect::<Vec<_>>(), 0.5)
    }

    /// The power at any bin, round the circle.
    #[inline]
    pub fn power(&self, bin: isize) -> f64 {
        let size = self.size as isize;
        let bin = if (0..size).contains(&bin) { bin } else { bin.rem_euclid(size) } as usize;
        let bin = if bin < self.bins.len() { bin } else { self.size - bin };
        self.power_of(self.bins[bin])
    }

    #[inline]
    fn power_of(&self, bin: Complex32) -> f64 {
        (f64::from(bin.re).powi(2) + f64::from(bin.im).powi(2)) * self.scale
    }
}

/// How far, in bins, the top of a peak lies from the middle of three powers.
pub(crate) fn vertex(before: f64, at: f64, after: f64) -> f64 {
    let (before, at, after) = (before.sqrt(), at.sqrt(), after.sqrt());
    let curvature = 2.0 * at - before - after;
    if curvature > 0.0 { (0.5 * (after - before) / curvature).clamp(-0.5, 0.5) } else { 0.0 }
}

/// A Hann window with no zero at its ends.
pub(crate) fn hann(length: usize) -> Vec<f64> {
    let turn = Complex64::cis(TAU / length as f64);
    phasors(turn.sqrt(), turn).take(length).map(|phasor| 0.5 - 0.5 * phasor.re).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn check<T: Sample>() {
        let mut random = fastrand::Rng::with_seed(2);
        let samples: Vec<T> = (0..37)
            .map(|_| T::narrow(Complex64::new(random.f64(), random.f64())) * 1e-30)
            .collect();
        let mut spectrum = Periodogram::new::<T>(70);
        spectrum.compute(&samples[..20]);
        spectrum.compute(&samples);
        let least = spectrum.median(1);
        let above = (0..spectrum.len()).filter(|&bin| spectrum.power(bin as isize) > least);
        assert_eq!(spectrum.above(least), above.collect::<Vec<_>>());
        for bin in -5..80 {
            let turn = |m: usize| Complex64::cis(-spectrum.spacing() * bin as f64 * m as f64);
            let plain: Complex64 =
                samples.iter().enumerate().map(|(m, y)| y.widen() * turn(m)).sum();
            assert!((spectrum.power(bin) - plain.norm_sqr()).abs() < 1e-63);
        }
    }

    #[test]
    fn equals_the_plain_transform() {
        check::<f64>();
        check::<Complex64>();
    }
}
