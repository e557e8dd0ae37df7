//! What multiplies a line's carrier, when that is not a constant.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::Sample;
use crate::math::{LANES, fft, vectorized, wrap};

/// The samples at a time that a series is summed for; and those after which a running product
/// starts afresh, before its round-off has grown.
const TILE: usize = 128;
const RUN: usize = 4 * TILE;
/// Harmonics are summed by an FFT at this many points each, and interpolated in between.
const POINTS_A_HARMONIC: usize = 16;

/// A smooth complex function of time. With `t = (m - middle) / span` at sample `m`, it is
///
/// `exp(exponent[0] t + exponent[1] t²) (Σ legendre[n] Pₙ(2t) + Σ harmonics[k] exp(2πj k t))`.
#[derive(Debug, Clone, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
pub struct Envelope {
    /// The sample at which time is zero.
    pub middle: f64,
    /// The samples that it was fitted to. Beyond them its two sums keep their last values.
    pub span: f64,
    /// Decay and detuning, and then chirp.
    pub exponent: [Complex64; 2],
    /// The weights of the Legendre polynomials, from degree 0.
    pub legendre: Vec<Complex64>,
    /// The weights of whole cycles in the span, with `k = 0` in the middle of the list.
    pub harmonics: Vec<Complex64>,
}

impl Envelope {
    pub(crate) fn constant(value: Complex64, count: usize) -> Self {
        let (middle, span) = ((count as f64 - 1.0) / 2.0, count as f64);
        let exponent = [Complex64::ZERO; 2];
        Self { middle, span, exponent, legendre: vec![value], harmonics: Vec::new() }
    }

    /// Its value, if that never changes.
    pub(crate) fn as_constant(&self) -> Option<Complex64> {
        let is_flat = self.exponent == [Complex64::ZERO; 2] && self.harmonics.is_empty();
        (is_flat && self.legendre.len() == 1).then(|| self.legendre[0])
    }

    pub(crate) fn scaled(mut self, factor: Complex64) -> Self {
        self.legendre.iter_mut().chain(&mut self.harmonics).for_each(|weight| *weight *= factor);
        self
    }

    pub(crate) fn conjugated(mut self) -> Self {
        self.harmonics.reverse();
        let weights = self.legendre.iter_mut().chain(&mut self.harmonics);
        weights.chain(&mut self.exponent).for_each(|weight| *weight = weight.conj());
        self
    }

    /// Adds to each sample `m` its value times `amplitude * exp(2πj * cycles * m)`, or the real
    /// part of that.
    pub fn add_line<T: Sample>(&self, samples: &mut [T], amplitude: Complex64, cycles: f64) {
        let omega = TAU * wrap(cycles);
        let gain = amplitude * Complex64::cis(omega * self.middle);
        self.clone().scaled(gain).add_to(samples, 0.0, omega, 1.0);
    }

    /// Its values at samples 0 to `count`.
    pub fn samples(&self, count: usize) -> Vec<Complex64> {
        let mut values = vec![Complex64::ZERO; count];
        self.add_to(&mut values, 0.0, 0.0, 1.0);
        values
    }

    /// Its values at the middles of so many equal parts of the span.
    pub(crate) fn across(&self, points: usize) -> Vec<Complex64> {
        let Self { middle, span, .. } = Self::constant(Complex64::ZERO, points);
        Self { middle, span, ..self.clone() }.samples(points)
    }

    /// Adds `sign` times its product with a carrier of `omega`, which has no phase at the middle,
    /// to samples that begin at `first`.
    pub(crate) fn add_to<T: Sample>(&self, samples: &mut [T], first: f64, omega: f64, sign: f64) {
        let (count, step, table) = (samples.len(), self.span.recip(), self.harmonic_table());
        let exponent = [self.exponent[0] + Complex64::I * omega * self.span, self.exponent[1]];
        let (mut carriers, mut shape) = ([Complex64::ZERO; RUN], [[0.0; TILE]; 2]);
        let varies = self.legendre.len() != 1 || !table.is_empty();
        legendre_sum(&self.legendre[..usize::from(!varies)], 0.0, 0.0, &mut shape);
        for (index, tile) in samples.chunks_mut(TILE).enumerate() {
            let (start, place) =
                ((first + (index * TILE) as f64 - self.middle) * step, index * TILE % RUN);
            if place == 0 {
                exponential(exponent, start, step, &mut carriers[..RUN.min(count - index * TILE)]);
            }
            vectorized(
                #[inline(always)]
                || {
                    if varies {
                        legendre_sum(&self.legendre, start, step, &mut shape);
                    }
                    let [real, imaginary] = &mut shape;
                    let tabled = if table.is_empty() { 0 } else { tile.len() };
                    for (j, (re, im)) in real.iter_mut().zip(imaginary).take(tabled).enumerate() {
                        let value = interpolate(&table, (start + j as f64 * step).clamp(-0.5, 0.5));
                        (*re, *im) = (*re + value.re, *im + value.im);
                    }
                    let each =
                        tile.iter_mut().zip(&carriers[place..]).zip(shape[0].iter().zip(&shape[1]));
                    for ((sample, carrier), (&re, &im)) in each {
                        *sample += T::narrow(carrier * Complex64::new(re, im)) * sign;
                    }
                },
            );
        }
    }

    /// The sum of the harmonics, at even steps round one span from its middle.
    fn harmonic_table(&self) -> Vec<Complex64> {
        if self.harmonics.is_empty() {
            return Vec::new();
        }
        let size = (POINTS_A_HARMONIC * self.harmonics.len()).next_power_of_two();
        let mut table = vec![Complex64::ZERO; size];
        for (place, &weight) in self.harmonics.iter().enumerate() {
            table[(size + self.harmonics.len() / 2 - place) % size] = weight;
        }
        fft(size).process(&mut table);
        table
    }
}

/// The mean power of a Legendre series.
pub(crate) fn series_power(weights: &[Complex64]) -> f64 {
    weights.iter().enumerate().map(|(n, weight)| weight.norm_sqr() / (2 * n + 1) as f64).sum()
}

/// Sets `values` to `exp(exponent[0] t + exponent[1] t²)`, for `t` from `start` by `step`.
pub(super) fn exponential(
    exponent: [Complex64; 2],
    start: f64,
    step: f64,
    values: &mut [Complex64],
) {
    /// Nepers. Only far outside its span could a line be larger, and it must not overflow there.
    const MOST_GROWTH: f64 = 600.0;
    let [linear, square] = exponent;
    let leap = LANES as f64 * step;
    // How the ratio of neighbours, and that of values a leap apart, turn from one to the next.
    let [turn, across, along] = match square == Complex64::ZERO {
        true => [Complex64::ONE; 3],
        false => {
            [step * step, step * leap, leap * leap].map(|product| (2.0 * square * product).exp())
        }
    };
    for (index, run) in values.chunks_mut(RUN).enumerate() {
        let t = start + (index * RUN) as f64 * step;
        let power = (linear + square * t) * t;
        let mut value = Complex64::from_polar(power.re.min(MOST_GROWTH).exp(), power.im);
        let [mut ratio, mut far] =
            [step, leap].map(|step| ((linear + square * (2.0 * t + step)) * step).exp());
        let (mut lanes, mut ratios) = ([Complex64::ZERO; LANES], [Complex64::ZERO; LANES]);
        for lane in 0..LANES {
            (lanes[lane], ratios[lane]) = (value, far);
            (value, ratio, far) = (value * ratio, ratio * turn, far * across);
        }
        vectorized(
            #[inline(always)]
            || {
                let (blocks, rest) = run.as_chunks_mut::<LANES>();
                for block in blocks {
                    *block = lanes;
                    for lane in 0..LANES {
                        (lanes[lane], ratios[lane]) =
                            (lanes[lane] * ratios[lane], ratios[lane] * along);
                    }
                }
                rest.copy_from_slice(&lanes[..rest.len()]);
            },
        );
    }
}

/// The real and the imaginary parts of a Legendre series over a tile, by Clenshaw's recurrence.
#[inline(always)]
fn legendre_sum(weights: &[Complex64], start: f64, step: f64, sums: &mut [[f64; TILE]; 2]) {
    let place = |j: usize| 2.0 * (start + j as f64 * step).clamp(-0.5, 0.5);
    let x: [f64; TILE] = std::array::from_fn(place);
    for (part, sum) in sums.iter_mut().enumerate() {
        let mut later = [0.0; TILE];
        sum.fill(0.0);
        for (n, weight) in weights.iter().enumerate().rev() {
            let (n, weight) = (n as f64, [weight.re, weight.im][part]);
            let (rise, fall) = ((2.0 * n + 1.0) / (n + 1.0), (n + 1.0) / (n + 2.0));
            for j in 0..TILE {
                (sum[j], later[j]) = (weight + rise * x[j] * sum[j] - fall * later[j], sum[j]);
            }
        }
    }
}

/// A periodic `table` at a share `t` of its period, by the cubic through the nearest four entries.
fn interpolate(table: &[Complex64], t: f64) -> Complex64 {
    let place = t * table.len() as f64;
    let (below, x) = (place.floor() as isize, place - place.floor());
    let at = |offset: isize| table[(below + offset) as usize & (table.len() - 1)];
    (at(2) * (x + 1.0) - at(-1) * (x - 2.0)) * (x * (x - 1.0) / 6.0)
        + (at(0) * (x - 1.0) - at(1) * x) * ((x + 1.0) * (x - 2.0) / 2.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equals_its_formula() {
        let c = Complex64::new;
        let envelope = Envelope {
            middle: 340.5,
            span: 700.0,
            exponent: [c(-3.0, 2.0), c(0.0, 40.0)],
            legendre: vec![c(1.0, 2.0), c(0.5, 0.0), c(0.0, -0.3), c(0.2, 0.1)],
            harmonics: vec![c(0.01, 0.0), c(0.0, 0.0), c(0.0, 0.02)],
        };
        let mut fast = vec![Complex64::ZERO; 680];
        envelope.add_to(&mut fast, 5.0, 2.7, -1.0);
        for (m, fast) in (5..).zip(fast) {
            let t = (f64::from(m) - 340.5) / 700.0;
            let x = 2.0 * t;
            let legendre = [1.0, x, 1.5 * x * x - 0.5, 2.5 * x * x * x - 1.5 * x];
            let series: Complex64 =
                envelope.legendre.iter().zip(legendre).map(|(w, p)| w * p).sum();
            let waves = 0.01 * Complex64::cis(-TAU * t) + c(0.0, 0.02) * Complex64::cis(TAU * t);
            let carrier = (c(-3.0, 2.0 + 2.7 * 700.0) * t + c(0.0, 40.0) * t * t).exp();
            assert!((fast + carrier * (series + waves)).norm() < 1e-6);
        }
    }
}
